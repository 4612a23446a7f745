//! Eigenpairs from the middle of a spectrum, three ways to a matrix function, and a quantum state.

use hierax::Context;
use hierax::eigen::{Modes, SingularTriplets, square_shift};
use hierax::evolve::{Function, Krylov, LowRankFunction, Schroedinger, duplicate};
use hierax::fem::{Boundary, Mesh, Space};
use hierax::hmatrix::{HMatrix, Truncation};

const N: usize = 24;

fn main() -> hierax::Result<()> {
    let context = Context::new()?;
    let space = Space::new(&Mesh::square(&context, N)?, Boundary::Dirichlet)?;
    let (k, m, options) = (space.stiffness()?, space.mass()?, Default::default());

    let slice = Modes::between(&k, Some(&m), 150.0, 250.0, &options)?;
    println!("after {} lower ones: {:.3?}", slice.first_index(), slice.values());
    let nearest = Modes::near(&k, Some(&m), square_shift(N, 3, 3)?, 1, &options)?;
    println!("three half waves each way: {:.3?}", nearest.values());
    println!("singular values: {:.3?}", SingularTriplets::smallest(&k, &m, 3, &options)?.values());

    let (ones, mut u) = (vec![1.0; N * N], vec![0.0; N * N]);
    let cooling = |eigenvalue: f64| Ok(Function::Exp.value(0.05 * eigenvalue));
    let modes = Modes::lowest(&k, Some(&m), 30, &options)?;
    LowRankFunction::new(&modes, cooling, 0, None)?.apply(&ones, &mut u)?;
    println!("exp(−0.05·M⁻¹K)·1 with rank 30:   {:.6}", space.l2_norm(&u)?);
    Krylov::new(&k, Some(&m))?.apply(cooling, &ones, &mut u, &Default::default())?;
    println!("                  by Lanczos:     {:.6}", space.l2_norm(&u)?);
    let partition = hierax::cluster::Partition::square(&context, N, 2)?;
    let (k, m) = (HMatrix::from_sparse(&partition, &k)?, HMatrix::from_sparse(&partition, &m)?);
    let whole = duplicate(&k, Some(&m), Function::Exp, 0.05, Truncation::Tolerance(1e-10))?;
    whole.matrix.apply(&ones, &mut u)?;
    println!("                  by duplication: {:.6}", space.l2_norm(&u)?);

    let mut state = Schroedinger::new(&modes, &u, &vec![0.0; N * N])?;
    state.advance(1e3)?;
    println!("as a wave function, it keeps the norm {:.6}", state.norm());
    Ok(())
}
