//! From flags to the axes of space and time.

use super::arguments::{CommonFlags, Time};
use crate::arguments::step_count;
use crate::invalid;
use hierax::fem::{Boundary, Mesh, Space};
use hierax::pgd::{Ends, Grid, Options, Separated};
use hierax::{Context, Result};

/// The axes of space.
pub(super) struct Domain {
    pub context: Context,
    pub grid: Grid,
    /// The number of coordinates.
    pub dim: usize,
    /// Those of each axis, unless the only axis is a mesh.
    pub nodes: Vec<f64>,
    pub mesh: Option<Mesh>,
    pub options: Options,
}

pub(super) struct TimeAxis {
    /// The axes of space, and then this one.
    pub grid: Grid,
    pub nodes: Vec<f64>,
}

pub(super) fn constant_one(context: &Context, grid: &Grid) -> Result<Separated> {
    let nodes = (0..grid.axis_count()).map(|axis| grid.node_count(axis)).sum::<Result<usize>>()?;
    context.arena().check_room(nodes.saturating_mul(16), "a function on the grid")?;
    Separated::from_factors(grid, 1, &vec![1.0; nodes])
}

impl Domain {
    pub fn new(context: &Context, common: &CommonFlags) -> Result<Self> {
        let options = common.options();
        options.check().map_err(|cause| invalid(format_args!("--tol or --max-terms: {cause}")))?;
        let mut grid = Grid::new(context)?;
        let context = context.clone();
        if let Some(path) = &common.mesh {
            let mesh = crate::domain::read_mesh(&context, path, common.order.unwrap_or(1))?;
            grid.add_mesh(&Space::new(&mesh, Boundary::Dirichlet)?)?;
            let dim = mesh.dim();
            return Ok(Self { context, grid, dim, nodes: Vec::new(), mesh: Some(mesh), options });
        }
        if !(common.grading > 0.0 && common.grading.is_finite()) {
            return Err(invalid("--grading must be positive"));
        }
        let (lower, upper) = common.interval;
        let dim = common.dim as usize;
        let share = |node| (f64::from(node) / f64::from(common.cells)).powf(common.grading);
        let nodes: Vec<_> =
            (0..=common.cells).map(|node| lower + (upper - lower) * share(node)).collect();
        grid.add_interval(dim, &nodes, Ends::Fixed)?;
        Ok(Self { context, grid, dim, nodes, mesh: None, options })
    }

    /// The centre of the bounding box.
    pub fn middle(&self) -> Vec<f64> {
        let Some(mesh) = &self.mesh else {
            return vec![0.5 * (self.nodes[0] + self.nodes[self.nodes.len() - 1]); self.dim];
        };
        let along = |axis: usize| mesh.nodes().map(move |point| point[axis]);
        let centre = |axis| {
            0.5 * (along(axis).fold(f64::MAX, f64::min) + along(axis).fold(f64::MIN, f64::max))
        };
        (0..self.dim).map(centre).collect()
    }

    pub fn with_time(&self, time: &Time) -> Result<TimeAxis> {
        let steps = time.dt.map_or(20.0, |dt| step_count(time.until, dt));
        if !(time.until > 0.0 && time.until.is_finite() && (1.0..=1e7).contains(&steps)) {
            return Err(invalid("--until and --dt must be positive, and give at most 1e7 steps"));
        }
        let nodes: Vec<_> =
            (0..=steps as usize).map(|node| time.until * (node as f64 / steps)).collect();
        let mut grid = self.grid.clone();
        grid.add_interval(1, &nodes, Ends::Free)?;
        Ok(TimeAxis { grid, nodes })
    }

    /// The grid of some ascending axes. The one after those of space is `time`.
    pub fn grid_of(&self, axes: &[usize], time: Option<&TimeAxis>) -> Result<Grid> {
        let all = self.grid.axis_count();
        let in_space = axes.iter().filter(|&&axis| axis < all).count();
        let time = time.filter(|_| in_space < axes.len());
        if in_space == all {
            return Ok(time.map_or(&self.grid, |time| &time.grid).clone());
        }
        let mut grid = Grid::new(&self.context)?;
        if in_space > 0 {
            grid.add_interval(in_space, &self.nodes, Ends::Fixed)?;
        }
        time.map_or(Ok(()), |time| grid.add_interval(1, &time.nodes, Ends::Free))?;
        Ok(grid)
    }
}
