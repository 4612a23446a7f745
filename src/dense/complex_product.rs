//! The complex matrix product, on register tiles of real multiplications.
//!
//! A tile sums `P = A·Re B` and `Q = A·Im B` apart, with the parts of A interleaved as they are stored.
//! Only its end is complex: `α·A·B = α·P + iα·Q`.

use super::{MatMut, MatRef, Reborrow, ReborrowMut, Target};
use core::mem::MaybeUninit;
use num_complex::Complex64 as Complex;
use pulp::{MemMask, Simd};

/// Vectors in a tile's column.
const TALL: usize = 3;
/// A packed strip of A this deep stays in the first-level cache.
const DEPTH: usize = 128;
/// A slab of B this wide stays in the second-level cache.
const SLAB: usize = 192;

/// Combines `alpha·a·b` into all of `c`, whose rows or columns must be contiguous.
pub(super) fn product(
    c: MatMut<Complex>,
    target: Target,
    alpha: Complex,
    a: MatRef<Complex>,
    b: MatRef<Complex>,
) {
    assert!(a.nrows() == c.nrows() && b.ncols() == c.ncols() && a.ncols() == b.nrows());
    let replace = target == Target::Replace;
    if c.row_stride() == 1 {
        dispatch!(blocked(c, replace, alpha, a, b));
    } else {
        assert!(c.col_stride() == 1);
        product(c.transpose_mut(), target, alpha, b.transpose(), a.transpose());
    }
}

/// At most `TALL` vectors of rows. The columns of `c` and `a` are contiguous.
struct Strip<'a> {
    c: MatMut<'a, Complex>,
    a: MatRef<'a, Complex>,
    b: MatRef<'a, Complex>,
    alpha: Complex,
    replace: bool,
}

#[inline(always)]
fn blocked<S: Simd>(
    simd: S,
    mut c: MatMut<Complex>,
    replace: bool,
    alpha: Complex,
    a: MatRef<Complex>,
    b: MatRef<Complex>,
) {
    if S::F64_LANES == 1 {
        return entry_by_entry(c, replace, alpha, a, b);
    }
    let (m, n, k) = (c.nrows(), c.ncols(), a.ncols());
    let lanes = S::F64_LANES / 2;
    let height = TALL * lanes;
    let mut packed = MaybeUninit::<[S::f64s; TALL * DEPTH]>::uninit();
    let packed = packed.as_mut_ptr().cast::<Complex>();
    let pack = a.row_stride() != 1 || (n > 12 && k * a.col_stride().unsigned_abs() > 1024);
    // An empty sum still has to clear the target.
    for inner in (0..k.max(1)).step_by(DEPTH) {
        let depth = DEPTH.min(k - inner);
        for column in (0..n).step_by(SLAB) {
            let columns = SLAB.min(n - column);
            for row in (0..m).step_by(height) {
                let rows = height.min(m - row);
                let mut a = a.submatrix(row, inner, rows, depth);
                if pack {
                    // SAFETY: `packed` holds `height × DEPTH` values, and lives longer than the strip.
                    a = unsafe { pack_strip(a, packed, height) };
                }
                let strip = Strip {
                    c: c.rb_mut().submatrix_mut(row, column, rows, columns),
                    a,
                    b: b.submatrix(inner, column, depth, columns),
                    alpha,
                    replace: replace && inner == 0,
                };
                match rows.div_ceil(lanes) {
                    1 => sweep::<S, 1>(simd, strip),
                    2 => sweep::<S, 2>(simd, strip),
                    _ => sweep::<S, TALL>(simd, strip),
                }
            }
        }
    }
}

/// Without vectors, a register does not hold a complex number.
fn entry_by_entry(
    mut c: MatMut<Complex>,
    replace: bool,
    alpha: Complex,
    a: MatRef<Complex>,
    b: MatRef<Complex>,
) {
    for j in 0..c.ncols() {
        for i in 0..c.nrows() {
            let sum: Complex = a.row(i).iter().zip(b.col(j).iter()).map(|(a, b)| a * b).sum();
            c[(i, j)] = alpha * sum + if replace { Complex::ZERO } else { c[(i, j)] };
        }
    }
}

/// A copy of `a` whose columns are `height` apart.
///
/// # Safety
/// `packed` has room for it, and is not used otherwise while the copy is.
#[inline(always)]
unsafe fn pack_strip(a: MatRef<Complex>, packed: *mut Complex, height: usize) -> MatRef<Complex> {
    // SAFETY: the reads lie inside `a`, and the caller has made room for the writes.
    unsafe {
        for j in 0..a.ncols() {
            let from = a.as_ptr().offset(j as isize * a.col_stride());
            let to = packed.add(j * height);
            if a.row_stride() == 1 && a.nrows() == height {
                to.copy_from_nonoverlapping(from, height);
            } else {
                for i in 0..a.nrows() {
                    to.add(i).write(from.offset(i as isize * a.row_stride()).read());
                }
            }
        }
        MatRef::from_raw_parts(packed, a.nrows(), a.ncols(), 1, height as isize)
    }
}

