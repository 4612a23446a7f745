//! Bodies whose fronts are large enough for mixed precision and for low rank.

use super::*;
use crate::factor::options;
use hierax::Precision;
use hierax::factor::{Factor, Method, SolveOptions};
use hierax::fem::{Material, Mesh, Plane, Solid};
use hierax::sparse::Sparse;
use hierax::{Columns, ColumnsMut};

/// A steel box of ten-node tetrahedra with these edges, held at z = 0.
fn steel_box(context: &Context, cells: usize, edges: [f64; 3]) -> (Sparse, Sparse) {
    let cube = Mesh::cube(context, cells).unwrap();
    let points: Vec<f64> = cube.nodes().flat_map(|x| [0, 1, 2].map(|i| x[i] * edges[i])).collect();
    let corners: Vec<usize> = cube.cells().flatten().collect();
    let foot: Vec<usize> =
        (0..cube.node_count()).filter(|node| points[3 * node + 2] == 0.0).collect();
    let mesh = Mesh::new(context, 3, &points, 4, &corners).unwrap();
    let mesh = mesh.with_group("foot", &foot).unwrap().with_order(2).unwrap();
    let steel = Material { young: &[210e9], poisson: &[0.3], density: &[7850.0] };
    let solid = Solid::new(&mesh, steel, &["foot"], Plane::Stress).unwrap();
    (solid.stiffness().unwrap(), solid.mass().unwrap())
}

fn modes_of_box(precision: Precision, threads: usize, cells: usize, edges: [f64; 3]) -> Modes {
    let context = context();
    context.set_precision(precision);
    context.set_threads(threads).unwrap();
    let (stiffness, mass) = steel_box(&context, cells, edges);
    Modes::lowest(&stiffness, Some(&mass), 10, &Default::default()).unwrap()
}

#[test]
fn a_cube_is_counted_in_low_rank() {
    let sides = [43, 44, 45];
    let modes = Modes::lowest(&laplacian(&sides), None, 32, &Default::default()).unwrap();
    check(&modes, &laplacian_eigenvalues(&sides)[..32], 0.0, 1e-12);
    let counters = modes.matrices().0.context().counters();
    assert_eq!([counters.factorisations, counters.single_factorisations], [2, 1]);
}

#[test]
fn a_solid_keeps_its_values_and_bounds_on_any_threads() {
    let runs = [(Precision::Double, 2), (Precision::Auto, 1), (Precision::Auto, 3)];
    let [exact, alone, shared] =
        runs.map(|(precision, threads)| modes_of_box(precision, threads, 9, [1.0, 1.3, 3.0]));
    check(&alone, exact.values(), 0.0, 1e-10);
    assert!(
        alone
            .error_bounds()
            .iter()
            .zip(exact.error_bounds())
            .all(|(own, exact)| *own < 2.0 * exact)
    );
    assert_eq!((alone.values(), alone.error_bounds()), (shared.values(), shared.error_bounds()));
    let counters = alone.matrices().0.context().counters();
    assert_eq!([counters.factorisations, counters.single_factorisations], [2, 2]);
}

#[test]
fn a_thin_plate_leaves_single_precision_early() {
    let [exact, tried] = [Precision::Double, Precision::Single]
        .map(|precision| modes_of_box(precision, 1, 3, [1.0, 5e-3, 1.5]));
    check(&tried, exact.values(), 0.0, 1e-5);
    let [exact, tried] = [exact, tried].map(|own| own.matrices().0.context().counters());
    assert!(tried.block_solves <= exact.block_solves + 8);
}

#[test]
fn truncation_keeps_the_bending_of_a_solid() {
    let [alone, shared] = [1, 3].map(|threads| {
        let context = context();
        context.set_precision(Precision::Single);
        context.set_threads(threads).unwrap();
        let (stiffness, _) = steel_box(&context, 7, [1.0, 1.0, 4.0]);
        let [whole, truncated] = [0.0, 1e-3].map(|tolerance| {
            Factor::new(&stiffness, &options(Method::Cholesky, tolerance)).unwrap()
        });
        assert_eq!((truncated.tolerance(), context.counters().factorisations), (1e-3, 2));
        assert!(truncated.low_rank_blocks() > 100 && truncated.bytes() < whole.bytes());
        let [exact, found] = [whole, truncated].map(|factor| {
            let mut x = vec![0.0; factor.size()];
            factor.solve(&vec![1e9; x.len()], &mut x).map(|_| x).unwrap()
        });
        assert!(distance(&found, &exact) < 1e-9 * distance(&exact, &vec![0.0; exact.len()]));
        found
    });
    assert_eq!(alone, shared);
}

#[test]
fn wide_sweeps_give_the_bits_of_narrow_ones() {
    let (node, count) = (110, 43);
    let coupling =
        |i: usize, j: usize| 0.5_f64.powi(i.abs_diff(j) as i32 / 16) + f64::from(i == j) * 40.0;
    let pairs = |(a, b, value): (usize, usize, f64)| {
        let both = (0..node * node).map(move |at| (at / node, at % node));
        both.map(move |(i, j)| (a * node + i, b * node + j, value * coupling(i, j)))
    };
    let entries: Entries = stencil(&[7, 6]).into_iter().flat_map(pairs).collect();
    let matrix = sparse(42 * node, &entries);
    let n = matrix.size();
    let x = random_vector(&mut Rand64::new(5), n * count);
    let mut b: Vec<f64> = x.chunks(n).flat_map(|column| times(&matrix, column)).collect();
    // This block is done at once, and the others go on without it.
    b[8 * n..16 * n].fill(0.0);
    let mut refining = SolveOptions::default();
    refining.tolerance = 1e-13;
    let [wide, narrow] = [count, 8].map(|at_once| {
        let factor = Factor::new(&matrix, &options(Method::Ldlt, 1e-6)).unwrap();
        let before = matrix.context().arena().bytes_in_use();
        let mut found = vec![f64::NAN; b.len()];
        for (b, x) in b.chunks(at_once * n).zip(found.chunks_mut(at_once * n)) {
            let count = b.len() / n;
            let (b, x) = (Columns::new(b, n, count, n), ColumnsMut::new(x, n, count, n));
            assert!(factor.solve_with(b.unwrap(), x.unwrap(), &refining).unwrap().converged);
        }
        (found, matrix.context().arena().bytes_in_use() - before)
    });
    assert!(wide.0 == narrow.0 && 2 * wide.1 > 3 * narrow.1);
    assert!(distance(&wide.0[16 * n..], &x[16 * n..]) < 1e-9);
}
