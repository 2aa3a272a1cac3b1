//! Reads the input document from YAML or JSON tokens.

use std::collections::BTreeMap;

use super::error::{Flaw, Flaws, UNKNOWN_FORMAT, quoted};
use super::fields::Record;
use super::number;
use super::tokens::{Kind, Syntax, Token, Tokens};
use super::value::{Value, clean_name, same_word, trim};
use crate::network::{
    AreaSpec, Cost, DemandSpec, FailureKind, FlowSpec, Hop, LinkSpec, MAX_DEMANDS, MAX_FLOW_NAMES,
    MAX_FLOWS, MAX_LINKS, MAX_ROUTERS, Packer, PlanSpec, PrefixSpec, RangeSpec, RouterSpec,
    TopologySpec, TrafficSpec, nearest,
};

/// A router and a `via` for each step of the longest simple path.
pub(super) const MAX_HOPS: usize = 2 * MAX_ROUTERS;
/// The most shared-risk groups of one link. IS-IS and OSPF carry about sixty in a TLV.
pub(super) const MAX_SRLGS: usize = 128;
/// The most prefixes, and the most ranges of one area.
const MAX_PREFIXES: usize = 1_000_000;
/// The most origins, ranges and filters of a topology together. Each takes far more memory than text.
const MAX_DETAILS: usize = 4_000_000;
/// For lists that only the size of the document limits.
const UNLIMITED: usize = usize::MAX;

/// The keys at the top of a document.
pub(super) const PARTS: [&str; 3] = ["topology", "plan", "traffic"];

/// What a document gives.
#[derive(Debug, Default)]
pub(super) struct Parts {
    pub topology: Option<TopologySpec>,
    pub plan: Option<PlanSpec>,
    pub traffic: Option<TrafficSpec>,
}

/// Reads the parts, from one YAML document or from several. With `only`, every other key is skipped.
pub(super) fn read(
    syntax: Syntax,
    text: &str,
    only: Option<&str>,
    flaws: &mut Flaws,
) -> Result<Parts, Flaw> {
    let mut reader = Reader { tokens: Tokens::new(syntax, text), flaws, details: 0 };
    let (mut parts, mut keys) = (Parts::default(), Keys::new(&PARTS));
    keys.skips_others = only.is_some();
    while let Some(first) = reader.tokens.item()? {
        match first.kind {
            Kind::Blank | Kind::Null => {}
            Kind::Map => reader.entries(&mut keys, false, &mut |reader, key, value| {
                match key {
                    _ if only.is_some_and(|only| only != key) => reader.tokens.skip(&value)?,
                    "topology" => parts.topology = Some(reader.topology(value)?),
                    "plan" => parts.plan = Some(reader.plan(value)?),
                    _ => parts.traffic = Some(reader.traffic(value)?),
                }
                Ok(())
            })?,
            _ => return Err(Flaw::new(first.at, UNKNOWN_FORMAT)),
        }
    }
    Ok(parts)
}

/// Reads one flow, which need not have a name.
pub(super) fn read_flow(syntax: Syntax, text: &str, flaws: &mut Flaws) -> Result<FlowSpec, Flaw> {
    let mut reader = Reader { tokens: Tokens::new(syntax, text), flaws, details: 0 };
    let first = reader.tokens.next()?;
    let flow = reader.flow(first, &[])?;
    match reader.tokens.item()? {
        Some(more) => Err(Flaw::new(more.at, "only one flow can be given here")),
        None => Ok(flow),
    }
}

/// The keys that a map may have, and as bits, those that it has had.
struct Keys {
    names: &'static [&'static str],
    written: u32,
    /// Those that came by `<<`, and so give way to written ones.
    merged: u32,
    /// Those that were suggested for a misspelt key, and so are not also reported as missing.
    suggested: u32,
    /// An unknown key is no flaw.
    skips_others: bool,
}

