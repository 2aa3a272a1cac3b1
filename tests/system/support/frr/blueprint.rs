//! What a lab consists of, and the addresses and FRR configuration that follow from it.

use std::collections::BTreeMap;
use std::fmt::Write;

/// The cost that FRR gives a virtual Ethernet interface that has none set.
pub const UNSET_COST: u32 = 10;

/// A router's interface on a segment.
#[derive(Clone)]
pub struct Plug {
    pub router: String,
    pub interface: String,
    pub cost: Option<u32>,
}

/// Routers, and the segments between them. One with two plugs is point-to-point, and more make a LAN.
#[derive(Clone)]
pub struct Blueprint {
    /// As in a topology: `ospf`, `ospfv3`, `isis` or `isis-narrow`.
    pub protocol: &'static str,
    pub routers: Vec<String>,
    pub segments: Vec<Vec<Plug>>,
    pub custom: Custom,
}

/// What a lab with areas or levels has in place of the usual addresses and configuration.
#[derive(Clone, Default)]
pub struct Custom {
    /// Whole configurations. Such routers need not all reach each other.
    pub configs: BTreeMap<String, String>,
    pub loopbacks: BTreeMap<String, String>,
    /// The start of the addresses on each segment, such as `10.1.2.`.
    pub subnets: BTreeMap<usize, String>,
}

/// Each city, with its latitude and longitude.
const ABILENE_CITIES: [(&str, f64, f64); 11] = [
    ("seattle", 47.6, -122.3),
    ("sunnyvale", 37.4, -122.0),
    ("losangeles", 34.1, -118.2),
    ("denver", 39.7, -105.0),
    ("kansascity", 39.1, -94.6),
    ("houston", 29.8, -95.4),
    ("indianapolis", 39.8, -86.2),
    ("chicago", 41.9, -87.6),
    ("atlanta", 33.7, -84.4),
    ("washington", 38.9, -77.0),
    ("newyork", 40.7, -74.0),
];

/// Each cost is about a tenth of the distance in kilometres.
const ABILENE_LINKS: [(&str, &str, u32); 14] = [
    ("seattle", "sunnyvale", 114),
    ("seattle", "denver", 164),
    ("sunnyvale", "losangeles", 50),
    ("sunnyvale", "denver", 150),
    ("losangeles", "houston", 221),
    ("denver", "kansascity", 90),
    ("kansascity", "houston", 104),
    ("kansascity", "indianapolis", 73),
    ("houston", "atlanta", 113),
    ("indianapolis", "chicago", 26),
    ("indianapolis", "atlanta", 69),
    ("chicago", "newyork", 115),
    ("atlanta", "washington", 87),
    ("washington", "newyork", 33),
];

impl Blueprint {
    pub fn new(protocol: &'static str) -> Self {
        Self { protocol, routers: Vec::new(), segments: Vec::new(), custom: Custom::default() }
    }

    /// Internet2's Abilene backbone.
    pub fn abilene(protocol: &'static str) -> Self {
        let link = |lab: Self, (a, b, cost)| lab.link(a, b, Some(cost));
        ABILENE_LINKS.into_iter().fold(Self::new(protocol), link)
    }

    /// Adds a link whose interfaces are named after the routers that they lead to.
    pub fn link(self, a: &str, b: &str, cost: Option<u32>) -> Self {
        self.segment(&[(a, &format!("to-{b}"), cost), (b, &format!("to-{a}"), cost)])
    }

    /// Adds a segment, from each router's name, interface and cost.
    pub fn segment(mut self, plugs: &[(&str, &str, Option<u32>)]) -> Self {
        let mut segment = Vec::new();
        for &(router, interface, cost) in plugs {
            if !self.routers.iter().any(|known| known == router) {
                self.routers.push(router.to_owned());
            }
            segment.push(Plug { router: router.to_owned(), interface: interface.to_owned(), cost });
        }
        self.segments.push(segment);
        self
    }

    /// The router's number in all its addresses, from 1.
    fn number(&self, router: &str) -> usize {
        self.routers.iter().take_while(|&known| known != router).count() + 1
    }

    pub fn is_ipv6(&self) -> bool {
        self.protocol == "ospfv3"
    }

    /// The address that the protocol routes to.
    pub fn loopback(&self, router: &str) -> String {
        let prefix = if self.is_ipv6() { "fd00::" } else { "10.0.0." };
        let usual = || format!("{prefix}{}", self.number(router));
        self.custom.loopbacks.get(router).cloned().unwrap_or_else(usual)
    }

    pub fn management_address(&self, router: &str) -> String {
        format!("172.31.0.{}", self.number(router))
    }

    /// Every plug, with the number of its segment and its address.
    pub fn plugs(&self) -> impl Iterator<Item = (usize, &Plug, String)> {
        self.segments.iter().enumerate().flat_map(move |(index, plugs)| {
            let prefix =
                if self.is_ipv6() { format!("fd01:{index}::") } else { format!("10.1.{index}.") };
            let prefix = self.custom.subnets.get(&index).cloned().unwrap_or(prefix);
            plugs
                .iter()
                .map(move |plug| (index, plug, format!("{prefix}{}", self.number(&plug.router))))
        })
    }

