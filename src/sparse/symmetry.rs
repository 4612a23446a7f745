//! Tells symmetry up to rounding from real asymmetry.

use super::Csr;
use crate::Result;
use crate::arena::Buffer;

/// Mirrored entries may differ by this share of themselves or of their diagonal entries.
const ROUNDING: f64 = 1e-12;

/// The same for a matrix that was printed with few digits, with a little room for this test's own rounding.
pub(super) const EXPORT_ROUNDING: f64 = 2.01e-6;

/// An entry that differs from its mirror image.
#[derive(Clone, Copy, Default)]
pub(super) struct Asymmetry {
    pub(super) row: usize,
    pub(super) column: usize,
    pub(super) value: f64,
    pub(super) mirrored: f64,
}

/// Makes a nearly symmetric matrix symmetric in values and pattern. Leaves any other unchanged.
pub(super) fn symmetrise(csr: &mut Csr) -> Result<Option<Asymmetry>> {
    if is_exactly_symmetric(csr)? {
        return Ok(None);
    }
    if let Some((_, entry)) =
        differences(csr, &diagonal_roots(csr)?).find(|(share, _)| *share > ROUNDING)
    {
        return Ok(Some(entry));
    }
    for row in 0..csr.size() {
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
    Ok(None)
}

/// The entries right of the diagonal come in the order in which each later row holds their mirror
/// images, so these need no search.
fn is_exactly_symmetric(csr: &Csr) -> Result<bool> {
    let mut next = Buffer::from_slice(csr.value.arena(), &csr.row_start)?;
    Ok((0..csr.size()).all(|row| {
        (next[row]..csr.row_start[row + 1]).all(|at| {
            let column = csr.column[at] as usize;
            let mirror = next[column];
            next[column] += 1;
            mirror < csr.row_start[column + 1]
                && csr.column[mirror] as usize == row
                && csr.value[mirror] == csr.value[at]
        })
    }))
}

/// Of equal ones, the first.
pub(super) fn largest_asymmetry(csr: &Csr) -> Result<(f64, Asymmetry)> {
    let roots = diagonal_roots(csr)?;
    Ok(differences(csr, &roots).min_by(|a, b| b.0.total_cmp(&a.0)).unwrap_or_default())
}

fn diagonal_roots(csr: &Csr) -> Result<Buffer<f64>> {
    let roots = (0..csr.size()).map(|row| libm::sqrt(csr.entry(row, row).abs()));
    Buffer::collect(csr.value.arena(), roots)
}

/// The entries whose mirror image is absent or different, with the relative difference.
fn differences(csr: &Csr, roots: &[f64]) -> impl Iterator<Item = (f64, Asymmetry)> {
    let entries = (0..csr.size()).flat_map(|i| csr.row(i).map(move |(j, value)| (i, j, value)));
    entries.filter_map(|(row, column, value)| {
        let found = csr.find(column, row).map(|at| csr.value[at]);
        let mirrored = found.unwrap_or(0.0);
        let size = value.abs().max(roots[row] * roots[column]).max(f64::MIN_POSITIVE);
        let entry = Asymmetry { row, column, value, mirrored };
        (found != Some(value)).then(|| ((value - mirrored).abs() / size, entry))
    })
}
