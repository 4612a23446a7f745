//! Substitution with a few real unknowns, which stay in registers.

use super::{MatMut, MatRef};
use pulp::{MemMask, Simd};

/// So many unknowns get all that the earlier ones give them from one product.
pub(super) const PANEL: usize = 8;

/// `X = X·L⁻ᵀ` for the lower triangle L of `t`, and one panel. With `is_unit`, its diagonal is one.
pub(super) fn solve_in_registers(x: MatMut<f64>, t: MatRef<f64>, is_unit: bool) {
    assert!(x.row_stride() == 1 && x.ncols() <= PANEL);
    // The diagonal is inverted, and the rest negated.
    let mut weights = [[0.0; PANEL]; PANEL];
    for (i, row) in weights.iter_mut().enumerate().take(x.ncols()) {
        (0..i).for_each(|k| row[k] = -t[(i, k)]);
        row[i] = if is_unit { 1.0 } else { 1.0 / t[(i, i)] };
    }
    dispatch!(panel_kernel(x, &weights));
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the unknowns in registers")]
fn panel_kernel<S: Simd>(simd: S, x: MatMut<f64>, weights: &[[f64; PANEL]; PANEL]) {
    for top in (0..x.nrows()).step_by(S::F64_LANES) {
        let count = S::F64_LANES.min(x.nrows() - top);
        let mask = MemMask::new(simd.mask_between_m64s(0, count as u64).mask());
        let place =
            |i: usize| x.as_ptr_mut().wrapping_offset(top as isize + i as isize * x.col_stride());
        let mut solved = [simd.splat_f64s(0.0); PANEL];
        for i in 0..PANEL {
            if i < x.ncols() {
                // SAFETY: the column lies inside `x`, and the mask ends with it.
                solved[i] = unsafe { simd.mask_load_ptr_f64s(mask, place(i)) };
            }
        }
        for k in 0..PANEL {
            solved[k] = simd.mul_f64s(solved[k], simd.splat_f64s(weights[k][k]));
            for i in k + 1..PANEL {
                let weight = simd.splat_f64s(weights[i][k]);
                solved[i] = simd.mul_add_e_f64s(weight, solved[k], solved[i]);
            }
        }
        for i in 0..PANEL {
            if i < x.ncols() {
                // SAFETY: as above, and `x` is borrowed exclusively.
                unsafe { simd.mask_store_ptr_f64s(mask, place(i), solved[i]) };
            }
        }
    }
}