    pub fn daemon(&self) -> &'static str {
        match self.protocol {
            "ospf" => "ospfd",
            "ospfv3" => "ospf6d",
            _ => "isisd",
        }
    }

    /// The command that sets an interface's cost, without the number.
    pub fn cost_command(&self) -> &'static str {
        match self.protocol {
            "ospf" => "ip ospf cost",
            "ospfv3" => "ipv6 ospf6 cost",
            _ => "isis metric",
        }
    }

    /// Changes flood at once, while adjacencies outlast the pauses of a loaded machine.
    fn process_config(&self, number: usize) -> String {
        let ospf_timers = "timers throttle spf 0 50 200\n timers lsa min-arrival 0";
        match self.protocol {
            "ospf" => format!(
                "router ospf\n ospf router-id 10.0.0.{number}\n {ospf_timers}\n \
                 timers throttle lsa all 0\nexit\ninterface lo\n ip ospf area 0\n"
            ),
            "ospfv3" => format!(
                "router ospf6\n ospf6 router-id 10.0.0.{number}\n {ospf_timers}\nexit\n\
                 interface lo\n ipv6 ospf6 passive\n ipv6 ospf6 area 0\n"
            ),
            isis => format!(
                "router isis lab\n lsp-gen-interval 1\n spf-interval 1\n is-type level-2-only\n \
                 metric-style {}\n net 49.0001.0000.0000.{number:04x}.00\nexit\n\
                 interface lo\n ip router isis lab\n isis passive\n",
                if isis == "isis" { "wide" } else { "narrow" }
            ),
        }
    }

    fn interface_config(&self, plug: &Plug, is_lan: bool) -> String {
        let mut lines = Vec::new();
        let prefix = self.cost_command().rsplit_once(' ').map_or("", |(prefix, _)| prefix);
        if prefix == "isis" {
            lines.extend(["ip router isis lab".into(), "isis hello-multiplier 30".into()]);
        } else {
            // A LAN elects its designated router only after one dead interval.
            lines.push(format!("{prefix} dead-interval {}", if is_lan { 8 } else { 30 }));
            lines.push(format!("{prefix} retransmit-interval 1"));
        }
        lines.push(format!("{prefix} hello-interval 1"));
        lines.extend((!is_lan).then(|| format!("{prefix} network point-to-point")));
        lines.extend(plug.cost.map(|cost| format!("{} {cost}", self.cost_command())));
        // Last, since it starts the timers.
        lines.extend((prefix != "isis").then(|| format!("{prefix} area 0")));
        format!("interface {}\n {}\nexit\n", plug.interface, lines.join("\n "))
    }

    pub fn frr_config(&self, router: &str) -> String {
        if let Some(config) = self.custom.configs.get(router) {
            return config.clone();
        }
        let interfaces = (self.plugs().filter(|(_, plug, _)| plug.router == router))
            .map(|(index, plug, _)| self.interface_config(plug, self.segments[index].len() > 2));
        let process = self.process_config(self.number(router));
        format!("hostname {router}\n{process}exit\n{}", String::from_iter(interfaces))
    }

    /// Each pair of plugs that share a segment, in the order of their routers' names.
    pub fn links(&self) -> Vec<[&Plug; 2]> {
        let mut links = Vec::new();
        for plugs in &self.segments {
            for a in plugs {
                links.extend(plugs.iter().filter(|b| a.router < b.router).map(|b| [a, b]));
            }
        }
        links
    }

    /// The lab as an input document. Only parallel links have ids, which are `a`'s interfaces.
    pub fn topology(&self) -> String {
        let mut text = format!("topology:\n  protocol: {}\n  routers:\n", self.protocol);
        for router in &self.routers {
            let city = ABILENE_CITIES.iter().find(|(name, ..)| name == router);
            let place =
                city.map(|(_, north, east)| format!(", latitude: {north}, longitude: {east}"));
            let _ = writeln!(text, "    - {{name: {router}{}}}", place.unwrap_or_default());
        }
        text += "  links:\n";
        let links = self.links();
        for [a, b] in &links {
            let alike = links.iter().filter(|[c, d]| c.router == a.router && d.router == b.router);
            let id = (alike.count() > 1).then(|| format!("id: {}, ", a.interface));
            let [cost, reverse] = [a, b].map(|plug| plug.cost.unwrap_or(UNSET_COST));
            let reverse = (reverse != cost).then(|| format!(", reverse_cost: {reverse}"));
            let _ = writeln!(
                text,
                "    - {{{}a: {}, b: {}, cost: {cost}{}, a_interface: {}, b_interface: {}}}",
                id.unwrap_or_default(),
                a.router,
                b.router,
                reverse.unwrap_or_default(),
                a.interface,
                b.interface
            );
        }
        text
    }
}
