//! The whole-number moves that keep every tie, made as short as they can cheaply be.

use super::budget::Stop;
use super::constraints::Constraints;
use super::rows::Relation;
use super::variables::{Domain, VarId};

/// No move changes a cost by more than this, so that no sum of products overflows.
const LARGEST_ENTRY: i64 = 1 << 12;
/// The entries that may be looked at.
const EFFORT: usize = 400_000_000;

/// An amount for each of some variables, sorted by their positions.
pub type Move = Vec<(usize, i64)>;

pub fn norm(step: &Move) -> i64 {
    step.iter().map(|entry| entry.1 * entry.1).sum()
}

pub fn dot(step: &Move, dense: &[i64]) -> i64 {
    step.iter().map(|&(variable, amount)| amount * dense[variable]).sum()
}

/// The whole number nearest to a fraction.
pub fn quotient(above: i64, below: i64) -> i64 {
    (above as f64 / below as f64).round() as i64
}

/// Adds up the amounts of each position, and leaves out those that cancel.
fn merged(mut entries: Vec<(usize, i64)>) -> Vec<(usize, i64)> {
    entries.sort_by_key(|entry| entry.0);
    let sums = entries.chunk_by(|a, b| a.0 == b.0);
    let sums = sums.map(|same| (same[0].0, same.iter().map(|entry| entry.1).sum()));
    sums.filter(|sum| sum.1 != 0).collect()
}

struct Basis {
    moves: Vec<Move>,
    /// For each variable, at least the moves that have it.
    holders: Vec<Vec<usize>>,
    /// All zeros between uses.
    dense: Vec<i64>,
    work: usize,
}

impl Basis {
    /// The moves that are not at right angles to a vector, each with the product of the two.
    fn products(&mut self, vector: &Move) -> Vec<(usize, i64)> {
        let holders = vector.iter().flat_map(|entry| &self.holders[entry.0]);
        let mut near: Vec<usize> = holders.copied().collect();
        self.work += 4 * near.len();
        near.sort_unstable();
        near.dedup();
        self.work += near.iter().map(|&it| self.moves[it].len()).sum::<usize>();
        vector.iter().for_each(|&(variable, amount)| self.dense[variable] = amount);
        let products = near.into_iter().map(|it| (it, dot(&self.moves[it], &self.dense)));
        let products = products.filter(|product| product.1 != 0).collect();
        vector.iter().for_each(|entry| self.dense[entry.0] = 0);
        products
    }

    /// Takes a multiple of another move from one. It fails where that is too large, or the effort is spent.
    fn subtract(&mut self, from: usize, times: i64, other: usize) -> Option<()> {
        let mut sum = std::mem::take(&mut self.moves[from]);
        for &(variable, amount) in &self.moves[other] {
            if !self.holders[variable].contains(&from) {
                self.holders[variable].push(from);
            }
            self.work += 8 + self.holders[variable].len() / 4;
            sum.push((variable, amount.checked_mul(-times)?));
        }
        self.moves[from] = merged(sum);
        let fits = self.moves[from].iter().all(|entry| entry.1.abs() <= LARGEST_ENTRY);
        (fits && self.work < EFFORT).then_some(())
    }

    /// Euclid's algorithm leaves one move that breaks the tie, and that one goes.
    fn keep(&mut self, tie: &Move) -> Option<()> {
        let mut breaking = self.products(tie);
        while breaking.len() > 1 {
            breaking.sort_by_cached_key(|&(it, product)| (product.abs(), norm(&self.moves[it])));
            let (pivot, least) = breaking[0];
            for (other, product) in &mut breaking[1..] {
                let times = quotient(*product, least);
                self.subtract(*other, times, pivot)?;
                *product -= times * least;
            }
            breaking.retain(|entry| entry.1 != 0);
        }
        breaking.iter().for_each(|entry| self.moves[entry.0].clear());
        (self.work < EFFORT).then_some(())
    }

    /// Takes each move from the others that this shortens, until none does.
    fn shorten(&mut self) -> Option<()> {
        let mut has_gained = true;
        while std::mem::take(&mut has_gained) {
            self.holders.iter_mut().for_each(Vec::clear);
            for (position, step) in self.moves.iter().enumerate() {
                step.iter().for_each(|entry| self.holders[entry.0].push(position));
            }
            for position in 0..self.moves.len() {
                let step = self.moves[position].clone();
                for (other, product) in self.products(&step) {
                    if other != position && 2 * product.abs() > norm(&step) {
                        self.subtract(other, quotient(product, norm(&step)), position)?;
                        has_gained = true;
                    }
                }
            }
        }
        Some(())
    }
}

/// Moves whose sums are all that keep the ties and the fixed costs.
pub struct Lattice {
    /// The longest comes first.
    pub moves: Vec<Move>,
    /// For each variable, the moves that change it, and by how much.
    holders: Vec<Vec<(usize, i64)>>,
}

impl Lattice {
    /// There is none where the moves take too long to find.
    pub fn new(constraints: &Constraints<'_>, domains: &[Domain]) -> Result<Option<Self>, Stop> {
        let unit = |(variable, domain): (usize, &Domain)| {
            Vec::from_iter((domain.low < domain.high).then_some((variable, 1)))
        };
        let mut basis = Basis {
            moves: domains.iter().enumerate().map(unit).collect(),
            holders: (0..domains.len()).map(|variable| vec![variable]).collect(),
            dense: vec![0; domains.len()],
            work: 0,
        };
        let mut ties: Vec<_> =
            constraints.rows.iter().filter(|row| row.relation == Relation::Tied).collect();
        ties.sort_by_key(|row| row.terms.len());
        for row in ties {
            constraints.problem.budget.check()?;
            let tie = row.terms.iter().map(|&(variable, factor)| (variable.index(), factor.into()));
            if basis.keep(&tie.collect()).is_none() {
                return Ok(None);
            }
        }
        let Some(()) = basis.shorten() else { return Ok(None) };
        let (mut moves, mut holders) = (basis.moves, vec![Vec::new(); domains.len()]);
        moves.retain(|step| !step.is_empty());
        moves.sort_by_cached_key(|step| -norm(step));
        for (position, step) in moves.iter().enumerate() {
            step.iter().for_each(|&(variable, by)| holders[variable].push((position, by)));
        }
        Ok(Some(Self { moves, holders }))
    }

    /// The moves that change a sum of variables, and by how much.
    pub fn effects(&self, terms: &[(VarId, i32)]) -> Vec<(usize, i64)> {
        let shares = terms.iter().flat_map(|&(variable, factor)| {
            let holders = self.holders[variable.index()].iter();
            holders.map(move |&(step, by)| (step, i64::from(factor) * by))
        });
        merged(shares.collect())
    }
}
