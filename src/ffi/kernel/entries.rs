//! The description of a kernel: a built-in one, or a callback.

use crate::arena::{Buffer, Slot};
use crate::ffi::arguments::{self, Options, choice, index_base, init_options, proceed};
use crate::ffi::status::{Outcome, Report};
use crate::kernel::{Entries, Family, Kernel};
use crate::{Context, Result, Scalar};
use core::ffi::c_void;

/// exp(−r/length).
pub const HIERAX_KERNEL_EXPONENTIAL: i64 = 0;
/// exp(−r²/(2·length²)).
pub const HIERAX_KERNEL_GAUSSIAN: i64 = 1;
/// (1 + s)·exp(−s) with s = √3·r/length.
pub const HIERAX_KERNEL_MATERN_32: i64 = 2;
/// (1 + s + s²/3)·exp(−s) with s = √5·r/length.
pub const HIERAX_KERNEL_MATERN_52: i64 = 3;
/// −ln(r)/(2π), and zero at r = 0.
pub const HIERAX_KERNEL_LAPLACE_2D: i64 = 4;
/// 1/(4π·r), and zero at r = 0.
pub const HIERAX_KERNEL_LAPLACE_3D: i64 = 5;
/// exp(i·wavenumber·r)/(4π·r), and zero at r = 0. For complex matrices only.
pub const HIERAX_KERNEL_HELMHOLTZ_3D: i64 = 6;

/// Writes the entries of m rows and n columns to `block`, which is m×n, column-major, and zero at
/// first. A complex entry is two doubles. Returns nonzero to cancel.
pub type hierax_entries_callback = Option<
    unsafe extern "C" fn(
        user: *mut c_void,
        m: i64,
        rows: *const i64,
        n: i64,
        columns: *const i64,
        block: *mut f64,
    ) -> i32,
>;

/// The entries of a matrix: those of the callback if there is one, and else weight·family(r), plus
/// the nugget on the diagonal of a square matrix.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct hierax_kernel {
    /// Set by the _init function.
    pub size: i64,
    /// A HIERAX_KERNEL. The default is the exponential.
    pub family: i64,
    /// The default is 1.
    pub length: f64,
    /// The default is 1.
    pub wavenumber: f64,
    /// The default is 1.
    pub weight: f64,
    /// The default is 0.
    pub nugget: f64,
    /// Takes the place of all fields above.
    pub entries: hierax_entries_callback,
    /// Passed to the callback.
    pub user: *mut c_void,
    /// The number that the callback gets for the first row and column: 0, the default, or 1.
    pub index_base: i32,
    /// Nonzero promises that the callback's matrix equals its transpose. One triangle is stored.
    pub symmetric: i32,
    /// Nonzero promises that several threads may run the callback at once. By default only the
    /// caller's thread does.
    pub thread_safe: i64,
}

impl Options for hierax_kernel {
    const FIRST_SIZE: usize = core::mem::offset_of!(Self, symmetric) + size_of::<i32>();

    fn defaults() -> Self {
        Self {
            size: 0,
            family: HIERAX_KERNEL_EXPONENTIAL,
            length: 1.0,
            wavenumber: 1.0,
            weight: 1.0,
            nugget: 0.0,
            entries: None,
            user: core::ptr::null_mut(),
            index_base: 0,
            symmetric: 0,
            thread_safe: 0,
        }
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_kernel_init(options: *mut hierax_kernel, size: i64) {
    init_options(options, size);
}

impl hierax_kernel {
    fn built_in(self) -> Result<Kernel> {
        let Self { length, wavenumber, .. } = self;
        let families = [
            (HIERAX_KERNEL_EXPONENTIAL, Family::Exponential { length }),
            (HIERAX_KERNEL_GAUSSIAN, Family::Gaussian { length }),
            (HIERAX_KERNEL_MATERN_32, Family::Matern32 { length }),
            (HIERAX_KERNEL_MATERN_52, Family::Matern52 { length }),
            (HIERAX_KERNEL_LAPLACE_2D, Family::Laplace2d),
            (HIERAX_KERNEL_LAPLACE_3D, Family::Laplace3d),
            (HIERAX_KERNEL_HELMHOLTZ_3D, Family::Helmholtz3d { wavenumber }),
        ];
        let family = choice(self.family, "family", &families)?;
        Ok(Kernel { family, weight: self.weight, nugget: self.nugget })
    }
}

/// The kernel of a call that takes no callback.
pub(super) unsafe fn built_in_kernel(kernel: *const hierax_kernel) -> Outcome<Kernel> {
    if kernel.is_null() {
        return Err(Report::null("kernel"));
    }
    let kernel = arguments::options(kernel)?;
    if kernel.entries.is_some() {
        return Err(
            error!(InvalidInput, "this call needs a built-in kernel, not a callback").into()
        );
    }
    Ok(kernel.built_in()?)
}

/// Runs `work` on the entries that `kernel` describes.
pub(super) unsafe fn with_entries<T: Scalar, R>(
    context: &Context,
    kernel: *const hierax_kernel,
    work: impl FnOnce(Entries<T>) -> Result<R>,
) -> Outcome<R> {
    if kernel.is_null() {
        return Err(Report::null("kernel"));
    }
    let kernel = arguments::options(kernel)?;
    let Some(callback) = kernel.entries else { return Ok(work(kernel.built_in()?.into())?) };
    let (base, indices) = (index_base(kernel.index_base)?, Slot::new());
    let user = kernel.user.expose_provenance();
    let fill = |rows: &[usize], columns: &[usize], block: &mut [T]| {
        indices.with(
            || Ok(Buffer::new(context.arena())),
            |indices| {
                indices.clear();
                indices.extend(rows.iter().chain(columns).map(|index| (index + base) as i64))?;
                let ((m, n), block) =
                    ((rows.len(), columns.len()), T::parts_mut(block).as_mut_ptr());
                let call = || {
                    callback(
                        core::ptr::with_exposed_provenance_mut(user),
                        m as i64,
                        indices.as_ptr(),
                        n as i64,
                        indices[m..].as_ptr(),
                        block,
                    )
                };
                proceed(call, "entries")
            },
        )
    };
    let mut entries =
        if kernel.symmetric == 0 { Entries::general(&fill) } else { Entries::symmetric(&fill) };
    (entries.first_index, entries.thread_safe) = (base, kernel.thread_safe != 0);
    Ok(work(entries)?)
}
