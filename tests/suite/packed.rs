//! Packed storage, narrow numbers, and the paths for one vector.

use crate::saved::bytes_of;
use crate::support::*;
use hierax::cluster::PartitionOptions;
use hierax::hmatrix::Truncation::{Rank, Tolerance};
use hierax::hmatrix::{Arrays, BlockKind, HFactor, HMatrix, Solver};
use hierax::io::from_bytes;
use hierax::kernel::{self, Entries, Family, Kernel, Sites};
use hierax::{Columns, ColumnsMut, Complex, Context, Result, Scalar};

fn cloud(context: &Context, n: usize, leaf_size: usize) -> Result<(Vec<f64>, Sites)> {
    let points = random_vector(&mut Rand64::new(5), 2 * n);
    let mut options = PartitionOptions::default();
    options.leaf_size = leaf_size;
    options.eta = 8.0;
    let sites = Sites::points(context, 2, &points, Some(&options))?;
    Ok((points, sites))
}

fn separation(points: &[f64], i: usize, j: usize) -> f64 {
    (points[2 * i] - points[2 * j]).hypot(points[2 * i + 1] - points[2 * j + 1])
}

fn exponential<T: Scalar>() -> Entries<'static, T> {
    Kernel::new(Family::Exponential { length: 0.5 }).with_nugget(0.1).into()
}

fn waves() -> Entries<'static, Complex> {
    Kernel::new(Family::Helmholtz3d { wavenumber: 3.0 }).with_nugget(5.0).into()
}

fn table(n: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    (0..n * n).map(|at| entry(at % n, at / n)).collect()
}

/// `‖x − exact‖/‖exact‖`.
fn relative_distance(x: &[f64], exact: &[f64]) -> f64 {
    let gap = x.iter().zip(exact).map(|(x, exact)| x - exact).fold(0.0, f64::hypot);
    gap / exact.iter().copied().fold(0.0, f64::hypot)
}

fn reals<T: Scalar>(values: &[T]) -> &[f64] {
    bytemuck::cast_slice(values)
}

fn entries_of<T: Scalar>(a: &HMatrix<T>) -> Vec<T> {
    let (n, mut all) = (a.size(), vec![T::default(); a.size().pow(2)]);
    a.to_dense(ColumnsMut::new(&mut all, n, n, n).unwrap()).unwrap();
    all
}

fn narrow_leaves<T: Scalar>(arrays: Arrays<T>) -> usize {
    arrays.is_narrow.iter().filter(|&&is_narrow| is_narrow).count()
}

fn random<T: Scalar>(len: usize) -> Vec<T> {
    let mut values = vec![T::default(); len];
    let parts: &mut [f64] = bytemuck::cast_slice_mut(&mut values);
    parts.copy_from_slice(&random_vector(&mut Rand64::new(2), parts.len()));
    values
}

/// A leaf's columns as the manual describes them, which moves `bytes` past them.
fn read_columns(bytes: &mut &[u8], widths: Option<&[u8]>, rows: usize, count: usize) -> Vec<f64> {
    let mut number = |column: usize| {
        let width = widths.map_or(8, |widths| widths[column / 4].into());
        let digits = bytes.split_off(..width).unwrap();
        if widths.is_none() {
            return f64::from_ne_bytes(digits.try_into().unwrap());
        }
        digits.iter().fold(0.0, |low, &digit| (low + f64::from(digit)) / 256.0) - 0.5
    };
    (0..rows * count).map(|at| number(at / rows)).collect()
}

fn entries_from_arrays(arrays: Arrays) -> Vec<f64> {
    let n = arrays.order.len();
    let unknowns = |cluster: u32| {
        let [start, end] =
            [arrays.cluster_start, arrays.cluster_end].map(|at| at[cluster as usize]);
        &arrays.order[start as usize..end as usize]
    };
    let mut all = vec![0.0; n * n];
    for (block, &kind) in arrays.kind.iter().enumerate() {
        let rows = unknowns(arrays.row_cluster[block]);
        let columns = unknowns(arrays.column_cluster[block]);
        let (count, factors) = match kind {
            BlockKind::Dense => (columns.len(), 1),
            BlockKind::LowRank => (arrays.rank[block] as usize, 2),
            _ => continue,
        };
        let page = arrays.values(arrays.page[block] as usize).unwrap();
        let bytes = &mut &page[arrays.offset[block] as usize..];
        let (mut scales, mut widths) = (vec![1.0; count], None);
        if arrays.is_narrow[block] {
            scales = read_columns(bytes, None, count, 1);
            widths = bytes.split_off(..factors * count.div_ceil(4));
        }
        let f = read_columns(bytes, widths, rows.len(), count);
        let widths = widths.map(|widths| &widths[count.div_ceil(4)..]);
        let g = read_columns(bytes, widths, columns.len(), count * (factors - 1));
        for at in 0..rows.len() * columns.len() {
            let (i, j) = (at % rows.len(), at / rows.len());
            let term = |k: usize| f[i + k * rows.len()] * scales[k] * g[j + k * columns.len()];
            let value = if factors == 1 { f[at] * scales[j] } else { (0..count).map(term).sum() };
            all[rows[i] as usize + n * columns[j] as usize] = value;
            if *arrays.is_mirrored && rows != columns {
                all[columns[j] as usize + n * rows[i] as usize] = value;
            }
        }
    }
    all
}

