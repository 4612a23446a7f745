//! The table of reference cells, and their shape functions.
//!
//! Each cell is a product of simplices, bounded by the zeros of their barycentric coordinates ℓ. A
//! Lagrange function is a product with one factor for each ℓ, chosen by the value at its node:
//!
//! ```text
//! ℓ at the node    0    ½     1
//! first order      1          ℓ
//! second order     1    2ℓ    ℓ(2ℓ − 1)
//! ```
//!
//! A serendipity cell has no nodes inside its faces or itself. Their values follow from the others.

use crate::dense::point::{Point, dot, minus};

/// The most corners of a cell.
pub(crate) const MAX_CORNERS: usize = 8;
/// The most nodes of a cell.
pub(crate) const MAX_NODES: usize = 27;

/// One number for each node of a cell.
pub(super) type Hats = [f64; MAX_NODES];

/// Everything is numbered as in Gmsh.
pub(super) struct Shape {
    pub(super) dim: usize,
    corners: &'static [Point],
    /// For each further node, the corners in whose middle it lies. Edges come first.
    middles: &'static [&'static [usize]],
    edges: usize,
    /// The corners of each side, counter-clockwise from outside.
    pub(super) facets: &'static [&'static [usize]],
    /// The barycentric coordinates, each as its value at the origin and its gradient.
    coordinates: &'static [(f64, Point)],
    /// The corners in the order of the other orientation.
    mirrored: &'static [usize],
}

const R: (f64, Point) = (0.0, [1.0, 0.0, 0.0]);
const S: (f64, Point) = (0.0, [0.0, 1.0, 0.0]);
const T: (f64, Point) = (0.0, [0.0, 0.0, 1.0]);
const NOT_R: (f64, Point) = (1.0, [-1.0, 0.0, 0.0]);
const NOT_S: (f64, Point) = (1.0, [0.0, -1.0, 0.0]);
const NOT_T: (f64, Point) = (1.0, [0.0, 0.0, -1.0]);
const NOT_RS: (f64, Point) = (1.0, [-1.0, -1.0, 0.0]);
const NOT_RST: (f64, Point) = (1.0, [-1.0, -1.0, -1.0]);

#[rustfmt::skip]
static SHAPES: [Shape; 7] = [
    Shape {
        dim: 0, corners: &[[0., 0., 0.]], middles: &[], edges: 0,
        facets: &[], coordinates: &[], mirrored: &[0],
    },
    Shape {
        dim: 1,
        corners: &[[0., 0., 0.], [1., 0., 0.]],
        middles: &[&[0, 1]],
        edges: 1,
        facets: &[&[0], &[1]],
        coordinates: &[NOT_R, R],
        mirrored: &[1, 0],
    },
    Shape {
        dim: 2,
        corners: &[[0., 0., 0.], [1., 0., 0.], [0., 1., 0.]],
        middles: &[&[0, 1], &[1, 2], &[2, 0]],
        edges: 3,
        facets: &[&[0, 1], &[1, 2], &[2, 0]],
        coordinates: &[NOT_RS, R, S],
        mirrored: &[0, 2, 1],
    },
    Shape {
        dim: 2,
        corners: &[[0., 0., 0.], [1., 0., 0.], [1., 1., 0.], [0., 1., 0.]],
        middles: &[&[0, 1], &[1, 2], &[2, 3], &[3, 0], &[0, 1, 2, 3]],
        edges: 4,
        facets: &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
        coordinates: &[NOT_R, R, NOT_S, S],
        mirrored: &[0, 3, 2, 1],
    },
    Shape {
        dim: 3,
        corners: &[[0., 0., 0.], [1., 0., 0.], [0., 1., 0.], [0., 0., 1.]],
        middles: &[&[0, 1], &[1, 2], &[2, 0], &[3, 0], &[3, 2], &[3, 1]],
        edges: 6,
        facets: &[&[0, 2, 1], &[0, 1, 3], &[0, 3, 2], &[1, 2, 3]],
        coordinates: &[NOT_RST, R, S, T],
        mirrored: &[0, 2, 1, 3],
    },
    Shape {
        dim: 3,
        corners: &[[0., 0., 0.], [1., 0., 0.], [0., 1., 0.], [0., 0., 1.], [1., 0., 1.], [0., 1., 1.]],
        middles: &[
            &[0, 1], &[0, 2], &[0, 3], &[1, 2], &[1, 4], &[2, 5], &[3, 4], &[3, 5], &[4, 5],
            &[0, 1, 4, 3], &[0, 2, 5, 3], &[1, 2, 5, 4],
        ],
        edges: 9,
        facets: &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
        coordinates: &[NOT_RS, R, S, NOT_T, T],
        mirrored: &[0, 2, 1, 3, 5, 4],
    },
    Shape {
        dim: 3,
        corners: &[
            [0., 0., 0.], [1., 0., 0.], [1., 1., 0.], [0., 1., 0.],
            [0., 0., 1.], [1., 0., 1.], [1., 1., 1.], [0., 1., 1.],
        ],
        middles: &[
            &[0, 1], &[0, 3], &[0, 4], &[1, 2], &[1, 5], &[2, 3],
            &[2, 6], &[3, 7], &[4, 5], &[4, 7], &[5, 6], &[6, 7],
            &[0, 3, 2, 1], &[0, 1, 5, 4], &[0, 4, 7, 3], &[1, 2, 6, 5], &[2, 3, 7, 6], &[4, 5, 6, 7],
            &[0, 1, 2, 3, 4, 5, 6, 7],
        ],
        edges: 12,
        facets: &[
            &[0, 3, 2, 1], &[4, 5, 6, 7], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7],
        ],
        coordinates: &[NOT_R, R, NOT_S, S, NOT_T, T],
        mirrored: &[0, 3, 2, 1, 4, 7, 6, 5],
    },
];

