//! The promises, held against the routers themselves and the database's rows.
//!
//! It uses none of the daemon's logic: paths come from `network`, and the journal is read as JSON.

use std::collections::BTreeSet;
use std::time::Duration;

use serde_json::{Value as Json, json};

use super::database::Tables;
use super::network::{DEFAULT_COST, DRAIN_COST, Network, Time};
use crate::network::{Cost, FlowSpec};
use crate::store::backend::{Row, Table, Value, Write};

/// From the daemon's last read of a router to its write. A change by hand in it is overwritten.
const WRITE_WINDOW: Duration = Duration::from_secs(1);
/// The same for the LSDB, which is read before the step's routers.
const LSDB_WINDOW: Duration = Duration::from_millis(1500);
/// Without an LSDB, other routers are read only this often.
pub const DRIFT_INTERVAL: Duration = Duration::from_secs(30);
/// The longest that a read of the whole network can take, with every deadline met.
const SURVEY_TIME: Duration = Duration::from_secs(30);

/// A promise that was broken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Breach {
    Loop,
    UnjournalledWrite,
    Overwrite,
    AbortedCostsSent,
    WriteWhileOff,
    SavedPartWay,
    HistoryRewritten,
    UntrueReport,
    NeverWhole,
    StartedWhileFrozen,
    DrainLeft,
    InexactUndrain,
    Unaudited,
    TwoLeaders,
    NoLeader,
}

/// The interfaces that a flow leaves by.
pub type Path = Vec<usize>;

struct History {
    /// What it had when the network was last whole, and all that was set by hand since.
    whole: Vec<Option<Cost>>,
    set_by_hand_at: Option<Time>,
    was_drained_by_hand: bool,
    /// Its present cost is the daemon's doing.
    is_daemons: bool,
    /// What it had when the network was last whole and it was not drained, unless it was set by hand since.
    before_drain: Option<Option<Cost>>,
    /// Each cost that it has had, and since when.
    costs: Vec<(Time, Cost)>,
}

#[derive(Default)]
pub struct Judge {
    pub breaches: Vec<(Breach, String)>,
    pub writes: u64,
    /// The daemon runs with `rollout.mode: off`.
    pub is_off: bool,
    /// Rollouts up to this one were aborted, as the daemon has answered and as it has stored.
    pub aborted: i64,
    pub aborted_for_good: i64,
    /// Flows whose costs were aborted or rolled back.
    withheld: BTreeSet<Path>,
    /// Flows that a request has named since then, or that one which is still unanswered names.
    pub asked_for: BTreeSet<Path>,
    pub has_unanswered_request: bool,
    /// How each rollout ended.
    pub outcomes: Vec<String>,
    interfaces: Vec<History>,
    /// How long a change by others may go unseen before a write.
    blind: Duration,
    /// When the last change by others has converged.
    others_converged: Option<Time>,
    /// Until when a loop may be others' doing.
    excused_until: Time,
    last_sent: Time,
    own_converged: Time,
    committed: i64,
    rolling_back: BTreeSet<i64>,
    /// The flows of the plan that last succeeded.
    installed: Vec<Path>,
    /// The rollouts that have begun a step towards their plans.
    started: BTreeSet<i64>,
}

fn parse(row: &Row, column: usize) -> Json {
    match &row[column] {
        Value::Text(text) => serde_json::from_str(text).unwrap(),
        Value::Integer(number) => json!(number),
    }
}

fn fact(tables: &Tables, name: &str) -> Json {
    tables
        .rows(Table::FACTS)
        .find(|row| parse(row, 0) == name)
        .map_or(Json::Null, |row| parse(row, 1))
}

/// The interfaces of the stored drains that pass the test.
fn drained_ports(network: &Network, tables: &Tables, counts: fn(&Json) -> bool) -> Vec<usize> {
    let drains = fact(tables, "drains");
    let drains =
        drains.as_object().into_iter().flat_map(|all| all.values()).filter(|it| counts(it));
    let place =
        |port: &Json| network.interface(port["router"].as_str()?, port["interface"].as_str()?);
    drains.flat_map(|drain| drain["ports"].as_array().unwrap()).filter_map(place).collect()
}

fn is_of_drains(rollout: &Row) -> bool {
    parse(rollout, 4)["only_drains"] == true
}

pub fn path_of(network: &Network, flow: &FlowSpec) -> Path {
    named_path(network, &json!(flow))
}

fn named_path(network: &Network, flow: &Json) -> Path {
    let routers = flow["path"].as_array().unwrap().iter().map(|name| name.as_str().unwrap());
    let routers: Vec<&str> = routers.collect();
    routers.windows(2).map(|hop| network.towards(hop[0], hop[1])).collect()
}

