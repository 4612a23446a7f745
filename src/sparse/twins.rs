//! The rows of a node in space, which a product can take together.

use super::Csr;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::sparse_product::{NODE, Twins};

/// Shorter rows gain less than their marks cost.
const LEAST_MEAN_LEN: usize = 12;

impl Csr {
    /// A mark for each row, or none if few rows have twins.
    pub(super) fn twins(&self) -> Result<Buffer<Twins>> {
        let (arena, n) = (self.value.arena(), self.size());
        if self.value.len() < LEAST_MEAN_LEN * n {
            return Ok(Buffer::new(arena));
        }
        let mut marks = Buffer::filled(arena, n, Twins::None)?;
        let (mut row, mut nodes) = (0, 0);
        while row + NODE <= n {
            marks[row] = self.twins_of(row);
            let is_node = marks[row] != Twins::None;
            nodes += usize::from(is_node);
            row += if is_node { NODE } else { 1 };
        }
        Ok(if 4 * NODE * nodes < n { Buffer::new(arena) } else { marks })
    }

    fn twins_of(&self, row: usize) -> Twins {
        let span = |i: usize| self.row_start[row + i]..self.row_start[row + i + 1];
        let columns = |i: usize| &self.column[span(i)];
        let is_shifted = |i: usize| {
            self.value[span(i)] == self.value[span(0)]
                && columns(i).iter().zip(columns(0)).all(|(&own, &first)| own == first + i as u32)
        };
        if (1..NODE).all(|i| columns(i) == columns(0)) {
            Twins::SameColumns
        } else if (1..NODE).all(is_shifted) {
            Twins::SameValues
        } else {
            Twins::None
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::Context;
    use crate::dense::Noise;
    use crate::dense::lanes::Lanes;
    use crate::dense::on_every_arch;
    use crate::sparse::Sparse;
    use std::vec::Vec;

    #[test]
    fn products_of_nodes_agree_with_those_of_single_rows() {
        let mut noise = Noise::new(1);
        let x: Vec<Lanes> = (0..61).map(|_| Lanes::from_fn(|_| noise.sample())).collect();
        for is_mass in [false, true] {
            // Row 0 stands alone, and so do those of the node with a lumped entry.
            let pairs = (0..60).flat_map(|i| (0..60).map(move |j| (i, j)));
            let entries: Vec<_> = pairs
                .filter(|(i, j)| !is_mass || i % 3 == j % 3)
                .map(|(i, j)| (i + 1, j + 1, f64::from((i / 3 * (j / 3)) as u32).cos()))
                .chain([(0, 0, 1.0), (31, 31, 2.0), (40, 0, 3.0), (0, 40, 3.0)])
                .collect();
            let matrix = Sparse::from_triplets(&Context::new().unwrap(), 61, &entries).unwrap();
            assert_eq!(matrix.content.twins.len(), 61);
            on_every_arch(|| {
                for rows in [0..61, 2..59, 5..6] {
                    let mut y = std::vec![Lanes::default(); rows.len()];
                    matrix.multiply_rows(&x, rows.start, &mut y);
                    for (row, y) in rows.zip(y) {
                        let exact: f64 = matrix.row(row).map(|(j, value)| value * x[j][5]).sum();
                        assert!((y[5] - exact).abs() < 1e-13);
                    }
                }
            });
        }
    }
}
