//! Motions on penalties, multipliers and soft springs, and under a motion of the base.

use crate::wave::noticed;
use crate::*;
use hierax::Complex;
use std::f64::consts::{PI, TAU};

/// Of the lower triangle, with rows from 0.
type Entries = Vec<(usize, usize, f64)>;

/// Writes the files, and returns their flags.
fn flags(folder: &Folder, stiffness: &Entries, mass: &Entries, load: &[f64]) -> String {
    let write = |flag: &str, text: String| {
        let path = folder.path().join(flag);
        std::fs::write(&path, text).unwrap();
        format!("--{flag} {}", path.display())
    };
    let matrix = |entries: &Entries| {
        let lines = entries.iter().map(|(i, j, value)| format!("{} {} {value:e}\n", i + 1, j + 1));
        let banner = "%%MatrixMarket matrix coordinate real symmetric";
        let size = load.len();
        format!("{banner}\n{size} {size} {}\n{}", entries.len(), lines.collect::<String>())
    };
    let load = load.iter().map(|value| format!("{value:e}\n")).collect();
    [write("stiffness", matrix(stiffness)), write("mass", matrix(mass)), write("load", load)]
        .join(" ")
}

/// Unit masses at the nodes from 0 to `n − 1`, with unit springs up to a wall at node n.
fn chain(n: usize) -> [Entries; 2] {
    let diagonal = (0..n).map(|i| (i, i, if i == 0 { 1.0 } else { 2.0 }));
    let stiffness = diagonal.chain((1..n).map(|i| (i, i - 1, -1.0))).collect();
    [stiffness, (0..n).map(|i| (i, i, 1.0)).collect()]
}

/// The motion of a node under a unit force on node 1 while node 0 is held, from that of each mode.
fn held_chain(n: usize, node: usize, motion: impl Fn(f64) -> Complex) -> Complex {
    let term = |mode: usize| {
        let angle = PI * mode as f64 / n as f64;
        let gain = 2.0 / n as f64 * angle.sin() * (angle * node as f64).sin();
        gain * motion(2.0 - 2.0 * angle.cos())
    };
    (1..n).map(term).sum()
}

/// A chain whose node 0 is given the value 7.
fn imposed(folder: &Folder, n: usize, penalty: f64) -> String {
    let [mut stiffness, mass] = chain(n);
    stiffness[0].2 += penalty;
    let load: Vec<f64> = (0..n).map(|i| f64::from(i == 0) * 7.0 * penalty).collect();
    flags(folder, &stiffness, &mass, &load)
}

#[test]
fn heat_and_waves_follow_a_value_that_a_penalty_imposes() {
    for (n, penalty) in [(150, 1e12), (150, 1e20), (150, 1e36), (30, 1e20), (30, 1e36)] {
        let folder = Folder::new();
        let line = format!("{} --until 9 --dof 4,1 --tol 1e-5", imposed(&folder, n, penalty));
        let heat = json(&format!("heat {line}"));
        let exact = held_chain(n, 3, |value| (-(-9.0 * value).exp_m1() / value).into());
        assert_near(&heat["probe"][0], 7.0 * exact.re, 1e-4);
        assert_near(&heat["probe"][1], 7.0, 1e-4);

        let wave = json(&format!("wave {line} --amplitude t/9"));
        let ramp = |value: f64| (1.0 - (9.0 * value.sqrt()).sin() / (9.0 * value.sqrt())) / value;
        assert_near(&wave["probe"][0], 7.0 * held_chain(n, 3, |x| ramp(x).into()).re, 1e-4);
        assert_near(&wave["probe"][1], 7.0, 1e-4);
    }
}

