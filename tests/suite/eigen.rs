use crate::support::*;
use faer::{Mat, Side};
use hierax::ErrorKind::{InvalidInput, NotDefinite};
use hierax::Stage;
use hierax::eigen::{Modes, ModesOptions};
use hierax::fem::{Boundary, Mesh, Space};
use hierax::sparse::Sparse;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

fn lowest(stiffness: &Sparse, mass: Option<&Sparse>, count: usize) -> hierax::Result<Modes> {
    Modes::lowest(stiffness, mass, count, &ModesOptions::default())
}

/// Finds as many modes as `exact` has, and checks values, orthonormality and residuals.
#[track_caller]
pub fn check(stiffness: &Sparse, mass: Option<&Sparse>, exact: &[f64], slack: f64) -> Modes {
    let modes = lowest(stiffness, mass, exact.len()).unwrap();
    check_pairs(&modes, stiffness, mass, exact, slack);
    modes
}

#[track_caller]
pub fn check_pairs(
    modes: &Modes,
    stiffness: &Sparse,
    mass: Option<&Sparse>,
    exact: &[f64],
    slack: f64,
) {
    let n = stiffness.size();
    assert!(
        modes.count_confirmed() && modes.count() == exact.len(),
        "{} of {}",
        modes.count(),
        exact.len()
    );
    let identity = diagonal(vec![1.0; n]);
    let mass = mass.unwrap_or(&identity);
    let norm = |a: &Sparse| a.entries().map(|entry| entry.2.abs()).fold(0.0, f64::max);
    let mut vectors = vec![vec![0.0; n]; exact.len()];
    for (j, (&value, exact)) in modes.values().iter().zip(exact).enumerate() {
        assert!(
            (value - exact).abs() <= 1e-9 * exact.abs() + slack,
            "{j}: {value:e} for {exact:e}"
        );
        assert!(modes.error_bounds()[j] <= 1e-7 * exact.abs() + 1e3 * slack.max(1e-13));
        modes.copy_vector(j, &mut vectors[j]).unwrap();
        let (x, mx) = (&vectors[j], times(mass, &vectors[j]));
        let scaled: Vec<f64> = mx.iter().map(|entry| value * entry).collect();
        let size = (norm(stiffness) + value.abs() * norm(mass)) * dot(x, x).sqrt();
        assert!(
            distance(&times(stiffness, x), &scaled) <= 1e-10 * size
                && modes.residuals()[j] <= 1e-10
        );
        for (i, other) in vectors[..=j].iter().enumerate() {
            assert!(
                (dot(other, &mx) - f64::from(i == j)).abs() < 1e-11,
                "modes {i} and {j}: {:e}",
                dot(other, &mx)
            );
        }
    }
}

/// The finite eigenvalues, by dense algebra, if `K − shift·M` is definite.
pub fn dense_pencil(stiffness: &Sparse, mass: &Sparse, shift: f64) -> Vec<f64> {
    let (shifted, mut reduced) = (dense(stiffness) - shift * dense(mass), dense(mass));
    let cholesky = shifted.llt(Side::Lower).unwrap();
    cholesky.L().solve_lower_triangular_in_place(reduced.as_mut());
    cholesky.L().solve_lower_triangular_in_place(reduced.as_mut().transpose_mut());
    dense_eigenvalues(&reduced).iter().rev().map(|theta| shift + 1.0 / theta).collect()
}

fn scaled(matrix: &Sparse, factor: f64) -> Sparse {
    sparse(
        matrix.size(),
        &matrix.entries().map(|(i, j, value)| (i, j, value * factor)).collect::<Entries>(),
    )
}

