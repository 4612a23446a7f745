//! The first columns of a lower triangle, stored in strips of eight rows.
//!
//! A strip holds one cache line for each of its columns, up to the end of its diagonal tile. That is
//! the packed form which a product wants of both operands, so a front is factored where it lies.

use super::lanes::{Lanes, Square, WIDTH};
use super::trapezoid::Entry;
use bytemuck::cast_slice_mut;
use core::ops::Range;
use pulp::Simd;

/// The strips that one thread works on at a time.
pub(crate) const GROUP: usize = 12;

/// Some consecutive strips. Rows past the matrix hold zeros, and entries above the diagonal anything.
#[derive(Clone, Copy)]
pub(crate) struct Strips<D> {
    values: D,
    columns: usize,
    first: usize,
    end: usize,
}

pub(crate) type StripsRef<'a> = Strips<&'a [Lanes]>;
pub(crate) type StripsMut<'a> = Strips<&'a mut [Lanes]>;

/// The length of the first `strips` strips of a matrix with `columns` columns.
#[inline(always)]
pub(crate) fn strips_len(strips: usize, columns: usize) -> usize {
    let short = strips.min(columns / WIDTH);
    WIDTH * short * (short + 1) / 2 + (strips - short) * columns
}

/// The length of a whole triangle.
pub(crate) fn triangle_len(size: usize) -> usize {
    strips_len(size.div_ceil(WIDTH), size)
}

impl<D: AsRef<[Lanes]>> Strips<D> {
    pub(crate) fn new(values: D, rows: usize, columns: usize) -> Self {
        let end = rows.div_ceil(WIDTH);
        assert!(values.as_ref().len() == strips_len(end, columns));
        Self { values, columns, first: 0, end }
    }

    pub(crate) fn columns(&self) -> usize {
        self.columns
    }

    pub(crate) fn range(&self) -> Range<usize> {
        self.first..self.end
    }

    #[inline(always)]
    pub(crate) fn as_ref(&self) -> StripsRef<'_> {
        let &Self { columns, first, end, .. } = self;
        Strips { values: self.values.as_ref(), columns, first, end }
    }

    #[inline(always)]
    fn start(&self, strip: usize) -> usize {
        strips_len(strip, self.columns) - strips_len(self.first, self.columns)
    }

    #[inline(always)]
    fn span(&self, strip: usize) -> Range<usize> {
        let start = self.start(strip);
        start..start + self.columns.min(WIDTH * (strip + 1))
    }

    #[inline(always)]
    pub(crate) fn strip(&self, strip: usize) -> &[Lanes] {
        &self.values.as_ref()[self.span(strip)]
    }

    #[inline]
    pub(crate) fn get(&self, row: usize, column: usize) -> f64 {
        self.strip(row / WIDTH)[column][row % WIDTH]
    }

    /// Copies `rows` of some columns to a column-major matrix, on and below the diagonal.
    pub(crate) fn copy_to(
        &self,
        to: &mut [f64],
        stride: usize,
        rows: Range<usize>,
        columns: Range<usize>,
    ) {
        for strip in rows.start / WIDTH..rows.end.div_ceil(WIDTH) {
            let (first, values) = (WIDTH * strip, self.strip(strip));
            let own = first.max(rows.start)..rows.end.min(first + WIDTH);
            for (to, from) in to
                .chunks_mut(stride)
                .zip(&values[columns.start.min(values.len())..columns.end.min(values.len())])
            {
                match to[own.start - rows.start..own.end - rows.start].first_chunk_mut() {
                    Some(whole) => *whole = from.0,
                    None => own.clone().for_each(|row| to[row - rows.start] = from[row - first]),
                }
            }
        }
    }
}

impl<'a> StripsMut<'a> {
    #[inline(always)]
    pub(crate) fn strip_mut(&mut self, strip: usize) -> &mut [Lanes] {
        let span = self.span(strip);
        &mut self.values[span]
    }

    #[inline]
    pub(crate) fn entry(&mut self, row: usize, column: usize) -> &mut f64 {
        &mut self.strip_mut(row / WIDTH)[column][row % WIDTH]
    }

