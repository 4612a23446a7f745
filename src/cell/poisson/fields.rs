//! Between functions of space and the fields of a grid.

use super::Poisson;
use crate::cell::Quantity;
use crate::cell::basis::MAX_DEGREE;
use crate::cell::batch::Action;
use crate::cell::blocks::indices;
use crate::dense::lanes::Lanes;
use crate::error::{check_finite, check_length, finite_sample};
use crate::tensor::check_result;
use crate::{Result, Stage};

type Function<'a> = &'a mut dyn FnMut([f64; 3]) -> Result<f64>;

impl Poisson {
    /// Writes the coordinates of the nodes, one for each dimension and node after node.
    pub fn points(&self, coordinates: &mut [f64]) -> Result<()> {
        let dim = self.dim();
        check_length("coordinates", coordinates.len(), dim * self.size())?;
        for (node, point) in coordinates.chunks_exact_mut(dim).enumerate() {
            point.copy_from_slice(&self.position(node)?[..dim]);
        }
        Ok(())
    }

    /// `load[i] = ∫f·φᵢ`, with `degree + 2` Gauss points on each axis of a cell. Coordinates beyond
    /// the dimension are zero.
    pub fn load(&self, mut f: impl FnMut([f64; 3]) -> Result<f64>, load: &mut [f64]) -> Result<()> {
        self.integrate(&mut f, load)
    }

    /// The L² norm of `field − f`, by the rule of [`load`](Self::load).
    pub fn l2_error(
        &self,
        field: &[f64],
        mut f: impl FnMut([f64; 3]) -> Result<f64>,
    ) -> Result<f64> {
        self.distance(field, &mut f)
    }

    /// The value of a field at a point of the box, which has one coordinate for each dimension.
    pub fn evaluate(&self, field: &[f64], point: &[f64]) -> Result<f64> {
        let (grid, sampling) = (&self.grid, self.cell.sampling()?);
        check_length("the field", field.len(), self.size())?;
        check_length("the point", point.len(), grid.dim)?;
        let (mut corner, mut stride, mut factors) = (0, 1, [[1.0; MAX_DEGREE + 1]; 3]);
        for (axis, edge) in sampling.edges.iter().enumerate() {
            let (place, cells) = (point[axis] / edge, grid.cells[axis]);
            ensure!(
                (-1e-12..=1.0 + 1e-12).contains(&(place / cells as f64)),
                InvalidInput,
                "the point {point:?} lies outside the box"
            );
            let cell = (place as usize).min(cells - 1);
            for (index, factor) in factors[axis][..=grid.degree].iter_mut().enumerate() {
                *factor = sampling.functions.at(index, place - cell as f64)[0];
            }
            corner += cell * grid.degree * stride;
            stride *= grid.nodes[axis];
        }
        let terms = grid.offsets.iter().enumerate().map(|(at, offset)| {
            let [i, j, k] = indices(at, [grid.degree + 1; 3]);
            field[corner + offset] * factors[0][i] * factors[1][j] * factors[2][k]
        });
        let value: f64 = terms.sum();
        if !value.is_finite() {
            check_finite("the field", field)?;
        }
        check_result(&[value]).map(|()| value)
    }

    fn position(&self, node: usize) -> Result<[f64; 3]> {
        let (sampling, degree, mut point) = (self.cell.sampling()?, self.grid.degree, [0.0; 3]);
        let axes = point.iter_mut().zip(&sampling.edges).zip(indices(node, self.grid.nodes));
        for ((place, edge), index) in axes {
            *place = edge * ((index / degree) as f64 + sampling.functions.nodes[index % degree]);
        }
        Ok(point)
    }

    /// Calls `visit` with each quadrature point of a group of cells: its row and lane in a block,
    /// its weight, and the value of `f`.
    fn sample(
        &self,
        group: &[usize],
        f: Function,
        mut visit: impl FnMut(usize, usize, f64, f64),
    ) -> Result<()> {
        let (sampling, mut origins) = (self.cell.sampling()?, [[0.0; 3]; 8]);
        for (origin, &corner) in origins.iter_mut().zip(group) {
            *origin = self.position(corner)?;
        }
        for row in 0..sampling.count() {
            let (local, weight) = sampling.point(row);
            for (lane, origin) in origins[..group.len()].iter().enumerate() {
                let point = [0, 1, 2].map(|axis| origin[axis] + local[axis]);
                visit(row, lane, weight, finite_sample(f(point)?, &point[..self.dim()])?);
            }
        }
        Ok(())
    }

    fn integrate(&self, f: Function, load: &mut [f64]) -> Result<()> {
        check_length("the load", load.len(), self.size())?;
        let mut meter = self.cell.context.meter(Stage::Assembly, self.grid.groups().count() as f64);
        self.cell.with_kernel(Action::Integrate(Quantity::Value), |blocks, integrate, _| {
            load.fill(0.0);
            for group in self.grid.groups() {
                blocks.now.fill(Lanes::default());
                self.sample(group, f, |row, lane, _, value| blocks.now[row][lane] = value)?;
                integrate(blocks);
                self.grid.scatter_add(load, blocks.now, group);
                meter.advance(1.0)?;
            }
            check_result(load)
        })
    }

    fn distance(&self, field: &[f64], f: Function) -> Result<f64> {
        self.check_field("the field", field)?;
        let mut meter = self.cell.context.meter(Stage::Assembly, self.grid.groups().count() as f64);
        let mut distance = 0.0;
        self.cell.with_kernel(Action::Evaluate(Quantity::Value), |blocks, evaluate, _| {
            for group in self.grid.groups() {
                self.grid.gather(blocks.now, field, group);
                evaluate(blocks);
                let gaps = &mut blocks.spare[..self.cell.point_count()];
                gaps.fill(Lanes::default());
                self.sample(group, f, |row, lane, weight, value| {
                    gaps[row][lane] = libm::sqrt(weight) * (blocks.now[row][lane] - value);
                })?;
                distance =
                    libm::hypot(distance, crate::dense::norm::<f64>(bytemuck::cast_slice(gaps)));
                meter.advance(1.0)?;
            }
            check_result(&[distance])
        })?;
        Ok(distance)
    }
}
