//! Complete solutions and their error estimates, against all modes from dense algebra.

use crate::rough::*;
use crate::support::*;
use hierax::ErrorKind::{Cancelled, InvalidInput};
use hierax::eigen::Modes;
use hierax::evolve::{CompletionOptions, Evolution, Function, Heat, Schroedinger, Source, Wave};
use hierax::{Context, Error, Result};

const MODES: usize = 8;

fn options(tolerance: f64) -> CompletionOptions {
    let mut options = CompletionOptions::default();
    options.tolerance = tolerance;
    options
}

fn read<E>(own: &Evolution<E>, get: fn(&Evolution<E>, &mut [f64]) -> Result<()>) -> Vec<f64> {
    let mut field = vec![0.0; own.size()];
    get(own, &mut field).map(|()| field).unwrap()
}

fn complete_wave(model: &Model, speed: f64, options: &CompletionOptions) -> Wave {
    let mut wave = Wave::new(&model.modes(MODES), speed).unwrap();
    wave.enable_completion(options).map(|()| wave).unwrap()
}

fn complete_heat(model: &Model, options: &CompletionOptions) -> Heat {
    let mut heat = Heat::new(&model.modes(MODES), 1.0).unwrap();
    heat.enable_completion(options).map(|()| heat).unwrap()
}

/// The estimate is within a factor of ten, as far as either is above `floor`.
#[track_caller]
fn assert_estimates(estimate: f64, error: f64, floor: f64, case: &str) {
    assert!(
        error <= (10.0 * estimate).max(1e-8) && estimate <= (10.0 * error).max(floor),
        "{case}: the estimate is {estimate:e} for {error:e}"
    );
}

#[track_caller]
fn assert_within(tolerance: f64, estimate: f64, error: f64, case: &str) {
    assert!(error.max(estimate) <= tolerance, "{case}: {error:e}, estimated as {estimate:e}");
    assert_estimates(estimate, error, 0.1 * tolerance, case);
}

/// At the time t, for unit speed.
fn free_wave(model: &Model, u: &[f64], v: &[f64], t: f64) -> Vec<f64> {
    let from_u = model.apply(u, |value| Function::Cos.value(t * t * value));
    sum(&from_u, t, &model.apply(v, |value| Function::Psi.value(t * t * value)))
}

/// The solution of `ÿ + λy = sin νt` from rest.
fn driven_wave(value: f64, nu: f64, t: f64) -> f64 {
    ((nu * t).sin() - nu * t * Function::Psi.value(t * t * value)) / (value - nu * nu)
}

/// The solution of `ẏ + λy = sin νt` from zero.
fn driven_heat(value: f64, nu: f64, t: f64) -> f64 {
    let (sin, cos) = (nu * t).sin_cos();
    (value * sin - nu * cos + nu * (-value * t).exp()) / (value * value + nu * nu)
}

#[test]
fn rough_waves_keep_the_tolerance_in_one_call_or_many() {
    for_rods(&RODS, 4, |model, random, case| {
        let tolerance = [1e-3, 1e-6][below(random, 2)];
        let calls = [1, 7][below(random, 2)];
        let time = 300_f64.powf(random.rand_float()) * [-1e-3, 1e-3][below(random, 2)];
        let u = model.field(random);
        let v = model.field(random);
        let mut wave = complete_wave(model, 2.0, &options(tolerance));
        wave.set_displacement(&u).unwrap();
        wave.set_velocity(&sum(&v, 1.0, &v)).unwrap();
        (0..calls).for_each(|_| wave.advance(0.5 * time / f64::from(3 * calls), 3).unwrap());
        let error =
            model.relative_error(&read(&wave, Wave::displacement), &free_wave(model, &u, &v, time));
        assert_within(tolerance, wave.error_estimate().unwrap().total, error, case);
        assert_eq!(model.mass.context().take_notice(), None);
    });
}

#[test]
fn a_complete_wave_keeps_the_energy_of_its_data() {
    for_rods(&[Rod::Plain, Rod::Free], 2, |model, random, _| {
        let u = model.field(random);
        let mut wave = complete_wave(model, 3.0, &options(1e-8));
        wave.set_displacement(&u).unwrap();
        wave.advance(0.4, 1).unwrap();
        assert_close(wave.energy(), 4.5 * dot(&u, &times(&model.stiffness, &u)), 1e-7);
        let exact = model.apply(&u, |value| -3.0 * value.sqrt() * (1.2 * value.sqrt()).sin());
        assert!(model.relative_error(&read(&wave, Wave::velocity), &exact) < 1e-7);
    });
}

