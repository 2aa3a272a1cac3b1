//! The keys of routers, links, flows and demands, and the kind of value that each takes.

use super::error::quoted;
use super::number::Quantity;
use super::value::{Value, ValueError, same_word};
use crate::network::{
    AreaKind, AreaSpec, DemandSpec, FlowSpec, LinkSpec, Objective, OnConflict, PlanSpec,
    PrefixSpec, Protocol, RangeSpec, RouterSpec, Strategy, TopologySpec, TrafficSpec,
};

/// Something that is written as keys with values.
pub(super) trait Record {
    /// What a message calls it.
    const NOUN: &'static str;
    const KEYS: &'static [&'static str];
    const REQUIRED: &'static [&'static str];

    fn blank() -> Self;

    /// Sets one of [`Record::KEYS`] from a single value.
    fn set(&mut self, key: &str, value: Value<'_>) -> Result<(), ValueError>;

    /// Its name, as far as it has been read.
    fn label(&self) -> Option<String> {
        None
    }

    /// Whether it is complete without a key of [`Record::REQUIRED`].
    fn does_without(&self, _key: &str) -> bool {
        false
    }

    fn subject(&self) -> Option<String> {
        let label = self.label().filter(|label| !label.is_empty())?;
        Some(format!("{} {}", Self::NOUN, quoted(&label)))
    }

    /// Like [`Record::set`], with the whole message for an error.
    fn assign(&mut self, key: &str, value: Value<'_>) -> Result<(), String> {
        self.set(key, value).map_err(|error| format!("{key} {} {error}", quoted(value.text)))
    }
}

const A_LIST: ValueError = ValueError::Shape("a list");

const ROUTER_COSTS: ValueError = ValueError::Shape("routers with costs, such as {ams: 1}");

impl Record for TopologySpec {
    const NOUN: &'static str = "topology";
    const KEYS: &'static [&'static str] =
        &["protocol", "max_cost", "areas", "routers", "prefixes", "links"];
    const REQUIRED: &'static [&'static str] = &["links"];

    fn blank() -> Self {
        Self::default()
    }

    fn set(&mut self, key: &str, value: Value<'_>) -> Result<(), ValueError> {
        match key {
            "protocol" if same_word(value.text, "ospfv2") => self.protocol = Protocol::Ospf,
            "protocol" => {
                self.protocol = value.keyword(&[
                    ("ospf", Protocol::Ospf),
                    ("ospfv3", Protocol::Ospfv3),
                    ("isis", Protocol::Isis),
                    ("isis-narrow", Protocol::IsisNarrow),
                ])?;
            }
            "max_cost" => self.max_cost = value.whole()?,
            "areas" | "routers" | "prefixes" | "links" => return Err(A_LIST),
            _ => return Err(ValueError::Unread),
        }
        Ok(())
    }
}

impl Record for AreaSpec {
    const NOUN: &'static str = "area";
    const KEYS: &'static [&'static str] =
        &["area", "kind", "no_summary", "takes_ranges", "default_costs", "ranges"];
    const REQUIRED: &'static [&'static str] = &["area"];

    fn blank() -> Self {
        Self::default()
    }

    fn set(&mut self, key: &str, value: Value<'_>) -> Result<(), ValueError> {
        match key {
            "area" => self.area = value.parsed()?.unwrap_or_default(),
            "kind" => {
                self.kind = value.keyword(&[
                    ("normal", AreaKind::Normal),
                    ("stub", AreaKind::Stub),
                    ("totally-stubby", AreaKind::TotallyStubby),
                    ("nssa", AreaKind::Nssa),
                    ("totally-nssa", AreaKind::TotallyNssa),
                ])?;
            }
            "no_summary" => self.no_summary = vec![value.name()],
            "takes_ranges" => self.takes_ranges = value.flag()?,
            "default_costs" => return Err(ROUTER_COSTS),
            "ranges" => return Err(A_LIST),
            _ => return Err(ValueError::Unread),
        }
        Ok(())
    }
}

impl Record for RangeSpec {
    const NOUN: &'static str = "range";
    const KEYS: &'static [&'static str] = &["prefix", "routers", "cost", "nearest", "hidden"];
    const REQUIRED: &'static [&'static str] = &["prefix"];

    fn blank() -> Self {
        Self::default()
    }

    fn set(&mut self, key: &str, value: Value<'_>) -> Result<(), ValueError> {
        match key {
            "prefix" => self.prefix = value.name(),
            "routers" => self.routers = vec![value.name()],
            "cost" => self.cost = value.whole()?,
            "nearest" => self.nearest = value.flag()?,
            "hidden" => self.hidden = value.flag()?,
            _ => return Err(ValueError::Unread),
        }
        Ok(())
    }

    fn label(&self) -> Option<String> {
        Some(self.prefix.clone())
    }
}

