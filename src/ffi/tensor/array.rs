//! Dense tensors.

use super::{counts, mode_index};
use crate::ffi::arguments::{array, check_capacity, count, put_all};
use crate::ffi::context::hierax_context;
use crate::ffi::handle::{self, count_of, create, guard, home, number_of, read};
use crate::ffi::status::hierax_status;
use crate::tensor::{Tensor, entry_count};

/// A dense array of any order, whose first index runs fastest. A matrix is a tensor of order 2.
pub struct hierax_tensor;
stands_for!(hierax_tensor, Tensor);

/// A tensor with `order` modes of the sizes in `shape`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_tensor_new(
    context: *mut hierax_context,
    order: i64,
    shape: *const i64,
    values: *const f64,
    out: *mut *mut hierax_tensor,
) -> hierax_status {
    create(home(context), out, |context| {
        let shape = counts(context, shape, count(order, "order")?, "shape")?;
        Ok(Tensor::new(context, &shape, array(values, entry_count(&shape)?, "values")?)?)
    })
}

/// The number of modes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_tensor_order(tensor: *const hierax_tensor) -> i64 {
    count_of(tensor, |tensor| tensor.shape().len())
}

/// The number of entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_tensor_size(tensor: *const hierax_tensor) -> i64 {
    count_of(tensor, |tensor| tensor.values().len())
}

/// The Frobenius norm.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_tensor_norm(tensor: *const hierax_tensor) -> f64 {
    number_of(tensor, Tensor::norm)
}

/// Writes the size of each mode.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_tensor_shape(
    tensor: *const hierax_tensor,
    shape: *mut i64,
    capacity: i64,
) -> hierax_status {
    guard(home(tensor), |_| {
        let tensor = read(tensor, "tensor")?;
        let sizes = tensor.shape().iter().map(|&size| size as i64);
        check_capacity(capacity, sizes.len())?;
        put_all(shape, sizes.len(), "shape", sizes)
    })
}

/// Writes all entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_tensor_values(
    tensor: *const hierax_tensor,
    values: *mut f64,
    capacity: i64,
) -> hierax_status {
    guard(home(tensor), |_| {
        let tensor = read(tensor, "tensor")?;
        check_capacity(capacity, tensor.values().len())?;
        put_all(values, tensor.values().len(), "values", tensor.values().iter().copied())
    })
}

/// The matrix whose columns are the fibres along `mode`, in the order of the other indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_tensor_unfold(
    tensor: *const hierax_tensor,
    mode: i64,
    index_base: i32,
    out: *mut *mut hierax_tensor,
) -> hierax_status {
    create(home(tensor), out, |_| {
        let tensor = read(tensor, "tensor")?;
        Ok(tensor.unfold(mode_index(mode, index_base, tensor.shape().len())?)?)
    })
}

/// The tensor of the given shape whose unfolding along `mode` is `matrix`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_tensor_fold(
    matrix: *const hierax_tensor,
    mode: i64,
    order: i64,
    shape: *const i64,
    index_base: i32,
    out: *mut *mut hierax_tensor,
) -> hierax_status {
    create(home(matrix), out, |context| {
        let shape = counts(context, shape, count(order, "order")?, "shape")?;
        Ok(read(matrix, "matrix")?.fold(mode_index(mode, index_base, shape.len())?, &shape)?)
    })
}

/// Multiplies every fibre along `mode` by `matrix`, or by its transpose if `transpose` is nonzero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_tensor_mode_product(
    tensor: *const hierax_tensor,
    mode: i64,
    matrix: *const hierax_tensor,
    transpose: i32,
    index_base: i32,
    out: *mut *mut hierax_tensor,
) -> hierax_status {
    create(home(tensor), out, |_| {
        let (tensor, matrix) = (read(tensor, "tensor")?, read(matrix, "matrix")?);
        let times =
            if transpose == 0 { Tensor::mode_product } else { Tensor::mode_product_transposed };
        Ok(times(&tensor, mode_index(mode, index_base, tensor.shape().len())?, &matrix)?)
    })
}

/// The product of two operator tensors, which have even orders: the second half of the indices of
/// `a` is summed against the first half of those of `b`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_tensor_compose(
    a: *const hierax_tensor,
    b: *const hierax_tensor,
    out: *mut *mut hierax_tensor,
) -> hierax_status {
    create(home(a), out, |_| Ok(read(a, "a")?.compose(&*read(b, "b")?)?))
}

/// The Moore-Penrose inverse of an operator tensor. Singular values up to `tolerance` times the
/// largest count as zero; 0 drops only those at the level of rounding.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_tensor_pinv(
    a: *const hierax_tensor,
    tolerance: f64,
    out: *mut *mut hierax_tensor,
) -> hierax_status {
    create(home(a), out, |_| Ok(read(a, "a")?.pinv(tolerance)?))
}

/// Writes four numbers that vanish if `x` is the Moore-Penrose inverse of the operator tensor `a`:
/// ‖AXA − A‖/‖A‖, ‖XAX − X‖/‖X‖, ‖(AX)ᵀ − AX‖/‖AX‖ and ‖(XA)ᵀ − XA‖/‖XA‖ in the Frobenius norm.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_tensor_penrose_residuals(
    a: *const hierax_tensor,
    x: *const hierax_tensor,
    residuals: *mut f64,
) -> hierax_status {
    guard(home(a), |_| {
        let found = read(a, "a")?.penrose_residuals(&*read(x, "x")?)?;
        put_all(residuals, found.len(), "residuals", found.into_iter())
    })
}

/// Frees a tensor.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_tensor_free(tensor: *mut hierax_tensor) {
    handle::free(tensor);
}
