//! The lowest frequencies of exported matrices, and the row that moves most in each mode.
//!
//!     cargo run --example exported_matrices -- model.pch:KAAX model.pch:MAAX

use hierax::eigen::Modes;
use hierax::{Context, Result, io};

fn main() -> Result<()> {
    let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/exports/pair.pch");
    let path = |at, name| std::env::args().nth(at).unwrap_or(format!("{sample}:{name}"));
    let context = Context::new()?;
    let [stiffness, mass] = io::read_pencil(&context, path(1, "KAAX"), path(2, "MAAX"))?;
    let modes = Modes::lowest(&stiffness, Some(&mass), 3, &Default::default())?;

    let mut shape = vec![0.0; modes.size()];
    for (index, value) in modes.values().iter().enumerate() {
        modes.copy_vector(index, &mut shape)?;
        let row = (0..shape.len()).max_by(|&i, &j| shape[i].abs().total_cmp(&shape[j].abs()));
        let row = row.unwrap_or(0);
        let hertz = value.abs().sqrt() / std::f64::consts::TAU;
        match stiffness.labels() {
            Some(labels) => println!("{hertz:.4} Hz, most at {}", labels[row]),
            None => println!("{hertz:.4} Hz, most in row {}", row + 1),
        }
    }
    while let Some(notice) = context.take_notice() {
        println!("notice: {notice}");
    }
    Ok(())
}
