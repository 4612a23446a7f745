//! The matrices of a reduced model as Matrix Market or DMIG, with every digit.

use crate::Result;
use crate::reduce::ReducedModel;
use crate::sparse::{Label, Sparse};
use arrayvec::ArrayString;
use core::fmt::{self, Write as _};
use std::io::{self, Write};

/// Nastran's points end here.
const HIGHEST_POINT: i64 = 99_999_999;
const HIGHEST_COMPONENT: u8 = 6;
const SYMMETRIC: u8 = 6;
const RECTANGULAR: u8 = 9;

/// One matrix of a [`ReducedModel`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReducedMatrix {
    /// The reduced K, which DMIG calls `KAAX`.
    Stiffness,
    /// The reduced M, which DMIG calls `MAAX`.
    Mass,
    /// T with a row for each unknown of the part, which DMIG calls `TRANS`.
    Transformation,
}

/// A format in which matrices are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MatrixFormat {
    /// Matrix Market, with the labels in comments.
    MatrixMarket,
    /// Nastran's DMIG in free fields. Several matrices may follow each other in one file.
    Dmig,
}

/// Writes one matrix of a reduced model to a stream, so that it is read back to the last bit. T is
/// computed while it is written, and is never held as a whole.
pub fn write_reduced(
    model: &ReducedModel,
    matrix: ReducedMatrix,
    format: MatrixFormat,
    stream: &mut dyn Write,
) -> io::Result<()> {
    use {MatrixFormat::*, ReducedMatrix::*};
    let out = &mut Text(stream);
    let outcome = match (matrix, format) {
        (Stiffness, MatrixMarket) => symmetric_market(out, model.stiffness()),
        (Mass, MatrixMarket) => symmetric_market(out, model.mass()),
        (Transformation, MatrixMarket) => transformation_market(out, model),
        (Stiffness, Dmig) => scalar_points(out, model.stiffness())
            .and_then(|()| symmetric_dmig(out, "KAAX", model.stiffness())),
        (Mass, Dmig) => symmetric_dmig(out, "MAAX", model.mass()),
        (Transformation, Dmig) => transformation_dmig(out, "TRANS", model),
    };
    outcome.map_err(io::Error::other)
}

/// A stream whose errors are the library's.
struct Text<'a>(&'a mut dyn Write);

impl Text<'_> {
    fn write_fmt(&mut self, text: fmt::Arguments) -> Result<()> {
        self.0.write_fmt(text).map_err(|cause| error!(Io, "{cause}"))
    }
}

fn label_comments(out: &mut Text, kind: &str, matrix: &Sparse) -> Result<()> {
    for (at, Label { node, component }) in (1..).zip(matrix.labels().unwrap_or_default()) {
        writeln!(out, "% {kind} {at} node {node} component {component}")?;
    }
    Ok(())
}

fn symmetric_market(out: &mut Text, matrix: &Sparse) -> Result<()> {
    let mut lower = matrix.entries().filter(|(i, j, _)| i >= j);
    writeln!(out, "%%MatrixMarket matrix coordinate real symmetric")?;
    label_comments(out, "row", matrix)?;
    writeln!(out, "{0} {0} {1}", matrix.size(), lower.clone().count())?;
    lower.try_for_each(|(i, j, value)| writeln!(out, "{} {} {value:e}", i + 1, j + 1))
}

fn transformation_market(out: &mut Text, model: &ReducedModel) -> Result<()> {
    writeln!(out, "%%MatrixMarket matrix array real general")?;
    label_comments(out, "row", model.full_stiffness())?;
    label_comments(out, "column", model.stiffness())?;
    writeln!(out, "{} {}", model.full_size(), model.size())?;
    model.for_each_column(&mut |_, column| {
        column.iter().try_for_each(|value| writeln!(out, "{value:e}"))
    })
}

/// Nastran must be told of the points that are no grid points.
fn scalar_points(out: &mut Text, matrix: &Sparse) -> Result<()> {
    let labels = (0..matrix.size()).map(|row| matrix.label(row));
    let mut scalars = labels.filter(|label| label.component == 0);
    scalars.try_for_each(|label| writeln!(out, "SPOINT,{}", label.node))
}

fn symmetric_dmig(out: &mut Text, name: &str, matrix: &Sparse) -> Result<()> {
    check_labels(matrix)?;
    writeln!(out, "DMIG,{name},0,{SYMMETRIC},2,0")?;
    for column in 0..matrix.size() {
        let own = matrix.label(column);
        let entries = matrix.row(column).map(|(row, value)| (matrix.label(row), value));
        dmig_column(out, name, own, &mut entries.filter(|&(label, _)| label <= own))?;
    }
    Ok(())
}

/// The columns are numbered. The first lists its zeros too, so that every row occurs.
fn transformation_dmig(out: &mut Text, name: &str, model: &ReducedModel) -> Result<()> {
    let rows = model.full_stiffness();
    check_labels(rows)?;
    for (at, label) in (1..).zip(model.stiffness().labels().unwrap_or_default()) {
        writeln!(out, "$ column {at} node {} component {}", label.node, label.component)?;
    }
    writeln!(out, "DMIG,{name},0,{RECTANGULAR},2,0,,,{}", model.size())?;
    model.for_each_column(&mut |index, column| {
        let stored = column.iter().enumerate().filter(|&(_, &value)| index == 0 || value != 0.0);
        let number = Label { node: index as i64 + 1, component: 0 };
        dmig_column(out, name, number, &mut stored.map(|(row, &value)| (rows.label(row), value)))
    })
}

fn dmig_column(
    out: &mut Text,
    name: &str,
    column: Label,
    entries: &mut dyn Iterator<Item = (Label, f64)>,
) -> Result<()> {
    writeln!(out, "DMIG*,{name},{},{},", column.node, column.component)?;
    for (Label { node, component }, value) in entries {
        writeln!(out, "*,{node},{component},{},", Double(value))?;
    }
    Ok(())
}

fn check_labels(matrix: &Sparse) -> Result<()> {
    let mut labels = (0..matrix.size()).map(|row| matrix.label(row));
    let is_unfit = |label: &Label| label.node == 0 || i32::try_from(label.node).is_err();
    if let Some(label) = labels.clone().find(is_unfit) {
        return Err(error!(InvalidInput, "DMIG cannot name {label}; write Matrix Market"));
    }
    let is_foreign = |label: &Label| {
        !(1..=HIGHEST_POINT).contains(&label.node) || label.component > HIGHEST_COMPONENT
    };
    if let Some(label) = labels.find(is_foreign) {
        matrix.context().notify(format_args!(
            "the DMIG file has labels that Nastran does not allow, such as {label}"
        ));
    }
    Ok(())
}

/// The fewest digits that give the number back, with the point and the exponent that Nastran needs.
struct Double(f64);

impl fmt::Display for Double {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut text = ArrayString::<32>::new();
        write!(text, "{:e}", self.0)?;
        let (digits, exponent) = text.split_once('e').ok_or(fmt::Error)?;
        let point = if digits.contains('.') { "" } else { ".0" };
        let sign = if exponent.starts_with('-') { "" } else { "+" };
        write!(out, "{digits}{point}D{sign}{exponent}")
    }
}
