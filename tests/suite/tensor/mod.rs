//! Tensors against their definitions and against dense algebra.

mod hosvd;
mod kronecker;
mod rough;

use crate::arena::survives_every_failure;
use crate::support::*;
use faer::{Mat, MatRef};
use hierax::ErrorKind::{Cancelled, InvalidInput};
use hierax::tensor::{Hosvd, Kronecker, Tensor};
use std::ops::ControlFlow;

fn tensor(shape: &[usize], values: &[f64]) -> Tensor {
    Tensor::new(&context(), shape, values).unwrap()
}

fn random_tensor(random: &mut Rand64, shape: &[usize]) -> Tensor {
    tensor(shape, &random_vector(random, shape.iter().product()))
}

fn random_shape(random: &mut Rand64) -> Vec<usize> {
    (0..1 + below(random, 5)).map(|_| 1 + below(random, 6)).collect()
}

fn matrix(tensor: &Tensor) -> MatRef<'_, f64> {
    let rows = tensor.shape()[..tensor.shape().len() / 2].iter().product();
    MatRef::from_column_major_slice(tensor.values(), rows, tensor.values().len() / rows)
}

pub fn entries(a: &Mat<f64>) -> Vec<f64> {
    a.col_iter().flat_map(|column| column.iter().copied()).collect()
}

/// The pseudoinverse from the singular values above `cut` times the largest.
pub fn svd_pinv(a: &Mat<f64>, cut: f64) -> Mat<f64> {
    let svd = a.thin_svd().unwrap();
    let (s, v) = (svd.S().column_vector(), svd.V());
    let scaled = |i, k: usize| if s[k] > cut * s[0] { v[(i, k)] / s[k] } else { 0.0 };
    Mat::from_fn(v.nrows(), v.ncols(), scaled) * svd.U().transpose()
}

#[test]
fn an_unfolding_lists_the_fibres_in_the_order_of_the_other_indices() {
    let a = tensor(&[2, 3, 2], &(0..12).map(f64::from).collect::<Vec<_>>());
    let unfolded = a.unfold(1).unwrap();
    assert_eq!(unfolded.shape(), [3, 4]);
    assert_eq!(unfolded.values(), [0, 2, 4, 1, 3, 5, 6, 8, 10, 7, 9, 11].map(f64::from));
    assert_close(a.norm(), 506f64.sqrt(), 1e-15);
    assert_close(tensor(&[2], &[3e300, 4e300]).norm(), 5e300, 1e-15);
}

#[test]
fn folding_undoes_unfolding_and_a_mode_product_multiplies_the_unfolding() {
    for_seeds(200, |seed| {
        let random = &mut Rand64::new(seed.into());
        let shape = random_shape(random);
        let (a, mode) = (random_tensor(random, &shape), below(random, shape.len()));
        let unfolded = a.unfold(mode).unwrap();
        assert_eq!(unfolded.fold(mode, &shape).unwrap().values(), a.values());

        let rows = 1 + below(random, 7);
        let factor = random_tensor(random, &[rows, shape[mode]]);
        let product = a.mode_product(mode, &factor).unwrap();
        let exact = entries(&(matrix(&factor) * matrix(&unfolded)));
        assert!(distance(product.unfold(mode).unwrap().values(), &exact) < 1e-14);
        let again = a.mode_product_transposed(mode, &factor.unfold(1).unwrap()).unwrap();
        assert_eq!(again.shape(), product.shape());
        assert!(distance(again.values(), product.values()) < 1e-14);
    });
}

#[test]
fn operator_tensors_multiply_and_invert_as_matrices() {
    let random = &mut Rand64::new(1);
    let (a, b) = (random_tensor(random, &[3, 4, 2, 2]), random_tensor(random, &[2, 2, 5, 3]));
    let product = a.compose(&b).unwrap();
    assert_eq!(product.shape(), [3, 4, 5, 3]);
    let exact = matrix(&a) * matrix(&b);
    assert!(distance(product.values(), &entries(&exact)) < 1e-14);

    let inverse = product.pinv(0.0).unwrap();
    assert_eq!(inverse.shape(), [5, 3, 3, 4]);
    assert!(distance(inverse.values(), &entries(&svd_pinv(&exact, 1e-10))) < 1e-13);
    assert!(distance(&product.penrose_residuals(&inverse).unwrap(), &[0.0; 4]) < 1e-14);
}

