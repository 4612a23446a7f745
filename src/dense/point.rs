//! Vectors in space.

pub(crate) type Point = [f64; 3];

#[inline]
pub(crate) fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

pub(crate) fn cross(a: Point, b: Point) -> Point {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[inline]
pub(crate) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(crate) fn length(a: Point) -> f64 {
    libm::sqrt(dot(a, a))
}

/// `Σ weights[k]·points[k]`.
#[inline]
pub(crate) fn combine(weights: &[f64], points: &[Point]) -> Point {
    core::array::from_fn(|axis| weights.iter().zip(points).map(|(w, point)| w * point[axis]).sum())
}
