//! Poisson's equation on an adapted mesh.

use super::body::Body;
use super::driver::{self, Situation, Trial, notify_of_lone_support};
use super::problem::{AdaptOptions, Poisson, Problem};
use super::result::Adapted;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::vector;
use crate::fem::{Boundary, Coefficient, Mesh, Space};
use crate::sparse::Sparse;

/// An energy below this share of the sum of its terms is rounding, as that of a constant is.
const LEAST_ENERGY: f64 = 1e-14;

impl Adapted {
    /// Solves Poisson's equation, and refines the mesh until the error in the energy norm, relative to
    /// that norm of the solution, meets the tolerance. If it cannot, the result is that of the last
    /// mesh, with a notice.
    pub fn poisson(mesh: &Mesh, equation: Poisson, options: &AdaptOptions) -> Result<Self> {
        options.check()?;
        let Poisson { boundary, source, coefficient, .. } = equation;
        let problem =
            Problem::Scalar { boundary, coefficient, density: Coefficient::Function(source) };
        driver::run(mesh, problem, options.tolerance * options.tolerance, &mut |situation| {
            problem.on(situation.level, |problem| solve(situation, problem, equation)).map(Some)
        })
    }
}

/// `problem` is the `equation` on the situation's mesh.
fn solve(situation: &Situation, problem: Problem, equation: Poisson) -> Result<Trial> {
    let mesh = &situation.level.mesh;
    let arena = situation.level.arena();
    let held = Body::new(mesh, problem)?;
    let (Body::Scalar(inner), Problem::Scalar { coefficient, .. }) = (&held, problem) else {
        return Err(error!(Internal, "Poisson's equation is scalar"));
    };
    // Boundary values need an unknown at every node.
    let natural =
        equation.boundary_values.map(|_| Space::new(mesh, Boundary::Natural)).transpose()?;
    let outer = natural.as_ref().unwrap_or(inner);
    let stiffness = coefficient.stiffness(outer)?;
    let mut field = Buffer::zeros(arena, outer.size())?;
    let given = equation.boundary_values.map(|values| (outer, values));
    let residual = inner.solve_poisson(&stiffness, equation.source, given, &mut field)?.residual;
    let natural = natural.map(Body::Scalar);

    let unit = vector::normaliser(vector::max_abs(&field));
    let energy = energy(&stiffness, &field, unit)?;
    drop(stiffness);
    let enriched = held.enriched(situation.level, problem)?;
    if situation.previous.is_none() {
        notify_of_lone_support(mesh.context(), &enriched, mesh.dim())?;
    }
    let nodal = |nodal: &mut [f64]| natural.as_ref().unwrap_or(&held).spread(&field, nodal);
    let mut indicator = enriched.correct_field(&nodal, unit, equation.boundary_values)?;
    drop(enriched);
    indicator.iter_mut().zip(situation.saturation).for_each(|(own, factor)| *own *= factor);
    let square: f64 = indicator.iter().sum();
    // A mesh that sees nothing of the solution has a relative error of one.
    let reference = energy.max(square).max(f64::MIN_POSITIVE);
    indicator.iter_mut().for_each(|own| *own /= reference);
    let result = Adapted {
        field,
        residual,
        errors: Buffer::from_slice(arena, &[libm::sqrt(square) / unit])?,
        relative_error: libm::sqrt(square / reference),
        indicator,
        origins: situation.level.origins()?,
        ..Adapted::on(natural.unwrap_or(held))
    };
    Ok(Trial { result, error: square / reference, too_coarse: Buffer::new(arena) })
}

/// That of `unit` times the field.
fn energy(stiffness: &Sparse, field: &[f64], unit: f64) -> Result<f64> {
    let scaled = Buffer::collect(stiffness.arena(), field.iter().map(|value| unit * value))?;
    let gross: f64 =
        scaled.iter().enumerate().map(|(row, u)| stiffness.diagonal(row) * u * u).sum();
    let norm = stiffness.energy_norm(&scaled);
    Ok((norm * norm).max(LEAST_ENERGY * gross))
}
