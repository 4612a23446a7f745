//! The sections of version 2.2.

use super::element::ElementType;
use super::{MeshBuilder, Records};
use crate::Result;
use crate::io::text::Quoted;

fn read_count<'a>(file: &mut impl Records<'a>, what: &str) -> Result<usize> {
    let line = file.text_line("a count")?;
    let count = line.parse().map_err(|_| {
        file.error(format_args!("expected the number of {what}, but found {}", Quoted(line)))
    })?;
    file.check_room(count, 8, what).map(|()| count)
}

pub(super) fn read_nodes<'a>(
    file: &mut impl Records<'a>,
    mesh: &mut MeshBuilder,
    parametric: bool,
) -> Result<()> {
    for _ in 0..read_count(file, "nodes")? {
        file.begin("a node")?;
        mesh.nodes.push((file.size("a node number")?, file.point()?))?;
        if !parametric {
            file.finish()?;
        } else if file.is_binary() {
            let (dim, _) = (file.count("a dimension")?, file.integer("an entity number")?);
            file.skip_reals(if dim < 3 { dim } else { 0 }, "a parameter")?;
        }
    }
    mesh.sort_nodes(file.place())
}

pub(super) fn read_elements<'a>(file: &mut impl Records<'a>, mesh: &mut MeshBuilder) -> Result<()> {
    let mut left = read_count(file, "elements")?;
    while left > 0 {
        // A binary file gives the type and the number of tags once for a run of elements.
        file.begin("an element")?;
        let mut label = if file.is_binary() { 0 } else { file.size("an element number")? };
        let kind = ElementType::read(file)?;
        let run = if file.is_binary() { file.count("a number of elements")? } else { 1 };
        let tags = file.count("the number of tags")?;
        left = left
            .checked_sub(run)
            .ok_or_else(|| file.error("there are more elements than the header claims"))?;
        for _ in 0..run {
            if file.is_binary() {
                label = file.size("an element number")?;
            }
            let mut group = None;
            for _ in 0..tags {
                group = group.or(Some(file.integer("a tag")?));
            }
            kind.read_element(file, mesh, label, group.filter(|&number| number != 0).into_iter())?;
        }
    }
    Ok(())
}
