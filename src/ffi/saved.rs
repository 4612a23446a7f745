//! Saving and loading, for each handle that can.

use super::arguments::{array, array_mut, count, read_file, single, text};
use super::context::hierax_context;
use super::factor::hierax_factor;
use super::handle::{Handle, create, guard, home, read};
use super::hfactor::hierax_hfactor;
use super::hmatrix::hierax_hmatrix;
use super::kernel::{hierax_zfactor, hierax_zmatrix};
use super::modes::hierax_modes;
use super::pgd::hierax_pgd_solution;
use super::status::hierax_status;
use crate::io::{self, Saved};
use core::ffi::c_char;

unsafe fn save<H: Handle<Value: Saved>>(
    handle: *const H,
    name: &str,
    path: *const c_char,
) -> hierax_status {
    guard(home(handle), |_| {
        let (object, path) = (read(handle, name)?, text(path, "path")?);
        #[cfg(feature = "std")]
        return Ok(io::save(&*object, path)?);
        #[cfg(not(feature = "std"))]
        {
            drop(object);
            Err(super::arguments::no_files("write", path))
        }
    })
}

unsafe fn to_bytes<H: Handle<Value: Saved>>(
    (handle, name): (*const H, &str),
    bytes: *mut u8,
    capacity: i64,
    size: *mut i64,
) -> hierax_status {
    guard(home(handle), |_| {
        let object = read(handle, name)?;
        let len = io::saved_len(&*object)?;
        *single(size, "size")? = len as i64;
        if !bytes.is_null() {
            io::fill_bytes(
                &*object,
                len,
                array_mut(bytes, count(capacity, "capacity")?, "bytes")?,
            )?;
        }
        Ok(())
    })
}

unsafe fn from_bytes<H: Handle<Value: Saved>>(
    context: *mut hierax_context,
    size: i64,
    bytes: *const u8,
    out: *mut *mut H,
) -> hierax_status {
    create(home(context), out, |context| {
        Ok(io::from_bytes(context, "bytes", array(bytes, count(size, "size")?, "bytes")?)?)
    })
}

/// Saves to a file. A failure leaves an existing one untouched.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_save(
    modes: *const hierax_modes,
    path: *const c_char,
) -> hierax_status {
    save(modes, "modes", path)
}

/// Loads from a file. The results are the same as before saving, bit for bit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_load(
    context: *mut hierax_context,
    path: *const c_char,
    out: *mut *mut hierax_modes,
) -> hierax_status {
    create(home(context), out, |context| read_file(context, path, io::from_bytes))
}

/// Saves to an array with room for `capacity` bytes. `size` receives the number that are needed,
/// which is all that happens without `bytes`.
///
/// Optional: bytes.
/// Single values: size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_to_bytes(
    modes: *const hierax_modes,
    bytes: *mut u8,
    capacity: i64,
    size: *mut i64,
) -> hierax_status {
    to_bytes((modes, "modes"), bytes, capacity, size)
}

/// Loads from the start of an array of `size` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_modes_from_bytes(
    context: *mut hierax_context,
    size: i64,
    bytes: *const u8,
    out: *mut *mut hierax_modes,
) -> hierax_status {
    from_bytes(context, size, bytes, out)
}

/// As hierax_modes_save.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_save(
    a: *const hierax_hmatrix,
    path: *const c_char,
) -> hierax_status {
    save(a, "a", path)
}

/// As hierax_modes_load.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_load(
    context: *mut hierax_context,
    path: *const c_char,
    out: *mut *mut hierax_hmatrix,
) -> hierax_status {
    create(home(context), out, |context| read_file(context, path, io::from_bytes))
}

/// As hierax_modes_to_bytes.
///
/// Optional: bytes.
/// Single values: size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_to_bytes(
    a: *const hierax_hmatrix,
    bytes: *mut u8,
    capacity: i64,
    size: *mut i64,
) -> hierax_status {
    to_bytes((a, "a"), bytes, capacity, size)
}

/// As hierax_modes_from_bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hmatrix_from_bytes(
    context: *mut hierax_context,
    size: i64,
    bytes: *const u8,
    out: *mut *mut hierax_hmatrix,
) -> hierax_status {
    from_bytes(context, size, bytes, out)
}

/// As hierax_modes_save.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_factor_save(
    factor: *const hierax_factor,
    path: *const c_char,
) -> hierax_status {
    save(factor, "factor", path)
}

/// As hierax_modes_load.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_factor_load(
    context: *mut hierax_context,
    path: *const c_char,
    out: *mut *mut hierax_factor,
) -> hierax_status {
    create(home(context), out, |context| read_file(context, path, io::from_bytes))
}

