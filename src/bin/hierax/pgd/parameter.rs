//! The values of a parameter at which the equation is solved.
//!
//! A solution varies like 1/c. If c changes by the factor exp(ℓ) between two values, interpolation
//! misses ℓ²/4 of it. So the values are spread evenly in ℓ, taken where c changes most.

use super::arguments::Parameter;
use hierax::Result;

/// The fewest and the most values, unless their number is given.
const COUNTS: [usize; 2] = [33, 257];
/// The range is measured in pieces with at most this ℓ,
const FINE: f64 = 0.05;
/// unless there are so many,
const MAX_PIECES: usize = 1 << 14;
/// or they are narrower than this share of their ends, or of the range, as at a jump.
const NARROWEST: [f64; 2] = [1e-9, 1e-30];
/// The ℓ of the whole range if the coefficient does not change.
const IDLE: f64 = 1e-3;

/// The coefficient at some points, for one value of the parameter.
type Course<'a> = &'a dyn Fn(f64) -> Result<Vec<f64>>;

/// The ℓ of a piece, from the coefficient at its ends and its middle. A bend counts by its error.
fn length([lower, middle, upper]: [&[f64]; 3]) -> f64 {
    let at_point = |at: usize| {
        let bend = (2.0 * middle[at] / (lower[at] + upper[at])).ln().abs();
        f64::max((upper[at] / lower[at]).ln().abs(), 2.0 * bend.sqrt())
    };
    (0..lower.len()).map(at_point).filter(|own| own.is_finite()).fold(0.0, f64::max)
}

impl Parameter {
    /// By equal ratios if the range is positive, and else by equal gaps.
    pub fn at(&self, share: f64) -> f64 {
        if self.lower > 0.0 {
            self.lower.powf(1.0 - share) * self.upper.powf(share)
        } else {
            self.lower + (self.upper - self.lower) * share
        }
    }

    /// Ascending values all over the range, among them its ends and `breakpoints`.
    pub fn survey(&self, breakpoints: &[f64]) -> Vec<f64> {
        let inside = (1..COUNTS[0]).map(|at| self.at(at as f64 / COUNTS[0] as f64));
        let mut values: Vec<_> = inside.chain([self.lower, self.upper]).collect();
        values.extend(breakpoints);
        values.retain(|value| (self.lower..=self.upper).contains(value));
        values.sort_by(f64::total_cmp);
        values.dedup();
        values
    }

    /// Ascending values, each with the ℓ from the lower end to it.
    fn measure(&self, survey: &[f64], course: Course) -> Result<Vec<[f64; 2]>> {
        let range = self.upper - self.lower;
        let mut marks = vec![[self.lower, 0.0]];
        let mut ahead: Vec<_> = survey[1..].iter().rev().copied().collect();
        let mut behind = course(self.lower)?;
        while let Some(&upper) = ahead.last() {
            let [lower, so_far] = marks[marks.len() - 1];
            let middle = lower + 0.5 * (upper - lower);
            let at_upper = course(upper)?;
            let own = length([&behind, &course(middle)?, &at_upper]);
            let narrowest = f64::max(NARROWEST[0] * middle.abs(), NARROWEST[1] * range);
            if own > FINE && upper - lower > narrowest && marks.len() < MAX_PIECES {
                ahead.push(middle);
                continue;
            }
            marks.push([upper, so_far + own + IDLE * (upper - lower) / range]);
            behind = at_upper;
            ahead.pop();
        }
        Ok(marks)
    }

    /// Without a given number, as many as keep the error of interpolation within the tolerance.
    pub fn nodes(&self, survey: &[f64], course: Course, tolerance: f64) -> Result<Vec<f64>> {
        let marks = self.measure(survey, course)?;
        let whole = marks[marks.len() - 1][1];
        let needed = (whole / (2.0 * tolerance.sqrt())).ceil() + 1.0;
        let count = self.count.unwrap_or((needed as usize).clamp(COUNTS[0], COUNTS[1]));
        let node = |at: usize| {
            let goal = whole * at as f64 / (count - 1) as f64;
            let next = marks.partition_point(|mark| mark[1] <= goal).min(marks.len() - 1);
            let [[lower, from], [upper, to]] = [marks[next - 1], marks[next]];
            lower + (upper - lower) * ((goal - from) / (to - from))
        };
        let mut nodes: Vec<_> = (0..count - 1).map(node).chain([self.upper]).collect();
        nodes.dedup();
        Ok(nodes)
    }
}
