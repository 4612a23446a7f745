//! The data lines that follow a keyword.

use super::keyword::fields;
use super::scopes::{LABELS_PER_INSTANCE, Scopes};
use crate::arena::Buffer;
use crate::dense::point::Point;
use crate::io::deck::frame::{Coordinates, Frame};
use crate::io::deck::model::{Element, Member, NO_NODE, SetKind};
use crate::io::deck::shape::Shape;
use crate::io::text::{FilePosition, Line, Quoted};
use crate::{Error, Result};
use arrayvec::ArrayVec;

/// A range longer than this stands for the labels that exist so far, as in `1, 999999999`.
const LONGEST_RANGE: u64 = 1 << 22;

/// The name of an instance, and what is added to its labels.
pub(super) type Instance = (Buffer<u8>, u64);

/// What the lines mean. A `set` is a place among the sets of the current scope.
pub(super) enum Block {
    Unread,
    Nodes {
        coordinates: Coordinates,
        set: Option<usize>,
    },
    /// `missing` counts the nodes that the last element still needs.
    Elements {
        kind: usize,
        shape: Option<Shape>,
        set: Option<usize>,
        missing: usize,
    },
    Members {
        kind: SetKind,
        set: usize,
        instance: Option<Instance>,
        is_range: bool,
    },
    Surface {
        kind: SetKind,
        set: usize,
    },
    Placement,
    /// The coordinates of up to three points.
    System(ArrayVec<f64, 9>),
}

pub(super) struct Data {
    pub(super) block: Block,
    pub(super) scopes: Scopes,
    /// Where nodes are given, after `*SYSTEM`.
    pub(super) system: Option<Frame>,
    /// That a file may be cut off within its last line.
    pub(super) doubt: Option<Error>,
}

/// The fields of a line, without the commas at its end.
fn values<'a>(line: &Line<'a>) -> impl Iterator<Item = &'a str> + use<'a> {
    line.rest.trim_end_matches([',', ' ', '\t']).split(',').map(str::trim_ascii)
}

/// A blank field is zero.
fn reals<'a, const N: usize>(
    line: &Line,
    fields: impl Iterator<Item = &'a str>,
) -> Result<ArrayVec<f64, N>> {
    let mut numbers = ArrayVec::new();
    for field in fields {
        let number = if field.is_empty() { 0.0 } else { line.real_in(field, "a coordinate")? };
        let cause = format_args!("expected at most {N} numbers, with decimal points");
        numbers.try_push(number).map_err(|_| line.error(cause))?;
    }
    Ok(numbers)
}

fn point(numbers: &[f64], start: usize) -> Point {
    core::array::from_fn(|axis| numbers.get(start + axis).copied().unwrap_or(0.0))
}

impl Data {
    pub(super) fn add(&mut self, line: &Line) -> Result<()> {
        let mut block = core::mem::replace(&mut self.block, Block::Unread);
        match &mut block {
            Block::Unread => {}
            Block::Nodes { coordinates, set } => self.add_node(line, *coordinates, *set)?,
            Block::Elements { kind, shape, set, missing } => {
                let mut fields = values(line);
                if *missing == 0 {
                    self.begin_element(line, fields.next().unwrap_or_default(), *kind, *set)?;
                }
                *missing = match *shape {
                    Some(shape) => self.add_element_nodes(line, fields, shape)?,
                    None => usize::from(line.rest.ends_with(',')),
                };
            }
            Block::Members { kind, set, instance, is_range: true } => {
                let offset =
                    instance.as_ref().map_or_else(|| self.scopes.offset(), |instance| instance.1);
                self.add_range(line, *kind, *set, offset)?;
            }
            Block::Members { kind, set, instance, .. } => {
                for field in fields(line.rest).filter(|field| !field.is_empty()) {
                    self.add_members(line, (*kind, field, instance.as_ref()), *set, 0)?;
                }
            }
            Block::Surface { kind, set } => self.add_sides(line, *kind, *set)?,
            Block::Placement => self.place_instance(line)?,
            Block::System(numbers) => {
                let more = reals::<9>(line, values(line))?;
                numbers
                    .try_extend_from_slice(&more)
                    .map_err(|_| line.error("a system has three points"))?;
            }
        }
        // An element shows by its number of nodes whether it is whole.
        if line.is_open && !matches!(block, Block::Unread | Block::Elements { .. }) {
            self.doubt = Some(
                line.error("the file ends among its data, without a line end; is it cut off?"),
            );
        }
        self.block = block;
        Ok(())
    }

