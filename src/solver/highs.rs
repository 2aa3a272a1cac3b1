//! The wrapper around HiGHS, and the only unsafe code of the project.
//!
//! The `highs` crate owns the handle and sets options. Deleting rows, dual rays and interrupts are
//! only in the C interface.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::null_mut;

use highs_sys as sys;
use sys::HighsInt;

use super::budget::{Budget, Stop};

/// HiGHS's number for Devex pricing.
const DEVEX: i32 = 1;

/// The position of a column.
pub type Column = usize;

/// `lower ≤ Σ coefficient · column ≤ upper`, with no column named twice.
pub struct LinearRow {
    pub entries: Vec<(Column, f64)>,
    pub lower: f64,
    pub upper: f64,
}

impl LinearRow {
    pub fn at_least(entries: Vec<(Column, f64)>, lower: f64) -> Self {
        Self { entries, lower, upper: f64::INFINITY }
    }

    pub fn at_most(entries: Vec<(Column, f64)>, upper: f64) -> Self {
        Self { entries, lower: f64::NEG_INFINITY, upper }
    }
}

/// A column with its price in the objective, its bounds, and its entries in existing rows.
#[derive(Default)]
pub struct LinearColumn {
    pub price: f64,
    pub lower: f64,
    pub upper: f64,
    pub entries: Vec<(usize, f64)>,
}

impl LinearColumn {
    pub fn new(price: f64, lower: f64, upper: f64) -> Self {
        Self { price, lower, upper, entries: Vec::new() }
    }
}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ended {
    Optimal,
    Infeasible,
    /// An integer program used up its nodes.
    OutOfNodes,
}

/// The values of an optimal solution.
pub struct Point {
    pub columns: Vec<f64>,
    pub rows: Vec<f64>,
    pub row_duals: Vec<f64>,
}

/// A minimising program that stays warm from one run to the next.
pub struct Highs<'a> {
    model: highs::Model,
    budget: &'a Budget,
    integer: bool,
    /// The budget's count of pivots at which runs stop.
    pub last_pivot: Option<u64>,
}

unsafe extern "C" fn interrupt(
    _kind: c_int,
    _message: *const c_char,
    _state: *const sys::HighsCallbackDataOut,
    reply: *mut sys::HighsCallbackDataIn,
    budget: *mut c_void,
) {
    // SAFETY: `budget` is the reference that `Highs` holds for as long as the model lives, and
    // `reply` is null or HiGHS's own, which nothing else touches during this call.
    if let (Some(budget), Some(reply)) =
        unsafe { (budget.cast::<Budget>().as_ref(), reply.as_mut()) }
    {
        reply.user_interrupt = budget.check().is_err().into();
    }
}

fn succeeded(call: &str, status: HighsInt) -> Result<(), Stop> {
    if status == sys::STATUS_ERROR {
        Err(Stop::Failed(format!("HiGHS refused to {call}")))
    } else {
        Ok(())
    }
}

fn int(value: usize) -> Result<HighsInt, Stop> {
    value
        .try_into()
        .map_err(|_| Stop::Failed(format!("{value} entries are more than HiGHS can index")))
}

/// Sparse vectors, one after the other, as HiGHS takes them.
#[derive(Default)]
struct Packed {
    starts: Vec<HighsInt>,
    indices: Vec<HighsInt>,
    values: Vec<f64>,
}

fn pack<'a>(vectors: impl Iterator<Item = &'a Vec<(usize, f64)>>) -> Result<Packed, Stop> {
    let mut packed = Packed::default();
    for vector in vectors {
        packed.starts.push(int(packed.indices.len())?);
        for &(index, value) in vector {
            packed.indices.push(int(index)?);
            packed.values.push(value);
        }
    }
    Ok(packed)
}

// SAFETY, for every call below: the handle is live while `self.model` is, each array is as long as
// the count passed with it or as the model's rows or columns, and HiGHS checks every index.
impl<'a> Highs<'a> {
    pub fn new(budget: &'a Budget) -> Result<Self, Stop> {
        let model = highs::Model::try_new(highs::RowProblem::default())
            .map_err(|status| Stop::Failed(format!("HiGHS did not start: {status:?}")))?;
        let mut this = Self { model, budget, integer: false, last_pivot: None };
        // One thread gives the same pivots on every machine.
        this.option("threads", 1)?;
        // Presolve would cost the warm basis and the dual ray.
        this.option("presolve", "off")?;
        // Steepest-edge weights are rebuilt after each new row, which costs more than they save.
        this.option("simplex_dual_edge_weight_strategy", DEVEX)?;
        // The entries are nearly all ±1.
        this.option("simplex_scale_strategy", 0)?;
        let (handle, data) = (this.handle(), std::ptr::from_ref(budget).cast_mut().cast());
        succeeded("take a callback", unsafe {
            sys::Highs_setCallback(handle, Some(interrupt), data)
        })?;
        for kind in [
            sys::kHighsCallbackSimplexInterrupt,
            sys::kHighsCallbackIpmInterrupt,
            sys::kHighsCallbackMipInterrupt,
        ] {
            succeeded("start a callback", unsafe { sys::Highs_startCallback(handle, kind) })?;
        }
        Ok(this)
    }

