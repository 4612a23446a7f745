use crate::*;
use std::f64::consts::PI;

/// The result of a run that succeeds with a notice.
#[track_caller]
pub fn noticed(line: &str, words: &str) -> Value {
    let output = run(&format!("{line} --json"));
    assert!(output.status.success(), "{output:?}");
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(report["notices"].to_string().contains(words), "{report}");
    report
}

#[test]
fn poisson_gives_the_known_values() {
    for source in ["--factor x^2", "--source (x1*x2*x3*x4*x5)^2"] {
        let report =
            json(&format!("pgd poisson --dim 5 --cells 100 --tol 1e-3 --probe 0.5 {source}"));
        assert_near(&report["energy"], 7.395721301367e-7, 7.4e-13);
        assert_near(&report["integral"], 2.635824089939e-5, 2.6e-8);
        assert_near(&report["probe"], 7.570919768801e-5, 7.6e-7);
        assert!(
            report["terms"].as_u64().unwrap() <= 40
                && report["error_estimate"].as_f64().unwrap() <= 1e-3
        );
    }
    let report = json("pgd poisson --dim 3 --dual --history --tol 1e-5");
    assert_near(&report["integral"], 5.708199049394e-4, 5.7e-9);
    assert_eq!(
        report["output_errors"].as_array().unwrap().len(),
        report["residuals"].as_array().unwrap().len()
    );
}

#[test]
fn boundary_data_and_meshes_are_taken() {
    assert_near(
        &json("pgd poisson --dim 3 --cells 8 --grading 2 --boundary x+2*y*z --probe 0.5")["probe"],
        1.0,
        1e-3,
    );
    assert_near(
        &json("pgd poisson --mesh fan_22.msh --source 12 --probe 0.5")["probe"],
        json("poisson --mesh fan_22.msh --source 12 --probe 0.5,0.5")["probe"].as_f64().unwrap(),
        1e-12,
    );
}

#[test]
fn functions_are_separated() {
    assert_eq!(json("pgd approx --dim 2 --source x1^2*x2^2 --tol 1e-10")["terms"], 1);
    assert_eq!(json("pgd approx --interval -1,1 --source exp(-x1^2*x2^2) --tol 1e-2")["terms"], 2);
    let report = json("pgd approx --dim 1000 --cells 4 --factor x/10");
    assert_near(&report["log10_integral"], 1000.0 * 0.05_f64.log10(), 1e-9);
    let table = written("pgd approx --cells 1 --factor 2*x+1", "csv");
    let last: Vec<f64> =
        table.lines().last().unwrap().split(',').map(|x| x.parse().unwrap()).collect();
    assert!(last.len() == 2 && (last[0] * last[1] - 9.0).abs() < 1e-12);
}

#[test]
fn heat_follows_a_known_solution_by_both_methods() {
    for method in ["space-time", "steps"] {
        let common = format!("pgd heat --cells 40 --theta 0.5 --probe 0.5 --method {method}");
        let report =
            json(&format!("{common} --dim 10 --u0-factor sin(pi*x) --until 0.02 --diffusion 0.5"));
        assert_near(&report["probe"], (-0.1 * PI * PI).exp(), 3e-3);
        let report = json(&format!(
            "{common} --source (1+2*pi^2*t)*sin(pi*x1)*sin(pi*x2) --until 1 --dt 0.1"
        ));
        assert_near(&report["probe"], 1.0, 3e-3);
        assert_near(&report["energy"], 0.25 * (1.0 + 2.0 * PI * PI), 2e-2);
    }
}

#[test]
fn the_dual_estimate_of_heat_refers_to_the_end() {
    let common = "pgd heat --dim 3 --cells 10 --u0-factor x*(1-x) --factor x^2";
    let exact =
        noticed(&format!("{common} --tol 1e-5"), "time steps")["integral"].as_f64().unwrap();
    assert_near(
        &noticed(&format!("{common} --dual"), "time steps")["integral"],
        exact,
        1e-3 * exact,
    );
}

#[test]
fn a_missed_tolerance_prints_the_result_and_fails() {
    let output = run("pgd poisson --dim 10 --max-terms 2 --json");
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(output.status.code() == Some(1) && report["terms"] == 2);
    assert!(String::from_utf8_lossy(&output.stderr).contains("--max-terms was reached"));
}