fn flows(network: &Network, plan: &Row) -> Vec<Path> {
    let plan = parse(plan, 4);
    plan["flows"].as_array().into_iter().flatten().map(|flow| named_path(network, flow)).collect()
}

pub fn is_drained(network: &Network, path: &Path) -> bool {
    let transit = path[1..].iter().any(|&hop| network.advertised_cost(hop) == DRAIN_COST);
    transit || network.cost(path[0]) == DRAIN_COST
}

fn is_shortest(network: &Network, path: &Path, cost: impl Fn(usize) -> Cost) -> bool {
    let (from, to) = (network.interfaces[path[0]].router, network.neighbour(path[path.len() - 1]));
    let length: u64 = path.iter().map(|&hop| u64::from(cost(hop))).sum();
    network.distances(|interface| Some(cost(interface)))[from][to] == length
}

impl Judge {
    pub fn new(network: &Network, has_lsdb: bool) -> Self {
        let history = |index: usize| History {
            whole: vec![network.interfaces[index].configured],
            set_by_hand_at: None,
            was_drained_by_hand: false,
            is_daemons: false,
            before_drain: None,
            costs: vec![(Time::ZERO, network.cost(index))],
        };
        Self {
            interfaces: (0..network.interfaces.len()).map(history).collect(),
            blind: if has_lsdb { LSDB_WINDOW } else { DRIFT_INTERVAL + SURVEY_TIME },
            ..Self::default()
        }
    }

    pub fn require(&mut self, holds: bool, breach: Breach, detail: impl FnOnce() -> String) {
        self.breaches.extend((!holds).then(|| (breach, detail())));
    }

    /// Whether others changed the network too late for a read before this moment to show it.
    fn was_disturbed(&self, moment: Time) -> bool {
        self.others_converged.is_some_and(|converged| converged + self.blind >= moment)
    }

    /// The interfaces on which the daemon has left a cost of neither whole state.
    pub fn part_way(&self, network: &Network) -> Vec<usize> {
        let is_part_way = |&index: &usize| {
            let history = &self.interfaces[index];
            history.is_daemons && !history.whole.contains(&network.interfaces[index].configured)
        };
        (0..self.interfaces.len()).filter(is_part_way).collect()
    }

    pub fn drained_by_daemon(&self, network: &Network) -> Vec<String> {
        let is_drained =
            |&index: &usize| self.interfaces[index].is_daemons && network.cost(index) == DRAIN_COST;
        // Where it was drained by hand too, the daemon cannot tell whose drain it is.
        let is_sure = |&index: &usize| !self.interfaces[index].was_drained_by_hand;
        (0..self.interfaces.len())
            .filter(is_drained)
            .filter(is_sure)
            .map(|index| network.describe(index))
            .collect()
    }

    pub fn was_set_by_hand(&self, interface: usize) -> bool {
        self.interfaces[interface].set_by_hand_at.is_some()
    }

    /// Whether an interface had this cost while the read that ended then was under way, or later.
    pub fn had_cost(&self, interface: usize, cost: Cost, read_at: Time) -> bool {
        let costs = &self.interfaces[interface].costs;
        let since = read_at.saturating_sub(SURVEY_TIME);
        let first = costs.iter().rposition(|entry| entry.0 <= since).unwrap_or(0);
        costs[first..].iter().any(|entry| entry.1 == cost)
    }

    pub fn disturbed(&mut self, converged: Time) {
        self.others_converged = self.others_converged.max(Some(converged));
        // A step that is still converging was proved for the network as it was.
        self.excused_until = self.excused_until.max(converged).max(self.own_converged);
    }

    pub fn set_by_hand(&mut self, interface: usize, cost: Option<Cost>, now: Time) {
        let history = &mut self.interfaces[interface];
        (history.set_by_hand_at, history.is_daemons) = (Some(now), false);
        history.before_drain = None;
        history.was_drained_by_hand |= cost == Some(DRAIN_COST);
        history.whole.push(cost);
        history.costs.push((now, cost.unwrap_or(DEFAULT_COST)));
    }

    pub fn written(
        &mut self,
        interface: usize,
        cost: Option<Cost>,
        [sent, now, converged]: [Time; 3],
    ) {
        if self.was_disturbed(sent) {
            self.excused_until = self.excused_until.max(converged);
        }
        let history = &mut self.interfaces[interface];
        history.is_daemons = true;
        history.costs.push((now, cost.unwrap_or(DEFAULT_COST)));
        self.last_sent = self.last_sent.max(sent);
        self.own_converged = self.own_converged.max(converged);
    }

    pub fn table_changed(&mut self, network: &Network, now: Time) {
        if now > self.excused_until
            && let Some(target) = network.looping_destination()
        {
            let target = &network.nodes[target].name;
            self.breaches.push((Breach::Loop, format!("packets to {target} circle at {now:?}")));
        }
    }

