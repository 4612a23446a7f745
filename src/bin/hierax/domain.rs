//! The flags that choose a mesh and its boundary, and a point in it.

use crate::invalid;
use crate::output::Destination;
use crate::report::Report;
use hierax::fem::{Boundary, Mesh, Space};
use hierax::{Context, Result};
use std::path::{Path, PathBuf};

/// Its three sources of a mesh form the group "shape", which a command may require.
#[derive(clap::Args)]
pub struct Domain {
    /// The unit square with N×N interior nodes
    #[arg(long, value_name = "N", group = "shape")]
    square: Option<usize>,
    /// The unit cube with N×N×N interior nodes
    #[arg(long, value_name = "N", group = "shape")]
    cube: Option<usize>,
    /// A Gmsh mesh
    #[arg(long, value_name = "FILE", group = "shape")]
    mesh: Option<PathBuf>,
    /// Join the sides that its section $Periodic pairs
    #[arg(long, requires = "mesh", conflicts_with_all = ["square", "cube"])]
    periodic: bool,
    /// Where the solution is zero: the whole boundary, nowhere, or physical groups [default: all]
    #[arg(long, value_name = "all|none|GROUP,…")]
    dirichlet: Option<String>,
}

const DEFAULT_SQUARE: usize = 128;

pub fn read_mesh(context: &Context, path: &Path) -> Result<Mesh> {
    let mesh = hierax::io::read_mesh(context, path)?;
    if mesh.is_reduced() {
        crate::report::notify(format_args!(
            "{} has cells of higher order; only their corners are used",
            path.display()
        ));
    }
    Ok(mesh)
}

impl Domain {
    pub fn space(&self, context: &Context, out: Option<&Destination>) -> Result<Space> {
        let mesh = match (&self.mesh, self.cube) {
            (Some(path), _) => read_mesh(context, path),
            (_, Some(n)) => Mesh::cube(context, n),
            _ => Mesh::square(context, self.square.unwrap_or(DEFAULT_SQUARE)),
        }?;
        let mesh = if self.periodic { mesh.periodic()? } else { mesh };
        let names: Vec<&str> = self.dirichlet.as_deref().unwrap_or("all").split(',').collect();
        let boundary = match names[..] {
            ["all"] => Boundary::Dirichlet,
            ["none"] => Boundary::Natural,
            _ => Boundary::Groups(&names),
        };
        let space = Space::new(&mesh, boundary)?;
        out.map_or(Ok(()), |out| out.check_domain(&space)).map(|()| space)
    }
}

#[derive(clap::Args)]
pub struct Probe {
    /// Report the solution at this point
    #[arg(long, value_name = "X,Y[,Z]", value_delimiter = ',', allow_hyphen_values = true, action = clap::ArgAction::Set)]
    probe: Option<Vec<f64>>,
}

impl Probe {
    pub fn is_given(&self) -> bool {
        self.probe.is_some()
    }

    /// Finds a point outside the mesh before the long work, not after it.
    pub fn check(&self, space: &Space) -> Result<()> {
        self.value(space, &vec![0.0; space.size()]).map(drop)
    }

    /// Reports a field's norm, and its value at the probe.
    pub fn describe(&self, space: &Space, field: &[f64], report: &mut Report) -> Result<()> {
        report.add("l2_norm", space.l2_norm(field)?);
        report.add("probe", self.value(space, field)?);
        Ok(())
    }

    pub fn value(&self, space: &Space, field: &[f64]) -> Result<Option<f64>> {
        let value = self.probe.as_deref().map(|point| match point {
            [_, _, 0.0] if space.mesh().dim() == 2 => space.evaluate(field, &point[..2]),
            _ => space.evaluate(field, point),
        });
        value.transpose().map_err(|error| match error.kind() {
            hierax::ErrorKind::InvalidInput => invalid(format_args!("--probe: {error}")),
            _ => error,
        })
    }
}
