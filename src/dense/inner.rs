//! Inner products of one vector with many columns, in one pass over these.

use pulp::{MemMask, Simd};

/// Columns whose sums run side by side, so that none waits for its last addition.
const GROUP: usize = 4;

/// Writes for each column its inner products with `N` vectors. A complex inner product is two real
/// ones: with the vector, and with i times the vector.
pub(super) fn with_columns<const N: usize>(
    vectors: [&[f64]; N],
    columns: &[f64],
    products: &mut [[f64; N]],
) {
    dispatch!(kernel(vectors, columns, products));
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the sums in registers")]
fn kernel<S: Simd, const N: usize>(
    simd: S,
    vectors: [&[f64]; N],
    columns: &[f64],
    products: &mut [[f64; N]],
) {
    let len = vectors[0].len();
    let whole = len - len % S::F64_LANES;
    assert!(vectors.iter().all(|q| q.len() == len) && columns.len() >= len * products.len());
    let mask = MemMask::new(simd.mask_between_m64s(0, (len - whole) as u64).mask());
    for (group, products) in products.chunks_mut(GROUP).enumerate() {
        let mut x = [columns.as_ptr(); GROUP];
        for j in 0..GROUP {
            // A short group repeats its last column.
            x[j] = x[j].wrapping_add(len * (group * GROUP + j.min(products.len() - 1)));
        }
        let mut sums = [[simd.splat_f64s(0.0); N]; GROUP];
        let mut q = [simd.splat_f64s(0.0); N];
        // SAFETY: the lengths were checked, and the mask ends with them.
        unsafe {
            if whole < len {
                for k in 0..N {
                    q[k] = simd.mask_load_ptr_f64s(mask, vectors[k].as_ptr().add(whole));
                }
                for j in 0..GROUP {
                    let end = simd.mask_load_ptr_f64s(mask, x[j].add(whole));
                    for k in 0..N {
                        sums[j][k] = simd.mul_f64s(q[k], end);
                    }
                }
            }
            for i in (0..whole).step_by(S::F64_LANES) {
                for k in 0..N {
                    q[k] = vectors[k].as_ptr().add(i).cast::<S::f64s>().read_unaligned();
                }
                for j in 0..GROUP {
                    let part = x[j].add(i).cast::<S::f64s>().read_unaligned();
                    for k in 0..N {
                        sums[j][k] = simd.mul_add_e_f64s(q[k], part, sums[j][k]);
                    }
                }
            }
        }
        for j in 0..GROUP {
            if let Some(product) = products.get_mut(j) {
                for k in 0..N {
                    product[k] = simd.reduce_sum_f64s(sums[j][k]);
                }
            }
        }
    }
}
