//! Checked conversion of C arguments.

use super::status::{Outcome, Report};
use crate::arena::Buffer;
use crate::{Columns, ColumnsMut, Context, Result, Scalar};
use core::ffi::c_char;

pub(super) fn count(value: impl Into<i64>, name: &str) -> Result<usize> {
    let value = value.into();
    usize::try_from(value)
        .map_err(|_| error!(InvalidInput, "`{name}` must not be negative, but is {value}"))
}

/// The number of rows, points or cells, which is checked before any array is read.
pub(super) fn size(value: i64, name: &str) -> Result<usize> {
    let size = count(value, name)?;
    crate::sparse::check_size(format_args!("`{name}`"), size)?;
    Ok(size)
}

pub(super) fn index_base(base: i32) -> Result<usize> {
    ensure!(base == 0 || base == 1, InvalidInput, "`index_base` must be 0 or 1, but is {base}");
    Ok(base as usize)
}

/// One of `count` things, counted from zero.
pub(super) fn index(value: i64, name: &str, base: i32, count: usize) -> Result<usize> {
    let found = crate::sparse::Index::within(value, index_base(base)?, count);
    found.ok_or_else(|| {
        error!(InvalidInput, "`{name}` is {value}, out of range for {count} from {base}")
    })
}

/// What a constant stands for.
pub(super) fn choice<I: Copy + PartialEq + core::fmt::Display, T: Copy>(
    value: I,
    name: &str,
    choices: &[(I, T)],
) -> Result<T> {
    let found = choices.iter().find(|choice| choice.0 == value).map(|choice| choice.1);
    found.ok_or_else(|| error!(InvalidInput, "`{name}` is {value}, which is none of its constants"))
}

/// What a constant of the `family` stands for.
pub(super) fn member<T: Copy>(
    value: i64,
    name: &str,
    family: &str,
    choices: &[(i32, T)],
) -> Result<T> {
    let found = choices.iter().find(|choice| value == choice.0.into()).map(|choice| choice.1);
    found.ok_or_else(|| error!(InvalidInput, "`{name}` is {value}, which is no HIERAX_{family}"))
}

fn check_array<T>(start: *const T, len: usize, name: &str) -> Outcome {
    if start.is_null() {
        return Err(Report::null(name));
    }
    if !start.is_aligned() || len > isize::MAX as usize / size_of::<T>() {
        return Err(
            error!(InvalidInput, "`{name}` is misaligned, or cannot have {len} values").into()
        );
    }
    Ok(())
}

/// An empty array may be NULL.
pub(super) unsafe fn array<'a, T>(start: *const T, len: usize, name: &str) -> Outcome<&'a [T]> {
    if len == 0 {
        return Ok(&[]);
    }
    check_array(start, len, name)?;
    Ok(core::slice::from_raw_parts(start, len))
}

pub(super) unsafe fn array_mut<'a, T>(
    start: *mut T,
    len: usize,
    name: &str,
) -> Outcome<&'a mut [T]> {
    if len == 0 {
        return Ok(&mut []);
    }
    check_array(start, len, name)?;
    Ok(core::slice::from_raw_parts_mut(start, len))
}

pub(super) unsafe fn single<'a, T>(place: *mut T, name: &str) -> Outcome<&'a mut T> {
    Ok(&mut array_mut(place, 1, name)?[0])
}

pub(super) unsafe fn put<T>(place: *mut T, name: &str, value: T) -> Outcome {
    single(place, name).map(|place| *place = value)
}

/// Writes a result that the caller may not want.
pub(super) unsafe fn put_optional<T>(place: *mut T, value: T) {
    if !place.is_null() {
        place.write(value);
    }
}

/// Writes `len` items to an array.
pub(super) unsafe fn put_all<T>(
    start: *mut T,
    len: usize,
    name: &str,
    items: impl Iterator<Item = T>,
) -> Outcome {
    array_mut(start, len, name)?.iter_mut().zip(items).for_each(|(place, item)| *place = item);
    Ok(())
}

/// Writes `len` indices to an array, counted from `base`.
pub(super) unsafe fn put_indices(
    start: *mut i64,
    len: usize,
    name: &str,
    base: i32,
    indices: impl Iterator<Item = usize>,
) -> Outcome {
    let base = index_base(base)?;
    put_all(start, len, name, indices.map(|index| (index + base) as i64))
}

