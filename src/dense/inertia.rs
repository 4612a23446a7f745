//! What the pivots of LDLᵀ tell about a matrix.

use super::ldlt::{InversePivot, PivotBlock, blocks};

/// How many eigenvalues of a matrix have each sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Inertia {
    /// Above zero.
    pub positive: usize,
    /// Below zero. For `K − σM`, this counts the modes below σ.
    pub negative: usize,
    /// Zero to working precision.
    pub zero: usize,
}

impl Inertia {
    pub(crate) fn of(pivots: &[InversePivot]) -> Self {
        let mut inertia = Self { positive: 0, negative: 0, zero: 0 };
        for (_, block) in blocks(pivots) {
            match block {
                PivotBlock::Single(0.0) => inertia.zero += 1,
                PivotBlock::Single(d) if d > 0.0 => inertia.positive += 1,
                PivotBlock::Single(_) => inertia.negative += 1,
                PivotBlock::Pair([a, b, c]) if (a / b) * (c / b) > 1.0 && a > 0.0 => {
                    inertia.positive += 2
                }
                PivotBlock::Pair([a, b, c]) if (a / b) * (c / b) > 1.0 => inertia.negative += 2,
                PivotBlock::Pair(_) => {
                    inertia.positive += 1;
                    inertia.negative += 1;
                }
            }
        }
        inertia
    }
}

pub(crate) fn log_abs_determinant(pivots: &[InversePivot]) -> f64 {
    let of_block = |(_, block): (usize, PivotBlock)| match block.inverse() {
        PivotBlock::Single(d) => libm::log(d.abs()),
        PivotBlock::Pair([a, b, c]) => libm::log(b.abs()) + libm::log((a / b * c - b).abs()),
    };
    blocks(pivots).map(of_block).sum()
}
