//! The matrix product, on register tiles. It needs no `std` and allocates nothing.

use super::simd::prefetch;
use super::{MatMut, MatRef};
use core::mem::MaybeUninit;
use pulp::{MemMask, Simd};

/// How a product enters its target.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Target {
    /// `C = αAB`.
    Replace,
    /// `C += αAB`.
    Add,
    /// `C += αAB` on and below the diagonal of a column-major `C`. Entries above it may change.
    AddLower,
}

/// Vectors in a tile's column.
const TALL: usize = 3;
/// A packed strip of `A` this deep stays in the first-level cache.
const DEPTH: usize = 128;
/// A slab of `B` this wide stays in the second-level cache.
const SLAB: usize = 384;

/// Combines `alpha·a·b` into `c`, whose rows or columns must be contiguous.
#[inline]
pub(crate) fn product(c: MatMut<f64>, target: Target, alpha: f64, a: MatRef<f64>, b: MatRef<f64>) {
    assert!(a.nrows() == c.nrows() && b.ncols() == c.ncols() && a.ncols() == b.nrows());
    if c.row_stride() == 1 {
        dispatch!(blocked(c, target, alpha, a, b));
    } else {
        assert!(c.col_stride() == 1 && target != Target::AddLower);
        product_of_transposes(c, target, alpha, a, b);
    }
}

#[inline(never)]
fn product_of_transposes(c: MatMut<f64>, to: Target, alpha: f64, a: MatRef<f64>, b: MatRef<f64>) {
    product(c.transpose_mut(), to, alpha, b.transpose(), a.transpose());
}

/// One strip of the product: at most `TALL` vectors of rows.
#[derive(Clone, Copy)]
struct Strip {
    rows: usize,
    columns: usize,
    depth: usize,
    a: *const f64,
    a_step: isize,
    b: *const f64,
    b_row_step: isize,
    b_column_step: isize,
    c: *mut f64,
    c_step: isize,
    alpha: f64,
    replace: bool,
}

