//! Tables of points.

use super::arguments::{array, check_capacity, count, put_all, read_file, text};
use super::context::hierax_context;
use super::handle::{self, count_of, create, guard, home, read};
use super::status::{Outcome, hierax_status};
use crate::Context;
use crate::arena::Buffer;
use crate::io::{PointList, parse_point_columns, parse_points};
use core::ffi::c_char;

/// The points of a file.
pub struct hierax_points;
stands_for!(hierax_points, PointList);

/// Reads CSV or columns of text, with one point of one to three coordinates a line. A header
/// tells them from an index, labels and values. A column that may or may not be one is an error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_points_read(
    context: *mut hierax_context,
    path: *const c_char,
    out: *mut *mut hierax_points,
) -> hierax_status {
    create(home(context), out, |context| read_file(context, path, parse_points))
}

/// As hierax_points_read, from the `length` bytes of such a file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_points_parse(
    context: *mut hierax_context,
    bytes: *const u8,
    length: i64,
    out: *mut *mut hierax_points,
) -> hierax_status {
    create(home(context), out, |context| {
        Ok(parse_points(context, "the text", array(bytes, count(length, "length")?, "bytes")?)?)
    })
}

unsafe fn column_names<'a>(context: &Context, columns: *const c_char) -> Outcome<Buffer<&'a str>> {
    Ok(Buffer::collect(context.arena(), text(columns, "columns")?.split_terminator(','))?)
}

/// As hierax_points_read, with the coordinates in these columns: names from the header or numbers
/// from 1, with commas between them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_points_read_columns(
    context: *mut hierax_context,
    path: *const c_char,
    columns: *const c_char,
    out: *mut *mut hierax_points,
) -> hierax_status {
    create(home(context), out, |context| {
        let columns = column_names(context, columns)?;
        read_file(context, path, |context, name, bytes| {
            parse_point_columns(context, name, bytes, &columns)
        })
    })
}

/// As hierax_points_read_columns, from the `length` bytes of such a file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_points_parse_columns(
    context: *mut hierax_context,
    bytes: *const u8,
    length: i64,
    columns: *const c_char,
    out: *mut *mut hierax_points,
) -> hierax_status {
    create(home(context), out, |context| {
        let bytes = array(bytes, count(length, "length")?, "bytes")?;
        Ok(parse_point_columns(context, "the text", bytes, &column_names(context, columns)?)?)
    })
}

/// The number of points.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_points_size(points: *const hierax_points) -> i64 {
    count_of(points, PointList::size)
}

/// The number of coordinates of each point.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_points_dim(points: *const hierax_points) -> i32 {
    count_of(points, PointList::dim) as i32
}

/// Writes all size·dim coordinates, point by point.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_points_coordinates(
    points: *const hierax_points,
    coordinates: *mut f64,
    capacity: i64,
) -> hierax_status {
    guard(home(points), |_| {
        let points = read(points, "points")?;
        let values = points.coordinates();
        check_capacity(capacity, values.len())?;
        put_all(coordinates, values.len(), "coordinates", values.iter().copied())
    })
}

/// Frees points.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_points_free(points: *mut hierax_points) {
    handle::free(points);
}
