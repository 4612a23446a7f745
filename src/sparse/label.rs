//! What the rows of an exported matrix stand for.

use super::Sparse;
use crate::Result;
use crate::arena::{Buffer, Shared};
use core::fmt;

/// A degree of freedom, as the program that exported a matrix names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Label {
    /// The number of the node. Abaqus gives its internal nodes negative ones.
    pub node: i64,
    /// 1 to 3 along x, y and z, and 4 to 6 about them. A scalar point has 0.
    pub component: u8,
}

impl fmt::Display for Label {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "node {}:{}", self.node, self.component)
    }
}

impl Sparse {
    /// The label of each row, if its file or [`with_labels`](Self::with_labels) gave some.
    pub fn labels(&self) -> Option<&[Label]> {
        self.labels.as_deref().map(|labels| &labels[..])
    }

    /// This matrix with a label for each row, no two alike. The entries are shared.
    pub fn with_labels(&self, labels: &[Label]) -> Result<Self> {
        crate::error::check_length("labels", labels.len(), self.size())?;
        let mut copy = Buffer::from_slice(self.arena(), labels)?;
        copy.sort_unstable();
        if let Some(two) = copy.windows(2).find(|two| two[0] == two[1]) {
            return Err(error!(InvalidInput, "two rows have the label {}", two[0]));
        }
        copy.copy_from_slice(labels);
        let mut labelled = self.clone();
        labelled.set_labels(copy).map(|()| labelled)
    }

    /// A row's label. Without labels, the rows are scalar points from 1.
    pub(crate) fn label(&self, row: usize) -> Label {
        self.labels().map_or(Label { node: row as i64 + 1, component: 0 }, |labels| labels[row])
    }

    pub(crate) fn set_labels(&mut self, labels: Buffer<Label>) -> Result<()> {
        debug_assert_eq!(labels.len(), self.size());
        self.labels = Some(Shared::new(self.arena(), labels)?);
        Ok(())
    }

    /// A row's number and label, for messages.
    pub(crate) fn row_name(&self, row: usize) -> impl fmt::Display + use<> {
        RowName(self.caller_index(row), self.labels().map(|labels| labels[row]))
    }
}

struct RowName(usize, Option<Label>);

impl fmt::Display for RowName {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}", self.0)?;
        self.1.map_or(Ok(()), |label| write!(out, " ({label})"))
    }
}
