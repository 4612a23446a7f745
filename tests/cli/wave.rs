use crate::*;

#[test]
fn the_default_is_the_released_bump() {
    let report = json("wave --square 64 --speed 1e5 --dt 0.3 --probe 0.3,0.6");
    assert_near(&report["l2_norm"], 9.1830281e-3, 1e-8);
    assert_near(&report["probe"], 3.9653715e-4, 1e-9);
    assert_near(&report["energy_drift"], 0.0, 1e-13);
    assert!(report["modes"] == 98 && report["steps"] == 4);
    assert_eq!(json("wave --until 0")["unknowns"], 128 * 128);
}

#[test]
fn any_data_makes_the_others_zero() {
    // A free membrane under a uniform force moves as a whole.
    let at_two = |data: &str| {
        json(&format!("wave --square 5 --dirichlet none --until 2 --probe 0,1 {data}"))["probe"]
            .clone()
    };
    assert_near(&at_two("--u0 -2^2"), -4.0, 1e-12);
    assert_near(&at_two("--v0 3"), 6.0, 1e-12);
    assert_near(&at_two("--source 6*t"), 8.0, 1e-11);
    assert_near(&at_two("--source 6*t+0*x --dt 0.5"), 8.0, 1e-11);
}

#[test]
fn critical_damping_lets_a_mode_creep_home() {
    let x = 24.0_f64.sqrt();
    let at = |until: u32| {
        json(&format!("wave --mesh fan_22.msh --u0 1 --damping 1 --until {until} --probe 0.5,0.5"))
            ["probe"]
            .clone()
    };
    assert_near(&at(1), at(0).as_f64().unwrap() * (1.0 + x) * (-x).exp(), 1e-12);
}

#[test]
fn mistakes_are_named() {
    assert_fails("wave --dt 0", 1, "--dt");
    assert_fails("wave --speed nan", 1, "--speed");
    assert_fails("wave --until -1", 1, "--until");
    assert_fails("wave --u0 sin(", 1, "--u0: the formula ends");
    assert_fails("wave --square 3 --modes 10", 1, "only 9 unknowns");
    assert_fails("wave --square 3 --source 1/(t-1)", 1, "t = 1");
}
