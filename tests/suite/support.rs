//! Model matrices, dense answers and assertions.

use faer::{Mat, Side};
use hierax::eigen::Modes;
use hierax::fem::{Boundary, Mesh, Space};
use hierax::sparse::Sparse;
use hierax::{Context, ErrorKind, Result};
pub use oorandom::Rand64;

pub type Entries = Vec<(usize, usize, f64)>;

pub fn context() -> Context {
    Context::new().unwrap()
}

pub fn all_notices(context: &Context) -> String {
    std::iter::from_fn(|| context.take_notice()).map(|notice| format!("{notice}\n")).collect()
}

pub fn sparse(size: usize, entries: &[(usize, usize, f64)]) -> Sparse {
    Sparse::from_triplets(&context(), size, entries).unwrap()
}

pub fn diagonal(values: impl IntoIterator<Item = f64>) -> Sparse {
    let entries: Entries = values.into_iter().enumerate().map(|(i, value)| (i, i, value)).collect();
    sparse(entries.len(), &entries)
}

/// The finite difference Laplacian on a grid with these side lengths.
pub fn stencil(sides: &[usize]) -> Entries {
    let mut entries = Vec::new();
    for i in 0..sides.iter().product() {
        entries.push((i, i, 2.0 * sides.len() as f64));
        let mut stride = 1;
        for side in sides {
            if i / stride % side > 0 {
                entries.extend([(i, i - stride, -1.0), (i - stride, i, -1.0)]);
            }
            stride *= side;
        }
    }
    entries
}

pub fn laplacian(sides: &[usize]) -> Sparse {
    sparse(sides.iter().product(), &stencil(sides))
}

/// The eigenvalues of [`laplacian`], ascending.
pub fn laplacian_eigenvalues(sides: &[usize]) -> Vec<f64> {
    let mut values = vec![0.0];
    for &side in sides {
        let along = |k: usize| {
            4.0 * (std::f64::consts::FRAC_PI_2 * k as f64 / (side + 1) as f64).sin().powi(2)
        };
        values =
            values.iter().flat_map(|value| (1..=side).map(move |k| value + along(k))).collect();
    }
    values.sort_by(f64::total_cmp);
    values
}

pub fn square(context: &Context, n: usize) -> Result<Space> {
    Space::new(&Mesh::square(context, n)?, Boundary::Dirichlet)
}

pub fn modes_of(space: &Space, count: usize) -> Result<Modes> {
    Modes::lowest(&space.stiffness()?, Some(&space.mass()?), count, &Default::default())
}

pub fn projected(space: &Space, f: impl Fn(f64, f64, f64) -> f64) -> Vec<f64> {
    let mut field = vec![0.0; space.size()];
    space.project(|[x, y, z]| Ok(f(x, y, z)), &mut field).unwrap();
    field
}

pub fn dense(matrix: &Sparse) -> Mat<f64> {
    let mut dense = Mat::zeros(matrix.size(), matrix.size());
    matrix.entries().for_each(|(i, j, value)| dense[(i, j)] = value);
    dense
}

pub fn dense_eigenvalues(matrix: &Mat<f64>) -> Vec<f64> {
    matrix.self_adjoint_eigenvalues(Side::Lower).unwrap()
}

pub fn times(matrix: &Sparse, x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; x.len()];
    matrix.entries().for_each(|(i, j, value)| y[i] += value * x[j]);
    y
}

pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

/// The largest difference, and infinity if there is a NaN.
pub fn distance(x: &[f64], y: &[f64]) -> f64 {
    assert_eq!(x.len(), y.len());
    let gaps = x.iter().zip(y).map(|(x, y)| (x - y).abs());
    gaps.map(|gap| if gap.is_nan() { f64::INFINITY } else { gap }).fold(0.0, f64::max)
}

pub fn below(random: &mut Rand64, end: usize) -> usize {
    random.rand_range(0..end as u64) as usize
}

pub fn random_vector(random: &mut Rand64, len: usize) -> Vec<f64> {
    (0..len).map(|_| 2.0 * random.rand_float() - 1.0).collect()
}

/// A symmetric matrix with about `pairs` mirrored entries at random places.
pub fn random_symmetric(random: &mut Rand64, size: usize, pairs: usize) -> Entries {
    let values = random_vector(random, pairs).into_iter();
    values
        .flat_map(|value| {
            let (i, j) = (below(random, size), below(random, size));
            [(i, j, value), (j, i, value)]
        })
        .collect()
}

/// Checks a property for `cases` reproducible seeds.
pub fn for_seeds(cases: u64, property: fn(u64)) {
    let generator = quickcheck::Gen::from_size_and_seed(100, 2002);
    quickcheck::QuickCheck::new().rng(generator).tests(cases).quickcheck(property);
}

#[track_caller]
pub fn assert_close(value: f64, exact: f64, relative: f64) {
    assert!((value - exact).abs() <= relative * exact.abs(), "{value:e} should be {exact:e}");
}

/// An estimate must be within a factor of 10 of the true error, as far as that is above `rounding`.
#[track_caller]
pub fn assert_estimates(estimate: f64, error: f64, rounding: f64, case: impl std::fmt::Debug) {
    let is_near = error <= 10.0 * estimate + rounding && estimate <= 10.0 * error + rounding;
    assert!(is_near, "{case:?}: {estimate:e} is no estimate of {error:e}");
}

#[track_caller]
pub fn assert_refused<T>(result: Result<T>, kind: ErrorKind, words: &str) {
    let error = result.err().expect("the call should fail");
    assert!(error.kind() == kind && error.message().contains(words), "{error:?}");
}
