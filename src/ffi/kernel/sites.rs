//! Where the unknowns of a kernel matrix are.

use crate::Context;
use crate::ffi::arguments::{self, array};
use crate::ffi::context::hierax_context;
use crate::ffi::handle::{self, count_of, create, home, read};
use crate::ffi::partition::{hierax_partition, hierax_partition_options, settings};
use crate::ffi::status::{Outcome, hierax_status};
use crate::kernel::Sites;

/// Points or boxes, one for each unknown, and their partition.
pub struct hierax_sites;
stands_for!(hierax_sites, Sites);

unsafe fn sites(
    context: &Context,
    dim: usize,
    [low, high]: [&[f64]; 2],
    options: *const hierax_partition_options,
) -> Outcome<Sites> {
    let options = (!options.is_null()).then(|| settings(options)).transpose()?;
    Ok(Sites::boxes(context, dim, low, high, options.as_ref())?)
}

/// Point i is coordinates[i*dim .. i*dim+dim). Without options, leaf_size is 64 and eta is 16.
///
/// Optional: options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sites_from_points(
    context: *mut hierax_context,
    n: i64,
    dim: i32,
    coordinates: *const f64,
    options: *const hierax_partition_options,
    out: *mut *mut hierax_sites,
) -> hierax_status {
    create(home(context), out, |context| {
        let (dim, coordinates) = arguments::points(arguments::size(n, "n")?, dim, coordinates)?;
        sites(context, dim, [coordinates; 2], options)
    })
}

/// Boxes around the supports of basis functions, by their lowest and their highest corners, which
/// are laid out as points are. A built-in kernel takes their centres.
///
/// Optional: options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sites_from_boxes(
    context: *mut hierax_context,
    n: i64,
    dim: i32,
    low: *const f64,
    high: *const f64,
    options: *const hierax_partition_options,
    out: *mut *mut hierax_sites,
) -> hierax_status {
    create(home(context), out, |context| {
        let dim = arguments::count(dim, "dim")?;
        crate::sparse::Points::check_dim(dim)?;
        let len = arguments::size(n, "n")?.saturating_mul(dim);
        sites(context, dim, [array(low, len, "low")?, array(high, len, "high")?], options)
    })
}

/// The partition that all square matrices on these sites share.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sites_partition(
    sites: *const hierax_sites,
    out: *mut *mut hierax_partition,
) -> hierax_status {
    create(home(sites), out, |_| Ok(read(sites, "sites")?.partition().clone()))
}

/// The number of points or boxes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sites_size(sites: *const hierax_sites) -> i64 {
    count_of(sites, Sites::size)
}

/// Frees sites.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_sites_free(sites: *mut hierax_sites) {
    handle::free(sites);
}
