//! The flags that choose the modes which carry a solution in time.

use crate::accuracy::{Goal, USUAL_MODES, at_most};
use crate::formula::Formula;
use crate::invalid;
use crate::modes::{parse_accuracy, require_confirmed};
use crate::resolution::check_field;
use hierax::adapt::Wanted;
use hierax::eigen::{Modes, ModesOptions};
use hierax::fem::{Solid, Space};
use hierax::sparse::Sparse;
use hierax::{Columns, Result};
use std::path::{Path, PathBuf};

pub const VARIABLES: [&str; 4] = ["x", "y", "z", "t"];
/// The initial data if none are given.
pub const BUMP: &str = "0.1*exp(-100*((x-0.2)^2+(y-0.2)^2))";

const MOST_MODES: usize = 2000;
/// What `--data-tol` starts with, and what a brief wave gets if its lowest mode is rigid.
const FEW_MODES: usize = 24;
/// The cost of a brief solution does not depend on its modes, so it gets the fewest.
const BRIEF_MODES: usize = 1;

#[derive(clap::Args)]
pub struct Basis {
    /// The relative L² error at the end time that will do [default: 1e-3]
    #[arg(long, allow_hyphen_values = true)]
    tol: Option<f64>,
    /// Keep the solution within this many modes [default: the complete solution]
    #[arg(long, value_name = "J")]
    modes: Option<usize>,
    /// The relative error of their eigenvalues that will do, as for `modes`
    #[arg(long, value_name = "EPS", requires = "modes", value_parser = parse_accuracy, allow_hyphen_values = true)]
    accuracy: Option<f64>,
    /// Keep it within the fewest modes, at most 2000, that miss no more than this share of the data
    #[arg(long, value_name = "TOL", conflicts_with = "modes", allow_hyphen_values = true)]
    data_tol: Option<f64>,
    /// Keep it within the modes that `modes --out FILE.hrx` saved for the same domain and material
    #[arg(long, value_name = "FILE")]
    saved_modes: Option<PathBuf>,
}

impl Basis {
    pub fn goal(&self) -> Result<Goal> {
        let is_complete =
            self.modes.is_none() && self.data_tol.is_none() && self.saved_modes.is_none();
        let goal = Goal { tolerance: self.tol, is_complete };
        goal.check().map(|()| goal)
    }

    /// The modes that a mesh is refined for, unless they are the usual ones.
    pub fn wanted(&self) -> Result<Option<Wanted>> {
        if self.data_tol.is_some() || self.saved_modes.is_some() || self.accuracy.is_some() {
            return Err(invalid(
                "--mesh-tol and --mesh-errors go with neither --data-tol nor --saved-modes nor --accuracy; \
                 --modes J tells for how many modes the mesh is to do",
            ));
        }
        Ok(self.modes.map(Wanted::Lowest))
    }

    /// `data` gives the fields to capture, one after the other. A solution `is_brief` if following
    /// the whole spectrum costs no more than the usual modes would.
    pub fn modes(
        &self,
        stiffness: &Sparse,
        mass: &Sparse,
        is_brief: bool,
        data: impl FnOnce() -> Result<Vec<f64>>,
    ) -> Result<Modes> {
        let n = stiffness.size();
        let mut options = ModesOptions::default();
        options.accuracy = self.accuracy.unwrap_or(0.0);
        let count = self.modes.unwrap_or(match self.data_tol {
            Some(_) => n.min(FEW_MODES),
            None if is_brief && n > USUAL_MODES => BRIEF_MODES,
            None => n.min(USUAL_MODES),
        });
        let lowest = |count| Modes::lowest(stiffness, Some(mass), count, &options);
        let mut modes = match (&self.saved_modes, self.modes) {
            (Some(path), Some(count)) => load(path, stiffness, mass)?.extended(count, &options),
            (Some(path), None) => load(path, stiffness, mass),
            (None, Some(count)) => lowest(count),
            (None, None) => at_most(count, stiffness, mass, lowest),
        }?;
        // A complete wave needs a mode that is not rigid.
        for more in [FEW_MODES, USUAL_MODES].into_iter().filter(|_| is_brief) {
            if modes.count() < more && modes.values().iter().all(|&value| value <= 0.0) {
                let extended = |count| modes.extended(count, &options);
                modes = at_most(n.min(more), stiffness, mass, extended)?;
            }
        }
        if let Some(tolerance) = self.data_tol {
            let fields = data()?;
            modes = modes.capturing(
                Columns::new(&fields, n, fields.len() / n, n)?,
                tolerance,
                MOST_MODES,
                &options,
            )?;
        }
        require_confirmed(&modes).map(|()| modes)
    }
}

fn load(path: &Path, stiffness: &Sparse, mass: &Sparse) -> Result<Modes> {
    let modes: Modes = hierax::io::load(stiffness.context(), path)?;
    let (own_stiffness, own_mass) = modes.matrices();
    if modes.size() != mass.size() || !agree(own_stiffness, stiffness)? || !agree(own_mass, mass)? {
        return Err(invalid(format_args!(
            "the modes in {} belong to another domain, boundary or material",
            path.display()
        )));
    }
    Ok(modes)
}

/// Another machine may round differently.
fn agree(a: &Sparse, b: &Sparse) -> Result<bool> {
    let mut sizes = vec![0.0; a.size()];
    a.entries().for_each(|(row, _, value)| sizes[row] += value.abs());
    Ok(Sparse::sum(1.0, a, -1.0, b)?
        .entries()
        .all(|(row, _, value)| value.abs() <= 1e-11 * sizes[row]))
}

/// The projection of initial data, which are zero if absent. Only the user's own are checked.
pub fn initial_field(space: &Space, formula: Option<Formula>, is_given: bool) -> Result<Vec<f64>> {
    let mut field = vec![0.0; space.size()];
    formula.map_or(Ok(()), |formula| {
        space.project(|[x, y, z]| formula.value(&[x, y, z, 0.0]), &mut field)?;
        if is_given { check_field(space, &formula) } else { Ok(()) }
    })?;
    Ok(field)
}

/// The field of a solid that has, at the nodes, the values of a list of formulas.
pub fn initial_displacement(solid: &Solid, flag: &'static str, list: &str) -> Result<Vec<f64>> {
    let mut depth = 0;
    let is_separator = |letter| {
        depth += i32::from(letter == '(') - i32::from(letter == ')');
        letter == ',' && depth == 0
    };
    let formulas = list.split(is_separator).map(|text| Formula::parse(flag, text, &VARIABLES));
    let formulas: Vec<Formula> = formulas.collect::<Result<_>>()?;
    let dim = solid.mesh().dim();
    if formulas.len() != dim {
        return Err(invalid(format_args!(
            "{flag}: this solid needs {dim} formulas with commas between them, but got {}",
            formulas.len()
        )));
    }
    let mut field = vec![0.0; solid.size()];
    for (point, unknowns) in solid.mesh().nodes().zip(solid.unknowns()) {
        let mut place = [0.0; VARIABLES.len()];
        place[..dim].copy_from_slice(point);
        for (formula, unknown) in formulas.iter().zip(unknowns) {
            if let Some(row) = unknown {
                field[row] = formula.value(&place)?;
            }
        }
    }
    Ok(field)
}
