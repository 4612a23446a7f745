//! A check of a solution against exact entries.

use super::entries::Evaluator;
use super::{Entries, Sites};
use crate::arena::Buffer;
use crate::dense::{Noise, Target, matrix, matrix_mut, norm};
use crate::hmatrix::relative;
use crate::{Columns, Result, Scalar, Stage};

const MAX_ROWS: usize = 2048;

/// The largest `‖b − A·x‖/‖b‖` of the columns, from exact entries. Beyond 2048 unknowns it is an
/// estimate from that many rows, spread over the sites.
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
    let (arena, rows) = (entries.arena(), n.min(MAX_ROWS));
    let ordered = Buffer::collect(
        arena,
        (0..count).flat_map(|j| index.iter().map(move |&i| x.column(j)[i as usize])),
    )?;
    let (mut row, mut errors) = (Buffer::zeros(arena, n)?, Buffer::filled(arena, count, 0.0)?);
    let (mut meter, mut noise) =
        (partition.context().meter(Stage::Solving, rows as f64), Noise::new(5));
    for stratum in 0..rows {
        meter.advance(1.0)?;
        let [start, end] =
            [stratum, stratum + 1].map(|k| (k as u64 * n as u64 / rows as u64) as usize);
        let at = start + noise.below(end - start);
        entries.fill(at..at + 1, 0..n, &mut row)?;
        for (j, error) in errors.iter_mut().enumerate() {
            let (mut left, x) =
                ([b.column(j)[index[at] as usize]], matrix(&ordered[j * n..], n, 1));
            T::product(
                matrix_mut(&mut left, 1, 1),
                Target::Add,
                T::from(-1.0),
                matrix(&row, 1, n),
                x,
            );
            *error = libm::hypot(*error, left[0].modulus() * libm::sqrt((end - start) as f64));
        }
    }
    Ok(errors
        .iter()
        .zip(0..)
        .map(|(&error, j)| relative(error, norm(b.column(j))))
        .fold(0.0, f64::max))
}