#[test]
fn the_square_has_the_reference_eigenvalues() {
    // From SciPy's eigsh.
    let at_64 = [
        (1, 19.7507377051),
        (2, 49.3975826945),
        (3, 49.4253041759),
        (7, 128.6509629770),
        (8, 128.8850259139),
        (42, 649.8619913154),
        (43, 649.8832949665),
        (44, 652.5540899475),
        (45, 653.1703590444),
        (98, 1396.2773471561),
    ];
    let at_256 = [(1, 19.7399462073), (2, 49.35119221), (3, 49.35296336), (98, 1354.9298739147)];
    for (n, reference) in [(64, &at_64[..]), (256, &at_256[..])] {
        let modes = modes_of(&square(&context(), n).unwrap(), 98).unwrap();
        assert!(modes.count_confirmed());
        reference.iter().for_each(|&(j, value)| assert_close(modes.values()[j - 1], value, 1e-9));
    }
}

#[test]
fn random_pencils_agree_with_dense_algebra() {
    for_seeds(80, |seed| {
        let random = &mut Rand64::new(seed.into());
        let n = 1 + below(random, 140);
        let stiffness = sparse(n, &random_symmetric(random, n, 2 * n));
        let coupling =
            random_symmetric(random, n, n).into_iter().map(|(i, j, value)| (i, j, value / 6.0));
        let mass = sparse(n, &coupling.chain((0..n).map(|i| (i, i, 1.0))).collect::<Entries>());
        check(
            &stiffness,
            Some(&mass),
            &dense_pencil(&stiffness, &mass, -30.0)[..=below(random, n)],
            1e-11,
        );
    });
}

#[test]
fn multiple_eigenvalues_are_all_found_wherever_the_count_cuts() {
    let (cube, values) = (laplacian(&[12; 3]), laplacian_eigenvalues(&[12; 3]));
    for count in [1, 2, 3, 4, 12, 14, 17, 60] {
        check(&cube, None, &values[..count], 0.0);
    }
    // Twenty separate copies: each eigenvalue is more multiple than a block is wide.
    let copies = (0..20).flat_map(|k| {
        stencil(&[8, 7]).into_iter().map(move |(i, j, a)| (56 * k + i, 56 * k + j, a))
    });
    let values: Vec<f64> =
        laplacian_eigenvalues(&[8, 7]).iter().flat_map(|&value| [value; 20]).collect();
    let copies = sparse(20 * 56, &copies.collect::<Entries>());
    for count in [9, 20, 21, 50] {
        check(&copies, None, &values[..count], 0.0);
    }
    for (n, count) in [(1, 1), (100, 1), (100, 37), (100, 100), (20_000, 3)] {
        check(&diagonal(vec![1.0; n]), None, &vec![1.0; count], 0.0);
    }
    check(&sparse(30, &[]), None, &[0.0; 12], 0.0);
    check(
        &diagonal((0..300).map(|i| f64::from(i % 3))),
        None,
        &[[0.0; 100], [1.0; 100]].concat()[..130],
        1e-20,
    );
}

#[test]
fn a_natural_boundary_has_an_exact_zero_mode() {
    let space = Space::new(&Mesh::square(&context(), 14).unwrap(), Boundary::Natural).unwrap();
    let (stiffness, mass) = (space.stiffness().unwrap(), space.mass().unwrap());
    let modes = check(&stiffness, Some(&mass), &dense_pencil(&stiffness, &mass, -1.0)[..30], 1e-11);
    assert_eq!(modes.values()[0], 0.0);
}

#[test]
fn a_singular_mass_gives_all_finite_values_and_no_more() {
    let stiffness = laplacian(&[15, 16]);
    let lumped = diagonal((0..240).map(|i| f64::from(i % 2)));
    let pairs = (0..120)
        .flat_map(|k| [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(i, j)| (2 * k + i, 2 * k + j, 0.3)));
    for mass in [lumped, sparse(240, &pairs.collect::<Entries>())] {
        let exact = dense_pencil(&stiffness, &mass, 0.0);
        for count in [5, 60, 120] {
            check(&stiffness, Some(&mass), &exact[..count], 0.0);
        }
        assert_refused(
            lowest(&stiffness, Some(&mass), 121),
            InvalidInput,
            "only 120 eigenvalues are finite",
        );
    }
}

