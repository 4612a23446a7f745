use crate::support::*;
use hierax::ErrorKind::{InvalidInput, NotDefinite, NotSymmetric, Singular};
use hierax::factor::{Analysis, Factor, FactorOptions, Inertia, Method, SolveOptions};
use hierax::fem::{Boundary, Mesh, Space};
use hierax::sparse::Sparse;
use hierax::{Columns, ColumnsMut};

pub fn options(method: Method, tolerance: f64) -> FactorOptions {
    let mut options = FactorOptions::default();
    (options.method, options.tolerance) = (method, tolerance);
    options
}

fn exact(a: &Sparse) -> Factor {
    Factor::new(a, &FactorOptions::default()).unwrap()
}

fn signs(values: impl Iterator<Item = f64> + Clone, zero: f64) -> Inertia {
    let count =
        |wanted: &dyn Fn(f64) -> bool| values.clone().filter(|&value| wanted(value)).count();
    Inertia {
        positive: count(&|x| x > zero),
        negative: count(&|x| x < -zero),
        zero: count(&|x| x.abs() <= zero),
    }
}

/// The largest error of a solve for eleven known solutions of `(A − shift·I)·x = b`.
fn solve_error(factor: &Factor, a: &Sparse, shift: f64) -> f64 {
    let (n, count) = (a.size(), 11);
    let x = random_vector(&mut Rand64::new(1), n * count);
    let mut b: Vec<f64> = x.chunks(n).flat_map(|column| times(a, column)).collect();
    b.iter_mut().zip(&x).for_each(|(b, x)| *b -= shift * x);
    let mut found = vec![0.0; n * count];
    let (from, to) = (Columns::new(&b, n, count, n), ColumnsMut::new(&mut found, n, count, n));
    factor.solve(from.unwrap(), to.unwrap()).unwrap();
    distance(&found, &x)
}

/// Three coupled unknowns at each point of a grid, numbered by node or by component.
#[test]
fn supervariables_give_the_solution_and_a_small_factor_in_any_numbering() {
    let (scalar, nodes) = (stencil(&[9, 10, 11]), 990);
    let plain = Factor::new(&sparse(nodes, &scalar), &Default::default()).unwrap();
    for (node_stride, axis_stride) in [(3, 1), (1, nodes)] {
        let row = |node: usize, axis: usize| node * node_stride + axis * axis_stride;
        let block = |&(i, j, a): &(usize, usize, f64)| {
            (0..9).map(move |at| {
                (row(i, at / 3), row(j, at % 3), if at % 4 == 0 { 2.0 * a } else { a })
            })
        };
        let a = sparse(3 * nodes, &scalar.iter().flat_map(block).collect::<Entries>());
        let factor = Factor::new(&a, &Default::default()).unwrap();
        let exact = random_vector(&mut Rand64::new(1), 3 * nodes);
        let mut x = exact.clone();
        factor.solve(&times(&a, &exact), &mut x).unwrap();
        assert!(distance(&x, &exact) < 1e-12 && factor.bytes() < 9 * plain.bytes());
    }
}

#[test]
fn random_indefinite_matrices_agree_with_dense_algebra() {
    for_seeds(150, |seed| {
        let random = &mut Rand64::new(seed.into());
        let n = 1 + below(random, 130);
        let pairs = n * (1 + below(random, 5));
        let a = sparse(n, &random_symmetric(random, n, pairs));
        let (factor, values) = (exact(&a), dense_eigenvalues(&dense(&a)));
        if values.iter().any(|value| (1e-14..1e-6).contains(&value.abs())) {
            return;
        }
        assert_eq!(factor.inertia(), signs(values.iter().copied(), 1e-10));
        if factor.inertia().zero == 0 {
            let log_det: f64 = values.iter().map(|value| value.abs().ln()).sum();
            assert!((factor.log_abs_determinant() - log_det).abs() < 1e-8);
            assert!(solve_error(&factor, &a, 0.0) < 1e-8);
        }
    });
}

#[test]
fn one_analysis_serves_many_shifts_at_any_tolerance() {
    let (a, values) = (laplacian(&[20, 19, 18]), laplacian_eigenvalues(&[20, 19, 18]));
    let analysis = Analysis::new(&a, None).unwrap();
    for (shift, tolerance) in
        [(0.0, 0.0), (0.0, 0.9), (0.3, 1e-3), (0.3, 1e-7), (2.0, 1e-2), (6.1, 1e-4), (6.1, 0.0)]
    {
        let factor = analysis.factor(shift, &options(Method::Ldlt, tolerance)).unwrap();
        assert_eq!(factor.inertia(), signs(values.iter().map(|value| value - shift), 0.0));
        assert!(solve_error(&factor, &a, shift) < 1e-9, "shift {shift}");
        assert!(factor.tolerance() <= tolerance);
    }
}

