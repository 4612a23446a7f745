//! One refinement: the bisections that are asked for, and those that keep the mesh conforming.

use super::leaf::{Leaf, middle};
use super::state::{Bisection, Stencil};
use crate::arena::Buffer;
use crate::dense::point::{length, minus};
use crate::fem::ABSENT;
use crate::fem::pair_map::PairMap;
use crate::fem::periodic::runs_forward;
use crate::sparse::check_size;
use crate::{Result, Stage};

/// An edge is not halved below this share of its distance from the origin, which keeps five digits
/// of a cell's shape,
const SHORTEST: f64 = 1e-11;
/// nor after so many bisections for each dimension.
const DEEPEST: usize = 48;
/// One refinement halves a cell's size at most so often, unless its neighbours need more.
const MOST_HALVINGS: usize = 10;

/// Which cells to bisect, and how often. Each bisection takes a gain off a cell's excess, and the
/// halves are bisected again while some is left.
pub(crate) struct Demand<'a> {
    /// For each cell.
    pub(crate) excess: &'a [f32],
    /// The gain of a half, unless it touches a site with less.
    pub(crate) gain: f32,
    /// For each site, or empty.
    pub(crate) site_gains: &'a [f32],
    /// With more cells than this, the refinement is given up.
    pub(crate) most_cells: usize,
}

/// What a refinement knows of a leaf.
#[derive(Clone, Copy)]
struct Task {
    excess: f32,
    bisections_left: u16,
    /// The leaf after it in the order of the mesh.
    next: u32,
}

struct Splitter<'a> {
    mesh: Bisection,
    demand: &'a Demand<'a>,
    tasks: Buffer<Task>,
    /// By the master of a midside node, whether some cell has it as a corner.
    is_cut: Buffer<bool>,
    /// The midside nodes from each new corner, by the other end.
    middles: PairMap<u32>,
    /// Their periodic classes, by the masters around them.
    classes: PairMap<[u32; 3]>,
}

impl Bisection {
    /// None if that would give too many cells.
    pub(crate) fn refined(&self, demand: &Demand) -> Result<Option<Self>> {
        let arena = self.points.arena();
        let bisections_left = (MOST_HALVINGS * (self.corners() - 1)) as u16;
        let tasks =
            (1..).zip(demand.excess).map(|(next, &excess)| Task { excess, bisections_left, next });
        let mut splitter = Splitter {
            mesh: Self {
                roots: self.roots.clone(),
                points: Buffer::from_slice(arena, &self.points)?,
                masters: Buffer::from_slice(arena, &self.masters)?,
                leaves: Buffer::from_slice(arena, &self.leaves)?,
                stencils: Buffer::new(arena),
                numbers: Buffer::new(arena),
            },
            demand,
            tasks: Buffer::collect(arena, tasks)?,
            is_cut: Buffer::filled(arena, self.points.len(), false)?,
            middles: PairMap::new(arena),
            classes: PairMap::new(arena),
        };
        loop {
            let before = splitter.tasks.len();
            self.roots
                .mesh
                .context()
                .report(Stage::Assembly, before as f64 / demand.most_cells as f64)?;
            splitter.sweep()?;
            if splitter.tasks.len() > demand.most_cells {
                return Ok(None);
            }
            if splitter.tasks.len() == before {
                return splitter.finish().map(Some);
            }
        }
    }

    /// Whether a cell is too small to be asked for a bisection.
    pub(crate) fn is_finest(&self, cell: usize) -> bool {
        let leaf = &self.leaves[cell];
        let [from, to] = leaf.edge.map(|end| self.points[leaf.nodes[usize::from(end)] as usize]);
        usize::from(leaf.generation) >= DEEPEST * (self.corners() - 1)
            || length(minus(to, from)) < SHORTEST * length(from)
    }
}

