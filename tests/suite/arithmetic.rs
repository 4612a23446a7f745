//! Sums, products and conversions of hierarchical matrices, against dense algebra.

use crate::support::*;
use faer::Mat;
use hierax::ErrorKind::InvalidInput;
use hierax::cluster::{Admissibility, Clustering, Partition, PartitionOptions};
use hierax::hmatrix::{HMatrix, Truncation};
use hierax::{Columns, ColumnsMut};

pub const EXACT: Truncation = Truncation::Tolerance(0.0);

pub fn expanded(h: &HMatrix) -> Mat<f64> {
    let (n, mut values) = (h.size(), vec![f64::NAN; h.size() * h.size()]);
    h.to_dense(ColumnsMut::new(&mut values, n, n, n).unwrap()).unwrap();
    Mat::from_fn(n, n, |i, j| values[j * n + i])
}

pub fn compressed(partition: &Partition, a: &Mat<f64>, truncation: Truncation) -> (HMatrix, f64) {
    let n = a.nrows();
    let values: Vec<f64> = (0..n * n).map(|at| a[(at % n, at / n)]).collect();
    let result =
        HMatrix::from_dense(partition, Columns::new(&values, n, n, n).unwrap(), truncation)
            .unwrap();
    (result.matrix, result.error)
}

pub fn relative_gap(a: &Mat<f64>, exact: &Mat<f64>) -> f64 {
    (a - exact).norm_l2() / exact.norm_l2().max(f64::MIN_POSITIVE)
}

/// Points with a random partition of any kind. Rounding makes many of them coincide.
pub struct Cloud {
    pub points: Vec<Vec<f64>>,
    pub partition: Partition,
}

impl Cloud {
    pub fn new(random: &mut Rand64) -> Self {
        let n = 1 + {
            let most = [2, 40, 150, 150, 420][below(random, 5)];
            below(random, most)
        };
        let (dim, grain) = (1 + below(random, 3), [2.0, 1e9, 1e9][below(random, 3)]);
        let flat: Vec<f64> =
            random_vector(random, n * dim).iter().map(|x| (x * grain).round() / grain).collect();
        let mut options = PartitionOptions::default();
        (options.leaf_size, options.eta) =
            (1 + n / 40 + below(random, 16), [1.0, 2.0, 8.0][below(random, 3)]);
        options.clustering = [Clustering::Bisection, Clustering::Quadtree, Clustering::EqualCounts]
            [below(random, 3)];
        options.admissibility =
            if below(random, 3) == 0 { Admissibility::Weak } else { Admissibility::Strong };
        // A graph with few edges has empty separators and empty subdomains.
        let partition = match below(random, 4) {
            0 => Partition::from_sparse(&sparse(n, &random_symmetric(random, n, n)), &options),
            _ => Partition::from_points(&context(), dim, &flat, &options),
        };
        Self { points: flat.chunks(dim).map(Vec::from).collect(), partition: partition.unwrap() }
    }

    /// `exp(−r/length)`, which is positive semidefinite.
    pub fn kernel(&self, length: f64) -> Mat<f64> {
        let square = |i: usize, j: usize| {
            self.points[i].iter().zip(&self.points[j]).map(|(x, y)| (x - y).powi(2)).sum::<f64>()
        };
        Mat::from_fn(self.points.len(), self.points.len(), |i, j| {
            (-square(i, j).sqrt() / length).exp()
        })
    }

    /// An unsymmetric matrix, at times with zero blocks, and its exact entries.
    pub fn matrix(&self, random: &mut Rand64) -> (HMatrix, Mat<f64>) {
        let (n, cutoff) = (self.points.len(), [0.0, 0.0, 0.5][below(random, 3)]);
        let (kernel, weights) = (self.kernel(0.3 + random.rand_float()), random_vector(random, n));
        let a = Mat::from_fn(n, n, |i, j| (kernel[(i, j)] - cutoff).max(0.0) * (0.5 + weights[i]));
        let h = compressed(&self.partition, &a, Truncation::Tolerance(1e-7)).0;
        let exact = expanded(&h);
        (h, exact)
    }
}

fn any_truncation(random: &mut Rand64) -> Truncation {
    match below(random, 4) {
        0 => Truncation::Rank(below(random, 5)),
        1 => Truncation::RankRule { alpha: 1, beta: 1 + below(random, 3) },
        _ => Truncation::Tolerance(10f64.powi(-2 - below(random, 5) as i32)),
    }
}