#[test]
fn units_do_not_matter() {
    let (a, values) = (laplacian(&[20, 21]), laplacian_eigenvalues(&[20, 21]));
    for (k, m) in [(1e24, 1.0), (1e-24, 1.0), (1.0, 1e24), (1e24, 1e-24), (1e-24, 1e24)] {
        let exact: Vec<f64> = values[..12].iter().map(|value| value * k / m).collect();
        check(&scaled(&a, k), Some(&diagonal(vec![m; 420])), &exact, 0.0);
    }
}

#[test]
fn wide_crowded_and_negative_spectra_converge() {
    let graded: Vec<f64> = (0..200).map(|k| 1.5_f64.powi(k - 20)).collect();
    check(&diagonal(graded.clone()), None, &graded[..90], 0.0);

    let (sides, n) = ([60, 61], 60 * 61);
    for offset in [1e4, -3.0, -1e4] {
        let moved = sparse(
            n,
            &stencil(&sides).into_iter().chain((0..n).map(|i| (i, i, offset))).collect::<Entries>(),
        );
        let exact: Vec<f64> =
            laplacian_eigenvalues(&sides)[..10].iter().map(|value| value + offset).collect();
        check(&moved, None, &exact, 0.0);
    }
    let lone_then_crowded: Vec<f64> =
        (0..3000).map(|k| if k < 2 { 1.0 } else { 1e3 + 1e-2 * f64::from(k) }).collect();
    check(&diagonal(lone_then_crowded.clone()), None, &lone_then_crowded[..8], 0.0);
}

#[test]
fn penalties_act_as_fixed_nodes() {
    let ends = vec![(0, 0, 1e30), (401, 401, 1e30)];
    check(
        &sparse(402, &[stencil(&[402]), ends].concat()),
        None,
        &laplacian_eigenvalues(&[400])[..10],
        0.0,
    );
}

#[test]
fn a_dense_matrix_gives_its_whole_spectrum() {
    let a = Mat::from_fn(70, 70, |i, j| (i.min(j) + 1) as f64);
    let entries: Entries = (0..4900).map(|at| (at % 70, at / 70, a[(at % 70, at / 70)])).collect();
    check(&sparse(70, &entries), None, &dense_eigenvalues(&a), 0.0);
}

#[test]
fn giving_up_returns_the_converged_pairs_unconfirmed() {
    let mut options = ModesOptions::default();
    options.max_restarts = 0;
    let modes = Modes::lowest(&laplacian(&[50, 51]), None, 80, &options).unwrap();
    assert!(!modes.count_confirmed() && modes.count() < 80);
    assert!(distance(modes.values(), &laplacian_eigenvalues(&[50, 51])[..modes.count()]) < 1e-12);
}

#[test]
fn every_tolerance_is_met() {
    for tolerance in [1e-2, 1e-6, 1e-13, 1e-16] {
        let mut options = ModesOptions::default();
        options.tolerance = tolerance;
        let modes = Modes::lowest(&laplacian(&[30, 31]), None, 40, &options).unwrap();
        assert!(
            modes.count_confirmed() && modes.residuals().iter().all(|&r| r <= tolerance.max(1e-13))
        );
        assert!(distance(modes.values(), &laplacian_eigenvalues(&[30, 31])[..40]) < 1e-10);
    }
}

#[test]
fn bad_input_names_its_cause() {
    let a = laplacian(&[30]);
    assert_refused(lowest(&a, None, 0), InvalidInput, "count");
    assert_refused(lowest(&a, None, 31), InvalidInput, "only 30 unknowns");
    assert_refused(lowest(&a, Some(&scaled(&a, -1.0)), 1), NotDefinite, "mass matrix");
    let indefinite: Entries =
        a.entries().map(|(i, j, value)| (i, j, if i == j { 1.9 } else { value })).collect();
    assert_refused(
        lowest(&a, Some(&sparse(30, &indefinite)), 1),
        NotDefinite,
        "3 of its eigenvalues",
    );
    assert_refused(lowest(&a, Some(&sparse(30, &[])), 1), InvalidInput, "only 0 eigenvalues");
    let shared_null = diagonal([1.0, 0.0]);
    assert_refused(lowest(&shared_null, Some(&shared_null), 2), InvalidInput, "only 1 eigenvalues");
}

