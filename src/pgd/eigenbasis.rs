//! The eigenvectors of a Kronecker sum, and sums of products in that basis.

use super::exponential_sum::Exponential;
use super::kronecker_sum::{KroneckerSum, Pencil};
use super::rows::times;
use super::terms::Terms;
use super::{Scaled, gather, rows};
use crate::arena::{Arena, Buffer, Shared};
use crate::dense::vector::{dot, max_abs, normaliser};
use crate::dense::whiten::whiten;
use crate::dense::{MatRef, matrix, symmetric_eigen};
use crate::sparse::Sparse;
use crate::{Result, Stage};
use libm::{exp, sqrt};

/// The eigenpairs of one axis.
struct AxisModes {
    lowest: f64,
    /// The largest magnitude of an eigenvalue.
    radius: f64,
    /// Each eigenvalue less the lowest, ascending.
    excess: Buffer<f64>,
    /// Columns that are orthonormal in the mass matrix, and zero at the fixed nodes.
    vectors: Buffer<f64>,
}

impl AxisModes {
    /// There are none without a free node, or unless the mass matrix is definite.
    fn new(pencil: &Pencil, fixed: &[bool]) -> Result<Option<Self>> {
        let arena = pencil.mass.arena();
        let free = Buffer::collect(arena, (0..fixed.len()).filter(|&node| !fixed[node]))?;
        let n = free.len();
        let dense = |sparse: &Sparse| -> Result<Buffer<f64>> {
            let mut all = Buffer::zeros(arena, n * n)?;
            for (i, j, entry) in sparse.entries() {
                if let (Ok(i), Ok(j)) = (free.binary_search(&i), free.binary_search(&j)) {
                    all[j * n + i] = entry;
                }
            }
            Ok(all)
        };
        let mut white = Buffer::zeros(arena, n * n)?;
        if n == 0 || !whiten(&mut dense(&pencil.mass)?, &mut white, n) {
            return Ok(None);
        }
        let white = matrix(&white, n, n);
        let mut reduced = times(arena, matrix(&dense(&pencil.stiffness)?, n, n), white)?;
        reduced = times(arena, white.transpose(), matrix(&reduced, n, n))?;
        if !reduced.iter().all(|entry| entry.is_finite()) {
            return Ok(None);
        }
        let (mut excess, rotation) = symmetric_eigen(arena, matrix(&reduced, n, n))?;
        reduced = times(arena, white, matrix(&rotation, n, n))?;
        let mut vectors = Buffer::zeros(arena, fixed.len() * n)?;
        for (whole, inside) in vectors.chunks_exact_mut(fixed.len()).zip(reduced.chunks_exact(n)) {
            free.iter().zip(inside).for_each(|(&node, &value)| whole[node] = value);
        }
        let lowest = excess[0];
        let radius = max_abs(&excess);
        excess.iter_mut().for_each(|value| *value -= lowest);
        Ok(Some(Self { lowest, radius, excess, vectors }))
    }

    fn vectors(&self) -> MatRef<'_, f64> {
        matrix(&self.vectors, self.vectors.len() / self.excess.len(), self.excess.len())
    }

    /// The backward error of the eigenpairs, relative to the radius.
    fn unit(&self) -> f64 {
        f64::EPSILON * sqrt(self.excess.len() as f64)
    }
}

/// One product in the eigenvectors. The coefficients of each axis have norm one.
pub(super) struct Product {
    pub(super) weight: Scaled,
    coefficients: Buffer<Buffer<f64>>,
}

/// Scales a vector to norm one, and returns the old norm. Zero stays zero.
fn normalise(x: &mut [f64]) -> Scaled {
    let unit = normaliser(max_abs(x));
    x.iter_mut().for_each(|x| *x *= unit);
    let norm = sqrt(dot(x, x));
    let inverse = if norm > 0.0 { 1.0 / norm } else { 0.0 };
    x.iter_mut().for_each(|x| *x *= inverse);
    Scaled::from(norm) / unit
}

pub(super) struct Eigenbasis {
    modes: Buffer<Shared<AxisModes>>,
    pub(super) lowest: f64,
    pub(super) highest: f64,
    /// How far rounding may have moved an eigenvalue.
    pub(super) rounding: f64,
}

impl Eigenbasis {
    /// Reports no progress for `stage`, but can be cancelled after each axis.
    pub(super) fn new(sum: &KroneckerSum, stage: Stage) -> Result<Option<Self>> {
        let arena = sum.pencils.arena();
        let mut basis = Self {
            modes: Buffer::new(arena),
            lowest: sum.shift,
            highest: sum.shift,
            rounding: 0.0,
        };
        for (at, (pencil, axis)) in sum.pencils.iter().zip(sum.axes).enumerate() {
            let own = if sum.repeats(at) {
                basis.modes[at - 1].clone()
            } else {
                axis.mass.context().report(stage, 0.0)?;
                let Some(own) = AxisModes::new(pencil, &axis.fixed)? else { return Ok(None) };
                Shared::new(arena, own)?
            };
            basis.lowest += own.lowest;
            basis.highest += own.lowest + max_abs(&own.excess);
            basis.rounding += own.unit() * own.radius;
            basis.modes.push(own)?;
        }
        Ok(basis.highest.is_finite().then_some(basis))
    }

