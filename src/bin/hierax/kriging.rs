//! `hierax solve --points --values`: the likelihood of measured values, and predictions from them.

use crate::axes::{Axes, is_latitude};
use crate::output::{Destination, Format};
use crate::report::{Report, notify};
use hierax::io::{PointList, read_point_columns, read_points_with_data};
use hierax::kernel::{Model, Process};
use hierax::{Context, Error, ErrorKind, Result};
use serde_json::json;
use std::path::{Path, PathBuf};

/// The summary lists no more predictions than this, if they go to a file too.
const MOST_LISTED: usize = 20;

#[derive(clap::Args)]
pub struct Regression {
    /// The column of --points with measured values, by name or number; gives their log-likelihood
    #[arg(long, value_name = "COLUMN", conflicts_with_all = ["matrix", "rhs"])]
    pub values: Option<String>,
    /// A table of points at which to predict the mean and the variance
    #[arg(long, value_name = "FILE", requires = "values", conflicts_with_all = ["matrix", "rhs"])]
    predict: Option<PathBuf>,
    /// The column of --points with the variance of each value's noise, beside the nugget
    #[arg(long, value_name = "COLUMN", requires = "values", conflicts_with_all = ["matrix", "rhs"])]
    noise: Option<String>,
    /// The constant mean of the process, or `estimate` for ordinary kriging [default: 0]
    #[arg(long, value_name = "M", requires = "values", conflicts_with_all = ["matrix", "rhs"], allow_hyphen_values = true, value_parser = Mean::parse)]
    mean: Option<Mean>,
    /// Takes points as longitudes and latitudes in degrees, and measures along great circles of a
    /// sphere with this radius, such as 6371 for lengths in km
    #[arg(long, value_name = "R", requires = "values", conflicts_with_all = ["matrix", "rhs"], allow_hyphen_values = true)]
    radius: Option<f64>,
}

#[derive(Clone, Copy)]
struct Mean(Option<f64>);

impl Mean {
    fn parse(text: &str) -> std::result::Result<Self, &'static str> {
        match text {
            "estimate" => Ok(Self(None)),
            _ => text
                .parse()
                .map(|mean| Self(Some(mean)))
                .map_err(|_| "give a number, or `estimate`"),
        }
    }
}

/// `prior` gives the model for a number of coordinates.
pub fn run(
    context: &Context,
    path: &Path,
    columns: &[String],
    arguments: &Regression,
    prior: impl Fn(usize) -> Result<Model>,
    out: Option<&Destination>,
) -> Result<Report> {
    let columns: Vec<_> = columns.iter().map(String::as_str).collect();
    let data: Vec<_> =
        arguments.values.iter().chain(&arguments.noise).map(String::as_str).collect();
    let points = read_points_with_data(context, path, &columns, &data)?;
    let mut axes = Axes::of(&points);
    let is_on_sphere = arguments.radius.is_some();
    if is_on_sphere {
        axes.place_on_sphere(path);
    }
    let read = |path: &PathBuf| {
        let table = read_targets(context, path, &points, &columns)?;
        Ok::<_, Error>(Targets::new(&table, &axes, is_on_sphere, path))
    };
    let targets = arguments.predict.as_ref().map(read).transpose()?;
    let mut model = prior(points.dim())?;
    model.radius = arguments.radius;
    model.mean = arguments.mean.map_or(model.mean, |Mean(mean)| mean);
    if !is_on_sphere && points.names().any(is_latitude) {
        notify(
            "longitudes and latitudes are taken as plane coordinates; --radius measures along great circles",
        );
    }
    let mut data = points.data();
    let values = data.next().unwrap_or_default();
    let for_model = |coordinates: &[f64]| {
        let mut coordinates = coordinates.to_vec();
        if is_on_sphere && axes.has_latitude_first() {
            coordinates.chunks_mut(points.dim()).for_each(<[f64]>::reverse);
        }
        coordinates
    };
    let coordinates = for_model(points.coordinates());
    let mut process =
        Process::new(context, points.dim(), &coordinates, values, data.next(), &model)?;

    let mut report = Report::default();
    if let Some(targets) = &targets {
        predict(&mut process, targets, &for_model(&targets.coordinates), &mut report, out)?;
    } else if let Some(out) = out {
        let mut weights = vec![0.0; points.size()];
        process.weights(&mut weights)?;
        out.write_vectors(points.size(), &weights)?;
    }
    describe(&process, model.mean.is_none(), &mut report);
    Ok(report)
}

