//! Vectors in multilevel form.

use super::*;
use hierax::ColumnsMut;
use hierax::ErrorKind::InvalidInput;
use hierax::io::{from_bytes, saved_len, to_bytes};

fn expanded(modes: &Modes) -> Vec<Vec<f64>> {
    let n = modes.size();
    let mut all = vec![0.0; n * modes.count()];
    modes.copy_vectors(ColumnsMut::new(&mut all, n, modes.count(), n).unwrap()).unwrap();
    all.chunks(n).map(<[f64]>::to_vec).collect()
}

/// Also checks that each value is its vector's Rayleigh quotient, within its bound.
#[track_caller]
pub(super) fn check_orthonormal(modes: &Modes, tolerance: f64) {
    let (vectors, (stiffness, mass)) = (expanded(modes), modes.matrices());
    let floor = 1e-7 * modes.values()[modes.count() - 1];
    for (j, x) in vectors.iter().enumerate() {
        let inertia = times(mass, x);
        for (i, other) in vectors[..=j].iter().enumerate() {
            assert!((dot(other, &inertia) - f64::from(i == j)).abs() < tolerance, "{i}, {j}");
        }
        assert!((dot(x, &times(stiffness, x)) - modes.values()[j]).abs() < floor, "{j}");
    }
}

#[test]
fn they_are_orthonormal_and_have_the_residuals_that_are_reported() {
    let space = square(&context(), 80).unwrap();
    let (stiffness, mass) = (space.stiffness().unwrap(), space.mass().unwrap());
    let modes = multilevel(&stiffness, Some(&mass), 1e-3);
    check_orthonormal(&modes, 1e-6);
    let vectors = expanded(&modes);
    assert!(vectors[0].iter().all(|&entry| entry > 0.0));
    for (at, x) in vectors.iter().enumerate() {
        let value = modes.values()[at];
        let forces = times(&stiffness, x).into_iter().zip(times(&mass, x));
        let square: f64 = forces.map(|(k, m)| (k - value * m).powi(2)).sum();
        // The rows of |K| sum to 8, and those of M to h².
        let residual = (square / dot(x, x)).sqrt() / (8.0 + value / 81f64.powi(2));
        assert!((0.1..10.0).contains(&(modes.residuals()[at] / residual)), "{at}");
    }
}

#[test]
fn chosen_rows_are_those_of_the_whole_vectors() {
    let grid = laplacian(&SIDES);
    let whole = Modes::lowest(&grid, None, 11, &Default::default()).unwrap();
    for modes in [multilevel(&grid, None, 1e-2), whole] {
        let vectors = expanded(&modes);
        for len in [0, 11, 250] {
            let rows: Vec<usize> = (0..len).map(|at| at * 997 % 6400).collect();
            let mut values = vec![0.0; (len + 1) * modes.count()];
            let table = ColumnsMut::new(&mut values, len, modes.count(), len + 1).unwrap();
            modes.copy_rows(&rows, table).unwrap();
            for (own, vector) in values.chunks(len + 1).zip(&vectors) {
                let exact: Vec<f64> = rows.iter().map(|&row| vector[row]).collect();
                assert!(distance(&own[..len], &exact) < 1e-13);
            }
        }
        assert_refused(modes.copy_rows(&[6400], &mut [0.0][..]), InvalidInput, "row 6400");
    }
}

#[test]
fn a_file_keeps_the_form_and_no_thread_changes_a_bit() {
    let [one, two] = [1, 2].map(|threads| {
        let context = context();
        context.set_threads(threads).unwrap();
        let grid = Sparse::from_triplets(&context, 130 * 130, &stencil(&[130, 130])).unwrap();
        let modes = multilevel(&grid, None, 1e-2);
        let mut bytes = vec![0; saved_len(&modes).unwrap()];
        to_bytes(&modes, &mut bytes).unwrap();
        (modes, bytes)
    });
    assert!(one.1 == two.1);
    let (modes, bytes) = one;
    assert!(bytes.len() < 8 * modes.size() * COUNT);
    let loaded: Modes = from_bytes(&context(), "modes", &bytes).unwrap();
    assert!(loaded.is_multilevel() && loaded.error_bounds() == modes.error_bounds());
    assert!(expanded(&loaded) == expanded(&modes));
}
