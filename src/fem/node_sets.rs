//! Which midside nodes a set of corners stands for.
//!
//! A set holds the faces whose corners it has, and then the edges that go on with its lines. It does
//! not hold an edge that cuts one of its corners, be it across a face or through the body.

use super::facets::{FacetNodes, for_each_outer_facet, nodes_on};
use super::incidence::Incidence;
use super::parts::{Guess, Parts};
use super::reference::Reference;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::point::{Point, cross, dot, length, minus};

/// The cosine of 30°. Faces that turn by more meet in a crease.
const SMOOTH: f64 = 0.866;

/// The outer faces of a mesh of second order, or the cells of a surface.
pub(super) struct Skin<'a> {
    mesh: &'a Parts,
    incidence: &'a Incidence,
    /// The nodes before this one were there before the order was raised.
    first_new: usize,
    faces: Buffer<FacetNodes>,
    is_outer: Buffer<bool>,
    is_on_crease: Buffer<bool>,
}

/// An edge, from one of its ends.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Edge {
    from: u32,
    to: u32,
    middle: u32,
}

fn corners(face: &[u32]) -> &[u32] {
    &face[..Reference::of(2, face.len()).corners()]
}

fn edges(face: &[u32]) -> impl Iterator<Item = Edge> {
    let count = corners(face).len();
    let edge =
        move |at| Edge { from: face[at], to: face[(at + 1) % count], middle: face[count + at] };
    (0..count).map(edge)
}

impl<'a> Skin<'a> {
    pub(super) fn new(mesh: &'a Parts, incidence: &'a Incidence, first_new: usize) -> Result<Self> {
        let arena = mesh.arena();
        let mut faces = Buffer::<FacetNodes>::new(arena);
        match mesh.cells.dim {
            2 => faces.extend(mesh.cells.iter().map(|cell| cell.iter().copied().collect()))?,
            _ => for_each_outer_facet(mesh, |side| faces.push(side.nodes(&mesh.cells)))?,
        }
        let mut is_outer = Buffer::filled(arena, mesh.points.len(), false)?;
        let mut sides = Buffer::new(arena);
        for (index, face) in faces.iter().enumerate() {
            face.iter().for_each(|&node| is_outer[node as usize] = true);
            sides.extend(edges(face).map(|edge| (edge, index)))?;
        }
        sides.sort_unstable_by_key(|(edge, _)| edge.middle);
        let mut is_on_crease = Buffer::filled(arena, mesh.points.len(), false)?;
        for sides in sides.chunk_by(|a, b| a.0.middle == b.0.middle) {
            let Edge { from, to, middle } = sides[0].0;
            let [start, end] = [from, to].map(|node| mesh.points[node as usize]);
            let normal = |face: usize| -> Point {
                let arm = minus(mesh.centre_of(corners(&faces[face])), start);
                let normal = cross(minus(end, start), arm);
                normal.map(|x| x / length(normal))
            };
            if !matches!(sides, [a, b] if dot(normal(a.1), normal(b.1)) < -SMOOTH) {
                [from, to, middle].iter().for_each(|&node| is_on_crease[node as usize] = true);
            }
        }
        Ok(Self { mesh, incidence, first_new, faces, is_outer, is_on_crease })
    }

    /// The new nodes that a set gains, and a place where its corners did not tell.
    pub(super) fn nodes_within(&self, set: &[u32]) -> Result<(Buffer<u32>, Option<Guess>)> {
        let arena = self.mesh.arena();
        let mut marks = Buffer::filled(arena, self.mesh.points.len(), Mark::Outside)?;
        set.iter().for_each(|&node| marks[node as usize] = Mark::Member);
        let mut choice = Choice {
            skin: self,
            set,
            marks,
            edges: Buffer::new(arena),
            gained: Buffer::new(arena),
            guess: None,
        };
        choice.hold_outer_faces()?;
        choice.hold_inside()?;
        choice.hold_lines()?;
        Ok((choice.gained, choice.guess))
    }

