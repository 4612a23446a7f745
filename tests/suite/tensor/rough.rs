//! Errors and pseudoinverses of tensors that are discontinuous, narrow, badly scaled or singular.

use super::*;
use hierax::tensor::HosvdOptions;

#[test]
fn the_hosvd_reports_its_true_error() {
    for seed in 0..24 {
        let random = &mut Rand64::new(seed);
        let shape = [140 + below(random, 20), 8 + below(random, 10), 10 + below(random, 10)];
        let centre = random_vector(random, 3);
        let unit = 10f64.powi(below(random, 200) as i32 - 100);
        let entry = |at: usize| {
            let index = [at % shape[0], at / shape[0] % shape[1], at / shape[0] / shape[1]];
            let offset = |k: usize| index[k] as f64 / shape[k] as f64 - centre[k].abs();
            let square: f64 = (0..3).map(|k| offset(k).powi(2)).sum();
            unit * match seed % 4 {
                0 => f64::from(square < 0.1),
                1 => (-300.0 * square).exp(),
                2 => 10f64.powf(8.0 * offset(0)) / (0.01 + square),
                _ => f64::from(at.is_multiple_of(97)),
            }
        };
        let a = tensor(&shape, &(0..shape.iter().product()).map(entry).collect::<Vec<_>>());
        let mut options = HosvdOptions::default();
        options.tolerance = 10f64.powf(-1.0 - 11.0 * random.rand_float());
        let hosvd = Hosvd::new(&a, &options).unwrap();
        let error = (matrix(&hosvd.reconstruct().unwrap()) - matrix(&a)).norm_l2() / a.norm();
        assert!((hosvd.error() - error).abs() <= 1e-3 * error + 1e-13, "{seed}: {error:e}");
        assert!(hosvd.meets_tolerance() && error <= options.tolerance + 1e-13, "{seed}: {error:e}");
    }
}

/// A graph of paths in a random numbering. The Laplacian of a path of m nodes has the eigenvalues
/// `4·sin²(kπ/2m)`, of which the first is zero.
#[test]
fn the_pseudoinverse_of_a_graph_laplacian_has_its_known_norm() {
    for seed in 0..24 {
        let random = &mut Rand64::new(seed);
        let n = 130 + below(random, 100);
        let mut nodes: Vec<usize> = (0..n).collect();
        (1..n).for_each(|i| nodes.swap(i, below(random, i + 1)));
        let (mut a, mut square) = (vec![0.0; n * n], 0.0);
        let mut rest = &nodes[..];
        while let Some(path) =
            rest.split_off(..rest.len().min(1 + below(random, 6))).filter(|path| !path.is_empty())
        {
            for (&i, &j) in path.iter().zip(&path[1..]) {
                [(i, i, 1.0), (j, j, 1.0), (i, j, -1.0), (j, i, -1.0)]
                    .iter()
                    .for_each(|&(i, j, value)| a[i + n * j] += value);
            }
            let angle = std::f64::consts::FRAC_PI_2 / path.len() as f64;
            square +=
                (1..path.len()).map(|k| (2.0 * (k as f64 * angle).sin()).powi(-4)).sum::<f64>();
        }
        let a = tensor(&[n, n], &a);
        let inverse = a.pinv(0.0).unwrap();
        assert_close(inverse.norm(), f64::sqrt(square), 1e-12);
        assert!(a.penrose_residuals(&inverse).unwrap().iter().all(|&residual| residual < 1e-12));
    }
}