#[inline(always)]
fn blocked<S: Simd>(
    simd: S,
    c: MatMut<f64>,
    target: Target,
    alpha: f64,
    a: MatRef<f64>,
    b: MatRef<f64>,
) {
    let (m, n, k) = (c.nrows(), c.ncols(), a.ncols());
    let height = TALL * S::F64_LANES;
    let mut packed = MaybeUninit::<[S::f64s; TALL * DEPTH]>::uninit();
    let packed = packed.as_mut_ptr().cast::<f64>();
    let worth_packing = n > 24 && k * a.col_stride().unsigned_abs() > 2048;
    let pack = a.row_stride() != 1 || worth_packing;
    // An empty sum still has to clear the target.
    for inner in (0..k.max(1)).step_by(DEPTH) {
        for column in (0..n).step_by(SLAB) {
            let first_row = if target == Target::AddLower { column } else { 0 };
            for row in (first_row..m).step_by(height) {
                let rows = height.min(m - row);
                let end = if target == Target::AddLower { n.min(row + rows) } else { n };
                let mut strip = Strip {
                    rows,
                    columns: SLAB.min(end - column),
                    depth: DEPTH.min(k - inner),
                    a: entry(a.as_ptr(), (row, a.row_stride()), (inner, a.col_stride())),
                    a_step: a.col_stride(),
                    b: entry(b.as_ptr(), (inner, b.row_stride()), (column, b.col_stride())),
                    b_row_step: b.row_stride(),
                    b_column_step: b.col_stride(),
                    c: entry(c.as_ptr_mut(), (row, 1), (column, c.col_stride())).cast_mut(),
                    c_step: c.col_stride(),
                    alpha,
                    replace: target == Target::Replace && inner == 0,
                };
                // SAFETY: the strip lies inside the three views, `c` is borrowed exclusively, and
                // `packed` holds `height × DEPTH` values.
                unsafe {
                    if pack {
                        pack_strip::<S>(&mut strip, a.row_stride(), packed);
                    }
                    match rows.div_ceil(S::F64_LANES) {
                        1 => sweep::<S, 1>(simd, strip),
                        2 => sweep::<S, 2>(simd, strip),
                        _ => sweep::<S, TALL>(simd, strip),
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn entry(origin: *const f64, row: (usize, isize), column: (usize, isize)) -> *const f64 {
    origin.wrapping_offset(row.0 as isize * row.1 + column.0 as isize * column.1)
}

/// Copies the strip's part of `A` to contiguous memory, and points the strip there.
#[inline(always)]
unsafe fn pack_strip<S: Simd>(strip: &mut Strip, row_step: isize, packed: *mut f64) {
    let height = TALL * S::F64_LANES;
    for inner in 0..strip.depth {
        // SAFETY: the caller's strip lies inside `A`, and `packed` has room for it.
        unsafe {
            let (from, to) =
                (strip.a.offset(inner as isize * strip.a_step), packed.add(inner * height));
            if row_step == 1 && strip.rows == height {
                to.copy_from_nonoverlapping(from, height);
            } else {
                for row in 0..strip.rows {
                    to.add(row).write(from.offset(row as isize * row_step).read());
                }
            }
        }
    }
    (strip.a, strip.a_step) = (packed, height as isize);
}

/// Covers a strip of `V` vectors with the widest tiles that fit the registers.
#[inline(always)]
unsafe fn sweep<S: Simd, const V: usize>(simd: S, mut strip: Strip) {
    let in_last = strip.rows - (V - 1) * S::F64_LANES;
    // Rebuilding the mask drops pulp's table of call-based loads in favour of the instruction.
    let mask = MemMask::new(simd.mask_between_m64s(0, in_last as u64).mask());
    while strip.columns > 0 {
        // SAFETY: each tile is no wider than what is left of the caller's strip.
        let width = unsafe {
            match strip.columns {
                8.. if S::REGISTER_COUNT >= 32 || V == 1 => tile::<S, V, 8>(simd, &strip, mask),
                4.. => tile::<S, V, 4>(simd, &strip, mask),
                2.. => tile::<S, V, 2>(simd, &strip, mask),
                _ => tile::<S, V, 1>(simd, &strip, mask),
            }
        };
        strip.columns -= width;
        strip.b = strip.b.wrapping_offset(width as isize * strip.b_column_step);
        strip.c = strip.c.wrapping_offset(width as isize * strip.c_step);
    }
}

/// Computes the first `W` columns of a strip, and returns `W`. `mask` covers the last vector.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the sums in registers")]
unsafe fn tile<S: Simd, const V: usize, const W: usize>(
    simd: S,
    strip: &Strip,
    mask: MemMask<S::m64s>,
) -> usize {
    let lanes = S::F64_LANES;
    let ragged = strip.rows < V * lanes;
    if strip.depth >= 16 {
        for j in 0..W {
            for i in 0..=V {
                prefetch(entry(strip.c, ((i * lanes).min(V * lanes - 1), 1), (j, strip.c_step)));
            }
        }
    }
    let mut sums = [[simd.splat_f64s(0.0); V]; W];
    let (mut a, mut b) = (strip.a, strip.b);
    // SAFETY: all reads and writes lie inside the strip; the mask guards its ragged end.
    unsafe {
        for _ in 0..strip.depth {
            let mut column = [simd.splat_f64s(0.0); V];
            for i in 0..V - 1 {
                column[i] = a.add(i * lanes).cast::<S::f64s>().read_unaligned();
            }
            column[V - 1] = simd.mask_load_ptr_f64s(mask, a.add((V - 1) * lanes));
            for j in 0..W {
                let factor = simd.splat_f64s(b.offset(j as isize * strip.b_column_step).read());
                for i in 0..V {
                    sums[j][i] = simd.mul_add_e_f64s(column[i], factor, sums[j][i]);
                }
            }
            a = a.wrapping_offset(strip.a_step);
            b = b.wrapping_offset(strip.b_row_step);
        }
        let alpha = simd.splat_f64s(strip.alpha);
        for j in 0..W {
            for i in 0..V {
                let c = strip.c.offset(j as isize * strip.c_step).add(i * lanes);
                let masked = i == V - 1 && ragged;
                let old = match (strip.replace, masked) {
                    (true, _) => simd.splat_f64s(0.0),
                    (false, true) => simd.mask_load_ptr_f64s(mask, c),
                    (false, false) => c.cast::<S::f64s>().read_unaligned(),
                };
                let new = simd.mul_add_e_f64s(alpha, sums[j][i], old);
                if masked {
                    simd.mask_store_ptr_f64s(mask, c, new);
                } else {
                    c.cast::<S::f64s>().write_unaligned(new);
                }
            }
        }
    }
    W
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::simd::testing::on_every_arch;
    use crate::dense::{Noise, matrix, matrix_mut};
    use std::vec::Vec;

    fn view(values: &[f64], rows: usize, columns: usize, flip: bool) -> MatRef<'_, f64> {
        if flip { matrix(values, columns, rows).transpose() } else { matrix(values, rows, columns) }
    }

    fn check(m: usize, n: usize, k: usize, flips: usize, target: Target) {
        let mut noise = Noise::new(1);
        let mut random = |len| (0..len).map(|_| noise.sample()).collect::<Vec<_>>();
        let (a, b, old) = (random(m * k), random(k * n), random(m * n + 8));
        let (a, b) = (view(&a, m, k, flips & 1 != 0), view(&b, k, n, flips & 2 != 0));
        let flip = flips & 4 != 0 && target != Target::AddLower;
        let mut new = old.clone();
        let c = match flip {
            true => matrix_mut(&mut new, n, m).transpose_mut(),
            false => matrix_mut(&mut new, m, n),
        };
        product(c, target, -2.0, a, b);
        assert_eq!(new[m * n..], old[m * n..]);
        for (i, j) in (0..m).flat_map(|i| (0..n).map(move |j| (i, j))) {
            let start =
                if target == Target::Replace { 0.0 } else { view(&old, m, n, flip)[(i, j)] };
            let exact = start - 2.0 * (0..k).map(|l| a[(i, l)] * b[(l, j)]).sum::<f64>();
            let error = (view(&new, m, n, flip)[(i, j)] - exact).abs();
            assert!(error < 1e-12 || (target == Target::AddLower && j > i), "{m}×{n}×{k}");
        }
    }

    #[test]
    fn agrees_with_the_triple_loop() {
        on_every_arch(|| {
            for target in [Target::Replace, Target::Add, Target::AddLower] {
                for m in 0..28 {
                    check(m, (m * 7) % 19, (m * 5) % 11, m, target);
                }
                for flips in 0..8 {
                    check(61, 47, 131, flips, target);
                }
                check(410, 400, 9, 2, target);
            }
        });
    }
}
