//! The readers of databases that are printed as text. Each knows one family of formats.

mod bird;
mod cisco_ospf;
pub mod hostnames;
pub mod isis;
mod junos_ospf;
mod sros;

use super::ParseError;
use super::capture::Capture;
use super::lines::{Line, lines};

/// What a line is to a reader.
#[derive(PartialEq, Eq)]
enum Seen {
    Nothing,
    /// It ends the record before it.
    Heading,
    /// It starts a record, whose details follow.
    Record,
}

trait Reader {
    /// Every line is offered here first, whichever reader's record is open.
    fn open(&mut self, line: &Line, capture: &mut Capture) -> Result<Seen, ParseError>;

    /// Takes a line of the record that this reader opened.
    fn detail(&mut self, line: &Line, capture: &mut Capture) -> Result<(), ParseError>;

    /// Another command follows, perhaps on another router.
    fn prompt(&mut self, line: &Line);

    /// A command's output has ended.
    fn finish(&mut self, _capture: &mut Capture) -> Result<(), ParseError> {
        Ok(())
    }
}

/// The vendor of a format that is known and not read. It is refused, since it could be misread as another.
fn unread_vendor(line: &Line) -> Option<&'static str> {
    if line.starts("#") {
        None
    } else if line.starts("database information for is")
        || line.starts("ospf process ") && line.has(" with router id ")
        || line.starts("ospfv3 ")
            && line.has(" with ")
            && line.has("(process ")
            && !line.has("(process id")
    {
        Some("Huawei VRP or H3C Comware")
    } else if line.has(" originator=") && line.has("type=") || line.has("routing ospf lsa print") {
        Some("MikroTik RouterOS")
    } else if line.has("show network-instance ") && line.has(" protocols ") && line.has(" database")
        || line.starts("level number: ")
    {
        Some("Nokia SR Linux")
    } else {
        None
    }
}

pub fn read(screen: &str, capture: &mut Capture) -> Result<(), ParseError> {
    let mut readers: [&mut dyn Reader; 6] = [
        &mut cisco_ospf::Lsas::default(),
        &mut junos_ospf::Lsas::default(),
        &mut sros::Records::default(),
        &mut hostnames::Table::default(),
        &mut isis::Lsps::default(),
        &mut bird::State::default(),
    ];
    let mut open = None;
    'lines: for line in lines(screen) {
        if let Some(vendor) = unread_vendor(&line) {
            return Err(ParseError::UnreadVendor(vendor));
        }
        if line.is_prompt() {
            for reader in &mut readers {
                reader.finish(capture)?;
                reader.prompt(&line);
            }
            capture.printing += 1;
            open = None;
            continue;
        }
        for (index, reader) in readers.iter_mut().enumerate() {
            let seen = reader.open(&line, capture)?;
            if seen != Seen::Nothing {
                open = (seen == Seen::Record).then_some(index);
                continue 'lines;
            }
        }
        if let Some(index) = open {
            readers[index].detail(&line, capture)?;
        }
    }
    capture.printing += 1;
    readers.iter_mut().try_for_each(|reader| reader.finish(capture))
}