#[test]
fn damping_reaches_beyond_the_modes() {
    for_rods(&RODS, 2, |model, random, case| {
        let zeta = [0.01, 0.3, 4.0][below(random, 3)];
        let time = 1e-2 * 30_f64.powf(random.rand_float());
        let u = model.field(random);
        let mut wave = complete_wave(model, 1.0, &options(1e-4));
        wave.set_damping(&[zeta; MODES]).unwrap();
        wave.set_displacement(&u).unwrap();
        wave.advance(time, 1).unwrap();
        let exact = model.apply(&u, |value| {
            let x = value.sqrt() * time;
            let root = faer::c64::new(zeta * zeta - 1.0, 0.0).sqrt();
            [root, -root]
                .map(|root| (0.5 * (1.0 + zeta / root) * ((root - zeta) * x).exp()).re)
                .iter()
                .sum()
        });
        let error = model.relative_error(&read(&wave, Wave::displacement), &exact);
        assert_within(1e-4, wave.error_estimate().unwrap().total, error, case);
    });
}

#[test]
fn heat_keeps_the_tolerance_at_any_time() {
    for_rods(&RODS, 6, |model, random, case| {
        let time = 1e-9 * 1e9_f64.powf(random.rand_float());
        let u = model.field(random);
        let f = model.field(random);
        let mut heat = complete_heat(model, &options(1e-5));
        heat.set_temperature(&u).unwrap();
        heat.set_source(Source::Field, &f).unwrap();
        (0..2).for_each(|_| heat.advance(time / 2.0, 1).unwrap());
        let forced =
            |value: f64| if value == 0.0 { time } else { -(-value * time).exp_m1() / value };
        let exact =
            sum(&model.apply(&u, |value| (-value * time).exp()), 1.0, &model.apply(&f, forced));
        let error = model.relative_error(&read(&heat, Heat::temperature), &exact);
        assert_within(1e-5, heat.error_estimate().unwrap().total, error, case);
    });
}

#[test]
fn rough_states_keep_the_tolerance_under_schroedinger() {
    for_rods(
        &[Rod::Plain, Rod::Free, Rod::Scaled, Rod::Penalty, Rod::Massless],
        2,
        |model, random, case| {
            let time = 1e-5 * 300_f64.powf(random.rand_float());
            let start = [model.field(random), model.field(random)];
            let mut state = Schroedinger::new(&model.modes(MODES), &start[0], &start[1]).unwrap();
            state.enable_completion(&options(1e-4)).unwrap();
            [2.0, -1.0].into_iter().for_each(|share| state.advance(share * time).unwrap());
            let [mut real, mut imaginary] = [vec![0.0; SIZE], vec![0.0; SIZE]];
            state.state(&mut real, &mut imaginary).unwrap();
            let turned = |part: usize, by: fn(f64) -> f64| {
                model.apply(&start[part], |value| by(value * time))
            };
            let gaps = [
                sum(&real, -1.0, &sum(&turned(0, f64::cos), 1.0, &turned(1, f64::sin))),
                sum(&imaginary, -1.0, &sum(&turned(1, f64::cos), -1.0, &turned(0, f64::sin))),
            ];
            let norm = |parts: &[Vec<f64>; 2]| model.norm(&parts[0]).hypot(model.norm(&parts[1]));
            assert_within(
                1e-4,
                state.error_estimate().unwrap().total,
                norm(&gaps) / norm(&start),
                case,
            );
            assert_close(state.norm(), norm(&start), 1e-4);
        },
    );
}

#[test]
fn the_estimate_sees_the_steps_of_a_changing_source() {
    for_rods(&RODS, 3, |model, random, case| {
        let nu = 5.0 * 30_f64.powf(random.rand_float());
        let steps = 40 << below(random, 6);
        let dt = 0.3 / steps as f64;
        let f = model.field(random);
        let amplitude = |t: f64| Ok((nu * t).sin());

        let mut wave = complete_wave(model, 1.0, &options(1e-8));
        wave.set_source(Source::Field, &f).unwrap();
        wave.advance_scaled(dt, steps, amplitude).unwrap();
        let exact = model.apply(&f, |value| driven_wave(value, nu, 0.3));
        let error = model.relative_error(&read(&wave, Wave::displacement), &exact);
        assert_estimates(wave.error_estimate().unwrap().time_steps, error, 1e-8, case);

        let mut heat = complete_heat(model, &options(1e-8));
        heat.set_source(Source::Field, &f).unwrap();
        heat.advance_scaled_controlled(0.3, (nu * dt).powi(2).min(0.5), amplitude).unwrap();
        let exact = model.apply(&f, |value| driven_heat(value, nu, 0.3));
        let error = model.relative_error(&read(&heat, Heat::temperature), &exact);
        assert_estimates(heat.error_estimate().unwrap().total, error, 1e-8, case);
    });
}

