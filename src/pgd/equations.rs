//! The stationary problems.

use super::axis::{Axis, volume};
use super::iteration::LinearSystem;
use super::norm::{Norm, spectrum};
use super::offset::solve_for_variation;
use super::separated::Defect;
use super::terms::Terms;
use super::tt_operator::{TermList, TtOperator};
use super::tt_sum::TtSum;
use super::{Data, Grid, Options, Round, Scaled, Separated, Solution, Source, direct, gather};
use crate::Result;
use crate::arena::Buffer;

/// A short sum of products near a function.
/// The estimate is the relative error in L². Fixed nodes play no part.
pub fn approximate(function: &Source, options: &Options) -> Result<Solution> {
    let grid = function.grid();
    let axes = grid.axes().iter().map(|axis| axis.plain(&axis.mass, |_| false));
    let axes = gather(grid.arena(), axes)?;
    let data = Data { source: Some(function), ..Data::default() };
    let options = &Options { exponential_sums: false, ..*options };
    let mut solution =
        stationary(grid, &axes, &TermList::helmholtz(&axes, 1.0, 0.0)?, true, &data, options)?;
    let inside = solution.field.norm()? * solution.error_estimate;
    let defect = Defect { inside, misses_walls: function.misses_walls, ..Defect::NONE };
    solution.field = solution.field.with_defect(defect);
    Ok(solution)
}

impl Separated {
    /// The same function with fewer terms, to a relative tolerance in L². If no shorter sum is
    /// found, and the term limit allows, the result is the function itself.
    pub fn compress(&self, options: &Options) -> Result<Solution> {
        options.check()?;
        let count = self.term_count();
        let shorter = Options { max_terms: options.max_terms.min(count.max(2) - 1), ..*options };
        let mut solution = approximate(&Source::new(self)?, &shorter)?;
        if !solution.converged() && count <= options.max_terms {
            solution.history.push(Round { terms: count, residual: 0.0, output_error: None })?;
            (solution.field, solution.error_estimate) = (self.clone(), 0.0);
        } else {
            let inside = solution.field.defect().inside + self.defect().inside;
            solution.field = solution.field.with_defect(Defect { inside, ..self.defect() });
        }
        Ok(solution)
    }
}

/// Solves −Δu = f on the intervals and meshes of a grid; its other axes are parameters of the data.
/// The estimate bounds the relative error in the energy norm, and exceeds it by at most a fifth,
/// apart from the errors of the data, and from rounding, which hides errors below about 1e-6.
pub fn poisson(grid: &Grid, data: &Data, options: &Options) -> Result<Solution> {
    grid.require_axes()?;
    ensure!(
        grid.axes().iter().any(Axis::is_constrained),
        Singular,
        "the problem is singular: at least one axis needs a fixed node"
    );
    let laplacian = TermList::helmholtz(grid.axes(), 0.0, 1.0)?;
    stationary(grid, grid.axes(), &laplacian, true, data, options)
}

/// A weight for the L² norm that makes it comparable with the energy norm. Boundary data can have
/// a solution without energy, and an error relative to that would mean nothing.
pub(super) fn constant_weight(axes: &[Axis]) -> Result<f64> {
    let mut stiff = axes.iter().filter(|axis| axis.stiffness.is_some());
    let longest = stiff.try_fold(0.0, |longest, axis| axis.extent().map(|own| own.max(longest)))?;
    Ok(if longest > 0.0 { 1.0 / (longest * longest) } else { 0.0 })
}

/// The energy norm, over `space`, that an error of the boundary data with root mean square one causes.
///
/// An error of wave number k reaches 1/k into the domain, and has the energy k on each unit of wall.
/// k is unknown, so it is taken as the geometric mean of the least and the most that the grid has.
pub(super) fn wall_energy(space: &[Axis]) -> Result<Scaled> {
    let mut sum = 0.0;
    for axis in space.iter().filter(|axis| axis.is_constrained()) {
        let extent = axis.extent()?;
        let across = libm::pow(axis.size() as f64, 1.0 / axis.dim() as f64);
        let wave_number = core::f64::consts::PI * libm::sqrt(across) / extent;
        sum += wave_number * 2.0 * axis.dim() as f64 / extent;
    }
    Ok((volume(space) * sum).sqrt())
}

/// The operator is `coercive` if it is the one whose norm measures the residual.
pub(super) fn stationary(
    grid: &Grid,
    axes: &[Axis],
    list: &TermList,
    coercive: bool,
    data: &Data,
    options: &Options,
) -> Result<Solution> {
    options.check()?;
    data.check(axes, axes)?;
    ensure!(
        data.initial.is_none() && data.sampled_initial.is_none(),
        InvalidInput,
        "only the heat equation has an initial state"
    );
    let operator = &TtOperator::new(axes, list)?;
    let (mass, none) = (TtOperator::mass(axes)?, Terms::none(grid.arena(), axes.len())?);
    let lifting = data.boundary.map_or(&none, |boundary| boundary.terms());
    let mut loads = Buffer::new(grid.arena());
    for train in data.source.iter().flat_map(|source| source.trains.iter()) {
        loads.push(train.mapped(1.0, &mass)?)?;
    }
    if lifting.len() > 0 {
        loads.push(TtSum::image(-1.0, operator, lifting)?)?;
    }
    let (shift, diffusion) =
        if axes.iter().any(Axis::is_constrained) { (0.0, 1.0) } else { (1.0, 0.0) };
    let extra = if lifting.len() > 0 && shift == 0.0 { constant_weight(axes)? } else { 0.0 };
    let norm = Norm::of_loads(axes, spectrum(axes)?, shift, diffusion)?;
    let mut data_error =
        data.source.map_or(Scaled::ZERO, |source| source.error) / libm::sqrt(norm.lowest);
    let boundary_error = data.boundary_error();
    if coercive && !boundary_error.is_zero() {
        data_error = data_error + boundary_error * wall_energy(axes)?;
    }
    let problem = LinearSystem {
        axes,
        operator,
        loads: &loads,
        lifting,
        norm: &norm,
        energy: &TtOperator::helmholtz(axes, shift + extra, diffusion)?,
        coercive,
        data_error,
    };
    let Some(weight) = data.output else {
        let solve = |options: &Options| direct::solve(problem, list, grid, options);
        return Ok(solve_for_variation(data, options, false, &solve, |own| own)?.0);
    };
    problem.solve(grid, Some(TtSum::image(1.0, &mass, weight.terms())?), None, options)
}
