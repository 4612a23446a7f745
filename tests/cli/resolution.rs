//! Data that the samples of a mesh or of the steps do not resolve gets a notice, and other data none.

use crate::wave::noticed;
use crate::*;

#[test]
fn narrow_data_is_noticed() {
    let spot = "((x-0.313)^2+(y-0.617)^2)";
    for (flag, line) in [
        ("--u0", format!("heat --until 0.1 --u0 exp(-{spot}/0.002^2)")),
        ("--u0", format!("heat --until 0.1 --u0 exp(-{spot}/0.005^2)")),
        ("--u0", format!("heat --dirichlet none --until 10 --u0 step(0.03^2-{spot})")),
        ("--u0", "heat --u0 step(0.002^2-(x-0.5)^2-(y-0.51)^2)".into()),
        ("--v0", format!("wave --v0 1e-200*(1+1e4*exp(-{spot}/0.005^2))")),
        ("--source", format!("poisson --source exp(-{spot}/0.005^2)")),
        ("--source", format!("heat --source t*exp(-{spot}/0.005^2)")),
        ("--source", format!("heat --dt 0.1 --modes 4 --source exp(-t-{spot}/0.005^2)")),
        ("--coefficient", "poisson --coefficient 1-0.999999*step(0.001-abs(x-0.5))".into()),
        ("--coefficient", "heat --coefficient 1+y-step(0.0003-abs(x-0.5))*(y+0.999)".into()),
        ("--source", "poisson --source sin(500*x)".into()),
        ("--density", "heat --density 1+1e3*step(0.001-abs(x-0.5))".into()),
        (
            "--potential",
            "schroedinger --until 1e-3 --potential 1e4*step(x-0.5)*step(0.51-x)".into(),
        ),
    ] {
        noticed(&format!("{line} --square 32"), 0, &format!("does not resolve {flag}"));
    }
    noticed("poisson --cube 6 --source step(0.004-abs(z-0.5))", 0, "does not resolve --source");
}

#[test]
fn resolved_data_is_not() {
    for data in [
        "--source exp(-100*((x-0.2)^2+(y-0.2)^2))",
        "--source sin(12*pi*x)*sin(12*pi*y)",
        "--source step(0.09-(x-0.4)^2-(y-0.55)^2)",
        "--source 0*x",
        "--coefficient x^2",
        "--coefficient 1e-3+step((x-0.4)^2+(y-0.55)^2-0.04)",
        "--coefficient 1-0.999*step(0.1-abs(x-0.41))*step(0.2-abs(y-0.52))",
        "--coefficient 1e-3+step(0.09-(x-0.4)^2-(y-0.55)^2)",
    ] {
        json(&format!("poisson --square 32 {data}"));
    }
    json("poisson --cube 4 --source sin(pi*x)*y*exp(z) --coefficient 1+x*z");
}

#[test]
fn pgd_checks_its_data_on_a_mesh() {
    let strip = "(1+1e3*step(0.002-abs(x-0.313)))";
    for (flag, line) in [
        ("--source", format!("poisson --source {strip}")),
        ("--factor", format!("approx --factor {strip}")),
        ("--u0", format!("heat --u0 {strip}")),
        ("--source", format!("heat --source t*{strip}")),
    ] {
        noticed(&format!("pgd {line} --mesh fan_22.msh"), 0, &format!("does not resolve {flag}"));
    }
    json("pgd poisson --mesh fan_22.msh --source 1+x*y");
}

#[test]
fn a_pulse_between_the_steps_is_noticed() {
    let heat = "heat --square 4 --dirichlet none";
    for background in ["1e-6", "1e-6*x"] {
        let source = format!("{background}+exp(-((t-0.50037)/1e-5)^2)");
        noticed(&format!("{heat} --source {source} --step-tol 1e-4"), 0, "miss a pulse");
    }
    for width in [1e-5, 1e-7] {
        let source = format!("1e-6+sin(pi*t/{width})*step({width}-t)");
        let report = noticed(&format!("{heat} --source {source} --tol 1e-3"), 1, "miss a pulse");
        assert_eq!(report["error_estimate"], 1.0);
    }
    let report = json(&format!("{heat} --source 1e-6+exp(-((t-0.50037)/1e-5)^2) --dt 2e-6"));
    assert_near(&report["l2_norm"], 1e-6 + 1e-5 * std::f64::consts::PI.sqrt(), 1e-9);
}
