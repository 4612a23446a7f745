//! Functions of the distance from one point to many. The elementary functions here have no
//! branches and no tables, so that their loops become vector code.

use core::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E, PI, SQRT_2};
use pulp::Simd;

/// A function of the distance r. The singular ones are zero at r = 0.
#[derive(Clone, Copy)]
pub(crate) enum Profile {
    /// exp(−r).
    Exponential,
    /// exp(−r²).
    Gaussian,
    /// (1 + r)·exp(−r).
    Matern32,
    /// (1 + r + r²/3)·exp(−r).
    Matern52,
    /// ln r.
    Logarithm,
    /// 1/r.
    Reciprocal,
    /// exp(i·k·r)/r for this k, as pairs of a real and an imaginary part.
    Wave(f64),
}

/// `weight · profile(stretch · distance)`.
#[derive(Clone, Copy)]
pub(crate) struct Radial {
    pub(crate) profile: Profile,
    pub(crate) stretch: f64,
    pub(crate) weight: f64,
    /// Whether the points are unit vectors, and their distance is the angle between them.
    pub(crate) is_angle: bool,
}

impl Radial {
    /// Writes the value for each of `points`, which are given axis by axis.
    pub(crate) fn evaluate(self, from: [f64; 3], points: [&[f64]; 3], values: &mut [f64]) {
        dispatch!(evaluate_kernel(self, from, points, values));
    }
}

#[inline(always)]
fn evaluate_kernel<S: Simd>(
    simd: S,
    radial: Radial,
    from: [f64; 3],
    [x, y, z]: [&[f64]; 3],
    values: &mut [f64],
) {
    let (Radial { profile, stretch, weight, is_angle }, n) = (radial, x.len());
    let r = &mut values[..n];
    let wants_square = matches!(profile, Profile::Gaussian | Profile::Logarithm);
    let bounded = |square: f64| if square < 1e300 { square } else { 1e300 };
    if is_angle {
        // The angle is 2·atan(|p − q|/|p + q|), which is accurate for near and for opposite points.
        for (((r, x), y), z) in r.iter_mut().zip(x).zip(y).zip(z) {
            let apart = squared_length(x - from[0], y - from[1], z - from[2]);
            *r = bounded(apart / squared_length(x + from[0], y + from[1], z + from[2]));
        }
        take_roots(simd, r);
        for r in r.iter_mut() {
            let distance = 2.0 * stretch * arctangent(*r);
            *r = bounded(if wants_square { distance * distance } else { distance });
        }
    } else {
        for (((r, x), y), z) in r.iter_mut().zip(x).zip(y).zip(z) {
            let (x, y, z) = (x - from[0], y - from[1], z - from[2]);
            *r = bounded(squared_length(x * stretch, y * stretch, z * stretch));
        }
        if !wants_square {
            take_roots(simd, r);
        }
    }
    macro_rules! map {
        (|$r:ident| $value:expr) => {
            for place in r {
                let $r = *place;
                *place = weight * $value;
            }
        };
    }
    match profile {
        Profile::Exponential | Profile::Gaussian => map!(|r| decay(r)),
        Profile::Matern32 => map!(|r| (1.0 + r) * decay(r)),
        Profile::Matern52 => map!(|r| (1.0 + r + r * r * (1.0 / 3.0)) * decay(r)),
        Profile::Logarithm => map!(|square| if square > 0.0 { 0.5 * ln(square) } else { 0.0 }),
        Profile::Reciprocal => map!(|r| if r > 0.0 { 1.0 / r } else { 0.0 }),
        Profile::Wave(wavenumber) => {
            // From the end, so that no pair overwrites a distance that is still needed.
            let mut distances = [0.0; 64];
            for start in (0..n).step_by(distances.len()).rev() {
                let len = distances.len().min(n - start);
                distances[..len].copy_from_slice(&values[start..start + len]);
                for (pair, &r) in
                    values[2 * start..][..2 * len].as_chunks_mut().0.iter_mut().zip(&distances)
                {
                    let [cosine, sine] = turn(r * (wavenumber / (2.0 * PI)));
                    let size = if r > 0.0 { weight / r } else { 0.0 };
                    *pair = [size * cosine, size * sine];
                }
            }
        }
    }
}

#[inline(always)]
fn squared_length(x: f64, y: f64, z: f64) -> f64 {
    x * x + y * y + z * z
}

#[inline(always)]
fn take_roots<S: Simd>(simd: S, squares: &mut [f64]) {
    let (vectors, tail) = S::as_mut_simd_f64s(squares);
    for r in vectors {
        *r = simd.sqrt_f64s(*r);
    }
    for r in tail {
        *r = libm::sqrt(*r);
    }
}

