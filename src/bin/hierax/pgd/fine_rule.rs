//! A fixed quadrature that is much finer than the cells of an axis, to see what the grid misses.

use hierax::cell::Quadrature;

/// The pieces of the whole axis. A cell has at least two.
const PIECES: f64 = 256.0;
/// The Gauss points of a piece.
const POINTS: usize = 3;
/// Pieces halve towards a breakpoint, between these powers of ½ of the axis,
const HALVINGS: std::ops::Range<i32> = 8..40;
/// unless there are more breakpoints than this.
const MOST_GRADED: usize = 64;
/// No piece is narrower than this share of its coordinates, so no sample falls on a breakpoint.
const NARROWEST: f64 = 1e-14;

#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub x: f64,
    /// Its place in the cell, from 0 to 1.
    pub place: f64,
    /// Its share of the cell.
    pub weight: f64,
}

pub(super) struct FineRule<'a> {
    nodes: &'a [f64],
    /// The ascending ends of pieces that the breakpoints add.
    cuts: Vec<f64>,
    gauss: [[f64; POINTS]; 2],
}

impl<'a> FineRule<'a> {
    pub fn new(nodes: &'a [f64], breakpoints: &[f64]) -> hierax::Result<Self> {
        let extent = nodes[nodes.len() - 1] - nodes[0];
        let mut cuts = breakpoints.to_vec();
        if breakpoints.len() <= MOST_GRADED {
            for distance in HALVINGS.map(|power| extent * 0.5f64.powi(power)) {
                cuts.extend(breakpoints.iter().flat_map(|x| [x - distance, x + distance]));
            }
        }
        cuts.sort_by(f64::total_cmp);
        let [mut points, mut weights] = [[0.0; POINTS]; 2];
        Quadrature::Gauss.rule(&mut points, &mut weights)?;
        Ok(Self { nodes, cuts, gauss: [points, weights] })
    }

    /// Those of the breakpoints inside a cell.
    pub fn cuts(&self, cell: usize) -> &[f64] {
        let [first, end] =
            [cell, cell + 1].map(|node| self.cuts.partition_point(|&cut| cut < self.nodes[node]));
        &self.cuts[first..end]
    }

    pub fn samples(&self, cell: usize) -> Vec<Sample> {
        let lower = self.nodes[cell];
        let length = self.nodes[cell + 1] - lower;
        let extent = self.nodes[self.nodes.len() - 1] - self.nodes[0];
        let parts = (PIECES * length / extent).ceil().max(2.0);
        let mut ends: Vec<_> = (0..=parts as usize).map(|part| part as f64 / parts).collect();
        ends.extend(self.cuts(cell).iter().map(|cut| (cut - lower) / length));
        ends.sort_by(f64::total_cmp);
        let narrowest = (NARROWEST * (1.0 + lower.abs() / length)).min(0.1 / parts);
        ends.dedup_by(|end, before| *end - *before < narrowest);
        let sample = |piece: &[f64], point: usize| {
            let width = piece[1] - piece[0];
            let place = piece[0] + width * self.gauss[0][point];
            Sample { x: lower + length * place, place, weight: width * self.gauss[1][point] }
        };
        ends.windows(2).flat_map(|piece| (0..POINTS).map(|point| sample(piece, point))).collect()
    }

    /// The L² norm of the projection of a function onto a cubic in each cell.
    pub fn cubic_norm(&self, function: impl Fn(f64) -> f64) -> f64 {
        let mut norm = 0.0;
        for (cell, ends) in self.nodes.windows(2).enumerate() {
            let mut moments = [0.0; 4];
            for Sample { x, place, weight } in self.samples(cell) {
                let s = 2.0 * place - 1.0;
                let legendre = [1.0, s, 1.5 * s * s - 0.5, (2.5 * s * s - 1.5) * s];
                let value = weight * function(x);
                moments.iter_mut().zip(legendre).for_each(|(sum, own)| *sum += value * own);
            }
            for (degree, moment) in moments.into_iter().enumerate() {
                let scale = (2 * degree + 1) as f64 * (ends[1] - ends[0]);
                norm = f64::hypot(norm, moment * scale.sqrt());
            }
        }
        norm
    }
}
