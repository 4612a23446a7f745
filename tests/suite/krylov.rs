//! CG and GMRES on a caller's operators, against dense solves.

use crate::support::*;
use faer::linalg::solvers::Solve;
use faer::{ColMut, ColRef, Mat};
use hierax::ErrorKind::{InvalidInput, NoConvergence, NotDefinite};
use hierax::krylov::{Identity, IterationOptions, Operator, conjugate_gradients, gmres};

fn product(a: &Mat<f64>) -> impl Operator {
    move |x: &[f64], y: &mut [f64]| {
        ColMut::from_slice_mut(y).copy_from(a * ColRef::from_slice(x));
        Ok(())
    }
}

#[test]
fn both_agree_with_a_dense_solve_on_badly_scaled_systems() {
    for_seeds(30, |seed| {
        let random = &mut Rand64::new(seed.into());
        let n = 1 + below(random, 60);
        let unit = 10f64.powi(below(random, 200) as i32 - 100);
        let scale: Vec<f64> = random_vector(random, n).iter().map(|x| 10f64.powf(*x)).collect();
        let noise = Mat::from_fn(n, n, |_, _| (random.rand_float() - 0.5) / n as f64);
        let b = random_vector(random, n);
        let jacobi = Mat::from_fn(n, n, |i, j| f64::from(i == j) / (scale[i] * scale[i]));
        let mut options = IterationOptions::default();
        options.restart = 1 + below(random, 10);
        for symmetric in [true, false] {
            let other = |i, j| if symmetric { noise[(j, i)] } else { 0.0 };
            let entry = |i: usize, j: usize| f64::from(i == j) + noise[(i, j)] + other(i, j);
            let a = Mat::from_fn(n, n, |i, j| unit * scale[i] * scale[j] * entry(i, j));
            let solve = if symmetric { conjugate_gradients } else { gmres };
            let mut x = vec![f64::NAN; n];
            let done =
                solve(&context(), product(&a), product(&jacobi), &b, &mut x, &options).unwrap();
            let (b, x) = (ColRef::from_slice(&b), ColRef::from_slice(&x));
            let exact = a.partial_piv_lu().solve(b);
            assert!((x - &exact).norm_l2() < 1e-6 * exact.norm_l2() && done.iterations < 60);
            assert!(((&a * x - b).norm_l2() / b.norm_l2() - done.residual).abs() < 1e-13);
        }
    });
}

#[test]
fn a_bad_operator_is_named_and_leaves_the_solution() {
    let (context, options) = (context(), IterationOptions::default());
    let (b, mut x) = ([1.0, 2.0], [7.0; 2]);
    let mut cg = |entries: [f64; 4], as_preconditioner: bool| {
        let a = Mat::from_fn(2, 2, |i, j| entries[2 * i + j]);
        match as_preconditioner {
            false => conjugate_gradients(&context, product(&a), Identity, &b, &mut x, &options),
            true => conjugate_gradients(&context, Identity, product(&a), &b, &mut x, &options),
        }
    };
    assert_refused(cg([1.0, 0.0, 0.0, -1.0], false), NotDefinite, "the matrix is not");
    assert_refused(cg([1.0, 0.0, 0.0, -1.0], true), NotDefinite, "the preconditioner is not");
    assert_refused(
        cg([1.0, 0.0, 0.0, f64::NAN], false),
        InvalidInput,
        "operator gave NaN at offset 1",
    );
    assert_refused(
        cg([f64::INFINITY, 0.0, 0.0, 1.0], true),
        InvalidInput,
        "preconditioner gave inf",
    );
    assert_refused(cg([1.0, 1.0, -1.0, 1.0], false), NoConvergence, "after 1000 iterations");
    assert_refused(
        gmres(&context, Identity, Identity, &b[1..], &mut x, &options),
        InvalidInput,
        "",
    );
    assert_eq!(x, [7.0; 2]);
}
