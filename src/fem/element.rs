//! Integrals over one cell of any shape.

use super::mapped::Mapped;
use super::parts::Parts;
use super::quadrature::{self, Degree, SimplexRule};
use super::reference::{Hats, MAX_NODES, Reference};
use super::simplex::Simplex;
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::point::{Point, dot};
use core::ops::Range;

/// A cell's matrix, of which only as many rows and columns count as it has nodes.
pub(super) type Local = [Hats; MAX_NODES];

/// A weight under an integral. `None` stands for one.
pub(super) type Weight<'a, 'b> = Option<&'a mut (dyn FnMut(Point) -> Result<f64> + 'b)>;

/// A simplex counts as straight if it bulges by less than this share of its size. That covers the
/// rounding of a file, and changes a stiffness by no more than as much.
pub(super) const STRAIGHT: f64 = 1e-11;

/// The elements of a mesh, with their shape functions at the points of their quadrature rules.
/// Simplices of first order have closed forms, and need no table.
pub(super) struct Elements<'a> {
    points: &'a [Point],
    /// Of the cells.
    dim: usize,
    simplex_rule: SimplexRule,
    /// By the number of a cell's nodes.
    tables: [Option<Table>; MAX_NODES + 1],
}

/// The points of all rules of one reference cell.
struct Table {
    weights: Buffer<f64>,
    /// For each point, those of all nodes.
    hats: Buffer<f64>,
    slopes: Buffer<Point>,
    /// The points of each [`Degree`].
    rules: [Range<usize>; 3],
}

struct Sample<'a> {
    weight: f64,
    hats: &'a [f64],
    slopes: &'a [Point],
}

impl Table {
    fn new(arena: &Arena, reference: Reference) -> Result<Self> {
        let rules =
            [Degree::Centre, Degree::Two, Degree::Five].map(|own| quadrature::on(reference, own));
        let points = rules.iter().map(|rule| rule.len()).sum();
        let mut table = Self {
            weights: Buffer::with_capacity(arena, points)?,
            hats: Buffer::with_capacity(arena, points * reference.nodes)?,
            slopes: Buffer::with_capacity(arena, points * reference.nodes)?,
            rules: Default::default(),
        };
        for (range, rule) in table.rules.iter_mut().zip(rules) {
            *range = table.weights.len()..table.weights.len() + rule.len();
            for (place, weight) in rule {
                let basis = reference.basis(place);
                table.weights.push(weight)?;
                table.hats.extend_from_slice(&basis.hats[..reference.nodes])?;
                table.slopes.extend_from_slice(&basis.slopes[..reference.nodes])?;
            }
        }
        Ok(table)
    }
}

impl<'a> Elements<'a> {
    pub(super) fn new(mesh: &'a Parts) -> Result<Self> {
        let dim = mesh.cells.dim;
        let mut tables = [const { None }; MAX_NODES + 1];
        for reference in mesh.cells.references().filter(|reference| reference.nodes > dim + 1) {
            tables[reference.nodes] = Some(Table::new(mesh.arena(), reference)?);
        }
        Ok(Self { points: &mesh.points, dim, simplex_rule: quadrature::rule(dim + 1), tables })
    }

    #[inline]
    fn simplex(&self, cell: &[u32]) -> Option<Simplex> {
        (cell.len() == self.dim + 1).then(|| Simplex::new(self.points, cell))
    }

    fn mapped(&self, cell: &[u32]) -> Mapped {
        Mapped::new(self.points, self.dim, cell)
    }

