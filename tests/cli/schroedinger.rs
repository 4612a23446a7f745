use crate::*;

#[test]
fn the_default_is_the_real_bump() {
    let report = json("schroedinger --square 64 --until 0.01 --probe 0.3,0.6");
    assert_near(&report["l2_norm"], 1.2524070e-2, 1e-8);
    assert_near(&report["probe"][0], -7.2396266e-3, 1e-8);
    assert_near(&report["probe"][1], 1.3210563e-3, 1e-8);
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
