//! A matrix in compressed rows times a block of [lanes](super::lanes).

use super::lanes::{Lanes, load, parts, store};
use super::simd::prefetch;
use pulp::Simd;

/// The rows of a node that are multiplied together.
pub(crate) const NODE: usize = 3;
/// How many entries ahead a product asks for the rows of X.
const AHEAD: usize = 128;

/// How a row is related to the next two.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Twins {
    None,
    /// They have its columns, as in a stiffness matrix.
    SameColumns,
    /// They have its values, each one column further right, as in a mass matrix.
    SameValues,
}

/// Some consecutive rows.
#[derive(Clone, Copy)]
pub(crate) struct CompressedRows<'a> {
    pub(crate) start: &'a [usize],
    pub(crate) column: &'a [u32],
    pub(crate) value: &'a [f64],
    /// One for each row, or none at all.
    pub(crate) twins: &'a [Twins],
}

impl CompressedRows<'_> {
    /// `Y = A·X`.
    pub(crate) fn multiply(self, x: &[Lanes], y: &mut [Lanes]) {
        assert_eq!(self.start.len(), y.len() + 1);
        dispatch!(product_kernel(self, x, y));
    }
}

#[inline(always)]
fn product_kernel<S: Simd>(simd: S, matrix: CompressedRows, x: &[Lanes], y: &mut [Lanes]) {
    let mut row = 0;
    while row < y.len() {
        let node = y[row..].first_chunk_mut();
        row += match (matrix.twins.get(row), node) {
            (Some(Twins::SameColumns), Some(y)) => node_rows::<S, 0>(simd, matrix, row, x, y),
            (Some(Twins::SameValues), Some(y)) => node_rows::<S, 1>(simd, matrix, row, x, y),
            _ => single_row(simd, matrix, row, x, &mut y[row]),
        };
    }
}

#[inline(always)]
fn single_row<S: Simd>(
    simd: S,
    matrix: CompressedRows,
    row: usize,
    x: &[Lanes],
    y: &mut Lanes,
) -> usize {
    let [start, end] = [matrix.start[row], matrix.start[row + 1]];
    let (column, value) = (&matrix.column[start..end], &matrix.value[start..end]);
    let soon = matrix.column.get(start + AHEAD..end + AHEAD).unwrap_or(column);
    prefetch(matrix.value.as_ptr().wrapping_add(end + 2 * AHEAD));
    prefetch(core::ptr::from_mut(y).wrapping_add(48));
    for part in 0..parts::<S>() {
        let [mut sum, mut other] = [simd.splat_f64s(0.0); 2];
        for ((&at, &entry), &soon) in column.iter().zip(value).zip(soon) {
            prefetch(x.as_ptr().wrapping_add(soon as usize));
            let own = load::<S>(&x[at as usize], part);
            (sum, other) = (other, simd.mul_add_e_f64s(simd.splat_f64s(entry), own, sum));
        }
        store::<S>(y, part, simd.add_f64s(sum, other));
    }
    1
}

/// The rows of a node, whose columns lie `STEP` apart. They share the loads of X or of the values.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the sums in registers")]
fn node_rows<S: Simd, const STEP: usize>(
    simd: S,
    matrix: CompressedRows,
    row: usize,
    x: &[Lanes],
    y: &mut [Lanes; NODE],
) -> usize {
    let [start, end] = [matrix.start[row], matrix.start[row + 1]];
    let len = end - start;
    let column = &matrix.column[start..][..len];
    let next = matrix.column.get(start + NODE * len..).and_then(|next| next.get(..len));
    let soon = next.unwrap_or(column);
    let mut values = [&[][..]; NODE];
    for i in 0..NODE {
        values[i] = &matrix.value[start + i * (1 - STEP) * len..][..len];
    }
    let later = start + 3 * NODE * len;
    for at in (later..later + len).step_by(8) {
        prefetch(matrix.column.as_ptr().wrapping_add(at));
        prefetch(matrix.value.as_ptr().wrapping_add(at));
    }
    for part in 0..parts::<S>() {
        let mut sums = [simd.splat_f64s(0.0); NODE];
        for k in 0..len {
            let own = &x[column[k] as usize..][..1 + STEP * (NODE - 1)];
            if STEP == 0 {
                prefetch(matrix.value.as_ptr().wrapping_add(later + NODE * k));
            }
            for i in 0..own.len() {
                prefetch(x.as_ptr().wrapping_add(soon[k] as usize + i));
            }
            for i in 0..NODE {
                let entry = simd.splat_f64s(values[i][k]);
                sums[i] = simd.mul_add_e_f64s(entry, load::<S>(&own[STEP * i], part), sums[i]);
            }
        }
        for i in 0..NODE {
            store::<S>(&mut y[i], part, sums[i]);
        }
    }
    NODE
}
