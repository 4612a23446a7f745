//! Checks that a factor tells the truth about its matrix.

use super::Factor;
use super::sweeps::Sweeps;
use crate::arena::Buffer;
use crate::dense::Noise;
use crate::dense::lanes::{self, Lanes, Square, WIDTH};
use crate::dense::ldlt::{PivotBlock, Pivoting, blocks};
use crate::{Result, Stage};

const PROBE_STEPS: usize = 8;

impl Factor {
    /// The rows whose pivot in the equilibrated matrix passes a test, ascending. A 2×2 block has the
    /// pivots `±b` for its coupling b.
    pub(crate) fn pivot_rows(&self, test: impl Fn(f64) -> bool) -> Result<Buffer<usize>> {
        let pivots =
            blocks(&self.sweeps.store.pivots).flat_map(|(k, block)| match block.inverse() {
                PivotBlock::Single(d) => [Some((k, d)), None],
                PivotBlock::Pair([_, b, _]) => [Some((k, b)), Some((k + 1, -b))],
            });
        let passed = pivots.flatten().filter(|&(_, pivot)| test(pivot));
        let mut rows = Buffer::collect(
            self.analysis.arena(),
            passed.map(|(k, _)| self.sweeps.unknown[k] as usize),
        )?;
        rows.sort_unstable();
        Ok(rows)
    }

    /// Finds the pivots that are zero up to rounding, and makes them zero. Tells whether any were small.
    ///
    /// A pivot block is `VᵀAV` for columns `V` of `L⁻ᵀ`, so its rounding error grows with `‖V‖²`.
    /// That may be as large as the number of unknowns, as for the constant under a natural
    /// boundary. Small blocks are therefore computed again, from the sparse matrix.
    pub(super) fn settle_small_pivots(&mut self, pivoting: Pivoting) -> Result<bool> {
        let (arena, n) = (self.analysis.arena(), self.size());
        let small = (100.0 * n as f64 * f64::EPSILON).max(1e-10);
        let suspects =
            blocks(&self.sweeps.store.pivots).filter_map(|(k, block)| match block.inverse() {
                PivotBlock::Single(d) => (d != 0.0 && d.abs() < small).then_some([k, k]),
                PivotBlock::Pair([_, b, _]) => (b.abs() < small).then_some([k, k + 1]),
            });
        let suspects = Buffer::collect(arena, suspects)?;
        if suspects.is_empty() {
            return Ok(false);
        }
        let (mut v, mut work) = (Buffer::zeros(arena, n)?, self.workspace()?);
        let context = self.analysis.context();
        for group in suspects.chunks(WIDTH / 2) {
            context.report(Stage::Factorisation, 1.0)?;
            let Sweeps { unknown, slot, scale, .. } = &self.sweeps;
            work.fill(Lanes::default());
            for (lane, &k) in group.as_flattened().iter().enumerate() {
                work[slot[unknown[k] as usize] as usize][lane] = 1.0;
            }
            self.sweeps.backward(context.pool(), &mut work, &mut v);
            let squares = lanes::sum_rows(n, |row| v[row].scaled(1.0 / scale[row]).squared());
            let (image, mut projected) = (&mut work[..n], Square::default());
            self.analysis.pencil.multiply(self.shift, &v, image);
            lanes::add_gram(&mut projected, &v, image);
            for (i, rows) in (0..).step_by(2).zip(group) {
                let negligible = |(i, j): (usize, usize)| {
                    projected[i][j].abs()
                        <= 4.0 * f64::EPSILON * libm::sqrt(squares[i] * squares[j])
                };
                if [(i, i), (i, i + 1), (i + 1, i + 1)].into_iter().all(negligible) {
                    if pivoting == Pivoting::Definite {
                        let position =
                            self.analysis.numbering()[1][self.sweeps.unknown[rows[0]] as usize];
                        return Err(self.analysis.not_definite(position));
                    }
                    rows.iter().for_each(|&k| self.sweeps.store.pivots[k] = <_>::default());
                }
            }
        }
        Ok(true)
    }

    /// Whether `I − F⁻¹A` shrinks every vector, for this factor F. Then refinement converges, and
    /// no matrix between F and A is singular, so both have the same inertia.
    pub(super) fn contracts(&self) -> Result<bool> {
        let (arena, n, scale) = (self.analysis.arena(), self.size(), &self.sweeps.scale);
        let mut noise = Noise::new(n as u64);
        let start = scale.iter().map(|scale| Lanes::from_fn(|_| scale * noise.sample()));
        let (mut error, mut image) = (Buffer::collect(arena, start)?, Buffer::zeros(arena, n)?);
        let mut work = self.workspace()?;
        let mut before = f64::INFINITY;
        for _ in 0..PROBE_STEPS {
            self.analysis.context().report(Stage::Factorisation, 1.0)?;
            self.analysis.pencil.multiply(self.shift, &error, &mut image);
            self.solve_block(None, &mut image, &mut work);
            let squares = lanes::sum_rows(n, |row| {
                error[row] = Lanes::from_fn(|lane| error[row][lane] - image[row][lane]);
                error[row].scaled(1.0 / scale[row]).squared()
            });
            // Each direction starts with a part of order one, which would still be there.
            if squares.iter().all(|&square| square < 1e-6) {
                return Ok(true);
            }
            let total: f64 = squares.iter().sum();
            if total >= core::mem::replace(&mut before, total) {
                break;
            }
        }
        Ok(false)
    }
}
