//! The projection of the terms of a formula that separate, and what the grid misses of them.

use super::fine_rule::FineRule;
use super::function::{Factors, Function};
use crate::formula::Formula;
use crate::report::notify;
use hierax::Result;
use hierax::pgd::{Scaled, Separated};

/// Each term is integrated between the breakpoints of all that are projected with it. So terms are
/// taken in groups that have at most so many pieces of that kind.
const MAX_PIECES: usize = 1 << 15;
/// A grid that holds less than this share of the squared norm of a function has lost it.
const LOST: f64 = 1e-3;

pub(super) struct Projection {
    pub separated: Separated,
    /// The sum of the squared L² norms of the terms, with a cubic in each cell in place of the hats.
    pub finer: Scaled,
}

impl Projection {
    /// The squared L² norm of what cubics would add. There is a notice if that is nearly all.
    pub fn missed(&self, flag: &str) -> Result<Scaled> {
        let mut held = Scaled::from(0.0);
        for term in 0..self.separated.term_count() {
            let weight = self.separated.weight(term)?;
            held = held + weight * weight;
        }
        if held < self.finer * LOST {
            notify(format_args!(
                "the cells are too wide to hold the shape of {flag}, so only its means over them \
                 count; take more cells"
            ));
        }
        Ok(if self.finer > held { self.finer - held } else { 0.0.into() })
    }
}

impl Function<'_> {
    /// There are none on a mesh.
    fn nodes_of(&self, axis: usize) -> Option<&[f64]> {
        match self.time {
            Some(time) if axis == self.domain.grid.axis_count() => Some(&time.nodes),
            _ => self.domain.mesh.is_none().then_some(&self.domain.nodes),
        }
    }

    fn breakpoints(&self, factor: &Formula, axis: usize) -> Vec<f64> {
        let Some(nodes) = self.nodes_of(axis) else { return Vec::new() };
        let ends = [nodes[0], nodes[nodes.len() - 1]];
        if self.is_factor {
            return factor.breakpoints(&mut [0.0], &[0], ends);
        }
        let mut variables = self.variables_at(&[], &[]);
        let dim = self.domain.dim;
        let moving = match axis {
            _ if axis == self.domain.grid.axis_count() => vec![variables.len() - 1],
            _ if dim <= 3 => vec![axis, dim + axis],
            _ => vec![axis],
        };
        factor.breakpoints(&mut variables, &moving, ends)
    }

    /// The squared norm of a factor with a cubic in each cell, or zero if that is unknown.
    fn finer(&self, factor: Option<&Formula>, axis: usize, breakpoints: &[f64]) -> Result<Scaled> {
        let Some(nodes) = self.nodes_of(axis) else { return Ok(0.0.into()) };
        let Some(factor) = factor else { return Ok((nodes[nodes.len() - 1] - nodes[0]).into()) };
        // The solution does not need these values, so one that is not finite does not end the run.
        let value = |x| self.value(factor, &[axis], &[x]).unwrap_or(0.0);
        let norm = FineRule::new(nodes, breakpoints)?.cubic_norm(value);
        Ok(if norm.is_finite() { Scaled::from(norm) * norm } else { 0.0.into() })
    }

    /// The L² projection of the factors that some terms have on `axes`, with their constants.
    pub fn project(&self, terms: &[(f64, &Factors)], axes: &[usize]) -> Result<Projection> {
        let mut finer = Scaled::from(0.0);
        let mut breakpoints = Vec::new();
        for (constant, factors) in terms {
            let mut product = Scaled::from(*constant) * *constant;
            let mut own = Vec::new();
            for (at, &axis) in axes.iter().enumerate() {
                let factor = factors.get(&axis);
                let places = factor.map_or(Vec::new(), |factor| self.breakpoints(factor, axis));
                product = product * self.finer(factor, axis, &places)?;
                own.extend(places.into_iter().map(|place| (at, place)));
            }
            finer = finer + product;
            breakpoints.push(own);
        }
        Ok(Projection { separated: self.project_groups(terms, &breakpoints, axes)?, finer })
    }

    /// Each term has its `breakpoints`, as pairs of a position in `axes` and a coordinate.
    fn project_groups(
        &self,
        terms: &[(f64, &Factors)],
        breakpoints: &[Vec<(usize, f64)>],
        axes: &[usize],
    ) -> Result<Separated> {
        let mut all = breakpoints.concat();
        all.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        all.dedup();
        let half = terms.len() / 2;
        if half > 0 && terms.len() * all.len() > MAX_PIECES {
            let first = self.project_groups(&terms[..half], &breakpoints[..half], axes)?;
            return first
                .add(1.0, &self.project_groups(&terms[half..], &breakpoints[half..], axes)?);
        }
        let mut grid = self.domain.grid_of(axes, self.time)?;
        for own in all.chunk_by(|a, b| a.0 == b.0) {
            grid.set_breakpoints(own[0].0, &own.iter().map(|pair| pair.1).collect::<Vec<_>>())?;
        }
        Separated::project(&grid, terms.len(), |term, at, x| {
            let (constant, factors) = terms[term];
            Ok(self.factor(factors, axes[at], x)? * if at == 0 { constant } else { 1.0 })
        })
    }

    /// The product of one factor over all axes. They are alike, so it is projected once.
    pub fn power(&self) -> Result<Projection> {
        let grid = &self.domain.grid;
        let factors = Factors::from([(0, self.formula.clone())]);
        let is_zero = self.formula.constant() == Some(0.0);
        let first = self.project(&[(1.0, &factors)][..usize::from(!is_zero)], &[0])?;
        if grid.axis_count() == 1 {
            return Ok(first);
        }
        let finer = (1..grid.axis_count()).fold(first.finer, |product, _| product * first.finer);
        if first.separated.term_count() == 0 {
            return Ok(Projection { separated: Separated::from_factors(grid, 0, &[])?, finer });
        }
        let nodes = grid.node_count(0)?;
        let bytes = nodes.saturating_mul(16 * grid.axis_count());
        self.domain.context.arena().check_room(bytes, self.flag)?;
        let mut values = vec![0.0; nodes];
        first.separated.factor(0, 0, &mut values)?;
        let norm = first.separated.weight(0)?;
        values.iter_mut().for_each(|value| *value = (norm * *value).to_f64());
        let separated = Separated::from_factors(grid, 1, &values.repeat(grid.axis_count()))?;
        Ok(Projection { separated, finer })
    }
}
