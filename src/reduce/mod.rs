//! Craig-Bampton models: a part reduced to some of its unknowns and a few modes.
//!
//! With the kept unknowns b and the interior i, a displacement is written as `u = T·x` for
//!
//! ```text
//!     ⎡ I  0 ⎤     Ψ = −Kᵢᵢ⁻¹·Kᵢᵦ     the constraint modes
//! T = ⎣ Ψ  Φ ⎦     Kᵢᵢ·Φ = Mᵢᵢ·Φ·Λ    the fixed-interface modes
//! ```
//!
//! The reduced matrices are `TᵀK·T` and `TᵀM·T`. Ψ is never stored: a product with it is a solve.

mod fixed_modes;
mod interior;
mod projection;
mod spectrum;
mod transformation;

use crate::eigen::ModesOptions;
use crate::error::check_positive_tolerance;
use crate::factor::Pencil;
use crate::sparse::Sparse;
use crate::{Columns, ColumnsMut, Result};
use fixed_modes::FixedModes;
use interior::Interior;
use projection::Projection;
use transformation::Transformation;

/// A Craig-Bampton model. Its unknowns are the kept ones in the order given, and then the amplitudes
/// of the fixed-interface modes. It is exact for static loads on the kept unknowns.
///
/// ```
/// use hierax::{Context, reduce::ReducedModel, sparse::Sparse};
///
/// // Fifty unit masses in a row on unit springs, of which the first is tied to the ground.
/// let mut springs = vec![(0, 0, 1.0)];
/// for i in 1..50 {
///     springs.extend([(i - 1, i - 1, 1.0), (i, i, 1.0), (i - 1, i, -1.0), (i, i - 1, -1.0)]);
/// }
/// let stiffness = Sparse::from_triplets(&Context::new()?, 50, &springs)?;
/// let model = ReducedModel::lowest(&stiffness, None, &[49], 4, &Default::default())?;
/// assert_eq!(model.size(), 5);
///
/// // The free end feels fifty springs in series.
/// let (_, _, spring) = model.stiffness().entries().next().unwrap();
/// assert!((spring - 1.0 / 50.0).abs() < 1e-14);
/// # Ok::<(), hierax::Error>(())
/// ```
pub struct ReducedModel {
    transformation: Transformation,
    projection: Projection,
}

impl ReducedModel {
    /// Keeps the unknowns `kept`, each named once, and the `count` lowest modes that the part has
    /// while these are held. A count of 0 is Guyan's static condensation. The matrices are as for
    /// [`Modes::lowest`](crate::eigen::Modes::lowest).
    pub fn lowest(
        stiffness: &Sparse,
        mass: Option<&Sparse>,
        kept: &[usize],
        count: usize,
        options: &ModesOptions,
    ) -> Result<Self> {
        check_positive_tolerance(options.tolerance)?;
        Self::new(stiffness, mass, kept, &|held| FixedModes::lowest(held, count, options))
    }

    /// The same with all fixed-interface modes whose eigenvalues lie from `low` to `high`.
    pub fn between(
        stiffness: &Sparse,
        mass: Option<&Sparse>,
        kept: &[usize],
        low: f64,
        high: f64,
        options: &ModesOptions,
    ) -> Result<Self> {
        Self::new(stiffness, mass, kept, &|held| FixedModes::between(held, [low, high], options))
    }

    fn new(
        stiffness: &Sparse,
        mass: Option<&Sparse>,
        kept: &[usize],
        find_modes: &dyn Fn(&Pencil) -> Result<FixedModes>,
    ) -> Result<Self> {
        let stiffness = stiffness.symmetric_part("stiffness matrix")?;
        let mass = mass.map(|mass| mass.symmetric_part("mass matrix")).transpose()?;
        let whole = Pencil::new(&stiffness, mass.as_ref())?;
        let held = interior::hold(&whole, kept)?;
        let modes = find_modes(&held)?;
        let interior = Interior::new(&stiffness, kept, &held.stiffness, &modes)?;
        let transformation = Transformation { interior, modes };
        let projection = Projection::new(&whole, &transformation)?;
        Ok(Self { transformation, projection })
    }

    /// The number of kept unknowns and modes.
    pub fn size(&self) -> usize {
        self.transformation.columns()
    }

    /// The number of unknowns of the part itself.
    pub fn full_size(&self) -> usize {
        self.transformation.rows()
    }

    /// The reduced K. Its [labels](Sparse::labels) are those of the kept unknowns, or else their rows
    /// from 1 as scalar points. The modes are scalar points after the part's highest node.
    pub fn stiffness(&self) -> &Sparse {
        &self.projection.stiffness
    }

    /// The reduced M, with the same labels.
    pub fn mass(&self) -> &Sparse {
        &self.projection.mass
    }

    /// No fixed-interface mode that was left out has an eigenvalue below this. The model is good well
    /// below it, and exact if it is infinite.
    pub fn cutoff(&self) -> f64 {
        self.transformation.modes.cutoff
    }

    /// Writes the lowest eigenvalues of the reduced matrices, and returns their number: as many as
    /// `values` holds, unless fewer are finite.
    ///
    /// The part's own eigenvalue of the same number is lower, by at most its entry of `error_bounds`.
    /// That covers the modes left out and rounding, and not the error of the mesh.
    pub fn eigenvalues(&self, values: &mut [f64], error_bounds: &mut [f64]) -> Result<usize> {
        spectrum::lowest(&self.projection, self.cutoff(), values, error_bounds)
    }

    /// `u = T·x`: the displacements of the whole part, for one vector of the model or many. Unit
    /// vectors give the columns of T.
    pub fn expand<'a>(
        &self,
        x: impl Into<Columns<'a>>,
        u: impl Into<ColumnsMut<'a>>,
    ) -> Result<()> {
        self.transformation.expand(x.into(), u.into())
    }

    /// `g = Tᵀ·f`: the loads on the model, for one load on the whole part or many.
    pub fn project<'a>(
        &self,
        f: impl Into<Columns<'a>>,
        g: impl Into<ColumnsMut<'a>>,
    ) -> Result<()> {
        self.transformation.project(f.into(), g.into())
    }

    /// Visits each column of T with its index.
    #[cfg(feature = "std")]
    pub(crate) fn for_each_column(
        &self,
        visit: &mut dyn FnMut(usize, &[f64]) -> Result<()>,
    ) -> Result<()> {
        self.transformation.for_each_batch(&mut |first, batch| {
            (first..).zip(batch.chunks(self.full_size())).try_for_each(|(j, t)| visit(j, t))
        })
    }

    /// The stiffness matrix of the part itself.
    #[cfg(feature = "std")]
    pub(crate) fn full_stiffness(&self) -> &Sparse {
        &self.transformation.interior.stiffness
    }
}
