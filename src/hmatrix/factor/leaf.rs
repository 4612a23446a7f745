//! The factorisation of one diagonal leaf.

use super::Decomposition;
use crate::arena::{Arena, Buffer};
use crate::dense::ldlt::{self, Breakdown, Elimination, InversePivot, Pivoting, blocks};
use crate::dense::triangular::factor_lu;
use crate::dense::vector::normaliser;
use crate::{Result, Scalar};
use core::ops::ControlFlow;

/// Factors `a` in place, and returns the row of a pivot that fails, if one does.
///
/// `original` is the leaf before its updates. Scaling by both makes the pivot tests independent of
/// units, and lets them see what has cancelled to rounding.
pub(super) fn factor<T: Scalar>(
    arena: &Arena,
    kind: Decomposition,
    (a, original): (&mut [T], &[T]),
    order: &mut [u32],
    pivots: &mut [InversePivot],
) -> Result<Option<usize>> {
    let n = order.len();
    let sizes = original.iter().zip(&*a).map(|(old, new)| old.modulus().max(new.modulus()));
    let [rows, columns] = scales(arena, kind, &Buffer::collect(arena, sizes)?, n)?;
    for (column, &scale) in a.chunks_exact_mut(n).zip(columns.iter()) {
        column
            .iter_mut()
            .zip(rows.iter())
            .for_each(|(entry, &row)| *entry = *entry * row.into() * scale.into());
    }
    (0..).zip(order.iter_mut()).for_each(|(row, place)| *place = row);

    let failed = if kind == Decomposition::Lu {
        factor_lu(a, order, 8.0 * f64::EPSILON)
    } else {
        debug_assert!(!T::IS_COMPLEX);
        let pivoting =
            if kind == Decomposition::Ldlt { Pivoting::STABLE } else { Pivoting::Definite };
        let mut work = Buffer::zeros(arena, ldlt::work_len(n))?;
        match Elimination::new(T::parts_mut(a), n, order, pivots, &mut work)
            .run(pivoting, |_| ControlFlow::Continue(()))
        {
            Err(Breakdown::NotPositive(row)) => Some(row),
            Ok(done) if done == n => blocks(pivots).map(|(k, _)| k).find(|&k| pivots[k].is_zero()),
            _ => Some(0),
        }
    };
    if let Some(row) = failed {
        return Ok(Some(order[row] as usize));
    }

    let scale = |row: usize| rows[order[row] as usize];
    for (j, column) in a.chunks_exact_mut(n).enumerate() {
        (0..=j).for_each(|i| {
            column[i] = column[i] * (1.0 / scale(i)).into() * (1.0 / columns[j]).into()
        });
        (j + 1..n).for_each(|i| column[i] = column[i] * (scale(j) / scale(i)).into());
        pivots[j] = match kind {
            Decomposition::Lu => {
                InversePivot { diagonal: 1.0 / column[j].modulus(), coupling: 0.0 }
            }
            _ => InversePivot {
                diagonal: pivots[j].diagonal * scale(j) * scale(j),
                coupling: pivots[j].coupling * scale(j) * scale((j + 1).min(n - 1)),
            },
        };
        if kind == Decomposition::Cholesky {
            column[j] = 1.0.into();
            T::scale(&mut column[j..], (1.0 / libm::sqrt(pivots[j].diagonal)).into());
        }
    }
    Ok(None)
}

/// Powers of two for the rows and the columns that bring the magnitudes `sizes` near one.
fn scales(arena: &Arena, kind: Decomposition, sizes: &[f64], n: usize) -> Result<[Buffer<f64>; 2]> {
    let largest = |i: usize| (0..n).map(|j| sizes[j * n + i]).fold(0.0, f64::max);
    let rows = Buffer::collect(
        arena,
        (0..n).map(|i| {
            normaliser(match kind {
                Decomposition::Cholesky => libm::sqrt(sizes[i * n + i]),
                Decomposition::Ldlt => libm::sqrt(largest(i)),
                Decomposition::Lu => largest(i),
            })
        }),
    )?;
    let of_column =
        |j: usize| normaliser((0..n).map(|i| sizes[j * n + i] * rows[i]).fold(0.0, f64::max));
    let columns = Buffer::collect(
        arena,
        (0..n).map(|j| if kind == Decomposition::Lu { of_column(j) } else { rows[j] }),
    )?;
    Ok([rows, columns])
}
