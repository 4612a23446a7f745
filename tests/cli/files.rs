//! Meshes in; pictures, series and saved modes out.

use crate::{assert_fails, assert_near, json, run, written};
use std::f64::consts::PI;
use std::fs::File;
use std::io::BufReader;

#[test]
fn groups_take_their_own_coefficients() {
    let lowest = |flags: &str| {
        json(&format!("modes --mesh block_41_binary.msh --count 1{flags}"))["eigenvalues"][0]
            .clone()
    };
    let plain = lowest("").as_f64().unwrap();
    assert_near(&lowest(" --coefficient whole=6 --density 2=2"), 3.0 * plain, 1e-9);
    assert_near(
        &lowest(" --coefficient 1=5"),
        lowest(" --coefficient 1+4*step(1-x)").as_f64().unwrap(),
        1e-9,
    );
    assert_fails("modes --mesh block_41.msh --coefficient floor=2", 1, "has no cells");
    assert_fails("modes --mesh block_41.msh --density whole=0", 1, "positive value");
}

#[test]
fn cells_of_higher_order_bring_a_notice() {
    let output = run("modes --mesh quadratic.msh --dirichlet none");
    assert!(
        output.status.success()
            && String::from_utf8_lossy(&output.stderr).contains("only their corners")
    );
}

#[test]
fn a_vtu_file_has_cells_fields_and_escaped_names() {
    let text = written("poisson --mesh block_22_binary.msh --source 0 --boundary 7", "vtu");
    let array = |name: &str| -> Vec<f64> {
        let lines =
            text.lines().skip_while(|line| !line.contains(&format!("Name=\"{name}\""))).skip(1);
        lines.map_while(|line| line.parse().ok()).collect()
    };
    assert_eq!(array("steel &#38; &#60;iron&#62;"), [1.0]);
    assert_eq!(array("types").iter().sum::<f64>(), 8.0 * 12.0 + 16.0 * 13.0);
    assert_eq!(array("offsets").last(), Some(&(array("connectivity").len() as f64)));
    assert!(array("u").len() == 45 && array("u").iter().all(|u| (u - 7.0).abs() < 1e-12));
}

#[test]
fn a_probe_is_recorded_over_time() {
    let table = written(
        "heat --square 40 --u0 sin(pi*x)*sin(pi*y) --until 0.1 --frames 4 --probe 0.5,0.5",
        "csv",
    );
    assert!(table.starts_with("t,u\n0,") && table.lines().count() == 6);
    for (time, u) in table.lines().skip(1).filter_map(|line| line.split_once(',')) {
        let exact = (-2.0 * PI * PI * time.parse::<f64>().unwrap()).exp();
        assert_near(&u.parse::<f64>().unwrap().into(), exact, 3e-3);
    }
    assert!(written("schroedinger --square 5 --probe 0.5,0.5", "csv").starts_with("t,re,im\n"));
    assert!(written("pgd poisson --history", "csv").starts_with("round,terms,residual\n1,"));
}

#[test]
fn a_series_lists_its_files_and_does_not_change_the_result() {
    let (folder, line) = (crate::Folder::new(), "wave --square 6 --source sin(9*t) --dt 0.03");
    let report = json(&format!("{line} --frames 5 --out {}/a&b.pvd", folder.path().display()));
    assert_near(&report["l2_norm"], json(line)["l2_norm"].as_f64().unwrap(), 1e-14);
    let list = std::fs::read_to_string(folder.path().join("a&b.pvd")).unwrap();
    assert!(list.contains("timestep=\"1.0\" file=\"a&amp;b_0005.vtu\""));
    assert_eq!(folder.path().read_dir().unwrap().count(), 7);
}

#[test]
fn pictures_show_the_field() {
    let folder = crate::Folder::new();
    let draw = |line: &str, name: &str| {
        json(&format!("{line} --out {}", folder.path().join(name).display()));
        BufReader::new(File::open(folder.path().join(name)).unwrap())
    };
    // The field y fills a square of 480 pixels at (10, 26), with 252 colours from bottom to top.
    for line in
        ["poisson --square 4 --source 0 --boundary y", "pgd approx --dim 3 --cells 2 --source x2"]
    {
        let mut reader = png::Decoder::new(draw(line, "u.png")).read_info().unwrap();
        let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
        let width = reader.next_frame(&mut pixels).unwrap().width as usize;
        assert_eq!([120, 360].map(|row| pixels[(26 + row) * width + 200]), [189, 63], "{line}");
    }
    assert!(png::Decoder::new(draw("modes --square 4", "modes.png")).read_info().is_ok());
    let frames =
        gif::Decoder::new(draw("wave --square 6 --frames 3", "u.gif")).unwrap().into_iter();
    let frames: Vec<_> = frames.map(|frame| frame.unwrap().buffer).collect();
    assert!(frames.len() == 4 && frames[1] != frames[2]);
    let elsewhere = folder.path().display();
    assert_fails(&format!("wave --cube 3 --out {elsewhere}/u.gif"), 1, "plane mesh");
    assert_fails(
        &format!("modes --stiffness chain.mtx --out {elsewhere}/u.vtu"),
        1,
        "can write .mtx .csv .hrx",
    );
}

#[test]
fn saved_modes_serve_the_same_problem_only() {
    let folder = crate::Folder::new();
    let path = folder.path().join("m.hrx").display().to_string();
    json(&format!("modes --square 9 --count 12 --out {path}"));
    for command in ["wave", "heat"] {
        let norm = |flags: &str| {
            let line = format!("{command} --square 9 --until 1e-3 {flags}");
            crate::wave::noticed(&line, 0, "the modes miss")["l2_norm"].clone()
        };
        assert_eq!(norm(&format!("--saved-modes {path}")), norm("--modes 12"));
        assert_near(
            &norm(&format!("--saved-modes {path} --modes 20")),
            norm("--modes 20").as_f64().unwrap(),
            1e-10,
        );
    }
    for other in ["--square 8", "--square 9 --coefficient 2", "--square 9 --density 1+x"] {
        assert_fails(&format!("wave {other} --saved-modes {path}"), 1, "belong to another");
    }
    assert_fails(
        "wave --square 9 --saved-modes chain.mtx",
        1,
        "chain.mtx: this was not saved by Hierax",
    );
}

#[test]
fn a_periodic_mesh_is_joined_on_request() {
    let line = "modes --mesh torus_41.msh --dirichlet none --count 2";
    assert!(String::from_utf8_lossy(&run(line).stderr).contains("--periodic"));
    assert_near(&json(&format!("{line} --periodic"))["eigenvalues"][1], 48.0, 1e-8);
    // The four corners come first, and are one point.
    let table = written("heat --mesh torus_41.msh --periodic --u0 2+x --until 0.01", "csv");
    let corners: Vec<_> = table.lines().skip(1).take(4).map(|row| row.rsplit(',').next()).collect();
    assert!(corners.iter().all(|&u| u == corners[0] && u != Some("0")));
    assert_fails("modes --mesh fan_41.msh --periodic", 1, "no periodic pairs");
    assert_fails("modes --square 4 --periodic", 2, "--periodic");
}
