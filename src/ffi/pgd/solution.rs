//! What the solvers return.

use super::separated::hierax_separated;
use crate::ffi::arguments::{check_capacity, put_all, text};
use crate::ffi::handle::{self, count_of, create, guard, home, number_of, read, write};
use crate::ffi::status::hierax_status;
use crate::pgd::Solution;
use core::ffi::c_char;

/// A separated solution, and how good it is. A solver that misses its tolerance returns
/// HIERAX_INACCURATE with the best solution that it found.
pub struct hierax_pgd_solution;
stands_for!(hierax_pgd_solution, Solution);

/// The solution itself, boundary and initial data included.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_solution_field(
    solution: *const hierax_pgd_solution,
    out: *mut *mut hierax_separated,
) -> hierax_status {
    create(home(solution), out, |_| Ok(read(solution, "solution")?.field().clone()))
}

/// The estimated relative error against the exact solution on the same grid: that of the output if
/// there is one, and else that of the field, in the norm that the solver names.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_solution_error_estimate(
    solution: *const hierax_pgd_solution,
) -> f64 {
    number_of(solution, Solution::error_estimate)
}

/// For the heat equation: an estimate of the relative L² error that the time steps leave at the last
/// time. It comes on top of the error estimate. NaN for other solutions.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_solution_time_error(
    solution: *const hierax_pgd_solution,
) -> f64 {
    number_of(solution, |solution| solution.time_error().unwrap_or(f64::NAN))
}

/// The tolerance that it was solved for.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_solution_tolerance(
    solution: *const hierax_pgd_solution,
) -> f64 {
    number_of(solution, Solution::tolerance)
}

/// Makes a notice part of the solution, so that loading it from a file gives that notice again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_solution_keep_notice(
    solution: *mut hierax_pgd_solution,
    notice: *const c_char,
) -> hierax_status {
    guard(
        home(solution),
        |_| Ok(write(solution, "solution")?.keep_notice(text(notice, "notice")?)?),
    )
}

/// The number of rounds of new terms, or of time steps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_solution_round_count(
    solution: *const hierax_pgd_solution,
) -> i64 {
    count_of(solution, |solution| solution.history().len())
}

/// Writes for each round: the terms, without those of the data; the relative error that the
/// residual gives; and the dual estimate of (exact − computed) / |computed|, or NaN without an
/// output.
///
/// Optional: terms, residuals, output_errors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_solution_history(
    solution: *const hierax_pgd_solution,
    capacity: i64,
    terms: *mut i64,
    residuals: *mut f64,
    output_errors: *mut f64,
) -> hierax_status {
    guard(home(solution), |_| {
        let solution = read(solution, "solution")?;
        let rounds = || solution.history().iter();
        check_capacity(capacity, rounds().len())?;
        let wanted = |is_null| if is_null { 0 } else { rounds().len() };
        put_all(terms, wanted(terms.is_null()), "terms", rounds().map(|round| round.terms as i64))?;
        put_all(
            residuals,
            wanted(residuals.is_null()),
            "residuals",
            rounds().map(|round| round.residual),
        )?;
        let errors = rounds().map(|round| round.output_error.unwrap_or(f64::NAN));
        put_all(output_errors, wanted(output_errors.is_null()), "output_errors", errors)
    })
}

/// Frees a solution.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_solution_free(solution: *mut hierax_pgd_solution) {
    handle::free(solution);
}
