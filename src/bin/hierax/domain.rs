//! The flags that choose a mesh and its boundary.

use crate::invalid;
use crate::material::{Elasticity, Material};
use crate::output::Destination;
use hierax::fem::{Boundary, Mesh, Solid, Space};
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
    /// A mesh of Gmsh, or an input deck of Abaqus, CalculiX or Nastran
    #[arg(long, value_name = "FILE", group = "shape")]
    mesh: Option<PathBuf>,
    /// Join the sides that its section $Periodic pairs
    #[arg(long, requires = "mesh", conflicts_with_all = ["square", "cube"])]
    periodic: bool,
    /// Where the solution is zero: the whole boundary, nowhere, or groups; a solid also takes
    /// GROUP:xz for single directions [default: all, and none for a solid]
    #[arg(long, value_name = "all|none|GROUP,…")]
    dirichlet: Option<String>,
    /// The order of the elements [default: 1, and 2 for a solid]
    #[arg(long, value_name = "1|2", value_parser = orders())]
    order: Option<u8>,
}

const DEFAULT_SQUARE: usize = 128;

pub fn orders() -> clap::builder::RangedI64ValueParser<u8> {
    clap::value_parser!(u8).range(1..=2)
}

pub fn read_mesh(context: &Context, path: &Path, order: u8) -> Result<Mesh> {
    let mesh = hierax::io::read_mesh(context, path)?;
    if mesh.is_reduced() && order == 1 {
        crate::report::notify(format_args!(
            "{} has cells of higher order; only their corners are used without --order 2",
            path.display()
        ));
    }
    mesh.with_order(order.into())
}

impl Domain {
    fn mesh(&self, context: &Context, default_order: u8) -> Result<Mesh> {
        let order = self.order.unwrap_or(default_order);
        let mesh = match (&self.mesh, self.cube) {
            (Some(path), _) => read_mesh(context, path, order),
            (_, Some(n)) => Mesh::cube(context, n),
            _ => Mesh::square(context, self.square.unwrap_or(DEFAULT_SQUARE)),
        }?;
        let mesh = mesh.with_order(order.into())?;
        if self.periodic { mesh.periodic() } else { Ok(mesh) }
    }

    pub fn solid_mesh(&self, context: &Context) -> Result<Mesh> {
        if self.periodic {
            return Err(invalid("--periodic: a solid cannot be periodic"));
        }
        self.mesh(context, 2)
    }

    pub fn scalar_mesh(&self, context: &Context, out: Option<&Destination>) -> Result<Mesh> {
        let mesh = self.mesh(context, 1)?;
        out.map_or(Ok(()), |out| out.check_domain(&mesh)).map(|()| mesh)
    }

    pub fn supports(&self) -> Vec<&str> {
        match self.dirichlet.as_deref() {
            None | Some("none") => Vec::new(),
            Some(list) => list.split(',').collect(),
        }
    }

    pub fn with_boundary<T>(&self, work: impl FnOnce(Boundary) -> T) -> T {
        let names: Vec<&str> = self.dirichlet.as_deref().unwrap_or("all").split(',').collect();
        work(match names[..] {
            ["all"] => Boundary::Dirichlet,
            ["none"] => Boundary::Natural,
            _ => Boundary::Groups(&names),
        })
    }

    pub fn solid_on(
        &self,
        mesh: &Mesh,
        elasticity: &Elasticity,
        material: &Material,
    ) -> Result<Solid> {
        elasticity.with_material(mesh, material, |material, plane| {
            Solid::new(mesh, material, &self.supports(), plane)
        })
    }

    pub fn space_on(&self, mesh: &Mesh) -> Result<Space> {
        self.with_boundary(|boundary| Space::new(mesh, boundary))
    }

    pub fn space(&self, context: &Context, out: Option<&Destination>) -> Result<Space> {
        self.space_on(&self.scalar_mesh(context, out)?)
    }
}
