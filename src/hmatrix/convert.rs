//! From and to dense matrices.

use super::{Approximation, Blocks, HMatrix, Leaf, Rule, Truncation};
use crate::arena::Buffer;
use crate::cluster::Partition;
use crate::dense::{ReborrowMut, Truncator, matrix_mut, norm};
use crate::{Columns, ColumnsMut, Result, Scalar, Stage};
use core::ops::Range;

impl<T: Scalar> HMatrix<T> {
    /// The best approximation of a dense matrix that `truncation` allows. The error is exact.
    pub fn from_dense(
        partition: &Partition,
        a: Columns<T>,
        truncation: Truncation,
    ) -> Result<Approximation<T>> {
        let (context, n, index) =
            (partition.context(), partition.size(), &partition.ordering().index);
        a.check_alone("the dense matrix", n)?;
        ensure!(
            a.count() == n,
            InvalidInput,
            "the dense matrix has {} columns, but needs {n}",
            a.count()
        );
        let (rule, mut truncator) =
            (Rule::new(partition, truncation)?.best(), Truncator::new(context.arena()));
        let (mut meter, mut error) = (context.meter(Stage::Assembly, n as f64 * n as f64), 0.0);
        let block_at = |rows: Range<usize>, columns: Range<usize>| {
            let (rows, columns) = (&index[rows], &index[columns]);
            let mut leaf = Leaf::dense(context.arena(), rows.len(), columns.len())?;
            for (to, &j) in leaf.data.chunks_exact_mut(rows.len()).zip(columns) {
                to.iter_mut().zip(rows).for_each(|(to, &i)| *to = a.column(j as usize)[i as usize]);
            }
            Result::Ok(leaf)
        };
        let blocks = Blocks::from_leaves(partition, |place| {
            let shape = (place.rows.len(), place.columns.len());
            let leaf = block_at(place.rows, place.columns)?;
            meter.advance(leaf.data.len() as f64)?;
            if !place.admissible {
                return Ok(leaf.unless_zero());
            }
            let goal = rule.goal(place.level, shape);
            let (leaf, own) = Leaf::truncated(&mut truncator, leaf.content(), goal)?;
            error = libm::hypot(error, own);
            Ok(leaf)
        })?;
        drop(truncator);
        Approximation::with_exact_error((Self::new(partition, blocks), error), rule, &|rounded| {
            let mut distance = 0.0;
            rounded.root().for_leaves(&mut |leaf| {
                let mut difference = block_at(leaf.rows(), leaf.columns())?;
                leaf.add_to((-1.0).into(), difference.left_factor());
                distance = libm::hypot(distance, norm(&difference.data));
                Result::Ok(())
            })?;
            Ok(distance)
        })
    }

    /// Writes all entries.
    pub fn to_dense(&self, mut a: ColumnsMut<T>) -> Result<()> {
        const STRIP: usize = 64;
        let (n, index) = (self.size(), &self.partition.ordering().index);
        a.check_shape(n, n)?;
        let mut strip = Buffer::zeros(self.arena(), n * STRIP.min(n))?;
        let mut scratch = Buffer::new(self.arena());
        self.root().for_leaves(&mut |leaf| {
            let values = leaf.values(&mut scratch)?;
            let rows = &index[leaf.rows()];
            for (first, columns) in (0..).step_by(STRIP).zip(index[leaf.columns()].chunks(STRIP)) {
                strip[..rows.len() * columns.len()].fill(T::default());
                let mut part = matrix_mut(&mut strip, rows.len(), columns.len());
                values
                    .part(0..rows.len(), first..first + columns.len())
                    .add_to(1.0.into(), part.rb_mut());
                for (from, &j) in strip.chunks_exact(rows.len()).zip(columns) {
                    let to = a.column(j as usize);
                    from.iter().zip(rows).for_each(|(&value, &i)| to[i as usize] = value);
                }
            }
            Ok(())
        })
    }
}
