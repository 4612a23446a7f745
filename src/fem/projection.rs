//! Load vectors, and solves with the mass matrix.

use super::element::Elements;
use super::parts::Parts;
use super::reference::Hats;
use super::space::{FIXED, Space};
use crate::arena::Buffer;
use crate::dense::vector;
use crate::error::{check_length, finite_sample};
use crate::krylov::cg::{Cg, Vectors};
use crate::sparse::Sparse;
use crate::{Result, Stage};

/// A function of x, y and z.
pub(super) type Function<'a> = &'a mut dyn FnMut([f64; 3]) -> Result<f64>;

impl Space {
    /// The load vector `∫f·φᵢ`, by a rule of degree 5. `f` takes x, y and z; z is zero in a plane.
    pub fn load(&self, mut f: impl FnMut([f64; 3]) -> Result<f64>, load: &mut [f64]) -> Result<()> {
        check_length("load", load.len(), self.size())?;
        self.with_vectors(1, |sums| {
            integrate(self, &mut f, sums)?;
            deliver(sums, load)
        })
    }

    /// The field that is nearest to `f` in L².
    pub fn project(
        &self,
        mut f: impl FnMut([f64; 3]) -> Result<f64>,
        field: &mut [f64],
    ) -> Result<()> {
        check_length("field", field.len(), self.size())?;
        let mass = self.mass()?;
        self.with_vectors(5, |vectors| {
            let (x, work) = vectors.split_at_mut(self.size());
            integrate(self, &mut f, x)?;
            solve_mass(&mass, x, work)?;
            deliver(x, field)
        })
    }

    /// The field that equals `f` at the nodes.
    pub fn interpolate(
        &self,
        mut f: impl FnMut([f64; 3]) -> Result<f64>,
        field: &mut [f64],
    ) -> Result<()> {
        check_length("field", field.len(), self.size())?;
        self.with_vectors(1, |values| {
            for (value, &point) in values.iter_mut().zip(self.points.iter()) {
                *value = sample(self.mesh.parts(), &mut f, point)?;
            }
            deliver(values, field)
        })
    }

    fn with_vectors(
        &self,
        count: usize,
        work: impl FnOnce(&mut [f64]) -> Result<()>,
    ) -> Result<()> {
        self.scratch.with(
            || Ok(Buffer::new(self.mesh.context().arena())),
            |all| work(all.scratch(count * self.size())?),
        )
    }
}

/// Results reach the caller's array only once they are whole.
fn deliver(result: &[f64], output: &mut [f64]) -> Result<()> {
    ensure!(
        result.iter().all(|x| x.is_finite()),
        InvalidInput,
        "the function is too large to integrate"
    );
    output.copy_from_slice(result);
    Ok(())
}

#[inline]
pub(super) fn sample(mesh: &Parts, f: Function, point: [f64; 3]) -> Result<f64> {
    finite_sample(f(point)?, &point[..mesh.dim])
}

/// `load[i] = ∫f·φᵢ`.
fn integrate(space: &Space, f: Function, load: &mut [f64]) -> Result<()> {
    let mesh = space.mesh.parts();
    let elements = Elements::new(mesh)?;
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
/// Scaled by its diagonal, the mass matrix has a condition of at most 5 on simplices of first order,
/// and of some hundreds on hexahedra of 20 nodes.
fn solve_mass(mass: &Sparse, x: &mut [f64], work: &mut [f64]) -> Result<()> {
    /// Three times what the worst of those needs.
    const STEPS: usize = 1500;
    let (r, rest) = work.split_at_mut(x.len());
    let (p, rest) = rest.split_at_mut(x.len());
    let (image, inverse_diagonal) = rest.split_at_mut(x.len());
    (0..x.len()).for_each(|row| inverse_diagonal[row] = 1.0 / mass.diagonal(row));
    let unit = vector::normaliser(vector::max_abs(x));
    vector::set_scaled(r, unit, x);
    x.fill(0.0);
    p.fill(0.0);
    let a = &mut |p: &[f64], image: &mut [f64]| {
        mass.multiply(p, image);
        Ok(())
    };
    let preconditioner = &mut |r: &[f64], z: &mut [f64]| {
        z.iter_mut().zip(r).zip(&*inverse_diagonal).for_each(|((z, r), d)| *z = r * d);
        Ok(())
    };
    let mut cg = Cg::start(Vectors { a, preconditioner, x, r, p, image })?;
    ensure!(cg.rho.is_finite(), InvalidInput, "the function is too large to integrate");
    let goal = 1e-31 * cg.rho;
    let mut steps = 0;
    while cg.rho > goal && steps < STEPS && cg.descend()?.is_some() {
        cg.redirect()?;
        steps += 1;
    }
    ensure!(
        cg.rho <= goal,
        NoConvergence,
        "the projection has not converged after {steps} steps; the mesh has badly distorted cells"
    );
    vector::scale(x, 1.0 / unit);
    Ok(())
}
