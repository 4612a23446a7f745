//! The loop: solve, estimate, mark, refine.

use super::level::Level;
use super::marking::{Effect, Histogram, Planner, Step};
use super::problem::Problem;
use super::result::Adapted;
use super::singularities::Singularities;
use crate::arena::Buffer;
use crate::fem::{Demand, Enriched, Jumps, Mesh, NO_UNKNOWNS, crossings, faceting};
use crate::{Context, ErrorKind, Result};

/// A mesh without unknowns has its cells' size halved at most so often. Then all of it is held.
const MOST_BLIND_HALVINGS: usize = 2;
/// No solution that converges takes as many steps.
const MAX_STEPS: usize = 100;
/// When memory is short, no step is tried that grows less.
const LEAST_WORTHWHILE: f64 = 1.15;
/// A refinement with this many times the planned cells is planned again,
const OVERSHOOT: f64 = 2.0;
/// unless it has fewer than this.
const HARMLESS_CELLS: usize = 2000;
/// Cells that cannot be bisected may hold this share of the tolerance.
const MOST_STUCK: f64 = 0.8;
/// The facets of a curved boundary get a notice if they miss this share of the estimate.
const NOTICEABLE: f64 = 0.2;
/// Data that are still rough in so many cells are taken to jump there.
const MANY_ROUGH_CELLS: usize = 5000;
/// The loop gives up if following the jump would take more cells than this along it.
const HOPELESS_CELLS: f64 = 2e6;

/// A solution on one mesh.
pub(super) struct Trial {
    pub(super) result: Adapted,
    /// The sum of the indicator, which is to meet the goal.
    pub(super) error: f64,
    /// Cells that must be refined whatever their indicator, as they may hide a mode.
    pub(super) too_coarse: Buffer<u32>,
    /// Whether the corrections may be much too small.
    pub(super) has_stalled: bool,
    /// Whether the estimate is no more than the rounding of the solution.
    pub(super) is_rounding: bool,
    pub(super) jumps: Jumps,
}

/// What a solve is told.
pub(super) struct Situation<'a> {
    pub(super) level: &'a Level,
    /// For each cell, the factor from the energy of a correction to the error.
    pub(super) saturation: &'a [f64],
    /// The mesh of the last solve that succeeded, with its result.
    pub(super) previous: Option<(&'a Level, &'a Adapted)>,
    /// Whether this mesh is expected to meet the tolerance.
    pub(super) is_last: bool,
}

/// Gives None if the mesh has too few unknowns, and can be refined.
pub(super) type Solver<'a> = &'a mut dyn FnMut(&Situation) -> Result<Option<Trial>>;

/// Why the loop has ended.
enum Ending {
    Met,
    NoSimplices,
    OutOfMemory,
    /// In this cell.
    Singular(usize),
    NoProgress,
    Stalled,
    Rounding,
    Jump,
}

struct Loop<'a> {
    solver: Solver<'a>,
    goal: f64,
    level: Level,
    trial: Trial,
    singularities: Singularities,
    planner: Planner,
    refinements: usize,
    /// The fewest cells for which memory has run out.
    too_many_cells: f64,
}

/// Refines until the error of a trial is at most `goal`.
pub(super) fn run(mesh: &Mesh, problem: Problem, goal: f64, solver: Solver) -> Result<Adapted> {
    let level = Level::first(mesh, problem, goal.is_finite())?;
    let singularities =
        Singularities::new(&level, crossings(&level.quadratic, problem.stiffness())?)?;
    let mut state = Loop::start(level, singularities, goal, solver)?;
    let mut missed = faceting(mesh)?;
    let ending = loop {
        match state.advance() {
            Ok(None) => {}
            Ok(Some(ending)) => break ending,
            Err(cause) if cause.kind() == ErrorKind::OutOfMemory => break Ending::OutOfMemory,
            Err(cause) => return Err(cause),
        }
    };
    // At order 1, new corners bring the mesh nearer to the curved cells of its file.
    if mesh.is_reduced() && state.refinements > 0 {
        missed = faceting(&state.level.mesh).unwrap_or(missed);
    }
    state.notify(&ending, missed);
    let is_within_tolerance = matches!(ending, Ending::Met);
    Ok(Adapted { refinements: state.refinements, is_within_tolerance, ..state.trial.result })
}

