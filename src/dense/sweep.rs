//! A small matrix applied along one axis of eight tensors at once, one in each lane.

use super::lanes::{Lanes, WIDTH, parts};
use super::simd::prefetch;
use super::{MatRef, Target};
use core::cell::Cell;
use pulp::Simd;

/// The most rows whose sums a kernel holds at once. A square matrix up to this size works in place.
pub(crate) const TALLEST: usize = 16;

/// The numbers of entries of a tensor's modes before and after the one that is multiplied.
#[derive(Clone, Copy)]
pub(crate) struct Around {
    pub(crate) before: usize,
    pub(crate) after: usize,
}

/// Two arrays that will be needed soon. A sweep prefetches a cache line of each for every four rows
/// that it writes, so that memory is busy during the arithmetic and not between two blocks.
#[derive(Default)]
pub(crate) struct Upcoming {
    addresses: Cell<[usize; 2]>,
    lines: Cell<usize>,
}

impl Upcoming {
    pub(crate) fn set(&self, arrays: [&[f64]; 2]) {
        self.addresses.set(arrays.map(|array| array.as_ptr().addr()));
        self.lines.set(arrays[0].len().min(arrays[1].len()).div_ceil(WIDTH));
    }
}

/// Some rows of a product. `from` and `to` may be the same.
struct Pass<'a> {
    a: *const f64,
    rows: usize,
    columns: usize,
    from: *const Lanes,
    to: *mut Lanes,
    around: Around,
    add: bool,
    upcoming: &'a Upcoming,
}

/// Combines `a` times each fibre of `from` into `to`, or replaces the fibres of `to` without
/// `from`. `a` is column-major without gaps.
pub(crate) fn sweep(
    to: &mut [Lanes],
    target: Target,
    a: MatRef<f64>,
    from: Option<&[Lanes]>,
    around: Around,
    upcoming: &Upcoming,
) {
    let (rows, columns, fibres) = (a.nrows(), a.ncols(), around.before * around.after);
    assert!(a.row_stride() == 1 && a.col_stride() == rows as isize);
    assert!(fibres > 0 && to.len() >= rows * fibres);
    assert!(from.map_or(rows == columns && rows <= TALLEST, |from| from.len() >= columns * fibres));
    let to = to.as_mut_ptr();
    let from = from.map_or(to.cast_const(), <[Lanes]>::as_ptr);
    for first in (0..rows).step_by(TALLEST) {
        let (a, to) = (a.as_ptr().wrapping_add(first), to.wrapping_add(first * around.before));
        let add = target == Target::Add;
        let pass = Pass { a, rows, columns, from, to, around, add, upcoming };
        macro_rules! with_height {
            ($($height:literal)*) => {
                match rows - first {
                    $($height => pass.run::<$height>(),)*
                    _ => pass.run::<TALLEST>(),
                }
            };
        }
        with_height!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
    }
}

impl Pass<'_> {
    #[inline(never)]
    fn run<const HEIGHT: usize>(&self) {
        let sums = [(); HEIGHT];
        dispatch!(kernel(self, sums));
    }
}

