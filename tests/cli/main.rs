//! The `hierax` binary, run as a user runs it. One file for each command.
#![cfg(feature = "cli")]

mod adapt;
mod exports;
mod files;
mod heat;
mod kriging;
mod modes;
mod motion;
#[cfg(unix)]
mod overwriting;
mod own_matrices;
mod pgd;
mod pgd_features;
mod pictures;
mod points;
mod poisson;
mod reduce;
mod resolution;
mod schroedinger;
mod solids;
mod solve;
mod supports;
mod wave;

use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::atomic::{AtomicUsize, Ordering};

/// An empty folder that is removed afterwards. The crate `tempfile` would switch on a feature deep
/// below faer, and so have that built twice.
struct Folder(PathBuf);

impl Folder {
    fn new() -> Self {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let name =
            format!("hierax-{}-{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        let path = std::env::temp_dir().join(name);
        std::fs::create_dir(&path).unwrap();
        Self(path)
    }

    fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        drop(std::fs::remove_dir_all(&self.0));
    }
}

/// Runs a command line, split at spaces, in the folder of the test files.
fn run(line: &str) -> Output {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data");
    Command::new(env!("CARGO_BIN_EXE_hierax"))
        .args(line.split(' '))
        .current_dir(folder)
        .output()
        .unwrap()
}

fn json(line: &str) -> Value {
    let output = run(&format!("{line} --json"));
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(report["seconds"].is_f64() && report["peak_bytes"].as_u64().unwrap() > 0);
    report
}

#[track_caller]
fn assert_near(value: &Value, exact: f64, tolerance: f64) {
    assert!((value.as_f64().unwrap() - exact).abs() <= tolerance, "{value} should be {exact}");
}

#[track_caller]
fn assert_fails(line: &str, status: i32, words: &str) {
    let output = run(line);
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(status) && message.contains(words), "{line}: {message}");
    assert!(output.stdout.is_empty());
}

/// What a command writes to a file with this extension.
fn written(line: &str, extension: &str) -> String {
    let folder = Folder::new();
    let path = folder.path().join(format!("out.{extension}"));
    json(&format!("{line} --out {}", path.display()));
    std::fs::read_to_string(path).unwrap()
}

#[test]
fn common_flags_are_checked() {
    assert!(
        json("modes --square 9 --memory 2M --threads 4")["peak_bytes"].as_u64().unwrap() <= 2 << 20
    );
    assert_fails("modes --square 99 --memory 2M", 1, "out of memory");
    assert_fails("modes --square 5000 --memory 1G", 1, "a grid of 5000 nodes a side needs");
    assert_fails("modes --square 9 --memory lots", 2, "--memory");
    assert_fails("modes --square 9 --threads 0", 2, "--threads");
    assert_fails("modes --square 9 --out modes.doc", 2, "must end in");
    assert_fails("modes --square 9 --out absent/modes.csv", 1, "cannot write");
    assert_fails("fly", 2, "fly");
}

#[test]
fn a_failed_run_leaves_its_output_file_alone() {
    let folder = Folder::new();
    let path = folder.path().join("kept.csv");
    std::fs::write(&path, "old").unwrap();
    assert_fails(&format!("modes --square 2 --count 5 --out {}", path.display()), 1, "4 unknowns");
    assert_eq!(std::fs::read_to_string(path).unwrap(), "old");
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}
