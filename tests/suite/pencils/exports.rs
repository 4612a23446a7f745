//! What exports do to matrices, and matrices that double precision cannot resolve.

use super::models::{Mass, Model, Support, entries_of, triad};
use super::*;
use faer::Mat;
use hierax::ErrorKind::{InvalidInput, NotDefinite, NotSymmetric};
use hierax::evolve::{Heat, Source, Wave};
use hierax::io::parse_symmetric;

fn bar() -> Model {
    Model::solid([2, 3, 5], [0.1, 0.1, 0.15], Mass::Consistent).supported(Support::Eliminated)
}

fn frame(mass: Mass) -> Model {
    Model::frame(&mut Rand64::new(4), [2, 2, 4], 0.3, mass)
}

/// Each two unknowns become three in a tilted plane, as the rotations of a shell do.
pub fn with_drilling(model: &Model, random: &mut Rand64) -> Model {
    let mut t = Mat::zeros(model.size(), model.size() / 2 * 3);
    for node in 0..model.size() / 2 {
        let normal = random_vector(random, 3);
        let axes = triad([normal[0], normal[1], normal[2] * 0.1_f64.powi(node as i32 % 6)]);
        t.submatrix_mut(2 * node, 3 * node, 2, 3).copy_from(axes.subrows(1, 2));
    }
    model.transformed(&t)
}

#[test]
fn a_shared_null_space_is_left_out_with_a_notice() {
    let (random, exact) = (&mut Rand64::new(5), reference::eigenvalues(&bar(), 72));
    for (digits, relative) in [(17, 1e-10), (14, 1e-9), (9, 1e-4)] {
        let model = with_drilling(&bar(), random).printed(digits).scaled(random);
        for count in [4, 72] {
            let modes = lowest(&model, count).unwrap();
            check(&modes, &exact[..count], 0.0, relative);
            assert!(
                notices_of(&modes).contains("dimension 36, which is left out; it involves rows")
            );
        }
    }
    let modes = lowest(&frame(Mass::Lumped).supported(Support::EmptyRows), 1).unwrap();
    assert!(
        notices_of(&modes).contains("dimension 24, which is left out; it involves rows 0, 1, 2")
    );
}

#[test]
fn a_free_rod_may_twist_without_mass() {
    let rod = Model::frame(&mut Rand64::new(0), [1, 1, 9], 0.0, Mass::Lumped);
    let mut held = rod.clone();
    held.stiffness[(5, 5)] *= 2.0;
    let exact = reference::eigenvalues(&held, 9);
    let axes = triad([1.0, 2.0, 3.0]);
    let turn = Mat::from_fn(54, 54, |i, j| if i / 3 == j / 3 { axes[(i % 3, j % 3)] } else { 0.0 });
    let modes = lowest(&rod.transformed(&turn), 9).unwrap();
    assert!(modes.count_confirmed() && modes.values()[..5] == [0.0; 5]);
    (5..9).for_each(|at| assert_close(modes.values()[at], exact[at], 1e-9));
    assert!(notices_of(&modes).contains("dimension 1,"));
}

#[test]
fn stiff_links_and_massless_chains_are_no_null_space() {
    let mut linked = frame(Mass::Lumped).supported(Support::Eliminated);
    for (i, j, sign) in [(3, 3, 1.0), (9, 9, 1.0), (3, 9, -1.0), (9, 3, -1.0)] {
        linked.stiffness[(i, j)] += sign * 1e17;
    }
    let modes = lowest(&linked, 10).unwrap();
    check(&modes, &reference::eigenvalues(&linked, 10), 0.0, 1e-6);
    assert_eq!(notices_of(&modes), "");

    // A point mass on a cantilever has the eigenvalue 3.
    let chain = Model::beam(&[1.0 / 256.0; 256]).supported(Support::Eliminated);
    let chain =
        chain.map(
            512,
            |a, is_stiffness, i, j| {
                if is_stiffness { a[(i, j)] } else { f64::from((i, j) == (510, 510)) }
            },
        );
    let modes = lowest(&chain, 1).unwrap();
    check(&modes, &[3.0], 0.0, 1e-6);
    assert_eq!(notices_of(&modes), "");
}

