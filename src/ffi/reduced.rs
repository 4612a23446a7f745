//! Craig-Bampton models.
#![cfg_attr(not(feature = "std"), allow(dead_code, reason = "the constants serve files only"))]

use super::arguments::{self, array, array_mut, count, map_arrays, put, put_all, text};
use super::handle::{
    self, count_of, create, create_pair, guard, home, number_of, read, read_optional,
};
use super::modes::{hierax_modes_options, settings};
use super::sparse::hierax_sparse;
use super::status::hierax_status;
use crate::Result;
use crate::arena::Buffer;
use crate::eigen::ModesOptions;
use crate::reduce::ReducedModel;
use crate::sparse::Sparse;
use core::ffi::c_char;

/// A Craig-Bampton model. Its unknowns are the kept ones in the order given, and then the amplitudes
/// of the fixed-interface modes.
pub struct hierax_reduced;
stands_for!(hierax_reduced, ReducedModel);

/// The reduced K, which DMIG calls KAAX.
pub const HIERAX_REDUCED_STIFFNESS: i32 = 0;
/// The reduced M, which DMIG calls MAAX.
pub const HIERAX_REDUCED_MASS: i32 = 1;
/// The transformation T, which DMIG calls TRANS.
pub const HIERAX_REDUCED_TRANSFORMATION: i32 = 2;

/// Matrix Market.
pub const HIERAX_WRITE_MATRIX_MARKET: i32 = 0;
/// Nastran's DMIG in free fields.
pub const HIERAX_WRITE_DMIG: i32 = 1;

type Reduce<'a> =
    &'a dyn Fn(&Sparse, Option<&Sparse>, &[usize], &ModesOptions) -> Result<ReducedModel>;

unsafe fn build(
    [stiffness, mass]: [*const hierax_sparse; 2],
    (kept_count, kept, index_base): (i64, *const i64, i32),
    options: *const hierax_modes_options,
    out: *mut *mut hierax_reduced,
    reduce: Reduce,
) -> hierax_status {
    create(home(stiffness).or(home(mass)), out, |context| {
        let (stiffness, mass) = (read(stiffness, "stiffness")?, read_optional(mass, "mass")?);
        let mut rows = Buffer::new(context.arena());
        for &row in array(kept, count(kept_count, "kept_count")?, "kept")? {
            rows.push(arguments::index(row, "kept", index_base, stiffness.size())?)?;
        }
        Ok(reduce(&stiffness, mass.as_deref(), &rows, &settings(options)?)?)
    })
}

/// Reduces a part to the unknowns `kept`, each named once, and the `count` lowest modes that it has
/// while these are held. A count of 0 is Guyan's static condensation. The matrices are as for
/// hierax_modes_lowest.
///
/// Optional: mass, options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_reduced_lowest(
    stiffness: *const hierax_sparse,
    mass: *const hierax_sparse,
    kept_count: i64,
    kept: *const i64,
    count: i64,
    options: *const hierax_modes_options,
    index_base: i32,
    out: *mut *mut hierax_reduced,
) -> hierax_status {
    build(
        [stiffness, mass],
        (kept_count, kept, index_base),
        options,
        out,
        &|k, m, kept, options| {
            ReducedModel::lowest(k, m, kept, arguments::count(count, "count")?, options)
        },
    )
}

/// As hierax_reduced_lowest, with all fixed-interface modes whose eigenvalues lie from `low` to `high`.
///
/// Optional: mass, options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_reduced_between(
    stiffness: *const hierax_sparse,
    mass: *const hierax_sparse,
    kept_count: i64,
    kept: *const i64,
    low: f64,
    high: f64,
    options: *const hierax_modes_options,
    index_base: i32,
    out: *mut *mut hierax_reduced,
) -> hierax_status {
    build(
        [stiffness, mass],
        (kept_count, kept, index_base),
        options,
        out,
        &|k, m, kept, options| ReducedModel::between(k, m, kept, low, high, options),
    )
}

/// The number of kept unknowns and modes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_reduced_size(model: *const hierax_reduced) -> i64 {
    count_of(model, ReducedModel::size)
}

