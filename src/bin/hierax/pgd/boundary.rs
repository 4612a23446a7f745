//! From a formula to boundary data, which has its values at the fixed nodes.

use super::balance::scattered;
use super::domain::{Domain, constant_one};
use super::function::{Function, MAX_FACTORS, TIGHTEST, or_whole};
use crate::report::notify;
use hierax::Result;
use hierax::pgd::{Options, Separated};

/// The share of `--tol` for boundary data, whose error counts with its gradient.
const BOUNDARY_SHARE: f64 = 1e-2;
/// A product that is smaller than this on the boundary, against its inside, would cancel in the
/// solution and take its digits along,
const FAINT_ON_WALLS: f64 = 1e-4;
/// so the walls are sampled instead, up to this dimension. Beyond it they are too large.
const FULL_WALLS: usize = 4;
/// Boundary data that is off by this share between two times has features shorter than a step.
const UNRESOLVED_IN_TIME: f64 = 0.1;
/// Where a formula has no value, it is tried at these shares of the way to the middle of the domain.
const APPROACH: [f64; 3] = [1e-3, 1e-5, 1e-7];
/// It has a limit there if its second change is at most this share of its first.
const CONVERGING: f64 = 0.2;
/// Data counts as nearly constant if so many points of the boundary
const LEVEL_POINTS: usize = 32;
/// differ by less than this share.
const NEARLY_CONSTANT: f64 = 0.1;

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

