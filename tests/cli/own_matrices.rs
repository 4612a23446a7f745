//! `response`, `wave` and `heat` on matrices from files.

use crate::wave::noticed;
use crate::*;
use std::f64::consts::TAU;

/// A unit mass hangs on two springs of 2 in a row. The joint between them, row 1, has no mass and
/// bears a unit load. So the mass obeys `ü + u = ½f`, and the joint is at `½u + ¼f`.
const JOINT: &str = "--stiffness joint_K.mtx --mass joint_M.mtx --load joint_f.mtx";

fn table(text: &str) -> Vec<Vec<f64>> {
    let row = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    text.lines().skip(1).map(row).collect()
}

#[test]
fn a_response_has_its_resonance_and_the_static_part_of_a_massless_joint() {
    let report = json(&format!("response {JOINT} --band 0 0.4 --steps 9 --damping 0.1 --dof 2,1"));
    assert!(report["modes"] == 1 && report["frequencies"][8] == 0.4);
    assert_near(&report["error_estimate"], 0.0, 1e-3);
    for at in 0..9 {
        let omega = TAU * 0.05 * at as f64;
        let u = 0.5 / hierax::Complex::new(1.0 - omega * omega, 0.2 * omega);
        for (output, exact) in [u, 0.5 * u + 0.25].into_iter().enumerate() {
            assert_near(&report["probe"][at][output][0], exact.re, 1e-9);
            assert_near(&report["probe"][at][output][1], exact.im, 1e-9);
        }
    }
}

#[test]
fn a_response_is_written_as_a_table_and_as_a_plot() {
    let line = format!("response {JOINT} --band 0.1 0.3 --steps 3 --rayleigh 0.1,0.2 --dof 2");
    let text = written(&line, "csv");
    assert!(text.starts_with("frequency,u2_re,u2_im,u2_magnitude,u2_phase\n"));
    for row in table(&text) {
        let omega = TAU * row[0];
        let u = 0.5 / hierax::Complex::new(1.0 - omega * omega, 0.3 * omega);
        let exact = [u.re, u.im, u.re.hypot(u.im), u.im.atan2(u.re).to_degrees()];
        assert!(row[1..].iter().zip(exact).all(|(value, exact)| (value - exact).abs() < 1e-9));
    }
    let folder = Folder::new();
    let path = folder.path().join("plot.png");
    json(&format!("{line} --out {}", path.display()));
    let file = std::io::Cursor::new(std::fs::read(path).unwrap());
    let mut picture = png::Decoder::new(file).read_info().unwrap();
    let mut pixels = vec![0; picture.output_buffer_size().unwrap()];
    picture.next_frame(&mut pixels).unwrap();
    // The first curve has the palette's third colour, and crosses both panels.
    assert!(pixels.iter().filter(|&&colour| colour == 2).count() > 3000);
}

#[test]
fn a_base_motion_acts_on_the_masses_along_a_given_vector() {
    // With unit masses, the load is minus the first unit vector, and K⁻¹ has ½ in its first column.
    let line = "response --stiffness joint_K.mtx --rigid joint_f.mtx --band 0 0 --steps 1 --dof 2";
    assert_near(&json(&format!("{line} --base x"))["probe"][0][0][0], -0.5, 1e-9);
    assert_fails(&format!("{line} --base y"), 1, "no column 2");
}

#[test]
fn a_response_that_misses_its_tolerance_fails() {
    let line = format!("response {JOINT} --band 0.15915494309189 0.2 --steps 2 --dof 2");
    noticed(&line, 0, "undamped resonance");
    noticed(&format!("{line} --tol 1e-4"), 1, "undamped resonance");
}

#[test]
fn waves_and_heat_follow_a_load_on_a_massless_joint() {
    let wave = json(&format!("wave {JOINT} --amplitude t --until 2 --dof 2,1 --tol 1e-9"));
    let u = 0.5 * (2.0 - 2_f64.sin());
    assert_near(&wave["probe"][0], u, 1e-9);
    assert_near(&wave["probe"][1], 0.5 * u + 0.5, 1e-9);
    assert_near(&wave["l2_norm"], u, 1e-9);

    let course = written(&format!("heat {JOINT} --dof 1 --frames 4 --tol 1e-6"), "csv");
    assert!(course.starts_with("t,u1\n") && course.lines().count() == 6);
    for row in &table(&course)[1..] {
        assert!((row[1] - (0.5 - 0.25 * (-row[0]).exp())).abs() < 1e-6);
    }
}

#[test]
fn the_mode_of_a_penalty_does_not_spoil_the_estimate() {
    let folder = Folder::new();
    let path = folder.path().join("K.mtx");
    let header = "%%MatrixMarket matrix coordinate real symmetric";
    std::fs::write(&path, format!("{header}\n2 2 3\n1 1 1\n2 1 -1\n2 2 1e32\n")).unwrap();
    let report = json(&format!("wave --stiffness {} --load joint_f.mtx --dof 1", path.display()));
    assert_near(&report["probe"], 1.0 - 1_f64.cos(), 1e-9);
    assert_near(&report["error_estimate"], 0.0, 1e-9);
}

#[test]
fn initial_data_come_from_files() {
    // With unit masses, K has the eigenvalues 3 ± √5.
    let report = json("wave --stiffness joint_K.mtx --u0 joint_f.mtx --dof 2");
    let [slow, fast] = [-1.0, 1.0].map(|sign: f64| (3.0 + sign * 5_f64.sqrt()).sqrt().cos());
    assert_near(&report["probe"], (slow - fast) / 5_f64.sqrt(), 1e-9);
}

#[test]
fn mistakes_are_named() {
    let response = format!("response {JOINT} --band");
    assert_fails(&format!("{response} 2 1 --dof 1"), 1, "--band");
    assert_fails(&format!("{response} 1 2"), 1, "--dof");
    assert_fails(&format!("{response} 1 2 --dof 3"), 1, "from 1 to 2");
    assert_fails(&format!("{response} 1 2 --dof 1 --damping -1"), 1, "damping ratio");
    assert_fails(&format!("{response} 1 2 --dof 1 --rayleigh 1"), 2, "two numbers");
    assert_fails(&format!("{response} 1 2 --dof 1 --base x"), 1, "labels");
    assert_fails("response --stiffness joint_K.mtx --band 1 2 --dof 1", 1, "--load");
    assert_fails("response --square 3 --band 1 2", 1, "--young");
    assert_fails("wave --stiffness joint_K.mtx", 1, "nothing moves");
    assert_fails("wave --square 3 --amplitude t", 1, "needs a load");
    assert_fails("wave --square 3 --load joint_f.mtx", 1, "--load");
    assert_fails(&format!("wave {JOINT} --amplitude x"), 1, "--amplitude");
    assert_fails(&format!("wave {JOINT} --out u.gif"), 1, "can write .mtx .csv");
    assert_fails(&format!("heat {JOINT} --probe 0,0"), 2, "--probe");
}
