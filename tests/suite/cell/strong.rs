//! The strong form, whose singular values fall below what a dense SVD resolves.

use super::*;
use faer::fx128 as Wide;
use hierax::Context;
use reference::{coefficients, derivative, legendre_in};

/// A matrix in twice the precision, by columns.
type Columns = Vec<Vec<Wide>>;

fn widen(a: &Mat<f64>) -> Columns {
    a.col_iter().map(|column| column.iter().map(|&entry| entry.into()).collect()).collect()
}

fn inner(x: &[Wide], y: &[Wide]) -> Wide {
    x.iter().zip(y).fold(0.0.into(), |sum, (&x, &y)| sum + x * y)
}

fn add_scaled(y: &mut [Wide], weight: Wide, x: &[Wide]) {
    y.iter_mut().zip(x).for_each(|(y, &x)| *y += weight * x);
}

fn transposed(a: &Columns) -> Columns {
    (0..a[0].len()).map(|i| a.iter().map(|column| column[i]).collect()).collect()
}

/// `AᵀB`.
fn gram(a: &Columns, b: &Columns) -> Columns {
    b.iter().map(|b| a.iter().map(|a| inner(a, b)).collect()).collect()
}

/// The Kronecker product with the first factor's index fastest.
fn kronecker(factors: impl Iterator<Item = Columns>) -> Columns {
    factors.fold(vec![vec![1.0.into()]], |fast, slow| {
        let outer = |s: &[Wide], f: &[Wide]| {
            s.iter().flat_map(|&s| f.iter().map(move |&f| s * f)).collect()
        };
        slow.iter().flat_map(|s| fast.iter().map(move |f| outer(s, f))).collect()
    })
}

/// Orthogonal columns that span those of `a`, by Gram-Schmidt with pivoting, and the pivots' order.
fn orthogonal_basis(mut a: Columns) -> (Columns, Vec<usize>) {
    let (mut basis, mut order) = (Columns::new(), Vec::new());
    let cut = 1e-56 * a.iter().map(|column| inner(column, column).0).sum::<f64>();
    loop {
        let squares = a.iter().map(|column| column.iter().map(|x| x.0 * x.0).sum::<f64>()).zip(0..);
        let (square, pivot) = squares.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        if square <= cut {
            return (basis, order);
        }
        let mut q = a[pivot].clone();
        for earlier in &basis {
            let part = inner(earlier, &q);
            add_scaled(&mut q, -part, earlier);
        }
        let length = inner(&q, &q).sqrt();
        q.iter_mut().for_each(|entry| *entry /= length);
        for column in &mut a {
            let part = inner(&q, column);
            add_scaled(column, -part, &q);
        }
        basis.push(q);
        order.push(pivot);
    }
}

/// The pseudoinverse by a complete orthogonal decomposition `A = Q·Sᵀ·Zᵀ`, with a triangular S.
fn wide_pinv(a: &Columns) -> Mat<f64> {
    let q = orthogonal_basis(a.clone()).0;
    let rows = gram(a, &q);
    let (z, order) = orthogonal_basis(rows.clone());
    let (s, mut solved) = (gram(&z, &rows), Columns::new());
    for (k, &pivot) in order.iter().enumerate() {
        let mut next = q[pivot].clone();
        solved
            .iter()
            .zip(&s[pivot])
            .for_each(|(earlier, &entry)| add_scaled(&mut next, -entry, earlier));
        solved.push(next.iter().map(|&entry| entry / s[pivot][k]).collect());
    }
    let inverse = gram(&transposed(&z), &transposed(&solved));
    Mat::from_fn(a.len(), a.len(), |i, j| inverse[j][i].0)
}

/// Δ on the orthonormal Legendre polynomials of a box.
fn wide_laplacian(degree: usize, edges: &[f64]) -> Columns {
    let (d, identity) = (derivative(degree), Mat::identity(degree + 1, degree + 1));
    let term = |own: usize| {
        let factor =
            |axis: usize| if axis == own { &d * &d / edges[own].powi(2) } else { identity.clone() };
        kronecker((0..edges.len()).map(|axis| widen(&factor(axis))))
    };
    let mut sum = term(0);
    for other in (1..edges.len()).map(term) {
        sum.iter_mut().zip(&other).for_each(|(sum, other)| add_scaled(sum, 1.0.into(), other));
    }
    sum
}

