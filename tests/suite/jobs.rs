//! Small jobs that between them reach every allocation. Each is run with each of its allocations
//! failing, with each of its progress reports cancelling, and in a tight buffer.

use crate::support::*;
use crate::{arena, factor, io};
use hierax::cluster::{Admissibility, Clustering, Partition, PartitionOptions};
use hierax::eigen::{Buckling, Modes, SingularTriplets};
use hierax::evolve::{
    Function, Heat, Krylov, LowRankFunction, Schroedinger, Source, Wave, duplicate,
};
use hierax::factor::{Analysis, Factor, HFactor, Method, Side};
use hierax::fem::{Boundary, Space};
use hierax::hmatrix::{HMatrix, Truncation};
use hierax::io::{parse_array, parse_matrix, parse_mesh};
use hierax::sparse::Sparse;
use hierax::{Columns, ColumnsMut, Context, Result};

/// Makes a test of each job: a function from a context to a number that sums up its result.
macro_rules! jobs {
    ($($name:ident: $job:expr,)*) => {$(
        #[test]
        fn $name() {
            arena::survives_every_failure($job);
        }
    )*};
}

jobs! {
    modes_and_wave: |context| main_job(context, 8, 10),
    restarted_modes: restarted,
    singular_mass: |context| Ok(Modes::lowest(&chain(context, 3)?, Some(&Sparse::from_triplets(context, 3, &(0..9).map(|at| (at / 3, at % 3, 1.0)).collect::<Entries>())?), 1, &Default::default())?.values()[0]),
    exported_pencil: exported,
    buckling: |context| Ok(Buckling::lowest(&chain(context, 6)?, &Sparse::from_triplets(context, 6, &[(0, 0, 1.0), (3, 3, -1.0)])?, 1, &Default::default())?.load_factors()[0]),
    delayed_pivots: |context| Ok(Analysis::new(&square(context, 6)?.stiffness()?, None)?.factor(3.9999, &Default::default())?.log_abs_determinant()),
    compressed_factor: compressed,
    hierarchical_matrix: hierarchical,
    readers: read,
    files_of_structural_programs: crate::formats::read_all,
    periodic_mesh: |context| Ok(Space::new(&parse_mesh(context, "a", crate::periodic::TORI[1])?.periodic()?, Boundary::Dirichlet)?.mass()?.entry_count() as f64),
    periodic_mesh_of_order_two: |context| Space::new(&parse_mesh(context, "a", crate::periodic::TORI[1])?.periodic()?.with_order(2)?, Boundary::Dirichlet)?.evaluate(&[1.0; 64], &[0.3, 0.4]),
    solid: crate::solids::job,
    adapted_meshes: crate::adapt::job,
    compressed_vtu: crate::vtu::job,
    table_with_a_header: |context| Ok(hierax::io::parse_points(context, "a", b",x,y,value\n0,0.5,1,2")?.coordinates()[0]),
    binary_mesh: |context| Ok(hierax::io::vtu(&Space::new(&parse_mesh(context, "a", io::BLOCKS[2])?, Boundary::Dirichlet)?, &["u"], &[1.0; 3])?.to_string().len() as f64),
    interval_and_extension: |context| Ok(Modes::between(&chain(context, 20)?, None, 1.0, 2.0, &Default::default())?.extended(6, &Default::default())?.values()[5]),
    pairs_near_a_shift: |context| Modes::near(&chain(context, 20)?, None, 1.1, 2, &Default::default())?.copy_left_vector(0, &mut [0.0; 20]),
    singular_triplets: |context| Ok(SingularTriplets::smallest(&chain(context, 12)?, &chain(context, 12)?, 1, &Default::default())?.values()[0]),
    krylov_product: |context| Ok(Krylov::new(&chain(context, 9)?, None)?.apply(Ok, &[1.0; 9], &mut [0.0; 9], &Default::default())? as f64),
    duplication: |context| Ok(duplicate(&kernel(context, 2)?, None, Function::Psi, 0.3, Truncation::Tolerance(0.1))?.error),
    heat_and_schroedinger: heat,
    complete_solutions: crate::completion::job,
    reduced_model: crate::reduce::job,
    harmonic_response: crate::response::job,
    hierarchical_product: |context| Ok(HMatrix::product(&kernel(context, 20)?, kernel(context, 20)?.transpose(), Truncation::Rank(1))?.error),
    large_hierarchical_product: large_product,
    hierarchical_inverse: |context| Ok(kernel(context, 12)?.invert(Truncation::default())?.error),
    hierarchical_substitution: substitution,
    hierarchical_qr: |context| Ok(kernel(context, 5)?.qr(Truncation::default(), &Default::default())?.gram_error),
    hierarchical_polar: |context| Ok(kernel(context, 3)?.polar(Truncation::Tolerance(1e-2))?.backward_error),
    narrow_numbers: crate::packed::job,
    hierarchical_conversions: conversions,
    prediction: crate::kernel::process::job,
}

