//! Block partitions: which pairs of clusters may be stored with low rank.

use super::quadtree::Subdivision;
use super::{Bounds, ClusterTree, Dissection, Ordering, Role, bisect, dissect};
use crate::arena::{Buffer, Shared};
use crate::sparse::{Graph, MAX_SIZE, Points, Sparse};
use crate::{Context, Result, Stage};
use core::convert::Infallible;
use core::ops::Range;

/// How a cluster of points is divided.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Clustering {
    /// Into two of about equal count, across the longest side.
    Bisection,
    /// Into boxes of equal size, by halving every axis: four in a plane, and eight in space.
    Quadtree,
    /// Like the quadtree, but into parts of equal count.
    EqualCounts,
}

/// Which blocks may have low rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Admissibility {
    /// Those whose clusters are far enough apart, by `eta`.
    Strong,
    /// All blocks off the diagonal: fewer blocks, of higher rank.
    Weak,
}

/// A block of a [`Partition`] that is not divided further.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PartitionLeaf {
    /// Positions in [`Partition::order`].
    pub rows: Range<usize>,
    /// Positions in [`Partition::order`].
    pub columns: Range<usize>,
    /// How often the whole matrix was divided to get here.
    pub level: usize,
    /// Whether it may have low rank.
    pub admissible: bool,
}

/// Settings for a [`Partition`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PartitionOptions {
    /// Clusters up to this size are not divided. The default is 32.
    pub leaf_size: usize,
    /// Two clusters are admissible if the smaller diameter is at most `eta` times their distance.
    /// The default is 2.
    pub eta: f64,
    /// How [`Partition::from_points`] divides a cluster. The default is bisection.
    pub clustering: Clustering,
    /// The default is strong admissibility.
    pub admissibility: Admissibility,
    /// On a sphere around the origin: whether a cluster is also near the one opposite to it.
    pub(crate) is_antipodal: bool,
}

impl Default for PartitionOptions {
    fn default() -> Self {
        Self {
            leaf_size: 32,
            eta: 2.0,
            clustering: Clustering::Bisection,
            admissibility: Admissibility::Strong,
            is_antipodal: false,
        }
    }
}

impl PartitionOptions {
    fn check(&self) -> Result<()> {
        let eta = self.eta;
        ensure!(self.leaf_size > 0, InvalidInput, "leaf_size must be positive, but is 0");
        ensure!(eta > 0.0 && eta.is_finite(), InvalidInput, "eta must be positive, but is {eta}");
        Ok(())
    }

    /// Clusters at one and the same place pass too: a kernel is constant on them.
    fn admits(&self, s: &Bounds, t: &Bounds) -> bool {
        let is_apart = |t: &Bounds| s.diameter().min(t.diameter()) <= self.eta * s.distance(t);
        let opposite = || Bounds { low: t.high.map(|x| -x), high: t.low.map(|x| -x) };
        self.admissibility == Admissibility::Weak
            || (is_apart(t) && (!self.is_antipodal || is_apart(&opposite())))
    }
}

/// What the partition makes of a pair of clusters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum BlockType {
    Admissible,
    /// Two leaves that are too close for low rank.
    Near,
    /// Divided into the pairs of their parts, which are consecutive, column by column.
    Split,
}

/// A cluster tree over the unknowns, and the blocks into which it cuts a square matrix.
///
/// ```
/// use hierax::{Context, cluster::Partition};
///
/// // Blocks between points that lie far apart are admissible: they may have low rank.
/// let x: Vec<f64> = (0..1000).map(f64::from).collect();
/// let partition = Partition::from_points(&Context::new()?, 1, &x, &Default::default())?;
/// assert!(0 < partition.admissible_count() && partition.admissible_count() < partition.leaf_count());
/// # Ok::<(), hierax::Error>(())
/// ```
#[derive(Clone)]
pub struct Partition {
    content: Shared<BlockTree>,
}

struct BlockTree {
    context: Context,
    ordering: Ordering,
    /// Block 0 is the whole matrix.
    shape: Buffer<BlockType>,
    first_child: Buffer<u32>,
    depth: usize,
}

impl Partition {
    /// Clusters points. Point `i` is `coordinates[i·dim..][..dim]`, in one
    /// to three dimensions.
    pub fn from_points(
        context: &Context,
        dim: usize,
        coordinates: &[f64],
        options: &PartitionOptions,
    ) -> Result<Self> {
        options.check()?;
        let points = Points::new(context.arena(), dim, coordinates)?;
        let ordering = Self::cluster(context, &points, options)?;
        Self::geometric(context, ordering, &points, options)
    }

    /// Clusters things that have an extent by their centres, and separates them by their boxes.
    pub(crate) fn from_boxes(
        context: &Context,
        boxes: &[Bounds],
        options: &PartitionOptions,
    ) -> Result<Self> {
        options.check()?;
        let centres = Buffer::collect(context.arena(), boxes.iter().map(Bounds::centre))?;
        let ordering = Self::cluster(context, &centres, options)?;
        let boxes = ordering.boxes(|index| boxes[index])?;
        Self::build(context, ordering, |_, s, t| options.admits(&boxes[s], &boxes[t]))
    }

