//! From an analysis to a factor: scaling, elimination, and the checks of the result.

use super::compress::BLOCK_SHARE;
use super::front::Updates;
use super::multifrontal::{self, Request};
use super::store::Store;
use super::sweeps::Sweeps;
use super::{Analysis, Factor, FactorOptions, Inertia};
use crate::arena::{Buffer, Slot};
use crate::dense::ldlt::Pivoting;
use crate::{ErrorKind, Precision, Result};

/// A caller who accepts this much truncation accepts single precision too.
const LEAST_SINGLE_TOLERANCE: f64 = 1e-6;
/// A smaller factor mostly stays in cache.
const LEAST_ENTRIES: usize = 8_000_000;
/// A bulky body has this many times n^(4/3) entries, or more. A thin or long one has low modes that
/// rounding disturbs more, and few operations to save.
const BULKY: f64 = 4.0;

impl Analysis {
    /// Factors `K − shift·M`.
    ///
    /// If truncation or single precision would change the inertia or keep refinement from converging,
    /// the factor is made more exact until it does not; [`Factor::tolerance`] tells the outcome.
    pub fn factor(&self, shift: f64, options: &FactorOptions) -> Result<Factor> {
        let FactorOptions { method, tolerance } = *options;
        super::check_tolerance(tolerance)?;
        let is_forced = self.context().precision() == Precision::Single;
        let is_single = is_forced || (tolerance >= LEAST_SINGLE_TOLERANCE && self.affords_single());
        // The low modes of an elastic body are too soft for updates in low rank.
        let updates = |tolerance: f64| Updates::Single {
            error: if self.symbolic.is_grouped() { 0.0 } else { BLOCK_SHARE * tolerance },
        };
        let first = if is_single { updates(tolerance) } else { Updates::Double };
        let mut request = Request { tolerance, ..Request::whole(shift, method.pivoting(), first) };
        loop {
            if let Some(factor) = self.tested(request)? {
                return Ok(factor);
            }
            request.tolerance =
                if request.tolerance > 1e-9 { request.tolerance / 100.0 } else { 0.0 };
            let stays_single = is_single && request.tolerance >= LEAST_SINGLE_TOLERANCE;
            request.updates =
                if stays_single { updates(request.tolerance) } else { Updates::Double };
        }
    }

    /// Whether single precision pays on this pattern, or the caller has chosen it.
    pub(super) fn affords_single(&self) -> bool {
        let entries = self.symbolic.entries;
        let is_bulky = entries as f64 >= BULKY * libm::pow(self.size() as f64, 4.0 / 3.0);
        match self.context().precision() {
            Precision::Double => false,
            Precision::Single => true,
            Precision::Auto => entries >= LEAST_ENTRIES && is_bulky,
        }
    }

    /// An exact factor, or an inexact one that contracts.
    pub(super) fn tested(&self, request: Request) -> Result<Option<Factor>> {
        let is_exact = request.tolerance == 0.0 && request.updates == Updates::Double;
        match self.attempt(request) {
            Ok(factor) if factor.sweeps.store.is_exact() || factor.contracts()? => Ok(Some(factor)),
            Err(error) if is_exact || error.kind() != ErrorKind::NotDefinite => Err(error),
            _ => Ok(None),
        }
    }

    /// A factor whose small pivots show where the matrix is singular. They are left as they come.
    pub(crate) fn factor_unchecked(&self, shift: f64) -> Result<Factor> {
        self.eliminate(Request::whole(shift, Pivoting::RANK_REVEALING, Updates::Double))
    }

    fn eliminate(&self, request: Request) -> Result<Factor> {
        let scale = self.pencil.equilibrate(request.shift)?;
        let store = multifrontal::factor(self, request, &scale)?;
        self.clone().into_factor(store, scale, request.shift, request.tolerance)
    }

    pub(super) fn attempt(&self, request: Request) -> Result<Factor> {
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
        let request = Request {
            keep_lower: false,
            ..Request::whole(shift, Pivoting::STABLE, Updates::Double)
        };
        Ok(multifrontal::factor(self, request, &self.pencil.equilibrate(shift)?)?.inertia())
    }
}
