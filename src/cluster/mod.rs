//! Cluster trees, which order unknowns into nested groups, and block partitions over them.

mod bisection;
mod bounds;
mod cut;
mod directions;
mod dissection;
mod landmarks;
mod multilevel;
mod partition;
mod quadtree;
mod refine;
mod saved;
mod separator;
mod tree;

pub(crate) use bisection::bisect;
pub(crate) use bounds::Bounds;
pub(crate) use dissection::{Dissection, dissect};
pub(crate) use partition::BlockType;
pub use partition::{Admissibility, Clustering, Partition, PartitionLeaf, PartitionOptions};
pub(crate) use saved::read_order;
pub(crate) use tree::{ClusterTree, Ordering, Role};