pub fn main_job(context: &Context, n: usize, count: usize) -> Result<f64> {
    let space = square(context, n)?;
    let mut wave = Wave::new(&modes_of(&space, count)?, 1.0)?;
    let mut field = vec![0.0; space.size()];
    space.project(|[x, y, _]| Ok(x * y), &mut field)?;
    wave.set_displacement(&field)?;
    wave.set_source(Source::Field, &field)?;
    wave.advance_scaled(0.1, 10, |t| Ok(t.sin()))?;
    wave.displacement(&mut field)?;
    space.evaluate(&field, &[0.3, 0.6])
}

/// An indefinite stiffness, and a mass matrix without a dominant diagonal.
fn restarted(context: &Context) -> Result<f64> {
    let n = 130;
    let stiffness: Entries = (0..n).map(|i| (i, i, (i as f64).sqrt() - 1.0)).collect();
    let block = (0..9).map(|at| (at / 3, at % 3, 2.0));
    let mass: Entries = (0..n).map(|i| (i, i, 1.0)).chain(block).collect();
    let (stiffness, mass) =
        (Sparse::from_triplets(context, n, &stiffness)?, Sparse::from_triplets(context, n, &mass)?);
    Ok(Modes::lowest(&stiffness, Some(&mass), 12, &Default::default())?.values()[11])
}

/// One triangle of a chain with a multiplier and an empty row, and an unsymmetric, singular mass.
fn exported(context: &Context) -> Result<f64> {
    let upper = stencil(&[40]).into_iter().filter(|(i, j, _)| i <= j).chain([(0, 40, 1.0)]);
    let stiffness = Sparse::from_triplets(context, 42, &upper.collect::<Entries>())?.mirrored()?;
    let pairs =
        (0..80).map(|at| (at / 2, at / 4 * 2 + at % 2, if at % 4 == 1 { 1.0 + 1e-9 } else { 1.0 }));
    let mass = Sparse::from_triplets(context, 42, &pairs.collect::<Entries>())?;
    Ok(Modes::lowest(&stiffness, Some(&mass), 20, &Default::default())?.values()[19])
}

fn compressed(context: &Context) -> Result<f64> {
    let n = 170;
    let kernel = |at: usize| (at / n, at % n, (-((at / n).abs_diff(at % n) as f64) / 50.0).exp());
    let a = Sparse::from_triplets(context, n, &(0..n * n).map(kernel).collect::<Entries>())?;
    let factor = Factor::new(&a, &factor::options(Method::Ldlt, 1e-2))?;
    assert!(factor.low_rank_blocks() > 0);
    Ok(factor.solve(&vec![1.0; n], &mut vec![0.0; n])?.residual)
}

fn hierarchical(context: &Context) -> Result<f64> {
    let a = Sparse::from_triplets(context, 225, &stencil(&[15, 15])[..1000])?;
    let points: Vec<f64> = (0..225).map(f64::from).collect();
    let mut y = vec![0.0; 225];
    HMatrix::from_sparse(&Partition::from_sparse(&a, &Default::default())?, &a)?
        .apply(&points, &mut y)?;
    HMatrix::from_sparse(&Partition::from_points(context, 1, &points, &Default::default())?, &a)?;
    Ok(dot(&y, &y))
}

