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

/// The rounding of a field's values has at most this share of the energy `Σ kᵢᵢ·uᵢ²`.
const ROUNDING: f64 = 256.0 * f64::EPSILON * f64::EPSILON;
/// A field with no more than this many times the energy of its rounding is constant.
const CONSTANT: f64 = 100.0;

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
    let energy = energy(&stiffness, &field, unit, natural.is_some());
    let gross = |(row, u): (usize, &f64)| stiffness.diagonal(row) * (unit * u) * (unit * u);
    let rounding = ROUNDING * field.iter().enumerate().map(gross).sum::<f64>();
    drop(stiffness);
    let enriched = held.enriched(situation.level, problem)?;
    if situation.previous.is_none() {
        notify_of_lone_support(mesh.context(), &enriched, mesh.dim())?;
    }
    let nodal = |nodal: &mut [f64]| natural.as_ref().unwrap_or(&held).spread(&field, nodal);
    let mut indicator = enriched.correct_field(&nodal, unit, equation.boundary_values)?;
    let has_stalled = enriched.has_stalled();
    let jumps = enriched.jumps();
    drop(enriched);
    indicator.iter_mut().zip(situation.saturation).for_each(|(own, factor)| *own *= factor);
    let is_rounding = indicator.iter().sum::<f64>() < rounding;
    if is_rounding && energy <= CONSTANT * rounding && situation.previous.is_none() {
        indicator.fill(0.0);
    }
    let square: f64 = indicator.iter().sum();
    // Boundary values give the mesh's solution more energy than the true one, by that of the error.
    let least_energy = if natural.is_some() { energy - square } else { energy };
    // A mesh that sees nothing of the solution has a relative error of one.
    let reference = least_energy.max(square).max(f64::MIN_POSITIVE);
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
    let too_coarse = Buffer::new(arena);
    Ok(Trial { result, error: square / reference, too_coarse, has_stalled, is_rounding, jumps })
}

/// That of `unit` times the field. If the matrix `has_all_nodes`, its rows sum to zero, and differences
/// keep the digits that a large constant part would cancel.
fn energy(stiffness: &Sparse, field: &[f64], unit: f64, has_all_nodes: bool) -> f64 {
    if !has_all_nodes {
        let norm = unit * stiffness.energy_norm(field);
        return norm * norm;
    }
    let term = |(i, j, entry): (usize, usize, f64)| {
        let step = unit * field[i] - unit * field[j];
        -0.5 * entry * step * step
    };
    stiffness.entries().map(term).sum()
}
