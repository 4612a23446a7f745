//! Saving and loading. The files in `data/saved` must open in every later release.

use crate::packed::narrow_matrix;
use crate::support::*;
use crate::{arena, factor};
use hierax::ErrorKind::{Format, InvalidInput, Io};
use hierax::cluster::{Partition, PartitionOptions};
use hierax::eigen::Modes;
use hierax::evolve::Heat;
use hierax::factor::{Analysis, Factor, HFactor, Method};
use hierax::hmatrix::{HMatrix, Truncation};
use hierax::io::{self, Saved, from_bytes, saved_len, to_bytes};
use hierax::kernel::{Family, Kernel, Sites, assemble, cholesky};
use hierax::pgd::{self, Data, Ends, Grid, Separated, Solution, Source};
use hierax::sparse::Sparse;
use hierax::{Arena, Complex, Context, Result};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/saved");

/// Something with results that depend on all of it.
trait Used: Saved {
    fn results(&self) -> Result<Vec<f64>>;
}

fn answer(n: usize, work: impl FnOnce(&[f64], &mut [f64]) -> Result<()>) -> Result<Vec<f64>> {
    let mut y = vec![0.0; n];
    work(&random_vector(&mut Rand64::new(1), n), &mut y).map(|()| y)
}

impl Used for Modes {
    fn results(&self) -> Result<Vec<f64>> {
        let mut heat = Heat::new(self, 1.0)?;
        let field = answer(self.size(), |x, y| {
            heat.set_temperature(x)?;
            heat.advance(0.01, 1)?;
            heat.temperature(y)
        })?;
        let more = self.extended(self.count() + 1, &Default::default())?;
        Ok([&field, more.values(), self.error_bounds(), &[self.first_index() as f64]].concat())
    }
}

impl Used for HMatrix {
    fn results(&self) -> Result<Vec<f64>> {
        let square = HMatrix::product(self, self.transpose(), Truncation::Tolerance(1e-14))?.matrix;
        answer(self.size(), |x, y| square.apply(x, y))
    }
}

impl Used for Factor {
    fn results(&self) -> Result<Vec<f64>> {
        let mut all = answer(self.size(), |b, x| self.solve(b, x).map(drop))?;
        all.push(self.inertia().negative as f64);
        Ok(all)
    }
}

impl Used for HFactor {
    fn results(&self) -> Result<Vec<f64>> {
        let mut all = answer(self.size(), |b, x| self.whole().solve(b, x))?;
        all.push(self.log_abs_determinant());
        Ok(all)
    }
}

fn complex_answer(
    n: usize,
    work: impl FnOnce(&[Complex], &mut [Complex]) -> Result<()>,
) -> Result<Vec<f64>> {
    answer(2 * n, |x, y| work(bytemuck::cast_slice(x), bytemuck::cast_slice_mut(y)))
}

impl Used for HMatrix<Complex> {
    fn results(&self) -> Result<Vec<f64>> {
        complex_answer(self.size(), |x, y| self.apply(x, y))
    }
}

impl Used for HFactor<Complex> {
    fn results(&self) -> Result<Vec<f64>> {
        complex_answer(self.size(), |b, x| self.whole().solve(b, x))
    }
}

impl Used for Solution {
    fn results(&self) -> Result<Vec<f64>> {
        let field = self.field();
        let values = [
            field.norm()?,
            field.integral()?,
            field.evaluate(&[0.3, 0.4, 0.5, 1.5, 1.0, 0.4, 0.6])?,
        ];
        Ok(values.map(|value| value.to_f64()).into())
    }
}

fn modes(context: &Context) -> Result<Modes> {
    let space = square(context, 5)?;
    Modes::between(&space.stiffness()?, Some(&space.mass()?), 30.0, 280.0, &Default::default())
}

fn plate(context: &Context) -> Result<HMatrix> {
    HMatrix::from_sparse(&Partition::square(context, 6, 0)?, &square(context, 6)?.stiffness()?)
}

fn inverse(context: &Context) -> Result<HMatrix> {
    Ok(plate(context)?.invert(Truncation::Rank(36))?.matrix)
}

fn pivoted(context: &Context) -> Result<Factor> {
    Analysis::new(&square(context, 6)?.stiffness()?, None)?.factor(3.9999, &Default::default())
}

fn narrow_factor(context: &Context) -> Result<Factor> {
    context.set_precision(hierax::Precision::Single);
    exponential(context, 330)
}

fn compressed(context: &Context) -> Result<Factor> {
    exponential(context, 170)
}