impl<'a> Loop<'a> {
    /// Solves on the first mesh that has enough unknowns.
    fn start(
        mut level: Level,
        singularities: Singularities,
        goal: f64,
        solver: Solver<'a>,
    ) -> Result<Self> {
        let mut refinements = 0;
        let trial = loop {
            let saturation = &singularities.saturation(&level)?;
            let may_retry = level.bisection.is_some()
                && refinements < MOST_BLIND_HALVINGS * level.mesh.cell_dim();
            match solver(&Situation { level: &level, saturation, previous: None, is_last: false }) {
                Ok(Some(trial)) => break trial,
                Ok(None) => {}
                Err(cause) if may_retry && cause.message().starts_with(NO_UNKNOWNS) => {}
                Err(cause) => return Err(cause),
            }
            let excess = &Buffer::filled(level.arena(), level.mesh.cell_count(), 1.0)?;
            let everywhere = Demand { excess, gain: 1.0, site_gains: &[], most_cells: usize::MAX };
            let finer =
                level.refined(&everywhere)?.filter(|own| own.mesh.cell_count() > excess.len());
            level = finer.ok_or_else(|| {
                error!(InvalidInput, "the mesh has too few unknowns, and cannot be refined")
            })?;
            refinements += 1;
        };
        let planner = Planner::new();
        Ok(Self {
            solver,
            goal,
            level,
            trial,
            singularities,
            planner,
            refinements,
            too_many_cells: f64::INFINITY,
        })
    }

    /// Goes on to the next mesh, unless the loop ends here.
    fn advance(&mut self) -> Result<Option<Ending>> {
        let is_resolved = self.trial.too_coarse.is_empty();
        if self.goal.is_infinite() {
            return Ok(Some(Ending::Met));
        }
        if self.trial.error <= self.goal && is_resolved {
            return Ok(Some(if self.trial.has_stalled { Ending::Stalled } else { Ending::Met }));
        }
        if self.trial.is_rounding {
            return Ok(Some(Ending::Rounding));
        }
        if self.is_jump_hopeless() {
            return Ok(Some(Ending::Jump));
        }
        let Some(bisection) = &self.level.bisection else { return Ok(Some(Ending::NoSimplices)) };
        if self.refinements >= MAX_STEPS {
            return Ok(Some(Ending::NoProgress));
        }
        let mut open = Buffer::from_slice(self.level.arena(), &self.trial.result.indicator)?;
        let finest = (0..open.len()).filter(|&cell| bisection.is_finest(cell));
        let worst = finest.clone().max_by(|&a, &b| open[a].total_cmp(&open[b]));
        let stuck: f64 = finest.map(|cell| core::mem::take(&mut open[cell])).sum();
        if let Some(cell) = worst.filter(|_| stuck > MOST_STUCK * self.goal) {
            return Ok(Some(Ending::Singular(cell)));
        }
        self.singularities.learn(&self.level, &self.trial.result.indicator)?;
        let histogram = Histogram::new(open.arena(), &open, self.singularities.smooth_gain)?;

        let cells = open.len() as f64;
        let mut most_growth = f64::INFINITY;
        loop {
            let room = libm::sqrt(self.too_many_cells / cells);
            if room < LEAST_WORTHWHILE {
                return Ok(Some(Ending::OutOfMemory));
            }
            let step = self.planner.plan(&histogram, self.goal - stuck, most_growth.min(room));
            let mut tried = cells * step.growth.min(room);
            let is_capped =
                is_resolved && step.growth > LEAST_WORTHWHILE && most_growth > LEAST_WORTHWHILE;
            let outcome = self.refine(step, &open, is_capped).and_then(|finer| {
                let Some(level) = finer else { return Ok(None) };
                tried = tried.min(level.mesh.cell_count() as f64);
                let trial = self.solve(&level, step.is_last && is_resolved)?;
                Ok(Some((level, trial)))
            });
            match outcome {
                Ok(Some((level, trial))) => {
                    let growth = level.mesh.cell_count() as f64 / cells;
                    self.planner
                        .learn(step, Effect { growth, reduction: trial.error / self.trial.error });
                    self.level = level;
                    self.trial = trial;
                    self.refinements += 1;
                    return Ok(None);
                }
                Ok(None) => most_growth = libm::sqrt(step.growth.min(most_growth)),
                Err(cause) if cause.kind() == ErrorKind::OutOfMemory => self.too_many_cells = tried,
                Err(cause) => return Err(cause),
            }
        }
    }

