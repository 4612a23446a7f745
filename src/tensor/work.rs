//! Checks and progress reports that cost a short call next to nothing.

use crate::context::Meter;
use crate::dense::{MatMut, MatRef, ReborrowMut, Target, product, vector};
use crate::error::check_finite;
use crate::{Context, Result, Stage};

/// The multiplications of about a millisecond.
const LONG: f64 = 2e7;

/// Reports progress, unless the call is too short for anyone to wait for it.
pub(crate) struct Pace<'a>(Option<Meter<'a>>);

impl<'a> Pace<'a> {
    pub(crate) fn new(context: &'a Context, multiplications: f64) -> Self {
        Self((multiplications > LONG).then(|| context.meter(Stage::Solving, multiplications)))
    }

    #[inline]
    pub(crate) fn advance(&mut self, multiplications: f64) -> Result<()> {
        self.0.as_mut().map_or(Ok(()), |meter| meter.advance(multiplications))
    }

    /// Combines `a·b` into `c` in tiles, between which it can be cancelled.
    pub(crate) fn product(
        &mut self,
        mut c: MatMut<f64>,
        target: Target,
        a: MatRef<f64>,
        b: MatRef<f64>,
    ) -> Result<()> {
        const SIDE: usize = 768;
        for column in (0..c.ncols()).step_by(SIDE) {
            for row in (0..c.nrows()).step_by(SIDE) {
                let (rows, columns) = (SIDE.min(c.nrows() - row), SIDE.min(c.ncols() - column));
                let tile = c.rb_mut().submatrix_mut(row, column, rows, columns);
                product(tile, target, 1.0, a.subrows(row, rows), b.subcols(column, columns));
                self.advance((rows * columns) as f64 * a.ncols() as f64)?;
            }
        }
        Ok(())
    }
}

/// As `check_finite`, at the speed of a dot product.
pub(crate) fn check_input(name: &str, values: &[f64]) -> Result<()> {
    if vector::dot(values, values).is_finite() { Ok(()) } else { check_finite(name, values) }
}

pub(crate) fn check_result(values: &[f64]) -> Result<()> {
    check_input("", values).map_err(|_| error!(InvalidInput, "the result overflows"))
}

/// How many vectors of `from` values make up an input of `given` values, for an output with `room`
/// for as many vectors of `to` values.
pub(crate) fn count_vectors(
    (given, from): (usize, usize),
    (room, to): (usize, usize),
) -> Result<usize> {
    ensure!(
        given % from == 0,
        InvalidInput,
        "the input has {given} values, which is no multiple of {from}"
    );
    crate::error::check_length("the output", room, (given / from).saturating_mul(to))?;
    Ok(given / from)
}