/// Adding this rounds to an integer, which then stands in the lowest bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// `1/first!`, `1/(first + step)!` and so on.
const fn inverse_factorials<const N: usize>(first: usize, step: usize) -> [f64; N] {
    let (mut all, mut factorial, mut k) = ([0.0; N], 1.0, 0);
    while k < first + N * step {
        if k >= first && (k - first).is_multiple_of(step) {
            all[(k - first) / step] = 1.0 / factorial;
        }
        k += 1;
        factorial *= k as f64;
    }
    all
}

/// Even and odd powers run apart, which halves the chain of dependent operations.
#[inline(always)]
fn polynomial<const N: usize>(coefficients: [f64; N], x: f64) -> f64 {
    let (mut even, mut odd, square) = (coefficients[N - 2], coefficients[N - 1], x * x);
    for k in (0..N / 2 - 1).rev() {
        (even, odd) = (even * square + coefficients[2 * k], odd * square + coefficients[2 * k + 1]);
    }
    even + odd * x
}

/// exp(−x) for x ≥ 0, and zero where that is subnormal.
#[inline(always)]
fn decay(x: f64) -> f64 {
    // ln 2 in two parts, of which the first has exact multiples.
    const HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0xffff_ffff);
    const LOW: f64 = (LN_2 - HIGH) + 2.319_046_813_846_299_6e-17;
    let bounded = if x < 708.0 { x } else { 708.0 };
    let rounded = ROUNDER - bounded * LOG2_E;
    let halvings = ROUNDER - rounded;
    let rest = (halvings * HIGH - bounded) + halvings * LOW;
    let power =
        if x < 708.0 { f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52) } else { 0.0 };
    polynomial(const { inverse_factorials::<14>(0, 1) }, rest) * power
}

/// `1, 1/3, 1/5` and so on.
const fn inverse_odd_numbers<const N: usize>() -> [f64; N] {
    let (mut all, mut k) = ([0.0; N], 0);
    while k < N {
        all[k] = 1.0 / (2 * k + 1) as f64;
        k += 1;
    }
    all
}

/// atan x for x ≥ 0, by its series about the nearest of 0, π/4 and π/2.
#[inline(always)]
fn arctangent(x: f64) -> f64 {
    let (above, below, start) = if x < SQRT_2 - 1.0 {
        (x, 1.0, 0.0)
    } else if x < SQRT_2 + 1.0 {
        (x - 1.0, x + 1.0, 0.25 * PI)
    } else {
        (-1.0, x, 0.5 * PI)
    };
    let s = above / below;
    start + s * polynomial(const { inverse_odd_numbers::<20>() }, -s * s)
}

/// ln x for a normal x, as `e·ln 2 + 2·artanh((m − 1)/(m + 1))` with `x = m·2ᵉ` and m near one.
#[inline(always)]
fn ln(x: f64) -> f64 {
    let shifted = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let exponent = f64::from_bits(ROUNDER.to_bits() | shifted >> 52) - (ROUNDER + 1023.0);
    let mantissa = f64::from_bits((shifted & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits());
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    exponent * LN_2 + 2.0 * s * polynomial(const { inverse_odd_numbers::<10>() }, s * s)
}

/// The cosine and the sine of 2π·`turns`, from those of half the angle.
#[inline(always)]
fn turn(turns: f64) -> [f64; 2] {
    let half = PI * (turns - ((turns + ROUNDER) - ROUNDER));
    let cosine = polynomial(const { inverse_factorials::<12>(0, 2) }, -half * half);
    let sine = half * polynomial(const { inverse_factorials::<12>(1, 2) }, -half * half);
    [(cosine - sine) * (cosine + sine), 2.0 * sine * cosine]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::simd::testing::on_every_arch;
    use std::vec::Vec;

    #[test]
    fn elementary_functions_are_right_to_rounding() {
        let x: Vec<f64> = (0..1001).map(|at| 1e-9 * 1.0276_f64.powi(at)).collect();
        let values = |profile| {
            let (mut values, zeros) = (std::vec![0.0; 2 * x.len()], std::vec![0.0; x.len()]);
            Radial { profile, stretch: 1.0, weight: 1.0, is_angle: false }.evaluate(
                [0.0; 3],
                [&x, &zeros, &zeros],
                &mut values,
            );
            values
        };
        on_every_arch(|| {
            let [exp, log, wave] =
                [Profile::Exponential, Profile::Logarithm, Profile::Wave(2.0)].map(values);
            for (at, &r) in x.iter().enumerate() {
                assert!((exp[at] / (-r).exp() - 1.0).abs() < 1e-15, "{r}");
                assert!((log[at] - r.ln()).abs() < 1e-15 * r.ln().abs().max(1.0), "{r}");
                assert!((arctangent(r) / r.atan() - 1.0).abs() < 1e-15, "{r}");
                let (sine, cosine) = (2.0 * r).sin_cos();
                assert!(
                    (r * wave[2 * at] - cosine).hypot(r * wave[2 * at + 1] - sine)
                        < 1e-15 * (2.0 + r)
                );
            }
        });
    }
}