    pub(crate) fn as_mut(&mut self) -> StripsMut<'_> {
        let &mut Self { columns, first, end, .. } = self;
        Strips { values: self.values, columns, first, end }
    }

    pub(crate) fn split_at(self, strip: usize) -> (Self, Self) {
        let (start, Self { values, columns, first, end }) = (self.start(strip), self);
        let (above, below) = values.split_at_mut(start);
        (
            Self { values: above, columns, first, end: strip },
            Self { values: below, columns, first: strip, end },
        )
    }

    /// The strips in groups, from the last on: the long ones are best begun first.
    pub(crate) fn groups(self, size: usize) -> impl Iterator<Item = Self> + Send {
        let (first, count, mut rest) = (self.first, self.range().len().div_ceil(size), Some(self));
        (0..count).rev().filter_map(move |group| {
            let (above, below) = rest.take()?.split_at(first + group * size);
            rest = Some(above);
            Some(below)
        })
    }

    pub(crate) fn clear(&mut self) {
        cast_slice_mut::<_, f64>(self.values).fill(0.0);
    }

    pub(super) fn clear_columns(&mut self, columns: Range<usize>) {
        for strip in self.range() {
            let values = self.strip_mut(strip);
            let end = columns.end.min(values.len());
            values[columns.start.min(end)..end].fill(Lanes::default());
        }
    }

    /// Takes a whole triangle from a column-major matrix.
    pub(crate) fn copy_from(&mut self, from: &[f64], stride: usize) {
        let size = self.columns;
        for strip in self.range() {
            let (first, end) = (WIDTH * strip, size.min(WIDTH * (strip + 1)));
            for (to, from) in self.strip_mut(strip).iter_mut().zip(from.chunks(stride)) {
                let from = &from[first..end];
                *to = from.first_chunk().map_or_else(
                    || Lanes::from_fn(|lane| from.get(lane).copied().unwrap_or(0.0)),
                    |&whole| Lanes(whole),
                );
            }
        }
    }
}

/// Appends the rows of up to eight columns as a [`Trapezoid`](super::trapezoid::Trapezoid) holds
/// them. The rows are those of both ranges, and the first range starts at the first column.
pub(crate) fn pack_columns<T: Entry>(
    packed: &mut [T],
    from: StripsRef,
    width: usize,
    rows: [Range<usize>; 2],
) {
    dispatch!(pack_kernel(packed, from, width, rows));
}

#[inline(always)]
fn pack_kernel<S: Simd, T: Entry>(
    _: S,
    packed: &mut [T],
    from: StripsRef,
    width: usize,
    rows: [Range<usize>; 2],
) {
    let (first, mut at) = (rows[0].start, 0);
    for rows in rows {
        for top in rows.clone().step_by(WIDTH) {
            let tile = &from.strip(top / WIDTH)[first..first + width];
            let whole =
                (top > first && top + WIDTH <= rows.end).then(|| tile.first_chunk::<WIDTH>());
            if let Some(Some(tile)) = whole {
                let to = packed[at..at + WIDTH * WIDTH].as_chunks_mut().0;
                let rows = transposed::<S>(tile);
                for row in 0..WIDTH {
                    to[row] = T::round_all::<S>(&rows[row]);
                }
                at += WIDTH * WIDTH;
                continue;
            }
            for row in top..rows.end.min(top + WIDTH) {
                let len = width.min(row - first);
                packed[at..at + len]
                    .iter_mut()
                    .zip(tile)
                    .for_each(|(to, column)| *to = T::round(column[row % WIDTH]));
                at += len;
            }
        }
    }
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the rows in registers")]
fn transposed<S: Simd>(tile: &Square) -> Square {
    #[cfg(target_arch = "x86_64")]
    if S::F64_LANES == WIDTH {
        use bytemuck::cast;
        use core::arch::x86_64::_mm512_permutex2var_pd as pick;
        const ZIPS: [[u64; WIDTH]; 2] = [[0, 8, 1, 9, 2, 10, 3, 11], [4, 12, 5, 13, 6, 14, 7, 15]];
        // Three perfect shuffles of the 64 entries exchange the bits of row and column.
        let mut rows = *tile;
        for _ in 0..3 {
            let old = rows;
            for i in 0..WIDTH {
                let [upper, lower] = [old[i / 2], old[i / 2 + WIDTH / 2]];
                // SAFETY: only AVX-512 has eight lanes, and a kernel runs on `S` only if the processor does.
                rows[i] = cast(unsafe { pick(cast(upper), cast(ZIPS[i % 2]), cast(lower)) });
            }
        }
        return rows;
    }
    core::array::from_fn(|row| Lanes::from_fn(|column| tile[column][row]))
}