/// As hierax_modes_to_bytes.
///
/// Optional: bytes.
/// Single values: size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_factor_to_bytes(
    factor: *const hierax_factor,
    bytes: *mut u8,
    capacity: i64,
    size: *mut i64,
) -> hierax_status {
    to_bytes((factor, "factor"), bytes, capacity, size)
}

/// As hierax_modes_from_bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_factor_from_bytes(
    context: *mut hierax_context,
    size: i64,
    bytes: *const u8,
    out: *mut *mut hierax_factor,
) -> hierax_status {
    from_bytes(context, size, bytes, out)
}

/// As hierax_modes_save.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hfactor_save(
    factor: *const hierax_hfactor,
    path: *const c_char,
) -> hierax_status {
    save(factor, "factor", path)
}

/// As hierax_modes_load.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hfactor_load(
    context: *mut hierax_context,
    path: *const c_char,
    out: *mut *mut hierax_hfactor,
) -> hierax_status {
    create(home(context), out, |context| read_file(context, path, io::from_bytes))
}

/// As hierax_modes_to_bytes.
///
/// Optional: bytes.
/// Single values: size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hfactor_to_bytes(
    factor: *const hierax_hfactor,
    bytes: *mut u8,
    capacity: i64,
    size: *mut i64,
) -> hierax_status {
    to_bytes((factor, "factor"), bytes, capacity, size)
}

/// As hierax_modes_from_bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_hfactor_from_bytes(
    context: *mut hierax_context,
    size: i64,
    bytes: *const u8,
    out: *mut *mut hierax_hfactor,
) -> hierax_status {
    from_bytes(context, size, bytes, out)
}

/// As hierax_modes_save.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_solution_save(
    solution: *const hierax_pgd_solution,
    path: *const c_char,
) -> hierax_status {
    save(solution, "solution", path)
}

/// As hierax_modes_load.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_solution_load(
    context: *mut hierax_context,
    path: *const c_char,
    out: *mut *mut hierax_pgd_solution,
) -> hierax_status {
    create(home(context), out, |context| read_file(context, path, io::from_bytes))
}

/// As hierax_modes_to_bytes.
///
/// Optional: bytes.
/// Single values: size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_solution_to_bytes(
    solution: *const hierax_pgd_solution,
    bytes: *mut u8,
    capacity: i64,
    size: *mut i64,
) -> hierax_status {
    to_bytes((solution, "solution"), bytes, capacity, size)
}

/// As hierax_modes_from_bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_pgd_solution_from_bytes(
    context: *mut hierax_context,
    size: i64,
    bytes: *const u8,
    out: *mut *mut hierax_pgd_solution,
) -> hierax_status {
    from_bytes(context, size, bytes, out)
}

/// As hierax_modes_save.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zmatrix_save(
    a: *const hierax_zmatrix,
    path: *const c_char,
) -> hierax_status {
    save(a, "a", path)
}

/// As hierax_modes_load.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zmatrix_load(
    context: *mut hierax_context,
    path: *const c_char,
    out: *mut *mut hierax_zmatrix,
) -> hierax_status {
    create(home(context), out, |context| read_file(context, path, io::from_bytes))
}

/// As hierax_modes_to_bytes.
///
/// Optional: bytes.
/// Single values: size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zmatrix_to_bytes(
    a: *const hierax_zmatrix,
    bytes: *mut u8,
    capacity: i64,
    size: *mut i64,
) -> hierax_status {
    to_bytes((a, "a"), bytes, capacity, size)
}

/// As hierax_modes_from_bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zmatrix_from_bytes(
    context: *mut hierax_context,
    size: i64,
    bytes: *const u8,
    out: *mut *mut hierax_zmatrix,
) -> hierax_status {
    from_bytes(context, size, bytes, out)
}

/// As hierax_modes_save.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zfactor_save(
    factor: *const hierax_zfactor,
    path: *const c_char,
) -> hierax_status {
    save(factor, "factor", path)
}

/// As hierax_modes_load.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zfactor_load(
    context: *mut hierax_context,
    path: *const c_char,
    out: *mut *mut hierax_zfactor,
) -> hierax_status {
    create(home(context), out, |context| read_file(context, path, io::from_bytes))
}

/// As hierax_modes_to_bytes.
///
/// Optional: bytes.
/// Single values: size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zfactor_to_bytes(
    factor: *const hierax_zfactor,
    bytes: *mut u8,
    capacity: i64,
    size: *mut i64,
) -> hierax_status {
    to_bytes((factor, "factor"), bytes, capacity, size)
}

/// As hierax_modes_from_bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_zfactor_from_bytes(
    context: *mut hierax_context,
    size: i64,
    bytes: *const u8,
    out: *mut *mut hierax_zfactor,
) -> hierax_status {
    from_bytes(context, size, bytes, out)
}
