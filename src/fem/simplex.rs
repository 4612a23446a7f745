//! The geometry of one triangle or tetrahedron.

use crate::dense::point::{Point, combine, cross, dot, length, minus};

#[derive(Clone, Copy)]
pub(super) struct Simplex {
    corners: [Point; 4],
    count: usize,
}

impl Simplex {
    #[inline]
    pub(super) fn new(points: &[Point], cell: &[u32]) -> Self {
        let corner = |at: usize| points[cell[at.min(cell.len() - 1)] as usize];
        Self { corners: [corner(0), corner(1), corner(2), corner(3)], count: cell.len() }
    }

    fn corners(&self) -> &[Point] {
        &self.corners[..self.count]
    }

    #[inline]
    fn edge(&self, to: usize) -> Point {
        minus(self.corners[to], self.corners[0])
    }

    /// The area or volume.
    #[inline]
    pub(super) fn measure(&self) -> f64 {
        let normal = cross(self.edge(1), self.edge(2));
        if self.count == 3 { length(normal) / 2.0 } else { dot(normal, self.edge(3)).abs() / 6.0 }
    }

    /// The determinant of its edges. For a triangle, that of its shadow in the xy-plane.
    pub(super) fn signed_jacobian(&self) -> f64 {
        let normal = cross(self.edge(1), self.edge(2));
        if self.count == 3 { normal[2] } else { dot(normal, self.edge(3)) }
    }

    /// Whether rounding the coordinates could account for all of the measure.
    pub(super) fn is_degenerate(&self) -> bool {
        let (mut extent, mut rounding) = ([0.0; 3], [0.0; 3]);
        for axis in 0..3 {
            for corner in self.corners() {
                extent[axis] = (corner[axis] - self.corners[0][axis]).abs().max(extent[axis]);
                rounding[axis] = (corner[axis].abs() * f64::EPSILON).max(rounding[axis]);
            }
        }
        // A shift along one axis sweeps the cell's extent along the others.
        let across = |axis: usize| {
            let (a, b) = (extent[(axis + 1) % 3], extent[(axis + 2) % 3]);
            if self.count == 3 { a + b } else { a * b }
        };
        let (measure, doubt) =
            (self.measure(), (0..3).map(|axis| rounding[axis] * across(axis)).sum());
        !(measure > doubt && measure.is_normal())
    }

    /// The gradients of the barycentric coordinates. A triangle's lie in its plane.
    #[inline]
    pub(super) fn gradients(&self) -> [Point; 4] {
        let (a, b) = (self.edge(1), self.edge(2));
        let normal = cross(a, b);
        let c = if self.count == 3 { normal } else { self.edge(3) };
        let scale = 1.0 / dot(normal, c);
        let last = if self.count == 3 { [0.0; 3] } else { normal };
        let [p, q, r] =
            [cross(b, c), cross(c, a), last].map(|v| [v[0] * scale, v[1] * scale, v[2] * scale]);
        [minus(minus(minus([0.0; 3], p), q), r), p, q, r]
    }

    /// `∫∇φᵢ·∇φⱼ`, exactly symmetric.
    #[inline]
    pub(super) fn stiffness(&self) -> [[f64; 4]; 4] {
        let (gradients, measure) = (self.gradients(), self.measure());
        gradients.map(|row| gradients.map(|column| measure * dot(row, column)))
    }

    /// `∫φᵢφⱼ`.
    #[inline]
    pub(super) fn mass(&self) -> [[f64; 4]; 4] {
        let off = self.measure() / (self.count * (self.count + 1)) as f64;
        core::array::from_fn(|i| core::array::from_fn(|j| if i == j { 2.0 * off } else { off }))
    }

    #[inline]
    pub(super) fn point(&self, weights: &[f64; 4]) -> Point {
        combine(weights, &self.corners)
    }

    /// The barycentric coordinates of a point, and how far it lies outside, relative to the cell.
    pub(super) fn locate(&self, point: Point) -> ([f64; 4], f64) {
        let mut weights =
            self.gradients().map(|gradient| dot(gradient, minus(point, self.corners[0])));
        weights[0] += 1.0;
        let off_plane = length(minus(self.point(&weights), point)) / length(self.edge(1));
        (
            weights,
            weights
                .iter()
                .fold(if self.count == 3 { off_plane } else { 0.0 }, |most, w| most.max(-w)),
        )
    }
}
