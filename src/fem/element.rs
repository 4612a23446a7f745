//! Integrals over one cell of any shape.

use super::cells::MAX_CORNERS;
use super::mapped::{Hats, Mapped};
use super::parts::Parts;
use super::quadrature::{self, Rule, SimplexRule};
use super::simplex::Simplex;
use crate::Result;
use crate::dense::point::{Point, cross, dot, minus};

/// A cell's matrix, of which only as many rows and columns count as it has corners.
pub(super) type Local = [Hats; MAX_CORNERS];

/// A weight under an integral. `None` stands for one.
pub(super) type Weight<'a, 'b> = Option<&'a mut (dyn FnMut(Point) -> Result<f64> + 'b)>;

/// The elements of a mesh, with their quadrature rules.
pub(super) struct Elements<'a> {
    points: &'a [Point],
    /// Of the cells.
    dim: usize,
    simplex_rule: SimplexRule,
    /// For wedges and for boxes: the rule of two points an axis, and that of degree 5.
    rules: [[Rule; 2]; 2],
}

const COARSE: usize = 0;
const FINE: usize = 1;

impl<'a> Elements<'a> {
    pub(super) fn new(points: &'a [Point], dim: usize) -> Self {
        let rules = [[2, 3].map(quadrature::wedge), [2, 3].map(|n| quadrature::cuboid(dim, n))];
        Self { points, dim, simplex_rule: quadrature::rule(dim + 1), rules }
    }

    #[inline]
    fn simplex(&self, cell: &[u32]) -> Option<Simplex> {
        (cell.len() == self.dim + 1).then(|| Simplex::new(self.points, cell))
    }

    fn mapped(&self, cell: &[u32], rule: usize) -> (Mapped, &Rule) {
        (Mapped::new(self.points, cell), &self.rules[usize::from(cell.len() != 6)][rule])
    }

    pub(super) fn is_degenerate(&self, cell: &[u32]) -> bool {
        let at_points = |rule| {
            let (mapped, rule) = self.mapped(cell, rule);
            mapped.is_degenerate(rule)
        };
        self.simplex(cell)
            .map_or_else(|| at_points(FINE) || at_points(COARSE), |simplex| simplex.is_degenerate())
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
        let (mapped, rule) = self.mapped(cell, if is_stiffness { COARSE } else { FINE });
        rule.iter().try_for_each(|&(place, weight)| {
            let jet = mapped.at(place);
            visit(mapped.point(&jet), jet.measure() * weight, &jet.hats[..cell.len()])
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
        let width = if cell.len() == 6 { 1.0 - r } else { 1.0 };
        let mapped = Mapped::new(self.points, cell);
        let jet = mapped.at([r, width * s, t]);
        (mapped.point(&jet), width * jet.measure())
    }

    /// `∫a·∇φᵢ·∇φⱼ`, exactly symmetric.
    #[inline]
    pub(super) fn stiffness(&self, cell: &[u32], mut a: Weight, local: &mut Local) -> Result<()> {
        if let Some(simplex) = self.simplex(cell) {
            // The gradients are constant, so only the mean of `a` enters.
            let mean = a.map_or(Ok(1.0), |a| {
                let rule = self.simplex_rule.iter();
                rule.map(|(hats, weight)| Ok(weight * a(simplex.point(hats))?)).sum::<Result<f64>>()
            })?;
            widen(simplex.stiffness().map(|row| row.map(|entry| mean * entry)), local);
            return Ok(());
        }
        let (mapped, rule) = self.mapped(cell, COARSE);
        *local = Local::default();
        for &(place, weight) in rule {
            let jet = mapped.at(place);
            let value = a.as_mut().map_or(Ok(1.0), |a| a(mapped.point(&jet)))?;
            let gradients = jet.gradients();
            add(local, cell.len(), value * weight * jet.measure(), |i, j| {
                dot(gradients[i], gradients[j])
            });
        }
        Ok(())
    }

    /// `∫w·φᵢφⱼ`, exactly symmetric.
    #[inline]
    pub(super) fn mass(&self, cell: &[u32], mut w: Weight, local: &mut Local) -> Result<()> {
        if let (Some(simplex), None) = (self.simplex(cell), &w) {
            widen(simplex.mass(), local);
            return Ok(());
        }
        *local = Local::default();
        self.sample(cell, |point, weight, hats| {
            let value = w.as_mut().map_or(Ok(1.0), |w| w(point))?;
            add(local, cell.len(), value * weight, |i, j| hats[i] * hats[j]);
            Ok(())
        })
    }
}

/// The corners of a cell in an order that gives it a positive volume, or in the plane a positive area.
/// A cell of a surface in space has no such order, and keeps its own.
pub(crate) fn right_handed_order(mesh: &Parts, cell: &[u32]) -> &'static [usize] {
    let edge = |to: usize| minus(mesh.points[cell[to] as usize], mesh.points[cell[0] as usize]);
    let mapped = || Mapped::new(&mesh.points, cell).signed_jacobian();
    let (jacobian, mirrored): (f64, &[usize]) = match (mesh.cells.dim, cell.len()) {
        (2, 3) => (cross(edge(1), edge(2))[2], &[0, 2, 1]),
        (2, _) => (mapped(), &[0, 3, 2, 1]),
        (_, 4) => (dot(cross(edge(1), edge(2)), edge(3)), &[0, 2, 1, 3]),
        (_, 6) => (mapped(), &[0, 2, 1, 3, 5, 4]),
        _ => (mapped(), &[0, 3, 2, 1, 4, 7, 6, 5]),
    };
    if jacobian < 0.0 && mesh.cells.dim == mesh.dim {
        mirrored
    } else {
        &[0, 1, 2, 3, 4, 5, 6, 7][..cell.len()]
    }
}

#[inline]
fn widen(small: [[f64; 4]; 4], local: &mut Local) {
    local.iter_mut().zip(small).for_each(|(row, entries)| row[..4].copy_from_slice(&entries));
}

#[inline]
fn add(local: &mut Local, count: usize, factor: f64, entry: impl Fn(usize, usize) -> f64) {
    for (i, row) in local[..count].iter_mut().enumerate() {
        row[..count].iter_mut().enumerate().for_each(|(j, sum)| *sum += factor * entry(i, j));
    }
}