impl Record for RouterSpec {
    const NOUN: &'static str = "router";
    const KEYS: &'static [&'static str] = &[
        "name",
        "address",
        "area",
        "latitude",
        "longitude",
        "max_ecmp",
        "drained",
        "managed",
        "attached",
        "into_level_2",
        "into_level_1",
    ];
    const REQUIRED: &'static [&'static str] = &["name"];

    fn blank() -> Self {
        Self::named("")
    }

    fn set(&mut self, key: &str, value: Value<'_>) -> Result<(), ValueError> {
        match key {
            "latitude" => self.latitude = value.measure(Quantity::Angle)?,
            "longitude" => self.longitude = value.measure(Quantity::Angle)?,
            "max_ecmp" => self.max_ecmp = value.whole()?,
            "drained" => self.drained = value.flag()?,
            "managed" => self.managed = value.flag()?,
            "name" => self.name = value.name(),
            "attached" => self.attached = Some(value.flag()?),
            "into_level_2" => self.into_level_2 = Some(vec![value.name()]),
            "into_level_1" => self.into_level_1 = vec![value.name()],
            "address" => self.address = value.parsed()?,
            "area" => self.area = value.parsed()?,
            _ => return Err(ValueError::Unread),
        }
        Ok(())
    }

    fn label(&self) -> Option<String> {
        Some(self.name.clone())
    }
}

impl Record for PrefixSpec {
    const NOUN: &'static str = "prefix";
    const KEYS: &'static [&'static str] = &["prefix", "origins", "area", "level", "external"];
    const REQUIRED: &'static [&'static str] = &["prefix", "origins"];

    fn blank() -> Self {
        Self::default()
    }

    fn set(&mut self, key: &str, value: Value<'_>) -> Result<(), ValueError> {
        match key {
            "prefix" => self.prefix = value.name(),
            "area" => self.area = value.parsed()?,
            "level" => self.level = value.parsed()?,
            "external" => self.external = value.flag()?,
            "origins" => return Err(ROUTER_COSTS),
            _ => return Err(ValueError::Unread),
        }
        Ok(())
    }

    fn label(&self) -> Option<String> {
        Some(self.prefix.clone())
    }
}

impl Record for LinkSpec {
    const NOUN: &'static str = "link";
    const KEYS: &'static [&'static str] = &[
        "a",
        "b",
        "cost",
        "id",
        "reverse_cost",
        "capacity",
        "delay",
        "a_interface",
        "b_interface",
        "pinned",
        "down",
        "min_cost",
        "max_cost",
        "area",
        "level",
        "subnet",
        "ipv4_only",
        "srlgs",
    ];
    const REQUIRED: &'static [&'static str] = &["a", "b"];

    fn blank() -> Self {
        Self::default()
    }

    fn set(&mut self, key: &str, value: Value<'_>) -> Result<(), ValueError> {
        match key {
            "a" => self.a = value.name(),
            "b" => self.b = value.name(),
            "cost" => self.cost = value.whole()?,
            "reverse_cost" => self.reverse_cost = value.whole()?,
            "capacity" => self.capacity = value.measure(Quantity::Bandwidth)?,
            "delay" => self.delay = value.measure(Quantity::Delay)?,
            "a_interface" => self.a_interface = Some(value.name()),
            "b_interface" => self.b_interface = Some(value.name()),
            "pinned" => self.pinned = value.flag()?,
            "down" => self.down = value.flag()?,
            "min_cost" => self.min_cost = value.whole()?,
            "max_cost" => self.max_cost = value.whole()?,
            "id" => self.id = Some(value.name()),
            "area" => self.area = value.parsed()?,
            "level" => self.level = value.parsed()?,
            "subnet" => self.subnet = Some(value.name()),
            "ipv4_only" => self.ipv4_only = value.flag()?,
            "srlgs" => self.srlgs = vec![value.name()],
            _ => return Err(ValueError::Unread),
        }
        Ok(())
    }

    fn label(&self) -> Option<String> {
        (self.id.is_some() || !self.a.is_empty() || !self.b.is_empty()).then(|| self.name())
    }
}