fn cases() -> impl Iterator<Item = (usize, &'static [f64], CellOptions<'static>)> {
    let boxes: [(usize, &[f64]); 7] = [
        (15, &[0.3]),
        (8, &[1.0, 1.0]),
        (8, &[0.01, 1.0]),
        (8, &[100.0, 1.0]),
        (5, &[1.0, 100.0, 1.0]),
        (5, &[1.0, 100.0, 100.0]),
        (5, &[1.0, 0.1, 0.01]),
    ];
    let strong = options(|o| o.form = Form::Strong);
    let others = [Basis::Gauss, Basis::Legendre].map(|basis| {
        (6, &[1.0, 100.0][..], options(|o| (o.form, o.basis) = (Form::Strong, basis)))
    });
    boxes
        .into_iter()
        .flat_map(move |(highest, edges)| (2..=highest).map(move |degree| (degree, edges, strong)))
        .chain(others)
}

#[track_caller]
fn assert_pinv(cell: &Cell, exact: &Mat<f64>, case: impl std::fmt::Debug) {
    assert_agree(&matrix_of(cell, Cell::apply_pinv), exact, 1e-10, &case);
    assert!(cell.pinv_error().unwrap() < 1e-10, "{case:?}");
}

#[test]
fn the_pseudoinverse_agrees_with_dense_algebra_in_twice_the_precision() {
    for (degree, edges, with) in cases() {
        let c = kronecker(edges.iter().map(|_| widen(&coefficients(with.basis, degree))));
        let a = gram(&c, &gram(&transposed(&wide_laplacian(degree, edges)), &c));
        let exact = wide_pinv(&a) / -edges.iter().product::<f64>();
        assert_pinv(&new_cell(degree, edges, [0.0, 1.0], with), &exact, (degree, edges, with));
    }
}

/// Δ is nilpotent, and has no negative entries, so the series ends and nothing in it cancels.
#[test]
fn with_a_mass_term_it_is_the_neumann_series() {
    for (degree, edges, with) in cases() {
        let (wide, [mass, laplace]) = (wide_laplacian(degree, edges), [3.0, 0.5]);
        let (n, back) = (wide.len(), legendre_in(with.basis, degree));
        let step = Mat::from_fn(n, n, |i, j| wide[j][i].0 * laplace / mass);
        let series = (0..edges.len() * (degree / 2))
            .fold(Mat::<f64>::identity(n, n), |sum, _| &step * sum + Mat::<f64>::identity(n, n));
        let back = edges.iter().fold(Mat::<f64>::identity(1, 1), |all, _| back.kron(all));
        let exact = &back * series * back.transpose() / (mass * edges.iter().product::<f64>());
        assert_pinv(&new_cell(degree, edges, [mass, laplace], with), &exact, (degree, edges, with));
    }
}

#[test]
fn beyond_that_precision_it_says_so() {
    let strong = options(|o| o.form = Form::Strong);
    assert!(new_cell(14, &[1.0, 1e7], [0.0, 1.0], strong).pinv_error().unwrap() > 1e-8);
    let needle = new_cell(8, &[1e-50, 1e50], [0.0, 1.0], strong);
    assert_refused(needle.pinv_error(), InvalidInput, "overflows");
}

/// `shift·M⊗M + K⊗M + M⊗K`.
fn wide_operator(mass: &Columns, stiffness: &Columns, shift: f64) -> Columns {
    let term = |first: &Columns, second: &Columns| kronecker([first, second].into_iter().cloned());
    let mut a = term(stiffness, mass);
    for (weight, other) in [(1.0, term(mass, stiffness)), (shift, term(mass, mass))] {
        a.iter_mut().zip(&other).for_each(|(sum, other)| add_scaled(sum, weight.into(), other));
    }
    a
}

