use super::*;
use hierax::kernel::Rectangular;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

fn wendland(radius: f64) -> impl Fn(f64) -> f64 {
    move |r| (1.0 - r / radius).max(0.0).powi(4) * (1.0 + 4.0 * r / radius)
}

/// The entries, a product and the log-determinant must all agree with those of the dense matrix.
#[track_caller]
fn check(sites: &Sites, exact: &Mat<f64>) {
    const TOLERANCE: f64 = 1e-7;
    let (fill, n) = (reader(exact), sites.size());
    let a =
        kernel::assemble(sites, Entries::symmetric(&fill), Tolerance(TOLERANCE)).unwrap().matrix;
    assert!((expanded(&a) - exact).norm_l2() <= 2.0 * TOLERANCE * exact.norm_l2());
    let (x, mut y) = (random(n), vec![0.0; n]);
    a.apply(&x, &mut y).unwrap();
    assert!(product_error(exact.as_ref(), &x, &y) <= 10.0 * TOLERANCE);
    let result = kernel::cholesky(sites, Entries::symmetric(&fill), Tolerance(TOLERANCE)).unwrap();
    assert_eq!((result.tolerance, result.shift), (TOLERANCE, 0.0));
    assert_close(result.factor.log_abs_determinant(), dense_log_det(exact), 10.0 * TOLERANCE);
}

/// Weak admissibility makes large blocks of few points, and puts their entries into one corner.
fn weak(points: &[Point]) -> Sites {
    let mut options = leaves_of(40);
    options.admissibility = hierax::cluster::Admissibility::Weak;
    Sites::points(&context(), 3, points.as_flattened(), Some(&options)).unwrap()
}

#[test]
fn built_in_kernels_follow_their_formulas() {
    let (points, length) = (cloud(1, 150, 3), 0.3);
    let regular = |r: f64, value: f64| if r > 0.0 { value } else { 0.0 };
    let [three, five] = [3f64, 5f64].map(|nu| nu.sqrt() / length);
    let formulas: [(Family, &dyn Fn(f64) -> f64); 6] = [
        (Family::Exponential { length }, &|r| (-r / length).exp()),
        (Family::Gaussian { length }, &|r| (-0.5 * (r / length).powi(2)).exp()),
        (Family::Matern32 { length }, &|r| (1.0 + three * r) * (-three * r).exp()),
        (Family::Matern52 { length }, &|r| {
            (1.0 + five * r + (five * r).powi(2) / 3.0) * (-five * r).exp()
        }),
        (Family::Laplace2d, &|r| regular(r, -r.ln() / (2.0 * PI))),
        (Family::Laplace3d, &|r| regular(r, 1.0 / (4.0 * PI * r))),
    ];
    for (family, formula) in formulas {
        let entries: Entries = Kernel::new(family).with_weight(2.0).with_nugget(0.5).into();
        let a = kernel::assemble(&sites(&points), entries, Tolerance(0.0)).unwrap().matrix;
        assert!(
            (expanded(&a) - covariance(&points, 0.5, |r| 2.0 * formula(r))).norm_max() < 1e-14,
            "{family:?}"
        );
    }
}

#[test]
fn a_kernel_that_is_zero_away_from_the_diagonal() {
    let points = cloud(2, 600, 2);
    check(&weak(&points), &Mat::from_fn(600, 600, |i, j| f64::from(i == j) * (2.0 + points[i][0])));
}

#[test]
fn the_zero_matrix_stores_nothing_and_has_no_factor() {
    let (sites, nothing) =
        (weak(&cloud(3, 600, 2)), |_: &[usize], _: &[usize], _: &mut [f64]| Ok(()));
    let a = kernel::assemble(&sites, Entries::general(&nothing), Truncation::default()).unwrap();
    let storage = a.matrix.storage();
    assert_eq!((storage.dense_blocks, storage.low_rank_blocks, a.error), (0, 0, 0.0));
    let result = kernel::cholesky(&sites, Entries::symmetric(&nothing), Truncation::default());
    assert_refused(result, ErrorKind::NotDefinite, "not positive definite");
}

#[test]
fn compact_support_leaves_a_few_entries_near_one_corner() {
    for_seeds(12, |seed| {
        let dim = 1 + (seed % 3) as usize;
        let points = cloud(seed, 500, dim);
        check(&weak(&points), &covariance(&points, 0.1, wendland([0.01, 0.05, 0.12][dim - 1])));
    });
    let points = cloud(4, 1200, 2);
    check(&sites(&points), &covariance(&points, 0.1, wendland(0.3)));
}

