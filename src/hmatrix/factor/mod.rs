//! Factorisations of any hierarchical matrix, in truncated arithmetic.

mod finish;
mod inverse;
mod leaf;
mod polar;
mod qr;
mod recursion;
mod saved;
mod solver;

pub use inverse::Inverse;
pub use polar::Polar;
pub use qr::{Qr, QrMethod, QrOptions};
pub(crate) use saved::{read_pivots, require_whole_blocks, write_pivots};
pub use solver::{Side, Solver};

use crate::arena::Buffer;
use crate::cluster::Partition;
use crate::dense::inertia::{self, Inertia};
use crate::hmatrix::vector_solve::Schedule;
use crate::hmatrix::{
    Arrays, Balance, HMatrix, Reorder, Rule, Supply, Truncation, Units, Vectors, relative,
};
use crate::{Result, Scalar};
use recursion::{Factors, Input};
use solver::Part;

/// A symmetric matrix may differ from its transpose by this much, from earlier truncations.
const MAX_ASYMMETRY: f64 = 1e-3;

#[derive(Clone, Copy, PartialEq)]
enum Decomposition {
    Cholesky,
    Ldlt,
    Lu,
}

/// What refinement with a factor does to random vectors.
#[derive(Clone, Copy, PartialEq)]
enum Probes {
    Vanish,
    /// They become null vectors of the matrix.
    Null,
    Remain,
}

/// The form in which factors are left.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Finish {
    /// In doubles, for further arithmetic.
    Loose,
    /// In as few bytes as the truncation allows.
    Packed,
}

/// `A ≈ L·U` for an [`HMatrix`] A. U is `Lᵀ` for Cholesky, and `D·Lᵀ` for LDLᵀ.
///
/// The factors are triangular in the order of the cluster tree, except that LU and LDLᵀ permute the
/// rows of L within each diagonal leaf. They pivot only there, so a singular leading block is an
/// error even if A is regular.
///
/// ```
/// use hierax::hmatrix::{HFactor, HMatrix, Truncation};
/// use hierax::{Context, cluster::Partition, sparse::Sparse};
///
/// // It factors matrices that are not symmetric too.
/// let a = Sparse::from_triplets(&Context::new()?, 2, &[(0, 0, 2.0), (0, 1, 1.0), (1, 1, 4.0)])?;
/// let partition = Partition::from_points(a.context(), 1, &[0.0, 1.0], &Default::default())?;
/// let factor = HFactor::lu(&HMatrix::from_sparse(&partition, &a)?, Truncation::default())?;
/// let mut x = [0.0; 2];
/// factor.whole().solve(&[4.0, 8.0], &mut x)?;
/// assert!((x[0] - 1.0).abs() < 1e-6 && (x[1] - 2.0).abs() < 1e-6);
/// # Ok::<(), hierax::Error>(())
/// ```
pub struct HFactor<T: Scalar = f64> {
    factors: Factors<T>,
    backward_error: f64,
    /// Of the blocks that are stored above the diagonal, and below it. Loose factors have none.
    schedules: Option<[Schedule; 2]>,
    reorder: Reorder<T>,
}

impl HFactor {
    /// The Cholesky factorisation of a symmetric positive definite matrix.
    pub fn cholesky(a: &HMatrix, truncation: Truncation) -> Result<Self> {
        Self::measured(a, Decomposition::Cholesky, truncation)
    }

    /// LDLᵀ of a symmetric matrix, with 1×1 and 2×2 pivots.
    pub fn ldlt(a: &HMatrix, truncation: Truncation) -> Result<Self> {
        Self::measured(a, Decomposition::Ldlt, truncation)
    }

    /// Cholesky of a matrix that is never stored, and is supplied in `units`. The caller must
    /// [`set_error_of_columns`](Self::set_error_of_columns).
    pub(crate) fn cholesky_of_supply(
        partition: &Partition,
        supply: Supply<f64>,
        units: Option<&Units>,
        rule: Rule,
        finish: Finish,
    ) -> Result<Self> {
        Self::cholesky_in_units(Input::Supplied(partition, supply), units, rule, finish)
    }
}

impl<T: Scalar> HFactor<T> {
    /// The LU factorisation, of a real or a complex matrix.
    pub fn lu(a: &HMatrix<T>, truncation: Truncation) -> Result<Self> {
        Self::measured(a, Decomposition::Lu, truncation)
    }

