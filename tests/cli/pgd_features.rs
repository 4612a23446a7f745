//! `hierax pgd` on data with features that samples, grids and norms easily overlook.

use crate::pgd::noticed;
use crate::*;

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn a_coefficient_is_integrated_inside_cells() {
    let line = "pgd poisson --source 1 --coefficient";
    // Both bars conduct the same. On fine grids the integral is 0.0185.
    for bar in ["1e4*step(x-0.302)*step(0.304-x)", "2e8*step(5e-8-abs(y-0.303))"] {
        let output = run(&format!("{line} 1+{bar} --json"));
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_near(&report["integral"], 0.0185, 4e-4);
        assert_near(&report["grid_error"], 0.13, 0.05);
    }
    let report = noticed(&format!("{line} 1+1e4*step(x-0.309375) --tol 1e-6"), "does not resolve");
    assert_near(&report["integral"], 0.0018285, 1e-7);
    // On fine grids the integral is 0.05189.
    let report = noticed(&format!("{line} 1.05+sin(200*pi*x)"), "does not resolve");
    let error = (1.0 - number(&report["integral"]) / 0.05189).sqrt();
    assert_near(&report["grid_error"], error, 0.5 * error);
    for barrier in ["0.9999*step(x-0.302)*step(0.308-x)", "(1-1e-9)*step(1e-7-abs(x-0.5))"] {
        let rod = "pgd poisson --dim 1 --source 0 --boundary x --coefficient";
        let report = noticed(&format!("{rod} 1-{barrier}"), "does not resolve");
        assert!(number(&report["grid_error"]) > 0.9);
    }
    for width in ["1e4", "1e12"] {
        let hole = format!("1-2*exp(-{width}*((x-0.31)^2+(y-0.77)^2))");
        assert_fails(&format!("{line} {hole}"), 1, "must be positive");
    }
    assert_fails(
        &format!("{line} 1-2*exp(-1e8*(a-3)^2)*x --parameter a=0,7"),
        1,
        "must be positive",
    );
    for resolved in ["x+y", "exp(10*x)", "1+100*step(x-0.5)*step(y-0.5)"] {
        json(&format!("{line} {resolved}"));
    }
}

#[test]
fn parameters_are_as_good_between_their_nodes() {
    let folder = Folder::new();
    let path = folder.path().join("u.hrx");
    let path = path.display();
    let line = "pgd poisson --cells 20 --source 1 --coefficient";
    let exact = |value: f64| {
        number(&json(&format!("{line} 1+{value}*step(x-0.5) --tol 1e-5 --probe 0.5"))["probe"])
    };
    let solve = |range| format!("{line} 1+a*step(x-0.5) --parameter a={range} --out {path}");
    for (range, value) in [("0,1000", 5.0), ("0,100", 1.0), ("-0.99,10", -0.9), ("0,1e6", 0.3)] {
        json(&solve(range));
        let report = json(&format!("pgd evaluate {path} --probe 0.5 --at {value}"));
        assert_near(&report["probe"], exact(value), 3e-3 * exact(value));
    }
    noticed(&solve("0,1000,5"), "between the values");
    noticed(&format!("pgd evaluate {path} --at 2"), "between the values");
    json(&format!("pgd evaluate {path} --at 1000"));
}

#[test]
fn a_saved_solution_has_its_notices() {
    let folder = Folder::new();
    let path = folder.path().join("u.hrx");
    let path = path.display();
    json(&format!("pgd poisson --dim 40 --out {path}"));
    noticed(&format!("pgd evaluate {path} --probe 0.5"), "the value at --probe");
    json(&format!("pgd evaluate {path} --probe 1"));

    let heat = "pgd heat --u0-factor x*(1-x) --until 1 --method space-time";
    let solved = noticed(&format!("{heat} --out {path}"), "time steps");
    noticed(&format!("pgd evaluate {path} --at 1"), "the state at --at");
    let early = noticed(&format!("pgd evaluate {path} --at 0.05"), "time steps");
    assert!(early["time_error"] == solved["time_error"]);
    assert!(!early["notices"].to_string().contains("the state at --at"));

    noticed(&format!("pgd poisson --coefficient 1+1e4*step(x-0.309) --out {path}"), "not resolve");
    noticed(&format!("pgd evaluate {path}"), "not resolve");

    let missed = run(&format!("pgd poisson --dim 3 --tol 1e-8 --max-terms 2 --out {path}"));
    assert_eq!(missed.status.code(), Some(1));
    assert_eq!(noticed(&format!("pgd evaluate {path}"), "missed its tolerance")["terms"], 2);
}

