//! Saved solutions, each with its grid.

use super::axis::{Axis, Ends, Shape};
use super::terms::Terms;
use super::{Grid, Round, Scaled, Separated, Solution, gather};
use crate::Result;
use crate::archive::{Object, Reader, Writer, require};
use crate::arena::Buffer;
use crate::fem::{Boundary, Mesh, Space};

#[derive(Clone, Copy)]
enum AxisTag {
    Copy,
    Interval,
    Parameter,
    Indices,
    Mesh,
}

const TAGS: [AxisTag; 5] =
    [AxisTag::Copy, AxisTag::Interval, AxisTag::Parameter, AxisTag::Indices, AxisTag::Mesh];
/// By two bits: the lower end is fixed, and the upper one.
const ENDS: [Ends; 4] = [Ends::Free, Ends::FixedLower, Ends::FixedUpper, Ends::Fixed];
/// Far beyond any product of doubles, and far from overflow.
const MAX_EXPONENT: u64 = 1 << 50;

fn write_axis(axis: &Axis, out: &mut Writer) -> Result<()> {
    let (fixed, n) = (&axis.fixed, axis.size());
    match &*axis.shape {
        Shape::Interval(nodes) => {
            out.slice(&[AxisTag::Interval as u8, u8::from(fixed[0]) + 2 * u8::from(fixed[n - 1])])?;
            out.list(nodes)
        }
        Shape::Points(nodes) => {
            out.tag(if axis.is_indices() { AxisTag::Indices } else { AxisTag::Parameter } as u8)?;
            out.list(nodes)
        }
        Shape::Mesh(space) => {
            let (mesh, cells) = (space.mesh(), &space.mesh().parts().cells);
            out.slice(&[AxisTag::Mesh as u8, mesh.dim() as u8, cells.dim as u8])?;
            out.count(mesh.node_count() * mesh.dim())?;
            out.items(mesh.node_count() * mesh.dim(), mesh.nodes().flatten().copied())?;
            out.count(cells.len())?;
            out.items(cells.len(), cells.iter().map(|cell| cell.len() as u8))?;
            out.slice(&cells.nodes)?;
            let held = space
                .nodes()
                .zip(fixed.iter())
                .filter_map(|(node, fixed)| fixed.then_some(node as u32));
            out.list(&Buffer::collect(fixed.arena(), held)?)
        }
    }
}

fn read_axis(input: &mut Reader, previous: Option<&Axis>) -> Result<Axis> {
    let context = input.context;
    match input.choice(&TAGS, "the kind of an axis")? {
        AxisTag::Copy => {
            previous.cloned().ok_or_else(|| error!(Format, "the first axis is a copy"))
        }
        AxisTag::Interval => {
            let ends = input.choice(&ENDS, "the ends of an axis")?;
            Axis::interval(context, &input.list()?, ends)
        }
        AxisTag::Parameter => Axis::points(context, &input.list()?, false),
        AxisTag::Indices => Axis::points(context, &input.list()?, true),
        AxisTag::Mesh => {
            let indices = |list: Buffer<u32>| {
                Buffer::collect(context.arena(), list.iter().map(|&node| node as usize))
            };
            let (dim, cell_dim) = (input.item::<u8>()?.into(), input.item::<u8>()?.into());
            let (coordinates, corners) = (input.list::<f64>()?, input.list::<u8>()?);
            let ends = corners.iter().scan(0, |end, &count| {
                *end += usize::from(count);
                Some(*end)
            });
            let starts = Buffer::collect(context.arena(), [0].into_iter().chain(ends))?;
            let nodes = indices(input.items(starts[corners.len()])?)?;
            let mesh = Mesh::mixed(context, dim, &coordinates, cell_dim, &starts, &nodes)?;
            Axis::mesh(&Space::new(&mesh, Boundary::Nodes(&indices(input.list()?)?))?)
        }
    }
}

impl Object for Solution {
    const KIND: u32 = 5;
    const VERSION: u32 = 2;

    fn write(&self, out: &mut Writer) -> Result<()> {
        let (axes, terms) = (self.field.grid().axes(), self.field.terms());
        out.count(axes.len())?;
        for (at, axis) in axes.iter().enumerate() {
            let is_copy = at > 0 && axis.is_copy_of(&axes[at - 1]);
            if is_copy { out.tag(AxisTag::Copy as u8) } else { write_axis(axis, out) }?;
        }
        out.count(terms.len())?;
        for (mantissa, exponent) in terms.weights.iter().map(|weight| weight.binary_parts()) {
            out.slice(&[mantissa])?;
            out.slice(&[exponent])?;
        }
        terms.factors.iter().try_for_each(|factors| out.slice(factors))?;
        out.slice(&[self.error_estimate, self.tolerance])?;
        out.count(self.history.len())?;
        self.history.iter().try_for_each(|round| {
            out.count(round.terms)?;
            out.slice(&[round.residual])?;
            out.tag(round.output_error.is_some())?;
            out.slice(round.output_error.as_slice())
        })?;
        out.tag(self.time_error.is_some())?;
        out.slice(self.time_error.as_slice())?;
        out.list(&self.notices)
    }

    fn read(input: &mut Reader) -> Result<Self> {
        let arena = input.arena();
        let (mut axes, mut weights, mut history) =
            (Buffer::new(arena), Buffer::new(arena), Buffer::new(arena));
        for _ in 0..input.count()? {
            let axis = read_axis(input, axes.last())?;
            axes.push(axis)?;
        }
        let grid = Grid::of(input.context, axes.iter().cloned())?;
        grid.require_axes()?;
        for _ in 0..input.count()? {
            let (mantissa, exponent) = (input.item()?, input.item::<i64>()?);
            require(exponent.unsigned_abs() <= MAX_EXPONENT, "a weight")?;
            weights.push(Scaled::new(mantissa, exponent))?;
        }
        let factors = gather(
            arena,
            axes.iter().map(|axis| input.items(axis.size().saturating_mul(weights.len()))),
        )?;
        let field = Separated::of_normalised(&grid, Terms { weights, factors })?;
        let (error_estimate, tolerance) = (input.any_real()?, input.any_real()?);
        for _ in 0..input.count()? {
            let (terms, residual) = (input.count()?, input.any_real()?);
            history.push(Round {
                terms,
                residual,
                output_error: input.flag()?.then(|| input.any_real()).transpose()?,
            })?;
        }
        let mut solution = Self::new(field, error_estimate, tolerance, history);
        if input.version >= 2 {
            solution.time_error = input.flag()?.then(|| input.any_real()).transpose()?;
            solution.notices = input.list()?;
        }
        let notices = core::str::from_utf8(&solution.notices);
        let notices = notices.map_err(|_| error!(Format, "a notice is not valid"))?;
        notices.split_terminator('\0').for_each(|notice| input.context.notify(notice));
        Ok(solution)
    }
}
