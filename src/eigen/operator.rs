//! The operator `(K − σM)⁻¹M`, whose eigenvalues are `θ = 1/(λ − σ)`.

use crate::arena::Buffer;
use crate::dense::lanes::Lanes;
use crate::factor::{Analysis, Factor, FactorOptions, Method};
use crate::{ErrorKind, Result};

pub(super) struct Operator<'a> {
    pub(super) analysis: &'a Analysis,
    /// Absent while a shift is sought, so that two factors are never held at once.
    factor: Option<Factor>,
    pub(super) shift: f64,
    /// `M·X` of the latest application.
    pub(super) weighted: Buffer<Lanes>,
    work: Buffer<Lanes>,
}

impl<'a> Operator<'a> {
    /// An operator that has no shift yet.
    pub(super) fn new(analysis: &'a Analysis) -> Self {
        let (weighted, work) = (Buffer::new(analysis.arena()), Buffer::new(analysis.arena()));
        Self { analysis, factor: None, shift: f64::NAN, weighted, work }
    }

    /// Factors at `shift`, and returns the number of eigenvalues below it. Returns nothing if that
    /// fails: the shift is an eigenvalue, or for Cholesky not below them all.
    pub(super) fn try_shift(&mut self, shift: f64, method: Method) -> Result<Option<usize>> {
        self.factor = None;
        match self.analysis.factor(shift, &FactorOptions { method, tolerance: 0.0 }) {
            Ok(factor) if factor.inertia().zero == 0 => {
                if self.weighted.is_empty() {
                    self.weighted = Buffer::zeros(self.analysis.arena(), factor.size())?;
                }
                self.work.scratch(factor.workspace_len())?;
                (self.factor, self.shift) = (Some(factor), shift);
                Ok(Some(self.count_below()))
            }
            Err(error) if error.kind() != ErrorKind::NotDefinite => Err(error),
            _ => Ok(None),
        }
    }

    /// Makes room for another factorisation. The shift must be set again before the next use.
    pub(super) fn release(&mut self) {
        self.factor = None;
    }

    pub(super) fn bytes(&self) -> usize {
        self.factor.as_ref().map_or(0, Factor::bytes)
    }

    /// The number of eigenvalues below the shift.
    pub(super) fn count_below(&self) -> usize {
        self.factor.as_ref().map_or(0, |factor| factor.inertia().negative)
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

    pub(super) fn weigh(&mut self, x: &[Lanes]) {
        self.analysis.pencil.mass.multiply_block(x, &mut self.weighted);
    }

    /// `Y = (K − σM)⁻¹·weighted`.
    pub(super) fn solve(&mut self, y: &mut [Lanes]) {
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
