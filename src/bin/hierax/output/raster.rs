//! Which place of which patch each pixel shows, by a depth buffer.

use super::patch::{Patch, Place};

/// The largest curved patch is cut into flat pieces about this many pixels wide, …
const PIECE_PIXELS: f64 = 6.0;
/// … unless all patches together would have more pieces than this.
const MAX_PIECES: usize = 1 << 16;

/// Rounding must not drop a pixel on the edge between two pieces.
const SLACK: f64 = 1e-9;

/// Pixels to the right, pixels down, and pixels towards the eye.
pub type Position = [f64; 3];

#[derive(Clone, Copy)]
pub struct Hit {
    pub patch: u32,
    place: [f32; 2],
    pub depth: f32,
    /// Of unit length, towards the eye.
    pub normal: [f32; 3],
}

impl Hit {
    pub fn place(&self) -> Place {
        self.place.map(f64::from)
    }
}

pub struct Raster {
    pub width: usize,
    pub height: usize,
    /// Row by row from the top.
    pixels: Vec<Option<Hit>>,
    /// The pixels of all patches together, whether hidden or not.
    pub covered: usize,
}

impl Raster {
    /// `position` places a node. The centres of the pixels have whole coordinates.
    pub fn new(
        [width, height]: [usize; 2],
        patches: &[Patch],
        position: impl Fn(usize) -> Position,
    ) -> Self {
        let mut raster = Self { width, height, pixels: vec![None; width * height], covered: 0 };
        let mut grid = Vec::new();
        let curved_pieces = pieces_along_edges(patches, &position);
        for (index, patch) in patches.iter().enumerate() {
            let pieces = if patch.is_linear() { 1 } else { curved_pieces };
            let side = pieces + 1;
            grid.clear();
            grid.extend((0..side * side).map(|at| {
                let place = [at % side, at / side].map(|step| step as f64 / pieces as f64);
                (place, patch.interpolate(place, &position))
            }));
            for (i, j) in (0..pieces).flat_map(|j| (0..pieces).map(move |i| (i, j))) {
                let at = i + side * j;
                let halves = [[at, at + 1, at + side], [at + 1, at + side + 1, at + side]];
                let inside = if patch.is_triangle() { pieces.saturating_sub(i + j) } else { 2 };
                for half in halves.iter().take(inside) {
                    raster.fill(index as u32, half.map(|at| grid[at]));
                }
            }
        }
        raster
    }

    fn fill(&mut self, patch: u32, corners: [(Place, Position); 3]) {
        let [a, b, c] = corners.map(|corner| corner.1);
        let [ab, ac] = [b, c].map(|end| [0, 1, 2].map(|axis| end[axis] - a[axis]));
        let cross = [(1, 2), (2, 0), (0, 1)].map(|(i, j)| ab[i] * ac[j] - ab[j] * ac[i]);
        let area = cross[2];
        let length = cross.iter().map(|x| x * x).sum::<f64>().sqrt().copysign(area);
        let normal = cross.map(|x| (x / length) as f32);
        let [columns, rows] = [(0, self.width), (1, self.height)].map(|(axis, size)| {
            let (low, high) = range([a[axis], b[axis], c[axis]].into_iter());
            (low - SLACK).ceil() as usize..size.min((high + SLACK + 1.0) as usize)
        });
        for (x, y) in rows.flat_map(|y| columns.clone().map(move |x| (x, y))) {
            let offset = [x as f64 - a[0], y as f64 - a[1]];
            let s = (offset[0] * ac[1] - offset[1] * ac[0]) / area;
            let t = (ab[0] * offset[1] - ab[1] * offset[0]) / area;
            let weights = [1.0 - s - t, s, t];
            if !weights.iter().all(|&weight| weight >= -SLACK) {
                continue;
            }
            self.covered += 1;
            let depth = (a[2] + s * ab[2] + t * ac[2]) as f32;
            let pixel = &mut self.pixels[y * self.width + x];
            if pixel.is_none_or(|earlier| depth >= earlier.depth) {
                let along = |axis: usize| (0..3).map(|k| weights[k] * corners[k].0[axis]).sum();
                let place = [0, 1].map(along).map(|share: f64| share as f32);
                *pixel = Some(Hit { patch, place, depth, normal });
            }
        }
    }

    pub fn at(&self, x: usize, y: usize) -> Option<&Hit> {
        (x < self.width).then(|| self.pixels.get(y * self.width + x)?.as_ref()).flatten()
    }

    /// The column, the row and the content of each pixel that shows something.
    pub fn hits(&self) -> impl Iterator<Item = (usize, usize, &Hit)> {
        let pixels = self.pixels.iter().enumerate();
        pixels.filter_map(|(at, hit)| Some((at % self.width, at / self.width, hit.as_ref()?)))
    }

    /// Whether a silhouette or a sharp edge passes to the right of a pixel or below it.
    pub fn is_outline(&self, x: usize, y: usize) -> bool {
        /// The cosine of the least angle at a sharp edge, 40°.
        const CREASE: f32 = 0.77;
        /// The pixels by which a neighbour is off a surface that it does not belong to.
        const STEP: f32 = 1.5;
        [(1, 0), (0, 1)].into_iter().any(|(dx, dy)| {
            match (self.at(x, y), self.at(x + dx, y + dy)) {
                (Some(own), Some(next)) => {
                    let dot = |a: [f32; 3], b: [f32; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
                    let step = [dx as f32, dy as f32, next.depth - own.depth];
                    let distance = dot(own.normal, step).abs().max(dot(next.normal, step).abs());
                    dot(own.normal, next.normal) < CREASE || distance > STEP
                }
                (own, next) => own.is_some() != next.is_some(),
            }
        })
    }
}

/// One number serves all patches, since neighbours that were cut differently would leave cracks.
fn pieces_along_edges(patches: &[Patch], position: impl Fn(usize) -> Position) -> usize {
    let extent = |patch: &Patch, axis: usize| {
        let (low, high) = range(patch.nodes().map(|node| position(node)[axis]));
        high - low
    };
    let widest = patches.iter().flat_map(|patch| [extent(patch, 0), extent(patch, 1)]);
    let wanted = (widest.fold(0.0, f64::max) / PIECE_PIXELS).ceil() as usize;
    wanted.min((MAX_PIECES / patches.len().max(1)).isqrt()).max(1)
}

/// The least and the greatest value.
pub fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)))
}
