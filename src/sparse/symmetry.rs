//! Tells symmetry up to rounding from real asymmetry.

use super::Csr;
use crate::Result;
use crate::arena::Buffer;

/// Mirrored entries may differ by this share of themselves or of their diagonal entries.
const ROUNDING: f64 = 1e-12;

/// The first entry that differs from its mirror image.
#[derive(Clone, Copy)]
pub(super) struct Asymmetry {
    pub(super) row: usize,
    pub(super) column: usize,
    pub(super) value: f64,
    pub(super) mirrored: f64,
    pub(super) one_triangle: bool,
}

/// Makes a nearly symmetric matrix symmetric in values and pattern. Leaves any other unchanged.
pub(super) fn symmetrise(csr: &mut Csr) -> Result<Option<Asymmetry>> {
    let size = csr.size();
    let roots = (0..size).map(|row| libm::sqrt(csr.entry(row, row).abs()));
    let roots = Buffer::collect(csr.value.arena(), roots)?;
    let entries = || (0..size).flat_map(|i| csr.row(i).map(move |(j, value)| (i, j, value)));
    let mut exact = true;
    for (row, column, value) in entries() {
        let found = csr.find(column, row).map(|at| csr.value[at]);
        exact &= found == Some(value);
        let mirrored = found.unwrap_or(0.0);
        if (value - mirrored).abs() > ROUNDING * value.abs().max(roots[row] * roots[column]) {
            let one_triangle = entries().all(|(i, j, _)| i == j || (i < j) == (row < column));
            return Ok(Some(Asymmetry { row, column, value, mirrored, one_triangle }));
        }
    }
    if !exact {
        for row in 0..size {
            for at in csr.row_start[row]..csr.row_start[row + 1] {
                match csr.find(csr.column[at] as usize, row) {
                    Some(mirror) => {
                        csr.value[at] += 0.5 * (csr.value[mirror] - csr.value[at]);
                        csr.value[mirror] = csr.value[at];
                    }
                    None => csr.value[at] = f64::NAN,
                }
            }
        }
        csr.compact(|value| !value.is_nan())?;
    }
    Ok(None)
}
