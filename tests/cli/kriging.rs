//! `solve --points --values`.

use super::*;

const WELLS: &str = "well,x,y,head,spread\nA,0,0,3,0.5\nB,3,4,1,0\n";

/// The report of a run on two tables, its notices, and the table that it wrote.
fn solve(points: &str, targets: &str, flags: &str) -> (Output, Value, String) {
    let folder = Folder::new();
    let [own, wanted, out] = ["p.csv", "t.csv", "o.csv"].map(|name| folder.path().join(name));
    std::fs::write(&own, points).unwrap();
    std::fs::write(&wanted, targets).unwrap();
    let predict =
        if targets.is_empty() { String::new() } else { format!(" --predict {}", wanted.display()) };
    let output = run(&format!(
        "solve --points {}{predict} --out {} --json {flags}",
        own.display(),
        out.display()
    ));
    let report = serde_json::from_slice(&output.stdout).unwrap_or_default();
    (output, report, std::fs::read_to_string(out).unwrap_or_default())
}

/// For the values 3 and 1 with this covariance matrix: the weights and the log-likelihood.
fn by_hand([a, b, c]: [f64; 3]) -> ([f64; 2], f64) {
    let determinant = a * c - b * b;
    let weights = [(3.0 * c - b) / determinant, (a - 3.0 * b) / determinant];
    let quadratic = 3.0 * weights[0] + weights[1];
    (weights, -0.5 * (quadratic + determinant.ln()) - std::f64::consts::TAU.ln())
}

#[test]
fn predicts_as_by_hand() {
    let flags = "--columns x,y --values head --noise spread --sill 2 --length 5 --nugget 0.1";
    let (output, report, table) = solve(WELLS, "y,x\n4,3\n900,0\n", flags);
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    let b = 2.0 / std::f64::consts::E;
    let (weights, log_likelihood) = by_hand([2.6, b, 2.1]);
    assert_near(&report["log_likelihood"], log_likelihood, 1e-12);
    assert_near(&report["means"][0], b * weights[0] + 2.0 * weights[1], 1e-12);
    assert_near(&report["variances"][0], 0.1 - 0.01 * 2.6 / (2.6 * 2.1 - b * b), 1e-12);
    assert_near(&report["variances"][1], 2.0, 1e-12);
    assert!(table.starts_with("x,y,mean,variance\n3,4,"), "{table}");

    let table = solve(WELLS, "", flags).2;
    assert_near(&table.lines().nth(2).unwrap().parse().unwrap(), weights[1], 1e-12);
}

#[test]
fn the_values_are_no_coordinate_whatever_their_name() {
    let b = (-(1.0_f64 + 4.0).sqrt()).exp();
    for (table, column) in [
        ("x,y,z\n0,0,3\n3,4,1\n", "z"),
        ("3 0 0\n1 3 4\n", "1"),
        ("x1;x2;y\n0;0;3,0\n3;4;1\n", "y"),
    ] {
        let (output, report, _) =
            solve(table, "0.0 0.0\n", &format!("--values {column} --length 3,2"));
        assert!(output.status.success() && report["dimension"] == 2, "{output:?}");
        assert_near(&report["log_likelihood"], by_hand([1.0, b, 1.0]).1, 1e-12);
        assert_near(&report["means"][0], 3.0, 1e-12);
    }
}

#[test]
fn latitudes_may_come_first() {
    let table = "lat,lon,value\n60,170,3\n60,-10,1\n";
    let (output, report, _) =
        solve(table, "lon,lat\n33,90\n", "--values value --radius 3 --mean estimate");
    assert!(output.status.success(), "{output:?}");
    let b = (-std::f64::consts::PI).exp();
    assert_near(&report["log_det"], (1.0 - b * b).ln(), 1e-12);
    assert_near(&report["means"][0], 2.0, 1e-12);
    assert!(solve(table, "", "--values value").1["notices"].to_string().contains("--radius"));
}

#[test]
fn mistakes_are_named() {
    for (points, targets, flags, words) in [
        (WELLS, "", "--values depth", "no column"),
        (WELLS, "", "--values x --columns x,y", "as a coordinate and as data"),
        (WELLS, "1.5\n", "--values head --columns x,y", "has 1 coordinates"),
        (WELLS, "", "--values head --columns x,y --length 1,2,3", "3 values"),
        (WELLS, "", "--values head --columns x,y --sill -1", "sill"),
        (WELLS, "x,y\n1,2\n", "--columns x,y", "--values"),
        ("x,value\n1,2\n2,NA\n", "", "--values value", "line 3"),
        ("x,value\n1,2\n1,3\n", "", "--values value", "give a nugget"),
    ] {
        let (output, _, table) = solve(points, targets, flags);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            !output.status.success() && message.contains(words) && table.is_empty(),
            "{message}"
        );
    }
}
