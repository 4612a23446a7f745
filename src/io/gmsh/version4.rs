//! The sections of version 4.1, in which elements belong to groups through their entity.

use super::element::ElementType;
use super::{Builder, read_count, read_point};
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::io::text::{Line, Lines};

/// The dimension and number of an entity, and one of its groups. Sorted.
pub(super) struct Entities(Buffer<((usize, i64), i64)>);

impl Entities {
    pub(super) fn new(arena: &Arena) -> Self {
        Self(Buffer::new(arena))
    }

    pub(super) fn read(&mut self, lines: &mut Lines, partitioned: bool) -> Result<()> {
        if partitioned {
            lines.expect("the number of partitions")?;
            for _ in 0..read_count(lines, 4, "ghost entities")? {
                lines.expect("a ghost entity")?;
            }
        }
        let mut counts = lines.expect("the numbers of entities")?;
        for dim in 0..4 {
            for _ in 0..counts.integer::<usize>("a number of entities")? {
                self.read_entity(lines.expect("an entity")?, dim, partitioned)?;
            }
        }
        self.0.sort_unstable();
        Ok(())
    }

    fn read_entity(&mut self, mut line: Line, dim: usize, partitioned: bool) -> Result<()> {
        let entity = (dim, line.integer("an entity number")?);
        if partitioned {
            // A cut between partitions carries the groups of the region that it runs through.
            if line.integer::<usize>("the parent's dimension")? != dim {
                return Ok(());
            }
            line.word("the parent")?;
            for _ in 0..line.integer::<usize>("the number of partitions")? {
                line.word("a partition")?;
            }
        }
        for _ in 0..if dim == 0 { 3 } else { 6 } {
            line.word("the bounding box")?;
        }
        for _ in 0..line.integer::<usize>("the number of groups")? {
            // The sign only tells an orientation.
            self.0.push((entity, line.integer::<i64>("a group number")?.saturating_abs()))?;
        }
        Ok(())
    }

    fn groups(&self, entity: (usize, i64)) -> impl Iterator<Item = i64> + Clone {
        let from = &self.0[self.0.partition_point(|entry| entry.0 < entity)..];
        from.iter().take_while(move |entry| entry.0 == entity).map(|entry| entry.1)
    }
}

/// Reads a section of blocks. `block` takes each block's first line and returns its count.
fn read_blocks<'a>(
    lines: &mut Lines<'a>,
    what: &str,
    mut block: impl FnMut(&mut Lines<'a>, Line<'a>) -> Result<usize>,
) -> Result<()> {
    let mut header = lines.expect(format_args!("the number of {what}"))?;
    let (blocks, claimed): (usize, usize) =
        (header.integer("a number of blocks")?, header.integer("a count")?);
    lines.check_room(claimed, 4, what)?;
    let mut found = 0;
    for _ in 0..blocks {
        let first = lines.expect(format_args!("a block of {what}"))?;
        found += block(lines, first)?;
    }
    if found != claimed {
        return Err(header.error(format_args!(
            "the header claims {claimed} {what}, but the blocks hold {found}"
        )));
    }
    Ok(())
}

fn read_entity(line: &mut Line) -> Result<(usize, i64)> {
    Ok((line.integer("a dimension")?, line.integer("an entity number")?))
}

pub(super) fn read_nodes(lines: &mut Lines, mesh: &mut Builder) -> Result<()> {
    read_blocks(lines, "nodes", |lines, mut header| {
        read_entity(&mut header)?;
        let parametric = header.integer::<u8>("the parametric flag")? != 0;
        let (count, first): (usize, _) = (header.integer("a number of nodes")?, mesh.nodes.len());
        for _ in 0..count {
            let mut line = lines.expect("a node number")?;
            mesh.nodes.push((line.integer("a node number")?, [0.0; 3]))?;
            line.finish()?;
        }
        for (_, point) in &mut mesh.nodes[first..] {
            let mut line = lines.expect("the coordinates of a node")?;
            *point = read_point(&mut line)?;
            if !parametric {
                line.finish()?;
            }
        }
        Ok(count)
    })?;
    mesh.sort_nodes(lines)
}

pub(super) fn read_elements(
    lines: &mut Lines,
    mesh: &mut Builder,
    entities: &Entities,
) -> Result<()> {
    read_blocks(lines, "elements", |lines, mut header| {
        let groups = entities.groups(read_entity(&mut header)?);
        let (kind, count) =
            (ElementType::read(&mut header)?, header.integer("a number of elements")?);
        for _ in 0..count {
            let mut line = lines.expect("an element")?;
            line.integer::<u64>("an element number")?;
            mesh.read_element(line, kind, groups.clone())?;
        }
        Ok(count)
    })
}
