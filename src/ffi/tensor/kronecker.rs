//! Kronecker products.

use super::array::hierax_tensor;
use super::{counts, mode_index};
use crate::arena::Buffer;
use crate::ffi::arguments::{self, Input, array, array_mut};
use crate::ffi::context::hierax_context;
use crate::ffi::handle::{self, count_of, create, guard, home, read};
use crate::ffi::status::hierax_status;
use crate::tensor::{Kronecker, Tensor, entry_count};

/// A Kronecker product that is never formed. Its first factor acts on the index that runs fastest,
/// so the factors A, B, C stand for the matrix C⊗B⊗A.
pub struct hierax_kronecker;
stands_for!(hierax_kronecker, Kronecker);

/// The product of `order` matrices with the given `rows` and `columns`, which follow each other in
/// `values`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_kronecker_new(
    context: *mut hierax_context,
    order: i64,
    rows: *const i64,
    columns: *const i64,
    values: *const f64,
    out: *mut *mut hierax_kronecker,
) -> hierax_status {
    create(home(context), out, |context| {
        let order = arguments::count(order, "order")?;
        let rows = counts(context, rows, order, "rows")?;
        let columns = counts(context, columns, order, "columns")?;
        let (mut factors, mut next) = (Buffer::new(context.arena()), values);
        for shape in rows.iter().zip(columns.iter()).map(|(&m, &n)| [m, n]) {
            let entries = array(next, entry_count(&shape)?, "values")?;
            factors.push(Tensor::new(context, &shape, entries)?)?;
            next = entries.as_ptr_range().end;
        }
        Ok(Kronecker::new(&factors)?)
    })
}

/// The number of rows of the whole product.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_kronecker_rows(a: *const hierax_kronecker) -> i64 {
    count_of(a, Kronecker::rows)
}

/// The number of columns of the whole product.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_kronecker_columns(a: *const hierax_kronecker) -> i64 {
    count_of(a, Kronecker::columns)
}

/// y = A·x, or Aᵀ·x if `transpose` is nonzero, for `count` vectors that follow each other.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_kronecker_apply(
    a: *const hierax_kronecker,
    transpose: i32,
    count: i64,
    x: *const f64,
    y: *mut f64,
) -> hierax_status {
    guard(home(a), |home| {
        let (a, count) = (read(a, "a")?, arguments::count(count, "count")?);
        let (from, to) =
            if transpose == 0 { (a.columns(), a.rows()) } else { (a.rows(), a.columns()) };
        let len = to.saturating_mul(count);
        let x = Input::new(&home.context, (x, from.saturating_mul(count), "x"), y, len)?;
        let apply = if transpose == 0 { Kronecker::apply } else { Kronecker::apply_transposed };
        Ok(apply(&a, &x, array_mut(y, len, "y")?)?)
    })
}

/// The Moore-Penrose inverse: the product of those of the factors, each with the `tolerance` of
/// hierax_tensor_pinv.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_kronecker_pinv(
    a: *const hierax_kronecker,
    tolerance: f64,
    out: *mut *mut hierax_kronecker,
) -> hierax_status {
    create(home(a), out, |_| Ok(read(a, "a")?.pinv(tolerance)?))
}

/// The matrix that acts on `mode`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_kronecker_factor(
    a: *const hierax_kronecker,
    mode: i64,
    index_base: i32,
    out: *mut *mut hierax_tensor,
) -> hierax_status {
    create(home(a), out, |_| {
        let a = read(a, "a")?;
        Ok(a.factors()[mode_index(mode, index_base, a.factors().len())?].clone())
    })
}

/// Frees a Kronecker product.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_kronecker_free(a: *mut hierax_kronecker) {
    handle::free(a);
}