pub(super) const CORNERS: [usize; MAX_CORNERS] = [0, 1, 2, 3, 4, 5, 6, 7];

/// A shape with its first so many nodes.
#[derive(Clone, Copy)]
pub(crate) struct Reference {
    pub(super) shape: &'static Shape,
    pub(super) nodes: usize,
}

/// The shape functions at one place, and their derivatives along the reference axes.
#[derive(Clone, Copy)]
pub(super) struct Basis {
    pub(super) hats: Hats,
    pub(super) slopes: [Point; MAX_NODES],
}

impl Reference {
    /// Within one dimension, the number of nodes tells the cell.
    #[inline]
    pub(crate) fn find(dim: usize, nodes: usize) -> Option<Self> {
        let row = match (dim, nodes) {
            (0, 1) => 0,
            (1, 2 | 3) => 1,
            (2, 3 | 6) => 2,
            (2, 4 | 8 | 9) => 3,
            (3, 4 | 10) => 4,
            (3, 6 | 15 | 18) => 5,
            (3, 8 | 20 | 27) => 6,
            _ => return None,
        };
        Some(Self { shape: &SHAPES[row], nodes })
    }

    /// For a cell that has been checked.
    #[inline]
    pub(super) fn of(dim: usize, nodes: usize) -> Self {
        Self::find(dim, nodes).expect("a mesh holds only cells of the table")
    }

    #[inline]
    pub(crate) fn corners(self) -> usize {
        self.shape.corners.len()
    }

    pub(super) fn is_simplex(self) -> bool {
        self.corners() == self.shape.dim + 1
    }

    pub(super) fn has_triangular_base(self) -> bool {
        self.corners() > 2 && self.shape.corners[2][0] == 0.0
    }

    pub(super) fn is_first_order(self) -> bool {
        self.nodes == self.corners()
    }

    /// With nodes on the edges alone.
    pub(super) fn serendipity(self) -> Self {
        Self { nodes: self.corners() + self.shape.edges, ..self }
    }

    /// With all nodes of second order.
    pub(super) fn complete(self) -> Self {
        Self { nodes: self.corners() + self.shape.middles.len(), ..self }
    }

