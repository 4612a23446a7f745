//! Callbacks whose rows and columns differ in size.

use super::*;
use hierax::factor::HFactor;

const SIZE: usize = 900;

fn scaled(points: &[Point], rows: &[f64], columns: &[f64]) -> Mat<f64> {
    let k = covariance(points, 0.01, |r| (1.0 + 8.0 * r) * (-8.0 * r).exp());
    Mat::from_fn(SIZE, SIZE, |i, j| rows[i] * k[(i, j)] * columns[j])
}

#[test]
fn lines_that_a_large_one_drowns_get_a_notice() {
    let points = cloud(2, SIZE, 2);
    let ones = vec![1.0; SIZE];
    let mut one_large = ones.clone();
    one_large[17] = 1e8;
    let graded: Vec<_> = points.iter().map(|p| 1e3_f64.powf(p[0])).collect();
    for (rows, columns, is_lost) in [
        (&one_large, &ones, true),
        (&ones, &one_large, true),
        (&ones, &ones, false),
        (&graded, &ones, false),
    ] {
        let context = context();
        let sites = Sites::points(&context, 3, points.as_flattened(), None).unwrap();
        let a = scaled(&points, rows, columns);
        let found = kernel::assemble(&sites, Entries::general(&reader(&a)), Tolerance(1e-8));
        let error = expanded(&found.unwrap().matrix) - &a;
        let error = Mat::from_fn(SIZE, SIZE, |i, j| error[(i, j)] / rows[i] / columns[j]);
        let error = error.norm_l2() / scaled(&points, &ones, &ones).norm_l2();
        assert_eq!(error > 1e-6, is_lost, "{error}");
        let mut notices = std::iter::from_fn(|| context.take_notice());
        assert_eq!(notices.any(|notice| notice.to_string().contains("scale the rows")), is_lost);
    }
}

#[test]
fn units_do_not_make_a_matrix_singular() {
    let points = cloud(2, SIZE, 2);
    let exponents = random(SIZE);
    let largest = exponents.iter().fold(0.0_f64, |most, own| most.max(own.abs()));
    let units: Vec<_> = exponents.iter().map(|own| 1e6_f64.powf(own / largest)).collect();
    let truncation = Tolerance(1e-14);
    let assembled = |a: &Mat<f64>| {
        kernel::assemble(&sites(&points), Entries::symmetric(&reader(a)), truncation)
            .unwrap()
            .matrix
    };
    let a = scaled(&points, &units, &units);
    let matrix = assembled(&a);
    // Entries that span 1e24 leave the smallest rows about four digits.
    let expected = dense_log_det(&a);
    for factor in [HFactor::cholesky, HFactor::ldlt, HFactor::lu] {
        let log_det = factor(&matrix, truncation).unwrap().log_abs_determinant();
        assert!((log_det / expected - 1.0).abs() < 1e-4, "{log_det}");
    }

    // The Laplacian of a graph has the constants as its null space.
    let sums: Vec<f64> =
        (0..SIZE).map(|i| (0..SIZE).map(|j| a[(i, j)] / units[i] / units[j]).sum()).collect();
    let laplacian = Mat::from_fn(SIZE, SIZE, |i, j| {
        f64::from(i == j) * sums[i] * units[i] * units[i] - a[(i, j)]
    });
    let exact =
        kernel::assemble(&sites(&points), Entries::symmetric(&reader(&laplacian)), Tolerance(0.0));
    assert_refused(
        HFactor::lu(&exact.unwrap().matrix, truncation),
        ErrorKind::Singular,
        "singular",
    );
}

#[test]
fn a_definite_matrix_keeps_its_tolerance_in_any_units() {
    let points = cloud(2, SIZE, 2);
    let ones = vec![1.0; SIZE];
    let plain = scaled(&points, &ones, &ones);
    let scattered: Vec<_> = (0..SIZE).map(|i| 10_f64.powi((i * 7 % 13) as i32 - 6)).collect();
    let graded: Vec<_> = points.iter().map(|p| 1e40_f64.powf(p[0])).collect();
    let mut one_large = ones.clone();
    one_large[17] = 1e12;
    for units in [scattered, graded, one_large] {
        let a = scaled(&points, &units, &units);
        let relative_error = |found: Mat<f64>| {
            let unscaled = Mat::from_fn(SIZE, SIZE, |i, j| found[(i, j)] / units[i] / units[j]);
            (unscaled - &plain).norm_l2() / plain.norm_l2()
        };
        for tolerance in [1e-6, 1e-10] {
            let (sites, fill) = (sites(&points), reader(&a));
            let (entries, truncation) = (Entries::symmetric(&fill), Tolerance(tolerance));
            let assembled = kernel::assemble(&sites, entries, truncation).unwrap();
            assert!(relative_error(expanded(&assembled.matrix)) < 4.0 * tolerance);
            let direct = kernel::cholesky(&sites, entries, truncation).unwrap();
            assert_eq!((direct.tolerance, direct.shift), (tolerance, 0.0));
            let stored = HFactor::cholesky(&assembled.matrix, truncation).unwrap();
            let log_det = dense_log_det(&plain) + units.iter().map(|d| 2.0 * d.ln()).sum::<f64>();
            for factor in [direct.factor, stored] {
                let lower = expanded(&factor.lower().to_hmatrix().unwrap());
                let error = relative_error(&lower * lower.transpose());
                assert!(error < 4.0 * tolerance, "{error}");
                assert!(factor.backward_error() < 4.0 * tolerance);
                assert!((factor.log_abs_determinant() - log_det).abs() < 1e5 * tolerance);
            }
        }
    }
}
