//! Solids, and elements of second order.

use super::*;
use std::f64::consts::PI;

const TUBE: &str = "modes --mesh tube_serendipity.msh";

#[test]
fn each_command_takes_order_two() {
    assert_near(&json("modes --square 9 --order 2")["eigenvalues"][0], 2.0 * PI * PI, 3e-3);
    let harmonic =
        "poisson --cube 1 --order 2 --source 0 --boundary x^2-y*z-z^2 --probe 0.3,0.4,0.6";
    assert_near(&json(harmonic)["probe"], 0.09 - 0.24 - 0.36, 1e-12);
    let mode = "--square 9 --order 2 --u0 sin(pi*x)*sin(pi*y) --until 0.1 --probe 0.5,0.5";
    assert_near(&json(&format!("heat {mode}"))["probe"], (-0.2 * PI * PI).exp(), 3e-4);
    assert_near(&json(&format!("wave {mode}"))["probe"], (0.1 * PI * 2f64.sqrt()).cos(), 1e-3);
    let tube = "--mesh tube_complete.msh --order 2 --source 1 --probe 1.5,1.5,0.5";
    let direct = json(&format!("poisson {tube}"))["probe"].as_f64().unwrap();
    assert_near(&json(&format!("pgd poisson {tube}"))["probe"], direct, 1e-6);
    assert_fails("modes --square 9 --order 3", 2, "--order");
}

#[test]
fn a_solid_reports_hertz_and_masses() {
    // Held sideways, the tube is a rod of length 1 with a wave speed of 2.
    let rod =
        "--young 8 --poisson 0 --density inner=2,outer=2 --dirichlet bottom,inner:xy,outer:xy";
    let report = json(&format!("{TUBE} {rod} --count 1"));
    assert_near(&report["frequencies"][0], 0.5, 3e-3);
    assert_near(&report["total_mass"], 4.0 * PI, 2e-2);
    let factor = report["participation"][0][2].as_f64().unwrap();
    assert_near(&report["effective_mass"][0][2], factor * factor, 1e-12);
    let free = report["free_mass"][2].as_f64().unwrap();
    assert_near(&report["running_share"][0][2], factor * factor / free, 1e-12);
    let summary = String::from_utf8(run(&format!("{TUBE} {rod}")).stdout).unwrap();
    assert!(summary.contains("frequencies in Hz") && summary.contains("total mass"), "{summary}");

    let sheet = "modes --square 3 --young 1 --poisson 0.3 --density 1 --count 4";
    let [stress, strain] = ["stress", "strain"]
        .map(|plane| json(&format!("{sheet} --plane {plane}"))["frequencies"].clone());
    assert!(stress[2] == 0.0 && stress[3].as_f64() < strain[3].as_f64());
}

#[test]
fn own_matrices_take_their_rigid_body_vectors() {
    let folder = Folder::new();
    let path = folder.path().join("rigid.mtx");
    let size = json("modes --stiffness chain.mtx")["unknowns"].as_u64().unwrap() as usize;
    let write = |rows: usize| {
        let header = format!("%%MatrixMarket matrix array real general\n{rows} 1\n");
        std::fs::write(&path, header + &"2\n".repeat(rows)).unwrap();
        format!("modes --stiffness chain.mtx --count {size} --rigid {}", path.display())
    };
    let report = json(&write(size));
    assert_near(&report["total_mass"], 4.0 * size as f64, 1e-12);
    assert_near(&report["running_share"][size - 1][0], 1.0, 1e-12);
    assert_fails(&write(size + 1), 1, "rows");
}

#[test]
fn a_badly_given_solid_is_refused() {
    let refused = |flags: &str, words: &str| assert_fails(&format!("{TUBE} {flags}"), 1, words);
    refused("--young 1 --poisson 0.3", "--density is missing");
    refused("--young 1 --poisson 0.5 --density 1", "below 0.5");
    refused("--young inner=1 --poisson 0.3 --density 1", "\"outer\" has no material");
    refused("--young steel=1 --poisson 0.3 --density 1", "no group \"steel\"");
    refused("--young 1 --poisson 0.3 --density 1 --plane strain", "plane mesh");
    refused("--young 1 --poisson 0.3 --density 1 --coefficient 2", "scalar");
    assert_fails("modes --stiffness chain.mtx --young 1", 2, "--young");
}
