//! Hierarchical arithmetic on the square, at fixed ranks and at a tolerance: `cargo bench --bench
//! arithmetic`. Each figure is one run, since many take seconds. Ranks may follow after `--`.

use hierax::cluster::Partition;
use hierax::factor::HFactor;
use hierax::fem::{Boundary, Mesh, Space};
use hierax::hmatrix::{HMatrix, Truncation};
use hierax::{Context, Result};
use std::time::Instant;

const SIZES: [usize; 5] = [16, 32, 64, 128, 256];

/// The seconds of one call; the best of several if it is quick.
fn seconds<T>(mut work: impl FnMut() -> Result<T>) -> Result<f64> {
    let (begin, mut best) = (Instant::now(), f64::INFINITY);
    while begin.elapsed().as_secs_f64() < 0.5 {
        let start = Instant::now();
        work()?;
        best = best.min(start.elapsed().as_secs_f64());
    }
    Ok(best)
}

fn random_matrix(partition: &Partition, rank: usize) -> Result<HMatrix> {
    let (mut random, mut records) = (oorandom::Rand64::new(1), Vec::new());
    partition.for_each_leaf(|leaf| {
        let (m, n, k) =
            (leaf.rows.len(), leaf.columns.len(), if leaf.admissible { rank } else { 0 });
        records.extend([m, n, k].map(|x| x as f64));
        records.extend((0..if k == 0 { m * n } else { k * (m + n) }).map(|_| random.rand_float()));
    });
    HMatrix::from_records(partition, &records)
}

/// Apply and product take a random matrix for a rank, and the inverse of A for a tolerance.
fn column(n: usize, truncation: Truncation) -> Result<[f64; 6]> {
    let context = Context::new()?;
    let space = Space::new(&Mesh::square(&context, n)?, Boundary::Dirichlet)?;
    let partition = Partition::square(&context, n, 3)?;
    let a = HMatrix::from_sparse(&partition, &space.stiffness()?)?;
    let mass = HMatrix::from_sparse(&partition, &space.mass()?)?;
    let indefinite = HMatrix::sum(100.0, &mass, -1.0, &a, truncation)?.matrix;
    let full = match truncation {
        Truncation::Rank(rank) => random_matrix(&partition, rank)?,
        _ => a.invert(truncation)?.matrix,
    };
    let (x, mut y) = (vec![1.0; n * n], vec![0.0; n * n]);
    Ok([
        seconds(|| full.apply(&x, &mut y))?,
        seconds(|| HMatrix::product(&full, &full, truncation))?,
        seconds(|| a.invert(truncation))?,
        seconds(|| HFactor::cholesky(&a, truncation))?,
        seconds(|| HFactor::ldlt(&indefinite, truncation))?,
        seconds(|| HFactor::lu(&a, truncation))?,
    ])
}

fn main() -> Result<()> {
    let given: Vec<usize> = std::env::args().filter_map(|argument| argument.parse().ok()).collect();
    let ranks = if given.is_empty() { vec![1, 5, 10] } else { given };
    for truncation in ranks.into_iter().map(Truncation::Rank).chain([Truncation::Tolerance(1e-6)]) {
        println!("{truncation:?}: seconds at n = {SIZES:?}, and the ratio of the last two");
        let columns = SIZES.iter().map(|&n| column(n, truncation)).collect::<Result<Vec<_>>>()?;
        for (row, name) in
            ["apply", "product", "inverse", "Cholesky", "LDLᵀ", "LU"].iter().enumerate()
        {
            let times: String =
                columns.iter().map(|column| format!("{:10.4}", column[row])).collect();
            println!("  {name:9}{times}{:7.1}", columns[4][row] / columns[3][row]);
        }
    }
    Ok(())
}