fn exponential(context: &Context, n: usize) -> Result<Factor> {
    let kernel = |at: usize| (at / n, at % n, (-((at / n).abs_diff(at % n) as f64) / 5.0).exp());
    let a = Sparse::from_triplets(context, n, &(0..n * n).map(kernel).collect::<Entries>())?;
    let factor = Factor::new(&a, &factor::options(Method::Ldlt, 1e-2))?;
    assert!(factor.low_rank_blocks() > 0);
    Ok(factor)
}

fn lu(context: &Context) -> Result<HFactor> {
    HFactor::lu(&plate(context)?, Truncation::Tolerance(1e-14))
}

fn narrow_lu(context: &Context) -> Result<HFactor> {
    let factor = HFactor::lu(&narrow_matrix(context)?, Truncation::Tolerance(1e-2))?;
    assert!(factor.arrays().is_narrow.contains(&true));
    Ok(factor)
}

fn helmholtz(context: &Context) -> Result<HMatrix<Complex>> {
    let mut options = PartitionOptions::default();
    options.leaf_size = 8;
    let sites =
        Sites::points(context, 1, &(0..48).map(f64::from).collect::<Vec<_>>(), Some(&options))?;
    let kernel = Kernel::new(Family::Helmholtz3d { wavenumber: 0.3 }).with_nugget(1.0);
    let matrix = assemble(&sites, kernel.into(), Truncation::Tolerance(1e-8))?.matrix;
    assert!(matrix.storage().low_rank_blocks > 0);
    Ok(matrix)
}

fn complex_lu(context: &Context) -> Result<HFactor<Complex>> {
    HFactor::lu(&helmholtz(context)?, Truncation::Tolerance(1e-8))
}

/// With an axis of every kind.
fn solution(context: &Context) -> Result<Solution> {
    let mut grid = Grid::new(context)?;
    grid.add_uniform(2, 3, 0.0, 1.0, Ends::Fixed)?;
    grid.add_interval(1, &[0.0, 0.2, 1.0], Ends::FixedUpper)?;
    grid.add_parameter(1, &[1.0, 2.0])?;
    grid.add_indices(1, 2)?;
    grid.add_mesh(&square(context, 1)?)?;
    let source = Source::new(&Separated::project(&grid, 1, |_, _, x| Ok(1.0 + x[0]))?)?;
    let (mut data, mut options) = (Data::default(), pgd::Options::default());
    (data.source, options.tolerance) = (Some(&source), 1e-9);
    pgd::poisson(&grid, &data, &options)
}

pub fn bytes_of(object: &impl Saved) -> Result<Vec<u8>> {
    let mut bytes = vec![0; saved_len(object)?];
    to_bytes(object, &mut bytes).map(|_| bytes)
}

/// Runs a function that is generic over `Used` on each object, with the name of its file.
macro_rules! for_each_object {
    ($check:ident) => {
        $check("modes", modes);
        $check("hmatrix", inverse);
        $check("factor", pivoted);
        $check("compressed_factor", compressed);
        $check("hfactor", lu);
        $check("solution", solution);
        $check("complex_hmatrix", helmholtz);
        $check("complex_hfactor", complex_lu);
    };
}

type Make<T> = fn(&Context) -> Result<T>;

fn round_trip<T: Used>(name: &str, make: Make<T>) {
    let object = make(&context()).unwrap();
    let bytes = bytes_of(&object).unwrap();
    let loaded: T = from_bytes(&context(), name, &bytes).unwrap();
    assert_eq!(loaded.results().unwrap(), object.results().unwrap(), "{name}");
    assert!(bytes_of(&loaded).unwrap() == bytes, "{name}");
    assert_refused(to_bytes(&object, &mut [0; 30]), InvalidInput, "are needed");
}

#[test]
fn loading_gives_the_same_bits() {
    for_each_object!(round_trip);
    round_trip("cholesky", |context| HFactor::cholesky(&plate(context)?, Truncation::Rank(1)));
    round_trip("ldlt", |context| HFactor::ldlt(&inverse(context)?, Truncation::default()));
    round_trip("dissected", |context| {
        let a = square(context, 20)?.stiffness()?;
        Ok(HMatrix::from_sparse(&Partition::from_sparse(&a, &Default::default())?, &a)?
            .invert(Truncation::default())?
            .matrix)
    });
    round_trip("covariance", |context| {
        let sites = Sites::points(context, 2, &random_vector(&mut Rand64::new(3), 1200), None)?;
        let kernel = Kernel::new(Family::Exponential { length: 0.3 }).with_nugget(0.1);
        Ok(cholesky(&sites, kernel.into(), Truncation::default())?.factor)
    });
    round_trip("slices", |context| modes_of(&square(context, 16)?, 230));
    round_trip("cube", |_| {
        Factor::new(&laplacian(&[20, 20, 20]), &factor::options(Method::Cholesky, 1e-2))
    });
}

