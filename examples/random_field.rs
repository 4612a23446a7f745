//! Samples a Matérn random field on a grid, and weighs length scales by their likelihood.

use hierax::hmatrix::Truncation;
use hierax::kernel::{self, Family, Kernel, Sites};
use hierax::{Context, Result};
use std::f64::consts::TAU;

const SIDE: usize = 100;

fn main() -> Result<()> {
    let (context, n) = (Context::new()?, SIDE * SIDE);
    let grid: Vec<f64> =
        (0..n).flat_map(|i| [i % SIDE, i / SIDE]).map(|i| i as f64 / SIDE as f64).collect();
    let sites = Sites::points(&context, 2, &grid, None)?;
    let factor = |length| {
        let covariance = Kernel::new(Family::Matern32 { length }).with_nugget(1e-4);
        kernel::cholesky(&sites, covariance.into(), Truncation::Tolerance(1e-7))
            .map(|result| result.factor)
    };

    let mut random = oorandom::Rand64::new(1);
    let normal =
        |_| (-2.0 * (1.0 - random.rand_float()).ln()).sqrt() * (TAU * random.rand_float()).cos();
    let (mut noise, mut field): (Vec<f64>, _) = ((0..n).map(normal).collect(), vec![0.0; n]);
    factor(0.1)?.lower().apply(&noise, &mut field)?;

    for length in [0.09, 0.1, 0.11] {
        let factor = factor(length)?;
        factor.lower().solve(&field, &mut noise)?;
        let misfit: f64 = noise.iter().map(|z| z * z).sum();
        let likelihood = -0.5 * (misfit + factor.log_abs_determinant() + n as f64 * TAU.ln());
        println!("length {length:.2}: log-likelihood {likelihood:.1}");
    }
    Ok(())
}
