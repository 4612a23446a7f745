//! The flags for a coefficient and a density that vary in space.

use crate::formula::Formula;
use crate::invalid;
use crate::resolution::{check_coefficient, check_field};
use hierax::Result;
use hierax::fem::Space;
use hierax::sparse::Sparse;

const SPACE: [&str; 3] = ["x", "y", "z"];

#[derive(clap::Args)]
#[group(skip)]
pub struct Coefficient {
    /// Replace Δu by ∇·(a∇u), with a formula a in x, y and z, or values such as steel=200,7=0.5
    #[arg(long, value_name = "EXPR|GROUP=VALUE,…", allow_hyphen_values = true)]
    coefficient: Option<String>,
}

/// A value for each cell, if the text is a list of groups. Cells in none of them get one.
fn by_cell(flag: &str, text: &Option<String>, space: &Space) -> Result<Option<Vec<f64>>> {
    let Some(list) = text.as_deref().filter(|text| text.contains('=')) else { return Ok(None) };
    let mut values = vec![1.0; space.mesh().cell_count()];
    for entry in list.split(',') {
        let parsed = entry
            .rsplit_once('=')
            .and_then(|(group, value)| Some((group, value.trim().parse().ok()?)));
        let (group, value) = parsed
            .filter(|&(_, value): &(_, f64)| value > 0.0 && value.is_finite())
            .ok_or_else(|| {
                invalid(format_args!(
                    "{flag}: expected GROUP=VALUE with a positive value, but found {entry:?}"
                ))
            })?;
        space
            .mesh()
            .fill_group(group, value, &mut values)
            .map_err(|cause| invalid(format_args!("{flag}: {cause}")))?;
    }
    Ok(Some(values))
}

impl Coefficient {
    pub fn stiffness(&self, space: &Space) -> Result<Sparse> {
        if let Some(values) = by_cell("--coefficient", &self.coefficient, space)? {
            return space.stiffness_by_cell(&values);
        }
        match Formula::optional("--coefficient", &self.coefficient, &SPACE)? {
            Some(a) => {
                let stiffness = space.weighted_stiffness(|point| a.value(&point))?;
                check_coefficient(space, &a).map(|()| stiffness)
            }
            None => space.stiffness(),
        }
    }
}

#[derive(clap::Args)]
pub struct Material {
    #[command(flatten)]
    coefficient: Coefficient,
    /// Multiply the time derivative, or the eigenvalue, by a density, given like --coefficient
    #[arg(long, value_name = "EXPR|GROUP=VALUE,…", allow_hyphen_values = true)]
    density: Option<String>,
}

impl Material {
    pub fn stiffness(&self, space: &Space) -> Result<Sparse> {
        self.coefficient.stiffness(space)
    }

    pub fn mass(&self, space: &Space) -> Result<Sparse> {
        if let Some(values) = by_cell("--density", &self.density, space)? {
            return space.mass_by_cell(&values);
        }
        let Some(formula) = Formula::optional("--density", &self.density, &SPACE)? else {
            return space.mass();
        };
        let mass = space.weighted_mass(|point| match formula.value(&point)? {
            value if value > 0.0 => Ok(value),
            value => Err(invalid(format_args!(
                "--density must be positive, but is {value} at {point:?}"
            ))),
        })?;
        check_field(space, &formula).map(|()| mass)
    }

    pub fn has_density(&self) -> bool {
        self.density.is_some()
    }
}
