//! Grid points, and the coordinate systems in which they are given.

use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::point::Point;
use crate::io::bulk::Card;
use crate::io::deck::frame::{Coordinates, Frame};
use crate::io::text::FilePosition;

/// Systems that refer to each other in a circle reach this depth, and no honest model does.
const DEEPEST_REFERENCE: usize = 64;

#[derive(Clone, Copy)]
struct Grid {
    label: u64,
    /// None for a blank field, which GRDSET may fill.
    system: Option<u32>,
    point: Point,
}

/// The origin, a point on the z axis, and one in the plane of x and z.
#[derive(Clone, Copy)]
enum Definition {
    Points { reference: u32, points: [Point; 3] },
    Grids([u64; 3]),
}

#[derive(Clone, Copy)]
struct System {
    number: u32,
    coordinates: Coordinates,
    definition: Definition,
    /// Once it has been needed.
    frame: Option<Frame>,
}

pub(super) struct Grids {
    grids: Buffer<Grid>,
    systems: Buffer<System>,
    pub(super) default_system: u32,
}

/// Blank coordinates are zero.
fn point(card: &Card, start: usize) -> Result<Point> {
    let mut point = [0.0; 3];
    for (x, at) in point.iter_mut().zip(start..).filter(|&(_, at)| !card.text(at).is_empty()) {
        *x = card.real(at, "a coordinate")?;
    }
    Ok(point)
}

impl Grids {
    pub(super) fn new(arena: &Arena) -> Self {
        Self { grids: Buffer::new(arena), systems: Buffer::new(arena), default_system: 0 }
    }

    pub(super) fn add_grid(&mut self, card: &Card) -> Result<()> {
        let label = card.integer::<u32>(0, "the number of a point")?.into();
        let system = (!card.text(1).is_empty()).then(|| card.integer(1, "a coordinate system"));
        self.grids.push(Grid { label, system: system.transpose()?, point: point(card, 2)? })
    }

    /// From CORD1R, CORD2C and their like.
    pub(super) fn add_system(&mut self, card: &Card) -> Result<()> {
        let coordinates = match card.name.as_bytes().last() {
            Some(b'C') => Coordinates::Cylindrical,
            Some(b'S') => Coordinates::Polar,
            _ => Coordinates::Rectangular,
        };
        let mut add = |at: usize, definition| {
            let number = card.integer(at, "the number of a system")?;
            self.systems.push(System { number, coordinates, definition, frame: None })
        };
        if card.name.starts_with("CORD2") {
            let reference = card.integer_or_zero(1, "a coordinate system")?;
            let points = [point(card, 2)?, point(card, 5)?, point(card, 8)?];
            return add(0, Definition::Points { reference, points });
        }
        for at in (0..card.len()).step_by(4) {
            let grid = |place: usize| card.integer(at + place, "a point");
            add(at, Definition::Grids([grid(1)?, grid(2)?, grid(3)?]))?;
        }
        Ok(())
    }

    /// All points, in the basic system.
    pub(super) fn into_nodes(mut self, end: FilePosition) -> Result<Buffer<(u64, Point)>> {
        self.grids.sort_unstable_by_key(|grid| grid.label);
        self.systems.sort_unstable_by_key(|system| system.number);
        let mut nodes = Buffer::with_capacity(self.grids.arena(), self.grids.len())?;
        for at in 0..self.grids.len() {
            let grid = self.grids[at];
            let point = self.place_grid(grid, 0).map_err(|(system, cause)| {
                let place = FilePosition { unit: "GRID", number: grid.label as usize, ..end };
                place.error(format_args!("the coordinate system {system} {cause}"))
            })?;
            nodes.push((grid.label, point))?;
        }
        Ok(nodes)
    }

    fn place_grid(&mut self, grid: Grid, depth: usize) -> Placed {
        self.place(grid.system.unwrap_or(self.default_system), grid.point, depth)
    }

    fn place(&mut self, number: u32, point: Point, depth: usize) -> Placed {
        if number == 0 {
            return Ok(point);
        }
        let found = self.systems.binary_search_by_key(&number, |system| system.number);
        let at =
            found.map_err(|_| (number, "has no card CORD1R, CORD2R, or the like with C or S"))?;
        let System { coordinates, definition, frame, .. } = self.systems[at];
        if let Some(frame) = frame {
            return Ok(frame.place(coordinates.rectangular(point)));
        }
        if depth == DEEPEST_REFERENCE {
            return Err((number, "depends on itself"));
        }
        let mut basic = [[0.0; 3]; 3];
        for (which, basic) in basic.iter_mut().enumerate() {
            *basic = match definition {
                Definition::Points { reference, points } => {
                    self.place(reference, points[which], depth + 1)?
                }
                Definition::Grids(labels) => {
                    let found = self.grids.binary_search_by_key(&labels[which], |grid| grid.label);
                    let grid = self.grids
                        [found.map_err(|_| (number, "names a point that does not exist"))?];
                    self.place_grid(grid, depth + 1)?
                }
            };
        }
        let frame = Frame::through(basic, 2).ok_or((number, "has its three points on a line"))?;
        self.systems[at].frame = Some(frame);
        Ok(frame.place(coordinates.rectangular(point)))
    }
}

/// A point in the basic system, or the number of a system and what is wrong with it.
type Placed = core::result::Result<Point, (u32, &'static str)>;