    #[inline]
    fn rule(&self, cell: &[u32], degree: Degree) -> impl Iterator<Item = Sample<'_>> {
        let nodes = cell.len();
        let table = self.tables[nodes].as_ref().expect("each cell of the mesh has a table");
        table.rules[degree as usize].clone().map(move |point| Sample {
            weight: table.weights[point],
            hats: &table.hats[point * nodes..][..nodes],
            slopes: &table.slopes[point * nodes..][..nodes],
        })
    }

    /// The Jacobian in the middle. For a surface, that of its shadow in the xy-plane.
    pub(super) fn signed_jacobian(&self, cell: &[u32]) -> f64 {
        if let Some(simplex) = self.simplex(cell) {
            return simplex.signed_jacobian();
        }
        let mapped = self.mapped(cell);
        self.rule(cell, Degree::Centre).map(|middle| mapped.jacobian(middle.slopes).signed()).sum()
    }

    /// Whether the map vanishes to rounding, or turns over, at a point of a rule.
    pub(super) fn is_degenerate(&self, cell: &[u32]) -> bool {
        if let Some(simplex) = self.simplex(cell) {
            return simplex.is_degenerate();
        }
        let mapped = self.mapped(cell);
        let doubt = mapped.rounding();
        let jacobians = |degree| self.rule(cell, degree).map(|own| mapped.jacobian(own.slopes));
        !jacobians(Degree::Centre).all(|middle| {
            let all = jacobians(Degree::Five).chain(jacobians(Degree::Two));
            all.map(|own| own.measure_beside(&middle)).all(|own| own > doubt && own.is_normal())
        })
    }

    /// Visits the points of a rule of degree 5, each with its weight and the hats there.
    #[inline]
    pub(super) fn sample(
        &self,
        cell: &[u32],
        visit: impl FnMut(Point, f64, &[f64]) -> Result<()>,
    ) -> Result<()> {
        self.sample_for(false, cell, visit)
    }

    /// As [`sample`](Self::sample), or at the points that the stiffness takes.
    #[inline]
    pub(super) fn sample_for(
        &self,
        is_stiffness: bool,
        cell: &[u32],
        mut visit: impl FnMut(Point, f64, &[f64]) -> Result<()>,
    ) -> Result<()> {
        if let Some(simplex) = self.simplex(cell) {
            let measure = simplex.measure();
            let mut rule = self.simplex_rule.iter();
            return rule
                .try_for_each(|(hats, weight)| visit(simplex.point(hats), measure * weight, hats));
        }
        let mapped = self.mapped(cell);
        let is_coarse = is_stiffness && mapped.reference.is_first_order();
        let mut rule = self.rule(cell, if is_coarse { Degree::Two } else { Degree::Five });
        rule.try_for_each(|Sample { weight, hats, slopes }| {
            visit(mapped.point(hats), mapped.jacobian(slopes).measure() * weight, hats)
        })
    }

    /// Maps the unit square or cube onto a cell, and gives the Jacobian too. A triangle is a square
    /// with one side collapsed.
    pub(super) fn map_unit_box(&self, cell: &[u32], [r, s, t]: Point) -> (Point, f64) {
        if let Some(simplex) = self.simplex(cell) {
            let rest = (1.0 - r) * (1.0 - s);
            let (top, jacobian) =
                if self.dim == 2 { (0.0, 2.0 * (1.0 - r)) } else { (t, 6.0 * (1.0 - r) * rest) };
            let hats = [r, (1.0 - r) * s, rest * (1.0 - top), rest * top];
            return (simplex.point(&hats), jacobian * simplex.measure());
        }
        let mapped = self.mapped(cell);
        let reference = mapped.reference;
        let width = if reference.has_triangular_base() { 1.0 - r } else { 1.0 };
        let height = if reference.is_simplex() && self.dim == 3 { width * (1.0 - s) } else { 1.0 };
        let basis = reference.basis([r, width * s, height * t]);
        (mapped.point(&basis.hats), width * height * mapped.jacobian(&basis.slopes).measure())
    }

    /// Visits the points of a stiffness, each with its weight times `a` and the gradients there.
    #[inline]
    pub(super) fn sample_gradients(
        &self,
        cell: &[u32],
        mut a: Weight,
        mut visit: impl FnMut(f64, &[Point]),
    ) -> Result<()> {
        if let Some(simplex) = self.simplex(cell) {
            visit(self.mean(&simplex, a)? * simplex.measure(), &simplex.gradients()[..cell.len()]);
            return Ok(());
        }
        let mapped = self.mapped(cell);
        let is_quadratic = || {
            a.is_none()
                && mapped.reference.is_simplex()
                && mapped.bulge() < STRAIGHT * mapped.size()
        };
        let is_coarse = mapped.reference.is_first_order() || is_quadratic();
        let gradients = &mut [[0.0; 3]; MAX_NODES][..cell.len()];
        let degree = if is_coarse { Degree::Two } else { Degree::Five };
        for Sample { weight, hats, slopes } in self.rule(cell, degree) {
            let value = a.as_mut().map_or(Ok(1.0), |a| a(mapped.point(hats)))?;
            let jacobian = mapped.jacobian(slopes);
            jacobian.gradients(slopes, gradients);
            visit(value * weight * jacobian.measure(), gradients);
        }
        Ok(())
    }

    /// The gradients of a simplex are constant, so only this mean of a coefficient enters.
    #[inline]
    fn mean(&self, simplex: &Simplex, a: Weight) -> Result<f64> {
        let Some(a) = a else { return Ok(1.0) };
        self.simplex_rule.iter().map(|(hats, weight)| Ok(weight * a(simplex.point(hats))?)).sum()
    }

    /// `∫a·∇φᵢ·∇φⱼ`, exactly symmetric.
    #[inline]
    pub(super) fn stiffness(&self, cell: &[u32], a: Weight, local: &mut Local) -> Result<()> {
        if let Some(simplex) = self.simplex(cell) {
            let mean = self.mean(&simplex, a)?;
            widen(simplex.stiffness().map(|row| row.map(|entry| mean * entry)), local);
            return Ok(());
        }
        clear(local, cell.len());
        self.sample_gradients(cell, a, |weight, gradients| {
            add(local, cell.len(), weight, |i, j| dot(gradients[i], gradients[j]))
        })
    }

    /// `∫w·φᵢφⱼ`, exactly symmetric.
    #[inline]
    pub(super) fn mass(&self, cell: &[u32], mut w: Weight, local: &mut Local) -> Result<()> {
        if let (Some(simplex), None) = (self.simplex(cell), &w) {
            widen(simplex.mass(), local);
            return Ok(());
        }
        clear(local, cell.len());
        self.sample(cell, |point, weight, hats| {
            let value = w.as_mut().map_or(Ok(1.0), |w| w(point))?;
            add(local, cell.len(), value * weight, |i, j| hats[i] * hats[j]);
            Ok(())
        })
    }
}

