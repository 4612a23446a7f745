//! The built-in square and cube.

use super::parts::Parts;
use super::{Cells, Mesh};
use crate::arena::Buffer;
use crate::sparse::{MAX_SIZE, Points};
use crate::{Context, Result};

/// The cells of one grid box, by corners whose bits are the steps along x, y and z.
const TRIANGLES: &[&[u32]] = &[&[0, 1, 2], &[1, 3, 2]];
const TETRAHEDRA: &[&[u32]] =
    &[&[0, 1, 3, 7], &[0, 5, 1, 7], &[0, 3, 2, 7], &[0, 2, 6, 7], &[0, 4, 5, 7], &[0, 6, 4, 7]];

impl Mesh {
    /// The unit square with `n × n` interior nodes, numbered row by row from the lower left. Each
    /// small square is cut from its upper left to its lower right corner.
    pub fn square(context: &Context, n: usize) -> Result<Self> {
        grid(context, 2, n, TRIANGLES)
    }

    /// The unit cube with `n × n × n` interior nodes, numbered with x fastest. Each small cube is
    /// cut into six tetrahedra around its rising diagonal.
    pub fn cube(context: &Context, n: usize) -> Result<Self> {
        grid(context, 3, n, TETRAHEDRA)
    }
}

fn grid(context: &Context, dim: usize, n: usize, pattern: &[&[u32]]) -> Result<Mesh> {
    ensure!(n > 0, InvalidInput, "a grid needs at least 1 interior node a side, but n is 0");
    let side = n.saturating_add(2);
    ensure!(
        side.saturating_pow(dim as u32).saturating_mul(pattern.len()) <= MAX_SIZE,
        InvalidInput,
        "a grid of {n} nodes a side is too large: a mesh has at most {MAX_SIZE} cells"
    );
    let (arena, nodes, strides) = (context.arena(), side.pow(dim as u32), [1, side, side * side]);
    let corners = (n + 1).pow(dim as u32).saturating_mul(pattern.len() * (dim + 1));
    let bytes = nodes
        .saturating_mul(size_of::<[f64; 3]>())
        .saturating_add(corners.saturating_mul(size_of::<u32>()));
    arena.check_room(bytes, format_args!("a grid of {n} nodes a side"))?;
    let place = |node: usize| strides.map(|stride| node / stride % side);
    let points = Buffer::collect(
        arena,
        (0..nodes).map(|node| place(node).map(|i| i as f64 / (n + 1) as f64)),
    )?;
    let offset =
        |corner: u32| (0..3).map(|axis| (corner >> axis & 1) * strides[axis] as u32).sum::<u32>();
    let offsets = Buffer::collect(
        arena,
        pattern.iter().flat_map(|cell| cell.iter().map(|&corner| offset(corner))),
    )?;
    let mut cells = Buffer::with_capacity(arena, corners)?;
    for node in (0..nodes).filter(|&node| place(node).iter().all(|&i| i <= n)) {
        cells.extend(offsets.iter().map(|offset| node as u32 + offset))?;
    }
    let cells = Cells::uniform(dim, dim + 1, cells);
    Mesh::from_parts(context, Parts::new(dim, Points(points), cells)?)
}
