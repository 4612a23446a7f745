//! The directions in which a mesh is best cut.
//!
//! A plane separator is as thick as the edges reach across it. So lengths are measured in such
//! layers, and the best cut is across the direction with the most layers. On a five-point grid that
//! is a diagonal, which nearly halves the factor.

use crate::dense::point::{Point, dot, minus};
use crate::sparse::Graph;
use arrayvec::ArrayVec;

/// The axes and the diagonals of a cube, those in the plane first.
const DIRECTIONS: [[i8; 3]; 13] = [
    [1, 0, 0],
    [0, 1, 0],
    [1, 1, 0],
    [1, -1, 0],
    [0, 0, 1],
    [1, 0, 1],
    [1, 0, -1],
    [0, 1, 1],
    [0, 1, -1],
    [1, 1, 1],
    [1, 1, -1],
    [1, -1, 1],
    [1, -1, -1],
];

/// The vertices whose edges are measured.
const SAMPLES: usize = 15;

/// Directions, each scaled so that a layer has thickness one.
#[derive(Clone)]
pub(super) struct CutDirections(ArrayVec<Point, { DIRECTIONS.len() }>);

/// Up to `count` of `0..len`, evenly spread and without a period that a grid could share.
fn spread(len: usize, count: usize) -> impl Iterator<Item = usize> {
    let golden = move |k: usize| {
        ((u64::from((k as u32).wrapping_mul(0x9E37_79B9)) * len as u64) >> 32) as usize
    };
    (0..len.min(count)).map(move |k| if len <= count { k } else { golden(k + 1) })
}

impl CutDirections {
    pub(super) fn survey(graph: &Graph, point: impl Fn(usize) -> Point, diagonals: bool) -> Self {
        // A median is exact on a grid, so that a diagonal passes through its nodes.
        let layers_in_unit = |direction: Point| {
            let reach = |vertex: usize| {
                let edges = graph
                    .neighbours(vertex as u32)
                    .iter()
                    .map(|&other| minus(point(other as usize), point(vertex)));
                edges.map(|edge| dot(edge, direction).abs()).fold(0.0, f64::max)
            };
            let mut reaches: ArrayVec<f64, SAMPLES> =
                spread(graph.len(), SAMPLES).map(reach).collect();
            reaches.sort_unstable_by(f64::total_cmp);
            let mut from_median = reaches[reaches.len() / 2..].iter().map(|reach| 1.0 / reach);
            from_median.find(|layers| layers.is_normal()).unwrap_or(0.0)
        };
        let scale: Point = core::array::from_fn(|axis| {
            layers_in_unit(core::array::from_fn(|k| f64::from(u8::from(k == axis))))
        });
        let present = DIRECTIONS
            .iter()
            .filter(|signs| (0..3).all(|axis| signs[axis] == 0 || scale[axis] > 0.0));
        let is_axis = |signs: &[i8; 3]| signs.iter().filter(|&&sign| sign != 0).count() == 1;
        let scaled = present.filter(|signs| diagonals || is_axis(signs)).map(|signs| {
            let direction: Point =
                core::array::from_fn(|axis| f64::from(signs[axis]) * scale[axis]);
            let layers = layers_in_unit(direction);
            direction.map(|part| part * layers)
        });
        Self(scaled.collect())
    }

    /// The directions by the spread of `len` points along them, the widest first.
    pub(super) fn ranked(
        &self,
        len: usize,
        point: impl Fn(usize) -> Point,
    ) -> impl Iterator<Item = Point> {
        let (origin, samples) = (point(0), (len / 8).clamp(32, 2048).min(len));
        let (mut sum, mut squares) = ([0.0; 3], [[0.0; 3]; 3]);
        for vertex in spread(len, samples) {
            let offset = minus(point(vertex), origin);
            for axis in 0..3 {
                sum[axis] += offset[axis];
                (0..3).for_each(|other| squares[axis][other] += offset[axis] * offset[other]);
            }
        }
        let variance = |u: Point| {
            samples as f64 * dot(u, squares.map(|row| dot(row, u))) - dot(sum, u) * dot(sum, u)
        };
        let mut open: ArrayVec<_, { DIRECTIONS.len() }> =
            self.0.iter().map(|&u| (variance(u), u)).collect();
        core::iter::from_fn(move || {
            let widest = (0..open.len()).max_by(|&i, &j| open[i].0.total_cmp(&open[j].0))?;
            Some(open.remove(widest).1)
        })
    }
}

/// How far `point` lies from `origin` in a direction. It is rounded to a fraction of a layer, so that
/// the nodes of a grid plane get one key.
#[inline]
pub(super) fn key(direction: Point, origin: Point, point: Point) -> i32 {
    let layers = 256.0 * dot(direction, minus(point, origin));
    (layers + 0.5f64.copysign(layers)) as i32
}
