use crate::support::*;
use hierax::ErrorKind::InvalidInput;
use hierax::eigen::Modes;
use hierax::evolve::{Source, Wave};
use hierax::fem::Space;
use std::f64::consts::PI;
use std::sync::LazyLock;

pub static DRUM: LazyLock<(Space, Modes)> = LazyLock::new(|| {
    let space = square(&context(), 64).unwrap();
    let modes = modes_of(&space, 98).unwrap();
    (space, modes)
});

/// Displacement, velocity and source of the three examples in Lintner's section 5.1.2.
fn example(number: usize, speed: f64) -> Wave {
    let (space, modes) = &*DRUM;
    let data = |x: f64, y: f64| {
        let b = x * (x - 1.0) * y * (y - 1.0);
        match number {
            1 => [b, 5.0 * b, 0.0],
            2 => [0.1 * (-100.0 * ((x - 0.2).powi(2) + (y - 0.2).powi(2))).exp(), b, 0.0],
            _ => [
                (2.0 * PI * x).sin() * (3.0 * PI * y).sin(),
                (4.0 * PI * x).cos() * (5.0 * PI * y).cos(),
                10.0,
            ],
        }
    };
    let [u0, v0, f] = [0, 1, 2].map(|part| projected(space, |x, y, _| data(x, y)[part]));
    let mut wave = Wave::new(modes, speed).unwrap();
    wave.set_displacement(&u0).unwrap();
    wave.set_velocity(&v0).unwrap();
    wave.set_source(Source::Field, &f).unwrap();
    wave
}

pub fn displacement(wave: &Wave) -> Vec<f64> {
    let mut field = vec![0.0; wave.size()];
    wave.displacement(&mut field).unwrap();
    field
}

pub fn oscillator(stiffness: f64, speed: f64) -> Wave {
    Wave::new(&Modes::lowest(&diagonal([stiffness]), None, 1, &Default::default()).unwrap(), speed)
        .unwrap()
}

#[test]
fn the_reference_waves_hold_at_any_step_size() {
    // From SciPy and scikit-fem.
    let rows = [
        (1, 1.0, 4.4974131e-2, -6.8270838e-2),
        (1, 1e5, 1.5088134e-2, -2.2637187e-2),
        (2, 1.0, 1.1515483e-2, -8.1624260e-3),
        (2, 1e5, 9.1830281e-3, 3.9653715e-4),
        (3, 1.0, 5.5228204e-1, 5.9368938e-1),
        (3, 1e5, 3.5687053e-1, 4.1475712e-1),
    ];
    for (number, speed, norm, probe) in rows {
        for steps in [1, 10, 1000] {
            let mut wave = example(number, speed);
            wave.advance(1.0 / steps as f64, steps).unwrap();
            let u = displacement(&wave);
            assert_close(DRUM.0.l2_norm(&u).unwrap(), norm, 1e-5);
            assert_close(DRUM.0.evaluate(&u, &[0.3, 0.6]).unwrap(), probe, 1e-5);
        }
    }
}

#[test]
fn energy_is_kept_over_ten_thousand_steps() {
    let (stiffness, mass) = (DRUM.0.stiffness().unwrap(), DRUM.0.mass().unwrap());
    for speed in [1.0, 1e5] {
        let mut wave = example(2, speed);
        let start = wave.energy();
        wave.advance(1e-3, 10_000).unwrap();
        let (u, mut v) = (displacement(&wave), vec![0.0; wave.size()]);
        wave.velocity(&mut v).unwrap();
        let energy = dot(&v, &times(&mass, &v)) + speed * speed * dot(&u, &times(&stiffness, &u));
        assert_close(energy / 2.0, start, 1e-11);
        assert!(wave.energy_drift() < 1e-11);
    }
}

