//! Solves with iterative refinement, for up to 32 right-hand sides at a time.

use super::Factor;
use super::sweeps::MOST_BLOCKS;
use crate::arena::Buffer;
use crate::counters::Work;
use crate::dense::lanes::{self, Lanes, WIDTH};
use crate::dense::{passes, vector};
use crate::threads::{ThreadPool, stripes};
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

/// A sweep takes one more block if its scratch is below this share of the factor. Reading L is then
/// most of a sweep's time.
const FACTOR_PER_SCRATCH: usize = 10;
/// A backward error that another step would not lower.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// One below this is worth no patience.
const NEAR_ROUNDING: f64 = 16.0 * ROUNDING;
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

        let pool = self.analysis.context().pool();
        self.scratch.with(
            || self.scratch_for(b.count()),
            |[given, solution, residual, work]| {
                let mut worst = SolveReport { residual: 0.0, refinements: 0, converged: true };
                for first in (0..b.count()).step_by(given.len() / n * WIDTH) {
                    let starts = (first..b.count()).step_by(WIDTH);
                    let blocks = starts.clone().zip(given.chunks_mut(n));
                    let (units, squares): (PerBlock, PerBlock) =
                        blocks.map(|(first, given)| load(pool, &b, first, given)).unzip();
                    let len = units.len() * n;
                    let report = self.refine(
                        (&given[..len], &squares),
                        &mut solution[..len],
                        [&mut residual[..len], work],
                        options,
                        first as f64 / b.count() as f64,
                    )?;
                    for ((first, solution), units) in starts.zip(solution.chunks(n)).zip(units) {
                        unload(pool, solution, units, x.columns_from(first).take(WIDTH).collect())?;
                    }
                    worst.residual = worst.residual.max(report.residual);
                    worst.refinements = worst.refinements.max(report.refinements);
                    worst.converged &= report.converged;
                }
                Ok(worst)
            },
        )
    }

    /// B, X, the residual and the work vectors, for as many of these right-hand sides as pay.
    fn scratch_for(&self, count: usize) -> Result<[Buffer<Lanes>; 4]> {
        let lens = [self.size(), self.size(), self.size(), self.workspace_len()];
        let bytes = size_of::<Lanes>() * lens.iter().sum::<usize>();
        let paying = 1 + self.bytes() / (FACTOR_PER_SCRATCH * bytes);
        let blocks = paying.min(count.div_ceil(WIDTH)).clamp(1, MOST_BLOCKS);
        let [b, x, residual, work] =
            lens.map(|len| Buffer::zeros(self.analysis.arena(), blocks * len));
        Ok([b?, x?, residual?, work?])
    }

    /// Each block is refined for as long as it would be alone.
    fn refine(
        &self,
        (b, b_squares): (&[Lanes], &[Lanes]),
        x: &mut [Lanes],
        [residual, work]: [&mut [Lanes]; 2],
        options: &SolveOptions,
        fraction: f64,
    ) -> Result<SolveReport> {
        let (context, n) = (self.analysis.context(), self.size());
        let mut worst = SolveReport { residual: 0.0, refinements: 0, converged: true };
        self.solve_block(Some(b), x, work);
        let blocks = b.chunks(n).zip(b_squares).zip(x.chunks_mut(n));
        let mut open: ArrayVec<_, MOST_BLOCKS> = blocks
            .map(|((b, &b_squares), x)| Refinement {
                b,
                b_squares,
                x,
                best: f64::INFINITY,
                stalls: 0,
            })
            .collect();
        loop {
            context.report(Stage::Solving, fraction)?;
            let mut at = 0;
            while let Some(block) = open.get_mut(at) {
                let measured = self.measure(block.b, block.x, &mut residual[at * n..][..n]);
                let is_last = worst.refinements == options.max_refinements;
                let Some((size, converged)) = block.judge(measured, options.tolerance, is_last)?
                else {
                    at += 1;
                    continue;
                };
                worst.residual = worst.residual.max(size);
                worst.converged &= converged;
                open.remove(at);
            }
            if open.is_empty() {
                return Ok(worst);
            }
            self.solve_block(None, &mut residual[..open.len() * n], work);
            for (block, step) in open.iter_mut().zip(residual.chunks(n)) {
                context.pool().each_stripe(block.x, |first, x| passes::add_to(x, &step[first..]));
            }
            worst.refinements += 1;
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

    /// `X = F⁻¹B` for this factor F, without refinement, and for one block or several. Without `b`, it
    /// works in place.
    pub(crate) fn solve_block(&self, b: Option<&[Lanes]>, x: &mut [Lanes], work: &mut [Lanes]) {
        let pool = self.analysis.context().pool();
        x.chunks(self.size()).for_each(|_| self.analysis.context().count(Work::BlockSolve));
        self.sweeps.forward(pool, b.unwrap_or(x), work);
        self.sweeps.backward(pool, work, x);
    }
}

type PerBlock = ArrayVec<Lanes, MOST_BLOCKS>;

/// A block whose solution is still being refined.
struct Refinement<'a> {
    b: &'a [Lanes],
    b_squares: Lanes,
    x: &'a mut [Lanes],
    best: f64,
    stalls: usize,
}

