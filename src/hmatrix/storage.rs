//! What a matrix stores, in numbers and as a picture.

use super::{Block, HMatrix, Kind};
use crate::Scalar;
use core::convert::Infallible;
use core::fmt;

/// Counts over the leaves of an [`HMatrix`]. Mirrored leaves that share their values both count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Storage {
    /// Leaves that store every entry.
    pub dense_blocks: usize,
    /// Leaves that store two factors.
    pub low_rank_blocks: usize,
    /// Leaves that store nothing.
    pub zero_blocks: usize,
    /// The highest rank.
    pub max_rank: usize,
    /// The values in dense leaves.
    pub dense_values: usize,
    /// The values in low-rank leaves.
    pub low_rank_values: usize,
    /// The values of all [records](HMatrix::to_records), with three a leaf for their headers.
    pub record_len: usize,
}

impl<T: Scalar> Block<'_, T> {
    pub(super) fn record_len(self) -> usize {
        3 + if self.kind() == Kind::Zero {
            self.rows().len() + self.columns().len()
        } else {
            self.value_count()
        }
    }
}

impl<T: Scalar> HMatrix<T> {
    /// Counts the leaves and their values.
    pub fn storage(&self) -> Storage {
        let mut all = Storage::default();
        let Ok(()) = self.root().for_leaves::<Infallible>(&mut |leaf| {
            let (count, values) = match leaf.kind() {
                Kind::Dense => (&mut all.dense_blocks, &mut all.dense_values),
                Kind::LowRank => (&mut all.low_rank_blocks, &mut all.low_rank_values),
                _ => (&mut all.zero_blocks, &mut 0),
            };
            *count += 1;
            *values += leaf.value_count();
            all.max_rank = all.max_rank.max(leaf.rank().unwrap_or(0));
            all.record_len += leaf.record_len();
            Ok(())
        });
        all
    }

    /// An SVG picture of the blocks in the order of the cluster tree: dense ones red, low-rank ones
    /// green with their rank, and zero ones white.
    pub fn svg(&self) -> impl fmt::Display {
        Picture(self.root())
    }
}

struct Picture<'a, T>(Block<'a, T>);

impl<T: Scalar> fmt::Display for Picture<'_, T> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        const SIDE: f64 = 1024.0;
        let unit = SIDE / self.0.rows().len() as f64;
        writeln!(
            out,
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{SIDE}" height="{SIDE}" viewBox="0 0 {SIDE} {SIDE}" font-family="sans-serif" text-anchor="middle">"#
        )?;
        self.0.for_leaves(&mut |leaf| {
            let (rows, columns) = (leaf.rows(), leaf.columns());
            let [x, y, width, height] = [columns.start, rows.start, columns.len(), rows.len()].map(|at| at as f64 * unit);
            let fill = match leaf.kind() {
                Kind::Dense => "#d6604d",
                Kind::LowRank => "#b8e0b0",
                _ => "#fff",
            };
            let (side, place) = (width.min(height), format_args!(r#"x="{x:.3}" y="{y:.3}""#));
            let line = (side / 16.0).min(0.5);
            writeln!(out, r##"<rect {place} width="{width:.3}" height="{height:.3}" fill="{fill}" stroke="#333" stroke-width="{line:.3}"/>"##)?;
            let Some(rank) = leaf.rank() else { return Ok(()) };
            let size = (0.5 * side).min(28.0);
            let (x, y) = (x + width / 2.0, y + height / 2.0 + 0.35 * size);
            writeln!(out, r#"<text x="{x:.3}" y="{y:.3}" font-size="{size:.3}">{rank}</text>"#)
        })?;
        writeln!(out, "</svg>")
    }
}