/// The estimate is at least a fifth of the error. It is at most `most` times the error, unless it is
/// too large to be measured.
#[track_caller]
fn assert_knows_its_error(context: &Context, cell: &Cell, exact: &Mat<f64>, most: f64, seed: u128) {
    let error = (matrix_of(cell, Cell::apply_pinv) - exact).norm_l2() / exact.norm_l2();
    let estimate = cell.pinv_error().unwrap();
    let is_measured = (1e-13..1e-3).contains(&estimate);
    assert!(error <= 5.0 * estimate + 1e-14, "{seed}: {estimate:e} for {error:e}");
    assert!(!is_measured || estimate <= most * error, "{seed}: {estimate:e} for {error:e}");
    assert_eq!(context.take_notice().is_some(), estimate > 1e-8, "{seed}");
}

/// Matrices of a caller: a nearly singular mass, a shift next to an eigenvalue, or a free chain with
/// one weak link.
#[test]
fn the_error_of_a_pseudoinverse_is_measured() {
    for seed in 0..300 {
        let random = &mut Rand64::new(seed);
        let n = 2 + below(random, 5);
        let gap = 10f64.powf(-11.0 * random.rand_float());
        let root = Mat::from_fn(n, n, |_, _| random.rand_float() - 0.5);
        let q = root.qr().compute_Q();
        let with_spectrum = |value: &dyn Fn(usize) -> f64| {
            let a = Mat::from_fn(n, n, |i, j| q[(i, j)] * value(j)) * q.transpose();
            Mat::from_fn(n, n, |i, j| a[(i.max(j), i.min(j))])
        };
        let regular = with_spectrum(&|j| (j + 1) as f64);
        // Powers of two keep the chain exactly singular.
        let link =
            |k: usize| if k == 1 { gap.log2().round().exp2() } else { f64::from(0 < k && k < n) };
        let chain = Mat::from_fn(n, n, |i, j| match i.abs_diff(j) {
            0 => link(i) + link(i + 1),
            1 => -link(i.max(j)),
            _ => 0.0,
        });
        let (mass, stiffness, shift) = match seed % 3 {
            0 => (with_spectrum(&|j| if j == 0 { gap } else { 1.0 }), regular, 1.0),
            1 => (with_spectrum(&|_| 1.0), regular, -3.0 - gap),
            _ => (regular, chain, 0.0),
        };
        let exact = wide_pinv(&wide_operator(&widen(&mass), &widen(&stiffness), shift));
        let [mass, stiffness] = [&mass, &stiffness].map(entries);
        for route in [Route::Diagonalisation, Route::Hosvd] {
            let (context, with) = (context(), options(|o| o.route = route));
            let axes = [(&mass[..], &stiffness[..]); 2];
            let cell = Cell::from_matrices(&context, &axes, shift, 1.0, &with).unwrap();
            assert_knows_its_error(&context, &cell, &exact, 10.0, seed);
        }
    }
}

/// The quadratic element has rational matrices, and the eigenvalues 0, 12 and 60.
#[test]
fn the_error_next_to_a_resonance_includes_the_rounding_of_the_matrices() {
    let rational = |rows: [[f64; 3]; 3], divisor: f64| -> Columns {
        rows.map(|row| row.map(|entry| Wide::from(entry) / Wide::from(divisor)).to_vec()).to_vec()
    };
    let mass = rational([[4.0, 2.0, -1.0], [2.0, 16.0, 2.0], [-1.0, 2.0, 4.0]], 30.0);
    let stiffness = rational([[7.0, -8.0, 1.0], [-8.0, 16.0, -8.0], [1.0, -8.0, 7.0]], 3.0);
    for seed in 0..60 {
        let gap = 10f64.powf(-10.0 * Rand64::new(seed).rand_float());
        let shift = gap - [12.0, 24.0, 60.0, 72.0, 120.0][seed as usize % 5];
        let exact = wide_pinv(&wide_operator(&mass, &stiffness, shift));
        // The rounding of the SVD can cancel that of the matrices.
        for (route, most) in [(Route::Diagonalisation, 10.0), (Route::Hosvd, 40.0)] {
            let (context, with) = (context(), options(|o| o.route = route));
            let cell = Cell::new(&context, 2, &[1.0, 1.0], shift, 1.0, &with).unwrap();
            assert_knows_its_error(&context, &cell, &exact, most, seed);
        }
    }
}