    /// The error along a jump falls only in proportion to the size of the cells there.
    fn is_jump_hopeless(&self) -> bool {
        let Jumps { cells, share } = self.trial.jumps;
        let shrinkage = share * self.trial.error / self.goal;
        let growth = libm::pow(shrinkage, self.level.mesh.cell_dim() as f64 - 1.0);
        cells >= MANY_ROUGH_CELLS && cells as f64 * growth > HOPELESS_CELLS
    }

    /// None if it `is_capped`, and gives far more cells than planned.
    fn refine(&self, step: Step, indicator: &[f64], is_capped: bool) -> Result<Option<Level>> {
        let Singularities { smooth_gain, gains, .. } = &self.singularities;
        let excess = indicator.iter().map(|own| libm::log2(own / step.threshold) as f32);
        let mut excess = Buffer::collect(self.level.arena(), excess)?;
        // Enough to halve a cell's size.
        let halving = (self.level.mesh.cell_dim() as f32 - 0.5) * smooth_gain;
        for &cell in self.trial.too_coarse.iter() {
            excess[cell as usize] = halving.max(excess[cell as usize]);
        }
        let planned = OVERSHOOT * step.growth * indicator.len() as f64;
        let most_cells = if is_capped { HARMLESS_CELLS.max(planned as usize) } else { usize::MAX };
        self.level.refined(&Demand {
            excess: &excess,
            gain: *smooth_gain,
            site_gains: gains,
            most_cells,
        })
    }

    fn solve(&mut self, level: &Level, is_last: bool) -> Result<Trial> {
        let saturation = &self.singularities.saturation(level)?;
        let previous = Some((&self.level, &self.trial.result));
        let trial = (self.solver)(&Situation { level, saturation, previous, is_last })?;
        trial.ok_or_else(|| error!(Internal, "a finer mesh has fewer unknowns"))
    }

    /// `missed` is the share of a smooth shape that the facets miss.
    fn notify(&self, ending: &Ending, missed: f64) {
        let Trial { result, error, too_coarse, has_stalled, .. } = &self.trial;
        let mesh = &self.level.mesh;
        let context = mesh.context();
        let place = |cell: usize| mesh.parts().cell_place(cell);
        let ends = |cause: core::fmt::Arguments| {
            context.notify(format_args!(
                "the refinement ends at {} cells and a relative error of about {:.1e}: {cause}",
                mesh.cell_count(),
                result.relative_error
            ));
        };
        match *ending {
            Ending::Met | Ending::Stalled => {}
            Ending::Rounding => ends(format_args!(
                "that is the rounding of the solution; take its constant part off the boundary values"
            )),
            Ending::Jump => ends(format_args!(
                "a coefficient, density or source jumps inside cells, which would take millions more; \
                 give a mesh whose facets follow the jump"
            )),
            Ending::NoSimplices => ends(format_args!(
                "only triangles and tetrahedra can be bisected; mesh with those, or give a finer mesh"
            )),
            Ending::OutOfMemory => ends(format_args!("there is no memory for a finer mesh")),
            Ending::Singular(cell) => ends(format_args!(
                "the solution is so singular at {:?} that the cells there have reached their least size",
                place(cell)
            )),
            Ending::NoProgress => {
                ends(format_args!("{MAX_STEPS} refinements have not brought it down"))
            }
        }
        if *has_stalled {
            context.notify(
                "the estimate of the mesh's error may be far too low: the cells are very flat or the \
                 material nearly incompressible, and the next order could not be factored; that takes \
                 more memory, or thicker cells",
            );
        }
        if let Some(&cell) = too_coarse.first() {
            context.notify(format_args!(
                "the mesh is too coarse for these modes, as at {:?}, so some may be missing \
                 altogether and the estimates may be too low",
                place(cell as usize)
            ));
        }
        if missed > NOTICEABLE * error {
            context.notify(format_args!(
                "if the mesh stands for a curved shape, its cells miss about {missed:.0e} of that, which \
                 the estimate leaves out; that takes order 2, and a mesh file of second order with \
                 more cells where it is curved"
            ));
        }
    }
}

/// A point, or a line in space, holds nothing in the limit.
pub(super) fn notify_of_lone_support(
    context: &Context,
    enriched: &Enriched,
    dim: usize,
) -> Result<()> {
    if let Some(place) = enriched.lone_support()? {
        context.notify(format_args!(
            "{:?} is held at a point or along a line only; if that carries a force, ever finer meshes \
             let go of it, and the estimate of the mesh's error is far too low",
            &place[..dim]
        ));
    }
    Ok(())
}
