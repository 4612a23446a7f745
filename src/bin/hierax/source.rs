//! What drives a solution in time: a formula on a mesh, or a load vector with an amplitude.

use crate::basis::VARIABLES;
use crate::formula::Formula;
use crate::invalid;
use crate::loads::{Forces, LoadFile};
use crate::model::{Geometry, Model};
use crate::report::notify;
use crate::resolution::{PulseWatch, check_field, check_moving_source};
use hierax::Result;
use hierax::evolve::{Evolution, Source};
use hierax::fem::Space;
use hierax::krylov::{IterationOptions, conjugate_gradients};
use hierax::sparse::Sparse;
use std::rc::Rc;

const TIME: usize = 3;
/// The residual of a projection, a little above what rounding leaves.
const PROJECTION_TOLERANCE: f64 = 1e-13;
/// The times at which `--data-tol` looks at a source that changes its shape.
const SAMPLES: u32 = 12;

#[derive(clap::Args)]
pub struct SourceFlags {
    /// The source f, a formula in x, y, z and t
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, conflicts_with_all = ["load", "amplitude", "stiffness"])]
    source: Option<String>,
    #[command(flatten)]
    load: LoadFile,
    /// Multiply the load by this formula in t [default: 1]
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    amplitude: Option<String>,
}

/// A formula on a mesh.
pub struct Distributed {
    formula: Formula,
    space: Rc<Space>,
    /// The mass matrix, if it holds a density.
    weighted_mass: Option<Sparse>,
}

pub enum Drive {
    /// An amplitude times a fixed shape.
    Product(Formula, Distributed),
    /// An amplitude times a vector.
    Load(Formula, Vec<f64>),
    /// A source that changes its shape.
    Moving(Distributed),
}

impl SourceFlags {
    pub fn drive(
        &self,
        forces: &Forces,
        model: &Model,
        has_density: bool,
    ) -> Result<Option<Drive>> {
        let source = Formula::optional("--source", &self.source, &VARIABLES)?;
        let amplitude = self.amplitude.as_deref().unwrap_or("1");
        // Only t has a meaning in it, but it is evaluated as a source is.
        Formula::parse("--amplitude", amplitude, &VARIABLES[TIME..])?;
        let amplitude = Formula::parse("--amplitude", amplitude, &VARIABLES)?;
        match (source, &model.geometry, self.load.total(forces, model)?) {
            (None, _, Some(load)) => Ok(Some(Drive::Load(amplitude, load))),
            (None, _, None) if self.amplitude.is_none() => Ok(None),
            (None, _, None) => Err(invalid("--amplitude needs a load that it multiplies")),
            (Some(formula), Geometry::Scalar(space), None) => {
                let weighted_mass = has_density.then(|| model.mass.clone());
                let on_mesh =
                    |formula| Distributed { formula, space: space.clone(), weighted_mass };
                Ok(Some(match formula.separate(TIME) {
                    Some([amplitude, shape]) => Drive::Product(amplitude, on_mesh(shape)),
                    None => Drive::Moving(on_mesh(formula)),
                }))
            }
            (Some(_), ..) => Err(invalid("--source is for a scalar field; a solid takes --force")),
        }
    }
}

pub fn diagonal(matrix: &Sparse) -> Vec<f64> {
    let mut diagonal = vec![0.0; matrix.size()];
    let entries = matrix.entries().filter(|(row, column, _)| row == column);
    entries.for_each(|(row, _, value)| diagonal[row] = value);
    diagonal
}

impl Distributed {
    /// A source field is multiplied by the mass matrix, which holds the density.
    pub fn project(&self, time: f64, field: &mut [f64]) -> Result<()> {
        let value = |[x, y, z]: [f64; 3]| self.formula.value(&[x, y, z, time]);
        let Some(mass) = &self.weighted_mass else { return self.space.project(value, field) };
        let mut load = vec![0.0; field.len()];
        self.space.load(value, &mut load)?;
        let masses = diagonal(mass);
        let product = |x: &[f64], y: &mut [f64]| mass.apply(x, y);
        let jacobi = |r: &[f64], z: &mut [f64]| {
            z.iter_mut().zip(r).zip(&masses).for_each(|((z, r), mass)| *z = r / mass);
            Ok(())
        };
        let mut options = IterationOptions::default();
        options.tolerance = PROJECTION_TOLERANCE;
        conjugate_gradients(mass.context(), product, jacobi, &load, field, &options).map(drop)
    }

    fn field(&self, time: f64) -> Result<Vec<f64>> {
        let mut field = vec![0.0; self.space.size()];
        self.project(time, &mut field).map(|()| field)
    }
}

impl Drive {
    /// The fields that `--data-tol` is to capture, one after the other.
    pub fn samples(&self, until: f64) -> Result<Vec<f64>> {
        match self {
            Self::Product(_, shape) => shape.field(0.0),
            Self::Load(..) => {
                Err(invalid("--data-tol cannot measure a load; use --tol or --modes"))
            }
            Self::Moving(source) => {
                let times = (0..SAMPLES).map(|at| until * f64::from(at) / f64::from(SAMPLES - 1));
                Ok(times.map(|time| source.field(time)).collect::<Result<Vec<_>>>()?.concat())
            }
        }
    }

    /// Gives `evolution` the shape, if that is fixed.
    pub fn prepare<E>(&self, evolution: &mut Evolution<E>) -> Result<()> {
        match self {
            Self::Product(_, shape) => evolution.set_source(Source::Field, &shape.field(0.0)?),
            Self::Load(_, load) => evolution.set_source(Source::Load, load),
            Self::Moving(_) => Ok(0.0),
        }
        .map(drop)
    }

    pub fn pulse_watch(&self) -> PulseWatch<'_> {
        match self {
            Self::Product(amplitude, _) | Self::Load(amplitude, _) => {
                PulseWatch::of_amplitude(amplitude)
            }
            Self::Moving(source) => PulseWatch::of_moving_source(&source.formula, &source.space),
        }
    }

    /// Gives a notice if the samples, which led to the field `last`, miss a part of the source.
    pub fn check(&self, last: &[f64], until: f64) -> Result<()> {
        if last.iter().all(|&value| value == 0.0) {
            let name = if matches!(self, Self::Load(..)) { "the load" } else { "--source" };
            notify(format_args!(
                "{name} is zero wherever it was sampled; a short pulse needs a shorter --dt"
            ));
        }
        match self {
            Self::Product(_, shape) => check_field(&shape.space, &shape.formula),
            Self::Load(..) => Ok(()),
            Self::Moving(source) => check_moving_source(&source.space, &source.formula, until),
        }
    }
}
