//! All that is known about a plan's weights: the arcs that must be shortest, and the rows found so far.

use std::collections::BTreeSet;
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Problem;
use super::borders::{Borders, Draw};
use super::budget::Stop;
use super::crossings::tie_crossings;
use super::detours::{Detours, Round};
use super::distances::Lengths;
use super::forest::{Destination, DestinationId, Forest};
use super::rows::{Relation, Row, RowId, Terms};
use super::walks::{Walks, range_walks};
use crate::network::{ArcId, FlowId, LinkId, Regions};

/// New rows are shared out among the destinations. Too many at once mostly say the same thing.
const ROWS_A_ROUND: usize = 1000;
const LEAST_ROWS_EACH: usize = 4;

/// What the weights must do to paths that were not designated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Others {
    /// They may tie, which is all that matters to whether weights exist.
    MayTie,
    /// They are longer by at least 1, except where no weights can do that.
    Longer,
}

pub struct Constraints<'a> {
    pub problem: &'a Problem<'a>,
    pub forest: Forest,
    pub rows: Vec<Row>,
    others: Others,
    comparisons: FxHashMap<Terms, RowId>,
    /// Rises whenever the forest grows or a row becomes a tie.
    pub revision: u64,
    pub draw: Draw,
    /// Weights may meet the plan without meeting every row.
    pub is_assumed: bool,
    /// The regions that are left when a backup's link has failed.
    remaining: FxHashMap<LinkId, Regions>,
}

impl<'a> Constraints<'a> {
    pub fn new(
        problem: &'a Problem<'a>,
        flows: impl Iterator<Item = FlowId>,
        others: Others,
    ) -> Result<Self, Stop> {
        let forest = Forest::new(problem.plan, flows);
        let topology = problem.topology;
        let mut remaining = FxHashMap::default();
        for failed in
            forest.destinations.iter().filter_map(|it| it.failed).filter(|_| !topology.is_flat())
        {
            remaining.entry(failed).or_insert_with(|| topology.regions_without(failed));
        }
        let mut this = Self {
            problem,
            forest,
            rows: Vec::new(),
            others,
            comparisons: FxHashMap::default(),
            revision: 0,
            draw: Draw::Announced,
            is_assumed: false,
            remaining,
        };
        this.absorb_growth()?;
        Ok(this)
    }

    /// By how much another path must be longer.
    pub fn margin(&self) -> f64 {
        if self.others == Others::Longer { 1.0 } else { 0.0 }
    }

    /// Looks for rows that these values violate, and says whether it learnt anything.
    pub fn generate(&mut self, values: &[f64], path_limit: Option<f64>) -> Result<bool, Stop> {
        let Problem { topology, variables, .. } = *self.problem;
        let before = (self.rows.len(), self.revision);
        self.absorb_growth()?;
        let lengths = Lengths::new(topology, |arc| values[variables.of(arc).index()]);
        let most = (ROWS_A_ROUND / self.forest.destinations.len().max(1)).max(LEAST_ROWS_EACH);
        let found = match topology.regions() {
            None => self.flat_rows(lengths, path_limit, most),
            Some(regions) => self.rows_across(regions, &lengths, path_limit, most),
        };
        found?.into_iter().flatten().for_each(|row| self.add(row));
        self.absorb_growth()?;
        Ok((self.rows.len(), self.revision) != before)
    }

    fn flat_rows(
        &self,
        lengths: Lengths,
        path_limit: Option<f64>,
        most: usize,
    ) -> Result<Vec<Vec<Row>>, Stop> {
        let Problem { topology, budget, .. } = *self.problem;
        let round = Round::new(lengths, self.margin());
        self.forest
            .destinations
            .par_iter()
            .enumerate()
            // Waking a thread costs more than a few small searches.
            .with_min_len(20_000 / topology.arcs().len().max(1) + 1)
            .map_init(
                || Detours::new(self.problem),
                |detours, (id, destination)| {
                    budget.check().map(|()| detours.find(id, destination, &round, path_limit, most))
                },
            )
            .collect()
    }

    fn rows_across(
        &self,
        whole: &Regions,
        lengths: &Lengths,
        path_limit: Option<f64>,
        most: usize,
    ) -> Result<Vec<Vec<Row>>, Stop> {
        let (problem, topology) = (self.problem, self.problem.topology);
        let remaining = self.remaining.iter().map(|(&failed, regions)| (Some(failed), regions));
        let networks: FxHashMap<_, _> = (remaining.chain([(None, whole)]))
            .map(|(failed, regions)| (failed, (regions, range_walks(topology, regions, lengths))))
            .collect();
        let find = |(id, destination): (DestinationId, &Destination)| {
            problem.budget.check()?;
            let (regions, ranges) = &networks[&destination.failed];
            let preference = regions.towards(topology, destination.target);
            let walks = Walks::new(topology, regions, preference, lengths, ranges);
            let (draw, margin) = (self.draw, self.margin());
            let borders = Borders {
                problem,
                id,
                destination,
                regions,
                preference,
                lengths,
                walks,
                draw,
                margin,
            };
            // Whether weights exist is proved only by rows that all weights must meet.
            let counts = |row: &Row| self.others == Others::Longer || !row.is_assumed();
            Ok(borders.find(path_limit).into_iter().filter(counts).take(most).collect())
        };
        self.forest.destinations.par_iter().enumerate().map(find).collect()
    }

