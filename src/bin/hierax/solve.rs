//! `hierax solve`.

use crate::covariance;
use crate::kriging::{self, Regression};
use crate::output::Destination;
use crate::pencil::Pencil;
use crate::report::Report;
use hierax::factor::{Factor, FactorOptions, Inertia};
use hierax::io::{Array, read_array, read_matrix, read_point_columns};
use hierax::kernel::{Family, Kernel, Model, Sites};
use hierax::{Columns, ColumnsMut, Context, Result};
use serde_json::json;
use std::path::{Path, PathBuf};

/// A factor that needs so many refinements errs by about 1e-4 or more in some eigenvalue.
const COARSE_FROM: usize = 3;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("input").required(true).args(["matrix", "points"]))]
pub struct Arguments {
    /// A symmetric matrix, as FILE or FILE:NAME
    #[arg(long, value_name = "FILE")]
    matrix: Option<PathBuf>,
    /// A table with one point a row, for the covariance matrix of a kernel
    #[arg(long, value_name = "FILE")]
    points: Option<PathBuf>,
    /// The columns of its coordinates, by name or by number from 1 [default: as its header says]
    #[arg(long, value_name = "NAME,…", value_delimiter = ',', conflicts_with = "matrix", action = clap::ArgAction::Set)]
    columns: Vec<String>,
    /// The covariance as a function of the distance r
    #[arg(long, value_name = "NAME", default_value = "exp", conflicts_with = "matrix")]
    kernel: Covariance,
    /// The kernel's length scale, or one for each coordinate, in the order of --columns or else of the file
    #[arg(
        long,
        value_name = "L,…",
        value_delimiter = ',',
        action = clap::ArgAction::Set,
        default_value = "1",
        conflicts_with = "matrix",
        allow_hyphen_values = true
    )]
    length: Vec<f64>,
    /// The variance of the process, by which the kernel is multiplied
    #[arg(
        long,
        value_name = "S",
        default_value = "1",
        conflicts_with = "matrix",
        allow_hyphen_values = true
    )]
    sill: f64,
    /// What is added to the kernel's diagonal
    #[arg(
        long,
        value_name = "S",
        default_value = "0",
        conflicts_with = "matrix",
        allow_hyphen_values = true
    )]
    nugget: f64,
    /// Right-hand sides as the columns of a matrix file, or as loads by node [default: all ones]
    #[arg(long, value_name = "FILE")]
    rhs: Option<PathBuf>,
    #[command(flatten)]
    regression: Regression,
    /// The truncation tolerance of the factor; for a matrix, refinement restores full accuracy
    /// [default: 0 for a matrix, for points 1e-8, or less where the result needs it]. With --values,
    /// the relative error of the results [default: 1e-6 where rounding allows]
    #[arg(long, allow_hyphen_values = true)]
    tol: Option<f64>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Covariance {
    /// exp(−r/L)
    #[value(alias = "exponential")]
    Exp,
    /// exp(−r²/(2L²))
    #[value(alias = "gauss")]
    Gaussian,
    /// (1 + s)·exp(−s) with s = √3·r/L
    Matern32,
    /// (1 + s + s²/3)·exp(−s) with s = √5·r/L
    Matern52,
}

impl Arguments {
    /// With one length for each axis, the kernel's own is 1.
    fn model(&self, dim: usize) -> Result<Model> {
        let mut stretch = [1.0; 3];
        let length = match self.length[..] {
            [length] => length,
            _ if self.length.len() == dim => {
                if let Some(length) =
                    self.length.iter().find(|length| !(**length > 0.0 && length.is_normal()))
                {
                    return Err(crate::invalid(format_args!(
                        "the length must be positive and finite, but is {length}"
                    )));
                }
                stretch[..dim].copy_from_slice(&self.length);
                1.0
            }
            _ => {
                return Err(crate::invalid(format_args!(
                    "--length has {} values, but the points have {dim} coordinates",
                    self.length.len()
                )));
            }
        };
        if !(self.sill > 0.0 && self.sill.is_normal()) {
            return Err(crate::invalid(format_args!(
                "the sill must be positive and finite, but is {}",
                self.sill
            )));
        }
        let family = match self.kernel {
            Covariance::Exp => Family::Exponential { length },
            Covariance::Gaussian => Family::Gaussian { length },
            Covariance::Matern32 => Family::Matern32 { length },
            Covariance::Matern52 => Family::Matern52 { length },
        };
        let mut model =
            Model::new(Kernel::new(family).with_weight(self.sill).with_nugget(self.nugget));
        model.stretch = stretch;
        model.tolerance = self.tol;
        Ok(model)
    }
}

