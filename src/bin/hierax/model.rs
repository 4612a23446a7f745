//! The body of a motion: a domain, a solid, or the user's own matrices.

use crate::domain::Domain;
use crate::invalid;
use crate::material::{Elasticity, Material};
use crate::output::{Body, Destination};
use crate::pencil::Pencil;
use crate::refinement::Eigenproblem;
use hierax::fem::{Mesh, Solid, Space};
use hierax::sparse::Sparse;
use hierax::{Context, Result};
use std::path::{Path, PathBuf};
use std::rc::Rc;

#[derive(clap::Args)]
pub struct ModelFlags {
    #[command(flatten)]
    domain: Domain,
    /// A symmetric matrix K, in place of a domain
    #[arg(long, value_name = "FILE", group = "shape", conflicts_with_all = ["dirichlet", "periodic", "coefficient", "density", "order"])]
    stiffness: Option<PathBuf>,
    /// Its mass matrix M [default: the identity]
    #[arg(long, value_name = "FILE", requires = "stiffness", conflicts_with_all = ["square", "cube", "mesh"])]
    mass: Option<PathBuf>,
    #[command(flatten)]
    pub material: Material,
}

pub enum Geometry {
    Scalar(Rc<Space>),
    Solid(Box<Solid>),
    /// The matrices came without a mesh.
    Unknown,
}

pub struct Model {
    pub geometry: Geometry,
    pub pencil: Pencil,
    /// That of the pencil, or the identity.
    pub mass: Sparse,
}

impl ModelFlags {
    pub fn has_matrices(&self) -> bool {
        self.stiffness.is_some()
    }

    /// The files of the matrices, each as it is given and without its `:NAME`.
    pub fn matrix_files(&self) -> Vec<PathBuf> {
        let given = self.stiffness.iter().chain(&self.mass);
        let unnamed = |path: &PathBuf| Some(PathBuf::from(path.to_str()?.rsplit_once(':')?.0));
        given.clone().cloned().chain(given.filter_map(unnamed)).collect()
    }

    /// The flags of a solid, if any are given.
    fn elasticity<'a>(&self, flags: Option<&'a Elasticity>) -> Result<Option<&'a Elasticity>> {
        let given = flags.filter(|flags| flags.is_given());
        if given.is_some() && self.has_matrices() {
            return Err(invalid(
                "--young, --poisson and --plane are for a mesh, not for --stiffness",
            ));
        }
        Ok(given)
    }

    /// A command that has no solids gives no `elasticity`.
    pub fn model(
        &self,
        context: &Context,
        elasticity: Option<&Elasticity>,
        out: Option<&Destination>,
    ) -> Result<Model> {
        let mesh = match (self.elasticity(elasticity)?, &self.stiffness) {
            (Some(_), _) => self.domain.solid_mesh(context)?,
            (None, None) => self.domain.scalar_mesh(context, out)?,
            (None, Some(stiffness)) => {
                let pencil = Pencil::read(context, stiffness, self.mass.as_deref())?;
                return Model::new(Geometry::Unknown, pencil);
            }
        };
        self.model_on(&mesh, elasticity)
    }

    pub fn model_on(&self, mesh: &Mesh, elasticity: Option<&Elasticity>) -> Result<Model> {
        if let Some(elasticity) = self.elasticity(elasticity)? {
            let solid = self.domain.solid_on(mesh, elasticity, &self.material)?;
            let pencil = Pencil { stiffness: solid.stiffness()?, mass: Some(solid.mass()?) };
            return Model::new(Geometry::Solid(solid.into()), pencil);
        }
        let space = self.domain.space_on(mesh)?;
        let mass = Some(self.material.mass(&space)?);
        let stiffness = self.material.stiffness(&space)?;
        Model::new(Geometry::Scalar(space.into()), Pencil { stiffness, mass })
    }

    pub fn eigenproblem<'a>(
        &'a self,
        elasticity: Option<&'a Elasticity>,
    ) -> Result<Eigenproblem<'a>> {
        if self.has_matrices() {
            return Err(invalid(
                "--mesh-tol and --mesh-errors are for a mesh, not for --stiffness",
            ));
        }
        Ok(Eigenproblem {
            domain: &self.domain,
            material: &self.material,
            elasticity: self.elasticity(elasticity)?,
        })
    }
}

impl Model {
    fn new(geometry: Geometry, pencil: Pencil) -> Result<Self> {
        let identity = || {
            let size = pencil.stiffness.size();
            let ones: Vec<_> = (0..size).map(|row| (row, row, 1.0)).collect();
            Sparse::from_triplets(pencil.stiffness.context(), size, &ones)
        };
        let mass = pencil.mass.clone().map_or_else(identity, Ok)?;
        Ok(Self { geometry, pencil, mass })
    }

    pub fn size(&self) -> usize {
        self.pencil.stiffness.size()
    }

    pub fn space(&self) -> Option<&Space> {
        match &self.geometry {
            Geometry::Scalar(space) => Some(space),
            _ => None,
        }
    }

    /// What a picture or a file of fields shows.
    pub fn body(&self) -> Option<Body<'_>> {
        match &self.geometry {
            Geometry::Scalar(space) => Some(Body::Scalar(space)),
            Geometry::Solid(solid) => Some(Body::Solid(solid)),
            Geometry::Unknown => None,
        }
    }

    /// The one vector in the file that `flag` names.
    pub fn vector(&self, flag: &str, path: &Path) -> Result<Vec<f64>> {
        let vectors = self.pencil.vectors(path, flag)?;
        match vectors.columns() {
            1 => Ok(vectors.values().to_vec()),
            count => Err(invalid(format_args!(
                "{flag}: {} holds {count} vectors, but must hold one",
                path.display()
            ))),
        }
    }

    pub fn times_mass(&self, field: &[f64]) -> Result<Vec<f64>> {
        let mut product = vec![0.0; field.len()];
        self.mass.apply(field, &mut product[..]).map(|()| product)
    }

    /// The L² norm of a scalar field, and the norm of M for any other.
    pub fn norm(&self, field: &[f64]) -> Result<f64> {
        if let Some(space) = self.space() {
            return space.l2_norm(field);
        }
        // The unit keeps the square in range.
        let unit = field.iter().fold(f64::MIN_POSITIVE, |most, x| x.abs().max(most));
        let scaled: Vec<f64> = field.iter().map(|x| x / unit).collect();
        let square: f64 = self.times_mass(&scaled)?.iter().zip(&scaled).map(|(a, b)| a * b).sum();
        Ok(unit * square.abs().sqrt())
    }
}
