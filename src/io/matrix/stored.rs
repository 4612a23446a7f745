//! A matrix as its file holds it, and its way to a sparse matrix or to vectors.

use crate::arena::Buffer;
use crate::error::{Message, message};
use crate::io::text::FilePosition;
use crate::sparse::{Csr, Label, MAX_SIZE, Origin, Sparse};
use crate::{Context, Error, Result};
use core::fmt::Display;

/// Empty rows and columns are legitimate, as in a matrix of point masses. But a file that has next to
/// nothing else may not make us hold more values than this: its sizes are far more likely wrong.
const MOST_UNBACKED_VALUES: usize = 1 << 24;
/// A file has next to nothing if there are more rows or columns than this for each entry.
const MOST_LINES_PER_ENTRY: usize = 1000;

/// Vectors from a file, one after the other.
pub struct Array {
    rows: usize,
    values: Buffer<f64>,
}

impl Array {
    /// The length of each vector.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of vectors.
    pub fn columns(&self) -> usize {
        self.values.len() / self.rows
    }

    /// All values, column by column.
    pub fn values(&self) -> &[f64] {
        &self.values
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Square,
    Symmetric,
    /// `has_labels` is about the matrix that they go with.
    Vectors {
        has_labels: bool,
    },
}

/// Row and column from zero, and value.
pub(super) type Entry = (u32, u32, f64);

pub(super) struct Stored {
    pub(super) name: Message,
    /// The unit and the number of the place that gives the sizes.
    place: (&'static str, usize),
    pub(super) rows: usize,
    pub(super) columns: usize,
    pub(super) entries: Buffer<Entry>,
    /// The numbers in the file, with the zeros that `entries` leaves out.
    pub(super) count: usize,
    /// Of the rows. Unless the columns are vectors, they have the same.
    pub(super) labels: Option<Buffer<Label>>,
    pub(super) holds_vectors: bool,
    /// The largest index from 1, if the file states no size.
    pub(super) last_row: Option<usize>,
    /// It states no size, and its last rows have entries but none on the diagonal. Either they are
    /// constraints, or the file is cut off.
    pub(super) has_short_diagonal: bool,
}

pub(super) fn check_shape(place: FilePosition, rows: usize, columns: usize) -> Result<()> {
    if (1..=MAX_SIZE).contains(&rows) && (1..=MAX_SIZE).contains(&columns) {
        return Ok(());
    }
    Err(place
        .error(format_args!("the matrix is {rows}×{columns}, but sizes run from 1 to {MAX_SIZE}")))
}

impl Stored {
    pub(super) fn new(
        place: FilePosition,
        (rows, columns): (usize, usize),
        entries: Buffer<Entry>,
    ) -> Result<Self> {
        check_shape(place, rows, columns)?;
        Ok(Self {
            name: message(place.name),
            place: (place.unit, place.number),
            rows,
            columns,
            count: entries.len(),
            entries,
            labels: None,
            holds_vectors: false,
            last_row: None,
            has_short_diagonal: false,
        })
    }

    pub(super) fn error(&self, cause: impl Display) -> Error {
        FilePosition { name: &self.name, unit: self.place.0, number: self.place.1 }.error(cause)
    }

    /// Checks that the shape serves the purpose, and makes a column the diagonal.
    pub(super) fn fit(&mut self, purpose: Purpose) -> Result<()> {
        let (rows, columns) = (self.rows, self.columns);
        if let Purpose::Vectors { .. } = purpose {
            return Ok(());
        }
        if purpose == Purpose::Symmetric && columns == 1 {
            self.entries.iter_mut().for_each(|entry| entry.1 = entry.0);
            self.columns = rows;
        } else if rows != columns {
            return Err(
                self.error(format_args!("the matrix is {rows}×{columns}, but must be square"))
            );
        } else if self.holds_vectors {
            return Err(
                self.error("the columns of this matrix are vectors, and do not match its rows")
            );
        }
        Ok(())
    }

    /// The last row from 1 with an entry on the diagonal.
    pub(super) fn diagonal_end(&self) -> usize {
        let diagonal = self.entries.iter().filter(|(i, j, _)| i == j);
        diagonal.map(|entry| entry.0 as usize + 1).max().unwrap_or(0)
    }

    /// Whether the diagonal is whole up to some row, and missing after it.
    pub(super) fn diagonal_stops_short(&self) -> bool {
        let count = self.entries.iter().filter(|(i, j, _)| i == j).count();
        (1..self.rows).contains(&count) && self.diagonal_end() == count
    }

    /// Whether there are entries above the diagonal, and below it.
    pub(super) fn has_both_triangles(&self) -> bool {
        let mut filled = self.entries.iter().filter(|entry| entry.2 != 0.0);
        filled.clone().any(|(i, j, _)| i < j) && filled.any(|(i, j, _)| i > j)
    }

    /// An entry whose mirror image is stored too.
    pub(super) fn stored_twice(&mut self) -> Option<(u32, u32)> {
        let entries = &mut self.entries;
        if !(entries.iter().any(|(i, j, _)| i < j) && entries.iter().any(|(i, j, _)| i > j)) {
            return None;
        }
        entries.sort_unstable_by_key(|&(i, j, _)| (i.max(j), i.min(j), i));
        let mut pairs = entries.windows(2).filter(|two| two[0].0 != two[0].1);
        let two = pairs.find(|two| (two[0].0, two[0].1) == (two[1].1, two[1].0))?;
        Some((two[0].0, two[0].1))
    }