    /// Adds a row unless it is known. One that repeats or opposes another may show a tie.
    pub fn add(&mut self, row: Row) {
        self.is_assumed |= row.is_assumed();
        if matches!(row.relation, Relation::Within(_) | Relation::NoShorter) {
            self.rows.push(row);
            return;
        }
        let same = self.comparisons.get(&row.terms).copied();
        let opposite = self.comparisons.get(&row.negated_terms()).copied();
        let is_tied = |id: &RowId| self.rows[*id].relation == Relation::Tied;
        if let Some(tied) = same.iter().chain(&opposite).copied().find(is_tied) {
            if row.relation == Relation::Longer && self.others == Others::Longer {
                self.grow(&row, self.support(tied, 0.0).into());
            }
        } else if row.terms.is_empty() {
            self.grow(&row, Arc::new([]));
        } else if self.others == Others::MayTie {
            if same.is_none() || row.relation == Relation::Tied {
                self.store(row);
            }
        } else if let Some(known) = opposite.or(same.filter(|_| row.relation == Relation::Tied)) {
            if row.relation == Relation::Longer {
                self.grow(&row, self.support(known, 1.0).into());
            }
            let others = self.support_of(&row, if opposite.is_some() { 1.0 } else { -1.0 });
            self.make_tied(known, others.into());
        } else if same.is_none() {
            self.store(row);
        }
    }

    fn store(&mut self, row: Row) {
        self.comparisons.insert(row.terms.clone(), self.rows.len());
        self.rows.push(row);
    }

    /// Puts the other path of a row among its destination's arcs.
    fn grow(&mut self, row: &Row, others: Arc<[FlowId]>) {
        let Some(destination) = row.destination.map(|id| &mut self.forest.destinations[id]) else {
            return;
        };
        if !row.followed().iter().all(|&arc| destination.contains(arc)) {
            destination.tie(&row.shortest, row.followed(), others);
            self.revision += 1;
        }
    }

    fn make_tied(&mut self, row: RowId, others: Arc<[FlowId]>) {
        self.grow(&self.rows[row].clone(), others);
        self.rows[row].relation = Relation::Tied;
        self.revision += 1;
    }

    /// Records that no weights in which `others` hold make these rows' paths differ.
    pub fn force_ties(&mut self, rows: &[RowId], others: &Arc<[FlowId]>) {
        rows.iter().for_each(|&row| self.make_tied(row, others.clone()));
    }

    /// Draws the consequences of new arcs: more ties, and an equality for each new branch.
    fn absorb_growth(&mut self) -> Result<(), Stop> {
        let Problem { topology, budget, .. } = *self.problem;
        if !self.forest.has_grown() {
            return Ok(());
        }
        let mut unequalised = BTreeSet::new();
        let mut circles = false;
        loop {
            budget.check()?;
            let grown = self.forest.lay_out(topology);
            if grown.is_empty() && unequalised.is_empty() {
                break;
            }
            // Once there is a cycle, the plan is in conflict and anything would follow.
            circles = circles || grown.iter().any(|&id| self.forest.destinations[id].circles());
            if grown.is_empty() {
                let rows: Vec<Row> = std::mem::take(&mut unequalised)
                    .into_par_iter()
                    .flat_map_iter(|id| self.branches(id))
                    .collect();
                rows.into_iter().for_each(|row| self.add(row));
            } else if self.others == Others::Longer && !circles && topology.is_flat() {
                tie_crossings(self.problem, &mut self.forest, &grown)?;
            }
            unequalised.extend(grown);
        }
        let may_tie = |row: &&mut Row| row.relation == Relation::Longer && row.across.is_none();
        for row in self.rows.iter_mut().filter(may_tie) {
            if row.destination.is_some_and(|id| {
                row.other.iter().all(|&arc| self.forest.destinations[id].contains(arc))
            }) {
                row.relation = Relation::Tied;
            }
        }
        self.revision += 1;
        Ok(())
    }

    /// An equality for each arc of a destination that is not a first hop.
    fn branches(&self, id: DestinationId) -> Vec<Row> {
        let destination = &self.forest.destinations[id];
        let mut rows = Vec::new();
        for (position, node) in destination.nodes.iter().enumerate() {
            let hops = node.hops.iter().skip(usize::from(position > 0));
            for paths in
                hops.filter_map(|&hop| destination.branch(self.problem.topology, position, hop))
            {
                rows.push(Row::new(self.problem.variables, Relation::Tied, Some(id), paths));
            }
        }
        rows
    }

    /// Flows that are enough to make the sum of a row at least 0 (a positive `sign`), at most 0, or 0.
    pub fn support(&self, row: RowId, sign: f64) -> Vec<FlowId> {
        self.support_of(&self.rows[row], sign)
    }

    fn support_of(&self, row: &Row, sign: f64) -> Vec<FlowId> {
        let sides = [(sign >= 0.0, &row.shortest), (sign <= 0.0, &row.other)];
        let arcs: Vec<ArcId> =
            sides.into_iter().filter(|side| side.0).flat_map(|side| side.1).copied().collect();
        row.destination.map_or_else(Vec::new, |id| {
            self.forest.destinations[id].support(self.problem.plan, &arcs, None)
        })
    }

    /// For each variable, whether an arc of the forest has it.
    pub fn used_variables(&self) -> Vec<bool> {
        // Across areas, a range or another border router can make any cost count.
        let counts_all = self.others == Others::Longer && !self.problem.topology.is_flat();
        let mut used = vec![counts_all; self.problem.variables.len()];
        for arc in self.forest.destinations.iter().flat_map(|destination| destination.arcs()) {
            used[self.problem.variables.of(arc).index()] = true;
        }
        used
    }

    /// Whether these values meet every constraint, found or not. Rows that they violate are kept.
    pub fn accepts(&mut self, values: &[f64]) -> Result<bool, Stop> {
        let meets_known =
            |this: &Self| !this.rows.iter().any(|row| row.is_violated(values, this.margin()));
        if meets_known(self) {
            self.generate(values, self.problem.path_limit())?;
        }
        Ok(meets_known(self))
    }
}
