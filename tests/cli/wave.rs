use crate::*;

/// The report of a run that ends with this status, and has a notice with these words.
#[track_caller]
pub fn noticed(line: &str, status: i32, words: &str) -> Value {
    let output = run(&format!("{line} --json"));
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(output.status.code(), Some(status), "{output:?}");
    assert!(report["notices"].to_string().contains(words), "{report}");
    report
}

/// The probe and the norm agree with those in all 225 modes of `--square 15`.
#[track_caller]
pub fn assert_complete(line: &str) {
    let line = format!("{line} --square 15 --probe 0.4,0.55");
    let complete = json(&format!("{line} --tol 1e-6"));
    let exact = json(&format!("{line} --modes 225"));
    assert!(complete["modes"].as_u64() < Some(225), "{complete}");
    assert_near(&complete["error_estimate"], 0.0, 1e-6);
    let norm = exact["l2_norm"].as_f64().unwrap();
    assert_near(&complete["l2_norm"], norm, 1e-6 * norm);
    let part = |report: &Value| report["probe"].get(1).unwrap_or(&report["probe"]).clone();
    assert_near(&part(&complete), part(&exact).as_f64().unwrap(), 1e-5 * norm);
}

#[test]
fn the_solution_is_complete_unless_modes_are_chosen() {
    assert_complete("wave --u0 step(0.4-x)*y --v0 sin(12*pi*x) --density 1+9*step(y-0.5)");
    assert_complete("wave --source step(0.4-x)*t --damping 0.05 --speed 20 --dirichlet none");
    assert_complete("wave --source step(0.4-x)*t+y --dt 0.1");
    let line = "wave --square 15 --u0 sin(12*pi*x)*sin(12*pi*y) --modes 20";
    assert_near(&noticed(line, 0, "the modes miss")["error_estimate"], 1.0, 0.05);
    noticed(&format!("{line} --tol 0.1"), 1, "the modes miss");
}

#[test]
fn a_course_in_time_shows_the_complete_solution() {
    let line = "wave --square 15 --u0 step(0.4-x) --probe 0.4,0.5 --frames 20";
    let [complete, exact] =
        ["--tol 1e-7", "--modes 225"].map(|flag| written(&format!("{line} {flag}"), "csv"));
    let values = |table: &str| -> Vec<f64> {
        table.lines().skip(1).map(|row| row.split_once(',').unwrap().1.parse().unwrap()).collect()
    };
    assert_eq!(values(&complete).len(), 21);
    assert!(values(&complete).iter().zip(values(&exact)).all(|(a, b)| (a - b).abs() < 1e-6));
}

#[test]
fn a_course_that_ends_near_a_zero_keeps_the_tolerance() {
    let folder = Folder::new();
    let line = "wave --square 46 --u0 sin(pi*x)*sin(pi*y) --until 0.3535 --probe 0.5,0.5";
    let course = json(&format!("{line} --out {}/u.csv", folder.path().display()));
    let norm = json(&format!("{line} --tol 1e-6"))["l2_norm"].as_f64().unwrap();
    assert_near(&course["l2_norm"], norm, 1e-3 * norm);
}

#[test]
fn steps_are_shortened_until_they_follow_the_source() {
    // A free membrane moves as a whole, and each of the usual steps ends at a zero of this source.
    let line = "wave --square 3 --dirichlet none --source sin(2000*pi*t) --probe 0,0";
    assert_near(&json(line)["probe"], 0.5e-3 / std::f64::consts::PI, 2e-7);
    noticed(&format!("{line} --modes 4 --dt 1e-4"), 0, "the steps do not follow");
    noticed("wave --square 3 --source step(1e-9-abs(t-0.1234567))", 0, "short pulse");
}

#[test]
fn a_small_mesh_gets_all_its_modes_at_a_high_speed() {
    let report = json("wave --square 15 --u0 step(0.4-x) --speed 1e6");
    assert_eq!(report["modes"], 225);
}

#[test]
fn the_default_is_the_released_bump() {
    let report =
        noticed("wave --square 64 --speed 1e5 --dt 0.3 --probe 0.3,0.6", 0, "were dropped");
    assert_near(&report["error_estimate"], 0.05, 0.01);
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
    assert_fails("wave --tol 0", 1, "--tol");
    assert_fails("wave --dt 0", 1, "--dt");
    assert_fails("wave --speed nan", 1, "--speed");
    assert_fails("wave --until -1", 1, "--until");
    assert_fails("wave --u0 sin(", 1, "--u0: the formula ends");
    assert_fails("wave --square 3 --modes 10", 1, "only 9 unknowns");
    assert_fails("wave --square 3 --source 1/(t-1)", 1, "t = 1");
}
