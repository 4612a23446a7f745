//! Dense cell matrices from closed forms, without the library's bases, quadrature or sweeps.

use super::*;
use faer::linalg::solvers::DenseSolveCore;

/// The orthonormal Legendre polynomials on [0, 1], one row for each point.
pub fn legendre_table(degree: usize, points: &[f64]) -> Mat<f64> {
    Mat::from_fn(points.len(), degree + 1, |i, k| {
        let step = |(before, now): (f64, f64), n: usize| {
            let (n, x) = (n as f64, 2.0 * points[i] - 1.0);
            (now, ((2.0 * n + 1.0) * x * now - n * before) / (n + 1.0))
        };
        (0..k).fold((0.0, 1.0), step).1 * (2.0 * k as f64 + 1.0).sqrt()
    })
}

/// Differentiation in that basis.
pub fn derivative(degree: usize) -> Mat<f64> {
    let entry = |i: usize, j: usize| 2.0 * (((2 * i + 1) * (2 * j + 1)) as f64).sqrt();
    Mat::from_fn(
        degree + 1,
        degree + 1,
        |i, j| if j > i && (j - i) % 2 == 1 { entry(i, j) } else { 0.0 },
    )
}

/// The Legendre coefficients of each function of a basis.
pub fn coefficients(basis: Basis, degree: usize) -> Mat<f64> {
    legendre_in(basis, degree).full_piv_lu().inverse()
}

/// The coefficients of each Legendre polynomial in a basis.
pub fn legendre_in(basis: Basis, degree: usize) -> Mat<f64> {
    let nodes = match basis {
        Basis::GaussLobatto => rule(Quadrature::GaussLobatto, degree + 1).0,
        Basis::Gauss => rule(Quadrature::Gauss, degree + 1).0,
        Basis::Nodes(nodes) => nodes.to_vec(),
        _ => return Mat::identity(degree + 1, degree + 1),
    };
    legendre_table(degree, &nodes)
}

/// The exact mass and stiffness matrix of each axis.
pub fn axes(degree: usize, edges: &[f64], with: CellOptions) -> Vec<[Mat<f64>; 2]> {
    let (c, d) = (coefficients(with.basis, degree), derivative(degree));
    let stiffness = if with.form == Form::Weak { d.transpose() * &d } else { -(&d * &d) };
    let (mass, stiffness) = (c.transpose() * &c, c.transpose() * stiffness * &c);
    edges.iter().map(|&edge| [&mass * edge, &stiffness / edge]).collect()
}

pub fn assemble(axes: &[[Mat<f64>; 2]], [mass, laplace]: [f64; 2]) -> Mat<f64> {
    let term = |stiff: Option<usize>| {
        let factors = (0..).zip(axes).map(|(axis, pair)| &pair[usize::from(stiff == Some(axis))]);
        factors.fold(Mat::<f64>::identity(1, 1), |so_far, factor| factor.kron(so_far))
    };
    (0..axes.len()).fold(term(None) * mass, |sum, axis| sum + term(Some(axis)) * laplace)
}
