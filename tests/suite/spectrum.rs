//! Slices, intervals, pairs near a shift, and singular triplets.

use crate::eigen::{check, check_pairs, dense_pencil};
use crate::support::*;
use faer::linalg::solvers::Solve;
use hierax::ErrorKind::{InvalidInput, Singular};
use hierax::eigen::{Modes, SingularTriplets, count_below, square_shift};
use hierax::fem::{Boundary, Mesh, Space};
use hierax::sparse::Sparse;

#[track_caller]
fn check_between(a: &Sparse, mass: Option<&Sparse>, all: &[f64], low: f64, high: f64) {
    let (first, end) =
        (all.partition_point(|&x| x < low - 1e-11), all.partition_point(|&x| x <= high + 1e-11));
    let modes = Modes::between(a, mass, low, high, &Default::default()).unwrap();
    assert_eq!((modes.first_index(), count_below(a, mass, low).unwrap()), (first, first));
    check_pairs(&modes, a, mass, &all[first..end], 1e-11);
}

#[test]
fn many_modes_come_in_slices() {
    check(&laplacian(&[40, 41]), None, &laplacian_eigenvalues(&[40, 41])[..500], 0.0);
    // Eigenvalues of multiplicity up to 33, and the whole spectrum.
    check(&laplacian(&[7; 3]), None, &laplacian_eigenvalues(&[7; 3]), 0.0);
    check(&diagonal(vec![1.0; 400]), None, &[1.0; 330], 0.0);
}

#[test]
fn intervals_hold_their_ends() {
    let (a, all) = (laplacian(&[12; 3]), laplacian_eigenvalues(&[12; 3]));
    for (low, high) in [
        (all[1], all[16]),
        (all[11], all[11]),
        (-5.0, all[3]),
        (0.1, 0.15),
        (2.0, 3.2),
        (11.5, 1e300),
        (13.0, 14.0),
        (all[0], all[0]),
    ] {
        check_between(&a, None, &all, low, high);
    }
    check_between(&diagonal(vec![1.0; 100]), None, &[1.0; 100], 1.0, 1.0);
    check_between(&diagonal([-2.0, 0.0, 0.0, 3.0]), None, &[-2.0, 0.0, 0.0, 3.0], 0.0, 0.0);
    assert_refused(
        Modes::between(&a, None, 2.0, 1.0, &Default::default()),
        InvalidInput,
        "interval",
    );
    // The massless unknown is a constraint, and no eigenvalue.
    assert_eq!(count_below(&diagonal([1.0, -1.0]), Some(&diagonal([1.0, 0.0])), 5.0), Ok(1));
}

#[test]
fn random_intervals_shifts_and_extensions_agree_with_dense_algebra() {
    for_seeds(60, |seed| {
        let random = &mut Rand64::new(seed.into());
        let n = 1 + below(random, 120);
        let (a, mass) = (
            sparse(n, &random_symmetric(random, n, 2 * n)),
            diagonal(random_vector(random, n).iter().map(|x| 1.5 + x)),
        );
        let (all, options) = (dense_pencil(&a, &mass, -30.0), Default::default());
        let mut ends = [0, 1].map(|_| {
            if below(random, 2) == 0 {
                all[below(random, n)]
            } else {
                6.0 * random.rand_float() - 3.0
            }
        });
        ends = ends.map(|end| if end.abs() < 1e-3 { 0.0 } else { end });
        check_between(&a, Some(&mass), &all, ends[0].min(ends[1]), ends[0].max(ends[1]));

        let count = 1 + below(random, n.min(12));
        let mut nearest = all.clone();
        nearest.sort_by(|x, y| (x - ends[0]).abs().total_cmp(&(y - ends[0]).abs()));
        nearest[..count].sort_by(f64::total_cmp);
        let near = Modes::near(&a, Some(&mass), ends[0], count, &options).unwrap();
        check_pairs(&near, &a, Some(&mass), &nearest[..count], 1e-11);

        let more = count + below(random, n - count + 1);
        let extended = Modes::lowest(&a, Some(&mass), count, &options)
            .unwrap()
            .extended(more, &options)
            .unwrap();
        check_pairs(&extended, &a, Some(&mass), &all[..more], 1e-11);
    });
}

#[test]
fn an_extension_keeps_the_pairs_at_hand() {
    let (a, all, options) =
        (laplacian(&[30, 31]), laplacian_eigenvalues(&[30, 31]), Default::default());
    let few = Modes::between(&a, None, all[40], all[49], &options).unwrap();
    let more = few.extended(45, &options).unwrap();
    check_pairs(&more, &a, None, &all[40..85], 0.0);
    let vector = |modes: &Modes| {
        let mut x = vec![0.0; a.size()];
        modes.copy_vector(7, &mut x).map(|()| x).unwrap()
    };
    assert_eq!(vector(&few), vector(&more));
    check_pairs(&more.extended(3, &options).unwrap(), &a, None, &all[40..43], 0.0);
    assert_refused(few.extended(900, &options), InvalidInput, "only 930 unknowns");
}