#[test]
fn a_source_that_moves_is_followed_through_many_shapes() {
    for_rods(&[Rod::Plain, Rod::Free, Rod::Massless], 1, |model, random, case| {
        // Thirty point loads, each at its own frequency.
        let frequency = |at: usize| 20.0 + 9.0 * at as f64;
        let places: Vec<usize> = (0..30).map(|_| below(random, SIZE)).collect();
        let source = |t: f64, load: &mut [f64]| {
            places.iter().enumerate().for_each(|(at, &row)| load[row] += (frequency(at) * t).sin());
            Ok(())
        };
        let mut wave = complete_wave(model, 1.0, &options(1e-6));
        wave.advance_with(1e-3, 300, Source::Load, source).unwrap();
        let exact = places.iter().enumerate().fold(vec![0.0; SIZE], |total, (at, &row)| {
            let load: Vec<f64> = (0..SIZE).map(|i| f64::from(i == row)).collect();
            sum(&total, 1.0, &model.respond(&load, |value| driven_wave(value, frequency(at), 0.3)))
        });
        let error = model.relative_error(&read(&wave, Wave::displacement), &exact);
        assert_within(1e-2, wave.error_estimate().unwrap().total, error, case);
    });
}

#[test]
fn an_unknown_without_mass_follows_its_load_at_once() {
    for_rods(&[Rod::Massless], 1, |model, _, _| {
        let load: Vec<f64> = (0..SIZE).map(|i| f64::from(i == 40)).collect();
        let at_once: Vec<f64> = model.compliance.col(40).iter().copied().collect();
        let mut wave = complete_wave(model, 1.0, &options(1e-7));
        wave.set_source(Source::Load, &load).unwrap();
        wave.advance(0.05, 1).unwrap();
        let moving = model.respond(&load, |value| 0.00125 * Function::Sigma.value(0.0025 * value));
        assert!(at_once[40] > 1e-3);
        assert!(distance(&read(&wave, Wave::displacement), &sum(&moving, 1.0, &at_once)) < 1e-8);

        let mut heat = complete_heat(model, &options(1e-7));
        heat.set_source(Source::Load, &load).unwrap();
        heat.advance(1e-4, 1).unwrap();
        let moving = model.respond(&load, |value| -(-1e-4 * value).exp_m1() / value);
        assert!(distance(&read(&heat, Heat::temperature), &sum(&moving, 1.0, &at_once)) < 1e-8);
    });
}

#[test]
fn what_costs_too_much_is_dropped_with_a_notice() {
    for_rods(&RODS, 2, |model, random, case| {
        let u = model.field(random);
        let mut limited = options(1e-3);
        limited.max_solves = [0, 300][below(random, 2)];
        let mut wave = complete_wave(model, 5.0, &limited);
        wave.set_displacement(&u).unwrap();
        wave.advance(1.0, 1).unwrap();
        let exact = free_wave(model, &u, &[0.0; SIZE], 5.0);
        let error = model.relative_error(&read(&wave, Wave::displacement), &exact);
        assert_estimates(wave.error_estimate().unwrap().total, error, 0.0, case);
        assert!(model.mass.context().take_notice().unwrap().message().contains("were dropped"));
    });
}

#[test]
fn a_slow_source_needs_no_solves_at_a_high_speed() {
    for_rods(&[Rod::Plain, Rod::Scaled, Rod::Massless], 2, |model, random, case| {
        let f = model.field(random);
        let mut wave = complete_wave(model, 1e5, &options(1e-3));
        wave.set_source(Source::Field, &f).unwrap();
        wave.advance_scaled(1e-3, 1000, |t| Ok((8.0 * t).sin())).unwrap();
        let exact = model.apply(&f, |value| driven_wave(1e10 * value, 8.0, 1.0));
        let error = model.relative_error(&read(&wave, Wave::displacement), &exact);
        assert_within(1e-3, wave.error_estimate().unwrap().total, error, case);
    });
}

#[test]
fn the_estimate_stays_sharp_while_a_source_swings_through_many_calls() {
    for_rods(&[Rod::Plain, Rod::Scaled, Rod::Massless], 4, |model, random, case| {
        let speed = 100.0 * 30_f64.powf(random.rand_float());
        let calls = [1, 10, 50][below(random, 3)];
        let f = model.field(random);
        let mut few_solves = options(1e-3);
        few_solves.max_solves = 0;
        let mut wave = complete_wave(model, speed, &few_solves);
        wave.set_source(Source::Field, &f).unwrap();
        for _ in 0..calls {
            wave.advance_scaled(2.5e-4, 20_000 / calls, |t| Ok((8.0 * t).sin())).unwrap();
        }
        let exact = model.apply(&f, |value| driven_wave(speed * speed * value, 8.0, 5.0));
        let error = model.relative_error(&read(&wave, Wave::displacement), &exact);
        assert_estimates(wave.error_estimate().unwrap().total, error, 1e-5, case);
    });
}