pub(super) fn check_capacity(capacity: i64, needed: usize) -> Result<()> {
    ensure!(
        count(capacity, "capacity")? >= needed,
        InvalidInput,
        "`capacity` is {capacity}, but {needed} are needed"
    );
    Ok(())
}

/// `n` points of `dim` coordinates.
pub(super) unsafe fn points<'a>(
    n: usize,
    dim: i32,
    coordinates: *const f64,
) -> Outcome<(usize, &'a [f64])> {
    let dim = count(dim, "dim")?;
    crate::sparse::Points::check_dim(dim)?;
    Ok((dim, array(coordinates, n.saturating_mul(dim), "coordinates")?))
}

pub(super) unsafe fn text<'a>(start: *const c_char, name: &str) -> Outcome<&'a str> {
    check_array(start, 1, name)?;
    // Volatile, or the compiler turns this into `strlen`, which a freestanding host may lack.
    let len = (0..).take_while(|&at| start.add(at).read_volatile() != 0).count();
    Ok(core::str::from_utf8(array(start.cast(), len, name)?)
        .map_err(|_| error!(InvalidInput, "`{name}` is not UTF-8"))?)
}

/// The length of a column-major array, and its leading dimension.
pub(super) fn span(
    rows: usize,
    columns: usize,
    leading: i64,
    name: &str,
) -> Result<(usize, usize)> {
    let stride = usize::try_from(leading).ok().filter(|&stride| stride >= rows);
    let stride = stride.ok_or_else(|| {
        error!(
            InvalidInput,
            "the leading dimension `ld{name}` is {leading}, but there are {rows} rows"
        )
    })?;
    Ok((
        columns.checked_sub(1).map_or(0, |n| n.saturating_mul(stride).saturating_add(rows)),
        stride,
    ))
}

/// A column-major array with its leading dimension and name.
pub(super) unsafe fn columns<'a>(
    (rows, count): (usize, usize),
    (start, leading, name): (*const f64, i64, &str),
) -> Outcome<Columns<'a>> {
    let (len, stride) = span(rows, count, leading, name)?;
    Ok(Columns::new(array(start, len, name)?, rows, count, stride)?)
}

pub(super) unsafe fn columns_mut<'a>(
    (rows, count): (usize, usize),
    (start, leading, name): (*mut f64, i64, &str),
) -> Outcome<ColumnsMut<'a>> {
    let (len, stride) = span(rows, count, leading, name)?;
    Ok(ColumnsMut::new(array_mut(start, len, name)?, rows, count, stride)?)
}

/// An array to read while another is written.
pub(super) enum Input<'a, T> {
    Borrowed(&'a [T]),
    Copied(Buffer<T>),
}

impl<T: Copy> Input<'_, T> {
    /// Copies the array only if it overlaps the `output_len` values at `output`.
    pub(super) unsafe fn new(
        context: &Context,
        (start, len, name): (*const T, usize, &str),
        output: *const T,
        output_len: usize,
    ) -> Outcome<Self> {
        let given = array(start, len, name)?;
        if output < given.as_ptr_range().end && start < output.wrapping_add(output_len) {
            return Ok(Self::Copied(Buffer::from_slice(context.arena(), given)?));
        }
        Ok(Self::Borrowed(given))
    }
}

impl<T> core::ops::Deref for Input<'_, T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        match self {
            Self::Borrowed(values) => values,
            Self::Copied(values) => values,
        }
    }
}

/// Runs `work` on an input and an output array, each with its leading dimension and name. If they
/// overlap, the input is copied first.
pub(super) unsafe fn map_columns<R>(
    context: &Context,
    (rows, columns): (usize, i64),
    input: (*const f64, i64, &str),
    output: (*mut f64, i64, &str),
    work: impl FnOnce(Columns, ColumnsMut) -> Result<R>,
) -> Outcome<R> {
    map_arrays(context, ([rows; 2], columns), input, output, work)
}

