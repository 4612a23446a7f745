//! The section `$Periodic`: for each pair of entities, a map and the pairs of their nodes.
//!
//! The pairs say all that a scalar field needs, so the map is skipped.

use super::records::Records;
use crate::Result;
use crate::io::builder::MeshBuilder;
use crate::io::text::{Line, Lines};

/// The entries of the affine map in version 2.2.
const MAP_ENTRIES: usize = 16;

/// Version 4.1 as binary.
pub(super) fn read_binary<'a>(file: &mut impl Records<'a>, mesh: &mut MeshBuilder) -> Result<()> {
    for _ in 0..file.size("the number of periodic links")? {
        (0..3).try_for_each(|_| file.integer("a periodic entity").map(drop))?;
        let entries = file.count("the size of a map")?;
        file.skip_reals(entries, "a map")?;
        for _ in 0..file.size("a number of pairs")? {
            mesh.pairs.push([file.size("a node number")?, file.size("a node number")?])?;
        }
    }
    Ok(())
}

/// Either version as text, which version 2.2 has in a binary file too.
pub(super) fn read_text(lines: &mut Lines, mesh: &mut MeshBuilder, is_legacy: bool) -> Result<()> {
    let line = lines.expect("the number of periodic links")?;
    let mut words = Words { lines, line };
    for _ in 0..words.integer("the number of periodic links")? {
        words.skip(3, "a periodic entity")?;
        if !is_legacy {
            let entries = words.integer("the size of a map")?;
            words.skip(entries.try_into().unwrap_or(usize::MAX), "a map")?;
        } else if words.line("a number of pairs")?.rest.starts_with("Affine") {
            words.skip(1 + MAP_ENTRIES, "a map")?;
        }
        for _ in 0..words.integer("a number of pairs")? {
            mesh.pairs.push([words.integer("a node number")?, words.integer("a node number")?])?;
        }
    }
    words.line.finish()
}

/// Programs break the lines of this section in different places.
struct Words<'a, 'b> {
    lines: &'b mut Lines<'a>,
    line: Line<'a>,
}

impl<'a> Words<'a, '_> {
    /// The line with the next word.
    fn line(&mut self, what: &str) -> Result<&mut Line<'a>> {
        if self.line.rest.is_empty() {
            self.line = self.lines.expect(what)?;
        }
        Ok(&mut self.line)
    }

    fn integer(&mut self, what: &str) -> Result<u64> {
        self.line(what)?.integer(what)
    }

    fn skip(&mut self, count: usize, what: &str) -> Result<()> {
        (0..count).try_for_each(|_| self.line(what)?.word(what).map(drop))
    }
}
