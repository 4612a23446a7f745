use super::*;
use hierax::Complex;
use hierax::factor::HFactor;

const N: usize = 400;

/// A Helmholtz matrix on a helix, and the same with rows turned in phase, which is not symmetric.
fn matrices() -> [(HMatrix<Complex>, Mat<Complex>); 2] {
    let points: Vec<Point> =
        (0..N).map(|i| (i * 7 % N) as f64 / 20.0).map(|t| [t.cos(), t.sin(), t]).collect();
    let symmetric = Mat::from_fn(N, N, |i, j| match separation(points[i], points[j]) {
        0.0 => Complex::new(3.0, 0.0),
        r => Complex::new((4.0 * r).cos(), (4.0 * r).sin()) / (4.0 * PI * r),
    });
    let general = Mat::from_fn(N, N, |i, j| symmetric[(i, j)] * Complex::new(1.0, points[i][0]));
    let sites = Sites::points(&context(), 3, points.as_flattened(), Some(&leaves_of(30))).unwrap();
    let built_in = Kernel::new(Family::Helmholtz3d { wavenumber: 4.0 }).with_nugget(3.0).into();
    let assembled = |entries: Entries<Complex>| {
        kernel::assemble(&sites, entries, Tolerance(1e-9)).unwrap().matrix
    };
    let from_callback = assembled(Entries::general(&reader(&general)));
    [(assembled(built_in), symmetric), (from_callback, general)]
}

/// By the definition, so that the test needs none of faer's complex code.
fn times(a: &Mat<Complex>, x: &[Complex]) -> Vec<Complex> {
    (0..N).map(|i| (0..N).map(|j| a[(i, j)] * x[j]).sum()).collect()
}

fn applied(a: &HMatrix<Complex>, x: &[Complex]) -> Vec<Complex> {
    let mut y = vec![Complex::ZERO; N];
    a.apply(x, &mut y).unwrap();
    y
}

fn probe() -> Vec<Complex> {
    random(2 * N).chunks(2).map(|parts| Complex::new(parts[0], parts[1])).collect()
}

#[track_caller]
fn assert_agree(x: &[Complex], exact: &[Complex]) {
    let error: f64 = x.iter().zip(exact).map(|(x, exact)| (x - exact).norm_sqr()).sum();
    let relative = (error / exact.iter().map(Complex::norm_sqr).sum::<f64>()).sqrt();
    assert!(relative < 1e-8, "{relative:e}");
}

#[test]
fn sums_and_products_agree_with_dense_ones() {
    let ([(a, dense_a), (b, dense_b)], x) = (matrices(), probe());
    let (alpha, beta) = (Complex::new(0.5, -2.0), Complex::I);
    assert!(a.storage().low_rank_blocks > 0);
    assert_agree(&applied(&a, &x), &times(&dense_a, &x));
    let sum = HMatrix::sum(alpha, &a, beta, b.transpose(), Tolerance(1e-9)).unwrap().matrix;
    let exact = Mat::from_fn(N, N, |i, j| alpha * dense_a[(i, j)] + beta * dense_b[(j, i)]);
    assert_agree(&applied(&sum, &x), &times(&exact, &x));
    let product = HMatrix::product(&a, &b, Tolerance(1e-9)).unwrap().matrix;
    assert_agree(&applied(&product, &x), &times(&dense_a, &times(&dense_b, &x)));

    let (coarse, fine) = (b.recompress(Truncation::Rank(2)).unwrap(), expanded(&b));
    let rough = expanded(&coarse.matrix);
    let lost: f64 =
        (0..N * N).map(|at| (at % N, at / N)).map(|at| (rough[at] - fine[at]).norm_sqr()).sum();
    assert_close(coarse.error, lost.sqrt() / b.frobenius_norm().unwrap(), 1e-6);
}

#[test]
fn lu_inverse_and_gmres_solve() {
    for (a, dense) in matrices() {
        let (b, mut x) = (probe(), vec![Complex::ZERO; N]);
        HFactor::lu(&a, Tolerance(1e-9)).unwrap().whole().solve(&b, &mut x).unwrap();
        assert_agree(&times(&dense, &x), &b);
        assert_agree(&times(&dense, &applied(&a.invert(Tolerance(1e-9)).unwrap().matrix, &b)), &b);
        let coarse = HFactor::lu(&a, Tolerance(1e-2)).unwrap();
        let done = kernel::gmres(&a, Some(&coarse), &b, &mut x, &Default::default()).unwrap();
        assert_agree(&times(&dense, &x), &b);
        assert!(done.iterations < 8);
    }
}

#[test]
fn a_real_kernel_fills_a_complex_matrix() {
    let points = cloud(1, N, 1);
    let entries = Kernel::new(Family::Exponential { length: 0.1 }).into();
    let mut a =
        kernel::assemble::<Complex>(&sites(&points), entries, Tolerance(1e-10)).unwrap().matrix;
    a.add_identity(Complex::I).unwrap();
    let eigenvalues = dense_eigenvalues(&covariance(&points, 0.0, |r| (-10.0 * r).exp()));
    let exact = eigenvalues.iter().map(|value| value.hypot(1.0).ln()).sum();
    assert_close(HFactor::lu(&a, Tolerance(1e-10)).unwrap().log_abs_determinant(), exact, 1e-9);
}

/// Without a nugget the diagonal is zero, so every leaf must pivot.
#[test]
fn the_lu_of_a_symmetric_matrix_is_as_good_as_that_of_a_general_one() {
    let sites = Sites::points(&context(), 3, cloud(4, N, 2).as_flattened(), Some(&leaves_of(20)));
    let sites = sites.unwrap();
    for (wavenumber, nugget) in [(2.0, 0.0), (2.0, 30.0), (300.0, 0.0)] {
        let entries = Kernel::new(Family::Helmholtz3d { wavenumber }).with_nugget(nugget).into();
        let a = kernel::assemble::<Complex>(&sites, entries, Tolerance(1e-13)).unwrap().matrix;
        let dense = expanded(&a);
        let general = kernel::assemble(&sites, Entries::general(&reader(&dense)), Tolerance(1e-13));
        let general = HFactor::lu(&general.unwrap().matrix, Tolerance(1e-13)).unwrap();
        let factor = HFactor::lu(&a, Tolerance(1e-13)).unwrap();
        let errors = [factor.backward_error(), general.backward_error()];
        assert!(errors[0] < 10.0 * errors[1], "{errors:?}");
        let (b, mut x) = (probe(), vec![Complex::ZERO; N]);
        factor.whole().solve(&b, &mut x).unwrap();
        assert_agree(&times(&dense, &x), &b);
    }
}
