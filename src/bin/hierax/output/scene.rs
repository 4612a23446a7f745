//! A deformed solid: its surface, shaded, outlined, and coloured by the size of the displacement.

use super::body::length;
use super::camera::{Camera, Vector, Viewport};
use super::canvas::{Canvas, INK, LETTER_HEIGHT, LETTER_WIDTH};
use super::patch::{Patch, patches};
use super::raster::{Hit, Raster, range};
use super::shades::{self, AMBIENT, Shades};
use hierax::Result;
use hierax::fem::Solid;

/// The largest displacement is drawn as this share of the solid's diagonal.
const EXAGGERATION: f64 = 0.06;
/// The samples along each side of a pixel, which smooth the edges.
const SAMPLES: usize = 2;
/// The least room around the nodes, in samples.
const MARGIN: usize = 3 * SAMPLES;
/// Towards the light, which is above the left shoulder. It has unit length.
const LIGHT: [f32; 3] = [-0.12, -0.44, 0.89];
/// The brightness of an outline, and of that of the solid at rest, as shares of the paper's.
const OUTLINE: f32 = 0.08;
const GHOST: f32 = 0.5;
/// The pixels of an axis in the little picture of the axes.
const TRIAD: usize = 22;
/// The side of that picture, with its letters.
pub const TRIAD_SIDE: usize = 2 * (TRIAD + LETTER_HEIGHT + 2);

pub struct Scene {
    patches: Vec<Patch>,
    /// From the corner of the bounding box, in units of its diagonal.
    points: Vec<Vector>,
    unknowns: Vec<[Option<usize>; 3]>,
    /// The size of a displacement at the top of the colour bar.
    largest: f64,
    is_plane: bool,
    camera: Camera,
    viewport: Viewport,
    /// For each sample, whether the solid at rest has an outline there.
    ghost: Vec<bool>,
    pub shades: Shades,
}

impl Scene {
    /// All `fields` fit into a tile whose longer side has `side` pixels.
    pub fn new(solid: &Solid, fields: &[&[f64]], largest: f64, side: usize) -> Result<Self> {
        let patches = patches(solid.mesh())?;
        let points = unit_points(solid);
        let unknowns: Vec<_> = solid.unknowns().collect();
        let is_plane = solid.mesh().dim() == 2;
        let camera = if is_plane { Camera::FROM_ABOVE } else { Camera::best(&patches, &points) };

        let mut shown: Vec<_> = patches.iter().flat_map(Patch::nodes).collect();
        shown.sort_unstable();
        shown.dedup();
        let moved =
            |field, node: usize| deform(points[node], share(unknowns[node], field, largest));
        let reached =
            fields.iter().flat_map(|&field| shown.iter().map(move |&at| moved(field, at)));
        let all = shown.iter().map(|&node| points[node]).chain(reached);
        // Curved faces bulge beyond their nodes, and the more so the fewer they are.
        let bulge = SAMPLES * side / (2 * patches.len() + 20);
        let viewport = camera.frame(all, SAMPLES * side, MARGIN + bulge);

        let rest = Raster::new(viewport.size, &patches, |node| viewport.place(points[node]));
        let samples = 0..rest.width * rest.height;
        let ghost = samples.map(|at| rest.is_outline(at % rest.width, at / rest.width)).collect();
        let shades = Shades::new();
        Ok(Self { patches, points, unknowns, largest, is_plane, camera, viewport, ghost, shades })
    }

    pub fn size(&self) -> [usize; 2] {
        self.viewport.size.map(|samples| samples / SAMPLES)
    }

    /// Calls `set` with the column, the row and the colour of each pixel.
    pub fn draw(&self, field: &[f64], mut set: impl FnMut(usize, usize, u8)) {
        let shares: Vec<_> =
            self.unknowns.iter().map(|&own| share(own, field, self.largest)).collect();
        let raster = Raster::new(self.viewport.size, &self.patches, |node| {
            self.viewport.place(deform(self.points[node], shares[node]))
        });
        let [width, height] = self.size();
        for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
            let samples: [_; SAMPLES * SAMPLES] =
                std::array::from_fn(|k| (SAMPLES * x + k % SAMPLES, SAMPLES * y + k / SAMPLES));
            let band = samples.iter().find_map(|&(x, y)| raster.at(x, y)).map_or(0, |hit| {
                let patch = &self.patches[hit.patch as usize];
                shades::band(length(patch.interpolate(hit.place(), |node| shares[node])))
            });
            let colours = samples.map(|(x, y)| self.sample(&raster, x, y, band));
            set(x, y, self.shades.blend(&colours, band));
        }
    }

    fn sample(&self, raster: &Raster, x: usize, y: usize, band: usize) -> u8 {
        match raster.at(x, y) {
            _ if raster.is_outline(x, y) => shades::grey(OUTLINE),
            Some(hit) => shades::index(band, self.brightness(hit)),
            None if self.ghost[y * raster.width + x] => shades::grey(GHOST),
            None => shades::grey(1.0),
        }
    }

    fn brightness(&self, hit: &Hit) -> f32 {
        let cosine: f32 = (0..3).map(|axis| hit.normal[axis] * LIGHT[axis]).sum();
        if self.is_plane { 1.0 } else { AMBIENT + (1.0 - AMBIENT) * cosine.max(0.0) }
    }

    /// Draws the directions of the axes into a square with this upper left corner.
    pub fn draw_triad(&self, canvas: &mut Canvas, left: usize, top: usize) {
        for (axis, name) in ["x", "y", "z"].iter().enumerate().take(3 - usize::from(self.is_plane))
        {
            let [right, down, _] = self.camera.project([0, 1, 2].map(|k| f64::from(k == axis)));
            let pixel = |distance: f64| {
                let middle = (TRIAD_SIDE / 2) as f64;
                let [x, y] = [right, down].map(|part| (middle + distance * part).round() as usize);
                (left + x, top + y)
            };
            for step in 0..=TRIAD {
                let (x, y) = pixel(step as f64);
                canvas.set(x, y, INK);
            }
            let (x, y) = pixel(TRIAD as f64 + (LETTER_WIDTH + 1) as f64 / right.hypot(down));
            canvas.text(x - LETTER_WIDTH / 2, y - LETTER_HEIGHT / 2, name);
        }
    }
}

fn unit_points(solid: &Solid) -> Vec<Vector> {
    let mesh = solid.mesh();
    let padded = |point: &[f64]| [0, 1, 2].map(|axis| point.get(axis).copied().unwrap_or(0.0));
    let points: Vec<_> = mesh.nodes().map(padded).collect();
    let ranges = [0, 1, 2].map(|axis| range(mesh.cells().flatten().map(|node| points[node][axis])));
    let diagonal = length(ranges.map(|(low, high)| high - low));
    let unit = |point: Vector| [0, 1, 2].map(|axis| (point[axis] - ranges[axis].0) / diagonal);
    points.into_iter().map(unit).collect()
}

/// The displacement of a node, as a share of the largest.
fn share(unknowns: [Option<usize>; 3], field: &[f64], largest: f64) -> Vector {
    unknowns.map(|unknown| unknown.map_or(0.0, |at| field[at] / largest))
}

fn deform(point: Vector, share: Vector) -> Vector {
    [0, 1, 2].map(|axis| point[axis] + EXAGGERATION * share[axis])
}
