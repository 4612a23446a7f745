//! The symbolic part of factorisations.

use super::factor::{hierax_factor, hierax_factor_options, settings};
use super::handle::{self, create, home, read, read_optional};
use super::sparse::hierax_sparse;
use super::status::hierax_status;
use crate::factor::Analysis;

/// An ordering and a symbolic factorisation of K − σM, good for every shift σ.
pub struct hierax_analysis;
stands_for!(hierax_analysis, Analysis);

/// Analyses two symmetric matrices. Without `mass`, M is the identity.
///
/// Optional: mass.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_analysis_new(
    stiffness: *const hierax_sparse,
    mass: *const hierax_sparse,
    out: *mut *mut hierax_analysis,
) -> hierax_status {
    create(home(stiffness).or(home(mass)), out, |_| {
        Ok(Analysis::new(&*read(stiffness, "stiffness")?, read_optional(mass, "mass")?.as_deref())?)
    })
}

/// The same analysis for new values. Factoring fails if an entry does not fit its pattern.
///
/// Optional: mass.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_analysis_with_values(
    analysis: *const hierax_analysis,
    stiffness: *const hierax_sparse,
    mass: *const hierax_sparse,
    out: *mut *mut hierax_analysis,
) -> hierax_status {
    create(home(analysis).or(home(stiffness)), out, |_| {
        let (stiffness, mass) = (read(stiffness, "stiffness")?, read_optional(mass, "mass")?);
        Ok(read(analysis, "analysis")?.with_values(&stiffness, mass.as_deref())?)
    })
}

/// Factors K − shift·M.
///
/// Optional: options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_analysis_factor(
    analysis: *const hierax_analysis,
    shift: f64,
    options: *const hierax_factor_options,
    out: *mut *mut hierax_factor,
) -> hierax_status {
    create(home(analysis), out, |_| {
        Ok(read(analysis, "analysis")?.factor(shift, &settings(options)?)?)
    })
}

/// Frees an analysis.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_analysis_free(analysis: *mut hierax_analysis) {
    handle::free(analysis);
}
