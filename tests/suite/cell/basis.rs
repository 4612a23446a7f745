use super::*;

#[test]
fn rules_are_exact_up_to_their_degree() {
    for (quadrature, missing) in [(Quadrature::Gauss, 1), (Quadrature::GaussLobatto, 3)] {
        for count in usize::div_ceil(missing, 2)..=64 {
            let (points, weights) = rule(quadrature, count);
            assert!(points.is_sorted_by(|a, b| a < b));
            assert_eq!((points[0], points[count - 1]) == (0.0, 1.0), missing == 3);
            for power in 0..=2 * count - missing {
                let values: Vec<f64> = points.iter().map(|x| x.powi(power as i32)).collect();
                assert_close(dot(&values, &weights), 1.0 / (power + 1) as f64, 3e-14);
            }
        }
    }
    assert_refused(Quadrature::GaussLobatto.rule(&mut [0.0], &mut [0.0]), InvalidInput, "2 to 64");
    assert_refused(Quadrature::Gauss.rule(&mut [0.0], &mut []), InvalidInput, "weights");
}

#[test]
fn bases_and_their_derivatives_agree_with_legendre_expansions() {
    let points = [0.0, 0.13, 0.5, 0.77, 1.0];
    for degree in 1..=15 {
        let falling: Vec<f64> = (0..=degree).map(|k| 1.0 - k as f64 / degree as f64).collect();
        for basis in [Basis::GaussLobatto, Basis::Gauss, Basis::Nodes(&falling), Basis::Legendre] {
            let mut exact = reference::coefficients(basis, degree);
            for derivative in 0..=2 {
                let mut values = vec![f64::NAN; 5 * (degree + 1)];
                basis.tabulate(degree, derivative, &points, &mut values).unwrap();
                let found = MatRef::from_column_major_slice(&values, 5, degree + 1).to_owned();
                let table = reference::legendre_table(degree, &points) * &exact;
                assert_agree(&found, &table, 1e-11, (basis, degree, derivative));
                exact = reference::derivative(degree) * exact;
            }
        }
    }
    assert_refused(Basis::Gauss.tabulate(1, 3, &[], &mut []), InvalidInput, "0, 1 or 2");
    assert_refused(Basis::Gauss.tabulate(1, 0, &[0.5], &mut [0.0]), InvalidInput, "needs 2");
    assert_refused(Basis::Gauss.tabulate(1, 0, &[f64::NAN], &mut [0.0; 2]), InvalidInput, "NaN");
}
