//! What `--out` writes for a separated solution.

use super::arguments::CommonFlags;
use super::domain::Domain;
use crate::invalid;
use crate::output::{Destination, Format};
use hierax::Result;
use hierax::fem::{Boundary, Mesh, Space};
use hierax::pgd::{Round, Separated, Solution};

/// What a node of a slice takes: its coordinates and its cell, here and in the mesh, and its value.
const VIEW_BYTES: usize = 100;

/// The plane of the first two axes, or the mesh, if the file shows a field.
pub(super) fn view(domain: &Domain, out: Option<&Destination>) -> Result<Option<Space>> {
    let Some(out) = out.filter(|out| [Format::Png, Format::Vtu].contains(&out.format)) else {
        return Ok(None);
    };
    let Domain { context, nodes, .. } = domain;
    let n = nodes.len();
    let mesh = match &domain.mesh {
        Some(mesh) => mesh.clone(),
        None if domain.dim < 2 => return Err(invalid("--out: a slice needs two dimensions")),
        None => {
            let bytes = (n * n).saturating_mul(VIEW_BYTES);
            context
                .arena()
                .check_room(bytes, format_args!("--out: a slice of {n} by {n} nodes"))?;
            let points: Vec<_> = (0..n * n).flat_map(|at| [nodes[at % n], nodes[at / n]]).collect();
            let corners = (0..n * (n - 1)).filter(|at| at % n < n - 1);
            let cells: Vec<_> = corners.flat_map(|at| [at, at + 1, at + n + 1, at + n]).collect();
            Mesh::new(context, 2, &points, 4, &cells)?
        }
    };
    let space = Space::new(&mesh, Boundary::Natural)?;
    out.check_domain(space.mesh()).map(|()| Some(space))
}

/// The other coordinates are those of the probe, or else in the middle.
pub(super) fn write_slice(
    out: &Destination,
    view: &Space,
    domain: &Domain,
    field: &Separated,
    probe: &[f64],
) -> Result<()> {
    let slice = if domain.mesh.is_none() {
        let middle = domain.middle();
        field.slice(&[0, 1], if probe.is_empty() { &middle } else { probe })?
    } else {
        field.clone()
    };
    let mut values = vec![0.0; view.size()];
    let name = match slice.values(&mut values)? {
        0 => "u".into(),
        exponent => format!("u / 2^{exponent}"),
    };
    out.write_fields(view, &name, &values)
}

pub(super) fn write(
    out: &Destination,
    common: &CommonFlags,
    solution: &Solution,
    field: &Separated,
) -> Result<()> {
    match out.format {
        Format::Saved => out.save(solution),
        Format::Csv if common.history => write_history(out, solution.history()),
        _ => write_factors(out, field),
    }
}

fn write_history(out: &Destination, rounds: &[Round]) -> Result<()> {
    let dual = rounds.iter().all(|round| round.output_error.is_some()) && !rounds.is_empty();
    let row = |(at, round): (usize, &Round)| {
        let always = [(at + 1) as f64, round.terms as f64, round.residual];
        always.into_iter().chain(round.output_error.filter(|_| dual)).collect()
    };
    let header = if dual { "round,terms,residual,output_error" } else { "round,terms,residual" };
    out.write_table(header, rounds.iter().enumerate().map(row))
}

/// Each weight is spread over the factors of its term, so that all numbers fit a double.
fn write_factors(out: &Destination, field: &Separated) -> Result<()> {
    let (axes, nodes) = (field.grid().axis_count(), field.grid().node_count(0)?);
    if field.term_count() == 0 && out.format == Format::Csv {
        // A table needs columns, so zero gets one term.
        return out.write_vectors(nodes, &vec![0.0; axes * nodes]);
    }
    let mut values = vec![0.0; field.term_count() * axes * nodes];
    for (at, factor) in values.chunks_exact_mut(nodes).enumerate() {
        let (weight, axis) = (field.weight(at / axes)?, at % axes);
        let sign = if axis == 0 { weight.parts().0.signum() } else { 1.0 };
        let share = sign * 10f64.powf(weight.log10() / axes as f64);
        field.factor(at / axes, axis, factor)?;
        factor.iter_mut().for_each(|value| *value *= share);
    }
    out.write_vectors(nodes, &values)
}
