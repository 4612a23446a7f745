//! Block partitions.

use super::arguments::{self, Options, count, init_options, put_indices};
use super::context::hierax_context;
use super::handle::{self, Handle, count_of, create, guard, home, read};
use super::sparse::hierax_sparse;
use super::status::hierax_status;
use crate::Result;
use crate::cluster::{Partition, PartitionOptions};

/// A cluster tree over the unknowns, and the blocks into which it cuts a square matrix.
pub struct hierax_partition;

impl Handle for hierax_partition {
    type Value = Partition;
}

/// Settings for a partition.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct hierax_partition_options {
    /// Set by the _init function.
    pub size: i64,
    /// Clusters up to this size are not divided. The default is 32.
    pub leaf_size: i64,
    /// Two clusters are admissible if the smaller diameter is at most eta times their distance.
    /// The default is 2.
    pub eta: f64,
}

impl Options for hierax_partition_options {
    const FIRST_SIZE: usize = core::mem::offset_of!(Self, eta) + size_of::<f64>();

    fn defaults() -> Self {
        let PartitionOptions { leaf_size, eta } = PartitionOptions::default();
        Self { size: 0, leaf_size: leaf_size as i64, eta }
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_partition_options_init(
    options: *mut hierax_partition_options,
    size: i64,
) {
    init_options(options, size);
}

unsafe fn settings(options: *const hierax_partition_options) -> Result<PartitionOptions> {
    let options = arguments::options(options)?;
    Ok(PartitionOptions { leaf_size: count(options.leaf_size, "leaf_size")?, eta: options.eta })
}

/// Clusters n points by geometric bisection. Point i is coordinates[i*dim .. i*dim+dim).
///
/// Optional: options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_partition_from_points(
    context: *mut hierax_context,
    n: i64,
    dim: i32,
    coordinates: *const f64,
    options: *const hierax_partition_options,
    out: *mut *mut hierax_partition,
) -> hierax_status {
    create(home(context), out, |context| {
        let (dim, coordinates) = arguments::points(arguments::size(n, "n")?, dim, coordinates)?;
        Ok(Partition::from_points(context, dim, coordinates, &settings(options)?)?)
    })
}

/// Clusters the unknowns of a matrix by nested dissection, from its points if it has them, and else
/// from its graph alone.
///
/// Optional: options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_partition_from_sparse(
    a: *const hierax_sparse,
    options: *const hierax_partition_options,
    out: *mut *mut hierax_partition,
) -> hierax_status {
    create(home(a), out, |_| Ok(Partition::from_sparse(&*read(a, "a")?, &settings(options)?)?))
}

/// The number of unknowns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_partition_size(partition: *const hierax_partition) -> i64 {
    count_of(partition, Partition::size)
}

/// The number of blocks that are not divided further.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_partition_leaf_count(partition: *const hierax_partition) -> i64 {
    count_of(partition, Partition::leaf_count)
}

/// The number of blocks that may have low rank.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_partition_admissible_count(
    partition: *const hierax_partition,
) -> i64 {
    count_of(partition, Partition::admissible_count)
}

/// Writes the caller's n indices in the order of the cluster tree.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_partition_order(
    partition: *const hierax_partition,
    order: *mut i64,
    index_base: i32,
) -> hierax_status {
    guard(home(partition), |_| {
        let partition = read(partition, "partition")?;
        put_indices(order, partition.size(), "order", index_base, partition.order())
    })
}

/// Frees a partition.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_partition_free(partition: *mut hierax_partition) {
    handle::free(partition);
}
