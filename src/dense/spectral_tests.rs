//! The SVD and the symmetric eigensolver, on matrices with repeated, zero and tiny values.

use super::{MatRef, Noise, matrix, symmetric_eigen, thin_svd};
use crate::Arena;
use faer::Mat;
use std::vec::Vec;

const CASES: usize = 40;

/// The Laplacian of a sparse random graph, and the number of its components.
fn graph(n: usize, noise: &mut Noise) -> (Mat<f64>, usize) {
    let mut a = Mat::zeros(n, n);
    let mut component: Vec<usize> = (0..n).collect();
    for _ in 0..n / 4 + noise.below(n) {
        let [i, j] = [noise.below(n), noise.below(n)];
        for (row, column, value) in [(i, i, 1.0), (j, j, 1.0), (i, j, -1.0), (j, i, -1.0)] {
            a[(row, column)] += value;
        }
        let [kept, merged] = [component[i], component[j]];
        component.iter_mut().filter(|own| **own == merged).for_each(|own| *own = kept);
    }
    (a, (0..n).filter(|&i| component[i] == i).count())
}

/// Orthonormal columns of cosines, in a random order.
fn cosines(rows: usize, columns: usize, noise: &mut Noise) -> Mat<f64> {
    let offset = noise.below(rows);
    Mat::from_fn(rows, columns, |i, j| {
        let turns = (2 * i + 1) * (2 * ((j + offset) % rows) + 1) % (8 * rows);
        (2.0 / rows as f64).sqrt()
            * (core::f64::consts::PI * turns as f64 / (4 * rows) as f64).cos()
    })
}

fn compose(u: MatRef<f64>, values: &[f64], v: MatRef<f64>) -> Mat<f64> {
    Mat::from_fn(u.nrows(), u.ncols(), |i, j| u[(i, j)] * values[j]) * v.transpose()
}

#[track_caller]
fn assert_decomposes(a: &Mat<f64>, u: &[f64], values: &[f64], v: &[f64]) {
    let k = values.len();
    let [u, v] = [matrix(u, a.nrows(), k), matrix(v, a.ncols(), k)];
    let error = (compose(u, values, v) - a).norm_l2();
    assert!(error <= 1e-13 * a.norm_l2(), "{error:e} for the shape {:?}", a.shape());
    for q in [u, v] {
        assert!((q.transpose() * q - Mat::<f64>::identity(k, k)).norm_max() < 1e-13);
    }
}

fn singular_values(a: &Mat<f64>) -> Vec<f64> {
    let svd = thin_svd(&Arena::new().unwrap(), a.as_ref()).unwrap();
    assert_decomposes(a, &svd.u, &svd.values, &svd.v);
    svd.values.to_vec()
}

/// Descending, like singular values.
fn eigenvalues(a: &Mat<f64>) -> Vec<f64> {
    let (values, vectors) = symmetric_eigen(&Arena::new().unwrap(), a.as_ref()).unwrap();
    assert_decomposes(a, &vectors, &values, &vectors);
    values.iter().rev().copied().collect()
}

fn check_graphs(spectrum: fn(&Mat<f64>) -> Vec<f64>) {
    let noise = &mut Noise::new(1);
    for _ in 0..CASES {
        let n = 100 + noise.below(180);
        let (a, components) = graph(n, noise);
        let values = spectrum(&a);
        let zero = n as f64 * f64::EPSILON * values[0];
        assert_eq!(values.iter().filter(|value| value.abs() <= zero).count(), components);
    }
}

#[test]
fn a_graph_has_one_zero_singular_value_for_each_component() {
    check_graphs(singular_values);
}

#[test]
fn a_graph_has_one_zero_eigenvalue_for_each_component() {
    check_graphs(eigenvalues);
}

/// Descending from one: graded, in tight clusters, repeated, or mostly zero.
fn spectrum(kind: usize, count: usize) -> Vec<f64> {
    let value = |j: usize| match kind % 4 {
        0 => 1e-13_f64.powf(j as f64 / count as f64),
        1 => 0.1_f64.powi((5 * j / count) as i32) * (1.0 - 1e-14 * j as f64),
        2 => 1.0 / (1 + 3 * j / count) as f64,
        _ => f64::from(j < 3),
    };
    (0..count).map(value).collect()
}

#[track_caller]
fn assert_near(found: &[f64], exact: &[f64], tolerance: f64) {
    let error = found.iter().zip(exact).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    assert!(error <= tolerance, "{error:e}");
}

#[test]
fn known_singular_values_come_back_from_any_shape() {
    let noise = &mut Noise::new(2);
    for (m, n) in [(20000, 12), (9, 5000), (500, 140), (130, 400), (200, 200), (60, 60)] {
        for kind in 0..4 {
            let exact = spectrum(kind, m.min(n));
            let [u, v] = [m, n].map(|rows| cosines(rows, exact.len(), noise));
            assert_near(&singular_values(&compose(u.as_ref(), &exact, v.as_ref())), &exact, 3e-14);
        }
    }
}

#[test]
fn a_tall_matrix_keeps_its_small_singular_values() {
    let noise = &mut Noise::new(3);
    let exact = [1.0, 1e-3, 1e-6, 1e-9, 1e-11, 1e-12];
    let [u, v] = [50000, 6].map(|rows| cosines(rows, 6, noise));
    let found = singular_values(&compose(u.as_ref(), &exact, v.as_ref()));
    found.iter().zip(exact).for_each(|(found, exact)| assert_near(&[found / exact], &[1.0], 1e-4));
    assert_eq!(singular_values(&Mat::zeros(300, 130)), [0.0; 130]);
}

#[test]
fn known_eigenvalues_come_back() {
    let noise = &mut Noise::new(4);
    for kind in 0..CASES {
        let n = 100 + noise.below(180);
        let (exact, q) = (spectrum(kind, n), cosines(n, n, noise));
        assert_near(&eigenvalues(&compose(q.as_ref(), &exact, q.as_ref())), &exact, 1e-13);
    }
}
