//! Values that were measured at one and the same point.
//!
//! Two values with noises s₁ and s₂ tell as much as their mean with weights 1/s, whose noise is
//! `s₁s₂/(s₁ + s₂)`. Their difference is noise alone, and has a likelihood of its own. Merging them is
//! exact, and spares the matrix an eigenvalue as small as the noise.

use crate::Result;
use crate::arena::Buffer;

#[derive(Clone, Copy)]
pub(super) struct Observation {
    /// The caller's.
    pub(super) index: usize,
    pub(super) point: [f64; 3],
    pub(super) value: f64,
    pub(super) noise: f64,
}

/// The merged weight w divides into `offset + share·w` for `kept`, and the rest for `dropped`.
struct Merge {
    kept: usize,
    dropped: usize,
    offset: f64,
    share: f64,
}

pub(super) struct Repeats {
    merges: Buffer<Merge>,
    /// What the differences add to the log-determinant, …
    pub(super) log_det: f64,
    /// … and to `yᵀK⁻¹y`.
    pub(super) quadratic: f64,
    /// Repeated values without noise, which add nothing.
    pub(super) ignored: usize,
}

impl Repeats {
    /// Leaves one observation for each point.
    pub(super) fn merge(all: &mut Buffer<Observation>) -> Result<Self> {
        let key = |own: &Observation| (own.point.map(f64::to_bits), own.index);
        all.sort_unstable_by_key(key);
        let mut repeats =
            Self { merges: Buffer::new(all.arena()), log_det: 0.0, quadratic: 0.0, ignored: 0 };
        let mut last = 0;
        for at in 1..all.len() {
            let next = all[at];
            if next.point == all[last].point {
                repeats.absorb(&mut all[last], next)?;
            } else {
                last += 1;
                all[last] = next;
            }
        }
        all.truncate(last + 1);
        Ok(repeats)
    }

    fn absorb(&mut self, kept: &mut Observation, other: Observation) -> Result<()> {
        let noise = kept.noise + other.noise;
        let difference = kept.value - other.value;
        let mut merge = Merge { kept: kept.index, dropped: other.index, offset: 0.0, share: 1.0 };
        if noise > 0.0 {
            merge.offset = difference / noise;
            merge.share = other.noise / noise;
            self.log_det += libm::log(noise);
            self.quadratic += difference * merge.offset;
            kept.value = match other.noise < kept.noise {
                true => other.value + merge.share * difference,
                false => kept.value - kept.noise / noise * difference,
            };
            kept.noise *= merge.share;
        } else {
            ensure!(
                difference == 0.0,
                Singular,
                "point {}, counted from 0, repeats point {} with another value, and there is no noise \
                 to explain that; give a nugget",
                other.index,
                kept.index
            );
            self.ignored += 1;
        }
        self.merges.push(merge)
    }

    /// Divides the weights `K⁻¹y` of the merged observations among all.
    pub(super) fn divide(&self, weights: &mut [f64]) {
        for &Merge { kept, dropped, offset, share } in self.merges.iter().rev() {
            let whole = weights[kept];
            weights[kept] = offset + share * whole;
            weights[dropped] = (1.0 - share) * whole - offset;
        }
    }
}
