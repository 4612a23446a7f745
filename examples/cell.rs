//! A function is projected onto a cell, solved for on a grid, and compressed as a tensor.

use hierax::Context;
use hierax::cell::{Cell, CellOptions, Poisson, Quantity};
use hierax::tensor::{Hosvd, HosvdOptions, Tensor};

fn main() -> hierax::Result<()> {
    let context = Context::new()?;

    // The L² projection is the inverse mass matrix times the integrals against the basis.
    let mass = Cell::new(&context, 8, &[1.0, 2.0], 1.0, 0.0, &CellOptions::default())?;
    let (mut points, mut weights) = ([0.0; 2 * 81], [0.0; 81]);
    mass.quadrature(&mut points, &mut weights)?;
    let values: Vec<f64> = points.chunks(2).map(|p| (p[0] * p[1]).exp()).collect();
    let (mut moments, mut projection) = ([0.0; 81], [0.0; 81]);
    mass.integrate(Quantity::Value, &values, &mut moments)?;
    mass.apply_pinv(&moments, &mut projection)?;
    println!("exp(xy) at (1, 2) is about {:.5}", projection[80]);

    let poisson = Poisson::new(&context, 5, &[8; 3], &[1.0; 3])?;
    let (mut load, mut u) = (vec![0.0; poisson.size()], vec![0.0; poisson.size()]);
    poisson.load(|_| Ok(1.0), &mut load)?;
    let iterations = poisson.solve(&load, &mut u)?.iterations;
    println!(
        "u = {:.7} at the centre, after {iterations} iterations",
        poisson.evaluate(&u, &[0.5; 3])?
    );

    let mut options = HosvdOptions::default();
    options.tolerance = 1e-6;
    let hosvd = Hosvd::new(&Tensor::new(&context, &[41; 3], &u)?, &options)?;
    println!("a core of shape {:?} holds u to {:.1e}", hosvd.core().shape(), hosvd.error());
    Ok(())
}