    /// With the bound on the truncation errors, which is absolute, as its backward error.
    fn unmeasured(a: Input<T>, kind: Decomposition, rule: Rule) -> Result<Self> {
        Self::finished(a, kind, rule, Finish::Loose)
    }

    fn finished(a: Input<T>, kind: Decomposition, rule: Rule, finish: Finish) -> Result<Self> {
        let (factors, backward_error) = recursion::factor(a, kind, rule, finish, None)?;
        let factor = Self::loose(factors, backward_error);
        if finish == Finish::Packed { factor.rounded(rule) } else { Ok(factor) }
    }

    /// The factor of a matrix that is given in `units`.
    fn cholesky_in_units(
        a: Input<T>,
        units: Option<&Units>,
        rule: Rule,
        finish: Finish,
    ) -> Result<Self> {
        let Some(units) = units else {
            return Self::finished(a, Decomposition::Cholesky, rule, finish);
        };
        let (mut factors, error) =
            recursion::factor(a, Decomposition::Cholesky, rule, Finish::Loose, Some(units))?;
        units.restore_cholesky(&mut factors.packed, &mut factors.pivots)?;
        let factor = Self::loose(factors, error);
        if finish == Finish::Packed { factor.rounded(rule) } else { Ok(factor) }
    }

    fn loose(factors: Factors<T>, backward_error: f64) -> Self {
        Self { factors, backward_error, schedules: None, reorder: Reorder::new() }
    }

    /// Unmeasured factors, packed in as few bytes as `rule` allows.
    fn rounded(mut self, rule: Rule) -> Result<Self> {
        let Factors { kind, packed, pivots, .. } = &mut self.factors;
        let whole = (&mut packed.blocks, 0);
        finish::narrow(&packed.partition, whole, (*kind, pivots), (rule, self.backward_error))?;
        self.packed()
    }

    fn packed(mut self) -> Result<Self> {
        self.factors.packed = self.factors.packed.packed()?;
        let root = self.factors.packed.root();
        // Nothing is stored below the diagonal of a mirrored matrix.
        let below = !self.factors.packed.blocks.symmetric;
        self.schedules = Some([Schedule::new(root, false)?, Schedule::new(root, below)?]);
        Ok(self)
    }

    fn measured(a: &HMatrix<T>, kind: Decomposition, truncation: Truncation) -> Result<Self> {
        let rule = Rule::new(a.partition(), truncation)?;
        if kind != Decomposition::Lu && !a.blocks.symmetric {
            let asymmetry = asymmetry(a)?;
            ensure!(
                asymmetry <= MAX_ASYMMETRY,
                NotSymmetric,
                "the matrix is not symmetric: ‖A − Aᵀ‖/‖A‖ is about {asymmetry:.1e}"
            );
        }
        let is_scaled = kind == Decomposition::Cholesky && rule.has_tolerance();
        let mut factor = match is_scaled.then(|| Units::of_matrix(a)).transpose()?.flatten() {
            Some(units) => {
                let balanced = units.divided(a)?;
                Self::cholesky_in_units(
                    Input::Stored(&balanced),
                    Some(&units),
                    rule,
                    Finish::Packed,
                )?
            }
            None => Self::finished(Input::Stored(a), kind, rule, Finish::Packed)?,
        };
        let probes = Vectors::probes(a.partition())?;
        let image = probes.times(a.root())?;
        factor.backward_error = factor.error_on(probes, &image)?;
        factor.refuse_null_vectors(a, image)?;
        Ok(factor)
    }

    /// `‖A − L·U‖/‖A‖` as some probes see it. `image` is A times these.
    pub(crate) fn error_on(&self, probes: Vectors<T>, image: &Vectors<T>) -> Result<f64> {
        Ok(relative(self.whole().times(probes)?.minus(image).norm(), image.norm()))
    }

    /// Sets the backward error from what some columns of A have shown, with an estimate of its `norm`.
    /// They miss an error that few columns have, so what the truncations have counted is the least.
    pub(crate) fn set_error_of_columns(&mut self, error: f64, norm: f64) {
        self.backward_error = error.max(relative(self.backward_error, norm));
    }

