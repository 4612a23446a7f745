//! Solves with iterative refinement, eight right-hand sides at a time.

use super::Factor;
use crate::arena::Buffer;
use crate::counters::Work;
use crate::dense::lanes::{self, Lanes, WIDTH};
use crate::dense::{passes, vector};
use crate::threads::stripes;
use crate::{Columns, ColumnsMut, Result, Stage};
use arrayvec::ArrayVec;

/// Settings for [`Factor::solve_with`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SolveOptions {
    /// Refinement stops at this relative residual, or where rounding allows no better. The default
    /// is 0, for full accuracy.
    pub tolerance: f64,
    /// The most refinement steps. The default is 60; with 0 the factor acts as a preconditioner.
    pub max_refinements: usize,
}

impl Default for SolveOptions {
    fn default() -> Self {
        Self { tolerance: 0.0, max_refinements: 60 }
    }
}

/// How a solve went, for its worst right-hand side.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SolveReport {
    /// `‖b − Ax‖ / ‖b‖`, computed from the sparse matrix.
    pub residual: f64,
    /// The refinement steps after the first solve.
    pub refinements: usize,
    /// Whether the residual reached the tolerance or the level of rounding.
    pub converged: bool,
}

/// A backward error that another step would not lower.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A backward error that counts as converged once it stops falling.
const ACCEPTABLE: f64 = 1e-13;

