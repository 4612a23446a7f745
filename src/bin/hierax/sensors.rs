//! The flags that choose where a model's motion is reported: at points, or at unknowns.

use crate::blame;
use crate::model::{Geometry, Model};
use crate::probe::{Gauge, Probe};
use hierax::Result;

#[derive(clap::Args)]
#[command(mut_arg("probe", |probe| probe.conflicts_with("stiffness")))]
pub struct Sensors {
    #[command(flatten)]
    probe: Probe,
    /// With --stiffness, report these unknowns: rows from 1, or labels such as 12:3
    #[arg(long, value_name = "I,…", value_delimiter = ',', requires = "stiffness", conflicts_with_all = ["square", "cube", "mesh"], allow_hyphen_values = true)]
    dof: Vec<String>,
}

impl Sensors {
    pub fn gauge<'a>(&'a self, model: &'a Model) -> Result<Gauge<'a>> {
        let size = model.size();
        let mut names = Vec::new();
        let mut weights = Vec::new();
        match &model.geometry {
            Geometry::Scalar(space) => return self.probe.gauge(space, "u"),
            Geometry::Solid(solid) => {
                let dim = solid.mesh().dim();
                names = self.probe.names(&["ux", "uy", "uz"][..dim]);
                crate::memory::check_room(size * names.len(), "the vectors of --probe")?;
                for point in self.probe.points(dim) {
                    for axis in 0..dim {
                        let start = weights.len();
                        weights.resize(start + size, 0.0);
                        let own = &mut weights[start..];
                        solid.probe(point, axis, own).map_err(|cause| blame("--probe", cause))?;
                    }
                }
            }
            Geometry::Unknown => {
                crate::memory::check_room(size * self.dof.len(), "the vectors of --dof")?;
                for dof in &self.dof {
                    let row = model.pencil.row(dof)?;
                    names.push(format!("u{}", dof.trim()));
                    weights.extend((0..size).map(|at| f64::from(at == row)));
                }
            }
        }
        Ok(Gauge::of_weights(names, weights))
    }
}
