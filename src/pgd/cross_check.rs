//! The search for what a cross approximation has missed.
//!
//! Uniform points see an error that is spread out, and a Metropolis walk sees the places where the
//! function is large. From the worst points of both, a climb along one axis after the other leads to
//! a peak of the error. The lines through the peak give its L² norm, exactly so for a product.

use super::Scaled;
use super::contraction::rebalance;
use super::sampling::{Core, Sampler};
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::context::Meter;
use crate::dense::vector::{max_abs, normaliser};
use crate::dense::{Target, matrix, matrix_mut, product};
use oorandom::Rand32;

/// Points along the diagonal, where symmetric functions have their features, and near the anchor.
const SPECIAL_POINTS: usize = 200;
/// The fewest and the most climbs from fresh points in a check.
const CLIMBS: (usize, usize) = (4, 16);
/// Passes over the axes in a climb. The first reaches the peak of a product, and the last measures.
const PASSES: usize = 2;
/// The coordinates that a nudge or a step of the walk changes.
const CHANGED_AXES: usize = 3;
/// A step reaches over a whole axis, or half of it, and so on for this many scales.
const STEP_SCALES: u32 = 7;
/// The walk takes one step for so many uniform points, and at least [`SPECIAL_POINTS`] for a climb.
const POINTS_PER_STEP: usize = 4;

/// A function's samples as `weight` times a product of matrices, one for each axis.
pub(super) struct Interpolant {
    pub(super) cores: Buffer<Core>,
    pub(super) weight: Scaled,
}

impl Interpolant {
    /// The mean of the squares of all its values.
    fn mean_square(&self) -> Result<Scaled> {
        let arena = self.cores.arena();
        let mut gram = Buffer::filled(arena, 1, 1.0)?;
        let mut exponent = 0;
        for core in self.cores.iter() {
            let Core { left, right, ref values } = *core;
            let n = core.samples();
            let mut half = Buffer::zeros(arena, values.len())?;
            let wide = matrix_mut(&mut half, left, n * right);
            let old = matrix(&gram, left, left);
            product(wide, Target::Replace, 1.0 / n as f64, old, matrix(values, left, n * right));
            gram = Buffer::zeros(arena, right * right)?;
            let [tall, half] = [values, &half].map(|x| matrix(x, left * n, right));
            product(
                matrix_mut(&mut gram, right, right),
                Target::Replace,
                1.0,
                tall.transpose(),
                half,
            );
            exponent = rebalance(&mut gram, exponent);
        }
        Ok(Scaled::new(gram[0], exponent) * self.weight * self.weight)
    }

    /// Rounded like the function itself, which may underflow.
    fn rounded(&self, value: f64) -> f64 {
        (self.weight * value).to_f64()
    }
}