impl Refinement<'_> {
    /// If it is time to stop, returns the relative residual and whether that counts as converged.
    fn judge(
        &mut self,
        [squares, backward]: [Lanes; 2],
        tolerance: f64,
        is_last: bool,
    ) -> Result<Option<(f64, bool)>> {
        ensure!(
            squares.iter().all(|square| square.is_finite()),
            InvalidInput,
            "the solution overflows"
        );
        let relative = Lanes::from_fn(|lane| root_of_ratio(squares[lane], self.b_squares[lane]));
        let open = (0..WIDTH).filter(|&lane| relative[lane] > tolerance);
        let error = open.map(|lane| backward[lane]).fold(0.0, f64::max);
        self.stalls = if error < 0.8 * self.best { 0 } else { self.stalls + 1 };
        self.best = self.best.min(error);
        // An inexact factor may gain nothing in one step, and much in the next.
        let patience = if error <= NEAR_ROUNDING { 1 } else { 3 };
        let residual = vector::max_abs(&*relative);
        // A tiny backward error means nothing if the residual is as large as the data.
        let converged = error <= ACCEPTABLE && residual <= tolerance.max(1e-2);
        Ok((error <= ROUNDING || self.stalls >= patience || is_last)
            .then_some((residual, converged)))
    }
}

/// Fills a block with the columns from `first` on, scaled to about one. Returns these units, and
/// the squared norms.
fn load(pool: &ThreadPool, b: &Columns, first: usize, given: &mut [Lanes]) -> (Lanes, Lanes) {
    let count = WIDTH.min(b.count() - first);
    let columns: [_; WIDTH] = core::array::from_fn(|lane| b.column(first + lane.min(count - 1)));
    let mut units = [0.0; WIDTH];
    pool.for_rows(given.len()).each(units.iter_mut().zip(&columns[..count]), |(unit, column)| {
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
    (units, squares)
}

fn unload(
    pool: &ThreadPool,
    solution: &[Lanes],
    units: Lanes,
    mut columns: ArrayVec<&mut [f64], WIDTH>,
) -> Result<()> {
    let parts = stripes(solution.len()).map(|rows| {
        let parts = columns.iter_mut().filter_map(|column| column.split_off_mut(..rows.len()));
        (parts.collect::<ArrayVec<_, WIDTH>>(), &solution[rows])
    });
    pool.for_rows(solution.len()).try_each(parts, |(parts, solution)| {
        for (lane, part) in parts.into_iter().enumerate() {
            let inverse = 1.0 / units[lane];
            part.iter_mut().zip(solution).for_each(|(x, row)| *x = row[lane] * inverse);
            ensure!(vector::max_abs(part).is_finite(), InvalidInput, "the solution overflows");
        }
        Ok(())
    })
}

/// `√(a/b)`, and zero for a zero `a`.
fn root_of_ratio(a: f64, b: f64) -> f64 {
    if a == 0.0 { 0.0 } else { libm::sqrt(a / b) }
}
