//! A finished factorisation `S(K − σM)S = L·D·Lᵀ`, and the sweeps that solve with it.
//!
//! The [segments](super::segments) lie in a work vector level by level. Those of one level read only
//! from other levels, and write only to themselves.

use super::segments::{self, Segment};
use super::store::{LowerColumns, Store};
use crate::Result;
use crate::arena::Buffer;
use crate::dense::inertia::log_abs_determinant;
use crate::dense::lanes::{self, Lanes};
use crate::dense::ldlt::{InversePivot, PivotBlock, blocks};
use crate::dense::trapezoid::Trapezoid;
use crate::threads::ThreadPool;
use arrayvec::ArrayVec;

/// The blocks that one sweep can take.
pub(super) const MOST_BLOCKS: usize = 4;

/// The same rows of each work vector.
type Several<'a> = ArrayVec<&'a mut [Lanes], MOST_BLOCKS>;

pub(super) struct Sweeps {
    pub(super) store: Store,
    /// S, by the caller's index.
    pub(super) scale: Buffer<f64>,
    /// The caller's index of each pivot, in the order of elimination.
    pub(super) unknown: Buffer<u32>,
    /// The row of the work vector for each of the caller's indices.
    pub(super) slot: Buffer<u32>,
    /// By level, each with its first row in the work vector.
    segments: Buffer<(usize, Segment)>,
    /// The rows of each pivot and of one of its ghosts, ascending.
    ghosts: Buffer<[u32; 2]>,
}

impl Sweeps {
    /// `index` is the caller's index at each position.
    pub(super) fn new(
        mut store: Store,
        scale: Buffer<f64>,
        index: &[u32],
        pool: &ThreadPool,
    ) -> Result<Self> {
        let (mut unknown, mut unsorted) = segments::cut(&mut store, pool)?;
        unknown.iter_mut().for_each(|position| *position = index[*position as usize]);
        unsorted.sort_unstable_by_key(|segment| {
            (usize::MAX - segment.level, segment.entries, segment.fronts.start)
        });
        let (arena, mut start) = (scale.arena(), 0);
        let (mut segments, mut slot) =
            (Buffer::with_capacity(arena, unsorted.len())?, Buffer::zeros(arena, scale.len())?);
        while let Some(segment) = unsorted.pop() {
            let end = start + segment.len();
            ensure!(u32::try_from(end).is_ok(), InvalidInput, "the factor has too many rows");
            (start..)
                .zip(&unknown[segment.pivots.clone()])
                .for_each(|(row, &at)| slot[at as usize] = row as u32);
            segments.push((core::mem::replace(&mut start, end), segment))?;
        }
        let mut ghosts = Buffer::with_capacity(
            arena,
            segments.iter().map(|(_, segment)| segment.ghosts.len()).sum(),
        )?;
        for (start, segment) in segments.iter() {
            let owners = segment.ghosts.iter().map(|&pivot| slot[unknown[pivot as usize] as usize]);
            ghosts.extend(
                owners.zip(start + segment.pivots.len()..).map(|(own, ghost)| [own, ghost as u32]),
            )?;
        }
        ghosts.sort_unstable();
        Ok(Self { store, scale, unknown, slot, segments, ghosts })
    }

    pub(super) fn bytes(&self) -> usize {
        // A ghost stands in its segment's list too.
        let indices = self.unknown.bytes() + self.slot.bytes() + self.ghosts.bytes() / 2 * 3;
        self.store.bytes() + self.scale.bytes() + indices
    }

    pub(super) fn log_abs_determinant(&self) -> f64 {
        let exponents: i64 = self.scale.iter().map(|&scale| i64::from(libm::ilogb(scale))).sum();
        log_abs_determinant(&self.store.pivots) - 2.0 * core::f64::consts::LN_2 * exponents as f64
    }

    /// Visits the caller's indices of the rows, the pivots and the columns of each front, in the
    /// order of elimination.
    pub(super) fn for_fronts(
        &self,
        mut visit: impl FnMut(&mut [u32], &[InversePivot], LowerColumns) -> Result<()>,
    ) -> Result<()> {
        let (store, arena) = (&self.store, self.scale.arena());
        let (mut segments, mut rows) =
            (Buffer::collect(arena, self.segments.iter().map(|(_, own)| own))?, Buffer::new(arena));
        segments.sort_unstable_by_key(|segment| segment.fronts.start);
        for segment in segments.iter() {
            for front in &store.fronts[segment.fronts.clone()] {
                rows.clear();
                rows.extend(
                    store.rows[front.rows()].iter().map(|&row| self.unknown[segment.pivot_of(row)]),
                )?;
                visit(&mut rows, &store.pivots[front.pivots()], store.columns(front))?;
            }
        }
        Ok(())
    }

    /// The rows of a work vector.
    pub(super) fn work_len(&self) -> usize {
        self.segments.last().map_or(0, |(start, segment)| start + segment.len())
    }

    fn levels(&self) -> impl DoubleEndedIterator<Item = &[(usize, Segment)]> {
        self.segments.chunk_by(|(_, a), (_, b)| a.level == b.level)
    }

    /// Makes the work vectors `D⁻¹L⁻¹S·B`. The blocks of B, and their work vectors, lie one after the other.
    pub(super) fn forward(&self, pool: &ThreadPool, b: &[Lanes], work: &mut [Lanes]) {
        let blocks = b.chunks(self.slot.len());
        for level in self.levels() {
            let halves = work.chunks_mut(self.work_len()).map(|own| own.split_at_mut(level[0].0));
            let (earlier, rest): (Several, Several) = halves.take(blocks.len()).unzip();
            pool.each(with_rows(level, rest), |(placed, mut rows)| {
                for ((rows, b), earlier) in rows.iter_mut().zip(blocks.clone()).zip(&earlier) {
                    self.gather_forward(placed, rows, b, earlier);
                }
                self.forward_segment(&placed.1, rows);
            });
        }
    }

