//! The check that M is positive semidefinite. Otherwise, eigenvalues could hide below the shift.

use crate::arena::Buffer;
use crate::dense::lanes::{self, Lanes};
use crate::dense::{Noise, passes};
use crate::factor::Analysis;
use crate::sparse::{Csr, Origin, Sparse};
use crate::{Result, Stage};

const SLACK: f64 = 1e-10;

/// Tries the cheap proofs first: a dominant diagonal, then a probe, and last the inertia.
pub(super) fn check(analysis: &Analysis) -> Result<()> {
    let mass = &analysis.pencil.mass;
    if mass.origin() == Origin::Gram {
        return Ok(());
    }
    let (rows, diagonal) = (0..mass.size(), mass.diagonals()?);
    if let Some(row) = diagonal.iter().position(|&value| value < 0.0) {
        let (value, row) = (diagonal[row], mass.caller_index(row));
        return Err(error!(
            NotDefinite,
            "the mass matrix is not positive semidefinite: its diagonal is {value:?} in row {row}"
        ));
    }
    if rows.clone().all(|row| mass.row_norm(row) <= (2.0 + SLACK) * diagonal[row])
        || is_definite(mass, &diagonal)?
    {
        return Ok(());
    }
    let entries = rows.map(|row| (row, row, diagonal[row]));
    let diagonal = Csr::from_triplets(analysis.arena(), mass.size(), entries, 0)?;
    let diagonal = Sparse::new(analysis.context(), diagonal, Origin::Gram)?;
    let negative = analysis.with_values(mass, Some(&diagonal))?.inertia(-SLACK)?.negative;
    ensure!(
        negative == 0,
        NotDefinite,
        "the mass matrix is not positive semidefinite: {negative} of its eigenvalues are negative"
    );
    Ok(())
}

/// Whether conjugate gradients quickly wipe out eight random residuals. While all their steps are
/// positive, the part along an eigenvalue that is not cannot shrink. The chance that it starts below
/// the goal in all eight is under 1e-14.
fn is_definite(mass: &Sparse, diagonal: &[f64]) -> Result<bool> {
    const GOAL: f64 = 1e-4;
    /// Slower progress than this in a step would cost more than a factorisation.
    const RATE: f64 = 0.8;
    let (context, n, mut noise) = (mass.context(), mass.size(), Noise::new(5));
    if !diagonal.iter().all(|value| value.is_normal()) {
        return Ok(false);
    }
    // The residual is kept divided by the diagonal.
    let start = diagonal
        .iter()
        .map(|&value| Lanes::from_fn(|_| noise.sample()).scaled(1.0 / libm::sqrt(value)));
    let mut residual = Buffer::collect(context.arena(), start)?;
    let mut direction = Buffer::from_slice(context.arena(), &residual)?;
    let mut image = Buffer::zeroed(context.arena(), n)?;
    let (team, mut squares, mut bound) =
        (context.team(), lanes::weighted_squares(&residual, diagonal), 4.0 * n as f64);
    while squares.iter().all(|&square| square <= bound.max(GOAL)) {
        if squares.iter().all(|&square| square <= GOAL) {
            return Ok(true);
        }
        context.report(Stage::Modes, 0.0)?;
        let [energy] = passes::change(team, [&mut image], |rows, [image]| {
            mass.multiply_rows(&direction, rows.start, image);
            [lanes::dots(&direction[rows], image)]
        });
        if !energy.iter().all(|&energy| energy > 0.0) {
            break;
        }
        let step = Lanes::from_fn(|lane| squares[lane] / energy[lane]);
        let [next] = passes::change(team, [&mut residual], |rows, [residual]| {
            let (image, diagonal) = (&image[rows.clone()], &diagonal[rows]);
            [lanes::sum_rows(residual.len(), |row| {
                let change = image[row].scaled(1.0 / diagonal[row]);
                residual[row] =
                    Lanes::from_fn(|lane| residual[row][lane] - step[lane] * change[lane]);
                residual[row].squared().scaled(diagonal[row])
            })]
        });
        let turn = Lanes::from_fn(|lane| next[lane] / squares[lane]);
        team.each_stripe(&mut direction, |first, direction| {
            for (to, residual) in direction.iter_mut().zip(&residual[first..]) {
                *to = Lanes::from_fn(|lane| residual[lane] + turn[lane] * to[lane]);
            }
        });
        (squares, bound) = (next, RATE * bound);
    }
    Ok(false)
}
