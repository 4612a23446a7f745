//! Which nodes colour each pixel of a plane mesh.

use hierax::fem::Space;

/// Unknowns, and their weights. A fixed node has an index past all unknowns.
type Pixel = Option<([u32; 3], [f32; 3])>;

pub struct Raster {
    pub width: usize,
    pub height: usize,
    /// Row by row from the top.
    pixels: Vec<Pixel>,
}

impl Raster {
    /// The longer side of the mesh gets `side` pixels.
    pub fn new(space: &Space, side: usize) -> Self {
        let points: Vec<_> = space.mesh().nodes().collect();
        let unknown: Vec<_> =
            space.unknowns().map(|own| own.map_or(u32::MAX, |at| at as u32)).collect();
        let [(left, right), (bottom, top)] =
            [0, 1].map(|axis| range(space.mesh().cells().flatten().map(|node| points[node][axis])));
        let longer = (right - left).max(top - bottom);
        let [width, height] = [right - left, top - bottom]
            .map(|edge| ((edge / longer * side as f64).round() as usize).max(8));
        let place = |node: usize| {
            let point = points[node];
            [
                (point[0] - left) / (right - left) * width as f64 - 0.5,
                (top - point[1]) / (top - bottom) * height as f64 - 0.5,
            ]
        };
        let mut raster = Self { width, height, pixels: vec![None; width * height] };
        for cell in space.mesh().cells() {
            let nodes: Vec<_> = cell.collect();
            for edge in nodes[1..].windows(2) {
                let triangle = [nodes[0], edge[0], edge[1]];
                raster.fill(triangle.map(place), triangle.map(|node| unknown[node]));
            }
        }
        raster
    }

    fn fill(&mut self, [a, b, c]: [[f64; 2]; 3], unknowns: [u32; 3]) {
        let area = |p: [f64; 2], q: [f64; 2], r: [f64; 2]| {
            (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])
        };
        let [columns, rows] = [(0, self.width), (1, self.height)].map(|(axis, size)| {
            let (low, high) = range([a[axis], b[axis], c[axis]].into_iter());
            low.floor() as usize..size.min(high.ceil() as usize + 1)
        });
        for (x, y) in rows.flat_map(|y| columns.clone().map(move |x| (x, y))) {
            let p = [x as f64, y as f64];
            let weights =
                [area(p, b, c), area(a, p, c), area(a, b, p)].map(|part| part / area(a, b, c));
            if weights.iter().all(|&weight| weight >= -1e-9) {
                self.pixels[y * self.width + x] =
                    Some((unknowns, weights.map(|weight| weight as f32)));
            }
        }
    }

    /// The column, the row and the value of each pixel within the mesh.
    pub fn sample<'a>(&'a self, field: &'a [f64]) -> impl Iterator<Item = (usize, usize, f64)> {
        self.pixels.iter().enumerate().filter_map(|(at, pixel)| {
            let (unknowns, weights) = (*pixel)?;
            let term = |k: usize| {
                field.get(unknowns[k] as usize).map_or(0.0, |u| u * f64::from(weights[k]))
            };
            Some((at % self.width, at / self.width, (0..3).map(term).sum()))
        })
    }
}

/// The least and the greatest value.
pub fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)))
}
