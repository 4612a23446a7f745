use super::*;

/// Factors of any shape, some of them with a rank below both sides.
fn random_factors(random: &mut Rand64) -> Vec<Tensor> {
    let factors = (0..1 + below(random, 3)).map(|_| {
        let [rows, inner, columns] = [(); 3].map(|()| 1 + below(random, 4));
        let left = random_tensor(random, &[rows, inner]);
        left.compose(&random_tensor(random, &[inner, columns])).unwrap()
    });
    factors.collect()
}

fn formed(factors: &[Tensor]) -> Mat<f64> {
    factors.iter().fold(Mat::identity(1, 1), |so_far, factor| matrix(factor).kron(so_far))
}

#[test]
fn a_kronecker_product_and_its_transpose_act_as_the_formed_matrix() {
    for_seeds(200, |seed| {
        let random = &mut Rand64::new(seed.into());
        let factors = random_factors(random);
        let (product, exact) = (Kronecker::new(&factors).unwrap(), formed(&factors));
        let (rows, columns) = (product.rows(), product.columns());
        let (x, y) = (random_tensor(random, &[columns, 3]), random_tensor(random, &[rows, 2]));
        let (mut image, mut back) = (vec![f64::NAN; 3 * rows], vec![f64::NAN; 2 * columns]);
        product.apply(x.values(), &mut image).unwrap();
        product.apply_transposed(y.values(), &mut back).unwrap();
        assert!(distance(&image, &entries(&(&exact * matrix(&x)))) < 1e-13);
        assert!(distance(&back, &entries(&(exact.transpose() * matrix(&y)))) < 1e-13);
    });
}

#[test]
fn its_pseudoinverse_is_that_of_the_formed_matrix() {
    for_seeds(100, |seed| {
        let factors = random_factors(&mut Rand64::new(seed.into()));
        let inverse = Kronecker::new(&factors).unwrap().pinv(0.0).unwrap();
        let exact = svd_pinv(&formed(&factors), 1e-12);
        assert!((formed(inverse.factors()) - &exact).norm_l2() < 1e-10 * exact.norm_l2());
    });
    let graded = Kronecker::new(&[tensor(&[2, 2], &[2.0, 0.0, 0.0, 1e-3])]).unwrap();
    assert_eq!(graded.pinv(1e-2).unwrap().factors()[0].values(), [0.5, 0.0, 0.0, 0.0]);
}

#[test]
fn no_intermediate_result_outgrows_both_ends() {
    let (context, ones) = (context(), vec![1.0; 3000]);
    let factors = [[3000, 1], [1, 3000]].map(|shape| Tensor::new(&context, &shape, &ones).unwrap());
    let (product, mut y) = (Kronecker::new(&factors).unwrap(), vec![0.0; 3000]);
    product.apply(&ones, &mut y).unwrap();
    context.arena().set_limit(Some(0));
    product.apply_transposed(&ones, &mut y).unwrap();
    assert_eq!(y, [3000.0; 3000]);
    assert!(context.arena().peak_bytes() < 5 * 8 * 3000);
}

#[test]
fn bad_kronecker_products_are_refused() {
    assert_refused(Kronecker::new(&[]), InvalidInput, "at least one");
    assert_refused(Kronecker::new(&[tensor(&[1], &[1.0])]), InvalidInput, "order 2");
    let column = tensor(&[2, 1], &[1.0; 2]);
    assert_refused(Kronecker::new(&vec![column.clone(); 70]), InvalidInput, "too many");
    let a = Kronecker::new(&[column]).unwrap();
    assert_refused(a.apply(&[1.0], &mut [0.0; 3]), InvalidInput, "needs 2");
    assert_refused(a.apply_transposed(&[1.0], &mut []), InvalidInput, "no multiple of 2");
    assert_refused(a.apply(&[f64::INFINITY], &mut [0.0; 2]), InvalidInput, "inf at offset 0");
}
