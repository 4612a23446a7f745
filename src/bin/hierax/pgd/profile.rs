//! A coefficient along lines through its domain: whether it is positive, and whether the cells
//! resolve it.
//!
//! A cell conducts with the mean of c, where the true flux meets its harmonic mean. So along a line
//! the grid has the resistance Σ h/mean(c) for ∫1/c, and the share that is missing is the square of
//! the relative error in the energy norm.

use super::fine_rule::{FineRule, Sample};
use crate::formula::GOLDEN;
use crate::invalid;
use hierax::{Error, Result};

pub(super) const FLAG: &str = "--coefficient";
/// Searches start from so many points of the diagonal,
const DIAGONAL_STARTS: usize = 8;
/// and from the extremes of up to so many terms.
const MAX_TERM_STARTS: usize = 256;
/// The points that stand for the whole domain.
const SPREAD_POINTS: usize = 16;
/// Of the cells without breakpoints, about so many are looked at.
const MAX_CELLS: usize = 2048;
/// A coefficient may vanish at a point, so zero is refused only in this share of a cell.
const WIDE: f64 = 1e-2;
/// A sum may be negative by this share of its terms, from rounding.
const ROUNDING: f64 = 1e-14;

/// The samples of one cell.
struct Cell {
    samples: std::ops::Range<usize>,
    /// Its length, and that of the cells that it stands for.
    length: f64,
}

/// The samples of an axis, and the factors that terms have there.
#[derive(Default)]
pub(super) struct Table {
    pub samples: Vec<Sample>,
    cells: Vec<Cell>,
    /// Each with the index of its term.
    pub factors: Vec<(usize, Vec<f64>)>,
}

impl Table {
    pub fn of_interval(nodes: &[f64], breakpoints: &[f64]) -> Result<Self> {
        let rule = FineRule::new(nodes, breakpoints)?;
        let stride = (nodes.len() - 1).div_ceil(MAX_CELLS);
        let mut table = Self::default();
        for (cell, ends) in nodes.windows(2).enumerate() {
            let count = if rule.cuts(cell).is_empty() { stride } else { 1 };
            if cell % count == 0 {
                let first = table.samples.len();
                table.samples.extend(rule.samples(cell));
                let length = count as f64 * (ends[1] - ends[0]);
                table.cells.push(Cell { samples: first..table.samples.len(), length });
            }
        }
        Ok(table)
    }

    /// For a parameter, which has no cells.
    pub fn of_values(values: &[f64]) -> Self {
        let samples = values.iter().map(|&x| Sample { x, place: 0.0, weight: 1.0 }).collect();
        Self { samples, ..Self::default() }
    }

    fn nearest(&self, x: f64) -> usize {
        self.samples.partition_point(|sample| sample.x < x).min(self.samples.len() - 1)
    }

    fn at_share(&self, share: f64) -> usize {
        let first = self.samples[0].x;
        self.nearest(first + share * (self.samples[self.samples.len() - 1].x - first))
    }

    /// The share of the resistance of a line that its cells miss.
    fn missed_resistance(&self, line: &[f64]) -> f64 {
        let mut exact = 0.0;
        let mut on_grid = 0.0;
        for Cell { samples, length } in &self.cells {
            let parts = || self.samples[samples.clone()].iter().zip(&line[samples.clone()]);
            let mean: f64 = parts().map(|(sample, c)| sample.weight * c).sum();
            let share = length / self.cells[0].length;
            on_grid += share / mean;
            exact += share * parts().map(|(sample, c)| sample.weight / c.abs()).sum::<f64>();
        }
        (1.0 - on_grid / exact).max(0.0)
    }
}

/// The index of a sample on each axis.
pub(super) type Point = Vec<usize>;

pub(super) struct Profile {
    pub constants: Vec<f64>,
    /// Those of space, and then those of the parameters.
    pub tables: Vec<Table>,
    pub dim: usize,
}

fn least_by(count: usize, key: impl Fn(usize) -> f64) -> usize {
    (0..count).min_by(|&a, &b| key(a).total_cmp(&key(b))).unwrap_or(0)
}

impl Profile {
    /// The value of each term at a point, without its factor on the axis `spared`.
    pub fn terms_at(&self, point: &[usize], spared: Option<usize>) -> Vec<f64> {
        let mut values = self.constants.clone();
        for (axis, table) in self.tables.iter().enumerate().filter(|own| Some(own.0) != spared) {
            table.factors.iter().for_each(|(term, factor)| values[*term] *= factor[point[axis]]);
        }
        values
    }

    /// The values at all samples of an axis.
    fn line(&self, point: &[usize], axis: usize) -> Vec<f64> {
        let mut scales = self.terms_at(point, Some(axis));
        let mut line = vec![0.0; self.tables[axis].samples.len()];
        for (term, factor) in &self.tables[axis].factors {
            let scale = std::mem::take(&mut scales[*term]);
            line.iter_mut().zip(factor).for_each(|(sum, value)| *sum += scale * value);
        }
        let level: f64 = scales.iter().sum();
        line.into_iter().map(|value| value + level).collect()
    }

