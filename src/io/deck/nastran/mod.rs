//! The mesh in Nastran's bulk data.

mod grids;
mod supports;

use super::assemble::{Ending, assemble};
use super::model::{Element, ElementType, Model, NO_NODE, SetKind, type_index};
use super::omissions::{Omissions, Omitted, Word, word};
use super::shape::Shape;
use crate::Result;
use crate::arena::Buffer;
use crate::error::message;
use crate::fem::Mesh;
use crate::io::bulk::{Card, is_begin_bulk, name_of, read_cards};
use crate::io::source::Source;
use crate::io::text::Lines;
use grids::Grids;

/// Whether a line shows a file to be of this format.
pub(in crate::io) fn is_telling(text: &str) -> bool {
    is_begin_bulk(text)
        || ["GRID", "INCLUDE"].iter().any(|name| name_of(text).eq_ignore_ascii_case(name))
}

/// The dimension of an element, its corners, and the most nodes that it can have.
fn layout(name: &str) -> Option<[usize; 3]> {
    // meshio marks cells of second order by an underscore.
    Some(match name.trim_end_matches('_') {
        "CTETRA" => [3, 4, 10],
        "CPENTA" => [3, 6, 15],
        "CHEXA" => [3, 8, 20],
        "CTRIA3" | "CTRIAR" | "CPLSTS3" | "CPLSTN3" => [2, 3, 3],
        "CTRIA6" | "CPLSTS6" | "CPLSTN6" => [2, 3, 6],
        "CQUAD4" | "CQUADR" | "CPLSTS4" | "CPLSTN4" => [2, 4, 4],
        "CQUAD8" | "CPLSTS8" | "CPLSTN8" => [2, 4, 8],
        "CQUAD" => [2, 4, 9],
        _ => return None,
    })
}

/// Nothing for a card that only steers an analysis or its output.
fn omission(name: &str) -> Option<Omitted> {
    const HARMLESS: [&str; 12] = [
        "EIG", "FREQ", "TSTEP", "NLPARM", "MDLPRM", "PLOTEL", "TABLED", "ECHO", "USET", "DTI",
        "SOL", "CEND",
    ];
    const CONDITIONS: [&str; 13] = [
        "MAT", "SPC", "FORCE", "MOMENT", "PLOAD", "GRAV", "LOAD", "DLOAD", "RLOAD", "TLOAD",
        "DAREA", "TEMP", "TABDMP",
    ];
    let is_among = |starts: &[&str]| starts.iter().any(|start| name.starts_with(start));
    let kind = if is_among(&CONDITIONS) { Omitted::Condition } else { Omitted::Structure };
    Some(kind).filter(|_| !is_among(&HARMLESS))
}

/// Members from a first label to a last, of which not all need exist.
type Range = (usize, u64, u64);

struct Reader<'a> {
    file: &'a str,
    model: Model,
    grids: Grids,
    types: Buffer<ElementType>,
    /// Each element's property and label.
    properties: Buffer<(u32, u64)>,
    /// Each solid property with its material.
    materials: Buffer<(u32, u32)>,
    /// With the places of their sets.
    ranges: Buffer<Range>,
    /// The number of each set of constraints, with the place of each of its parts.
    supports: Buffer<(u32, usize)>,
    /// The number of each `SPCADD`, with that of each of its sets.
    unions: Buffer<(u32, u32)>,
    omissions: Omissions,
    has_includes: bool,
    /// Whether the latest card is a point or an element.
    ends_in_mesh: bool,
    ends_within_card: bool,
}

