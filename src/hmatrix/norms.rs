//! Norms.

use super::{HMatrix, Vectors};
use crate::arena::Buffer;
use crate::cluster::Partition;
use crate::dense::{Noise, matrix, thin_svd, vector};
use crate::threads::SERIAL;
use crate::{Result, Scalar, Stage};
use core::f64::consts::SQRT_2;

/// A smaller matrix is not worth waking a thread for.
const SHARED_FROM: usize = 1024;

/// `error / size`, and zero for no error.
pub(crate) fn relative(error: f64, size: f64) -> f64 {
    if error == 0.0 { 0.0 } else { error / size }
}

impl<T: Scalar> HMatrix<T> {
    /// The Frobenius norm.
    pub fn frobenius_norm(&self) -> Result<f64> {
        let (arena, tree) = (self.arena(), self.partition.tree());
        let leaves = self.blocks.stored_leaves(tree, 0)?;
        let mut norms = Buffer::filled(arena, leaves.len(), 0.0)?;
        let pool = self.partition.context().pool();
        let pool = if self.size() < SHARED_FROM { SERIAL } else { pool };
        let mut tools = pool.per_thread(arena, || [(); 2].map(|()| Buffer::new(arena)))?;
        let items = leaves.iter().zip(norms.iter_mut());
        pool.try_each_with(&mut tools, items, |[widened, scratch], (&leaf, norm)| {
            let leaf = self.blocks.view(tree, leaf as usize);
            let is_mirrored = self.blocks.symmetric && leaf.rows() != leaf.columns();
            *norm = leaf.values(widened)?.norm(scratch)? * if is_mirrored { SQRT_2 } else { 1.0 };
            Ok(())
        })?;
        Ok(norms.iter().copied().fold(0.0, libm::hypot))
    }
}

impl HMatrix {
    /// An estimate of the spectral norm from below, usually within 1 %.
    pub fn spectral_norm(&self) -> Result<f64> {
        spectral_norm(self.partition(), 30, |x, transposed| {
            x.times(self.root().transpose_if(transposed))
        })
    }
}

/// The largest singular value of an operator, by `steps` steps of Golub-Kahan bidiagonalisation.
/// `apply` multiplies by the operator or by its transpose.
pub(crate) fn spectral_norm(
    partition: &Partition,
    steps: usize,
    mut apply: impl FnMut(&Vectors<f64>, bool) -> Result<Vectors<f64>>,
) -> Result<f64> {
    let (arena, n, mut noise) = (partition.context().arena(), partition.size(), Noise::new(2));
    let (mut current, mut previous) = (Vectors::zeros(arena, n, 1)?, Vectors::zeros(arena, n, 1)?);
    current.values.iter_mut().for_each(|value| *value = noise.sample());
    let mut bidiagonal = Buffer::zeros(arena, steps * (steps + 1))?;
    let (mut length, mut largest) = (current.norm(), 0.0_f64);
    for half in 0..2 * steps {
        partition.context().report(Stage::Arithmetic, half as f64 / (2 * steps) as f64)?;
        vector::scale(&mut current.values, 1.0 / length);
        let mut next = apply(&current, half % 2 == 1)?;
        vector::add_scaled(&mut next.values, -length, &previous.values);
        (length, previous) = (next.norm(), core::mem::replace(&mut current, next));
        (bidiagonal[half.div_ceil(2) * steps + half / 2], largest) = (length, largest.max(length));
        if !(length > 1e-14 * largest && length.is_normal()) {
            break;
        }
    }
    Ok(thin_svd(arena, matrix(&bidiagonal, steps, steps + 1))?.values[0])
}
