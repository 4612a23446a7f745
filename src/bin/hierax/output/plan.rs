//! A scalar field on a plane mesh, seen from above.

use super::patch::{Patch, patches};
use super::raster::{Raster, range};
use hierax::Result;
use hierax::fem::Space;
use std::ops::Range;

/// A thin mesh is stretched to this many pixels.
const MIN_PIXELS: usize = 8;

pub struct Plan {
    pub size: [usize; 2],
    pixels: Vec<Pixel>,
    /// Unknowns, and their weights in a pixel.
    terms: Vec<(u32, f32)>,
}

struct Pixel {
    x: usize,
    y: usize,
    terms: Range<usize>,
}

impl Plan {
    /// The longer side of the mesh gets `side` pixels.
    pub fn new(space: &Space, side: usize) -> Result<Self> {
        let patches = patches(space.mesh())?;
        let points: Vec<_> = space.mesh().nodes().collect();
        let [(left, right), (bottom, top)] = [0, 1]
            .map(|axis| range(patches.iter().flat_map(Patch::nodes).map(|at| points[at][axis])));
        let longer = (right - left).max(top - bottom);
        let [width, height] = [right - left, top - bottom]
            .map(|edge| ((edge / longer * side as f64).round() as usize).max(MIN_PIXELS));
        let raster = Raster::new([width, height], &patches, |node| {
            let point = points[node];
            [
                (point[0] - left) / (right - left) * width as f64 - 0.5,
                (top - point[1]) / (top - bottom) * height as f64 - 0.5,
                0.0,
            ]
        });
        let unknowns: Vec<_> = space.unknowns().collect();
        let mut plan = Self { size: [width, height], pixels: Vec::new(), terms: Vec::new() };
        for (x, y, hit) in raster.hits() {
            let start = plan.terms.len();
            let weights = patches[hit.patch as usize].weights(hit.place());
            let term = |(node, weight): (usize, f64)| Some((unknowns[node]? as u32, weight as f32));
            plan.terms.extend(weights.filter_map(term));
            plan.pixels.push(Pixel { x, y, terms: start..plan.terms.len() });
        }
        Ok(plan)
    }

    /// The column, the row and the value of each pixel within the mesh.
    pub fn sample<'a>(&'a self, field: &'a [f64]) -> impl Iterator<Item = (usize, usize, f64)> {
        let term = |&(unknown, weight): &(u32, f32)| field[unknown as usize] * f64::from(weight);
        self.pixels
            .iter()
            .map(move |own| (own.x, own.y, self.terms[own.terms.clone()].iter().map(term).sum()))
    }
}
