//! A check of a solution against exact entries.

use super::columns::strata;
use super::entries::Evaluator;
use super::{Entries, Sites};
use crate::arena::Buffer;
use crate::dense::{Noise, matrix, norm, subtract_product};
use crate::hmatrix::relative;
use crate::{Columns, Result, Scalar, Stage};

/// Two rows are read from each.
const STRATA: usize = 1024;

/// The largest `‖b − A·x‖/‖b‖` of the columns, from exact entries. Beyond 2048 unknowns it is an
/// estimate from that many rows, spread over the sites. They include those where b or x is largest.
pub fn residual<'a, T: Scalar>(
    sites: &Sites,
    entries: Entries<T>,
    b: impl Into<Columns<'a, T>>,
    x: impl Into<Columns<'a, T>>,
) -> Result<f64> {
    let (b, x, n, partition) = (b.into(), x.into(), sites.size(), sites.partition());
    b.check_alone("the right-hand side", n)?;
    x.check_alone("x", n)?;
    let count = b.count();
    ensure!(
        x.count() == count,
        InvalidInput,
        "x has {} columns, but the right-hand side has {count}",
        x.count()
    );
    let (entries, index) = (Evaluator::new(&[sites], entries)?, &partition.ordering().index);
    let arena = entries.arena();
    let ordered = Buffer::collect(
        arena,
        (0..count).flat_map(|j| index.iter().map(move |&i| x.column(j)[i as usize])),
    )?;
    // A residual that only a few rows have is where b or x stands out.
    let mut prominence = Buffer::<f64>::zeros(arena, n)?;
    for column in (0..count).flat_map(|j| [b.column(j), x.column(j)]) {
        let length = norm(column);
        for (sum, &i) in prominence.iter_mut().zip(index.iter()) {
            *sum += relative(column[i as usize].modulus(), length);
        }
    }
    let mut noise = Noise::new(5);
    let mut rows = Buffer::with_capacity(arena, n.min(2 * STRATA))?;
    for stratum in strata(n, n.min(STRATA)) {
        let by_prominence = |&i: &usize, &j: &usize| prominence[i].total_cmp(&prominence[j]);
        let top = stratum.clone().max_by(by_prominence).unwrap_or(stratum.start);
        rows.push((top, 1))?;
        let others = stratum.len() - 1;
        if others > 0 {
            let other = stratum.start + noise.below(others);
            rows.push((other + usize::from(other >= top), others))?;
        }
    }

    let mut row = Buffer::zeros(arena, n)?;
    let mut errors = Buffer::filled(arena, count, 0.0)?;
    let mut meter = partition.context().meter(Stage::Solving, rows.len() as f64);
    for &(at, stands_for) in rows.iter() {
        meter.advance(1.0)?;
        entries.fill(at..at + 1, 0..n, &mut row)?;
        for (j, error) in errors.iter_mut().enumerate() {
            let mut left = [b.column(j)[index[at] as usize]];
            subtract_product(&mut left, matrix(&row, 1, n), matrix(&ordered[j * n..], n, 1));
            *error = libm::hypot(*error, left[0].modulus() * libm::sqrt(stands_for as f64));
        }
    }
    Ok(errors
        .iter()
        .zip(0..)
        .map(|(&error, j)| relative(error, norm(b.column(j))))
        .fold(0.0, f64::max))
}
