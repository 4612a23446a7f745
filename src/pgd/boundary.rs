//! Boundary data, from a function that is sampled at the fixed nodes only.
//!
//! The fixed nodes fall into disjoint walls, one for each axis that has any: the nodes that are
//! fixed on that axis and on none before it. Each wall is a product grid, and is separated alone.

use super::axis::Axis;
use super::separated::Defect;
use super::source::{Coverage, sample};
use super::terms::Terms;
use super::{Grid, Options, Scaled, Separated, Source, SourceOptions, approximate, gather, hats};
use crate::Result;
use crate::arena::Buffer;
use crate::error::finite_sample;

/// The share of the tolerance that the sampling of a wall may use.
const SAMPLING_SHARE: f64 = 0.01;

/// The samples on one wall. Its measure is one, so its L² norms are root mean squares.
struct Wall {
    /// For each axis, the nodes that belong to the wall.
    nodes: Buffer<Buffer<usize>>,
    samples: Source,
    norm: Scaled,
    coverage: Coverage,
}

/// Some nodes of an axis, as indices whose masses sum to one.
fn index_axis(axis: &Axis, nodes: &[usize]) -> Result<Axis> {
    let context = axis.mass.context();
    let indices = Buffer::collect(context.arena(), (0..nodes.len()).map(|index| index as f64))?;
    let total: f64 = nodes.iter().map(|&node| axis.mass.diagonal(node)).sum();
    let entries = (0..nodes.len()).map(|i| (i, i, axis.mass.diagonal(nodes[i]) / total));
    let mass = hats::from_entries(context, nodes.len(), entries)?;
    Axis::points(context, &indices, true)?.plain(&mass, |_| false)
}

impl Wall {
    /// The wall of the axis `across`, if it has nodes.
    fn new(
        grid: &Grid,
        across: usize,
        function: &mut dyn FnMut(&[f64]) -> Result<f64>,
        tolerance: f64,
    ) -> Result<Option<Self>> {
        let arena = grid.arena();
        let on_wall = |(at, axis): (usize, &Axis)| {
            let belongs = |&node: &usize| at > across || axis.fixed[node] == (at == across);
            Buffer::collect(arena, (0..axis.size()).filter(belongs))
        };
        let nodes = gather(arena, grid.axes().iter().enumerate().map(on_wall))?;
        if nodes.iter().any(|nodes| nodes.is_empty()) {
            return Ok(None);
        }
        let axes =
            grid.axes().iter().zip(nodes.iter()).map(|(axis, nodes)| index_axis(axis, nodes));
        let indices = Grid::of(grid.context(), gather(arena, axes)?.iter().cloned())?;
        let coordinates = gather(arena, grid.axes().iter().map(Axis::coordinates))?;
        let mut point = Buffer::with_capacity(arena, grid.dim())?;
        let mut at_indices = |indices: &[f64]| {
            point.clear();
            for (at, &index) in indices.iter().enumerate() {
                let dim = grid.axes()[at].dim();
                point.extend_from_slice(
                    &coordinates[at][dim * nodes[at][index as usize]..][..dim],
                )?;
            }
            finite_sample(function(&point)?, &point)
        };
        let options = SourceOptions { tolerance, ..SourceOptions::default() };
        let (samples, coverage) = sample(&indices, &mut at_indices, &options)?;
        Ok(Some(Self { nodes, norm: samples.norm()?, samples, coverage }))
    }

    /// Terms on the wall as terms on the grid, where they are zero at all other nodes.
    fn embed(&self, terms: &Terms, axes: &[Axis]) -> Result<Terms> {
        let width = terms.len();
        let on_axis = |at: usize| {
            let mut factors = Buffer::zeros(terms.arena(), width * axes[at].size())?;
            for (index, node) in self.nodes[at].iter().enumerate() {
                factors[node * width..][..width]
                    .copy_from_slice(&terms.factors[at][index * width..][..width]);
            }
            Ok(factors)
        };
        let factors = gather(terms.arena(), (0..axes.len()).map(on_axis))?;
        Ok(Terms { weights: Buffer::from_slice(terms.arena(), &terms.weights)?, factors })
    }
}

impl Separated {
    /// Boundary data: the values of any function of a point at the fixed nodes, and zero at all
    /// others. The function is called at fixed nodes only.
    ///
    /// The tolerance is relative, in L² over the boundary, and the term limit holds for each axis.
    /// Ask for a hundred times the accuracy of the solution. Whatever is missed, the solvers for
    /// Poisson's and the heat equation add to their estimates.
    pub fn from_boundary(
        grid: &Grid,
        mut function: impl FnMut(&[f64]) -> Result<f64>,
        options: &Options,
    ) -> Result<Self> {
        options.check()?;
        let axes = grid.axes();
        ensure!(axes.iter().any(Axis::is_constrained), InvalidInput, "the grid has no fixed nodes");
        let mut walls = Buffer::new(grid.arena());
        let sampling = f64::max(SAMPLING_SHARE * options.tolerance, 1e-14);
        for across in (0..axes.len()).filter(|&at| axes[at].is_constrained()) {
            walls.extend(Wall::new(grid, across, &mut function, sampling)?)?;
        }
        let squares = walls.iter().fold(Scaled::ZERO, |sum, wall| sum + wall.norm * wall.norm);
        let allowed = (squares / walls.len() as f64).sqrt() * options.tolerance;

        let mut terms = Terms::none(grid.arena(), axes.len())?;
        let mut missed = Scaled::ZERO;
        for wall in walls.iter() {
            let mut error = wall.norm;
            if wall.norm > allowed {
                let tolerance = (allowed / wall.norm).to_f64().min(0.5);
                let found = approximate(&wall.samples, &Options { tolerance, ..*options })?;
                terms = terms.plus(Scaled::ONE, &wall.embed(found.field().terms(), axes)?)?;
                error = wall.norm * found.error_estimate();
            }
            missed = missed + error * error;
            wall.coverage.notify_if_partial(grid.context(), "the boundary data");
        }
        if squares.is_zero() {
            grid.context().notify(
                "the boundary data is zero at all sampled nodes, and is taken as zero; a feature \
                 between them is lost",
            );
        }
        let on_walls = (missed / walls.len() as f64).sqrt();
        Ok(Self::new(grid, terms)?.with_defect(Defect { on_walls, ..Defect::NONE }))
    }
}
