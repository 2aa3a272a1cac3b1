//! Chooses moves that take traffic off a busy arc.

use rand::RngExt;
use rand::seq::IteratorRandom;

use super::climber::Climber;
use super::walk::Move;
use crate::network::{ArcId, Cost, RouterId};
use crate::traffic::{ABSENT, Length, Load};

/// The share of raises that go further than one router needs, so that one change moves much traffic.
const FAR: f64 = 0.4;

/// A move, and the scene that it is meant to help.
pub type Aimed = (Move, usize);

/// One of some items, each as likely as its load.
fn by_load<T>(
    items: impl Iterator<Item = (T, Load)> + Clone,
    random: &mut impl RngExt,
) -> Option<T> {
    let total: Load = items.clone().map(|item| item.1).sum();
    let mut left = (total > 0).then(|| random.random_range(0..total))?;
    let mut passed = items.skip_while(|item| {
        left -= item.1;
        left >= 0
    });
    passed.next().map(|item| item.0)
}

impl Climber<'_> {
    /// The move that adds to an arc's cost, as far as its range allows.
    fn shifted(&self, arc: ArcId, by: i64) -> Option<Move> {
        let variable = self.gauge.problem.variables.of(arc);
        let (domain, now) = (&self.domains[variable.index()], self.walk.costs[variable.index()]);
        let wanted = (i64::from(now) + by).min(domain.high.into()).max(domain.low.into());
        Some((variable, Cost::try_from(wanted).ok()?)).filter(|step| step.1 != now)
    }

    /// A small change anywhere.
    pub fn nudge(&mut self) -> Option<Aimed> {
        let arc = ArcId::new(self.random.random_range(0..self.gauge.problem.topology.arcs().len()));
        let cost = self.walk.costs[self.gauge.problem.variables.of(arc).index()];
        let size = self.random.random_range(1..=i64::from(cost / 4).max(2));
        let by = if self.random.random() { size } else { -size };
        Some((self.shifted(arc, by)?, self.busy_arc()?.0))
    }

    fn busy_arc(&mut self) -> Option<(usize, ArcId)> {
        let mark = self.random.random::<f64>() * self.hot.last()?.running_sum;
        let hot = self.hot.get(self.hot.partition_point(|hot| hot.running_sum < mark))?;
        Some((hot.scene, hot.arc))
    }

    /// Picks a busy arc, a destination on it and a router upstream. One cost then changes by just
    /// enough for that router to tie with a detour, or to take it.
    pub fn aim(&mut self) -> Option<Aimed> {
        let topology = self.gauge.problem.topology;
        let (scene, busy) = self.busy_arc()?;
        let busy = topology.twin_arc(busy).filter(|_| self.random.random()).unwrap_or(busy);
        let (loads, random) = (&self.scenes[scene].loads, &mut self.random);
        let (network, trees) = (loads.network(), loads.trees());
        self.work += 2 * trees.len() as u64;
        let position = by_load((0..trees.len()).map(|t| (t, loads.load_towards(t, busy))), random)?;
        let tree = &trees[position];
        let mut way = vec![busy];
        let mut router: RouterId = topology.tail(busy);
        while random.random_bool(0.5) {
            let entering = topology.outgoing(router).iter().map(|arc| arc.reverse());
            let loaded = entering.map(|arc| (arc, loads.load_towards(position, arc)));
            let Some(arc) = by_load(loaded, random) else { break };
            way.push(arc);
            router = topology.tail(arc);
        }
        let mut detours: Vec<(Length, ArcId)> = (topology.outgoing(router).iter())
            .filter(|&&arc| tree.path_by(network, arc).all(|onward| onward != busy))
            .filter_map(|&arc| Some((tree.slack(network, arc)?, arc)))
            .filter(|detour| !way.contains(&detour.1))
            .collect();
        self.work += 12 * topology.outgoing(router).len() as u64;
        detours.sort_unstable();
        let mut nearest = detours.first()?.0;
        if random.random_bool(FAR) {
            let times: Length = random.random_range(1..4);
            nearest = nearest * times + random.random_range(0..=network.length(busy) % ABSENT);
        }
        let (arc, by) = if random.random_bool(0.5) {
            let arc = if random.random() { busy } else { way.into_iter().choose(random)? };
            (arc, (nearest + Length::from(nearest == 0 || random.random())) as i64)
        } else {
            let (slack, arc) =
                if random.random() { detours[0] } else { detours.into_iter().choose(random)? };
            (arc, -((slack + Length::from(slack == 0 || random.random_bool(0.3))) as i64))
        };
        Some((self.shifted(arc, by)?, scene))
    }

    /// Another value for a cost that has changed already, which costs no further change.
    pub fn retune(&mut self, changed: &[Move]) -> Option<Aimed> {
        let &(variable, home) = changed.iter().choose(&mut self.random)?;
        let arc = *self.gauge.problem.variables.arcs(variable).first()?;
        let reach = i64::from(self.walk.costs[variable.index()].abs_diff(home)).max(2);
        let by = self.random.random_range(-reach..=reach);
        Some((self.shifted(arc, by)?, self.busy_arc()?.0))
    }
}
