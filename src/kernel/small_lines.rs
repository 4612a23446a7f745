//! The tolerance is relative to a block, so its large rows and columns can drown the small ones.

use super::entries::Evaluator;
use crate::arena::Buffer;
use crate::dense::norm;
use crate::hmatrix::{Balance, HMatrix, relative};
use crate::{Result, Scalar};

/// So many rows and columns, spread over the sites, are compared with their exact entries.
const SPREAD_LINES: usize = 32;
/// A line may miss the tolerance by this factor without a notice, …
const ALLOWED_EXCESS: f64 = 100.0;
/// … and by what rounding does to the comparison.
const ROUNDING: f64 = 1e-12;

/// Gives a notice if the lines of `a` differ in size, and some have lost their accuracy by that.
pub(super) fn check<T: Scalar>(
    a: &HMatrix<T>,
    entries: &Evaluator<T>,
    tolerance: f64,
) -> Result<()> {
    let Some(balance) = Balance::of(a)? else { return Ok(()) };
    let of_rows = worst_error(a, entries, &balance, false)?;
    let error = of_rows.max(worst_error(a, entries, &balance, true)?);
    if error > ALLOWED_EXCESS * tolerance + ROUNDING {
        a.partition().context().notify(format_args!(
            "the rows or columns differ so much in size that the tolerance does not hold for the \
             small ones: some are off by {error:.1e} of their size, and solves may be wrong; scale \
             the rows and columns to similar sizes"
        ));
    }
    Ok(())
}

/// The largest relative error of some rows of the balanced matrix, or of some columns.
fn worst_error<T: Scalar>(
    a: &HMatrix<T>,
    entries: &Evaluator<T>,
    balance: &Balance,
    transposed: bool,
) -> Result<f64> {
    let n = a.size();
    let probes = balance.probes(a, transposed)?;
    let image = probes.times(a.root().transpose_if(transposed))?;
    let width = probes.width();
    let scales = &balance.scales[usize::from(transposed)];
    let by_scale = |i: &usize, j: &usize| scales[*i].total_cmp(&scales[*j]);
    let smallest = (0..n).max_by(by_scale).unwrap_or(0);
    let largest = (0..n).min_by(by_scale).unwrap_or(0);
    // The neighbours of the largest line share the most blocks with it.
    let suspects = [smallest, largest.saturating_sub(1), (largest + 1).min(n - 1)];

    let mut line = Buffer::<T>::zeros(entries.arena(), n)?;
    let mut difference = Buffer::<T>::zeros(entries.arena(), width)?;
    let mut worst = 0.0_f64;
    for at in (0..n).step_by(n.div_ceil(SPREAD_LINES)).chain(suspects) {
        if transposed {
            entries.fill(0..n, at..at + 1, &mut line)?;
        } else {
            entries.fill(at..at + 1, 0..n, &mut line)?;
        }
        difference.fill(T::default());
        for (&entry, probe) in line.iter().zip(probes.values.chunks(width)) {
            T::add_scaled(&mut difference, entry, probe);
        }
        let size = norm(&difference);
        T::add_scaled(&mut difference, (-1.0).into(), &image.values[at * width..][..width]);
        if size.is_normal() {
            worst = worst.max(relative(norm(&difference), size));
        }
    }
    Ok(worst)
}
