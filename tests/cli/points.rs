use crate::*;

/// The flag for a file of these lines, and the folder that keeps the file.
fn points(lines: impl Iterator<Item = String>) -> (String, Folder) {
    let folder = Folder::new();
    let path = folder.path().join("points.csv");
    std::fs::write(&path, lines.map(|line| line + "\n").collect::<String>()).unwrap();
    (format!("solve --points {}", path.display()), folder)
}

/// The result of a run that has this status, and these words on standard error.
#[track_caller]
fn with_notice(line: &str, status: i32, words: &str) -> Value {
    let output = run(&format!("{line} --json"));
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(status) && message.contains(words), "{output:?}");
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn an_exponential_on_a_line_has_a_known_determinant_and_solution() {
    let (solve, _folder) = points((0..500).map(|i| format!("{:?},1.0", f64::from(i) / 100.0)));
    let (line, rho) = (format!("{solve} --kernel exp --length 0.1 --tol 1e-10"), (-0.1_f64).exp());
    let report = json(&line);
    assert_near(&report["log_det"], 499.0 * (1.0 - rho * rho).ln(), 1e-8);
    assert_near(&report["residual"], 0.0, 1e-9);
    assert_eq!(
        (&report["inertia"]["positive"], &report["diagonal_shift"]),
        (&500.into(), &0.0.into())
    );
    let middle: f64 = written(&line, "mtx").lines().nth(250).unwrap().parse().unwrap();
    assert!((middle - (1.0 - rho) / (1.0 + rho)).abs() < 1e-9);
}

#[test]
fn each_kernel_has_its_formula() {
    let (solve, _folder) = points(["0 0 0", "0 3 4"].map(String::from).into_iter());
    let [three, five] = [3f64.sqrt(), 5f64.sqrt()];
    for (name, value) in [
        ("gaussian", (-0.5_f64).exp()),
        ("matern32", (1.0 + three) * (-three).exp()),
        ("matern52", (1.0 + five + 5.0 / 3.0) * (-five).exp()),
    ] {
        let report = json(&format!("{solve} --kernel {name} --length 5 --nugget 1"));
        assert_near(&report["log_det"], (4.0 - value * value).ln(), 1e-14);
    }
}

#[test]
fn mistakes_are_named() {
    let (solve, _folder) = points(["0.5", "0.5"].map(String::from).into_iter());
    assert!(
        with_notice(&solve, 0, "added to its diagonal")["diagonal_shift"].as_f64().unwrap() > 0.0
    );
    assert_fails(&format!("{solve} --nugget -0.5"), 1, "not positive definite");
    assert_fails(&format!("{solve} --length -1"), 1, "length must be positive");
    assert_fails(&format!("{solve} --kernel cubic"), 2, "matern32");
    assert_fails(&format!("{solve} --rhs chain.mtx"), 1, "3 rows");
    assert_fails(&format!("{solve} --matrix chain.mtx"), 2, "cannot be used with");
    assert_fails("solve --matrix chain.mtx --nugget 1", 2, "cannot be used with");
    assert_fails("solve --points fan_22.msh", 1, "fan_22.msh: line");
}

#[test]
fn the_header_or_a_flag_chooses_the_columns() {
    let table =
        |header: &str| points([header, "0,0.0,0,9", "1,3.0,4,-7"].map(String::from).into_iter());
    let exact = (1.0 - (-10.0_f64).exp()).ln();
    let (solve, _folder) = table(",x,y,value");
    let report: Value = serde_json::from_slice(&run(&format!("{solve} --json")).stdout).unwrap();
    assert_near(&report["log_det"], exact, 1e-14);
    assert!(report["notices"][0].as_str().unwrap().contains("\"value\""));
    let (solve, _folder) = table(",x,y,zinc");
    assert_fails(&solve, 1, "--columns");
    assert_near(&json(&format!("{solve} --columns x,3"))["log_det"], exact, 1e-14);
}

/// A Gaussian kernel with a tiny nugget, and a rough right-hand side.
fn ill_conditioned(nugget: f64) -> (String, Folder) {
    let mut random = oorandom::Rand64::new(1);
    let (solve, folder) =
        points((0..1500).map(|_| [(); 3].map(|()| random.rand_float().to_string()).join(",")));
    let path = folder.path().join("b.mtx");
    let values: String = (0..1500).map(|_| format!("{}\n", random.rand_float() - 0.5)).collect();
    std::fs::write(&path, format!("%%MatrixMarket matrix array real general\n1500 1\n{values}"))
        .unwrap();
    (
        format!(
            "{solve} --kernel gaussian --length 0.3 --nugget {nugget:e} --rhs {}",
            path.display()
        ),
        folder,
    )
}

#[test]
fn an_ill_conditioned_kernel_is_solved_well_or_says_that_it_is_not() {
    let (solve, _folder) = ill_conditioned(1e-7);
    let [chosen, exact] = ["", " --tol 0"].map(|flag| json(&format!("{solve}{flag}")));
    assert_near(&chosen["residual"], 0.0, 1e-5);
    assert_near(&chosen["log_det_error"], 0.0, 1.5e-4);
    assert_near(&chosen["log_det"], exact["log_det"].as_f64().unwrap(), 1.5e-4);
    assert!(
        chosen["tolerance"].as_f64().unwrap() < 1e-8 && chosen["notices"] == serde_json::json!([])
    );

    let coarse = with_notice(&format!("{solve} --tol 1e-8"), 1, "log-determinant may be off");
    let error = (coarse["log_det"].as_f64().unwrap() - exact["log_det"].as_f64().unwrap()).abs();
    assert_near(&coarse["log_det_error"], 5.0 * error, 4.5 * error);
    let (singular, _folder) = ill_conditioned(0.0);
    let failed = with_notice(&singular.replace("--length 0.3", "--length 1"), 1, "the residual is");
    assert!(failed["residual"].as_f64().unwrap() > 1e-2);
}
