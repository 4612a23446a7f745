//! Solutions with an estimate of the mesh's error, on meshes that are refined to a tolerance.

use super::arguments::{
    self, Options, array, count, init_options, proceed, put_all, put_indices, put_optional, text,
};
use super::handle::{self, create, create_with_notice, guard, home, read};
use super::mesh::hierax_mesh;
use super::modes::{hierax_modes, partial_notice};
use super::solid::{hierax_solid, material, plane_of};
use super::space::{hierax_function_callback, hierax_space};
use super::status::{HIERAX_INACCURATE, Outcome, Report, hierax_status};
use crate::Result;
use crate::adapt::{AdaptOptions, Adapted, Poisson, Problem, Wanted};
use crate::arena::Buffer;
use crate::eigen::ModesOptions;
use crate::fem::{Boundary, Coefficient, Mesh};
use core::ffi::{c_char, c_void};

/// Modes or a field, with the mesh that they were computed on and an estimate of its error.
pub struct hierax_adapted;
stands_for!(hierax_adapted, Adapted);

/// Settings for the modes of an adapted mesh.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct hierax_adapted_options {
    /// Set by the _init function.
    pub size: i64,
    /// With a count of 0, the modes from this eigenvalue are wanted. The default is 0.
    pub low: f64,
    /// They go up to this one. The default is −1, which is refused.
    pub high: f64,
    /// As `tolerance` in hierax_modes_options.
    pub residual: f64,
    /// As in hierax_modes_options.
    pub max_restarts: i64,
}

impl Options for hierax_adapted_options {
    const FIRST_SIZE: usize = core::mem::offset_of!(Self, max_restarts) + size_of::<i64>();

    fn defaults() -> Self {
        let ModesOptions { tolerance, max_restarts, .. } = ModesOptions::default();
        Self {
            size: 0,
            low: 0.0,
            high: -1.0,
            residual: tolerance,
            max_restarts: max_restarts as i64,
        }
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_adapted_options_init(
    options: *mut hierax_adapted_options,
    size: i64,
) {
    init_options(options, size);
}

/// Zero keeps the mesh, since Fortran has no plain way to write infinity.
fn refining_to(tolerance: f64) -> AdaptOptions {
    if tolerance == 0.0 { AdaptOptions::default() } else { AdaptOptions::to(tolerance) }
}

fn with_notice(adapted: Adapted) -> (Adapted, Option<Report>) {
    let error = adapted.relative_error();
    let message = format_args!(
        "the mesh does not meet the tolerance; its relative error is about {error:.1e}"
    );
    let missed = (!adapted.is_within_tolerance()).then(|| Report::new(HIERAX_INACCURATE, message));
    let partial =
        adapted.eigenpairs().and_then(|own| partial_notice(own.count(), own.count_confirmed()));
    (adapted, partial.or(missed))
}

unsafe fn find_modes(
    mesh: &Mesh,
    problem: Problem,
    wanted: i64,
    tolerance: f64,
    options: *const hierax_adapted_options,
) -> Outcome<(Adapted, Option<Report>)> {
    let given = arguments::options(options)?;
    let wanted = match count(wanted, "count")? {
        0 if !options.is_null() => Wanted::Between(given.low, given.high),
        count => Wanted::Lowest(count),
    };
    let mut options = refining_to(tolerance);
    options.modes.tolerance = given.residual;
    options.modes.max_restarts = count(given.max_restarts, "max_restarts")?;
    Ok(with_notice(Adapted::modes(mesh, problem, wanted, &options)?))
}

unsafe fn function(
    callback: hierax_function_callback,
    user: *mut c_void,
    name: &str,
) -> Option<impl Fn([f64; 3]) -> Result<f64>> {
    callback.map(|callback| {
        move |point: [f64; 3]| {
            let mut value = f64::NAN;
            proceed(|| callback(user, point.as_ptr(), &raw mut value), name).map(|()| value)
        }
    })
}

unsafe fn coefficient<'a>(
    mesh: &Mesh,
    by_cell: *const f64,
    function: &'a Option<impl Fn([f64; 3]) -> Result<f64>>,
    name: &str,
) -> Outcome<Coefficient<'a>> {
    Ok(match (by_cell.is_null(), function) {
        (true, None) => Coefficient::One,
        (true, Some(function)) => Coefficient::Function(function),
        (false, None) => Coefficient::ByCell(array(by_cell, mesh.cell_count(), name)?),
        (false, Some(_)) => {
            return Err(error!(
                InvalidInput,
                "`{name}` and a function are both given for one coefficient"
            )
            .into());
        }
    })
}

