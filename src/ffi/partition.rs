//! Block partitions.

use super::arguments::{self, Options, array_mut, choice, count, init_options, put_indices};
use super::context::hierax_context;
use super::handle::{self, count_of, create, guard, home, read};
use super::sparse::hierax_sparse;
use super::status::hierax_status;
use crate::Result;
use crate::cluster::{Admissibility, Clustering, Partition, PartitionLeaf, PartitionOptions};

/// A cluster tree over the unknowns, and the blocks into which it cuts a square matrix.
pub struct hierax_partition;
stands_for!(hierax_partition, Partition);

/// Into two clusters of about equal count, across the longest side.
pub const HIERAX_CLUSTERING_BISECTION: i64 = 0;
/// Into boxes of equal size, by halving every axis.
pub const HIERAX_CLUSTERING_QUADTREE: i64 = 1;
/// Like the quadtree, but into parts of equal count.
pub const HIERAX_CLUSTERING_EQUAL_COUNTS: i64 = 2;
/// Blocks whose clusters are far enough apart, by eta, may have low rank.
pub const HIERAX_ADMISSIBILITY_STRONG: i64 = 0;
/// All blocks off the diagonal may have low rank.
pub const HIERAX_ADMISSIBILITY_WEAK: i64 = 1;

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
    /// A HIERAX_CLUSTERING, for hierax_partition_from_points. The default is bisection.
    pub clustering: i64,
    /// A HIERAX_ADMISSIBILITY. The default is strong.
    pub admissibility: i64,
}

impl Options for hierax_partition_options {
    const FIRST_SIZE: usize = core::mem::offset_of!(Self, admissibility) + size_of::<i64>();

    fn defaults() -> Self {
        let PartitionOptions { leaf_size, eta, .. } = PartitionOptions::default();
        Self {
            size: 0,
            leaf_size: leaf_size as i64,
            eta,
            clustering: HIERAX_CLUSTERING_BISECTION,
            admissibility: HIERAX_ADMISSIBILITY_STRONG,
        }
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

pub(super) unsafe fn settings(
    options: *const hierax_partition_options,
) -> Result<PartitionOptions> {
    let options = arguments::options(options)?;
    let clusterings = [
        (HIERAX_CLUSTERING_BISECTION, Clustering::Bisection),
        (HIERAX_CLUSTERING_QUADTREE, Clustering::Quadtree),
        (HIERAX_CLUSTERING_EQUAL_COUNTS, Clustering::EqualCounts),
    ];
    let conditions = [
        (HIERAX_ADMISSIBILITY_STRONG, Admissibility::Strong),
        (HIERAX_ADMISSIBILITY_WEAK, Admissibility::Weak),
    ];
    Ok(PartitionOptions {
        is_antipodal: false,
        leaf_size: count(options.leaf_size, "leaf_size")?,
        eta: options.eta,
        clustering: choice(options.clustering, "clustering", &clusterings)?,
        admissibility: choice(options.admissibility, "admissibility", &conditions)?,
    })
}

/// Clusters n points. Point i is coordinates[i*dim .. i*dim+dim).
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

/// Lintner's partition for the unknowns of hierax_mesh_square: a quadtree of depth
/// ⌊log₂ n⌋ − depth_reduction, in which two boxes are admissible unless they touch.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_partition_square(
    context: *mut hierax_context,
    n: i64,
    depth_reduction: i32,
    out: *mut *mut hierax_partition,
) -> hierax_status {
    create(home(context), out, |context| {
        Ok(Partition::square(context, count(n, "n")?, count(depth_reduction, "depth_reduction")?)?)
    })
}

/// The level of the deepest block.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_partition_depth(partition: *const hierax_partition) -> i64 {
    count_of(partition, Partition::depth)
}

/// Writes six numbers for each leaf: its first row and its rows, its first column and its columns,
/// its level, and 1 if it is admissible. Rows and columns are positions in hierax_partition_order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierax_partition_leaves(
    partition: *const hierax_partition,
    leaves: *mut i64,
    index_base: i32,
) -> hierax_status {
    guard(home(partition), |_| {
        let (partition, base) = (read(partition, "partition")?, arguments::index_base(index_base)?);
        let mut places = array_mut(leaves, 6 * partition.leaf_count(), "leaves")?.iter_mut();
        partition.for_each_leaf(|PartitionLeaf { rows, columns, level, admissible }| {
            let numbers = [
                rows.start + base,
                rows.len(),
                columns.start + base,
                columns.len(),
                level,
                admissible.into(),
            ];
            numbers.into_iter().zip(&mut places).for_each(|(number, place)| *place = number as i64);
        });
        Ok(())
    })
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