    /// A partition of all rows followed by all columns, whose upper right block is that of a
    /// rectangular matrix. The other blocks are divided no more than they must be.
    pub(crate) fn rectangular(
        (rows, row_boxes): (&Self, &[Bounds]),
        (columns, column_boxes): (&Self, &[Bounds]),
        options: &PartitionOptions,
    ) -> Result<Self> {
        let m = rows.size();
        crate::sparse::check_size("the number of rows and columns", m + columns.size())?;
        let ordering = rows.ordering().followed_by(columns.ordering())?;
        let boxes = ordering.boxes(|i| if i < m { row_boxes[i] } else { column_boxes[i - m] })?;
        Self::build(rows.context(), ordering, |Ordering { tree, .. }, s, t| {
            tree.range(s).start >= m
                || tree.range(t).start < m
                || options.admits(&boxes[s], &boxes[t])
        })
    }

    fn cluster(
        context: &Context,
        points: &[[f64; 3]],
        options: &PartitionOptions,
    ) -> Result<Ordering> {
        context.report(Stage::Ordering, 0.0)?;
        let mut tree = ClusterTree::new(context.arena(), points.len(), Role::Part)?;
        let mut index = Buffer::collect(context.arena(), 0..points.len() as u32)?;
        let (leaf_size, equal_counts) =
            (options.leaf_size, options.clustering == Clustering::EqualCounts);
        if options.clustering == Clustering::Bisection {
            bisect(&mut tree, 0, &mut index, points, leaf_size)?;
        } else {
            let subdivision = Subdivision { points, leaf_size, depth: None, equal_counts };
            subdivision.run(&mut tree, &mut index, Bounds::around(points.iter().copied()))?;
        }
        Ordering::new(tree, index)
    }

    /// Lintner's partition for the unknowns of [`Mesh::square`](crate::fem::Mesh::square): a
    /// quadtree of depth `⌊log₂ n⌋ − depth_reduction` on the unit square, in which two boxes are
    /// admissible unless they touch.
    pub fn square(context: &Context, n: usize, depth_reduction: usize) -> Result<Self> {
        crate::sparse::check_size("the number of unknowns", n.saturating_mul(n))?;
        let arena = context.arena();
        // In units of the mesh width every dividing line is exact.
        let points = Buffer::collect(
            arena,
            (0..n * n).map(|at| [(at % n + 1) as f64, (at / n + 1) as f64, 0.0]),
        )?;
        let whole = Bounds { low: [0.0; 3], high: [(n + 1) as f64, (n + 1) as f64, 0.0] };
        let depth = Some((n.ilog2() as usize).saturating_sub(depth_reduction));
        let (mut tree, mut index) = (
            ClusterTree::new(arena, n * n, Role::Part)?,
            Buffer::collect(arena, 0..(n * n) as u32)?,
        );
        let subdivision = Subdivision { points: &points, leaf_size: 0, depth, equal_counts: false };
        let boxes = subdivision.run(&mut tree, &mut index, whole)?;
        Self::build(context, Ordering::new(tree, index)?, |_, s, t| {
            boxes[s].distance(&boxes[t]) > 0.0
        })
    }

    /// Clusters the unknowns of a matrix by nested dissection, from its
    /// [points](Sparse::set_points) if it has them, and else from its graph alone.
    ///
    /// Different subdomains are always admissible. Without points, so are all clusters that no
    /// entry couples, and `eta` has no effect.
    pub fn from_sparse(matrix: &Sparse, options: &PartitionOptions) -> Result<Self> {
        options.check()?;
        let (context, graph) = (matrix.context(), Graph::of(matrix)?);
        let points = matrix.points().map(|points| &points[..]);
        let settings = Dissection {
            vertex_size: 1.0,
            points,
            diagonals: false,
            domain_size: options.leaf_size,
            part_size: options.leaf_size,
        };
        let ordering = dissect(context, &graph, settings)?;
        if let Some(points) = points {
            return Self::geometric(context, ordering, points, options);
        }
        Self::build(context, ordering, |Ordering { tree, index, position }, s, t| {
            if options.admissibility == Admissibility::Weak {
                return true;
            }
            let (small, large) = if tree.size(s) <= tree.size(t) { (s, t) } else { (t, s) };
            let mut reached =
                index[tree.range(small)].iter().flat_map(|&own| graph.neighbours(own));
            !reached.any(|&other| tree.range(large).contains(&(position[other as usize] as usize)))
        })
    }