pub(in crate::io) fn read(source: &Source, lines: &mut Lines) -> Result<Mesh> {
    let context = source.context;
    let arena = context.arena();
    let mut reader = Reader {
        file: source.name,
        model: Model::new(arena),
        grids: Grids::new(arena),
        types: Buffer::new(arena),
        properties: Buffer::new(arena),
        materials: Buffer::new(arena),
        ranges: Buffer::new(arena),
        supports: Buffer::new(arena),
        unions: Buffer::new(arena),
        omissions: Omissions::new(arena),
        has_includes: false,
        ends_in_mesh: false,
        ends_within_card: false,
    };
    let has_begin = lines.preview().any(is_begin_bulk);
    let has_end = read_cards(source, lines, &mut |card| reader.add(card))?;
    let place = lines.place();
    if has_begin && !has_end {
        // Some programs write none.
        let doubt = place.error("the file ends before ENDDATA; is it cut off?");
        if reader.ends_in_mesh {
            return Err(doubt);
        }
        context.notify(doubt);
    } else if !has_end && reader.ends_within_card {
        context
            .notify(place.error("the file ends within a card, and before ENDDATA; is it cut off?"));
    }
    reader.add_property_sets()?;
    reader.model.nodes =
        core::mem::replace(&mut reader.grids, Grids::new(arena)).into_nodes(place)?;
    fill_ranges(&mut reader.model, &reader.ranges)?;
    reader.join_supports()?;
    let Reader { model, types, omissions, has_includes, ends_in_mesh, .. } = reader;
    let ending = Ending { place, has_includes, is_within_elements: ends_in_mesh && !has_end };
    // In a deck of beams, these explain why there are no cells.
    omissions.notify(context, source.name);
    let mesh = assemble(context, model, &types, &ending)?;
    if types.iter().all(|kind| kind.shape.is_some_and(|shape| shape.dim == 2)) {
        let name = types[0].name;
        if mesh.dim() != 2 {
            return Err(place.error(format_args!(
                "the file has no solid elements, and its {name} do not lie in a plane of constant z; \
                 shells are not supported"
            )));
        }
        context.notify(format_args!(
            "{}: its {name} are read as plane cells, without bending or thickness",
            source.name
        ));
    }
    Ok(mesh)
}

