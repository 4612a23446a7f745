//! A function of many variables, from its values along a few lines: tensor-train cross
//! approximation.
//!
//! Each bond between two axes has some pivots. A pass samples an axis between the pivots behind it
//! and those ahead, with a few random ones added, and lets elimination choose the next pivots. The
//! ranks grow with each pass, until a check at fresh points confirms the result. The peaks of the
//! error that a check finds are tried as pivots in the next passes.

use super::contraction::rebalance;
use super::cross_check::{Explorer, Interpolant};
use super::sampling::{Core, Sampled, Sampler, train_of};
use super::{Scaled, SourceOptions, gather};
use crate::arena::Buffer;
use crate::dense::vector::{add_scaled, max_abs, normaliser, scale};
use crate::{Context, Result, Stage};

/// Random pivots that a pass tries at each bond.
const EXTRA: usize = 4;
/// So many rounds without progress end the search.
const PATIENCE: usize = 3;
/// While the error is above this, a larger rank is progress too: it may be one bump of many.
const GROSS_ERROR: f64 = 0.1;
/// The first look and the last check may each cost this share of a full sampling.
const SEARCH_SHARE: usize = 64;
/// The fewest random points of those, and the most.
const SEARCH_POINTS: (usize, usize) = (1600, 1 << 20);
/// The check after each round takes this share of them.
const QUICK_SHARE: usize = 8;

struct TtCross<'a, 'b> {
    explorer: Explorer<'a, 'b>,
    /// For each bond, pivot after pivot with an index for every axis. Only one side counts.
    pivots: Buffer<Buffer<u32>>,
    threshold: f64,
    max_rank: usize,
}

/// The number of random points at which a function is searched. Each costs in proportion to `axes`.
pub(super) fn search_points(options: &SourceOptions, axes: usize) -> usize {
    (options.max_samples / SEARCH_SHARE / axes).clamp(SEARCH_POINTS.0, SEARCH_POINTS.1)
}

pub(super) fn approximate(
    context: &Context,
    sampler: &mut Sampler,
    options: &SourceOptions,
) -> Result<Sampled> {
    let arena = context.arena();
    let axes = sampler.axes.len();
    let points = search_points(options, axes);
    // The work of a function of low rank; the meter goes on reporting beyond it.
    let lines: usize = sampler.axes.iter().map(|samples| samples.len()).sum();
    let meter = context.meter(Stage::Assembly, 100.0 * lines as f64 + 3.0 * points as f64);
    let mut explorer = Explorer::new(arena, sampler, meter)?;
    if !explorer.find_anchor(points)? {
        return Ok(Sampled::ZERO);
    }
    let mut cross = TtCross {
        pivots: gather(arena, (0..=axes).map(|_| Buffer::from_slice(arena, &explorer.anchor)))?,
        explorer,
        threshold: 0.1 * options.tolerance / libm::sqrt(axes as f64),
        max_rank: options.max_rank,
    };
    let (best, error) = cross.converge(points, options.tolerance)?;
    let project = |axis: usize, values| sampler.axes[axis].project(values);
    Ok(Sampled {
        train: Some(train_of(&best.cores, best.weight, project)?),
        error,
        unresolved: 0.0,
    })
}

impl TtCross<'_, '_> {
    /// The best interpolant of all rounds, and its relative error.
    fn converge(&mut self, points: usize, tolerance: f64) -> Result<(Interpolant, f64)> {
        let (mut best, mut best_error) = self.checked_round(points, tolerance)?;
        let mut most_pivots = 0;
        let mut fruitless = 0;
        while best_error > tolerance && fruitless < PATIENCE {
            self.threshold *= 0.5;
            let (next, error) = self.checked_round(points, tolerance)?;
            let pivots: usize = next.cores.iter().map(|core| core.right).sum();
            let grows = error > GROSS_ERROR && pivots > most_pivots;
            most_pivots = most_pivots.max(pivots);
            fruitless = if grows || error < 0.8 * best_error { 0 } else { fruitless + 1 };
            if error < best_error {
                (best, best_error) = (next, error);
            }
        }
        if best_error > tolerance {
            // The least of several random estimates is too small.
            best_error =
                best_error.max(self.explorer.check(&best, points / QUICK_SHARE, tolerance)?);
        }
        Ok((best, best_error))
    }

    fn checked_round(&mut self, points: usize, tolerance: f64) -> Result<(Interpolant, f64)> {
        let found = self.round()?;
        let mut error = self.explorer.check(&found, points / QUICK_SHARE, tolerance)?;
        if error <= tolerance {
            error = self.explorer.check(&found, points, tolerance)?;
        }
        Ok((found, error))
    }

