//! Which way round cells are numbered, and cells that are inverted.

use super::element::Elements;
use super::facets::{Side, for_each_facet};
use super::mapped::Mapped;
use super::parts::Parts;
use super::reference::MAX_NODES;
use super::simplex::Simplex;
use crate::arena::Buffer;
use crate::{Context, Error, Result};
use arrayvec::ArrayVec;

/// Whether its corners give a cell a negative volume, or in the plane a negative area. A cell of a
/// surface in space has no sign.
pub(super) fn is_left_handed(mesh: &Parts, cell: &[u32]) -> bool {
    let corners = mesh.cells.corners(cell);
    let jacobian = if corners.len() == mesh.cells.dim + 1 {
        Simplex::new(&mesh.points, corners).signed_jacobian()
    } else {
        let mapped = Mapped::new(&mesh.points, mesh.cells.dim, corners);
        mapped.jacobian(&mapped.reference.basis(mapped.reference.centre()).slopes).signed()
    };
    jacobian < 0.0 && mesh.cells.dim == mesh.dim
}

/// The nodes of a cell in an order that is not left-handed.
pub(crate) fn right_handed_order(mesh: &Parts, cell: &[u32]) -> ArrayVec<usize, MAX_NODES> {
    let reference = mesh.cells.reference(cell);
    if is_left_handed(mesh, cell) {
        (0..cell.len()).map(|node| reference.mirror_image(node)).collect()
    } else {
        (0..cell.len()).collect()
    }
}

impl Parts {
    /// The first cell that has no area or volume, or is twisted.
    pub(crate) fn degenerate_cell(&self) -> Result<Option<usize>> {
        let elements = Elements::new(self)?;
        Ok(self.cells.iter().position(|cell| elements.is_degenerate(cell)))
    }

    /// Describes its fold, if it has one.
    pub(super) fn fold_error(&self) -> Option<Error> {
        self.fold.map(|[cell, neighbour]| {
            error!(
                InvalidInput,
                "cell {} at {:?} is inverted: it overlaps its neighbour, cell {}",
                self.cell_label(cell),
                self.cell_place(cell),
                self.cell_label(neighbour)
            )
        })
    }
}

/// Refuses a curved cell that turns over at a point of its quadrature. One that does so only at a
/// corner, as mesh generators leave them in tight bends, gets a notice.
pub(super) fn check_curved_cells(context: &Context, mesh: &Parts) -> Result<()> {
    /// Of the Jacobian in the middle. That of a quarter-point cell is zero at the crack's tip.
    const CLEARLY_NEGATIVE: f64 = -1e-3;
    if let Some(cell) = mesh.degenerate_cell()? {
        return Err(error!(
            InvalidInput,
            "cell {} at {:?} is inverted: its midside nodes turn it inside out, or are in the wrong order",
            mesh.cell_label(cell),
            mesh.cell_place(cell)
        ));
    }
    for reference in mesh.cells.references() {
        let centre = reference.basis(reference.centre());
        let corners =
            (0..reference.corners()).map(|corner| reference.basis(reference.place(corner)));
        let corners = Buffer::collect(mesh.arena(), corners)?;
        let turns_over = |cell: &[u32]| {
            let mapped = Mapped::new(&mesh.points, mesh.cells.dim, cell);
            let middle = mapped.jacobian(&centre.slopes);
            let least = CLEARLY_NEGATIVE * middle.measure();
            corners
                .iter()
                .any(|basis| mapped.jacobian(&basis.slopes).measure_beside(&middle) < least)
        };
        let is_suspect = |cell: &[u32]| cell.len() == reference.nodes && turns_over(cell);
        if let Some(cell) = mesh.cells.iter().position(is_suspect) {
            context.notify(format_args!(
                "cell {} at {:?} is inverted near a corner, though at no point of its quadrature, so \
                 results near it are less accurate",
                mesh.cell_label(cell),
                mesh.cell_place(cell)
            ));
            break;
        }
    }
    Ok(())
}

/// An inverted cell, and a neighbour that lies on the same side of their facet. A cell that is merely
/// numbered the other way round has none.
pub(super) fn find_fold(mesh: &Parts) -> Result<Option<[usize; 2]>> {
    if mesh.cells.dim < mesh.dim {
        return Ok(None);
    }
    let elements = Elements::new(mesh)?;
    let is_left = mesh.cells.iter().map(|cell| elements.signed_jacobian(cell) < 0.0);
    let is_left = Buffer::collect(mesh.arena(), is_left)?;
    let left_count = is_left.iter().filter(|&&is_left| is_left).count();
    if left_count == 0 || left_count == is_left.len() {
        return Ok(None);
    }
    let faces_up = |side: &Side| {
        let corners = side.corners(&mesh.cells);
        let count = corners.len();
        let lowest = corners.iter().position(|&node| node == side.key[0]).unwrap_or(0);
        let rises = match count {
            2 => lowest == 0,
            _ => corners[(lowest + 1) % count] < corners[(lowest + count - 1) % count],
        };
        rises != is_left[side.cell as usize]
    };
    let mut fold = None;
    for_each_facet(mesh, |sides, _| {
        if let (None, [a, b]) = (fold, sides)
            && faces_up(a) == faces_up(b)
        {
            let is_usual = is_left[a.cell as usize] == (2 * left_count > is_left.len());
            fold = Some(if is_usual { [b, a] } else { [a, b] }.map(|side| side.cell as usize));
        }
        Ok(())
    })?;
    Ok(fold)
}