#[test]
fn a_crowd_of_equal_points_hides_no_others() {
    let mut points = cloud(5, 700, 2);
    (0..680).for_each(|i| points[i] = points[680 + i % 2]);
    for points in [&points[..], &[[0.5; 3]; 400]] {
        let exact = covariance(points, 0.1, |r| (-r / 0.3).exp());
        [sites(points), weak(points)].iter().for_each(|sites| check(sites, &exact));
    }
}

#[test]
fn points_on_a_line_in_two_clusters_or_alone() {
    let line = cloud(6, 700, 1).iter().map(|&[t, ..]| [t, 2.0 * t, -t]).collect();
    let tight = |(i, point): (u32, Point)| point.map(|x| 1e-6 * x + f64::from(i % 2) * 1e3);
    let clusters = (0..).zip(cloud(7, 600, 3)).map(tight).collect();
    for (points, length) in [(line, 0.3), (clusters, 500.0), (vec![[1.0; 3]], 1.0)] {
        check(
            &sites(&points),
            &covariance(&points, 0.1, |r| (1.0 + r / length) * (-r / length).exp()),
        );
    }
}

#[test]
fn a_general_matrix_on_boxes_needs_few_entries_and_knows_its_error() {
    let (n, count) = (1500, AtomicUsize::new(0));
    let corners = |shift: usize| (0..n).map(|i| (i * 7 % n + shift) as f64).collect::<Vec<_>>();
    let (low, high) = (corners(0), corners(1));
    let exact = Mat::from_fn(n, n, |i, j| 1.0 / (low[i] - low[j] + 0.3));
    let fill = |rows: &[usize], columns: &[usize], block: &mut [f64]| {
        count.fetch_add(block.len(), Relaxed);
        reader(&exact)(rows, columns, block)
    };
    let sites = Sites::boxes(&context(), 1, &low, &high, None).unwrap();
    for truncation in [Tolerance(1e-5), Truncation::Rank(3)] {
        let a = kernel::assemble(&sites, Entries::general(&fill), truncation).unwrap();
        assert_close(a.error, (expanded(&a.matrix) - &exact).norm_l2() / exact.norm_l2(), 0.5);
        assert!(a.error < 1e-4 && count.swap(0, Relaxed) < n * n / 2);
    }
}

#[test]
fn the_scale_of_the_entries_does_not_matter() {
    let points = cloud(8, 800, 1);
    let exact = covariance(&points, 0.0, |r| (-50.0 * r * r).exp());
    for weight in [1e-200, 1e200] {
        let entries: Entries =
            Kernel::new(Family::Gaussian { length: 0.1 }).with_weight(weight).into();
        let a = kernel::assemble(&weak(&points), entries, Tolerance(1e-8)).unwrap().matrix;
        assert!((expanded(&a) * (1.0 / weight) - &exact).norm_l2() < 1e-8 * exact.norm_l2());
    }
}

#[test]
fn rectangular_matrices_apply_both_ways() {
    for (m, n) in [(500, 900), (1, 300), (300, 1), (1, 1)] {
        let (targets, sources) = (cloud(9, m, 2), cloud(10, n, 1));
        let exact = Mat::from_fn(m, n, |i, j| (-separation(targets[i], sources[j]) / 0.2).exp());
        let fill = reader(&exact);
        for entries in [exponential(0.2, 5.0), Entries::general(&fill)] {
            let a = Rectangular::new(&sites(&targets), &sites(&sources), entries, Tolerance(1e-7))
                .unwrap();
            let (x, mut y, mut z) = (random(n), vec![0.0; m], vec![0.0; n]);
            a.apply(&x, &mut y).unwrap();
            a.apply_transposed(&y, &mut z).unwrap();
            assert!(product_error(exact.as_ref(), &x, &y) < 1e-6);
            assert!(product_error(exact.transpose(), &y, &z) < 1e-6);
            assert!((a.rows(), a.columns()) == (m, n) && a.error() < 1e-7);
            assert_refused(a.apply(&[0.0; 7], &mut y), ErrorKind::InvalidInput, "x has 7 rows");
        }
    }
}