    /// Fills a segment's rows from B, and from their ghosts in earlier levels.
    fn gather_forward(
        &self,
        &(start, ref segment): &(usize, Segment),
        rows: &mut [Lanes],
        b: &[Lanes],
        earlier: &[Lanes],
    ) {
        let (own, rest) = rows.split_at_mut(segment.pivots.len());
        lanes::gather_scaled_by_source(own, b, &self.unknown[segment.pivots.clone()], &self.scale);
        rest[..segment.ghosts.len()].fill(Lanes::default());
        let [first, end] = [start, start + own.len()]
            .map(|end| self.ghosts.partition_point(|&[row, _]| (row as usize) < end));
        for &[row, ghost] in &self.ghosts[first..end] {
            let (row, ghost) = (&mut own[row as usize - start], &earlier[ghost as usize]);
            *row = Lanes::from_fn(|lane| row[lane] + ghost[lane]);
        }
    }

    fn forward_segment(&self, segment: &Segment, rows: Several) {
        let store = &self.store;
        let (mut x, scratch) = without_scratch(segment, rows);
        for front in &store.fronts[segment.fronts.clone()] {
            let (rows, pivots) = (&store.rows[front.rows()], front.pivots());
            match store.columns(front) {
                LowerColumns::Packed(packed) => {
                    Trapezoid { packed, rows, columns: pivots.len() }.forward(&mut x)
                }
                LowerColumns::Single(packed) => {
                    Trapezoid { packed, rows, columns: pivots.len() }.forward(&mut x)
                }
                LowerColumns::Hierarchical(lower) => {
                    x.iter_mut().for_each(|x| lower.forward(rows, x, scratch))
                }
            }
            for x in &mut x {
                divide(
                    &mut x[pivots.start - segment.pivots.start..],
                    &store.pivots[pivots.clone()],
                );
            }
        }
    }

    /// `X = S·L⁻ᵀ·work`, which spoils the work vectors.
    pub(super) fn backward(&self, pool: &ThreadPool, work: &mut [Lanes], x: &mut [Lanes]) {
        let blocks = x.chunks_mut(self.slot.len());
        let mut end = self.work_len();
        for level in self.levels().rev() {
            let own = work.chunks_mut(self.work_len()).take(blocks.len());
            let halves = own.map(|own| own[level[0].0..].split_at_mut(end - level[0].0));
            let (rest, later): (Several, Several) = halves.unzip();
            pool.each(with_rows(level, rest), |((_, segment), mut rows)| {
                for (rows, later) in rows.iter_mut().zip(&later) {
                    let ghosts = rows[segment.pivots.len()..].iter_mut();
                    for (ghost, &pivot) in ghosts.zip(segment.ghosts.iter()) {
                        let row = self.slot[self.unknown[pivot as usize] as usize];
                        *ghost = later[row as usize - end];
                    }
                }
                self.backward_segment(segment, rows);
            });
            end = level[0].0;
        }
        for (x, work) in blocks.zip(work.chunks(self.work_len())) {
            pool.each_stripe(x, |first, x| {
                lanes::gather_scaled(x, work, &self.slot[first..], &self.scale[first..])
            });
        }
    }

    fn backward_segment(&self, segment: &Segment, rows: Several) {
        let store = &self.store;
        let (mut x, scratch) = without_scratch(segment, rows);
        for front in store.fronts[segment.fronts.clone()].iter().rev() {
            let (rows, columns) = (&store.rows[front.rows()], front.pivots().len());
            match store.columns(front) {
                LowerColumns::Packed(packed) => {
                    Trapezoid { packed, rows, columns }.backward(&mut x)
                }
                LowerColumns::Single(packed) => {
                    Trapezoid { packed, rows, columns }.backward(&mut x)
                }
                LowerColumns::Hierarchical(lower) => {
                    x.iter_mut().for_each(|x| lower.backward(rows, x, scratch))
                }
            }
        }
    }
}

/// `X = D⁻¹X`.
fn divide(x: &mut [Lanes], pivots: &[InversePivot]) {
    for (k, block) in blocks(pivots) {
        match block {
            PivotBlock::Single(d) => x[k] = x[k].scaled(d),
            PivotBlock::Pair([a, b, c]) => {
                let (first, second) = (x[k], x[k + 1]);
                x[k] = Lanes::from_fn(|lane| a * first[lane] + b * second[lane]);
                x[k + 1] = Lanes::from_fn(|lane| b * first[lane] + c * second[lane]);
            }
        }
    }
}

/// A segment's pivots and ghosts in each work vector, and its scratch in one.
fn without_scratch<'a>(segment: &Segment, rows: Several<'a>) -> (Several<'a>, &'a mut [Lanes]) {
    let halves = rows.into_iter().map(|own| own.split_at_mut(segment.len() - segment.scratch));
    let (x, mut scratch): (Several, Several) = halves.unzip();
    (x, scratch.pop().unwrap_or_default())
}

/// The segments of one level, each with its part of `rows`.
fn with_rows<'a>(
    level: &'a [(usize, Segment)],
    mut rows: Several<'a>,
) -> impl Iterator<Item = (&'a (usize, Segment), Several<'a>)> {
    level.iter().map(move |placed| {
        (placed, rows.iter_mut().filter_map(|own| own.split_off_mut(..placed.1.len())).collect())
    })
}
