//! The operator `(K − σM)⁻¹M`, and the choice of its shift.
//!
//! The shift lies below every eigenvalue that is still missing, so those are the operator's
//! largest: `θ = 1/(λ − σ)`.

use crate::arena::Buffer;
use crate::dense::lanes::Lanes;
use crate::factor::{Analysis, Factor, FactorOptions, Method, Pencil};
use crate::{ErrorKind, Result};

pub(super) struct Operator<'a> {
    analysis: &'a Analysis,
    /// Absent only while another shift is tried, so that two factors are never held at once.
    factor: Option<Factor>,
    pub(super) shift: f64,
    /// `M·X` of the latest application.
    pub(super) weighted: Buffer<Lanes>,
    work: Buffer<Lanes>,
}

impl<'a> Operator<'a> {
    /// Tries zero, and then ever lower shifts until the matrix is definite.
    pub(super) fn new(analysis: &'a Analysis) -> Result<Self> {
        let arena = analysis.arena();
        let (weighted, work) = (Buffer::new(arena), Buffer::new(arena));
        let mut operator = Self { analysis, factor: None, shift: 0.0, weighted, work };
        let typical = typical_eigenvalue(analysis)?;
        let lower = (-5..=6).map(|power| -typical * libm::pow(100.0, power.into()));
        for shift in core::iter::once(0.0).chain(lower) {
            if operator.try_shift(shift, 0)? {
                operator.weighted = Buffer::zeros(arena, analysis.size())?;
                return Ok(operator);
            }
        }
        Err(error!(
            NotDefinite,
            "K − σM is not positive definite for any shift σ: where the mass matrix vanishes, the \
             stiffness matrix is singular or indefinite"
        ))
    }

    /// Moves the shift up to `goal`, or part of the way if an unknown eigenvalue lies between.
    /// `known_below` counts the eigenvalues already found. Tells whether the shift moved.
    pub(super) fn move_towards(
        &mut self,
        goal: f64,
        known_below: impl Fn(f64) -> usize,
    ) -> Result<bool> {
        let old = self.shift;
        for share_left in [0.0, 1e-3, 3e-2, 0.5, 1.0] {
            let shift = if share_left < 1.0 { goal - share_left * (goal - old) } else { old };
            if self.try_shift(shift, known_below(shift))? {
                return Ok(shift != old);
            }
        }
        Err(error!(NoConvergence, "the inertia at the shift {old:e} contradicts the modes found"))
    }

    fn try_shift(&mut self, shift: f64, known_below: usize) -> Result<bool> {
        self.factor = None;
        let method = if known_below == 0 { Method::Cholesky } else { Method::Ldlt };
        match self.analysis.factor(shift, &FactorOptions { method, tolerance: 0.0 }) {
            Ok(factor)
                if factor.inertia().positive + known_below == factor.size()
                    && factor.inertia().zero == 0 =>
            {
                self.work = factor.workspace()?;
                (self.factor, self.shift) = (Some(factor), shift);
                Ok(true)
            }
            Err(error) if error.kind() != ErrorKind::NotDefinite => Err(error),
            _ => Ok(false),
        }
    }

    /// `Y = (K − σM)⁻¹M·X`.
    pub(super) fn apply(&mut self, x: &[Lanes], y: &mut [Lanes]) {
        self.weigh(x);
        self.solve(y);
    }

    pub(super) fn apply_in_place(&mut self, x: &mut [Lanes]) {
        self.weigh(x);
        self.solve(x);
    }

    fn weigh(&mut self, x: &[Lanes]) {
        self.analysis.pencil.mass.multiply_block(x, &mut self.weighted);
    }

    fn solve(&mut self, y: &mut [Lanes]) {
        if let Some(factor) = &self.factor {
            factor.solve_block(Some(&self.weighted), y, &mut self.work);
        }
    }

    /// Two blocks that are free between applications.
    pub(super) fn scratch(&mut self) -> [&mut [Lanes]; 2] {
        let n = self.weighted.len();
        [&mut self.weighted, &mut self.work[..n]]
    }
}

/// The size of the eigenvalues in the middle of the spectrum. A median ignores penalty entries.
fn typical_eigenvalue(analysis: &Analysis) -> Result<f64> {
    let Pencil { stiffness, mass } = &analysis.pencil;
    let ratios = (0..analysis.size()).map(|row| stiffness.row_norm(row) / mass.diagonal(row));
    let mut ratios = Buffer::collect(analysis.arena(), ratios.filter(|ratio| ratio.is_normal()))?;
    let middle = ratios.len() / 2;
    Ok(if ratios.is_empty() {
        1.0
    } else {
        *ratios.select_nth_unstable_by(middle, f64::total_cmp).1
    })
}
