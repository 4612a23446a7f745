//! Factorisations, inverses, QR and polar decompositions of hierarchical matrices.

use crate::arithmetic::{Cloud, EXACT, compressed, expanded, relative_gap};
use crate::support::*;
use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use hierax::ErrorKind::{InvalidInput, NoConvergence, NotDefinite, NotSymmetric, Singular};
use hierax::cluster::Partition;
use hierax::factor::{HFactor, QrMethod, QrOptions, Side};
use hierax::fem::{Boundary, Mesh, Space};
use hierax::hmatrix::{HMatrix, Truncation};
use hierax::sparse::Sparse;

fn identity(n: usize) -> Mat<f64> {
    Mat::identity(n, n)
}

fn on_square(a: &Sparse, depth_reduction: usize) -> HMatrix {
    HMatrix::from_sparse(
        &Partition::square(a.context(), a.size().isqrt(), depth_reduction).unwrap(),
        a,
    )
    .unwrap()
}

/// A matrix for each factorisation: definite, indefinite, and unsymmetric.
fn regular(cloud: &Cloud, kind: usize, random: &mut Rand64) -> HMatrix {
    let n = cloud.points.len();
    let (kernel, weights) = (cloud.kernel(0.5), random_vector(random, n));
    let entry = |i: usize, j: usize| match kind {
        0 => kernel[(i, j)] + f64::from(i == j),
        // Quasi-definite, so that every leading block is regular.
        1 => {
            (kernel[(i, j)] + f64::from(i == j))
                * if weights[i].max(weights[j]) < 0.0 { -1.0 } else { 1.0 }
        }
        _ => kernel[(i, j)] * (1.0 + weights[i] - weights[j]) + f64::from(i == j),
    };
    compressed(&cloud.partition, &Mat::from_fn(n, n, entry), EXACT).0
}

#[test]
fn factors_multiply_back_and_substitute_in_every_way() {
    for_seeds(45, |seed| {
        let random = &mut Rand64::new(seed.into());
        let (cloud, kind, truncation) =
            (Cloud::new(random), below(random, 3), Truncation::Tolerance(1e-9));
        let (h, (b, dense_b), n) =
            (regular(&cloud, kind, random), cloud.matrix(random), cloud.points.len());
        let (a, factor) = (
            expanded(&h),
            [HFactor::cholesky, HFactor::ldlt, HFactor::lu][kind](&h, truncation).unwrap(),
        );
        let [l, u] =
            [factor.lower(), factor.upper()].map(|part| expanded(&part.to_hmatrix().unwrap()));
        let (gap, estimate) = (relative_gap(&(&l * &u), &a), factor.backward_error());
        assert!(gap < 1e-8 && gap < 3.0 * estimate + 1e-13 && estimate < 3.0 * gap + 1e-13);
        let log_det: f64 = a.singular_values().unwrap().iter().map(|value| value.ln()).sum();
        assert!((factor.log_abs_determinant() - log_det).abs() < 1e-5);
        let negative = || dense_eigenvalues(&a).iter().filter(|&&value| value < 0.0).count();
        assert_eq!(factor.inertia().map(|inertia| inertia.negative), (kind < 2).then(negative));

        let (mut solver, mut t) =
            [(factor.whole(), &l * &u), (factor.lower(), l), (factor.upper(), u)][below(random, 3)]
                .clone();
        if below(random, 2) == 0 {
            (solver, t) = (solver.transpose(), t.transpose().to_owned());
        }
        let column = |x: &[f64]| Mat::from_fn(n, 1, |i, _| x[i]);
        let (given, mut x) = (random_vector(random, n), vec![0.0; n]);
        solver.solve(&given, &mut x).unwrap();
        assert!(relative_gap(&(&t * column(&x)), &column(&given)) < 1e-10);
        for side in [Side::Left, Side::Right] {
            let times = |x: Mat<f64>| if side == Side::Left { &t * x } else { x * &t };
            let (mut u, mut v) = (given.clone(), x.clone());
            solver.solve_low_rank(side, &mut u, &mut v).unwrap();
            assert!(
                relative_gap(
                    &times(column(&u) * column(&v).transpose()),
                    &(column(&given) * column(&x).transpose())
                ) < 1e-10
            );
            let solved = solver.solve_hmatrix(side, &b, truncation).unwrap();
            let gap = relative_gap(&times(expanded(&solved.matrix)), &dense_b);
            assert!(
                gap < 1e-6 && gap < 3.0 * solved.error + 1e-12 && solved.error < 3.0 * gap + 1e-12
            );
        }
    });
}