    fn cells_around(&self, node: u32) -> impl Iterator<Item = (u32, &'a [u32])> + use<'a> {
        let cells = &self.mesh.cells;
        self.incidence.around(node as usize).iter().map(|&cell| (cell, cells.get(cell as usize)))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Outside,
    Member,
    /// A member that is a corner of a held outer face.
    OnFace,
    /// A node between members, in a face or a cell that is held.
    Held,
    /// One that waits for [`Choice::hold_lines`].
    Open,
    Refused,
}

struct Choice<'a> {
    skin: &'a Skin<'a>,
    set: &'a [u32],
    marks: Buffer<Mark>,
    /// Those between members, from both ends and in order.
    edges: Buffer<Edge>,
    gained: Buffer<u32>,
    guess: Option<Guess>,
}

impl Choice<'_> {
    fn mark(&self, node: u32) -> Mark {
        self.marks[node as usize]
    }

    fn has(&self, node: &u32) -> bool {
        matches!(self.mark(*node), Mark::Member | Mark::OnFace)
    }

    fn hold(&mut self, nodes: &[u32]) -> Result<()> {
        for &node in nodes {
            if !self.has(&node) && self.mark(node) != Mark::Held {
                self.marks[node as usize] = Mark::Held;
                self.gained.extend((node as usize >= self.skin.first_new).then_some(node))?;
            }
        }
        Ok(())
    }

    fn doubt(&mut self, node: u32, is_held: bool) {
        if node as usize >= self.skin.first_new {
            self.guess.get_or_insert(Guess { node, is_held });
        }
    }

    /// A triangle that is alone on its surface, while the set goes on from it, only fills a corner.
    fn hold_outer_faces(&mut self) -> Result<()> {
        let skin = self.skin;
        let covered = skin.faces.iter().filter(|face| corners(face).iter().all(|at| self.has(at)));
        let covered = Buffer::collect(skin.mesh.arena(), covered)?;
        let middles = covered.iter().flat_map(|face| edges(face)).map(|edge| edge.middle);
        let mut middles = Buffer::collect(skin.mesh.arena(), middles)?;
        middles.sort_unstable();
        let is_shared = |middle: u32| {
            middles.get(middles.partition_point(|&own| own < middle) + 1) == Some(&middle)
        };
        let is_on_crease = |node: &u32| skin.is_on_crease[*node as usize];
        for face in covered.iter() {
            let smooth = || edges(face).map(|edge| edge.middle).filter(|own| !is_on_crease(own));
            let border = smooth().find(|&middle| !is_shared(middle));
            let goes_on = |&&corner: &&u32| {
                let around = skin.cells_around(corner);
                let mut near = around.flat_map(|(_, cell)| skin.mesh.cells.corners(cell));
                near.any(|node| self.has(node) && !face.contains(node))
            };
            let is_alone = border.is_some() && !smooth().any(is_shared);
            let own = corners(face);
            if is_alone && own.len() == 3 && own.iter().filter(goes_on).count() > 1 {
                continue;
            }
            // The set may also mean the creases around a narrow face.
            if let Some(middle) = border.filter(|_| own.iter().all(is_on_crease)) {
                self.doubt(middle, true);
            }
            own.iter().for_each(|&node| self.marks[node as usize] = Mark::OnFace);
            self.hold(face)?;
        }
        Ok(())
    }

    /// Holds the cells and quadrilaterals within the body, and lists the edges.
    fn hold_inside(&mut self) -> Result<()> {
        let skin = self.skin;
        let cells = &skin.mesh.cells;
        let around = self.set.iter().flat_map(|&node| skin.incidence.around(node as usize));
        let mut is_near = Buffer::filled(skin.mesh.arena(), cells.len(), false)?;
        let near = around.filter(|&&cell| !core::mem::replace(&mut is_near[cell as usize], true));
        for &index in near {
            let cell = cells.get(index as usize);
            let reference = cells.reference(cell);
            if self.covers(cell) && self.enters(cell) {
                self.hold(cell)?;
            }
            for facet in reference.shape.facets.iter().filter(|facet| facet.len() == 4) {
                let face = [0, 1, 2, 3].map(|at| cell[facet[at]]);
                if face.iter().all(|node| self.has(node))
                    && face.iter().any(|&node| self.mark(node) != Mark::OnFace)
                {
                    self.hold(&nodes_on(cells, index, 2, &face))?;
                }
            }
            for (at, &middle) in cell.iter().enumerate().skip(reference.corners()) {
                let parents = || reference.parents(at).iter().map(|&corner| cell[corner]);
                if !parents().all(|node| self.has(&node)) {
                    continue;
                }
                if self.mark(middle) == Mark::Outside {
                    let joins_faces = parents().all(|node| self.mark(node) == Mark::OnFace);
                    match joins_faces && !skin.is_outer[middle as usize] {
                        true => self.choose_between_faces(middle)?,
                        false => self.marks[middle as usize] = Mark::Open,
                    }
                }
                let is_first = skin.incidence.around(middle as usize)[0] == index;
                if let &[a, b] = reference.parents(at)
                    && is_first
                    && self.mark(middle) != Mark::Refused
                {
                    let [a, b] = [cell[a], cell[b]];
                    self.edges.extend([(a, b), (b, a)].map(|(from, to)| Edge {
                        from,
                        to,
                        middle,
                    }))?;
                }
            }
        }
        Ok(())
    }

