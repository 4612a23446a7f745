//! From an analysis to a factor: scaling, elimination, and the checks of the result.

use super::multifrontal::{self, Request};
use super::store::Store;
use super::sweeps::Sweeps;
use super::{Analysis, Factor, FactorOptions, Inertia};
use crate::arena::{Buffer, Slot};
use crate::dense::ldlt::Pivoting;
use crate::{ErrorKind, Result};

impl Analysis {
    /// Factors `K − shift·M`.
    ///
    /// If truncation would change the inertia or keep refinement from converging, the tolerance is
    /// tightened until it does not; [`Factor::tolerance`] tells the outcome.
    pub fn factor(&self, shift: f64, options: &FactorOptions) -> Result<Factor> {
        let FactorOptions { method, mut tolerance } = *options;
        super::check_tolerance(tolerance)?;
        loop {
            match self.attempt(Request {
                shift,
                pivoting: method.pivoting(),
                tolerance,
                keep_lower: true,
            }) {
                Ok(factor) if !factor.sweeps.store.is_compressed() || factor.contracts()? => {
                    return Ok(factor);
                }
                Err(error) if tolerance == 0.0 || error.kind() != ErrorKind::NotDefinite => {
                    return Err(error);
                }
                _ => tolerance = if tolerance > 1e-9 { tolerance / 100.0 } else { 0.0 },
            }
        }
    }

    /// A factor whose small pivots show where the matrix is singular. They are left as they come.
    pub(crate) fn factor_unchecked(&self, shift: f64) -> Result<Factor> {
        self.eliminate(Request {
            shift,
            pivoting: Pivoting::RANK_REVEALING,
            tolerance: 0.0,
            keep_lower: true,
        })
    }

    fn eliminate(&self, request: Request) -> Result<Factor> {
        let scale = self.pencil.equilibrate(request.shift)?;
        let store = multifrontal::factor(self, request, &scale)?;
        self.clone().into_factor(store, scale, request.shift, request.tolerance)
    }

    fn attempt(&self, request: Request) -> Result<Factor> {
        let mut factor = self.eliminate(request)?;
        if factor.settle_small_pivots(request.pivoting)? {
            factor.inertia = factor.sweeps.store.inertia();
        }
        Ok(factor)
    }

    pub(super) fn into_factor(
        self,
        store: Store,
        scale: Buffer<f64>,
        shift: f64,
        tolerance: f64,
    ) -> Result<Factor> {
        let inertia = store.inertia();
        let sweeps = Sweeps::new(store, scale, self.numbering()[0], self.context().pool())?;
        Ok(Factor { analysis: self, shift, tolerance, sweeps, inertia, scratch: Slot::new() })
    }

    /// The inertia of `K − shift·M`, without keeping a factor. An eigenvalue within rounding of
    /// the shift may count as either sign.
    pub(crate) fn inertia(&self, shift: f64) -> Result<Inertia> {
        let request =
            Request { shift, pivoting: Pivoting::STABLE, tolerance: 0.0, keep_lower: false };
        Ok(multifrontal::factor(self, request, &self.pencil.equilibrate(shift)?)?.inertia())
    }
}
