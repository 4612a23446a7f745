//! Callbacks whose entries are not where the coordinates suggest.

use super::*;
use hierax::kernel::Rectangular;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

type Covariance = Box<dyn Fn(Point, Point) -> f64 + Sync>;

fn spherical(r: f64) -> f64 {
    if r < 1.0 { 1.0 - 1.5 * r + 0.5 * r * r * r } else { 0.0 }
}

/// Longitude and latitude in degrees, with a spherical model whose range is in km.
fn globe(seed: u64, n: usize, range: f64) -> (Vec<Point>, Covariance) {
    let degrees =
        |&[u, v, _]: &Point| [360.0 * u - 180.0, (2.0 * v - 1.0).asin().to_degrees(), 0.0];
    let in_space = |[longitude, latitude, _]: Point| {
        let (east, north) = (longitude.to_radians().sin_cos(), latitude.to_radians().sin_cos());
        [north.1 * east.1, north.1 * east.0, north.0]
    };
    let entry = move |p: Point, q: Point| match (p[1] - q[1]).abs() * 100.0 > range {
        true => 0.0,
        false => spherical(6371.0 * separation(in_space(p), in_space(q)) / range),
    };
    (cloud(seed, n, 2).iter().map(degrees).collect(), Box::new(entry))
}

fn around(p: Point, q: Point) -> f64 {
    separation([0.0; 3], [0, 1, 2].map(|axis| 0.5 - ((p[axis] - q[axis]).abs() - 0.5).abs()))
}

/// A Gaussian that is 50 times as long as it is wide.
fn ridge(angle: f64, length: f64) -> Covariance {
    let (sine, cosine) = angle.sin_cos();
    Box::new(move |p, q| {
        let (x, y) = ((p[0] - q[0]) / length, (p[1] - q[1]) / length);
        (-(cosine * x + sine * y).powi(2) - (50.0 * (cosine * y - sine * x)).powi(2)).exp()
    })
}

fn case(kind: usize, seed: u64, n: usize) -> (Vec<Point>, Covariance) {
    let size = 0.5 + Rand64::new(seed.into()).rand_float();
    match kind {
        0 => globe(seed, n, 500.0 * size),
        1 => (cloud(seed, n, 1), Box::new(move |p, q| spherical(around(p, q) / (0.002 * size)))),
        2 => (cloud(seed, n, 2), Box::new(move |p, q| (-around(p, q) / (0.01 * size)).exp())),
        3 => (cloud(seed, n, 3), Box::new(move |p, q| spherical(around(p, q) / (0.08 * size)))),
        4 => (cloud(seed, n, 2), ridge(size, 0.2 * size)),
        // A smooth background hides that the rest is local.
        _ => {
            let background = |p, q| (-separation(p, q).powi(2)).exp();
            (
                cloud(seed, n, 2),
                Box::new(move |p, q| background(p, q) + spherical(around(p, q) / (0.04 * size))),
            )
        }
    }
}

/// With a nugget.
fn entry(points: &[Point], covariance: &Covariance, i: usize, j: usize) -> f64 {
    covariance(points[i], points[j]) + 0.1 * f64::from(i == j)
}

#[test]
fn spheres_periodic_boxes_and_ridges_lose_no_entries() {
    const TOLERANCE: f64 = 1e-7;
    for (kind, seed) in (0..6).zip(1..) {
        let n = if kind == 0 { 3000 } else { 1800 };
        let (points, covariance) = case(kind, seed, n);
        let exact = Mat::from_fn(n, n, |i, j| entry(&points, &covariance, i, j));
        let (sites, fill) = (sites(&points), reader(&exact));
        let (x, mut y) = (random(n), vec![0.0; n]);
        for entries in [Entries::symmetric(&fill), Entries::general(&fill)] {
            let a = kernel::assemble(&sites, entries, Tolerance(TOLERANCE)).unwrap();
            let error = (expanded(&a.matrix) - &exact).norm_l2() / exact.norm_l2();
            assert!(error <= TOLERANCE && error <= 10.0 * a.error + 1e-14, "{kind}: {error:e}");
        }
        let a = Rectangular::new(&sites, &sites, Entries::general(&fill), Tolerance(TOLERANCE))
            .unwrap();
        a.apply(&x, &mut y).unwrap();
        assert!(product_error(exact.as_ref(), &x, &y) < 10.0 * TOLERANCE, "{kind}");
        let result =
            kernel::cholesky(&sites, Entries::symmetric(&fill), Tolerance(TOLERANCE)).unwrap();
        result.factor.whole().apply(&x, &mut y).unwrap();
        assert!(
            product_error(exact.as_ref(), &x, &y) < 10.0 * TOLERANCE && result.shift == 0.0,
            "{kind}"
        );
    }
}

