//! The input files of Abaqus and CalculiX.

mod data;
mod keyword;
mod scopes;

use super::assemble::{Ending, assemble};
use super::frame::Coordinates;
use super::model::{ElementType, SetKind, type_index};
use super::omissions::{Omissions, Omitted};
use crate::Result;
use crate::arena::Buffer;
use crate::fem::Mesh;
use crate::io::source::Source;
use crate::io::text::{Line, Lines, Quoted};
use arrayvec::ArrayVec;
use data::{Block, Data};
use keyword::{Keyword, fields, is_same};
use scopes::Scopes;

/// Whether a line shows a file to be of this format.
pub(in crate::io) fn is_telling(text: &str) -> bool {
    let name = text.trim_start().strip_prefix('*').and_then(|text| fields(text).next());
    name.is_some_and(|name| ["NODE", "ELEMENT", "INCLUDE"].iter().any(|known| is_same(name, known)))
}

struct Reader {
    data: Data,
    types: Buffer<ElementType>,
    omissions: Omissions,
    has_includes: bool,
    is_in_assembly: bool,
    is_in_step: bool,
}

pub(in crate::io) fn read(source: &Source, lines: &mut Lines) -> Result<Mesh> {
    let context = source.context;
    let arena = context.arena();
    let mut reader = Reader {
        data: Data { block: Block::Unread, scopes: Scopes::new(arena), system: None, doubt: None },
        types: Buffer::new(arena),
        omissions: Omissions::new(arena),
        has_includes: false,
        is_in_assembly: false,
        is_in_step: false,
    };
    reader.read_file(source, lines)?;
    let Reader { mut data, types, omissions, has_includes, is_in_assembly, is_in_step } = reader;
    let place = lines.place();
    let is_within_elements = matches!(data.block, Block::Elements { .. });
    data.close(place)?;
    if let Some(missing) = data.scopes.missing_end().or(is_in_assembly.then_some("*END ASSEMBLY")) {
        return Err(place.error(format_args!("the file ends before {missing}")));
    }
    let ending = Ending { place, has_includes, is_within_elements };
    let mesh = assemble(context, data.scopes.finish(place)?, &types, &ending)?;
    if is_in_step {
        context.notify(place.error("the file ends before *END STEP, but after the mesh"));
    }
    data.doubt.into_iter().for_each(|doubt| context.notify(doubt));
    omissions.notify(context, source.name);
    Ok(mesh)
}

impl Reader {
    fn read_file(&mut self, source: &Source, lines: &mut Lines) -> Result<()> {
        let mut text = Buffer::new(source.context.arena());
        while let Some(line) = lines.next()? {
            if line.rest.starts_with("**") {
                continue;
            }
            let Some(start) = line.rest.strip_prefix('*') else {
                self.data.add(&line)?;
                continue;
            };
            text.clear();
            text.extend_from_slice(start.as_bytes())?;
            while text.ends_with(b",") && lines.preview().next().is_some_and(has_parameters) {
                text.extend_from_slice(lines.expect("a parameter")?.rest.as_bytes())?;
            }
            let keyword = Keyword { text: core::str::from_utf8(&text).unwrap_or_default(), line };
            // An included file may go on with the data of the keyword before it.
            if keyword.is("INCLUDE") {
                self.include(source, &line, keyword.require("INPUT")?)?;
                continue;
            }
            self.data.close(line.place())?;
            self.data.block = self.begin(&keyword)?;
            if let Some(path) =
                keyword.get("INPUT").filter(|_| !matches!(self.data.block, Block::Unread))
            {
                self.include(source, &line, path)?;
            }
        }
        Ok(())
    }

    fn include(&mut self, source: &Source, line: &Line, path: &str) -> Result<()> {
        self.has_includes = true;
        source.include(line, path, &mut |file| file.with_lines(|lines| self.read_file(file, lines)))
    }

    fn begin(&mut self, keyword: &Keyword) -> Result<Block> {
        let scopes = &mut self.data.scopes;
        if keyword.is("NODE") {
            return self.begin_nodes(keyword);
        } else if keyword.is("ELEMENT") {
            let kind = type_index(&mut self.types, keyword.element_type()?)?;
            let set = self.optional_set(keyword, SetKind::Elements, "ELSET")?;
            return Ok(Block::Elements { kind, shape: self.types[kind].shape, set, missing: 0 });
        } else if keyword.is("NSET") {
            return self.begin_set(keyword, SetKind::Nodes, "NSET");
        } else if keyword.is("ELSET") {
            return self.begin_set(keyword, SetKind::Elements, "ELSET");
        } else if keyword.is("SURFACE") {
            return self.begin_surface(keyword);
        } else if keyword.is("SOLID SECTION") {
            self.add_material(keyword)?;
        } else if keyword.is("SYSTEM") {
            self.data.system = None;
            return Ok(Block::System(ArrayVec::new()));
        } else if keyword.is("PART") {
            scopes.begin(keyword, false)?;
        } else if keyword.is("INSTANCE") {
            return scopes.begin(keyword, true).map(|()| Block::Placement);
        } else if keyword.is("END PART") || keyword.is("END INSTANCE") {
            scopes.end(keyword, keyword.is("END INSTANCE"))?;
            self.data.system = None;
        } else if keyword.is("ASSEMBLY") || keyword.is("END ASSEMBLY") {
            self.is_in_assembly = keyword.is("ASSEMBLY");
        } else if keyword.is("STEP") || keyword.is("END STEP") {
            self.is_in_step = keyword.is("STEP");
        } else if let Some(kind) = keyword.omission()? {
            self.omissions.add(kind, format_args!("*{}", keyword.name()))?;
        }
        Ok(Block::Unread)
    }

