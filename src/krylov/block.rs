//! Long vectors in blocks of eight, and passes over all of them.

use crate::Result;
use crate::arena::Buffer;
use crate::dense::lanes::{self, Lanes, Square, WIDTH};
use crate::dense::{MatRef, Noise, Target, matrix, matrix_mut, product};
use crate::threads::{ThreadPool, chunks, stripes};
use core::ops::Range;

/// Eight vectors. One that is not in use is zero.
pub(crate) type Block = Buffer<Lanes>;

/// A pass works on this many rows of every block before it moves on, so that the block which meets
/// all others stays in cache.
pub(crate) const CHUNK: usize = 2048;

/// `W = (W − Σ Vᵢ·Hᵢ)·then`.
pub(crate) fn subtract<'a>(
    pool: &ThreadPool,
    w: &mut [Lanes],
    terms: impl Iterator<Item = (&'a Block, &'a Square)> + Clone + Sync,
    then: Option<&Square>,
) {
    pool.each_stripe(w, |first, stripe| {
        for (rows, w) in chunks(first..first + stripe.len(), CHUNK).zip(stripe.chunks_mut(CHUNK)) {
            let mut terms = terms.clone().map(|(v, h)| (&v[rows.clone()], h));
            while let Some((v, h)) = terms.next() {
                match terms.next() {
                    Some(next) => lanes::subtract_products(w, [v, next.0], [h, next.1]),
                    None => lanes::subtract_product(w, v, h),
                }
            }
            if let Some(factor) = then {
                lanes::transform(w, factor);
            }
        }
    });
}

/// `Hᵢ += Vᵢᵀ·Y` for some rows of the blocks `Vᵢ`, which are those of `y`.
pub(crate) fn add_overlaps<'a>(
    overlaps: &mut [Square],
    blocks: impl Iterator<Item = &'a [Lanes]>,
    rows: Range<usize>,
    y: &[Lanes],
) {
    let mut terms = overlaps.iter_mut().zip(blocks.map(|block| &block[rows.clone()]));
    while let Some((h, v)) = terms.next() {
        match terms.next() {
            Some(next) => lanes::add_grams([h, next.0], [v, next.1], y),
            None => lanes::add_gram(h, v, y),
        }
    }
}

/// Replaces the vectors `V` by the no more numerous `V·S`, in place. Blocks past those are left
/// with arbitrary content.
pub(crate) fn recombine(pool: &ThreadPool, blocks: &mut [Block], s: MatRef<f64>) -> Result<()> {
    const ROWS: usize = 96;
    let (arena, old, new) =
        (&blocks[0].arena().clone(), s.nrows(), s.ncols().next_multiple_of(WIDTH));
    // Sᵀ is cut into strips, each contiguous, so that the kernel need not pack it for each chunk.
    let strips = || chunks(0..new, 3 * WIDTH);
    let mut packed = Buffer::with_capacity(arena, new * old)?;
    for strip in strips() {
        for i in 0..old {
            packed.extend(strip.clone().map(|j| if j < s.ncols() { s[(i, j)] } else { 0.0 }))?;
        }
    }
    let (old_blocks, new_blocks, n) = (old / WIDTH, new / WIDTH, blocks[0].len());
    let mut rests =
        Buffer::collect(arena, blocks[..old_blocks].iter_mut().map(|block| &mut block[..]))?;
    let mut parts = Buffer::with_capacity(arena, stripes(n).len() * old_blocks)?;
    for rows in stripes(n) {
        parts.extend(rests.iter_mut().filter_map(|rest| rest.split_off_mut(..rows.len())))?;
    }
    let pool = pool.for_rows(n);
    let mut scratch = pool.per_thread(arena, || Buffer::<Lanes>::new(arena))?;
    pool.try_each_with(&mut scratch, parts.chunks_mut(old_blocks), |scratch, parts| {
        let height = ROWS.min(parts[0].len());
        let (before, after) =
            scratch.scratch((old_blocks + new_blocks) * height)?.split_at_mut(old_blocks * height);
        for rows in chunks(0..parts[0].len(), ROWS) {
            for (index, part) in parts.iter().enumerate() {
                lanes::copy_strided(
                    &mut before[index..],
                    old_blocks,
                    &part[rows.clone()],
                    1,
                    rows.len(),
                );
            }
            let from = matrix(bytemuck::cast_slice(before), old, rows.len());
            for strip in strips() {
                let to = matrix_mut(bytemuck::cast_slice_mut(after), new, rows.len());
                let weights = matrix(&packed[strip.start * old..], strip.len(), old);
                product(
                    to.subrows_mut(strip.start, strip.len()),
                    Target::Replace,
                    1.0,
                    weights,
                    from,
                );
            }
            for (index, part) in parts[..new_blocks].iter_mut().enumerate() {
                lanes::copy_strided(
                    &mut part[rows.clone()],
                    1,
                    &after[index..],
                    new_blocks,
                    rows.len(),
                );
            }
        }
        Ok(())
    })
}

/// Copies the vector in one slot.
pub(crate) fn copy_lane(blocks: &[Block], slot: usize, vector: &mut [f64]) {
    vector.iter_mut().zip(&*blocks[slot / WIDTH]).for_each(|(to, row)| *to = row[slot % WIDTH]);
}

/// Exchanges the vectors in two slots.
pub(crate) fn swap_lanes(blocks: &mut [Block], i: usize, j: usize) {
    for row in 0..blocks[0].len() {
        let value = blocks[i / WIDTH][row][i % WIDTH];
        blocks[i / WIDTH][row][i % WIDTH] =
            core::mem::replace(&mut blocks[j / WIDTH][row][j % WIDTH], value);
    }
}

/// Random vectors whose entries all weigh about the same.
pub(crate) fn fill_randomly(rows: &mut [Lanes], weights: &[f64], noise: &mut Noise) {
    for (row, &weight) in rows.iter_mut().zip(weights) {
        let unit = if weight > 0.0 { 1.0 / libm::sqrt(weight) } else { 0.0 };
        *row = Lanes::from_fn(|_| unit * noise.sample());
    }
}