/// As `map_columns`, for real or complex entries, and with the rows of each array.
pub(super) unsafe fn map_arrays<T: Scalar, R>(
    context: &Context,
    ([input_rows, rows], columns): ([usize; 2], i64),
    input: (*const f64, i64, &str),
    output: (*mut f64, i64, &str),
    work: impl FnOnce(Columns<T>, ColumnsMut<T>) -> Result<R>,
) -> Outcome<R> {
    let columns = count(columns, "columns")?;
    let (input_len, input_stride) = span(input_rows, columns, input.1, input.2)?;
    let (output_len, stride) = span(rows, columns, output.1, output.2)?;
    let given = (input.0.cast::<T>(), input_len, input.2);
    let given = Input::new(context, given, output.0.cast(), output_len)?;
    let from = Columns::new(&given, input_rows, columns, input_stride)?;
    let to = array_mut(output.0.cast(), output_len, output.2)?;
    Ok(work(from, ColumnsMut::new(to, rows, columns, stride)?)?)
}

/// Runs a callback in the host's floating-point mode, and turns its answer into a result.
pub(super) fn proceed(callback: impl FnOnce() -> i32, name: &str) -> Result<()> {
    let answer = crate::float_mode::in_host(callback);
    ensure!(
        answer == 0,
        Cancelled,
        "the callback `{name}` cancelled the call by returning {answer}"
    );
    Ok(())
}

/// A C struct that begins with its own size as an `int64_t`, and for which any bits are valid.
pub(super) trait Options: Copy {
    /// The size of the struct in the release that introduced it.
    const FIRST_SIZE: usize;

    fn defaults() -> Self;
}

/// Fills the caller's struct of `size` bytes, which may be an older or a newer one than ours.
pub(super) unsafe fn init_options<O: Options>(options: *mut O, size: i64) {
    if !options.is_null() && size >= size_of::<i64>() as i64 {
        let (bytes, defaults) = (options.cast::<u8>(), O::defaults());
        bytes.write_bytes(0, size as usize);
        bytes.copy_from((&raw const defaults).cast(), size_of::<O>().min(size as usize));
        options.cast::<i64>().write(size);
    }
}

/// The caller's options. Fields that the caller's version lacks have their defaults.
pub(super) unsafe fn options<O: Options>(given: *const O) -> Result<O> {
    let mut options = O::defaults();
    if given.is_null() {
        return Ok(options);
    }
    let size = given.cast::<i64>().read();
    ensure!(
        (O::FIRST_SIZE as i64..=4096).contains(&size),
        InvalidInput,
        "the size field of `options` is {size}; fill the struct with its _init function first"
    );
    let (bytes, known) = (given.cast::<u8>(), size_of::<O>().min(size as usize));
    ensure!(
        (known..size as usize).all(|at| bytes.add(at).read() == 0),
        InvalidInput,
        "`options` sets a field that this older library does not know"
    );
    (&raw mut options).cast::<u8>().copy_from(bytes, known);
    Ok(options)
}

/// A file for the readers that open it themselves, with those that belong to it.
#[cfg_attr(
    not(feature = "std"),
    allow(clippy::useless_asref, reason = "with files, it makes a path")
)]
pub(super) unsafe fn input<'a>(path: *const c_char, name: &str) -> Outcome<crate::io::Input<'a>> {
    Ok(crate::io::Input::File(text(path, name)?.as_ref()))
}

/// Reads a file, where there is a file system.
pub(super) unsafe fn read_file<T>(
    context: &Context,
    path: *const c_char,
    parse: impl FnOnce(&Context, &str, &[u8]) -> Result<T>,
) -> Outcome<T> {
    let path = text(path, "path")?;
    #[cfg(feature = "std")]
    return Ok(crate::io::read_with(context, path.as_ref(), parse)?);
    #[cfg(not(feature = "std"))]
    {
        let _ = (context, parse);
        Err(no_files("read", path))
    }
}

/// Writes a text file, where there is a file system.
pub(super) unsafe fn write_file(path: *const c_char, content: impl core::fmt::Display) -> Outcome {
    let path = text(path, "path")?;
    #[cfg(feature = "std")]
    return Ok(crate::io::replace_file(path, |file| write!(file, "{content}"))?);
    #[cfg(not(feature = "std"))]
    {
        let _ = content;
        Err(no_files("write", path))
    }
}

#[cfg(not(feature = "std"))]
pub(super) fn no_files(action: &str, path: &str) -> Report {
    error!(Io, "cannot {action} {path}: this build of the library has no files").into()
}
