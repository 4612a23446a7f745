use super::algebra::random_function;
use super::*;
use crate::support::*;
use hierax::ErrorKind::{InvalidInput, Singular};
use hierax::pgd::{Form, Operator};
use hierax::sparse::Sparse;
use oorandom::Rand64;

fn indices(sizes: &[usize]) -> Grid {
    let mut grid = Grid::new(&context()).unwrap();
    sizes.iter().for_each(|&size| grid.add_indices(1, size).unwrap());
    grid
}

/// Solves, and compares the estimate with the residual of the full matrix.
#[track_caller]
fn assert_solves(grid: &Grid, terms: &[(f64, Vec<(usize, &Sparse)>)], random: &mut Rand64) {
    let (sizes, mut operator) = (node_counts(grid), Operator::new(grid).unwrap());
    let mut whole = faer::Mat::<f64>::zeros(sizes.iter().product(), sizes.iter().product());
    for (coefficient, factors) in terms {
        operator.add_term(*coefficient, factors).unwrap();
        let on_axis = |(axis, &n): (usize, &usize)| {
            factors
                .iter()
                .find(|own| own.0 == axis)
                .map_or(faer::Mat::identity(n, n), |own| dense(own.1))
        };
        whole += kronecker(sizes.iter().enumerate().map(on_axis)) * faer::Scale(*coefficient);
    }
    let (b, exact) = random_function(random, grid, 2);
    for tolerance in [1e-3, 1e-9] {
        let solution = operator.solve(&driven_by(&source(&b)), &within(tolerance)).unwrap();
        let image: Vec<f64> =
            (&whole * faer::ColRef::from_slice(&full(solution.field()))).iter().copied().collect();
        let missed: Vec<f64> = image.iter().zip(&exact).map(|(a, b)| a - b).collect();
        let (estimate, residual) =
            (solution.error_estimate(), (dot(&missed, &missed) / dot(&exact, &exact)).sqrt());
        assert!(solution.converged(), "{:?}", solution.history());
        // The estimate includes what rounding may have done to the residual.
        assert!(
            (-1e-15..0.01 * tolerance).contains(&(estimate - residual)),
            "{estimate:e} for {residual:e}"
        );
        assert!(distance(&full(&operator.apply(solution.field()).unwrap()), &image) < 1e-9);
    }
}

#[test]
fn random_sums_of_products_match_the_full_matrix() {
    for_seeds(40, |seed| {
        let random = &mut Rand64::new(seed.into());
        let sizes: Vec<usize> = (0..1 + below(random, 4)).map(|_| 1 + below(random, 4)).collect();
        let symmetric = below(random, 2) == 0;
        let mut matrix = |n: usize| {
            let values = random_vector(random, n * n);
            let entry = |i: usize, j: usize| {
                values[if symmetric && i < j { j * n + i } else { i * n + j }] / n as f64
            };
            sparse(
                n,
                &(0..n * n).map(|at| (at / n, at % n, entry(at / n, at % n))).collect::<Entries>(),
            )
        };
        // Few matrices, so that terms share them in all kinds of ways.
        let pool: Vec<[Sparse; 2]> = sizes.iter().map(|&n| [matrix(n), matrix(n)]).collect();
        let mut terms = vec![(4.0, vec![])];
        for _ in 0..below(random, 7) {
            let chosen = pool
                .iter()
                .enumerate()
                .filter_map(|(axis, own)| Some((axis, own.get(below(random, 3))?)));
            terms.push((0.6, chosen.collect()));
        }
        assert_solves(&indices(&sizes), &terms, random);
    });
}

#[test]
fn operators_without_a_galerkin_solution_are_solved_too() {
    // Every quadratic form of a rotation is zero.
    let rotation = sparse(2, &[(0, 1, 1.0), (1, 0, -1.0)]);
    let (indefinite, random) = (diagonal([-3.0, -1.0, 0.5, 2.0]), &mut Rand64::new(1));
    let terms = [(1.0, vec![(0, &rotation)]), (0.2, vec![(0, &rotation), (1, &indefinite)])];
    assert_solves(&indices(&[2, 4, 3]), &terms, random);
    let terms: Vec<_> =
        (0..3).map(|axis| ([1.0, 1.13, 1.37][axis], vec![(axis, &indefinite)])).collect();
    assert_solves(&indices(&[4; 3]), &terms, random);
}

#[test]
fn sparse_axes_need_not_be_banded() {
    let (plane, line) = (laplacian(&[10, 10]), laplacian(&[5]));
    assert_solves(
        &indices(&[100, 5]),
        &[(1.0, vec![(0, &plane)]), (1.0, vec![(1, &line)])],
        &mut Rand64::new(2),
    );
}