#[test]
fn the_quadtree_has_lintners_leaves_and_storage() {
    for (n, rank, leaves, dense, mebibytes) in [
        (32, 1, 256, 100, 3.28),
        (64, 5, 1756, 484, 23.7),
        (128, 10, 9016, 2116, 189.3),
        (256, 1, 40756, 8836, 350.7),
    ] {
        let (partition, mut records) = (Partition::square(&context(), n, 3).unwrap(), Vec::new());
        partition.for_each_leaf(|leaf| {
            let (m, n, k) =
                (leaf.rows.len(), leaf.columns.len(), if leaf.admissible { rank } else { 0 });
            records.extend([m, n, k].map(|x| x as f64));
            records.resize(records.len() + if k == 0 { m * n } else { k * (m + n) }, 1.0);
        });
        let storage = HMatrix::from_records(&partition, &records).unwrap().storage();
        assert_eq!(
            (partition.leaf_count(), storage.dense_blocks, storage.max_rank),
            (leaves, dense, rank)
        );
        assert_eq!(
            format!("{:.*}", if n == 32 { 2 } else { 1 }, storage.record_len as f64 / 131072.0),
            mebibytes.to_string()
        );
    }
}

#[test]
fn quadtrees_run_clockwise_and_ties_go_left_and_down() {
    let order: Vec<usize> = Partition::square(&context(), 3, 0).unwrap().order().collect();
    assert_eq!(order, [6, 7, 8, 2, 5, 0, 1, 3, 4]);
    let points: Vec<f64> =
        (0..64).flat_map(|i| [1.5_f64.powi(i), f64::from(i * 37 % 64)]).collect();
    let mut options = PartitionOptions::default();
    (options.clustering, options.leaf_size, options.admissibility) =
        (Clustering::EqualCounts, 4, Admissibility::Weak);
    let partition = Partition::from_points(&context(), 2, &points, &options).unwrap();
    assert_eq!((partition.depth(), partition.leaf_count()), (2, 12 + 4 * 16));
}

#[test]
fn a_dense_matrix_becomes_its_best_approximation() {
    for_seeds(25, |seed| {
        let random = &mut Rand64::new(seed.into());
        let (cloud, (alpha, beta)) = (Cloud::new(random), (below(random, 2), below(random, 4)));
        let (a, order): (_, Vec<_>) = (cloud.matrix(random).1, cloud.partition.order().collect());
        let (h, error) = compressed(&cloud.partition, &a, Truncation::RankRule { alpha, beta });
        let mut tails = 0.0;
        cloud.partition.for_each_leaf(|leaf| {
            let (rows, columns) = (&order[leaf.rows], &order[leaf.columns]);
            let values = Mat::from_fn(rows.len(), columns.len(), |i, j| a[(rows[i], columns[j])])
                .singular_values()
                .unwrap();
            let kept = if leaf.admissible {
                alpha * (cloud.partition.depth() - leaf.level) + beta
            } else {
                usize::MAX
            };
            tails += values.iter().skip(kept).map(|value| value * value).sum::<f64>();
        });
        let best = tails.sqrt() / a.norm_l2();
        assert!(
            (relative_gap(&expanded(&h), &a) - best).abs() < 1e-13 && (error - best).abs() < 1e-13
        );
    });
}

#[test]
fn the_error_of_a_sum_is_the_true_one() {
    for_seeds(40, |seed| {
        let random = &mut Rand64::new(seed.into());
        let cloud = Cloud::new(random);
        let ((a, dense_a), (b, dense_b), truncation) =
            (cloud.matrix(random), cloud.matrix(random), any_truncation(random));
        let sum = HMatrix::sum(2.0, &a, -0.7, b.transpose(), truncation).unwrap();
        let gap =
            relative_gap(&expanded(&sum.matrix), &(2.0 * &dense_a - 0.7 * dense_b.transpose()));
        assert!((sum.error - gap).abs() < 1e-13, "{} for {gap}", sum.error);
        let smaller = a.recompress(truncation).unwrap();
        assert!((smaller.error - relative_gap(&expanded(&smaller.matrix), &dense_a)).abs() < 1e-13);
        if let Truncation::Tolerance(tolerance) = truncation {
            assert!(gap <= tolerance);
        }
    });
}

#[test]
fn the_bound_of_a_product_is_never_below_the_error_and_within_thirty() {
    for_seeds(60, |seed| {
        let random = &mut Rand64::new(seed.into());
        let (cloud, truncation) = (Cloud::new(random), any_truncation(random));
        let [(a, dense_a), (b, dense_b), (mut c, dense_c)] = [(); 3].map(|()| cloud.matrix(random));
        let (exact, bound) = match below(random, 3) {
            0 => (0.0 * dense_c + &dense_a * &dense_b, c.add_product(0.0, 1.0, &a, &b, truncation)),
            1 => (
                dense_c - dense_a.transpose() * &dense_b,
                c.add_product(1.0, -1.0, a.transpose(), &b, truncation),
            ),
            _ => (
                3.0 * dense_c + 0.5 * &dense_a * dense_b.transpose(),
                c.add_product(3.0, 0.5, &a, b.transpose(), truncation),
            ),
        };
        let (gap, bound) = (relative_gap(&expanded(&c), &exact), bound.unwrap());
        assert!(gap <= bound + 1e-14 && bound <= 30.0 * gap + 1e-13, "{bound} for {gap}");
        if let Truncation::Tolerance(tolerance) = truncation {
            assert!(gap <= 2.0 * tolerance);
        }
    });
}