    /// `image` is A times the probes.
    fn refuse_null_vectors(&self, a: &HMatrix<T>, image: Vectors<T>) -> Result<()> {
        let mut outcome = self.refine_probes(a, Vectors::probes(a.partition())?, image, None)?;
        if outcome != Probes::Null {
            return Ok(());
        }
        // Small columns look like null vectors beside large ones.
        if let Some(balance) = Balance::of(a)? {
            let probes = balance.probes(a, false)?;
            let image = probes.times(a.root())?;
            outcome = self.refine_probes(a, probes, image, Some(&balance))?;
        }
        match outcome {
            Probes::Vanish => Ok(()),
            Probes::Null => Err(error!(
                Singular,
                "the matrix is singular: it has a null vector to working precision"
            )),
            Probes::Remain => Err(error!(
                Singular,
                "the matrix is singular, or its rows or columns differ too much in size for this \
                 truncation; scale them to similar sizes"
            )),
        }
    }

    /// Truncation turns a zero pivot into a small one. Refinement, `x ← x − (L·U)⁻¹A·x`, then shrinks
    /// all of the probes `x` but their part in the null space. `image` is `A·x`.
    fn refine_probes(
        &self,
        a: &HMatrix<T>,
        mut x: Vectors<T>,
        mut image: Vectors<T>,
        balance: Option<&Balance>,
    ) -> Result<Probes> {
        let size = |x: &Vectors<T>| balance.map_or_else(|| x.norm(), |own| own.norm_of_operand(x));
        let size_of_image =
            |y: &Vectors<T>| balance.map_or_else(|| y.norm(), |own| own.norm_of_image(y));
        let mut scratch = Buffer::new(a.arena());
        let negligible = 16.0 * f64::EPSILON * size_of_image(&image) / size(&x);
        for _ in 0..8 {
            let before = size(&x);
            self.whole().solve_vectors(&mut image, &mut scratch)?;
            x = x.minus(&image);
            let after = size(&x);
            // Each direction starts with a part of order one.
            if after < 1e-2 {
                return Ok(Probes::Vanish);
            }
            image = x.times(a.root())?;
            if after > 0.5 * before && size_of_image(&image) <= negligible * after {
                return Ok(Probes::Null);
            }
        }
        Ok(Probes::Remain)
    }

    /// An estimate of `‖A − L·U‖/‖A‖` in the Frobenius norm, from random vectors or, for a kernel,
    /// from the truncations and exact columns. A solve may be wrong by this times the condition of A.
    pub fn backward_error(&self) -> f64 {
        self.backward_error
    }

    /// Solves with `L·U`.
    pub fn whole(&self) -> Solver<'_, T> {
        Solver::new(self, Part::Whole)
    }

    /// Solves with L: forward substitution.
    pub fn lower(&self) -> Solver<'_, T> {
        Solver::new(self, Part::Lower)
    }

    /// Solves with U: backward substitution.
    pub fn upper(&self) -> Solver<'_, T> {
        Solver::new(self, Part::Upper)
    }

    /// The number of rows, and of columns.
    pub fn size(&self) -> usize {
        self.factors.order.len()
    }

    /// The bytes of the factors. Cholesky and LDLᵀ store one triangle.
    pub fn bytes(&self) -> usize {
        self.factors.packed.bytes() + self.factors.order.bytes() + self.factors.pivots.bytes()
    }

    /// The arrays of the one matrix that holds the factors, without a copy. L is below its diagonal, and
    /// for LU, U is above. Cholesky's matrix is mirrored, so it stores `Lᵀ` off the diagonal.
    pub fn arrays(&self) -> Arrays<'_, T> {
        let mut arrays = self.factors.packed.arrays();
        arrays.pivot_rows = &self.factors.order;
        arrays
    }

    /// Whether any leaf is rounded to narrow numbers.
    pub(crate) fn is_narrow(&self) -> bool {
        self.factors.packed.blocks.is_narrow.contains(&true)
    }

    /// The inertia of the factored matrix, unless this is LU.
    pub fn inertia(&self) -> Option<Inertia> {
        (self.factors.kind != Decomposition::Lu).then(|| Inertia::of(&self.factors.pivots))
    }

    /// `ln |det(L·U)|`.
    pub fn log_abs_determinant(&self) -> f64 {
        inertia::log_abs_determinant(&self.factors.pivots)
    }
}

/// An estimate of `‖A − Aᵀ‖/‖A‖`.
fn asymmetry<T: Scalar>(a: &HMatrix<T>) -> Result<f64> {
    let probes = Vectors::probes(a.partition())?;
    let image = probes.times(a.root())?;
    Ok(relative(probes.times(a.root().transpose())?.minus(&image).norm(), image.norm()))
}
