//! Conjugate gradients from eight random residuals, whose steps tell about the spectrum of `W⁻¹A`.

use crate::arena::Buffer;
use crate::dense::lanes::{self, Lanes};
use crate::dense::{Noise, passes};
use crate::krylov::block::fill_randomly;
use crate::krylov::cg::{Cg, Passes};
use crate::sparse::Sparse;
use crate::{Result, Stage};

/// Its ρ is the residuals' squared norms in `W⁻¹`. Each unknown starts with a third, on average.
pub(super) type Probe<'a> = Cg<Residuals<'a>>;

/// Eight systems, of which the solutions are not kept.
pub(super) struct Residuals<'a> {
    matrix: &'a Sparse,
    /// The diagonal W.
    weights: &'a [f64],
    /// Divided by W, so the pass that updates it also preconditions it.
    residual: Buffer<Lanes>,
    squares: Lanes,
    direction: Buffer<Lanes>,
    image: Buffer<Lanes>,
}

pub(super) struct Coefficients {
    pub(super) alpha: Lanes,
    pub(super) beta: Lanes,
}

impl<'a> Probe<'a> {
    /// There is none unless all weights are positive.
    pub(super) fn new(matrix: &'a Sparse, weights: &'a [f64]) -> Result<Option<Self>> {
        if !weights.iter().all(|&weight| weight > 0.0 && weight.is_normal()) {
            return Ok(None);
        }
        let block = || Buffer::zeros(matrix.arena(), weights.len());
        let [mut residual, direction, image] = [block()?, block()?, block()?];
        let pool = matrix.context().pool();
        let [squares] = passes::change(pool, [&mut residual], |rows, [residual]| {
            fill_randomly(residual, &weights[rows.clone()], &mut Noise::new(rows.start as u64));
            [lanes::weighted_squares(residual, &weights[rows])]
        });
        Cg::start(Residuals { matrix, weights, residual, squares, direction, image }).map(Some)
    }

    /// Takes a step, unless the matrix is not positive along one of the directions.
    pub(super) fn step(&mut self) -> Result<Option<Coefficients>> {
        self.vectors.matrix.context().report(Stage::Modes, 0.0)?;
        let Some(alpha) = self.descend()? else { return Ok(None) };
        Ok(Some(Coefficients { alpha, beta: self.redirect()? }))
    }
}

impl Passes for Residuals<'_> {
    type Number = Lanes;

    fn precondition(&mut self) -> Result<Lanes> {
        Ok(self.squares)
    }

    fn update_direction(&mut self, beta: Lanes) {
        self.matrix.context().pool().each_stripe(&mut self.direction, |first, direction| {
            for (to, residual) in direction.iter_mut().zip(&self.residual[first..]) {
                *to = Lanes::from_fn(|lane| residual[lane] + beta[lane] * to[lane]);
            }
        });
    }

    fn multiply(&mut self) -> Result<Lanes> {
        let Self { matrix, direction, image, .. } = self;
        let [curvature] = passes::change(matrix.context().pool(), [image], |rows, [image]| {
            matrix.multiply_rows(direction, rows.start, image);
            [lanes::dots(&direction[rows], image)]
        });
        Ok(curvature)
    }

    fn update_residual(&mut self, alpha: Lanes) {
        let Self { matrix, weights, residual, image, squares, .. } = self;
        [*squares] = passes::change(matrix.context().pool(), [residual], |rows, [residual]| {
            let (image, weights) = (&image[rows.clone()], &weights[rows]);
            [lanes::sum_rows(residual.len(), |row| {
                let change = image[row].scaled(1.0 / weights[row]);
                residual[row] =
                    Lanes::from_fn(|lane| residual[row][lane] - alpha[lane] * change[lane]);
                residual[row].squared().scaled(weights[row])
            })]
        });
    }
}
