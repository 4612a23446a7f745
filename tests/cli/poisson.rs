use crate::*;

#[test]
fn a_known_solution_is_approached() {
    let report = json("poisson --square 99 --source -2*pi^2*sin(pi*x)*sin(pi*y) --probe 0.5,0.5");
    assert_near(&report["probe"], -1.0, 1e-4);
    assert_near(&report["l2_norm"], 0.5, 2e-4);
    assert_near(&report["residual"], 0.0, 1e-12);
    assert!(written("poisson --mesh fan_22.msh --source 12", "csv").contains("\n0,1,0\n0.5,0.5,"));
}

#[test]
fn boundary_values_and_a_coefficient_give_the_known_solution() {
    assert_near(
        &json("poisson --cube 3 --source 0 --boundary x-2*z --probe 0.3,1,0.4")["probe"],
        -0.5,
        1e-14,
    );
    let report = json(
        "poisson --square 63 --source 0 --coefficient 1+x --boundary log(1+x) --probe 0.5,0.5",
    );
    assert_near(&report["probe"], 1.5_f64.ln(), 1e-5);
}

#[test]
fn mistakes_are_named() {
    assert_fails("poisson --square 9 --dirichlet none", 1, "singular");
    assert_fails("poisson --square 9 --source sqrt(x-2)", 1, "--source is NaN");
    assert_fails("poisson --square 9 --probe -1,0", 1, "outside the mesh");
    assert_fails("poisson --cube 3 --probe 0.5,0.5", 1, "the mesh has 3");
}
