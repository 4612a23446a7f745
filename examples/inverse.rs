//! The hierarchical inverse of a stiffness matrix: `cargo run --release --example inverse [N]`.
//! It writes a picture of the blocks to the file that a second argument names.

use hierax::Context;
use hierax::cluster::Partition;
use hierax::fem::{Boundary, Mesh, Space};
use hierax::hmatrix::{HMatrix, Truncation};
use std::time::Instant;

fn stiffness(context: &Context, n: usize) -> hierax::Result<HMatrix> {
    let space = Space::new(&Mesh::square(context, n)?, Boundary::Dirichlet)?;
    let nodes: Vec<&[f64]> = space.mesh().nodes().collect();
    let points: Vec<f64> = space.nodes().flat_map(|node| nodes[node]).copied().collect();
    let partition = Partition::from_points(context, 2, &points, &Default::default())?;
    HMatrix::from_sparse(&partition, &space.stiffness()?)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let (context, n) = (Context::new()?, arguments.next().map_or(Ok(128), |n| n.parse())?);
    let (a, start) = (stiffness(&context, n)?, Instant::now());
    let inverse = a.invert(Truncation::Tolerance(1e-6))?;
    println!("seconds {:.3}", start.elapsed().as_secs_f64());
    println!("bytes {}", inverse.matrix.bytes());
    println!("peak_bytes {}", context.arena().peak_bytes());
    println!("error {:.1e}", inverse.error);
    if let Some(path) = arguments.next() {
        std::fs::write(path, inverse.matrix.svg().to_string())?;
    }
    Ok(())
}
