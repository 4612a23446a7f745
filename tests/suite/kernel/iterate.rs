use super::*;
use hierax::kernel::{IterationOptions, conjugate_gradients, gmres};

#[test]
fn a_coarse_factor_gives_full_accuracy_in_few_steps() {
    let (n, points) = (500, cloud(1, 500, 2));
    let (sites, entries) = (sites(&points), exponential(0.1, 0.1));
    let exact = covariance(&points, 0.1, |r| (-r / 0.1).exp());
    let a = kernel::assemble(&sites, entries, Tolerance(1e-13)).unwrap().matrix;
    let coarse = kernel::cholesky(&sites, entries, Tolerance(1e-2)).unwrap().factor;
    for method in [conjugate_gradients, gmres] {
        let (b, mut x, mut options) = (random(n), vec![0.0; n], IterationOptions::default());
        let [plain, preconditioned] = [None, Some(&coarse)].map(|factor| {
            let done = method(&a, factor, &b, &mut x, &options).unwrap();
            assert!(done.residual <= 1e-10 && product_error(exact.as_ref(), &x, &b) < 1.1e-10);
            done.iterations
        });
        assert!(plain > options.restart && preconditioned < 10, "{plain}, {preconditioned}");

        let solution = x.clone();
        options.max_iterations = 3;
        assert_refused(
            method(&a, None, &b, &mut x, &options),
            ErrorKind::NoConvergence,
            "after 3 iterations",
        );
        assert_refused(
            method(&a, None, &b[1..], &mut x, &options),
            ErrorKind::InvalidInput,
            "499 rows",
        );
        assert_eq!(x, solution);
        assert_eq!(method(&a, None, &vec![0.0; n], &mut x, &options).unwrap().iterations, 0);
        assert_eq!(x, vec![0.0; n]);
    }
}

#[test]
fn only_gmres_takes_an_indefinite_matrix_and_neither_a_zero_one() {
    let (sites, options) = (sites(&cloud(2, 40, 2)), IterationOptions::default());
    let a = kernel::assemble(&sites, exponential(0.1, -0.9), Tolerance(0.0)).unwrap().matrix;
    let (b, mut x) = (random(40), [0.0; 40]);
    assert_refused(
        conjugate_gradients(&a, None, &b, &mut x, &options),
        ErrorKind::NotDefinite,
        "GMRES",
    );
    assert!(gmres(&a, None, &b, &mut x, &options).unwrap().iterations <= 40);
    let zero = HMatrix::zero(sites.partition()).unwrap();
    assert_refused(gmres(&zero, None, &b, &mut x, &options), ErrorKind::Singular, "singular");
}