#[test]
fn a_loaded_matrix_fits_its_partition_built_anew() {
    let loaded: HMatrix =
        from_bytes(&context(), "a", &bytes_of(&inverse(&context()).unwrap()).unwrap()).unwrap();
    let identity = HMatrix::product(&plate(&context()).unwrap(), &loaded, Truncation::default());
    assert_close(identity.unwrap().matrix.frobenius_norm().unwrap(), 6.0, 1e-6);
}

#[test]
fn files_of_version_1_open() {
    fn check<T: Used>(name: &str, make: Make<T>) {
        let loaded: T = io::load(&context(), format!("{FIXTURES}/{name}_1.hrx")).unwrap();
        let (old, new) = (loaded.results().unwrap(), make(&context()).unwrap().results().unwrap());
        assert!(old.len() == new.len() && distance(&old, &new) < 1e-6, "{name}");
    }
    for_each_object!(check);
}

/// Each is saved again with the same bytes, so narrow leaves stay as they are.
#[test]
fn matrices_and_factors_of_version_2_open() {
    fn check<T: Used>(name: &str, make: Make<T>, tolerance: f64) {
        let bytes = std::fs::read(format!("{FIXTURES}/{name}_2.hrx")).unwrap();
        let loaded: T = from_bytes(&context(), name, &bytes).unwrap();
        let (old, new) = (loaded.results().unwrap(), make(&context()).unwrap().results().unwrap());
        assert!(distance(&old, &new) < tolerance, "{name}");
        assert!(bytes_of(&loaded).unwrap() == bytes, "{name}");
    }
    check("factor", pivoted, 1e-6);
    check("narrow_factor", narrow_factor, 1e-6);
    check("hmatrix", inverse, 1e-6);
    check("hfactor", lu, 1e-6);
    check("narrow_hmatrix", narrow_matrix, 1e-2);
    check("narrow_hfactor", narrow_lu, 1e-1);
    check("complex_hmatrix", helmholtz, 1e-6);
    check("complex_hfactor", complex_lu, 1e-6);
}

#[test]
fn a_solution_of_version_2_opens_and_keeps_its_notices() {
    let context = context();
    let mut loaded: Solution = io::load(&context, format!("{FIXTURES}/solution_2.hrx")).unwrap();
    let new = solution(&context).unwrap();
    assert!(distance(&loaded.results().unwrap(), &new.results().unwrap()) < 1e-6);
    assert_eq!(all_notices(&context), "");
    ["the first", "a second"].into_iter().for_each(|text| loaded.keep_notice(text).unwrap());
    from_bytes::<Solution>(&context, "u", &bytes_of(&loaded).unwrap()).unwrap();
    for text in ["the first", "a second"] {
        assert_eq!(context.take_notice().unwrap().message(), text);
    }
}

#[test]
fn saved_modes_of_each_version_have_bounds_that_hold() {
    let new = modes(&context()).unwrap();
    for version in [1, 2] {
        let old: Modes = io::load(&context(), format!("{FIXTURES}/modes_{version}.hrx")).unwrap();
        assert!(old.count_confirmed() && old.count() == new.count());
        for (at, (value, bound)) in old.values().iter().zip(old.error_bounds()).enumerate() {
            assert!((value - new.values()[at]).abs() <= bound + new.error_bounds()[at]);
            assert!(*bound < 1e-8 * value);
        }
    }
}

#[test]
fn a_wrong_value_in_version_1_gets_a_bound_that_shows_it() {
    let right = modes(&context()).unwrap().values()[0];
    let mut bytes = std::fs::read(format!("{FIXTURES}/modes_1.hrx")).unwrap();
    let holds =
        |eight: &[u8]| (f64::from_le_bytes(eight.try_into().unwrap()) / right - 1.0).abs() < 1e-12;
    let at = bytes.windows(8).position(holds).unwrap();
    bytes[at..at + 8].copy_from_slice(&(0.9 * right).to_le_bytes());
    seal(&mut bytes);
    let context = context();
    let loaded: Modes = from_bytes(&context, "m", &bytes).unwrap();
    assert!(loaded.values()[0] == 0.9 * right && loaded.error_bounds()[0] >= 0.1 * right);
    assert!(context.take_notice().unwrap().message().contains("saved eigenvalues"));
}

