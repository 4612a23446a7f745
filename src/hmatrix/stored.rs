//! A leaf as it is stored, in doubles or in narrow numbers.
//!
//! A narrow leaf is `F·S` if it is dense, and `F·S·Gᵀ` if it has low rank. It holds the diagonal of S,
//! a byte with the width of each group of columns of F and then of G, and the numbers of F and of G.

use super::BlockValues;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::narrow::{CHUNK, GROUP, Panel};
use crate::dense::{MatMut, MatRef, Reborrow, ReborrowMut, Scalar, Target, matrix, matrix_mut};

/// A vector, and the one to which its product is added.
pub(super) type Operands<'a, T> = (&'a [T], &'a mut [T]);

#[derive(Clone, Copy)]
pub(super) struct StoredLeaf<'a, T> {
    shape: (usize, usize),
    /// Only a narrow leaf has them.
    pub(super) scales: Option<&'a [T]>,
    left: Panel<'a>,
    /// Only a low-rank leaf has one.
    right: Option<Panel<'a>>,
}

/// The bytes that say how wide the numbers of a narrow leaf are.
pub(super) fn width_count((_, n): (usize, usize), rank: Option<usize>) -> usize {
    rank.map_or(n.div_ceil(GROUP), |rank| 2 * rank.div_ceil(GROUP))
}

/// The bytes of the numbers of a narrow leaf with these widths.
pub(super) fn number_bytes<T>((m, n): (usize, usize), rank: Option<usize>, widths: &[u8]) -> usize {
    let bytes =
        |widths, rows, count| Panel::narrow::<T>(&[], widths, (rows, count)).bytes_before(count);
    let Some(rank) = rank else { return bytes(widths, m, n) };
    let (left, right) = widths.split_at(widths.len() / 2);
    bytes(left, m, rank).saturating_add(bytes(right, n, rank))
}

/// How many `T` take the room of a narrow leaf.
pub(super) fn narrow_len<T>(shape: (usize, usize), rank: Option<usize>, widths: &[u8]) -> usize {
    let bytes = widths.len() + number_bytes::<T>(shape, rank, widths);
    rank.unwrap_or(shape.1) + bytes.div_ceil(size_of::<T>())
}

/// The scales, the widths and all that follows.
pub(super) fn sections<T: Scalar>(
    shape: (usize, usize),
    rank: Option<usize>,
    data: &[T],
) -> (&[T], &[u8], &[u8]) {
    let (scales, rest) = data.split_at(rank.unwrap_or(shape.1));
    let (widths, numbers) = bytemuck::cast_slice(rest).split_at(width_count(shape, rank));
    (scales, widths, numbers)
}

impl<'a, T: Scalar> StoredLeaf<'a, T> {
    /// `data` reaches past the leaf, as a [`Panel`] needs it.
    #[inline]
    pub(super) fn narrow((m, n): (usize, usize), rank: Option<usize>, data: &'a [T]) -> Self {
        let (scales, widths, numbers) = sections((m, n), rank, data);
        let left = Panel::narrow::<T>(numbers, widths, (m, scales.len()));
        let right = rank.map(|rank| {
            let numbers = &numbers[left.bytes_before(rank)..];
            Panel::narrow::<T>(numbers, &widths[widths.len() / 2..], (n, rank))
        });
        Self { shape: (m, n), scales: Some(scales), left, right }
    }

    /// As [`narrow`](Self::narrow), for doubles.
    #[inline]
    pub(super) fn plain((m, n): (usize, usize), rank: Option<usize>, data: &'a [T]) -> Self {
        let left = Panel::plain(data, (m, rank.unwrap_or(n)), m);
        let right = rank.map(|rank| Panel::plain(&data[m * rank..], (n, rank), n));
        Self { shape: (m, n), scales: None, left, right }
    }

    /// `y += α·B·x` for the `direct` vectors and `y += α·Bᵀx` for the `transposed` ones. The leaf is
    /// fetched from memory once.
    pub(super) fn multiply(
        &self,
        alpha: T,
        mut direct: Option<Operands<T>>,
        mut transposed: Option<Operands<T>>,
    ) {
        let mut weights = [T::default(); CHUNK];
        let mut dots = [T::default(); CHUNK];
        let mut rights = self.right.map(Panel::chunks);
        for (columns, left) in self.left.chunks() {
            let count = columns.len();
            let scales = self.scales.map(|scales| &scales[columns.clone()]);
            let weigh = |values: &mut [T]| match scales {
                Some(scales) => (values.iter_mut().zip(scales))
                    .for_each(|(value, &scale)| *value = *value * scale * alpha),
                None => values[..count].iter_mut().for_each(|value| *value = *value * alpha),
            };
            let Some((_, right)) = rights.as_mut().and_then(Iterator::next) else {
                if let Some((x, _)) = &direct {
                    weights[..count].copy_from_slice(&x[columns.clone()]);
                    weigh(&mut weights);
                }
                match (&mut direct, &transposed) {
                    (Some((_, y)), Some((x, _))) => {
                        left.dots_and_add((x, &mut dots), (&weights, y))
                    }
                    (Some((_, y)), None) => left.add(&weights, y),
                    (None, Some((x, _))) => left.dots(x, &mut dots),
                    (None, None) => {}
                }
                if let Some((_, y)) = &mut transposed {
                    weigh(&mut dots);
                    y[columns].iter_mut().zip(&dots).for_each(|(y, &dot)| *y += dot);
                }
                continue;
            };
            if let Some((x, _)) = &transposed {
                left.dots(x, &mut weights);
                weigh(&mut weights);
            }
            match (&direct, &mut transposed) {
                (Some((x, _)), Some((_, y))) => right.dots_and_add((x, &mut dots), (&weights, y)),
                (Some((x, _)), None) => right.dots(x, &mut dots),
                (None, Some((_, y))) => right.add(&weights, y),
                (None, None) => {}
            }
            if let Some((_, y)) = &mut direct {
                weigh(&mut dots);
                left.add(&dots, y);
            }
        }
    }

