//! Heat and Schrödinger, damping, step control, the static correction, and modes for given data.

use crate::evolve::{DRUM, displacement, oscillator};
use crate::support::*;
use hierax::ErrorKind::{InvalidInput, NoConvergence};
use hierax::eigen::Modes;
use hierax::evolve::{Heat, Schroedinger, Source, Wave};
use hierax::factor::Factor;
use hierax::fem::{Boundary, Mesh, Space};
use hierax::sparse::Sparse;

fn bump() -> Vec<f64> {
    projected(&DRUM.0, |x, y, _| 0.1 * (-100.0 * ((x - 0.2).powi(2) + (y - 0.2).powi(2))).exp())
}

fn temperature(heat: &Heat) -> Vec<f64> {
    let mut field = vec![0.0; heat.size()];
    heat.temperature(&mut field).map(|()| field).unwrap()
}

fn cooling(rate: f64) -> Heat {
    let mut heat =
        Heat::new(&Modes::lowest(&diagonal([rate]), None, 1, &Default::default()).unwrap(), 1.0)
            .unwrap();
    heat.set_source(Source::Load, &[1.0]).map(|_| heat).unwrap()
}

#[test]
fn heat_and_schroedinger_have_their_reference_values() {
    // From SciPy and scikit-fem.
    for (time, norm) in [(1e-4, 1.2279698e-2), (1e-2, 4.4680655e-3), (1.0, 5.4641370e-12)] {
        let mut heat = Heat::new(&DRUM.1, 1.0).unwrap();
        heat.set_temperature(&bump()).unwrap();
        heat.advance(time / 7.0, 7).unwrap();
        assert_close(DRUM.0.l2_norm(&temperature(&heat)).unwrap(), norm, 1e-6);
    }
    let (mut real, mut imaginary) = (bump(), vec![0.0; 4096]);
    let mut solution = Schroedinger::new(&DRUM.1, &real, &imaginary).unwrap();
    let start = solution.norm();
    solution.advance(0.01).unwrap();
    solution.state(&mut real, &mut imaginary).unwrap();
    assert_close(start, 1.2524070e-2, 1e-6);
    assert_close(DRUM.0.evaluate(&real, &[0.3, 0.6]).unwrap(), -7.2396266e-3, 1e-6);
    assert_close(DRUM.0.evaluate(&imaginary, &[0.3, 0.6]).unwrap(), 1.3210563e-3, 1e-6);
    (0..10_000).for_each(|_| solution.advance(0.37).unwrap());
    solution.state(&mut real, &mut imaginary).unwrap();
    assert_close(
        DRUM.0.l2_norm(&real).unwrap().hypot(DRUM.0.l2_norm(&imaginary).unwrap()),
        start,
        1e-12,
    );
}

#[test]
fn a_harmonic_potential_has_its_levels() {
    let space = square(&context(), 80).unwrap();
    let well = space
        .weighted_mass(|[x, y, _]| Ok(1e4 * ((x - 0.5).powi(2) + (y - 0.5).powi(2)) - 300.0))
        .unwrap();
    let hamiltonian = Sparse::sum(1.0, &space.stiffness().unwrap(), 1.0, &well).unwrap();
    let modes =
        Modes::lowest(&hamiltonian, Some(&space.mass().unwrap()), 3, &Default::default()).unwrap();
    assert!(distance(modes.values(), &[-100.0, 100.0, 100.0]) < 3.0);
}

#[test]
fn heat_is_exact_for_a_linear_source_at_any_rate() {
    for rate in [0.0, 1e-9, 0.49, 0.51, 30.0, 1e12, -2.0] {
        // u = 1 + t solves u̇ + rate·u = 1 + rate·(1 + t).
        let mut heat = cooling(rate);
        heat.set_temperature(&[1.0]).unwrap();
        heat.advance_scaled(1.0, 3, |t| Ok(1.0 + rate * (1.0 + t))).unwrap();
        assert_close(temperature(&heat)[0], 4.0, 1e-13);
    }
    let error = |steps: usize| {
        let mut heat = cooling(1.0);
        heat.advance_scaled(2.0 / steps as f64, steps, |t| Ok(t.cos() + t.sin())).unwrap();
        temperature(&heat)[0] - 2.0_f64.sin()
    };
    assert_close((error(20) / error(40)).log2(), 2.0, 0.01);
}

