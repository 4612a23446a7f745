//! Gaussian-process regression.

use super::entries::{built_in_kernel, hierax_kernel};
use crate::arena::Buffer;
use crate::ffi::arguments::{self, Options, array, array_mut, count, init_options, put_optional};
use crate::ffi::context::hierax_context;
use crate::ffi::handle::{self, create_with_notice, guard, home, read, write};
use crate::ffi::status::{HIERAX_INACCURATE, Report, hierax_status};
use crate::kernel::{Model, Process};

/// A Gaussian process, conditioned on values at points.
pub struct hierax_process;
stands_for!(hierax_process, Process);

/// What a Gaussian process assumes beside its kernel, and the accuracy that is asked of it.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct hierax_process_options {
    /// Set by the _init function.
    pub size: i64,
    /// The length along the first axis is the kernel's times this. The default is 1.
    pub stretch_x: f64,
    /// The same for the second axis.
    pub stretch_y: f64,
    /// The same for the third axis.
    pub stretch_z: f64,
    /// Unless this is 0, the default, points are longitudes and latitudes in degrees, and distances
    /// are along great circles of a sphere with this radius.
    pub radius: f64,
    /// The constant mean of the process. The default is 0.
    pub mean: f64,
    /// Nonzero estimates the mean from the values instead, as ordinary kriging does.
    pub estimate_mean: i64,
    /// The error allowed to predicted means, relative to the standard deviation of the values; to
    /// variances, relative to the sill; and to the log-likelihood, relative to its terms. With 0,
    /// the default, the aim is 1e-6, and up to 1e-2 there is only a notice.
    pub tolerance: f64,
}

impl Options for hierax_process_options {
    const FIRST_SIZE: usize = core::mem::offset_of!(Self, tolerance) + size_of::<f64>();

    fn defaults() -> Self {
        Self {
            size: 0,
            stretch_x: 1.0,
            stretch_y: 1.0,
            stretch_z: 1.0,
            radius: 0.0,
            mean: 0.0,
            estimate_mean: 0,
            tolerance: 0.0,
        }
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_process_options_init(
    options: *mut hierax_process_options,
    size: i64,
) {
    init_options(options, size);
}

/// Conditions a process on `values` at n points; point i is coordinates[i*dim .. i*dim+dim). The
/// kernel is a built-in one, whose weight is the sill. The variance of the noise at point i is its
/// nugget, plus noise[i]. Returns HIERAX_INACCURATE, with the process, if the log-likelihood misses the
/// tolerance.
///
/// Optional: noise, options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_process_new(
    context: *mut hierax_context,
    n: i64,
    dim: i32,
    coordinates: *const f64,
    values: *const f64,
    noise: *const f64,
    kernel: *const hierax_kernel,
    options: *const hierax_process_options,
    out: *mut *mut hierax_process,
) -> hierax_status {
    create_with_notice(home(context), out, |context| {
        let n = arguments::size(n, "n")?;
        let (dim, coordinates) = arguments::points(n, dim, coordinates)?;
        let noise = (!noise.is_null()).then(|| array(noise, n, "noise")).transpose()?;
        let given = arguments::options(options)?;
        let model = Model {
            kernel: built_in_kernel(kernel)?,
            stretch: [given.stretch_x, given.stretch_y, given.stretch_z],
            radius: (given.radius != 0.0).then_some(given.radius),
            mean: (given.estimate_mean == 0).then_some(given.mean),
            tolerance: (given.tolerance != 0.0).then_some(given.tolerance),
        };
        let values = array(values, n, "values")?;
        let process = Process::new(context, dim, coordinates, values, noise, &model)?;
        let fit = process.fit();
        let (error, shift) = (fit.log_likelihood_error, fit.shift);
        let message = format_args!(
            "the log-likelihood may be off by {error:.1e}, with {shift:.1e} added to the nugget"
        );
        Ok((process, (!fit.is_accurate).then(|| Report::new(HIERAX_INACCURATE, message))))
    })
}

/// The log-likelihood of the values, an estimate of its absolute error, the mean as given or
/// estimated, and the n weights K⁻¹(y − mean).
///
/// Optional: log_likelihood, error, mean, weights.
/// Single values: log_likelihood, error, mean.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_process_fit(
    process: *const hierax_process,
    log_likelihood: *mut f64,
    error: *mut f64,
    mean: *mut f64,
    weights: *mut f64,
) -> hierax_status {
    guard(home(process), |_| {
        let process = read(process, "process")?;
        if !weights.is_null() {
            process.weights(array_mut(weights, process.size(), "weights")?)?;
        }
        let fit = process.fit();
        put_optional(log_likelihood, fit.log_likelihood);
        put_optional(error, fit.log_likelihood_error);
        put_optional(mean, fit.mean);
        Ok(())
    })
}

/// The mean and the variance, without noise, at m targets that are laid out as the points were. The
/// errors are estimates of the largest absolute ones. Returns HIERAX_INACCURATE, with the results, if
/// they miss the tolerance. The process keeps a finer factor if the targets need one.
///
/// Optional: variances, mean_error, variance_error.
/// Single values: mean_error, variance_error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_process_predict(
    process: *mut hierax_process,
    m: i64,
    targets: *const f64,
    means: *mut f64,
    variances: *mut f64,
    mean_error: *mut f64,
    variance_error: *mut f64,
) -> hierax_status {
    guard(home(process), |home| {
        let mut process = write(process, "process")?;
        let m = count(m, "m")?;
        // The caller's arrays may overlap, so none is borrowed beside another.
        let arena = home.context.arena();
        let targets = array(targets, m.saturating_mul(process.dim()), "targets")?;
        if means.is_null() && m > 0 {
            return Err(Report::null("means"));
        }
        let mut results = Buffer::zeros(arena, 2 * m)?;
        let (found_means, found_variances) = results.split_at_mut(m);
        let wanted = (!variances.is_null()).then_some(&mut *found_variances);
        let accuracy = process.predict(targets, found_means, wanted)?;
        array_mut(means, m, "means")?.copy_from_slice(found_means);
        if !variances.is_null() {
            array_mut(variances, m, "variances")?.copy_from_slice(found_variances);
        }
        put_optional(mean_error, accuracy.mean_error);
        put_optional(variance_error, accuracy.variance_error);
        let message = format_args!(
            "the means may be off by {:.1e}, and the variances by {:.1e}",
            accuracy.mean_error, accuracy.variance_error
        );
        if accuracy.is_accurate { Ok(()) } else { Err(Report::new(HIERAX_INACCURATE, message)) }
    })
}

/// Frees a process.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_process_free(process: *mut hierax_process) {
    handle::free(process);
}
