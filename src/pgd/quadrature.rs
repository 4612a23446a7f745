//! A function of few variables, from its values at all quadrature points.

use super::Scaled;
use super::sampling::{Core, SampledTrain, Sampler};
use crate::arena::Buffer;
use crate::dense::vector::{dot, max_abs, normaliser, scale};
use crate::dense::{Compressor, Target, matrix, matrix_mut, product};
use crate::{Context, Result, Stage};

/// Samples all `count` points, and splits off one axis after the other.
pub(super) fn tabulate(
    context: &Context,
    sampler: &mut Sampler,
    count: usize,
    tolerance: f64,
) -> Result<SampledTrain> {
    let (arena, axes) = (context.arena(), sampler.axes.len());
    let (mut rest, mut meter) =
        (Buffer::zeros(arena, count)?, context.meter(Stage::Assembly, count as f64));
    for (at, value) in rest.iter_mut().enumerate() {
        let mut higher = at;
        for axis in 0..axes {
            let n = sampler.axes[axis].len();
            sampler.set(axis, higher % n);
            if higher % n != 0 {
                break;
            }
            higher /= n;
        }
        *value = sampler.value(&mut meter)?;
    }
    let unit = normaliser(max_abs(&rest));
    scale(&mut rest, unit);
    let (whole, mut lost) = (dot(&rest, &rest), 0.0);
    let (mut cores, mut left) = (Buffer::new(arena), 1);
    if whole == 0.0 {
        return Ok(SampledTrain { cores, weight: Scaled::ZERO, error: 0.0 });
    }
    let share = f64::max(0.5 * tolerance / libm::sqrt(axes as f64), 4.0 * f64::EPSILON);
    for samples in &sampler.axes[..axes - 1] {
        context.report(Stage::Assembly, 1.0)?;
        let (m, mut compressor) = (left * samples.len(), Compressor::new(arena));
        let n = rest.len() / m;
        let found = compressor.compress(matrix(&rest, m, n), share, usize::MAX)?;
        let found = found.ok_or_else(|| error!(Internal, "finite samples did not compress"))?;
        let (basis, right) =
            (matrix(found.left, m, found.rank), matrix(found.right, n, found.rank));
        product(matrix_mut(&mut rest, m, n), Target::Add, -1.0, basis, right.transpose());
        lost += dot(&rest, &rest);
        cores.push(Core {
            left,
            right: found.rank,
            values: Buffer::from_slice(arena, found.left)?,
        })?;
        left = found.rank;
        rest.resize(left * n, 0.0)?;
        matrix_mut(&mut rest, left, n).copy_from(right.transpose());
    }
    cores.push(Core { left, right: 1, values: rest })?;
    Ok(SampledTrain { cores, weight: Scaled::ONE / unit, error: libm::sqrt(lost / whole) })
}
