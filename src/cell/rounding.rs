//! Measures the error of a pseudoinverse X by residuals in twice the precision.
//!
//! For random loads b, let `x = X·b` and `r = b − A·x`. To first order the error of x is `X·r` within
//! the range of A. What a tilted null space adds shows in how far r is from orthogonal to that range.

use super::blocks::Blocks;
use super::inverse::Pseudoinverse;
use super::separable::Separable;
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::batch::{interleave, separate};
use crate::dense::lanes::WIDTH;
use crate::dense::{Noise, norm};
use crate::tensor::Matrix;
use faer::fx128 as Wide;

/// The relative error of an entry of the matrices that quadrature gives.
const QUADRATURE_ROUNDING: f64 = 2.0 * f64::EPSILON;
/// Eight probes can miss this much of an error that has one direction.
const MARGIN: f64 = 2.0;

/// The relative error in the Frobenius norm, or NaN where doubles cannot hold the probes. If the
/// matrices `are_rounded`, it includes what changes of their last digits would do.
pub(super) fn measure(
    arena: &Arena,
    operator: &Separable,
    inverse: &Pseudoinverse,
    are_rounded: bool,
) -> Result<f64> {
    let size = operator.size();
    let mut noise = Noise::new(7);
    let mut random = || Buffer::collect(arena, (0..WIDTH * size).map(|_| noise.sample()));
    let loads = random()?;
    let solutions = solve(inverse, &loads)?;

    // Vectors of the range, weighted as X weighs them, are A times these.
    let mut weighted = solve(inverse, &random()?)?;
    let length = norm(&weighted);
    weighted.iter_mut().for_each(|entry| *entry /= length);
    let weighted = solve(inverse, &weighted)?;

    let error_with = |rounding: f64| {
        let image = apply(operator, rounding, &solutions)?;
        let left = loads.iter().zip(image.iter()).map(|(&load, &image)| Wide::from(load) - image);
        let residuals = Buffer::collect(arena, left)?;
        let rounded = Buffer::collect(arena, residuals.iter().map(|entry| entry.0))?;
        let in_range = norm(&solve(inverse, &rounded)?) / norm(&solutions);

        let mut tilt = 0.0;
        for direction in apply(operator, rounding, &weighted)?.chunks(size) {
            for residual in residuals.chunks(size) {
                tilt = libm::hypot(tilt, dot(direction, residual));
            }
        }
        // Each load has this norm in a given direction.
        let spread = norm(&loads) / libm::sqrt(size as f64);
        Ok(libm::hypot(in_range, tilt / spread))
    };
    let of_data = if are_rounded { error_with(QUADRATURE_ROUNDING)? } else { 0.0 };
    Ok(MARGIN * libm::hypot(error_with(0.0)?, of_data))
}

fn dot(x: &[Wide], y: &[Wide]) -> f64 {
    x.iter().zip(y).fold(Wide::from(0.0), |sum, (&x, &y)| sum + x * y).0
}

/// X times eight vectors.
fn solve(inverse: &Pseudoinverse, loads: &Buffer<f64>) -> Result<Buffer<f64>> {
    let size = loads.len() / WIDTH;
    let mut scratch = Buffer::zeros(loads.arena(), Blocks::COUNT * size)?;
    let mut blocks = Blocks::new(&mut scratch);
    let mut solutions = Buffer::zeros(loads.arena(), loads.len())?;
    interleave(blocks.now, loads);
    inverse.apply(&mut blocks);
    separate(&mut solutions, blocks.now);
    Ok(solutions)
}

/// A times some vectors, with a random relative change of about `rounding` in each 1D entry.
fn apply(operator: &Separable, rounding: f64, vectors: &Buffer<f64>) -> Result<Buffer<Wide>> {
    let arena = vectors.arena();
    let mut noise = Noise::new(8);
    let mut widen = |matrix: &Matrix, factor: f64| {
        let entry = |&entry: &f64| {
            (Wide::from(entry) + Wide::from(entry * rounding * noise.sample())) * Wide::from(factor)
        };
        Buffer::collect(arena, matrix.values.iter().map(entry))
    };
    // `masses` has the mass matrices of the axes so far, and `sum` the whole operator on them.
    let mut masses = Buffer::collect(arena, vectors.iter().map(|&entry| Wide::from(entry)))?;
    let mut sum = Buffer::collect(arena, masses.iter().map(|&x| x * Wide::from(operator.mass)))?;
    let mut stride = 1;
    for axis in &operator.axes {
        let mass = widen(&axis.mass, 1.0)?;
        let stiffness = widen(&axis.stiffness, operator.laplace)?;
        let term = along_axis(&stiffness, stride, &masses)?;
        sum = along_axis(&mass, stride, &sum)?;
        sum.iter_mut().zip(term.iter()).for_each(|(sum, &term)| *sum += term);
        masses = along_axis(&mass, stride, &masses)?;
        stride *= axis.mass.rows;
    }
    Ok(sum)
}

/// A square matrix times the fibres whose entries are `stride` apart.
fn along_axis(matrix: &[Wide], stride: usize, x: &Buffer<Wide>) -> Result<Buffer<Wide>> {
    let n = matrix.len().isqrt();
    let entry = |at: usize| {
        let row = at / stride % n;
        let first = at - row * stride;
        (0..n).fold(Wide::from(0.0), |sum, k| sum + matrix[row + n * k] * x[first + k * stride])
    };
    Buffer::collect(x.arena(), (0..x.len()).map(entry))
}