#[test]
fn large_blocks_keep_the_bound() {
    let (n, mut options) = (1100, PartitionOptions::default());
    let points: Vec<f64> = (0..n).map(|i| (i as f64 / n as f64).powi(2)).collect();
    let a =
        Mat::from_fn(n, n, |i, j| (1e-3 + (points[i] - points[j]).abs()).ln() * (1.0 + points[j]));
    for (admissibility, truncation) in [
        (Admissibility::Strong, Truncation::Tolerance(1e-7)),
        (Admissibility::Weak, Truncation::Rank(6)),
    ] {
        options.admissibility = admissibility;
        let h = compressed(
            &Partition::from_points(&context(), 1, &points, &options).unwrap(),
            &a,
            Truncation::Tolerance(1e-11),
        )
        .0;
        let (product, exact) = (HMatrix::product(&h, &h, truncation).unwrap(), expanded(&h));
        let gap = relative_gap(&expanded(&product.matrix), &(&exact * &exact));
        assert!((gap..30.0 * gap).contains(&product.error) && gap < 1e-4);
        assert!(product.matrix.bytes() < 2 * n * n);
    }
}

#[test]
fn exact_operations_and_norms_agree_with_dense_algebra() {
    for_seeds(25, |seed| {
        let random = &mut Rand64::new(seed.into());
        let (mut h, a) = Cloud::new(random).matrix(random);
        let scale = [1.0, -1e-150, 1e150][below(random, 3)];
        h.add_identity(-0.5).unwrap();
        h.scale(scale).unwrap();
        let a = a - 0.5 * Mat::<f64>::identity(h.size(), h.size());
        assert_close(h.frobenius_norm().unwrap() / scale.abs(), a.norm_l2(), 1e-12);
        assert_close(
            h.spectral_norm().unwrap() / scale.abs(),
            a.singular_values().unwrap()[0],
            1e-2,
        );
        let turned = h.transpose().to_hmatrix().unwrap();
        let mut records = vec![0.0; turned.storage().record_len];
        turned.to_records(&mut records).unwrap();
        let copy = HMatrix::from_records(h.partition(), &records).unwrap();
        assert_eq!(copy.storage(), turned.storage());
        assert!(relative_gap(&(expanded(&copy).transpose() / scale), &a) < 1e-14);
        assert!(HMatrix::product(&h, &copy, EXACT).unwrap().error < 1e-13);
    });
}

#[test]
fn the_picture_has_each_leaf_and_each_rank() {
    let partition = Partition::square(&context(), 16, 1).unwrap();
    let h = compressed(&partition, &Mat::from_fn(256, 256, |i, j| (i + j) as f64), EXACT).0;
    let svg = h.recompress(Truncation::Rank(1)).unwrap().matrix.svg().to_string();
    assert_eq!(svg.matches("<rect ").count(), partition.leaf_count());
    assert_eq!(svg.matches(">1</text>").count(), partition.admissible_count());
}

#[test]
fn bad_input_names_its_cause_and_changes_nothing() {
    let [fine, coarse] =
        [0, 1].map(|reduction| Partition::square(&context(), 4, reduction).unwrap());
    let mut a = HMatrix::from_sparse(&fine, &laplacian(&[4, 4])).unwrap();
    let (before, other) = (expanded(&a), HMatrix::zero(&coarse).unwrap());
    assert_refused(HMatrix::sum(1.0, &a, 1.0, &other, EXACT), InvalidInput, "different partitions");
    assert_refused(
        a.add_product(1.0, 1.0, &other, &other, EXACT),
        InvalidInput,
        "different partitions",
    );
    assert_refused(a.scale(f64::NAN), InvalidInput, "alpha");
    assert_refused(a.scale(f64::MAX), InvalidInput, "overflows");
    assert_refused(a.recompress(Truncation::Tolerance(-1.0)), InvalidInput, "tolerance");
    assert_refused(HMatrix::sum(f64::MAX, &a, 1.0, &a, EXACT), InvalidInput, "overflows");
    assert_refused(
        HMatrix::from_records(&coarse, &[4.0, 3.0, 0.0]),
        InvalidInput,
        "the leaf is 4×4",
    );
    assert_refused(HMatrix::from_records(&coarse, &[4.0, 4.0, 1e9]), InvalidInput, "cut short");
    assert_refused(
        HMatrix::from_dense(&fine, Columns::from(&[0.0; 16]), EXACT),
        InvalidInput,
        "1 columns",
    );
    assert_eq!(expanded(&a), before);
}