    fn covers(&self, cell: &[u32]) -> bool {
        self.skin.mesh.cells.corners(cell).iter().all(|node| self.has(node))
    }

    /// Whether the set has a corner of the cell that is inside the body.
    fn enters(&self, cell: &[u32]) -> bool {
        let mut corners = self.skin.mesh.cells.corners(cell).iter();
        corners.any(|node| self.has(node) && !self.skin.is_outer[*node as usize])
    }

    /// An inner node between outer faces is held only where the set itself goes through the body.
    fn choose_between_faces(&mut self, node: u32) -> Result<()> {
        let skin = self.skin;
        if !skin.cells_around(node).any(|(_, cell)| self.enters(cell)) {
            if !skin.cells_around(node).all(|(_, cell)| self.covers(cell)) {
                self.marks[node as usize] = Mark::Refused;
                return Ok(());
            }
            if self.set.len() < skin.first_new {
                self.doubt(node, true);
            }
        }
        self.hold(&[node])
    }

    fn edges_from(&self, node: u32) -> &[Edge] {
        let later = &self.edges[self.edges.partition_point(|edge| edge.from < node)..];
        &later[..later.partition_point(|edge| edge.from == node)]
    }

    /// The pairs of edges that form a triangle with one.
    fn detours(&self, edge: Edge) -> impl Iterator<Item = [Edge; 2]> {
        self.edges_from(edge.from).iter().filter_map(move |&first| {
            let second = self.edges_from(edge.to).iter().find(|second| second.to == first.to)?;
            Some([first, *second])
        })
    }

    /// Whether an edge belongs to a surface of triangles that goes through the body.
    fn is_in_sheet(&self, edge: Edge) -> bool {
        let is_within = |edge: Edge| {
            !self.skin.is_outer[edge.middle as usize] && self.detours(edge).count() > 1
        };
        is_within(edge) || self.detours(edge).flatten().any(is_within)
    }

    /// Of the three edges of a triangle, those of faces and on creases go first, and then short ones.
    fn cuts_corner(&self, edge: Edge) -> bool {
        let cost = |edge: Edge| {
            let [from, to] = [edge.from, edge.to].map(|node| self.skin.mesh.points[node as usize]);
            let is_open = self.mark(edge.middle) == Mark::Open;
            (is_open, !self.skin.is_on_crease[edge.middle as usize], length(minus(to, from)))
        };
        self.detours(edge).any(|legs| legs.iter().all(|&leg| cost(leg) <= cost(edge)))
    }

    /// Whether it joins two lines or faces that each go on without it.
    fn is_bridge(&self, edge: Edge) -> bool {
        let is_kept = |own: &&Edge| self.mark(own.middle) != Mark::Open || !self.cuts_corner(**own);
        let branches = |&end: &u32| self.edges_from(end).iter().filter(is_kept).count() > 2;
        [edge.from, edge.to].iter().all(branches)
    }

    fn hold_lines(&mut self) -> Result<()> {
        if !self.edges.iter().any(|edge| self.mark(edge.middle) == Mark::Open) {
            return Ok(());
        }
        self.edges.sort_unstable();
        let is_open = |edge: &&Edge| edge.from < edge.to && self.mark(edge.middle) == Mark::Open;
        let verdicts = self.edges.iter().filter(is_open).map(|&edge| {
            let is_held = self.skin.is_on_crease[edge.middle as usize]
                || self.is_in_sheet(edge)
                || !(self.cuts_corner(edge) || self.is_bridge(edge));
            (edge.middle, is_held)
        });
        let verdicts = Buffer::collect(self.skin.mesh.arena(), verdicts)?;
        for &(middle, is_held) in verdicts.iter() {
            match is_held {
                true => self.hold(&[middle])?,
                false => self.doubt(middle, false),
            }
        }
        Ok(())
    }
}
