//! The places at which a formula in one coordinate may jump or have a narrow peak.
//!
//! Samples of the whole formula can miss those. But its parts are mostly tame, and the feature lies
//! where the argument of a function crosses zero, turns or jumps. So the parts are searched from the
//! inside out, each also at the places that those before it have shown.

use super::{Formula, Node};

/// The samples that a search starts from.
const SAMPLES: usize = 256;
/// Its multiples shift them unevenly, so that no period or symmetry hides from them.
pub const GOLDEN: f64 = 0.618_033_988_749_895;
/// The steps that narrow a place down to rounding.
const STEPS: usize = 64;
/// A formula with more places than this is rough all over, and no list helps.
const MAX_PLACES: usize = 4096;

type Curve<'a> = &'a mut dyn FnMut(f64) -> f64;

/// The first place at which `holds` fails, given that it holds at `lower` and not at `upper`.
fn bisect(mut lower: f64, mut upper: f64, mut holds: impl FnMut(f64) -> bool) -> f64 {
    for _ in 0..STEPS {
        let middle = 0.5 * (lower + upper);
        *if holds(middle) { &mut lower } else { &mut upper } = middle;
    }
    upper
}

/// The place of the least value, by golden sections.
fn descend(mut lower: f64, mut upper: f64, mut value: impl FnMut(f64) -> f64) -> f64 {
    for _ in 0..STEPS {
        let reach = GOLDEN * (upper - lower);
        if value(upper - reach) < value(lower + reach) {
            upper = lower + reach;
        } else {
            lower = upper - reach;
        }
    }
    0.5 * (lower + upper)
}

/// The zeros, turns and steps of a curve that ascending samples show.
fn places_of(curve: Curve, samples: &[f64], may_step: bool) -> Vec<f64> {
    let values: Vec<_> = samples.iter().map(|&x| curve(x)).collect();
    let mut places = Vec::new();
    for (at, (&x, &value)) in samples.iter().zip(&values).enumerate() {
        let before = at.checked_sub(1).map(|before| values[before]);
        let after = values.get(at + 1).copied();
        if value == 0.0 && before != Some(0.0) && after != Some(0.0) {
            places.push(x);
        }
        let Some(after) = after else { break };
        let next = samples[at + 1];
        if may_step && value != after && [value, after].contains(&curve(0.5 * (x + next))) {
            places.push(bisect(x, next, |x| curve(x) == value));
        } else if value.signum() * after < 0.0 && value != 0.0 {
            places.push(bisect(x, next, |x| value.signum() * curve(x) > 0.0));
        }
        for sign in [1.0, -1.0] {
            if before.is_some_and(|before| sign * before > sign * value)
                && sign * after > sign * value
            {
                places.push(descend(samples[at - 1], next, |x| sign * curve(x)));
            }
        }
    }
    places
}

struct Search<'a> {
    variables: &'a mut [f64],
    /// Those that stand for the coordinate.
    moving: &'a [usize],
    /// Those of the start, and the places found so far.
    samples: Vec<f64>,
    places: Vec<f64>,
}

impl Search<'_> {
    /// A node `is_argument` if a function or a quotient can make a feature of its course.
    fn visit(&mut self, node: &Node, is_argument: bool) {
        if !node.uses(&|variable| self.moving.contains(&variable)) {
            return;
        }
        match node {
            Node::Number(_) | Node::Variable(_) => {}
            Node::Sum(terms) => terms.iter().for_each(|term| self.visit(&term.1, is_argument)),
            Node::Product(parts) => {
                parts.iter().for_each(|(divides, part)| self.visit(part, is_argument || *divides));
            }
            Node::IntegerPower(inner, _) | Node::Shifted(inner, _) => {
                self.visit(inner, is_argument)
            }
            Node::Exp(inner) | Node::Unary(_, inner) => self.visit(inner, true),
            Node::Power(pair) | Node::Binary(_, pair) => {
                pair.iter().for_each(|inner| self.visit(inner, true));
            }
        }
        // `floor` and its kin step where their argument does nothing.
        let may_step = matches!(node, Node::Unary(..));
        let is_plain = matches!(node, Node::Exp(_) | Node::IntegerPower(..) | Node::Shifted(..));
        if (may_step || (is_argument && !is_plain)) && self.places.len() < MAX_PLACES {
            self.scan(node, may_step);
        }
    }

    fn scan(&mut self, node: &Node, may_step: bool) {
        let mut curve = |x| {
            self.moving.iter().for_each(|&variable| self.variables[variable] = x);
            node.value(self.variables)
        };
        let found = places_of(&mut curve, &self.samples, may_step);
        for list in [&mut self.samples, &mut self.places] {
            list.extend(&found);
            list.sort_by(f64::total_cmp);
            list.dedup();
        }
    }
}

impl Formula {
    /// The ascending places between two ends. The `moving` ones of the `variables` are the coordinate.
    pub fn breakpoints(
        &self,
        variables: &mut [f64],
        moving: &[usize],
        [lower, upper]: [f64; 2],
    ) -> Vec<f64> {
        let share = |at: usize| (at as f64 + (GOLDEN * (at + 1) as f64).fract()) / SAMPLES as f64;
        let inside = (0..SAMPLES).map(|at| lower + (upper - lower) * share(at));
        let samples = [lower].into_iter().chain(inside).chain([upper]).collect();
        let mut search = Search { variables, moving, samples, places: Vec::new() };
        search.visit(&self.root, false);
        search.places
    }
}
