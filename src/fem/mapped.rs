//! The isoparametric map from a reference cell to one cell of a mesh.

use super::reference::{Basis, Hats, MAX_NODES, Reference};
use crate::dense::point::{Point, combine, cross, dot, length, minus};

pub(super) struct Mapped {
    /// Relative to the first one, so that a cell far from the origin keeps its digits.
    nodes: [Point; MAX_NODES],
    origin: Point,
    pub(super) reference: Reference,
}

/// The derivative of the map at one place.
pub(super) struct Jacobian {
    /// The images of the reference axes. A surface has its normal as the third.
    tangents: [Point; 3],
    dim: usize,
}

impl Mapped {
    #[inline]
    pub(super) fn new(points: &[Point], dim: usize, cell: &[u32]) -> Self {
        let origin = points[cell[0] as usize];
        let mut nodes = [[0.0; 3]; MAX_NODES];
        for (offset, &node) in nodes.iter_mut().zip(cell) {
            *offset = minus(points[node as usize], origin);
        }
        Self { nodes, origin, reference: Reference::of(dim, cell.len()) }
    }

    fn nodes(&self) -> &[Point] {
        &self.nodes[..self.reference.nodes]
    }

    #[inline]
    pub(super) fn jacobian(&self, slopes: &[Point]) -> Jacobian {
        let mut tangents = [[0.0; 3]; 3];
        for (slope, node) in slopes.iter().zip(self.nodes()) {
            for (tangent, slope) in tangents.iter_mut().zip(slope) {
                (0..3).for_each(|axis| tangent[axis] += slope * node[axis]);
            }
        }
        let dim = self.reference.shape.dim;
        if dim == 2 {
            tangents[2] = cross(tangents[0], tangents[1]);
        }
        Jacobian { tangents, dim }
    }

    /// A combination of the nodes, relative to the first one.
    #[inline]
    pub(super) fn offset(&self, weights: &[f64]) -> Point {
        combine(weights, self.nodes())
    }

    #[inline]
    pub(super) fn point(&self, hats: &[f64]) -> Point {
        let offset = self.offset(hats);
        core::array::from_fn(|axis| self.origin[axis] + offset[axis])
    }

    pub(super) fn size(&self) -> f64 {
        libm::sqrt(self.nodes().iter().map(|&node| dot(node, node)).fold(0.0, f64::max))
    }

    /// The largest distance of a node from the middle of its corners.
    pub(super) fn bulge(&self) -> f64 {
        let square = |node: usize| {
            let parents = self.reference.parents(node);
            let sum = |axis: usize| parents.iter().map(|&at| self.nodes[at][axis]).sum::<f64>();
            let middle = core::array::from_fn(|axis| sum(axis) / parents.len() as f64);
            let shift = minus(self.nodes[node], middle);
            dot(shift, shift)
        };
        libm::sqrt((self.reference.corners()..self.reference.nodes).map(square).fold(0.0, f64::max))
    }

    /// The measure that rounding the coordinates could account for.
    pub(super) fn rounding(&self) -> f64 {
        let size = self.size();
        let across = if self.reference.shape.dim == 2 { size } else { size * size };
        f64::EPSILON * (length(self.origin) + size) * across
    }

    /// The hats at a point, and how far it lies outside, relative to the cell. By Newton's method.
    pub(super) fn locate(&self, point: Point) -> (Hats, f64) {
        const MOST_STEPS: usize = 30;
        let goal = minus(point, self.origin);
        let miss = |basis: &Basis| minus(goal, combine(&basis.hats, self.nodes()));
        let mut place = self.reference.centre();
        for _ in 0..MOST_STEPS {
            let basis = self.reference.basis(place);
            let step = self.jacobian(&basis.slopes).duals().map(|dual| dot(dual, miss(&basis)));
            place = core::array::from_fn(|axis| (place[axis] + step[axis]).clamp(-0.25, 1.25));
            if length(step) < 1e-14 {
                break;
            }
        }
        let basis = self.reference.basis(place);
        let off = length(miss(&basis)) / self.size();
        let outside = self.reference.excess(place).max(off);
        (basis.hats, if off.is_nan() { f64::INFINITY } else { outside })
    }
}

impl Jacobian {
    #[inline]
    fn determinant(&self) -> f64 {
        dot(cross(self.tangents[0], self.tangents[1]), self.tangents[2])
    }

    /// The determinant. For a surface, that of its shadow in the xy-plane.
    pub(super) fn signed(&self) -> f64 {
        if self.dim == 2 { self.tangents[2][2] } else { self.determinant() }
    }

    /// The measure, taken as negative if the map has turned over since `other`.
    pub(super) fn measure_beside(&self, other: &Self) -> f64 {
        let agreement = match self.dim {
            2 => dot(self.tangents[2], other.tangents[2]),
            _ => self.determinant() * other.determinant().signum(),
        };
        if agreement > 0.0 { self.measure() } else { -self.measure() }
    }

    /// The ratio of a length, an area or a volume to that in the reference cell.
    #[inline]
    pub(super) fn measure(&self) -> f64 {
        match self.dim {
            0 => 1.0,
            1 => length(self.tangents[0]),
            2 => length(self.tangents[2]),
            _ => self.determinant().abs(),
        }
    }

    /// The gradients of the reference coordinates.
    #[inline]
    pub(super) fn duals(&self) -> [Point; 3] {
        let [a, b, c] = self.tangents;
        let scale = 1.0 / self.determinant();
        let last = if self.dim == 2 { [0.0; 3] } else { cross(a, b) };
        [cross(b, c), cross(c, a), last].map(|dual| dual.map(|x| x * scale))
    }

    /// Those of as many shape functions as there is room for.
    #[inline]
    pub(super) fn gradients(&self, slopes: &[Point], gradients: &mut [Point]) {
        let duals = self.duals();
        gradients.iter_mut().zip(slopes).for_each(|(to, slope)| *to = combine(slope, &duals));
    }
}