unsafe fn names<'a>(mesh: &Mesh, list: *const c_char, name: &str) -> Outcome<Buffer<&'a str>> {
    Ok(Buffer::collect(mesh.context().arena(), text(list, name)?.trim().split_terminator(','))?)
}

fn boundary<'a>(names: &'a [&'a str]) -> Boundary<'a> {
    match names {
        [] | ["none"] => Boundary::Natural,
        ["all"] => Boundary::Dirichlet,
        groups => Boundary::Groups(groups),
    }
}

/// The `count` lowest modes of −∇·(a∇u) = λ·ρ·u. The mesh is refined until the estimate of each
/// eigenvalue's relative error is at most `tolerance`. With 0 it stays, and its error is estimated.
/// Returns HIERAX_INACCURATE, and the result of the last mesh, if the tolerance cannot be met.
///
/// `fixed` is "all" for the whole boundary, groups with commas between them, or empty. Each of a and ρ
/// is a value for each cell, or a function, or else one.
///
/// Optional: a_by_cell, a, a_user, rho_by_cell, rho, rho_user, options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_adapted_scalar_modes(
    mesh: *const hierax_mesh,
    fixed: *const c_char,
    count: i64,
    tolerance: f64,
    a_by_cell: *const f64,
    a: hierax_function_callback,
    a_user: *mut c_void,
    rho_by_cell: *const f64,
    rho: hierax_function_callback,
    rho_user: *mut c_void,
    options: *const hierax_adapted_options,
    out: *mut *mut hierax_adapted,
) -> hierax_status {
    create_with_notice(home(mesh), out, |_| {
        let mesh = &*read(mesh, "mesh")?;
        let fixed = names(mesh, fixed, "fixed")?;
        let [a, rho] = &[function(a, a_user, "a"), function(rho, rho_user, "rho")];
        let problem = Problem::Scalar {
            boundary: boundary(&fixed),
            coefficient: coefficient(mesh, a_by_cell, a, "a_by_cell")?,
            density: coefficient(mesh, rho_by_cell, rho, "rho_by_cell")?,
        };
        find_modes(mesh, problem, count, tolerance, options)
    })
}

/// As hierax_adapted_scalar_modes, for the solid that hierax_solid_new makes of these arguments.
///
/// Optional: options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_adapted_solid_modes(
    mesh: *const hierax_mesh,
    materials: i64,
    young: *const f64,
    poisson: *const f64,
    density: *const f64,
    supports: *const c_char,
    plane: i32,
    count: i64,
    tolerance: f64,
    options: *const hierax_adapted_options,
    out: *mut *mut hierax_adapted,
) -> hierax_status {
    create_with_notice(home(mesh), out, |_| {
        let mesh = &*read(mesh, "mesh")?;
        let problem = Problem::Solid {
            material: material(materials, young, poisson, density)?,
            supports: &names(mesh, supports, "supports")?,
            plane: plane_of(plane)?,
        };
        find_modes(mesh, problem, count, tolerance, options)
    })
}

/// As hierax_adapted_scalar_modes, for −∇·(a∇u) = f with u = g, or else 0, where it is fixed. The
/// tolerance is for the error in the energy norm, relative to that norm of u.
///
/// Optional: f_user, g, g_user, a_by_cell, a, a_user.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_adapted_poisson(
    mesh: *const hierax_mesh,
    fixed: *const c_char,
    tolerance: f64,
    f: hierax_function_callback,
    f_user: *mut c_void,
    g: hierax_function_callback,
    g_user: *mut c_void,
    a_by_cell: *const f64,
    a: hierax_function_callback,
    a_user: *mut c_void,
    out: *mut *mut hierax_adapted,
) -> hierax_status {
    create_with_notice(home(mesh), out, |_| {
        let mesh = &*read(mesh, "mesh")?;
        let fixed = names(mesh, fixed, "fixed")?;
        let [f, g, a] =
            &[function(f, f_user, "f"), function(g, g_user, "g"), function(a, a_user, "a")];
        let equation = Poisson {
            boundary: boundary(&fixed),
            source: f.as_ref().ok_or_else(|| Report::null("f"))?,
            coefficient: coefficient(mesh, a_by_cell, a, "a_by_cell")?,
            boundary_values: g.as_ref().map(|g| g as _),
        };
        Ok(with_notice(Adapted::poisson(mesh, equation, &refining_to(tolerance))?))
    })
}

