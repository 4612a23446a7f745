//! The part of the boundary values that the solution's own elements miss.

use super::kernel::Row;
use super::numbering::midside_nodes;
use super::operator::{Cell, Enriched};
use crate::Result;
use crate::arena::Buffer;
use crate::dense::point::{Point, combine, length, minus};
use crate::error::finite_sample;
use crate::fem::element::hat_integrals;
use arrayvec::ArrayVec;
use core::f64::consts::PI;

/// An edge's or face's function is fitted this share of the way from its centre to each corner.
const SAMPLE: f64 = 0.4;
/// The held boundary is scanned at about so many points, in the plane and in space,
const SCAN: [f64; 2] = [16_384.0, 65_536.0];
/// and each facet at so many along an edge at least.
const LEAST_SCAN: usize = 5;
/// Where in its interval a point lies. A wave whose zeros are the nodes has none there.
const OFFSET: f64 = 0.381_966;
/// A miss below this share of the value is rounding.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

type Function<'a> = &'a dyn Fn(Point) -> Result<f64>;

/// A facet on which the values are given.
struct Held {
    cell: usize,
    corners: &'static [usize],
    measure: f64,
}

impl Enriched<'_> {
    /// Sets the held surplus functions of `x`, so that `field + x` fits the `values`. A cell lists its
    /// edges before its faces, so each function sees all that are not zero where it is fitted.
    pub(super) fn fit_boundary_values(
        &self,
        field: &[Row<1>],
        values: Function,
        x: &mut [Row<1>],
    ) -> Result<()> {
        let parts = self.mesh.parts();
        for cell in self.cells() {
            let own = cell.hierarchy.own;
            for (function, surplus) in (own.nodes..).zip(&cell.hierarchy.surplus) {
                let slot = cell.slots[function] as usize;
                if self.numbering.free[slot].has(0) {
                    continue;
                }
                let mapped = self.mapped(&cell);
                let mut overlap = 0.0;
                let mut square = 0.0;
                for &corner in surplus.corners {
                    let place = combine(
                        &[1.0 - SAMPLE, SAMPLE],
                        &[own.mean(surplus.corners), own.place(corner)],
                    );
                    let hats = cell.hierarchy.values_at(place);
                    let point = mapped.point(&hats);
                    let miss = finite_sample(values(point)?, &point[..parts.dim])?
                        - fitted(&cell, &hats, field, x);
                    overlap += miss * hats[function];
                    square += hats[function] * hats[function];
                }
                x[slot].0[0] += cell.sign(function) * overlap / square;
            }
        }
        Ok(())
    }

    /// For each cell, the energy of what `field + x` still misses of the values: peaks and waves
    /// between the nodes. A miss m of wave number k decays inward with the energy `a·k·∫m²`.
    pub(super) fn unfitted_boundary_values(
        &self,
        field: &[Row<1>],
        values: Function,
        x: &[Row<1>],
    ) -> Result<Buffer<f64>> {
        let parts = self.mesh.parts();
        let axes = parts.cells.dim - 1;
        let root = |measure: f64| if axes == 1 { measure } else { libm::sqrt(measure) };
        let facets = self.held_facets()?;
        let spacing = root(facets.iter().map(|own| own.measure).sum::<f64>() / SCAN[axes - 1]);
        let mut energies = Buffer::zeros(parts.arena(), parts.cells.len())?;
        let mut facets = facets.iter().peekable();
        for (index, cell) in self.cells().enumerate() {
            while let Some(facet) = facets.next_if(|own| own.cell == index) {
                let own = cell.hierarchy.own;
                let mapped = self.mapped(&cell);
                // A triangle is a square with one side collapsed.
                let corners: [Point; 4] = core::array::from_fn(|at| {
                    own.place(facet.corners[at.min(facet.corners.len() - 1)])
                });
                let miss = |[s, t]: [f64; 2]| {
                    let weights = [(1.0 - s) * (1.0 - t), s * (1.0 - t), s * t, (1.0 - s) * t];
                    let hats = cell.hierarchy.values_at(combine(&weights, &corners));
                    let point = mapped.point(&hats);
                    let value = finite_sample(values(point)?, &point[..parts.dim])?;
                    let miss = value - fitted(&cell, &hats, field, x);
                    Ok((point, if miss.abs() > ROUNDING * value.abs() { miss } else { 0.0 }))
                };
                let width = root(facet.measure);
                let [square, slope] =
                    scan(axes, LEAST_SCAN.max((width / spacing) as usize), &miss)?;
                let centre = || mapped.point(&own.basis(own.centre()).hats);
                let by_wave_number = libm::sqrt(square * slope).max(PI / width * square);
                energies[index] +=
                    self.coefficient().at(index, centre)? * facet.measure * by_wave_number;
            }
        }
        Ok(energies)
    }

    /// In the order of their cells.
    fn held_facets(&self) -> Result<Buffer<Held>> {
        let parts = self.mesh.parts();
        let master = self.mesh.master();
        let is_held = |&node: &u32| {
            !self.numbering.free[self.numbering.of_node[master(node) as usize] as usize].has(0)
        };
        let mut found = Buffer::new(parts.arena());
        for (cell, nodes) in parts.cells.iter().enumerate() {
            let reference = parts.cells.reference(nodes);
            for (facet, &corners) in reference.shape.facets.iter().enumerate() {
                let ends: ArrayVec<u32, 4> = corners.iter().map(|&at| nodes[at]).collect();
                if ends.iter().all(is_held)
                    && midside_nodes(reference, nodes, facet).iter().all(is_held)
                {
                    let measure =
                        hat_integrals(&parts.points, parts.cells.dim - 1, &ends).iter().sum();
                    found.extend((measure > 0.0).then_some(Held { cell, corners, measure }))?;
                }
            }
        }
        Ok(found)
    }
}

/// `field + x` where the cell's functions have the values `hats`.
fn fitted(cell: &Cell, hats: &[f64], field: &[Row<1>], x: &[Row<1>]) -> f64 {
    let coefficient = |slot: u32| field[slot as usize].0[0] + x[slot as usize].0[0];
    let terms = cell.slots.iter().zip(hats).enumerate();
    terms.map(|(at, (&slot, hat))| cell.sign(at) * hat * coefficient(slot)).sum()
}

/// The means of m² and of |∇m|² over the unit interval or square, by lines of so many points along
/// each axis. `miss` gives the point in space too.
fn scan(
    axes: usize,
    points: usize,
    miss: &dyn Fn([f64; 2]) -> Result<(Point, f64)>,
) -> Result<[f64; 2]> {
    let coordinate = |at: usize| (at as f64 + OFFSET) / points as f64;
    let lines = if axes == 1 { 1 } else { points };
    let mut square = 0.0;
    let mut slope = 0.0;
    for axis in 0..axes {
        for line in 0..lines {
            let mut last = None;
            for at in 0..points {
                let mut place = [if axes == 1 { 0.0 } else { coordinate(line) }; 2];
                place[axis] = coordinate(at);
                let (point, value) = miss(place)?;
                square += value * value;
                if let Some((before, old)) = last.replace((point, value)) {
                    let rate = (value - old) / length(minus(point, before));
                    slope += if rate.is_finite() { rate * rate } else { 0.0 };
                }
            }
        }
    }
    let samples = (lines * points) as f64;
    Ok([square / samples / axes as f64, slope / samples])
}
