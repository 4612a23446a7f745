//! Functions of `M⁻¹K`, against the dense eigendecomposition.

use crate::arithmetic::{expanded, relative_gap};
use crate::support::*;
use faer::{Mat, Side};
use hierax::ColumnsMut;
use hierax::ErrorKind::{InvalidInput, NoConvergence};
use hierax::cluster::Partition;
use hierax::eigen::square_shift;
use hierax::evolve::{Function, Krylov, KrylovOptions, LowRankFunction, duplicate};
use hierax::fem::Space;
use hierax::hmatrix::{HMatrix, Truncation};
use std::sync::LazyLock;

const N: usize = 16;

/// The space, its eigenvalues, its eigenvectors X, and `X⁻¹`.
type Model = (Space, Vec<f64>, Mat<f64>, Mat<f64>);
type ClosedForm = fn(f64) -> f64;

static MODEL: LazyLock<Model> = LazyLock::new(|| {
    let space = square(&context(), N).unwrap();
    let (mass, mut reduced) = (dense(&space.mass().unwrap()), dense(&space.stiffness().unwrap()));
    let cholesky = mass.llt(Side::Lower).unwrap();
    cholesky.L().solve_lower_triangular_in_place(reduced.as_mut());
    cholesky.L().solve_lower_triangular_in_place(reduced.as_mut().transpose_mut());
    let eigen = reduced.self_adjoint_eigen(Side::Lower).unwrap();
    let mut x = eigen.U().to_owned();
    cholesky.L().transpose().solve_upper_triangular_in_place(x.as_mut());
    (space, eigen.S().column_vector().iter().copied().collect(), x.clone(), x.transpose() * mass)
});

fn exact(f: impl Fn(f64) -> f64) -> Mat<f64> {
    let (_, values, x, inverse) = &*MODEL;
    Mat::from_fn(N * N, N * N, |i, j| x[(i, j)] * f(values[j])) * inverse
}

/// Each function with its closed form in `x = √z`.
const FUNCTIONS: [(Function, ClosedForm); 5] = [
    (Function::Cos, f64::cos),
    (Function::Sin, f64::sin),
    (Function::Sigma, |x| (2.0 * (x / 2.0).sin() / x).powi(2)),
    (Function::Psi, |x| x.sin() / x),
    (Function::Exp, |x| (-x * x).exp()),
];

fn product_of_factors(function: &LowRankFunction) -> Mat<f64> {
    let (n, rank) = (N * N, function.rank());
    let (mut u, mut v) = (vec![0.0; n * rank], vec![0.0; n * rank]);
    function
        .factors(
            ColumnsMut::new(&mut u, n, rank, n).unwrap(),
            ColumnsMut::new(&mut v, n, rank, n).unwrap(),
        )
        .unwrap();
    Mat::from_fn(n, rank, |i, k| u[k * n + i]) * Mat::from_fn(rank, n, |k, j| v[k * n + j])
}

#[test]
fn one_mode_gives_the_exponential() {
    let function = LowRankFunction::new(
        &modes_of(&MODEL.0, 1).unwrap(),
        |value| Ok(Function::Exp.value(value)),
        0,
        None,
    )
    .unwrap();
    let (matrix, mut y) = (exact(|value| (-value).exp()), vec![0.0; N * N]);
    assert!(relative_gap(&product_of_factors(&function), &matrix) < 1e-10);
    function.apply(&[1.0; N * N], &mut y).unwrap();
    assert_close(y[100], matrix.row(100).sum(), 1e-10);
}