#[test]
fn the_arrays_hold_the_matrix_in_the_order_of_a_product() {
    let (_, sites) = cloud(&context(), 700, 24).unwrap();
    for truncation in [Tolerance(1e-3), Tolerance(1e-10), Rank(5)] {
        let a = kernel::assemble(&sites, exponential(), truncation).unwrap().matrix;
        let arrays = a.arrays();
        assert!(relative_distance(&entries_from_arrays(arrays), &entries_of(&a)) < 1e-14);
        assert_eq!(narrow_leaves(arrays) == 0, truncation == Rank(5));

        let mut places = Vec::new();
        let mut pending = vec![0];
        while let Some(block) = pending.pop() {
            let first = arrays.first_child[block] as usize;
            let later = arrays.first_child[block + 1..].iter().find(|&&next| next > 0);
            let end = later.map_or(arrays.kind.len(), |&next| next as usize);
            match arrays.kind[block] {
                BlockKind::Zero => {}
                BlockKind::Split => pending.extend((first..end).rev()),
                _ => places.push((arrays.page[block], arrays.offset[block])),
            }
        }
        assert!(places.len() > 100 && places.is_sorted());
    }
}

#[test]
fn narrow_numbers_halve_the_bytes_at_the_same_error() {
    let n = 1200;
    let (points, sites) = cloud(&context(), n, 64).unwrap();
    let exact = table(n, |i, j| (-2.0 * separation(&points, i, j)).exp() + 0.1 * f64::from(i == j));
    for tolerance in [1e-3, 1e-6, 1e-8] {
        let result = kernel::assemble(&sites, exponential(), Tolerance(tolerance)).unwrap();
        let storage = result.matrix.storage();
        let doubles = 8 * (storage.dense_values + storage.low_rank_values) / 2;
        let error = relative_distance(&entries_of(&result.matrix), &exact);
        assert!(error < tolerance && (error / result.error - 1.0).abs() < 0.2, "{tolerance}");
        assert!(result.matrix.bytes() < doubles * 7 / 10, "{tolerance}");
        let dense = Columns::new(&exact, n, n, n).unwrap();
        let best = HMatrix::from_dense(sites.partition(), dense, Tolerance(tolerance)).unwrap();
        assert!(narrow_leaves(best.matrix.arrays()) > 0 && best.error < tolerance);
        assert_close(best.error, relative_distance(&entries_of(&best.matrix), &exact), 1e-5);
    }
}

/// Each way of applying gives the dense product, for one vector and for several.
fn check_products<T: Scalar>(a: &HMatrix<T>) {
    let (n, entries) = (a.size(), entries_of(a));
    for (count, transposed) in [(1, false), (1, true), (3, false), (9, true)] {
        let x = random::<T>(n * count);
        let (mut y, mut exact) = (x.clone(), vec![T::default(); n * count]);
        for (at, sum) in exact.iter_mut().enumerate() {
            let entry = |j| entries[if transposed { j + at % n * n } else { at % n + j * n }];
            (0..n).for_each(|j| *sum += entry(j) * x[at / n * n + j]);
        }
        let from = Columns::new(&x, n, count, n).unwrap();
        let to = ColumnsMut::new(&mut y, n, count, n).unwrap();
        if transposed { a.apply_transposed(from, to) } else { a.apply(from, to) }.unwrap();
        assert!(relative_distance(reals(&y), reals(&exact)) < 1e-14);
    }
}

#[test]
fn products_scaling_and_copies_agree_with_dense_algebra() {
    fn check<T: Scalar>(entries: Entries<T>, alpha: T) {
        let (_, sites) = cloud(&context(), 333, 21).unwrap();
        for truncation in [Tolerance(1e-5), Rank(3)] {
            let mut a = kernel::assemble(&sites, entries, truncation).unwrap().matrix;
            let mut expected: Vec<T> = entries_of(&a).iter().map(|&entry| alpha * entry).collect();
            expected.iter_mut().step_by(a.size() + 1).for_each(|entry| *entry += alpha);
            a.scale(alpha).unwrap();
            a.add_identity(alpha).unwrap();
            assert!(relative_distance(reals(&entries_of(&a)), reals(&expected)) < 1e-15);
            check_products(&a);
            let copy = hierax::hmatrix::Operand::from(&a).to_hmatrix().unwrap();
            assert!(entries_of(&copy) == entries_of(&a) && copy.bytes() == a.bytes());
            check_products(&HMatrix::product(&a, &a, truncation).unwrap().matrix);
        }
    }
    check(exponential(), -3.0);
    check(waves(), Complex::new(0.3, -2.0));
}

