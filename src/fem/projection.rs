//! Load vectors, and solves with the mass matrix.

use super::element::Elements;
use super::mapped::Hats;
use super::mesh::Parts;
use super::space::{FIXED, Space};
use crate::dense::vector::{self, add_scaled, dot};
use crate::sparse::Sparse;
use crate::{Result, Stage};

/// A function of x, y and z.
pub(super) type Function<'a> = &'a mut dyn FnMut([f64; 3]) -> Result<f64>;

#[inline]
pub(super) fn sample(mesh: &Parts, f: Function, point: [f64; 3]) -> Result<f64> {
    let value = f(point)?;
    ensure!(value.is_finite(), InvalidInput, "the function is {value} at {:?}", &point[..mesh.dim]);
    Ok(value)
}

/// `load[i] = ∫f·φᵢ`.
pub(super) fn integrate(space: &Space, f: Function, load: &mut [f64]) -> Result<()> {
    let (mesh, elements) = (space.mesh.parts(), Elements::new(space.mesh.parts()));
    let mut meter = space.mesh.context().meter(Stage::Assembly, space.mesh.cell_count() as f64);
    load.fill(0.0);
    for cell in mesh.cells.iter() {
        let mut sums = Hats::default();
        elements.sample(cell, |point, weight, hats| {
            let value = weight * sample(mesh, f, point)?;
            sums.iter_mut().zip(hats).for_each(|(sum, hat)| *sum += value * hat);
            Ok(())
        })?;
        for (&node, sum) in cell.iter().zip(sums) {
            let unknown = space.unknown[node as usize];
            if unknown != FIXED {
                load[unknown as usize] += sum;
            }
        }
        meter.advance(1.0)?;
    }
    Ok(())
}

/// Replaces `x` by `M⁻¹x`, by conjugate gradients. `work` holds four vectors.
///
/// Scaled by its diagonal, the mass matrix has a condition of at most 5 on simplices and of about 27
/// on hexahedra, so each step gains a factor of 1.4 or more.
pub(super) fn solve_mass(mass: &Sparse, x: &mut [f64], work: &mut [f64]) {
    const STEPS: usize = 300;
    let (residual, rest) = work.split_at_mut(x.len());
    let (direction, rest) = rest.split_at_mut(x.len());
    let (image, inverse_diagonal) = rest.split_at_mut(x.len());
    (0..x.len()).for_each(|row| inverse_diagonal[row] = 1.0 / mass.diagonal(row));
    let unit = vector::normaliser(vector::max_abs(x));
    vector::set_scaled(residual, unit, x);
    x.fill(0.0);
    direction.fill(0.0);
    let (mut previous, mut goal) = (f64::INFINITY, None);
    for _ in 0..STEPS {
        image.iter_mut().zip(&*residual).zip(&*inverse_diagonal).for_each(|((z, r), d)| *z = r * d);
        let size = dot(residual, image);
        if size <= *goal.get_or_insert(1e-31 * size) {
            break;
        }
        vector::scale(direction, size / previous);
        add_scaled(direction, 1.0, image);
        mass.multiply(direction, image);
        let step = size / dot(direction, image);
        add_scaled(x, step, direction);
        add_scaled(residual, -step, image);
        previous = size;
    }
    vector::scale(x, 1.0 / unit);
}