/// Covers a strip of `V` vectors with the widest tiles that fit the registers.
#[inline(always)]
fn sweep<S: Simd, const V: usize>(simd: S, mut strip: Strip) {
    let in_last = 2 * strip.c.nrows() - (V - 1) * S::F64_LANES;
    let mask = MemMask::new(simd.mask_between_m64s(0, in_last as u64).mask());
    let mut first = 0;
    while first < strip.c.ncols() {
        // SAFETY: each tile is no wider than what is left, and the mask ends with the rows.
        first += unsafe {
            match strip.c.ncols() - first {
                4.. if S::REGISTER_COUNT >= 32 || V == 1 => {
                    tile::<S, V, 4>(simd, &mut strip, first, mask)
                }
                2.. => tile::<S, V, 2>(simd, &mut strip, first, mask),
                _ => tile::<S, V, 1>(simd, &mut strip, first, mask),
            }
        };
    }
}

/// Computes `W` columns of a strip from `first` on, and returns `W`.
///
/// # Safety
/// The strip has these columns, and `mask` covers its rows in the last of `V` vectors.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the sums in registers")]
unsafe fn tile<S: Simd, const V: usize, const W: usize>(
    simd: S,
    strip: &mut Strip,
    first: usize,
    mask: MemMask<S::m64s>,
) -> usize {
    let lanes = S::F64_LANES;
    let zero = simd.splat_f64s(0.0);
    let b_step = strip.b.col_stride();
    let c_step = strip.c.rb().col_stride();
    let c = strip.c.as_ptr_mut().wrapping_offset(first as isize * c_step);
    let replace = strip.replace;
    let is_ragged = 2 * strip.c.nrows() < V * lanes;
    let mut sums = [[[zero; V]; 2]; W];
    let mut a = strip.a.as_ptr();
    let mut b = strip.b.as_ptr().wrapping_offset(first as isize * b_step);
    // SAFETY: all reads and writes lie inside the strip; the mask guards its ragged end.
    unsafe {
        for _ in 0..strip.a.ncols() {
            let parts = a.cast::<f64>();
            let mut column = [simd.mask_load_ptr_f64s(mask, parts.add((V - 1) * lanes)); V];
            for i in 0..V - 1 {
                column[i] = parts.add(i * lanes).cast::<S::f64s>().read_unaligned();
            }
            for j in 0..W {
                for part in 0..2 {
                    let factor = b.offset(j as isize * b_step).cast::<f64>().add(part).read();
                    let factor = simd.splat_f64s(factor);
                    for i in 0..V {
                        sums[j][part][i] = simd.mul_add_e_f64s(column[i], factor, sums[j][part][i]);
                    }
                }
            }
            a = a.wrapping_offset(strip.a.col_stride());
            b = b.wrapping_offset(strip.b.row_stride());
        }
        let alpha = simd.splat_c64s(strip.alpha);
        let turned = simd.splat_c64s(Complex::new(-strip.alpha.im, strip.alpha.re));
        // Apart from the stores and their branches, or the sums would live in memory.
        let mut results = [[alpha; V]; W];
        for j in 0..W {
            for i in 0..V {
                let real = simd.mul_e_c64s(alpha, bytemuck::cast(sums[j][0][i]));
                results[j][i] = simd.mul_add_e_c64s(turned, bytemuck::cast(sums[j][1][i]), real);
            }
        }
        for j in 0..W {
            let column = c.offset(j as isize * c_step).cast::<f64>();
            for i in 0..V {
                let c = column.add(i * lanes);
                let is_masked = i == V - 1 && is_ragged;
                let old = match (replace, is_masked) {
                    (true, _) => zero,
                    (false, true) => simd.mask_load_ptr_f64s(mask, c),
                    (false, false) => c.cast::<S::f64s>().read_unaligned(),
                };
                let new = simd.add_f64s(old, bytemuck::cast(results[j][i]));
                if is_masked {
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
    use crate::dense::{Noise, matrix, matrix_mut, on_every_arch};
    use std::vec::Vec;

    #[test]
    fn agrees_with_the_triple_loop() {
        let mut noise = Noise::new(1);
        let mut random = || Complex::new(noise.sample(), noise.sample());
        let values: Vec<_> = (0..40_000).map(|_| random()).collect();
        let alpha = random();
        let view = |first: usize, m, n, flip: bool| match flip {
            true => matrix(&values[first..], n, m).transpose(),
            false => matrix(&values[first..], m, n),
        };
        let small = (0..32).map(|m| (m, m * 7 % 19, m * 5 % 11, m));
        let shapes: Vec<_> = small.chain((0..16).map(|flags| (29, 197, 131, flags))).collect();
        on_every_arch(|| {
            for &(m, n, k, flags) in &shapes {
                let (a, b) = (view(1, m, k, flags & 1 != 0), view(5000, k, n, flags & 2 != 0));
                let target = if flags & 4 != 0 { Target::Replace } else { Target::Add };
                let [mut found, mut exact] = [(); 2].map(|()| values[..m * n + 4].to_vec());
                let [c, d] = [&mut found, &mut exact].map(|c| match flags & 8 != 0 {
                    true => matrix_mut(c, n, m).transpose_mut(),
                    false => matrix_mut(c, m, n),
                });
                product(c, target, alpha, a, b);
                entry_by_entry(d, target == Target::Replace, alpha, a, b);
                assert!(found.iter().zip(exact).all(|(x, y)| (x - y).norm_sqr() < 1e-24));
            }
        });
    }
}
