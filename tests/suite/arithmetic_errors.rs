//! The bounds and estimates of hierarchical arithmetic against the true errors, on rough matrices.

use crate::arithmetic::{Cloud, EXACT, compressed, expanded, relative_gap};
use crate::support::*;
use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use hierax::hmatrix::{HFactor, HMatrix, Side, Truncation};

const CASES: u64 = 60;
/// Errors leave out rounding.
const ROUNDING: f64 = 1e-12;

struct Case {
    cloud: Cloud,
    h: HMatrix,
    a: Mat<f64>,
    truncation: Truncation,
    is_symmetric: bool,
}

/// A kernel that is discontinuous, narrow, nearly singular, or has unknowns in other units.
fn case(seed: u64) -> Case {
    let random = &mut Rand64::new(seed.into());
    let cloud = Cloud::new(random);
    let n = cloud.points.len();
    let kind = below(random, 5);
    let kernel = cloud.kernel(if kind == 1 { 0.03 } else { 1.0 });
    let weights = random_vector(random, n);
    let is_symmetric = below(random, 2) == 0;
    let unit = |i: usize| match kind {
        3 if i % 50 == 3 => 100.0,
        4 => 10f64.powf(weights[i]),
        _ => 1.0,
    };
    let entry = |i: usize, j: usize| {
        let plain = match kind {
            0 => f64::from(kernel[(i, j)] > 0.6) + n as f64 * f64::from(i == j),
            2 => (-kernel[(i, j)].ln().powi(2)).exp() + 1e-3 * f64::from(i == j),
            _ => kernel[(i, j)] + f64::from(i == j),
        };
        unit(i) * unit(j) * plain * if is_symmetric { 1.0 } else { 1.5 + weights[i] }
    };
    let h = compressed(&cloud.partition, &Mat::from_fn(n, n, entry), EXACT).0;
    let truncation = match below(random, 4) {
        0 => Truncation::Rank(3 + below(random, 8)),
        _ => Truncation::Tolerance(10f64.powf(-2.0 - 6.0 * random.rand_float())),
    };
    Case { cloud, a: expanded(&h), h, truncation, is_symmetric }
}

fn spectral_norm(a: &Mat<f64>) -> f64 {
    dense_eigenvalues(&(a.transpose() * a)).last().unwrap().sqrt()
}

#[test]
fn exact_errors_are_exact_and_bounds_hold() {
    for seed in 0..CASES {
        let Case { cloud, h, a, truncation, .. } = case(seed);
        let (rounded, reported) = compressed(&cloud.partition, &a, truncation);
        let error = relative_gap(&expanded(&rounded), &a);
        assert!((reported - error).abs() <= 1e-3 * error + ROUNDING, "{seed}");
        let sum = HMatrix::sum(1.0, &h, -0.99, h.transpose(), truncation).unwrap();
        let error = relative_gap(&expanded(&sum.matrix), &(&a - a.transpose() * 0.99));
        assert!((sum.error - error).abs() <= 1e-3 * error + ROUNDING, "{seed}");
        let product = HMatrix::product(&h, h.transpose(), truncation).unwrap();
        let error = relative_gap(&expanded(&product.matrix), &(&a * a.transpose()));
        assert!(error <= product.error * (1.0 + 1e-9) + ROUNDING, "{seed}");
        assert_close(h.spectral_norm().unwrap(), spectral_norm(&a), 0.02);
    }
}

#[test]
fn factors_and_inverses_know_their_errors() {
    let mut inverted = 0;
    for seed in 0..CASES {
        let Case { h, a, truncation, is_symmetric, .. } = case(seed);
        let factor =
            if is_symmetric { HFactor::ldlt(&h, truncation) } else { HFactor::lu(&h, truncation) };
        let factor = factor.unwrap();
        let [lower, upper] =
            [factor.lower(), factor.upper()].map(|part| expanded(&part.to_hmatrix().unwrap()));
        assert_estimates(
            factor.backward_error(),
            relative_gap(&(&lower * upper), &a),
            ROUNDING,
            seed,
        );
        let x = factor.lower().solve_hmatrix(Side::Left, &h, truncation).unwrap();
        assert_estimates(
            x.error,
            relative_gap(&(&lower * expanded(&x.matrix)), &a),
            ROUNDING,
            seed,
        );

        // An inverse without a correct digit is refused, or, with a rank, has a notice in place of an estimate.
        let Ok(inverse) = h.invert(truncation) else { continue };
        if inverse.error >= 0.3 {
            assert!(
                relative_gap(&expanded(&inverse.matrix), &a.partial_piv_lu().inverse()) > 0.03,
                "{seed}"
            );
            continue;
        }
        let x = expanded(&inverse.matrix);
        let identity = Mat::identity(a.nrows(), a.nrows());
        assert_estimates(
            inverse.error,
            relative_gap(&x, &a.partial_piv_lu().inverse()),
            1e-9,
            seed,
        );
        assert_estimates(inverse.residual, relative_gap(&(&a * x), &identity), 1e-9, seed);
        inverted += 1;
    }
    assert!(inverted > CASES * 3 / 4);
}

#[test]
fn qr_and_the_polar_decomposition_know_their_errors() {
    let mut decomposed = 0;
    for seed in 0..CASES / 2 {
        let Case { h, a, truncation, .. } = case(seed);
        let loss = |q: &Mat<f64>| {
            spectral_norm(&(q.transpose() * q - Mat::<f64>::identity(a.nrows(), a.nrows())))
        };
        // Both refuse a matrix that is too ill-conditioned for the truncation.
        if let Ok(qr) = h.qr(truncation, &Default::default()) {
            let [q, r] = [&qr.q, &qr.r].map(expanded);
            assert_estimates(qr.backward_error, relative_gap(&(&q * &r), &a), ROUNDING, seed);
            assert_estimates(qr.orthogonality, loss(&q), ROUNDING, seed);
            let gram_error = relative_gap(&(r.transpose() * &r), &(a.transpose() * &a));
            assert_estimates(qr.gram_error, gram_error, ROUNDING, seed);
            decomposed += 1;
        }
        if let Ok(polar) = h.polar(truncation) {
            let [q, symmetric] = [&polar.q, &polar.h].map(expanded);
            assert_estimates(
                polar.backward_error,
                relative_gap(&(&q * symmetric), &a),
                ROUNDING,
                seed,
            );
            assert_estimates(polar.orthogonality, loss(&q), ROUNDING, seed);
            decomposed += 1;
        }
    }
    assert!(decomposed > CASES / 2);
}
