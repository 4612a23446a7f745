//! The sections of version 2.2.

use super::element::ElementType;
use super::{Builder, read_count, read_point};
use crate::Result;
use crate::io::text::Lines;

pub(super) fn read_nodes(lines: &mut Lines, mesh: &mut Builder, parametric: bool) -> Result<()> {
    for _ in 0..read_count(lines, 8, "nodes")? {
        let mut line = lines.expect("a node")?;
        mesh.nodes.push((line.integer("a node number")?, read_point(&mut line)?))?;
        if !parametric {
            line.finish()?;
        }
    }
    mesh.sort_nodes(lines)
}

pub(super) fn read_elements(lines: &mut Lines, mesh: &mut Builder) -> Result<()> {
    for _ in 0..read_count(lines, 8, "elements")? {
        let mut line = lines.expect("an element")?;
        line.integer::<u64>("an element number")?;
        let kind = ElementType::read(&mut line)?;
        let mut group = None;
        for _ in 0..line.integer::<usize>("the number of tags")? {
            group = group.or(Some(line.integer::<i64>("a tag")?));
        }
        mesh.read_element(line, kind, group.filter(|&number| number != 0).into_iter())?;
    }
    Ok(())
}