    /// The corners in whose middle a node lies.
    #[inline]
    pub(super) fn parents(self, node: usize) -> &'static [usize] {
        match node.checked_sub(self.corners()) {
            Some(middle) => self.shape.middles[middle],
            None => &CORNERS[node..=node],
        }
    }

    pub(super) fn place(self, node: usize) -> Point {
        self.mean(self.parents(node))
    }

    pub(super) fn centre(self) -> Point {
        self.mean(&CORNERS[..self.corners()])
    }

    pub(super) fn mean(self, corners: &[usize]) -> Point {
        let sum = |axis: usize| corners.iter().map(|&at| self.shape.corners[at][axis]).sum::<f64>();
        core::array::from_fn(|axis| sum(axis) / corners.len() as f64)
    }

    /// How far a place lies outside. It is negative inside.
    pub(super) fn excess(self, place: Point) -> f64 {
        let coordinates = self.shape.coordinates.iter();
        coordinates
            .fold(f64::MIN, |most, &(at_origin, slope)| most.max(-at_origin - dot(slope, place)))
    }

    /// The node that takes this one's place in the other orientation.
    pub(super) fn mirror_image(self, node: usize) -> usize {
        let wanted = self.parents(node).iter().map(|&corner| self.shape.mirrored[corner]);
        let is_image = |&other: &usize| {
            let own = self.parents(other);
            own.len() == wanted.len() && wanted.clone().all(|corner| own.contains(&corner))
        };
        (0..self.nodes).find(is_image).unwrap_or(node)
    }

    /// The weights by which a serendipity cell's nodes give its value at a node that it lacks.
    pub(super) fn serendipity_weights(self, node: usize) -> impl Iterator<Item = (usize, f64)> {
        let around = self.parents(node);
        let on_edge = 2.0 / around.len() as f64;
        (0..self.serendipity().nodes)
            .filter(move |&other| self.parents(other).iter().all(|at| around.contains(at)))
            .map(move |other| (other, if other < self.corners() { -0.25 } else { on_edge }))
    }

    pub(super) fn basis(self, place: Point) -> Basis {
        let mut basis = Basis { hats: Hats::default(), slopes: [[0.0; 3]; MAX_NODES] };
        for node in 0..self.nodes {
            (basis.hats[node], basis.slopes[node]) = self.lagrange(node, place);
        }
        if self.is_first_order() {
            return basis;
        }
        for lacking in self.nodes..self.complete().nodes {
            let (hat, slope) = self.lagrange(lacking, place);
            for (node, weight) in self.serendipity_weights(lacking) {
                basis.hats[node] += weight * hat;
                (0..3).for_each(|axis| basis.slopes[node][axis] += weight * slope[axis]);
            }
        }
        basis
    }

    /// The value and the gradient of the lowest polynomial that vanishes on all sides which do not
    /// hold the edge, face or cell with these corners.
    pub(super) fn bubble(self, corners: &[usize], place: Point) -> (f64, Point) {
        let home = self.mean(corners);
        let factors = self.shape.coordinates.iter().filter(|own| own.0 + dot(own.1, home) > 1e-9);
        factors.fold((1.0, [0.0; 3]), |product, &(at_origin, slope)| {
            times(product, (at_origin + dot(slope, place), slope))
        })
    }

    /// The same for the linear function that runs from −1 to 1 along an edge.
    pub(super) fn ramp(self, ends: [usize; 2], place: Point) -> (f64, Point) {
        let along = minus(self.shape.corners[ends[1]], self.shape.corners[ends[0]]);
        let mut value = 0.0;
        let mut gradient = [0.0; 3];
        for &(at_origin, slope) in self.shape.coordinates {
            let rise = dot(slope, along);
            value += rise * (at_origin + dot(slope, place));
            (0..3).for_each(|axis| gradient[axis] += rise * slope[axis]);
        }
        (value, gradient)
    }

    /// The value and the gradient of a node's function in the complete cell of this order.
    fn lagrange(self, node: usize, place: Point) -> (f64, Point) {
        let home = self.place(node);
        let mut value = 1.0;
        let mut gradient = [0.0; 3];
        for &(at_origin, slope) in self.shape.coordinates {
            let here = at_origin + dot(slope, place);
            let (factor, derivative) = match at_origin + dot(slope, home) {
                0.0 => continue,
                1.0 if self.is_first_order() => (here, 1.0),
                1.0 => (here * (2.0 * here - 1.0), 4.0 * here - 1.0),
                _ => (2.0 * here, 2.0),
            };
            gradient =
                core::array::from_fn(|k| gradient[k] * factor + value * derivative * slope[k]);
            value *= factor;
        }
        (value, gradient)
    }
}

/// The product of two functions, each given by its value and its gradient.
pub(super) fn times((f, df): (f64, Point), (g, dg): (f64, Point)) -> (f64, Point) {
    (f * g, core::array::from_fn(|axis| df[axis] * g + f * dg[axis]))
}
