//! LDLᵀ of the first columns of a front, in [strips](super::strips) and in the given order.
//!
//! Pivots are tested after the fact, a block of columns at a time. The few that fail are moved to
//! the end and left for [`Elimination`](super::ldlt::Elimination), which can pair them.

use super::lanes::{Lanes, Square, WIDTH, load, parts, store};
use super::ldlt::{InversePivot, NEGLIGIBLE, Pivoting, THRESHOLD};
use super::simd::prefetch;
use super::strips::{GROUP, StripsMut, StripsRef};
use crate::Result;
use crate::arena::Buffer;
use crate::team::{Team, chunks};
use core::mem::MaybeUninit;
use core::ops::Range;
use core::sync::atomic::{AtomicUsize, Ordering};
use pulp::Simd;

/// The columns that are factored together.
const BLOCK: usize = GROUP * WIDTH;
/// A group of strips this deep stays in the second-level cache.
const DEPTH: usize = 256;

/// The candidates for pivots, and the rows below them.
pub(crate) struct Panel<'a> {
    pub(crate) strips: StripsMut<'a>,
    /// One label for each candidate, permuted along with them.
    pub(crate) labels: &'a mut [u32],
    pub(crate) pivots: &'a mut [InversePivot],
    pub(crate) pivoting: Pivoting,
    pub(crate) team: &'a Team,
    /// One for each member of the team that may help.
    pub(crate) scratch: &'a mut [Buffer<Lanes>],
    pub(crate) backup: &'a mut Buffer<Lanes>,
}

/// How far a panel got.
#[derive(Debug, PartialEq)]
pub(crate) enum Outcome {
    /// This many pivots are done, and the other columns hold their part of the Schur complement.
    Eliminated(usize),
    /// The pivot in this column is not positive.
    NotPositive(usize),
}