/// The error of a product with the assembled matrix, the share of the entries that were read, and
/// whether there was a notice.
fn assemble_large(points: &[Point], covariance: &Covariance) -> (f64, f64, bool) {
    let (context, n) = (context(), points.len());
    let count = AtomicUsize::new(0);
    let fill = |rows: &[usize], columns: &[usize], block: &mut [f64]| {
        count.fetch_add(block.len(), Relaxed);
        let pairs = columns.iter().flat_map(|&j| rows.iter().map(move |&i| (i, j)));
        block
            .iter_mut()
            .zip(pairs)
            .for_each(|(place, (i, j))| *place = entry(points, covariance, i, j));
        Ok(())
    };
    let sites = Sites::points(&context, 3, points.as_flattened(), None).unwrap();
    let a = kernel::assemble(&sites, Entries::symmetric(&fill), Tolerance(1e-7)).unwrap().matrix;
    let (x, mut y) = (random(n), vec![0.0; n]);
    a.apply(&x, &mut y).unwrap();
    let row = |i: usize| (0..n).map(|j| entry(points, covariance, i, j) * x[j]).sum();
    let exact: Vec<f64> = (0..n).map(row).collect();
    let error = distance(&y, &exact) / distance(&exact, &vec![0.0; n]);
    (error, count.into_inner() as f64 / (n * n) as f64, context.take_notice().is_some())
}

#[test]
fn among_many_sites_a_sample_of_rows_finds_the_seam() {
    let (points, covariance) = globe(7, 9000, 200.0);
    let (error, _, has_notice) = assemble_large(&points, &covariance);
    assert!(error < 1e-6 && has_notice, "{error:e}");
}

#[test]
fn a_short_range_on_a_smooth_background_is_kept() {
    for (seed, n) in [(1, 2000), (2, 3000), (3, 6000)] {
        let nested: Covariance =
            Box::new(|p, q| (-separation(p, q).powi(2)).exp() + spherical(separation(p, q) / 0.04));
        let (error, ..) = assemble_large(&cloud(seed, n, 2), &nested);
        assert!(error < 1e-5, "{n}: {error:e}");
    }
}

#[test]
fn a_kernel_that_follows_its_coordinates_is_not_read_whole() {
    let local: Covariance = Box::new(|p, q| spherical(separation(p, q) / 0.03));
    let rough: Covariance = Box::new(|p, q| (-separation(p, q) / 0.1).exp());
    for (covariance, most) in [(local, 0.3), (rough, 0.15)] {
        let (error, share, has_notice) = assemble_large(&cloud(8, 9000, 2), &covariance);
        assert!(error < 1e-6 && share < most && !has_notice, "{error:e} from {share}");
    }
}

#[test]
fn reading_all_entries_survives_every_failure() {
    crate::arena::survives_every_failure(|context| {
        let x: Vec<f64> = (0..132).map(|i| f64::from(i + i / 66 * 100)).collect();
        let sites = Sites::points(context, 1, &x, Some(&leaves_of(66)))?;
        let exact =
            Mat::from_fn(132, 132, |i, j| f64::from(i == j) + 0.5 * f64::from(i * j == 23 * 113));
        let factor =
            kernel::cholesky(&sites, Entries::symmetric(&reader(&exact)), Tolerance(1e-6))?.factor;
        assert_close(factor.log_abs_determinant(), 0.75_f64.ln(), 1e-12);
        Ok(factor.backward_error())
    });
}
