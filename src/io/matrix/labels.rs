//! Rows that are named by node and component: in the entries, or in a file beside the matrix.

use super::stored::Stored;
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::io::source::Source;
use crate::io::text::{FilePosition, Line, Quoted};
use crate::sparse::Label;

/// A label in half the room.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Key {
    pub(super) node: i32,
    pub(super) component: u8,
}

impl From<Key> for Label {
    fn from(key: Key) -> Self {
        Self { node: key.node.into(), component: key.component }
    }
}

/// Row, column and value.
pub(super) type LabelledEntry = (Key, Key, f64);

/// The distinct ones of many keys, without room for all.
pub(super) fn distinct_keys(arena: &Arena, keys: impl Iterator<Item = Key>) -> Result<Buffer<Key>> {
    let mut found = Buffer::new(arena);
    let mut sorted = 0;
    for key in keys {
        if found.last() != Some(&key) && found[..sorted].binary_search(&key).is_err() {
            found.push(key)?;
        }
        if found.len() > 2 * sorted {
            found = found.into_distinct();
            sorted = found.len();
        }
    }
    Ok(found.into_distinct())
}

/// The place of a key among ascending ones.
pub(super) fn index(keys: &[Key], key: Key) -> u32 {
    keys.partition_point(|&other| other < key) as u32
}

/// A square matrix, whose rows are the labels that occur.
pub(super) fn square(place: FilePosition, given: &Buffer<LabelledEntry>) -> Result<Stored> {
    let arena = given.arena();
    let keys = distinct_keys(arena, given.iter().flat_map(|&(i, j, _)| [i, j]))?;
    let entries = given.iter().map(|&(i, j, value)| (index(&keys, i), index(&keys, j), value));
    let mut stored =
        Stored::new(place, (keys.len(), keys.len()), Buffer::collect(arena, entries)?)?;
    stored.labels = Some(Buffer::collect(arena, keys.iter().map(|&key| key.into()))?);
    stored.has_short_diagonal = stored.diagonal_stops_short();
    Ok(stored)
}

/// `count` vectors, of which `column` tells the one for a key.
pub(super) fn vectors(
    place: FilePosition,
    given: &Buffer<LabelledEntry>,
    count: usize,
    column: impl Fn(Key) -> u32,
) -> Result<Stored> {
    let arena = given.arena();
    let keys = distinct_keys(arena, given.iter().map(|entry| entry.0))?;
    let entries = given.iter().map(|&(i, j, value)| (index(&keys, i), column(j), value));
    let mut stored = Stored::new(place, (keys.len(), count), Buffer::collect(arena, entries)?)?;
    stored.labels = Some(Buffer::collect(arena, keys.iter().map(|&key| key.into()))?);
    stored.holds_vectors = true;
    Ok(stored)
}

/// CalculiX lists the rows of `job.sti` and `job.mas` in `job.dof`, as `node.component`.
pub(super) fn add_calculix(source: &Source, stored: &mut Stored) -> Result<()> {
    add_list(source, "dof", stored, |line, _| {
        let parts = line.rest.split_once('.');
        let label = parts.and_then(|(node, component)| {
            Some(Label { node: node.parse().ok()?, component: component.parse().ok()? })
        });
        label.map(Some).ok_or_else(|| line.unexpected("node.component", line.rest))
    })
}

/// HBMAT lists the rows in a file `.mapping`: a heading, and then row, node and a name like `UX`.
pub(super) fn add_ansys(source: &Source, stored: &mut Stored) -> Result<()> {
    /// Beyond the six of a structure, the numbers are those of Abaqus.
    const COMPONENTS: [(&str, u8); 10] = [
        ("UX", 1),
        ("UY", 2),
        ("UZ", 3),
        ("ROTX", 4),
        ("ROTY", 5),
        ("ROTZ", 6),
        ("WARP", 7),
        ("PRES", 8),
        ("VOLT", 9),
        ("TEMP", 11),
    ];
    add_list(source, "mapping", stored, |mut line, row| {
        if row == 0 && line.rest.starts_with(char::is_alphabetic) {
            return Ok(None);
        }
        if line.integer::<usize>("a row")? != row + 1 {
            return Err(line.error(format_args!("expected row {}", row + 1)));
        }
        let node = line.integer("a node")?;
        let name = line.word("a degree of freedom")?;
        let known = COMPONENTS.iter().find(|known| known.0.eq_ignore_ascii_case(name));
        let cause = format_args!(
            "the degree of freedom {} is not known; without this file, rows are only numbered",
            Quoted(name)
        );
        Ok(Some(Label { node, component: known.ok_or_else(|| line.error(cause))?.1 }))
    })
}

/// Labels the rows from the file with this extension, if there is one.
fn add_list(
    source: &Source,
    extension: &str,
    stored: &mut Stored,
    label: impl Fn(Line, usize) -> Result<Option<Label>>,
) -> Result<()> {
    let arena = source.context.arena();
    let labels = source.companion(extension, |list| {
        list.with_lines(|lines| {
            let mut labels = Buffer::new(arena);
            while let Some(line) = lines.next()? {
                labels.extend(label(line, labels.len())?)?;
            }
            let count = labels.len();
            if count < stored.rows || (count > stored.rows && stored.last_row.is_none()) {
                return Err(lines.error(format_args!(
                    "the file has {count} labels, but {} has {} rows",
                    stored.name, stored.rows
                )));
            }
            Ok(labels)
        })
    })?;
    let Some(labels) = labels else { return Ok(()) };
    if stored.last_row.is_some() {
        (stored.rows, stored.columns) = (labels.len(), labels.len());
    }
    let mut sorted = Buffer::from_slice(arena, &labels)?;
    sorted.sort_unstable();
    match sorted.windows(2).find(|two| two[0] == two[1]) {
        Some(two) => source.context.notify(format_args!(
            "the .{extension} file gives {} to several rows, as CalculiX does for beams and shells; \
             so the rows are only numbered",
            two[0]
        )),
        None => stored.labels = Some(labels),
    }
    Ok(())
}
