//! From flags and formulas to a grid and functions on it.

use super::arguments::{Shared, Time};
use crate::arguments::step_count;
use crate::formula::Formula;
use crate::invalid;
use hierax::fem::{Boundary, Mesh, Space};
use hierax::pgd::{self, Ends, Grid, Options, Separated, Source, SourceOptions};
use hierax::{Context, Error, ErrorKind, Result};

/// The axes of space.
pub(super) struct Domain {
    pub grid: Grid,
    /// The number of coordinates.
    pub dim: usize,
    /// Those of each axis, unless the only axis is a mesh.
    pub nodes: Vec<f64>,
    pub mesh: Option<Mesh>,
    options: Options,
}

/// The axes on which a formula lives.
#[derive(Clone, Copy)]
pub(super) enum When<'a> {
    /// Those of space; there is no `t`.
    Never,
    /// Those of space, with this value for `t`.
    At(f64),
    /// Those of this grid, whose last one is time.
    Always(&'a Grid),
}

/// The two flags that can give a function, each with its text.
pub(super) type Flags<'a> = [(&'static str, Option<&'a str>); 2];

impl Domain {
    pub fn new(context: &Context, shared: &Shared) -> Result<Self> {
        let (mut grid, options) = (Grid::new(context)?, shared.options());
        options.check().map_err(|cause| invalid(format_args!("--tol or --max-terms: {cause}")))?;
        if let Some(path) = &shared.mesh {
            let mesh = crate::domain::read_mesh(context, path)?;
            grid.add_mesh(&Space::new(&mesh, Boundary::Dirichlet)?)?;
            return Ok(Self {
                grid,
                dim: mesh.dim(),
                nodes: Vec::new(),
                mesh: Some(mesh),
                options,
            });
        }
        if !(shared.grading > 0.0 && shared.grading.is_finite()) {
            return Err(invalid("--grading must be positive"));
        }
        let ((lower, upper), dim) = (shared.interval, shared.dim as usize);
        let share = |node| (f64::from(node) / f64::from(shared.cells)).powf(shared.grading);
        let nodes: Vec<_> =
            (0..=shared.cells).map(|node| lower + (upper - lower) * share(node)).collect();
        grid.add_interval(dim, &nodes, Ends::Fixed)?;
        Ok(Self { grid, dim, nodes, mesh: None, options })
    }

    pub fn with_time(&self, time: &Time) -> Result<Grid> {
        let steps = time.dt.map_or(20.0, |dt| step_count(time.until, dt));
        if !(time.until > 0.0 && time.until.is_finite() && (1.0..=1e7).contains(&steps)) {
            return Err(invalid("--until and --dt must be positive, and give at most 1e7 steps"));
        }
        let mut grid = self.grid.clone();
        grid.add_uniform(1, steps as usize, 0.0, time.until, Ends::Free)?;
        Ok(grid)
    }

    fn product(&self, flag: &'static str, text: &str) -> Result<Separated> {
        let factor = Formula::parse(flag, text, &["x"])?;
        Separated::project(&self.grid, 1, |_, _, point| {
            point.iter().map(|&x| factor.value(&[x])).product()
        })
    }

    fn black_box(&self, flag: &'static str, text: &str, when: When) -> Result<Source> {
        let numbered: Vec<_> = (1..=self.dim).map(|axis| format!("x{axis}")).collect();
        let letters = if self.dim <= 3 { &["x", "y", "z"][..self.dim] } else { &[] };
        let mut names: Vec<_> =
            numbered.iter().map(String::as_str).chain(letters.iter().copied()).collect();
        // A formula that needs no t stays on the axes of space.
        let (formula, when) = match (Formula::parse(flag, text, &names), when) {
            (Err(_), When::At(_) | When::Always(_)) => {
                names.push("t");
                (Formula::parse(flag, text, &names)?, when)
            }
            (formula, _) => (formula?, When::Never),
        };
        let mut values = Vec::new();
        let value = |point: &[f64]| {
            values.clear();
            values.extend_from_slice(&point[..self.dim]);
            values.extend_from_slice(&point[..letters.len()]);
            values.extend(if let When::At(time) = when {
                Some(time)
            } else {
                point.get(self.dim).copied()
            });
            formula.value(&values)
        };
        let mut options = SourceOptions::default();
        options.tolerance = (1e-4 * self.options.tolerance).max(1e-14);
        Source::from_function(
            if let When::Always(grid) = when { grid } else { &self.grid },
            value,
            &options,
        )
    }

    pub fn source(&self, [factor, formula]: Flags, when: When) -> Result<Option<Source>> {
        match (factor, formula) {
            ((flag, Some(text)), _) => Source::new(&self.product(flag, text)?).map(Some),
            (_, (flag, Some(text))) => self.black_box(flag, text, when).map(Some),
            _ => Ok(None),
        }
    }

    /// Boundary or initial data. A formula is separated ten times more accurately than the result.
    pub fn function(&self, [factor, formula]: Flags, when: When) -> Result<Option<Separated>> {
        let (flag, Some(text)) = formula else {
            return factor.1.map(|text| self.product(factor.0, text)).transpose();
        };
        let mut options = Options::default();
        options.tolerance = 0.1 * self.options.tolerance;
        options.max_terms = options.max_terms.max(self.options.max_terms);
        let found = pgd::approximate(&self.black_box(flag, text, when)?, &options)?;
        if !found.converged() {
            let error = found.error_estimate();
            let message = format!("{flag} could only be separated to {error:.1e}; loosen --tol");
            return Err(Error::new(ErrorKind::NoConvergence, message));
        }
        Ok(Some(found.field().clone()))
    }
}
