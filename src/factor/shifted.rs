//! The multifrontal factorisation as the solver of an eigenvalue iteration.

use super::{Analysis, Factor, FactorOptions, Method};
use crate::arena::Buffer;
use crate::dense::lanes::Lanes;
use crate::krylov::ShiftedSolver;
use crate::{ErrorKind, Result};

pub(crate) struct DirectSolver<'a> {
    analysis: &'a Analysis,
    factor: Option<Factor>,
    work: Buffer<Lanes>,
}

impl Analysis {
    pub(crate) fn solver(&self) -> DirectSolver<'_> {
        DirectSolver { analysis: self, factor: None, work: Buffer::new(self.arena()) }
    }
}

impl ShiftedSolver for DirectSolver<'_> {
    fn factor(&mut self, shift: f64, definite: bool) -> Result<Option<usize>> {
        self.release();
        let method = if definite { Method::Cholesky } else { Method::Ldlt };
        match self.analysis.factor(shift, &FactorOptions { method, tolerance: 0.0 }) {
            Ok(factor) if factor.inertia().zero == 0 => {
                self.work.scratch(factor.workspace_len())?;
                Ok(Some(self.factor.insert(factor).inertia().negative))
            }
            Err(error) if error.kind() != ErrorKind::NotDefinite => Err(error),
            _ => Ok(None),
        }
    }

    fn release(&mut self) {
        self.factor = None;
    }

    fn count_negative(&self, shift: f64) -> Result<usize> {
        Ok(self.analysis.inertia(shift)?.negative)
    }

    fn solve(&mut self, b: Option<&[Lanes]>, x: &mut [Lanes]) {
        if let Some(factor) = &self.factor {
            factor.solve_block(b, x, &mut self.work);
        }
    }

    fn scratch(&mut self) -> &mut [Lanes] {
        &mut self.work[..self.analysis.size()]
    }

    fn bytes(&self) -> usize {
        self.factor.as_ref().map_or(0, Factor::bytes)
    }

    fn is_vector_valued(&self) -> bool {
        self.analysis.symbolic.is_grouped
    }

    fn cost_in_solves(&self) -> f64 {
        self.analysis.cost_in_solves()
    }
}
