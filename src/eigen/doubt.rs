//! How far the eigenvalues may be off, for those who compute a motion with them.

use super::Modes;
use crate::dense::vector;
use crate::sparse::Origin;

/// A bound has all rounding errors at their worst. They reach about this share of it.
pub(crate) const BOUND_SHARE: f64 = 0.1;
/// A smaller relative change of an eigenvalue may be lost in its root.
const LEAST: f64 = 4.0 * f64::EPSILON;
/// A soft mode has an exact value, but a multilevel vector with up to this share of the largest defect.
const LEAST_DEFECT: f64 = 1e-6;
/// A bound has the errors of all shapes in one vector, and at the lowest eigenvalue. In a field, they
/// reach less than this share of that.
pub(crate) const SHAPE_SHARE: f64 = 0.25;

/// All are absolute errors of an eigenvalue.
#[derive(Clone, Copy)]
pub(crate) struct Doubt {
    /// What an error estimate has to cover.
    pub(crate) likely: f64,
    /// The stiffness that a mode may have although it is reported as zero.
    pub(crate) hidden: f64,
    /// The energy of the error of a multilevel vector. It is zero for any other.
    pub(crate) defect: f64,
}

impl Modes {
    /// A zero is exact unless the matrices give it more stiffness than rounding explains. In a
    /// caller's matrices, even one that rounding does explain may be a soft support.
    pub(crate) fn doubts(&self) -> impl Iterator<Item = Doubt> {
        let is_assembled = self.pencil().stiffness.origin() == Origin::Gram;
        let least_defect = LEAST_DEFECT * vector::max_abs(self.error_bounds());
        let reported = self.values().iter().zip(self.error_bounds());
        reported.zip(self.locked().pairs.iter()).map(move |((&value, &bound), pair)| {
            let rounding = pair.quality.rounding;
            let truncation = if self.is_multilevel() { pair.quality.bound } else { 0.0 };
            let defect = if self.is_multilevel() { truncation.max(least_defect) } else { 0.0 };
            if value != 0.0 {
                let likely = (BOUND_SHARE * rounding).max(LEAST * value.abs()) + truncation;
                Doubt { likely, hidden: 0.0, defect }
            } else if pair.quality.value.abs() > rounding + pair.quality.bound {
                Doubt { likely: bound, hidden: bound, defect }
            } else {
                Doubt { likely: 0.0, hidden: if is_assembled { 0.0 } else { bound }, defect }
            }
        })
    }

    /// The error that multilevel vectors leave in a motion, in the norm of M. It has these amplitudes
    /// in the modes, and a `rest` of this norm outside them.
    pub(crate) fn shape_error(&self, amplitude: &dyn Fn(usize) -> f64, rest: f64) -> f64 {
        let Some(form) = self.form() else { return 0.0 };
        let shares = || self.doubts().map(|doubt| libm::sqrt(doubt.defect / form.sigma()));
        let own = shares().enumerate().map(|(mode, share)| share * amplitude(mode));
        SHAPE_SHARE * (own.fold(0.0, libm::hypot) + shares().fold(0.0, f64::max) * rest)
    }
}
