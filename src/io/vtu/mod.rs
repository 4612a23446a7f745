//! VTK's XML format for unstructured grids, which ParaView reads.

mod arrays;
mod cells;
#[cfg(feature = "std")]
mod zlib;

use crate::adapt::{self, Adapted};
use crate::arena::Buffer;
use crate::error::check_finite;
use crate::fem::{Mesh, Solid, Space, right_handed_order};
use crate::{Columns, Result};
use arrays::{Encoding, escape};
use cells::vtk_cell;
use core::fmt::{self, Display, Formatter};

/// A file with more coordinates and values is compressed. As text, it would take megabytes.
const MOST_AS_TEXT: usize = 100_000;
const VECTOR: &str = " NumberOfComponents=\"3\"";

/// The text of a `.vtu` file with the mesh of a space, and one field for each name.
///
/// Nodes without an unknown get zero. The cell array `group` holds each cell's physical group, and
/// the field data gives the number of each group under its name. With the feature `std`, the arrays
/// are compressed if there are more than 100,000 coordinates and values.
///
/// Cells are of the mesh's order, and are written right-handed. For a wedge, the normal of the corners
/// 0, 1, 2 then points towards 3, 4, 5, as in Gmsh and VTK 9.7.
pub fn vtu<'a>(
    space: &'a Space,
    names: &'a [&str],
    fields: impl Into<Columns<'a>>,
) -> Result<impl Display + 'a> {
    Vtu::new(Body::Scalar(space), names, fields.into())
}

/// As [`vtu`], for displacements of a solid. Each is a vector of three components, also in the plane.
pub fn solid_vtu<'a>(
    solid: &'a Solid,
    names: &'a [&str],
    fields: impl Into<Columns<'a>>,
) -> Result<impl Display + 'a> {
    Vtu::new(Body::Solid(solid), names, fields.into())
}

/// As [`vtu`] or [`solid_vtu`], for fields on an adapted mesh. The cell array `mesh_error` holds the
/// [indicator](Adapted::indicator).
pub fn adapted_vtu<'a>(
    adapted: &'a Adapted,
    names: &'a [&str],
    fields: impl Into<Columns<'a>>,
) -> Result<impl Display + 'a> {
    let body = match &adapted.body {
        adapt::Body::Scalar(space) => Body::Scalar(space),
        adapt::Body::Solid(solid) => Body::Solid(solid),
    };
    Ok(Vtu { indicator: adapted.indicator(), ..Vtu::new(body, names, fields.into())? })
}

enum Body<'a> {
    Scalar(&'a Space),
    Solid(&'a Solid),
}

struct Vtu<'a> {
    body: Body<'a>,
    mesh: &'a Mesh,
    names: &'a [&'a str],
    fields: Columns<'a>,
    group: Buffer<i64>,
    /// For each cell, or empty.
    indicator: &'a [f64],
    encoding: Encoding,
}

