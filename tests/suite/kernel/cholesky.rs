use super::*;
use hierax::factor::HFactor;

#[test]
fn the_factor_solves_and_multiplies() {
    let (n, points) = (900, cloud(1, 900, 2));
    let (sites, entries) = (sites(&points), exponential(0.1, 0.01));
    let exact = covariance(&points, 0.01, |r| (-r / 0.1).exp());
    let stored = kernel::assemble(&sites, entries, Tolerance(1e-8)).unwrap().matrix;
    let direct = kernel::cholesky(&sites, entries, Tolerance(1e-8)).unwrap().factor;
    for factor in [direct, HFactor::cholesky(&stored, Tolerance(1e-8)).unwrap()] {
        let (b, mut x, mut y) = (random(n), vec![0.0; n], vec![0.0; n]);
        factor.lower().transpose().apply(&b, &mut x).unwrap();
        factor.lower().apply(&x, &mut y).unwrap();
        assert!(product_error(exact.as_ref(), &b, &y) < 1e-7 && factor.backward_error() < 1e-8);
        factor.whole().solve(&b, &mut x).unwrap();
        let residual = product_error(exact.as_ref(), &x, &b);
        assert!(residual < 1e-6);
        assert_close(kernel::residual(&sites, entries, &b, &x).unwrap(), residual, 1e-3);
        assert_close(factor.log_abs_determinant(), dense_log_det(&exact), 1e-8);
    }
}

#[test]
fn the_residual_of_many_unknowns_is_estimated() {
    // With x = e₀ and b = 2·A·e₀, half of b is left.
    let (points, mut x) = (cloud(2, 5000, 2), vec![0.0; 5000]);
    let b: Vec<f64> = points.iter().map(|&p| 2.0 * (-separation(p, points[0])).exp()).collect();
    x[0] = 1.0;
    assert_close(
        kernel::residual(&sites(&points), exponential(1.0, 0.0), &b, &x).unwrap(),
        0.5,
        0.02,
    );
}

#[test]
fn a_coarse_tolerance_is_tightened() {
    let points = cloud(3, 600, 2);
    let (sites, entries) =
        (sites(&points), Kernel::new(Family::Gaussian { length: 0.2 }).with_nugget(1e-5).into());
    let coarse = kernel::assemble(&sites, entries, Tolerance(1e-2)).unwrap().matrix;
    assert_refused(
        HFactor::cholesky(&coarse, Tolerance(1e-2)),
        ErrorKind::NotDefinite,
        "truncation",
    );
    let result = kernel::cholesky(&sites, entries, Tolerance(1e-2)).unwrap();
    assert!(result.tolerance < 1e-4 && result.shift == 0.0);
    assert!(result.factor.backward_error() < result.tolerance);
}

#[test]
fn a_semidefinite_matrix_is_shifted() {
    let points = cloud(4, 400, 2);
    let entries = Kernel::new(Family::Gaussian { length: 0.5 }).into();
    let result = kernel::cholesky(&sites(&points), entries, Tolerance(1e-4)).unwrap();
    assert!(result.shift > 0.0 && result.shift < 1e-6);
    let shifted = covariance(&points, result.shift, |r| (-2.0 * r * r).exp());
    assert_close(result.factor.log_abs_determinant(), dense_log_det(&shifted), 1e-3);
}

#[test]
fn an_indefinite_matrix_is_an_error() {
    let points = cloud(5, 300, 2);
    let lowest = dense_eigenvalues(&covariance(&points, 0.0, |r| (-r).exp()))[0];
    let result =
        kernel::cholesky(&sites(&points), exponential(1.0, -1.01 * lowest), Tolerance(1e-6));
    assert_refused(result, ErrorKind::NotDefinite, "truncation is not the cause");
}