fn read(context: &Context) -> Result<f64> {
    let latin: Vec<u8> = io::FAN_22.chars().map(|letter| letter as u8).collect();
    let space = Space::new(&parse_mesh(context, "a", &latin)?, Boundary::Groups(&["2"]))?;
    let cells = parse_mesh(context, "a", io::FAN_41.as_bytes())?.cell_count();
    let entries = parse_matrix(context, "a", io::CHAIN.as_bytes())?.entry_count();
    Ok(parse_array(context, "a", io::CHAIN.as_bytes())?.values()[0]
        + (space.size() + cells + entries) as f64)
}

fn line(context: &Context, n: usize, leaf_size: usize) -> Result<Partition> {
    let mut options = PartitionOptions::default();
    (options.leaf_size, options.clustering, options.admissibility) =
        (leaf_size, Clustering::Quadtree, Admissibility::Weak);
    Partition::from_points(context, 1, &(0..n).map(|i| i as f64).collect::<Vec<_>>(), &options)
}

/// A small unsymmetric matrix.
fn kernel(context: &Context, n: usize) -> Result<HMatrix> {
    let values: Vec<f64> =
        (0..n * n).map(|at| 1.0 / (0.2 + (at % n) as f64 - (at / n) as f64)).collect();
    Ok(HMatrix::from_dense(
        &line(context, n, n / 4 + 2)?,
        Columns::new(&values, n, n, n)?,
        Truncation::default(),
    )?
    .matrix)
}

/// Blocks that are too large to be summed densely.
fn large_product(context: &Context) -> Result<f64> {
    let a = HMatrix::from_sparse(
        &line(context, 520, 130)?,
        &Sparse::from_triplets(context, 520, &stencil(&[520]))?,
    )?;
    Ok(HMatrix::product(&a, &a, Truncation::Rank(1))?.error)
}

fn substitution(context: &Context) -> Result<f64> {
    let mut a = HMatrix::from_sparse(
        &line(context, 9, 3)?,
        &Sparse::from_triplets(context, 9, &stencil(&[9]))?,
    )?;
    a.add_identity(-0.7)?;
    let (factor, mut x) = (HFactor::ldlt(&a, Truncation::default())?, [0.0; 9]);
    factor.whole().solve(&[1.0; 9], &mut x)?;
    let upper = factor.upper().to_hmatrix()?;
    Ok(x[0] + factor.whole().solve_hmatrix(Side::Right, &upper, Truncation::default())?.error)
}

fn conversions(context: &Context) -> Result<f64> {
    let a = kernel(context, 16)?;
    let sum = HMatrix::sum(1.0, &a, 2.0, a.transpose(), Truncation::Rank(2))?.matrix;
    let (mut records, mut values) = (vec![0.0; sum.storage().record_len], [0.0; 256]);
    sum.to_records(&mut records)?;
    HMatrix::from_records(a.partition(), &records)?.to_dense(ColumnsMut::new(
        &mut values,
        16,
        16,
        16,
    )?)?;
    Ok(values[20] + sum.spectral_norm()? + Partition::square(context, 5, 0)?.leaf_count() as f64)
}

fn chain(context: &Context, n: usize) -> Result<Sparse> {
    Sparse::from_triplets(context, n, &stencil(&[n]))
}

fn heat(context: &Context) -> Result<f64> {
    let (space, mut field) = (square(context, 3)?, [1.0; 9]);
    let all = Space::new(space.mesh(), Boundary::Natural)?;
    let matrix = Sparse::sum(
        1.0,
        &all.weighted_stiffness(|_| Ok(2.0))?,
        1.0,
        &all.weighted_mass(|_| Ok(3.0))?,
    )?;
    space.solve_with_boundary_values(&matrix, &[1.0; 25], &mut [1.0; 25])?;
    let modes = modes_of(&space, 1)?.capturing(&field, 0.1, 9, &Default::default())?;
    let mut heat = Heat::new(&modes, 1.0)?;
    heat.enable_static_correction()?;
    heat.set_source(Source::Field, &field)?;
    heat.advance_scaled_controlled(1.0, 1e-2, |t| Ok(t.cos()))?;
    LowRankFunction::new(&modes, Ok, 1, None)?.apply(&[1.0; 9], &mut field)?;
    heat.temperature(&mut field)?;
    Ok(Schroedinger::new(&modes, &field, &field)?.norm())
}