    fn handle(&mut self) -> *mut c_void {
        self.model.as_mut_ptr()
    }

    pub fn option(&mut self, name: &str, value: impl highs::HighsOptionValue) -> Result<(), Stop> {
        self.model
            .try_set_option(name, value)
            .map_err(|_| Stop::Failed(format!("HiGHS refused the option {name}")))
    }

    pub fn column_count(&self) -> usize {
        self.model.num_cols()
    }

    /// Adds columns, and gives the position of the first.
    pub fn add_columns(&mut self, columns: &[LinearColumn]) -> Result<Column, Stop> {
        let first = self.column_count();
        let field = |pick: fn(&LinearColumn) -> f64| columns.iter().map(pick).collect::<Vec<_>>();
        let (prices, lower, upper) = (field(|c| c.price), field(|c| c.lower), field(|c| c.upper));
        let Packed { starts, indices, values } =
            pack(columns.iter().map(|column| &column.entries))?;
        let (count, entries) = (int(columns.len())?, int(indices.len())?);
        succeeded("add columns", unsafe {
            sys::Highs_addCols(
                self.handle(),
                count,
                prices.as_ptr(),
                lower.as_ptr(),
                upper.as_ptr(),
                entries,
                starts.as_ptr(),
                indices.as_ptr(),
                values.as_ptr(),
            )
        })?;
        Ok(first)
    }

    pub fn add_rows(&mut self, rows: &[LinearRow]) -> Result<(), Stop> {
        let (lower, upper): (Vec<f64>, Vec<f64>) =
            rows.iter().map(|row| (row.lower, row.upper)).unzip();
        let Packed { starts, indices, values } = pack(rows.iter().map(|row| &row.entries))?;
        let (count, entries) = (int(rows.len())?, int(indices.len())?);
        succeeded("add rows", unsafe {
            sys::Highs_addRows(
                self.handle(),
                count,
                lower.as_ptr(),
                upper.as_ptr(),
                entries,
                starts.as_ptr(),
                indices.as_ptr(),
                values.as_ptr(),
            )
        })
    }

    /// Deletes rows, given in rising order. The others keep their order.
    pub fn delete_rows(&mut self, rows: &[usize]) -> Result<(), Stop> {
        let set: Vec<HighsInt> = rows.iter().map(|&row| int(row)).collect::<Result<_, _>>()?;
        succeeded("delete rows", unsafe {
            sys::Highs_deleteRowsBySet(self.handle(), int(set.len())?, set.as_ptr())
        })
    }

    pub fn set_row_bounds(&mut self, row: usize, lower: f64, upper: f64) -> Result<(), Stop> {
        succeeded("bound a row", unsafe {
            sys::Highs_changeRowBounds(self.handle(), int(row)?, lower, upper)
        })
    }

    pub fn set_bounds(&mut self, column: Column, lower: f64, upper: f64) -> Result<(), Stop> {
        succeeded("bound a column", unsafe {
            sys::Highs_changeColBounds(self.handle(), int(column)?, lower, upper)
        })
    }

    pub fn set_price(&mut self, column: Column, price: f64) -> Result<(), Stop> {
        succeeded("price a column", unsafe {
            sys::Highs_changeColCost(self.handle(), int(column)?, price)
        })
    }

    /// Makes these columns integers. `nodes` bounds the search by work, so that it is repeatable.
    pub fn make_integer(
        &mut self,
        columns: impl Iterator<Item = Column>,
        nodes: Option<i32>,
    ) -> Result<(), Stop> {
        self.integer = true;
        self.option("presolve", "on")?;
        self.option("simplex_scale_strategy", 2)?;
        self.option("mip_rel_gap", 0.0)?;
        // A switch that is off by the default 1e-6 would let a 24-bit cost move unseen.
        self.option("mip_feasibility_tolerance", 1e-8)?;
        self.option("mip_max_nodes", nodes.unwrap_or(i32::MAX))?;
        let mut kinds = vec![sys::VAR_TYPE_CONTINUOUS; self.column_count()];
        columns.for_each(|column| kinds[column] = sys::VAR_TYPE_INTEGER);
        succeeded("take integers", unsafe {
            sys::Highs_changeColsIntegralityByRange(
                self.handle(),
                0,
                int(kinds.len())? - 1,
                kinds.as_ptr(),
            )
        })
    }

