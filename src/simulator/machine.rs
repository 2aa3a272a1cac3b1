//! What one simulated router holds, whatever it speaks.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::fault::{self, Fault, Injection, Point};
use crate::network::{Cost, Protocol, RouterId};
use crate::router::Platform;

/// The cost of an interface on which none is set.
pub(super) const DEFAULT_COST: Cost = 10;
/// The session of an operator who holds the lock.
const OPERATOR: SessionId = 9999;
const REMEMBERED_REQUESTS: usize = 64;

pub(super) type SessionId = u64;
/// New costs by the position of their interface. `None` unsets.
pub(super) type Changes = Vec<(usize, Option<Cost>)>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Port {
    pub name: String,
    pub cost: Option<Cost>,
}

impl Port {
    pub fn effective(&self) -> Cost {
        self.cost.unwrap_or(DEFAULT_COST)
    }
}

/// A commit that is undone unless it is confirmed.
struct Timer {
    undo: Changes,
    expires: Instant,
    /// The session whose end undoes it early, on platforms that do that.
    bound_to: Option<SessionId>,
}

#[derive(Default)]
struct State {
    ports: Vec<Port>,
    saved: Vec<Port>,
    lock: Option<SessionId>,
    timer: Option<Timer>,
    /// EOS configuration sessions that were entered and not ended.
    named_sessions: Vec<String>,
    faults: Vec<Injection>,
    unreachable: bool,
    quirky: bool,
    /// Cancelled to close every connection.
    connections: CancellationToken,
    changed_since_read: bool,
    sessions: SessionId,
    writes: u64,
    received: VecDeque<String>,
}

impl State {
    /// Gives the changes that undo these.
    fn apply(&mut self, changes: &[(usize, Option<Cost>)]) -> Changes {
        let set = |&(port, cost): &(usize, Option<Cost>)| {
            Some((port, std::mem::replace(&mut self.ports.get_mut(port)?.cost, cost)))
        };
        let mut undo: Changes = changes.iter().filter_map(set).collect();
        undo.reverse();
        undo
    }

    fn revert_if(&mut self, due: impl FnOnce(&Timer) -> bool) -> bool {
        let timer = self.timer.take_if(|timer| due(timer));
        timer.map(|timer| self.apply(&timer.undo)).is_some()
    }
}

/// One simulated router.
pub struct Machine {
    pub name: String,
    pub platform: Platform,
    pub(super) id: RouterId,
    pub(super) protocol: Protocol,
    state: Mutex<State>,
}

/// What tests and people do to it.
impl Machine {
    /// Each interface's configured cost, or `None` where it is unset.
    pub fn costs(&self) -> BTreeMap<String, Option<Cost>> {
        self.ports().into_iter().map(|port| (port.name, port.cost)).collect()
    }

    /// Sets a cost as an operator would, past any lock. False if there is no such interface.
    pub fn set_cost(&self, interface: &str, cost: Option<Cost>) -> bool {
        self.find_port(interface).map(|port| self.state().apply(&[(port, cost)])).is_some()
    }

    /// Whether the running costs would outlast a reboot.
    pub fn is_saved(&self) -> bool {
        let state = self.state();
        !self.needs_saving() || state.saved == state.ports
    }

    /// How many commands or commits have changed a cost.
    pub fn writes(&self) -> u64 {
        self.state().writes
    }

    /// How many times a client has logged in.
    pub fn logins(&self) -> u64 {
        self.state().sessions
    }

    /// The latest commands that set a cost, or the content of the latest `<config>` elements.
    pub fn received(&self) -> Vec<String> {
        self.state().received.iter().cloned().collect()
    }

    pub fn inject(&self, injection: Injection) {
        self.state().faults.push(injection);
    }

    /// How many injected faults have yet to strike, or to strike again.
    pub fn faults_waiting(&self) -> usize {
        self.state().faults.len()
    }

    /// Closes every connection, and takes no new one until it is healed.
    pub fn cut_off(&self) {
        let mut state = self.state();
        state.unreachable = true;
        std::mem::take(&mut state.connections).cancel();
    }

    /// Takes the lock as an operator would, until it is healed. False if it is held.
    pub fn hold_lock(&self) -> bool {
        self.lock(OPERATOR).is_ok()
    }

    /// Makes new sessions awkward but valid: banners, pagers, log lines, warnings, tiny packets.
    pub fn set_quirky(&self) {
        self.state().quirky = true;
    }

    /// Ends every fault, quirk and operator's lock, and makes it reachable.
    pub fn heal(&self) {
        self.unlock(OPERATOR);
        let mut state = self.state();
        state.faults.clear();
        (state.unreachable, state.quirky) = (false, false);
    }

    pub(super) fn is_locked(&self) -> bool {
        let state = self.state();
        state.lock.is_some() || state.timer.is_some()
    }
}