#[test]
fn leaves_pivot_in_any_units() {
    // Pairs of unknowns that are coupled to each other, and have no diagonal.
    let entry = |i: usize, j: usize| {
        if i ^ 1 == j {
            1.0
        } else if i == j {
            0.0
        } else {
            1e-3 / (1 + i.abs_diff(j)) as f64
        }
    };
    let unit = |i: usize| 1e6_f64.powi(i as i32 / 2 % 3 - 1);
    let points: Vec<f64> = (0..128).map(f64::from).collect();
    let partition = Partition::from_points(&context(), 1, &points, &Default::default()).unwrap();
    let a = Mat::from_fn(128, 128, |i, j| unit(i) * entry(i, j) * unit(j));
    let h = HMatrix::from_sparse(
        &partition,
        &sparse(
            128,
            &(0..128 * 128)
                .map(|at| (at % 128, at / 128, a[(at % 128, at / 128)]))
                .collect::<Entries>(),
        ),
    )
    .unwrap();
    assert_eq!(HFactor::ldlt(&h, EXACT).unwrap().inertia().unwrap().negative, 64);
    assert!(HFactor::lu(&h, EXACT).unwrap().backward_error() < 1e-13);
    let plain = compressed(&partition, &Mat::from_fn(128, 128, entry), EXACT).0;
    assert!(
        relative_gap(
            &(expanded(&plain) * expanded(&plain.invert(EXACT).unwrap().matrix)),
            &identity(128)
        ) < 1e-13
    );
}

#[test]
fn inverses_agree_with_dense_algebra() {
    for_seeds(40, |seed| {
        let random = &mut Rand64::new(seed.into());
        let h = regular(&Cloud::new(random), below(random, 3), random);
        // A sum with its transpose is exactly symmetric, and takes the path that stores one half.
        let h = if below(random, 2) == 0 {
            HMatrix::sum(0.5, &h, 0.5, h.transpose(), EXACT).unwrap().matrix
        } else {
            h
        };
        let inverse = h.invert(Truncation::Tolerance(1e-8)).unwrap();
        let (a, x) = (expanded(&h), expanded(&inverse.matrix));
        let gap = relative_gap(&x, &a.partial_piv_lu().inverse());
        assert!(
            gap < 1e-5 && gap < 3.0 * inverse.error + 1e-11 && inverse.error < 3.0 * gap + 1e-11
        );
        let residual = relative_gap(&(&a * &x), &identity(h.size()));
        assert!(
            residual < 3.0 * inverse.residual + 1e-11 && inverse.residual < 3.0 * residual + 1e-11
        );
        let square = HMatrix::product(&inverse.matrix, inverse.matrix.transpose(), EXACT).unwrap();
        assert!(relative_gap(&expanded(&square.matrix), &(&x * x.transpose())) < 1e-13);
    });
}

#[test]
fn the_inverses_of_the_model_problem_know_their_errors() {
    for n in [32, 64] {
        let space = square(&context(), n).unwrap();
        for a in [space.stiffness().unwrap(), space.mass().unwrap()] {
            // The exact inverse, column by column, from the sparse factorisation.
            let size = n * n;
            let (ones, mut values): (Vec<f64>, _) = (
                (0..size * size).map(|at| f64::from(at % (size + 1) == 0)).collect(),
                vec![0.0; size * size],
            );
            let (from, to) = (
                hierax::Columns::new(&ones, size, size, size),
                hierax::ColumnsMut::new(&mut values, size, size, size),
            );
            hierax::factor::Factor::new(&a, &Default::default())
                .unwrap()
                .solve(from.unwrap(), to.unwrap())
                .unwrap();
            let exact = Mat::from_fn(size, size, |i, j| values[j * size + i]);
            for truncation in [Truncation::Rank(2), Truncation::Tolerance(1e-5)] {
                let inverse = on_square(&a, 3).invert(truncation).unwrap();
                let gap = relative_gap(&expanded(&inverse.matrix), &exact);

                assert!((gap / 2.0..2.0 * gap).contains(&inverse.error));
                assert!((gap / 30.0..30.0 * gap).contains(&inverse.running_estimate));
            }
        }
    }
}

fn check_qr(h: &HMatrix, truncation: Truncation, method: QrMethod, bound: f64) -> QrMethod {
    let mut options = QrOptions::default();
    options.method = method;
    let qr = h.qr(truncation, &options).unwrap();
    let (a, q, r, order) =
        (expanded(h), expanded(&qr.q), expanded(&qr.r), h.partition().order().collect::<Vec<_>>());
    let (loss, gap) =
        ((q.transpose() * &q - identity(h.size())).norm_l2(), relative_gap(&(&q * &r), &a));
    assert!(loss < bound && gap < bound, "{method:?}: {loss:e} and {gap:e}");
    assert!(
        qr.orthogonality <= loss + 1e-13
            && gap < 3.0 * qr.backward_error + 1e-13
            && qr.gram_error < bound
    );
    assert!((0..h.size()).all(|j| r[(order[j], order[j])] > 0.0
        && order[j + 1..].iter().all(|&i| r[(i, order[j])] == 0.0)));
    qr.method
}

