//! The operations on batches of cells.

use super::operator::hierax_cell;
use crate::Result;
use crate::cell::{Action, Quantity};
use crate::ffi::arguments::{Input, array_mut, count, member};
use crate::ffi::handle::{guard, home, read};
use crate::ffi::status::{HIERAX_INACCURATE, Report, hierax_status};
use core::ptr::null;

/// The value of a function.
pub const HIERAX_QUANTITY_VALUE: i32 = 0;
/// Its derivative along the first axis.
pub const HIERAX_QUANTITY_DX: i32 = 1;
/// Its derivative along the second axis.
pub const HIERAX_QUANTITY_DY: i32 = 2;
/// Its derivative along the third axis.
pub const HIERAX_QUANTITY_DZ: i32 = 3;

fn quantity_of(number: i32) -> Result<Quantity> {
    let all = [
        (HIERAX_QUANTITY_VALUE, Quantity::Value),
        (HIERAX_QUANTITY_DX, Quantity::Dx),
        (HIERAX_QUANTITY_DY, Quantity::Dy),
        (HIERAX_QUANTITY_DZ, Quantity::Dz),
    ];
    member(number.into(), "quantity", "QUANTITY", &all)
}

unsafe fn run(
    cell: *const hierax_cell,
    action: Result<Action>,
    cells: i64,
    scale: *const f64,
    (x, input): (*const f64, &str),
    (y, output): (*mut f64, &str),
) -> hierax_status {
    guard(home(cell), |home| {
        let (cell, action, cells) = (read(cell, "cell")?, action?, count(cells, "cells")?);
        let (from, to) = cell.lengths(action)?;
        let len = cells.saturating_mul(to);
        let given = |array| Input::new(&home.context, array, y, len);
        let scale = (!scale.is_null()).then(|| given((scale, cells, "scale"))).transpose()?;
        let in_place = from == to && !x.is_null() && x == y;
        let x = (!in_place).then(|| given((x, cells.saturating_mul(from), input))).transpose()?;
        cell.run(action, scale.as_deref(), x.as_deref(), array_mut(y, len, output)?)?;
        let doubt = if action == Action::Pinv { cell.doubtful_pinv_error()? } else { None };
        let Some(error) = doubt else { return Ok(()) };
        let message = format_args!(
            "the operator is ill-conditioned: its pseudoinverse may be off by {error:.0e}"
        );
        Err(Report::new(HIERAX_INACCURATE, message))
    })
}

/// y = A·x in each of `cells` cells. `y` may be `x`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_cell_apply(
    cell: *const hierax_cell,
    cells: i64,
    x: *const f64,
    y: *mut f64,
) -> hierax_status {
    hierax_cell_apply_scaled(cell, cells, null(), x, y)
}

/// y = A⁺·x in each of `cells` cells, with the Moore-Penrose inverse unless the options chose an
/// approximate route. `y` may be `x`. Returns HIERAX_INACCURATE, and the result, if
/// hierax_cell_pinv_error is above 1e-8.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_cell_apply_pinv(
    cell: *const hierax_cell,
    cells: i64,
    x: *const f64,
    y: *mut f64,
) -> hierax_status {
    hierax_cell_apply_pinv_scaled(cell, cells, null(), x, y)
}

/// y = (s·A)·x, with one s in `scale` for each cell.
///
/// Optional: scale.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_cell_apply_scaled(
    cell: *const hierax_cell,
    cells: i64,
    scale: *const f64,
    x: *const f64,
    y: *mut f64,
) -> hierax_status {
    run(cell, Ok(Action::Apply), cells, scale, (x, "x"), (y, "y"))
}

/// As hierax_cell_apply_pinv for s·A, with one s in `scale` for each cell. A zero scale gives zero.
///
/// Optional: scale.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_cell_apply_pinv_scaled(
    cell: *const hierax_cell,
    cells: i64,
    scale: *const f64,
    x: *const f64,
    y: *mut f64,
) -> hierax_status {
    run(cell, Ok(Action::Pinv), cells, scale, (x, "x"), (y, "y"))
}

/// Writes a HIERAX_QUANTITY of the functions `x` at the quadrature points of each cell.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_cell_evaluate(
    cell: *const hierax_cell,
    quantity: i32,
    cells: i64,
    x: *const f64,
    values: *mut f64,
) -> hierax_status {
    let action = quantity_of(quantity).map(Action::Evaluate);
    run(cell, action, cells, null(), (x, "x"), (values, "values"))
}

/// Writes the integrals of f times a HIERAX_QUANTITY of each basis function, from the `values` of f
/// at the quadrature points of each cell.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_cell_integrate(
    cell: *const hierax_cell,
    quantity: i32,
    cells: i64,
    values: *const f64,
    y: *mut f64,
) -> hierax_status {
    let action = quantity_of(quantity).map(Action::Integrate);
    run(cell, action, cells, null(), (values, "values"), (y, "y"))
}

/// Writes the integral of the function `x` over each cell.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_cell_integral(
    cell: *const hierax_cell,
    cells: i64,
    x: *const f64,
    integrals: *mut f64,
) -> hierax_status {
    run(cell, Ok(Action::Integral), cells, null(), (x, "x"), (integrals, "integrals"))
}