#[test]
fn the_estimate_of_weighted_functions_is_within_a_factor_two() {
    let mut shifts: Vec<f64> =
        (0..N * N).map(|at| square_shift(N, at / N + 1, at % N + 1).unwrap()).collect();
    shifts.sort_by(f64::total_cmp);
    for count in [6, 20, 60] {
        let modes = modes_of(&MODEL.0, count).unwrap();
        for ((function, closed), scale) in
            FUNCTIONS[..4].iter().flat_map(|entry| [1e-2, 1.0].map(|scale| (entry, scale)))
        {
            let matrix = exact(|value| closed((scale * value).sqrt()) / value.powi(3));
            for (spectrum, factor) in [(Some(&shifts[..]), 2.0), (None, 5.0)] {
                let low_rank = LowRankFunction::new(
                    &modes,
                    |value| Ok(function.value(scale * value)),
                    3,
                    spectrum,
                )
                .unwrap();
                let (gap, estimate) = (
                    relative_gap(&product_of_factors(&low_rank), &matrix),
                    low_rank.error_estimate(),
                );
                assert!(
                    (gap / factor..gap * factor).contains(&estimate),
                    "{function:?} {count} {scale}: {estimate:e} for {gap:e}"
                );
            }
        }
    }
    assert_refused(
        LowRankFunction::new(
            &modes_of(&MODEL.0, 1).unwrap(),
            |value| Ok((30.0 - value).ln()),
            0,
            None,
        ),
        InvalidInput,
        "NaN at the eigenvalue",
    );
}

#[test]
fn duplication_knows_its_error_and_its_limit() {
    let partition = Partition::square(&context(), N, 2).unwrap();
    let [a, mass] = [MODEL.0.stiffness(), MODEL.0.mass()]
        .map(|matrix| HMatrix::from_sparse(&partition, &matrix.unwrap()).unwrap());
    for (function, closed) in FUNCTIONS.into_iter().filter(|entry| entry.0 != Function::Sin) {
        for (norm, truncation) in [
            (0.3, Truncation::Tolerance(1e-7)),
            (8.0, Truncation::Tolerance(1e-7)),
            (60.0, Truncation::Rank(6)),
        ] {
            let scale = norm / MODEL.1[N * N - 1];
            let result = duplicate(&a, Some(&mass), function, scale, truncation).unwrap();
            let gap = relative_gap(
                &expanded(&result.matrix),
                &exact(|value| closed((scale * value).sqrt())),
            );
            assert!(
                (gap..1e3 * gap).contains(&result.error),
                "{function:?} {norm}: {:e} for {gap:e}",
                result.error
            );
            assert!(norm > 10.0 || gap < 1e-5);
            assert_eq!(result.is_hierarchical, norm < 10.0 || function == Function::Exp);
            assert_close(result.argument_norm, norm, 0.05);
        }
    }
    assert_refused(
        duplicate(&a, None, Function::Sin, 1.0, Truncation::default()),
        InvalidInput,
        "use ψ",
    );
}

#[test]
fn krylov_products_serve_rough_data_over_short_times() {
    let krylov =
        Krylov::new(&MODEL.0.stiffness().unwrap(), Some(&MODEL.0.mass().unwrap())).unwrap();
    let (v, mut y, mut options) =
        (random_vector(&mut Rand64::new(9), N * N), vec![0.0; N * N], KrylovOptions::default());
    for (function, closed) in FUNCTIONS {
        let dimension =
            krylov.apply(|value| Ok(function.value(4e-3 * value)), &v, &mut y, &options).unwrap();
        let wanted =
            exact(|value| closed((4e-3 * value).sqrt())) * Mat::from_fn(N * N, 1, |i, _| v[i]);
        assert!(relative_gap(&Mat::from_fn(N * N, 1, |i, _| y[i]), &wanted) < 1e-9, "{function:?}");
        assert!(dimension < 50 || function == Function::Sin);
    }
    assert_eq!(krylov.apply(Ok, &[0.0; N * N], &mut y, &options).unwrap(), 0);
    options.max_dimension = 30;
    assert_refused(
        krylov.apply(|value| Ok(Function::Cos.value(9.0 * value)), &v, &mut y, &options),
        NoConvergence,
        "shorter time",
    );
}
