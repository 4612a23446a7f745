use super::*;
use hierax::tensor::HosvdOptions;

pub fn options(ranks: Option<&[usize]>, tolerance: f64) -> HosvdOptions<'_> {
    let mut options = HosvdOptions::default();
    (options.ranks, options.tolerance) = (ranks, tolerance);
    options
}

fn true_error(a: &Tensor, hosvd: &Hosvd) -> f64 {
    let rebuilt = hosvd.reconstruct().unwrap();
    assert_eq!(rebuilt.shape(), a.shape());
    let gap: Vec<f64> = a.values().iter().zip(rebuilt.values()).map(|(a, b)| a - b).collect();
    tensor(a.shape(), &gap).norm() / a.norm()
}

fn assert_orthonormal(hosvd: &Hosvd) {
    for factor in hosvd.factors().iter().map(matrix) {
        let identity = Mat::<f64>::identity(factor.ncols(), factor.ncols());
        assert!((factor.transpose() * factor - identity).norm_max() < 1e-13);
    }
}

/// `1/(1 + i + j + …)`, whose singular values fall quickly.
fn smooth(shape: &[usize]) -> Vec<f64> {
    let sums = shape.iter().fold(vec![1.0], |sums: Vec<f64>, &size| {
        (0..size).flat_map(|index| sums.iter().map(move |sum| sum + index as f64)).collect()
    });
    sums.iter().map(|sum| sum.recip()).collect()
}

#[test]
fn the_full_decomposition_is_exact_and_its_core_all_orthogonal() {
    for_seeds(150, |seed| {
        let random = &mut Rand64::new(seed.into());
        let shape = random_shape(random);
        let a = random_tensor(random, &shape);
        let hosvd = Hosvd::new(&a, &Default::default()).unwrap();
        assert!(true_error(&a, &hosvd) < 1e-14 && hosvd.error() < 1e-14);
        assert_orthonormal(&hosvd);
        for mode in 0..shape.len() {
            let values = hosvd.singular_values(mode).unwrap();
            let exact = matrix(&a.unfold(mode).unwrap()).singular_values().unwrap();
            assert!(distance(values, &exact) < 1e-14 * a.norm());
            let slices = hosvd.core().unfold(mode).unwrap();
            let mut gram = matrix(&slices) * matrix(&slices).transpose();
            (0..values.len()).for_each(|k| gram[(k, k)] -= values[k] * values[k]);
            assert!(gram.norm_max() < 1e-14 * a.norm().powi(2));
        }
    });
}

#[test]
fn truncation_to_ranks_lies_between_its_bounds_and_reports_its_error() {
    for_seeds(150, |seed| {
        let random = &mut Rand64::new(seed.into());
        let shape = random_shape(random);
        let ranks: Vec<usize> = shape.iter().map(|&size| 1 + below(random, size)).collect();
        let a = random_tensor(random, &shape);
        let hosvd = Hosvd::new(&a, &options(Some(&ranks), 0.0)).unwrap();
        assert!(hosvd.core().shape() == ranks && hosvd.meets_tolerance());
        assert_orthonormal(&hosvd);
        let dropped = (0..shape.len()).map(|mode| {
            let values = matrix(&a.unfold(mode).unwrap()).singular_values().unwrap();
            values.iter().skip(ranks[mode]).map(|value| (value / a.norm()).powi(2)).sum::<f64>()
        });
        let (least, most) = (dropped.clone().fold(0.0, f64::max), dropped.sum::<f64>());
        let error = true_error(&a, &hosvd);
        assert!(least.sqrt() - 1e-14 <= error && error <= most.sqrt() + 1e-14);
        assert!((hosvd.error() - error).abs() < 1e-14);
    });
}

#[test]
fn a_tolerance_is_met_without_wasting_ranks_at_any_scale() {
    for (digits, scale) in [(2, 1.0), (5, 1e250), (9, 1e-250), (13, 1.0)] {
        let (shape, tolerance) = ([30, 20, 25], 0.1f64.powi(digits));
        let a = tensor(&shape, &smooth(&shape).iter().map(|v| v * scale).collect::<Vec<_>>());
        let hosvd = Hosvd::new(&a, &options(None, tolerance)).unwrap();
        let error = true_error(&a, &hosvd);
        assert!(error <= tolerance && hosvd.meets_tolerance());
        assert_close(hosvd.error(), error, 0.01);
        let fewer: Vec<usize> = hosvd.core().shape().iter().map(|rank| rank - 1).collect();
        let capped = Hosvd::new(&a, &options(Some(&fewer), tolerance)).unwrap();
        assert!(true_error(&a, &capped) > tolerance && !capped.meets_tolerance());
    }
}

#[test]
fn long_modes_keep_their_small_singular_values_and_little_memory() {
    for shape in [[5, 200, 200], [40000, 2, 3], [2, 3, 40000]] {
        let context = context();
        let a = Tensor::new(&context, &shape, &smooth(&shape)).unwrap();
        let hosvd = Hosvd::new(&a, &Default::default()).unwrap();
        assert!(context.arena().peak_bytes() < 5 * size_of_val(a.values()));
        assert!(true_error(&a, &hosvd) < 1e-13);
    }
}

#[test]
fn a_zero_tensor_has_a_decomposition() {
    let hosvd = Hosvd::new(&tensor(&[7, 2, 2], &[0.0; 28]), &options(None, 0.1)).unwrap();
    assert_eq!((hosvd.core().values(), hosvd.error()), (&[0.0][..], 0.0));
    assert_orthonormal(&hosvd);
}

#[test]
fn bad_ranks_are_refused() {
    let a = tensor(&[2, 3], &[1.0; 6]);
    assert_refused(Hosvd::new(&a, &options(Some(&[2, 4]), 0.0)), InvalidInput, "4 of 3");
    assert_refused(Hosvd::new(&a, &options(Some(&[0, 1]), 0.0)), InvalidInput, "0 of 2");
    assert_refused(Hosvd::new(&a, &options(Some(&[1]), 0.0)), InvalidInput, "needs 2");
    assert_refused(Hosvd::new(&a, &options(None, f64::NAN)), InvalidInput, "tolerance");
    let hosvd = Hosvd::new(&a, &Default::default()).unwrap();
    assert_refused(hosvd.singular_values(2), InvalidInput, "no mode 2");
}