#[test]
fn damped_modes_follow_the_differential_equation() {
    for zeta in [1e-3, 0.5, 1.0 - 1e-9, 1.0, 1.0 + 1e-9, 3.0, 10.0] {
        // The classical Runge-Kutta method on ÿ + 4ζẏ + 4y = 1 + t.
        let rate = |t: f64, [y, v]: [f64; 2]| [v, 1.0 + t - 4.0 * zeta * v - 4.0 * y];
        let (mut state, h) = ([1.0, -2.0], 1e-4);
        for t in (0..30_000).map(|step| f64::from(step) * h) {
            let stage = |share: f64, k: [f64; 2]| {
                rate(t + share * h, [0, 1].map(|i| state[i] + share * h * k[i]))
            };
            let k1 = rate(t, state);
            let (k2, k3) = (stage(0.5, k1), stage(0.5, stage(0.5, k1)));
            state = [0, 1].map(|i| {
                state[i] + h / 6.0 * (k1[i] + 2.0 * k2[i] + 2.0 * k3[i] + stage(1.0, k3)[i])
            });
        }
        for steps in [1, 10, 100, 1000] {
            let mut wave = oscillator(1.0, 2.0);
            wave.set_damping(&[zeta]).unwrap();
            wave.set_displacement(&[1.0])
                .and(wave.set_velocity(&[-2.0]))
                .and(wave.set_source(Source::Load, &[1.0]))
                .unwrap();
            wave.advance_scaled(3.0 / steps as f64, steps, |t| Ok(1.0 + t)).unwrap();
            assert_close(displacement(&wave)[0], state[0], 1e-10);
        }
    }
    assert_refused(oscillator(1.0, 1.0).set_damping(&[-0.1]), InvalidInput, "damping ratio");
}

#[test]
fn controlled_steps_meet_their_tolerance() {
    let mut steps = Vec::new();
    for tolerance in [1e-4, 1e-6, 1e-8] {
        // u = sin t² has a source that gets ever faster.
        let mut heat = cooling(1.0);
        steps.push(
            heat.advance_scaled_controlled(4.0, tolerance, |t| {
                Ok(2.0 * t * (t * t).cos() + (t * t).sin())
            })
            .unwrap(),
        );
        assert!(
            (temperature(&heat)[0] - 16.0_f64.sin()).abs() < 8.0 * tolerance && heat.time() == 4.0
        );

        // A force that is switched on at t = 1/3.
        let mut wave = oscillator(1.0, 1.0);
        let switch = |t: f64, load: &mut [f64]| {
            load[0] = f64::from(t > 1.0 / 3.0);
            Ok(())
        };
        assert!(wave.advance_with_controlled(2.0, tolerance, Source::Load, switch).unwrap() < 600);
        assert!((displacement(&wave)[0] - 1.0 + (5.0_f64 / 3.0).cos()).abs() < tolerance);
    }
    assert_close(steps[2] as f64 / steps[1] as f64, 10.0, 0.2);
}

#[test]
fn the_static_correction_completes_a_slow_response() {
    let space = square(&context(), 20).unwrap();
    let (modes, mut load, mut steady) =
        (modes_of(&space, 5).unwrap(), vec![0.0; 400], vec![0.0; 400]);
    load[130] = 1.0;
    Factor::new(&space.stiffness().unwrap(), &Default::default())
        .unwrap()
        .solve(&load, &mut steady)
        .unwrap();
    let mut heat = Heat::new(&modes, 4.0).unwrap();
    heat.set_source(Source::Load, &load).unwrap();
    heat.advance_scaled(5.0, 1, |_| Ok(4.0)).unwrap();
    assert!(distance(&temperature(&heat), &steady) > 0.1);
    heat.enable_static_correction()
        .and_then(|()| heat.advance_scaled(5.0, 1, |_| Ok(4.0)))
        .unwrap();
    assert!(distance(&temperature(&heat), &steady) < 1e-9);

    let mut wave = Wave::new(&modes, 1e5).unwrap();
    wave.enable_static_correction().unwrap();
    let ramp = |t: f64, to: &mut [f64]| {
        to[130] = 1e10 * t;
        Ok(())
    };
    wave.advance_with(0.5, 2, Source::Load, ramp).unwrap();
    assert!(distance(&displacement(&wave), &steady) < 1e-5);

    // With a natural boundary, a balanced source has a steady state too: K·u = M·f.
    let free = Space::new(&Mesh::square(&context(), 10).unwrap(), Boundary::Natural).unwrap();
    let (source, mut heat) = (
        projected(&free, |x, _, _| x - 0.5),
        Heat::new(&modes_of(&free, 3).unwrap(), 1.0).unwrap(),
    );
    heat.enable_static_correction().and_then(|()| heat.set_source(Source::Field, &source)).unwrap();
    heat.advance(10.0, 1).unwrap();
    assert!(
        distance(
            &times(&free.stiffness().unwrap(), &temperature(&heat)),
            &times(&free.mass().unwrap(), &source)
        ) < 1e-11
    );
}

#[test]
fn data_get_the_fewest_modes_that_capture_them() {
    let (start, data, options) =
        (DRUM.1.extended(4, &Default::default()).unwrap(), bump(), Default::default());
    let missed = |modes: &Modes| Wave::new(modes, 1.0).unwrap().set_displacement(&data).unwrap();
    let enough = start.capturing(&data, 0.01, 500, &options).unwrap();
    assert!(enough.count() > 98 && missed(&enough) <= 0.01);
    assert!(missed(&enough.extended(enough.count() - 1, &options).unwrap()) > 0.01);
    assert_refused(
        start.capturing(&data, 0.01, 20, &options),
        NoConvergence,
        "20 modes do not capture",
    );
}
