//! The part of the boundary values that the solution's own elements miss.

use super::kernel::Row;
use super::operator::Enriched;
use crate::Result;
use crate::dense::point::{Point, combine};
use crate::error::finite_sample;
use crate::fem::mapped::Mapped;

/// An edge's or face's function is fitted this share of the way from its centre to each corner.
const SAMPLE: f64 = 0.4;

impl Enriched<'_> {
    /// Sets the held surplus functions of `x`, so that `field + x` fits the `values`. A cell lists its
    /// edges before its faces, so each function sees all that are not zero where it is fitted.
    pub(super) fn fit_boundary_values(
        &self,
        field: &[Row<1>],
        values: &dyn Fn(Point) -> Result<f64>,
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
                let mapped = Mapped::new(&parts.points, parts.cells.dim, &cell.nodes[..own.nodes]);
                let mut overlap = 0.0;
                let mut square = 0.0;
                for &corner in surplus.corners {
                    let place = combine(
                        &[1.0 - SAMPLE, SAMPLE],
                        &[own.mean(surplus.corners), own.place(corner)],
                    );
                    let hats = cell.hierarchy.values_at(place);
                    let terms =
                        cell.slots.iter().zip(&hats).enumerate().map(|(at, (&slot, hat))| {
                            cell.sign(at)
                                * hat
                                * (field[slot as usize].0[0] + x[slot as usize].0[0])
                        });
                    let point = mapped.point(&hats);
                    let miss =
                        finite_sample(values(point)?, &point[..parts.dim])? - terms.sum::<f64>();
                    overlap += miss * hats[function];
                    square += hats[function] * hats[function];
                }
                x[slot].0[0] += cell.sign(function) * overlap / square;
            }
        }
        Ok(())
    }
}
