//! `--mesh-tol` and `--mesh-errors`.

use crate::{Folder, json, run};
use std::f64::consts::PI;

#[test]
fn modes_meet_the_tolerance_and_show_the_indicator() {
    let folder = Folder::new();
    let path = folder.path().join("modes.vtu");
    let report = json(&format!(
        "modes --square 1 --order 2 --count 2 --mesh-tol 1e-4 --out {}",
        path.display()
    ));
    for (mode, exact) in [2.0 * PI * PI, 5.0 * PI * PI].into_iter().enumerate() {
        let error = report["eigenvalues"][mode].as_f64().unwrap() - exact;
        let estimate = report["mesh_errors"][mode].as_f64().unwrap();
        assert!(error < 1e-4 * exact && (0.7..1.6).contains(&(estimate / error)), "{report}");
    }
    assert!(std::fs::read_to_string(path).unwrap().contains("Name=\"mesh_error\""));
}

#[test]
fn an_estimate_alone_changes_nothing() {
    let plain = json("poisson --square 9 --boundary x*y");
    let report = json("poisson --square 9 --boundary x*y --mesh-errors");
    assert!(plain["mesh_errors"].is_null() && report["mesh_errors"][0].as_f64().unwrap() > 0.0);
    assert!(["unknowns", "l2_norm"].iter().all(|key| plain[key] == report[key]));
}

#[test]
fn heat_decays_at_the_rate_of_the_refined_mode() {
    let report = json(
        "heat --square 2 --order 2 --modes 1 --mesh-tol 1e-5 --until 0.1 --u0 sin(pi*x)*sin(pi*y)",
    );
    let exact = 0.5 * (-0.2 * PI * PI).exp();
    assert!((report["l2_norm"].as_f64().unwrap() / exact - 1.0).abs() < 3e-5, "{report}");
}

#[test]
fn a_lack_of_memory_gives_the_result_and_status_one() {
    let output = run("modes --square 2 --count 1 --mesh-tol 1e-9 --memory 8M --json");
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(
        output.status.code() == Some(1) && report["relative_mesh_error"].as_f64().unwrap() < 1e-2
    );
    assert!(report["notices"].to_string().contains("no memory for a finer mesh"));
}
