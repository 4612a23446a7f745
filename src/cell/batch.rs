//! The operations on batches of cells.

use super::blocks::Blocks;
use super::{Cell, Quantity};
use crate::Result;
use crate::dense::batch::{interleave, scale_lanes, separate};
use crate::dense::lanes::{Lanes, WIDTH};
use crate::error::check_length;
use crate::tensor::{Pace, check_input, check_result, count_vectors};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Action {
    Apply,
    Pinv,
    Evaluate(Quantity),
    Integrate(Quantity),
    Integral,
}

/// Each takes any number of cells, and allocates nothing. After a failure or a cancellation, the
/// output may be written in part.
impl Cell {
    /// `y = A·x`.
    pub fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.run(Action::Apply, None, Some(x), y)
    }

    /// `y = A⁺·x`, by the [`Route`](super::Route) of the options, and as accurately as
    /// [`pinv_error`](Self::pinv_error) tells. Above 1e-8, that gets a notice.
    pub fn apply_pinv(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.run(Action::Pinv, None, Some(x), y)
    }

    /// `y = (s·A)·x`, with one `s` in `scale` for each cell.
    pub fn apply_scaled(&self, scale: &[f64], x: &[f64], y: &mut [f64]) -> Result<()> {
        self.run(Action::Apply, Some(scale), Some(x), y)
    }

    /// `y = (s·A)⁺·x`, with one `s` in `scale` for each cell. A zero scale gives zero.
    pub fn apply_pinv_scaled(&self, scale: &[f64], x: &[f64], y: &mut [f64]) -> Result<()> {
        self.run(Action::Pinv, Some(scale), Some(x), y)
    }

    /// Writes a quantity of the functions `x` at the [`quadrature`](Self::quadrature) points.
    pub fn evaluate(&self, quantity: Quantity, x: &[f64], values: &mut [f64]) -> Result<()> {
        self.run(Action::Evaluate(quantity), None, Some(x), values)
    }

    /// `y[i] = ∫f·φᵢ`, or the same with a derivative of φᵢ, from f at the quadrature points.
    pub fn integrate(&self, quantity: Quantity, values: &[f64], y: &mut [f64]) -> Result<()> {
        self.run(Action::Integrate(quantity), None, Some(values), y)
    }

    /// Writes the integral of the function `x` over each cell.
    pub fn integral(&self, x: &[f64], integrals: &mut [f64]) -> Result<()> {
        self.run(Action::Integral, None, Some(x), integrals)
    }
}

impl Cell {
    /// The values for one cell in the input and in the output.
    pub(crate) fn lengths(&self, action: Action) -> Result<(usize, usize)> {
        Ok(match action {
            Action::Apply | Action::Pinv => (self.size(), self.size()),
            Action::Evaluate(_) => (self.size(), self.sampling()?.count()),
            Action::Integrate(_) => (self.sampling()?.count(), self.size()),
            Action::Integral => (self.size(), 1),
        })
    }

    /// Without `x` it works in place, for an action that keeps the length.
    pub(crate) fn run(
        &self,
        action: Action,
        scale: Option<&[f64]>,
        x: Option<&[f64]>,
        y: &mut [f64],
    ) -> Result<()> {
        let (from, to) = self.lengths(action)?;
        let cells = count_vectors((x.unwrap_or(y).len(), from), (y.len(), to))?;
        // A separate input is checked on its way into the lanes, which saves a pass over memory.
        if x.is_none() {
            check_input("the input", y)?;
        }
        if let Some(scale) = scale {
            check_length("scale", scale.len(), cells)?;
            check_input("scale", scale)?;
        }
        if action == Action::Pinv
            && let Some(error) = self.doubtful_pinv_error()?
        {
            self.context.notify(format_args!(
                "the cell's operator is ill-conditioned: its pseudoinverse may be off by {error:.0e}"
            ));
        }
        self.with_kernel(action, |blocks, kernel, cost| {
            let mut pace = Pace::new(&self.context, cells as f64 * cost);
            for first in (0..cells).step_by(WIDTH) {
                let count = WIDTH.min(cells - first);
                let (y, later) = y[first * to..].split_at_mut(count * to);
                let given = x.map_or(&*y, |x| &x[first * from..][..count * from]);
                if !interleave(&mut blocks.now[..from], given) && check_input("", given).is_err() {
                    return check_input("the input", x.unwrap_or(given));
                }
                let next = x.map_or(&*later, |x| &x[(first + count) * from..]);
                blocks.upcoming.set([next, y]);
                kernel(blocks);
                if let Some(scale) = scale {
                    let factors = Lanes::from_fn(|lane| match scale[first + lane.min(count - 1)] {
                        factor if action == Action::Pinv && factor != 0.0 => 1.0 / factor,
                        factor => factor,
                    });
                    scale_lanes(&mut blocks.now[..to], &factors);
                }
                if !separate(y, &blocks.now[..to]) {
                    check_result(y)?;
                }
                pace.advance(count as f64 * cost)?;
            }
            Ok(())
        })
    }

    /// Gives `work` the scratch, the function that performs `action` in it, and roughly the
    /// multiplications for one cell.
    pub(super) fn with_kernel(
        &self,
        action: Action,
        mut work: impl FnMut(&mut Blocks, &dyn Fn(&mut Blocks), f64) -> Result<()>,
    ) -> Result<()> {
        let sweeps = 2.0 * self.operator.sizes().sum::<usize>() as f64;
        let mut go = |kernel: &dyn Fn(&mut Blocks), rows: usize, more: usize| {
            self.with_blocks(|blocks| work(blocks, kernel, sweeps * rows as f64 + more as f64))
        };
        let factors = match action {
            Action::Apply => return go(&|blocks| self.operator.apply(blocks), self.size(), 0),
            Action::Pinv => {
                let inverse = self.inverse()?;
                return go(&|blocks| inverse.apply(blocks), self.size(), inverse.core_cost());
            }
            Action::Evaluate(quantity) => self.sampling()?.evaluation(quantity)?,
            Action::Integrate(quantity) => self.sampling()?.integration(quantity)?,
            Action::Integral => self.sampling()?.integral(),
        };
        go(&|blocks| blocks.kronecker(factors.iter().copied()), self.point_count(), 0)
    }
}
