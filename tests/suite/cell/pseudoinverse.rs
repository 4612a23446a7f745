use super::*;
use hierax::ErrorKind::{NotDefinite, NotSymmetric};
use hierax::tensor::{Hosvd, Tensor};
use reference::{assemble, axes};

const MASS: [f64; 2] = [1.0, 0.0];
const LAPLACE: [f64; 2] = [0.0, 1.0];
const BOTH: [f64; 2] = [3.0, 0.5];

#[track_caller]
fn assert_matches(cell: &Cell, a: &Mat<f64>, case: impl std::fmt::Debug) {
    assert_agree(&matrix_of(cell, Cell::apply), a, 1e-13, &case);
    assert_agree(&matrix_of(cell, Cell::apply_pinv), &svd_pinv(a, 1e-13), 1e-10, &case);
}

#[track_caller]
fn check(degree: usize, edges: &[f64], factors: [f64; 2], with: CellOptions) {
    let a = assemble(&axes(degree, edges, with), factors);
    assert_matches(&new_cell(degree, edges, factors, with), &a, (degree, edges, factors, with));
}

fn own_cell(axes: &[[Mat<f64>; 2]], [mass, laplace]: [f64; 2], route: Route) -> Result<Cell> {
    let flat: Vec<_> = axes.iter().map(|[m, k]| (entries(m), entries(k))).collect();
    let slices: Vec<_> = flat.iter().map(|(m, k)| (&m[..], &k[..])).collect();
    Cell::from_matrices(&context(), &slices, mass, laplace, &options(|o| o.route = route))
}

#[test]
fn operator_and_pseudoinverse_agree_with_the_dense_matrix_and_its_svd() {
    let boxes: [(usize, &[f64]); 7] = [
        (15, &[0.3]),
        (8, &[1.0, 1.0]),
        (8, &[0.01, 1.0]),
        (8, &[100.0, 1.0]),
        (5, &[1.0, 0.7, 2.0]),
        (5, &[1.0, 100.0, 1.0]),
        (5, &[1.0, 0.1, 0.01]),
    ];
    for (highest, edges) in boxes {
        for degree in 1..=highest {
            for factors in [MASS, LAPLACE, BOTH] {
                check(degree, edges, factors, Default::default());
            }
        }
    }
}

#[test]
fn so_do_the_other_bases_the_hosvd_route_and_the_strong_form() {
    let nodes = [0.9, 0.0, 0.3, 0.55];
    for basis in [Basis::GaussLobatto, Basis::Gauss, Basis::Nodes(&nodes), Basis::Legendre] {
        for edges in [&[2.0][..], &[1.0, 3.0], &[1.0, 0.5, 2.0]] {
            for factors in [MASS, LAPLACE, BOTH, [-2.0, 1.0], [0.0; 2]] {
                for route in [Route::Diagonalisation, Route::Hosvd] {
                    check(3, edges, factors, options(|o| (o.basis, o.route) = (basis, route)));
                }
            }
            check(3, edges, LAPLACE, options(|o| (o.basis, o.form) = (basis, Form::Strong)));
        }
    }
    let strong = options(|o| o.form = Form::Strong);
    (1..=8).for_each(|degree| check(degree, &[1.0, 1.5], LAPLACE, strong));
    (1..=5).for_each(|degree| check(degree, &[1.0, 1.5, 0.8], LAPLACE, strong));
    check(3, &[1.0, 1.5], [30.0, 1.0], strong);
}

#[test]
fn the_highest_degree_and_extreme_boxes_return_a_vector_less_its_mean() {
    for edges in [[1.0, 2.0, 3.0], [1e-50; 3], [1e50; 3]] {
        let cell = new_cell(15, &edges, LAPLACE, Default::default());
        let x = random_vector(&mut Rand64::new(1), 4096);
        let (mut image, mut back) = (vec![0.0; 4096], vec![0.0; 4096]);
        cell.apply(&x, &mut image).unwrap();
        cell.apply_pinv(&image, &mut back).unwrap();
        let mean = x.iter().sum::<f64>() / 4096.0;
        assert!(distance(&back, &x.iter().map(|x| x - mean).collect::<Vec<_>>()) < 1e-11);
    }
}