#[test]
fn convection_and_diffusion_converge_with_order_two() {
    // −Δu + Σ∂u = 0 for u = ∏exp(x), in six dimensions.
    let error = |cells| {
        let grid = unit_cube(6, cells);
        let mut operator = Operator::new(&grid).unwrap();
        for (axis, form) in
            (0..6).flat_map(|axis| [(axis, Form::Stiffness), (axis, Form::Convection)])
        {
            operator.add_term(1.0, &[(axis, &grid.matrix(axis, form).unwrap())]).unwrap();
        }
        let (exact, mut data) = (product(&grid, f64::exp), Data::default());
        data.boundary = Some(&exact);
        let solution = operator.solve(&data, &within(1e-2)).unwrap();
        assert!(solution.converged());
        relative_distance(solution.field(), &exact)
    };
    let (coarse, fine) = (error(8), error(16));
    assert!(fine < 1e-3 && (3.5..4.5).contains(&(coarse / fine)), "{coarse} {fine}");
}

#[test]
fn one_solve_serves_a_range_of_coefficients() {
    // −(c·u′)′ = 1, with c = a on the left half and c = b on the right one.
    let mut grid = unit_cube(1, 20);
    grid.add_parameter(2, &(0..=18).map(|i| 1.0 + 0.5 * f64::from(i)).collect::<Vec<_>>()).unwrap();
    let mut operator = Operator::new(&grid).unwrap();
    for axis in [1, 2] {
        let half = |x| Ok(f64::from((x < 0.5) == (axis == 1)));
        operator
            .add_term(1.0, &[(0, &grid.weighted_matrix(0, Form::Stiffness, half).unwrap())])
            .unwrap();
        operator.set_factor(axis, &grid.weighted_matrix(axis, Form::Mass, Ok).unwrap()).unwrap();
    }
    let solution =
        operator.solve(&driven_by(&source(&product(&grid, |_| 1.0))), &within(1e-5)).unwrap();
    assert!(solution.converged());
    for (a, b) in [(1.0, 1.0), (1.0, 10.0), (7.5, 3.0)] {
        assert_close(at(solution.field(), &[0.5, a, b]), 0.25 / (a + b), 1e-4);
    }
}

#[test]
fn bad_operators_are_refused() {
    let grid = indices(&[2, 3]);
    let (mut operator, b) = (Operator::new(&grid).unwrap(), source(&product(&grid, |_| 1.0)));
    let singular = diagonal([1.0, 0.0]);
    assert_refused(operator.solve(&driven_by(&b), &within(1e-3)), InvalidInput, "no terms");
    assert_refused(
        operator.add_term(1.0, &[(1, &singular)]),
        InvalidInput,
        "size 2, but its axis has 3",
    );
    assert_refused(
        operator.add_term(1.0, &[(0, &singular), (0, &singular)]),
        InvalidInput,
        "twice",
    );
    assert_refused(grid.matrix(0, Form::Stiffness), InvalidInput, "no derivatives");
    operator.add_term(1.0, &[(0, &singular)]).unwrap();
    assert_refused(operator.solve(&driven_by(&b), &within(1e-3)), Singular, "singular");
}

#[test]
fn an_axis_that_has_converged_is_skipped() {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    // The first axis is done after one update, and each update of it reports a factorisation.
    static REPORTS: AtomicUsize = AtomicUsize::new(0);
    let solve = |sweep_tolerance| {
        let (context, mut options) = (context(), within(1e-12));
        (options.max_terms, options.update_sweeps, options.sweep_tolerance) =
            (1, 0, sweep_tolerance);
        let count = |progress: hierax::Progress| {
            REPORTS.fetch_add(usize::from(progress.stage == hierax::Stage::Factorisation), Relaxed);
            std::ops::ControlFlow::Continue(())
        };
        context.set_progress(count).unwrap();
        let matrix = |sides: &[usize]| {
            Sparse::from_triplets(&context, sides.iter().product(), &stencil(sides)).unwrap()
        };
        let (plane, line, mut grid) =
            (matrix(&[10, 10]), matrix(&[6]), Grid::new(&context).unwrap());
        grid.add_indices(1, 100).unwrap();
        grid.add_indices(2, 6).unwrap();
        let mut operator = Operator::new(&grid).unwrap();
        (1..3).for_each(|axis| operator.add_term(1.0, &[(0, &plane), (axis, &line)]).unwrap());
        let solution =
            operator.solve(&driven_by(&source(&product(&grid, |x| x))), &options).unwrap();
        (full(solution.field()), REPORTS.swap(0, Relaxed))
    };
    let ((skipping, fewer), (thorough, all)) = (solve(1e-12), solve(0.0));
    assert!(distance(&skipping, &thorough) < 1e-9 && fewer > 0 && 4 * fewer == 3 * all);
}
