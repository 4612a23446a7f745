//! A function of few variables, from its values at all quadrature points.
//!
//! The samples stream by, and only their projection is kept: a table with one entry for each node.
//! It refers to an orthonormal basis on each axis, so what its truncation drops is an L² error.

use super::axis::Shape;
use super::inverse::subdiagonal;
use super::sampling::{Core, Sampled, Sampler, Samples, train_of};
use super::{Scaled, gather, rows};
use crate::arena::Buffer;
use crate::context::Meter;
use crate::dense::vector::{dot, max_abs, normaliser, scale};
use crate::dense::{Compressor, Target, matrix, matrix_mut, product};
use crate::{Context, Result, Stage};

/// The factor L of `M = L·Lᵀ` for the mass matrix of an axis that is scaled to measure one. A mesh
/// gives its diagonal only.
struct MassFactor {
    /// Row by row: the entry before the diagonal, and the diagonal.
    rows: Buffer<(f64, f64)>,
    measure: f64,
}

impl MassFactor {
    fn new(samples: &Samples) -> Result<Self> {
        let mass = &samples.axis.mass;
        let has_hats = matches!(*samples.axis.shape, Shape::Interval(_));
        let measure: f64 = (0..samples.len()).map(|sample| samples.weight(sample)).sum();
        let mut diagonal = 1.0;
        let rows = (0..mass.size()).map(|row| {
            let beside = if has_hats { subdiagonal(mass, row) / measure / diagonal } else { 0.0 };
            diagonal = libm::sqrt(mass.diagonal(row) / measure - beside * beside);
            (beside, diagonal)
        });
        Ok(Self { rows: Buffer::collect(mass.arena(), rows)?, measure })
    }

    /// From loads to orthonormal coordinates, for vectors that are stored node by node.
    fn solve(&self, x: &mut [f64]) {
        let width = x.len() / self.rows.len();
        let mut above: &[f64] = &[];
        for (here, &(beside, diagonal)) in x.chunks_exact_mut(width).zip(self.rows.iter()) {
            rows::add_scaled(here, -beside, above);
            here.iter_mut().for_each(|x| *x /= diagonal);
            above = here;
        }
    }

    /// From orthonormal coordinates to values at the nodes.
    fn solve_transposed(&self, x: &mut [f64]) {
        let width = x.len() / self.rows.len();
        let mut below: (f64, &[f64]) = (0.0, &[]);
        for (here, &(beside, diagonal)) in x.chunks_exact_mut(width).zip(self.rows.iter()).rev() {
            rows::add_scaled(here, -below.0, below.1);
            here.iter_mut().for_each(|x| *x /= diagonal);
            below = (beside, here);
        }
    }
}

struct Stream<'a, 'b> {
    sampler: &'a mut Sampler<'b>,
    factors: &'a [MassFactor],
    meter: Meter<'a>,
    line: Buffer<f64>,
}

impl Stream<'_, '_> {
    /// Writes the table of the axes up to `axis`, where the sampler stands on the others. Returns
    /// the mean square of the samples. `work` has room for a table of each smaller number of axes.
    fn fill(&mut self, axis: usize, table: &mut [f64], work: &mut [f64]) -> Result<Scaled> {
        table.fill(0.0);
        if axis == 0 {
            return self.fill_line(table);
        }
        let factor = &self.factors[axis];
        let (slab, work) = work.split_at_mut(table.len() / factor.rows.len());
        let mut mean_square = Scaled::ZERO;
        for sample in 0..self.sampler.axes[axis].len() {
            self.sampler.set(axis, sample);
            let own = self.fill(axis - 1, slab, work)?;
            let samples = &self.sampler.axes[axis];
            let weight = samples.weight(sample) / factor.measure;
            samples.add_load(sample, weight, slab, table);
            mean_square = mean_square + own * weight;
        }
        factor.solve(table);
        Ok(mean_square)
    }