#[test]
fn truncation_saves_a_quarter_on_the_forty_cube() {
    let (a, values) = (laplacian(&[40; 3]), laplacian_eigenvalues(&[40; 3]));
    let analysis = Analysis::new(&a, None).unwrap();
    let [fine, coarse] = [1e-14, 1e-3]
        .map(|tolerance| analysis.factor(0.0, &options(Method::Cholesky, tolerance)).unwrap());
    assert!(4 * coarse.bytes() <= 3 * fine.bytes() && coarse.low_rank_blocks() > 100);
    assert!(solve_error(&coarse, &a, 0.0) < 1e-12);
    assert_close(fine.log_abs_determinant(), values.iter().map(|value| value.ln()).sum(), 1e-11);

    // Unrefined, the error follows the tolerance.
    let mut once = SolveOptions::default();
    once.max_refinements = 0;
    let (b, mut x) = (random_vector(&mut Rand64::new(2), a.size()), vec![0.0; a.size()]);
    let report = coarse.solve_with(&b, &mut x, &once).unwrap();
    let residual: Vec<f64> = times(&a, &x).iter().zip(&b).map(|(ax, b)| b - ax).collect();
    assert_close(report.residual, (dot(&residual, &residual) / dot(&b, &b)).sqrt(), 1e-6);
    assert!(!report.converged && (1e-6..1e-3).contains(&report.residual));
}

#[test]
fn saddle_points_need_no_diagonal_and_no_common_unit() {
    for (unit, tolerance) in [(1.0, 0.0), (1e-20, 0.0), (1e20, 1e-4)] {
        let (n, constraints) = (14 * 14 * 14, 900);
        let mut entries = stencil(&[14; 3]);
        for k in 0..constraints {
            for (node, value) in [(3 * k, unit), (3 * k + 1, -unit)] {
                entries.extend([(n + k, node, value), (node, n + k, value)]);
            }
        }
        let a = sparse(n + constraints, &entries);
        let factor = Factor::new(&a, &options(Method::Ldlt, tolerance)).unwrap();
        assert_eq!(factor.inertia(), Inertia { positive: n, negative: constraints, zero: 0 });
        let mut x = random_vector(&mut Rand64::new(3), a.size());
        x[n..].iter_mut().for_each(|multiplier| *multiplier /= unit);
        let mut found = x.clone();
        factor.solve(&times(&a, &x), &mut found).unwrap();
        assert!(distance(&found[..n], &x[..n]) < 1e-11);
    }
}

#[test]
fn graphs_that_are_no_meshes_stay_sparse() {
    let n = 3600;
    let hub = (0..n - 1).flat_map(|i| [(i, n - 1, 1e-3), (n - 1, i, 1e-3)]);
    let tree = (1..n).flat_map(|i| [(i, (i - 1) / 2, -1.0), ((i - 1) / 2, i, -1.0)]);
    let ones = (0..n).map(|i| (i, i, 4.0));
    let cases: [Entries; 4] = [
        ones.clone().collect(),
        ones.clone().chain(hub.clone()).collect(),
        ones.chain(tree).collect(),
        stencil(&[60, 60]).into_iter().chain(hub).collect(),
    ];
    for entries in cases {
        let a = sparse(n, &entries);
        let factor = exact(&a);
        assert!(factor.bytes() < 300 * n, "{}", factor.bytes() / n);
        assert!(solve_error(&factor, &a, 0.0) < 1e-11);
    }
}

#[test]
fn singular_matrices_tell_their_nullity_and_do_not_solve() {
    let context = context();
    for (mesh, tolerance) in [(Mesh::square(&context, 150), 0.0), (Mesh::cube(&context, 14), 1e-3)]
    {
        let a = Space::new(&mesh.unwrap(), Boundary::Natural).unwrap().stiffness().unwrap();
        let factor = Factor::new(&a, &options(Method::Ldlt, tolerance)).unwrap();
        assert_eq!(factor.inertia(), Inertia { positive: a.size() - 1, negative: 0, zero: 1 });
        assert_refused(
            factor.solve(&vec![1.0; a.size()], &mut vec![0.0; a.size()]),
            Singular,
            "singular",
        );
        assert_refused(
            Factor::new(&a, &options(Method::Cholesky, tolerance)),
            NotDefinite,
            "pivot",
        );
    }
    assert_eq!(exact(&sparse(20, &[])).inertia().zero, 20);
}

#[test]
fn extreme_scales_change_nothing() {
    for scale in [1e-200, 1e200] {
        let entries: Entries =
            stencil(&[9, 9]).iter().map(|&(i, j, value)| (i, j, value * scale)).collect();
        let a = sparse(81, &entries);
        assert!(solve_error(&exact(&a), &a, 0.0) < 1e-13);
    }
}

#[test]
fn bad_input_names_its_cause() {
    let (a, default) = (laplacian(&[50]), FactorOptions::default());
    let lower = sparse(2, &[(0, 0, 1.0), (1, 0, 2.0), (1, 1, 1.0)]);
    assert_refused(Factor::new(&lower, &default), NotSymmetric, "one triangle");
    assert_refused(Factor::new(&a, &options(Method::Ldlt, f64::NAN)), InvalidInput, "tolerance");
    assert_refused(Analysis::new(&a, Some(&laplacian(&[3]))), InvalidInput, "size 3");
    let analysis = Analysis::new(&a, None).unwrap();
    assert_refused(analysis.factor(f64::INFINITY, &default), InvalidInput, "shift");
    let ring = sparse(50, &[stencil(&[50]), vec![(0, 49, 0.5), (49, 0, 0.5)]].concat());
    assert_refused(
        analysis.with_values(&ring, None).unwrap().factor(0.0, &default),
        InvalidInput,
        "pattern",
    );
    let mut x = [7.0; 50];
    assert_refused(exact(&a).solve(&[f64::NAN; 50], &mut x), InvalidInput, "NaN");
    assert_eq!(x, [7.0; 50]);
    assert_eq!(exact(&a).solve(&[0.0; 50], &mut x).unwrap().residual, 0.0);
}