#[test]
fn an_estimate_alone_changes_no_bit_and_knows_what_the_modes_miss() {
    let mut estimate_only = options(1e-3);
    estimate_only.estimate_only = true;
    estimate_only.max_solves = 128;
    for_rods(&RODS, 4, |model, random, case| {
        let time = 1e-4 * 1e4_f64.powf(random.rand_float());
        let v = model.field(random);
        let f = model.field(random);
        let is_corrected = below(random, 2) == 0;
        let run = |mut wave: Wave| {
            if is_corrected {
                wave.enable_static_correction().unwrap();
            }
            wave.set_velocity(&v).unwrap();
            let source = |t: f64, field: &mut [f64]| {
                field.iter_mut().zip(&f).for_each(|(to, f)| *to = (6.0 * t).sin() * f);
                Ok(())
            };
            wave.advance_with_controlled(time, 1e-4, Source::Field, source).map(|_| wave).unwrap()
        };
        let plain = run(Wave::new(&model.modes(MODES), 1.0).unwrap());
        let watched = run(complete_wave(model, 1.0, &estimate_only));
        let u = read(&watched, Wave::displacement);
        assert!(u == read(&plain, Wave::displacement));
        assert_eq!(watched.projection_error(), plain.projection_error());
        let forced = model.apply(&f, |value| driven_wave(value, 6.0, time));
        let exact = sum(&forced, 1.0, &free_wave(model, &[0.0; SIZE], &v, time));
        let estimate = watched.error_estimate().unwrap().total;
        assert_estimates(estimate, model.relative_error(&u, &exact), 0.0, case);
    });
}

#[test]
fn mistakes_are_named_and_a_failed_call_changes_nothing() {
    let model = Model::new(Rod::Free, &mut Rand64::new(1));
    let enable =
        |modes: &Modes, tolerance| Wave::new(modes, 1.0)?.enable_completion(&options(tolerance));
    assert_refused(enable(&model.modes(1), 1e-3), InvalidInput, "rigid");
    assert_refused(enable(&model.modes(3), f64::NAN), InvalidInput, "tolerance");
    let higher =
        Modes::between(&model.stiffness, Some(&model.mass), 50.0, 500.0, &Default::default());
    assert_refused(enable(&higher.unwrap(), 1e-3), InvalidInput, "lowest modes");

    let mut heat = Heat::new(&model.modes(3), 1.0).unwrap();
    assert_refused(heat.error_estimate(), InvalidInput, "needs completion");
    heat.set_temperature(&model.field(&mut Rand64::new(2))).unwrap();
    heat.enable_completion(&options(1e-3)).unwrap();
    heat.advance(1e-5, 1).unwrap();
    let before = (read(&heat, Heat::temperature), heat.error_estimate().unwrap());
    assert_refused(heat.enable_completion(&options(1e-3)), InvalidInput, "before the first step");
    assert_refused(heat.advance(-1e-5, 1), InvalidInput, "back in time");
    let late = |t: f64| if t < 0.5 { Ok(t) } else { Err(Error::new(Cancelled, "enough")) };
    assert_refused(heat.advance_scaled(1e-4, 9000, late), Cancelled, "enough");
    assert!(before == (read(&heat, Heat::temperature), heat.error_estimate().unwrap()));
}

/// For the tests that fail each allocation in turn.
pub fn job(context: &Context) -> Result<f64> {
    let modes = modes_of(&square(context, 3)?, 2)?;
    let mut field = [0.0, 1.0, 3.0, 0.0, 0.0, 0.0, 2.0, 0.0, 0.0];
    let mut wave = Wave::new(&modes, 1.0)?;
    wave.enable_completion(&options(1e-2))?;
    wave.set_displacement(&field)?;
    wave.advance_with(0.01, 2, Source::Load, |t, load| {
        load[4] = t;
        Ok(())
    })?;
    wave.advance(1e4, 1)?;
    wave.displacement(&mut field)?;
    let mut state = Schroedinger::new(&modes, &field, &field)?;
    state.enable_completion(&options(1e-2))?;
    state.advance(1e-3)?;
    Ok(state.norm() + wave.error_estimate()?.total)
}
