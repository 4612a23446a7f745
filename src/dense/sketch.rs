//! Low-rank forms of a block of L in single precision, from random sums of its rows.
//!
//! A step sums the rows of the remainder into eight, makes these orthonormal, and takes the
//! remainder's part along them away. So the error is measured, and all the work is products.

use super::Noise;
use super::convert::{narrow_all, widen_all};
use super::lanes::{self, Lanes, Square, WIDTH};
use super::single_matrix::{self, Half, Narrow, Pair, load_part, store_part};
use super::strips::StripsRef;
use crate::Result;
use crate::arena::Buffer;
use bytemuck::{cast_slice, cast_slice_mut};
use core::ops::Range;
use pulp::Simd;

/// Each adds eight terms.
pub(super) const MAX_STEPS: usize = 8;
/// With less of its squared length left, a sum of rows depends on the others.
const DEPENDENT: f64 = 1e-12;

/// `B ≈ U·Vᵀ` for a block B of `L·√|D|`. Fewer terms give a coarser form.
pub(super) struct LowRank {
    /// U, `Vᵀ` and `Vᵀ·sign(D)`.
    values: Buffer<Lanes>,
    strips: usize,
    columns: usize,
    steps: usize,
    /// In the Frobenius norm, after each number of steps.
    errors: [f64; MAX_STEPS + 1],
}

impl LowRank {
    pub(super) fn norm(&self) -> f64 {
        self.errors[0]
    }

    /// The fewest steps that leave at most this error.
    pub(super) fn steps_for(&self, error: f64) -> Option<usize> {
        self.errors[..=self.steps].iter().position(|&left| left <= error)
    }

    pub(super) fn u(&self, steps: usize) -> Narrow<'_> {
        let values = cast_slice(&self.values);
        Narrow { values, stride: WIDTH * self.steps, strips: self.strips, columns: WIDTH * steps }
    }

    pub(super) fn v_transposed(&self, steps: usize, is_signed: bool) -> Narrow<'_> {
        let after_u = self.strips.div_ceil(2) * WIDTH * self.steps;
        let start = after_u + usize::from(is_signed) * self.steps.div_ceil(2) * self.columns;
        let values = cast_slice(&self.values[start..]);
        Narrow { values, stride: self.columns, strips: steps, columns: self.columns }
    }
}

/// Some strips and columns of L.
#[derive(Clone, Copy)]
pub(super) struct Block<'a> {
    pub(super) lower: StripsRef<'a>,
    pub(super) strips: &'a Range<usize>,
    pub(super) first_column: usize,
    /// `√|D|` with the sign of D, for each column.
    pub(super) roots: &'a [f64],
}

impl Block<'_> {
    pub(super) fn rounded_len(self) -> usize {
        self.strips.len().div_ceil(2) * self.roots.len()
    }

    /// Writes its part of `L·√|D|`.
    pub(super) fn round(self, to: &mut [Lanes]) -> Narrow<'_> {
        let (columns, strips) = (self.roots.len(), self.strips.len());
        dispatch!(round_kernel(self, cast_slice_mut(to)));
        Narrow { values: cast_slice(to), stride: columns, strips, columns }
    }

    /// Adds terms until the error is at most `goal`, or more would not pay.
    pub(super) fn compress(self, goal: f64, scratch: &mut Buffer<Lanes>) -> Result<LowRank> {
        let arena = &scratch.arena().clone();
        let columns = self.roots.len();
        let pairs = self.strips.len().div_ceil(2);
        let most = MAX_STEPS.min(columns.min(WIDTH * self.strips.len()) / (3 * WIDTH));
        let lens = [pairs * columns, columns, columns, pairs * WIDTH * most, most * columns];
        let mut rest = scratch.scratch(lens.iter().sum())?;
        let [remainder, sums, basis, u, v] =
            lens.map(|len| rest.split_off_mut(..len).unwrap_or_default());
        self.round(remainder);
        let mut sketch = Sketch {
            remainder: cast_slice_mut(remainder),
            sums: cast_slice_mut(sums),
            noise: Noise::new(self.strips.start as u64),
        };
        let u: &mut [Pair] = cast_slice_mut(u);
        let v: &mut [Half] = cast_slice_mut(v);
        let mut errors = [sketch.deflate(None); MAX_STEPS + 1];
        let mut steps = 0;
        while errors[steps] > goal && steps < most {
            let directions = &mut v[steps * columns..][..columns];
            orthonormalise(sketch.sums, basis, directions);
            let weights = &mut u[steps * pairs * WIDTH..][..pairs * WIDTH];
            steps += 1;
            errors[steps] = sketch.deflate(Some((directions, weights)));
        }

        let v_len = steps.div_ceil(2) * columns;
        let mut values = Buffer::zeros(arena, pairs * WIDTH * steps + 2 * v_len)?;
        let (own_u, own_v) =
            cast_slice_mut::<_, Pair>(&mut values).split_at_mut(pairs * WIDTH * steps);
        for (at, to) in own_u.chunks_exact_mut(WIDTH).enumerate() {
            to.copy_from_slice(&u[WIDTH * (at % steps * pairs + at / steps)..][..WIDTH]);
        }
        let (plain, signed) = cast_slice_mut::<_, [Half; 2]>(own_v).split_at_mut(v_len);
        for (step, directions) in v.chunks(columns).take(steps).enumerate() {
            for (at, (row, &root)) in (step / 2 * columns..).zip(directions.iter().zip(self.roots))
            {
                plain[at][step % 2] = *row;
                signed[at][step % 2] = if root < 0.0 { row.map(|entry| -entry) } else { *row };
            }
        }
        Ok(LowRank { values, strips: self.strips.len(), columns, steps, errors })
    }
}