#[test]
fn zero_gives_no_terms_and_mistakes_are_named() {
    let report = json("pgd poisson --dim 30 --factor 0");
    assert!(report["terms"] == 0 && report["energy"] == 0.0 && report["error_estimate"] == 0.0);
    assert_eq!(json("pgd poisson --dim 3 --cells 1 --source abs(x-y)")["error_estimate"], 0.0);
    assert_fails("pgd poisson --source x3", 1, "unknown name \"x3\"");
    assert_fails("pgd poisson --source t", 1, "unknown name \"t\"");
    assert_fails("pgd approx --factor sqrt(x-2)", 1, "--factor is NaN");
    assert_fails("pgd poisson --dim 3 --probe 0.5,0.5", 1, "--probe");
    assert_fails("pgd poisson --tol 0", 1, "--tol");
    assert_fails("pgd heat --until -1", 1, "--until");
    assert_fails("pgd heat --method steps --theta 0", 1, "unstable");
    assert_fails("pgd poisson --dim 0", 2, "--dim");
    assert_fails("pgd poisson --factor x --source x1", 2, "cannot be used with");
}

#[test]
fn sums_and_products_are_split_before_they_are_sampled() {
    let bump = |centre: f64| {
        let squares: Vec<_> = (1..=8).map(|axis| format!("(x{axis}-{centre})^2")).collect();
        format!("exp(-400*({}))", squares.join("+"))
    };
    let exact = 3.0 * (PI / 400.0).powi(4);
    let report =
        json(&format!("pgd approx --dim 8 --source {}", [0.25, 0.5, 0.75].map(bump).join("+")));
    assert_near(&report["integral"], exact, 1e-6 * exact);
    // Narrower than the gap between two Gauss points.
    let report = json("pgd approx --dim 5 --source step(0.001-abs(x2-0.305))*x5");
    assert_near(&report["integral"], 0.001, 1e-8);
    let report = noticed(
        "pgd approx --dim 12 --source step(0.09-(x3-0.4)^2-(x9-0.6)^2)*x5+0.1 --tol 1e-2",
        "jumps",
    );
    assert_near(&report["integral"], 0.1 + 0.045 * PI, 1e-3);
    noticed(
        "pgd poisson --source abs(x-y)+step(1e-6-(x-0.305)^2-(y-0.705)^2)",
        "a term of --source",
    );
    // Its factors overflow unless they are scaled.
    let report = json("pgd approx --interval 800,801 --source exp(x-y)");
    assert_near(&report["integral"], 2.0 * 1f64.cosh() - 2.0, 1e-6);
}

#[test]
fn boundary_data_is_taken_on_the_boundary() {
    for wall in ["step(x-0.999)", "step(x+0*y-0.999)", "step(1e-9-y)"] {
        assert_near(
            &json(&format!("pgd poisson --boundary {wall} --probe 0.5"))["probe"],
            0.25,
            1e-3,
        );
    }
    let report = json("pgd poisson --boundary x+0/hypot(x-0.5,y-0.5) --probe 0.3");
    assert_near(&report["probe"], 0.3, 1e-3);
    let report = json("pgd poisson --boundary x+1e14*x*(1-x)*y*(1-y) --probe 0.3");
    assert_near(&report["probe"], 0.3, 1e-3);
    // The angle is harmonic, and has no value in one corner.
    assert_near(
        &json("pgd poisson --boundary atan(y/x) --probe 0.6,0.3")["probe"],
        0.5f64.atan(),
        1e-3,
    );
    let report =
        noticed("pgd poisson --boundary log(hypot(x,y)) --probe 0.6,0.8", "no finite value");
    assert_near(&report["probe"], 0.0, 1e-3);
    assert_fails("pgd poisson --boundary sqrt(x-2)", 1, "--boundary is NaN");
    let on_mesh = "poisson --mesh fan_22.msh --source 0 --boundary step(x-0.999) --probe 0.5,0.5";
    assert_near(
        &json(&format!("pgd {on_mesh}"))["probe"],
        json(on_mesh)["probe"].as_f64().unwrap(),
        1e-9,
    );
    noticed("pgd poisson --boundary step(0.002-abs(x-0.305))", "zero at all nodes");
    noticed("pgd heat --cells 8 --boundary 1+sin(400*pi*t)", "within single steps");
}

