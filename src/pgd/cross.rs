//! A function of many variables, from its values along a few lines: tensor-train cross
//! approximation.
//!
//! Each bond between two axes has some pivots. A pass samples an axis between the pivots behind it
//! and those ahead, with a few random ones added, and lets elimination choose the next pivots. The
//! ranks grow with each pass, until fresh points confirm the result.

use super::contraction::rebalance;
use super::sampling::{Core, SampledTrain, Sampler};
use super::{Scaled, SourceOptions, gather};
use crate::arena::Buffer;
use crate::context::Meter;
use crate::dense::vector::{add_scaled, max_abs, normaliser, scale};
use crate::{Context, Result, Stage};
use oorandom::Rand32;

/// Random pivots that a pass tries at each bond.
const EXTRA: usize = 4;
/// Points of each kind on which the error is measured.
const CHECKS: usize = 200;
/// So many rounds in which the error does not fall by a fifth end the search.
const PATIENCE: usize = 3;

struct TtCross<'a, 'b> {
    sampler: &'a mut Sampler<'b>,
    meter: Meter<'a>,
    random: Rand32,
    /// The sample indices of the largest value seen first.
    anchor: Buffer<u32>,
    /// For each bond, pivot after pivot with an index for every axis. Only one side counts.
    pivots: Buffer<Buffer<u32>>,
    threshold: f64,
    max_rank: usize,
}

pub(super) fn approximate(
    context: &Context,
    sampler: &mut Sampler,
    options: &SourceOptions,
) -> Result<SampledTrain> {
    let (arena, axes) = (context.arena(), sampler.axes.len());
    // The work of a function of low rank; the meter goes on reporting beyond it.
    let expected = 100.0 * sampler.axes.iter().map(|samples| samples.len() as f64).sum::<f64>();
    let mut cross = TtCross {
        sampler,
        meter: context.meter(Stage::Assembly, expected),
        random: Rand32::new(2012),
        anchor: Buffer::zeros(arena, axes)?,
        pivots: Buffer::new(arena),
        threshold: 0.1 * options.tolerance / libm::sqrt(axes as f64),
        max_rank: options.max_rank,
    };
    if cross.find_anchor()? == 0.0 {
        return Ok(SampledTrain { cores: Buffer::new(arena), weight: Scaled::ZERO, error: 0.0 });
    }
    cross.pivots = gather(arena, (0..=axes).map(|_| Buffer::from_slice(arena, &cross.anchor)))?;
    let (mut best, mut fruitless) = (cross.round()?, 0);
    while best.error > options.tolerance && fruitless < PATIENCE {
        cross.threshold *= 0.5;
        let next = cross.round()?;
        fruitless = if next.error < 0.8 * best.error { 0 } else { fruitless + 1 };
        if next.error < best.error {
            best = next;
        }
    }
    Ok(best)
}

impl TtCross<'_, '_> {
    fn random_index(&mut self, axis: usize) -> u32 {
        self.random.rand_range(0..self.sampler.axes[axis].len() as u32)
    }

    fn scatter(&mut self, point: &mut [u32]) {
        point.iter_mut().enumerate().for_each(|(axis, index)| *index = self.random_index(axis));
    }

    /// Changes a few coordinates. That stays where a peaked function is not negligible.
    fn nudge(&mut self, point: &mut [u32]) {
        for _ in 0..3 {
            let axis = self.random.rand_range(0..point.len() as u32) as usize;
            point[axis] = self.random_index(axis);
        }
    }

    fn value(&mut self, point: &[u32]) -> Result<f64> {
        point.iter().enumerate().for_each(|(axis, &index)| self.sampler.set(axis, index as usize));
        self.sampler.value(&mut self.meter)
    }

    /// Looks along the diagonal and at random, and returns the largest magnitude.
    fn find_anchor(&mut self) -> Result<f64> {
        let (mut point, mut largest) =
            (Buffer::from_slice(self.anchor.arena(), &self.anchor)?, 0.0);
        for trial in 0..10 * CHECKS {
            if trial < CHECKS {
                let along = self.sampler.axes.iter().map(|samples| samples.len() * trial / CHECKS);
                point.iter_mut().zip(along).for_each(|(index, along)| *index = along as u32);
            } else {
                self.scatter(&mut point);
            }
            let size = self.value(&point)?.abs();
            if size > largest {
                largest = size;
                self.anchor.copy_from_slice(&point);
            }
        }
        Ok(largest)
    }

