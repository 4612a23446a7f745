//! The work that all factorisations of one pattern share.

use super::multifrontal::{self, Request};
use super::plan::Plan;
use super::store::Store;
use super::sweeps::Sweeps;
use super::{Factor, FactorOptions, Inertia, Method, Pencil};
use crate::arena::{Arena, Buffer, Shared, Slot};
use crate::dense::trapezoid::packed_len;
use crate::sparse::Sparse;
use crate::{Context, ErrorKind, Result};

/// An ordering and a symbolic factorisation of `K − σM`, good for every shift σ.
#[derive(Clone)]
pub struct Analysis {
    pub(super) plan: Shared<Plan>,
    pub(crate) pencil: Pencil,
    /// The identity, if the pencil is numbered by the plan's positions.
    in_order: Option<Shared<Buffer<u32>>>,
}

impl Analysis {
    /// Analyses two symmetric matrices. Without `mass`, M is the identity.
    pub fn new(stiffness: &Sparse, mass: Option<&Sparse>) -> Result<Self> {
        Self::of_pencil(Pencil::new(stiffness, mass)?)
    }

    pub(crate) fn of_pencil(pencil: Pencil) -> Result<Self> {
        Self::with_plan(Plan::new(&pencil)?, pencil)
    }

    pub(super) fn with_plan(plan: Plan, pencil: Pencil) -> Result<Self> {
        Ok(Self { plan: Shared::new(pencil.stiffness.arena(), plan)?, pencil, in_order: None })
    }

    /// The pencil's row at each position of the ordering, and the position of each row.
    pub(crate) fn numbering(&self) -> [&[u32]; 2] {
        let ordering = &self.plan.ordering;
        self.in_order
            .as_deref()
            .map_or([&ordering.index, &ordering.position], |identity| [identity; 2])
            .map(|list| &list[..])
    }

    /// The same analysis, for a copy of the pencil that is numbered by position.
    pub(crate) fn in_order(&self) -> Result<Self> {
        let ([index, position], Pencil { stiffness, mass }) = (self.numbering(), &self.pencil);
        let pencil = Pencil {
            stiffness: stiffness.renumbered(index, position)?,
            mass: mass.renumbered(index, position)?,
        };
        let identity =
            Shared::new(self.arena(), Buffer::collect(self.arena(), 0..index.len() as u32)?)?;
        Ok(Self { plan: self.plan.clone(), pencil, in_order: Some(identity) })
    }

    /// The same analysis for new values. Factoring fails if an entry does not fit its pattern.
    pub fn with_values(&self, stiffness: &Sparse, mass: Option<&Sparse>) -> Result<Self> {
        let (new, old) = (stiffness.size(), self.size());
        ensure!(new == old, InvalidInput, "the matrix has size {new}, but size {old} was analysed");
        Ok(Self { pencil: Pencil::new(stiffness, mass)?, ..self.clone() })
    }

    /// Factors `K − shift·M`.
    ///
    /// If truncation would change the inertia or keep refinement from converging, the tolerance is
    /// tightened until it does not; [`Factor::tolerance`] tells the outcome.
    pub fn factor(&self, shift: f64, options: &FactorOptions) -> Result<Factor> {
        check_shift(shift)?;
        let FactorOptions { method, mut tolerance } = *options;
        super::check_tolerance(tolerance)?;
        loop {
            match self.attempt(Request { shift, method, tolerance, keep_lower: true }) {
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

    fn attempt(&self, request: Request) -> Result<Factor> {
        let Request { shift, tolerance, .. } = request;
        let scale = self.pencil.equilibrate(shift)?;
        let store = multifrontal::factor(self, request, &scale)?;
        let mut factor = self.clone().into_factor(store, scale, shift, tolerance)?;
        if factor.settle_small_pivots(request.method)? {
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
        check_shift(shift)?;
        let request = Request { shift, method: Method::Ldlt, tolerance: 0.0, keep_lower: false };
        Ok(multifrontal::factor(self, request, &self.pencil.equilibrate(shift)?)?.inertia())
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.pencil.size()
    }

    /// The time of a factorisation, in solves with eight right-hand sides.
    pub(crate) fn cost_in_solves(&self) -> f64 {
        let fronts = &self.plan.fronts;
        let entries = fronts.iter().map(|front| {
            packed_len(front.pivots().len() + front.border().len(), front.pivots().len())
        });
        // Sweeps wait for memory, and a row of the vectors costs as much as many entries.
        let solve = 25.0 * entries.sum::<usize>() as f64 + 1e3 * self.size() as f64;
        fronts.last().map_or(0.0, |root| root.cost_so_far) / solve
    }

    pub(crate) fn context(&self) -> &Context {
        self.pencil.stiffness.context()
    }

    pub(crate) fn arena(&self) -> &Arena {
        self.context().arena()
    }

    pub(super) fn caller_index(&self, position: u32) -> usize {
        self.pencil.stiffness.caller_index(self.plan.ordering.index[position as usize] as usize)
    }
}

fn check_shift(shift: f64) -> Result<()> {
    ensure!(shift.is_finite(), InvalidInput, "the shift must be finite, but is {shift}");
    Ok(())
}