/// One vector gives what it gives among several, and the same bits on any number of threads.
fn check_one_vector<T: Scalar>(
    (context, n): (&Context, usize),
    work: impl Fn(Columns<T>, ColumnsMut<T>) -> Result<()>,
) {
    let b = random::<T>(2 * n);
    let run = |threads, count| {
        let mut x = b.clone();
        context.set_threads(threads).unwrap();
        let to = ColumnsMut::new(&mut x, n, count, n).unwrap();
        work(Columns::new(&b, n, count, n).unwrap(), to).unwrap();
        x[..n].to_vec()
    };
    let alone = run(1, 1);
    assert!(relative_distance(reals(&alone), reals(&run(1, 2))) < 1e-11);
    assert!(alone == run(2, 1) && alone == run(5, 1));
}

fn check_solves<T: Scalar>(context: &Context, factor: &HFactor<T>) {
    for part in [factor.lower(), factor.upper()] {
        for solver in [part, Solver::transpose(part)] {
            check_one_vector((context, factor.size()), |b, x| solver.solve(b, x));
        }
    }
}

#[test]
fn one_vector_is_solved_and_multiplied_alike_on_any_threads() {
    let (context, truncation) = (context(), Tolerance(1e-7));
    // Large enough for the substitution to be cut into steps.
    let (_, sites) = cloud(&context, 3001, 50).unwrap();
    let mut a = kernel::assemble(&sites, exponential(), truncation).unwrap().matrix;
    check_one_vector((&context, a.size()), |x, y| a.apply(x, y));
    let cholesky = HFactor::cholesky(&a, truncation).unwrap();
    assert!(cholesky.bytes() > 9 << 19 && narrow_leaves(cholesky.arrays()) > 0);
    check_solves(&context, &cholesky);
    a.add_identity(-1.5).unwrap();
    check_solves(&context, &HFactor::ldlt(&a, truncation).unwrap());

    let (_, sites) = cloud(&context, 1201, 50).unwrap();
    let z = kernel::assemble(&sites, waves(), truncation).unwrap().matrix;
    check_one_vector((&context, z.size()), |x, y| z.apply_transposed(x, y));
    let lu = HFactor::lu(&z, truncation).unwrap();
    assert!(lu.bytes() > 9 << 19 && lu.backward_error() < 1e-7);
    check_solves(&context, &lu);

    let loaded: HFactor<Complex> = from_bytes(&context, "lu", &bytes_of(&lu).unwrap()).unwrap();
    let b = random::<Complex>(z.size());
    let [x, again] = [&lu, &loaded].map(|factor| {
        let mut x = b.clone();
        factor.whole().solve(&b, &mut x).map(|()| x).unwrap()
    });
    assert!(x == again && bytes_of(&lu).unwrap().len() < lu.bytes());
}

#[test]
fn small_rows_and_columns_keep_their_digits() {
    let n = 400;
    let (points, sites) = cloud(&context(), n, 50).unwrap();
    let smooth = table(n, |i, j| (-separation(&points, i, j)).exp());
    let powers = random_vector(&mut Rand64::new(4), n);
    for (row_decades, column_decades, size) in
        [(9.0, 0.0, 1.0), (0.0, 9.0, 1.0), (70.0, 70.0, 1.0), (0.0, 0.0, 1e-280), (0.0, 0.0, 1e295)]
    {
        let unit = |i: usize, j: usize| {
            size * 10_f64.powf(row_decades * powers[i] + column_decades * powers[j])
        };
        let scaled = table(n, |i, j| unit(i, j) * smooth[i + j * n]);
        let dense = Columns::new(&scaled, n, n, n).unwrap();
        let a = HMatrix::from_dense(sites.partition(), dense, Tolerance(1e-6)).unwrap().matrix;
        let (entries, arrays) = (entries_of(&a), a.arrays());
        // Truncation leaves the dense leaves alone, so their errors are those of rounding.
        for block in (0..arrays.kind.len()).filter(|&block| arrays.kind[block] == BlockKind::Dense)
        {
            let [rows, columns] = [arrays.row_cluster, arrays.column_cluster].map(|clusters| {
                let cluster = clusters[block] as usize;
                &arrays.order
                    [arrays.cluster_start[cluster] as usize..arrays.cluster_end[cluster] as usize]
            });
            for (&i, &j) in rows.iter().flat_map(|i| columns.iter().map(move |j| (i, j))) {
                let at = i as usize + j as usize * n;
                assert!((entries[at] / scaled[at] - 1.0).abs() < 5e-6, "{row_decades} {size}");
            }
        }
        check_products_in_range(&a, size);
    }
}