#[inline(always)]
fn round_kernel<S: Simd>(_: S, block: Block, to: &mut [Pair]) {
    let Block { lower, strips, first_column, roots } = block;
    for (first, to) in strips.clone().step_by(2).zip(to.chunks_mut(roots.len())) {
        let upper = &lower.strip(first)[first_column..];
        let is_odd = first + 1 == strips.end;
        let below = if is_odd { upper } else { &lower.strip(first + 1)[first_column..] };
        for ((to, root), (upper, below)) in to.iter_mut().zip(roots).zip(upper.iter().zip(below)) {
            let below = if is_odd { &Lanes([0.0; WIDTH]) } else { below };
            *to = single_matrix::pair_of::<S>([upper, below], root.abs());
        }
    }
}

/// Folds sixteen sums of rows into eight, and makes them orthonormal. Dependent ones become zero.
fn orthonormalise(sums: &[Pair], basis: &mut [Lanes], directions: &mut [Half]) {
    dispatch!(fold_kernel(sums, basis));
    let mut gram = Square::default();
    lanes::add_gram(&mut gram, basis, basis);
    let before: [f64; WIDTH] = core::array::from_fn(|j| gram[j][j]);
    let mut turn = lanes::diagonal(Lanes([1.0; WIDTH]));
    for j in 0..WIDTH {
        let is_new = gram[j][j] > DEPENDENT * before[j];
        let unit = if is_new { 1.0 / libm::sqrt(gram[j][j]) } else { 0.0 };
        let along = Lanes::from_fn(|k| if k > j { unit * gram[j][k] } else { 0.0 });
        for i in 0..WIDTH {
            turn[i][j] *= unit;
            turn[i] = Lanes::from_fn(|k| turn[i][k] - turn[i][j] * along[k]);
            gram[i] = Lanes::from_fn(|k| gram[i][k] - along[i] * along[k]);
        }
    }
    lanes::transform(basis, &turn);
    dispatch!(narrow_kernel(basis, directions));
}

#[inline(always)]
fn fold_kernel<S: Simd>(_: S, sums: &[Pair], basis: &mut [Lanes]) {
    for (to, [first, second]) in basis.iter_mut().zip(cast_slice::<_, [Half; 2]>(sums)) {
        let [first, second] = [widen_all::<S>(first), widen_all::<S>(second)];
        *to = Lanes::from_fn(|lane| first[lane] + second[lane]);
    }
}

#[inline(always)]
fn narrow_kernel<S: Simd>(_: S, from: &[Lanes], to: &mut [Half]) {
    for (to, from) in to.iter_mut().zip(from) {
        *to = narrow_all::<S>(from);
    }
}

struct Sketch<'a> {
    remainder: &'a mut [Pair],
    /// For each column, sixteen random sums of the remainder's rows.
    sums: &'a mut [Pair],
    noise: Noise,
}

impl Sketch<'_> {
    /// Moves the remainder's part along some directions to their weights, and sums its rows afresh.
    /// Returns its norm.
    fn deflate(&mut self, along: Option<(&[Half], &mut [Pair])>) -> f64 {
        dispatch!(deflate_kernel(self, along))
    }
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the weights in registers")]
fn deflate_kernel<S: Simd>(
    simd: S,
    sketch: &mut Sketch,
    mut along: Option<(&[Half], &mut [Pair])>,
) -> f64 {
    let mut total = 0.0;
    sketch.sums.fill(Pair::default());
    for (pair, rows) in sketch.remainder.chunks_mut(sketch.sums.len()).enumerate() {
        let random: Pair = core::array::from_fn(|_| sketch.noise.sample() as f32);
        for part in 0..2 * WIDTH / S::F32_LANES {
            let mut weights = [simd.splat_f32s(0.0); WIDTH];
            if let Some((directions, kept)) = &mut along {
                for (column, direction) in rows.iter().zip(*directions) {
                    let entry = load_part::<S>(column, part);
                    for j in 0..WIDTH {
                        let factor = simd.splat_f32s(direction[j]);
                        weights[j] = simd.mul_add_e_f32s(entry, factor, weights[j]);
                    }
                }
                for j in 0..WIDTH {
                    store_part::<S>(&mut kept[WIDTH * pair + j], part, weights[j]);
                }
                for (column, direction) in rows.iter_mut().zip(*directions) {
                    let mut rest = load_part::<S>(column, part);
                    for j in 0..WIDTH {
                        let factor = simd.splat_f32s(direction[j]);
                        rest = simd.negate_mul_add_e_f32s(weights[j], factor, rest);
                    }
                    store_part::<S>(column, part, rest);
                }
            }
            let random = load_part::<S>(&random, part);
            let mut squares = [simd.splat_f32s(0.0); 2];
            for (column, sum) in rows.iter().zip(sketch.sums.iter_mut()) {
                let rest = load_part::<S>(column, part);
                let new = simd.mul_add_e_f32s(rest, random, load_part::<S>(sum, part));
                store_part::<S>(sum, part, new);
                squares = [squares[1], simd.mul_add_e_f32s(rest, rest, squares[0])];
            }
            total += f64::from(simd.reduce_sum_f32s(simd.add_f32s(squares[0], squares[1])));
        }
    }
    libm::sqrt(total)
}
