//! The flags that choose a mesh and its boundary.

use crate::output::Destination;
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
