use super::models::{Model, Support};
use super::*;
use hierax::ErrorKind::{InvalidInput, NotDefinite};
use hierax::eigen::Buckling;
use std::f64::consts::PI;

fn buckle(model: &Model, count: usize) -> Result<Buckling> {
    let (stiffness, geometric) = model.sparse(&context());
    Buckling::lowest(&stiffness, &geometric, count, &Default::default())
}

#[test]
fn a_column_buckles_at_eulers_loads() {
    let model = Model::column(&[1.0; 64]).supported(Support::Eliminated);
    let (buckling, mut shape) = (buckle(&model, 3).unwrap(), vec![0.0; 128]);
    for (index, &factor) in buckling.load_factors().iter().enumerate() {
        assert_close(factor, ((index as f64 + 0.5) * PI).powi(2), 1e-6);
    }
    buckling.copy_vector(0, &mut shape).unwrap();
    assert_close(shape[62] / shape[126], 1.0 - (PI / 4.0).cos(), 1e-7);
    assert_close(dot(&shape, &times(&model.sparse(&context()).0, &shape)), 1.0, 1e-7);
}

#[test]
fn columns_partly_in_tension_agree_with_dense_algebra() {
    for_seeds(24, |seed| {
        let random = &mut Rand64::new(seed.into());
        let tension = [0.0, -1.0, -300.0][below(random, 3)];
        let forces: Vec<f64> = (0..20)
            .map(|at| if at % 10 < 4 { tension } else { random.rand_float() + 0.5 })
            .collect();
        let whole = Model::column(&forces);
        let count = 1 + below(random, 12);
        let exact = reference::quotients(&whole.supported(Support::Eliminated), 0.0, count);
        let support = [Support::Eliminated, Support::Penalty, Support::EmptyRows][below(random, 3)];
        let buckling = buckle(&whole.supported(support).scaled(random), count).unwrap();
        assert!(buckling.count_confirmed() && buckling.load_factors().len() == count);
        for ((factor, &bound), exact) in
            buckling.load_factors().iter().zip(buckling.error_bounds()).zip(exact)
        {
            assert!(
                (factor - exact).abs() <= bound && bound < 1e-7 * exact,
                "{factor} ± {bound:e} for {exact}"
            );
        }
    });
}

#[test]
fn what_cannot_buckle_is_refused() {
    let pulled = Model::column(&[-1.0; 8]);
    assert_refused(
        buckle(&pulled.supported(Support::Eliminated), 1),
        InvalidInput,
        "only 0 are positive",
    );
    assert_refused(
        buckle(&Model::column(&[0.0; 8]).supported(Support::Eliminated), 1),
        InvalidInput,
        "only 0",
    );
    assert_refused(buckle(&pulled, 1), NotDefinite, "needs a supported stiffness matrix");
    let one = Model::column(&[0.0, 1.0, 0.0]).supported(Support::Eliminated);
    assert_refused(buckle(&one, 4), InvalidInput, "only 3 are positive");
}

#[test]
fn tilted_drilling_rotations_do_not_buckle() {
    let column = Model::column(&[1.0; 12]).supported(Support::Eliminated);
    let buckling = buckle(&super::exports::with_drilling(&column, &mut Rand64::new(1)), 2).unwrap();
    for (&factor, exact) in
        buckling.load_factors().iter().zip(reference::quotients(&column, 0.0, 2))
    {
        assert_close(factor, exact, 1e-8);
    }
}

/// The link rounds its neighbours' stiffness away, so its motion looks like a null vector of K.
#[test]
fn a_stiff_link_never_raises_a_load_factor_beyond_its_bound() {
    let column = Model::column(&[1.0; 10]).supported(Support::Eliminated);
    for (node, power) in (1..9).flat_map(|node| (13..27).map(move |power| (node, power))) {
        let [first, second] = [2 * node, 2 * node + 2];
        let gap = |i: usize| f64::from(i == first) - f64::from(i == second);
        let linked = column.map(20, |a, is_stiffness, i, j| {
            a[(i, j)] + f64::from(is_stiffness) * 10.0_f64.powi(power) * gap(i) * gap(j)
        });
        let tie = |i: usize| if i == second { first } else { i - usize::from(i > second) };
        let tied = column.transformed(&faer::Mat::from_fn(20, 19, |i, j| f64::from(tie(i) == j)));
        let exact = reference::quotients(&tied, 0.0, 1)[0];
        match buckle(&linked, 1) {
            Ok(found) => {
                let [factor, bound] = [found.load_factors()[0], found.error_bounds()[0]];
                assert!(
                    (factor - exact).abs() <= bound,
                    "{factor} ± {bound:e} for {exact}, 1e{power}"
                );
            }
            Err(error) => assert!(error.to_string().contains("stiff"), "{error}"),
        }
    }
}
