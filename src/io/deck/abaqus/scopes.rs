//! Parts, and their instances in the assembly. Each has its own numbers and names.

use super::keyword::Keyword;
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::io::deck::frame::Frame;
use crate::io::deck::model::{Model, SetKind};
use crate::io::text::{FilePosition, Quoted};

/// The labels of each instance are raised by this much over those of the one before.
pub(super) const LABELS_PER_INSTANCE: u64 = 10_000_000_000;

type Name = Buffer<u8>;

/// A part or an instance that has not ended.
struct Open {
    name: Name,
    model: Model,
    is_instance: bool,
}

pub(super) struct Scopes {
    /// The assembly, or all of a file without one.
    root: Model,
    /// What is added to the labels of the root's own nodes and elements, once it has some.
    root_offset: Option<u64>,
    parts: Buffer<(Name, Model)>,
    /// With their offsets.
    instances: Buffer<(Name, u64)>,
    open: Option<Open>,
    /// Where the open instance stands.
    pub(super) placement: Frame,
}

fn find<'a, T>(list: &'a [(Name, T)], name: &str) -> Option<&'a T> {
    list.iter().find(|entry| entry.0.eq_ignore_ascii_case(name.as_bytes())).map(|entry| &entry.1)
}

impl Scopes {
    pub(super) fn new(arena: &Arena) -> Self {
        Self {
            root: Model::new(arena),
            root_offset: None,
            parts: Buffer::new(arena),
            instances: Buffer::new(arena),
            open: None,
            placement: Frame::at([0.0; 3]),
        }
    }

    pub(super) fn model(&mut self) -> &mut Model {
        self.open.as_mut().map_or(&mut self.root, |open| &mut open.model)
    }

    fn next_offset(&self) -> u64 {
        (self.instances.len() as u64 + u64::from(self.root_offset.is_some())) * LABELS_PER_INSTANCE
    }

    /// What is added to a label that names no instance.
    pub(super) fn offset(&mut self) -> u64 {
        let next = self.next_offset();
        if self.open.is_some() { 0 } else { *self.root_offset.get_or_insert(next) }
    }

    pub(super) fn instance_offset(&self, name: &str) -> Option<u64> {
        find(&self.instances, name).copied().filter(|_| self.open.is_none())
    }

    pub(super) fn begin(&mut self, keyword: &Keyword, is_instance: bool) -> Result<()> {
        let arena = self.parts.arena();
        let name = keyword.require("NAME")?;
        if let Some(missing) = self.missing_end() {
            return Err(keyword.line.error(format_args!("{missing} is missing before this line")));
        }
        let is_known = if is_instance {
            find(&self.instances, name).is_some()
        } else {
            find(&self.parts, name).is_some()
        };
        if is_known {
            return Err(keyword
                .line
                .error(format_args!("the name {} is used twice", Quoted(name))));
        }
        let mut model = Model::new(arena);
        self.placement = Frame::at([0.0; 3]);
        if is_instance {
            let part = keyword.require("PART")?;
            let unknown = || keyword.line.error(format_args!("there is no part {}", Quoted(part)));
            model.add(find(&self.parts, part).ok_or_else(unknown)?, &self.placement, 0, b"")?;
        }
        self.open =
            Some(Open { name: Buffer::from_slice(arena, name.as_bytes())?, model, is_instance });
        Ok(())
    }

    pub(super) fn end(&mut self, keyword: &Keyword, is_instance: bool) -> Result<()> {
        let Some(Open { name, model, .. }) =
            self.open.take_if(|open| open.is_instance == is_instance)
        else {
            return Err(keyword.line.error("this ends what has not begun"));
        };
        if !is_instance {
            return self.parts.push((name, model));
        }
        let offset = self.next_offset();
        self.root.add(&model, &self.placement, offset, &name)?;
        let all = self.root.set(SetKind::Instance, &[&name])?;
        self.root.sets[all]
            .members
            .extend(model.elements.iter().map(|element| (element.label + offset, 0)))?;
        self.instances.push((name, offset))
    }

    pub(super) fn missing_end(&self) -> Option<&'static str> {
        self.open.as_ref().map(|open| if open.is_instance { "*END INSTANCE" } else { "*END PART" })
    }

    /// A mesher may write one part and no assembly.
    pub(super) fn finish(mut self, end: FilePosition) -> Result<Model> {
        let is_bare = self.instances.is_empty() && self.root.elements.is_empty();
        match &self.parts[..] {
            [(_, part)] if is_bare => self.root.add(part, &Frame::at([0.0; 3]), 0, b"")?,
            [_, ..] if self.instances.is_empty() => {
                return Err(end.error("the file ends without an *INSTANCE that places its parts"));
            }
            _ => {}
        }
        Ok(self.root)
    }
}
