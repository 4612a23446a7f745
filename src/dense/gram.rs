//! The inner products of some columns with each other.

use super::MatRef;
use pulp::{MemMask, Simd};

/// So many rows of a few columns stay in the first-level cache, and of all in the second.
const ROWS: usize = 512;
/// The columns that pass a group of others at once.
const PASSING: usize = 4;

/// Writes the Gram matrix of the `chosen` columns of `a`, whose columns must be contiguous.
pub(super) fn gram(a: MatRef<f64>, chosen: &[u32], products: &mut [f64]) {
    let n = chosen.len();
    assert!(a.row_stride() == 1 && chosen.iter().all(|&j| (j as usize) < a.ncols()));
    let products = &mut products[..n * n];
    products.fill(0.0);
    for first in (0..a.nrows()).step_by(ROWS) {
        let rows = a.subrows(first, ROWS.min(a.nrows() - first));
        dispatch!(add_lower(rows, chosen, products));
    }
    for j in 0..n {
        (0..j).for_each(|i| products[j * n + i] = products[i * n + j]);
    }
}

#[inline(always)]
fn add_lower<S: Simd>(simd: S, a: MatRef<f64>, chosen: &[u32], products: &mut [f64]) {
    if S::REGISTER_COUNT >= 32 {
        add_tiles::<S, 4>(simd, a, chosen, products);
    } else {
        add_tiles::<S, 2>(simd, a, chosen, products);
    }
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the sums in registers")]
fn add_tiles<S: Simd, const W: usize>(
    simd: S,
    a: MatRef<f64>,
    chosen: &[u32],
    products: &mut [f64],
) {
    let (len, n) = (a.nrows(), chosen.len());
    let whole = len - len % S::F64_LANES;
    let mask = MemMask::new(simd.mask_between_m64s(0, (len - whole) as u64).mask());
    // A short group repeats the last column.
    let start =
        |at: usize| a.as_ptr().wrapping_offset(chosen[at.min(n - 1)] as isize * a.col_stride());
    for column in (0..n).step_by(W) {
        let y: [_; W] = core::array::from_fn(|j| start(column + j));
        for row in (column..n).step_by(PASSING) {
            let x: [_; PASSING] = core::array::from_fn(|i| start(row + i));
            let mut sums = [[simd.splat_f64s(0.0); PASSING]; W];
            // SAFETY: the chosen columns lie inside `a`, and the mask ends with them.
            unsafe {
                if whole < len {
                    for j in 0..W {
                        let y = simd.mask_load_ptr_f64s(mask, y[j].add(whole));
                        for i in 0..PASSING {
                            let x = simd.mask_load_ptr_f64s(mask, x[i].add(whole));
                            sums[j][i] = simd.mul_f64s(x, y);
                        }
                    }
                }
                for at in (0..whole).step_by(S::F64_LANES) {
                    let mut parts = [simd.splat_f64s(0.0); PASSING];
                    for i in 0..PASSING {
                        parts[i] = x[i].add(at).cast::<S::f64s>().read_unaligned();
                    }
                    for j in 0..W {
                        let y = y[j].add(at).cast::<S::f64s>().read_unaligned();
                        for i in 0..PASSING {
                            sums[j][i] = simd.mul_add_e_f64s(parts[i], y, sums[j][i]);
                        }
                    }
                }
            }
            let mut totals = [[0.0; PASSING]; W];
            for j in 0..W {
                for i in 0..PASSING {
                    totals[j][i] = simd.reduce_sum_f64s(sums[j][i]);
                }
            }
            for (to, totals) in products[column * n..].chunks_exact_mut(n).zip(&totals) {
                to[row..].iter_mut().zip(totals).for_each(|(to, total)| *to += total);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::Noise;
    use crate::dense::simd::testing::on_every_arch;
    use faer::Mat;

    #[test]
    fn agrees_with_plain_sums() {
        let mut noise = Noise::new(1);
        let chosen = [8, 0, 3, 4, 9, 1, 6];
        for rows in [1, 8, 37, ROWS + 5] {
            let a = Mat::from_fn(rows, 10, |_, _| noise.sample());
            on_every_arch(|| {
                let mut products = [f64::NAN; 49];
                gram(a.as_ref(), &chosen, &mut products);
                for (at, found) in products.iter().enumerate() {
                    let [i, j] = [at % 7, at / 7].map(|k| chosen[k] as usize);
                    let exact: f64 = (0..rows).map(|k| a[(k, i)] * a[(k, j)]).sum();
                    assert!((found - exact).abs() < 1e-12);
                }
            });
        }
    }
}