    /// `Y += α·B·X`, or with `Bᵀ`. `scratch` holds the rank times the columns of `X`.
    pub(super) fn apply(
        &self,
        transposed: bool,
        alpha: T,
        x: MatRef<T>,
        mut y: MatMut<T>,
        scratch: &mut [T],
    ) {
        // One contiguous vector needs no tiles.
        if x.ncols() == 1
            && let Some(x) = x.col(0).try_as_col_major()
            && let Some(y) = y.rb_mut().col_mut(0).try_as_col_major_mut()
        {
            let vectors = Some((x.as_slice(), y.as_slice_mut()));
            return match transposed {
                false => self.multiply(alpha, vectors, None),
                true => self.multiply(alpha, None, vectors),
            };
        }
        let Some(right) = self.right else {
            return add_product((self.left, self.scales), transposed, alpha, x, y);
        };
        let (rank, width) = (right.columns, x.ncols());
        scratch[..rank * width].fill(T::default());
        // The kernel wants vectors along the contiguous direction of both `X` and `VᵀX`.
        let mut inner = if x.row_stride() == 1 {
            matrix_mut(scratch, rank, width)
        } else {
            matrix_mut(scratch, width, rank).transpose_mut()
        };
        let (u, v) = ((self.left, None), (right, self.scales));
        let (first, second) = if transposed { (u, v) } else { (v, u) };
        add_product(first, true, 1.0.into(), x, inner.rb_mut());
        add_product(second, false, alpha, inner.rb(), y.rb_mut());
    }

    /// `Y += α·B`.
    pub(super) fn add_to(&self, alpha: T, mut y: MatMut<T>) {
        let mut rights = self.right.map(Panel::chunks);
        for (columns, left) in self.left.chunks() {
            let scales = self.scales.map(|scales| &scales[columns.clone()]);
            let Some((_, right)) = rights.as_mut().and_then(Iterator::next) else {
                left.for_tiles(scales, &mut |rows, tile| {
                    BlockValues::Dense(tile)
                        .add_to(alpha, y.rb_mut().get_mut(rows, columns.clone()));
                });
                continue;
            };
            right.for_tiles(scales, &mut |columns, v| {
                left.for_tiles(None, &mut |rows, u| {
                    let part = y.rb_mut().get_mut(rows, columns.clone());
                    BlockValues::LowRank { u, v }.add_to(alpha, part);
                });
            });
        }
    }

    /// The values as doubles. Those of `V` carry the scales.
    pub(super) fn widen<'s>(&self, scratch: &'s mut Buffer<T>) -> Result<BlockValues<'s, T>> {
        let (m, n) = self.shape;
        let Some(right) = self.right else {
            let entries = scratch.scratch(m * n)?;
            self.left.widen(self.scales, entries);
            return Ok(BlockValues::Dense(matrix(entries, m, n)));
        };
        let rank = right.columns;
        let (u, v) = scratch.scratch((m + n) * rank)?.split_at_mut(m * rank);
        self.left.widen(None, u);
        right.widen(self.scales, v);
        Ok(BlockValues::LowRank { u: matrix(u, m, rank), v: matrix(v, n, rank) })
    }
}

/// `Y += α·P·X` for a panel P with its scales, or with `Pᵀ`.
fn add_product<T: Scalar>(
    (panel, scales): (Panel, Option<&[T]>),
    transposed: bool,
    alpha: T,
    x: MatRef<T>,
    mut y: MatMut<T>,
) {
    for (columns, chunk) in panel.chunks() {
        chunk.for_tiles(scales.map(|scales| &scales[columns.clone()]), &mut |rows, tile| {
            let (tile, from, to) = match transposed {
                false => (tile, columns.clone(), rows),
                true => (tile.transpose(), rows, columns.clone()),
            };
            T::product(y.rb_mut().get_mut(to, ..), Target::Add, alpha, tile, x.get(from, ..));
        });
    }
}