/// Two fibres share each load of a matrix entry, where the registers hold the sums of both.
#[inline(always)]
fn kernel<S: Simd, const HEIGHT: usize>(simd: S, pass: &Pass, _: [(); HEIGHT]) {
    if const { 2 * HEIGHT + 3 > S::REGISTER_COUNT } {
        return fibres::<S, HEIGHT, 1>(simd, pass, [pass.rows, pass.columns]);
    }
    // Small square matrices are unrolled whole. For larger ones the compiler would spill entries.
    if const { S::REGISTER_COUNT >= 32 && HEIGHT <= 5 } && [pass.rows, pass.columns] == [HEIGHT; 2]
    {
        return fibres::<S, HEIGHT, 2>(simd, pass, [HEIGHT; 2]);
    }
    fibres::<S, HEIGHT, 2>(simd, pass, [pass.rows, pass.columns]);
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant indices keep the sums in registers")]
fn fibres<S: Simd, const HEIGHT: usize, const AT_ONCE: usize>(
    simd: S,
    pass: &Pass,
    [rows, columns]: [usize; 2],
) {
    let &Pass { a, around, add, upcoming, .. } = pass;
    let (mut addresses, mut lines) = (upcoming.addresses.get(), upcoming.lines.get());
    let step = around.before * parts::<S>();
    let (mut left, mut left_in_slab) = (step * around.after, step);
    let (mut next_from, mut next_to) = (pass.from.cast::<S::f64s>(), pass.to.cast::<S::f64s>());
    while left > 0 {
        // An odd fibre at the end is its own partner, which is safe as all reads precede the
        // writes.
        let (mut from, mut to) = ([next_from; AT_ONCE], [next_to; AT_ONCE]);
        for fibre in 0..AT_ONCE {
            if left > 0 {
                (from[fibre], to[fibre]) = (next_from, next_to);
                (next_from, next_to) = (next_from.wrapping_add(1), next_to.wrapping_add(1));
                (left, left_in_slab) = (left - 1, left_in_slab - 1);
                if left_in_slab == 0 {
                    next_from = next_from.wrapping_add((columns - 1) * step);
                    next_to = next_to.wrapping_add((rows - 1) * step);
                    left_in_slab = step;
                }
            }
        }
        if lines > 0 {
            let count = (HEIGHT * AT_ONCE).div_ceil(4 * parts::<S>());
            for address in &mut addresses {
                for _ in 0..count {
                    prefetch(core::ptr::without_provenance::<u8>(*address));
                    *address = address.wrapping_add(size_of::<Lanes>());
                }
            }
            lines = lines.saturating_sub(count);
        }
        let mut sums = [[simd.splat_f64s(0.0); HEIGHT]; AT_ONCE];
        // SAFETY: `sweep` checked that the matrix and all fibres lie inside their slices, and a
        // row of lanes is aligned for every vector type.
        unsafe {
            if add {
                for fibre in 0..AT_ONCE {
                    for row in 0..HEIGHT {
                        sums[fibre][row] = to[fibre].add(row * step).read();
                    }
                }
            }
            for column in 0..columns {
                let mut x = [simd.splat_f64s(0.0); AT_ONCE];
                for fibre in 0..AT_ONCE {
                    x[fibre] = from[fibre].add(column * step).read();
                }
                for row in 0..HEIGHT {
                    let entry = simd.splat_f64s(a.add(column * rows + row).read());
                    for fibre in 0..AT_ONCE {
                        sums[fibre][row] = simd.mul_add_e_f64s(entry, x[fibre], sums[fibre][row]);
                    }
                }
            }
            for row in 0..HEIGHT {
                for fibre in 0..AT_ONCE {
                    to[fibre].add(row * step).write(sums[fibre][row]);
                }
            }
        }
    }
    upcoming.addresses.set(addresses);
    upcoming.lines.set(lines);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::simd::testing::on_every_arch;
    use crate::dense::{Noise, matrix};
    use std::vec::Vec;

    fn check(rows: usize, columns: usize, around: Around, target: Target) {
        let (mut noise, Around { before, after }) = (Noise::new(3), around);
        let entries: Vec<f64> = (0..rows * columns).map(|_| noise.sample()).collect();
        let mut block = |n| (0..n).map(|_| Lanes::from_fn(|_| noise.sample())).collect::<Vec<_>>();
        let (x, old) = (block(before * columns * after), block(before * rows * after + 1));
        let (a, mut new) = (matrix(&entries, rows, columns), old.clone());
        sweep(&mut new, target, a, Some(&x), around, &Upcoming::default());
        assert_eq!(new.pop().as_ref(), old.last());
        for (at, lane) in (0..new.len()).flat_map(|at| (0..8).map(move |lane| (at, lane))) {
            let (inner, row, outer) = (at % before, at / before % rows, at / before / rows);
            let term = |k| a[(row, k)] * x[inner + before * (k + columns * outer)][lane];
            let start = if target == Target::Add { old[at][lane] } else { 0.0 };
            assert!((start + (0..columns).map(term).sum::<f64>() - new[at][lane]).abs() < 1e-13);
        }
        if rows == columns && rows <= TALLEST && target == Target::Replace {
            let mut in_place = x;
            sweep(&mut in_place, target, a, None, around, &Upcoming::default());
            assert_eq!(in_place, new);
        }
    }

    #[test]
    fn every_height_agrees_with_the_definition() {
        on_every_arch(|| {
            for rows in 1..=35 {
                for (before, after) in [(1, 1), (1, 4), (3, 3), (2, 1)] {
                    for target in [Target::Replace, Target::Add] {
                        check(rows, rows, Around { before, after }, target);
                        check(rows, 1 + rows * 5 % 7, Around { before, after }, target);
                    }
                }
            }
        });
    }
}