    fn optional_set(
        &mut self,
        keyword: &Keyword,
        kind: SetKind,
        parameter: &str,
    ) -> Result<Option<usize>> {
        let model = self.data.scopes.model();
        keyword.get(parameter).map(|name| model.set(kind, &[name.as_bytes()])).transpose()
    }

    fn begin_nodes(&mut self, keyword: &Keyword) -> Result<Block> {
        let coordinates = match keyword.get("SYSTEM").unwrap_or("R") {
            "R" | "r" => Coordinates::Rectangular,
            "C" | "c" => Coordinates::Cylindrical,
            "S" | "s" => Coordinates::Geographic,
            other => return Err(keyword.line.unexpected("the system R, C or S", other)),
        };
        Ok(Block::Nodes { coordinates, set: self.optional_set(keyword, SetKind::Nodes, "NSET")? })
    }

    fn begin_set(&mut self, keyword: &Keyword, kind: SetKind, parameter: &str) -> Result<Block> {
        let scopes = &mut self.data.scopes;
        let set = scopes.model().set(kind, &[keyword.require(parameter)?.as_bytes()])?;
        if let Some(name) = keyword.get("ELSET").filter(|_| kind == SetKind::Nodes) {
            let elements = self.data.members(&keyword.line, SetKind::Elements, name, None)?;
            self.data.scopes.model().add_nodes_of(&elements, &self.types, set)?;
            return Ok(Block::Unread);
        }
        let instance = keyword.get("INSTANCE").map(|name| {
            let unknown =
                || keyword.line.error(format_args!("there is no instance {}", Quoted(name)));
            let offset = scopes.instance_offset(name).ok_or_else(unknown)?;
            Ok((Buffer::from_slice(self.types.arena(), name.as_bytes())?, offset))
        });
        let instance = instance.transpose()?;
        Ok(Block::Members { kind, set, instance, is_range: keyword.get("GENERATE").is_some() })
    }

    fn begin_surface(&mut self, keyword: &Keyword) -> Result<Block> {
        let name = keyword.require("NAME")?;
        let kind = keyword.get("TYPE").unwrap_or("ELEMENT");
        let is_derived = keyword.get("COMBINE").or(keyword.get("CROP")).is_some();
        let kind = match (is_same(kind, "ELEMENT"), is_same(kind, "NODE")) {
            (true, _) if !is_derived => SetKind::Sides,
            (_, true) if !is_derived => SetKind::NodeSurface,
            _ => {
                self.omissions.add(Omitted::Structure, format_args!("*SURFACE {name}"))?;
                return Ok(Block::Unread);
            }
        };
        Ok(Block::Surface { kind, set: self.data.scopes.model().set(kind, &[name.as_bytes()])? })
    }

    /// The cells of a material are a group under its name. What else a section says is not read.
    fn add_material(&mut self, keyword: &Keyword) -> Result<()> {
        self.omissions.add(Omitted::Condition, "*SOLID SECTION")?;
        let (Some(material), Some(set)) = (keyword.get("MATERIAL"), keyword.get("ELSET")) else {
            return Ok(());
        };
        let model = self.data.scopes.model();
        // CalculiX lets a section come before its set.
        let Some(cells) = model.find_set(SetKind::Elements, &[set.as_bytes()]) else {
            return Ok(());
        };
        let members = model.members(cells)?;
        let at = model.set(SetKind::Material, &[material.as_bytes()])?;
        model.sets[at].members.extend_from_slice(&members)
    }
}

/// Whether a line goes on with a keyword line that ends in a comma, as many do that have no more.
fn has_parameters(text: &str) -> bool {
    let is_flag =
        |field| ["GENERATE", "INTERNAL", "UNSORTED"].iter().any(|flag| is_same(field, flag));
    !text.trim_start().starts_with('*')
        && (text.contains('=') || fields(text).next().is_some_and(is_flag))
}
