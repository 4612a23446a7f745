use crate::*;

#[test]
fn a_matrix_solved_for_itself_gives_the_identity() {
    let report = json("solve --matrix chain.mtx --tol 1e-3");
    assert_near(&report["log_det"], 62.5_f64.ln(), 1e-13);
    assert_near(&report["residual"], 0.0, 1e-15);
    assert_eq!(report["inertia"], serde_json::json!({"positive": 3, "negative": 0, "zero": 0}));
    assert!(report["factor_bytes"].as_u64().unwrap() > 0);
    let solution = written("solve --matrix chain.mtx --rhs chain.mtx", "mtx");
    let values: Vec<f64> = solution.lines().skip(2).map(|line| line.parse().unwrap()).collect();
    assert!((0..9).all(|at| (values[at] - f64::from(at % 4 == 0)).abs() < 1e-15));
}

#[test]
fn mistakes_are_named() {
    assert_fails("solve", 2, "--matrix");
    assert_fails("solve --matrix chain.mtx --tol 2", 1, "tolerance");
    assert_fails("solve --matrix fan_22.msh", 1, "line 1: expected the banner");
}
