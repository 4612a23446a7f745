//! The files of structural programs.

mod matrices;
mod meshes;
mod sets;

use crate::support::*;
use hierax::io::{parse_array, parse_mesh, parse_pencil, parse_vectors, read_pencil, read_vectors};
use hierax::{Arena, Context, Result};
use std::sync::LazyLock;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/exports");
const STI: &str = include_str!("../../data/exports/k.sti");
const MAS: &str = include_str!("../../data/exports/k.mas");
const LABELLED: &str = include_str!("../../data/exports/k_labels.mtx");
const LOAD: &str = include_str!("../../data/exports/load.mtx");
const BOEING: &str = include_str!("../../data/exports/k.rsa");
const OUTPUT4: &str = include_str!("../../data/exports/pair.op4");
const DMIG: &str = include_str!("../../data/exports/pair.pch");
const INP: &str = include_str!("../../data/exports/blocks.inp");
const BULK: &str = include_str!("../../data/exports/roof.bdf");

/// A folder with these files, which is removed at the end.
struct Folder(std::path::PathBuf);

impl Folder {
    fn new(name: &str, files: &[(&str, &str)]) -> Self {
        let folder = std::env::temp_dir().join(format!("hierax-{name}-{}", std::process::id()));
        for (name, text) in files {
            let path = folder.join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        Self(folder)
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        std::fs::remove_dir_all(&self.0).unwrap();
    }
}

/// Reads each format once.
pub fn read_all(context: &Context) -> Result<f64> {
    let path = |name| format!("{FOLDER}/{name}");
    let mut count = 0;
    let pairs = [["k.sti", "k.mas"], ["k.rsa", "pair.op4:MAA"], ["k_labels.mtx", "pair.pch:MAAX"]];
    for [stiffness, mass] in pairs {
        count += read_pencil(context, path(stiffness), path(mass))?[1].entry_count();
    }
    let [stiffness, _] = read_pencil(context, path("pair.pch:KAAX"), path("pair.pch:MAAX"))?;
    count += read_vectors(&stiffness, path("load.mtx"))?.rows();
    for deck in [INP, BULK] {
        count += parse_mesh(context, "a", deck.as_bytes())?.cell_count();
    }
    Ok(count as f64)
}

/// Whole files, with the names to read them by.
static SAMPLES: LazyLock<Vec<(&str, Vec<u8>)>> = LazyLock::new(|| {
    let texts = [
        ("a", STI),
        ("a", LABELLED),
        ("a", LOAD),
        ("a", BOEING),
        ("a:KAA", OUTPUT4),
        ("a:MAA", OUTPUT4),
        ("a:KAAX", DMIG),
        ("a:PAX", DMIG),
        ("a", INP),
        ("a", BULK),
    ];
    let mut samples = texts.map(|(name, text)| (name, Vec::from(text))).to_vec();
    samples.extend(matrices::binary_files().map(|bytes| ("a", bytes)).step_by(7));
    samples
});

#[test]
fn damaged_files_never_panic_or_leak() {
    const PIECES: [&[u8]; 18] = [
        b"",
        b"0",
        b"-1",
        b"9",
        b" ",
        b"\t",
        b"\n",
        b",",
        b"*",
        b"\"",
        b".",
        "é".as_bytes(),
        b"1e999",
        b"2147483647",
        b"4294967296",
        b"9223372036854775807",
        b"\0\0\0\0\0\0\0\x80",
        b"\xff\xff\xff\x7f",
    ];
    for_seeds(30000, |seed| {
        let random = &mut Rand64::new(seed.into());
        let (name, mut bytes) = SAMPLES[below(random, SAMPLES.len())].clone();
        for _ in 0..=below(random, 3) {
            let at = below(random, bytes.len());
            let piece = PIECES[below(random, PIECES.len())];
            // Fixed fields stay readable only if the file keeps its length.
            let len = if seed % 2 == 0 { below(random, 3) } else { piece.len() };
            bytes.splice(at..bytes.len().min(at + len), piece.iter().copied());
        }
        if seed % 8 == 0 {
            bytes.truncate(below(random, bytes.len()));
        }
        let context = Context::with_arena(Arena::with_limit(1 << 20).unwrap()).unwrap();
        drop(parse_mesh(&context, name, &bytes).and_then(|mesh| mesh.with_order(2)));
        drop(parse_array(&context, name, &bytes));
        let pencil = parse_pencil(&context, [("k", LABELLED.as_bytes()), (name, &bytes)]);
        drop(pencil.and_then(|[stiffness, _]| parse_vectors(&stiffness, name, &bytes)));
        drop(parse_pencil(&context, [(name, &bytes), ("m", MAS.as_bytes())]));
        assert_eq!(context.arena().bytes_in_use(), 0);
    });
}
