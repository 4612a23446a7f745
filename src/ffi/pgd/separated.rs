//! Sums of products.

use super::grid::hierax_pgd_grid;
use super::{axis_list, out_of_range, put_scaled};
use crate::ffi::arguments::{
    self, array, array_mut, check_capacity, count, index, proceed, put_optional,
};
use crate::ffi::handle::{self, count_of, create, guard, home, read};
use crate::ffi::status::{Outcome, Report, hierax_status};
use crate::pgd::{Scaled, Separated};
use core::ffi::c_void;

/// A function on a grid, as a sum of weights times products of one factor for each axis.
///
/// Over many axes, numbers leave the range of a double. So a result is `value` times 2 to the
/// `exponent`, which is 0 unless it is needed. If it is needed and NULL, the value is rounded to
/// zero or infinity, and the call returns HIERAX_INACCURATE.
pub struct hierax_separated;
stands_for!(hierax_separated, Separated);

/// Writes the factor that a term has on an axis, at x: one coordinate, or those of a mesh. Returns
/// nonzero to cancel.
///
/// Single values: value.
pub type hierax_pgd_factor_callback = Option<
    unsafe extern "C" fn(
        user: *mut c_void,
        term: i64,
        axis: i64,
        x: *const f64,
        value: *mut f64,
    ) -> i32,
>;

unsafe fn number(
    u: *const hierax_separated,
    value: *mut f64,
    exponent: *mut i64,
    get: impl FnOnce(&Separated) -> Outcome<Scaled>,
) -> hierax_status {
    guard(home(u), |_| put_scaled(get(&*read(u, "u")?)?, value, exponent))
}

/// A sum of `terms` products. The `length` values hold term after term, and in each the values at
/// the nodes of one axis after the other. Terms that are zero are dropped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_separated_from_factors(
    grid: *const hierax_pgd_grid,
    terms: i64,
    values: *const f64,
    length: i64,
    out: *mut *mut hierax_separated,
) -> hierax_status {
    create(home(grid), out, |_| {
        let values = array(values, count(length, "length")?, "values")?;
        Ok(Separated::from_factors(&*read(grid, "grid")?, count(terms, "terms")?, values)?)
    })
}

/// The L² projection of a sum of `terms` products.
///
/// Optional: user.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_separated_project(
    grid: *const hierax_pgd_grid,
    terms: i64,
    factor: hierax_pgd_factor_callback,
    user: *mut c_void,
    index_base: i32,
    out: *mut *mut hierax_separated,
) -> hierax_status {
    create(home(grid), out, |_| {
        let (factor, base) =
            (factor.ok_or_else(|| Report::null("factor"))?, arguments::index_base(index_base)?);
        Ok(Separated::project(&*read(grid, "grid")?, count(terms, "terms")?, |term, axis, x| {
            let (term, axis, mut value) = ((term + base) as i64, (axis + base) as i64, f64::NAN);
            proceed(|| factor(user, term, axis, x.as_ptr(), &raw mut value), "factor")
                .map(|()| value)
        })?)
    })
}

/// The grid that u lives on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_separated_grid(
    u: *const hierax_separated,
    out: *mut *mut hierax_pgd_grid,
) -> hierax_status {
    create(home(u), out, |_| Ok(read(u, "u")?.grid().clone()))
}

/// The number of terms.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_separated_term_count(u: *const hierax_separated) -> i64 {
    count_of(u, Separated::term_count)
}

/// The weight of a term.
///
/// Optional: exponent.
/// Single values: value, exponent.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_separated_weight(
    u: *const hierax_separated,
    term: i64,
    value: *mut f64,
    exponent: *mut i64,
    index_base: i32,
) -> hierax_status {
    number(u, value, exponent, |u| {
        Ok(u.weight(index(term, "term", index_base, u.term_count())?)?)
    })
}

/// Writes a factor's values at the nodes of its axis. Its L² norm is one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_separated_factor(
    u: *const hierax_separated,
    term: i64,
    axis: i64,
    values: *mut f64,
    capacity: i64,
    index_base: i32,
) -> hierax_status {
    guard(home(u), |_| {
        let u = read(u, "u")?;
        let term = index(term, "term", index_base, u.term_count())?;
        let axis = index(axis, "axis", index_base, u.grid().axis_count())?;
        let nodes = u.grid().node_count(axis)?;
        check_capacity(capacity, nodes)?;
        Ok(u.factor(term, axis, array_mut(values, nodes, "values")?)?)
    })
}