impl Keys {
    fn new(names: &'static [&'static str]) -> Self {
        Self { names, written: 0, merged: 0, suggested: 0, skips_others: false }
    }

    fn find(&self, key: &str) -> Option<usize> {
        let exact = self.names.iter().position(|&name| name == key);
        exact.or_else(|| self.names.iter().position(|name| same_word(name, key)))
    }

    fn lacks(&self, key: &str) -> bool {
        self.find(key)
            .is_some_and(|i| (self.written | self.merged | self.suggested) & (1 << i) == 0)
    }

    fn unknown(&mut self, key: &str) -> String {
        let owners = [
            ("topology", TopologySpec::KEYS),
            ("plan", PlanSpec::KEYS),
            ("traffic", TrafficSpec::KEYS),
        ];
        let owner =
            owners.iter().find(|(owner, keys)| self.names.contains(owner) && keys.contains(&key));
        let hint = if let Some((owner, _)) = owner {
            format!("it belongs under {owner:?}")
        } else if key.starts_with(|c: char| c.is_ascii_digit()) {
            "a comma ends a value here, so put a number that has one in quotes".to_owned()
        } else if key.contains(':') {
            "a colon needs a space after it".to_owned()
        } else {
            let nearest = nearest(key, self.names.iter().copied()).unwrap_or_default();
            self.suggested |= self.find(&nearest).map_or(0, |index| 1 << index);
            let is_slip = key.len() < 2 * nearest.len() && strsim::osa_distance(key, &nearest) <= 2;
            let all = if is_slip {
                String::new()
            } else {
                format!(" The keys here are {}", self.names.join(", "))
            };
            format!("did you mean {nearest:?}?{all}")
        };
        format!("unknown key {}; {hint}", quoted(key))
    }
}

/// Each method reads the whole value that its token starts, also where that value is wrong.
struct Reader<'a, 'f> {
    tokens: Tokens<'a>,
    flaws: &'f mut Flaws,
    details: usize,
}

