use crate::wave::{assert_complete, noticed};
use crate::*;

#[test]
fn the_default_is_the_cooling_bump() {
    let report = json("heat --square 64 --until 0.005 --diffusion 2");
    assert_near(&report["l2_norm"], 4.4680655e-3, 1e-9);
    assert!(report["modes"] == 98 && report["probe"].is_null());
}

#[test]
fn materials_controlled_steps_and_the_correction_work_together() {
    // 2·u_t = cos t on an insulated square.
    let report = json(
        "heat --square 4 --dirichlet none --density 2 --source cos(t) --step-tol 1e-8 --data-tol 1e-6 --probe 0,0",
    );
    assert_near(&report["probe"], 1.0_f64.sin() / 2.0, 1e-8);
    assert_eq!(report["modes"], 1);
    let flags = "--square 15 --coefficient 1+x --source x+y --probe 0.4,0.3";
    let steady = json(&format!("poisson {flags}"))["probe"].as_f64().unwrap();
    assert_near(
        &json(&format!("heat {flags} --modes 2 --static-correction --until 9"))["probe"],
        steady,
        1e-10,
    );
}

#[test]
fn a_short_run_is_complete() {
    assert_complete(
        "heat --u0 step(0.4-x) --source t*y --until 1e-4 --coefficient 1+99*step(y-0.6)",
    );
    // Far from the walls u = t, which the static correction of a few modes overshoots.
    let line = "heat --square 40 --source 1 --until 1e-5 --static-correction --probe 0.5,0.5";
    assert_near(&json(line)["probe"], 1e-5, 1e-8);
    assert!(
        noticed(&format!("{line} --modes 20"), 0, "error")["error_estimate"].as_f64() > Some(1.0)
    );
}

#[test]
fn data_that_cool_below_their_rounding_errors_get_a_notice() {
    // They are odd, but the slowest mode is even.
    noticed("heat --square 15 --u0 sin(2*pi*x)*sin(pi*y) --until 3", 0, "rounding");
}

#[test]
fn mistakes_are_named() {
    assert_fails("heat --v0 1", 2, "--v0");
    assert_fails("heat --modes 3 --data-tol 0.1", 2, "cannot be used with");
    assert_fails("heat --diffusion 0", 1, "--diffusion");
    assert_fails("heat --square 3 --density x-0.5", 1, "--density must be positive");
    assert_fails("heat --square 3 --coefficient -1", 1, "coefficient must not be negative");
}