impl Factor {
    /// Solves `A·x = b` to full accuracy, for one right-hand side or many. Only the first call
    /// allocates.
    pub fn solve<'a>(
        &self,
        b: impl Into<Columns<'a>>,
        x: impl Into<ColumnsMut<'a>>,
    ) -> Result<SolveReport> {
        let report = self.solve_with(b, x, &SolveOptions::default())?;
        ensure!(
            report.converged,
            NoConvergence,
            "refinement stalled at a relative residual of {:.1e}; the matrix is too ill-conditioned",
            report.residual
        );
        Ok(report)
    }

    /// As [`solve`](Self::solve), but a missed tolerance is only reported.
    pub fn solve_with<'a>(
        &self,
        b: impl Into<Columns<'a>>,
        x: impl Into<ColumnsMut<'a>>,
        options: &SolveOptions,
    ) -> Result<SolveReport> {
        let (b, mut x, n) = (b.into(), x.into(), self.size());
        b.check("the right-hand side", n, &x)?;
        super::check_tolerance(options.tolerance)?;
        let zero = self.inertia.zero;
        ensure!(
            zero == 0,
            Singular,
            "the matrix is singular: {zero} of its pivots are zero to working precision"
        );

        let (pool, block) =
            (self.analysis.context().pool(), || Buffer::zeros(self.analysis.arena(), n));
        let create = || Ok([block()?, block()?, block()?, self.workspace()?]);
        self.scratch.with(create, |[given, solution, residual, work]| {
            let mut worst = SolveReport { residual: 0.0, refinements: 0, converged: true };
            for first in (0..b.count()).step_by(WIDTH) {
                let count = WIDTH.min(b.count() - first);
                let columns: [_; WIDTH] =
                    core::array::from_fn(|lane| b.column(first + lane.min(count - 1)));
                let mut units = [0.0; WIDTH];
                pool.for_rows(n).each(units.iter_mut().zip(&columns[..count]), |(unit, column)| {
                    *unit = vector::normaliser(vector::max_abs(column));
                });
                let units = Lanes::from_fn(|lane| units[lane.min(count - 1)]);
                let [squares] = passes::change(pool, [given], |rows, [given]| {
                    let columns = columns.map(|column| &column[rows.clone()]);
                    [lanes::sum_rows(rows.len(), |row| {
                        given[row] = Lanes::from_fn(|lane| columns[lane][row] * units[lane]);
                        given[row].squared()
                    })]
                });
                let fraction = first as f64 / b.count() as f64;
                let report =
                    self.refine((given, squares), solution, [residual, work], options, fraction)?;
                let mut columns: ArrayVec<_, WIDTH> = x.columns_from(first).take(count).collect();
                let parts = stripes(n).map(|rows| {
                    let parts =
                        columns.iter_mut().filter_map(|column| column.split_off_mut(..rows.len()));
                    (parts.collect::<ArrayVec<_, WIDTH>>(), &solution[rows])
                });
                pool.for_rows(n).try_each(parts, |(parts, solution)| {
                    for (lane, part) in parts.into_iter().enumerate() {
                        let inverse = 1.0 / units[lane];
                        part.iter_mut().zip(solution).for_each(|(x, row)| *x = row[lane] * inverse);
                        ensure!(
                            vector::max_abs(part).is_finite(),
                            InvalidInput,
                            "the solution overflows"
                        );
                    }
                    Ok(())
                })?;
                worst.residual = worst.residual.max(report.residual);
                worst.refinements = worst.refinements.max(report.refinements);
                worst.converged &= report.converged;
            }
            Ok(worst)
        })
    }

    fn refine(
        &self,
        (b, b_squares): (&[Lanes], Lanes),
        x: &mut [Lanes],
        [residual, work]: [&mut [Lanes]; 2],
        options: &SolveOptions,
        fraction: f64,
    ) -> Result<SolveReport> {
        let (mut best, mut stalls) = (f64::INFINITY, 0);
        self.solve_block(Some(b), x, work);
        let mut refinements = 0;
        loop {
            self.analysis.context().report(Stage::Solving, fraction)?;
            let [squares, backward] = self.measure(b, x, residual);
            ensure!(
                squares.iter().all(|square| square.is_finite()),
                InvalidInput,
                "the solution overflows"
            );
            let relative = Lanes::from_fn(|lane| root_of_ratio(squares[lane], b_squares[lane]));
            let open = (0..WIDTH).filter(|&lane| relative[lane] > options.tolerance);
            let error = open.map(|lane| backward[lane]).fold(0.0, f64::max);
            stalls = if error < 0.8 * best { 0 } else { stalls + 1 };
            best = best.min(error);
            let patience = if error <= ACCEPTABLE { 1 } else { 3 };
            if error <= ROUNDING || stalls >= patience || refinements == options.max_refinements {
                let residual = vector::max_abs(&*relative);
                // A tiny backward error means nothing if the residual is as large as the data.
                let converged = error <= ACCEPTABLE && residual <= options.tolerance.max(1e-2);
                return Ok(SolveReport { residual, refinements, converged });
            }
            self.solve_block(None, residual, work);
            self.analysis
                .context()
                .pool()
                .each_stripe(x, |first, x| passes::add_to(x, &residual[first..]));
            refinements += 1;
        }
    }

    /// Computes `b − Ax`, and returns its squared norms and the backward errors in the
    /// equilibrated system, whose matrix has a norm of order one.
    fn measure(&self, b: &[Lanes], x: &[Lanes], residual: &mut [Lanes]) -> [Lanes; 2] {
        // Dividing by a typical scale keeps the squares in range, whatever the units.
        let (pool, unit) = (self.analysis.context().pool(), 1.0 / self.sweeps.scale[0]);
        let [squares, scaled, size] = passes::change(pool, [residual], |rows, [residual]| {
            self.analysis.pencil.multiply_rows(self.shift, x, rows.start, residual);
            let (n, b, x, scale) =
                (rows.len(), &b[rows.clone()], &x[rows.clone()], &self.sweeps.scale[rows]);
            let squares = lanes::sum_rows(n, |row| {
                residual[row] = Lanes::from_fn(|lane| b[row][lane] - residual[row][lane]);
                residual[row].squared()
            });
            let scaled =
                lanes::sum_rows(n, |row| residual[row].scaled(scale[row] * unit).squared());
            [squares, scaled, lanes::sum_rows(n, |row| x[row].scaled(unit / scale[row]).squared())]
        });
        [squares, Lanes::from_fn(|lane| root_of_ratio(scaled[lane], size[lane]))]
    }

    /// Scratch for [`solve_block`](Self::solve_block).
    pub(crate) fn workspace(&self) -> Result<Buffer<Lanes>> {
        Buffer::zeros(self.analysis.arena(), self.workspace_len())
    }

    /// At least the number of unknowns.
    pub(crate) fn workspace_len(&self) -> usize {
        self.sweeps.work_len()
    }

    /// `X = F⁻¹B` for this factor F, without refinement. Without `b`, it works in place.
    pub(crate) fn solve_block(&self, b: Option<&[Lanes]>, x: &mut [Lanes], work: &mut [Lanes]) {
        let pool = self.analysis.context().pool();
        self.analysis.context().count(Work::BlockSolve);
        self.sweeps.forward(pool, b.unwrap_or(x), work);
        self.sweeps.backward(pool, work, x);
    }
}

/// `√(a/b)`, and zero for a zero `a`.
fn root_of_ratio(a: f64, b: f64) -> f64 {
    if a == 0.0 { 0.0 } else { libm::sqrt(a / b) }
}