    pub(super) fn arena(&self) -> &Arena {
        self.modes.arena()
    }

    /// The function whose load is one of the terms. Further axes of the terms are ignored.
    pub(super) fn expand(&self, loads: &Terms, term: usize) -> Result<Product> {
        let arena = self.arena();
        let mut weight = loads.weights[term];
        let on_axis = |(modes, all): (&Shared<AxisModes>, &Buffer<f64>)| {
            let load = Buffer::collect(arena, rows::vector(all, loads.len(), term))?;
            let vectors = modes.vectors.chunks_exact(load.len());
            let mut own = Buffer::collect(arena, vectors.map(|vector| dot(vector, &load)))?;
            weight = weight * normalise(&mut own);
            Ok(own)
        };
        let coefficients = gather(arena, self.modes.iter().zip(loads.factors.iter()).map(on_axis))?;
        Ok(Product { weight, coefficients })
    }

    /// Whether the eigenvalues in a product deviate from their mean by at most this share of it.
    pub(super) fn is_eigenvector(&self, f: &Product, share: f64) -> bool {
        let mut mean = self.lowest / self.highest;
        let mut variance = 0.0;
        for (modes, own) in self.modes.iter().zip(f.coefficients.iter()) {
            let parts = || own.iter().zip(modes.excess.iter().map(|x| x / self.highest));
            let centre: f64 = parts().map(|(c, x)| c * c * x).sum();
            variance += parts().map(|(c, x)| c * c * (x - centre) * (x - centre)).sum::<f64>();
            mean += centre;
        }
        sqrt(variance) <= share * mean
    }

    /// Applies a sum of exponentials to a product. Also returns the L² error of rounding.
    pub(super) fn apply(&self, sum: &[Exponential], f: &Product) -> Result<(Terms, Scaled)> {
        let arena = self.arena();
        let mut weights = Buffer::collect(arena, sum.iter().map(|term| f.weight * term.weight))?;
        let mut rounding = Buffer::<f64>::zeros(arena, sum.len())?;
        let mut factors = Buffer::with_capacity(arena, self.modes.len())?;
        let mut decay = Buffer::new(arena);
        for (at, (modes, own)) in self.modes.iter().zip(f.coefficients.iter()).enumerate() {
            self.tabulate(at, sum.iter().map(|term| term.time), &mut decay)?;
            let mut damped = Buffer::from_slice(arena, &decay)?;
            for (k, column) in damped.chunks_exact_mut(own.len()).enumerate() {
                column.iter_mut().zip(own.iter()).for_each(|(x, c)| *x *= c);
                let norm = normalise(column);
                weights[k] = weights[k] * norm;
                let error = modes.unit() * (1.0 + sum[k].time * modes.radius);
                rounding[k] += error / norm.to_f64().max(error);
            }
            let damped = matrix(&damped, own.len(), sum.len());
            factors.push(times(arena, damped.transpose(), modes.vectors().transpose())?)?;
        }
        let errors =
            weights.iter().zip(rounding.iter()).map(|(weight, &share)| weight.abs() * share);
        let error = errors.fold(Scaled::ZERO, |sum, error| sum + error);
        Ok((Terms { weights, factors }, error))
    }

    /// Makes `decay` hold exp(−time·excess) for an axis, given that it does for the one before.
    fn tabulate(
        &self,
        axis: usize,
        times: impl Iterator<Item = f64>,
        decay: &mut Buffer<f64>,
    ) -> Result<()> {
        /// Smaller values play no part, and their products would be subnormal and slow.
        const LARGEST_EXPONENT: f64 = 300.0;
        let modes = &*self.modes[axis];
        if axis > 0 && core::ptr::eq(modes, &*self.modes[axis - 1]) {
            return Ok(());
        }
        let decayed =
            |exponent: f64| if exponent < LARGEST_EXPONENT { exp(-exponent) } else { 0.0 };
        decay.clear();
        decay.extend(times.flat_map(|time| modes.excess.iter().map(move |x| decayed(time * x))))
    }

    /// For each time, `(f, E·g)` and `(f, A·E·g)` without the weights of the products, where A is
    /// the operator and E = exp(−time·(A − lowest)).
    pub(super) fn moments(
        &self,
        f: &Product,
        g: &Product,
        times: &[f64],
    ) -> Result<Buffer<[f64; 2]>> {
        let arena = self.arena();
        let mut moments = Buffer::filled(arena, times.len(), [1.0, self.lowest])?;
        let mut decay = Buffer::new(arena);
        for (at, modes) in self.modes.iter().enumerate() {
            self.tabulate(at, times.iter().copied(), &mut decay)?;
            let pairs = f.coefficients[at].iter().zip(g.coefficients[at].iter());
            let plain = Buffer::collect(arena, pairs.map(|(a, b)| a * b))?;
            let stiff = plain.iter().zip(modes.excess.iter()).map(|(part, x)| part * x);
            let stiff = Buffer::collect(arena, stiff)?;
            for ([mass, energy], decay) in moments.iter_mut().zip(decay.chunks_exact(plain.len())) {
                let own = dot(decay, &plain);
                *energy = *energy * own + *mass * dot(decay, &stiff);
                *mass *= own;
            }
        }
        Ok(moments)
    }
}
