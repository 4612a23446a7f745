//! The harmonic response, against dense complex solves.

use crate::pencils::models::{Mass, Model, Support};
use crate::support::*;
use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use hierax::evolve::{Response, ResponseOptions};
use hierax::sparse::Sparse;
use hierax::{Columns, Complex, Context, ErrorKind, Result};
use std::f64::consts::TAU;

fn options(tolerance: f64, ratio: f64, [of_mass, of_stiffness]: [f64; 2]) -> ResponseOptions {
    let mut options = ResponseOptions::default();
    options.tolerance = tolerance;
    options.damping_ratio = ratio;
    options.mass_damping = of_mass;
    options.stiffness_damping = of_stiffness;
    options
}

/// The damping matrix that gives every mode the ratio 1. With `K + σM = L·Lᵀ` and
/// `L⁻¹M·L⁻ᵀ = Q·Θ·Qᵀ` it is `L·Q·2√(Θ(1 − σΘ))·Qᵀ·Lᵀ`.
fn critical_damping(model: &Model, shift: f64) -> Mat<f64> {
    let cholesky = (&model.stiffness + shift * &model.mass).llt(Side::Lower).unwrap();
    let mut reduced = shift * &model.mass;
    cholesky.L().solve_lower_triangular_in_place(reduced.as_mut());
    cholesky.L().solve_lower_triangular_in_place(reduced.as_mut().transpose_mut());
    let eigen = reduced.self_adjoint_eigen(Side::Lower).unwrap();
    let shapes = cholesky.L() * eigen.U();
    let critical = |j: usize| match eigen.S()[j] {
        // The root would turn the rounding of a massless or a rigid motion into damping.
        ..1e-12 | 0.999_999.. => 0.0,
        theta => 2.0 * (theta * (1.0 - theta) / shift).sqrt(),
    };
    Mat::from_fn(model.size(), model.size(), |i, j| shapes[(i, j)] * critical(j))
        * shapes.transpose()
}

/// The response at some rows, by one LU factorisation for each frequency.
fn direct(
    model: &Model,
    load: &[f64],
    rows: &[usize],
    frequencies: &[f64],
    options: &ResponseOptions,
) -> Vec<Complex> {
    let n = model.size();
    let shift = (TAU * frequencies[frequencies.len() - 1]).powi(2);
    let damping = options.damping_ratio * critical_damping(model, shift)
        + options.mass_damping * &model.mass
        + options.stiffness_damping * &model.stiffness;
    let unit = |i: usize| (model.stiffness[(i, i)] + shift * model.mass[(i, i)]).powf(-0.5);
    let units: Vec<f64> = (0..n).map(unit).collect();
    let solve = |omega: f64| {
        let matrix = Mat::from_fn(n, n, |i, j| {
            let real = model.stiffness[(i, j)] - omega * omega * model.mass[(i, j)];
            Complex::new(real, omega * damping[(i, j)]) * units[i] * units[j]
        });
        let u = matrix
            .partial_piv_lu()
            .solve(Mat::from_fn(n, 1, |i, _| Complex::from(load[i] * units[i])));
        rows.iter().map(|&row| u[(row, 0)] * units[row]).collect::<Vec<_>>()
    };
    frequencies.iter().flat_map(|hertz| solve(TAU * hertz)).collect()
}

fn unit_vectors(size: usize, rows: &[usize]) -> Vec<f64> {
    rows.iter().flat_map(|&row| (0..size).map(move |i| f64::from(i == row))).collect()
}

fn respond(
    (stiffness, mass): &(Sparse, Sparse),
    load: &[f64],
    rows: &[usize],
    frequencies: &[f64],
    options: &ResponseOptions,
) -> Result<Response> {
    let n = stiffness.size();
    let outputs = unit_vectors(n, rows);
    let outputs = Columns::new(&outputs, n, rows.len(), n)?;
    Response::new(stiffness, Some(mass), load, outputs, frequencies, options)
}

fn band(low: f64, high: f64, steps: u32) -> Vec<f64> {
    (0..steps).map(|at| low + (high - low) * f64::from(at) / f64::from(steps - 1)).collect()
}

/// The estimate keeps the tolerance, and the true error stays below the estimate.
#[track_caller]
fn check(response: &Response, exact: &[Complex], tolerance: f64, case: impl std::fmt::Debug) {
    /// Of the dense reference.
    const ROUNDING: f64 = 1e-9;
    assert_eq!(response.values().len(), exact.len());
    let errors = response.values().iter().zip(exact).map(|(u, exact)| ((u - exact) / exact).norm());
    let error = errors.fold(0.0, f64::max);
    let estimate = response.error_estimate();
    assert!(
        error <= estimate + ROUNDING && estimate <= tolerance,
        "{case:?}: {error:e}, {estimate:e}"
    );
}

