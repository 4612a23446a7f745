//! The stiffness and the load of the enriched space, cell by cell.

use super::basis::{Hierarchy, MAX_FUNCTIONS, Rule};
use super::direct::Direct;
use super::jumps::{Jumps, Rough};
use super::kernel::{CellStiffness, Local, Row};
use super::numbering::{Numbering, midside_nodes};
use crate::arena::{Buffer, Shared};
use crate::dense::point::{Point, combine, length};
use crate::fem::axes::Axes;
use crate::fem::coefficient::Coefficient;
use crate::fem::element::STRAIGHT;
use crate::fem::mapped::Mapped;
use crate::fem::solid::{Lame, Solid};
use crate::fem::{MAX_NODES, Mesh};
use crate::{Result, Stage};
use core::cell::{self, OnceCell};

/// Conjugate gradients find the correction in cells up to so many times as long as thick, in a solid
const SLENDER_SOLID: f64 = 4.0;
/// and in a scalar problem, where nothing bends.
const SLENDER_SCALAR: f64 = 8.0;
/// Above this λ/μ, a solid's resistance to a change of volume slows them too.
const INCOMPRESSIBLE: f64 = 4.0;

/// What makes a flux of a gradient.
#[derive(Clone, Copy)]
pub(crate) enum Law<'a> {
    Diffusion(Coefficient<'a>),
    Elasticity(&'a Solid),
}

pub(crate) struct Enriched<'a> {
    /// Of order 2, whatever that of the solution.
    pub(super) mesh: &'a Mesh,
    pub(super) components: usize,
    pub(super) numbering: Numbering,
    law: Law<'a>,
    /// By the number of a cell's nodes.
    hierarchies: Buffer<Option<Shared<Hierarchy>>>,
    /// These five go cell after cell.
    pub(super) is_affine: Buffer<bool>,
    /// About how many times too low conjugate gradients may leave the energy.
    pub(super) stalling: Buffer<f64>,
    duals: Buffer<[Point; 3]>,
    stiffness_weights: Buffer<f64>,
    load_weights: Buffer<f64>,
    /// Of the stiffness, for each component of each slot.
    pub(super) diagonal: Buffer<f64>,
    /// Made when conjugate gradients first stall, and None if that fails.
    pub(super) direct: OnceCell<Option<Direct>>,
    pub(super) rough: Buffer<Rough>,
    pub(super) jumps: cell::Cell<Jumps>,
}

/// One cell with all that belongs to it.
pub(super) struct Cell<'a> {
    pub(super) nodes: &'a [u32],
    pub(super) hierarchy: &'a Hierarchy,
    pub(super) slots: &'a [u32],
    flips: u64,
    pub(super) stiffness: CellStiffness<'a>,
    /// At the points of the fine rule, with the density or the source in them.
    pub(super) load_weights: &'a [f64],
}

impl Cell<'_> {
    #[inline]
    pub(super) fn sign(&self, function: usize) -> f64 {
        f64::from_bits(1.0_f64.to_bits() | (self.flips >> function) << 63)
    }
}

impl<'a> Enriched<'a> {
    /// For a solution of `order` on the cells of `mesh`, which has order 2. `free` tells which
    /// components of each of its nodes are not held. `load` is the density, or the source.
    pub(crate) fn new(
        mesh: &'a Mesh,
        order: usize,
        free: impl Iterator<Item = [bool; 3]>,
        law: Law<'a>,
        load: Coefficient,
    ) -> Result<Self> {
        let arena = mesh.context().arena();
        let mut hierarchies = Buffer::collect(arena, (0..=MAX_NODES).map(|_| None))?;
        for reference in mesh.parts().cells.references() {
            hierarchies[reference.nodes] =
                Some(Shared::new(arena, Hierarchy::new(arena, reference, order)?)?);
        }
        let free = Buffer::collect(arena, free.map(Axes::new))?;
        let numbering = Numbering::new(mesh, &free, |cell| hierarchy_of(&hierarchies, cell))?;
        let mut enriched = Self {
            mesh,
            components: if let Law::Elasticity(_) = law { mesh.dim() } else { 1 },
            numbering,
            law,
            hierarchies,
            is_affine: Buffer::with_capacity(arena, mesh.cell_count())?,
            duals: Buffer::with_capacity(arena, mesh.cell_count())?,
            stiffness_weights: Buffer::new(arena),
            load_weights: Buffer::new(arena),
            diagonal: Buffer::new(arena),
            stalling: Buffer::with_capacity(arena, mesh.cell_count())?,
            direct: OnceCell::new(),
            rough: Buffer::new(arena),
            jumps: cell::Cell::default(),
        };
        enriched.sample(load)?;
        enriched.diagonal = enriched.sum_diagonal()?;
        enriched.rough = enriched.find_rough_cells(load)?;
        Ok(enriched)
    }

