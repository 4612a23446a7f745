//! Kernel matrices, against dense ones.

mod assembly;
mod cholesky;
mod complex;
mod estimates;
mod failures;
mod geometry;
mod iterate;
mod points;
pub mod process;
mod scaling;

use crate::support::*;
use faer::Mat;
use hierax::cluster::PartitionOptions;
use hierax::hmatrix::Truncation::Tolerance;
use hierax::hmatrix::{HMatrix, Truncation};
use hierax::kernel::{self, Entries, Family, Kernel, Sites};
use hierax::{Columns, ColumnsMut, ErrorKind, Result, Scalar};
use std::f64::consts::PI;

type Point = [f64; 3];

/// Random points in the unit cube of `dim` dimensions.
fn cloud(seed: u64, n: usize, dim: usize) -> Vec<Point> {
    let mut random = Rand64::new(seed.into());
    (0..n)
        .map(|_| [0, 1, 2].map(|axis| if axis < dim { random.rand_float() } else { 0.0 }))
        .collect()
}

fn sites(points: &[Point]) -> Sites {
    Sites::points(&context(), 3, points.as_flattened(), None).unwrap()
}

fn leaves_of(size: usize) -> PartitionOptions {
    let mut options = PartitionOptions::default();
    options.leaf_size = size;
    options
}

fn separation(p: Point, q: Point) -> f64 {
    (0..3).map(|axis| (p[axis] - q[axis]).powi(2)).sum::<f64>().sqrt()
}

fn covariance(points: &[Point], nugget: f64, profile: impl Fn(f64) -> f64) -> Mat<f64> {
    let entry =
        |i: usize, j: usize| profile(separation(points[i], points[j])) + nugget * f64::from(i == j);
    Mat::from_fn(points.len(), points.len(), entry)
}

/// The callback that reads a dense matrix.
fn reader<T: Copy>(a: &Mat<T>) -> impl Fn(&[usize], &[usize], &mut [T]) -> Result<()> {
    move |rows, columns, block| {
        let entries = columns.iter().flat_map(|&j| rows.iter().map(move |&i| a[(i, j)]));
        block.iter_mut().zip(entries).for_each(|(place, entry)| *place = entry);
        Ok(())
    }
}

fn expanded<T: Scalar>(a: &HMatrix<T>) -> Mat<T> {
    let (n, mut values) = (a.size(), vec![T::default(); a.size().pow(2)]);
    a.to_dense(ColumnsMut::new(&mut values, n, n, n).unwrap()).unwrap();
    Mat::from_fn(n, n, |i, j| values[i + j * n])
}

fn random(n: usize) -> Vec<f64> {
    random_vector(&mut Rand64::new(7), n)
}

/// `‖y − A·x‖/‖A·x‖`, and zero if both are zero.
fn product_error(a: faer::MatRef<f64>, x: &[f64], y: &[f64]) -> f64 {
    let exact = a * faer::ColRef::from_slice(x);
    (faer::ColRef::from_slice(y) - &exact).norm_l2() / exact.norm_l2().max(f64::MIN_POSITIVE)
}

fn dense_log_det(a: &Mat<f64>) -> f64 {
    let factor = a.llt(faer::Side::Lower).unwrap();
    (0..a.nrows()).map(|i| 2.0 * factor.L()[(i, i)].ln()).sum()
}

fn exponential(length: f64, nugget: f64) -> Entries<'static> {
    Kernel::new(Family::Exponential { length }).with_nugget(nugget).into()
}