#[test]
fn each_penrose_residual_sees_its_own_condition() {
    let a = tensor(&[2, 2], &[1.0, 0.0, 0.0, 0.0]);
    let residuals = |x: [f64; 4]| a.penrose_residuals(&tensor(&[2, 2], &x)).unwrap();
    assert_eq!(residuals([0.0; 4]), [1.0, 0.0, 0.0, 0.0]);
    assert!(distance(&residuals([1.0, 0.0, 0.0, 1.0]), &[0.0, 0.5f64.sqrt(), 0.0, 0.0]) < 1e-15);
    assert_eq!(residuals([1.0, 0.0, 1.0, 0.0]), [0.0, 0.0, 1.0, 0.0]);
    assert_eq!(residuals([1.0, 1.0, 0.0, 0.0]), [0.0, 0.0, 0.0, 1.0]);
}

#[test]
fn a_long_product_is_right_across_its_tiles_and_can_be_cancelled() {
    let (context, random) = (context(), &mut Rand64::new(2));
    let a = Tensor::new(&context, &[800, 40], &random_vector(random, 32000)).unwrap();
    let b = a.unfold(1).unwrap();
    assert!((matrix(&a.compose(&b).unwrap()) - matrix(&a) * matrix(&b)).norm_max() < 1e-13);
    context.set_progress(|_| ControlFlow::Break(())).unwrap();
    assert_refused(a.compose(&b), Cancelled, "cancelled");
}

#[test]
fn bad_tensors_are_refused() {
    let new = |shape: &[usize], values: &[f64]| Tensor::new(&context(), shape, values);
    assert_refused(new(&[], &[1.0]), InvalidInput, "order");
    assert_refused(new(&[2, 0], &[]), InvalidInput, "size 0");
    assert_refused(new(&[usize::MAX, 2], &[]), InvalidInput, "too many entries");
    assert_refused(new(&[2, 2], &[1.0]), InvalidInput, "needs 4");
    assert_refused(new(&[2], &[1.0, f64::NAN]), InvalidInput, "NaN at offset 1");
    let (cube, wide) = (tensor(&[2, 2, 2], &[1.0; 8]), tensor(&[2, 3], &[1e200; 6]));
    assert_refused(cube.unfold(3), InvalidInput, "no mode 3");
    assert_refused(wide.fold(0, &[2, 2, 2]), InvalidInput, "[2, 4], not [2, 3]");
    assert_refused(cube.mode_product(0, &wide), InvalidInput, "mode of size 2");
    assert_refused(wide.mode_product(0, &cube), InvalidInput, "order 2");
    assert_refused(wide.mode_product(1, &wide), InvalidInput, "overflows");
    assert_refused(cube.pinv(0.0), InvalidInput, "even order");
    assert_refused(wide.pinv(1.0), InvalidInput, "tolerance");
    assert_refused(wide.compose(&wide), InvalidInput, "takes the shape [3]");
    assert_refused(wide.penrose_residuals(&wide), InvalidInput, "must map");
}

#[test]
fn tensors_survive_every_failure() {
    survives_every_failure(|context| {
        let a = Tensor::new(context, &[7, 2, 3], &random_vector(&mut Rand64::new(3), 42))?;
        let hosvd = Hosvd::new(&a, &hosvd::options(Some(&[3, 2, 2]), 0.1))?;
        let unfolded = hosvd.reconstruct()?.unfold(1)?.fold(1, a.shape())?.unfold(0)?;
        let inverse = unfolded.pinv(1e-8)?;
        let mut y = [0.0; 12];
        Kronecker::new(hosvd.factors())?.pinv(0.0)?.apply(a.values(), &mut y)?;
        Ok(y[0] + unfolded.compose(&inverse)?.norm() + unfolded.penrose_residuals(&inverse)?[0])
    });
}
