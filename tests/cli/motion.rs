//! `response` and `wave` on a solid, and solutions in time with elements of second order.

use crate::*;
use hierax::Complex;
use std::f64::consts::{PI, TAU};

/// With ν = 0 the unit square is a rod along x, in which waves have the speed 1.
const ROD: &str = "--mesh rod.msh --young 2 --poisson 0 --density 2 --dirichlet ROOT,all:y";

fn first_output(report: &Value, at: usize) -> Complex {
    let [re, im] = [0, 1].map(|part| report["probe"][at][0][part].as_f64().unwrap());
    Complex::new(re, im)
}

#[test]
fn a_rod_responds_to_a_force_and_to_its_base_as_the_continuous_one_does() {
    let line = format!("response {ROD} --band 0.1 0.4 --steps 4 --rayleigh 0.2,0 --probe 1,0.5");
    let pulled = json(&format!("{line} --force TIP=1,0 --force TIP=2,0,0 --tol 1e-6"));
    let shaken = json(&format!("{line} --base x"));
    for at in 0..4 {
        let omega = TAU * 0.1 * (at + 1) as f64;
        let k = Complex::new(omega * omega, -0.2 * omega).sqrt();
        assert!((first_output(&pulled, at) / (1.5 * k.tan() / k) - 1.0).norm() < 1e-4);
        let relative = (1.0 - 1.0 / k.cos()) / (k * k);
        assert!((first_output(&shaken, at) / relative - 1.0).norm() < 2e-3);
    }
}

#[test]
fn a_rod_swings_in_its_first_mode_and_stretches_under_a_slow_force() {
    let free = json(&format!("wave {ROD} --u0 sin(pi*max(x,0)/2),0 --until 1.5 --probe 1,0.5"));
    assert_near(&free["probe"][0], (0.75 * PI).cos(), 1e-4);
    assert_eq!(free["probe"][1], 0.0);
    // The wave from the tip has come back inverted after t = 2.
    let line = format!("wave {ROD} --force TIP=2,0 --amplitude t^3 --until 2.5 --probe 1,0.5");
    assert_near(&json(&line)["probe"][0], (2.5_f64.powi(4) - 2.0 * 0.5_f64.powi(4)) / 4.0, 1e-3);
}

#[test]
fn the_course_of_a_solid_is_written_for_each_axis_and_as_a_series() {
    let line = format!("wave {ROD} --force TIP=2,0 --amplitude t^3 --frames 4");
    let table = written(&format!("{line} --probe 1,0.5"), "csv");
    assert!(table.starts_with("t,ux,uy\n0,0,0\n") && table.lines().count() == 6);
    assert_eq!(written(&line, "pvd").matches("<DataSet").count(), 5);
}

#[test]
fn a_probe_may_be_repeated() {
    let line = format!("response {ROD} --force TIP=2,0 --band 0 0 --steps 1");
    let line = format!("{line} --probe 1,0 --probe 0.25,0");
    let report = json(&line);
    assert_near(&report["probe"][0][0][0], 1.0, 1e-6);
    assert_near(&report["probe"][0][2][0], 0.25, 1e-6);
    assert!(written(&line, "csv").contains("ux2_re"));
    let report = json("poisson --square 5 --source 0 --boundary x --probe 0.3,0.5 --probe 0.8,0.5");
    assert_near(&report["probe"][0], 0.3, 1e-9);
    assert_near(&report["probe"][1], 0.8, 1e-9);
}

#[test]
fn second_order_elements_carry_waves_heat_and_states() {
    let mode = "--square 7 --order 2 --u0 sin(pi*x)*sin(pi*y) --probe 0.5,0.5 --until 0.1";
    let value = 2.0 * PI * PI;
    assert_near(&json(&format!("wave {mode}"))["probe"], (0.1 * value.sqrt()).cos(), 2e-3);
    assert_near(&json(&format!("heat {mode}"))["probe"], (-0.1 * value).exp(), 2e-4);
    assert_near(&json(&format!("schroedinger {mode}"))["probe"][1], -(0.1 * value).sin(), 3e-3);
    let steady = "heat --square 7 --order 2 --density 1+x --source 2*pi^2*sin(pi*x)*sin(pi*y)";
    assert_near(&json(&format!("{steady} --until 9 --probe 0.5,0.5"))["probe"], 1.0, 1e-3);
}

#[test]
fn mistakes_are_named() {
    assert_fails(&format!("wave {ROD} --force TOP=1,0"), 1, "--force");
    assert_fails(&format!("wave {ROD} --force TIP=1"), 2, "three numbers");
    assert_fails(&format!("wave {ROD} --source 1"), 1, "takes --force");
    assert_fails(&format!("wave {ROD} --u0 x"), 1, "2 formulas");
    assert_fails(&format!("wave {ROD} --base z"), 1, "along z");
    assert_fails(&format!("response {ROD} --base x --band 0 1 --probe 2,0"), 1, "--probe");
    assert_fails("wave --square 3 --force a=1,0", 1, "needs a solid");
    assert_fails("wave --stiffness joint_K.mtx --young 1", 1, "--young");
}
