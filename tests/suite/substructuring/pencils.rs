//! The values and their bounds, on the pencils that people bring.

use super::*;
use crate::pencils::models::{Mass, Model, entries_of};
use hierax::ErrorKind::{Cancelled, InvalidInput, OutOfMemory};
use hierax::fem::{Material, Mesh, Plane, Solid};
use hierax::{Arena, Context};
use std::ops::ControlFlow;

#[track_caller]
fn check_against_lanczos(stiffness: &Sparse, mass: &Sparse, accuracy: f64) -> Modes {
    let exact = Modes::lowest(stiffness, Some(mass), COUNT, &Default::default()).unwrap();
    let modes = multilevel(stiffness, Some(mass), accuracy);
    check(&modes, exact.values(), exact.error_bounds(), accuracy);
    modes
}

/// Copies of a cell, whose node `k` becomes node `place(copy, k)`.
fn repeated(cell: &Model, copies: usize, place: impl Fn(usize, usize) -> usize) -> [Entries; 2] {
    let row = |copy: usize, i: usize| 6 * place(copy, i / 6) + i % 6;
    [&cell.stiffness, &cell.mass].map(entries_of).map(|own| {
        let copy = |at| own.iter().map(move |&(i, j, value)| (row(at, i), row(at, j), value));
        (0..copies).flat_map(copy).collect()
    })
}

#[test]
fn double_eigenvalues_keep_every_accuracy() {
    let exact = laplacian_eigenvalues(&SIDES);
    for accuracy in [0.3, 1e-2, 1e-4, 1e-6] {
        let modes = multilevel(&laplacian(&SIDES), None, accuracy);
        check(&modes, &exact[..COUNT], &[], accuracy);
        assert!(modes.values().iter().zip(&exact).all(|(value, exact)| *value > exact - 1e-13));
        assert!(modes.error_bounds()[0] < 0.1 * accuracy * exact[0]);
        assert_eq!(all_notices(modes.matrices().0.context()), "");
    }
}

#[test]
fn equal_parts_give_each_eigenvalue_twelve_times() {
    let (part, size) = (stencil(&[23, 24]), 23 * 24);
    let copy = |at: usize| part.iter().map(move |&(i, j, a)| (at * size + i, at * size + j, a));
    let modes =
        multilevel(&sparse(12 * size, &(0..12).flat_map(copy).collect::<Entries>()), None, 1e-3);
    let once = laplacian_eigenvalues(&[23, 24]);
    check(&modes, &(0..COUNT).map(|at| once[at / 12]).collect::<Vec<_>>(), &[], 1e-3);
}

#[test]
fn rough_masses_in_any_units() {
    let random = &mut Rand64::new(4);
    let n = SIDES[0] * SIDES[1];
    let units: Vec<f64> = (0..n).map(|_| 2f64.powi(below(random, 41) as i32 - 20)).collect();
    // A heavy corner holds most of the modes.
    let density = |row: usize| if row % SIDES[0] < 30 && row / SIDES[0] < 40 { 30.0 } else { 1.0 };
    let noise = random_vector(random, n);
    let masses = (0..n).map(|i| (i, i, density(i) * 10f64.powf(noise[i]) * units[i] * units[i]));
    let scaled = stencil(&SIDES).into_iter().map(|(i, j, a)| (i, j, a * units[i] * units[j]));
    let stiffness = sparse(n, &scaled.collect::<Entries>());
    let mass = Sparse::from_triplets(stiffness.context(), n, &masses.collect::<Entries>()).unwrap();
    check_against_lanczos(&stiffness, &mass, 1e-3);
}

#[test]
fn a_free_solid_has_exact_rigid_modes() {
    let mesh = Mesh::square(&context(), 28).unwrap().with_order(2).unwrap();
    let steel = Material { young: &[210e9], poisson: &[0.3], density: &[7850.0] };
    let solid = Solid::new(&mesh, steel, &[], Plane::Stress).unwrap();
    let (stiffness, mass) = (solid.stiffness().unwrap(), solid.mass().unwrap());
    let modes = check_against_lanczos(&stiffness, &mass, 1e-2);
    assert!(modes.values()[..3] == [0.0; 3] && modes.values()[3] > 0.0);
    super::vectors::check_orthonormal(&modes, 1e-6);

    let top = 0.5 * (modes.values()[COUNT - 1] + modes.values()[COUNT - 2]);
    let band = Modes::between(&stiffness, Some(&mass), 0.0, 1.1 * top, &within(1e-2)).unwrap();
    assert!(band.is_multilevel() && band.first_index() == 0 && band.values()[..3] == [0.0; 3]);
}

