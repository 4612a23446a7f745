//! The places of unknowns.

use super::check_size;
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::error::check_finite;

/// Points in three dimensions; coordinates that were not given are zero.
pub(crate) struct Points(pub(crate) Buffer<[f64; 3]>);

impl Points {
    pub(crate) fn new(arena: &Arena, dim: usize, coordinates: &[f64]) -> Result<Self> {
        Self::check_dim(dim)?;
        ensure!(
            coordinates.len().is_multiple_of(dim),
            InvalidInput,
            "coordinates has {} values, which is no multiple of dim = {dim}",
            coordinates.len()
        );
        check_size("the number of points", coordinates.len() / dim)?;
        check_finite("coordinates", coordinates)?;
        Ok(Self(Buffer::collect(arena, coordinates.chunks_exact(dim).map(Self::padded))?))
    }

    pub(crate) fn check_dim(dim: usize) -> Result<()> {
        ensure!((1..=3).contains(&dim), InvalidInput, "dim must be 1, 2 or 3, but is {dim}");
        Ok(())
    }

    pub(crate) fn padded(point: &[f64]) -> [f64; 3] {
        core::array::from_fn(|axis| point.get(axis).copied().unwrap_or(0.0))
    }
}

impl core::ops::Deref for Points {
    type Target = [[f64; 3]];

    fn deref(&self) -> &[[f64; 3]] {
        &self.0
    }
}
