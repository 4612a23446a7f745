use crate::support::*;
use hierax::ErrorKind::InvalidInput;
use hierax::sparse::Sparse;
use hierax::{Columns, ColumnsMut};

#[test]
fn rows_are_sorted_and_repeats_summed() {
    let a =
        Sparse::from_csr(&context(), &[0, 3, 3, 4], &[2, 0, 2, 1], &[1.0, 5.0, 2.0, 7.0]).unwrap();
    assert_eq!(a.entries().collect::<Vec<_>>(), [(0, 0, 5.0), (0, 2, 3.0), (2, 1, 7.0)]);
    let mut y = [9.0; 7];
    let x = Columns::new(&[1.0, 2.0, 3.0, 0.0, 1.0, 0.0], 3, 2, 3).unwrap();
    a.apply(x, ColumnsMut::new(&mut y, 3, 2, 4).unwrap()).unwrap();
    assert_eq!(y, [14.0, 0.0, 14.0, 9.0, 0.0, 0.0, 7.0]);
}

#[test]
fn rounding_is_symmetric_and_more_is_not() {
    let with = |upper, stray| {
        sparse(3, &[(0, 0, 4.0), (2, 2, 4.0), (0, 1, upper), (1, 0, 1.0), (0, 2, stray)])
    };
    let rounded = with(1.0 + 1e-14, 1e-16);
    assert!(rounded.is_symmetric() && dense(&rounded) == dense(&rounded).transpose());
    assert!(!with(1.0 + 1e-9, 0.0).is_symmetric() && !with(1.0, 1e-9).is_symmetric());
}

#[test]
fn bad_input_names_its_cause() {
    let context = context();
    let csr = |starts: &[usize], columns: &[usize], values: &[f64]| {
        Sparse::from_csr(&context, starts, columns, values)
    };
    assert_refused(csr(&[0], &[], &[]), InvalidInput, "number of rows");
    assert_refused(csr(&[1, 2], &[0], &[1.0]), InvalidInput, "row_start begins with 1");
    assert_refused(csr(&[0, 2, 1], &[0], &[1.0]), InvalidInput, "falls from 2 to 1");
    assert_refused(csr(&[0, 2], &[0], &[1.0]), InvalidInput, "column has 1 values");
    assert_refused(csr(&[0, 1], &[1], &[1.0]), InvalidInput, "(0, 1) is out of range");
    assert_refused(csr(&[0, 1], &[0], &[f64::NAN]), InvalidInput, "NaN");
    assert_refused(csr(&[0, 2], &[0, 0], &[f64::MAX; 2]), InvalidInput, "inf");
    assert_refused(Sparse::from_triplets(&context, 2, &[(2, 0, 1.0)]), InvalidInput, "row index");
    assert_eq!(context.arena().bytes_in_use(), 0);

    let mut a = laplacian(&[2]);
    assert_refused(a.set_points(2, &[0.0; 6]), InvalidInput, "needs 4");
    assert_refused(a.apply(&[1.0, f64::NAN], &mut [0.0; 2]), InvalidInput, "NaN at offset 1");
    assert_refused(a.apply(&[1.0, 1.0], &mut [0.0; 3]), InvalidInput, "must be 2×1");
    assert_refused(Columns::new(&[0.0; 5], 2, 2, 4), InvalidInput, "need 6 values");
}