impl Function<'_> {
    pub fn boundary(&self) -> Result<Separated> {
        let axes = self.axes();
        let grid = self.domain.grid_of(&axes, self.time)?;
        if self.formula.constant() == Some(0.0) {
            return Separated::from_factors(&grid, 0, &[]);
        }
        let at_nodes = self.factors_at_nodes().and_then(|found| {
            let found = found.filter(|(terms, values)| !self.is_faint_on_walls(*terms, values));
            found.map(|(terms, values)| Separated::from_factors(&grid, terms, &values)).transpose()
        });
        or_whole(at_nodes, || {
            let mut options = Options::default();
            options.tolerance = TIGHTEST.max(BOUNDARY_SHARE * self.domain.options.tolerance);
            options.max_terms = options.max_terms.max(self.domain.options.max_terms);
            let level = self.level();
            let rest = |x: &[f64]| Ok(self.value_or_limit(&axes, x)? - level);
            let rest = Separated::from_boundary(&grid, rest, &options)?;
            if level == 0.0 {
                Ok(rest)
            } else {
                rest.add(level, &constant_one(&self.domain.context, &grid)?)
            }
        })
    }

    /// A value that the data stays close to, or else zero. It is left out of the samples, whose
    /// tolerance is relative.
    fn level(&self) -> f64 {
        let axes = self.axes();
        let nodes: Vec<_> = axes.iter().map(|&axis| self.some_nodes(axis)).collect();
        let value = |index: usize| {
            let mut point = scattered(&nodes, index);
            if self.domain.mesh.is_none() {
                let across = index / 2 % self.domain.dim;
                point[across] = nodes[across][index % 2 * (nodes[across].len() - 1)];
            }
            self.value(&self.formula, &axes, &point.concat()).ok()
        };
        let values: Vec<_> = (1..=LEVEL_POINTS).filter_map(value).collect();
        let level = values.first().copied().unwrap_or(0.0);
        let spread = values.iter().fold(0.0, |most, value| (value - level).abs().max(most));
        if spread > 0.0 && spread < NEARLY_CONSTANT * level.abs() { level } else { 0.0 }
    }

    /// A formula like `sin(x)/x` or `atan(y/x)` has no value at some nodes, but a limit from inside.
    fn value_or_limit(&self, axes: &[usize], node: &[f64]) -> Result<f64> {
        self.value(&self.formula, axes, node).or_else(|error| {
            let mut middle = self.domain.middle();
            middle.extend(self.time.map(|time| 0.5 * time.nodes[time.nodes.len() - 1]));
            let inside = |share: f64| {
                let point: Vec<_> =
                    node.iter().zip(&middle).map(|(x, to)| x + share * (to - x)).collect();
                self.value(&self.formula, axes, &point)
            };
            let [Ok(far), Ok(near), Ok(nearest)] = APPROACH.map(inside) else { return Err(error) };
            let rounding = TIGHTEST * near.abs();
            if (nearest - near).abs() <= CONVERGING * (near - far).abs() + rounding {
                return Ok(nearest);
            }
            notify(format_args!(
                "{} has no finite value at some nodes, so it was taken a little inside them",
                self.flag
            ));
            Ok(far)
        })
    }

    /// The number of terms and their factors at the nodes, if the formula separates on intervals.
    fn factors_at_nodes(&self) -> Result<Option<(usize, Vec<f64>)>> {
        let nodes = &self.domain.nodes;
        let axes = self.axes();
        let terms = if self.is_factor { Vec::new() } else { self.weighted_terms()? };
        let is_long = terms.len() > 1 && terms.len() * axes.len() > MAX_FACTORS;
        if nodes.is_empty() || is_long || terms.iter().any(|(_, term)| term.coupled.is_some()) {
            return Ok(None);
        }
        let times = self.time.map_or(&[][..], |time| &time.nodes);
        let len = terms.len().max(1).saturating_mul(self.domain.dim * nodes.len() + times.len());
        self.domain.context.arena().check_room(len.saturating_mul(16), self.flag)?;
        let at = |nodes: &[f64], factor: &dyn Fn(&[f64]) -> Result<f64>| {
            let values = nodes.iter().map(|&x| factor(&[x])).collect::<Result<Vec<_>>>()?;
            if largest(&values) == 0.0 {
                notify(format_args!(
                    "a factor of {} is zero at all nodes, so its term is dropped",
                    self.flag
                ));
            }
            Ok::<_, hierax::Error>(values)
        };
        if self.is_factor {
            return Ok(Some((1, at(nodes, &|x| self.formula.value(x))?.repeat(axes.len()))));
        }
        let mut values = Vec::with_capacity(len);
        for (constant, term) in &terms {
            for &axis in &axes {
                let scale = if axis == 0 { *constant } else { 1.0 };
                let factor = |x: &[f64]| Ok(scale * self.factor(&term.single, axis, x)?);
                let own = at(if axis < self.domain.dim { nodes } else { times }, &factor)?;
                if axis == self.domain.dim {
                    self.check_steps(times, &own, &factor)?;
                }
                values.extend(own);
            }
        }
        Ok(Some((terms.len(), values)))
    }

    fn is_faint_on_walls(&self, terms: usize, values: &[f64]) -> bool {
        let Domain { dim, ref nodes, .. } = *self.domain;
        let is_faint = |factor: &[f64]| {
            factor[0].abs().max(factor[factor.len() - 1].abs()) < FAINT_ON_WALLS * largest(factor)
        };
        let mut terms = values.chunks((values.len() / terms.max(1)).max(1));
        dim <= FULL_WALLS && terms.any(|term| term.chunks(nodes.len()).take(dim).all(is_faint))
    }

    /// The steps see boundary data at their ends only, and so does the estimate of their error.
    fn check_steps(
        &self,
        times: &[f64],
        values: &[f64],
        factor: &dyn Fn(&[f64]) -> Result<f64>,
    ) -> Result<()> {
        let allowed = UNRESOLVED_IN_TIME * largest(values);
        for (ends, values) in times.windows(2).zip(values.windows(2)) {
            // Uneven places, which no period that divides the step can hide from.
            for share in [0.03, 0.382, 0.707] {
                let between = |pair: &[f64]| pair[0] + share * (pair[1] - pair[0]);
                if (factor(&[between(ends)])? - between(values)).abs() > allowed {
                    notify(format_args!(
                        "{} changes within single steps, which no estimate includes; shorten --dt",
                        self.flag
                    ));
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}
