//! Meshes in any of the formats, which are told by their content.

use super::deck::{abaqus, nastran};
use super::gmsh;
use super::source::{Input, Source};
use crate::fem::Mesh;
use crate::{Context, Result};

/// Parses a mesh: Gmsh's version 2.2 or 4.1, ASCII or binary; an input file of Abaqus or CalculiX;
/// or Nastran's bulk data. What these last hold beside nodes, cells and sets is named in notices.
///
/// The elements of the highest dimension become the cells. The mesh is of first order, and
/// [`Mesh::is_reduced`] tells whether the file has more. Nodes keep the order of their numbers. A
/// surface whose nodes all have the same z is two-dimensional. Periodic pairs of nodes wait for
/// [`Mesh::periodic`].
pub fn parse_mesh(context: &Context, name: &str, bytes: &[u8]) -> Result<Mesh> {
    mesh(context, Input::Bytes { name, bytes })
}

pub(crate) fn mesh(context: &Context, input: Input) -> Result<Mesh> {
    input.open(context, |source| match read_deck(source)? {
        Some(mesh) => Ok(mesh),
        None => gmsh::parse_mesh(context, source.name, source.bytes),
    })
}

/// Nothing for a file of Gmsh.
fn read_deck(source: &Source) -> Result<Option<Mesh>> {
    const GMSH: &str = "$MeshFormat";
    if source.bytes.starts_with(GMSH.as_bytes()) {
        return Ok(None);
    }
    source.with_lines(|lines| {
        if lines.preview().any(|text| text.trim_start() == GMSH) {
            Ok(None)
        } else if lines.preview().any(abaqus::is_telling) {
            abaqus::read(source, lines).map(Some)
        } else if lines.preview().any(nastran::is_telling) {
            nastran::read(source, lines).map(Some)
        } else {
            Err(lines.error(
                "the file has no $MeshFormat, *NODE or GRID, so it is no Gmsh mesh, and none of \
                 Abaqus, CalculiX or Nastran",
            ))
        }
    })
}