impl<'a> Reader<'a, '_> {
    fn refuse(&mut self, value: &Token<'a>, text: impl std::fmt::Display) -> Result<(), Flaw> {
        self.flaws.add(value.at, text)?;
        self.tokens.skip(value)
    }

    /// Hands each known key of the open map to `each`.
    fn entries(
        &mut self,
        keys: &mut Keys,
        merging: bool,
        each: &mut impl FnMut(&mut Self, &'static str, Token<'a>) -> Result<(), Flaw>,
    ) -> Result<(), Flaw> {
        while let Some((key, at, value)) = self.tokens.entry()? {
            let Some(index) = keys.find(&key) else {
                if key == "<<" {
                    self.merge(value, keys, each)?;
                } else if keys.skips_others {
                    self.tokens.skip(&value)?;
                } else {
                    self.flaws.add(at, keys.unknown(&key))?;
                    self.tokens.skip(&value)?;
                }
                continue;
            };
            let bit = 1 << index;
            if merging && (keys.written | keys.merged) & bit != 0 {
                self.tokens.skip(&value)?;
            } else if keys.written & bit != 0 {
                self.flaws.add(at, format_args!("{} is given twice", keys.names[index]))?;
                self.tokens.skip(&value)?;
            } else if keys.merged & bit != 0 && matches!(value.kind, Kind::Null) {
                self.flaws.add(at, "null cannot take back a value that << has merged in")?;
            } else {
                *(if merging { &mut keys.merged } else { &mut keys.written }) |= bit;
                each(self, keys.names[index], value)?;
            }
        }
        Ok(())
    }

    fn merge(
        &mut self,
        value: Token<'a>,
        keys: &mut Keys,
        each: &mut impl FnMut(&mut Self, &'static str, Token<'a>) -> Result<(), Flaw>,
    ) -> Result<(), Flaw> {
        match value.kind {
            Kind::Map => self.entries(keys, true, each),
            Kind::List => {
                while let Some(item) = self.tokens.item()? {
                    self.merge(item, keys, each)?;
                }
                Ok(())
            }
            _ => self.refuse(&value, "<< needs keys with values to merge"),
        }
    }

    /// Reads a record. `nested` is handed the keys whose value is a list or a map.
    fn record<R: Record>(
        &mut self,
        first: Token<'a>,
        required: &[&str],
        mut nested: impl FnMut(&mut Self, &mut R, &'static str, Token<'a>) -> Result<(), Flaw>,
    ) -> Result<R, Flaw> {
        let mut record = R::blank();
        if first.kind != Kind::Map {
            let keys = R::REQUIRED.join(" and ");
            self.refuse(&first, format_args!("a {} needs keys, such as {keys}", R::NOUN))?;
            return Ok(record);
        }
        let (mut keys, earlier) = (Keys::new(R::KEYS), self.flaws.count());
        self.entries(&mut keys, false, &mut |reader, key, value| match &value.kind {
            Kind::List | Kind::Map => nested(reader, &mut record, key, value),
            Kind::Scalar(text) => {
                record.assign(key, Value::new(text)).or_else(|error| reader.refuse(&value, error))
            }
            Kind::Null if !required.contains(&key) => Ok(()),
            Kind::Blank if matches!(key, "areas" | "routers" | "prefixes") => Ok(()),
            // A file that was cut short here must not pass for an empty plan.
            _ if matches!(key, "flows" | "links" | "demands") => {
                reader.refuse(&value, format_args!("{key} has no value; write [] for none"))
            }
            _ => reader.refuse(&value, format_args!("{key} has no value")),
        })?;
        for key in required.iter().filter(|key| keys.lacks(key) && !record.does_without(key)) {
            self.flaws.add(first.at, format_args!("a {} needs the key {key:?}", R::NOUN))?;
        }
        self.flaws.attribute(earlier, || record.subject());
        Ok(record)
    }

    fn not_single(&mut self, key: &str, value: &Token<'a>) -> Result<(), Flaw> {
        self.refuse(value, format_args!("{key} must be a single value"))
    }

    fn flat_record<R: Record>(&mut self, first: Token<'a>) -> Result<R, Flaw> {
        self.record(first, R::REQUIRED, |reader, _, key, value| reader.not_single(key, &value))
    }

    fn list<T>(
        &mut self,
        key: &str,
        first: Token<'a>,
        limit: usize,
        mut item: impl FnMut(&mut Self, Token<'a>) -> Result<T, Flaw>,
    ) -> Result<Vec<T>, Flaw> {
        let mut items = Vec::new();
        if first.kind != Kind::List {
            self.refuse(&first, format_args!("{key} must be a list"))?;
            return Ok(items);
        }
        while let Some(token) = self.tokens.item()? {
            if items.len() == limit {
                return Err(Flaw::too_many(token.at, key, limit));
            }
            items.push(item(self, token)?);
        }
        items.shrink_to_fit();
        Ok(items)
    }

    fn name(&mut self, token: Token<'a>) -> Result<String, Flaw> {
        match token.kind {
            Kind::Scalar(text) => Ok(clean_name(text)),
            _ => self.refuse(&token, "expected a name").map(|()| String::new()),
        }
    }

    fn topology(&mut self, first: Token<'a>) -> Result<TopologySpec, Flaw> {
        self.record(
            first,
            TopologySpec::REQUIRED,
            |reader, topology: &mut TopologySpec, key, value| {
                match key {
                    "routers" => {
                        topology.routers = reader.list(key, value, MAX_ROUTERS, Self::router)?
                    }
                    "areas" => topology.areas = reader.list(key, value, MAX_LINKS, Self::area)?,
                    "prefixes" => {
                        topology.prefixes = reader.list(key, value, MAX_PREFIXES, Self::prefix)?
                    }
                    "links" => {
                        topology.links = reader.list(key, value, MAX_LINKS, Self::link)?;
                    }
                    _ => reader.not_single(key, &value)?,
                }
                Ok(())
            },
        )
    }

    fn router(&mut self, first: Token<'a>) -> Result<RouterSpec, Flaw> {
        match first.kind {
            Kind::Scalar(name) => Ok(RouterSpec::named(clean_name(name))),
            _ => self.record(
                first,
                RouterSpec::REQUIRED,
                |reader, router: &mut RouterSpec, key, value| {
                    match key {
                        "into_level_2" => router.into_level_2 = Some(reader.details(key, value)?),
                        "into_level_1" => router.into_level_1 = reader.details(key, value)?,
                        _ => reader.not_single(key, &value)?,
                    }
                    Ok(())
                },
            ),
        }
    }

    fn area(&mut self, first: Token<'a>) -> Result<AreaSpec, Flaw> {
        self.record(first, AreaSpec::REQUIRED, |reader, area: &mut AreaSpec, key, value| {
            match key {
                "no_summary" => area.no_summary = reader.details(key, value)?,
                "default_costs" => area.default_costs = reader.router_costs(key, &value)?,
                "ranges" => area.ranges = reader.list(key, value, MAX_PREFIXES, Self::range)?,
                _ => reader.not_single(key, &value)?,
            }
            Ok(())
        })
    }

    fn range(&mut self, first: Token<'a>) -> Result<RangeSpec, Flaw> {
        self.count_detail(first.at)?;
        self.record(first, RangeSpec::REQUIRED, |reader, range: &mut RangeSpec, key, value| {
            match key {
                "routers" => range.routers = reader.details(key, value)?,
                _ => reader.not_single(key, &value)?,
            }
            Ok(())
        })
    }

    fn count_detail(&mut self, at: usize) -> Result<(), Flaw> {
        self.details += 1;
        if self.details > MAX_DETAILS {
            return Err(Flaw::too_many(at, "origins, ranges and filters", MAX_DETAILS));
        }
        Ok(())
    }

    /// A list of names that counts towards [`MAX_DETAILS`].
    fn details(&mut self, key: &str, first: Token<'a>) -> Result<Vec<String>, Flaw> {
        self.list(key, first, UNLIMITED, |reader, item| {
            reader.count_detail(item.at)?;
            reader.name(item)
        })
    }

    fn link(&mut self, first: Token<'a>) -> Result<LinkSpec, Flaw> {
        self.record(first, LinkSpec::REQUIRED, |reader, link: &mut LinkSpec, key, value| {
            match key {
                "srlgs" => link.srlgs = reader.list(key, value, MAX_SRLGS, Self::name)?,
                _ => reader.not_single(key, &value)?,
            }
            Ok(())
        })
    }

    fn traffic(&mut self, first: Token<'a>) -> Result<TrafficSpec, Flaw> {
        self.record(
            first,
            TrafficSpec::REQUIRED,
            |reader, traffic: &mut TrafficSpec, key, value| {
                traffic.demands =
                    reader.list(key, value, MAX_DEMANDS, Self::flat_record::<DemandSpec>)?;
                Ok(())
            },
        )
    }

    fn failure_kind(&mut self, token: Token<'a>) -> Result<FailureKind, Flaw> {
        let text = if let Kind::Scalar(text) = &token.kind { &**text } else { "" };
        Value::new(text).failure_kind().or_else(|error| {
            self.refuse(&token, format_args!("failures {} {error}", quoted(text)))?;
            Ok(FailureKind::Links)
        })
    }

    fn prefix(&mut self, first: Token<'a>) -> Result<PrefixSpec, Flaw> {
        self.record(first, PrefixSpec::REQUIRED, |reader, prefix: &mut PrefixSpec, key, value| {
            match key {
                "origins" => prefix.origins = reader.router_costs(key, &value)?,
                _ => reader.not_single(key, &value)?,
            }
            Ok(())
        })
    }

    fn router_costs(
        &mut self,
        key: &str,
        first: &Token<'a>,
    ) -> Result<BTreeMap<String, Cost>, Flaw> {
        let mut origins = BTreeMap::new();
        if first.kind != Kind::Map {
            self.refuse(first, format_args!("{key} must be like {{ams: 1, vie: 1}}"))?;
            return Ok(origins);
        }
        while let Some((router, at, value)) = self.tokens.entry()? {
            self.count_detail(at)?;
            let text = if let Kind::Scalar(text) = &value.kind { trim(text) } else { "" };
            let router = clean_name(router);
            match number::whole(text) {
                Err(error) => {
                    let (text, router) = (quoted(text), quoted(&router));
                    self.refuse(&value, format_args!("the cost {text} of {router} {error}"))?;
                }
                Ok(_) if origins.contains_key(&router) => {
                    self.flaws.add(at, format_args!("{} is given twice", quoted(&router)))?;
                }
                Ok(_) if origins.len() == MAX_ROUTERS => {
                    return Err(Flaw::too_many(at, key, MAX_ROUTERS));
                }
                Ok(cost) => drop(origins.insert(router, cost)),
            }
        }
        Ok(origins)
    }

    fn plan(&mut self, first: Token<'a>) -> Result<PlanSpec, Flaw> {
        self.record(first, PlanSpec::REQUIRED, |reader, plan: &mut PlanSpec, key, value| {
            match key {
                "failures" => {
                    plan.failures = reader.list(key, value, UNLIMITED, Self::failure_kind)?
                }
                "flows" => {
                    let mut packer = Packer::default();
                    plan.flows = reader.list(key, value, MAX_FLOWS, |reader, first| {
                        Ok(packer.admit(reader.flow(first, FlowSpec::REQUIRED)?))
                    })?;
                }
                _ => reader.not_single(key, &value)?,
            }
            Ok(())
        })
    }

    fn flow(&mut self, first: Token<'a>, required: &[&str]) -> Result<FlowSpec, Flaw> {
        self.record(first, required, |reader, flow: &mut FlowSpec, key, value| {
            let most_wishes = MAX_ROUTERS + MAX_LINKS;
            match key {
                "path" => flow.path = Some(reader.path(value)?),
                "backup" => flow.backup = Some(reader.path(value)?),
                "paths" => flow.paths = Some(reader.paths(value)?),
                "through" => flow.through = reader.list(key, value, most_wishes, Self::name)?,
                "avoid" => flow.avoid = reader.list(key, value, most_wishes, Self::name)?,
                _ => reader.not_single(key, &value)?,
            }
            Ok(())
        })
    }

    fn paths(&mut self, first: Token<'a>) -> Result<Vec<Vec<Hop>>, Flaw> {
        let mut hops = 0;
        self.list("paths", first, UNLIMITED, |reader, first| {
            let at = first.at;
            let path = reader.path(first)?;
            hops += path.len().max(1);
            if hops > MAX_FLOW_NAMES {
                return Err(Flaw::too_many(at, "hops in a flow", MAX_FLOW_NAMES));
            }
            Ok(path)
        })
    }

    fn path(&mut self, first: Token<'a>) -> Result<Vec<Hop>, Flaw> {
        if first.kind != Kind::List {
            self.refuse(&first, "each path must be a list, such as [ams, fra, vie]")?;
            return Ok(Vec::new());
        }
        self.list("hops", first, MAX_HOPS, |reader, hop| {
            if hop.kind != Kind::Map {
                return reader.name(hop).map(Hop::Router);
            }
            let (mut keys, mut via) = (Keys::new(&["via"]), String::new());
            reader.entries(&mut keys, false, &mut |reader, _, value| {
                reader.name(value).map(|name| via = name)
            })?;
            if keys.lacks("via") {
                reader.flaws.add(hop.at, "a hop is a router, or {via: link}")?;
            }
            Ok(Hop::Via { via })
        })
    }
}
