//! The flags that ask for the mesh's error, or for a mesh that meets a tolerance.

use crate::domain::Domain;
use crate::invalid;
use crate::material::{Elasticity, Material};
use crate::output::Destination;
use crate::report::Report;
use hierax::adapt::{AdaptOptions, Adapted, Problem, Wanted};
use hierax::{Context, Error, ErrorKind, Result};

#[derive(clap::Args)]
#[group(skip)]
pub struct Refinement {
    /// Refine the mesh until the estimate of its relative error is below this: that of each
    /// eigenvalue, or for poisson that in the energy norm
    #[arg(long, value_name = "EPS", allow_hyphen_values = true)]
    mesh_tol: Option<f64>,
    /// Estimate the mesh's error, and leave the mesh as it is
    #[arg(long)]
    mesh_errors: bool,
}

impl Refinement {
    /// None unless one of the flags is given.
    pub fn options(&self) -> Result<Option<AdaptOptions>> {
        match self.mesh_tol {
            Some(tolerance) if tolerance > 0.0 && tolerance.is_finite() => {
                Ok(Some(AdaptOptions::to(tolerance)))
            }
            Some(tolerance) => Err(invalid(format_args!(
                "--mesh-tol must be positive and finite, but is {tolerance}"
            ))),
            None => Ok(self.mesh_errors.then(AdaptOptions::default)),
        }
    }

    /// Adds the estimate, and the failure if it misses the tolerance.
    pub fn describe(&self, adapted: &Adapted, report: &mut Report) {
        report.add("mesh_errors", adapted.mesh_errors());
        report.add("relative_mesh_error", adapted.relative_error());
        report.add("cells", adapted.mesh().cell_count());
        report.add("refinements", adapted.refinements());
        if let Some(tolerance) = self.mesh_tol.filter(|_| !adapted.is_within_tolerance()) {
            let message = format_args!("the mesh does not meet --mesh-tol {tolerance:e}");
            report.failure.get_or_insert(Error::new(ErrorKind::NoConvergence, message));
        }
    }
}

/// The flags that make an eigenproblem on a mesh.
pub struct Eigenproblem<'a> {
    pub domain: &'a Domain,
    pub material: &'a Material,
    /// None for a scalar problem.
    pub elasticity: Option<&'a Elasticity>,
}

impl Eigenproblem<'_> {
    /// Without `wanted` it finds `usual` modes, or all that a mesh has which is not refined.
    pub fn solve(
        &self,
        context: &Context,
        wanted: Option<Wanted>,
        usual: usize,
        options: &AdaptOptions,
        out: Option<&Destination>,
    ) -> Result<Adapted> {
        let Self { domain, material, elasticity } = *self;
        let mesh = &match elasticity {
            Some(_) => domain.solid_mesh(context)?,
            None => domain.scalar_mesh(context, out)?,
        };
        let size = || match elasticity {
            Some(elasticity) => Ok(domain.solid_on(mesh, elasticity, material)?.size()),
            None => domain.space_on(mesh).map(|space| space.size()),
        };
        let wanted = match wanted {
            Some(wanted) => wanted,
            None if options.tolerance.is_finite() => Wanted::Lowest(usual),
            None => Wanted::Lowest(usual.min(size()?)),
        };
        if let Some(elasticity) = elasticity {
            let supports = &domain.supports();
            return elasticity.with_material(mesh, material, |material, plane| {
                Adapted::modes(mesh, Problem::Solid { material, supports, plane }, wanted, options)
            });
        }
        let [coefficient, density] = material.terms(mesh)?;
        let adapted = domain.with_boundary(|boundary| {
            coefficient.with(|coefficient| {
                density.with(|density| {
                    Adapted::modes(
                        mesh,
                        Problem::Scalar { boundary, coefficient, density },
                        wanted,
                        options,
                    )
                })
            })
        })?;
        if let Some(space) = adapted.space() {
            coefficient.check(space)?;
            density.check(space)?;
        }
        Ok(adapted)
    }
}
