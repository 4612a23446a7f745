use crate::support::*;
use faer::MatRef;
use hierax::ErrorKind::InvalidInput;
use hierax::cluster::{Partition, PartitionOptions};
use hierax::hmatrix::HMatrix;
use hierax::{Columns, ColumnsMut};

fn with_leaves(leaf_size: usize) -> PartitionOptions {
    let mut options = PartitionOptions::default();
    options.leaf_size = leaf_size;
    options
}

#[test]
fn products_agree_with_dense_algebra_on_any_partition() {
    for_seeds(60, |seed| {
        let random = &mut Rand64::new(seed.into());
        let (n, dim, count) = (1 + below(random, 150), 1 + below(random, 3), 1 + below(random, 11));
        let entries: Entries = random_symmetric(random, n, 3 * n).into_iter().step_by(3).collect();
        // Rounding makes many points coincide.
        let coarseness = [1.0, 4.0, 1e6][below(random, 3)];
        let points: Vec<f64> =
            random_vector(random, n * dim).iter().map(|x| (x * coarseness).round()).collect();
        let (a, options) = (sparse(n, &entries), with_leaves(1 + below(random, 12)));
        let mut placed = a.clone();
        placed.set_points(dim, &points).unwrap();
        let x = random_vector(random, n * count);
        let (given, exact) = (Columns::new(&x, n, count, n).unwrap(), dense(&a));
        for partition in [
            Partition::from_points(a.context(), dim, &points, &options),
            Partition::from_sparse(&a, &options),
            Partition::from_sparse(&placed, &options),
        ] {
            let (h, mut y) = (HMatrix::from_sparse(&partition.unwrap(), &a).unwrap(), x.clone());
            let view = |values| MatRef::from_column_major_slice(values, n, count);
            let mut z = x.clone();
            h.apply(given, ColumnsMut::new(&mut y, n, count, n).unwrap()).unwrap();
            h.apply_transposed(given, ColumnsMut::new(&mut z, n, count, n).unwrap()).unwrap();
            assert!((&exact * view(&x) - view(&y)).norm_l2() < 1e-13);
            assert!((exact.transpose() * view(&x) - view(&z)).norm_l2() < 1e-13);
        }
    });
}

#[test]
fn a_line_of_points_has_the_known_block_count() {
    // With eta = 1, intervals of one level are admissible unless they are neighbours.
    let points: Vec<f64> = (0..256).rev().map(f64::from).collect();
    let mut options = with_leaves(8);
    options.eta = 1.0;
    let partition = Partition::from_points(&context(), 1, &points, &options).unwrap();
    let admissible: usize = [4, 8, 16, 32].iter().map(|clusters| 3 * clusters - 6).sum();
    assert_eq!(partition.admissible_count(), admissible);
    assert_eq!(partition.leaf_count(), admissible + 3 * 32 - 2);
    assert!(partition.order().take(8).all(|index| index >= 248));
}

#[test]
fn dissection_puts_a_separator_last_and_stores_little() {
    let a = laplacian(&[255]);
    let partition = Partition::from_sparse(&a, &with_leaves(8)).unwrap();
    assert_eq!(partition.order().last(), Some(127));
    let bytes = |n| {
        let a = laplacian(&[n, n]);
        HMatrix::from_sparse(&Partition::from_sparse(&a, &with_leaves(16)).unwrap(), &a)
            .unwrap()
            .bytes()
    };
    assert!(bytes(80) < 6 * bytes(40));
}

#[test]
fn bad_input_names_its_cause() {
    let (context, options) = (context(), PartitionOptions::default());
    assert_refused(Partition::from_points(&context, 4, &[0.0; 4], &options), InvalidInput, "dim");
    assert_refused(Partition::from_points(&context, 1, &[f64::NAN], &options), InvalidInput, "NaN");
    assert_refused(
        Partition::from_points(&context, 1, &[0.0], &with_leaves(0)),
        InvalidInput,
        "leaf_size",
    );
    let partition = Partition::from_points(&context, 1, &[0.0], &options).unwrap();
    assert_refused(HMatrix::from_sparse(&partition, &laplacian(&[2])), InvalidInput, "has 2 rows");
}