#[test]
fn pressures_and_potentials_are_condensed() {
    let (random, solid) = (&mut Rand64::new(6), bar());
    let (n, extra) = (solid.size(), 10);
    let coupling =
        Mat::from_fn(extra, n, |i, j| if j / 7 == i { 1e5 * random.rand_float() } else { 0.0 });
    let mixed = solid.map(n + extra, |a, is_stiffness, i, j| match (i < n, j < n) {
        (true, _) => a[(i, j)],
        _ if !is_stiffness => 0.0,
        (false, true) => 2.0_f64.powi(-40) * coupling[(i - n, j)],
        (false, false) => -(2.0_f64.powi(-80)) * f64::from(i == j),
    });
    let condensed =
        Model { stiffness: &solid.stiffness + coupling.transpose() * &coupling, ..solid };
    let modes = lowest(&mixed, n).unwrap();
    check(&modes, &reference::eigenvalues(&condensed, n), 0.0, 1e-9);
    assert!(notices_of(&modes).contains("negative in 10 directions"));
}

#[test]
fn a_repeated_multiplier_is_a_null_vector() {
    let whole = frame(Mass::Offset);
    let model = whole.supported(Support::Multipliers);
    let n = model.size();
    let repeated = model.map(n + 1, |a, _, i, j| a[(i.min(n - 1), j.min(n - 1))]);
    let modes = lowest(&repeated, 36).unwrap();
    check(&modes, &reference::eigenvalues(&whole.supported(Support::Eliminated), 36), 0.0, 1e-9);
    assert!(notices_of(&modes).contains("dimension 1,"));
}

#[test]
fn few_digits_make_a_singular_mass_slightly_indefinite() {
    let model = frame(Mass::Offset).supported(Support::Eliminated);
    for digits in [8, 9, 11] {
        let printed = model.printed(digits);
        for count in [5, 36] {
            let modes = lowest(&printed, count).unwrap();
            check(&modes, &reference::eigenvalues(&printed, count), 0.0, 1e-9);
            assert!(notices_of(&modes).contains("slightly indefinite"));
        }
        assert_refused(lowest(&printed, 37), InvalidInput, "only 36 eigenvalues");
    }
    let mut wrong = model;
    (wrong.mass[(6, 7)], wrong.mass[(7, 6)]) = (1e5, 1e5);
    assert_refused(lowest(&wrong, 1), NotDefinite, "1 of its eigenvalues are negative, near row");
}

#[test]
fn a_slight_asymmetry_is_averaged_and_a_real_one_refused() {
    let model = bar();
    let (_, mass) = model.sparse(&context());
    let skewed = |share: f64| {
        let skew =
            |(i, j, a): (usize, usize, f64)| (i, j, a * (1.0 + share * (i.cmp(&j) as i8) as f64));
        let stiffness = sparse(
            model.size(),
            &entries_of(&model.stiffness).into_iter().map(skew).collect::<Entries>(),
        );
        Modes::lowest(&stiffness, Some(&mass), 4, &Default::default())
    };
    let modes = skewed(5e-7).unwrap();
    check(&modes, &reference::eigenvalues(&model, 4), 0.0, 1e-9);
    assert!(notices_of(&modes).contains("its symmetric part is used"));
    assert_refused(skewed(1e-4), NotSymmetric, "entry (");
}

#[test]
fn one_triangle_is_mirrored_and_one_column_is_a_diagonal() {
    let whole = laplacian(&[3, 2]);
    let upper = sparse(6, &whole.entries().filter(|(i, j, _)| i <= j).collect::<Entries>());
    assert_eq!(dense(&upper.mirrored().unwrap()), dense(&whole));
    assert_refused(whole.mirrored(), InvalidInput, "(0, 1) and (1, 0)");
    assert_refused(Modes::lowest(&upper, None, 1, &Default::default()), NotSymmetric, "mirrored");

    let context = context();
    let parse = |text: &str| {
        let file = format!("%%MatrixMarket matrix {text}");
        parse_symmetric(&context, "a.mtx", file.as_bytes()).unwrap().entries().collect::<Entries>()
    };
    assert_eq!(parse("array real general\n3 1\n2\n0\n5\n"), [(0, 0, 2.0), (2, 2, 5.0)]);
    assert_eq!(notices(&context), "");
    assert_eq!(parse("coordinate real general\n2 2 1\n2 1 4\n"), [(0, 1, 4.0), (1, 0, 4.0)]);
    assert!(notices(&context).contains("a.mtx is declared general, but holds one triangle"));
}

