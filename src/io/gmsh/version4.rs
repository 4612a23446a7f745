//! The sections of version 4.1, in which elements belong to groups through their entity.

use super::element::ElementType;
use super::{MeshBuilder, Records};
use crate::Result;
use crate::arena::{Arena, Buffer};

/// The dimension and number of an entity, and one of its groups. Sorted.
pub(super) struct Entities(Buffer<((usize, i64), i64)>);

impl Entities {
    pub(super) fn new(arena: &Arena) -> Self {
        Self(Buffer::new(arena))
    }

    pub(super) fn read<'a>(
        &mut self,
        file: &mut impl Records<'a>,
        partitioned: bool,
    ) -> Result<()> {
        if partitioned {
            file.begin("the number of partitions")?;
            file.size("the number of partitions")?;
            file.begin("the number of ghost entities")?;
            for _ in 0..file.size("the number of ghost entities")? {
                file.begin("a ghost entity")?;
                skip_integers(file, 2, "a ghost entity")?;
            }
        }
        file.begin("the numbers of entities")?;
        let mut counts = [0; 4];
        for count in &mut counts {
            *count = file.size("a number of entities")?;
        }
        for (dim, count) in counts.into_iter().enumerate() {
            (0..count).try_for_each(|_| self.read_entity(file, dim, partitioned))?;
        }
        self.0.sort_unstable();
        Ok(())
    }

    fn read_entity<'a>(
        &mut self,
        file: &mut impl Records<'a>,
        dim: usize,
        partitioned: bool,
    ) -> Result<()> {
        file.begin("an entity")?;
        let (entity, mut is_cut) = ((dim, file.integer("an entity number")?), false);
        if partitioned {
            // A cut between partitions carries the groups of the region that it runs through.
            is_cut = file.integer("the parent's dimension")? != dim as i64;
            file.integer("the parent")?;
            let count = file.size("the number of partitions")?;
            skip_integers(file, count, "a partition")?;
        }
        file.skip_reals(if dim == 0 { 3 } else { 6 }, "the bounding box")?;
        for _ in 0..file.size("the number of groups")? {
            // The sign only tells an orientation.
            let group = file.integer("a group number")?.saturating_abs();
            self.0.extend((!is_cut).then_some((entity, group)))?;
        }
        if dim > 0 && file.is_binary() {
            let count = file.size("the number of bounding entities")?;
            skip_integers(file, count, "a bounding entity")?;
        }
        Ok(())
    }

    fn groups(&self, entity: (usize, i64)) -> impl Iterator<Item = i64> + Clone {
        let from = &self.0[self.0.partition_point(|entry| entry.0 < entity)..];
        from.iter().take_while(move |entry| entry.0 == entity).map(|entry| entry.1)
    }
}

fn skip_integers<'a>(file: &mut impl Records<'a>, count: u64, what: &str) -> Result<()> {
    (0..count).try_for_each(|_| file.integer(what).map(drop))
}

/// Reads a section of blocks. `block` goes on after each block's entity, and returns its count.
fn read_blocks<'a, I: Records<'a>>(
    file: &mut I,
    what: &str,
    mut block: impl FnMut(&mut I, (usize, i64)) -> Result<usize>,
) -> Result<()> {
    file.begin("the numbers of blocks and their entries")?;
    let (blocks, claimed) = (file.size("a number of blocks")?, file.count("a count")?);
    file.check_room(claimed, 4, what)?;
    let (header, mut found) = (file.place(), 0);
    if file.is_binary() {
        (0..2).try_for_each(|_| file.size("the range of the numbers").map(drop))?;
    }
    for _ in 0..blocks {
        file.begin("a block")?;
        let dim = usize::try_from(file.integer("a dimension")?).ok().filter(|&dim| dim <= 3);
        let dim = dim.ok_or_else(|| file.error("a block has no dimension from 0 to 3"))?;
        let entity = (dim, file.integer("an entity number")?);
        found += block(file, entity)?;
    }
    if found != claimed {
        return Err(header.error(format_args!(
            "the header claims {claimed} {what}, but the blocks hold {found}"
        )));
    }
    Ok(())
}

pub(super) fn read_nodes<'a>(file: &mut impl Records<'a>, mesh: &mut MeshBuilder) -> Result<()> {
    read_blocks(file, "nodes", |file, (dim, _)| {
        let parametric = file.integer("the parametric flag")? != 0;
        let (count, first) = (file.count("a number of nodes")?, mesh.nodes.len());
        file.check_room(count, 4, "nodes")?;
        for _ in 0..count {
            file.begin("a node number")?;
            mesh.nodes.push((file.size("a node number")?, [0.0; 3]))?;
            file.finish()?;
        }
        for (_, point) in &mut mesh.nodes[first..] {
            file.begin("the coordinates of a node")?;
            *point = file.point()?;
            if !parametric {
                file.finish()?;
            } else if file.is_binary() {
                file.skip_reals(dim, "a parameter")?;
            }
        }
        Ok(count)
    })?;
    mesh.sort_nodes(file.place())
}

pub(super) fn read_elements<'a>(
    file: &mut impl Records<'a>,
    mesh: &mut MeshBuilder,
    entities: &Entities,
) -> Result<()> {
    read_blocks(file, "elements", |file, entity| {
        let (kind, count) = (ElementType::read(file)?, file.count("a number of elements")?);
        let groups = entities.groups(entity);
        for _ in 0..count {
            file.begin("an element")?;
            let label = file.size("an element number")?;
            kind.read_element(file, mesh, label, groups.clone())?;
        }
        Ok(count)
    })
}
