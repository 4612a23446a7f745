//! The flags for a coefficient, a density and elastic constants that vary in space.

use crate::formula::Formula;
use crate::invalid;
use crate::resolution::{check_coefficient, check_field};
use hierax::Result;
use hierax::fem::{self, Mesh, Plane, Space};
use hierax::sparse::Sparse;

const SPACE: [&str; 3] = ["x", "y", "z"];

#[derive(clap::Args)]
#[group(skip)]
pub struct Coefficient {
    /// Replace Δu by ∇·(a∇u), with a formula a in x, y and z, or values such as steel=200,7=0.5
    #[arg(long, value_name = "EXPR|GROUP=VALUE,…", allow_hyphen_values = true)]
    coefficient: Option<String>,
}

/// A coefficient or a density of a scalar problem.
pub enum Term {
    One,
    /// Cells in none of the groups have one.
    ByCell(Vec<f64>),
    Coefficient(Formula),
    Density(Formula),
}

impl Term {
    fn parse(
        flag: &'static str,
        text: &Option<String>,
        mesh: &Mesh,
        kind: fn(Formula) -> Self,
    ) -> Result<Self> {
        match text {
            Some(list) if list.contains('=') => {
                fill_groups(flag, list, mesh, 1.0, POSITIVE).map(Self::ByCell)
            }
            _ => Ok(Formula::optional(flag, text, &SPACE)?.map_or(Self::One, kind)),
        }
    }

    pub fn with<T>(&self, work: impl FnOnce(fem::Coefficient) -> T) -> T {
        match self {
            Self::One => work(fem::Coefficient::One),
            Self::ByCell(values) => work(fem::Coefficient::ByCell(values)),
            Self::Coefficient(a) => work(fem::Coefficient::Function(&|point| a.value(&point))),
            Self::Density(formula) => {
                work(fem::Coefficient::Function(&|point| match formula.value(&point)? {
                    value if value > 0.0 => Ok(value),
                    value => Err(invalid(format_args!(
                        "--density must be positive, but is {value} at {point:?}"
                    ))),
                }))
            }
        }
    }

    /// Gives a notice if the mesh does not resolve a formula.
    pub fn check(&self, space: &Space) -> Result<()> {
        match self {
            Self::Coefficient(a) => check_coefficient(space, a),
            Self::Density(formula) => check_field(space, formula),
            _ => Ok(()),
        }
    }
}

/// The words for the values that a flag takes, and their test.
type Range = (&'static str, fn(f64) -> bool);

const POSITIVE: Range = ("positive", |value| value > 0.0 && value.is_finite());
const FINITE: Range = ("finite", f64::is_finite);

/// A value for each cell, from a list of GROUP=VALUE.
fn fill_groups(flag: &str, list: &str, mesh: &Mesh, rest: f64, range: Range) -> Result<Vec<f64>> {
    let (words, is_valid) = range;
    let mut values = vec![rest; mesh.cell_count()];
    for entry in list.split(',') {
        let parsed = entry
            .rsplit_once('=')
            .and_then(|(group, value)| Some((group, value.trim().parse().ok()?)));
        let (group, value) = parsed.filter(|&(_, value)| is_valid(value)).ok_or_else(|| {
            invalid(format_args!(
                "{flag}: expected GROUP=VALUE with a {words} value, but found {entry:?}"
            ))
        })?;
        mesh.fill_group(group, value, &mut values)
            .map_err(|cause| invalid(format_args!("{flag}: {cause}")))?;
    }
    Ok(values)
}

impl Coefficient {
    pub fn term(&self, mesh: &Mesh) -> Result<Term> {
        Term::parse("--coefficient", &self.coefficient, mesh, Term::Coefficient)
    }

    pub fn stiffness(&self, space: &Space) -> Result<Sparse> {
        let term = self.term(space.mesh())?;
        let stiffness = term.with(|a| a.stiffness(space))?;
        term.check(space).map(|()| stiffness)
    }
}

#[derive(clap::Args)]
pub struct Material {
    #[command(flatten)]
    coefficient: Coefficient,
    /// Multiply the time derivative, or the eigenvalue, by a density, given like --coefficient;
    /// that of a solid is given like --young
    #[arg(long, value_name = "EXPR|GROUP=VALUE,…", allow_hyphen_values = true)]
    density: Option<String>,
}

impl Material {
    pub fn stiffness(&self, space: &Space) -> Result<Sparse> {
        self.coefficient.stiffness(space)
    }

    fn density(&self, mesh: &Mesh) -> Result<Term> {
        Term::parse("--density", &self.density, mesh, Term::Density)
    }

    /// The coefficient and the density.
    pub fn terms(&self, mesh: &Mesh) -> Result<[Term; 2]> {
        Ok([self.coefficient.term(mesh)?, self.density(mesh)?])
    }

    pub fn mass(&self, space: &Space) -> Result<Sparse> {
        let term = self.density(space.mesh())?;
        let mass = term.with(|density| density.mass(space))?;
        term.check(space).map(|()| mass)
    }

    pub fn has_density(&self) -> bool {
        self.density.is_some()
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum PlaneKind {
    Stress,
    Strain,
}

/// The flags that make a domain a solid.
#[derive(clap::Args)]
#[group(skip)]
pub struct Elasticity {
    /// Make the domain an elastic solid with this Young's modulus: a number, or values such as
    /// steel=210e9,7=70e9
    #[arg(long, value_name = "E|GROUP=E,…", allow_hyphen_values = true)]
    young: Option<String>,
    /// Its Poisson's ratio, given like --young
    #[arg(long, value_name = "NU|GROUP=NU,…", allow_hyphen_values = true)]
    poisson: Option<String>,
    /// Whether a plane solid is in plane stress or in plane strain [default: stress]
    #[arg(long, value_name = "stress|strain", hide_possible_values = true)]
    plane: Option<PlaneKind>,
}

impl Elasticity {
    pub fn is_given(&self) -> bool {
        self.young.is_some() || self.poisson.is_some() || self.plane.is_some()
    }

    pub fn with_material<T>(
        &self,
        mesh: &Mesh,
        material: &Material,
        work: impl FnOnce(fem::Material, Plane) -> Result<T>,
    ) -> Result<T> {
        if material.coefficient.coefficient.is_some() {
            return Err(invalid("--coefficient is for scalar problems; a solid has --young"));
        }
        let plane = match self.plane {
            Some(_) if mesh.dim() == 3 => return Err(invalid("--plane needs a plane mesh")),
            Some(PlaneKind::Strain) => Plane::Strain,
            _ => Plane::Stress,
        };
        let material = fem::Material {
            young: &constant("--young", &self.young, mesh, POSITIVE)?,
            poisson: &constant("--poisson", &self.poisson, mesh, FINITE)?,
            density: &constant("--density", &material.density, mesh, POSITIVE)?,
        };
        work(material, plane)
    }
}

/// One value, or one for each cell. The solid refuses the NaN of a cell that no group has covered.
fn constant(flag: &str, text: &Option<String>, mesh: &Mesh, range: Range) -> Result<Vec<f64>> {
    let Some(text) = text else {
        return Err(invalid(format_args!(
            "a solid needs --young, --poisson and --density, but {flag} is missing"
        )));
    };
    if text.contains('=') {
        return fill_groups(flag, text, mesh, f64::NAN, range);
    }
    let (words, is_valid) = range;
    match text.trim().parse() {
        Ok(value) if is_valid(value) => Ok(vec![value]),
        _ => Err(invalid(format_args!(
            "{flag}: expected a {words} number or GROUP=VALUE,…, but found {text:?}"
        ))),
    }
}