fn lacks(part: &str) -> Report {
    error!(InvalidInput, "the adapted problem has no {part}").into()
}

/// The last mesh. It has the groups of the first, whose nodes keep their numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_adapted_mesh(
    adapted: *const hierax_adapted,
    out: *mut *mut hierax_mesh,
) -> hierax_status {
    create(home(adapted), out, |_| Ok(read(adapted, "adapted")?.mesh().clone()))
}

/// The space of a scalar problem's fields. With boundary values it has an unknown at every node.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_adapted_space(
    adapted: *const hierax_adapted,
    out: *mut *mut hierax_space,
) -> hierax_status {
    create(home(adapted), out, |_| {
        Ok(read(adapted, "adapted")?.space().ok_or_else(|| lacks("scalar space"))?.copy()?)
    })
}

/// The solid on the last mesh.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_adapted_solid(
    adapted: *const hierax_adapted,
    out: *mut *mut hierax_solid,
) -> hierax_status {
    create(home(adapted), out, |_| {
        Ok(read(adapted, "adapted")?.solid().ok_or_else(|| lacks("solid"))?.copy()?)
    })
}

/// The modes on the last mesh.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_adapted_eigenpairs(
    adapted: *const hierax_adapted,
    out: *mut *mut hierax_modes,
) -> hierax_status {
    create(home(adapted), out, |_| {
        read(adapted, "adapted")?.eigenpairs().cloned().ok_or_else(|| lacks("modes"))
    })
}

/// Writes the solution of Poisson's equation, a field of hierax_adapted_space.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_adapted_field(
    adapted: *const hierax_adapted,
    field: *mut f64,
) -> hierax_status {
    guard(home(adapted), |_| {
        let adapted = read(adapted, "adapted")?;
        let values =
            Some(adapted.field()).filter(|own| !own.is_empty()).ok_or_else(|| lacks("field"))?;
        put_all(field, values.len(), "field", values.iter().copied())
    })
}

/// Writes the estimates: one for each eigenvalue, or one for a field's energy norm. Also the largest
/// relative error, and how often the mesh was refined.
///
/// Optional: errors, relative_error, refinements.
/// Single values: relative_error, refinements.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_adapted_errors(
    adapted: *const hierax_adapted,
    errors: *mut f64,
    relative_error: *mut f64,
    refinements: *mut i64,
) -> hierax_status {
    guard(home(adapted), |_| {
        let adapted = read(adapted, "adapted")?;
        if !errors.is_null() {
            let own = adapted.mesh_errors();
            put_all(errors, own.len(), "errors", own.iter().copied())?;
        }
        put_optional(relative_error, adapted.relative_error());
        put_optional(refinements, adapted.refinements() as i64);
        Ok(())
    })
}

/// Writes for each cell of the last mesh its part of the relative error, or for a field of the square
/// of that, and the cell of the first mesh in which it lies.
///
/// Optional: indicator, origins.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_adapted_cells(
    adapted: *const hierax_adapted,
    indicator: *mut f64,
    origins: *mut i64,
    index_base: i32,
) -> hierax_status {
    guard(home(adapted), |_| {
        let adapted = read(adapted, "adapted")?;
        let cells = adapted.mesh().cell_count();
        if !origins.is_null() {
            put_indices(origins, cells, "origins", index_base, adapted.origins())?;
        }
        match indicator.is_null() {
            true => Ok(()),
            false => put_all(indicator, cells, "indicator", adapted.indicator().iter().copied()),
        }
    })
}

/// As hierax_space_write_vtu or hierax_solid_write_vtu, with the indicator as the cell array `mesh_error`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_adapted_write_vtu(
    adapted: *const hierax_adapted,
    names: *const c_char,
    x: *const f64,
    ldx: i64,
    path: *const c_char,
) -> hierax_status {
    guard(home(adapted), |_| {
        let adapted = read(adapted, "adapted")?;
        let names = self::names(adapted.mesh(), names, "names")?;
        let fields = arguments::columns((adapted.body.size(), names.len()), (x, ldx, "x"))?;
        arguments::write_file(path, crate::io::adapted_vtu(&adapted, &names, fields)?)
    })
}

/// Frees an adapted solution. What was taken from it stays valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_adapted_free(adapted: *mut hierax_adapted) {
    handle::free(adapted);
}