#[test]
fn heat_keeps_a_small_slow_part_and_reports_the_error_of_its_steps() {
    let slow = "9e-5*sin(pi*x)*sin(pi*y)";
    for u0 in [
        format!("sin(2*pi*x)*sin(2*pi*y)+{slow}"),
        format!("max(-9,sin(2*pi*x)*sin(2*pi*y)+{slow})"),
    ] {
        let report = noticed(&format!("pgd heat --u0 {u0} --until 0.2 --probe 0.5"), "time steps");
        assert_near(&report["probe"], 9e-5 * (1.0 + 0.02 * PI * PI).powi(-20), 1e-8);
    }
    let report = noticed("pgd heat --u0-factor sin(pi*x) --probe 0.5", "time steps");
    let error = 1.0 - (-0.2 * PI * PI).exp() / report["probe"].as_f64().unwrap();
    assert_near(&report["time_error"], error, 0.1 * error);
}

#[test]
fn the_probe_is_watched_where_the_energy_norm_hides_its_error() {
    // Each of the twenty walls has the same share of the value at the centre.
    let output = run("pgd poisson --dim 10 --boundary step(x3-0.999) --probe 0.5 --json");
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_near(&report["probe"], 0.05, 1e-3);
    let few = "pgd poisson --dim 10 --boundary step(x3-0.999) --probe 0.5 --max-terms 14";
    noticed(few, "the value at --probe still changes");
    let many = "pgd poisson --dim 60 --cells 20 --probe 0.5";
    noticed(many, "the value at --probe still changes");
    noticed(&format!("{many} --enrich"), "the value at --probe still changes");
}

#[test]
fn a_slice_that_cannot_fit_is_refused() {
    let folder = Folder::new();
    let line =
        format!("pgd poisson --cells 30000 --memory 64M --out {}/u.png", folder.path().display());
    assert_fails(&line, 1, "a slice of 30001 by 30001 nodes");
}

#[test]
fn factors_beyond_the_range_of_a_double_keep_their_product() {
    let ten: Vec<_> = (1..=10).map(|axis| format!("x{axis}")).collect();
    let rise = 1f64.exp() - 1.0;
    for (flags, exact) in [
        ("--interval 400,401 --source exp(x1+x2-802)".into(), (rise / 1f64.exp()).powi(2)),
        ("--source exp(-1000*(x1^2+x2^2-1.4*x1-1.4*x2+0.98))".into(), PI / 1000.0),
        ("--source exp(400*(x1+x2-2))".into(), 400f64.powi(-2)),
        ("--source 1+1e6*exp(400*(x1+x2-2))".into(), 7.25),
        ("--source -exp(370*(x1+x2-2))".into(), -370f64.powi(-2)),
        ("--source 2^(600*(x1+x2-2))".into(), (600.0 * 2f64.ln()).powi(-2)),
        ("--source exp(100*(x1+x2-2))^4".into(), 400f64.powi(-2)),
        ("--source exp(400*(x1+x2))/exp(800)".into(), 400f64.powi(-2)),
        ("--dim 3 --interval 370,371 --source exp(x+y-2*z)".into(), {
            rise * rise * 0.5 * (1.0 - (-2f64).exp())
        }),
        ("--dim 3 --interval 400,401 --source (x-y)^2*exp(2*z-802)".into(), {
            (1.0 - (-2f64).exp()) / 12.0
        }),
        (format!("--dim 10 --source exp(80*({}-10))", ten.join("+")), 80f64.powi(-10)),
    ] {
        let report = json(&format!("pgd approx --tol 1e-6 {flags}"));
        assert_near(&report["integral"], exact, 1e-5 * exact.abs());
    }
    for problem in ["poisson --source", "poisson --boundary", "heat --until 1e-7 --u0"] {
        let norm = |data: &str| json(&format!("pgd {problem} {data}"))["l2_norm"].clone();
        let exact = norm("exp(x+y-2)").as_f64().unwrap();
        assert_near(&norm("exp(x+y-802) --interval 400,401"), exact, 2e-3 * exact);
    }
}

#[test]
fn zero_is_written_in_every_format() {
    let table = written("pgd poisson --cells 2 --source 0", "csv");
    assert_eq!(table, "x1,x2\n0,0\n0,0\n0,0\n");
    let folder = Folder::new();
    for ending in ["mtx", "vtu", "png", "hrx"] {
        let path = folder.path().join(format!("zero.{ending}"));
        json(&format!("pgd heat --cells 2 --source 0 --out {}", path.display()));
        assert!(path.metadata().unwrap().len() > 0);
    }
}

