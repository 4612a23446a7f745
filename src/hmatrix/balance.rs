//! Scales for the rows and columns of a matrix, for tests that must not depend on its units.

use super::{HMatrix, Vectors};
use crate::arena::Buffer;
use crate::dense::norm;
use crate::{Result, Scalar};

/// Lines whose lengths are within this factor are alike. Their estimates scatter by less.
pub(super) const ALIKE: f64 = 30.0;
/// A sweep about halves the exponent of the imbalance, so these suffice for all doubles.
const MOST_SWEEPS: usize = 12;

/// Diagonal R and C for which the rows and columns of `R·A·C` have similar lengths.
pub(crate) struct Balance {
    /// R and C, in the order of the tree.
    pub(crate) scales: [Buffer<f64>; 2],
}

impl Balance {
    /// By Ruiz's iteration, with lengths from random vectors. None if A is balanced as it is.
    pub(crate) fn of<T: Scalar>(a: &HMatrix<T>) -> Result<Option<Self>> {
        let ones = || Buffer::filled(a.arena(), a.size(), 1.0);
        let mut balance = Self { scales: [ones()?, ones()?] };
        for sweep in 0..MOST_SWEEPS {
            let lengths = [balance.lengths(a, false)?, balance.lengths(a, true)?];
            let all = || lengths.iter().flat_map(|side| side.iter().copied());
            let shortest = all().filter(|length| length.is_normal()).fold(f64::MAX, f64::min);
            if all().fold(0.0, f64::max) / ALIKE <= shortest {
                return Ok((sweep > 0).then_some(balance));
            }
            let scales = balance.scales.iter_mut().flat_map(|side| side.iter_mut());
            for (scale, length) in scales.zip(all()).filter(|(_, length)| length.is_normal()) {
                *scale /= libm::sqrt(length);
            }
        }
        Ok(Some(balance))
    }

    /// Random vectors of the balanced matrix or of its transpose, in the units of A.
    pub(crate) fn probes<T: Scalar>(&self, a: &HMatrix<T>, transposed: bool) -> Result<Vectors<T>> {
        let mut probes = Vectors::probes(a.partition())?;
        let width = probes.width();
        let scales = self.scales[usize::from(!transposed)].iter();
        for (row, &scale) in probes.values.chunks_mut(width).zip(scales) {
            T::scale(row, scale.into());
        }
        Ok(probes)
    }

    /// `‖C⁻¹x‖`.
    pub(crate) fn norm_of_operand<T: Scalar>(&self, x: &Vectors<T>) -> f64 {
        let rows = x.values.chunks(x.width()).zip(self.scales[1].iter());
        rows.map(|(row, scale)| norm(row) / scale).fold(0.0, libm::hypot)
    }

    /// `‖R·y‖`.
    pub(crate) fn norm_of_image<T: Scalar>(&self, y: &Vectors<T>) -> f64 {
        let rows = y.values.chunks(y.width()).zip(self.scales[0].iter());
        rows.map(|(row, scale)| norm(row) * scale).fold(0.0, libm::hypot)
    }

    /// Of the rows of `R·A·C`, or of its columns.
    fn lengths<T: Scalar>(&self, a: &HMatrix<T>, transposed: bool) -> Result<Buffer<f64>> {
        let image = self.probes(a, transposed)?.times(a.root().transpose_if(transposed))?;
        let scales = self.scales[usize::from(transposed)].iter();
        let rows = image.values.chunks(image.width()).zip(scales);
        Buffer::collect(a.arena(), rows.map(|(row, scale)| norm(row) * scale))
    }
}