pub fn run(context: &Context, arguments: &Arguments, out: Option<&Destination>) -> Result<Report> {
    if let (Some(path), Some(_)) = (&arguments.points, &arguments.regression.values) {
        let prior = |dim| arguments.model(dim);
        return kriging::run(context, path, &arguments.columns, &arguments.regression, prior, out);
    }
    let mut report = Report::default();
    let matrix = arguments.matrix.as_ref().map(|path| read_matrix(context, path)).transpose()?;
    let system = matrix.map(|stiffness| Pencil { stiffness, mass: None });
    let (n, x) = match (&system, &arguments.points) {
        (Some(system), _) => solve_sparse(system, arguments, &mut report),
        (_, Some(path)) => solve_kernel(context, path, arguments, &mut report),
        _ => Err(crate::invalid("give --matrix or --points")),
    }?;
    let labels = system.as_ref().and_then(Pencil::labels);
    out.map_or(Ok(()), |out| out.labelled(labels).write_vectors(n, &x))?;
    Ok(report)
}

fn solve_sparse(
    system: &Pencil,
    arguments: &Arguments,
    report: &mut Report,
) -> Result<(usize, Vec<f64>)> {
    let matrix = &system.stiffness;
    // Finding this out by factoring can take gigabytes.
    if matrix.entry_count() < matrix.size() {
        let cause =
            format!("the matrix is singular: it has {} rows, and fewer entries", matrix.size());
        return Err(hierax::Error::new(hierax::ErrorKind::Singular, cause));
    }
    let n = matrix.size();
    let given = arguments.rhs.as_ref().map(|path| system.vectors(path, "the right-hand side"));
    let b = right_hand_sides(given.transpose()?, n)?;
    let mut options = FactorOptions::default();
    options.tolerance = arguments.tol.unwrap_or(0.0);
    let factor = Factor::new(matrix, &options)?;
    let (mut x, count) = (vec![0.0; b.len()], b.len() / n);
    let solved =
        factor.solve(Columns::new(&b, n, count, n)?, ColumnsMut::new(&mut x, n, count, n)?)?;

    let work = matrix.context().counters();
    // Truncation alone leaves the pivots exact.
    if work.single_factorisations == work.factorisations && solved.refinements >= COARSE_FROM {
        crate::report::notify(format_args!(
            "log_det is that of a rounded factor, which needed {} refinements; for an exact one, \
             give --precision double",
            solved.refinements
        ));
    }
    report.add("unknowns", n);
    report.add("residual", solved.residual);
    report.add("refinements", solved.refinements);
    report.add("tolerance", factor.tolerance());
    crate::modes::add_work(report, matrix.context());
    describe(report, factor.bytes(), factor.log_abs_determinant(), Some(factor.inertia()));
    system.describe(report);
    Ok((n, x))
}

fn solve_kernel(
    context: &Context,
    path: &Path,
    arguments: &Arguments,
    report: &mut Report,
) -> Result<(usize, Vec<f64>)> {
    let columns: Vec<_> = arguments.columns.iter().map(String::as_str).collect();
    let points = read_point_columns(context, path, &columns)?;
    let n = points.size();
    let given = arguments.rhs.as_ref().map(|path| read_array(context, path));
    let b = right_hand_sides(given.transpose()?, n)?;
    let model = arguments.model(points.dim())?;
    let stretches = model.stretch[..points.dim()].iter().cycle();
    let coordinates: Vec<_> =
        points.coordinates().iter().zip(stretches).map(|(x, by)| x / by).collect();
    let sites = Sites::points(context, points.dim(), &coordinates, None)?;
    let solution = covariance::solve(context, &sites, model.kernel.into(), &b, arguments.tol)?;

    report.add("unknowns", n);
    report.add("dimension", points.dim());
    report.add("residual", solution.residual);
    report.add("tolerance", solution.tolerance);
    report.add("diagonal_shift", solution.shift);
    describe(report, solution.factor_bytes, solution.log_det, solution.inertia);
    report.add("log_det_error", solution.log_det_error);
    report.failure = solution.judge(arguments.tol).err();
    Ok((n, solution.x))
}

fn right_hand_sides(given: Option<Array>, n: usize) -> Result<Vec<f64>> {
    let Some(given) = given else { return Ok(vec![1.0; n]) };
    match given.rows() {
        rows if rows == n => {
            crate::memory::check_room(
                2 * given.values().len(),
                "the right-hand sides and solutions",
            )?;
            Ok(given.values().to_vec())
        }
        rows => Err(crate::invalid(format_args!(
            "the right-hand side has {rows} rows, but the matrix has {n}"
        ))),
    }
}

fn describe(report: &mut Report, bytes: usize, log_det: f64, inertia: Option<Inertia>) {
    report.add("factor_bytes", bytes);
    report.add("log_det", log_det);
    report.add("inertia", inertia.map(|signs| json!({"positive": signs.positive, "negative": signs.negative, "zero": signs.zero})));
}