    fn fill_line(&mut self, table: &mut [f64]) -> Result<Scaled> {
        self.sampler.line(0, &mut self.line, &mut self.meter)?;
        let largest = max_abs(&self.line);
        if largest == 0.0 {
            return Ok(Scaled::ZERO);
        }
        let samples = &self.sampler.axes[0];
        let unit = normaliser(largest);
        let per_measure = 1.0 / self.factors[0].measure;
        let mut mean_square = 0.0;
        for (sample, &value) in self.line.iter().enumerate() {
            let weight = samples.weight(sample) * per_measure;
            samples.add_load(sample, weight, &[value], table);
            mean_square += weight * (unit * value) * (unit * value);
        }
        self.factors[0].solve(table);
        Ok(Scaled::from(mean_square) / unit / unit)
    }
}

/// Samples all `count` points, and splits off one axis after the other.
pub(super) fn tabulate(
    context: &Context,
    sampler: &mut Sampler,
    count: usize,
    tolerance: f64,
) -> Result<Sampled> {
    let arena = context.arena();
    let last = sampler.axes.len() - 1;
    let factors = gather(arena, sampler.axes.iter().map(MassFactor::new))?;
    let mut size = 1;
    let mut smaller_tables = 0;
    for factor in factors.iter() {
        smaller_tables += size;
        size *= factor.rows.len();
    }
    let mut table = Buffer::zeros(arena, size)?;
    let line = Buffer::zeros(arena, sampler.axes[0].len())?;
    let meter = context.meter(Stage::Assembly, count as f64);
    let mut stream = Stream { sampler, factors: &factors, meter, line };
    let mean_square = stream.fill(last, &mut table, &mut Buffer::zeros(arena, smaller_tables)?)?;

    let unit = normaliser(max_abs(&table));
    scale(&mut table, unit);
    let whole = dot(&table, &table);
    ensure!(whole.is_finite(), InvalidInput, "the function overflows; rescale it");
    if whole == 0.0 {
        return Ok(Sampled::ZERO);
    }
    let resolved = (Scaled::from(whole) / unit / unit / mean_square).to_f64();
    let (cores, lost) = split(context, table, &factors, tolerance)?;
    let to_nodes = |axis: usize, mut x: Buffer<f64>| {
        factors[axis].solve_transposed(&mut x);
        Ok(x)
    };
    Ok(Sampled {
        train: Some(train_of(&cores, Scaled::ONE / unit, to_nodes)?),
        error: libm::sqrt(lost / whole),
        unresolved: libm::sqrt(f64::max(1.0 - resolved, 0.0)),
    })
}

/// The cores of a table, and the sum of the squares that they miss.
fn split(
    context: &Context,
    mut rest: Buffer<f64>,
    factors: &[MassFactor],
    tolerance: f64,
) -> Result<(Buffer<Core>, f64)> {
    let arena = context.arena();
    let share = f64::max(0.5 * tolerance / libm::sqrt(factors.len() as f64), 4.0 * f64::EPSILON);
    let mut cores = Buffer::new(arena);
    let mut left = 1;
    let mut lost = 0.0;
    for factor in &factors[..factors.len() - 1] {
        context.report(Stage::Assembly, 1.0)?;
        let m = left * factor.rows.len();
        let n = rest.len() / m;
        let mut compressor = Compressor::new(arena);
        let found = compressor.compress(matrix(&rest, m, n), share, usize::MAX)?;
        let found = found.ok_or_else(|| error!(Internal, "finite samples did not compress"))?;
        let basis = matrix(found.left, m, found.rank);
        let right = matrix(found.right, n, found.rank);
        product(matrix_mut(&mut rest, m, n), Target::Add, -1.0, basis, right.transpose());
        lost += dot(&rest, &rest);
        let values = Buffer::from_slice(arena, found.left)?;
        cores.push(Core { left, right: found.rank, values })?;
        left = found.rank;
        rest.resize(left * n, 0.0)?;
        matrix_mut(&mut rest, left, n).copy_from(right.transpose());
    }
    cores.push(Core { left, right: 1, values: rest })?;
    Ok((cores, lost))
}
