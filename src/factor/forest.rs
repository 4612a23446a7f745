//! The elimination tree from the top down, for those who cut it into substructures.

use super::symbolic::Symbolic;
use super::{Analysis, Pencil};
use crate::Result;
use core::ops::Range;

/// Whole subtrees with a common parent. Nothing couples them but their ancestors.
#[derive(Clone)]
pub(crate) struct Forest<'a> {
    symbolic: &'a Symbolic,
    supernodes: Range<usize>,
}

/// The next cut of a forest.
pub(crate) enum Branching<'a> {
    /// Two halves that no entry couples.
    Siblings([Forest<'a>; 2]),
    /// One tree, whose root separates these children and follows them.
    Root(Forest<'a>),
    /// One supernode.
    Leaf,
}

impl Analysis {
    pub(crate) fn forest(&self) -> Forest<'_> {
        Forest { symbolic: &self.symbolic, supernodes: 0..self.symbolic.supernodes.len() }
    }

    /// The most pivots of any supernode.
    pub(crate) fn largest_separator(&self) -> usize {
        self.symbolic.supernodes.iter().map(|own| own.pivots().len()).max().unwrap_or(0)
    }

    /// The entries of a factor without delayed pivots.
    pub(crate) fn entries(&self) -> usize {
        self.symbolic.entries
    }

    /// For dense blocks that are coupled to all their ancestors and to nothing else. Each is given
    /// by its rows and by the first row of its subtree, in postorder.
    pub(crate) fn of_nested_blocks(
        pencil: Pencil,
        blocks: &[(Range<usize>, usize)],
    ) -> Result<Self> {
        Self::with_symbolic(Symbolic::of_nested_blocks(pencil.stiffness.arena(), blocks)?, pencil)
    }
}

impl<'a> Forest<'a> {
    /// Positions in the ordering.
    pub(crate) fn pivots(&self) -> Range<usize> {
        let own = &self.symbolic.supernodes[self.supernodes.clone()];
        own[0].pivots().start..own[own.len() - 1].pivots().end
    }

    pub(crate) fn branching(&self) -> Branching<'a> {
        let all = &self.symbolic.supernodes;
        let Range { start, end } = self.supernodes;
        let part = |supernodes| Self { symbolic: self.symbolic, supernodes };
        let middle = self.pivots().start + self.pivots().len() / 2;
        let starts = core::iter::successors(Some(end), |&end| {
            Some(all[end - 1].first_descendant()).filter(|&first| first > start)
        });
        match starts.skip(1).min_by_key(|&first| all[first].pivots().start.abs_diff(middle)) {
            Some(cut) => Branching::Siblings([part(start..cut), part(cut..end)]),
            None if end - start > 1 => Branching::Root(part(start..end - 1)),
            None => Branching::Leaf,
        }
    }
}
