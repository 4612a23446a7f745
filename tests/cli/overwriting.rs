//! What `--out` does to what is there already.

use crate::{Folder, assert_fails, json};
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};

/// The names and contents of the files in a folder.
fn contents(folder: &Folder) -> Vec<(PathBuf, Option<Vec<u8>>)> {
    let paths = folder.path().read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut all: Vec<_> = paths.map(|path| (path.clone(), fs::read(path).ok())).collect();
    all.sort();
    all
}

fn series(folder: &Folder, flags: &str) -> String {
    format!("wave --modes 4 {flags} --out {}/u.pvd", folder.path().display())
}

#[test]
fn a_failed_series_leaves_the_earlier_one() {
    let folder = Folder::new();
    json(&series(&folder, "--square 5 --frames 3 --u0 0"));
    fs::create_dir(folder.path().join("u_0005.vtu")).unwrap();
    let before = contents(&folder);
    assert_fails(&series(&folder, "--square 6 --frames 8"), 1, "u_0005.vtu");
    assert!(contents(&folder) == before);
}

#[test]
fn a_signal_leaves_no_draft() {
    let folder = Folder::new();
    json(&series(&folder, "--square 5 --frames 3 --u0 0"));
    let before = contents(&folder);
    let mut child = Command::new(env!("CARGO_BIN_EXE_hierax"))
        .args(series(&folder, "--square 60 --frames 1000").split(' '))
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    while folder.path().read_dir().unwrap().count() < before.len() + 2 {
        assert!(child.try_wait().unwrap().is_none());
    }
    // A shell starts background jobs with SIGINT ignored, so this takes the other common signal.
    Command::new("sh").args(["-c", &format!("kill -TERM {}", child.id())]).status().unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(15));
    assert!(contents(&folder) == before);
}

#[test]
fn a_pipe_gets_the_result_or_an_error() {
    let folder = Folder::new();
    let pipe = folder.path().join("pipe.csv");
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let line = format!("modes --square 4 --count 3 --out {}", pipe.display());
    assert_fails(&line, 1, "nobody reads");
    let reader = std::thread::spawn(|| fs::read_to_string(pipe).unwrap());
    json(&line);
    assert_eq!(reader.join().unwrap().lines().count(), 4);
}

#[test]
fn a_read_only_file_stays_and_a_link_leads_to_its_file() {
    let folder = Folder::new();
    let (link, file) = (folder.path().join("link.csv"), folder.path().join("file.csv"));
    std::os::unix::fs::symlink("file.csv", &link).unwrap();
    json(&format!("modes --square 4 --out {}", link.display()));
    assert!(link.is_symlink() && file.is_file());
    fs::set_permissions(&file, fs::Permissions::from_mode(0o444)).unwrap();
    let before = contents(&folder);
    assert_fails(&format!("modes --square 5 --out {}", link.display()), 1, "read-only");
    assert!(contents(&folder) == before);
}
