//! The harmonic response.

use super::arguments::{self, Options, array, columns, count, init_options, put_all, put_optional};
use super::handle::{guard, home, read, read_optional};
use super::sparse::hierax_sparse;
use super::status::{HIERAX_INACCURATE, Report, hierax_status};
use crate::evolve::{Response, ResponseOptions};

/// Settings for a harmonic response. The kinds of damping add up, and there is none by default.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct hierax_response_options {
    /// Set by the _init function.
    pub size: i64,
    /// The relative error of each output at each frequency. The default is 1e-3.
    pub tolerance: f64,
    /// The damping ratio of every mode; 1 is critical.
    pub damping_ratio: f64,
    /// A of Rayleigh's damping C = A·M + B·K.
    pub mass_damping: f64,
    /// B of the same.
    pub stiffness_damping: f64,
    /// That of hierax_modes_options, for a band with hundreds of modes. The default 0 takes exact ones.
    pub accuracy: f64,
}

impl Options for hierax_response_options {
    const FIRST_SIZE: usize = core::mem::offset_of!(Self, stiffness_damping) + size_of::<f64>();

    fn defaults() -> Self {
        let ResponseOptions { tolerance, damping_ratio, mass_damping, stiffness_damping, accuracy } =
            <_>::default();
        Self { size: 0, tolerance, damping_ratio, mass_damping, stiffness_damping, accuracy }
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_response_options_init(
    options: *mut hierax_response_options,
    size: i64,
) {
    init_options(options, size);
}

/// Solves (K + iωC − ω²M)·u = load at frequencies in hertz. Each column c of `outputs` gives one value
/// cᵀu at each of them. `values` receives a real and an imaginary part for each output at the first
/// frequency, then at the second, and so on. `error_estimate` receives their largest relative error.
/// Returns HIERAX_INACCURATE, with the values, if that is above the tolerance.
///
/// Optional: mass, options, error_estimate.
/// Single values: error_estimate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_response(
    stiffness: *const hierax_sparse,
    mass: *const hierax_sparse,
    load: *const f64,
    output_count: i64,
    outputs: *const f64,
    ld_outputs: i64,
    frequency_count: i64,
    frequencies: *const f64,
    options: *const hierax_response_options,
    values: *mut f64,
    error_estimate: *mut f64,
) -> hierax_status {
    guard(home(stiffness).or(home(mass)), |_| {
        let stiffness = read(stiffness, "stiffness")?;
        let mass = read_optional(mass, "mass")?;
        let given = arguments::options(options)?;
        let options = ResponseOptions {
            tolerance: given.tolerance,
            damping_ratio: given.damping_ratio,
            mass_damping: given.mass_damping,
            stiffness_damping: given.stiffness_damping,
            accuracy: given.accuracy,
        };
        if values.is_null() {
            return Err(Report::null("values"));
        }
        let shape = (stiffness.size(), count(output_count, "output_count")?);
        let response = Response::new(
            &stiffness,
            mass.as_deref(),
            array(load, stiffness.size(), "load")?,
            columns(shape, (outputs, ld_outputs, "outputs"))?,
            array(frequencies, count(frequency_count, "frequency_count")?, "frequencies")?,
            &options,
        )?;
        let parts = response.values().iter().flat_map(|value| [value.re, value.im]);
        put_all(values, 2 * response.values().len(), "values", parts)?;
        let error = response.error_estimate();
        put_optional(error_estimate, error);
        if error > options.tolerance {
            let message =
                format_args!("the response has an estimated relative error of {error:.1e}");
            return Err(Report::new(HIERAX_INACCURATE, message));
        }
        Ok(())
    })
}