    pub fn before_router_write(
        &mut self,
        network: &Network,
        tables: &Tables,
        interface: usize,
        cost: Option<Cost>,
        sent: Time,
    ) {
        self.writes += 1;
        let name = network.describe(interface);
        let is_own = |row: &&Row| {
            let key = parse(row, 0);
            network.interface(key["router"].as_str().unwrap(), key["interface"].as_str().unwrap())
                == Some(interface)
        };
        let claim = tables.rows(Table::CLAIMS).find(is_own).map_or(Json::Null, |row| parse(row, 1));
        let (from, to) = (&claim["sending"]["from"], &claim["sending"]["to"]);
        let is_journalled = cost.map_or(to["unset"] == true, |cost| to["cost"] == cost);
        self.require(is_journalled, Breach::UnjournalledWrite, || format!("{name} = {cost:?}"));

        let history = &self.interfaces[interface];
        if history.set_by_hand_at.is_some_and(|at| at + WRITE_WINDOW >= sent) {
            return;
        }
        let (running, is_by_hand) =
            (network.cost(interface), !history.is_daemons && history.set_by_hand_at.is_some());
        let is_known = !is_journalled || from["cost"] == running;
        self.require(is_known, Breach::Overwrite, || format!("{name} had {running}, not {from}"));
        // A cost set by hand to the very value that the daemon had left cannot be told from the daemon's.
        let is_rollback = (tables.rows(Table::STEPS).rev().map(|row| parse(row, 2)))
            .find(|step| step["state"] == "running" || step["state"] == "unknown")
            .is_some_and(|step| step["undo"] == true);
        let costs = &self.interfaces[interface].costs;
        let is_new = costs[..costs.len() - 1].iter().all(|entry| entry.1 != running);
        let is_kept = !(is_by_hand && is_new && is_rollback);
        self.require(is_kept, Breach::Overwrite, || {
            format!("a rollback took {running} off {name}")
        });
    }

    pub fn saved(&mut self, network: &Network, router: usize) {
        let part_way = self.part_way(network);
        let is_whole = !part_way.iter().any(|&index| network.interfaces[index].router == router);
        self.require(is_whole, Breach::SavedPartWay, || network.nodes[router].name.clone());
    }

    pub fn before_write(&mut self, tables: &Tables, write: &Write) {
        let Write::Put(table, row) = write else { return };
        let Value::Integer(id) = row[0] else { return };
        let is_history = |old: &&Row| match *table {
            Table::ROLLOUTS => old[2] == Value::Integer(0),
            other => [Table::PLANS, Table::TOPOLOGIES, Table::EVENTS].contains(&other),
        };
        let is_kept = tables.get(*table, id).filter(is_history).is_none_or(|old| old == row);
        self.require(is_kept, Breach::HistoryRewritten, || format!("{} {id}", table.name));
    }

    pub fn committed(&mut self, network: &Network, tables: &Tables, writes: &[Write], now: Time) {
        self.aborted_for_good = self.aborted;
        for write in writes {
            match write {
                Write::Put(Table::ROLLOUTS, row) => self.rollout_stored(network, tables, row, now),
                Write::Put(Table::STEPS, row) => {
                    let step = parse(row, 2);
                    if step["state"] == "running" {
                        self.step_started(network, tables, parse(row, 0).as_i64().unwrap(), &step);
                    }
                }
                _ => {}
            }
        }
    }

    fn flows_of(network: &Network, tables: &Tables, entry: &Json) -> Vec<Path> {
        flows(network, tables.get(Table::PLANS, entry["plan_id"].as_i64().unwrap()).unwrap())
    }

    fn step_started(&mut self, network: &Network, tables: &Tables, id: i64, step: &Json) {
        self.require(!self.is_off, Breach::WriteWhileOff, || format!("rollout {id}"));
        if step["undo"] == true {
            return;
        }
        self.require(id > self.aborted, Breach::AbortedCostsSent, || {
            format!("by rollout {id} itself")
        });
        let is_thawed = !self.started.insert(id) || fact(tables, "freeze").is_null();
        self.require(is_thawed, Breach::StartedWhileFrozen, || format!("rollout {id}"));
        let row = tables.get(Table::ROLLOUTS, id).unwrap();
        if is_of_drains(row) {
            return;
        }
        let entry = parse(row, 3);
        let flows = Self::flows_of(network, tables, &entry);
        if entry["approved_by"].is_string() {
            return self.withheld.retain(|flow| !flows.contains(flow));
        }
        let draining = drained_ports(network, tables, |drain| {
            drain["requests"].as_array().unwrap().last().is_some_and(|it| it[1] == "draining")
        });
        let is_steered = |flow: &&Path| {
            self.withheld.contains(*flow)
                && !self.asked_for.contains(*flow)
                && !flow.iter().any(|hop| draining.contains(hop))
                && !is_drained(network, flow)
                && !is_shortest(network, flow, |hop| network.advertised_cost(hop))
        };
        let steered = flows.iter().find(is_steered);
        self.require(steered.is_none(), Breach::AbortedCostsSent, || {
            format!("{steered:?} by {id}")
        });
    }

