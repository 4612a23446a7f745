//! A sparse matrix as a part of a saved object.

use super::{Csr, Origin, Sparse, symmetry};
use crate::Result;
use crate::archive::{Reader, Writer, require};
use crate::arena::Buffer;

const ORIGINS: [Origin; 3] =
    [Origin::Caller { first_index: 0 }, Origin::Caller { first_index: 1 }, Origin::Gram];

impl Sparse {
    pub(crate) fn write(&self, out: &mut Writer) -> Result<()> {
        let Csr { row_start, column, value } = &self.content.csr;
        out.tag(ORIGINS.iter().position(|&origin| origin == self.origin()).unwrap_or(0) as u8)?;
        out.count(row_start.len())?;
        out.items(row_start.len(), row_start.iter().map(|&start| start as i64))?;
        out.list(column)?;
        out.list(value)?;
        out.list(self.points().map_or(&[][..], |points| points.as_flattened()))
    }

    /// Only symmetric matrices are saved.
    pub(crate) fn read(input: &mut Reader) -> Result<Self> {
        let (arena, origin) = (input.arena(), input.choice(&ORIGINS, "the origin of a matrix")?);
        let row_start = input.list::<i64>()?;
        let column =
            Buffer::collect(arena, input.list::<u32>()?.iter().map(|&column| column.into()))?;
        let mut csr = Csr::from_rows(arena, &row_start, &column, &input.list()?, 0)?;
        drop(column);
        require(symmetry::symmetrise(&mut csr)?.is_none(), "a symmetric matrix")?;
        let (mut matrix, coordinates) =
            (Self::new(input.context, csr, origin)?, input.list::<f64>()?);
        if !coordinates.is_empty() {
            matrix.set_points(3, &coordinates)?;
        }
        Ok(matrix)
    }
}