/// `∫φᵢ` over a point, a line, a face or a cell.
pub(super) fn hat_integrals(points: &[Point], dim: usize, nodes: &[u32]) -> Hats {
    let mapped = Mapped::new(points, dim, nodes);
    let mut sums = Hats::default();
    for (place, weight) in quadrature::on(Reference::of(dim, nodes.len()), Degree::Five) {
        let basis = mapped.reference.basis(place);
        let measure = weight * mapped.jacobian(&basis.slopes).measure();
        sums.iter_mut().zip(basis.hats).for_each(|(sum, hat)| *sum += measure * hat);
    }
    sums
}

#[inline]
fn widen(small: [[f64; 4]; 4], local: &mut Local) {
    local.iter_mut().zip(small).for_each(|(row, entries)| row[..4].copy_from_slice(&entries));
}

#[inline]
fn clear(local: &mut Local, count: usize) {
    local[..count].iter_mut().for_each(|row| row[..count].fill(0.0));
}

#[inline]
fn add(local: &mut Local, count: usize, factor: f64, entry: impl Fn(usize, usize) -> f64) {
    for (i, row) in local[..count].iter_mut().enumerate() {
        row[..count].iter_mut().enumerate().for_each(|(j, sum)| *sum += factor * entry(i, j));
    }
}