/// With their coordinates in the order of the points' own.
struct Targets {
    coordinates: Vec<f64>,
    header: String,
}

impl Targets {
    fn new(table: &PointList, of_points: &Axes, is_on_sphere: bool, path: &Path) -> Self {
        let axes = Axes::of(table);
        let partners = of_points.pair_with(&axes);
        of_points.explain(&axes, &partners, path);
        let rows = table.coordinates().chunks(table.dim());
        Self {
            coordinates: rows.flat_map(|row| partners.iter().map(|&at| row[at])).collect(),
            header: of_points.header(&axes, &partners, is_on_sphere),
        }
    }
}

/// Finds as many coordinates as the points have: by their names, by the header, or by `columns`.
fn read_targets(
    context: &Context,
    path: &Path,
    points: &PointList,
    columns: &[&str],
) -> Result<PointList> {
    let names: Vec<_> = points.names().collect();
    let is_name = |name: &&str| !name.is_empty() && name.parse::<f64>().is_err();
    if !names.is_empty() && names.iter().all(is_name) {
        match read_point_columns(context, path, &names) {
            // One of the names is missing.
            Err(error) if error.kind() == ErrorKind::InvalidInput => {}
            targets => return targets,
        }
    }
    let notices = || std::iter::from_fn(|| context.take_notice());
    notices().for_each(notify);
    let found = match read_point_columns(context, path, &[]) {
        Ok(targets) if targets.dim() == points.dim() => return Ok(targets),
        found => found,
    };
    // They speak of columns that are not used.
    notices().for_each(drop);
    match read_point_columns(context, path, columns) {
        Ok(targets) if targets.dim() == points.dim() => Ok(targets),
        _ => Err(crate::invalid(format_args!(
            "--predict: {} has {} coordinates, but the points have {}",
            path.display(),
            found?.dim(),
            points.dim()
        ))),
    }
}

fn predict(
    process: &mut Process,
    targets: &Targets,
    coordinates: &[f64],
    report: &mut Report,
    out: Option<&Destination>,
) -> Result<()> {
    let count = coordinates.len() / process.dim();
    let mut results = vec![0.0; 2 * count];
    let (means, variances) = results.split_at_mut(count);
    let accuracy = process.predict(coordinates, means, Some(variances))?;
    report.add("means", &*means);
    report.add("variances", &*variances);
    report.add("mean_error", accuracy.mean_error);
    report.add("variance_error", accuracy.variance_error);
    if !accuracy.is_accurate {
        report.failure = Some(inaccurate("the predictions miss"));
    }
    let Some(out) = out else { return Ok(()) };
    if count > MOST_LISTED {
        ["means", "variances"].into_iter().for_each(|key| report.omit_from_summary(key));
    }
    if out.format != Format::Csv {
        return out.write_vectors(count, &results);
    }
    let points = targets.coordinates.chunks(process.dim());
    let rows =
        points.zip(0..).map(|(point, at)| [point, &[results[at], results[count + at]]].concat());
    out.write_table(&format!("{},mean,variance", targets.header), rows)
}

fn describe(process: &Process, with_mean: bool, report: &mut Report) {
    let fit = process.fit();
    report.add("unknowns", process.size());
    report.add("dimension", process.dim());
    report.add("residual", fit.residual);
    report.add("tolerance", fit.tolerance);
    report.add("diagonal_shift", fit.shift);
    report.add("factor_bytes", fit.factor_bytes);
    report.add("log_det", fit.log_det);
    report.add("inertia", json!({"positive": process.size(), "negative": 0, "zero": 0}));
    report.add("log_det_error", fit.log_det_error);
    report.add("log_likelihood", fit.log_likelihood);
    report.add("log_likelihood_error", fit.log_likelihood_error);
    if with_mean {
        report.add("estimated_mean", fit.mean);
    }
    if !fit.is_accurate {
        report.failure.get_or_insert_with(|| inaccurate("the log-likelihood misses"));
    }
}

fn inaccurate(what: &str) -> Error {
    let cause = format_args!("{what} the tolerance: the matrix is ill-conditioned; raise --nugget");
    Error::new(ErrorKind::NoConvergence, cause)
}