#[test]
fn qr_of_the_stiffness_matrix_holds_with_the_defaults() {
    check_qr(
        &on_square(&laplacian(&[32, 32]), 3),
        Truncation::default(),
        QrMethod::Automatic,
        1e-6,
    );
}

#[test]
fn qr_and_polar_agree_with_dense_algebra() {
    for_seeds(12, |seed| {
        let random = &mut Rand64::new(seed.into());
        let (kind, truncation) = (below(random, 3), Truncation::Tolerance(1e-10));
        let h = regular(&Cloud::new(random), kind, random);
        check_qr(
            &h,
            truncation,
            [QrMethod::Definite, QrMethod::Polar, QrMethod::Direct][kind],
            1e-7,
        );
        let (polar, svd) = (h.polar(truncation).unwrap(), expanded(&h).svd().unwrap());
        assert!(relative_gap(&expanded(&polar.q), &(svd.U() * svd.V().transpose())) < 1e-7);
        assert!(
            relative_gap(&expanded(&polar.h), &(svd.V() * svd.S() * svd.V().transpose())) < 1e-7
        );
        assert!(polar.iterations <= 8 && polar.backward_error < 1e-7 && polar.orthogonality < 1e-8);
    });
}

#[test]
fn an_ill_conditioned_qr_takes_a_longer_way_or_says_so() {
    let a = dense(&laplacian(&[12, 12]));
    let (partition, square) = (Partition::square(&context(), 12, 1).unwrap(), &a * &a);
    // The condition of A⁻⁵ is 1.4e9. Half of its square's eigenvalues are below rounding, so the
    // direct method fails on any processor. A⁵ has one such, whose sign is a matter of luck.
    let inverse = a.partial_piv_lu().inverse();
    let fifth = &inverse * &inverse * &inverse * &inverse * &inverse;
    let tight = Truncation::Tolerance(1e-13);
    let h = compressed(&partition, &(&fifth + fifth.transpose()), EXACT).0;
    assert_eq!(check_qr(&h, tight, QrMethod::Automatic, 1e-9), QrMethod::Definite);
    let mut direct = QrOptions::default();
    direct.method = QrMethod::Direct;
    assert_refused(h.qr(tight, &direct), NoConvergence, "ill-conditioned");
    assert!(h.qr(Truncation::Rank(1), &QrOptions::default()).is_err());
    direct.max_reorthogonalisations = 0;
    assert_refused(
        compressed(&partition, &square, EXACT).0.qr(tight, &direct),
        NoConvergence,
        "‖QᵀQ − I‖ is",
    );
}

#[test]
fn singular_and_indefinite_matrices_are_refused_unchanged() {
    let free = Space::new(&Mesh::square(&context(), 30).unwrap(), Boundary::Natural).unwrap();
    let (mut h, truncation) =
        (on_square(&free.stiffness().unwrap(), 2), Truncation::Tolerance(1e-6));
    let before = expanded(&h);
    assert_refused(h.invert(truncation), Singular, "singular");
    assert_refused(h.polar(truncation), Singular, "singular");
    assert_refused(HFactor::lu(&h, truncation), Singular, "singular");
    assert_refused(HFactor::ldlt(&h, EXACT), Singular, "singular");
    assert_eq!(expanded(&h), before);
    h.add_identity(-0.5).unwrap();
    assert_refused(HFactor::cholesky(&h, truncation), NotDefinite, "pivot of unknown");
    let zero = HMatrix::zero(h.partition()).unwrap();
    assert_refused(zero.invert(truncation), Singular, "pivot of unknown");
    assert!(zero.qr(truncation, &QrOptions::default()).is_err());

    let factor = HFactor::ldlt(&h, truncation).unwrap();
    assert_refused(
        HFactor::ldlt(&factor.lower().to_hmatrix().unwrap(), truncation),
        NotSymmetric,
        "not symmetric",
    );
    assert_refused(factor.whole().to_hmatrix(), InvalidInput, "only the lower and the upper");
    let other = on_square(&laplacian(&[32, 32]), 3);
    assert_refused(
        factor.lower().solve_hmatrix(Side::Left, &other, truncation),
        InvalidInput,
        "different partitions",
    );
}