fn inner(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The columns of the matrix that a core has at one sample.
fn columns(core: &Core, sample: usize) -> impl Iterator<Item = &[f64]> {
    let slices = core.values.chunks_exact(core.values.len() / core.right);
    slices.map(move |slice| &slice[sample * core.left..][..core.left])
}

/// `next = row·core(sample)`.
fn advance(row: &[f64], core: &Core, sample: usize, next: &mut [f64]) {
    next.iter_mut().zip(columns(core, sample)).for_each(|(sum, column)| *sum = inner(row, column));
}

/// Sums of squares over some points.
struct Squares {
    missed: Scaled,
    /// The mean of those of the function and of the interpolant.
    whole: Scaled,
}

impl Squares {
    const ZERO: Self = Self { missed: Scaled::ZERO, whole: Scaled::ZERO };

    /// Returns the square of the error.
    fn add(&mut self, exact: f64, found: f64) -> Scaled {
        if exact == 0.0 && found == 0.0 {
            return Scaled::ZERO;
        }
        let unit = normaliser(exact.abs().max(found.abs()));
        let [exact, found] = [exact, found].map(|value| value * unit);
        let back = Scaled::ONE / unit / unit;
        let missed = back * ((exact - found) * (exact - found));
        self.missed = self.missed + missed;
        self.whole = self.whole + back * (0.5 * (exact * exact + found * found));
        missed
    }
}

fn relative(missed: Scaled, whole: Scaled) -> f64 {
    if missed.is_zero() { 0.0 } else { (missed / whole).sqrt().to_f64() }
}

/// Samples a function at random, and where an interpolant is worst.
pub(super) struct Explorer<'a, 'b> {
    pub(super) sampler: &'a mut Sampler<'b>,
    pub(super) meter: Meter<'a>,
    random: Rand32,
    /// The sample indices of the largest value that the first look saw.
    pub(super) anchor: Buffer<u32>,
    /// The peaks of the error that mattered in the last check, one point after the other.
    pub(super) peaks: Buffer<u32>,
    /// Where the walk stands, and the magnitude of the function there.
    walker: (Buffer<u32>, f64),
    rows: [Buffer<f64>; 2],
}

impl<'a, 'b> Explorer<'a, 'b> {
    pub(super) fn new(
        arena: &Arena,
        sampler: &'a mut Sampler<'b>,
        meter: Meter<'a>,
    ) -> Result<Self> {
        Ok(Self {
            anchor: Buffer::zeros(arena, sampler.axes.len())?,
            walker: (Buffer::zeros(arena, sampler.axes.len())?, 0.0),
            sampler,
            meter,
            random: Rand32::new(2012),
            peaks: Buffer::new(arena),
            rows: [Buffer::new(arena), Buffer::new(arena)],
        })
    }

    pub(super) fn random_index(&mut self, axis: usize) -> u32 {
        self.random.rand_range(0..self.sampler.axes[axis].len() as u32)
    }

    pub(super) fn scatter(&mut self, point: &mut [u32]) {
        point.iter_mut().enumerate().for_each(|(axis, index)| *index = self.random_index(axis));
    }

    /// Changes a few coordinates. That stays where a peaked function is not negligible.
    pub(super) fn nudge(&mut self, point: &mut [u32]) {
        for _ in 0..CHANGED_AXES {
            let axis = self.random.rand_range(0..point.len() as u32) as usize;
            point[axis] = self.random_index(axis);
        }
    }

    fn put_on_diagonal(&self, point: &mut [u32], step: usize) {
        for (index, samples) in point.iter_mut().zip(self.sampler.axes.iter()) {
            *index = (samples.len() * step / SPECIAL_POINTS) as u32;
        }
    }

    /// A step from the walker on a few axes, of any length from one sample to a whole axis.
    fn step(&mut self, point: &mut [u32]) {
        point.copy_from_slice(&self.walker.0);
        let scale = self.random.rand_range(0..STEP_SCALES);
        for _ in 0..CHANGED_AXES {
            let axis = self.random.rand_range(0..point.len() as u32) as usize;
            let len = self.sampler.axes[axis].len() as u32;
            let reach = (len >> scale).max(1);
            let lowest = point[axis].saturating_sub(reach);
            point[axis] = self.random.rand_range(lowest..len.min(point[axis] + reach + 1));
        }
    }

    /// The walker may move to any point that is sampled, and so from one bump to another.
    fn value(&mut self, point: &[u32]) -> Result<f64> {
        self.sampler.set_all(point);
        let value = self.sampler.value(&mut self.meter)?;
        if value != 0.0 && value.abs() >= self.walker.1 * f64::from(self.random.rand_float()) {
            self.walker.0.copy_from_slice(point);
            self.walker.1 = value.abs();
        }
        Ok(value)
    }

    /// Looks along the diagonal and at `points` random points. Returns whether any value is not zero.
    pub(super) fn find_anchor(&mut self, points: usize) -> Result<bool> {
        let mut point = Buffer::from_slice(self.anchor.arena(), &self.anchor)?;
        let mut largest = 0.0;
        for trial in 0..SPECIAL_POINTS + points {
            if trial < SPECIAL_POINTS {
                self.put_on_diagonal(&mut point, trial);
            } else {
                self.scatter(&mut point);
            }
            let size = self.value(&point)?.abs();
            if size > largest {
                largest = size;
                self.anchor.copy_from_slice(&point);
            }
        }
        Ok(largest > 0.0)
    }

    /// The relative error, from `points` fresh random points and from climbs. Keeps the peaks that
    /// exceed the tolerance.
    pub(super) fn check(
        &mut self,
        found: &Interpolant,
        points: usize,
        tolerance: f64,
    ) -> Result<f64> {
        let arena = self.anchor.arena().clone();
        let widest = found.cores.iter().map(|core| core.right).max().unwrap_or(1);
        self.rows.iter_mut().try_for_each(|row| row.resize(widest, 0.0))?;
        let mut starts = core::mem::replace(&mut self.peaks, Buffer::new(&arena));

        let mut near = Squares::ZERO;
        self.scan(found, SPECIAL_POINTS, &mut near, &mut starts, |explorer, point, _| {
            point.copy_from_slice(&explorer.anchor);
            explorer.nudge(point);
        })?;
        // These points only give starts for climbs.
        let mut uneven = Squares::ZERO;
        self.scan(found, SPECIAL_POINTS, &mut uneven, &mut starts, |explorer, point, step| {
            explorer.put_on_diagonal(point, step);
        })?;
        let lines: usize = found.cores.iter().map(Core::samples).sum();
        let climbs = (points / (PASSES * lines)).clamp(CLIMBS.0, CLIMBS.1);
        let mut uniform = Squares::ZERO;
        for _ in 0..climbs {
            self.scan(found, points / climbs, &mut uniform, &mut starts, |explorer, point, _| {
                explorer.scatter(point);
            })?;
            let steps = SPECIAL_POINTS.max(points / climbs / POINTS_PER_STEP);
            self.scan(found, steps, &mut uneven, &mut starts, |explorer, point, _| {
                explorer.step(point)
            })?;
        }

        let mean_square = found.mean_square()?;
        let expected = mean_square * points as f64;
        let whole = if expected > uniform.whole { expected } else { uniform.whole };
        let mut error = relative(uniform.missed, whole).max(relative(near.missed, near.whole));
        let axes = self.anchor.len();
        for point in starts.chunks_exact_mut(axes) {
            let missed = self.climb(found, point)?;
            let own = relative(missed, mean_square + missed);
            error = error.max(own);
            let is_new = !self.peaks.chunks_exact(axes).any(|peak| peak == point);
            if own > tolerance && is_new && self.peaks.len() < CLIMBS.1 * axes {
                self.peaks.extend_from_slice(point)?;
            }
        }
        Ok(error)
    }

    /// Compares at `count` points that `choose` writes, and adds the worst to `worst`.
    fn scan(
        &mut self,
        found: &Interpolant,
        count: usize,
        squares: &mut Squares,
        worst: &mut Buffer<u32>,
        choose: impl Fn(&mut Self, &mut [u32], usize),
    ) -> Result<()> {
        let mut point = Buffer::from_slice(worst.arena(), &self.anchor)?;
        let start = worst.len();
        worst.extend_from_slice(&point)?;
        let mut largest = -Scaled::ONE;
        for trial in 0..count {
            choose(self, &mut point, trial);
            let [row, next] = &mut self.rows;
            row[0] = 1.0;
            for (core, &sample) in found.cores.iter().zip(point.iter()) {
                advance(row, core, sample as usize, next);
                core::mem::swap(row, next);
            }
            let interpolated = found.rounded(row[0]);
            let missed = squares.add(self.value(&point)?, interpolated);
            if missed > largest {
                largest = missed;
                worst[start..].copy_from_slice(&point);
            }
        }
        Ok(())
    }

    /// Moves `point` to a peak of the error, and returns that peak's share of the mean square.
    fn climb(&mut self, found: &Interpolant, point: &mut [u32]) -> Result<Scaled> {
        let arena = self.anchor.arena().clone();
        let widest = self.rows[0].len();
        let mut right = Buffer::zeros(&arena, widest * point.len())?;
        let mut errors = Buffer::new(&arena);
        let mut peak = Scaled::ZERO;
        let mut volume = Scaled::ONE;
        self.sampler.set_all(point);
        for _ in 0..PASSES {
            right_environments(found, point, &mut right);
            self.rows[0][0] = 1.0;
            volume = Scaled::ONE;
            for (axis, core) in found.cores.iter().enumerate() {
                let errors = errors.scratch(core.samples())?;
                self.sampler.line(axis, errors, &mut self.meter)?;
                let [row, next] = &mut self.rows;
                for (sample, error) in errors.iter_mut().enumerate() {
                    advance(row, core, sample, next);
                    *error -= found.rounded(inner(&next[..core.right], &right[axis * widest..]));
                }
                let largest = max_abs(errors);
                if largest > 0.0 {
                    let squares: f64 = errors.iter().map(|x| (x / largest) * (x / largest)).sum();
                    volume = volume * (squares / errors.len() as f64);
                    point[axis] =
                        errors.iter().position(|x| x.abs() == largest).unwrap_or(0) as u32;
                }
                peak = largest.into();
                self.sampler.set(axis, point[axis] as usize);
                advance(row, core, point[axis] as usize, next);
                core::mem::swap(row, next);
            }
        }
        Ok(peak * peak * volume)
    }
}

/// For each axis, the column that the cores after it give at `point`.
fn right_environments(found: &Interpolant, point: &[u32], right: &mut [f64]) {
    let widest = right.len() / point.len();
    right.fill(0.0);
    right[(point.len() - 1) * widest] = 1.0;
    for (axis, core) in found.cores.iter().enumerate().skip(1).rev() {
        let (before, own) = right[(axis - 1) * widest..].split_at_mut(widest);
        for (column, &share) in columns(core, point[axis] as usize).zip(&*own) {
            super::rows::add_scaled(before, share, column);
        }
    }
}
