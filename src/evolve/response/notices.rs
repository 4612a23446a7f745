//! What a response tells beside its values.

use super::sweep::Verdict;
use crate::sparse::Sparse;
use core::fmt::{Display, Formatter};

/// A notice has room for the numbers of so many outputs.
const MAX_NAMED: usize = 16;

/// Numbers with commas between them.
struct List<Numbers>(Numbers);

impl<Numbers: Iterator<Item = usize> + Clone> Display for List<Numbers> {
    fn fmt(&self, out: &mut Formatter) -> core::fmt::Result {
        let mut numbers = self.0.clone();
        for (at, number) in numbers.by_ref().take(MAX_NAMED).enumerate() {
            write!(out, "{}{number}", if at == 0 { "" } else { ", " })?;
        }
        match numbers.count() {
            0 => Ok(()),
            more => write!(out, " and {more} more"),
        }
    }
}

/// `lost` has for each output the first frequency at which rounding hides it.
pub(super) fn notify_lost(stiffness: &Sparse, lost: &[Option<f64>]) {
    let Some(frequency) = lost.iter().flatten().copied().reduce(f64::min) else { return };
    let numbers = (1..).zip(lost).filter(|(_, first)| first.is_some()).map(|(number, _)| number);
    let count = numbers.clone().count();
    let list = List(numbers);
    let [noun, verb] = if count == 1 { ["output", "is"] } else { ["outputs", "are"] };
    stiffness.context().notify(format_args!(
        "{noun} {list} (counted from 1) {verb} lost in rounding, first at {frequency:.6e} Hz, as one \
         that symmetry makes zero is; the error there is measured against the strongest output"
    ));
}

pub(super) fn notify(stiffness: &Sparse, verdict: Verdict, tolerance: f64, is_multilevel: bool) {
    let Verdict { error, frequency, soft_up_to, .. } = verdict;
    if let Some(frequency) = soft_up_to {
        stiffness.context().notify(format_args!(
            "modes were taken as rigid, as rounding could explain their eigenvalues; that is right \
             for a free body, but on soft supports the response may be off by more than the \
             tolerance up to {frequency:.6e} Hz"
        ));
    }
    if error > tolerance {
        let cause = match is_multilevel {
            true => "the accuracy of the modes allows no better, so tighten it",
            false => {
                "rounding hides it there, as at an undamped resonance, where the modes cancel, or with \
                 ill-conditioned matrices"
            }
        };
        stiffness.context().notify(format_args!(
            "the response has an estimated relative error of {error:.1e} at {frequency:.6e} Hz: {cause}"
        ));
    }
}