    fn varying_axes(&self) -> impl Iterator<Item = usize> {
        (0..self.tables.len()).filter(|&axis| !self.tables[axis].factors.is_empty())
    }

    fn at_shares(&self, share: impl Fn(usize) -> f64) -> Point {
        self.tables.iter().enumerate().map(|(axis, table)| table.at_share(share(axis))).collect()
    }

    /// Points that fill the domain evenly.
    fn spread(&self) -> impl Iterator<Item = Point> {
        (0..SPREAD_POINTS).map(|at| {
            // Each axis visits all its slabs, in an order of its own.
            let slab = |axis: usize| (at * (2 * axis + 1) + axis * axis) % SPREAD_POINTS;
            self.at_shares(|axis| (slab(axis) as f64 + GOLDEN) / SPREAD_POINTS as f64)
        })
    }

    /// For each term, the point at which all its factors have the least `key`.
    fn extremes(&self, key: fn(f64) -> f64) -> Vec<Point> {
        let count = self.constants.len().min(MAX_TERM_STARTS);
        let mut points = vec![self.at_shares(|_| GOLDEN); count];
        for (axis, table) in self.tables.iter().enumerate() {
            for (term, factor) in table.factors.iter().filter(|own| own.0 < count) {
                points[*term][axis] = least_by(factor.len(), |at| key(factor[at]));
            }
        }
        points
    }

    /// The peaks of the terms and points all over, each also at both ends of the parameters.
    pub fn landmarks(&self) -> Vec<Point> {
        let mut points = self.extremes(|value| -value.abs());
        points.extend(self.spread());
        for at in 0..if self.tables.len() > self.dim { points.len() } else { 0 } {
            for end in [0.0, 1.0].map(|share| self.at_shares(|_| share)) {
                points.push([&points[at][..self.dim], &end[self.dim..]].concat());
            }
        }
        points
    }

    pub fn coordinates(&self, point: &[usize]) -> Vec<f64> {
        self.tables.iter().zip(point).map(|(table, &at)| table.samples[at].x).collect()
    }

    /// The ends of descents along one axis after the other. It is an error unless all are positive.
    pub fn minima(&self) -> Result<Vec<Point>> {
        let diagonal = |start| self.at_shares(|_| start as f64 / (DIAGONAL_STARTS - 1) as f64);
        let mut points: Vec<_> = (0..DIAGONAL_STARTS).map(diagonal).collect();
        points.extend(self.extremes(|value| -value.abs()));
        points.extend(self.extremes(|value| value));
        for point in &mut points {
            for axis in self.varying_axes() {
                let line = self.line(point, axis);
                let samples = &self.tables[axis].samples;
                let is_excused = |at: usize| line[at] == 0.0 && samples[at].weight < WIDE;
                point[axis] =
                    least_by(line.len(), |at| if is_excused(at) { f64::MAX } else { line[at] });
            }
            let terms = self.terms_at(point, None);
            let value: f64 = terms.iter().sum();
            let gross: f64 = terms.iter().map(|term| term.abs()).sum();
            let is_wide = self
                .varying_axes()
                .all(|axis| self.tables[axis].samples[point[axis]].weight >= WIDE);
            if !value.is_finite() || value < -ROUNDING * gross || (value <= 0.0 && is_wide) {
                return Err(not_positive(value, &self.coordinates(point)));
            }
        }
        Ok(points)
    }

    /// For each axis of space along which it varies, the share of the resistance that is missed.
    fn missed_at(&self, point: &[usize]) -> impl Iterator<Item = f64> {
        let in_space = self.varying_axes().filter(|&axis| axis < self.dim);
        in_space.map(move |axis| self.tables[axis].missed_resistance(&self.line(point, axis)))
    }

    /// The largest share of its resistance that the grid misses of any line through a landmark.
    pub fn worst_miss(&self) -> f64 {
        self.landmarks().iter().flat_map(|point| self.missed_at(point)).fold(0.0, f64::max)
    }

    /// At some values of the parameters: the geometric mean of the coefficient, and the error in the
    /// energy norm that lines all over the domain show.
    pub fn typical(&self, parameters: &[f64]) -> Typical {
        let mut logarithm = 0.0;
        let mut missed = vec![0.0; self.dim];
        for mut point in self.spread() {
            for (axis, &value) in (self.dim..).zip(parameters) {
                point[axis] = self.tables[axis].nearest(value);
            }
            logarithm +=
                self.terms_at(&point, None).iter().sum::<f64>().max(f64::MIN_POSITIVE).ln();
            missed.iter_mut().zip(self.missed_at(&point)).for_each(|(sum, own)| *sum += own);
        }
        let count = SPREAD_POINTS as f64;
        let grid_error = (missed.into_iter().fold(0.0, f64::max) / count).sqrt();
        Typical { value: (logarithm / count).exp(), grid_error }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Typical {
    pub value: f64,
    pub grid_error: f64,
}

pub(super) fn not_positive(value: f64, point: &[f64]) -> Error {
    invalid(format_args!("{FLAG} must be positive and finite, but is {value} at {point:?}"))
}
