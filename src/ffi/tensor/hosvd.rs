//! The higher-order SVD.

use super::array::hierax_tensor;
use super::{counts, mode_index};
use crate::ffi::arguments::{self, Options, check_capacity, init_options, put_all};
use crate::ffi::handle::{self, create, create_with_notice, guard, home, number_of, read};
use crate::ffi::status::{HIERAX_INACCURATE, Report, hierax_status};
use crate::tensor::{Hosvd, HosvdOptions};

/// A tensor as a core that is multiplied in each mode by a factor with orthonormal columns.
pub struct hierax_hosvd;
stands_for!(hierax_hosvd, Hosvd);

/// Settings for a higher-order SVD.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct hierax_hosvd_options {
    /// Set by the _init function.
    pub size: i64,
    /// The relative error allowed in the Frobenius norm, below 1. The default 0 sets no goal.
    pub tolerance: f64,
}

impl Options for hierax_hosvd_options {
    const FIRST_SIZE: usize = core::mem::offset_of!(Self, tolerance) + size_of::<f64>();

    fn defaults() -> Self {
        Self { size: 0, tolerance: HosvdOptions::default().tolerance }
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hosvd_options_init(options: *mut hierax_hosvd_options, size: i64) {
    init_options(options, size);
}

/// Decomposes a tensor. `ranks` is the size of the core in each mode, or with a tolerance its upper
/// limit; with neither, nothing is truncated. Returns HIERAX_INACCURATE, and the result, if the
/// tolerance is missed.
///
/// Optional: ranks, options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hosvd_new(
    tensor: *const hierax_tensor,
    ranks: *const i64,
    options: *const hierax_hosvd_options,
    out: *mut *mut hierax_hosvd,
) -> hierax_status {
    create_with_notice(home(tensor), out, |context| {
        let (tensor, tolerance) = (read(tensor, "tensor")?, arguments::options(options)?.tolerance);
        let ranks =
            (!ranks.is_null()).then(|| counts(context, ranks, tensor.shape().len(), "ranks"));
        let ranks = ranks.transpose()?;
        let hosvd = Hosvd::new(&tensor, &HosvdOptions { ranks: ranks.as_deref(), tolerance })?;
        let error = hosvd.error();
        let message = format_args!("the error {error:.1e} is above the tolerance {tolerance:.1e}");
        let notice = (!hosvd.meets_tolerance()).then(|| Report::new(HIERAX_INACCURATE, message));
        Ok((hosvd, notice))
    })
}

/// The core, whose shape is the ranks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hosvd_core(
    hosvd: *const hierax_hosvd,
    out: *mut *mut hierax_tensor,
) -> hierax_status {
    create(home(hosvd), out, |_| Ok(read(hosvd, "hosvd")?.core().clone()))
}

/// The matrix of `mode`: the leading left singular vectors of the unfolding along it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hosvd_factor(
    hosvd: *const hierax_hosvd,
    mode: i64,
    index_base: i32,
    out: *mut *mut hierax_tensor,
) -> hierax_status {
    create(home(hosvd), out, |_| {
        let hosvd = read(hosvd, "hosvd")?;
        let factors = hosvd.factors();
        Ok(factors[mode_index(mode, index_base, factors.len())?].clone())
    })
}

/// Writes the singular values of the unfolding along `mode`, largest first and the dropped ones
/// included. Zeros fill them up to the size of the mode.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hosvd_singular_values(
    hosvd: *const hierax_hosvd,
    mode: i64,
    values: *mut f64,
    capacity: i64,
    index_base: i32,
) -> hierax_status {
    guard(home(hosvd), |_| {
        let hosvd = read(hosvd, "hosvd")?;
        let mode = mode_index(mode, index_base, hosvd.factors().len())?;
        let (found, size) = (hosvd.singular_values(mode)?, hosvd.factors()[mode].shape()[0]);
        check_capacity(capacity, size)?;
        put_all(values, size, "values", found.iter().copied().chain(core::iter::repeat(0.0)))
    })
}

/// What truncation has lost, relative to the tensor, in the Frobenius norm.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hosvd_error(hosvd: *const hierax_hosvd) -> f64 {
    number_of(hosvd, Hosvd::error)
}

/// The core multiplied by all factors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hosvd_reconstruct(
    hosvd: *const hierax_hosvd,
    out: *mut *mut hierax_tensor,
) -> hierax_status {
    create(home(hosvd), out, |_| Ok(read(hosvd, "hosvd")?.reconstruct()?))
}

/// Frees a decomposition. Tensors taken from it stay valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hosvd_free(hosvd: *mut hierax_hosvd) {
    handle::free(hosvd);
}