/// No fixed-interface mode that was left out has an eigenvalue below this.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_reduced_cutoff(model: *const hierax_reduced) -> f64 {
    number_of(model, ReducedModel::cutoff)
}

/// The reduced K and M. Their labels are those of the kept unknowns, or else their rows from 1 as
/// scalar points. The modes are scalar points after the part's highest node.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_reduced_matrices(
    model: *const hierax_reduced,
    stiffness: *mut *mut hierax_sparse,
    mass: *mut *mut hierax_sparse,
) -> hierax_status {
    create_pair(home(model), [(stiffness, "stiffness"), (mass, "mass")], || {
        let model = read(model, "model")?;
        Ok([model.stiffness().clone(), model.mass().clone()])
    })
}

/// Writes the `capacity` lowest eigenvalues of the model, or all finite ones if those are fewer, and
/// their number. The part's own eigenvalue of the same number is lower, by at most its error bound.
///
/// Single values: found.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_reduced_eigenvalues(
    model: *const hierax_reduced,
    values: *mut f64,
    error_bounds: *mut f64,
    capacity: i64,
    found: *mut i64,
) -> hierax_status {
    guard(home(model), |home| {
        let model = read(model, "model")?;
        let len = count(capacity, "capacity")?.min(model.size());
        // The caller's arrays may overlap.
        let mut bounds = Buffer::zeros(home.context.arena(), len)?;
        let written = model.eigenvalues(array_mut(values, len, "values")?, &mut bounds)?;
        put_all(error_bounds, written, "error_bounds", bounds.iter().copied())?;
        put(found, "found", written as i64)
    })
}

/// u = T·x: the displacements of the whole part, for `columns` vectors of the model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_reduced_expand(
    model: *const hierax_reduced,
    columns: i64,
    x: *const f64,
    ldx: i64,
    u: *mut f64,
    ldu: i64,
) -> hierax_status {
    guard(home(model), |home| {
        let model = read(model, "model")?;
        let shape = ([model.size(), model.full_size()], columns);
        map_arrays(&home.context, shape, (x, ldx, "x"), (u, ldu, "u"), |x, u| model.expand(x, u))
    })
}

/// g = Tᵀ·f: the loads on the model, for `columns` loads on the whole part.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_reduced_project(
    model: *const hierax_reduced,
    columns: i64,
    f: *const f64,
    ldf: i64,
    g: *mut f64,
    ldg: i64,
) -> hierax_status {
    guard(home(model), |home| {
        let model = read(model, "model")?;
        let shape = ([model.full_size(), model.size()], columns);
        map_arrays(&home.context, shape, (f, ldf, "f"), (g, ldg, "g"), |f, g| model.project(f, g))
    })
}

/// Writes one HIERAX_REDUCED matrix to a file, in a HIERAX_WRITE format and with every digit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_reduced_write(
    model: *const hierax_reduced,
    matrix: i32,
    format: i32,
    path: *const c_char,
) -> hierax_status {
    guard(home(model), |_| {
        let (model, path) = (read(model, "model")?, text(path, "path")?);
        #[cfg(feature = "std")]
        {
            use crate::io::{MatrixFormat, ReducedMatrix, replace_file, write_reduced};
            let matrices = [
                (HIERAX_REDUCED_STIFFNESS, ReducedMatrix::Stiffness),
                (HIERAX_REDUCED_MASS, ReducedMatrix::Mass),
                (HIERAX_REDUCED_TRANSFORMATION, ReducedMatrix::Transformation),
            ];
            let formats = [
                (HIERAX_WRITE_MATRIX_MARKET, MatrixFormat::MatrixMarket),
                (HIERAX_WRITE_DMIG, MatrixFormat::Dmig),
            ];
            let matrix = arguments::choice(matrix, "matrix", &matrices)?;
            let format = arguments::choice(format, "format", &formats)?;
            Ok(replace_file(path, |file| write_reduced(&model, matrix, format, file))?)
        }
        #[cfg(not(feature = "std"))]
        {
            let _ = (model, matrix, format);
            Err(arguments::no_files("write", path))
        }
    })
}

/// Frees a reduced model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_reduced_free(model: *mut hierax_reduced) {
    handle::free(model);
}