/// The frequencies of a fine sweep at which an output has a dip or a peak, and some others.
fn extremes(sweep: &Response, frequencies: &[f64]) -> Vec<usize> {
    let outputs = sweep.values().len() / frequencies.len();
    let size = |at: usize| sweep.values()[at * outputs].norm();
    let last = frequencies.len() - 1;
    let turns = (1..last).filter(|&at| (size(at - 1) < size(at)) == (size(at + 1) < size(at)));
    [0].into_iter().chain(turns.rev().take(8)).chain([last]).collect()
}

#[test]
fn frames_agree_with_direct_solves_at_resonances_and_antiresonances() {
    for_seeds(150, |seed| {
        let random = &mut Rand64::new(seed.into());
        let mass = [Mass::Consistent, Mass::Lumped, Mass::Offset][below(random, 3)];
        let support = [Support::Eliminated, Support::Penalty, Support::Free][below(random, 3)];
        let mut model = Model::frame(random, [2, 2, 6], 0.4, mass).supported(support);
        let n = model.size();
        if below(random, 2) == 0 {
            model = model.scaled(random);
        }
        // A force or a moment on the upper floors, seen at its own place and at two others.
        let rows = [0; 3].map(|_| n - 1 - below(random, 72));
        let load = unit_vectors(n, &rows[..1]);
        let high = [0.5, 10.0, 40.0, 150.0][below(random, 4)];
        let low = high * if support == Support::Free { 0.2 } else { [0.0, 0.7][below(random, 2)] };
        let tolerance = [1e-2, 1e-3, 1e-5][below(random, 3)];
        let kind = below(random, 5);
        let options = match kind {
            0 => options(tolerance, 0.0, [0.0; 2]),
            1 => options(tolerance, 0.0, [0.02 * high, 0.002 / high]),
            2 => options(tolerance, 0.0, [30.0 * high, 0.0]),
            3 => options(tolerance, 0.01, [0.0; 2]),
            _ => options(tolerance, 0.3, [0.0, 0.001 / high]),
        };
        let frequencies = band(low, high, 200);
        let pencil = model.sparse(&context());
        let sweep = respond(&pencil, &load, &rows, &frequencies, &options).unwrap();
        let chosen: Vec<f64> =
            extremes(&sweep, &frequencies).iter().map(|&at| frequencies[at]).collect();
        let response = respond(&pencil, &load, &rows, &chosen, &options).unwrap();
        let case = (mass as u8, support as u8, high, kind, tolerance);
        check(&response, &direct(&model, &load, &rows, &chosen, &options), tolerance, case);
    });
}

#[test]
fn modal_damping_meets_tight_tolerances_over_a_wide_spectrum() {
    let model = Model::beam(&[1.0 / 60.0; 60]).supported(Support::Eliminated);
    let n = model.size();
    let rows = [n - 1, n / 2 + 1];
    // A moment at the tip has a large share in the highest modes.
    let load = unit_vectors(n, &rows[..1]);
    let frequencies = band(0.0, 12.0, 40);
    for tolerance in [1e-2, 1e-3, 1e-4, 1e-5] {
        let options = options(tolerance, 0.05, [0.0; 2]);
        let response = respond(&model.sparse(&context()), &load, &rows, &frequencies, &options);
        let exact = direct(&model, &load, &rows, &frequencies, &options);
        check(&response.unwrap(), &exact, tolerance, tolerance);
    }
}

#[test]
fn every_kind_of_support_gives_the_same_response() {
    let random = &mut Rand64::new(5);
    let frame = Model::frame(random, [2, 2, 4], 0.3, Mass::Lumped);
    let held = frame.held;
    let free = frame.supported(Support::Eliminated);
    let load = random_vector(random, free.size());
    // More outputs than a block has lanes.
    let rows: Vec<usize> = (0..free.size()).step_by(7).collect();
    let frequencies = band(0.0, 30.0, 25);
    let options = options(1e-5, 0.02, [0.1, 0.0]);
    let exact = direct(&free, &load, &rows, &frequencies, &options);
    for support in [Support::Penalty, Support::EmptyRows, Support::Ones, Support::Multipliers] {
        let model = frame.supported(support);
        let mut padded = vec![0.0; model.size()];
        padded[held..][..load.len()].copy_from_slice(&load);
        let rows: Vec<usize> = rows.iter().map(|row| row + held).collect();
        let response = respond(&model.sparse(&context()), &padded, &rows, &frequencies, &options);
        check(&response.unwrap(), &exact, 1e-5, support as u8);
    }
}