    pub fn run(&mut self) -> Result<Ended, Stop> {
        // A warm basis can be too ill-conditioned to finish from, so the second try is cold.
        let mut status = sys::MODEL_STATUS_NOTSET;
        for _ in 0..2 {
            self.budget.check()?;
            if let Some(left) = self.budget.time_left().filter(|_| self.integer) {
                // Parts of the integer search never call back.
                self.option("time_limit", left.as_secs_f64())?;
            }
            let pivots = self.last_pivot.map(|last| last.saturating_sub(self.budget.pivots()));
            self.option(
                "simplex_iteration_limit",
                pivots.and_then(|left| left.try_into().ok()).unwrap_or(i32::MAX),
            )?;
            let handle = self.handle();
            unsafe { sys::Highs_run(handle) };
            self.budget.spend(self.whole_info(c"simplex_iteration_count").max(0) as u64);
            status = unsafe { sys::Highs_getModelStatus(handle) };
            match status {
                sys::MODEL_STATUS_OPTIMAL | sys::MODEL_STATUS_MODEL_EMPTY => {
                    return Ok(Ended::Optimal);
                }
                // No program here is unbounded.
                sys::MODEL_STATUS_INFEASIBLE | sys::MODEL_STATUS_UNBOUNDED_OR_INFEASIBLE => {
                    return Ok(Ended::Infeasible);
                }
                sys::MODEL_STATUS_REACHED_SOLUTION_LIMIT => return Ok(Ended::OutOfNodes),
                sys::MODEL_STATUS_REACHED_TIME_LIMIT => return Err(Stop::TimedOut),
                sys::MODEL_STATUS_REACHED_ITERATION_LIMIT => return Err(Stop::OutOfPivots),
                _ => self.budget.check()?,
            }
            succeeded("start again", unsafe { sys::Highs_clearSolver(handle) })?;
        }
        Err(Stop::Failed(format!("HiGHS ended with model status {status}")))
    }

    fn whole_info(&self, name: &CStr) -> HighsInt {
        let mut value = 0;
        unsafe { sys::Highs_getIntInfoValue(self.model.as_ptr(), name.as_ptr(), &raw mut value) };
        value
    }

    /// The last solution, if it is feasible.
    pub fn point(&self) -> Option<Point> {
        let (columns, rows) = (self.column_count(), self.model.num_rows());
        let mut point = Point {
            columns: vec![0.0; columns],
            rows: vec![0.0; rows],
            row_duals: vec![0.0; rows],
        };
        if columns == 0 {
            return Some(point);
        }
        let wanted = if self.integer {
            sys::SOLUTION_STATUS_FEASIBLE
        } else {
            sys::SOLUTION_STATUS_INFEASIBLE
        };
        if self.whole_info(c"primal_solution_status") < wanted {
            return None;
        }
        let duals = if self.integer { null_mut() } else { point.row_duals.as_mut_ptr() };
        unsafe {
            sys::Highs_getSolution(
                self.model.as_ptr(),
                point.columns.as_mut_ptr(),
                null_mut(),
                point.rows.as_mut_ptr(),
                duals,
            )
        };
        Some(point)
    }

    /// No solution of the integer program is below this.
    pub fn dual_bound(&self) -> f64 {
        let mut value = f64::NEG_INFINITY;
        let status = unsafe {
            sys::Highs_getDoubleInfoValue(
                self.model.as_ptr(),
                c"mip_dual_bound".as_ptr(),
                &raw mut value,
            )
        };
        if status == sys::STATUS_OK && value.is_finite() { value } else { f64::NEG_INFINITY }
    }

    /// After an infeasible run: a multiplier for each row that adds them up to a contradiction.
    pub fn dual_ray(&mut self) -> Option<Vec<f64>> {
        let (mut found, mut ray) = (0, vec![0.0; self.model.num_rows()]);
        let status =
            unsafe { sys::Highs_getDualRay(self.handle(), &raw mut found, ray.as_mut_ptr()) };
        (status != sys::STATUS_ERROR && found != 0).then_some(ray)
    }
}