/// On a needle no dense SVD resolves the long axis, but a function of that axis alone is 1D.
#[test]
fn a_short_edge_does_not_drown_a_long_one() {
    let legendre = options(|o| o.basis = Basis::Legendre);
    let needle = matrix_of(&new_cell(6, &[1.0, 1e-8], LAPLACE, legendre), Cell::apply_pinv);
    let line = svd_pinv(&assemble(&axes(6, &[1.0], legendre), LAPLACE), 1e-13);
    assert_agree(&(needle.submatrix(0, 0, 7, 7) * 1e-8), &line, 1e-12, "the needle");
}

#[test]
fn a_resonance_has_a_null_space_of_several_modes() {
    // The eigenvalues of degree 2 on the unit interval are 0, 12 and 60.
    for mass in [-12.0, -24.0, -72.0] {
        check(2, &[1.0; 3], [mass, 1.0], options(|o| o.route = Route::Diagonalisation));
    }
}

#[test]
fn own_matrices_may_differ_by_axis_and_be_singular() {
    for_seeds(30, |seed| {
        let random = &mut Rand64::new(seed.into());
        let limits = [&[40][..], &[20, 4], &[4, 5, 3]][below(random, 3)];
        let axes = limits.iter().map(|&limit| {
            let n = 1 + below(random, limit);
            let [m, k] = [3 * n, n.div_ceil(2)].map(|rank| {
                let values = random_vector(random, n * rank);
                let root = MatRef::from_column_major_slice(&values, n, rank);
                root * root.transpose()
            });
            [m, k]
        });
        let axes: Vec<_> = axes.collect();
        for factors in [MASS, LAPLACE, BOTH] {
            let cell = own_cell(&axes, factors, Route::Diagonalisation).unwrap();
            assert_matches(&cell, &assemble(&axes, factors), (seed, factors));
        }
    });
}

#[test]
fn what_cannot_be_diagonalised_takes_the_dense_route_or_is_refused() {
    let (skew, flat) = (faer::mat![[1.0, 2.0], [0.0, 1.0]], Mat::full(2, 2, 1.0));
    let plain = axes(2, &[1.0], Default::default()).remove(0);
    for (odd, kind) in
        [([Mat::identity(2, 2), skew], NotSymmetric), ([flat.clone(), flat], NotDefinite)]
    {
        let axes = [plain.clone(), odd];
        assert_refused(own_cell(&axes, LAPLACE, Route::Diagonalisation), kind, "along y");
        for factors in [MASS, LAPLACE] {
            let cell = own_cell(&axes, factors, Route::Automatic).unwrap();
            assert_matches(&cell, &assemble(&axes, factors), kind);
        }
    }
}

/// The same approximations from the general HOSVD of the dense operator tensor.
#[test]
fn diagonal_and_truncated_cores_are_those_of_the_operator_tensor() {
    let edges = [1.0, 1.7, 0.6];
    for (form, route, rank) in [
        (Form::Weak, Route::HosvdDiagonal, 4),
        (Form::Weak, Route::HosvdDiagonal, 2),
        (Form::Weak, Route::Hosvd, 3),
        (Form::Strong, Route::Hosvd, 3),
    ] {
        let with = options(|o| (o.form, o.route, o.rank) = (form, route, rank));
        let a = assemble(&axes(3, &edges, with), BOTH);
        let a = Tensor::new(&context(), &[4; 6], &entries(&a)).unwrap();
        let hosvd = Hosvd::new(&a, &Default::default()).unwrap();
        let [u, v] = [0, 3].map(|first| {
            hosvd.factors()[first..first + 3].iter().fold(
                Mat::<f64>::identity(1, 1),
                |all, next| {
                    MatRef::from_column_major_slice(&next.values()[..4 * rank], 4, rank).kron(all)
                },
            )
        });
        let core = u.transpose() * MatRef::from_column_major_slice(a.values(), 64, 64) * &v;
        let kept = |i, j| if i == j || route == Route::Hosvd { core[(i, j)] } else { 0.0 };
        let exact =
            v * svd_pinv(&Mat::from_fn(core.nrows(), core.ncols(), kept), 1e-13) * u.transpose();
        let cell = new_cell(3, &edges, BOTH, with);
        assert_agree(&matrix_of(&cell, Cell::apply_pinv), &exact, 1e-9, with);
        let x = Tensor::new(&context(), &[4; 6], &entries(&exact)).unwrap();
        let residuals = cell.penrose_residuals().unwrap();
        assert!(distance(&residuals, &a.penrose_residuals(&x).unwrap()) < 1e-9);
        assert!(residuals[0] > 1e-3);
    }
}

