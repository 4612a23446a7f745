//! The values and error bounds of a set of pairs, as they are reported.

use super::locked::Pair;
use super::problem::Eigenproblem;
use crate::arena::{Arena, Buffer};
use crate::{Context, Result};
use core::ops::Range;

/// A value whose bound exceeds this share of it is unresolved.
pub(super) const RESOLVED: f64 = 1e-3;
/// Zeros with their bounds lie below this share of the next value, or they may hide a mode.
const ISOLATED: f64 = 1e-4;
/// An export of twelve digits or more leaves a rigid mode within so many rounding errors of zero.
const NEARLY_RIGID: f64 = 2e4;
/// Rigid modes that are not in the set lie within so many times the reach of those that are.
const SPREAD_OF_ZEROS: f64 = 30.0;

pub(super) struct Enclosures {
    pub(super) values: Buffer<f64>,
    pub(super) bounds: Buffer<f64>,
}

impl Enclosures {
    /// Each residual places some eigenvalue. Where the intervals overlap, their joint norm places
    /// one for each pair, in order (Kahan's theorem).
    pub(super) fn new(arena: &Arena, pairs: &[Pair]) -> Result<Self> {
        let mut bounds = Buffer::zeros(arena, pairs.len())?;
        let mut clusters = Buffer::<(Range<usize>, f64)>::new(arena);
        for (index, Pair { quality, .. }) in pairs.iter().enumerate() {
            let radius = quality.bound + quality.rounding;
            let (mut first, mut top) = (index, quality.value + radius);
            while let Some((members, high)) = clusters.last().cloned()
                && high >= quality.value - radius
            {
                (first, top) = (members.start, top.max(high));
                clusters.pop();
            }
            clusters.push((first..index + 1, top))?;
        }
        for (members, _) in clusters.iter() {
            let qualities = pairs[members.clone()].iter().map(|pair| pair.quality);
            let joint = qualities.clone().map(|quality| quality.bound).fold(0.0, libm::hypot);
            let rounding = qualities.map(|quality| quality.rounding).fold(0.0, f64::max);
            bounds[members.clone()].fill(joint + rounding);
        }
        let values = Buffer::collect(arena, pairs.iter().map(|pair| pair.quality.value))?;
        Ok(Self { values, bounds })
    }

    /// Adds the later `pairs`, whose bounds hold by number even where they overlap.
    pub(super) fn after(mut self, pairs: &[Pair]) -> Result<Self> {
        for Pair { quality, .. } in &pairs[self.values.len()..] {
            self.values.push(quality.value)?;
            self.bounds.push(quality.bound + quality.rounding)?;
        }
        Ok(self)
    }

    fn is_within(&self, share: f64, index: usize) -> bool {
        self.bounds[index] <= share * self.values[index].abs()
    }

    /// Makes exact zeros of the values that cannot be told from zero, if they stand well apart from
    /// all others. Returns which these are.
    pub(super) fn settle_zeros(
        &mut self,
        pairs: &[Pair],
        problem: &Eigenproblem,
    ) -> Result<Range<usize>> {
        let start = self.values.partition_point(|&value| value < 0.0);
        let mut group = start..start;
        let mut zeros = group.clone();
        let mut reach = 0.0_f64;
        let mut is_doubtful = false;
        while let Some(index) = self.nearest_outside(&group) {
            let size = self.values[index].abs();
            if is_doubtful && reach <= ISOLATED * size {
                zeros = group.clone();
            }
            let negligible = self.bounds[index].min(problem.just_above(0.0));
            if size > negligible.max(NEARLY_RIGID * pairs[index].quality.rounding) {
                break;
            }
            group = group.start.min(index)..group.end.max(index + 1);
            reach = reach.max(size + self.bounds[index]);
            // Else the whole spectrum of a structure could pass for zero beside its penalties.
            if reach > ISOLATED * problem.spectrum.typical {
                is_doubtful = false;
                break;
            }
            is_doubtful |= !self.is_within(RESOLVED, index);
        }
        if is_doubtful && group.len() == pairs.len() && (reach / ISOLATED).is_finite() {
            let spread = problem.just_above(0.0).max(SPREAD_OF_ZEROS * reach);
            let near_zero = problem.count_below(spread)?;
            if problem.count_below(reach / ISOLATED)? <= near_zero
                && problem.count_below(f64::INFINITY)? > near_zero
            {
                zeros = group;
            }
        }
        for index in zeros.clone() {
            self.bounds[index] += core::mem::take(&mut self.values[index]).abs();
        }
        Ok(zeros)
    }

    /// Of the two neighbours of a group, the one nearer to zero.
    fn nearest_outside(&self, group: &Range<usize>) -> Option<usize> {
        let neighbours = group.start.checked_sub(1).into_iter().chain(group.end..self.values.len());
        neighbours.take(2).min_by(|&i, &j| self.values[i].abs().total_cmp(&self.values[j].abs()))
    }

    /// Gives a notice of the values whose bound exceeds a `share` of them, other than these `zeros`.
    pub(super) fn notify(&self, context: &Context, noun: &str, zeros: Range<usize>, share: f64) {
        let mut vague =
            (0..self.values.len()).filter(|at| !zeros.contains(at) && !self.is_within(share, *at));
        let count = vague.clone().count();
        let may_be_zero = vague.clone().all(|at| self.values[at].abs() <= self.bounds[at]);
        let cause = match may_be_zero && self.bounds.iter().all(|bound| bound.is_finite()) {
            true => {
                "these may be rigid modes, or real ones that rounding hides in thin, short or stiff elements"
            }
            false => "the matrices are too ill-conditioned, as by very short or stiff elements",
        };
        if let Some(index) = vague.next() {
            context.notify(format_args!(
                "the error bound of {count} {noun} exceeds {share:e} of the value, first for number {}: \
                 {:.4e} ± {:.1e}; {cause}",
                index + 1,
                self.values[index],
                self.bounds[index]
            ));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::accuracy::Quality;
    use super::*;

    #[test]
    fn overlapping_intervals_share_their_joint_norm() {
        let pairs =
            [(1.0, 0.125), (4.0, 0.75), (5.0, 1.0), (9.0, 0.5)].map(|(value, bound)| Pair {
                quality: Quality { value, bound, residual: 0.0, rounding: 0.0, energy: None },
                slot: 0,
            });
        let enclosures = Enclosures::new(Context::new().unwrap().arena(), &pairs).unwrap();
        assert_eq!(enclosures.bounds[..], [0.125, 1.25, 1.25, 0.5]);
    }
}
