//! The one decoder of the wire formats, for routers whose state holds records as they were sent.

mod isis;
mod ospf;

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;

pub use self::isis::{lsp, lsp_from_id};
pub use self::ospf::lsa;
use super::ParseError;

/// Reads bytes such as `0x83 1b` or `83:1b`.
pub fn hex(text: &str) -> Result<Vec<u8>, ParseError> {
    let digits = text.trim().trim_start_matches("0x").chars();
    let digits = digits.filter(|it| !it.is_whitespace() && !":.".contains(*it));
    let digits: Option<Vec<u8>> = digits.map(|it| Some(it.to_digit(16)? as u8)).collect();
    let digits = digits.filter(|digits| digits.len() % 2 == 0);
    let digits = digits.ok_or_else(|| ParseError::malformed("record", "it is not bytes in hex"))?;
    Ok(digits.chunks_exact(2).map(|pair| pair[0] << 4 | pair[1]).collect())
}

/// The bytes that are left to read. Each method gives `None` where they run out.
struct Bytes<'a>(&'a [u8]);

impl<'a> Bytes<'a> {
    const fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn take(&mut self, count: usize) -> Option<Bytes<'a>> {
        self.0.split_off(..count).map(Bytes)
    }

    /// A number of up to four bytes, highest first.
    fn number(&mut self, size: usize) -> Option<u32> {
        Some(self.take(size)?.0.iter().fold(0, |number, &byte| number << 8 | u32::from(byte)))
    }

    /// As many bytes as the number before them says.
    fn counted(&mut self, size: usize) -> Option<Bytes<'a>> {
        let count = self.number(size)?;
        self.take(count as usize)
    }

    fn ipv4(&mut self) -> Option<Ipv4Addr> {
        self.number(4).map(Ipv4Addr::from)
    }

    fn ipv6(&mut self) -> Option<IpAddr> {
        <[u8; 16]>::try_from(self.take(16)?.0).ok().map(IpAddr::from)
    }

    /// Bits a second, from the bytes a second that are sent.
    fn bandwidth(&mut self) -> Option<f64> {
        Some(f64::from(f32::from_bits(self.number(4)?)) * 8.0)
    }

    /// A prefix of which only whole units of `unit` bytes are sent.
    fn prefix(&mut self, is_ipv6: bool, length: u32, unit: u32) -> Option<IpNet> {
        let sent = self.take((length.div_ceil(8 * unit) * unit) as usize)?.0;
        let mut bytes = [0; 16];
        bytes.get_mut(..sent.len())?.copy_from_slice(sent);
        let [a, b, c, d, ..] = bytes;
        let address = if is_ipv6 { Ipv6Addr::from(bytes).into() } else { [a, b, c, d].into() };
        IpNet::new(address, u8::try_from(length).ok()?).ok()
    }
}
