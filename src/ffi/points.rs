//! Tables of points.

use super::arguments::{array, check_capacity, count, put_all, read_file};
use super::context::hierax_context;
use super::handle::{self, Handle, count_of, create, guard, home, read};
use super::status::hierax_status;
use crate::io::{PointList, parse_points};
use core::ffi::c_char;

/// The points of a file.
pub struct hierax_points;

impl Handle for hierax_points {
    type Value = PointList;
}

/// Reads CSV or columns of text, with one point of one to three coordinates a line.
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
