//! When a pair is good enough, and how good it really is.

use super::scales::Scales;
use crate::dense::lanes::{self, Lanes, WIDTH};
use crate::dense::passes;
use crate::factor::Pencil;

/// Rounding allows no tighter tolerance, and a looser one would cost the vectors their orthogonality.
pub(super) const TOLERANCES: [f64; 2] = [1e-13, 1e-7];
/// The error of a computed `xᵀKx`, relative to `|x|ᵀ|K||x|`.
pub(super) const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// An inertia's rounding errors are so many times those of a product.
const INERTIA_ROUNDING: f64 = 8.0;
/// Eigenvalues below this share of the typical one get its absolute accuracy, which is near rounding.
const LOW: f64 = 2e-4;
/// Near the top of the spectrum, a goal needs this much headroom for the residual to meet it.
const HEADROOM: f64 = 0.05;

/// What the sparse matrices say about an approximate eigenvector.
#[derive(Clone, Copy)]
pub(super) struct Quality {
    /// The Rayleigh quotient.
    pub(super) value: f64,
    /// See [`Modes::residuals`](super::Modes::residuals).
    pub(super) residual: f64,
    /// How far the residual lets an eigenvalue lie from `value`.
    pub(super) bound: f64,
    /// How far rounding may move it besides.
    pub(super) rounding: f64,
    pub(super) energy: Option<ResidualEnergy>,
}

/// What a bound of second order needs, for a shift σ below all eigenvalues.
#[derive(Clone, Copy)]
pub(super) struct ResidualEnergy {
    /// `rᵀ(K − σM)⁻¹r`.
    pub(super) square: f64,
    /// `ρ − σ`.
    pub(super) distance: f64,
}

impl Quality {
    /// The distance from `value` at which an inertia count is sure to see the eigenvalue.
    pub(super) fn margin(&self) -> f64 {
        self.bound + INERTIA_ROUNDING * self.rounding
    }

    /// Uses that all other eigenvalues lie at least `gap` away, as Kato and Temple do.
    ///
    /// With the parts cₖ of the vector along the modes, `Σ cₖ²(λₖ − ρ) = 0`, and the energy is
    /// `Σ cₖ²(λₖ − ρ)²/(λₖ − σ)`. So the other modes move ρ by at most `1 + (ρ − σ)/gap` times that.
    pub(super) fn sharpen(&mut self, gap: f64) {
        let Some(ResidualEnergy { square, distance }) = self.energy else { return };
        let second_order = square * (1.0 + distance / gap);
        // The other modes are then under a hundredth of the vector. Doubling covers them, and the factor.
        if gap > 0.0 && second_order < 0.01 * gap {
            self.bound = self.bound.min(2.0 * second_order);
        }
    }

    pub(super) fn low(&self) -> f64 {
        self.value - self.margin()
    }

    pub(super) fn high(&self) -> f64 {
        self.value + self.margin()
    }
}

/// A vector's sign makes its sum with these weights positive. Positive weights make a ground state
/// positive, and irregular ones avoid ties.
pub(super) fn sign_weight(row: usize) -> f64 {
    4e9 + f64::from((row as u32).wrapping_mul(0x9E37_79B9))
}

pub(super) struct Accuracy<'a> {
    pencil: &'a Pencil,
    pub(super) scales: &'a Scales,
    pub(super) tolerance: f64,
}

impl<'a> Accuracy<'a> {
    pub(super) fn new(pencil: &'a Pencil, scales: &'a Scales, tolerance: f64) -> Self {
        Self { pencil, scales, tolerance: tolerance.clamp(TOLERANCES[0], TOLERANCES[1]) }
    }

    /// The bound on `‖A·x − θ·x‖/θ`, which is the residual in K and M relative to `λ − σ`.
    pub(super) fn goal(&self, theta: f64, shift: f64) -> f64 {
        let size = (shift + 1.0 / theta).abs();
        let typical = self.scales.typical;
        // A distant shift must not loosen it.
        let reference = size.max(LOW * typical).min(HEADROOM * (2.0 * typical + size));
        (self.tolerance * (reference * theta.abs()).min(1.0)).max(4.0 * f64::EPSILON)
    }

    /// Rounding errors are relative to the largest θ. Pairs below this share of it are left to a
    /// later round, which works orthogonally to the large ones.
    pub(super) fn window(&self) -> f64 {
        (20.0 * f64::EPSILON / self.tolerance).min(1e-3)
    }

    /// Judges the vectors of a block, and scales each to unit length and a reproducible sign. Leaves
    /// their residuals `K·x − λM·x` in the first scratch block, and their bounds infinite.
    pub(super) fn measure(&self, x: &mut [Lanes], [kx, mx]: [&mut [Lanes]; 2]) -> [Quality; WIDTH] {
        let Pencil { stiffness, mass } = self.pencil;
        let Scales { stiffness: k, mass: m, typical, .. } = self.scales;
        let pool = stiffness.context().pool();
        let [energy, square, gross_energy, gross_square, side] =
            passes::change(pool, [kx, mx], |rows, [kx, mx]| {
                stiffness.multiply_rows(x, rows.start, kx);
                mass.multiply_rows(x, rows.start, mx);
                let x = &x[rows.clone()];
                [
                    lanes::dots(x, kx),
                    lanes::dots(x, mx),
                    lanes::weighted_squares(x, &k[rows.clone()]),
                    lanes::weighted_squares(x, &m[rows.clone()]),
                    lanes::sum_rows(x.len(), |row| x[row].scaled(sign_weight(rows.start + row))),
                ]
            });
        let unit = Lanes::from_fn(|lane| if square[lane] > 0.0 { 1.0 / square[lane] } else { 0.0 });
        let value =
            Lanes::from_fn(
                |lane| if square[lane] > 0.0 { energy[lane] / square[lane] } else { 0.0 },
            );
        let scale = Lanes::from_fn(|lane| {
            if square[lane] > 0.0 {
                (1.0 / libm::sqrt(square[lane])).copysign(side[lane])
            } else {
                0.0
            }
        });
        // Without the floor, a zero eigenvalue would give a row without stiffness no weight.
        let level = Lanes::from_fn(|lane| value[lane].abs().max(LOW * typical));
        let [squares] = passes::change(pool, [x, kx], |rows, [x, kx]| {
            let (mx, k, m) = (&mx[rows.clone()], &k[rows.clone()], &m[rows]);
            [lanes::sum_rows(x.len(), |row| {
                let r = Lanes::from_fn(|l| (kx[row][l] - value[l] * mx[row][l]) * scale[l]);
                x[row] = Lanes::from_fn(|lane| x[row][lane] * scale[lane]);
                kx[row] = r;
                Lanes::from_fn(|lane| r[lane] * (r[lane] / (k[row] + level[lane] * m[row])))
            })]
        });
        core::array::from_fn(|lane| {
            let gross = |value: f64| (gross_energy[lane] + value * gross_square[lane]) * unit[lane];
            Quality {
                value: value[lane],
                residual: libm::sqrt(squares[lane] / gross(level[lane])),
                bound: f64::INFINITY,
                energy: None,
                rounding: ROUNDING * gross(value[lane].abs()),
            }
        })
    }
}