    pub(super) fn add_mirror_images(&mut self, sign: f64) -> Result<()> {
        self.entries.reserve(self.entries.iter().filter(|(i, j, _)| i != j).count())?;
        for at in 0..self.entries.len() {
            let (i, j, value) = self.entries[at];
            if i != j {
                self.entries.push((j, i, sign * value))?;
            }
        }
        Ok(())
    }

    /// For a format that says that it stores one of two mirror images. Some programs write the
    /// whole matrix all the same. With anything between, an entry might be meant once or twice.
    pub(super) fn complete_triangle(&mut self, context: &Context, sign: f64) -> Result<()> {
        let Some((i, j)) = self.stored_twice() else { return self.add_mirror_images(sign) };
        let pairs = self.entries.chunk_by(|a, b| (a.0, a.1) == (b.1, b.0));
        let is_whole = pairs.into_iter().all(|pair| match pair {
            [a, b] if a.0 != a.1 => a.2 == sign * b.2,
            _ => pair[0].0 == pair[0].1 || pair[0].2 == 0.0,
        });
        if is_whole {
            context.notify(format_args!(
                "{} should hold one triangle, but holds the whole matrix; each entry counts once",
                self.name
            ));
            return Ok(());
        }
        let [i, j] = [i, j].map(|row| self.row_name(row));
        Err(self.error(format_args!(
            "the matrix is declared symmetric, but holds both ({i}, {j}) and ({j}, {i})"
        )))
    }

    /// Programs write each entry once, so a second one suggests files that were joined.
    pub(super) fn note_repeats(&mut self, context: &Context) {
        let entries = &mut self.entries;
        let ascends = |key: fn(&Entry) -> (u32, u32)| entries.is_sorted_by(|a, b| key(a) < key(b));
        if ascends(|&(i, j, _)| (j, i))
            || ascends(|&(i, j, _)| (i.max(j), 2 * i.min(j) + u32::from(i > j)))
        {
            return;
        }
        entries.sort_unstable_by_key(|&(i, j, _)| (i, j));
        let mut filled = entries.windows(2).filter(|two| two[0].2 != 0.0 && two[1].2 != 0.0);
        if let Some(&[(i, j, _), _]) =
            filled.find(|two| (two[0].0, two[0].1) == (two[1].0, two[1].1))
        {
            let column = if self.holds_vectors { message(j + 1) } else { self.row_name(j) };
            context.notify(format_args!(
                "{} repeats entries, such as ({}, {column}); they are summed",
                self.name,
                self.row_name(i)
            ));
        }
    }

    pub(super) fn row_name(&self, row: u32) -> Message {
        self.labels
            .as_ref()
            .map_or_else(|| message(row + 1), |labels| message(labels[row as usize]))
    }

    /// Refuses `len` rows or columns that take `values` values, if nearly all of them are empty.
    fn check_backed(&self, len: usize, what: &str, values: usize) -> Result<()> {
        let Self { rows, columns, count, .. } = *self;
        if values <= MOST_UNBACKED_VALUES || len / MOST_LINES_PER_ENTRY <= count {
            return Ok(());
        }
        Err(self.error(format_args!(
            "the file claims a {rows}×{columns} matrix with only {count} stored; its empty {what} \
             would fill {} MiB of memory, so are the sizes right?",
            values / ((1 << 20) / size_of::<f64>())
        )))
    }

    pub(super) fn into_sparse(self, context: &Context) -> Result<Sparse> {
        /// The offset of a row, and its scale in the test for symmetry.
        const ROW_BYTES: usize = size_of::<usize>() + size_of::<f64>();
        let arena = context.arena();
        let rows = self.rows;
        self.check_backed(rows, "rows", rows)?;
        arena
            .check_room(rows.saturating_mul(ROW_BYTES), format_args!("a matrix of {rows} rows"))?;
        let triplets = self.entries.iter().map(|&(i, j, a)| (i as usize + 1, j as usize + 1, a));
        let csr = Csr::from_triplets(arena, rows, triplets, 1)?;
        drop(self.entries);
        let mut matrix = Sparse::new(context, csr, Origin::Caller { first_index: 1 })?;
        self.labels.map_or(Ok(()), |labels| matrix.set_labels(labels))?;
        Ok(matrix)
    }

    pub(super) fn into_symmetric(self, context: &Context) -> Result<Sparse> {
        let name = self.name;
        let matrix = self.into_sparse(context)?;
        if matrix.is_symmetric() || matrix.entries_of_both_triangles().is_some() {
            return Ok(matrix);
        }
        context.notify(format_args!(
            "{name} is declared general, but holds one triangle; it is mirrored"
        ));
        matrix.mirrored()
    }

    pub(super) fn into_array(self) -> Result<Array> {
        let rows = self.rows;
        let len = rows.saturating_mul(self.columns);
        // Empty rows are no fault here: a point load has one entry, however long it is.
        self.check_backed(self.columns, "columns", len)?;
        let mut values = Buffer::zeros(self.entries.arena(), len)?;
        self.entries.iter().for_each(|&(i, j, a)| values[j as usize * rows + i as usize] += a);
        Ok(Array { rows, values })
    }
}
