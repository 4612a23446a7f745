//! Each estimate against the true error, on rough inputs.

use super::*;
use hierax::Context;
use hierax::factor::HFactor;
use hierax::kernel::Rectangular;

const CASES: u64 = 40;

/// Uniform, in tight clumps, graded towards a corner, or with many duplicates.
fn rough_cloud(random: &mut Rand64, n: usize) -> Vec<Point> {
    let points = cloud(random.rand_u64(), n, 1 + below(random, 3));
    let kind = below(random, 4);
    let place = |i: usize| match kind {
        0 => points[i],
        1 => [0, 1, 2].map(|axis| points[i % 7][axis] + 0.03 * points[i][axis]),
        2 => points[i].map(|x| x.powi(4)),
        _ => points[i % (n / 3)],
    };
    (0..n).map(place).collect()
}

struct Case {
    context: Context,
    sites: Sites,
    exact: Mat<f64>,
    /// Unless the unknowns have units of their own.
    built_in: Option<Kernel>,
    tolerance: f64,
}

impl Case {
    fn new(seed: u64) -> Self {
        let random = &mut Rand64::new(seed.into());
        let n = 300 + below(random, 700);
        let points = rough_cloud(random, n);
        let length = 10f64.powf(-2.0 * random.rand_float());
        let nugget = 10f64.powf(-7.0 * random.rand_float());
        let three = 3f64.sqrt() / length;
        let (family, profile): (_, &dyn Fn(f64) -> f64) = match below(random, 3) {
            0 => (Family::Exponential { length }, &|r| (-r / length).exp()),
            1 => (Family::Gaussian { length }, &|r| (-0.5 * (r / length).powi(2)).exp()),
            _ => (Family::Matern32 { length }, &|r| (1.0 + three * r) * (-three * r).exp()),
        };
        let units = below(random, 4);
        let unit = |i: usize| match units {
            0 if i % 200 == 7 => 1e3,
            1 => 10f64.powf(3.0 * points[i][0]),
            _ => 1.0,
        };
        let plain = covariance(&points, nugget, profile);
        let context = context();
        Self {
            sites: Sites::points(&context, 3, points.as_flattened(), None).unwrap(),
            context,
            exact: Mat::from_fn(n, n, |i, j| unit(i) * unit(j) * plain[(i, j)]),
            built_in: (units == 2).then(|| Kernel::new(family).with_nugget(nugget)),
            tolerance: 10f64.powf(-3.0 - 6.0 * random.rand_float()),
        }
    }
}

#[test]
fn assembly_knows_its_error() {
    for seed in 0..CASES {
        let Case { sites, exact, built_in, tolerance, .. } = Case::new(seed);
        let (n, fill) = (sites.size(), reader(&exact));
        let truncation = if seed % 4 == 0 { Truncation::Rank(4) } else { Tolerance(tolerance) };
        let entries = built_in.map_or(Entries::symmetric(&fill), Entries::from);
        let a = kernel::assemble(&sites, entries, truncation).unwrap();
        let error = (expanded(&a.matrix) - &exact).norm_l2() / exact.norm_l2();
        assert_estimates(a.error, error, 1e-14, seed);

        let a = Rectangular::new(&sites, &sites, Entries::general(&fill), truncation).unwrap();
        let signs: Vec<f64> = random(32 * n).iter().map(|x| x.signum()).collect();
        let mut images = vec![0.0; 32 * n];
        a.apply(
            Columns::new(&signs, n, 32, n).unwrap(),
            ColumnsMut::new(&mut images, n, 32, n).unwrap(),
        )
        .unwrap();
        let [signs, images] =
            [&signs, &images].map(|values| faer::MatRef::from_column_major_slice(values, n, 32));
        let error = (&exact * signs - images).norm_l2() / (32f64.sqrt() * exact.norm_l2());
        assert_estimates(a.error(), error, 1e-14, seed);
    }
}

/// At the level of rounding the estimate is only a limit, and the dense answer has rounding too.
#[track_caller]
fn assert_knows_log_det(
    sites: &Sites,
    entries: Entries,
    factor: &HFactor,
    exact: &Mat<f64>,
    seed: u64,
) {
    let estimate = kernel::log_det_error(sites, entries, factor).unwrap();
    let log_det = dense_log_det(exact);
    let error = (factor.log_abs_determinant() - log_det).abs();
    let negligible = 1e-11 * (sites.size() as f64 + log_det.abs());
    assert!(error <= 3.0 * estimate + 1e-10, "{seed}: {estimate:e} for {error:e}");
    let is_rounding = estimate <= negligible || factor.backward_error() <= 1e-13;
    assert!(is_rounding || estimate <= 10.0 * error, "{seed}: {estimate:e} for {error:e}");
}

