//! When a pair is good enough, and how good it really is.

use crate::Result;
use crate::arena::Buffer;
use crate::dense::lanes::{self, Lanes, WIDTH};
use crate::dense::passes;
use crate::factor::Pencil;

/// What the sparse matrices say about an approximate eigenvector.
#[derive(Clone, Copy)]
pub(super) struct Quality {
    /// The Rayleigh quotient.
    pub(super) value: f64,
    /// `‖Kx − λMx‖ / ((‖K‖ + |λ|·‖M‖)·‖x‖)`.
    pub(super) residual: f64,
    /// The distance from `value` at which an inertia count is sure to see the eigenvalue.
    pub(super) margin: f64,
}

impl Quality {
    pub(super) fn low(&self) -> f64 {
        self.value - self.margin
    }

    pub(super) fn high(&self) -> f64 {
        self.value + self.margin
    }
}

pub(super) struct Accuracy<'a> {
    pencil: &'a Pencil,
    pub(super) tolerance: f64,
    norms: [f64; 2],
    stiffness_diagonal: Buffer<f64>,
}

impl<'a> Accuracy<'a> {
    pub(super) fn new(pencil: &'a Pencil, tolerance: f64) -> Result<Self> {
        let Pencil { stiffness, mass } = pencil;
        Ok(Self {
            pencil,
            // Rounding allows no less, and more would cost the vectors their orthogonality.
            tolerance: tolerance.clamp(1e-13, 1e-7),
            norms: [stiffness.norm(), mass.norm()],
            stiffness_diagonal: stiffness.for_each_row(|row| stiffness.diagonal(row).abs())?,
        })
    }

    /// The bound on `‖A·x − θ·x‖/θ`, which is the residual in K and M relative to `λ − σ`.
    pub(super) fn goal(&self, theta: f64, shift: f64) -> f64 {
        let (size, top) = ((shift + 1.0 / theta).abs(), self.norms[0] / self.norms[1]);
        // A distant shift must not loosen it, and near the top of the spectrum it needs headroom.
        let reference = size.max(1e-4 * top).min(0.05 * (top + size));
        (self.tolerance * (reference * theta.abs()).min(1.0)).max(4.0 * f64::EPSILON)
    }

    /// Rounding errors are relative to the largest θ. Pairs below this share of it are left to a
    /// later round, which works orthogonally to the large ones.
    pub(super) fn window(&self) -> f64 {
        (20.0 * f64::EPSILON / self.tolerance).min(1e-3)
    }

    /// Judges the vectors of a block, and scales each to unit length and a reproducible sign.
    pub(super) fn measure(
        &self,
        x: &mut [Lanes],
        shift: f64,
        [kx, mx]: [&mut [Lanes]; 2],
    ) -> [Quality; WIDTH] {
        let (Pencil { stiffness, mass }, pool) =
            (self.pencil, self.pencil.stiffness.context().pool());
        // Positive weights make a ground state positive, and irregular ones avoid ties.
        let weight = |row: usize| 4e9 + f64::from((row as u32).wrapping_mul(0x9E37_79B9));
        let [energy, mass, length, magnitude, side] =
            passes::change(pool, [kx, mx], |rows, [kx, mx]| {
                stiffness.multiply_rows(x, rows.start, kx);
                mass.multiply_rows(x, rows.start, mx);
                let (first, x, diagonal) =
                    (rows.start, &x[rows.clone()], &self.stiffness_diagonal[rows]);
                let side = lanes::sum_rows(x.len(), |row| x[row].scaled(weight(first + row)));
                [
                    lanes::dots(x, kx),
                    lanes::dots(x, mx),
                    lanes::dots(x, x),
                    lanes::weighted_squares(x, diagonal),
                    side,
                ]
            });
        let rounding = Lanes::from_fn(|lane| f64::EPSILON * magnitude[lane] / mass[lane]);
        // A null vector's quotient is pure rounding error, which a fast wave would amplify.
        let value = Lanes::from_fn(|lane| energy[lane] / mass[lane]);
        let value =
            Lanes::from_fn(
                |lane| if value[lane].abs() <= rounding[lane] { 0.0 } else { value[lane] },
            );
        let unit = Lanes::from_fn(|lane| {
            1.0 / (self.norms[0] + value[lane].abs() * self.norms[1]).max(f64::MIN_POSITIVE)
        });
        let scale = Lanes::from_fn(|lane| {
            if mass[lane] > 0.0 { (1.0 / libm::sqrt(mass[lane])).copysign(side[lane]) } else { 0.0 }
        });
        let [squares] = passes::change(pool, [x], |rows, [x]| {
            let (kx, mx) = (&kx[rows.clone()], &mx[rows]);
            [lanes::sum_rows(x.len(), |row| {
                x[row] = Lanes::from_fn(|lane| x[row][lane] * scale[lane]);
                Lanes::from_fn(|lane| (kx[row][lane] - value[lane] * mx[row][lane]) * unit[lane])
                    .squared()
            })]
        });
        core::array::from_fn(|lane| {
            let distance = (value[lane] - shift).abs();
            Quality {
                value: value[lane],
                residual: libm::sqrt(squares[lane] / length[lane]),
                margin: 2.0 * self.goal(1.0 / (value[lane] - shift), shift) * distance
                    + 64.0 * rounding[lane],
            }
        })
    }
}
