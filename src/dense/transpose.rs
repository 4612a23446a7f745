//! The copy from contiguous rows to contiguous columns.

use super::{MatMut, MatRef, vectorised};

/// The side of a tile, which the compiler turns in registers.
const SIDE: usize = 4;

pub(super) fn copy<T: Copy>(to: MatMut<T>, from: MatRef<T>) {
    vectorised(
        #[inline(always)]
        || copy_tiles(to, from),
    );
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant indices keep a tile in registers")]
fn copy_tiles<T: Copy>(to: MatMut<T>, from: MatRef<T>) {
    assert!(to.shape() == from.shape() && to.row_stride() == 1 && from.col_stride() == 1);
    let (m, n) = to.shape();
    let source =
        |i: usize, j| from.as_ptr().wrapping_offset(i as isize * from.row_stride() + j as isize);
    let target =
        |i, j: usize| to.as_ptr_mut().wrapping_offset(i as isize + j as isize * to.col_stride());
    if m < SIDE || n < SIDE {
        for j in 0..n {
            // SAFETY: the entries lie inside both views, and `to` is borrowed exclusively.
            (0..m).for_each(|i| unsafe { target(i, j).write(source(i, j).read()) });
        }
        return;
    }
    // The last tile of a side overlaps the one before it.
    let starts = |len: usize| (0..len.div_ceil(SIDE)).map(move |at| (at * SIDE).min(len - SIDE));
    // The long side is passed once.
    for outer in starts(m.max(n)) {
        for inner in starts(m.min(n)) {
            let (i, j) = if m >= n { (outer, inner) } else { (inner, outer) };
            // SAFETY: the tile lies inside both views, and `to` is borrowed exclusively.
            unsafe {
                let rows: [[T; SIDE]; SIDE] =
                    core::array::from_fn(|k| source(i + k, j).cast::<[T; SIDE]>().read());
                for k in 0..SIDE {
                    target(i, j + k)
                        .cast::<[T; SIDE]>()
                        .write(core::array::from_fn(|l| rows[l][k]));
                }
            }
        }
    }
}
