//! The flags for a coefficient and a density that vary in space.

use crate::formula::Formula;
use crate::invalid;
use hierax::Result;
use hierax::fem::Space;
use hierax::sparse::Sparse;

const SPACE: [&str; 3] = ["x", "y", "z"];

#[derive(clap::Args)]
#[group(skip)]
pub struct Coefficient {
    /// Replace Δu by ∇·(a∇u), with this formula a in x, y and z
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    coefficient: Option<String>,
}

impl Coefficient {
    pub fn stiffness(&self, space: &Space) -> Result<Sparse> {
        match Formula::optional("--coefficient", &self.coefficient, &SPACE)? {
            Some(a) => space.weighted_stiffness(|point| a.value(&point)),
            None => space.stiffness(),
        }
    }
}

#[derive(clap::Args)]
pub struct Material {
    #[command(flatten)]
    coefficient: Coefficient,
    /// Multiply the time derivative, or the eigenvalue, by this formula in x, y and z
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    density: Option<String>,
}

impl Material {
    pub fn stiffness(&self, space: &Space) -> Result<Sparse> {
        self.coefficient.stiffness(space)
    }

    pub fn mass(&self, space: &Space) -> Result<Sparse> {
        if self.density.is_some() { space.weighted_mass(self.density()?) } else { space.mass() }
    }

    /// The density at a point.
    pub fn density(&self) -> Result<impl Fn([f64; 3]) -> Result<f64>> {
        let formula = Formula::optional("--density", &self.density, &SPACE)?;
        Ok(move |point: [f64; 3]| {
            match formula.as_ref().map_or(Ok(1.0), |formula| formula.value(&point))? {
                value if value > 0.0 => Ok(value),
                value => Err(invalid(format_args!(
                    "--density must be positive, but is {value} at {point:?}"
                ))),
            }
        })
    }
}