#[test]
fn a_massless_penalty_and_a_multiplier_impose_a_value_too() {
    let n = 150;
    let exact = 7.0 * held_chain(n, 3, |value| (-(-9.0 * value).exp_m1() / value).into()).re;
    let folder = Folder::new();
    let heat = |stiffness: &Entries, mass: &Entries, load: &[f64]| {
        format!("heat {} --until 9 --dof 4 --tol 1e-5", flags(&folder, stiffness, mass, load))
    };
    let [mut stiffness, mut mass] = chain(n);
    stiffness[0].2 += 1e36;
    mass.remove(0);
    let load: Vec<f64> = (0..n).map(|i| f64::from(i == 0) * 7e36).collect();
    assert_near(&json(&heat(&stiffness, &mass, &load))["probe"], exact, 1e-4);

    let [mut stiffness, mass] = chain(n);
    stiffness.push((n, 0, 1.0));
    let load: Vec<f64> = (0..=n).map(|i| f64::from(i == n) * 7.0).collect();
    assert_near(&noticed(&heat(&stiffness, &mass, &load), 0, "row 151")["probe"], exact, 1e-4);
}

#[test]
fn a_static_correction_completes_an_imposed_value() {
    let folder = Folder::new();
    let line = format!("heat {} --modes 9 --static-correction", imposed(&folder, 150, 1e36));
    assert_near(&json(&format!("{line} --until 1e6 --dof 31"))["probe"], 7.0 * 0.8, 1e-6);
}

#[test]
fn a_response_follows_a_value_that_a_penalty_imposes() {
    for penalty in [1e14, 1e20, 1e36] {
        let folder = Folder::new();
        let line = format!("response {} --band 0 0.1 --steps 3", imposed(&folder, 150, penalty));
        for (flag, [ratio, of_mass, of_stiffness]) in
            [("--rayleigh 0.02,0.3", [0.0, 0.02, 0.3]), ("--damping 0.05", [0.05, 0.0, 0.0])]
        {
            let report = json(&format!("{line} {flag} --dof 6 --tol 1e-5"));
            for at in 0..3 {
                let omega = TAU * 0.05 * at as f64;
                let exact = held_chain(150, 5, |value| {
                    let viscous = 2.0 * ratio * value.sqrt() + of_mass + of_stiffness * value;
                    7.0 / Complex::new(value - omega * omega, omega * viscous)
                });
                let bound = report["error_estimate"].as_f64().unwrap() * exact.norm() + 1e-9;
                assert_near(&report["probe"][at][0][0], exact.re, bound);
                assert_near(&report["probe"][at][0][1], exact.im, bound);
            }
        }
    }
}

#[test]
fn a_multiplier_holds_a_wave_and_heat_and_gives_the_reaction() {
    for n in [30, 150] {
        let [mut stiffness, mass] = chain(n);
        stiffness.push((n, 0, 1e-4));
        let load: Vec<f64> = (0..=n).map(|i| f64::from(i == 1)).collect();
        let folder = Folder::new();
        let files = flags(&folder, &stiffness, &mass, &load);
        let swing = |value: f64| ((1.0 - (9.0 * value.sqrt()).cos()) / value).into();
        let rise = |value: f64| (-(-9.0 * value).exp_m1() / value).into();
        for (command, exact) in
            [("wave", held_chain(n, 1, swing)), ("heat", held_chain(n, 1, rise))]
        {
            let line = format!("{command} {files} --until 9 --tol 1e-6 --dof 2,{}", n + 1);
            let report = noticed(&line, 0, "constraint");
            assert_near(&report["probe"][0], exact.re, 1e-5);
            assert_near(&report["probe"][1], 1e4 * exact.re, 0.1);
        }
    }
}

#[test]
fn a_penalty_with_a_consistent_mass_does_not_spoil_the_estimate() {
    let n = 30;
    let [mut stiffness, mut mass] = chain(n);
    stiffness[0].2 += 1e36;
    mass.extend((1..n).map(|i| (i, i - 1, 0.25)));
    let load: Vec<f64> = (0..n).map(|i| f64::from(i == 1)).collect();
    let folder = Folder::new();
    let files = flags(&folder, &stiffness, &mass, &load);
    let report = json(&format!("wave {files} --until 9 --dof 2 --tol 1e-8"));
    let swing = |k: f64| ((1.0 - (9.0 * (k / (1.5 - 0.25 * k)).sqrt()).cos()) / k).into();
    assert_near(&report["probe"], held_chain(n, 1, swing).re, 1e-8);
}