/// u times `scale` times 2 to the `exponent`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_separated_scale(
    u: *const hierax_separated,
    scale: f64,
    exponent: i64,
    out: *mut *mut hierax_separated,
) -> hierax_status {
    create(home(u), out, |_| Ok(read(u, "u")?.scale(Scaled::new(scale, exponent))?))
}

/// u + scale·v, with the terms of both.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_separated_add(
    u: *const hierax_separated,
    scale: f64,
    v: *const hierax_separated,
    out: *mut *mut hierax_separated,
) -> hierax_status {
    create(home(u), out, |_| Ok(read(u, "u")?.add(scale, &*read(v, "v")?)?))
}

/// The L² inner product.
///
/// Optional: exponent.
/// Single values: value, exponent.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_separated_dot(
    u: *const hierax_separated,
    v: *const hierax_separated,
    value: *mut f64,
    exponent: *mut i64,
) -> hierax_status {
    number(u, value, exponent, |u| Ok(u.dot(&*read(v, "v")?)?))
}

/// The L² norm. Terms that cancel, as in a difference, are orthogonalised to keep their digits.
///
/// Optional: exponent.
/// Single values: value, exponent.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_separated_norm(
    u: *const hierax_separated,
    value: *mut f64,
    exponent: *mut i64,
) -> hierax_status {
    number(u, value, exponent, |u| Ok(u.norm()?))
}

/// For a solution: an estimate of the relative error that the grid leaves in its gradient, in L². It
/// comes on top of the solver's estimate, and includes the interpolation between the nodes of
/// parameters. Slice a solution in space and time first. NaN if an axis is a mesh or has a single
/// cell.
///
/// Single values: error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_separated_grid_error(
    u: *const hierax_separated,
    error: *mut f64,
) -> hierax_status {
    guard(home(u), |_| {
        let found = read(u, "u")?.grid_error()?;
        arguments::put(error, "error", found.unwrap_or(f64::NAN))
    })
}

/// The integral over the whole grid.
///
/// Optional: exponent.
/// Single values: value, exponent.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_separated_integral(
    u: *const hierax_separated,
    value: *mut f64,
    exponent: *mut i64,
) -> hierax_status {
    number(u, value, exponent, |u| Ok(u.integral()?))
}

/// The value at a point, which has the `dim` coordinates of one axis after the other.
///
/// Optional: exponent.
/// Single values: value, exponent.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_separated_evaluate(
    u: *const hierax_separated,
    dim: i64,
    point: *const f64,
    value: *mut f64,
    exponent: *mut i64,
) -> hierax_status {
    number(u, value, exponent, |u| Ok(u.evaluate(array(point, count(dim, "dim")?, "point")?)?))
}

/// The function of n `axes` alone, in that order, with the other coordinates held at `point`. The
/// point has coordinates for all axes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_separated_slice(
    u: *const hierax_separated,
    n: i64,
    axes: *const i64,
    dim: i64,
    point: *const f64,
    index_base: i32,
    out: *mut *mut hierax_separated,
) -> hierax_status {
    create(home(u), out, |context| {
        let u = read(u, "u")?;
        let kept = axis_list(context, n, axes, index_base, u.grid().axis_count())?;
        Ok(u.slice(&kept, array(point, count(dim, "dim")?, "point")?)?)
    })
}

/// Writes the values at all nodes of a small grid, such as that of a slice, the first axis fastest.
/// They share one exponent.
///
/// Optional: exponent.
/// Single values: exponent.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_separated_values(
    u: *const hierax_separated,
    values: *mut f64,
    capacity: i64,
    exponent: *mut i64,
) -> hierax_status {
    guard(home(u), |_| {
        let u = read(u, "u")?;
        check_capacity(capacity, u.full_size())?;
        let values = array_mut(values, u.full_size(), "values")?;
        let power = u.values(values)?;
        put_optional(exponent, power);
        if !exponent.is_null() {
            return Ok(());
        }
        values.iter_mut().for_each(|value| *value = Scaled::new(*value, power).to_f64());
        out_of_range(power)
    })
}

/// Frees a separated function.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_separated_free(u: *mut hierax_separated) {
    handle::free(u);
}