#[test]
fn a_poor_quadrature_is_noticed() {
    for source in ["step(x1-x2)", "exp(-1000*(x1-x2)^2)", "sin(60*x1*x2)"] {
        noticed(&format!("pgd approx --cells 32 --source {source}"), "take more cells");
    }
    noticed("pgd poisson --source step(x1-x2)", "take more cells");
    for factor in ["x^(-0.9)", "(1-x)^(-0.9)"] {
        noticed(&format!("pgd approx --dim 1 --factor {factor}"), "singular");
    }
    json("pgd approx --cells 32 --source sin(6*x1*x2)+abs(x1-x2)");
    json("pgd approx --factor log(x)+step(x-0.313)/sqrt(x)+1/sqrt(x)");
}

#[test]
fn sums_of_exponentials_reach_eight_digits() {
    let report = json("pgd poisson --dim 100 --tol 1e-8");
    for (key, exact) in [("energy", 4.888013767975e-76), ("integral", 2.776971292220e-53)] {
        assert_near(&report[key], exact, 1e-8 * exact);
    }
}

#[test]
fn the_error_of_the_grid_is_printed() {
    // The gradient of a sine misses πh/√12 of itself.
    let exact = PI / 20.0 / 12f64.sqrt();
    for problem in ["poisson --factor", "heat --until 1e-4 --u0-factor"] {
        let report = json(&format!("pgd {problem} sin(pi*x) --dim 5 --cells 20"));
        assert_near(&report["grid_error"], exact, 0.05 * exact);
    }
    assert!(json("pgd poisson --mesh fan_22.msh")["grid_error"].is_null());
}

#[test]
fn one_saved_solve_serves_a_range_of_coefficients() {
    let folder = Folder::new();
    let path = folder.path().join("u.hrx");
    let path = path.display();
    let report = json(&format!(
        "pgd poisson --dim 1 --source 1 --coefficient a*step(0.5-x)+b*step(x-0.5) --tol 1e-5 \
         --parameter a=1,10 --parameter b=1,4,41 --at 10,1 --probe 0.5 --out {path}"
    ));
    assert_near(&report["probe"], 0.25 / 11.0, 1e-5);
    for (a, b) in [(1.0, 1.0), (7.3, 2.2)] {
        let report = json(&format!("pgd evaluate {path} --at {a},{b} --probe 0.5"));
        assert_near(&report["probe"], 0.25 / (a + b), 2e-3 * 0.25 / (a + b));
    }
    assert_fails(&format!("pgd evaluate {path} --at 2"), 1, "2 parameters");
    assert_fails(&format!("pgd evaluate {path} --at 2,5"), 1, "outside its axis");
    assert_fails(&format!("pgd evaluate {path} --at 2,2 --probe 3"), 1, "--probe");

    let scaled = json("pgd poisson --dim 10 --coefficient k --parameter k=1,16 --probe 0.5");
    assert_near(&scaled["at"][0], 4.0, 1e-12);
    assert_near(&scaled["probe"], 8.721155665151e-8 / 4.0, 1e-10);
}

#[test]
fn a_coefficient_takes_boundary_data_and_mistakes_are_named() {
    let line = "pgd poisson --dim 3 --cells 20 --coefficient (1+x)*(2+y) --boundary log(1+x)";
    assert_near(&json(&format!("{line} --probe 0.5"))["probe"], 1.5f64.ln(), 1e-3);
    for (flags, status, words) in [
        ("x-0.5", 1, "must be positive"),
        ("1+a*x --parameter a=-2,1", 1, "must be positive"),
        ("2+sin(x*y)", 1, "sum of products"),
        ("x --parameter x=1,2", 1, "is taken"),
        ("a --parameter a=1,2 --parameter a=1,3", 1, "is taken"),
        ("a --parameter a=1,2 --at 3", 1, "--at"),
        ("a --parameter a=2,1", 2, "ascending"),
        ("a --parameter a=1,2,1", 2, "number of values"),
    ] {
        assert_fails(&format!("pgd poisson --coefficient {flags}"), status, words);
    }
}
