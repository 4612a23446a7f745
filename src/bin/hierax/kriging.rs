//! `hierax solve --points --values`: the likelihood of measured values, and predictions from them.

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
    let targets =
        arguments.predict.as_ref().map(|path| read_targets(context, path, &points, &columns));
    let targets = targets.transpose()?;
    let mut model = prior(points.dim())?;
    model.radius = arguments.radius;
    model.mean = arguments.mean.map_or(model.mean, |Mean(mean)| mean);
    if model.radius.is_none() && points.names().any(is_latitude) {
        notify(
            "longitudes and latitudes are taken as plane coordinates; --radius measures along great circles",
        );
    }
    let mut data = points.data();
    let values = data.next().unwrap_or_default();
    let coordinates = longitude_first(&points, &points, &model);
    let mut process =
        Process::new(context, points.dim(), &coordinates, values, data.next(), &model)?;

    let mut report = Report::default();
    if let Some(targets) = &targets {
        let named = if targets.names().next().is_some() { targets } else { &points };
        let coordinates = longitude_first(targets, named, &model);
        predict(&mut process, (targets, &coordinates), &mut report, out)?;
    } else if let Some(out) = out {
        let mut weights = vec![0.0; points.size()];
        process.weights(&mut weights)?;
        out.write_vectors(points.size(), &weights)?;
    }
    describe(&process, model.mean.is_none(), &mut report);
    Ok(report)
}

/// The targets' coordinates are matched with those of the points by name, where both have names.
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
    let targets = match read_point_columns(context, path, &[]) {
        Ok(targets) if targets.dim() == points.dim() => targets,
        found => match read_point_columns(context, path, columns) {
            Ok(targets) if targets.dim() == points.dim() => targets,
            _ => {
                return Err(crate::invalid(format_args!(
                    "--predict: {} has {} coordinates, but the points have {}",
                    path.display(),
                    found?.dim(),
                    points.dim()
                )));
            }
        },
    };
    let own: Vec<_> = targets.names().collect();
    if !own.is_empty() && !names.is_empty() {
        notify(format_args!(
            "{}: {} are taken for {}",
            path.display(),
            own.join(", "),
            names.join(", ")
        ));
    }
    Ok(targets)
}

fn is_latitude(name: &str) -> bool {
    let word = name.split(|letter: char| !letter.is_alphabetic()).next().unwrap_or(name);
    ["lat", "latitude"].iter().any(|known| word.eq_ignore_ascii_case(known))
}

/// The coordinates as the model wants them, if their columns are called as those of `named`.
fn longitude_first(points: &PointList, named: &PointList, model: &Model) -> Vec<f64> {
    let mut coordinates = points.coordinates().to_vec();
    let points_north = |name: &str| is_latitude(name) || name.eq_ignore_ascii_case("y");
    if model.radius.is_some() && named.names().next().is_some_and(points_north) {
        coordinates.chunks_mut(points.dim()).for_each(<[f64]>::reverse);
    }
    coordinates
}

fn predict(
    process: &mut Process,
    (targets, coordinates): (&PointList, &[f64]),
    report: &mut Report,
    out: Option<&Destination>,
) -> Result<()> {
    let count = targets.size();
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
    let mut names: Vec<_> = targets.names().filter(|name| !name.contains([',', '"'])).collect();
    if names.len() < targets.dim() {
        names = ["x", "y", "z"][..targets.dim()].to_vec();
    }
    let points = targets.coordinates().chunks(targets.dim());
    let rows =
        points.zip(0..).map(|(point, at)| [point, &[results[at], results[count + at]]].concat());
    out.write_table(&format!("{},mean,variance", names.join(",")), rows)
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
