//! Local systems of coordinates.

use crate::dense::point::{Point, combine, cross, length, minus};
use core::array::from_fn;

/// What three coordinates mean. Angles are in degrees.
#[derive(Clone, Copy)]
pub(super) enum Coordinates {
    Rectangular,
    /// Radius, angle from x, and z.
    Cylindrical,
    /// Radius, angle from z, and angle from x, as in Nastran.
    Polar,
    /// Radius, angle from x, and angle from the plane of x and y, as in Abaqus.
    Geographic,
}

impl Coordinates {
    pub(super) fn rectangular(self, [a, b, c]: Point) -> Point {
        let turn = |radius: f64, degrees: f64| {
            let (sine, cosine) = libm::sincos(degrees.to_radians());
            [radius * cosine, radius * sine]
        };
        let ([radius, z], angle) = match self {
            Self::Rectangular => return [a, b, c],
            Self::Cylindrical => ([a, c], b),
            Self::Polar => (turn(a, 90.0 - b), c),
            Self::Geographic => (turn(a, c), b),
        };
        let [x, y] = turn(radius, angle);
        [x, y, z]
    }
}

/// An origin, and three right-handed axes of length one.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    origin: Point,
    axes: [Point; 3],
}

impl Frame {
    pub(super) const fn at(origin: Point) -> Self {
        Self { origin, axes: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]] }
    }

    /// The axis `first` points from `origin` to `along`, and the next one to the side of `beside`.
    /// There is none if the three lie on a line.
    pub(super) fn through([origin, along, beside]: [Point; 3], first: usize) -> Option<Self> {
        /// The sine of an angle that rounding explains.
        const STRAIGHT: f64 = 1e-12;
        let leading = unit(minus(along, origin), 0.0)?;
        let normal = unit(cross(leading, unit(minus(beside, origin), 0.0)?), STRAIGHT)?;
        let mut axes = [leading, cross(normal, leading), normal];
        axes.rotate_right(first);
        Some(Self { origin, axes })
    }

    pub(super) fn place(&self, local: Point) -> Point {
        let arm = combine(&local, &self.axes);
        from_fn(|i| self.origin[i] + arm[i])
    }

    /// This frame, turned about the line from `start` to `end`, if those differ.
    pub(super) fn turned(&self, start: Point, end: Point, degrees: f64) -> Option<Self> {
        let axis = unit(minus(end, start), 0.0)?;
        let (sine, cosine) = libm::sincos(degrees.to_radians());
        let turn = |vector: Point| -> Point {
            let side = cross(axis, vector);
            let inward = cross(axis, side);
            from_fn(|i| vector[i] + sine * side[i] + (1.0 - cosine) * inward[i])
        };
        let arm = turn(minus(self.origin, start));
        Some(Self { origin: from_fn(|i| start[i] + arm[i]), axes: self.axes.map(turn) })
    }
}

fn unit(vector: Point, shortest: f64) -> Option<Point> {
    let length = length(vector);
    (length > shortest && length.is_finite()).then(|| vector.map(|x| x / length))
}
