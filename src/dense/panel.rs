//! LDLᵀ of the first columns of a front, in [strips](super::strips) and in the given order.
//!
//! Pivots are tested after the fact, a block of columns at a time. The few that fail are moved to
//! the end and left for [`Elimination`](super::ldlt::Elimination), which can pair them.

use super::block_low_rank::{BLOCK_COLUMN, BlockLowRank, HEIGHT};
use super::lanes::{Lanes, WIDTH};
use super::ldlt::{InversePivot, Pivoting};
use super::strips::{GROUP, StripsMut};
use super::tiles::{Product, Weighted, factor_tile};
use super::updates::{Eliminated, Products};
use crate::Result;
use crate::arena::Buffer;
use crate::threads::{ThreadPool, chunks};
use core::ops::Range;
use core::sync::atomic::{AtomicUsize, Ordering};

/// The columns that are factored together.
const BLOCK: usize = GROUP * WIDTH;

/// The fully summed rows, which are the candidates for pivots, and the rows below them.
pub(crate) struct Panel<'a> {
    pub(crate) strips: StripsMut<'a>,
    /// One label for each candidate, permuted along with them.
    pub(crate) labels: &'a mut [u32],
    pub(crate) pivots: &'a mut [InversePivot],
    pub(crate) pivoting: Pivoting,
    pub(crate) products: Products,
    /// Receives the finished block columns, if their products are to be done in low rank.
    pub(crate) compressed: Option<&'a mut BlockLowRank>,
    pub(crate) pool: &'a ThreadPool,
    /// One for each worker of the pool that may help.
    pub(crate) scratch: &'a mut [Buffer<Lanes>],
    pub(crate) backup: &'a mut Buffer<Lanes>,
}

/// How far a panel got.
#[derive(Debug, PartialEq)]
pub(crate) enum PanelEnd {
    /// This many pivots are done, and the other columns hold their part of the Schur complement.
    Eliminated(usize),
    /// The pivot in this column is not positive.
    NotPositive(usize),
}

/// Which compressed block columns have made their updates.
#[derive(Default)]
struct Applied {
    /// Those before this column have updated the block column that starts with it.
    columns: usize,
    /// So many have updated all later ones too.
    everywhere: usize,
}

