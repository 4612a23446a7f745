//! Gmsh's MSH format, versions 2.2 and 4.1, as ASCII.

mod builder;
mod element;
mod version2;
mod version4;

use super::text::{Line, Lines, Quoted, with_lines};
use crate::fem::Mesh;
use crate::{Context, Result};
use builder::Builder;

/// Parses a Gmsh mesh, version 2.2 or 4.1, as ASCII.
///
/// The elements of the highest dimension become the cells, and must be triangles or tetrahedra;
/// those of higher order count by their corners. Nodes keep the order of their numbers. A mesh
/// whose nodes all have the same z is two-dimensional.
pub fn parse_mesh(context: &Context, name: &str, bytes: &[u8]) -> Result<Mesh> {
    with_lines(context, name, bytes, |lines| {
        let is_version_4 = read_format(lines)?;
        let (mut mesh, mut entities) =
            (Builder::new(context.arena()), version4::Entities::new(context.arena()));
        while let Some(line) = lines.next()? {
            let Some(section) = line.rest.strip_prefix('$') else { continue };
            match (section, is_version_4) {
                ("PhysicalNames", _) => read_names(lines, &mut mesh)?,
                ("Nodes" | "ParametricNodes", false) => {
                    version2::read_nodes(lines, &mut mesh, section != "Nodes")?
                }
                ("Elements", false) => version2::read_elements(lines, &mut mesh)?,
                ("Entities", true) => entities.read(lines, false)?,
                ("PartitionedEntities", true) => entities.read(lines, true)?,
                ("Nodes", true) => version4::read_nodes(lines, &mut mesh)?,
                ("Elements", true) => version4::read_elements(lines, &mut mesh, &entities)?,
                _ => {
                    while !ends(
                        &lines
                            .expect(format_args!("the end of the section {}", Quoted(section)))?,
                        section,
                    ) {}
                    continue;
                }
            }
            expect_end(lines, section)?;
        }
        mesh.finish(context, lines)
    })
}

fn ends(line: &Line, section: &str) -> bool {
    line.rest.strip_prefix("$End") == Some(section)
}

fn expect_end(lines: &mut Lines, section: &str) -> Result<()> {
    let line = lines.expect(format_args!("$End{section}"))?;
    if ends(&line, section) {
        return Ok(());
    }
    Err(line.error(format_args!(
        "expected $End{section}, but found {}; is the count right?",
        Quoted(line.rest)
    )))
}

/// Skips what stands before the header, and tells whether the version is 4.1.
fn read_format(lines: &mut Lines) -> Result<bool> {
    while lines.expect("$MeshFormat, so it is no Gmsh mesh")?.rest != "$MeshFormat" {}
    let mut line = lines.expect("the version")?;
    let version = line.real("the version")?;
    if !(2.0..3.0).contains(&version) && version != 4.1 {
        return Err(line.error(format_args!(
            "version {version} is not supported; save the mesh as 2.2 or 4.1"
        )));
    }
    if line.integer::<u32>("the file type")? != 0 {
        return Err(line.error("binary files are not supported; save the mesh as ASCII"));
    }
    expect_end(lines, "MeshFormat")?;
    Ok(version == 4.1)
}

/// A line that holds only the number of things that follow, each at least `bytes_each` long.
fn read_count(lines: &mut Lines, bytes_each: usize, what: &str) -> Result<usize> {
    let mut line = lines.expect(format_args!("the number of {what}"))?;
    let count = line.integer("a count")?;
    line.finish()?;
    lines.check_room(count, bytes_each, what)?;
    Ok(count)
}

fn read_point(line: &mut Line) -> Result<[f64; 3]> {
    Ok([
        line.real("the coordinate x")?,
        line.real("the coordinate y")?,
        line.real("the coordinate z")?,
    ])
}

fn read_names(lines: &mut Lines, mesh: &mut Builder) -> Result<()> {
    for _ in 0..read_count(lines, 4, "names")? {
        let mut line = lines.expect("a physical name")?;
        let (dim, number): (u8, _) =
            (line.integer("a dimension")?, line.integer("a group number")?);
        let name = &mut mesh.group(dim.into(), number)?.name;
        name.clear();
        name.extend_from_slice(line.rest.trim_matches('"').trim().as_bytes())?;
    }
    Ok(())
}
