//! The multifrontal factorisation as the solver of an eigenvalue iteration.

use super::multifrontal::{Request, Single};
use super::{Analysis, Factor, Method};
use crate::arena::Buffer;
use crate::dense::lanes::Lanes;
use crate::dense::ldlt::Pivoting;
use crate::krylov::ShiftedSolver;
use crate::{ErrorKind, Result};

pub(crate) struct DirectSolver<'a> {
    analysis: &'a Analysis,
    /// For the next definite factor. Its pivots are exact, so it needs no test.
    single: Single,
    factor: Option<Factor>,
    work: Buffer<Lanes>,
}

impl Analysis {
    pub(crate) fn solver(&self) -> DirectSolver<'_> {
        // Rounded products would leave errors along the next modes, which corrections remove slowly.
        let single = self.affordable_single().min(Single::Storage);
        DirectSolver { analysis: self, single, factor: None, work: Buffer::new(self.arena()) }
    }
}

impl ShiftedSolver for DirectSolver<'_> {
    fn factor(&mut self, shift: f64, definite: bool) -> Result<Option<usize>> {
        self.release();
        let method = if definite { Method::Cholesky } else { Method::Ldlt };
        // From within the spectrum, a correction would magnify the errors along the nearer modes.
        let single = if definite { self.single } else { Single::Nothing };
        match self.analysis.attempt(Request::whole(shift, method.pivoting(), single)) {
            Ok(factor) if factor.inertia().zero == 0 => {
                self.work.scratch(factor.workspace_len())?;
                Ok(Some(self.factor.insert(factor).inertia().negative))
            }
            Err(error) if error.kind() != ErrorKind::NotDefinite => Err(error),
            _ if single == Single::Nothing => Ok(None),
            // A rounded L cannot tell a small pivot from zero.
            failed => {
                drop(failed);
                self.sharpen();
                self.factor(shift, definite)
            }
        }
    }

    fn is_exact(&self) -> bool {
        let next = self.single == Single::Nothing;
        self.factor.as_ref().map_or(next, |factor| factor.sweeps.store.is_exact())
    }

    fn sharpen(&mut self) {
        self.single = Single::Nothing;
    }

    fn release(&mut self) {
        self.factor = None;
    }

    fn count_negative(&self, shift: f64) -> Result<usize> {
        Ok(self.analysis.inertia(shift)?.negative)
    }

    fn count_cheaply(&self, shift: f64) -> Result<Option<usize>> {
        if self.analysis.affordable_single() < Single::Products {
            return Ok(None);
        }
        let request = Request::whole(shift, Pivoting::STABLE, Single::Products);
        Ok(self.analysis.tested(request)?.map(|factor| factor.inertia().negative))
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