#[test]
fn a_factor_knows_its_errors() {
    for seed in 0..CASES {
        let Case { context, sites, exact, built_in, tolerance } = Case::new(seed);
        let (n, fill) = (sites.size(), reader(&exact));
        let entries = built_in.map_or(Entries::symmetric(&fill), Entries::from);
        let result = kernel::cholesky(&sites, entries, Tolerance(tolerance)).unwrap();
        let notices: String =
            std::iter::from_fn(|| context.take_notice()).map(|n| n.to_string()).collect();
        assert_eq!(result.shift > 0.0, notices.contains("added to its diagonal"));
        if result.shift > 0.0 {
            continue;
        }
        let factor = result.factor;
        let lower = expanded(&factor.lower().to_hmatrix().unwrap());
        let error = (&lower * lower.transpose() - &exact).norm_l2() / exact.norm_l2();
        assert_estimates(factor.backward_error(), error, 1e-14, seed);

        assert_knows_log_det(&sites, entries, &factor, &exact, seed);

        let units: Vec<f64> = (0..n).map(|i| exact[(i, i)].sqrt()).collect();
        let x =
            faer::Col::from_iter(random(n).iter().zip(&units).map(|(x, unit)| x.signum() / unit));
        let b: Vec<f64> = (&exact * &x).iter().copied().collect();
        let mut found = vec![0.0; n];
        factor.whole().solve(&b, &mut found).unwrap();
        let square = |i: usize| ((found[i] - x[i]) * units[i]).powi(2) / n as f64;
        let error = (0..n).map(square).sum::<f64>().sqrt();
        let expected = f64::max(1e-2, 100.0 * result.tolerance);
        let is_doubted = notices.contains("ill-conditioned");
        assert!(if is_doubted { error > 1e-5 } else { error < expected }, "{seed}: {error:e}");
    }
}

#[test]
fn an_error_in_few_columns_of_a_factor_is_not_overlooked() {
    let n = 1200;
    for seed in 0..18 {
        let (dim, length) = [(3, 0.012), (2, 0.004), (3, 0.02)][seed as usize % 3];
        let tolerance = if seed % 2 == 0 { 1e-3 } else { 1e-6 };
        let points = cloud(100 + seed, n, dim);
        // Products of tiny entries would be subnormal, and slow.
        let profile =
            |r: f64| if r < 12.0 * length { (-0.5 * (r / length).powi(2)).exp() } else { 0.0 };
        let exact = covariance(&points, 1e-4, profile);
        let sites = sites(&points);
        let entries = Kernel::new(Family::Gaussian { length }).with_nugget(1e-4).into();
        let factor = kernel::cholesky(&sites, entries, Tolerance(tolerance)).unwrap().factor;
        let lower = expanded(&factor.lower().to_hmatrix().unwrap());
        let error = (&lower * lower.transpose() - &exact).norm_l2() / exact.norm_l2();
        assert_estimates(factor.backward_error(), error, 1e-14, seed);

        assert_knows_log_det(&sites, entries, &factor, &exact, seed);
    }
}

#[test]
fn a_residual_in_few_rows_is_not_overlooked() {
    let (n, points) = (6000, cloud(1, 6000, 2));
    let (sites, entries) = (sites(&points), exponential(0.002, 1.0));
    for site in (0..n).step_by(997) {
        let mut spike = vec![0.0; n];
        spike[site] = 1.0;
        let zero = vec![0.0; n];
        assert_close(kernel::residual(&sites, entries, &spike, &zero).unwrap(), 1.0, 1e-12);
        let column = |i: usize| (-separation(points[i], points[site]) / 0.002).exp() + spike[i];
        let b: Vec<f64> = (0..n).map(|i| 1e-3 * (i as f64).sin()).collect();
        let left: Vec<f64> = (0..n).map(|i| b[i] - column(i)).collect();
        let exact = (dot(&left, &left) / dot(&b, &b)).sqrt();
        assert_close(kernel::residual(&sites, entries, &b, &spike).unwrap(), exact, 0.2);
    }
}

#[test]
fn the_error_of_a_log_determinant_needs_the_factor_of_its_sites() {
    let entries = exponential(0.1, 0.1);
    let factor =
        kernel::cholesky(&sites(&cloud(1, 90, 2)), entries, Tolerance(1e-6)).unwrap().factor;
    for n in [90, 91] {
        let result = kernel::log_det_error(&sites(&cloud(2, n, 2)), entries, &factor);
        assert_refused(result, ErrorKind::InvalidInput, "not on the partition");
    }
}
