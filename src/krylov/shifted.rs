//! What an eigensolver needs of a factorisation.

use crate::Result;
use crate::dense::lanes::Lanes;

/// Solves with `K − σM` for one shift σ at a time, and counts its negative eigenvalues.
pub(crate) trait ShiftedSolver {
    /// Factors at `shift` in place of the last one, and counts. There is no factor and no count if
    /// the matrix is singular, or if it must be `definite` and is not.
    fn factor(&mut self, shift: f64, definite: bool) -> Result<Option<usize>>;

    /// Whether solves are right to double precision. Else they are those of a matrix nearby, which
    /// has the same inertia. Without a factor, this tells of the next definite one.
    fn is_exact(&self) -> bool;

    /// Makes all later factors exact.
    fn sharpen(&mut self);

    /// Gives up the factor, to make room for another.
    fn release(&mut self);

    /// Counts without keeping a factor. An eigenvalue within rounding may count as either sign.
    fn count_negative(&self, shift: f64) -> Result<usize>;

    /// The same by a cheaper factor, if there is one that passes its test. `clearance` is the distance of
    /// the eigenvalues from the shift, as a share of the typical one.
    fn count_cheaply(&self, shift: f64, clearance: f64) -> Result<Option<usize>>;

    /// `X = (K − σM)⁻¹B`. Without `b`, it works in place.
    fn solve(&mut self, b: Option<&[Lanes]>, x: &mut [Lanes]);

    /// A block that is free between solves.
    fn scratch(&mut self) -> &mut [Lanes];

    /// The size of the factor.
    fn bytes(&self) -> usize;

    /// Whether the unknowns come several to a node, as in a solid or a shell.
    fn is_vector_valued(&self) -> bool;

    /// The time of a factorisation, in solves.
    fn cost_in_solves(&self) -> f64;
}
