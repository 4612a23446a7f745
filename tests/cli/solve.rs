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

#[test]
fn empty_rows_are_singular_at_once_but_have_modes() {
    let folder = crate::Folder::new();
    let path = folder.path().join("a.mtx");
    std::fs::write(&path, "%%MatrixMarket matrix coordinate real general\n50 50 1\n1 1 -3\n")
        .unwrap();
    assert_fails(&format!("solve --matrix {}", path.display()), 1, "50 rows, and fewer entries");
    let report = json(&format!("modes --stiffness {} --count 1", path.display()));
    assert_near(&report["eigenvalues"][0], -3.0, 1e-12);
}

#[test]
fn the_determinant_of_a_coarse_factor_comes_with_a_notice() {
    let folder = crate::Folder::new();
    let path = folder.path().join("a.mtx");
    let entry = |(i, j): (usize, usize)| format!("{}\n", 1.0 / (1.0 + i.abs_diff(j) as f64).sqrt());
    let lower: String = (0..300).flat_map(|j| (j..300).map(move |i| (i, j))).map(entry).collect();
    std::fs::write(&path, format!("%%MatrixMarket matrix array real symmetric\n300 300\n{lower}"))
        .unwrap();
    let solve = |flags: &str| format!("solve --matrix {} {flags}", path.display());
    let rounded = run(&solve("--tol 1e-2 --precision single"));
    assert!(
        rounded.status.success() && String::from_utf8_lossy(&rounded.stderr).contains("log_det")
    );
    let exact = json(&solve("--tol 0"))["log_det"].as_f64().unwrap();
    assert_near(&json(&solve("--tol 1e-2"))["log_det"], exact, 1e-10);
}
