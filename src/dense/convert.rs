//! Between double and single precision.

use super::lanes::{Lanes, WIDTH};
use pulp::Simd;

/// Smaller entries of an equilibrated matrix are below double precision too. Their products would be
/// subnormal, which is a hundred times slower.
const NEGLIGIBLE: f64 = 1e-17;

#[inline(always)]
pub(super) fn narrow(value: f64) -> f32 {
    if value.abs() < NEGLIGIBLE { 0.0 } else { value as f32 }
}

/// Left to itself, the compiler vectorises loops of conversions across the rows, with gathers.
#[inline(always)]
pub(super) fn narrow_all<S: Simd>(values: &Lanes) -> [f32; WIDTH] {
    #[cfg(target_arch = "x86_64")]
    if S::F64_LANES == WIDTH {
        use core::arch::x86_64::*;
        // SAFETY: only AVX-512 has eight lanes, and a kernel runs on `S` only if the processor does.
        return unsafe {
            let values = bytemuck::cast(*values);
            let least = _mm512_set1_pd(NEGLIGIBLE);
            let kept = _mm512_cmp_pd_mask::<_CMP_NLT_UQ>(_mm512_abs_pd(values), least);
            bytemuck::cast(_mm512_maskz_cvtpd_ps(kept, values))
        };
    }
    core::array::from_fn(|lane| narrow(values[lane]))
}

#[inline(always)]
pub(super) fn widen_all<S: Simd>(values: &[f32; WIDTH]) -> Lanes {
    #[cfg(target_arch = "x86_64")]
    if S::F64_LANES == WIDTH {
        // SAFETY: as in `narrow_all`.
        return bytemuck::cast(unsafe {
            core::arch::x86_64::_mm512_cvtps_pd(bytemuck::cast(*values))
        });
    }
    Lanes::from_fn(|lane| values[lane].into())
}