impl Panel<'_> {
    /// `after_block` learns the multiplications done.
    pub(crate) fn factor(mut self, after_block: &dyn Fn(f64) -> Result<()>) -> Result<PanelEnd> {
        let (fully_summed, rows) = (self.labels.len(), WIDTH * self.strips.range().end);
        let (mut done, mut untried_end, mut retries) = (0, fully_summed, fully_summed / 32);
        let mut applied = Applied::default();
        while done < untried_end {
            let block = done..untried_end.min(done + BLOCK);
            if self.compressed.is_some() && done == applied.columns + BLOCK_COLUMN {
                self.compress(done)?;
                self.apply_compressed(
                    applied.everywhere,
                    done..fully_summed.min(done + BLOCK_COLUMN),
                )?;
                applied.columns = done;
            }
            if self.pivoting != Pivoting::Definite {
                self.with_backup(block.clone(), |values, backup| backup.copy_from_slice(values))?;
            }
            let Some(failed) = self.factor_block(block.clone(), applied.columns)? else {
                let middle = block.start + block.len() / 2;
                after_block((block.len() * (rows - middle)) as f64 * middle as f64)?;
                done = block.end;
                continue;
            };
            if self.pivoting == Pivoting::Definite {
                return Ok(PanelEnd::NotPositive(failed));
            }
            self.with_backup(block, |values, backup| values.copy_from_slice(backup))?;
            // An exchange needs both columns in one state, and spoils the blocks of their rows.
            let later = applied.columns + BLOCK_COLUMN..fully_summed;
            applied.everywhere = self.apply_compressed(applied.everywhere, later)?;
            if retries == 0 {
                break;
            }
            (retries, untried_end) = (retries - 1, untried_end - 1);
            self.swap(failed, untried_end);
        }
        self.apply_compressed(applied.everywhere, applied.columns + BLOCK_COLUMN..fully_summed)?;
        let end = if done < fully_summed { self.strips.range().end } else { 0 };
        for first in (done / WIDTH..end).step_by(GROUP) {
            let rows = first..end.min(first + GROUP);
            let earlier = Eliminated { pivots: self.pivots, products: self.products };
            let product = Product::in_panel(done..fully_summed, applied.columns..done, None);
            earlier.subtract((&mut self.strips, rows), None, product, &mut self.scratch[0])?;
        }
        self.compress(done)?;
        Ok(PanelEnd::Eliminated(done))
    }

    fn compress(&mut self, end: usize) -> Result<()> {
        let Some(compressed) = self.compressed.as_mut().filter(|own| own.end() < end) else {
            return Ok(());
        };
        compressed.push(self.strips.as_ref(), &self.pivots[..end], self.pool, self.scratch)
    }

    /// Updates some columns by the block columns from `first` on. Returns the number of all these.
    fn apply_compressed(&mut self, first: usize, columns: Range<usize>) -> Result<usize> {
        let Some(compressed) = self.compressed.as_deref() else { return Ok(0) };
        let eliminated = Eliminated { pivots: self.pivots, products: self.products };
        let summed = self.labels.len().div_ceil(WIDTH);
        for columns in chunks(columns, WIDTH * HEIGHT).filter(|_| first < compressed.len()) {
            let rest = self.strips.as_mut().split_at(columns.start / WIDTH).1;
            let (above, border) = rest.split_at(summed);
            let (mut head, above) = above.split_at(columns.end.div_ceil(WIDTH));
            let update = |group: &mut StripsMut, right, scratch: &mut Buffer<Lanes>| {
                let product = Product::in_panel(columns.clone(), 0..0, right);
                eliminated.subtract_low_rank((compressed, first), group, None, product, scratch)
            };
            update(&mut head, None, &mut self.scratch[0])?;
            let groups = above.groups(HEIGHT).chain(border.groups(HEIGHT));
            self.pool.try_each_with(self.scratch, groups, |scratch, mut group| {
                update(&mut group, Some(head.as_ref()), scratch)
            })?;
        }
        Ok(compressed.len())
    }

    fn with_backup(
        &mut self,
        block: Range<usize>,
        copy: fn(&mut [Lanes], &mut [Lanes]),
    ) -> Result<()> {
        let strips = block.start / WIDTH..self.strips.range().end;
        let backup = self.backup.scratch(strips.len() * block.len())?;
        for (strip, backup) in strips.zip(backup.chunks_mut(block.len())) {
            let end = block.end.min(WIDTH * (strip + 1));
            copy(
                &mut self.strips.strip_mut(strip)[block.start..end],
                &mut backup[..end - block.start],
            );
        }
        Ok(())
    }

    /// Exchanges the candidates `i ≤ j`, whose columns are both untouched.
    fn swap(&mut self, i: usize, j: usize) {
        self.labels.swap(i, j);
        for other in 0..WIDTH * self.strips.range().end {
            let [a, b] = if other == i {
                [[i, i], [j, j]]
            } else {
                [i, j].map(|own| [own.max(other), own.min(other)])
            };
            if other != j {
                let (first, second) = (self.strips.get(a[0], a[1]), self.strips.get(b[0], b[1]));
                (*self.strips.entry(a[0], a[1])) = second;
                (*self.strips.entry(b[0], b[1])) = first;
            }
        }
    }

    /// The columns before `applied` have made their updates. Returns the first column that fails, and
    /// then leaves the block spoilt.
    fn factor_block(&mut self, block: Range<usize>, applied: usize) -> Result<Option<usize>> {
        let (pivoting, tiles) = (self.pivoting, block.start / WIDTH..block.end.div_ceil(WIDTH));
        let mut rest = self.strips.as_mut().split_at(tiles.start).1;
        // A small front is one group with its diagonal block.
        let head_end = rest.range().end.min(tiles.start + GROUP);
        let (mut head, tail) = rest.as_mut().split_at(head_end);
        let (own, scratch) = (head.range(), &mut self.scratch[0]);
        let earlier = Eliminated { pivots: &self.pivots[..block.start], products: self.products };
        let update = |right| Product::in_panel(block.clone(), applied..block.start, right);
        earlier.subtract((&mut head, own.clone()), None, update(None), scratch)?;
        let mut weighted = Weighted::new(scratch, own, block.clone())?;
        for tile in tiles.clone() {
            let columns = WIDTH * tile..block.end.min(WIDTH * (tile + 1));
            weighted.subtract_earlier(&mut head, columns.clone(), None);
            let (diagonal, pivots) =
                (&mut head.strip_mut(tile)[columns.clone()], &mut self.pivots[columns.clone()]);
            if let Some(failed) = factor_tile(diagonal, pivots, pivoting) {
                return Ok(Some(columns.start + failed));
            }
            let (above, mut below) = head.as_mut().split_at(tile + 1);
            let failed = weighted.solve(
                &mut below,
                &above.strip(tile)[columns.clone()],
                columns,
                self.pivots,
                pivoting,
            );
            if failed.is_some() {
                return Ok(failed);
            }
        }
        let (head, pivots, failed) = (head.as_ref(), &*self.pivots, AtomicUsize::new(usize::MAX));
        let earlier = Eliminated { pivots: &pivots[..block.start], products: self.products };
        self.pool.try_each_with(self.scratch, tail.groups(GROUP), |scratch, mut group| {
            let own = group.range();
            earlier.subtract((&mut group, own.clone()), None, update(Some(head)), scratch)?;
            let mut weighted = Weighted::new(scratch, own, block.clone())?;
            for tile in tiles.clone() {
                let columns = WIDTH * tile..block.end.min(WIDTH * (tile + 1));
                weighted.subtract_earlier(&mut group, columns.clone(), Some(head));
                let diagonal = &head.strip(tile)[columns.clone()];
                if let Some(column) =
                    weighted.solve(&mut group, diagonal, columns, pivots, pivoting)
                {
                    failed.fetch_min(column, Ordering::Relaxed);
                    break;
                }
            }
            Ok(())
        })?;
        Ok(Some(failed.into_inner()).filter(|&column| column < usize::MAX))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Arena;
    use crate::dense::Noise;
    use crate::dense::simd::testing::on_every_arch;
    use crate::dense::strips::{Strips, strips_len, triangle_len};
    use faer::Mat;
    use std::{vec, vec::Vec};

    /// Factors the first `candidates` columns of `a`, checks `L·D·Lᵀ + S = A`, and returns the
    /// number of pivots.
    fn check(a: &Mat<f64>, fully_summed: usize) -> usize {
        let done = check_with(a, fully_summed, (Products::Double, None), 1e-10);
        assert_eq!(check_with(a, fully_summed, (Products::SINGLE, None), 1e-7), done);
        done
    }

    fn check_with(
        a: &Mat<f64>,
        fully_summed: usize,
        (products, tolerance): (Products, Option<f64>),
        error: f64,
    ) -> usize {
        let (n, arena, gap) =
            (a.nrows(), Arena::new().unwrap(), fully_summed.next_multiple_of(WIDTH) - fully_summed);
        let (border, padded) =
            (n - fully_summed, |row: usize| if row < fully_summed { row } else { row + gap });
        let mut values =
            vec![Lanes::default(); strips_len((n + gap).div_ceil(WIDTH), fully_summed)];
        let mut strips = Strips::new(&mut values[..], n + gap, fully_summed);
        for (i, j) in (0..fully_summed).flat_map(|j| (j..n).map(move |i| (i, j))) {
            *strips.entry(padded(i), j) = a[(i, j)];
        }
        let (mut labels, mut pivots): (Vec<u32>, _) =
            ((0..n as u32).collect(), vec![<_>::default(); fully_summed]);
        let mut compressed = tolerance.map(|own| BlockLowRank::new(&arena, strips.as_ref(), own));
        let panel = Panel {
            strips: strips.as_mut(),
            compressed: compressed.as_mut(),
            labels: &mut labels[..fully_summed],
            pivots: &mut pivots,
            pivoting: Pivoting::STABLE,
            products,
            pool: crate::threads::SERIAL,
            scratch: &mut [Buffer::new(&arena)],
            backup: &mut Buffer::new(&arena),
        };
        let Ok(PanelEnd::Eliminated(done)) = panel.factor(&|_| Ok(())) else { panic!() };
        let mut rest = vec![Lanes([f64::NAN; WIDTH]); triangle_len(border)];
        let mut rest = Strips::new(&mut rest[..], border, border);
        for mut group in rest.as_mut().groups(products.group()) {
            let eliminated = Eliminated { pivots: &pivots[..done], products };
            let lower = (strips.as_ref(), compressed.as_ref());
            eliminated.complement(&mut group, lower, &mut Buffer::new(&arena)).unwrap();
        }
        let a = Mat::from_fn(n, n, |i, j| a[(labels[i] as usize, labels[j] as usize)]);
        let below = |i, j| if j < done && i > j { strips.get(padded(i), j) } else { 0.0 };
        let l = Mat::from_fn(n, n, |i, j| if i == j { 1.0 } else { below(i, j) });
        let d = Mat::from_fn(n, n, |i, j| match (i.max(j), i.min(j)) {
            (i, j) if j < done => {
                if i == j {
                    1.0 / pivots[j].diagonal
                } else {
                    0.0
                }
            }
            (i, j) if j < fully_summed => strips.get(padded(i), j),
            (i, j) => a[(i, j)] + rest.get(i - fully_summed, j - fully_summed),
        });
        let found = (&l * d * l.transpose() - a).norm_max();
        assert!(found < error, "{found:e}");
        assert!(l.norm_max() <= Pivoting::STABLE.max_growth());
        done
    }

    #[test]
    fn factors_what_is_stable_and_leaves_the_rest() {
        on_every_arch(|| {
            for (n, fully_summed) in [(1, 1), (9, 3), (30, 16), (21, 21), (230, 101), (330, 290)] {
                let mut noise = Noise::new(n as u64);
                let half =
                    Mat::from_fn(n, n, |i, j| if i > j { 0.02 * noise.sample() } else { 0.0 });
                let mut a = &half + half.transpose();
                (0..n).for_each(|i| a[(i, i)] = if i % 3 == 0 { -1.0 } else { 1.0 });
                assert_eq!(check(&a, fully_summed), fully_summed);
                // Two candidates that only the last row can pair.
                for i in [0, fully_summed / 2].into_iter().filter(|_| n > fully_summed) {
                    (0..n).for_each(|j| (a[(i, j)], a[(j, i)]) = (0.0, 0.0));
                    (a[(i, i)], a[(n - 1, i)], a[(i, n - 1)]) = (1e-6, 1.0, 1.0);
                }
                let expected = if n == fully_summed {
                    n
                } else if fully_summed < 64 {
                    0
                } else {
                    fully_summed - 2
                };
                assert_eq!(check(&a, fully_summed), expected);
            }
        });
    }

    /// Couplings that decay with distance along a line, and some negative pivots.
    fn decaying(n: usize) -> Mat<f64> {
        Mat::from_fn(n, n, |i, j| match i.abs_diff(j) {
            0 if i % 97 == 5 => -1.0,
            0 => 1.0,
            distance => -0.2 / (distance * distance) as f64,
        })
    }

    #[test]
    fn mixed_products_err_by_the_lengths_that_they_round() {
        let a = decaying(500);
        on_every_arch(|| _ = check_with(&a, 300, (Products::SingleUpTo(1e-6), None), 1e-12));
    }

    #[test]
    fn low_rank_updates_meet_their_tolerance_also_after_exchanges() {
        let n = 1301;
        let cases: [(usize, &[usize]); 4] = [
            (200, &[]),
            (2 * BLOCK_COLUMN, &[]),
            (900, &[400, 800]),
            (2 * BLOCK_COLUMN + 2, &[3, 4, 390]),
        ];
        for (fully_summed, unstable) in cases {
            let mut a = decaying(n);
            for &i in unstable {
                (0..n).for_each(|j| (a[(i, j)], a[(j, i)]) = (0.0, 0.0));
                (a[(i, i)], a[(n - 1, i)], a[(i, n - 1)]) = (1e-6, 1.0, 1.0);
            }
            let check = || {
                let done = check_with(&a, fully_summed, (Products::SINGLE, Some(1e-6)), 2e-6);
                assert_eq!(done, fully_summed - unstable.len());
            };
            if fully_summed == 200 { on_every_arch(check) } else { check() }
        }
    }
}
