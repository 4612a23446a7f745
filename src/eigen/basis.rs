//! Long vectors in blocks of eight, and passes over all of them.

use crate::Result;
use crate::arena::Buffer;
use crate::dense::lanes::{self, Lanes, Square, WIDTH};
use crate::dense::{MatRef, Target, matrix, matrix_mut, product};
use core::ops::Range;

/// Eight vectors. One that is not in use is zero.
pub(super) type Block = Buffer<Lanes>;

/// A pass works on this many rows of every block before it moves on, so that the block which meets
/// all others stays in cache.
pub(super) const CHUNK: usize = 2048;

pub(super) fn chunks(rows: usize, size: usize) -> impl Iterator<Item = Range<usize>> {
    (0..rows).step_by(size).map(move |start| start..rows.min(start + size))
}

/// `W = (W − Σ Vᵢ·Hᵢ)·then`.
pub(super) fn subtract<'a>(
    w: &mut [Lanes],
    terms: impl Iterator<Item = (&'a Block, &'a Square)> + Clone,
    then: Option<&Square>,
) {
    for rows in chunks(w.len(), CHUNK) {
        let w = &mut w[rows.clone()];
        terms.clone().for_each(|(v, h)| lanes::subtract_product(w, &v[rows.clone()], h));
        if let Some(factor) = then {
            lanes::transform(w, factor);
        }
    }
}

/// Replaces the vectors `V` by the no more numerous `V·S`, in place. Blocks past those are left
/// with arbitrary content.
pub(super) fn recombine(blocks: &mut [Block], s: MatRef<f64>) -> Result<()> {
    const ROWS: usize = 96;
    let (arena, old, new) = (blocks[0].arena(), s.nrows(), s.ncols().next_multiple_of(WIDTH));
    // Sᵀ is cut into strips, each contiguous, so that the kernel need not pack it for each chunk.
    let strips = || chunks(new, 3 * WIDTH);
    let mut packed = Buffer::with_capacity(arena, new * old)?;
    for strip in strips() {
        for i in 0..old {
            packed.extend(strip.clone().map(|j| if j < s.ncols() { s[(i, j)] } else { 0.0 }))?;
        }
    }
    let (old_blocks, new_blocks, n) = (old / WIDTH, new / WIDTH, blocks[0].len());
    let mut before = Buffer::<Lanes>::zeros(arena, old_blocks * ROWS.min(n))?;
    let mut after = Buffer::<Lanes>::zeros(arena, new_blocks * ROWS.min(n))?;
    for rows in chunks(n, ROWS) {
        for (index, block) in blocks[..old_blocks].iter().enumerate() {
            lanes::copy_strided(
                &mut before[index..],
                old_blocks,
                &block[rows.clone()],
                1,
                rows.len(),
            );
        }
        let from = matrix(bytemuck::cast_slice(&before), old, rows.len());
        for strip in strips() {
            let to = matrix_mut(bytemuck::cast_slice_mut(&mut after), new, rows.len());
            let weights = matrix(&packed[strip.start * old..], strip.len(), old);
            product(to.subrows_mut(strip.start, strip.len()), Target::Replace, 1.0, weights, from);
        }
        for (index, block) in blocks[..new_blocks].iter_mut().enumerate() {
            lanes::copy_strided(
                &mut block[rows.clone()],
                1,
                &after[index..],
                new_blocks,
                rows.len(),
            );
        }
    }
    Ok(())
}

/// Copies the vector in one slot.
pub(super) fn copy_lane(blocks: &[Block], slot: usize, vector: &mut [f64]) {
    vector.iter_mut().zip(&*blocks[slot / WIDTH]).for_each(|(to, row)| *to = row[slot % WIDTH]);
}