#[test]
fn rows_of_ones_get_a_notice() {
    let modes = lowest(&frame(Mass::Lumped).supported(Support::Ones), 2).unwrap();
    assert!(notices_of(&modes).contains("24 rows hold a lone 1"));
}

#[test]
fn a_bound_owns_up_to_a_short_element() {
    // Powers of two keep K exact, and the short element hardly changes the beam.
    let even = Model::beam(&[0.125; 8]).supported(Support::Eliminated);
    let exact = reference::quotients(&even, 0.0, 3);
    for (power, count) in [(14, 3), (15, 1), (17, 1), (17, 3), (18, 2)] {
        let short = 0.5_f64.powi(power);
        let model =
            Model::beam(&[&[0.125; 8][..], &[short]].concat()).supported(Support::Eliminated);
        let modes = lowest(&model, count).unwrap();
        for ((value, bound), exact) in modes.values().iter().zip(modes.error_bounds()).zip(&exact) {
            assert!((value - exact).abs() <= bound + 5.0 * short * exact, "{value} ± {bound}");
        }
        assert!(notices_of(&modes).contains("exceeds 1e-3 of the value"), "{power}");
    }
}

#[test]
fn rigid_modes_of_an_export_do_not_grow() {
    for digits in [8, 10, 14] {
        let model = frame(Mass::Lumped).printed(digits);
        let modes = lowest(&model, 12).unwrap();
        assert!(digits > 10 || modes.values()[0] < 0.0);
        assert!(digits < 14 || notices_of(&modes).is_empty());
        let mut field = vec![0.0; model.size()];
        modes.copy_vector(0, &mut field).unwrap();
        let mut later = field.clone();
        let mut wave = Wave::new(&modes, 1.0).unwrap();
        wave.set_displacement(&field).unwrap();
        wave.advance(1e5, 1).unwrap();
        wave.displacement(&mut later).unwrap();
        assert!(distance(&field, &later) < 1e-10);
        let mut heat = Heat::new(&modes, 1.0).unwrap();
        heat.set_temperature(&field).unwrap();
        heat.advance(1e10, 1).unwrap();
        heat.temperature(&mut later).unwrap();
        assert!(distance(&field, &later) < 1e-10);
    }
}

#[test]
fn the_static_correction_works_beside_empty_rows() {
    let whole = frame(Mass::Lumped);
    let (modes, n) = (lowest(&whole.supported(Support::EmptyRows), 3).unwrap(), whole.size());
    let load: Vec<f64> = (0..n).map(|row| f64::from(row == n - 5)).collect();
    let mut heat = Heat::new(&modes, 1.0).unwrap();
    heat.enable_static_correction().unwrap();
    heat.set_source(Source::Load, &load).unwrap();
    heat.advance(1e3, 1).unwrap();
    let mut u = vec![0.0; n];
    heat.temperature(&mut u).unwrap();
    assert!(distance(&times(modes.matrices().0, &u), &load) < 1e-9);
}

#[test]
fn a_massless_overhang_is_no_null_space() {
    // A point mass halfway along a cantilever has the eigenvalue 3/(1/2)³.
    let chain = Model::beam(&[1.0 / 256.0; 256]).supported(Support::Eliminated);
    let chain =
        chain.map(
            512,
            |a, is_stiffness, i, j| {
                if is_stiffness { a[(i, j)] } else { f64::from((i, j) == (254, 254)) }
            },
        );
    let modes = lowest(&chain, 1).unwrap();
    check(&modes, &[24.0], 0.0, 1e-6);
    assert_eq!(notices_of(&modes), "");
}

#[test]
fn an_interval_that_starts_within_rounding_of_eigenvalues_misses_none() {
    for power in 9..16 {
        let model = Model::beam(&[&[0.125; 4][..], &[0.5_f64.powi(power)], &[0.125; 4]].concat());
        let all = lowest(&model, 6).unwrap();
        let (stiffness, mass) = all.matrices();
        for low in [0.0, 1e-3, 0.1] {
            let band =
                Modes::between(stiffness, Some(mass), low, 2e4, &Default::default()).unwrap();
            assert!(band.count_confirmed() && band.first_index() + band.count() == 5);
            assert!(low > 0.0 || band.first_index() == 0);
            for (at, (value, bound)) in band.values().iter().zip(band.error_bounds()).enumerate() {
                let index = band.first_index() + at;
                assert!((value - all.values()[index]).abs() <= bound + all.error_bounds()[index]);
            }
        }
    }
}
