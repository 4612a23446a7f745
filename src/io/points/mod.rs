//! Tables of points: CSV, or columns of text.

mod columns;
mod doubts;
mod layout;
mod names;
mod table;

use super::text::with_lines;
use crate::arena::Buffer;
use crate::{Context, Result};
use table::Table;

/// The points of a file.
pub struct PointList {
    dim: usize,
    coordinates: Buffer<f64>,
}

impl PointList {
    /// The number of coordinates of each point: 1, 2 or 3.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The number of points.
    pub fn size(&self) -> usize {
        self.coordinates.len() / self.dim
    }

    /// All coordinates, point by point.
    pub fn coordinates(&self) -> &[f64] {
        &self.coordinates
    }
}

/// Reads a table of points. See [`parse_points`].
#[cfg(feature = "std")]
pub fn read_points(context: &Context, path: impl AsRef<std::path::Path>) -> Result<PointList> {
    read_point_columns(context, path, &[])
}

/// Reads chosen columns of a table as points. See [`parse_point_columns`].
#[cfg(feature = "std")]
pub fn read_point_columns(
    context: &Context,
    path: impl AsRef<std::path::Path>,
    columns: &[&str],
) -> Result<PointList> {
    super::file::read_with(context, path.as_ref(), |context, name, bytes| {
        parse_point_columns(context, name, bytes, columns)
    })
}

/// Parses one point a line, with one to three coordinates.
///
/// Semicolons, tabs, bars, commas or spaces separate them, in this order of precedence; where commas do
/// not, they may be decimal commas. A title and lines that begin with `#` or `%` are skipped. A header
/// tells the coordinates from an index, labels and values. A column that may or may not be a coordinate
/// is an error, which [`parse_point_columns`] resolves.
pub fn parse_points(context: &Context, name: &str, bytes: &[u8]) -> Result<PointList> {
    parse_point_columns(context, name, bytes, &[])
}

/// As [`parse_points`], with the coordinates in these columns, in this order. Each is a name from the
/// header, or a number from 1. An empty list leaves the choice to the header.
pub fn parse_point_columns(
    context: &Context,
    name: &str,
    bytes: &[u8],
    columns: &[&str],
) -> Result<PointList> {
    with_lines(context, name, bytes, |lines| {
        let table = Table::read(context, lines, columns)?;
        let choice = match columns {
            [] => columns::infer(&table)?,
            _ => columns::find(&table, name, columns)?,
        };
        let coordinates = table.numbers(&choice.columns)?;
        for (line, remark) in &table.remarks {
            context.notify(line.error(remark));
        }
        let thousands = doubts::thousands(&table, &choice.columns);
        for assumption in [choice.assumption, thousands].into_iter().flatten() {
            context.notify(format_args!("{name}: {assumption}"));
        }
        Ok(PointList { dim: choice.columns.len(), coordinates })
    })
}