impl Record for PlanSpec {
    const NOUN: &'static str = "plan";
    const KEYS: &'static [&'static str] = &[
        "objective",
        "symmetric",
        "on_conflict",
        "max_changes",
        "max_utilization",
        "failures",
        "flows",
    ];
    const REQUIRED: &'static [&'static str] = &["flows"];

    fn blank() -> Self {
        Self::default()
    }

    fn set(&mut self, key: &str, value: Value<'_>) -> Result<(), ValueError> {
        match key {
            "objective" => {
                self.objective = Some(value.keyword(&[
                    ("fewest-changes", Objective::FewestChanges),
                    ("smallest", Objective::Smallest),
                    ("least-moved", Objective::LeastMoved),
                    ("least-utilization", Objective::LeastUtilization),
                ])?);
            }
            "symmetric" => self.symmetric = value.flag()?,
            "on_conflict" => {
                self.on_conflict = value
                    .keyword(&[("reject", OnConflict::Reject), ("repair", OnConflict::Repair)])?;
            }
            "max_changes" => self.max_changes = value.whole()?,
            "max_utilization" => self.max_utilization = value.ratio()?,
            "failures" => self.failures = vec![value.failure_kind()?],
            "flows" => return Err(A_LIST),
            _ => return Err(ValueError::Unread),
        }
        Ok(())
    }

    /// Only a plan about traffic may omit `flows`. Any other may have been cut short.
    fn does_without(&self, _flows: &str) -> bool {
        matches!(self.objective, Some(Objective::LeastMoved | Objective::LeastUtilization))
            || self.max_utilization.is_some()
    }
}

impl Record for TrafficSpec {
    const NOUN: &'static str = "traffic matrix";
    const KEYS: &'static [&'static str] = &["demands"];
    const REQUIRED: &'static [&'static str] = Self::KEYS;

    fn blank() -> Self {
        Self::default()
    }

    fn set(&mut self, key: &str, _: Value<'_>) -> Result<(), ValueError> {
        Err(if key == "demands" { A_LIST } else { ValueError::Unread })
    }
}

impl Record for DemandSpec {
    const NOUN: &'static str = "demand";
    const KEYS: &'static [&'static str] = &["from", "to", "rate"];
    const REQUIRED: &'static [&'static str] = Self::KEYS;

    fn blank() -> Self {
        Self::default()
    }

    fn set(&mut self, key: &str, value: Value<'_>) -> Result<(), ValueError> {
        match key {
            "from" => self.from = value.name(),
            "to" => self.to = value.name(),
            "rate" => self.rate = value.measure(Quantity::Bandwidth)?.unwrap_or_default(),
            _ => return Err(ValueError::Unread),
        }
        Ok(())
    }

    fn label(&self) -> Option<String> {
        (!self.from.is_empty() || !self.to.is_empty())
            .then(|| format!("{} to {}", self.from, self.to))
    }
}

impl Record for FlowSpec {
    const NOUN: &'static str = "flow";
    const KEYS: &'static [&'static str] = &[
        "name", "path", "paths", "backup", "from", "to", "strategy", "through", "avoid", "demand",
    ];
    const REQUIRED: &'static [&'static str] = &["name"];

    fn blank() -> Self {
        Self::default()
    }

    fn set(&mut self, key: &str, value: Value<'_>) -> Result<(), ValueError> {
        match key {
            "name" => self.name = value.name(),
            "from" => self.from = Some(value.name()),
            "to" => self.to = Some(value.name()),
            "strategy" => {
                self.strategy = Some(value.keyword(&[
                    ("current", Strategy::Current),
                    ("fewest-hops", Strategy::FewestHops),
                    ("lowest-cost", Strategy::LowestCost),
                    ("lowest-delay", Strategy::LowestDelay),
                    ("widest-shortest", Strategy::WidestShortest),
                    ("shortest-widest", Strategy::ShortestWidest),
                ])?);
            }
            "through" => self.through = vec![value.name()],
            "avoid" => self.avoid = vec![value.name()],
            "demand" => self.demand = value.measure(Quantity::Bandwidth)?,
            "path" | "paths" | "backup" => {
                return Err(ValueError::Shape("a list, such as [ams, fra, vie]"));
            }
            _ => return Err(ValueError::Unread),
        }
        Ok(())
    }

    fn label(&self) -> Option<String> {
        Some(self.name.clone())
    }
}
