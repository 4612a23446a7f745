//! `hierax reduce`.

use crate::{Folder, assert_fails, assert_near, json, run};
use serde_json::{Value, json as value};

const SOLID: &str = "--square 3 --young 2 --poisson 0.3 --density 1";

/// A chain of nine masses between two walls, as five columns with the nodes 10, 20 and on.
fn chain(folder: &Folder) -> String {
    let diagonal = (1..=9).map(|at| format!("{0}, 3, {0}, 3, 2.0\n", 10 * at));
    let springs = (1..9).map(|at| format!("{}, 3, {}, 3, -1.0\n", 10 * at + 10, 10 * at));
    file(folder, "chain.mtx", &diagonal.chain(springs).collect::<String>())
}

fn file(folder: &Folder, name: &str, text: &str) -> String {
    let path = folder.path().join(name);
    std::fs::write(&path, text).unwrap();
    path.display().to_string()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn the_files_of_a_solid_have_the_eigenvalues_that_are_reported() {
    let (folder, exact) = (Folder::new(), json(&format!("modes {SOLID} --count 12")));
    for (name, matrices) in [
        ("part.mtx", "--stiffness @/part.mtx --mass @/part_M.mtx"),
        ("part.pch", "--stiffness @/part.pch:KAAX --mass @/part.pch:MAAX"),
    ] {
        let home = folder.path().display().to_string();
        let report = json(&format!("reduce {SOLID} --keep all --band 0 1.5 --out {home}/{name}"));
        assert_eq!(report["kept"], 64);
        assert_eq!(number(&report["unknowns"]), 64.0 + number(&report["modes"]));
        assert_eq!(report["labels"][1], value!([1, 2]));
        let again = json(&format!("modes {} --count 12", matrices.replace('@', &home)));
        for mode in 3..12 {
            let value = number(&report["eigenvalues"][mode]);
            assert_near(&again["eigenvalues"][mode], value, 1e-9 * value);
            let error = value - number(&exact["eigenvalues"][mode]);
            assert!(0.0 < error && error < number(&report["error_bounds"][mode]));
        }
        assert_eq!(report["eigenvalues"][2], 0.0);
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 5);
}

#[test]
fn kept_unknowns_are_rows_or_labels() {
    let folder = Folder::new();
    let start = format!("reduce --stiffness {} --count 0 --keep", chain(&folder));
    let market = "%%MatrixMarket matrix array integer general\n2 1\n7\n2\n";
    for text in ["7\n2\n", "# ends\r\n70:3, 20:3 # two\r\n", "7.0e+00\n20:3", market] {
        let report = json(&format!("{start} {}", file(&folder, "keep", text)));
        assert_eq!(report["labels"], value!([[70, 3], [20, 3]]));
    }
    // The middle feels five springs in series on either side, and moves a triangle of masses.
    assert_near(&json(&format!("{start} 50:3"))["eigenvalues"][0], 0.4 / 3.4, 1e-14);
    for (text, words) in [
        ("1\n10\n", "line 2: \"10\" is no row from 1 to 9"),
        ("0", "no row from 1"),
        ("2.5", "no row from 1"),
        ("2\n20:3", "row 2 (node 20:3) is kept twice"),
        ("20:1", "not the node and the component"),
        ("2 3\n4 3\n", "two numbers a line"),
        ("# none", "no unknown is kept"),
    ] {
        assert_fails(&format!("{start} {}", file(&folder, "keep", text)), 1, words);
    }
    assert_fails(&format!("{start} clamp"), 1, "no file clamp");
}

#[test]
fn doubts_and_wrong_usage_are_named() {
    assert_fails(&format!("reduce {SOLID} --keep all"), 2, "--count");
    assert_fails(&format!("reduce {SOLID} --keep bore --count 1"), 1, "no group \"bore\"");
    assert_fails(&format!("reduce {SOLID} --keep all:x --count 0"), 1, "do not hold the part");
    assert_fails(&format!("reduce {SOLID} --keep all --count 1 --out a.png"), 1, ".mtx .pch");
    let folder = Folder::new();
    let output = run(&format!("reduce --stiffness {} --keep 5 --count 1", chain(&folder)));
    assert!(output.status.success());
    assert!(String::from_utf8_lossy(&output.stderr).contains("share the eigenvalue"));
}

#[test]
fn no_file_of_the_model_replaces_an_input() {
    let folder = Folder::new();
    let text = std::fs::read_to_string(chain(&folder)).unwrap();
    let [stiffness, mass] = ["part_K.mtx", "part_M.mtx"].map(|name| file(&folder, name, &text));
    let out = folder.path().join("part.mtx");
    let line = format!("reduce --stiffness {stiffness} --mass {mass} --keep 1 --count 2");
    assert_fails(&format!("{line} --out {}", out.display()), 1, "part_M.mtx");
    assert!(std::fs::read_to_string(mass).unwrap() == text && !out.exists());
}
