//! Keeps the factors of a split formula within the range of a double, and checks their products.

use super::function::Function;
use crate::formula::{Formula, GOLDEN, Logarithm, Term};
use crate::invalid;
use hierax::Result;

/// Factors up to the exponential of this need no scaling: a product of two still fits a double.
const MODERATE: f64 = 300.0;
/// The logarithm below which a double loses digits.
const UNDERFLOW: f64 = -700.0;
/// The most nodes of an axis at which the size of a factor is looked up.
const MAX_NODES: usize = 128;
/// The points at which the terms are compared with the formula.
const CHECKS: usize = 16;
/// The share of the largest term by which they may differ. Rounding stays far below it.
const AGREEMENT: f64 = 1e-8;

/// One of a sequence of points that spread evenly, with one of the `nodes` of each axis.
pub(super) fn scattered<'a>(nodes: &[Vec<&'a [f64]>], index: usize) -> Vec<&'a [f64]> {
    let node = |axis: usize| {
        let share = (GOLDEN * (index * (axis + 1)) as f64).fract();
        nodes[axis][(share * nodes[axis].len() as f64) as usize]
    };
    (0..nodes.len()).map(node).collect()
}

impl Function<'_> {
    /// Some nodes of an axis, with the first and the last.
    pub fn some_nodes(&self, axis: usize) -> Vec<&[f64]> {
        let all: Vec<_> = match (self.time, &self.domain.mesh) {
            (Some(time), _) if axis == self.domain.grid.axis_count() => {
                time.nodes.chunks(1).collect()
            }
            (_, Some(mesh)) => mesh.nodes().collect(),
            _ => self.domain.nodes.chunks(1).collect(),
        };
        let some = all.iter().step_by(all.len().div_ceil(MAX_NODES));
        some.chain(all.last()).copied().collect()
    }

    fn logarithm(&self, part: &Formula, axes: &[usize], point: &[f64]) -> Logarithm {
        part.logarithm(&self.variables_at(axes, point))
    }

    /// The logarithm of the largest value that a search along one axis after the other finds, or
    /// zero if it finds none.
    fn peak(&self, part: &Formula, axes: &[usize], nodes: &[Vec<&[f64]>]) -> f64 {
        let mut best: Vec<_> =
            axes.iter().map(|&axis| nodes[axis][nodes[axis].len() / 2]).collect();
        let mut peak = f64::NEG_INFINITY;
        for (at, &axis) in axes.iter().enumerate() {
            let mut trial = best.clone();
            for node in &nodes[axis] {
                trial[at] = node;
                let log = self.logarithm(part, axes, &trial.concat()).log;
                if log > peak && log.is_finite() {
                    peak = log;
                    best[at] = node;
                }
            }
        }
        if peak.is_finite() { peak } else { 0.0 }
    }

    /// A term with its constant. If a part is extreme, all factors get the same size.
    fn balance(&self, mut term: Term, nodes: &[Vec<&[f64]>]) -> Result<(f64, Term)> {
        let constant = self.logarithm(&term.constant, &[], &[]);
        let single = term.single.iter_mut().map(|(axis, part)| (std::slice::from_ref(axis), part));
        let coupled = term.coupled.iter_mut().map(|(axes, part)| (&axes[..], part));
        let factors: Vec<_> = single
            .chain(coupled)
            .map(|(axes, part)| (self.peak(part, axes, nodes), part))
            .collect();
        let total = constant.log + factors.iter().map(|(peak, _)| peak).sum::<f64>();
        // A narrow peak between the nodes looks tiny, and must not be scaled up.
        let is_extreme = |log: f64| log > MODERATE || (log < -MODERATE && total > UNDERFLOW);
        let needs_scaling =
            constant.log.abs() > MODERATE || factors.iter().any(|(peak, _)| is_extreme(*peak));
        if !needs_scaling || !total.is_finite() || factors.is_empty() {
            let log = constant.log;
            let plain = self.value(&term.constant, &[], &[]).ok().filter(|own| own.is_normal());
            let value = plain.unwrap_or(constant.shifted(0.0));
            if !value.is_finite() {
                return Err(invalid(format_args!("{} has a factor of exp({log})", self.flag)));
            }
            return Ok((value, term));
        }
        let share = total / factors.len() as f64;
        for (peak, part) in factors {
            *part = part.shifted(peak - share);
        }
        Ok((constant.shifted(constant.log), term))
    }

    /// At a point that has one node of each axis: the logarithms of the largest term, and of the gap
    /// between the sum of the terms and the formula. There are none at a singularity.
    fn compare(&self, terms: &[(f64, Term)], point: &[&[f64]]) -> Option<[f64; 2]> {
        let variables = self.variables_at(&self.axes(), &point.concat());
        let product = |(constant, term): &(f64, Term)| {
            let mut parts = term.single.values().chain(term.coupled.iter().map(|(_, part)| part));
            parts.try_fold(Logarithm::of(*constant), |product, part| {
                Some(product.times(Logarithm::of(part.value(&variables).ok()?)))
            })
        };
        let products = terms.iter().map(product).collect::<Option<Vec<_>>>()?;
        let whole = self.formula.logarithm(&variables);
        let largest = products.iter().fold(whole.log, |most, product| most.max(product.log));
        let sum: f64 = products.iter().map(|product| product.shifted(largest)).sum();
        largest.is_finite().then(|| [largest, largest + (sum - whole.shifted(largest)).abs().ln()])
    }

    /// The terms whose constant is not zero, each with it. It is invalid input if doubles cannot
    /// hold them.
    pub fn weighted_terms(&self) -> Result<Vec<(f64, Term)>> {
        let nodes: Vec<_> = self.axes().into_iter().map(|axis| self.some_nodes(axis)).collect();
        let terms = self.terms().into_iter().map(|term| self.balance(term, &nodes));
        let mut terms = terms.collect::<Result<Vec<_>>>()?;
        terms.retain(|(constant, _)| *constant != 0.0);
        // The far tail of a factor may underflow.
        let mut largest = -MODERATE;
        let mut widest_gap = f64::NEG_INFINITY;
        for check in 1..=CHECKS {
            if let Some([size, gap]) = self.compare(&terms, &scattered(&nodes, check)) {
                largest = largest.max(size);
                widest_gap = widest_gap.max(gap);
            }
        }
        if widest_gap > largest + AGREEMENT.ln() {
            return Err(invalid(format_args!("the factors of {} lose its digits", self.flag)));
        }
        Ok(terms)
    }
}
