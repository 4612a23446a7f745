//! `hierax solve`.

use crate::output::Destination;
use crate::report::Report;
use hierax::factor::{Factor, FactorOptions};
use hierax::io::{read_array, read_matrix};
use hierax::{Columns, ColumnsMut, Context, Result};
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// A symmetric matrix in Matrix Market format
    #[arg(long, value_name = "FILE")]
    matrix: PathBuf,
    /// Right-hand sides as the columns of a Matrix Market array [default: all ones]
    #[arg(long, value_name = "FILE")]
    rhs: Option<PathBuf>,
    /// The truncation tolerance of the factor; refinement restores full accuracy
    #[arg(long, default_value = "0", allow_hyphen_values = true)]
    tol: f64,
}

pub fn run(context: &Context, arguments: &Arguments, out: Option<&Destination>) -> Result<Report> {
    let matrix = read_matrix(context, &arguments.matrix)?;
    let given = arguments.rhs.as_ref().map(|path| read_array(context, path)).transpose()?;
    let (n, ones) = (matrix.size(), vec![1.0; matrix.size()]);
    if let Some(rows) = given.as_ref().map(|array| array.rows()).filter(|&rows| rows != n) {
        return Err(crate::invalid(format_args!(
            "the right-hand side has {rows} rows, but the matrix has {n}"
        )));
    }
    let b = given.as_ref().map_or(&ones[..], |array| array.values());
    let mut options = FactorOptions::default();
    options.tolerance = arguments.tol;
    let factor = Factor::new(&matrix, &options)?;
    let (mut x, count) = (vec![0.0; b.len()], b.len() / n);
    let solved =
        factor.solve(Columns::new(b, n, count, n)?, ColumnsMut::new(&mut x, n, count, n)?)?;

    let (mut report, signs) = (Report::default(), factor.inertia());
    report.add("unknowns", n);
    report.add("residual", solved.residual);
    report.add("refinements", solved.refinements);
    report.add("tolerance", factor.tolerance());
    report.add("factor_bytes", factor.bytes());
    report.add("log_det", factor.log_abs_determinant());
    report.add(
        "inertia",
        json!({"positive": signs.positive, "negative": signs.negative, "zero": signs.zero}),
    );
    out.map_or(Ok(()), |out| out.write_vectors(n, &x))?;
    Ok(report)
}