#[test]
fn a_slender_free_beam_moves_as_a_rigid_one_at_low_frequencies() {
    let model = Model::beam(&[0.01; 100]);
    let tip = model.size() - 2;
    let load = unit_vectors(model.size(), &[tip]);
    let omega = 1e-2;
    let pencil = model.sparse(&context());
    let response = respond(&pencil, &load, &[tip], &[omega / TAU], &Default::default()).unwrap();
    // The tip of a rigid rod has a quarter of its mass.
    assert_close(response.values()[0].re, -4.0 / (omega * omega), 1e-6);
    assert!(response.error_estimate() < 1e-6);
}

#[test]
fn what_rounding_hides_is_told() {
    // A stiff chain of heavy masses passes next to nothing above its highest frequency.
    let n = 60;
    let pencil = (laplacian(&[n]), diagonal(vec![1.0; n]));
    let context = pencil.0.context();
    let load = unit_vectors(n, &[0]);
    let options = ResponseOptions::default();
    let far = respond(&pencil, &load, &[n - 1], &[0.5], &options).unwrap();
    assert!(far.error_estimate() > 0.1);
    assert!(context.take_notice().unwrap().to_string().contains("rounding hides it"));

    let both = respond(&pencil, &load, &[0, n - 1], &[0.5], &options).unwrap();
    assert!(both.error_estimate() < 1e-6);
    assert!(context.take_notice().unwrap().to_string().contains("output 2"));
    respond(&pencil, &load, &[n - 2, 0, n - 1], &[0.5], &options).unwrap();
    assert!(context.take_notice().unwrap().to_string().contains("outputs 1, 3 "));

    let still = respond(&pencil, &vec![0.0; n], &[0], &[0.1], &options).unwrap();
    assert!(still.values() == [Complex::ZERO] && still.error_estimate() == 0.0);
    assert!(context.take_notice().is_none());
}

#[test]
fn bad_input_is_refused_by_name() {
    let frame = Model::frame(&mut Rand64::new(1), [2, 1, 2], 0.1, Mass::Lumped);
    let pencil = frame.sparse(&context());
    let n = frame.size();
    let load = unit_vectors(n, &[n - 4]);
    let usual = ResponseOptions::default();
    let invalid = |result, words| assert_refused(result, ErrorKind::InvalidInput, words);
    assert_refused(respond(&pencil, &load, &[0], &[0.0], &usual), ErrorKind::Singular, "is free");
    invalid(respond(&pencil, &load[1..], &[0], &[1.0], &usual), "the load has");
    invalid(respond(&pencil, &vec![f64::NAN; n], &[0], &[1.0], &usual), "the load holds NaN");
    invalid(respond(&pencil, &load, &[], &[1.0], &usual), "one output");
    invalid(respond(&pencil, &load, &[0], &[], &usual), "one frequency");
    invalid(respond(&pencil, &load, &[0], &[1.0, -1.0], &usual), "but is -1");
    invalid(respond(&pencil, &load, &[0], &[f64::NAN], &usual), "but is NaN");
    invalid(respond(&pencil, &load, &[0], &[1.0], &options(0.0, 0.0, [0.0; 2])), "tolerance");
    invalid(respond(&pencil, &load, &[0], &[1.0], &options(0.1, -0.1, [0.0; 2])), "damping ratio");

    let held = frame.supported(Support::Multipliers).sparse(&context());
    let load = unit_vectors(held.0.size(), &[n]);
    invalid(respond(&held, &load, &[0], &[1.0], &usual), "like a multiplier");
}

pub fn job(context: &Context) -> Result<f64> {
    let pencil = Model::beam(&[0.25; 4]).supported(Support::Eliminated);
    let sparse = |a| Sparse::from_triplets(context, 8, &crate::pencils::models::entries_of(a));
    let pencil = (sparse(&pencil.stiffness)?, sparse(&pencil.mass)?);
    let options = options(1e-3, 0.02, [0.0; 2]);
    Ok(respond(&pencil, &[1.0; 8], &[6], &[0.3, 1.0], &options)?.values()[1].re)
}
