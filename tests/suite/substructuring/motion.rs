//! Waves and responses on multilevel modes, against those on exact ones.

use super::*;
use hierax::Columns;
use hierax::evolve::{
    CompletionOptions, ErrorEstimate, Heat, Response, ResponseOptions, Schroedinger, Source, Wave,
};

const N: usize = SIDES[0] * SIDES[1];

fn completion(tolerance: f64) -> CompletionOptions {
    let mut options = CompletionOptions::default();
    options.tolerance = tolerance;
    options
}

fn point(row: usize) -> Vec<f64> {
    (0..N).map(|at| f64::from(at == row)).collect()
}

fn square_patch() -> Vec<f64> {
    (0..N).map(|at| f64::from((20..45).contains(&(at % 80)) && at / 80 < 30)).collect()
}

type Motion = fn(&Modes) -> Result<(Vec<f64>, ErrorEstimate)>;

fn wave(modes: &Modes, start: &[f64], load: &[f64]) -> Result<(Vec<f64>, ErrorEstimate)> {
    let mut wave = Wave::new(modes, 1.0)?;
    wave.set_displacement(start)?;
    wave.set_source(Source::Load, load)?;
    wave.enable_completion(&completion(1e-6))?;
    wave.advance(50.0, 1)?;
    let mut field = vec![0.0; N];
    wave.displacement(&mut field)?;
    Ok((field, wave.error_estimate()?))
}

fn heat(modes: &Modes) -> Result<(Vec<f64>, ErrorEstimate)> {
    let mut heat = Heat::new(modes, 1.0)?;
    heat.set_temperature(&point(1234))?;
    heat.enable_completion(&completion(1e-6))?;
    heat.advance(20.0, 1)?;
    let mut field = vec![0.0; N];
    heat.temperature(&mut field)?;
    Ok((field, heat.error_estimate()?))
}

fn quantum(modes: &Modes) -> Result<(Vec<f64>, ErrorEstimate)> {
    let mut state = Schroedinger::new(modes, &square_patch(), &[0.0; N])?;
    state.enable_completion(&completion(1e-6))?;
    state.advance(30.0)?;
    let mut field = vec![0.0; 2 * N];
    let (real, imaginary) = field.split_at_mut(N);
    state.state(real, imaginary)?;
    Ok((field, state.error_estimate()?))
}

#[test]
fn the_estimate_of_a_motion_covers_the_modes_own_error() {
    let grid = laplacian(&SIDES);
    let exact = Modes::lowest(&grid, None, 60, &Default::default()).unwrap();
    let sets = [1e-2, 1e-5].map(|accuracy| (accuracy, multilevel(&grid, None, accuracy)));
    let motions: [Motion; 4] = [
        |modes| wave(modes, &square_patch(), &[0.0; N]),
        |modes| wave(modes, &[0.0; N], &point(1234)),
        heat,
        quantum,
    ];
    for (case, motion) in motions.into_iter().enumerate() {
        let (truth, _) = motion(&exact).unwrap();
        for (accuracy, modes) in &sets {
            let (field, estimate) = motion(modes).unwrap();
            let square: f64 = field.iter().zip(&truth).map(|(a, b)| (a - b).powi(2)).sum();
            let error = (square / dot(&truth, &truth)).sqrt();
            println!("{case} at {accuracy:e}: error {error:.1e}, estimate {:.1e}", estimate.total);
            assert!(error <= estimate.total && estimate.total < 2.0 * accuracy.sqrt());
        }
    }
}

#[test]
fn so_does_that_of_a_response() {
    // A response cannot ignore the cost, so this grid is large enough for substructuring to pay.
    let (grid, n) = (laplacian(&[150, 150]), 150 * 150);
    let point = |row: usize| (0..n).map(|at| f64::from(at == row)).collect::<Vec<_>>();
    let outputs = [point(4321), point(15_040)].concat();
    let frequencies: Vec<f64> = (0..60).map(|at| f64::from(at) * 0.00079).collect();
    let respond = |accuracy: f64| {
        let mut options = ResponseOptions::default();
        options.damping_ratio = 0.02;
        options.tolerance = 1e-5;
        options.accuracy = accuracy;
        let outputs = Columns::new(&outputs, n, 2, n).unwrap();
        Response::new(&grid, None, &point(4321), outputs, &frequencies, &options).unwrap()
    };
    let exact = respond(0.0);
    for accuracy in [1e-3, 1e-4] {
        let response = respond(accuracy);
        let pairs = response.values().iter().zip(exact.values());
        let error = pairs.map(|(a, b)| ((a - b) / b).norm_sqr().sqrt()).fold(0.0, f64::max);
        let estimate = response.error_estimate();
        println!(
            "{} modes at {accuracy:e}: error {error:.1e}, estimate {estimate:.1e}",
            exact.modes()
        );
        assert!(error > 1e-9 && error <= estimate && error < 3.0 * accuracy.sqrt());
    }
}

#[test]
fn a_lost_phase_stays_lost() {
    let grid = laplacian(&SIDES);
    let exact = Modes::lowest(&grid, None, COUNT, &Default::default()).unwrap();
    let modes = multilevel(&grid, None, 1e-2);
    let last = COUNT - 3;
    let mut start = vec![0.0; N];
    exact.copy_vector(last, &mut start).unwrap();
    let frequency = exact.values()[last].sqrt();
    // After this time, a mode that is off by its whole bound is in phase again.
    let turn = std::f64::consts::TAU * 2.0 * frequency / modes.error_bounds()[last];
    let mut options = completion(1e-3);
    options.estimate_only = true;
    options.max_solves = 128;
    let mut wave = Wave::new(&modes, 1.0).unwrap();
    wave.set_displacement(&start).unwrap();
    wave.enable_completion(&options).unwrap();
    for _ in 0..3 {
        wave.advance(turn, 1).unwrap();
        assert!(wave.error_estimate().unwrap().total >= 1.0);
    }
}
