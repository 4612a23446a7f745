//! Block partitions: which pairs of clusters may be stored with low rank.

use super::{Bounds, ClusterTree, Dissection, Ordering, Role, bisect, dissect};
use crate::arena::{Buffer, Shared};
use crate::sparse::{Graph, Points, Sparse};
use crate::{Context, Result, Stage};

/// Settings for a [`Partition`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PartitionOptions {
    /// Clusters up to this size are not divided. The default is 32.
    pub leaf_size: usize,
    /// Two clusters are admissible if the smaller diameter is at most `eta` times their distance.
    /// The default is 2.
    pub eta: f64,
}

impl Default for PartitionOptions {
    fn default() -> Self {
        Self { leaf_size: 32, eta: 2.0 }
    }
}

impl PartitionOptions {
    fn check(&self) -> Result<()> {
        let eta = self.eta;
        ensure!(self.leaf_size > 0, InvalidInput, "leaf_size must be positive, but is 0");
        ensure!(eta > 0.0 && eta.is_finite(), InvalidInput, "eta must be positive, but is {eta}");
        Ok(())
    }
}

/// What the partition makes of a pair of clusters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    Admissible,
    /// Two leaves that are too close for low rank.
    Near,
    /// Divided into the pairs of their parts, which are consecutive, column by column.
    Split {
        first_child: u32,
    },
}

/// A cluster tree over the unknowns, and the blocks into which it cuts a square matrix.
#[derive(Clone)]
pub struct Partition {
    content: Shared<Content>,
}

struct Content {
    context: Context,
    ordering: Ordering,
    /// Block 0 is the whole matrix.
    shape: Buffer<Shape>,
}

impl Partition {
    /// Clusters points by geometric bisection. Point `i` is `coordinates[i·dim..][..dim]`, in one
    /// to three dimensions.
    pub fn from_points(
        context: &Context,
        dim: usize,
        coordinates: &[f64],
        options: &PartitionOptions,
    ) -> Result<Self> {
        options.check()?;
        let points = Points::new(context.arena(), dim, coordinates)?;
        context.report(Stage::Ordering, 0.0)?;
        let mut tree = ClusterTree::new(context.arena(), points.len(), Role::Part)?;
        let mut index = Buffer::collect(context.arena(), 0..points.len() as u32)?;
        bisect(&mut tree, 0, &mut index, &points, options.leaf_size)?;
        Self::geometric(context, Ordering::new(tree, index)?, &points, options.eta)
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
        let settings =
            Dissection { points, domain_size: options.leaf_size, part_size: options.leaf_size };
        let ordering = dissect(context, &graph, settings)?;
        if let Some(points) = points {
            return Self::geometric(context, ordering, points, options.eta);
        }
        Self::build(context, ordering, |Ordering { tree, index, position }, s, t| {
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
        eta: f64,
    ) -> Result<Self> {
        let mut boxes = Buffer::filled(context.arena(), ordering.tree.len(), Bounds::EMPTY)?;
        let point = |at: usize| Bounds::around([points[ordering.index[at] as usize]]);
        Bounds::of_clusters(&ordering.tree, &mut boxes, point);
        Self::build(context, ordering, |_, s, t| {
            // Clusters at one and the same place pass too: a kernel is constant on them.
            boxes[s].diameter().min(boxes[t].diameter()) <= eta * boxes[s].distance(&boxes[t])
        })
    }

    fn build(
        context: &Context,
        ordering: Ordering,
        apart: impl Fn(&Ordering, usize, usize) -> bool,
    ) -> Result<Self> {
        let (arena, tree) = (context.arena(), &ordering.tree);
        let (mut pairs, mut shape) = (Buffer::from_slice(arena, &[(0, 0)])?, Buffer::new(arena));
        while let Some(&(s, t)) = pairs.get(shape.len()) {
            let domains = tree.role(s) == Role::Domain && tree.role(t) == Role::Domain;
            shape.push(if s != t && (domains || apart(&ordering, s, t)) {
                Shape::Admissible
            } else if tree.is_leaf(s) && tree.is_leaf(t) {
                Shape::Near
            } else {
                let first_child = u32::try_from(pairs.len()).map_err(|_| {
                    error!(
                        InvalidInput,
                        "the partition has too many blocks; raise leaf_size or eta"
                    )
                })?;
                pairs.extend(tree.parts(t).flat_map(|t| tree.parts(s).map(move |s| (s, t))))?;
                Shape::Split { first_child }
            })?;
        }
        context.report(Stage::Ordering, 1.0)?;
        Ok(Self {
            content: Shared::new(arena, Content { context: context.clone(), ordering, shape })?,
        })
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.ordering().index.len()
    }

    /// The number of blocks that are not divided further.
    pub fn leaf_count(&self) -> usize {
        self.content.shape.iter().filter(|shape| !matches!(shape, Shape::Split { .. })).count()
    }

    /// The number of blocks that may have low rank.
    pub fn admissible_count(&self) -> usize {
        self.content.shape.iter().filter(|&&shape| shape == Shape::Admissible).count()
    }

    /// The caller's indices in the order of the cluster tree.
    pub fn order(&self) -> impl ExactSizeIterator<Item = usize> {
        self.ordering().index.iter().map(|&index| index as usize)
    }

    pub(crate) fn context(&self) -> &Context {
        &self.content.context
    }

    pub(crate) fn ordering(&self) -> &Ordering {
        &self.content.ordering
    }

    pub(crate) fn shape(&self, block: usize) -> Shape {
        self.content.shape[block]
    }
}