/// What its sessions do to it.
impl Machine {
    pub(super) fn new(
        id: RouterId,
        name: &str,
        platform: Platform,
        protocol: Protocol,
        ports: Vec<Port>,
    ) -> Self {
        let state = Mutex::new(State { saved: ports.clone(), ports, ..State::default() });
        Self { name: name.to_owned(), platform, id, protocol, state }
    }

    /// A timer needs no task: it has run out by the time that anybody looks.
    fn state(&self) -> MutexGuard<'_, State> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        state.revert_if(|timer| timer.expires <= Instant::now());
        state
    }

    /// Its name, in the letters that a prompt can hold.
    pub(super) fn hostname(&self) -> String {
        let plain = |c: char| c.is_alphanumeric() || "-._".contains(c);
        let name: String =
            self.name.chars().take(63).map(|c| if plain(c) { c } else { '-' }).collect();
        if name.starts_with(char::is_alphanumeric) { name } else { format!("r{name}") }
    }

    pub(super) fn needs_saving(&self) -> bool {
        use Platform::{CiscoIosxr, Junos, NetconfIosxr, NetconfJunos};
        !matches!(self.platform, CiscoIosxr | Junos | NetconfIosxr | NetconfJunos)
    }

    pub(super) fn ports(&self) -> Vec<Port> {
        self.state().ports.clone()
    }

    pub(super) fn find_port(&self, name: &str) -> Option<usize> {
        self.state().ports.iter().position(|port| port.name == name)
    }

    pub(super) fn effective(&self, port: usize) -> Cost {
        self.state().ports.get(port).map_or(DEFAULT_COST, Port::effective)
    }

    pub(super) fn accepts(&self, cost: Cost) -> bool {
        (1..=self.protocol.wire_limit()).contains(&cost)
    }

    pub(super) fn is_quirky(&self) -> bool {
        self.state().quirky
    }

    /// What ends a new connection, or `None` if the router takes none.
    pub(super) fn admit(&self) -> Option<CancellationToken> {
        let state = self.state();
        (!state.unreachable).then(|| state.connections.child_token())
    }

    pub(super) fn open_session(&self) -> SessionId {
        let mut state = self.state();
        state.sessions += 1;
        OPERATOR + state.sessions
    }

    pub(super) fn close_session(&self, session: SessionId) {
        self.state().revert_if(|timer| timer.bound_to == Some(session));
        self.unlock(session);
    }

    pub(super) fn strike(&self, point: Point) -> Option<Fault> {
        let mut state = self.state();
        let reads_back = point == Point::Read && std::mem::take(&mut state.changed_since_read);
        let early = reads_back.then(|| fault::strike(&mut state.faults, Point::ReadBack));
        early.flatten().or_else(|| fault::strike(&mut state.faults, point))
    }

    pub(super) fn record(&self, request: String) {
        let mut state = self.state();
        if state.received.len() == REMEMBERED_REQUESTS {
            state.received.pop_front();
        }
        state.received.push_back(request);
    }

    /// Fails with the holder, which is 0 where a timed commit stands in the way.
    pub(super) fn lock(&self, session: SessionId) -> Result<(), SessionId> {
        let mut state = self.state();
        match (state.lock, &state.timer) {
            (Some(holder), _) => Err(holder),
            (None, Some(_)) => Err(0),
            (None, None) => {
                state.lock = Some(session);
                Ok(())
            }
        }
    }

    pub(super) fn holder(&self) -> Option<SessionId> {
        self.state().lock
    }

    pub(super) fn unlock(&self, session: SessionId) {
        self.state().lock.take_if(|holder| *holder == session);
    }

    /// Applies changes for good, and confirms a timed commit if one waits.
    pub(super) fn commit(&self, changes: &[(usize, Option<Cost>)]) {
        self.change(changes);
        self.state().timer = None;
    }

    /// Applies changes at once, under the timer if one is running.
    pub(super) fn change(&self, changes: &[(usize, Option<Cost>)]) {
        let mut state = self.state();
        let undo = state.apply(changes);
        if let Some(timer) = &mut state.timer {
            timer.undo.splice(0..0, undo);
        }
        if !changes.is_empty() {
            state.writes += 1;
            state.changed_since_read = true;
        }
    }

    pub(super) fn start_timer(&self, seconds: u32, bound_to: Option<SessionId>) {
        let expires = Instant::now() + Duration::from_secs(seconds.into());
        let mut state = self.state();
        let undo = state.timer.take().map(|timer| timer.undo).unwrap_or_default();
        state.timer = Some(Timer { undo, expires, bound_to });
    }

    pub(super) fn has_timer(&self) -> bool {
        self.state().timer.is_some()
    }

    /// False if no timed commit waits.
    pub(super) fn revert(&self) -> bool {
        self.state().revert_if(|_| true)
    }

    pub(super) fn save(&self) {
        let mut state = self.state();
        state.saved = state.ports.clone();
    }

    pub(super) fn named_sessions<T>(&self, act: impl FnOnce(&mut Vec<String>) -> T) -> T {
        act(&mut self.state().named_sessions)
    }
}