impl Splitter<'_> {
    /// Visits each leaf once, the new ones included.
    fn sweep(&mut self) -> Result<()> {
        let corners = self.mesh.corners();
        let nodes = corners * (corners + 1) / 2;
        let mut cell = 0;
        while cell < self.tasks.len() && self.tasks.len() <= self.demand.most_cells {
            let Task { excess, bisections_left, .. } = self.tasks[cell];
            let middles = &self.mesh.leaves[cell].nodes[corners..nodes];
            let hangs = middles.iter().any(|&node| self.is_cut[self.mesh.master(node) as usize]);
            if hangs || (excess > 0.0 && bisections_left > 0 && !self.mesh.is_finest(cell)) {
                self.bisect(cell)?;
            } else {
                cell += 1;
            }
        }
        Ok(())
    }

    /// One half takes the place of the cell, and the other goes to the end.
    fn bisect(&mut self, cell: usize) -> Result<()> {
        let parent = self.mesh.leaves[cell];
        let task = self.tasks[cell];
        let [a, b] = parent.edge.map(usize::from);
        let cut = self.mesh.master(parent.nodes[middle(self.mesh.corners(), a, b)]);
        self.is_cut[cut as usize] = true;
        let halves = [self.half(&parent, a, b)?, self.half(&parent, b, a)?];
        let [first, second] = halves.each_ref().map(|half| Task {
            excess: if task.excess > 0.0 { task.excess - self.gain(half) } else { 0.0 },
            bisections_left: task.bisections_left.saturating_sub(1),
            next: task.next,
        });
        self.mesh.leaves[cell] = halves[0];
        self.tasks[cell] = Task { next: self.tasks.len() as u32, ..first };
        self.mesh.leaves.push(halves[1])?;
        self.tasks.push(second)
    }

    fn gain(&self, leaf: &Leaf) -> f32 {
        let sites = self.mesh.sites(leaf);
        let gains = sites.iter().filter_map(|&site| self.demand.site_gains.get(site as usize));
        gains.copied().fold(self.demand.gain, f32::min)
    }

    fn half(&mut self, parent: &Leaf, kept: usize, lost: usize) -> Result<Leaf> {
        let corners = self.mesh.corners();
        let node = |a: usize, b: usize| parent.nodes[middle(corners, a, b)];
        let [centre, near, far] = [node(kept, lost), node(kept, kept), node(lost, lost)];
        let mut half = parent.half(corners, kept, lost);
        half.nodes[lost] = centre;
        for other in (0..corners).filter(|&at| at != lost) {
            let stencil = match other == kept {
                true => Stencil::HalfEdge([centre, near, far]),
                false => Stencil::Median([centre, near, far, node(kept, other), node(lost, other)]),
            };
            half.nodes[middle(corners, lost, other)] =
                self.midside_node(centre, node(other, other), stencil)?;
        }
        Ok(half)
    }

    fn midside_node(&mut self, centre: u32, end: u32, stencil: Stencil) -> Result<u32> {
        let new = self.mesh.points.len() as u32;
        let known = self.middles.entry(centre, end)?;
        if *known != ABSENT {
            return Ok(*known);
        }
        *known = new;
        let points = &mut self.mesh.points;
        points.push(core::array::from_fn(|axis| stencil.apply(|node| points[node][axis])))?;
        check_size("the number of nodes", points.len())?;
        self.mesh.stencils.push(stencil)?;
        self.is_cut.push(false)?;
        if !self.mesh.masters.is_empty() {
            let master = self.periodic_class(new, end, stencil)?;
            self.mesh.masters.push(master)?;
        }
        Ok(new)
    }

    /// The master of a new node, which is paired if its whole edge or face is.
    fn periodic_class(&mut self, node: u32, end: u32, stencil: Stencil) -> Result<u32> {
        let master = |node: u32| self.mesh.masters[node as usize];
        let (centre, key) = match stencil {
            Stencil::HalfEdge([centre, near, far]) => {
                let places = [near, far].map(|own| self.mesh.points[own as usize]);
                (centre, [runs_forward([near, far].map(master), places).into(), 0, 0])
            }
            Stencil::Median([centre, _, _, left, right]) => {
                let [left, right] = [left, right].map(master);
                (centre, [master(end), left.min(right), left.max(right)])
            }
        };
        let is_inside = self.mesh.corners() == 3 && matches!(stencil, Stencil::Median(_));
        if is_inside || master(centre) == ABSENT || key.contains(&ABSENT) {
            return Ok(ABSENT);
        }
        let class = self.classes.entry(master(centre), key)?;
        *class = node.min(*class);
        Ok(*class)
    }

    /// Puts the halves of each cell side by side.
    fn finish(self) -> Result<Bisection> {
        let Self { mut mesh, tasks, .. } = self;
        let order = core::iter::successors(Some(0), |&at: &usize| Some(tasks[at].next as usize));
        let mut leaves = Buffer::with_capacity(tasks.arena(), tasks.len())?;
        leaves.extend(order.take(tasks.len()).map(|at| mesh.leaves[at]))?;
        mesh.leaves = leaves;
        mesh.number_nodes()?;
        Ok(mesh)
    }
}
