//! The geometry of one quadrilateral, wedge or hexahedron.
//!
//! The reference cell is the unit square or triangle, and for a volume that times the unit interval.

use super::cells::MAX_CORNERS;
use super::quadrature::Rule;
use crate::dense::point::{Point, combine, cross, dot, length, minus};

/// One number for each corner.
pub(super) type Hats = [f64; MAX_CORNERS];

pub(super) struct Mapped {
    /// Relative to the first one, so that a cell far from the origin keeps its digits.
    corners: [Point; MAX_CORNERS],
    origin: Point,
    count: usize,
}

/// The map at one place of the reference cell.
pub(super) struct Jet {
    pub(super) hats: Hats,
    /// The derivatives of the hats along each reference axis.
    slopes: [Hats; 3],
    /// The images of the reference axes. A surface has its normal as the third.
    tangents: [Point; 3],
    is_surface: bool,
}

impl Mapped {
    pub(super) fn new(points: &[Point], cell: &[u32]) -> Self {
        let origin = points[cell[0] as usize];
        let corner =
            |at| cell.get(at).map_or([0.0; 3], |&n: &u32| minus(points[n as usize], origin));
        Self { corners: core::array::from_fn(corner), origin, count: cell.len() }
    }

    pub(super) fn at(&self, [r, s, t]: Point) -> Jet {
        // The hats of the base, each with its two derivatives.
        let base: &[Point] = if self.count == 6 {
            &[[1.0 - r - s, -1.0, -1.0], [r, 1.0, 0.0], [s, 0.0, 1.0]]
        } else {
            &[
                [(1.0 - r) * (1.0 - s), s - 1.0, r - 1.0],
                [r * (1.0 - s), 1.0 - s, -r],
                [r * s, s, r],
                [(1.0 - r) * s, -s, 1.0 - r],
            ]
        };
        let is_surface = self.count == 4;
        let layers: &[_] = if is_surface { &[(1.0, 0.0)] } else { &[(1.0 - t, -1.0), (t, 1.0)] };
        let (mut hats, mut slopes) = (Hats::default(), [Hats::default(); 3]);
        for k in 0..self.count {
            let ([hat, along_r, along_s], (height, rise)) =
                (base[k % base.len()], layers[k / base.len()]);
            hats[k] = hat * height;
            (slopes[0][k], slopes[1][k], slopes[2][k]) =
                (along_r * height, along_s * height, hat * rise);
        }
        let [a, b, c] = slopes.map(|slopes| combine(&slopes, &self.corners));
        Jet { hats, slopes, tangents: [a, b, if is_surface { cross(a, b) } else { c }], is_surface }
    }

    pub(super) fn point(&self, jet: &Jet) -> Point {
        let offset = combine(&jet.hats, &self.corners);
        core::array::from_fn(|axis| self.origin[axis] + offset[axis])
    }

    fn centre(&self) -> Point {
        if self.count == 6 { [1.0 / 3.0, 1.0 / 3.0, 0.5] } else { [0.5; 3] }
    }

    /// The Jacobian in the middle. For a surface, that of its shadow in the xy-plane.
    pub(super) fn signed_jacobian(&self) -> f64 {
        let middle = self.at(self.centre());
        if middle.is_surface { middle.tangents[2][2] } else { middle.determinant() }
    }

    fn size(&self) -> f64 {
        self.corners.iter().map(|&corner| length(corner)).fold(0.0, f64::max)
    }

    /// Whether the map vanishes to rounding, or turns over, at a point of the rule.
    pub(super) fn is_degenerate(&self, rule: &Rule) -> bool {
        let (middle, size) = (self.at(self.centre()), self.size());
        let doubt = f64::EPSILON
            * (length(self.origin) + size)
            * if middle.is_surface { size } else { size * size };
        !rule.iter().all(|&(place, _)| {
            let jet = self.at(place);
            let agreement = if jet.is_surface {
                dot(jet.tangents[2], middle.tangents[2])
            } else {
                jet.determinant() * middle.determinant().signum()
            };
            agreement > 0.0 && jet.measure() > doubt && jet.measure().is_normal()
        })
    }

    /// The hats at a point, and how far it lies outside, relative to the cell. By Newton's method.
    pub(super) fn locate(&self, point: Point) -> (Hats, f64) {
        let (goal, mut place) = (minus(point, self.origin), self.centre());
        let miss = |jet: &Jet| minus(goal, combine(&jet.hats, &self.corners));
        for _ in 0..30 {
            let jet = self.at(place);
            let step = jet.duals().map(|dual| dot(dual, miss(&jet)));
            place = core::array::from_fn(|axis| (place[axis] + step[axis]).clamp(-0.25, 1.25));
            if length(step) < 1e-14 {
                break;
            }
        }
        let (jet, [r, s, t]) = (self.at(place), place);
        let far_side = if self.count == 6 { r + s } else { r.max(s) };
        let off = length(miss(&jet)) / self.size();
        let outside = [-r, -s, -t, far_side - 1.0, t - 1.0].into_iter().fold(off, f64::max);
        (jet.hats, if off.is_nan() { f64::INFINITY } else { outside })
    }
}

impl Jet {
    fn determinant(&self) -> f64 {
        dot(cross(self.tangents[0], self.tangents[1]), self.tangents[2])
    }

    /// The ratio of an area or a volume to that in the reference cell.
    pub(super) fn measure(&self) -> f64 {
        if self.is_surface { length(self.tangents[2]) } else { self.determinant().abs() }
    }

    /// The gradients of the reference coordinates.
    fn duals(&self) -> [Point; 3] {
        let ([a, b, c], scale) = (self.tangents, 1.0 / self.determinant());
        let last = if self.is_surface { [0.0; 3] } else { cross(a, b) };
        [cross(b, c), cross(c, a), last].map(|dual| dual.map(|x| x * scale))
    }

    pub(super) fn gradients(&self) -> [Point; MAX_CORNERS] {
        let duals = self.duals();
        core::array::from_fn(|k| combine(&self.slopes.map(|slopes| slopes[k]), &duals))
    }
}