/// No diagonal dominates the mass matrix of tetrahedra, so its definiteness is probed.
#[test]
fn one_slightly_negative_mass_among_many_is_found() {
    let space = Space::new(&Mesh::cube(&context(), 12).unwrap(), Boundary::Dirichlet).unwrap();
    let (n, stiffness, mass) = (space.size(), space.stiffness().unwrap(), space.mass().unwrap());
    let lowest = |coupling: f64| {
        let stiffness: Entries =
            stiffness.entries().chain([(n, n, 1e4), (n + 1, n + 1, 1e4)]).collect();
        let pair = [(n, n, 1.0), (n, n + 1, coupling), (n + 1, n, coupling), (n + 1, n + 1, 1.0)];
        let mass = sparse(n + 2, &mass.entries().chain(pair).collect::<Entries>());
        Modes::lowest(&sparse(n + 2, &stiffness), Some(&mass), 1, &Default::default())
    };
    for coupling in [0.5, 1.0, 1.0 + 1e-8] {
        assert_close(
            lowest(coupling).unwrap().values()[0],
            modes_of(&space, 1).unwrap().values()[0],
            1e-12,
        );
    }
    for coupling in [1.0 + 1e-5, 1.1, -2.0] {
        assert_refused(lowest(coupling), NotDefinite, "1 of its eigenvalues are negative");
    }
}

/// The first shift is guessed from Weyl's law, which these spectra break at their low end.
#[test]
fn a_misleading_density_does_no_harm() {
    let bar = [6, 6, 500];
    let mut free = stencil(&bar);
    let loose = laplacian_eigenvalues(&bar[..2])[0];
    free.extend((0..18_000).map(|i| (i, i, -loose)));
    let exact: Vec<f64> =
        laplacian_eigenvalues(&bar)[..40].iter().map(|value| value - loose).collect();
    check(&sparse(18_000, &free), None, &exact, 0.0);

    // Twenty equal plates, and a small one that may be so soft that all its modes are tiny.
    for softness in [1.0, 1e-7] {
        let (mut entries, mut exact, mut size) = (Entries::new(), Vec::new(), 0);
        for (side, weight) in [(4, softness)].into_iter().chain([(15, 1.0); 20]) {
            entries.extend(
                stencil(&[side, side])
                    .iter()
                    .map(|&(i, j, value)| (size + i, size + j, weight * value)),
            );
            exact.extend(laplacian_eigenvalues(&[side, side]).iter().map(|value| weight * value));
            size += side * side;
        }
        exact.sort_by(f64::total_cmp);
        check(&sparse(size, &entries), None, &exact[..70], 0.0);
    }
}

/// In three dimensions the shift goes above the wanted modes, so that one factorisation does for all.
#[test]
fn a_costly_factor_counts_its_own_modes() {
    for (sides, count) in [([30, 31, 32], 1), ([30, 31, 32], 12), ([30; 3], 9)] {
        let (a, factorisations) = (laplacian(&sides), Arc::new(AtomicUsize::new(0)));
        let (counter, mut stage) = (factorisations.clone(), Stage::Reading);
        let watch = move |now: hierax::Progress| {
            let starts = std::mem::replace(&mut stage, now.stage) != now.stage;
            counter.fetch_add(usize::from(starts && stage == Stage::Factorisation), Relaxed);
            ControlFlow::Continue(())
        };
        a.context().set_progress(watch).unwrap();
        check(&a, None, &laplacian_eigenvalues(&sides)[..count], 0.0);
        assert_eq!(factorisations.load(Relaxed), 1);
    }
}
