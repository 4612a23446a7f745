//! What the Rust interface offers besides numerics: summaries, and the types of faer.

use crate::support::*;
use hierax::factor::Factor;

#[test]
fn debug_gives_a_summary() {
    let space = square(&context(), 30).unwrap();
    let (stiffness, modes) = (space.stiffness().unwrap(), modes_of(&space, 20).unwrap());
    let factor = Factor::new(&stiffness, &Default::default());
    let text = format!("{space:?} {stiffness:?} {modes:?} {factor:?} {:?}", stiffness.context());
    assert!(text.len() < 700, "{text}");
    for part in ["Sparse { size: 900, ", "count: 20, ", ", and 14 more]", "positive: 900"] {
        assert!(text.contains(part), "{text}");
    }
}

#[cfg(feature = "faer-0-24")]
mod faer_types {
    use crate::support::*;
    use faer::Mat;
    use faer::sparse::{SparseColMat, Triplet};
    use hierax::ErrorKind::InvalidInput;
    use hierax::sparse::Sparse;
    use hierax::{Columns, ColumnsMut};

    #[test]
    fn sparse_matrices_go_both_ways() {
        let entries = [(0, 2, 3.0), (1, 0, -1.0), (2, 1, 0.5), (2, 2, 7.0)];
        let triplets = entries.map(|(i, j, value)| Triplet::new(i as u32, j as u32, value));
        let theirs = SparseColMat::try_new_from_triplets(3, 3, &triplets).unwrap();
        let ours = Sparse::from_faer(&context(), theirs.as_ref()).unwrap();
        assert!(ours.entries().eq(entries));
        let by_rows = theirs.to_row_major().unwrap();
        assert!(
            Sparse::from_faer_rows(&context(), by_rows.as_ref()).unwrap().entries().eq(entries)
        );
        assert_eq!(ours.to_faer().unwrap().to_dense(), theirs.to_dense());
        let wide = SparseColMat::try_new_from_triplets(3, 4, &triplets).unwrap();
        assert_refused(Sparse::from_faer(&context(), wide.as_ref()), InvalidInput, "3×4");
    }

    #[test]
    fn views_may_be_parts_of_one_matrix() {
        let a = laplacian(&[5]);
        let mut both = Mat::from_fn(10, 3, |i, j| (i * i + j) as f64);
        let expected = dense(&a) * both.get(..5, ..).reverse_cols();
        let (x, y) = both.as_mut().split_at_row_mut(5);
        let x = Columns::from_faer(x.as_ref().reverse_cols()).unwrap();
        a.apply(x, ColumnsMut::from_faer(y).unwrap()).unwrap();
        assert_eq!(both.get(5.., ..), expected);
        assert_refused(Columns::from_faer(both.transpose()), InvalidInput, "apart");
        let row = Columns::from_faer(both.get(.., ..1).transpose()).unwrap();
        assert_eq!(row.as_faer()[(0, 4)], 16.0);
    }

    #[test]
    fn eigenvectors_come_as_one_matrix() {
        let modes = modes_of(&square(&context(), 7).unwrap(), 11).unwrap();
        let x = modes.to_faer().unwrap();
        let gram = x.transpose() * dense(modes.matrices().1) * &x;
        assert!((gram - Mat::<f64>::identity(11, 11)).norm_max() < 1e-12);
    }
}