    /// A pass backwards and one forwards.
    fn round(&mut self) -> Result<Interpolant> {
        let arena = self.pivots.arena().clone();
        let axes = self.explorer.anchor.len();
        for axis in (1..axes).rev() {
            self.choose_pivots(axis, axis + 1, axis)?;
        }
        let mut cores =
            gather(&arena, (0..axes - 1).map(|axis| self.choose_pivots(axis, axis, axis + 1)))?;
        let end = Buffer::from_slice(&arena, &self.explorer.anchor)?;
        let mut values = self.lines(axes - 1, axes - 1, &end)?;
        let weight = Scaled::new(1.0, rebalance(&mut values, 0));
        cores.push(Core { left: self.pivots[axes - 1].len() / axes, right: 1, values })?;
        Ok(Interpolant { cores, weight })
    }

    /// The values along `axis`, with a row for each pivot of the bond `behind` and each sample, and
    /// a column for each point `ahead`.
    fn lines(&mut self, axis: usize, behind: usize, ahead: &[u32]) -> Result<Buffer<f64>> {
        let Explorer { sampler, meter, anchor, .. } = &mut self.explorer;
        let axes = anchor.len();
        let n = sampler.axes[axis].len();
        let count = self.pivots[behind].len() / axes;
        let mut values = Buffer::zeros(anchor.arena(), count * n * (ahead.len() / axes))?;
        for (column, far) in values.chunks_exact_mut(count * n).zip(ahead.chunks_exact(axes)) {
            for (pivot, near) in self.pivots[behind].chunks_exact(axes).enumerate() {
                for other in 0..axes {
                    let is_behind = (other < axis) == (behind == axis);
                    sampler.set(other, if is_behind { near[other] } else { far[other] } as usize);
                }
                for sample in 0..n {
                    sampler.set(axis, sample);
                    column[pivot + count * sample] = sampler.value(meter)?;
                }
            }
        }
        Ok(values)
    }

    /// Renews the pivots of the bond `ahead`, and returns the core that interpolates from them.
    fn choose_pivots(&mut self, axis: usize, behind: usize, ahead: usize) -> Result<Core> {
        let arena = self.pivots.arena().clone();
        let axes = self.explorer.anchor.len();
        let mut far = Buffer::from_slice(&arena, &self.pivots[ahead])?;
        far.extend_from_slice(&self.explorer.peaks)?;
        for extra in 0..EXTRA {
            let mut point = Buffer::from_slice(&arena, &far[..axes])?;
            if extra % 2 == 0 {
                self.explorer.scatter(&mut point);
            } else {
                let next = if ahead > axis { axis + 1 } else { axis - 1 };
                self.explorer.nudge(&mut point);
                point[next] = self.explorer.random_index(next);
            }
            far.extend_from_slice(&point)?;
        }
        let left = self.pivots[behind].len() / axes;
        let height = left * self.explorer.sampler.axes[axis].len();
        let threshold = self.threshold.max(16.0 * f64::EPSILON * libm::sqrt(axes as f64));
        let (chosen, values) =
            skeleton(self.lines(axis, behind, &far)?, height, threshold, self.max_rank)?;
        far.clear();
        for (pivot, row) in chosen.iter().enumerate() {
            far.extend_from_slice(&self.pivots[behind][row % left * axes..][..axes])?;
            far[pivot * axes + axis] = (row / left) as u32;
        }
        self.pivots[ahead] = far;
        Ok(Core { left, right: chosen.len(), values })
    }
}

/// Elimination with complete pivoting: the chosen rows, and the columns that interpolate the matrix
/// from them. There is at least one.
fn skeleton(
    mut a: Buffer<f64>,
    height: usize,
    threshold: f64,
    max_rank: usize,
) -> Result<(Buffer<usize>, Buffer<f64>)> {
    let arena = a.arena().clone();
    for column in a.chunks_exact_mut(height) {
        // What is close to underflow has too few digits to be scaled up.
        scale(column, normaliser(max_abs(column).max(1e-280)));
    }
    let (mut chosen, mut basis) = (Buffer::new(&arena), Buffer::<f64>::new(&arena));
    while chosen.len() < max_rank {
        let largest = max_abs(&a);
        if largest <= threshold && !chosen.is_empty() {
            break;
        }
        let at = a.iter().position(|entry| entry.abs() == largest).unwrap_or(0);
        let (row, pivot) = (at % height, if largest > 0.0 { a[at] } else { 1.0 });
        let mut new =
            Buffer::collect(&arena, a[at - row..][..height].iter().map(|entry| entry / pivot))?;
        new[row] = 1.0;
        for column in a.chunks_exact_mut(height).chain(basis.chunks_exact_mut(height)) {
            add_scaled(column, -column[row], &new);
        }
        basis.extend_from_slice(&new)?;
        chosen.push(row)?;
    }
    Ok((chosen, basis))
}