/// Two unit masses with a link of 2⁴⁰, each on a spring. A unit load acts on each.
fn linked_masses(folder: &Folder, spring: f64) -> String {
    let link = 2_f64.powi(40);
    let stiffness = vec![(0, 0, link + spring), (1, 0, -link), (1, 1, link + spring)];
    flags(folder, &stiffness, &vec![(0, 0, 1.0), (1, 1, 1.0)], &[1.0, 1.0])
}

#[test]
fn a_soft_mode_that_counts_as_rigid_is_in_the_estimate() {
    let spring = 2_f64.powi(-6);
    let folder = Folder::new();
    let files = linked_masses(&folder, spring);
    let assert_covers = |report: &Value, value: &Value, exact: f64| {
        let error = (1.0 - exact / value.as_f64().unwrap()).abs();
        let estimate = report["error_estimate"].as_f64().unwrap();
        assert!((error..3.0 * error).contains(&estimate), "{error}: {report}");
    };
    let wave = noticed(&format!("wave {files} --until 4 --dof 1 --tol 1e-3"), 1, "as rigid");
    assert_covers(&wave, &wave["probe"], (1.0 - 0.5_f64.cos()) / spring);
    let heat = noticed(&format!("heat {files} --until 4 --dof 1 --tol 1e-3"), 1, "as rigid");
    assert_covers(&heat, &heat["probe"], -(-4.0 * spring).exp_m1() / spring);
    let line = format!("response {files} --band 0.2 1 --steps 2 --dof 1 --tol 1e-3");
    let response = noticed(&line, 1, "as rigid");
    assert_covers(&response, &response["probe"][0][0][0], 1.0 / (spring - (0.2 * TAU).powi(2)));
    json(&format!("wave {files} --until 0.1 --dof 1 --tol 1e-3"));
}

#[test]
fn a_free_body_keeps_its_tolerance_and_is_told_what_rounding_could_hide() {
    let folder = Folder::new();
    let line = format!("wave {} --dof 1 --tol 1e-6", linked_masses(&folder, 0.0));
    assert_near(&noticed(&format!("{line} --until 100"), 0, "as rigid")["probe"], 5e3, 1e-3);
    json("wave --square 9 --dirichlet none --v0 1 --speed 1e7 --tol 1e-3");
}

/// Exports a row of nodes as CalculiX does. `stiffness` is that of the first component of each.
fn shaken(folder: &Folder, nodes: usize, stiffness: &Entries) -> String {
    let write = |extension: &str, text: String| {
        std::fs::write(folder.path().join("job").with_extension(extension), text).unwrap();
    };
    let line = |&(i, j, value): &(usize, usize, f64)| format!("{} {} {value:e}\n", j + 1, i + 1);
    let mut entries = stiffness.clone();
    entries.sort_by_key(|&(i, j, _)| (i, j));
    write("sti", entries.iter().map(line).collect());
    write("mas", (0..nodes).map(|i| line(&(i, i, 1.0))).collect());
    write("dof", (1..=nodes).map(|node| format!("{node}.1\n")).collect());
    let job = folder.path().join("job");
    let job = job.display();
    format!(
        "response --stiffness {job}.sti --mass {job}.mas --base x --band 0 0 --steps 1 --dof 1:1"
    )
}

#[test]
fn labels_that_give_no_rigid_motion_are_found() {
    let folder = Folder::new();
    let [plain, _] = chain(12);
    assert_near(&json(&shaken(&folder, 12, &plain))["probe"][0][0][0], -78.0, 1e-6);

    // The axis of every other node points backwards.
    let turned = plain.iter().map(|&(i, j, value)| (i, j, value.abs())).collect();
    noticed(&shaken(&folder, 12, &turned), 0, "--rigid");

    // Three more unknowns take part in the strain of one spring.
    let inner = (12..15).flat_map(|i| [(i, 4, 0.1), (i, 5, -0.1), (i, i, 1.0)]);
    let enriched = plain.iter().copied().chain(inner).collect();
    assert_fails(&shaken(&folder, 15, &enriched), 1, "node 13");
}
