//! Gmsh's MSH format, versions 2.2 and 4.1, as text or binary.

mod binary;
mod element;
mod periodic;
mod records;
mod version2;
mod version4;

use super::builder::MeshBuilder;
use super::text::{Lines, Quoted, with_lines};
use crate::fem::Mesh;
use crate::{Context, Result};
use binary::BinaryFile;
use records::{Records, TextFile};

/// Parses a Gmsh mesh of version 2.2 or 4.1, ASCII or binary.
///
/// The elements of the highest dimension become the cells. Those of higher order count by their
/// corners, which [`Mesh::is_reduced`] tells, until [`Mesh::with_order`] is called. Nodes keep the order of their numbers. A surface whose
/// nodes all have the same z is two-dimensional. Periodic pairs of nodes wait for [`Mesh::periodic`].
pub fn parse_mesh(context: &Context, name: &str, bytes: &[u8]) -> Result<Mesh> {
    if let Some((mut file, version)) = BinaryFile::open(context, name, bytes)? {
        return read_sections(context, version, &mut file);
    }
    with_lines(context, name, bytes, |lines| {
        while lines.expect("$MeshFormat, so it is no Gmsh mesh")?.rest != "$MeshFormat" {}
        let mut line = lines.expect("the version")?;
        let version = line.word("the version")?;
        if line.integer::<u32>("the file type")? != 0 {
            return Err(line.error("the header says binary, but the file is a text"));
        }
        let mut file = TextFile { lines, line };
        file.expect_end("MeshFormat")?;
        read_sections(context, version, &mut file)
    })
}

fn read_sections<'a>(
    context: &Context,
    version: &str,
    file: &mut impl Records<'a>,
) -> Result<Mesh> {
    let is_legacy = version.parse().is_ok_and(|number: f64| (2.0..3.0).contains(&number));
    if !is_legacy && version != "4.1" {
        let cause = format_args!(
            "version {} is not supported; save the mesh as 2.2 or 4.1",
            Quoted(version)
        );
        return Err(file.error(cause));
    }
    let (mut mesh, mut entities) =
        (MeshBuilder::new(context.arena()), version4::Entities::new(context.arena()));
    while let Some(section) = file.next_section()? {
        match (section, is_legacy) {
            ("Nodes" | "ParametricNodes", true) => {
                version2::read_nodes(file, &mut mesh, section != "Nodes")?
            }
            ("Elements", true) => version2::read_elements(file, &mut mesh)?,
            ("Entities", false) => entities.read(file, false)?,
            ("PartitionedEntities", false) => entities.read(file, true)?,
            ("Nodes", false) => version4::read_nodes(file, &mut mesh)?,
            ("Elements", false) => version4::read_elements(file, &mut mesh, &entities)?,
            ("Periodic", false) if file.is_binary() => periodic::read_binary(file, &mut mesh)?,
            ("Periodic", _) => {
                let pairs: records::Visit =
                    &mut |lines| periodic::read_text(lines, &mut mesh, is_legacy);
                file.text_section(section, Some(pairs))?;
                continue;
            }
            _ => {
                let names: records::Visit = &mut |lines| read_names(lines, &mut mesh);
                file.text_section(section, (section == "PhysicalNames").then_some(names))?;
                continue;
            }
        }
        file.expect_end(section)?;
    }
    mesh.finish(context, file.place())
}

fn read_names(lines: &mut Lines, mesh: &mut MeshBuilder) -> Result<()> {
    let mut header = lines.expect("the number of names")?;
    let count: usize = header.integer("a count")?;
    header.finish()?;
    for _ in 0..count {
        let mut line = lines.expect("a physical name")?;
        let (dim, number): (u8, _) =
            (line.integer("a dimension")?, line.integer("a group number")?);
        let name = &mut mesh.group(dim.into(), number)?.name;
        name.clear();
        name.extend_from_slice(line.rest.trim_matches('"').trim().as_bytes())?;
    }
    Ok(())
}
