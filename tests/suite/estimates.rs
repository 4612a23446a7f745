//! The error measures of matrix functions and controlled steps, on rough inputs against dense algebra.

use crate::arithmetic::{expanded, relative_gap};
use crate::rough::*;
use crate::support::*;
use faer::Mat;
use hierax::cluster::{Partition, PartitionOptions};
use hierax::evolve::{Function, Heat, Krylov, KrylovOptions, LowRankFunction, Source, duplicate};
use hierax::hmatrix::{HMatrix, Truncation};

/// Those whose M is definite, and whose dense modes are all finite.
const REGULAR: [Rod; 4] = [Rod::Plain, Rod::Free, Rod::Contrast, Rod::Scaled];
const FUNCTIONS: [Function; 4] = [Function::Cos, Function::Sigma, Function::Psi, Function::Exp];

#[test]
fn krylov_products_keep_their_tolerance() {
    for_rods(&REGULAR, 25, |model, random, case| {
        let function = FUNCTIONS[below(random, 4)];
        let scale = 1e6_f64.powf(random.rand_float()) / model.values[SIZE - 1];
        let f = |value| function.value(scale * value);
        let v = model.field(random);
        let mut options = KrylovOptions::default();
        options.tolerance = [1e-2, 1e-4, 1e-7][below(random, 3)];
        let mut y = vec![0.0; SIZE];
        let krylov = Krylov::new(&model.stiffness, Some(&model.mass)).unwrap();
        krylov.apply(|value| Ok(f(value)), &v, &mut y, &options).unwrap();
        let error = model.relative_error(&y, &model.apply(&v, f));
        assert!(error <= 10.0 * options.tolerance, "{case}: {error:e} for {options:?}");
    });
}

#[test]
fn a_low_rank_function_knows_its_error_or_names_its_guess() {
    for_rods(&REGULAR, 4, |model, random, case| {
        let function = FUNCTIONS[below(random, 4)];
        let scale = 1e-5 * 1e2_f64.powf(random.rand_float());
        let f = |value: f64| function.value(scale * value) / (1.0 + value).powi(2);
        let modes = model.modes(3 + below(random, 20));
        let context = model.mass.context();
        let low_rank =
            LowRankFunction::new(&modes, |value| Ok(f(value)), 0, Some(&model.values)).unwrap();
        assert_eq!(context.take_notice(), None);
        // The dense modes are an orthonormal basis for the norm.
        let mut gap = 0.0_f64;
        let mut image = vec![0.0; SIZE];
        for (vector, &value) in model.vectors.col_iter().zip(&model.values) {
            let vector: Vec<f64> = vector.iter().copied().collect();
            low_rank.apply(&vector, &mut image).unwrap();
            gap = gap.hypot(model.norm(&sum(&image, -f(value), &vector)));
        }
        let error = gap / model.values.iter().map(|&value| f(value)).fold(0.0, f64::hypot);
        assert!((low_rank.error_estimate() - error).abs() <= 0.01 * error + 1e-8, "{case}");
        LowRankFunction::new(&modes, |value| Ok(f(value)), 0, None).unwrap();
        assert!(context.take_notice().unwrap().message().contains("power law"));
    });
}

#[test]
fn the_error_of_a_duplication_is_a_bound_or_has_a_notice() {
    for_rods(&REGULAR, 6, |model, random, case| {
        let function = FUNCTIONS[below(random, 4)];
        let scale = 0.1 * 1e4_f64.powf(random.rand_float()) / model.values[SIZE - 1];
        let truncation =
            [Truncation::Tolerance(1e-3), Truncation::Tolerance(1e-6), Truncation::Rank(2)]
                [below(random, 3)];
        let points: Vec<f64> = (0..SIZE).map(|at| at as f64).collect();
        let mut options = PartitionOptions::default();
        options.leaf_size = 8;
        let partition = Partition::from_points(model.mass.context(), 1, &points, &options).unwrap();
        let [stiffness, mass] = [&model.stiffness, &model.mass]
            .map(|own| HMatrix::from_sparse(&partition, own).unwrap());
        let result = duplicate(&stiffness, Some(&mass), function, scale, truncation).unwrap();
        let weighted = Mat::from_fn(SIZE, SIZE, |i, j| {
            model.vectors[(i, j)] * function.value(scale * model.values[j])
        });
        let exact = weighted * model.vectors.transpose() * dense(&model.mass);
        let error = relative_gap(&expanded(&result.matrix), &exact);
        match model.mass.context().take_notice() {
            Some(notice) => assert!(case.contains("Scaled"), "{case}: {notice}"),
            None => assert!(error <= result.error, "{case}: {:e} for {error:e}", result.error),
        }
    });
}

#[test]
fn controlled_steps_are_exact_for_a_source_within_their_tolerance() {
    for seed in 0..40 {
        let mut random = Rand64::new(seed);
        let tolerance = 1e-2 * 1e-4_f64.powf(random.rand_float());
        let size = 1e30_f64.powf(random.rand_float() - 0.5);
        let at = 0.1 + 0.8 * random.rand_float();
        let nu = 3000.0 * random.rand_float();
        // A jump, a kink, a short box, a cusp and a fast sine, each with its integral from 0 to 1.
        let (source, integral): (&dyn Fn(f64) -> f64, f64) = match seed % 5 {
            0 => (&|t| f64::from(t > at), 1.0 - at),
            1 => (&|t| (t - at).abs(), 0.5 * (at * at + (1.0 - at).powi(2))),
            2 => (&|t| f64::from((t - at).abs() < 0.004), 0.008),
            3 => (&|t| (t - at).abs().sqrt(), (at.powf(1.5) + (1.0 - at).powf(1.5)) / 1.5),
            _ => (&|t| (nu * t).sin(), (1.0 - nu.cos()) / nu),
        };
        let modes =
            hierax::eigen::Modes::lowest(&diagonal([0.0, 1.0]), None, 1, &Default::default());
        let mut heat = Heat::new(&modes.unwrap(), 1.0).unwrap();
        heat.set_source(Source::Load, &[1.0, 0.0]).unwrap();
        heat.advance_scaled_controlled(1.0, tolerance, |t| Ok(size * source(t))).unwrap();
        let mut u = [0.0; 2];
        heat.temperature(&mut u).unwrap();
        assert!((u[0] / size - integral).abs() <= tolerance, "seed {seed}");
    }
}
