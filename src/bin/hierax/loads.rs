//! The flags for a load vector: from a file, from forces on groups, or from a motion of the base.

use crate::model::{Geometry, Model};
use crate::translation::from_labels;
use crate::{blame, invalid};
use hierax::Result;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Axis {
    X,
    Y,
    Z,
}

#[derive(Clone)]
struct Force {
    group: String,
    total: [f64; 3],
}

impl Force {
    fn parse(text: &str) -> std::result::Result<Self, &'static str> {
        let parsed = text.rsplit_once('=').and_then(|(group, list)| {
            let numbers = list.split(',').map(|number| number.trim().parse().ok());
            let total = match numbers.collect::<Option<Vec<f64>>>()?[..] {
                [x, y] => [x, y, 0.0],
                [x, y, z] => [x, y, z],
                _ => return None,
            };
            Some(Self { group: group.into(), total })
        });
        parsed.ok_or("expected a group and two or three numbers, such as tip=0,0,-100")
    }

    fn load(&self, model: &Model) -> Result<Vec<f64>> {
        let Geometry::Solid(solid) = &model.geometry else {
            return Err(invalid("--force needs a solid; other models take --load"));
        };
        let mut load = vec![0.0; solid.size()];
        solid.force(&self.group, self.total, &mut load).map_err(|cause| blame("--force", cause))?;
        Ok(load)
    }
}

#[derive(clap::Args)]
pub struct LoadFile {
    /// A load vector, with a value for each unknown
    #[arg(long, value_name = "FILE")]
    load: Option<PathBuf>,
}

/// The loads that only a structure can have.
#[derive(Default, clap::Args)]
pub struct Forces {
    /// A total force, spread evenly over a group of a solid; it may be repeated
    #[arg(long, value_name = "GROUP=X,Y,Z", value_parser = Force::parse)]
    force: Vec<Force>,
    /// Give the supports a unit acceleration along this axis; u is then relative to them
    #[arg(long, value_name = "x|y|z", hide_possible_values = true)]
    base: Option<Axis>,
    /// For --base with --stiffness: the rigid motions along x, y and z, one a column
    #[arg(long, value_name = "FILE", requires_all = ["base", "stiffness"], conflicts_with_all = ["square", "cube", "mesh"])]
    rigid: Option<PathBuf>,
}

impl LoadFile {
    /// The sum of all loads, if there are any.
    pub fn total(&self, forces: &Forces, model: &Model) -> Result<Option<Vec<f64>>> {
        let mut loads = Vec::new();
        if let Some(path) = &self.load {
            loads.push(model.vector("--load", path)?);
        }
        for force in &forces.force {
            loads.push(force.load(model)?);
        }
        if let Some(axis) = forces.base {
            let motion = match &forces.rigid {
                Some(path) => given_translation(model, path, axis as usize),
                None => translation(model, axis as usize),
            };
            let inertia = model.times_mass(&motion?)?;
            loads.push(inertia.iter().map(|force| -force).collect());
        }
        let sum = |a: Vec<f64>, b: Vec<f64>| a.iter().zip(b).map(|(a, b)| a + b).collect();
        Ok(loads.into_iter().reduce(sum))
    }
}

fn given_translation(model: &Model, path: &Path, axis: usize) -> Result<Vec<f64>> {
    let motions = model.pencil.vectors(path, "--rigid")?;
    let motion = motions.values().chunks(model.size()).nth(axis);
    let cause = format_args!("--rigid: {} has no column {}", path.display(), axis + 1);
    motion.map(Vec::from).ok_or_else(|| invalid(cause))
}

/// A unit displacement of all unknowns along an axis.
fn translation(model: &Model, axis: usize) -> Result<Vec<f64>> {
    let motion: Vec<f64> = match (&model.geometry, model.pencil.labels()) {
        (Geometry::Solid(solid), _) => {
            let mut motion = vec![0.0; solid.size()];
            solid.unknowns().filter_map(|node| node[axis]).for_each(|row| motion[row] = 1.0);
            motion
        }
        (_, Some(labels)) => from_labels(&model.pencil.stiffness, labels, axis)?,
        (_, None) => {
            return Err(invalid("--base needs a solid, or matrices with labels or with --rigid"));
        }
    };
    if motion.iter().all(|&value| value == 0.0) {
        return Err(invalid(format_args!(
            "--base: no unknown moves along {}",
            ["x", "y", "z"][axis]
        )));
    }
    Ok(motion)
}
