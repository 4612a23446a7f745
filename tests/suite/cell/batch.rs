use super::*;
use hierax::ErrorKind::Cancelled;
use hierax::cell::Quantity;

#[test]
fn any_number_of_scaled_cells_is_treated_cell_by_cell_without_allocating() {
    let (context, random) = (context(), &mut Rand64::new(1));
    for (degree, edges) in [(1, &[2.0][..]), (2, &[1.0, 3.0]), (3, &[1.0, 0.5, 2.0])] {
        context.arena().set_limit(None);
        let cell = Cell::new(&context, degree, edges, 0.0, 1.0, &Default::default()).unwrap();
        context.arena().set_limit(Some(0));
        let a =
            reference::assemble(&reference::axes(degree, edges, Default::default()), [0.0, 1.0]);
        let (n, inverse) = (cell.size(), svd_pinv(&a, 1e-12));
        for cells in 0..=19 {
            let (x, mut y) = (random_vector(random, n * cells), vec![f64::NAN; n * cells]);
            let scale: Vec<f64> = (0..cells).map(|k| k as f64 - 3.0).collect();
            let exact = |a: &Mat<f64>, factor: fn(f64) -> f64| {
                let plain = a * MatRef::from_column_major_slice(&x, n, cells);
                entries(&Mat::from_fn(n, cells, |i, k| factor(scale[k]) * plain[(i, k)]))
            };
            cell.apply_scaled(&scale, &x, &mut y).unwrap();
            assert!(distance(&y, &exact(&a, |s| s)) < 1e-12);
            cell.apply_pinv_scaled(&scale, &x, &mut y).unwrap();
            assert!(distance(&y, &exact(&inverse, |s| if s == 0.0 { s } else { 1.0 / s })) < 1e-11);
        }
    }
}

#[test]
fn a_polynomial_is_evaluated_and_integrated_exactly() {
    let (edges, nodes) = ([2.0, 0.5, 3.0], rule(Quadrature::GaussLobatto, 4).0);
    let monomial = |p: &[f64]| p[0].powi(3) * p[1] * p[2].powi(2);
    let node = |at: usize| [0, 1, 2].map(|axis| edges[axis] * nodes[(at >> (2 * axis)) % 4]);
    let x: Vec<f64> = (0..64).map(|at| monomial(&node(at))).collect();
    for points in [2, 4, 7, 18] {
        let cell = new_cell(3, &edges, [1.0, 0.0], options(|o| o.points = points));
        let count = cell.point_count();
        let (mut places, mut weights) = (vec![0.0; 3 * count], vec![0.0; count]);
        cell.quadrature(&mut places, &mut weights).unwrap();
        let (mut values, mut integral) = (vec![0.0; count], [0.0]);
        for (axis, quantity) in [Quantity::Dx, Quantity::Dy, Quantity::Dz].into_iter().enumerate() {
            cell.evaluate(quantity, &x, &mut values).unwrap();
            let slope = |p: &[f64]| [3.0, 1.0, 2.0][axis] * monomial(p) / p[axis];
            assert!(distance(&values, &places.chunks(3).map(slope).collect::<Vec<_>>()) < 1e-12);
        }
        cell.evaluate(Quantity::Value, &x, &mut values).unwrap();
        assert!(distance(&values, &places.chunks(3).map(monomial).collect::<Vec<_>>()) < 1e-13);
        cell.integral(&x, &mut integral).unwrap();
        assert_close(integral[0], 4.0 * 0.125 * 9.0, 1e-14);
        assert_close(dot(&values, &weights), integral[0], 1e-14);
    }
}

#[test]
fn evaluating_and_integrating_make_up_the_operator() {
    for (quadrature, points) in [(Quadrature::Gauss, 7), (Quadrature::GaussLobatto, 0)] {
        let with = options(|o| (o.quadrature, o.points) = (quadrature, points));
        let cell = new_cell(4, &[1.0, 3.0], [1.0, 1.0], with);
        let (x, mut rest) = (random_vector(&mut Rand64::new(2), 250), vec![0.0; 250]);
        let (mut values, mut term) = (vec![0.0; 10 * cell.point_count()], vec![0.0; 250]);
        cell.apply(&x, &mut rest).unwrap();
        for quantity in [Quantity::Value, Quantity::Dx, Quantity::Dy] {
            cell.evaluate(quantity, &x, &mut values).unwrap();
            cell.integrate(quantity, &values, &mut term).unwrap();
            rest.iter_mut().zip(&term).for_each(|(rest, term)| *rest -= term);
        }
        assert!(distance(&rest, &[0.0; 250]) < 1e-13);
    }
}

#[test]
fn a_long_batch_can_be_cancelled() {
    let context = context();
    let cell = Cell::new(&context, 15, &[1.0; 3], 1.0, 1.0, &Default::default()).unwrap();
    context.set_progress(|_| std::ops::ControlFlow::Break(())).unwrap();
    assert_refused(cell.apply(&vec![0.0; 1 << 18], &mut vec![0.0; 1 << 18]), Cancelled, "cancel");
}

#[test]
fn bad_batches_are_refused() {
    let (cell, y) = (new_cell(1, &[1.0], [0.0, 1.0], Default::default()), &mut [7.0; 2]);
    assert_refused(cell.apply(&[1.0; 3], y), InvalidInput, "no multiple of 2");
    assert_refused(cell.apply(&[1.0; 4], y), InvalidInput, "needs 4");
    assert_refused(cell.apply_pinv(&[1.0, f64::NAN], y), InvalidInput, "NaN at offset 1");
    assert_refused(cell.apply_scaled(&[], &[1.0; 2], y), InvalidInput, "scale has 0");
    assert_refused(cell.apply_scaled(&[f64::NAN], &[1.0; 2], y), InvalidInput, "scale holds");
    assert_refused(cell.evaluate(Quantity::Dy, &[1.0; 2], y), InvalidInput, "no derivative Dy");
    let own = Cell::from_matrices(&context(), &[(&[1.0], &[1.0])], 1.0, 1.0, &Default::default());
    assert_refused(own.unwrap().integral(&[1.0; 2], y), InvalidInput, "made from matrices");
    assert_eq!(*y, [7.0; 2]);
    assert_refused(cell.apply(&[1e308, -1e308], y), InvalidInput, "overflows");

    let (wide, mut x) = (new_cell(8, &[1.0], [1.0, 0.0], Default::default()), [1e308; 180]);
    wide.apply(&x, &mut [0.0; 180]).unwrap();
    x[170] = f64::INFINITY;
    assert_refused(wide.apply(&x, &mut [0.0; 180]), InvalidInput, "inf at offset 170");
}