    /// Whether a correction so far may be much too small.
    pub(crate) fn has_stalled(&self) -> bool {
        matches!(self.direct.get(), Some(None))
    }

    /// As the corrections so far have shown them.
    pub(crate) fn jumps(&self) -> Jumps {
        self.jumps.get()
    }

    pub(super) fn coefficient(&self) -> Coefficient<'a> {
        if let Law::Diffusion(a) = self.law { a } else { Coefficient::One }
    }

    pub(super) fn mapped(&self, cell: &Cell) -> Mapped {
        let parts = self.mesh.parts();
        Mapped::new(&parts.points, parts.cells.dim, &cell.nodes[..cell.hierarchy.own.nodes])
    }

    /// Zero for what is held.
    pub(super) fn inverse_diagonal(&self) -> Result<Buffer<f64>> {
        let free = self.numbering.free.iter();
        let inverses = free
            .flat_map(|axes| (0..self.components).map(|axis| axes.has(axis)))
            .zip(self.diagonal.iter())
            .map(|(is_free, &entry)| if is_free && entry > 0.0 { 1.0 / entry } else { 0.0 });
        Buffer::collect(self.diagonal.arena(), inverses)
    }

    /// `duals` are the gradients of the cell's reference coordinates, one over its heights.
    fn stalling_of(&self, cell: usize, size: f64, duals: [Point; 3]) -> f64 {
        let last = length(combine(&[1.0; 3], &duals));
        let aspect = size * duals.into_iter().map(length).fold(last, f64::max);
        let slender = match self.law {
            Law::Diffusion(_) => SLENDER_SCALAR,
            Law::Elasticity(solid) => {
                let Lame { lambda, mu } = solid.moduli[cell];
                SLENDER_SOLID / libm::sqrt((lambda / mu / INCOMPRESSIBLE).max(1.0))
            }
        };
        (aspect * aspect / (slender * slender)).max(1.0)
    }

    /// The number of unknowns, the held ones included.
    pub(super) fn len(&self) -> usize {
        self.numbering.free.len() * self.components
    }

    fn stiffness_rule<'h>(law: Law, hierarchy: &'h Hierarchy) -> &'h Rule {
        match law {
            Law::Diffusion(Coefficient::Function(_)) => &hierarchy.fine,
            _ => &hierarchy.least,
        }
    }

    /// Takes the geometry and the coefficients at the quadrature points.
    fn sample(&mut self, load: Coefficient) -> Result<()> {
        let parts = self.mesh.parts();
        let all = || parts.cells.iter().map(|cell| hierarchy_of(&self.hierarchies, cell));
        let points = all().map(|own| Self::stiffness_rule(self.law, own).weights.len());
        self.stiffness_weights.reserve(points.sum())?;
        self.load_weights.reserve(all().map(|own| own.fine.weights.len()).sum())?;
        let coefficient = self.coefficient();
        let mut meter = self.mesh.context().meter(Stage::Assembly, parts.cells.len() as f64);
        for (index, (cell, hierarchy)) in parts.cells.iter().zip(all()).enumerate() {
            let mapped = Mapped::new(&parts.points, parts.cells.dim, &cell[..hierarchy.own.nodes]);
            let is_affine = hierarchy.own.is_simplex() && mapped.bulge() < STRAIGHT * mapped.size();
            let first = mapped.jacobian(hierarchy.fine.slopes(0));
            let constant = is_affine.then(|| first.measure());
            self.is_affine.push(is_affine)?;
            let stalling = self.stalling_of(index, mapped.size(), first.duals());
            self.stalling.push(stalling)?;
            self.duals.extend(is_affine.then(|| first.duals()))?;
            let weight = |rule: &Rule, point: usize, factor: Coefficient| {
                let measure =
                    constant.unwrap_or_else(|| mapped.jacobian(rule.slopes(point)).measure());
                let value = factor.at(index, || mapped.point(rule.values(point)))?;
                Result::Ok(rule.weights[point] * measure * value)
            };
            let rule = Self::stiffness_rule(self.law, hierarchy);
            for point in 0..rule.weights.len() {
                self.stiffness_weights.push(weight(rule, point, coefficient)?)?;
                if !is_affine {
                    self.duals.push(mapped.jacobian(rule.slopes(point)).duals())?;
                }
            }
            for point in 0..hierarchy.fine.weights.len() {
                self.load_weights.push(weight(&hierarchy.fine, point, load)?)?;
            }
            meter.advance(1.0)?;
        }
        Ok(())
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        fn take<'s, T>(rest: &mut &'s [T], len: usize) -> &'s [T] {
            rest.split_off(..len).unwrap_or_default()
        }
        let mut slots = &self.numbering.slots[..];
        let mut duals = &self.duals[..];
        let mut stiffness_weights = &self.stiffness_weights[..];
        let mut load_weights = &self.load_weights[..];
        self.mesh.parts().cells.iter().enumerate().map(move |(index, nodes)| {
            let hierarchy = hierarchy_of(&self.hierarchies, nodes);
            let rule = Self::stiffness_rule(self.law, hierarchy);
            let points = rule.weights.len();
            let stiffness = CellStiffness {
                rule,
                weights: take(&mut stiffness_weights, points),
                duals: take(&mut duals, if self.is_affine[index] { 1 } else { points }),
                moduli: if let Law::Elasticity(solid) = self.law {
                    Some(solid.moduli[index])
                } else {
                    None
                },
            };
            Cell {
                nodes,
                hierarchy,
                slots: take(&mut slots, hierarchy.len()),
                flips: self.numbering.flips[index],
                stiffness,
                load_weights: take(&mut load_weights, hierarchy.fine.weights.len()),
            }
        })
    }

    fn sum_diagonal(&self) -> Result<Buffer<f64>> {
        let mut diagonal = Buffer::zeros(self.mesh.context().arena(), self.len())?;
        for Cell { slots, stiffness, .. } in self.cells() {
            let squares = &mut [[0.0; 3]; MAX_FUNCTIONS][..slots.len()];
            for (point, weight) in stiffness.weights.iter().enumerate() {
                let duals = stiffness.duals_at(point);
                for (sums, slope) in squares.iter_mut().zip(stiffness.rule.slopes(point)) {
                    let gradient = combine(slope, duals);
                    (0..3).for_each(|axis| sums[axis] += weight * gradient[axis] * gradient[axis]);
                }
            }
            for (&slot, squares) in slots.iter().zip(squares) {
                let whole: f64 = squares.iter().sum();
                let sums = &mut diagonal[slot as usize * self.components..][..self.components];
                for (sum, along) in sums.iter_mut().zip(*squares) {
                    let elastic = |Lame { lambda, mu }| mu * whole + (lambda + mu) * along;
                    *sum += stiffness.moduli.map_or(whole, elastic);
                }
            }
        }
        Ok(diagonal)
    }

    #[inline]
    pub(super) fn gather<const L: usize>(&self, cell: &Cell, x: &[Row<L>], local: &mut Local<L>) {
        for (component, local) in local[..self.components].iter_mut().enumerate() {
            for (function, (to, &slot)) in local.iter_mut().zip(cell.slots).enumerate() {
                *to = x[slot as usize * self.components + component].scaled(cell.sign(function));
            }
        }
    }

    /// Adds the functions from `first` on to `y`, and leaves `local` zero.
    #[inline]
    pub(super) fn scatter<const L: usize>(
        &self,
        cell: &Cell,
        first: usize,
        local: &mut Local<L>,
        y: &mut [Row<L>],
    ) {
        for (component, local) in local[..self.components].iter_mut().enumerate() {
            local[..first].fill(Row::ZERO);
            for (function, (from, &slot)) in
                local.iter_mut().zip(cell.slots).enumerate().skip(first)
            {
                let sum = &mut y[slot as usize * self.components + component];
                sum.add_scaled(cell.sign(function), core::mem::take(from));
            }
        }
    }

    /// `y += A·x` on one cell. Returns `xᵀA·x`.
    #[inline]
    pub(super) fn apply_on<const L: usize>(
        &self,
        cell: &Cell,
        x: &Local<L>,
        y: &mut Local<L>,
    ) -> Row<L> {
        match (cell.hierarchy.own.shape.dim, self.components) {
            (2, 1) => cell.stiffness.apply::<2, 1, L>(x, y),
            (2, _) => cell.stiffness.apply::<2, 2, L>(x, y),
            (_, 1) => cell.stiffness.apply::<3, 1, L>(x, y),
            _ => cell.stiffness.apply::<3, 3, L>(x, y),
        }
    }

    /// `y = A·x`. Shows the energy of x in each cell to `visit`.
    pub(super) fn multiply<const L: usize>(
        &self,
        x: &[Row<L>],
        y: &mut [Row<L>],
        visit: &mut dyn FnMut(usize, Row<L>),
    ) {
        let [mut from, mut to] = [[[Row::ZERO; MAX_FUNCTIONS]; 3]; 2];
        y.fill(Row::ZERO);
        for (index, cell) in self.cells().enumerate() {
            self.gather(&cell, x, &mut from);
            visit(index, self.apply_on(&cell, &from, &mut to));
            self.scatter(&cell, 0, &mut to, y);
        }
    }

    /// For each cell the least Rayleigh quotient of its surplus functions. Modes far below that
    /// are smooth on the scale of the cell. The load must be the density.
    pub(crate) fn cutoffs(&self) -> Result<Buffer<f64>> {
        let arena = self.mesh.context().arena();
        let mut masses = Buffer::<f64>::zeros(arena, self.numbering.free.len())?;
        for cell in self.cells() {
            for function in cell.hierarchy.own.nodes..cell.slots.len() {
                let value = |point: usize| cell.hierarchy.fine.values(point)[function];
                let terms = cell.load_weights.iter().enumerate();
                let terms = terms.map(|(point, weight)| weight * value(point) * value(point));
                masses[cell.slots[function] as usize] += terms.sum::<f64>();
            }
        }
        let quotients = |&slot: &u32| {
            let slot = slot as usize;
            let stiffness = &self.diagonal[slot * self.components..][..self.components];
            let mass = masses[slot].max(0.0);
            self.numbering.free[slot].iter().map(move |axis| stiffness[axis] / mass)
        };
        let cutoff = |cell: Cell| {
            let surplus = &cell.slots[cell.hierarchy.own.nodes..];
            surplus
                .iter()
                .flat_map(quotients)
                .filter(|&own| own > 0.0)
                .fold(f64::INFINITY, f64::min)
        };
        Buffer::collect(arena, self.cells().map(cutoff))
    }

    /// A node that is held in some direction in which no facet around it is.
    pub(crate) fn lone_support(&self) -> Result<Option<Point>> {
        let parts = self.mesh.parts();
        let Numbering { free, of_node, .. } = &self.numbering;
        let slot = |node: u32| of_node[self.mesh.master()(node) as usize] as usize;
        let held = |node: u32| !free[slot(node)].0 & Axes::first(self.components).0;
        let mut on_facet = Buffer::<u8>::zeros(parts.arena(), free.len())?;
        let near = || {
            parts
                .cells
                .iter()
                .filter(|cell| parts.cells.corners(cell).iter().any(|&node| held(node) != 0))
        };
        for cell in near() {
            let reference = parts.cells.reference(cell);
            for (facet, corners) in reference.shape.facets.iter().enumerate() {
                let axes = midside_nodes(reference, cell, facet)
                    .iter()
                    .fold(!0, |all, &node| all & held(node));
                corners.iter().for_each(|&at| on_facet[slot(cell[at])] |= axes);
            }
        }
        let mut corners = near().flat_map(|cell| parts.cells.corners(cell));
        let lone = corners.find(|&&node| held(node) & !on_facet[slot(node)] != 0);
        Ok(lone.map(|&node| parts.points[node as usize]))
    }
}

#[inline]
fn hierarchy_of<'h>(hierarchies: &'h [Option<Shared<Hierarchy>>], cell: &[u32]) -> &'h Hierarchy {
    hierarchies[cell.len()].as_ref().expect("each cell of the mesh has its functions")
}