impl Panel<'_> {
    /// `after_block` learns the multiplications done.
    pub(crate) fn factor(mut self, after_block: &dyn Fn(f64) -> Result<()>) -> Result<Outcome> {
        let (candidates, rows) = (self.labels.len(), WIDTH * self.strips.range().end);
        let (mut done, mut untried_end, mut retries) = (0, candidates, candidates / 32);
        while done < untried_end {
            let block = done..untried_end.min(done + BLOCK);
            if self.pivoting == Pivoting::Threshold {
                self.with_backup(block.clone(), |values, backup| backup.copy_from_slice(values))?;
            }
            let Some(failed) = self.factor_block(block.clone())? else {
                let middle = block.start + block.len() / 2;
                after_block((block.len() * (rows - middle)) as f64 * middle as f64)?;
                done = block.end;
                continue;
            };
            if self.pivoting == Pivoting::Definite {
                return Ok(Outcome::NotPositive(failed));
            }
            self.with_backup(block, |values, backup| values.copy_from_slice(backup))?;
            if retries == 0 {
                break;
            }
            (retries, untried_end) = (retries - 1, untried_end - 1);
            self.swap(failed, untried_end);
        }
        let end = if done < candidates { self.strips.range().end } else { 0 };
        for first in (done / WIDTH..end).step_by(GROUP) {
            let (rows, pivots) = (first..end.min(first + GROUP), &self.pivots[..done]);
            update(&mut self.strips, rows, done..candidates, None, pivots, &mut self.scratch[0])?;
        }
        Ok(Outcome::Eliminated(done))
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

    /// Returns the first column that fails, and then leaves the block spoilt.
    fn factor_block(&mut self, block: Range<usize>) -> Result<Option<usize>> {
        let (pivoting, tiles) = (self.pivoting, block.start / WIDTH..block.end.div_ceil(WIDTH));
        let mut rest = self.strips.as_mut().split_at(tiles.start).1;
        // A small front is one group with its diagonal block.
        let head_end = rest.range().end.min(tiles.start + GROUP);
        let (mut head, tail) = rest.as_mut().split_at(head_end);
        let (own, scratch) = (head.range(), &mut self.scratch[0]);
        update(&mut head, own.clone(), block.clone(), None, &self.pivots[..block.start], scratch)?;
        let mut weighted = Weighted::new(scratch, own, block.clone())?;
        for tile in tiles.clone() {
            let columns = WIDTH * tile..block.end.min(WIDTH * (tile + 1));
            weighted.subtract_earlier(&mut head, columns.clone(), None);
            let (diagonal, pivots) =
                (&mut head.strip_mut(tile)[columns.clone()], &mut self.pivots[columns.clone()]);
            if let Some(failed) = dispatch!(factor_tile(diagonal, pivots, pivoting)) {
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
        self.team.try_each_with(self.scratch, tail.groups(), |scratch, mut group| {
            let own = group.range();
            update(
                &mut group,
                own.clone(),
                block.clone(),
                Some(head),
                &pivots[..block.start],
                scratch,
            )?;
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

/// Subtracts `L·D·Lᵀ` from some rows and columns of a panel, for the columns of L that `pivots`
/// belong to. `right` holds the rows of L that match those columns, if the target does not.
fn update(
    target: &mut StripsMut,
    rows: Range<usize>,
    columns: Range<usize>,
    right: Option<StripsRef>,
    pivots: &[InversePivot],
    scratch: &mut Buffer<Lanes>,
) -> Result<()> {
    for inner in depths(pivots.len()) {
        let mut weighted = Weighted::new(scratch, rows.clone(), inner.clone())?;
        weighted.fill(target.as_ref(), 0, pivots);
        weighted.subtract(
            target,
            &Product { columns: columns.clone(), inner, right, shift: 0, replace: false },
        );
    }
    Ok(())
}

/// Makes a group of the Schur complement `−L·D·Lᵀ`, from the rows below the candidates.
pub(crate) fn complement(
    group: &mut StripsMut,
    panel: StripsRef,
    pivots: &[InversePivot],
    scratch: &mut Buffer<Lanes>,
) -> Result<()> {
    if pivots.is_empty() {
        group.clear();
    }
    let (shift, columns) = (panel.columns().div_ceil(WIDTH), 0..group.columns());
    for inner in depths(pivots.len()) {
        let mut weighted = Weighted::new(scratch, group.range(), inner.clone())?;
        weighted.fill(panel, shift, pivots);
        let replace = inner.start == 0;
        weighted.subtract(
            group,
            &Product { columns: columns.clone(), inner, right: Some(panel), shift, replace },
        );
    }
    Ok(())
}

fn depths(count: usize) -> impl Iterator<Item = Range<usize>> {
    chunks(0..count, count.div_ceil(count.div_ceil(DEPTH).max(1)).max(1))
}

/// Some strips and columns of `L·D`.
struct Weighted<'a> {
    values: &'a mut [Lanes],
    strips: Range<usize>,
    columns: Range<usize>,
}

/// What to subtract from which columns.
struct Product<'a> {
    columns: Range<usize>,
    /// The columns of L.
    inner: Range<usize>,
    /// L, if that is not the target.
    right: Option<StripsRef<'a>>,
    /// The strip of L that belongs to the target's first column.
    shift: usize,
    /// Whether the target counts as zero.
    replace: bool,
}

impl<'a> Weighted<'a> {
    fn new(
        scratch: &'a mut Buffer<Lanes>,
        strips: Range<usize>,
        columns: Range<usize>,
    ) -> Result<Self> {
        Ok(Self { values: scratch.scratch(strips.len() * (columns.len() | 1))?, strips, columns })
    }

    /// An odd stride keeps the strips in different cache sets.
    #[inline(always)]
    fn start(&self, strip: usize) -> usize {
        (strip - self.strips.start) * (self.columns.len() | 1)
    }

    fn fill(&mut self, lower: StripsRef, shift: usize, pivots: &[InversePivot]) {
        dispatch!(fill_kernel(self, lower, shift, pivots));
    }

    fn subtract(&self, target: &mut StripsMut, product: &Product) {
        dispatch!(subtract_kernel(self, target, product));
    }

    /// Updates one tile's columns by those of its block before it.
    fn subtract_earlier(
        &self,
        target: &mut StripsMut,
        columns: Range<usize>,
        right: Option<StripsRef>,
    ) {
        let inner = self.columns.start..columns.start;
        if !inner.is_empty() {
            self.subtract(target, &Product { columns, inner, right, shift: 0, replace: false });
        }
    }

    /// Turns one tile's columns into those of L, and keeps them times D. Returns the first that has
    /// too large an entry.
    fn solve(
        &mut self,
        target: &mut StripsMut,
        diagonal: &[Lanes],
        columns: Range<usize>,
        pivots: &[InversePivot],
        pivoting: Pivoting,
    ) -> Option<usize> {
        let largest = dispatch!(solve_kernel(
            self,
            target,
            diagonal,
            columns.start,
            &pivots[columns.clone()]
        ));
        if pivoting == Pivoting::Definite || largest <= 1.0 / THRESHOLD {
            return None;
        }
        columns
            .into_iter()
            .find(|&column| target.range().any(|strip| is_too_large(&target.strip(strip)[column])))
    }
}

#[inline(always)]
fn is_too_large(entries: &Lanes) -> bool {
    entries.iter().fold(false, |found, entry| found | (entry.abs() > 1.0 / THRESHOLD))
}

#[inline(always)]
fn fill_kernel<S: Simd>(
    _: S,
    to: &mut Weighted,
    lower: StripsRef,
    shift: usize,
    pivots: &[InversePivot],
) {
    let mut diagonal = [MaybeUninit::uninit(); DEPTH];
    let diagonal = &mut diagonal[..to.columns.len()];
    diagonal
        .iter_mut()
        .zip(&pivots[to.columns.clone()])
        .for_each(|(to, pivot)| _ = to.write(1.0 / pivot.diagonal));
    for strip in to.strips.clone() {
        let (start, from) = (to.start(strip), &lower.strip(strip + shift)[to.columns.start..]);
        let next = from.as_ptr().wrapping_add(lower.strip(strip + shift).len());
        for (k, ((to, from), d)) in
            to.values[start..].iter_mut().zip(from).zip(&*diagonal).enumerate()
        {
            prefetch(next.wrapping_add(k));
            // SAFETY: there was a pivot for each column.
            *to = from.scaled(unsafe { d.assume_init() });
        }
    }
}

#[inline(always)]
fn subtract_kernel<S: Simd>(simd: S, left: &Weighted, target: &mut StripsMut, product: &Product) {
    let Range { start, end } = left.strips;
    for tile in product.columns.start / WIDTH..end.min(product.columns.end.div_ceil(WIDTH)) {
        let mut strip = start.max(tile);
        while strip < end {
            strip += match end - strip {
                1 => subtract_tiles::<S, 1>(simd, left, target, product, strip, tile),
                2 | 4 => subtract_tiles::<S, 2>(simd, left, target, product, strip, tile),
                _ => subtract_tiles::<S, 3>(simd, left, target, product, strip, tile),
            };
        }
    }
}

/// Updates one tile in each of `V` strips, and returns `V`.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the sums in registers")]
fn subtract_tiles<S: Simd, const V: usize>(
    simd: S,
    left: &Weighted,
    target: &mut StripsMut,
    product: &Product,
    strip: usize,
    tile: usize,
) -> usize {
    let (depth, width) =
        (product.inner.len(), if S::REGISTER_COUNT >= 32 { WIDTH } else { WIDTH / 2 });
    let mut a = [&[][..]; V];
    for i in 0..V {
        a[i] = &left.values[left.start(strip + i)..][..depth];
        if depth >= 32 {
            let first = target.strip(strip + i).as_ptr().wrapping_add(WIDTH * tile);
            (0..WIDTH).for_each(|j| prefetch(first.wrapping_add(j)));
        }
    }
    for part in 0..parts::<S>() {
        for half in 0..WIDTH / width {
            let right = product.right.unwrap_or(target.as_ref());
            let b = &right.strip(tile + product.shift)[product.inner.start..][..depth];
            let mut sums = [[simd.splat_f64s(0.0); V]; WIDTH];
            for k in 0..depth {
                prefetch(b.as_ptr().wrapping_add(k + 24));
                for j in 0..width {
                    let factor = simd.splat_f64s(b[k][half * width + j]);
                    for i in 0..V {
                        sums[j][i] =
                            simd.mul_add_e_f64s(load::<S>(&a[i][k], part), factor, sums[j][i]);
                    }
                }
            }
            for i in 0..V {
                let to = target.strip_mut(strip + i);
                for j in 0..width {
                    let column = WIDTH * tile + half * width + j;
                    if product.columns.contains(&column) {
                        let to = &mut to[column];
                        let old = if product.replace {
                            simd.splat_f64s(0.0)
                        } else {
                            load::<S>(to, part)
                        };
                        store::<S>(to, part, simd.sub_f64s(old, sums[j][i]));
                    }
                }
            }
        }
    }
    V
}

/// Factors a diagonal tile, and zeros all but its part of L. Returns the first column that fails.
#[inline(always)]
fn factor_tile<S: Simd>(
    _: S,
    tile: &mut [Lanes],
    pivots: &mut [InversePivot],
    pivoting: Pivoting,
) -> Option<usize> {
    const MASKS: [u64; 2 * WIDTH] = [0, 0, 0, 0, 0, 0, 0, 0, !0, !0, !0, !0, !0, !0, !0, !0];
    for (j, pivot) in pivots.iter_mut().enumerate() {
        let (column, later) = tile[j..].split_first_mut()?;
        let (weighted, inverse) = (*column, 1.0 / column[j]);
        let below = &MASKS[WIDTH - 1 - j..][..WIDTH];
        let lower =
            Lanes::from_fn(|row| f64::from_bits((weighted[row] * inverse).to_bits() & below[row]));
        let stable = match pivoting {
            Pivoting::Definite => weighted[j] > NEGLIGIBLE,
            Pivoting::Threshold => weighted[j].abs() > NEGLIGIBLE && !is_too_large(&lower),
        };
        if !stable {
            return Some(j);
        }
        for (other, weight) in later.iter_mut().zip(&weighted[j + 1..]) {
            *other = Lanes::from_fn(|row| other[row] - lower[row] * weight);
        }
        (*column, *pivot) = (lower, InversePivot { diagonal: inverse, coupling: 0.0 });
    }
    None
}

/// Returns the largest magnitude in the new columns of L.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the columns in registers")]
fn solve_kernel<S: Simd>(
    simd: S,
    weighted: &mut Weighted,
    target: &mut StripsMut,
    diagonal: &[Lanes],
    first: usize,
    pivots: &[InversePivot],
) -> f64 {
    let (width, mut largest, mut triangle) =
        (pivots.len(), simd.splat_f64s(0.0), Square::default());
    triangle.iter_mut().zip(diagonal).for_each(|(to, from)| *to = *from);
    for strip in target.range() {
        let start = weighted.start(strip) + first - weighted.columns.start;
        let (tile, kept) = (
            &mut target.strip_mut(strip)[first..][..width],
            &mut weighted.values[start..][..width],
        );
        for part in 0..parts::<S>() {
            let mut solved = [simd.splat_f64s(0.0); WIDTH];
            for j in 0..WIDTH {
                if j < width {
                    solved[j] = load::<S>(&tile[j], part);
                    for k in 0..j {
                        solved[j] = simd.negate_mul_add_e_f64s(
                            solved[k],
                            simd.splat_f64s(triangle[k][j]),
                            solved[j],
                        );
                    }
                    let lower = simd.mul_f64s(solved[j], simd.splat_f64s(pivots[j].diagonal));
                    largest = simd.max_f64s(largest, simd.abs_f64s(lower));
                    store::<S>(&mut kept[j], part, solved[j]);
                    store::<S>(&mut tile[j], part, lower);
                }
            }
        }
    }
    simd.reduce_max_f64s(largest)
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
    fn check(a: &Mat<f64>, candidates: usize) -> usize {
        let (n, arena, gap) =
            (a.nrows(), Arena::new().unwrap(), candidates.next_multiple_of(WIDTH) - candidates);
        let (border, padded) =
            (n - candidates, |row: usize| if row < candidates { row } else { row + gap });
        let mut values = vec![Lanes::default(); strips_len((n + gap).div_ceil(WIDTH), candidates)];
        let mut strips = Strips::new(&mut values[..], n + gap, candidates);
        for (i, j) in (0..candidates).flat_map(|j| (j..n).map(move |i| (i, j))) {
            *strips.entry(padded(i), j) = a[(i, j)];
        }
        let (mut labels, mut pivots): (Vec<u32>, _) =
            ((0..n as u32).collect(), vec![<_>::default(); candidates]);
        let panel = Panel {
            strips: strips.as_mut(),
            labels: &mut labels[..candidates],
            pivots: &mut pivots,
            pivoting: Pivoting::Threshold,
            team: crate::team::ALONE,
            scratch: &mut [Buffer::new(&arena)],
            backup: &mut Buffer::new(&arena),
        };
        let Ok(Outcome::Eliminated(done)) = panel.factor(&|_| Ok(())) else { panic!() };
        let mut rest = vec![Lanes([f64::NAN; WIDTH]); triangle_len(border)];
        let mut rest = Strips::new(&mut rest[..], border, border);
        for mut group in rest.as_mut().groups() {
            complement(&mut group, strips.as_ref(), &pivots[..done], &mut Buffer::new(&arena))
                .unwrap();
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
            (i, j) if j < candidates => strips.get(padded(i), j),
            (i, j) => a[(i, j)] + rest.get(i - candidates, j - candidates),
        });
        assert!((&l * d * l.transpose() - a).norm_max() < 1e-10);
        assert!(l.norm_max() <= 1.0 / THRESHOLD);
        done
    }

    #[test]
    fn factors_what_is_stable_and_leaves_the_rest() {
        on_every_arch(|| {
            for (n, candidates) in [(1, 1), (9, 3), (30, 16), (21, 21), (230, 101), (330, 290)] {
                let mut noise = Noise::new(n as u64);
                let half =
                    Mat::from_fn(n, n, |i, j| if i > j { 0.02 * noise.sample() } else { 0.0 });
                let mut a = &half + half.transpose();
                (0..n).for_each(|i| a[(i, i)] = if i % 3 == 0 { -1.0 } else { 1.0 });
                assert_eq!(check(&a, candidates), candidates);
                // Two candidates that only the last row can pair.
                for i in [0, candidates / 2].into_iter().filter(|_| n > candidates) {
                    (0..n).for_each(|j| (a[(i, j)], a[(j, i)]) = (0.0, 0.0));
                    (a[(i, i)], a[(n - 1, i)], a[(i, n - 1)]) = (1e-6, 1.0, 1.0);
                }
                let expected = if n == candidates {
                    n
                } else if candidates < 64 {
                    0
                } else {
                    candidates - 2
                };
                assert_eq!(check(&a, candidates), expected);
            }
        });
    }
}
