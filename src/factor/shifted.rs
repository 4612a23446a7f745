//! The multifrontal factorisation as the solver of an eigenvalue iteration.

use super::front::Updates;
use super::multifrontal::Request;
use super::{Analysis, Factor, Method};
use crate::arena::Buffer;
use crate::dense::lanes::Lanes;
use crate::dense::ldlt::Pivoting;
use crate::krylov::ShiftedSolver;
use crate::{ErrorKind, Result};

/// The error of a count's low-rank updates, as a multiple of its clearance. With that, a factor of a
/// solid contracts by about 1e-2 or better.
const ERROR_PER_CLEARANCE: f64 = 2.0;
/// Below the first error, ranks are too high to pay. Above the second, they hardly fall.
const LOW_RANK_ERRORS: [f64; 2] = [1e-6, 1e-4];

pub(crate) struct DirectSolver<'a> {
    analysis: &'a Analysis,
    /// For the next definite factor. Its pivots are as good as exact, so it needs no test.
    updates: Updates,
    factor: Option<Factor>,
    work: Buffer<Lanes>,
}

impl Analysis {
    pub(crate) fn solver(&self) -> DirectSolver<'_> {
        // Rounding all products would leave errors along the next modes, which corrections remove slowly.
        let updates = if self.affords_single() { Updates::Mixed } else { Updates::Double };
        DirectSolver { analysis: self, updates, factor: None, work: Buffer::new(self.arena()) }
    }
}

impl ShiftedSolver for DirectSolver<'_> {
    fn factor(&mut self, shift: f64, definite: bool) -> Result<Option<usize>> {
        self.release();
        let method = if definite { Method::Cholesky } else { Method::Ldlt };
        // From within the spectrum, a correction would magnify the errors along the nearer modes.
        let updates = if definite { self.updates } else { Updates::Double };
        match self.analysis.attempt(Request::whole(shift, method.pivoting(), updates)) {
            Ok(factor) if factor.inertia().zero == 0 => {
                self.work.scratch(factor.workspace_len())?;
                Ok(Some(self.factor.insert(factor).inertia().negative))
            }
            Err(error) if error.kind() != ErrorKind::NotDefinite => Err(error),
            _ if updates == Updates::Double => Ok(None),
            // A rounded L cannot tell a small pivot from zero.
            failed => {
                drop(failed);
                self.sharpen();
                self.factor(shift, definite)
            }
        }
    }

    fn is_exact(&self) -> bool {
        let next = self.updates == Updates::Double;
        self.factor.as_ref().map_or(next, |factor| factor.sweeps.store.is_exact())
    }

    fn sharpen(&mut self) {
        self.updates = Updates::Double;
    }

    fn release(&mut self) {
        self.factor = None;
    }

    fn count_negative(&self, shift: f64) -> Result<usize> {
        Ok(self.analysis.inertia(shift)?.negative)
    }

    fn count_cheaply(&self, shift: f64, clearance: f64) -> Result<Option<usize>> {
        if !self.analysis.affords_single() {
            return Ok(None);
        }
        let allowed = ERROR_PER_CLEARANCE * clearance;
        let error =
            if allowed < LOW_RANK_ERRORS[0] { 0.0 } else { allowed.min(LOW_RANK_ERRORS[1]) };
        let request = Request::whole(shift, Pivoting::STABLE, Updates::Single { error });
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
        self.analysis.symbolic.is_grouped()
    }

    fn cost_in_solves(&self) -> f64 {
        self.analysis.cost_in_solves()
    }
}
