//! Checks that a factor tells the truth about its matrix.

use super::multifrontal::not_definite;
use super::{Factor, Method};
use crate::arena::Buffer;
use crate::dense::Noise;
use crate::dense::lanes::{self, Lanes, WIDTH};
use crate::dense::ldlt::{PivotBlock, blocks};
use crate::{Result, Stage};

const PROBE_STEPS: usize = 8;

impl Factor {
    /// Finds the pivots that are zero up to rounding, and makes them zero.
    ///
    /// A pivot is `vᵀAv` for `v = L⁻ᵀe`, so its rounding error grows with `‖v‖²`. That may be as
    /// large as the number of unknowns, as for the constant under a natural boundary.
    pub(super) fn settle_small_pivots(&mut self, method: Method) -> Result<()> {
        let (arena, n) = (self.analysis.arena(), self.size());
        let is_small = |block: PivotBlock, length: f64| matches!(block, PivotBlock::Single(inverse) if inverse.abs() * length * f64::EPSILON > 1.0);
        let small =
            blocks(&self.store.pivots).filter(|&(_, block)| is_small(block, 100.0 * n as f64));
        let suspects = Buffer::collect(arena, small)?;
        if suspects.is_empty() {
            return Ok(());
        }
        let positions = Buffer::collect(arena, self.store.pivot_positions())?;
        let mut work = self.workspace()?;
        let (v, scratch) = work.split_at_mut(n);
        for group in suspects.chunks(WIDTH) {
            self.analysis.context().report(Stage::Factorisation, 1.0)?;
            v.fill(Lanes::default());
            (0..).zip(group).for_each(|(lane, &(k, _))| v[positions[k] as usize][lane] = 1.0);
            self.store.backward(v, scratch);
            for (&(k, block), length) in group.iter().zip(lanes::dots(v, v).iter()) {
                if is_small(block, 4.0 * length) {
                    if method == Method::Cholesky {
                        return Err(not_definite(&self.analysis, positions[k]));
                    }
                    self.store.pivots[k].diagonal = 0.0;
                }
            }
        }
        Ok(())
    }

    /// Whether `I − F⁻¹A` shrinks every vector, for this factor F. Then refinement converges, and
    /// no matrix between F and A is singular, so both have the same inertia.
    pub(super) fn contracts(&self) -> Result<bool> {
        let (arena, n, scale) = (self.analysis.arena(), self.size(), self.store.scale());
        let mut noise = Noise::new(n as u64);
        let start = scale.iter().map(|scale| Lanes::from_fn(|_| scale * noise.sample()));
        let (mut error, mut image) = (Buffer::collect(arena, start)?, Buffer::zeros(arena, n)?);
        let mut work = self.workspace()?;
        for _ in 0..PROBE_STEPS {
            self.analysis.context().report(Stage::Factorisation, 1.0)?;
            self.analysis.pencil.multiply(self.shift, &error, &mut image);
            self.solve_block(None, &mut image, &mut work);
            let squares = lanes::sum_rows(n, |row| {
                error[row] = Lanes::from_fn(|lane| error[row][lane] - image[row][lane]);
                let scaled = error[row].scaled(1.0 / scale[row]);
                Lanes::from_fn(|lane| scaled[lane] * scaled[lane])
            });
            // Each direction starts with a part of order one, which would still be there.
            if squares.iter().all(|&square| square < 1e-6) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
