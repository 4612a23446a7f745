//! The work that all factorisations of one pattern share.

use super::Pencil;
use super::symbolic::Symbolic;
use crate::arena::{Arena, Buffer, Shared};
use crate::sparse::Sparse;
use crate::{Context, Error, Result};

/// An ordering and a symbolic factorisation of `K − σM`, good for every shift σ.
///
/// ```
/// use hierax::{Context, factor::Analysis, sparse::Sparse};
///
/// // The eigenvalues are 1 and 3, and the inertia counts those below a shift.
/// let entries = [(0, 0, 2.0), (0, 1, -1.0), (1, 0, -1.0), (1, 1, 2.0)];
/// let analysis = Analysis::new(&Sparse::from_triplets(&Context::new()?, 2, &entries)?, None)?;
/// for (shift, below) in [(0.5, 0), (2.5, 1), (3.5, 2)] {
///     assert_eq!(analysis.factor(shift, &Default::default())?.inertia().negative, below);
/// }
/// # Ok::<(), hierax::Error>(())
/// ```
#[derive(Clone)]
pub struct Analysis {
    pub(super) symbolic: Shared<Symbolic>,
    pub(crate) pencil: Pencil,
    /// The identity, if the pencil is numbered by the positions of the ordering.
    in_order: Option<Shared<Buffer<u32>>>,
}

impl Analysis {
    /// Analyses two symmetric matrices. Without `mass`, M is the identity.
    pub fn new(stiffness: &Sparse, mass: Option<&Sparse>) -> Result<Self> {
        Self::of_pencil(Pencil::new(stiffness, mass)?)
    }

    pub(crate) fn of_pencil(pencil: Pencil) -> Result<Self> {
        Self::with_symbolic(Symbolic::new(&pencil)?, pencil)
    }

    pub(super) fn with_symbolic(symbolic: Symbolic, pencil: Pencil) -> Result<Self> {
        Ok(Self {
            symbolic: Shared::new(pencil.stiffness.arena(), symbolic)?,
            pencil,
            in_order: None,
        })
    }

    /// The pencil's row at each position of the ordering, and the position of each row.
    pub(crate) fn numbering(&self) -> [&[u32]; 2] {
        let ordering = &self.symbolic.ordering;
        self.in_order
            .as_deref()
            .map_or([&ordering.index, &ordering.position], |identity| [identity; 2])
            .map(|list| &list[..])
    }

    /// Whether products with M are slow and weigh enough beside a solve to be worth a copy in order.
    pub(crate) fn gains_by_renumbering(&self) -> bool {
        const SOLVES_DOMINATE: usize = 15;
        let mass = &self.pencil.mass;
        self.symbolic.entries < SOLVES_DOMINATE * mass.entry_count() && mass.is_scattered()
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
        Ok(Self { symbolic: self.symbolic.clone(), pencil, in_order: Some(identity) })
    }

    /// The same analysis for new values. Factoring fails if an entry does not fit its pattern.
    pub fn with_values(&self, stiffness: &Sparse, mass: Option<&Sparse>) -> Result<Self> {
        let (new, old) = (stiffness.size(), self.size());
        ensure!(new == old, InvalidInput, "the matrix has size {new}, but size {old} was analysed");
        Ok(Self { pencil: Pencil::new(stiffness, mass)?, ..self.clone() })
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.pencil.size()
    }

    /// The time of a factorisation, in solves with eight right-hand sides.
    pub(crate) fn cost_in_solves(&self) -> f64 {
        // Sweeps wait for memory, and a row of the vectors costs as much as many entries.
        let solve = 25.0 * self.symbolic.entries as f64 + 1e3 * self.size() as f64;
        self.symbolic.supernodes.last().map_or(0.0, |root| root.cost_so_far) / solve
    }

    pub(crate) fn context(&self) -> &Context {
        self.pencil.stiffness.context()
    }

    pub(crate) fn arena(&self) -> &Arena {
        self.context().arena()
    }

    /// The error for a pivot that is not positive, at this position of the ordering.
    pub(super) fn not_definite(&self, position: u32) -> Error {
        let index = self.symbolic.ordering.index[position as usize];
        let row = self.pencil.stiffness.row_name(index as usize);
        error!(
            NotDefinite,
            "the matrix is not positive definite: the pivot of row {row} is negative, or zero to \
             working precision"
        )
    }
}