#[test]
fn a_changing_source_has_second_order_at_any_speed() {
    for speed in [1.0, 1e5] {
        // y = t − sin t solves ÿ + 2c²y = sin t + 2c²y from rest.
        let error = |steps: usize| {
            let (mut wave, exact) = (oscillator(2.0, speed), |t: f64| t - t.sin());
            wave.set_source(Source::Load, &[1.0]).unwrap();
            (0..steps).fold(0.0, |worst: f64, _| {
                wave.advance_scaled(2.0 / steps as f64, 1, |t| {
                    Ok(t.sin() + 2.0 * speed * speed * exact(t))
                })
                .unwrap();
                worst.max((displacement(&wave)[0] - exact(wave.time())).abs())
            })
        };
        let (coarse, fine) = (error(20), error(40));
        assert!(coarse < 2e-3 && fine < 5e-4);
        assert!(speed > 1.0 || ((coarse / fine).log2() - 2.0).abs() < 0.02);
    }
}

#[test]
fn a_driven_drum_has_second_order_in_space() {
    // u = sin πx · sin 2πy · cos 3t
    let error = |n| {
        let (space, shape) = (square(&context(), n).unwrap(), |x: f64, y: f64, _| {
            (PI * x).sin() * (2.0 * PI * y).sin()
        });
        let (field, mut wave) =
            (projected(&space, shape), Wave::new(&modes_of(&space, 20).unwrap(), 1.0).unwrap());
        wave.set_displacement(&field).unwrap();
        let source = |t: f64, to: &mut [f64]| {
            to.iter_mut()
                .zip(&field)
                .for_each(|(to, s)| *to = (5.0 * PI * PI - 9.0) * (3.0 * t).cos() * s);
            Ok(())
        };
        wave.advance_with(5e-4, 1000, Source::Field, source).unwrap();
        assert!(wave.energy_drift() < 1e-12);
        let gap: Vec<f64> =
            displacement(&wave).iter().zip(&field).map(|(u, s)| u - s * 1.5_f64.cos()).collect();
        space.l2_norm(&gap).unwrap()
    };
    assert_close((error(23) / error(47)).log2(), 2.0, 0.03);
}

#[test]
fn the_missed_share_is_that_of_the_higher_modes() {
    let modes = Modes::lowest(
        &diagonal([1.0, 2.0, 3.0]),
        Some(&diagonal([1.0, 1.0, 0.25])),
        2,
        &Default::default(),
    );
    let mut wave = Wave::new(&modes.unwrap(), 1.0).unwrap();
    assert_close(wave.set_velocity(&[0.0, 1.0, 2e-10]).unwrap(), 1e-10, 1e-4);
    assert_close(wave.set_displacement(&[4.0, 0.0, 6.0]).unwrap(), 0.6, 1e-14);
    assert_close(wave.projection_error(), 0.6, 1e-14);
    wave.advance_with(1.0, 1, Source::Field, |_, to| {
        to[2] = 1.0;
        Ok(())
    })
    .unwrap();
    assert_close(wave.projection_error(), 1.0, 1e-14);
}

#[test]
fn unstable_modes_grow_and_time_runs_backwards() {
    let mut wave = oscillator(-4.0, 1.0);
    wave.set_displacement(&[1.0]).unwrap();
    wave.advance(1.5, 2).unwrap();
    assert_close(displacement(&wave)[0], 6.0_f64.cosh(), 1e-14);
    wave.advance(-0.1, 30).unwrap();
    assert_close(displacement(&wave)[0], 1.0, 1e-10);
}

#[test]
fn a_failed_call_changes_nothing() {
    let mut wave = oscillator(-1.0, 1.0);
    wave.set_displacement(&[2.0]).unwrap();
    assert_refused(wave.advance(f64::NAN, 1), InvalidInput, "dt");
    assert_refused(wave.advance(10.0, 100), InvalidInput, "overflows");
    assert_refused(
        wave.advance_scaled(1.0, 5, |t| Ok((2.5 - t).sqrt())),
        InvalidInput,
        "NaN at time 3",
    );
    assert_refused(wave.set_displacement(&[f64::NAN]), InvalidInput, "displacement");
    assert_refused(wave.set_source(Source::Load, &[1.0; 2]), InvalidInput, "has 2 values");
    assert_eq!((wave.time(), displacement(&wave)), (0.0, vec![2.0]));
}
