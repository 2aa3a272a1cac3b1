//! LSPs (ISO 10589, RFC 1195, RFC 5120, RFC 5305, RFC 5307, RFC 5308 and RFC 8570).

use ipnet::Ipv4Net;

use super::Bytes;
use crate::link_state::isis::{Listing, Lsp, Name, Neighbour, Topology};
use crate::link_state::{NodeId, ParseError, Te};
use crate::network::Level;

/// The bytes of the header that come before the LSP's id.
const BEFORE_ID: usize = 12;

fn damaged() -> ParseError {
    ParseError::malformed("database", "an LSP is cut short or damaged")
}

/// Decodes an LSP from the start of its PDU.
pub fn lsp(bytes: &[u8]) -> Result<Lsp, ParseError> {
    let (header, rest) = bytes.split_first_chunk::<BEFORE_ID>().ok_or_else(damaged)?;
    let level = match (header[0], header[4] & 0x1f) {
        (0x83, 18) => Level::One,
        (0x83, 20) => Level::Two,
        _ => return Err(damaged()),
    };
    let length = usize::from(u16::from_be_bytes([header[8], header[9]]));
    let rest = length.checked_sub(BEFORE_ID).and_then(|length| rest.get(..length));
    let purged = header[10..] == [0, 0];
    Ok(Lsp { purged, ..lsp_from_id(level, rest.ok_or_else(damaged)?)? })
}

/// Decodes an LSP from its id on, which leaves out its lifetime.
pub fn lsp_from_id(level: Level, bytes: &[u8]) -> Result<Lsp, ParseError> {
    let decode = |mut bytes: Bytes<'_>| {
        let (name, fragment) = (name(&mut bytes)?, bytes.number(1)? as u8);
        let (sequence, _checksum) = (bytes.number(4), bytes.number(2)?);
        let mut lsp = Lsp { level: Some(level), name, fragment, sequence, ..Lsp::default() };
        lsp.set_bits(bytes.number(1)?);
        while !bytes.is_empty() {
            add_tlv(&mut lsp, bytes.number(1)?, bytes.counted(1)?)?;
        }
        Some(lsp)
    };
    decode(Bytes(bytes)).ok_or_else(damaged)
}

fn name(bytes: &mut Bytes<'_>) -> Option<Name> {
    let id = u64::from(bytes.number(2)?) << 32 | u64::from(bytes.number(4)?);
    Some(Name { system: NodeId::System(id).to_string(), circuit: bytes.number(1)? as u8 })
}

/// An area address as routers print it, such as `49.0001`.
fn area_address(bytes: &[u8]) -> String {
    let dot = |index: usize| if index % 2 == 1 { "." } else { "" };
    bytes.iter().enumerate().map(|(index, byte)| format!("{}{byte:02x}", dot(index))).collect()
}

fn add_tlv(lsp: &mut Lsp, kind: u32, mut value: Bytes<'_>) -> Option<()> {
    let mut topology = Topology::Standard;
    match kind {
        2 => _ = value.take(1)?,
        132 => lsp.first_address = lsp.first_address.or(value.ipv4()),
        134 => lsp.router_id = value.ipv4(),
        137 => lsp.hostname = Some(String::from_utf8_lossy(value.0).trim_end_matches('\0').into()),
        222 | 235 | 237 => topology = Topology::numbered(value.number(2)? & 0xfff),
        _ => {}
    }
    while !value.is_empty() {
        match kind {
            1 => lsp.area_addresses.push(area_address(value.counted(1)?.0)),
            2 => {
                let cost = Some(value.number(4)? >> 24 & 0x3f);
                let (name, listing) = (name(&mut value)?, Listing::Narrow);
                lsp.neighbours.push(Neighbour { name, cost, listing, ..Neighbour::default() });
            }
            22 | 222 => {
                let (name, cost, mut te) = (name(&mut value)?, value.number(3), Te::default());
                attributes(&mut te, value.counted(1)?, true)?;
                lsp.neighbours.push(Neighbour { name, cost, listing: Listing::Wide, topology, te });
            }
            128 | 130 => {
                let metric = value.number(4)? >> 24;
                if let Ok(prefix) = Ipv4Net::with_netmask(value.ipv4()?, value.ipv4()?) {
                    lsp.add_prefix(prefix.into(), metric & 0x3f, metric & 0x80 != 0, topology);
                }
            }
            135 | 235 | 236 | 237 => {
                let (cost, bits, is_ipv6) = (value.number(4)?, value.number(1)?, kind > 235);
                let (length, more) = if is_ipv6 {
                    (value.number(1)?, bits & 0x20)
                } else {
                    (bits & 0x3f, bits & 0x40)
                };
                lsp.add_prefix(value.prefix(is_ipv6, length, 1)?, cost, bits & 0x80 != 0, topology);
                if more != 0 {
                    value.counted(1)?;
                }
            }
            138 => lsp.neighbours.push(srlgs(&mut value)?),
            229 => lsp.add_topology(value.number(2)?),
            _ => break,
        }
    }
    Some(())
}

fn srlgs(value: &mut Bytes<'_>) -> Option<Neighbour> {
    let (name, is_numbered, mut te) = (name(value)?, value.number(1)? & 1 != 0, Te::default());
    let (near, _far) = (value.ipv4()?, value.ipv4()?);
    if is_numbered {
        te.add_address(Some(near.into()));
    } else {
        te.add_link_ids(Some(near.into()), None);
    }
    while !value.is_empty() {
        te.srlgs.push(value.number(4)?);
    }
    Some(Neighbour { name, te, listing: Listing::Srlg, ..Neighbour::default() })
}

/// At the `top`, attributes may be nested once more, for one application (RFC 8919).
fn attributes(te: &mut Te, mut bytes: Bytes<'_>, top: bool) -> Option<()> {
    while !bytes.is_empty() {
        let (kind, mut value) = (bytes.number(1)?, bytes.counted(1)?);
        match kind {
            4 => te.add_link_ids(value.number(4), value.number(4)),
            6 => te.add_address(value.ipv4().map(Into::into)),
            8 => te.add_far_address(value.ipv4().map(Into::into)),
            9 => te.add_capacity(value.bandwidth()?),
            12 => te.add_address(value.ipv6()),
            13 => te.add_far_address(value.ipv6()),
            16 if top => {
                let masks = (value.number(1)? & 0x7f) + (value.number(1)? & 0x7f);
                value.take(masks as usize)?;
                attributes(te, value, false)?;
            }
            33 => te.delay = Some(value.number(4)? & 0xff_ffff),
            34 => te.delay = te.delay.or(Some(value.number(4)? & 0xff_ffff)),
            _ => {}
        }
    }
    Some(())
}