#[test]
fn lintners_shifts_find_their_clusters_and_conditions() {
    for (n, condition) in [(16, 1.0000123333), (32, 1.0000010006), (64, 1.0000000710)] {
        let space = square(&context(), n).unwrap();
        let (a, mass) = (space.stiffness().unwrap(), space.mass().unwrap());
        let near = |k, l, count| {
            Modes::near(&a, Some(&mass), square_shift(n, k, l).unwrap(), count, &Default::default())
                .unwrap()
        };
        let (first, mut left) = (near(1, 1, 1), vec![0.0; n * n]);
        assert!((first.copy_left_vector(0, &mut left).unwrap() - condition).abs() < 2e-10);
        // yᵀM⁻¹A = λyᵀ means A·z = λy for M·z = y.
        let mut z = left.clone();
        hierax::factor::Factor::new(&mass, &Default::default())
            .unwrap()
            .solve(&left, &mut z)
            .unwrap();
        assert!(
            distance(
                &times(&a, &z),
                &left.iter().map(|y| y * first.values()[0]).collect::<Vec<_>>()
            ) < 1e-8
        );
        if n == 64 {
            check_pairs(&near(2, 3, 2), &a, Some(&mass), &[128.6509629770, 128.8850259139], 0.0);
            let four = near(4, 7, 4);
            check_pairs(
                &four,
                &a,
                Some(&mass),
                &[649.8619913154, 649.8832949665, 652.5540899475, 653.1703590444],
                0.0,
            );
            assert_eq!(four.first_index(), 41);
        }
    }
}

#[test]
fn closed_and_disconnected_surfaces_have_their_zero_modes() {
    // Three octahedra apart from each other.
    let corner = |k: usize| {
        (0..3).map(move |axis| if axis == k % 6 / 2 { 1.0 - 2.0 * (k % 2) as f64 } else { 0.0 } + (k / 6 * 5) as f64)
    };
    let cells: Vec<usize> = (0..24)
        .flat_map(|face| (0..3).map(move |axis| face / 8 * 6 + 2 * axis + (face >> axis & 1)))
        .collect();
    let mesh =
        Mesh::new(&context(), 3, &(0..18).flat_map(corner).collect::<Vec<_>>(), 3, &cells).unwrap();
    let space = Space::new(&mesh, Boundary::Dirichlet).unwrap();
    let (a, mass) = (space.stiffness().unwrap(), space.mass().unwrap());
    let exact = [&[0.0; 3][..], &[4.0; 9], &[12.0; 6]].concat();
    assert_eq!(check(&a, Some(&mass), &exact, 0.0).values()[2], 0.0);
    check_between(&a, Some(&mass), &exact, 0.0, 4.0);
}

#[test]
fn singular_triplets_agree_with_a_dense_svd() {
    let space = square(&context(), 14).unwrap();
    let (a, mass) = (
        space.stiffness().unwrap(),
        space.weighted_mass(|[x, y, _]| Ok(1.0 + 9.0 * x * y)).unwrap(),
    );
    let c = dense(&mass).partial_piv_lu().solve(dense(&a));
    let triplets = SingularTriplets::smallest(&a, &mass, 13, &Default::default()).unwrap();
    let (mut u, mut v) = (vec![0.0; 196], vec![0.0; 196]);
    for (index, (&value, exact)) in
        triplets.values().iter().zip(c.singular_values().unwrap().iter().rev()).enumerate()
    {
        assert_close(value, *exact, 1e-10);
        triplets.copy_vectors(index, &mut u, &mut v).unwrap();
        let [u, v] = [&u, &v].map(|x| faer::Col::from_fn(196, |i| x[i]));
        assert!(
            (&c * &v - value * &u).norm_l2() < 1e-8 * value
                && (c.transpose() * &u - value * &v).norm_l2() < 1e-7 * value
        );
        assert!((u.norm_l2() - 1.0).abs() < 1e-13 && triplets.residuals()[index] < 1e-10);
    }
    assert_refused(
        SingularTriplets::smallest(
            &diagonal([0.0, 1.0]),
            &diagonal([1.0; 2]),
            1,
            &Default::default(),
        ),
        Singular,
        "singular",
    );
}

#[test]
fn an_empty_interval_can_be_extended() {
    let exact = laplacian_eigenvalues(&[30, 31]);
    let middle = 0.5 * (exact[49] + exact[50]);
    let options = Default::default();
    let none = Modes::between(&laplacian(&[30, 31]), None, middle, middle, &options).unwrap();
    let next = none.extended(10, &options).unwrap();
    assert!(next.count_confirmed() && distance(next.values(), &exact[50..60]) < 1e-12);
}