    /// Ends the block.
    pub(super) fn close(&mut self, place: FilePosition) -> Result<()> {
        match &self.block {
            Block::Elements { shape: Some(_), missing: missing @ 1.., .. } => {
                return Err(
                    place.error(format_args!("the last element lacks {missing} of its nodes"))
                );
            }
            Block::System(numbers) if !numbers.is_empty() => {
                let [origin, along, beside] = [0, 3, 6].map(|start| point(numbers, start));
                // Without a third point, z stays as it is.
                let level = [along[0], along[1], origin[2]];
                let left =
                    [origin[0] - along[1] + origin[1], origin[1] + along[0] - origin[0], origin[2]];
                let frame = match numbers.len() {
                    ..=3 => Some(Frame::at(origin)),
                    4..=6 => Frame::through([origin, level, left], 0),
                    _ => Frame::through([origin, along, beside], 0),
                };
                let flat = || place.error("the points of the *SYSTEM before lie on a line");
                self.system = Some(frame.ok_or_else(flat)?);
            }
            _ => {}
        }
        Ok(())
    }

    /// A number, which may have its instance before it.
    fn label(&mut self, line: &Line, text: &str, what: &str) -> Result<u64> {
        self.find_label(text, None).ok_or_else(|| line.unexpected(what, text))
    }

    fn find_label(&mut self, text: &str, instance: Option<&Instance>) -> Option<u64> {
        if let Ok(number) = text.parse::<u32>() {
            return Some(
                u64::from(number)
                    + instance.map_or_else(|| self.scopes.offset(), |instance| instance.1),
            );
        }
        let (instance, number) = text.rsplit_once('.')?;
        Some(
            self.scopes.instance_offset(instance.trim_matches('"'))?
                + u64::from(number.parse::<u32>().ok()?),
        )
    }

    fn add_node(
        &mut self,
        line: &Line,
        coordinates: Coordinates,
        set: Option<usize>,
    ) -> Result<()> {
        let mut fields = values(line);
        let label = self.label(line, fields.next().unwrap_or_default(), "the number of a node")?;
        // The direction of a normal may follow.
        let numbers = reals::<6>(line, fields)?;
        let normal = point(&numbers, 3);
        if normal.iter().any(|cosine| cosine.abs() > 1.01) {
            return Err(line.error("expected three coordinates, with decimal points"));
        }
        let local = coordinates.rectangular(point(&numbers, 0));
        let model = self.scopes.model();
        model.nodes.push((label, self.system.map_or(local, |frame| frame.place(local))))?;
        set.map_or(Ok(()), |set| model.sets[set].members.push((label, 0)))
    }

    fn begin_element(
        &mut self,
        line: &Line,
        label: &str,
        kind: usize,
        set: Option<usize>,
    ) -> Result<()> {
        let label = self.label(line, label, "the number of an element")?;
        let model = self.scopes.model();
        model.elements.push(Element {
            label,
            kind,
            start: model.connectivity.len(),
            line: line.number,
        })?;
        set.map_or(Ok(()), |set| model.sets[set].members.push((label, 0)))
    }

