//! A packed matrix times one vector, which takes about as long as reading it.

use super::{Block, Kind};
use crate::arena::Buffer;
use crate::threads::ThreadPool;
use crate::{Result, Scalar};

/// A smaller matrix is not worth waking a thread for.
const SHARED_FROM: usize = 1 << 20;
/// A part reads at least this many times the bytes of the vector that it sums into, if there are more
/// than two.
const BYTES_PER_SUM: usize = 48;
const MOST_PARTS: usize = 64;

/// The leaves in the order of their storage, cut into parts of about equal bytes. Each part sums into a
/// vector of its own, and the cut does not depend on the threads, so neither does the result.
pub(super) struct VectorProduct {
    leaves: Buffer<u32>,
    /// Where each part begins, and the last one ends.
    cuts: Buffer<usize>,
}

impl VectorProduct {
    pub(super) fn new<T: Scalar>(root: Block<T>) -> Result<Self> {
        let (blocks, tree) = (root.blocks, root.tree);
        let view = |leaf: u32| blocks.view(tree, leaf as usize);
        let mut leaves = blocks.stored_leaves(tree, 0)?;
        let is_mirrored = |leaf: Block<T>| leaf.rows().start > leaf.columns().start;
        leaves.retain(|&leaf| !(blocks.symmetric && is_mirrored(view(leaf))));
        leaves.shrink_to_fit()?;

        let total = root.stored_bytes();
        let affordable = total / (BYTES_PER_SUM * size_of::<T>() * root.rows().len());
        let parts =
            if total < SHARED_FROM { 1 } else { 1 << affordable.clamp(2, MOST_PARTS).ilog2() };
        let mut cuts = Buffer::from_slice(blocks.arena(), &[0])?;
        let mut before = 0;
        for (at, &leaf) in leaves.iter().enumerate() {
            if cuts.len() < parts && before >= total / parts * cuts.len() {
                cuts.push(at)?;
            }
            before += view(leaf).stored_bytes();
        }
        cuts.push(leaves.len())?;
        Ok(Self { leaves, cuts })
    }

    /// The vectors of scratch that [`run`](Self::run) needs.
    pub(super) fn sums(&self) -> usize {
        self.cuts.len() - 2
    }

    /// `y += B·x` for the whole matrix or its transpose.
    pub(super) fn run<T: Scalar>(
        &self,
        pool: &ThreadPool,
        root: Block<T>,
        (x, y): (&[T], &mut [T]),
        scratch: &mut [T],
    ) {
        let n = x.len();
        let sums = &mut scratch[..self.sums() * n];
        let targets = core::iter::once(&mut *y).chain(sums.chunks_exact_mut(n));
        pool.each(self.cuts.windows(2).zip(targets).enumerate(), |(part, (cut, y))| {
            if part > 0 {
                y.fill(T::default());
            }
            for &leaf in &self.leaves[cut[0]..cut[1]] {
                add_leaf(Block { block: leaf as usize, ..root }, x, y);
            }
        });
        pool.each_stripe(y, |first, stripe| {
            for sum in sums.chunks_exact(n) {
                stripe.iter_mut().zip(&sum[first..]).for_each(|(y, &term)| *y += term);
            }
        });
    }
}

/// `y += B·x` for whole vectors, and the same for the leaf's mirror image if it has one.
fn add_leaf<T: Scalar>(leaf: Block<T>, x: &[T], y: &mut [T]) {
    if !leaf.blocks.symmetric || leaf.rows() == leaf.columns() {
        return leaf.apply_vector(1.0.into(), &x[leaf.columns()], &mut y[leaf.rows()]);
    }
    let upper = Block { transposed: false, ..leaf };
    let (rows, columns) = (upper.rows(), upper.columns());
    let (before, after) = y.split_at_mut(columns.start);
    let direct = (&x[columns.clone()], &mut before[rows.clone()]);
    let transposed = (&x[rows], &mut after[..columns.len()]);
    upper.stored().multiply(1.0.into(), Some(direct), Some(transposed));
}

impl<T: Scalar> Block<'_, T> {
    /// `y += α·B·x` for a block of a packed matrix.
    pub(super) fn apply_vector(self, alpha: T, x: &[T], y: &mut [T]) {
        match self.kind() {
            Kind::Zero => {}
            Kind::Split => {
                // The children come as they are stored.
                let stored = Self { transposed: false, ..self };
                for child in stored.children().map(|child| child.transpose_if(self.transposed)) {
                    child.apply_vector(
                        alpha,
                        &x[child.columns_in(self)],
                        &mut y[child.rows_in(self)],
                    );
                }
            }
            _ if self.transposed => self.stored().multiply(alpha, None, Some((x, y))),
            _ => self.stored().multiply(alpha, Some((x, y)), None),
        }
    }
}
