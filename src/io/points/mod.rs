//! Tables of points: CSV, or columns of text.

mod columns;
mod doubts;
mod layout;
mod names;
mod table;

use super::text::{Quoted, with_lines};
use crate::arena::{Buffer, gather};
use crate::{Context, Result};
use arrayvec::ArrayVec;
use table::Table;

/// The points of a file.
pub struct PointList {
    dim: usize,
    coordinates: Buffer<f64>,
    columns: ArrayVec<usize, 3>,
    /// Of the coordinates, if the table has a header.
    names: ArrayVec<Buffer<u8>, 3>,
    /// Column by column.
    data: Buffer<f64>,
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

    /// The names of the coordinates, or none without a header.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(|name| core::str::from_utf8(name).unwrap_or_default())
    }

    /// The column of the table that each coordinate comes from, counted from 0.
    pub fn columns(&self) -> &[usize] {
        &self.columns
    }

    /// The columns of data that [`parse_points_with_data`] was asked for.
    pub fn data(&self) -> impl Iterator<Item = &[f64]> {
        self.data.chunks(self.size())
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
    read_points_with_data(context, path, columns, &[])
}

/// Reads points, and further columns of their table. See [`parse_points_with_data`].
#[cfg(feature = "std")]
pub fn read_points_with_data(
    context: &Context,
    path: impl AsRef<std::path::Path>,
    columns: &[&str],
    data: &[&str],
) -> Result<PointList> {
    super::file::read_with(context, path.as_ref(), |context, name, bytes| {
        parse_points_with_data(context, name, bytes, columns, data)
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
    parse_points_with_data(context, name, bytes, columns, &[])
}

/// As [`parse_point_columns`], and keeps the columns `data` too, such as measured values. They are
/// not taken for coordinates, whatever their names.
pub fn parse_points_with_data(
    context: &Context,
    name: &str,
    bytes: &[u8],
    columns: &[&str],
    data: &[&str],
) -> Result<PointList> {
    let arena = context.arena();
    with_lines(context, name, bytes, |lines| {
        // Numbers of data columns say nothing about where the coordinates begin.
        let named =
            data.iter().filter(|name| !columns.is_empty() || name.parse::<usize>().is_err());
        let wanted = Buffer::collect(arena, columns.iter().chain(named).copied())?;
        let table = Table::read(context, lines, &wanted)?;
        let taken =
            gather(arena, data.iter().map(|own| columns::find_one(&table, name, own.trim())))?;
        let choice = match columns {
            [] => columns::infer(&table, &taken)?,
            _ => columns::find(&table, name, columns)?,
        };
        for (column, own) in taken.iter().zip(data) {
            ensure!(
                !choice.columns.contains(column),
                InvalidInput,
                "{name}: the column {} is chosen as a coordinate and as data",
                Quoted(own)
            );
            ensure!(
                taken.iter().filter(|&other| other == column).count() == 1,
                InvalidInput,
                "{name}: the column {} is chosen twice as data",
                Quoted(own)
            );
        }
        let dim = choice.columns.len();
        let all = Buffer::collect(arena, choice.columns.iter().chain(taken.iter()).copied())?;
        let mut coordinates = table.numbers(&all, dim)?;
        let mut data = Buffer::with_capacity(arena, taken.len() * table.rows.len())?;
        for k in dim..all.len() {
            data.extend(coordinates.iter().skip(k).step_by(all.len()).copied())?;
        }
        let mut is_coordinate = (0..all.len()).cycle().map(|k| k < dim);
        coordinates.retain(|_| is_coordinate.next() == Some(true));
        let mut names = ArrayVec::new();
        for name in choice.columns.iter().filter_map(|&at| table.names.get(at)) {
            names.push(Buffer::from_slice(arena, name.as_bytes())?);
        }
        for (line, remark) in &table.remarks {
            context.notify(line.error(remark));
        }
        let thousands = doubts::thousands(&table, &all);
        for assumption in [choice.assumption, thousands].into_iter().flatten() {
            context.notify(format_args!("{name}: {assumption}"));
        }
        Ok(PointList { dim, coordinates, columns: choice.columns, names, data })
    })
}
