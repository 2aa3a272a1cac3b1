//! The sure way to integers where no cost is kept: scale, round the free costs, and derive the rest.
//!
//! Scaling widens every margin, so some factor outgrows the rounding errors. Ties must stay exact,
//! so their equations are solved in rationals first, and no denominator is taken from a float.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::budget::Stop;
use super::constraints::Constraints;
use super::rounding::to_values;
use super::rows::Relation;
use super::variables::{Domain, VarId, by_variable};
use crate::network::Cost;

/// A sum of multiples of free variables.
type Combination = BTreeMap<VarId, BigRational>;

/// The variables that the ties determine, each in terms of the free ones.
#[derive(Default)]
struct Elimination {
    derived: BTreeMap<VarId, Combination>,
}

fn add_multiple(sum: &mut Combination, factor: &BigRational, terms: &Combination) {
    for (&variable, coefficient) in terms {
        let entry = sum.entry(variable).or_insert_with(BigRational::zero);
        *entry += factor * coefficient;
        if entry.is_zero() {
            sum.remove(&variable);
        }
    }
}

impl Elimination {
    /// Takes in the equation `terms = 0`.
    fn add(&mut self, terms: &[(VarId, i32)], values: &[f64]) {
        let mut equation = Combination::new();
        for &(variable, factor) in terms {
            let itself = Combination::from([(variable, BigRational::one())]);
            add_multiple(
                &mut equation,
                &BigRational::from_integer(factor.into()),
                self.derived.get(&variable).unwrap_or(&itself),
            );
        }
        // A pivot of ±1 brings no denominator, and a large value has room for the rounding errors.
        let rank = |(variable, coefficient): &(&VarId, &BigRational)| {
            (coefficient.abs().is_one(), values[variable.index()].to_bits())
        };
        let Some((&pivot, coefficient)) = equation.iter().max_by_key(rank) else { return };
        let factor = -coefficient.recip();
        equation.remove(&pivot);
        equation.values_mut().for_each(|coefficient| *coefficient *= &factor);
        for combination in self.derived.values_mut() {
            if let Some(factor) = combination.remove(&pivot) {
                add_multiple(combination, &factor, &equation);
            }
        }
        self.derived.insert(pivot, equation);
    }

    /// For each variable, a step that keeps all derived variables whole.
    fn steps(&self, variables: usize) -> Vec<BigInt> {
        let mut steps = vec![BigInt::one(); variables];
        for (variable, coefficient) in self.derived.values().flatten() {
            steps[variable.index()] = steps[variable.index()].lcm(coefficient.denom());
        }
        steps
    }

    /// The integers near `factor · values` that keep every tie, unless one is out of any range.
    fn round(&self, values: &[f64], steps: &[BigInt], factor: f64) -> Option<Vec<Cost>> {
        let nearest = |(value, step): (&f64, &BigInt)| {
            step.to_f64().map(|step| ((factor * value / step).round() * step) as Cost)
        };
        let mut costs: Vec<Cost> = values.iter().zip(steps).map(nearest).collect::<Option<_>>()?;
        for (variable, combination) in &self.derived {
            let sum: BigRational = combination
                .iter()
                .map(|(free, coefficient)| coefficient * BigInt::from(costs[free.index()]))
                .sum();
            costs[variable.index()] = sum.to_integer().to_u32()?;
        }
        Some(costs)
    }
}

/// The first multiple of a real solution that rounds to valid weights within the domains.
pub fn scale(
    constraints: &mut Constraints<'_>,
    values: &[f64],
    domains: &[Domain],
) -> Result<Option<Vec<Cost>>, Stop> {
    if by_variable(domains)
        .any(|(variable, _)| constraints.problem.variables.kept(variable).is_some())
    {
        return Ok(None);
    }
    let mut elimination = Elimination::default();
    for row in constraints.rows.iter().filter(|row| row.relation == Relation::Tied) {
        constraints.problem.budget.check()?;
        elimination.add(&row.terms, values);
    }
    let steps = elimination.steps(values.len());
    let room = values
        .iter()
        .zip(domains)
        .map(|(value, domain)| f64::from(domain.high) / value)
        .fold(f64::INFINITY, f64::min);
    // Rounding errors fall differently at each factor, so many close ones find a smaller that works.
    let factors = std::iter::successors(Some(1.0), |&factor: &f64| {
        Some(((factor * 16.0 * 1.02).floor() + 1.0) / 16.0)
    });
    for factor in factors.take_while(|&factor| factor <= room) {
        if let Some(costs) = elimination.round(values, &steps, factor)
            && costs.iter().zip(domains).all(|(&cost, domain)| domain.allows(cost))
            && constraints.accepts(&to_values(&costs))?
        {
            return Ok(Some(costs));
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_equation_with_no_unit_pivot_is_kept_exactly() {
        let ids: Vec<VarId> = by_variable(0..2).map(|entry| entry.0).collect();
        let values = [1.5, 1.0];
        let mut elimination = Elimination::default();
        elimination.add(&[(ids[0], 2), (ids[1], -3)], &values);
        assert_eq!(elimination.round(&values, &elimination.steps(2), 1.0), Some(vec![3, 2]));
    }
}
