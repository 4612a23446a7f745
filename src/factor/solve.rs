//! Solves with iterative refinement, eight right-hand sides at a time.

use super::Factor;
use crate::arena::Buffer;
use crate::dense::lanes::{self, Lanes, WIDTH};
use crate::dense::vector;
use crate::{Columns, ColumnsMut, Result, Stage};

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

        let block = || Buffer::zeros(self.analysis.arena(), n);
        let create = || Ok([block()?, block()?, block()?, self.workspace()?]);
        self.scratch.with(create, |[given, solution, residual, work]| {
            let mut worst = SolveReport { residual: 0.0, refinements: 0, converged: true };
            for first in (0..b.count()).step_by(WIDTH) {
                let count = WIDTH.min(b.count() - first);
                let columns: [_; WIDTH] =
                    core::array::from_fn(|lane| b.column(first + lane.min(count - 1)));
                let units = columns.map(|column| vector::normaliser(vector::max_abs(column)));
                for (row, given) in given.iter_mut().enumerate() {
                    *given = Lanes::from_fn(|lane| columns[lane][row] * units[lane]);
                }
                let fraction = first as f64 / b.count() as f64;
                let report = self.refine(given, solution, [residual, work], options, fraction)?;
                for (lane, unit) in units[..count].iter().enumerate() {
                    let (column, inverse) = (x.column(first + lane), 1.0 / unit);
                    column
                        .iter_mut()
                        .zip(solution.iter())
                        .for_each(|(x, row)| *x = row[lane] * inverse);
                    ensure!(
                        vector::max_abs(column).is_finite(),
                        InvalidInput,
                        "the solution overflows"
                    );
                }
                worst.residual = worst.residual.max(report.residual);
                worst.refinements = worst.refinements.max(report.refinements);
                worst.converged &= report.converged;
            }
            Ok(worst)
        })
    }

    fn refine(
        &self,
        b: &[Lanes],
        x: &mut [Lanes],
        [residual, work]: [&mut [Lanes]; 2],
        options: &SolveOptions,
        fraction: f64,
    ) -> Result<SolveReport> {
        let (b_squares, mut best, mut stalls) = (lanes::dots(b, b), f64::INFINITY, 0);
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
            vector::add_scaled(bytemuck::cast_slice_mut(x), 1.0, bytemuck::cast_slice(residual));
            refinements += 1;
        }
    }

    /// Computes `b − Ax`, and returns its squared norms and the backward errors in the
    /// equilibrated system, whose matrix has a norm of order one.
    fn measure(&self, b: &[Lanes], x: &[Lanes], residual: &mut [Lanes]) -> [Lanes; 2] {
        let (n, scale) = (b.len(), self.store.scale());
        self.analysis.pencil.multiply(self.shift, x, residual);
        let square = |row: Lanes| Lanes::from_fn(|lane| row[lane] * row[lane]);
        let squares = lanes::sum_rows(n, |row| {
            residual[row] = Lanes::from_fn(|lane| b[row][lane] - residual[row][lane]);
            square(residual[row])
        });
        // Dividing by a typical scale keeps the squares in range, whatever the units.
        let unit = 1.0 / scale[0];
        let scaled = lanes::sum_rows(n, |row| square(residual[row].scaled(scale[row] * unit)));
        let size = lanes::sum_rows(n, |row| square(x[row].scaled(unit / scale[row])));
        [squares, Lanes::from_fn(|lane| root_of_ratio(scaled[lane], size[lane]))]
    }

    /// Scratch for [`solve_block`](Self::solve_block).
    pub(crate) fn workspace(&self) -> Result<Buffer<Lanes>> {
        Buffer::zeros(self.analysis.arena(), self.size() + self.store.scratch_len())
    }

    /// `X = F⁻¹B` for this factor F, without refinement. Without `b`, it works in place.
    pub(crate) fn solve_block(&self, b: Option<&[Lanes]>, x: &mut [Lanes], work: &mut [Lanes]) {
        let (position, scale) = (&self.analysis.plan.ordering.position, self.store.scale());
        let (ordered, scratch) = work.split_at_mut(x.len());
        lanes::scatter_scaled(ordered, b.unwrap_or(x), position, scale);
        self.store.forward(ordered, scratch);
        self.store.backward(ordered, scratch);
        lanes::gather_scaled(x, ordered, position, scale);
    }
}

/// `√(a/b)`, and zero for a zero `a`.
fn root_of_ratio(a: f64, b: f64) -> f64 {
    if a == 0.0 { 0.0 } else { libm::sqrt(a / b) }
}
