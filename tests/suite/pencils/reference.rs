//! Dense eigenvalues that are accurate enough to test error bounds with.

use super::models::{Model, entries_of};
use crate::support::Entries;
use faer::{Mat, Side};

/// `xᵀAx` in twice the precision.
fn energy(a: &Entries, x: &[f64]) -> f64 {
    let (mut sum, mut error) = (0.0_f64, 0.0);
    for &(i, j, value) in a {
        let half = value * x[i];
        let term = half * x[j];
        let next = sum + term;
        let kept = next - sum;
        error += (sum - (next - kept)) + (term - kept);
        error += half.mul_add(x[j], -term) + value.mul_add(x[i], -half) * x[j];
        sum = next;
    }
    sum + error
}

/// The Rayleigh quotients of the eigenvectors for the `count` largest θ of `M·x = θ·(K + shift·M)·x`.
pub fn quotients(model: &Model, shift: f64, count: usize) -> Vec<f64> {
    let n = model.size();
    let shifted = &model.stiffness + shift * &model.mass;
    let unit = |i: usize| 1.0 / shifted[(i, i)].sqrt();
    let scaled = |a: &Mat<f64>| Mat::from_fn(n, n, |i, j| a[(i, j)] * unit(i) * unit(j));
    let cholesky = scaled(&shifted).llt(Side::Lower).unwrap();
    let mut reduced = scaled(&model.mass);
    cholesky.L().solve_lower_triangular_in_place(reduced.as_mut());
    cholesky.L().solve_lower_triangular_in_place(reduced.as_mut().transpose_mut());
    let mut vectors = reduced.self_adjoint_eigen(Side::Lower).unwrap().U().to_owned();
    cholesky.L().transpose().solve_upper_triangular_in_place(vectors.as_mut());
    let (stiffness, mass) = (entries_of(&model.stiffness), entries_of(&model.mass));
    let x = Mat::from_fn(n, count, |i, j| unit(i) * vectors[(i, n - count + j)]);
    let [k, m] = [&model.stiffness, &model.mass].map(|a| x.transpose() * a * &x);
    let quotient = |j: usize| {
        let value = energy(&stiffness, x.col_as_slice(j)) / energy(&mass, x.col_as_slice(j));
        // The second-order effect of the other vectors, which the dense solver has mixed in.
        let effect = |i: usize| {
            let gap = value - k[(i, i)] / m[(i, i)];
            let square = (k[(i, j)] - value * m[(i, j)]).powi(2) / (m[(i, i)] * m[(j, j)]);
            if i != j && square < 1e-6 * gap * gap { square / gap } else { 0.0 }
        };
        value + (0..count).map(effect).sum::<f64>()
    };
    let mut values: Vec<f64> = (0..count).map(quotient).collect();
    values.sort_by(f64::total_cmp);
    values
}

/// The lowest `count` eigenvalues of two semidefinite matrices, each from a shift that suits it.
pub fn eigenvalues(model: &Model, count: usize) -> Vec<f64> {
    let last = model.size() - 4;
    let typical = model.stiffness[(last, last)] / model.mass[(last, last)];
    let [low, high] = [1e-3, 10.0].map(|share| quotients(model, share * typical, count));
    low.iter().zip(high).map(|(&low, high)| if low < 0.1 * typical { low } else { high }).collect()
}
