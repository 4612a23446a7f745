//! Factors in single precision give the results of double precision.

use super::models::{Mass, Model, Support};
use super::*;
use hierax::Precision;
use hierax::eigen::{Buckling, ModesOptions};
use hierax::factor::{Analysis, Factor, FactorOptions, Method};
use hierax::sparse::Sparse;

fn in_precision(precision: Precision) -> Context {
    let context = context();
    context.set_precision(precision);
    context
}

fn grid(context: &Context, sides: &[usize]) -> Sparse {
    Sparse::from_triplets(context, sides.iter().product(), &stencil(sides)).unwrap()
}

#[test]
fn modes_meet_their_tolerance_and_bounds() {
    let random = &mut Rand64::new(1);
    let models = [
        Model::solid([2, 3, 6], [0.1, 0.12, 0.15], Mass::Consistent),
        Model::frame(random, [2, 2, 5], 0.3, Mass::Lumped),
    ];
    for (whole, unknowns_a_mass) in models.into_iter().zip([1, 2]) {
        for support in [Support::Eliminated, Support::Penalty, Support::Free] {
            let is_free = support == Support::Free;
            let plain = whole.supported(if is_free { support } else { Support::Eliminated });
            let exact = reference::eigenvalues(&plain, plain.size() / unknowns_a_mass);
            let context = in_precision(Precision::Single);
            let (stiffness, mass) = whole.supported(support).scaled(random).sparse(&context);
            let modes = Modes::lowest(&stiffness, Some(&mass), 14, &Default::default()).unwrap();
            check(&modes, &exact[..14], exact[if is_free { 6 } else { 0 }], 1e-8);
            assert!(modes.residuals().iter().all(|&residual| residual <= 1e-10));
            assert!(context.counters().single_factorisations >= 2);
        }
    }
}

#[test]
fn large_fronts_give_the_modes_of_double_precision() {
    let whole = Model::solid([6, 7, 8], [0.1, 0.12, 0.15], Mass::Consistent);
    for support in [Support::Penalty, Support::Free] {
        let [double, single] = [Precision::Double, Precision::Single].map(|precision| {
            let (stiffness, mass) = whole.supported(support).sparse(&in_precision(precision));
            Modes::lowest(&stiffness, Some(&mass), 14, &Default::default()).unwrap()
        });
        check(&single, double.values(), double.values()[6], 1e-12);
        let [exact, rounded] = [double, single].map(|own| own.matrices().0.context().counters());
        assert_eq!([exact.single_factorisations, rounded.single_factorisations], [0, 2]);
        assert_eq!(exact.factorisations, rounded.factorisations);
    }
}

#[test]
fn a_rounded_count_finds_no_mode_missing_from_a_cluster() {
    let exact = laplacian_eigenvalues(&[14; 3]);
    for count in [1, 3, 4, 12, 17, 23] {
        let matrix = grid(&in_precision(Precision::Single), &[14; 3]);
        let modes = Modes::lowest(&matrix, None, count, &Default::default()).unwrap();
        check(&modes, &exact[..count], 0.0, 1e-12);
    }
}

#[test]
fn what_single_precision_cannot_reach_is_done_in_double() {
    let mut tight = ModesOptions::default();
    tight.tolerance = 1e-13;
    let matrix = grid(&in_precision(Precision::Single), &[9, 10, 11]);
    let modes = Modes::lowest(&matrix, None, 5, &tight).unwrap();
    assert!(modes.count_confirmed() && modes.residuals().iter().all(|&size| size <= 1e-13));

    let beam = Model::beam(&[1.0 / 300.0; 300]).supported(Support::Eliminated);
    let (stiffness, mass) = beam.sparse(&in_precision(Precision::Single));
    let modes = Modes::lowest(&stiffness, Some(&mass), 3, &Default::default()).unwrap();
    assert!(modes.count_confirmed());
    assert_close(modes.values()[0], 1.875_104_068_711_961_f64.powi(4), 1e-5);

    let column = Model::column(&[1.0; 64]).supported(Support::Eliminated);
    let (stiffness, geometric) = column.sparse(&in_precision(Precision::Single));
    let buckling = Buckling::lowest(&stiffness, &geometric, 2, &Default::default()).unwrap();
    assert_close(buckling.load_factors()[0], std::f64::consts::FRAC_PI_2.powi(2), 1e-6);
}

