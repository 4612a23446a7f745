//! A block-diagonal basis Q in the coordinates of a split factor: orthonormal shapes for each
//! substructure.

use crate::Result;
use crate::archive::{Reader, Writer, require};
use crate::arena::Buffer;
use crate::dense::lanes::{Lanes, WIDTH};
use crate::dense::{MatRef, Target, matrix, matrix_mut, product};
use crate::factor::SplitFactor;
use crate::threads::{ThreadPool, chunks};
use arrayvec::ArrayVec;
use bytemuck::{cast_slice, cast_slice_mut};
use core::ops::Range;

/// So many rows of the shapes stay in cache while each block takes its turn.
const ROWS_AT_ONCE: usize = 128;

/// A subdomain or a separator.
pub(in crate::eigen) struct Substructure {
    /// Its coordinates.
    pub(in crate::eigen) pivots: Range<usize>,
    /// Its rows of a reduced vector, one for each shape.
    pub(in crate::eigen) reduced: Range<usize>,
    /// The entries of all shapes at one coordinate lie together.
    pub(in crate::eigen) shapes: Buffer<f64>,
}

impl Substructure {
    /// The shapes as rows, at some of its own coordinates.
    fn at(&self, rows: Range<usize>) -> MatRef<'_, f64> {
        let rank = self.reduced.len();
        matrix(&self.shapes[rows.start * rank..], rank, rows.len())
    }
}

pub(in crate::eigen) struct Basis {
    /// They cover all coordinates, in order.
    pub(in crate::eigen) substructures: Buffer<Substructure>,
}

/// The rows of one substructure in each block.
type Rows<'a> = ArrayVec<&'a mut [Lanes], { SplitFactor::MOST_BLOCKS }>;

impl Basis {
    /// The number of coordinates.
    pub(in crate::eigen) fn size(&self) -> usize {
        self.substructures.last().map_or(0, |last| last.pivots.end)
    }

    /// The number of shapes.
    pub(in crate::eigen) fn rank(&self) -> usize {
        self.substructures.last().map_or(0, |last| last.reduced.end)
    }

    /// `Z = QᵀY`, for blocks that lie one after the other.
    pub(in crate::eigen) fn restrict(&self, pool: &ThreadPool, y: &[Lanes], z: &mut [Lanes]) {
        z.fill(Lanes::default());
        pool.each(self.deal(z, self.rank(), |part| part.reduced.len()), |(part, mut z)| {
            for rows in chunks(0..part.pivots.len(), ROWS_AT_ONCE) {
                for (z, y) in z.iter_mut().zip(y.chunks(self.size())) {
                    let y =
                        matrix(cast_slice(&y[part.pivots.start + rows.start..]), WIDTH, rows.len());
                    let z = matrix_mut(cast_slice_mut(z), WIDTH, part.reduced.len());
                    product(z, Target::Add, 1.0, y, part.at(rows.clone()).transpose());
                }
            }
        });
    }

    /// `Y += factor·Q·Z`.
    pub(in crate::eigen) fn add_prolonged(
        &self,
        pool: &ThreadPool,
        y: &mut [Lanes],
        factor: f64,
        z: &[Lanes],
    ) {
        pool.each(self.deal(y, self.size(), |part| part.pivots.len()), |(part, mut y)| {
            // The projection moves only eight shapes of a substructure at a time.
            let moved = z.chunks(self.rank()).map(|z| nonzero_rows(z, part.reduced.clone()));
            let moved: ArrayVec<_, { SplitFactor::MOST_BLOCKS }> = moved.collect();
            for rows in chunks(0..part.pivots.len(), ROWS_AT_ONCE) {
                for ((y, z), moved) in y.iter_mut().zip(z.chunks(self.rank())).zip(&moved) {
                    if !moved.is_empty() {
                        let y = matrix_mut(cast_slice_mut(&mut y[rows.clone()]), WIDTH, rows.len());
                        let z = matrix(cast_slice(&z[moved.clone()]), WIDTH, moved.len());
                        let first = moved.start - part.reduced.start;
                        let shapes = part.at(rows.clone()).subrows(first, moved.len());
                        product(y, Target::Add, factor, z, shapes);
                    }
                }
            }
        });
    }

    /// Each substructure, with the next `len` rows of each block.
    fn deal<'a>(
        &'a self,
        blocks: &'a mut [Lanes],
        block_len: usize,
        len: fn(&Substructure) -> usize,
    ) -> impl Iterator<Item = (&'a Substructure, Rows<'a>)> {
        let mut rest: Rows = blocks.chunks_mut(block_len).collect();
        self.substructures.iter().map(move |part| {
            (part, rest.iter_mut().filter_map(|block| block.split_off_mut(..len(part))).collect())
        })
    }

    pub(super) fn write(&self, out: &mut Writer) -> Result<()> {
        self.substructures.iter().try_for_each(|part| {
            out.count(part.pivots.len())?;
            out.count(part.reduced.len())?;
            out.slice(&part.shapes)
        })
    }

    pub(super) fn read(input: &mut Reader, size: usize) -> Result<Self> {
        let mut basis = Self { substructures: Buffer::new(input.arena()) };
        while basis.size() < size {
            let rows = input.count()?;
            let rank = input.count()?;
            require((1..=size - basis.size()).contains(&rows) && rank <= rows, "a substructure")?;
            basis.substructures.push(Substructure {
                pivots: basis.size()..basis.size() + rows,
                reduced: basis.rank()..basis.rank() + rank,
                shapes: input.items(rows.saturating_mul(rank))?,
            })?;
        }
        require(basis.rank() > 0, "the shapes of the substructures")?;
        Ok(basis)
    }
}

/// The shortest part of `rows` outside which the block is zero.
fn nonzero_rows(block: &[Lanes], mut rows: Range<usize>) -> Range<usize> {
    let is_nonzero = |row: &usize| block[*row].iter().any(|&entry| entry != 0.0);
    let Some(first) = rows.find(is_nonzero) else { return 0..0 };
    first..rows.rfind(is_nonzero).unwrap_or(first) + 1
}
