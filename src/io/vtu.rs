//! VTK's XML format for unstructured grids, which ParaView reads.

use crate::arena::Buffer;
use crate::error::check_finite;
use crate::fem::{Space, right_handed_order};
use crate::{Columns, Result};
use core::fmt::{self, Display, Formatter, Write};

/// The text of a `.vtu` file with the mesh of a space, and one field for each name.
///
/// Nodes without an unknown get zero. The cell array `group` holds each cell's physical group, and
/// the field data gives the number of each group under its name.
///
/// Cells are written right-handed. For a wedge, the normal of the corners 0, 1, 2 then points towards
/// 3, 4, 5, as in Gmsh and VTK 9.7.
pub fn vtu<'a>(
    space: &'a Space,
    names: &'a [&str],
    fields: impl Into<Columns<'a>>,
) -> Result<impl Display + 'a> {
    let (fields, n) = (fields.into(), space.size());
    let (rows, count) = (if fields.count() == 0 { n } else { fields.rows() }, fields.count());
    ensure!(
        (rows, count) == (n, names.len()),
        InvalidInput,
        "there are {count} fields of {rows} values, but {} names and {n} unknowns",
        names.len()
    );
    (0..count).try_for_each(|index| check_finite("a field", fields.column(index)))?;
    let mut group = Buffer::zeros(space.mesh().context().arena(), space.mesh().cell_count())?;
    for own in space.mesh().parts().groups.iter() {
        own.cells.iter().for_each(|&cell| group[cell as usize] = own.number);
    }
    Ok(Vtu { space, names, fields, group })
}

struct Vtu<'a> {
    space: &'a Space,
    names: &'a [&'a str],
    fields: Columns<'a>,
    group: Buffer<i64>,
}

impl Display for Vtu<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let (mesh, parts) = (self.space.mesh(), self.space.mesh().parts());
        writeln!(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>")?;
        writeln!(out, "<VTKFile type=\"UnstructuredGrid\" version=\"0.1\">\n<UnstructuredGrid>")?;
        let mut named = parts.groups.iter().filter(|group| !group.name.is_empty()).peekable();
        if named.peek().is_some() {
            writeln!(out, "<FieldData>")?;
            named.try_for_each(|group| {
                array(out, "Int64", group.name(), " NumberOfTuples=\"1\"", [group.number])
            })?;
            writeln!(out, "</FieldData>")?;
        }
        let (nodes, cells) = (mesh.node_count(), mesh.cell_count());
        writeln!(out, "<Piece NumberOfPoints=\"{nodes}\" NumberOfCells=\"{cells}\">\n<Points>")?;
        let coordinates = parts.points.iter().flatten().map(|&x| Real(x));
        array(out, "Float64", "Points", " NumberOfComponents=\"3\"", coordinates)?;

        writeln!(out, "</Points>\n<Cells>")?;
        let corners = parts
            .cells
            .iter()
            .flat_map(|cell| right_handed_order(parts, cell).into_iter().map(|at| cell[at]));
        array(out, "Int64", "connectivity", "", corners)?;
        let ends = parts.cells.iter().scan(0, |end, cell| {
            *end += cell.len();
            Some(*end)
        });
        array(out, "Int64", "offsets", "", ends)?;
        array(
            out,
            "UInt8",
            "types",
            "",
            parts.cells.iter().map(|cell| cell_type(parts.cells.dim, cell.len())),
        )?;

        writeln!(out, "</Cells>\n<CellData>")?;
        array(out, "Int64", "group", "", self.group.iter())?;
        writeln!(out, "</CellData>\n<PointData>")?;
        for (index, name) in self.names.iter().enumerate() {
            let field = self.fields.column(index);
            let values =
                self.space.unknowns().map(|unknown| Real(unknown.map_or(0.0, |at| field[at])));
            array(out, "Float64", name, "", values)?;
        }
        writeln!(out, "</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>")
    }
}

fn cell_type(dim: usize, corners: usize) -> u8 {
    match (dim, corners) {
        (2, 3) => 5,
        (2, _) => 9,
        (_, 4) => 10,
        (_, 6) => 13,
        _ => 12,
    }
}

fn array(
    out: &mut Formatter,
    kind: &str,
    name: &str,
    more: &str,
    values: impl IntoIterator<Item = impl Display>,
) -> fmt::Result {
    write!(out, "<DataArray type=\"{kind}\" Name=\"")?;
    name.chars().try_for_each(|letter| match letter {
        '&' | '<' | '>' | '"' | '\'' => write!(out, "&#{};", u32::from(letter)),
        // XML has no way to write these.
        '\0'..='\u{1f}' | '\u{fffe}' | '\u{ffff}' => out.write_char(char::REPLACEMENT_CHARACTER),
        _ => out.write_char(letter),
    })?;
    writeln!(out, "\"{more} format=\"ascii\">")?;
    values.into_iter().try_for_each(|value| writeln!(out, "{value}"))?;
    writeln!(out, "</DataArray>")
}

/// With the fewest digits that give the same double back.
struct Real(f64);

impl Display for Real {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        write!(out, "{:?}", self.0)
    }
}