#[test]
fn a_factor_is_smaller_and_solves_and_counts_alike_on_any_threads() {
    let sides = [20, 21, 22];
    let exact = laplacian_eigenvalues(&sides);
    let x = random_vector(&mut Rand64::new(2), exact.len());
    for (below, shift) in [(0, 0.0), (30, 0.5 * (exact[29] + exact[30]))] {
        let runs = [(Precision::Double, 1), (Precision::Single, 1), (Precision::Single, 3)];
        let [double, single, shared] = runs.map(|(precision, threads)| {
            let context = in_precision(precision);
            context.set_threads(threads).unwrap();
            let matrix = grid(&context, &sides);
            let factor = Analysis::new(&matrix, None).unwrap().factor(shift, &Default::default());
            let factor = factor.unwrap();
            let b: Vec<f64> =
                times(&matrix, &x).iter().zip(&x).map(|(b, x)| b - shift * x).collect();
            let saved = crate::saved::bytes_of(&factor).unwrap();
            let loaded: Factor = hierax::io::from_bytes(&context, "factor", &saved).unwrap();
            let [found, again] = [&factor, &loaded].map(|factor| {
                let mut found = vec![0.0; x.len()];
                factor.solve(&b, &mut found).map(|_| found).unwrap()
            });
            assert!(distance(&found, &x) < 1e-9 && found == again);
            assert_eq!(factor.inertia().negative, below);
            (factor.bytes(), found)
        });
        assert!(single == shared && 3 * single.0 < 2 * double.0);
    }
}

#[test]
fn a_singular_or_indefinite_matrix_is_still_told() {
    let context = in_precision(Precision::Single);
    let (stiffness, _) = Model::solid([5, 5, 5], [0.1; 3], Mass::Lumped).sparse(&context);
    assert_eq!(Factor::new(&stiffness, &Default::default()).unwrap().inertia().zero, 6);
    let mut options = FactorOptions::default();
    options.method = Method::Cholesky;
    assert_refused(Factor::new(&stiffness, &options), hierax::ErrorKind::NotDefinite, "pivot");
}

#[test]
fn an_interval_needs_no_count_after_its_ends() {
    let exact = laplacian_eigenvalues(&[12, 13]);
    let matrix = grid(&context(), &[12, 13]);
    let modes =
        Modes::between(&matrix, None, -1.0, 0.5 * (exact[5] + exact[6]), &Default::default());
    check(&modes.unwrap(), &exact[..6], 0.0, 1e-12);
    assert_eq!(matrix.context().counters().factorisations, 3);
}

#[test]
fn a_soft_suspension_keeps_the_digits_of_double_precision() {
    let free = Model::solid([5, 5, 6], [0.1; 3], Mass::Consistent);
    for spring in [1e-7, 1e-9, 3e-11] {
        let hung = free.map(free.size(), |a, is_stiffness, i, j| {
            a[(i, j)] * (1.0 + spring * f64::from(is_stiffness && i == j && j < 75))
        });
        let [double, single] = [Precision::Double, Precision::Single].map(|precision| {
            let (stiffness, mass) = hung.sparse(&in_precision(precision));
            Modes::lowest(&stiffness, Some(&mass), 10, &Default::default()).unwrap()
        });
        for mode in 0..10 {
            let exact = double.error_bounds()[mode] + 1e-4 * double.values()[mode];
            assert!(single.error_bounds()[mode] < 3.0 * exact, "{spring} {mode}");
            assert!((single.values()[mode] - double.values()[mode]).abs() < 4.0 * exact);
        }
    }
}