#[test]
fn the_diagonal_core_is_exact_for_a_mass_matrix_even_with_equal_singular_values() {
    for basis in [Basis::GaussLobatto, Basis::Gauss, Basis::Legendre] {
        let with = options(|o| (o.basis, o.route) = (basis, Route::HosvdDiagonal));
        check(4, &[1.0, 2.0], MASS, with);
        let residuals = new_cell(4, &[1.0, 2.0], MASS, with).penrose_residuals().unwrap();
        assert!(distance(&residuals, &[0.0; 4]) < 1e-13);
    }
}

#[test]
fn the_error_estimate_tells_the_ill_conditioned_from_the_usual() {
    for degree in 1..=15 {
        for factors in [MASS, LAPLACE, BOTH, [1e-30, 1.0]] {
            let cell = new_cell(degree, &[1.0, 1e4, 1e-4], factors, Default::default());
            assert!(cell.pinv_error().unwrap() < 1e-10);
        }
    }
    let (strong, bunched) =
        (options(|o| (o.form, o.route) = (Form::Strong, Route::Hosvd)), [0.0, 1e-3, 2e-3, 1.0]);
    let bunched = options(|o| o.basis = Basis::Nodes(&bunched));
    for (degree, edges, factors, with) in [
        (5, &[1.0, 1.0][..], [1.0, 1.0], strong),
        (4, &[1.0, 100.0], LAPLACE, strong),
        (2, &[1.0], [-12.0 + 1e-9, 1.0], Default::default()),
        (3, &[1.0], MASS, bunched),
        (3, &[1.0], BOTH, bunched),
    ] {
        let cell = new_cell(degree, edges, factors, with);
        let a = assemble(&axes(degree, edges, with), factors);
        let (error, cut) = (cell.pinv_error().unwrap(), a.nrows().max(8) as f64 * f64::EPSILON);
        assert!((1e-8..0.1).contains(&error), "{error:e} for {factors:?} and {with:?}");
        assert_agree(&matrix_of(&cell, Cell::apply_pinv), &svd_pinv(&a, cut), 10.0 * error, with);
    }
}

#[test]
fn collocation_lumps_the_mass_and_too_few_points_make_it_singular() {
    let lumped = new_cell(4, &[2.0], MASS, options(|o| o.quadrature = Quadrature::GaussLobatto));
    let weights = [0.1, 49.0 / 90.0, 32.0 / 45.0, 49.0 / 90.0, 0.1];
    assert_matches(&lumped, &Mat::from_fn(5, 5, |i, j| f64::from(i == j) * weights[i]), "lumped");

    // Four Gauss points miss the Legendre polynomial of degree 4, and integrate the rest exactly.
    let with = options(|o| (o.basis, o.points) = (Basis::Legendre, 4));
    let mut short = axes(4, &[1.0, 2.0], with);
    short.iter_mut().for_each(|[mass, _]| mass[(4, 4)] = 0.0);
    for factors in [MASS, LAPLACE] {
        assert_matches(
            &new_cell(4, &[1.0, 2.0], factors, with),
            &assemble(&short, factors),
            factors,
        );
    }
}
