//! Convection and diffusion on a line by GMRES, with a factor of the diffusion as the preconditioner.

use hierax::factor::Factor;
use hierax::sparse::Sparse;
use hierax::{Context, krylov};

const N: usize = 999;
const SPEED: f64 = 5.0;

fn main() -> hierax::Result<()> {
    let context = Context::new()?;
    let h = 1.0 / (N + 1) as f64;
    // −u″ + SPEED·u′ = 1 by central differences, times h².
    let operator = |u: &[f64], image: &mut [f64]| {
        for (i, image) in image.iter_mut().enumerate() {
            let left = if i > 0 { u[i - 1] } else { 0.0 };
            let right = if i + 1 < N { u[i + 1] } else { 0.0 };
            *image = 2.0 * u[i] - left - right + 0.5 * SPEED * h * (right - left);
        }
        Ok(())
    };
    let beside = (1..N).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]);
    let entries: Vec<_> = (0..N).map(|i| (i, i, 2.0)).chain(beside).collect();
    let factor = Factor::new(&Sparse::from_triplets(&context, N, &entries)?, &Default::default())?;
    let preconditioner = |r: &[f64], z: &mut [f64]| factor.solve(r, z).map(drop);

    let mut u = [0.0; N];
    let done = krylov::gmres(
        &context,
        operator,
        preconditioner,
        &[h * h; N],
        &mut u,
        &Default::default(),
    )?;
    let exact = (0.5 - (0.5 * SPEED).exp_m1() / SPEED.exp_m1()) / SPEED;
    println!("u(1/2) = {:.6} after {} steps; exact {exact:.6}", u[N / 2], done.iterations);
    Ok(())
}
