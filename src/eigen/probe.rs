//! Conjugate gradients from eight random residuals, whose steps tell about the spectrum of `W⁻¹A`.

use crate::arena::Buffer;
use crate::dense::lanes::{self, Lanes};
use crate::dense::{Noise, passes};
use crate::sparse::Sparse;
use crate::{Result, Stage};

pub(super) struct Probe<'a> {
    matrix: &'a Sparse,
    /// The diagonal W.
    weights: &'a [f64],
    /// Divided by W.
    residual: Buffer<Lanes>,
    direction: Buffer<Lanes>,
    image: Buffer<Lanes>,
    /// The residuals' squared norms in `W⁻¹`. Each unknown starts with a third, on average.
    pub(super) squares: Lanes,
}

/// How far a step went along its direction, and how much of that the next direction keeps.
pub(super) struct Step {
    pub(super) length: Lanes,
    pub(super) turn: Lanes,
}

impl<'a> Probe<'a> {
    /// There is none unless all weights are positive.
    pub(super) fn new(matrix: &'a Sparse, weights: &'a [f64]) -> Result<Option<Self>> {
        if !weights.iter().all(|&weight| weight > 0.0 && weight.is_normal()) {
            return Ok(None);
        }
        let block = || Buffer::zeros(matrix.arena(), weights.len());
        let (mut residual, mut direction, image) = (block()?, block()?, block()?);
        let [squares] = passes::change(
            matrix.context().pool(),
            [&mut residual, &mut direction],
            |rows, [residual, direction]| {
                let (mut noise, weights) = (Noise::new(rows.start as u64), &weights[rows]);
                fill_randomly(residual, weights, &mut noise);
                direction.copy_from_slice(residual);
                [lanes::weighted_squares(residual, weights)]
            },
        );
        Ok(Some(Self { matrix, weights, residual, direction, image, squares }))
    }

    /// Takes a step, unless the matrix is not positive along one of the directions.
    pub(super) fn step(&mut self) -> Result<Option<Step>> {
        let Self { matrix, weights, residual, direction, image, squares } = self;
        let pool = matrix.context().pool();
        matrix.context().report(Stage::Modes, 0.0)?;
        let [energy] = passes::change(pool, [image], |rows, [image]| {
            matrix.multiply_rows(direction, rows.start, image);
            [lanes::dots(&direction[rows], image)]
        });
        if !energy.iter().all(|&energy| energy > 0.0 && energy.is_normal()) {
            return Ok(None);
        }
        let length = Lanes::from_fn(|lane| squares[lane] / energy[lane]);
        let [next] = passes::change(pool, [residual], |rows, [residual]| {
            let (image, weights) = (&image[rows.clone()], &weights[rows]);
            [lanes::sum_rows(residual.len(), |row| {
                let change = image[row].scaled(1.0 / weights[row]);
                residual[row] =
                    Lanes::from_fn(|lane| residual[row][lane] - length[lane] * change[lane]);
                residual[row].squared().scaled(weights[row])
            })]
        });
        let turn = Lanes::from_fn(|lane| next[lane] / squares[lane]);
        pool.each_stripe(direction, |first, direction| {
            for (to, residual) in direction.iter_mut().zip(&residual[first..]) {
                *to = Lanes::from_fn(|lane| residual[lane] + turn[lane] * to[lane]);
            }
        });
        *squares = next;
        Ok(Some(Step { length, turn }))
    }
}

/// Random vectors whose entries all weigh about the same.
pub(super) fn fill_randomly(rows: &mut [Lanes], weights: &[f64], noise: &mut Noise) {
    for (row, &weight) in rows.iter_mut().zip(weights) {
        let unit = if weight > 0.0 { 1.0 / libm::sqrt(weight) } else { 0.0 };
        *row = Lanes::from_fn(|_| unit * noise.sample());
    }
}