impl Reader<'_> {
    fn add(&mut self, card: &Card) -> Result<()> {
        let name = card.name.as_str();
        self.ends_in_mesh = name == "GRID" || layout(name).is_some();
        self.ends_within_card = card.seems_unfinished();
        if let Some(layout) = layout(name) {
            return self.add_element(card, layout);
        }
        match name {
            "GRID" => self.note_grid_fields(card).and_then(|()| self.grids.add_grid(card)),
            "GRDSET" => {
                self.grids.default_system = card.integer_or_zero(1, "a coordinate system")?;
                self.note_grid_fields(card)
            }
            "CORD1R" | "CORD1C" | "CORD1S" | "CORD2R" | "CORD2C" | "CORD2S" => {
                self.grids.add_system(card)
            }
            "PSOLID" | "PLSOLID" => {
                if card.text(6).eq_ignore_ascii_case("PFLUID") {
                    self.omissions.add(Omitted::Structure, "PFLUID of PSOLID")?;
                }
                let material = card.integer_or_zero(1, "a material")?;
                self.materials.push((card.integer(0, "a property")?, material))
            }
            "SET1" => self.add_set(card, SetKind::Nodes, 1),
            "SET3" => match word(card.text(1)).as_str() {
                "GRID" => self.add_set(card, SetKind::Nodes, 2),
                "ELEM" => self.add_set(card, SetKind::Elements, 2),
                _ => Ok(()),
            },
            "SPC" | "SPC1" | "SPCADD" => self.add_supports(card),
            "PARAM" => match word(card.text(0)).as_str() {
                name @ ("WTMASS" | "COUPMASS") => {
                    self.omissions.add(Omitted::Condition, format_args!("PARAM {name}"))
                }
                _ => Ok(()),
            },
            "CPYRAM" | "CPYRA" => Err(card.error("pyramids are not supported")),
            "BEGIN" => {
                Err(card.error("superelements and other further sections are not supported"))
            }
            "" => Err(card.first.unexpected("the name of a card", card.first.rest)),
            _ => omission(name).map_or(Ok(()), |kind| self.omissions.add(kind, name)),
        }
    }

    fn note_grid_fields(&mut self, card: &Card) -> Result<()> {
        let fields = [
            (5, Omitted::Structure, "CD systems of GRID"),
            (6, Omitted::Condition, "PS of GRID"),
            (7, Omitted::Structure, "SEID of GRID"),
        ];
        for (at, kind, name) in fields {
            if card.integer_or_zero::<i64>(at, "a whole number after the coordinates")? != 0 {
                self.omissions.add(kind, name)?;
            }
        }
        Ok(())
    }

    fn add_element(&mut self, card: &Card, [dim, corners, most]: [usize; 3]) -> Result<()> {
        const FIRST_NODE: usize = 2;
        // A shell has other data after its nodes.
        if dim == 3 && card.len() > FIRST_NODE + most {
            return Err(card.error(format_args!("a {} has at most {most} nodes", card.name)));
        }
        let label = card.integer::<u32>(0, "the number of an element")?;
        let property = if card.text(1).is_empty() { label } else { card.integer(1, "a property")? };
        let connectivity = &mut self.model.connectivity;
        let start = connectivity.len();
        for at in 0..most {
            let node: u32 = match at < corners {
                true => card.integer(FIRST_NODE + at, "a point")?,
                false => card.integer_or_zero(FIRST_NODE + at, "a point")?,
            };
            connectivity.push(if node == 0 && at >= corners { NO_NODE } else { node.into() })?;
        }
        if connectivity[start + corners..].iter().all(|&node| node == NO_NODE) {
            connectivity.truncate(start + corners);
        }
        let shape = Shape::nastran(dim, connectivity.len() - start);
        let name = Word::from(&card.name).unwrap_or_default();
        let kind = type_index(&mut self.types, ElementType { name, shape, is_continuum: true })?;
        self.has_includes |= card.first.place().name != self.file;
        self.properties.push((property, label.into()))?;
        self.model.elements.push(Element {
            label: label.into(),
            kind,
            start,
            line: card.first.number,
        })
    }

    fn add_set(&mut self, card: &Card, kind: SetKind, start: usize) -> Result<()> {
        let set = self.model.set(kind, &[b"set", card.text(0).as_bytes()])?;
        self.add_list(card, set, start)
    }

    /// Adds the labels from field `start` on, with their ranges by THRU, to a set.
    fn add_list(&mut self, card: &Card, set: usize, start: usize) -> Result<()> {
        let mut fields = (start..card.len()).filter(|&at| !card.text(at).is_empty());
        let mut previous = None;
        while let Some(at) = fields.next() {
            if let Some(first) = previous.filter(|_| card.text(at).eq_ignore_ascii_case("THRU")) {
                let last =
                    card.integer(fields.next().unwrap_or(card.len()), "the end of the range")?;
                self.model.sets[set].listed.pop();
                self.ranges.push((set, first, last))?;
            } else if !card.text(at).eq_ignore_ascii_case("SKIN") {
                let label = card.integer(at, "a number")?;
                self.model.sets[set].add_listed((label, 0))?;
                previous = Some(label);
            }
        }
        Ok(())
    }

    /// The elements of the property 7 become the group 7, and those of the material 3 the group `mat3`.
    fn add_property_sets(&mut self) -> Result<()> {
        self.properties.sort_unstable();
        self.materials.sort_unstable();
        for elements in self.properties.chunk_by(|a, b| a.0 == b.0) {
            let property = elements[0].0;
            let members = elements.iter().map(|&(_, label)| (label, 0));
            let set = self.model.new_set(SetKind::Elements, &[])?;
            self.model.sets[set].number = Some(property.into());
            self.model.sets[set].members.extend(members.clone())?;
            let found = self.materials.binary_search_by_key(&property, |pair| pair.0);
            if let Some(material) =
                found.ok().map(|at| self.materials[at].1).filter(|&number| number > 0)
            {
                let set = self
                    .model
                    .set(SetKind::Elements, &[message(format_args!("mat{material}")).as_bytes()])?;
                self.model.sets[set].members.extend(members)?;
            }
        }
        Ok(())
    }
}

/// The nodes are in the order of their labels.
fn fill_ranges(model: &mut Model, ranges: &[Range]) -> Result<()> {
    let arena = model.nodes.arena();
    let nodes = Buffer::collect(arena, model.nodes.iter().map(|node| node.0))?;
    let elements =
        Buffer::collect(arena, model.elements.iter().map(|element| element.label))?.into_distinct();
    for &(set, first, last) in ranges {
        let set = &mut model.sets[set];
        let labels = if set.kind == SetKind::Nodes { &nodes } else { &elements };
        let later = labels[labels.partition_point(|&label| label < first)..].iter();
        set.members.extend(later.take_while(|&&label| label <= last).map(|&label| (label, 0)))?;
    }
    Ok(())
}