fn check_products_in_range(a: &HMatrix, size: f64) {
    let (n, entries) = (a.size(), entries_of(a));
    let (x, mut y) = (vec![1.0 / size; n], vec![0.0; n]);
    a.apply(&x, &mut y).unwrap();
    let exact: Vec<f64> = (0..n).map(|i| (0..n).map(|j| entries[i + j * n] / size).sum()).collect();
    assert!(relative_distance(&y, &exact) < 1e-13);
}

#[test]
fn a_nearly_singular_factor_is_as_good_as_in_doubles() {
    let (n, nugget) = (900, 1e-10);
    let (points, sites) = cloud(&context(), n, 64).unwrap();
    let entries = Kernel::new(Family::Gaussian { length: 0.2 }).with_nugget(nugget).into();
    let a = table(n, |i, j| {
        (-12.5 * separation(&points, i, j).powi(2)).exp() + nugget * f64::from(i == j)
    });
    let times = |x: &[f64]| a.chunks(n).map(|column| dot(column, x)).collect::<Vec<_>>();
    for tolerance in [1e-8, 1e-12] {
        let result = kernel::cholesky(&sites, entries, Tolerance(tolerance)).unwrap();
        assert!(result.shift == 0.0 && result.factor.backward_error() < result.tolerance);
        let b = times(&random(n));
        let mut x = b.clone();
        result.factor.whole().solve(&b, &mut x).unwrap();
        assert!(relative_distance(&times(&x), &b) < 10.0 * result.tolerance, "{tolerance}");
    }
}

/// Its pivots are tiny beside its columns, and must not be taken for the size of the matrix.
#[test]
fn rounding_adds_little_to_the_error_of_a_smooth_factor() {
    let points = random_vector(&mut Rand64::new(1), 1500);
    let sites = Sites::points(&context(), 1, &points, None).unwrap();
    // On a line this kernel has blocks of rank two, so truncation costs next to nothing.
    let kernel = Kernel::new(Family::Matern32 { length: 0.2 }).with_nugget(1e-5);
    let factor = kernel::cholesky(&sites, kernel.into(), Tolerance(1e-6)).unwrap().factor;
    let a = kernel::assemble(&sites, kernel.into(), Tolerance(1e-15)).unwrap().matrix;
    let (mut b, mut x, mut again) = (points.clone(), points.clone(), points.clone());
    a.apply(&random(1500), &mut b).unwrap();
    factor.whole().solve(&b, &mut x).unwrap();
    a.apply(&x, &mut again).unwrap();
    assert!(relative_distance(&again, &b) < 2e-14);
}

#[test]
fn what_truncation_leaves_exact_stays_exact() {
    let points: Vec<f64> = (0..500).map(|i| f64::from(i) / 500.0).collect();
    let sites = Sites::points(&context(), 1, &points, None).unwrap();
    // On a line, every block of this kernel off the diagonal has rank one.
    let a = kernel::assemble(&sites, exponential(), Tolerance(1e-3)).unwrap().matrix;
    let exact =
        table(500, |i, j| (-2.0 * (points[i] - points[j]).abs()).exp() + 0.1 * f64::from(i == j));
    assert!(relative_distance(&entries_of(&a), &exact) < 1e-14);
    assert!(HFactor::cholesky(&a, Tolerance(1e-3)).unwrap().backward_error() < 1e-13);
}

/// A small matrix with narrow leaves of both kinds.
pub fn narrow_matrix(context: &Context) -> Result<HMatrix> {
    let a = kernel::assemble(&cloud(context, 48, 6)?.1, exponential(), Tolerance(1e-2))?.matrix;
    assert!(narrow_leaves(a.arrays()) > 0);
    Ok(a)
}

pub fn job(context: &Context) -> Result<f64> {
    let a = narrow_matrix(context)?;
    let loaded: HMatrix = from_bytes(context, "a", &bytes_of(&a)?)?;
    let copy = hierax::hmatrix::Operand::from(&loaded).to_hmatrix()?;
    let mut zero = HMatrix::zero(a.partition())?;
    zero.add_identity(1.0)?;
    Ok(copy.recompress(Tolerance(0.1))?.error + zero.frobenius_norm()?)
}
