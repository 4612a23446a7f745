//! The direction from which a solid is seen, and its place in a tile.

use super::patch::Patch;
use super::raster::{Position, Raster, range};

pub type Vector = [f64; 3];

/// In degrees above the horizon.
const ELEVATION: f64 = 28.0;
/// In degrees about the upright axis. None is a diagonal, along which edges of boxes would coincide.
const AZIMUTHS: [f64; 8] = [-55.0, -35.0, 35.0, 55.0, 125.0, 145.0, -145.0, -125.0];
/// A later view must be this much better than an earlier, more usual one.
const CLEARLY_BETTER: f64 = 1.06;
/// Another axis than z is upright only if that is this much better.
const WORTH_TURNING: f64 = 1.25;
/// The pixels along a side of the sketches by which views are compared.
const SKETCH: usize = 96;
/// A pixel on an edge tells as much about a shape as this many on a face.
const EDGE_WORTH: usize = 4;
/// The power by which hidden faces count. It turns the inside of an angle towards the eye.
const HIDING_WEIGHT: i32 = 3;

/// A parallel projection.
#[derive(Clone, Copy)]
pub struct Camera {
    /// To the right, down, and towards the eye.
    axes: [Vector; 3],
}

/// A camera whose picture of some points fills a rectangle.
pub struct Viewport {
    camera: Camera,
    /// The pixels of a unit of length.
    zoom: f64,
    origin: Position,
    pub size: [usize; 2],
}

impl Camera {
    /// For a plane mesh.
    pub const FROM_ABOVE: Self =
        Self { axes: [[1.0, 0.0, 0.0], [0.0, -1.0, 0.0], [0.0, 0.0, 1.0]] };

    fn new(upright: usize, azimuth: f64) -> Self {
        let (sin, cos) = azimuth.to_radians().sin_cos();
        let (rise, run) = ELEVATION.to_radians().sin_cos();
        let mut axes =
            [[-sin, cos, 0.0], [rise * cos, rise * sin, -run], [run * cos, run * sin, rise]];
        axes.iter_mut().for_each(|axis| axis.rotate_left(2 - upright));
        Self { axes }
    }

    /// The oblique view that shows most of a surface and of its edges, and hides least.
    pub fn best(patches: &[Patch], points: &[Vector]) -> Self {
        let worth = |camera: Self| {
            let shown = patches.iter().flat_map(Patch::nodes).map(|node| points[node]);
            let viewport = camera.frame(shown, SKETCH, 1);
            let sketch = Raster::new(viewport.size, patches, |node| viewport.place(points[node]));
            let of_pixel = |(x, y, _)| if sketch.is_outline(x, y) { EDGE_WORTH } else { 1 };
            let unhidden = sketch.hits().count() as f64 / sketch.covered.max(1) as f64;
            unhidden.powi(HIDING_WEIGHT) * sketch.hits().map(of_pixel).sum::<usize>() as f64
        };
        let mut best = Self::FROM_ABOVE;
        let mut to_beat = -1.0;
        for (upright, handicap) in [(2, 1.0), (1, WORTH_TURNING), (0, WORTH_TURNING)] {
            for camera in AZIMUTHS.map(|azimuth| Self::new(upright, azimuth)) {
                let own = worth(camera) / handicap;
                if own > to_beat {
                    best = camera;
                    to_beat = CLEARLY_BETTER * own;
                }
            }
        }
        best
    }

    pub fn project(self, point: Vector) -> Position {
        self.axes.map(|axis| (0..3).map(|k| axis[k] * point[k]).sum())
    }

    /// The longer side gets `side` pixels, which include a `margin` at each end.
    pub fn frame(
        self,
        points: impl Iterator<Item = Vector> + Clone,
        side: usize,
        margin: usize,
    ) -> Viewport {
        let ranges = [0, 1, 2].map(|axis| range(points.clone().map(|at| self.project(at)[axis])));
        let [across, down, _] = ranges.map(|(low, high)| high - low);
        let zoom = (side - 2 * margin) as f64 / across.max(down);
        Viewport {
            camera: self,
            zoom,
            origin: ranges.map(|(low, _)| low - (margin as f64 - 0.5) / zoom),
            size: [across, down].map(|edge| (edge * zoom).round() as usize + 2 * margin),
        }
    }
}

impl Viewport {
    pub fn place(&self, point: Vector) -> Position {
        let seen = self.camera.project(point);
        [0, 1, 2].map(|axis| self.zoom * (seen[axis] - self.origin[axis]))
    }
}
