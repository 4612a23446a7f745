use crate::wave::{assert_complete, noticed};
use crate::*;

#[test]
fn the_default_is_the_real_bump() {
    let report = noticed(
        "schroedinger --square 64 --until 0.01 --probe 0.3,0.6 --modes 98",
        0,
        "the modes miss",
    );
    assert_near(&report["l2_norm"], 1.2524070e-2, 1e-8);
    assert_near(&report["probe"][0], -7.2396266e-3, 1e-8);
    assert_near(&report["probe"][1], 1.3210563e-3, 1e-8);
}

#[test]
fn the_solution_is_complete_in_a_deep_well() {
    assert_complete("schroedinger --u0 step(0.4-x) --u0-imag y --potential -9e3*x --until 0.02");
}

#[test]
fn a_constant_potential_turns_the_phase() {
    let line = "schroedinger --square 3 --dirichlet none --u0-imag 2 --potential -3 --until 0.5 --probe 1,1";
    assert_near(&json(line)["probe"][0], -2.0 * 1.5_f64.sin(), 1e-12);
    assert!(
        written(line.trim_end_matches(" --probe 1,1"), "csv")
            .starts_with("x,y,re,im\n0,0,-1.99498997")
    );
}