    fn geometric(
        context: &Context,
        ordering: Ordering,
        points: &[[f64; 3]],
        options: &PartitionOptions,
    ) -> Result<Self> {
        let boxes = ordering.boxes(|index| Bounds::around([points[index]]))?;
        Self::build(context, ordering, |_, s, t| options.admits(&boxes[s], &boxes[t]))
    }

    pub(super) fn build(
        context: &Context,
        ordering: Ordering,
        apart: impl Fn(&Ordering, usize, usize) -> bool,
    ) -> Result<Self> {
        let (arena, tree) = (context.arena(), &ordering.tree);
        let (mut pairs, mut shape) = (Buffer::from_slice(arena, &[(0, 0)])?, Buffer::new(arena));
        let (mut first_child, mut depth, mut level_end) = (Buffer::new(arena), 0, 1);
        while let Some(&(s, t)) = pairs.get(shape.len()) {
            if shape.len() == level_end {
                (depth, level_end) = (depth + 1, pairs.len());
            }
            first_child.push(pairs.len() as u32)?;
            let domains = tree.role(s) == Role::Domain && tree.role(t) == Role::Domain;
            shape.push(if s != t && (domains || apart(&ordering, s, t)) {
                BlockType::Admissible
            } else if tree.is_leaf(s) && tree.is_leaf(t) {
                BlockType::Near
            } else {
                ensure!(
                    pairs.len() < MAX_SIZE,
                    InvalidInput,
                    "the partition has too many blocks; raise leaf_size or eta"
                );
                pairs.extend(pairs_of_parts(tree, s, t))?;
                BlockType::Split
            })?;
        }
        context.report(Stage::Ordering, 1.0)?;
        Ok(Self {
            content: Shared::new(
                arena,
                BlockTree { context: context.clone(), ordering, shape, first_child, depth },
            )?,
        })
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.ordering().index.len()
    }

    /// The number of blocks that are not divided further.
    pub fn leaf_count(&self) -> usize {
        self.content.shape.iter().filter(|shape| **shape != BlockType::Split).count()
    }

    /// The number of blocks that may have low rank.
    pub fn admissible_count(&self) -> usize {
        self.content.shape.iter().filter(|&&shape| shape == BlockType::Admissible).count()
    }

    /// The caller's indices in the order of the cluster tree.
    pub fn order(&self) -> impl ExactSizeIterator<Item = usize> {
        self.ordering().index.iter().map(|&index| index as usize)
    }

    /// Visits the leaves depth first, and the children of a block column by column.
    pub fn for_each_leaf(&self, mut visit: impl FnMut(PartitionLeaf)) {
        let Ok(()) = self.try_for_each_leaf::<Infallible>(|_, leaf| {
            visit(leaf);
            Ok(())
        });
    }

    /// `visit` also gets the number of each block.
    pub(crate) fn try_for_each_leaf<E>(
        &self,
        mut visit: impl FnMut(usize, PartitionLeaf) -> core::result::Result<(), E>,
    ) -> core::result::Result<(), E> {
        self.visit((0, 0), 0, 0, &mut visit)
    }

    fn visit<E>(
        &self,
        (s, t): (usize, usize),
        block: usize,
        level: usize,
        visit: &mut dyn FnMut(usize, PartitionLeaf) -> core::result::Result<(), E>,
    ) -> core::result::Result<(), E> {
        let (tree, shape) = (self.tree(), self.shape(block));
        if shape != BlockType::Split {
            let (rows, columns) = (tree.range(s), tree.range(t));
            let admissible = shape == BlockType::Admissible;
            return visit(block, PartitionLeaf { rows, columns, level, admissible });
        }
        let children = self.content.first_child[block] as usize..;
        children
            .zip(pairs_of_parts(tree, s, t))
            .try_for_each(|(child, pair)| self.visit(pair, child, level + 1, visit))
    }

    /// The level of the deepest block.
    pub fn depth(&self) -> usize {
        self.content.depth
    }

    /// Whether both have the same order and the same blocks.
    pub(crate) fn matches(&self, other: &Self) -> bool {
        let (own, other) = (&*self.content, &*other.content);
        core::ptr::eq(own, other)
            || (own.ordering.index[..] == other.ordering.index[..]
                && own.shape[..] == other.shape[..]
                && own.ordering.tree.matches(&other.ordering.tree))
    }

    pub(crate) fn block_count(&self) -> usize {
        self.content.shape.len()
    }

    pub(crate) fn tree(&self) -> &ClusterTree {
        &self.ordering().tree
    }

    pub(crate) fn context(&self) -> &Context {
        &self.content.context
    }

    pub(crate) fn ordering(&self) -> &Ordering {
        &self.content.ordering
    }

    pub(crate) fn shape(&self, block: usize) -> BlockType {
        self.content.shape[block]
    }
}

fn pairs_of_parts(tree: &ClusterTree, s: usize, t: usize) -> impl Iterator<Item = (usize, usize)> {
    tree.parts(t).flat_map(move |t| tree.parts(s).map(move |s| (s, t)))
}