#[test]
#[ignore = "run it once for a new kind, or a new format version"]
fn write_fixtures() {
    fn write<T: Used>(name: &str, make: Make<T>) {
        let version = bytes_of(&make(&context()).unwrap()).unwrap()[8];
        let path = format!("{FIXTURES}/{name}_{version}.hrx");
        // A fixture never changes.
        if !std::fs::exists(&path).unwrap() {
            io::save(&make(&context()).unwrap(), path).unwrap();
        }
    }
    for_each_object!(write);
    write("narrow_factor", narrow_factor);
    write("narrow_hmatrix", narrow_matrix);
    write("narrow_hfactor", narrow_lu);
}

fn seal(bytes: &mut [u8]) {
    let (content, checksum) = bytes.split_last_chunk_mut::<4>().unwrap();
    *checksum = crc32fast::hash(content).to_le_bytes();
}

#[test]
fn damage_is_an_error() {
    let (context, bytes) = (context(), bytes_of(&modes(&context()).unwrap()).unwrap());
    let load = |bytes: &[u8]| from_bytes::<Modes>(&context, "m.hrx", bytes);
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 1 << (at % 8);
        assert_refused(load(&changed), Format, "m.hrx: ");
        assert_refused(
            load(&bytes[..at]),
            Format,
            if at < 8 { "not saved by" } else { "truncated" },
        );
    }
    assert_refused(
        from_bytes::<Factor>(&context, "m", &bytes),
        Format,
        "holds modes, not a sparse factor",
    );
    let complex = bytes_of(&helmholtz(&context).unwrap()).unwrap();
    assert_refused(from_bytes::<HMatrix>(&context, "z", &complex), Format, "holds a complex");
    let mut later = bytes.clone();
    later[8] = 99;
    seal(&mut later);
    assert_refused(load(&later), Format, "version 99");
    assert_refused(
        io::save(&load(&bytes).unwrap(), "absent/m.hrx"),
        Io,
        "cannot write absent/m.hrx",
    );
}

#[test]
fn wrong_content_under_a_right_checksum_never_panics_or_leaks() {
    fn fuzz<T: Used>(name: &str, make: Make<T>) {
        let (bytes, random) = (bytes_of(&make(&context()).unwrap()).unwrap(), &mut Rand64::new(9));
        for _ in 0..if name == "compressed_factor" { 100 } else { 1000 } {
            let mut changed = bytes.clone();
            let at = bytes.len() - 1 - below(random, (bytes.len() - 24).min(80_000));
            changed[at] = [0, 1, 2, 3, 255, changed[at] ^ 1][below(random, 6)];
            seal(&mut changed);
            let context = Context::with_arena(Arena::with_limit(16 << 20).unwrap()).unwrap();
            drop(from_bytes::<T>(&context, name, &changed).and_then(|object| object.results()));
            assert_eq!(context.arena().bytes_in_use(), 0);
        }
    }
    for_each_object!(fuzz);
    fuzz("narrow_hmatrix", narrow_matrix);
}

#[test]
fn loading_survives_every_failure() {
    fn reload<T: Saved>(context: &Context, name: &str) -> Result<f64> {
        let object: T = io::load(context, format!("{FIXTURES}/{name}_1.hrx"))?;
        Ok(bytes_of(&object)?.len() as f64)
    }
    arena::survives_every_failure(|context| {
        Ok(reload::<Modes>(context, "modes")?
            + reload::<HFactor>(context, "hfactor")?
            + reload::<HFactor<Complex>>(context, "complex_hfactor")?
            + reload::<Solution>(context, "solution")?)
    });
    arena::survives_every_failure(|context| reload::<Factor>(context, "compressed_factor"));
}

#[test]
fn modes_of_version_3_open_whole_and_multilevel() {
    let forms: [(&str, Make<Modes>); 2] =
        [("modes", modes), ("multilevel_modes", crate::substructuring::few_modes)];
    for (name, make) in forms {
        let bytes = std::fs::read(format!("{FIXTURES}/{name}_3.hrx")).unwrap();
        let loaded: Modes = from_bytes(&context(), name, &bytes).unwrap();
        let new = make(&context()).unwrap();
        assert_eq!(loaded.is_multilevel(), new.is_multilevel());
        assert!(distance(&loaded.results().unwrap(), &new.results().unwrap()) < 1e-4, "{name}");
        assert!(bytes_of(&loaded).unwrap() == bytes, "{name}");
    }
}