    fn rollout_stored(&mut self, network: &Network, tables: &Tables, row: &Row, now: Time) {
        let (entry, is_open) = (parse(row, 3), row[2] == Value::Integer(1));
        let (id, state) = (entry["id"].as_i64().unwrap(), entry["state"].as_str().unwrap());
        if state == "rolling-back" && self.rolling_back.insert(id) && !is_of_drains(row) {
            let new = Self::flows_of(network, tables, &entry).into_iter();
            self.withheld.extend(new.filter(|flow| !self.installed.contains(flow)));
            if !self.has_unanswered_request {
                self.asked_for.clear();
            }
        }
        let is_sealed = parse(row, 4)["sealed"] == true && self.committed < id;
        if is_sealed {
            self.drains_settled(network, tables, is_of_drains(row));
        }
        if is_sealed && is_of_drains(row) {
            self.committed = id;
            self.become_whole(network);
        } else if is_sealed {
            let last_look = if entry["started_at"].is_string() {
                self.last_sent
            } else {
                now.saturating_sub(SURVEY_TIME)
            };
            (self.committed, self.installed) = (id, Self::flows_of(network, tables, &entry));
            let is_off_path = |flow: &&Path| {
                !is_drained(network, flow)
                    && !is_shortest(network, flow, |hop| network.advertised_cost(hop))
            };
            let off = self.installed.iter().find(is_off_path).cloned();
            let holds = off.is_none() || self.was_disturbed(last_look);
            self.require(holds, Breach::UntrueReport, || {
                format!("{id} succeeds with {off:?} off its path")
            });
            self.withheld.retain(|flow| self.installed.contains(flow) && is_drained(network, flow));
            self.become_whole(network);
        }
        if let Some(counts) =
            entry.get("flows").filter(|_| !self.was_disturbed(now.saturating_sub(SURVEY_TIME)))
        {
            let is_on_path = |flow: &&Path| {
                let target = network.neighbour(flow[flow.len() - 1]);
                flow.iter().all(|&hop| {
                    network.next_hops(network.interfaces[hop].router, target).any(|it| it == hop)
                })
            };
            let on_path = Self::flows_of(network, tables, &entry).iter().filter(is_on_path).count();
            let holds = counts["on_path"].as_u64() <= Some(on_path as u64);
            self.require(holds, Breach::UntrueReport, || {
                format!("{id} ends with {counts}, and {on_path} on their paths")
            });
        }
        if !is_open && state == "rolled-back" {
            let left = self.part_way(network);
            self.require(left.is_empty(), Breach::UntrueReport, || {
                format!("{id} is rolled back with {left:?} left")
            });
        }
        let is_told = || {
            tables
                .rows(Table::EVENTS)
                .rev()
                .map(|row| parse(row, 1))
                .any(|it| it["rollout_id"] == id && it["kind"] == state)
        };
        self.require(is_open || is_told(), Breach::Unaudited, || format!("{id} is {state}"));
        self.outcomes.extend((!is_open).then(|| state.to_owned()));
    }

    /// A rollout of drains changes nothing else, and an undrain puts back the very setting that was there.
    fn drains_settled(&mut self, network: &Network, tables: &Tables, only_drains: bool) {
        let covered = drained_ports(network, tables, |drain| drain["stands"] == true);
        for (index, interface) in network.interfaces.iter().enumerate() {
            let (history, now) = (&mut self.interfaces[index], interface.configured);
            if history.set_by_hand_at.is_some() {
                continue;
            }
            let is_drained = now == Some(DRAIN_COST);
            let before = *history.before_drain.get_or_insert(history.whole[0]);
            history.before_drain = is_drained.then_some(before);
            let detail = || format!("{} has {now:?}, and had {before:?}", network.describe(index));
            self.require(is_drained == covered.contains(&index), Breach::UntrueReport, detail);
            self.require(
                is_drained || !only_drains || now == before,
                Breach::InexactUndrain,
                detail,
            );
        }
    }

    fn become_whole(&mut self, network: &Network) {
        for (history, interface) in self.interfaces.iter_mut().zip(&network.interfaces) {
            history.whole = vec![interface.configured];
        }
    }
}