impl<'a> Vtu<'a> {
    fn new(body: Body<'a>, names: &'a [&'a str], fields: Columns<'a>) -> Result<Self> {
        let (mesh, n, components) = match body {
            Body::Scalar(space) => (space.mesh(), space.size(), 1),
            Body::Solid(solid) => (solid.mesh(), solid.size(), 3),
        };
        let count = fields.count();
        let rows = if count == 0 { n } else { fields.rows() };
        ensure!(
            (rows, count) == (n, names.len()),
            InvalidInput,
            "there are {count} fields of {rows} values, but {} names and {n} unknowns",
            names.len()
        );
        (0..count).try_for_each(|index| check_finite("a field", fields.column(index)))?;
        let arena = mesh.context().arena();
        let mut group = Buffer::zeros(arena, mesh.cell_count())?;
        for own in mesh.parts().groups.iter() {
            own.cells.iter().for_each(|&cell| group[cell as usize] = own.number);
        }
        let encoding = if mesh.node_count() * (3 + components * count) > MOST_AS_TEXT {
            let connections: usize = mesh.parts().cells.iter().map(<[u32]>::len).sum();
            Encoding::compressed(arena, connections.max(3 * mesh.node_count()))?
        } else {
            Encoding::Text
        };
        Ok(Self { body, mesh, names, fields, group, indicator: &[], encoding })
    }

    fn write_group_names(&self, out: &mut Formatter) -> fmt::Result {
        let groups = self.mesh.parts().groups.iter();
        let mut named = groups.filter(|group| !group.name.is_empty()).peekable();
        if named.peek().is_none() {
            return Ok(());
        }
        writeln!(out, "<FieldData>")?;
        for group in named {
            let number = [group.number].into_iter();
            Encoding::Text.array(out, group.name(), " NumberOfTuples=\"1\"", number)?;
        }
        writeln!(out, "</FieldData>")
    }

    fn write_cells(&self, out: &mut Formatter) -> fmt::Result {
        let parts = self.mesh.parts();
        let kind = |cell: &[u32]| vtk_cell(parts.cells.dim, cell.len());
        let nodes = parts.cells.iter().flat_map(|cell| {
            let handed = right_handed_order(parts, cell);
            kind(cell).1.iter().map(move |&at| i64::from(cell[handed[usize::from(at)]]))
        });
        let ends = parts.cells.iter().scan(0, |end, cell| {
            *end += cell.len() as i64;
            Some(*end)
        });
        writeln!(out, "<Cells>")?;
        self.encoding.array(out, "connectivity", "", nodes)?;
        self.encoding.array(out, "offsets", "", ends)?;
        self.encoding.array(out, "types", "", parts.cells.iter().map(|cell| kind(cell).0))?;
        writeln!(out, "</Cells>\n<CellData>")?;
        self.encoding.array(out, "group", "", self.group.iter().copied())?;
        if !self.indicator.is_empty() {
            self.encoding.array(out, "mesh_error", "", self.indicator.iter().copied())?;
        }
        writeln!(out, "</CellData>")
    }

    fn write_fields(&self, out: &mut Formatter) -> fmt::Result {
        write!(out, "<PointData")?;
        // A viewer warps the mesh by the field that is named here.
        if let (Body::Solid(_), Some(first)) = (&self.body, self.names.first()) {
            write!(out, " Vectors=\"")?;
            escape(out, first)?;
            write!(out, "\"")?;
        }
        writeln!(out, ">")?;
        for (index, name) in self.names.iter().enumerate() {
            let field = self.fields.column(index);
            let value = |unknown: Option<usize>| unknown.map_or(0.0, |at| field[at]);
            match self.body {
                Body::Scalar(space) => {
                    self.encoding.array(out, name, "", space.unknowns().map(value))
                }
                Body::Solid(solid) => {
                    self.encoding.array(out, name, VECTOR, solid.unknowns().flatten().map(value))
                }
            }?;
        }
        writeln!(out, "</PointData>")
    }
}

impl Display for Vtu<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        writeln!(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>")?;
        write!(out, "<VTKFile type=\"UnstructuredGrid\" version=\"0.1\"")?;
        self.encoding.declare(out)?;
        writeln!(out, ">\n<UnstructuredGrid>")?;
        self.write_group_names(out)?;
        let nodes = self.mesh.node_count();
        let cells = self.mesh.cell_count();
        writeln!(out, "<Piece NumberOfPoints=\"{nodes}\" NumberOfCells=\"{cells}\">\n<Points>")?;
        let coordinates = self.mesh.parts().points.iter().flatten().copied();
        self.encoding.array(out, "Points", VECTOR, coordinates)?;
        writeln!(out, "</Points>")?;
        self.write_cells(out)?;
        self.write_fields(out)?;
        writeln!(out, "</Piece>\n</UnstructuredGrid>\n</VTKFile>")
    }
}
