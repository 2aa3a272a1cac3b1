//! LSAs (RFC 2328, RFC 3630 and RFC 5340).

use super::Bytes;
use crate::link_state::ospf::{Link, LinkKind, Lsa, LsaKind, Options, Route};
use crate::link_state::{ParseError, Te};
use crate::network::Protocol;

const HEADER_BYTES: usize = 20;

/// Decodes an LSA with its header. Its area is not part of it.
pub fn lsa(protocol: Protocol, bytes: &[u8]) -> Result<Lsa, ParseError> {
    decode(protocol, Bytes(bytes))
        .ok_or_else(|| ParseError::malformed("database", "an LSA is cut short or damaged"))
}

fn decode(protocol: Protocol, mut bytes: Bytes<'_>) -> Option<Lsa> {
    let (age, kind) = (bytes.number(2)?, bytes.number(2)?);
    let (id, origin, sequence) = (bytes.ipv4()?, bytes.ipv4()?, bytes.number(4)?);
    let (_checksum, length) = (bytes.number(2)?, bytes.number(2)?);
    let body = bytes.take((length as usize).checked_sub(HEADER_BYTES)?)?;
    let (id, origin, sequence) = (Some(id), Some(origin), Some(sequence));
    let mut lsa = Lsa { age, id, origin, sequence, ..Lsa::default() };
    if protocol == Protocol::Ospf {
        lsa.options = Some(Options::from_bits(kind >> 8));
        version_2(&mut lsa, kind & 0xff, body)?;
    } else {
        version_3(&mut lsa, kind & 0x1fff, body)?;
    }
    Some(lsa)
}

fn link_kind(number: u32) -> Option<LinkKind> {
    let kinds = [LinkKind::PointToPoint, LinkKind::Transit, LinkKind::Stub, LinkKind::Virtual];
    kinds.get((number as usize).checked_sub(1)?).copied()
}

/// The versions share these numbers.
const fn kind(number: u32) -> LsaKind {
    match number {
        1 => LsaKind::Router,
        2 => LsaKind::Network,
        3 => LsaKind::Summary,
        4 => LsaKind::BoundarySummary,
        5 => LsaKind::External,
        7 => LsaKind::Nssa,
        _ => LsaKind::Other,
    }
}

fn members(lsa: &mut Lsa, mut body: Bytes<'_>) -> Option<()> {
    body.take(4)?;
    while !body.is_empty() {
        lsa.members.push(body.ipv4()?);
    }
    Some(())
}

fn version_2(lsa: &mut Lsa, number: u32, mut body: Bytes<'_>) -> Option<()> {
    lsa.kind = if number == 10 { LsaKind::Opaque } else { kind(number) };
    match lsa.kind {
        LsaKind::Router => {
            lsa.set_bits(body.number(2)? >> 8);
            for _ in 0..body.number(2)? {
                let (id, data, kind) = (body.ipv4(), body.ipv4(), link_kind(body.number(1)?)?);
                let (other_metrics, cost) = (body.number(1)?, body.number(2)?);
                body.take(4 * other_metrics as usize)?;
                lsa.links.push(Link { id, data, cost: Some(cost), ..Link::new(kind) });
            }
        }
        LsaKind::Network => members(lsa, body)?,
        LsaKind::Opaque if lsa.id?.octets()[0] == 1 => {
            while !body.is_empty() {
                if let (2, mut link) = tlv(&mut body)? {
                    while !link.is_empty() {
                        match tlv(&mut link)? {
                            (2, mut value) => lsa.subject = value.ipv4(),
                            (kind, value) => attribute(&mut lsa.te, kind, value)?,
                        }
                    }
                }
            }
        }
        LsaKind::Opaque | LsaKind::Other => {}
        _ => {
            let length = ipnet::ipv4_mask_to_prefix(body.ipv4()?).ok();
            let (type_2, cost) = (body.number(1)? & 0x80 != 0, Some(body.number(3)?));
            let forward = body.ipv4().filter(|_| number >= 5).map(Into::into);
            lsa.routes.push(Route { address: None, length, cost, type_2, forward });
        }
    }
    Some(())
}

fn tlv<'a>(bytes: &mut Bytes<'a>) -> Option<(u32, Bytes<'a>)> {
    let (kind, value) = (bytes.number(2)?, bytes.counted(2)?);
    let padding = value.0.len().next_multiple_of(4) - value.0.len();
    bytes.take(padding.min(bytes.0.len()))?;
    Some((kind, value))
}

fn attribute(te: &mut Te, kind: u32, mut value: Bytes<'_>) -> Option<()> {
    match kind {
        3 => te.add_address(value.ipv4().map(Into::into)),
        4 => te.add_far_address(value.ipv4().map(Into::into)),
        6 => te.add_capacity(value.bandwidth()?),
        11 => te.add_link_ids(value.number(4), value.number(4)),
        16 => te.srlgs.extend(std::iter::from_fn(|| value.number(4))),
        27 => te.delay = Some(value.number(4)? & 0xff_ffff),
        28 => te.delay = te.delay.or(Some(value.number(4)? & 0xff_ffff)),
        _ => {}
    }
    Some(())
}

/// A prefix, with the two bytes that some kinds of LSA use for its cost.
fn route(body: &mut Bytes<'_>) -> Option<Route> {
    let (length, _options, cost) = (body.number(1)?, body.number(1)?, body.number(2));
    let prefix = body.prefix(true, length, 4)?;
    let (address, length) = (Some(prefix.addr()), Some(prefix.prefix_len()));
    Some(Route { address, length, cost, ..Route::default() })
}

fn version_3(lsa: &mut Lsa, number: u32, mut body: Bytes<'_>) -> Option<()> {
    lsa.kind = if number == 9 { LsaKind::Prefixes } else { kind(number) };
    match lsa.kind {
        LsaKind::Router => {
            lsa.set_bits(body.number(1)?);
            lsa.options = Some(Options::from_bits(body.number(3)?));
            while !body.is_empty() {
                let (kind, cost) = (link_kind(body.number(2)? >> 8)?, body.number(2));
                let (data, far_handle, id) = (body.ipv4(), body.ipv4(), Some(body.ipv4()?));
                lsa.links.push(Link { kind, id, data, far_handle, cost });
            }
        }
        LsaKind::Network => members(lsa, body)?,
        LsaKind::BoundarySummary => {
            body.take(5)?;
            lsa.route().cost = body.number(3);
            lsa.subject = Some(body.ipv4()?);
        }
        LsaKind::Prefixes => {
            let (count, about) = (body.number(2)?, kind(body.number(2)? & 0x1fff));
            body.take(8)?;
            for _ in (0..count).filter(|_| about == LsaKind::Router) {
                lsa.routes.push(route(&mut body)?);
            }
        }
        LsaKind::Opaque | LsaKind::Other => {}
        _ => {
            let (bits, cost, prefix) = (body.number(1)?, body.number(3), route(&mut body)?);
            let forward = if bits & 0x02 == 0 { None } else { body.ipv6() };
            lsa.routes.push(Route { cost, type_2: bits & 0x04 != 0, forward, ..prefix });
        }
    }
    Some(())
}
