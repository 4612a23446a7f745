//! The stiffness of one cell, applied at its quadrature points without a matrix.

use super::basis::{MAX_FUNCTIONS, Rule};
use crate::dense::point::Point;
use crate::dense::vectorised;
use crate::fem::solid::Lame;
use crate::krylov::cg::PerSystem;
use core::array::from_fn;

/// The modes that are corrected side by side.
pub(super) const BATCH: usize = 4;

/// One value for each of `L` fields.
#[derive(Clone, Copy)]
pub(super) struct Row<const L: usize>(pub(super) [f64; L]);

impl<const L: usize> Row<L> {
    pub(super) const ZERO: Self = Self([0.0; L]);

    #[inline]
    pub(super) fn scaled(self, factor: f64) -> Self {
        Self(from_fn(|lane| factor * self.0[lane]))
    }

    #[inline(always)]
    pub(super) fn add_scaled(&mut self, factor: f64, other: Self) {
        for (sum, term) in self.0.iter_mut().zip(&other.0) {
            *sum += factor * term;
        }
    }

    #[inline(always)]
    pub(super) fn add_product(&mut self, a: Self, b: Self) {
        for (lane, sum) in self.0.iter_mut().enumerate() {
            *sum += a.0[lane] * b.0[lane];
        }
    }
}

impl<const L: usize> Default for Row<L> {
    fn default() -> Self {
        Self::ZERO
    }
}

/// A system that is solved stays as it is, while the others go on.
impl<const L: usize> PerSystem for Row<L> {
    fn over(self, divisor: Self) -> Self {
        Self(from_fn(
            |lane| if divisor.0[lane] > 0.0 { self.0[lane] / divisor.0[lane] } else { 0.0 },
        ))
    }

    fn is_positive(self) -> bool {
        self.0.iter().any(|&value| value > 0.0)
    }
}

/// For each component, the coefficients of a cell's functions.
pub(super) type Local<const L: usize> = [[Row<L>; MAX_FUNCTIONS]; 3];

pub(super) struct CellStiffness<'a> {
    pub(super) rule: &'a Rule,
    /// With the measure and a scalar coefficient in them.
    pub(super) weights: &'a [f64],
    /// The gradients of the reference coordinates at each point, or once for a straight simplex.
    pub(super) duals: &'a [[Point; 3]],
    pub(super) moduli: Option<Lame>,
}

impl CellStiffness<'_> {
    #[inline]
    pub(super) fn duals_at(&self, point: usize) -> &[Point; 3] {
        &self.duals[point.min(self.duals.len() - 1)]
    }

    /// `y += A·x` for a cell of dimension `D` and `C` components. Returns `xᵀA·x`.
    pub(super) fn apply<const D: usize, const C: usize, const L: usize>(
        &self,
        x: &Local<L>,
        y: &mut Local<L>,
    ) -> Row<L> {
        if L == 1 {
            return self.sum_points::<D, C, L>(x, y);
        }
        vectorised(
            #[inline(always)]
            || self.sum_points::<D, C, L>(x, y),
        )
    }

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant indices keep the sums in registers")]
    fn sum_points<const D: usize, const C: usize, const L: usize>(
        &self,
        x: &Local<L>,
        y: &mut Local<L>,
    ) -> Row<L> {
        let mut energy = Row::ZERO;
        for (point, &weight) in self.weights.iter().enumerate() {
            let slopes = self.rule.slopes(point);
            let duals = self.duals_at(point);
            let mut along = [[Row::<L>::ZERO; D]; C];
            for (function, slope) in (0..MAX_FUNCTIONS).zip(slopes) {
                for c in 0..C {
                    for d in 0..D {
                        along[c][d].add_scaled(slope[d], x[c][function]);
                    }
                }
            }
            let mut gradient = [[Row::ZERO; 3]; C];
            for c in 0..C {
                for axis in 0..3 {
                    for d in 0..D {
                        gradient[c][axis].add_scaled(duals[d][axis], along[c][d]);
                    }
                }
            }
            let flux = self.flux(weight, &gradient);
            let mut back = [[Row::<L>::ZERO; D]; C];
            for c in 0..C {
                for d in 0..D {
                    for axis in 0..3 {
                        back[c][d].add_scaled(duals[d][axis], flux[c][axis]);
                    }
                    energy.add_product(back[c][d], along[c][d]);
                }
            }
            for (function, slope) in (0..MAX_FUNCTIONS).zip(slopes) {
                for c in 0..C {
                    for d in 0..D {
                        y[c][function].add_scaled(slope[d], back[c][d]);
                    }
                }
            }
        }
        energy
    }

    /// The weight times the gradient, or for a solid times `λ·tr(ε)·I + 2μ·ε`.
    #[inline(always)]
    fn flux<const C: usize, const L: usize>(
        &self,
        weight: f64,
        gradient: &[[Row<L>; 3]; C],
    ) -> [[Row<L>; 3]; C] {
        let mut flux = [[Row::ZERO; 3]; C];
        let Some(Lame { lambda, mu }) = self.moduli.filter(|_| C > 1) else {
            (0..3).for_each(|axis| flux[0][axis] = gradient[0][axis].scaled(weight));
            return flux;
        };
        let mut pressure = Row::ZERO;
        (0..C).for_each(|axis| pressure.add_scaled(weight * lambda, gradient[axis][axis]));
        for (i, row) in flux.iter_mut().enumerate() {
            row[i] = pressure;
            for (j, stress) in row.iter_mut().enumerate().take(C) {
                stress.add_scaled(weight * mu, gradient[i][j]);
                stress.add_scaled(weight * mu, gradient[j][i]);
            }
        }
        flux
    }
}