#[test]
fn a_grid_that_misses_the_solution_says_so() {
    for (flags, error) in [
        ("--factor sin(40*x) --dim 1000", 0.96),
        ("--factor cos(200*pi*x) --dim 3", 1.0),
        ("--source sin(200*pi*x)*cos(400*pi*y)", 1.0),
        ("--factor x^2 --dim 1000", 1.0),
    ] {
        let report = noticed(&format!("pgd poisson {flags}"), "misses most");
        assert_near(&report["grid_error"], error, 0.05);
    }
    // The wave has the energy 1e6/2(200π)², and the rest 0.035.
    let report = noticed("pgd poisson --source 1+1e3*cos(200*pi*x)", "too wide");
    assert_near(&report["grid_error"], 0.986, 0.02);
    noticed("pgd heat --u0-factor cos(200*pi*x)", "too wide");
}

#[test]
fn narrow_features_keep_their_integral() {
    for unit in [
        "step(x-0.3031)*step(0.30313-x)/(0.30313-0.3031)",
        "5e6*step(1e-7-abs(y-0.71))",
        "1e5*(floor(x+0.69)-floor(x+0.68999))",
        "1e6*max(0,1-1e6*abs(x-0.123))",
        "sqrt(1e18/pi)*exp(-1e18*(x-0.3031)^2)",
        "sqrt(1e12/pi)*exp(-1e12*(x-0.5)^2)",
        "sqrt(1e10/pi)*exp(-1e10*(x^2-0.6*x+0.09))",
        "1e-7/pi/(1e-14+(x-0.377)^2)",
        "1e12*exp(-1e12*x)",
        "1e12/pi*exp(-1e12*((x-0.3031)^2+(y-0.7)^2))",
    ] {
        assert_near(&json(&format!("pgd approx --source 1+{unit}"))["integral"], 2.0, 1e-6);
    }
    let peak = "1+sqrt(1e10/pi)*exp(-1e10*(x-0.3031)^2)";
    assert_near(&json(&format!("pgd approx --dim 3 --factor {peak}"))["integral"], 8.0, 1e-5);
    assert_near(&json(&format!("pgd poisson --source {peak}"))["integral"], 0.07921, 1e-5);
    // So many terms are projected in groups.
    let boxes: Vec<_> = (1..=150).map(|at| format!("step(1e-6-abs(x-{at}/151))*y")).collect();
    assert_near(
        &json(&format!("pgd approx --source {}", boxes.join("+")))["integral"],
        1.5e-4,
        1e-9,
    );
}

#[test]
fn a_constant_offset_hides_nothing() {
    for (offset, shape) in
        [(1e3, "sin(pi*x)*y"), (1e8, "sin(pi*x)*y"), (1e5, "max(-1,sin(pi*x)*y)")]
    {
        let report =
            json(&format!("pgd poisson --source 0 --boundary {offset}+{shape} --probe 0.5"));
        assert_near(&report["probe"], offset + 0.5 / std::f64::consts::FRAC_PI_2.cosh(), 1e-4);
    }
    let report = json("pgd poisson --dim 3 --boundary 300 --source 1 --probe 0.5");
    assert_near(&report["probe"], 300.05622, 2e-4);
    let cooling = |data| noticed(&format!("pgd heat --dim 10 --until 0.01 {data}"), "time steps");
    let rest = number(&cooling("--u0 1")["integral"]);
    assert_near(&cooling("--boundary 300 --u0 301")["integral"], 300.0 + rest, 1e-3 * rest);
    for method in ["steps", "space-time"] {
        let probe = |offset: f64| {
            let data =
                format!("--boundary {offset} --u0 {offset}+x*(1-x)*y*(1-y) --method {method}");
            noticed(&format!("pgd heat --cells 20 --until 0.02 --probe 0.5 {data}"), "time steps")
        };
        assert_near(&probe(1e3)["probe"], 1e3 + number(&probe(0.0)["probe"]), 1e-4);
    }
}
