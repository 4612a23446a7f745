//! Matrices that differ a little from a given one, as exports need them.

use super::symmetry::{self, EXPORT_ROUNDING};
use super::{Csr, Origin, Sparse};
use crate::{Context, Result};
use core::fmt::{self, Display};

/// A message names at most so many rows.
const NAMED_ROWS: usize = 6;

impl Sparse {
    pub(crate) fn from_diagonal(context: &Context, values: &[f64]) -> Result<Self> {
        let entries = values.iter().enumerate().map(|(row, &value)| (row, row, value));
        Self::new(
            context,
            Csr::from_triplets(context.arena(), values.len(), entries, 0)?,
            Origin::Gram,
        )
    }

    /// A matrix of other entries, with the points and the numbering of this one.
    pub(crate) fn with_entries(
        &self,
        entries: impl Iterator<Item = (usize, usize, f64)> + Clone,
    ) -> Result<Self> {
        let csr = Csr::from_triplets(self.arena(), self.size(), entries, 0)?;
        let origin = Origin::Caller { first_index: self.caller_index(0) };
        Ok(Self {
            points: self.points.clone(),
            labels: self.labels.clone(),
            ..Self::new(self.context(), csr, origin)?
        })
    }

    /// This matrix with `values[row]` added to the diagonal of each of `rows`.
    pub(crate) fn with_added_diagonal(&self, rows: &[usize], values: &[f64]) -> Result<Self> {
        self.with_entries(self.entries().chain(rows.iter().map(|&row| (row, row, values[row]))))
    }

    /// The symmetric matrix of which this one is the upper or the lower triangle.
    pub fn mirrored(&self) -> Result<Self> {
        if let Some([upper, lower]) = self.entries_of_both_triangles() {
            let [i, j, k, l] = [upper.0, upper.1, lower.0, lower.1].map(|at| self.caller_index(at));
            return Err(error!(
                InvalidInput,
                "the matrix must hold one triangle, but has the entries ({i}, {j}) and ({k}, {l})"
            ));
        }
        let off_diagonal = self.entries().filter(|&(i, j, _)| i != j);
        self.with_entries(self.entries().chain(off_diagonal.map(|(i, j, value)| (j, i, value))))
    }

    pub(crate) fn entries_of_both_triangles(&self) -> Option<[(usize, usize, f64); 2]> {
        let mut filled = self.entries().filter(|&(.., value)| value != 0.0);
        Some([filled.clone().find(|(i, j, _)| i < j)?, filled.find(|(i, j, _)| i > j)?])
    }

    /// `(A + Aᵀ)/2`, with a notice, if the rounding of an export explains the difference.
    pub(crate) fn symmetric_part(&self, name: &str) -> Result<Self> {
        if self.is_symmetric() {
            return Ok(self.clone());
        }
        let (share, worst) = symmetry::largest_asymmetry(&self.content.csr)?;
        if share > EXPORT_ROUNDING {
            return Err(self.not_symmetric(name, worst));
        }
        let [i, j] = [worst.row, worst.column].map(|at| self.row_name(at));
        self.context().notify(format_args!(
            "the {name} is unsymmetric by {share:.1e}, most in entry ({i}, {j}); its symmetric part is used"
        ));
        self.with_entries(self.entries().flat_map(|(i, j, a)| [(i, j, 0.5 * a), (j, i, 0.5 * a)]))
    }

    /// The first of these rows, for a message.
    pub(crate) fn name_rows<'a>(&'a self, rows: &'a [usize]) -> impl Display + 'a {
        RowNames(self, rows)
    }
}

struct RowNames<'a>(&'a Sparse, &'a [usize]);

impl Display for RowNames<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(matrix, rows) = self;
        formatter.write_str(if rows.len() == 1 { "row" } else { "rows" })?;
        for (at, &row) in rows.iter().take(NAMED_ROWS).enumerate() {
            write!(formatter, "{} {}", if at == 0 { "" } else { "," }, matrix.row_name(row))?;
        }
        formatter.write_str(if rows.len() > NAMED_ROWS { " and others" } else { "" })
    }
}