#[test]
fn frames_with_lumped_masses_and_penalty_supports() {
    let random = &mut Rand64::new(2);
    let deck = repeated(&Model::frame(random, [2, 2, 1], 0.0, Mass::Lumped), 32 * 32, |copy, k| {
        (copy / 32 + k / 2) * 33 + copy % 32 + k % 2
    });
    let storey = Model::frame(random, [2, 2, 2], 0.0, Mass::Consistent);
    let tower = repeated(&storey, 260, |copy, k| 4 * copy + k);
    for ([mut stiffness, mass], nodes, held) in [(deck, 33 * 33, 33), (tower, 4 * 261, 4)] {
        stiffness.extend((0..6 * held).map(|row| (row, row, 1e30)));
        let stiffness = sparse(6 * nodes, &stiffness);
        let mass = Sparse::from_triplets(stiffness.context(), 6 * nodes, &mass).unwrap();
        check_against_lanczos(&stiffness, &mass, 1e-2);
    }
}

#[test]
fn an_interval_has_the_modes_that_the_inertia_counts() {
    let exact = laplacian_eigenvalues(&[90, 90]);
    let [low, high] = [exact[20] - 1e-9, exact[250] + 1e-9];
    let first = exact.partition_point(|&value| value < low);
    let end = exact.partition_point(|&value| value < high);
    let modes = Modes::between(&laplacian(&[90, 90]), None, low, high, &within(1e-2)).unwrap();
    assert!(modes.is_multilevel() && modes.first_index() == first);
    check(&modes, &exact[first..end], &[], 1e-2);
    let more = modes.extended(end - first + 9, &within(1e-3)).unwrap();
    check(&more, &exact[first..end + 9], &[], 1e-3);
}

#[test]
fn lanczos_takes_what_substructuring_cannot() {
    let n = SIDES[0] * SIDES[1];
    let exact = laplacian_eigenvalues(&SIDES);
    let few = Modes::lowest(&laplacian(&SIDES), None, 20, &within(1e-4)).unwrap();
    check(&few, &exact[..20], &[], 1e-4);

    let mut indefinite = stencil(&SIDES);
    indefinite.extend((0..n).map(|row| (row, row, -0.3)));
    let negative = Modes::lowest(&sparse(n, &indefinite), None, COUNT, &within(1e-3)).unwrap();
    check(
        &negative,
        &exact[..COUNT].iter().map(|value| value - 0.3).collect::<Vec<_>>(),
        &[],
        1e-3,
    );

    let steps = diagonal((0..n).map(|row| (1 + row / 800) as f64));
    let cluster = Modes::lowest(&steps, None, COUNT, &within(1e-2)).unwrap();
    check(&cluster, &[1.0; COUNT], &[], 1e-2);
    assert!([few, negative, cluster].iter().all(|modes| !modes.is_multilevel()));

    for accuracy in [-0.1, 1.0, f64::NAN] {
        assert_refused(Modes::lowest(&steps, None, 1, &within(accuracy)), InvalidInput, "accuracy");
    }
}

#[test]
fn a_failure_at_any_stage_holds_nothing() {
    let whole = context();
    few_modes(&whole).unwrap();
    let peak = whole.arena().peak_bytes();
    for eighths in 1..8 {
        let context = Context::with_arena(Arena::with_limit(peak * eighths / 8).unwrap()).unwrap();
        assert_refused(few_modes(&context), OutOfMemory, "memory");
        assert_eq!(context.arena().bytes_in_use(), 0);
    }
    for share in [0.0, 0.45, 0.6, 0.9] {
        let stop = move |progress: hierax::Progress| {
            let is_due = progress.stage == hierax::Stage::Modes && progress.fraction >= share;
            if is_due { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        whole.set_progress(stop).unwrap();
        assert_refused(few_modes(&whole), Cancelled, "cancelled");
        assert_eq!(whole.arena().bytes_in_use(), 0);
    }
}

#[test]
fn a_small_pencil_is_cheaper_by_lanczos() {
    let mut options = ModesOptions::default();
    options.accuracy = 1e-5;
    assert!(!Modes::lowest(&laplacian(&SIDES), None, COUNT, &options).unwrap().is_multilevel());
}

#[test]
fn a_soft_suspension_keeps_the_accuracy() {
    let n = SIDES[0] * SIDES[1];
    for spring in [1e-9, 1e-7, 1e-5] {
        let links = stencil(&SIDES).into_iter().filter(|&(i, j, _)| i != j);
        let free = links.flat_map(|(i, j, a)| [(i, j, a), (i, i, -a)]);
        let entries: Entries = free.chain((0..n).map(|row| (row, row, spring))).collect();
        let modes = multilevel(&sparse(n, &entries), None, 1e-5);
        assert!(modes.relative_error_bound() <= 1e-5, "{spring:e}");
        assert!((modes.values()[0] - spring).abs() <= modes.error_bounds()[0]);
    }
}
