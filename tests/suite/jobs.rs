//! Small jobs that between them reach every allocation. Each is run with each of its allocations
//! failing, with each of its progress reports cancelling, and in a tight buffer.

use crate::support::*;
use crate::{arena, factor, io};
use hierax::cluster::Partition;
use hierax::eigen::Modes;
use hierax::evolve::{Source, Wave};
use hierax::factor::{Factor, Method};
use hierax::fem::{Boundary, Space};
use hierax::hmatrix::HMatrix;
use hierax::io::{parse_array, parse_matrix, parse_mesh};
use hierax::sparse::Sparse;
use hierax::{Context, Result};

/// Makes a test of each job: a function from a context to a number that sums up its result.
macro_rules! jobs {
    ($($name:ident: $job:expr,)*) => {$(
        #[test]
        fn $name() {
            arena::survives_every_failure($job);
        }
    )*};
}

jobs! {
    modes_and_wave: |context| main_job(context, 8, 10),
    restarted_modes: restarted,
    compressed_factor: compressed,
    hierarchical_matrix: hierarchical,
    readers: read,
}

pub fn main_job(context: &Context, n: usize, count: usize) -> Result<f64> {
    let space = square(context, n)?;
    let mut wave = Wave::new(&modes_of(&space, count)?, 1.0)?;
    let mut field = vec![0.0; space.size()];
    space.project(|[x, y, _]| Ok(x * y), &mut field)?;
    wave.set_displacement(&field)?;
    wave.set_source(Source::Field, &field)?;
    wave.advance_scaled(0.1, 10, |t| Ok(t.sin()))?;
    wave.displacement(&mut field)?;
    space.evaluate(&field, &[0.3, 0.6])
}

/// An indefinite stiffness, and a mass matrix whose definiteness takes a factorisation to see.
fn restarted(context: &Context) -> Result<f64> {
    let n = 130;
    let stiffness: Entries = (0..n).map(|i| (i, i, (i as f64).sqrt() - 1.0)).collect();
    let block = (0..9).map(|at| (at / 3, at % 3, 2.0));
    let mass: Entries = (0..n).map(|i| (i, i, 1.0)).chain(block).collect();
    let (stiffness, mass) =
        (Sparse::from_triplets(context, n, &stiffness)?, Sparse::from_triplets(context, n, &mass)?);
    Ok(Modes::lowest(&stiffness, Some(&mass), 12, &Default::default())?.values()[11])
}

fn compressed(context: &Context) -> Result<f64> {
    let n = 170;
    let kernel = |at: usize| (at / n, at % n, (-((at / n).abs_diff(at % n) as f64) / 50.0).exp());
    let a = Sparse::from_triplets(context, n, &(0..n * n).map(kernel).collect::<Entries>())?;
    let factor = Factor::new(&a, &factor::options(Method::Ldlt, 1e-2))?;
    assert!(factor.low_rank_blocks() > 0);
    Ok(factor.solve(&vec![1.0; n], &mut vec![0.0; n])?.residual)
}

fn hierarchical(context: &Context) -> Result<f64> {
    let a = Sparse::from_triplets(context, 225, &stencil(&[15, 15])[..1000])?;
    let points: Vec<f64> = (0..225).map(f64::from).collect();
    let mut y = vec![0.0; 225];
    HMatrix::from_sparse(&Partition::from_sparse(&a, &Default::default())?, &a)?
        .apply(&points, &mut y)?;
    HMatrix::from_sparse(&Partition::from_points(context, 1, &points, &Default::default())?, &a)?;
    Ok(dot(&y, &y))
}

fn read(context: &Context) -> Result<f64> {
    let latin: Vec<u8> = io::FAN_22.chars().map(|letter| letter as u8).collect();
    let space = Space::new(&parse_mesh(context, "a", &latin)?, Boundary::Groups(&["2"]))?;
    let cells = parse_mesh(context, "a", io::FAN_41.as_bytes())?.cell_count();
    let entries = parse_matrix(context, "a", io::CHAIN.as_bytes())?.entry_count();
    Ok(parse_array(context, "a", io::CHAIN.as_bytes())?.values()[0]
        + (space.size() + cells + entries) as f64)
}
