//! The files of structural programs.

use super::*;

#[test]
fn modes_keep_the_labels_of_their_files() {
    let folder = Folder::new();
    let out = folder.path().join("shapes.mtx");
    let files = "--stiffness exports/k_labels.mtx --mass exports/pair.pch:MAAX";
    let report = json(&format!("modes {files} --count 3 --out {}", out.display()));
    assert_eq!(report["labels"], serde_json::json!([[10, 1], [10, 2], [20, 1], [20, 3]]));
    // The trace of M⁻¹K, with the massless row condensed.
    let trace = (4000.0 - 250.0 / 7.0) / 2.0 + 5000.0 + (6000.0 - 2250.0 / 7.0) / 3.0;
    let values = report["eigenvalues"].as_array().unwrap();
    assert_near(&values.iter().filter_map(Value::as_f64).sum::<f64>().into(), trace, 1e-8);
    assert!(std::fs::read_to_string(out).unwrap().contains("% row 4 node 20 component 3\n4 3\n"));
    assert_fails("modes --stiffness exports/pair.op4", 1, "KAA, MAA");
}

#[test]
fn a_solution_has_its_nodes_and_components() {
    let folder = Folder::new();
    let out = folder.path().join("x.csv");
    json(&format!("solve --matrix exports/k.sti --rhs exports/load.mtx --out {}", out.display()));
    let text = std::fs::read_to_string(out).unwrap();
    assert!(text.starts_with("node,component,x1\n10,1,"), "{text}");
    let value = |line: &str| line.rsplit(',').next().unwrap().parse().unwrap();
    let x: Vec<f64> = text.lines().skip(1).map(value).collect();
    assert_near(&(7000.0 * x[3] - 1500.0 * x[2] - 500.0 * x[0]).into(), 8.0, 1e-12);
}
