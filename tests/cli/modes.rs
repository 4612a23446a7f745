use crate::*;

#[test]
fn domains_and_matrices_give_their_eigenvalues() {
    let report = json("modes --square 64 --count 3");
    assert_near(&report["eigenvalues"][2], 49.4253041759, 1e-9);
    assert_near(&report["residuals"][2], 0.0, 1e-10);
    assert!(report["unknowns"] == 4096 && report["count_confirmed"] == true);
    assert_near(&json("modes --mesh fan_41.msh")["eigenvalues"][0], 24.0, 1e-12);
    assert_eq!(json("modes --mesh fan_22.msh --dirichlet 1,2")["unknowns"], 1);
    assert_eq!(json("modes --cube 2 --dirichlet none")["eigenvalues"][0], 0.0);
    assert_near(&json("modes --stiffness chain.mtx")["eigenvalues"][1], 5.0, 1e-13);
    assert_near(
        &json("modes --stiffness chain.mtx --mass chain.mtx")["eigenvalues"][2],
        1.0,
        1e-13,
    );
}

#[test]
fn an_interval_gives_all_its_modes() {
    let report = json("modes --square 64 --between 649 654");
    assert_near(&report["eigenvalues"][3], 653.1703590444, 1e-9);
    assert!(report["modes_below"] == 41 && report["eigenvalues"].as_array().unwrap().len() == 4);
    assert_eq!(
        json("modes --stiffness chain.mtx --between -1 1")["eigenvalues"],
        serde_json::json!([])
    );
    assert_near(
        &json("modes --mesh fan_22.msh --coefficient 3 --density 4")["eigenvalues"][0],
        18.0,
        1e-12,
    );
    assert_fails("modes --square 3 --between 1 2 --count 1", 2, "cannot be used with");
}

#[test]
fn results_are_printed_and_written() {
    let summary = String::from_utf8(run("modes --stiffness chain.mtx").stdout).unwrap();
    assert!(summary.contains("2  5.0000000000") && summary.contains("count confirmed   true"));
    assert!(
        written("modes --stiffness chain.mtx", "csv")
            .starts_with("mode,eigenvalue,residual\n1,1.4644660940")
    );
    let vectors = written("modes --stiffness chain.mtx --count 1", "mtx");
    let middle: f64 = vectors.lines().nth(3).unwrap().parse().unwrap();
    assert!(vectors.contains("\n3 1\n") && (middle - 0.5_f64.sqrt()).abs() < 1e-14);
}

#[test]
fn mistakes_are_named() {
    assert_fails("modes", 2, "--square");
    assert_fails("modes --square 3 --cube 3", 2, "cannot be used with");
    assert_fails("modes --square 3 --mass chain.mtx", 2, "cannot be used with");
    assert_fails("modes --mesh absent.msh", 1, "cannot read absent.msh");
    assert_fails("modes --mesh chain.mtx", 1, "no Gmsh mesh");
    assert_fails("modes --mesh fan_22.msh --dirichlet roof", 1, "no group \"roof\"");
    assert_fails("modes --square 3 --tol -1", 1, "tolerance");
}

#[test]
fn threads_change_no_digit_and_give_way_to_a_memory_limit() {
    let job = "poisson --cube 26 --source x*y --probe 0.3,0.4,0.5";
    let [one, three] = [1, 3].map(|threads| json(&format!("{job} --threads {threads}")));
    let tight = json(&format!("{job} --memory {}", one["peak_bytes"]));
    for key in ["probe", "l2_norm", "residual"] {
        assert!(one[key].is_f64() && one[key] == three[key] && one[key] == tight[key]);
    }
}

#[test]
fn frequencies_come_with_bounds_and_select_a_band() {
    let report = json("modes --square 64 --band 1 1.2");
    assert_near(&report["frequencies"][1], 49.4253041759_f64.sqrt() / std::f64::consts::TAU, 1e-10);
    assert_near(&report["error_bounds"][1], 0.0, 1e-7);
    assert!(report["modes_below"] == 1 && report["notices"] == serde_json::json!([]));
    assert!(report["block_solves"].as_u64().unwrap() > 0);
    assert_eq!(json("modes --cube 2 --dirichlet none --band 0 0.1")["frequencies"][0], 0.0);
    assert_fails("modes --square 3 --band 2 1", 1, "band from 2 to 1 Hz");
    let summary = |job| String::from_utf8(run(job).stdout).unwrap();
    assert!(summary("modes --stiffness chain.mtx --mass chain.mtx").contains("in Hz"));
    assert!(!summary("modes --square 3").contains("in Hz"));
}

fn json_with_notice(line: &str) -> Value {
    let output = run(&format!("{line} --json"));
    assert!(output.status.success() && output.stderr.starts_with(b"notice: "), "{output:?}");
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn an_export_is_read_as_it_comes() {
    let job = "modes --stiffness upper_chain.mtx --mass lumped.mtx --count 1";
    let report = json_with_notice(job);
    assert_near(&report["eigenvalues"][0], 0.25, 1e-13);
    assert!(report["notices"][0].as_str().unwrap().contains("one triangle"));
}

#[test]
fn buckle_gives_load_factors() {
    let job = "buckle --stiffness upper_chain.mtx --geometric lumped.mtx";
    let report = json_with_notice(job);
    assert_near(&report["load_factors"][0], 0.25, 1e-13);
    assert_near(&report["error_bounds"][0], 0.0, 1e-9);
    let quiet = "buckle --stiffness chain.mtx --geometric lumped.mtx";
    assert!(written(quiet, "csv").starts_with("mode,load_factor,error_bound\n1,"));
    assert!(written(quiet, "mtx").contains("\n3 1\n"));
    assert_fails(&format!("{job} --count 2"), 1, "only 1 are positive");
}

#[test]
fn an_accuracy_gives_many_modes_by_substructuring() {
    let exact = json("modes --square 140 --count 200");
    let report = json("modes --square 140 --count 200 --accuracy 1e-3");
    assert!(report["multilevel"] == true && report["count_confirmed"] == true);
    for mode in 0..200 {
        let value = exact["eigenvalues"][mode].as_f64().unwrap();
        let bound = report["error_bounds"][mode].as_f64().unwrap();
        assert!((report["eigenvalues"][mode].as_f64().unwrap() - value).abs() <= bound);
        assert!(bound <= 1e-3 * value);
    }
    assert_eq!(json("modes --square 20 --accuracy 1e-3")["multilevel"], false);
    assert_fails("modes --square 20 --accuracy 1", 2, "between 0 and 1");
    let beyond = run("modes --square 20 --accuracy 1e-17");
    assert!(beyond.status.code() == Some(1) && !beyond.stdout.is_empty());
    assert!(String::from_utf8_lossy(&beyond.stderr).contains("above --accuracy"));
}