    /// A pass backwards and one forwards.
    fn round(&mut self) -> Result<SampledTrain> {
        let (arena, axes) = (self.anchor.arena().clone(), self.anchor.len());
        for axis in (1..axes).rev() {
            self.choose_pivots(axis, axis + 1, axis)?;
        }
        let mut cores =
            gather(&arena, (0..axes - 1).map(|axis| self.choose_pivots(axis, axis, axis + 1)))?;
        let end = Buffer::from_slice(&arena, &self.anchor)?;
        let mut values = self.lines(axes - 1, axes - 1, &end)?;
        let weight = Scaled::new(1.0, rebalance(&mut values, 0));
        cores.push(Core { left: self.pivots[axes - 1].len() / axes, right: 1, values })?;
        let mut train = SampledTrain { cores, weight, error: 0.0 };
        train.error = self.error(&train, false)?.max(self.error(&train, true)?);
        Ok(train)
    }

    /// The values along `axis`, with a row for each pivot of the bond `behind` and each sample, and
    /// a column for each point `ahead`.
    fn lines(&mut self, axis: usize, behind: usize, ahead: &[u32]) -> Result<Buffer<f64>> {
        let (axes, n) = (self.anchor.len(), self.sampler.axes[axis].len());
        let count = self.pivots[behind].len() / axes;
        let mut values = Buffer::zeros(self.anchor.arena(), count * n * (ahead.len() / axes))?;
        for (column, far) in values.chunks_exact_mut(count * n).zip(ahead.chunks_exact(axes)) {
            for (pivot, near) in self.pivots[behind].chunks_exact(axes).enumerate() {
                for other in 0..axes {
                    let is_behind = (other < axis) == (behind == axis);
                    self.sampler
                        .set(other, if is_behind { near[other] } else { far[other] } as usize);
                }
                for sample in 0..n {
                    self.sampler.set(axis, sample);
                    column[pivot + count * sample] = self.sampler.value(&mut self.meter)?;
                }
            }
        }
        Ok(values)
    }

    /// Renews the pivots of the bond `ahead`, and returns the core that interpolates from them.
    fn choose_pivots(&mut self, axis: usize, behind: usize, ahead: usize) -> Result<Core> {
        let (arena, axes) = (self.anchor.arena().clone(), self.anchor.len());
        let mut far = Buffer::from_slice(&arena, &self.pivots[ahead])?;
        for extra in 0..EXTRA {
            let mut point = Buffer::from_slice(&arena, &far[..axes])?;
            if extra % 2 == 0 {
                self.scatter(&mut point);
            } else {
                let next = if ahead > axis { axis + 1 } else { axis - 1 };
                self.nudge(&mut point);
                point[next] = self.random_index(next);
            }
            far.extend_from_slice(&point)?;
        }
        let left = self.pivots[behind].len() / axes;
        let height = left * self.sampler.axes[axis].len();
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

    /// The relative error at fresh points: anywhere, or `near` the anchor.
    fn error(&mut self, train: &SampledTrain, near: bool) -> Result<f64> {
        let arena = self.anchor.arena().clone();
        let widest = train.cores.iter().map(|core| core.right).max().unwrap_or(1);
        let (mut row, mut next) = (Buffer::zeros(&arena, widest)?, Buffer::zeros(&arena, widest)?);
        let (mut point, mut missed, mut whole) =
            (Buffer::from_slice(&arena, &self.anchor)?, Scaled::ZERO, Scaled::ZERO);
        for _ in 0..CHECKS {
            point.copy_from_slice(&self.anchor);
            if near {
                self.nudge(&mut point)
            } else {
                self.scatter(&mut point)
            }
            row[0] = 1.0;
            for (core, &index) in train.cores.iter().zip(point.iter()) {
                for (sum, column) in
                    next.iter_mut().zip(core.values.chunks_exact(core.values.len() / core.right))
                {
                    let entries = &column[index as usize * core.left..][..core.left];
                    *sum = entries.iter().zip(row.iter()).map(|(a, b)| a * b).sum();
                }
                core::mem::swap(&mut row, &mut next);
            }
            // Rounded like the function itself, which may underflow here.
            let (found, exact) =
                (Scaled::from((train.weight * row[0]).to_f64()), Scaled::from(self.value(&point)?));
            (missed, whole) =
                (missed + (found - exact) * (found - exact), whole + exact * exact + found * found);
        }
        Ok(if whole.is_zero() { 0.0 } else { (missed * 2.0 / whole).sqrt().to_f64() })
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