    /// Returns the number of nodes that are still missing.
    fn add_element_nodes<'a>(
        &mut self,
        line: &Line,
        fields: impl Iterator<Item = &'a str>,
        shape: Shape,
    ) -> Result<usize> {
        let model = self.scopes.model();
        let start = model.elements.last().map_or(0, |element| element.start);
        let mut count = model.connectivity.len() - start;
        for field in fields {
            if count == shape.nodes() {
                return Err(line.error(format_args!(
                    "this element has more than the {count} nodes of its type"
                )));
            }
            // Only the nodes in the faces of a C3D27 are optional.
            let is_blank = count > 20 && matches!(field, "" | "0");
            let node =
                if is_blank { NO_NODE } else { self.label(line, field, "the number of a node")? };
            self.scopes.model().connectivity.push(node)?;
            count += 1;
        }
        if line.is_open && !line.rest.ends_with(',') {
            let digits = |node: &u64| (node % LABELS_PER_INSTANCE).checked_ilog10();
            let nodes = self.scopes.model().connectivity[start..].split_last();
            if nodes.is_some_and(|(last, others)| {
                others.iter().all(|other| digits(other) > digits(last))
            }) {
                self.doubt =
                    Some(line.error(
                        "the file ends in a short number, without a line end; is it cut off?",
                    ));
            }
        }
        Ok(shape.nodes() - count)
    }

    fn add_range(&mut self, line: &Line, kind: SetKind, set: usize, offset: u64) -> Result<()> {
        let mut fields = values(line);
        let mut next = |default: &'static str, what| {
            line.integer_in::<u32>(fields.next().unwrap_or(default), what).map(u64::from)
        };
        let first = next("", "the first number")? + offset;
        let last = next("", "the last number")? + offset;
        let step = next("1", "the step")?.max(1);
        if last < first || fields.next().is_some() {
            return Err(line.unexpected("the first number, the last and a step", line.rest));
        }
        let model = self.scopes.model();
        let members = &mut model.sets[set].members;
        if (last - first) / step < LONGEST_RANGE {
            return members.extend((first..=last).step_by(step as usize).map(|label| (label, 0)));
        }
        let nodes = model.nodes.iter().map(|node| node.0).filter(|_| kind == SetKind::Nodes);
        let elements =
            model.elements.iter().map(|element| element.label).filter(|_| kind != SetKind::Nodes);
        let is_within =
            |label: &u64| (first..=last).contains(label) && (label - first).is_multiple_of(step);
        members.extend(nodes.chain(elements).filter(is_within).map(|label| (label, 0)))
    }

    /// The members of the set with this name.
    pub(super) fn members(
        &mut self,
        line: &Line,
        kind: SetKind,
        name: &str,
        instance: Option<&Instance>,
    ) -> Result<Buffer<Member>> {
        let model = self.scopes.model();
        // Instance and set have quotes of their own.
        let plain =
            Buffer::collect(model.nodes.arena(), name.bytes().filter(|&byte| byte != b'"'))?;
        let within =
            instance.and_then(|instance| model.find_set(kind, &[&instance.0, b".", &plain]));
        let found = within.or_else(|| model.find_set(kind, &[&plain]));
        let what = if kind == SetKind::Nodes { "node" } else { "element" };
        let cause = format_args!("{} is neither a number nor an earlier {what} set", Quoted(name));
        model.members(found.ok_or_else(|| line.error(cause))?)
    }

    /// Adds what a field names, which is one node or element or a set of them.
    fn add_members(
        &mut self,
        line: &Line,
        (kind, field, instance): (SetKind, &str, Option<&Instance>),
        set: usize,
        side: u8,
    ) -> Result<()> {
        if let Some(label) = self.find_label(field, instance) {
            return self.scopes.model().sets[set].add_listed((label, side));
        }
        let members = self.members(line, kind, field, instance)?;
        self.scopes.model().sets[set].members.extend(members.iter().map(|member| (member.0, side)))
    }

    fn add_sides(&mut self, line: &Line, kind: SetKind, set: usize) -> Result<()> {
        let mut fields = fields(line.rest);
        let first = fields.next().unwrap_or_default();
        if kind == SetKind::NodeSurface {
            return self.add_members(line, (SetKind::Nodes, first, None), set, 0);
        }
        // A blank means the free sides. Other labels are those of shells, and no side of a cell.
        let number = |label: &str| label.strip_prefix(['S', 's'])?.parse().ok().filter(|&n| n > 0);
        let label = fields.next().filter(|label| !label.is_empty());
        let side = label.map_or(0, |label| number(label).unwrap_or(u8::MAX));
        self.add_members(line, (SetKind::Elements, first, None), set, side)
    }

    /// A line of three numbers shifts an instance, and then one of seven turns it.
    fn place_instance(&mut self, line: &Line) -> Result<()> {
        let numbers = reals::<7>(line, values(line))?;
        let placement = &mut self.scopes.placement;
        let frame = match numbers.len() {
            ..=3 => Some(Frame::at(point(&numbers, 0))),
            7 if numbers[6] == 0.0 => Some(*placement),
            7 => placement.turned(point(&numbers, 0), point(&numbers, 3), numbers[6]),
            _ => None,
        };
        *placement =
            frame.ok_or_else(|| line.unexpected("a shift, or an axis and an angle", line.rest))?;
        Ok(())
    }
}
