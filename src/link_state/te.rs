//! What routers flood about a link for traffic engineering, and how each vendor prints it.

use std::net::IpAddr;

use super::lines::{Line, parsed, word};

/// The attributes of one link direction (RFC 3630, RFC 5305, RFC 8570).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Te {
    pub address: Option<IpAddr>,
    pub far_address: Option<IpAddr>,
    /// The router's number for the link, which tells apart those that have no address.
    pub link_id: Option<u32>,
    pub far_link_id: Option<u32>,
    /// Bits a second.
    pub capacity: Option<u64>,
    /// Microseconds: the average, or else the least.
    pub delay: Option<u32>,
    pub srlgs: Vec<u32>,
}

/// Keeps the first address, and an IPv4 one before any other.
fn prefer(slot: &mut Option<IpAddr>, address: Option<IpAddr>) {
    let address = address.filter(|it| !it.is_unspecified());
    if slot.is_none_or(|old| old.is_ipv6() && address.is_some_and(|new| new.is_ipv4())) {
        *slot = address;
    }
}

/// A number and its unit, as in `10.00 Gbps`, `1000Mbps` or `1.25e+09 (Bytes/sec)`.
fn measure(text: &str) -> Option<(f64, String)> {
    let end = text.find(|it: char| !it.is_ascii_digit() && !".e+".contains(it));
    let (number, unit) = text.split_at(end.unwrap_or(text.len()));
    Some((number.parse().ok()?, word(unit).to_ascii_lowercase()))
}

fn microseconds(text: &str) -> Option<u32> {
    let (number, unit) = measure(text)?;
    let scale = if unit.starts_with("ms") { 1e3 } else { 1.0 };
    Some((number * scale).round()).filter(|&it| it <= 16_777_215.0).map(|it| it as u32)
}

impl Te {
    pub(super) fn add_address(&mut self, address: Option<IpAddr>) {
        prefer(&mut self.address, address);
    }

    pub(super) fn add_far_address(&mut self, address: Option<IpAddr>) {
        prefer(&mut self.far_address, address);
    }

    /// An id of 0 stands for one that is not known.
    pub(super) fn add_link_ids(&mut self, near: Option<u32>, far: Option<u32>) {
        self.link_id = self.link_id.or(near.filter(|&id| id != 0));
        self.far_link_id = self.far_link_id.or(far.filter(|&id| id != 0));
    }

    /// Rounds to six digits: the wire has no more, so that 100G arrives as 99,999,997,952.
    pub(super) fn add_capacity(&mut self, bits: f64) {
        let rounded = parsed::<f64>(&format!("{bits:.5e}")).filter(|it| (1.0..1e18).contains(it));
        self.capacity = self.capacity.or(rounded.map(|bits| bits as u64));
    }

    /// Reads a bandwidth. With no unit it is in bytes a second, as on the wire.
    pub(super) fn add_bandwidth(&mut self, text: &str) {
        let Some((number, unit)) = measure(text) else { return };
        let scale = match unit.trim_end_matches("/sec") {
            "" | "bytes" => 8.0,
            "bps" | "bits" => 1.0,
            "kbps" | "kbits" => 1e3,
            "mbps" | "mbits" => 1e6,
            "gbps" | "gbits" => 1e9,
            "tbps" => 1e12,
            _ => return,
        };
        self.add_capacity(number * scale);
    }

    /// Takes in a line below a link, if it is one of these.
    pub(super) fn read(&mut self, line: &Line) {
        let (key, value) = line.field();
        let key = key.trim_start_matches("appl spec ");
        let (address, id) = (|| parsed(word(value)), || parsed(word(value)));
        match key {
            "interface address"
            | "interface ip address"
            | "interface ipv6 address"
            | "ip address"
            | "ipv6 address"
            | "ipv4 interface address"
            | "global ipv6 interface address"
            | "local interface ip address(es)"
            | "local interface ipv6 address(es)"
            | "if addr" => self.add_address(address()),
            "neighbor address"
            | "neighbor ip address"
            | "ip neighbor address"
            | "neighbor ipv6 address"
            | "neighbor's ip address"
            | "neighbor's ipv6 address"
            | "ipv4 neighbor address"
            | "ipv6 neighbor address"
            | "remote interface ip address(es)"
            | "remote interface ipv6 address(es)"
            | "nbr ip" => self.add_far_address(address()),
            "local interface id" | "local interface index" => {
                let far =
                    line.word("remote interface id:").or(line.word("remote interface index:"));
                self.add_link_ids(id(), far.and_then(parsed));
            }
            "local link id" | "local link identifier" | "lclid" => self.add_link_ids(id(), None),
            "remote interface id" | "remote link id" | "remote link identifier" | "rmtid" => {
                self.add_link_ids(None, id());
            }
            "maximum bandwidth" | "maximum link bw" | "maxlink bw" | "physical bw"
            | "physical link bw" => self.add_bandwidth(value),
            "link average delay"
            | "average unidirectional link delay"
            | "unidirectional link delay"
            | "unidir link avg delay"
            | "normal average link delay"
            | "anomalous average link delay"
            | "delay" => self.delay = microseconds(value).or(self.delay),
            "link min/max delay" | "min/max unidirectional link delay" => {
                let (least, rest) = value.split_once('/').unwrap_or((value, ""));
                let unit = rest.rsplit(' ').next().filter(|unit| *unit == "ms").unwrap_or("");
                self.delay = self.delay.or(microseconds(&format!("{least}{unit}")));
            }
            "unidir link min delay" | "delay min" => {
                self.delay = self.delay.or(microseconds(value))
            }
            _ if key.starts_with("uni link delay(avg") => {
                self.delay = line.after("value:").and_then(microseconds).or(self.delay);
            }
            _ if key.starts_with("uni link delay(min") => {
                self.delay = self.delay.or(line.after("min:").and_then(microseconds));
            }
            _ => {}
        }
    }
}
