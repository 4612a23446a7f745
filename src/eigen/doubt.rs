//! How far the eigenvalues may be off, for those who compute a motion with them.

use super::Modes;
use crate::sparse::Origin;

/// A bound has all rounding errors at their worst. They reach about this share of it.
pub(crate) const BOUND_SHARE: f64 = 0.1;
/// A smaller relative change of an eigenvalue may be lost in its root.
const LEAST: f64 = 4.0 * f64::EPSILON;

/// Both are absolute errors of an eigenvalue.
#[derive(Clone, Copy)]
pub(crate) struct Doubt {
    /// What an error estimate has to cover.
    pub(crate) likely: f64,
    /// The stiffness that a mode may have although it is reported as zero.
    pub(crate) hidden: f64,
}

impl Modes {
    /// A zero is exact unless the matrices give it more stiffness than rounding explains. In a
    /// caller's matrices, even one that rounding does explain may be a soft support.
    pub(crate) fn doubts(&self) -> impl Iterator<Item = Doubt> {
        let is_assembled = self.pencil().stiffness.origin() == Origin::Gram;
        let reported = self.values().iter().zip(self.error_bounds());
        reported.zip(self.locked().pairs.iter()).map(move |((&value, &bound), pair)| {
            let rounding = pair.quality.rounding;
            if value != 0.0 {
                Doubt { likely: (BOUND_SHARE * rounding).max(LEAST * value.abs()), hidden: 0.0 }
            } else if pair.quality.value.abs() > rounding + pair.quality.bound {
                Doubt { likely: bound, hidden: bound }
            } else {
                Doubt { likely: 0.0, hidden: if is_assembled { 0.0 } else { bound } }
            }
        })
    }
}
