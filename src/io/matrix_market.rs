//! The Matrix Market format.

use super::text::{FilePosition, Line, Lines, Quoted, with_lines};
use crate::arena::{Arena, Buffer};
use crate::sparse::{Csr, MAX_SIZE, Origin, Sparse};
use crate::{Context, Result};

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

/// Parses a square matrix: coordinate or array; real, integer or pattern; general, symmetric with
/// either triangle stored, or skew-symmetric. Repeated entries are summed.
pub fn parse_matrix(context: &Context, name: &str, bytes: &[u8]) -> Result<Sparse> {
    parse_sparse(context, name, bytes, false)
}

/// As [`parse_matrix`], for a matrix that is meant to be symmetric. One triangle under the banner
/// `general` is mirrored, with a notice. A single column is the diagonal, as of a lumped mass.
pub fn parse_symmetric(context: &Context, name: &str, bytes: &[u8]) -> Result<Sparse> {
    let matrix = parse_sparse(context, name, bytes, true)?;
    if matrix.is_symmetric() || matrix.entries_of_both_triangles().is_some() {
        return Ok(matrix);
    }
    context
        .notify(format_args!("{name} is declared general, but holds one triangle; it is mirrored"));
    matrix.mirrored()
}

fn parse_sparse(context: &Context, name: &str, bytes: &[u8], takes_column: bool) -> Result<Sparse> {
    with_lines(context, name, bytes, |lines| {
        let header = Header::read(lines)?;
        let (rows, columns) = header.shape;
        let is_diagonal = takes_column && columns == 1;
        if rows != columns && !is_diagonal {
            return Err(
                lines.error(format_args!("the matrix is {rows}×{columns}, but must be square"))
            );
        }
        header.check_sparse_size(context.arena(), lines)?;
        let entries = header.entries(context.arena(), lines)?;
        let triplets = entries.iter().map(|&(i, j, value)| {
            (i as usize + 1, if is_diagonal { i } else { j } as usize + 1, value)
        });
        let csr = Csr::from_triplets(context.arena(), rows, triplets, 1)?;
        drop(entries);
        Sparse::new(context, csr, Origin::Caller { first_index: 1 })
    })
}

/// Parses a matrix of any shape into dense columns, with the rules of [`parse_matrix`].
pub fn parse_array(context: &Context, name: &str, bytes: &[u8]) -> Result<Array> {
    with_lines(context, name, bytes, |lines| {
        let header = Header::read(lines)?;
        header.check_dense_size(lines)?;
        let (rows, columns) = header.shape;
        let entries = header.entries(context.arena(), lines)?;
        let mut values = Buffer::zeros(context.arena(), rows.saturating_mul(columns))?;
        entries.iter().for_each(|&(i, j, value)| values[j as usize * rows + i as usize] += value);
        Ok(Array { rows, values })
    })
}

struct Header {
    is_array: bool,
    is_pattern: bool,
    /// The factor from an entry to its mirror image, if only one of them is stored.
    mirror: Option<f64>,
    shape: (usize, usize),
    count: usize,
}

/// The next line that is no comment, without a comment at its end.
fn next_data<'a>(lines: &mut Lines<'a>) -> Result<Option<Line<'a>>> {
    while let Some(mut line) = lines.next()? {
        line.rest = line.rest.split_once('%').map_or(line.rest, |(data, _)| data.trim_end());
        if !line.rest.is_empty() {
            return Ok(Some(line));
        }
    }
    Ok(None)
}

impl Header {
    fn read(lines: &mut Lines) -> Result<Self> {
        let mut header = Self::from_banner(lines)?;
        let mut line =
            next_data(lines)?.ok_or_else(|| lines.error("the file ends before the sizes"))?;
        let (rows, columns): (usize, usize) =
            (line.integer("the number of rows")?, line.integer("the number of columns")?);
        if !(1..=MAX_SIZE).contains(&rows) || !(1..=MAX_SIZE).contains(&columns) {
            return Err(line.error(format_args!(
                "the matrix is {rows}×{columns}, but sizes run from 1 to {MAX_SIZE}"
            )));
        }
        if header.mirror.is_some() && rows != columns {
            return Err(line.error(format_args!("a {rows}×{columns} matrix cannot be symmetric")));
        }
        header.shape = (rows, columns);
        header.count = match header.mirror {
            _ if !header.is_array => line.integer("the number of entries")?,
            None => rows.saturating_mul(columns),
            Some(sign) => rows.saturating_mul(if sign > 0.0 { rows + 1 } else { rows - 1 }) / 2,
        };
        line.finish()?;
        lines.check_room(header.count, if header.is_array { 2 } else { 4 }, "entries")?;
        Ok(header)
    }

    fn check_sparse_size(&self, arena: &Arena, lines: &Lines) -> Result<()> {
        /// The offset of a row, and its scale in the test for symmetry.
        const ROW_BYTES: usize = size_of::<usize>() + size_of::<f64>();
        let rows = self.shape.0;
        self.check_backed(rows, "rows", rows, lines)?;
        arena.check_room(rows.saturating_mul(ROW_BYTES), format_args!("a matrix of {rows} rows"))
    }

    fn check_dense_size(&self, lines: &Lines) -> Result<()> {
        let (rows, columns) = self.shape;
        // Empty rows are no fault here: a point load has one entry, however long it is.
        self.check_backed(columns, "columns", rows.saturating_mul(columns), lines)
    }

    /// Refuses `len` rows or columns that take `values` values, if nearly all of them are empty.
    fn check_backed(&self, len: usize, what: &str, values: usize, lines: &Lines) -> Result<()> {
        let count = self.count;
        if values <= MOST_UNBACKED_VALUES || len / MOST_LINES_PER_ENTRY <= count {
            return Ok(());
        }
        let (rows, columns) = self.shape;
        Err(lines.error(format_args!(
            "the header claims a {rows}×{columns} matrix with only {count} stored; its empty {what} \
             would fill {} MiB of memory, so are the sizes right?",
            values / ((1 << 20) / size_of::<f64>())
        )))
    }

    fn from_banner(lines: &mut Lines) -> Result<Self> {
        const TAG: &str = "MatrixMarket";
        let mut line = loop {
            let mut line = lines.expect("the banner %%MatrixMarket")?;
            let text = line.rest.trim_start_matches(['%', ' ', '\t']);
            if text.get(..TAG.len()).is_some_and(|start| start.eq_ignore_ascii_case(TAG)) {
                line.rest = text[TAG.len()..].trim_start();
                break line;
            }
            if !line.rest.starts_with('%') {
                return Err(line.unexpected("the banner %%MatrixMarket", line.rest));
            }
        };
        let (mut is_array, mut is_pattern, mut mirror) = (None, false, None);
        while !line.rest.is_empty() {
            let word = line.word("a keyword")?;
            let is = |names: &[&str]| names.iter().any(|name| word.eq_ignore_ascii_case(name));
            if is(&["coordinate", "array"]) {
                is_array = Some(is(&["array"]));
            } else if is(&["symmetric", "hermitian", "skew-symmetric"]) {
                mirror = Some(if is(&["skew-symmetric"]) { -1.0 } else { 1.0 });
            } else if is(&["pattern"]) {
                is_pattern = true;
            } else if !is(&["matrix", "real", "double", "integer", "general"]) {
                return Err(line.error(format_args!("{} matrices are not supported", Quoted(word))));
            }
        }
        match is_array {
            None => Err(line.error("the banner says neither coordinate nor array")),
            Some(true) if is_pattern => Err(line.error("an array cannot be a pattern")),
            Some(is_array) => Ok(Self { is_array, is_pattern, mirror, shape: (0, 0), count: 0 }),
        }
    }

    /// All entries, mirror images included, counted from zero.
    fn entries(&self, arena: &Arena, lines: &mut Lines) -> Result<Buffer<(u32, u32, f64)>> {
        let (rows, count) = (self.shape.0, self.count);
        let mut entries =
            Buffer::with_capacity(arena, count * (1 + usize::from(self.mirror.is_some())))?;
        let first_row =
            |column: usize| self.mirror.map_or(0, |sign| column + usize::from(sign < 0.0));
        let mut places = (0..self.shape.1).flat_map(|j| (first_row(j)..rows).map(move |i| (i, j)));
        let mut seen = 0;
        while let Some(mut line) = next_data(lines)? {
            // An array may have several values on a line.
            while !line.rest.is_empty() {
                if seen == count {
                    return Err(line.error(format_args!(
                        "there are more than the {count} entries that the header claims"
                    )));
                }
                let (i, j) = if self.is_array {
                    places.next().unwrap_or_default()
                } else {
                    self.place(&mut line)?
                };
                let value = if self.is_pattern { 1.0 } else { line.real("the value")? };
                if !self.is_array {
                    line.finish()?;
                }
                if i == j && value != 0.0 && self.mirror == Some(-1.0) {
                    return Err(line.error("a skew-symmetric matrix has no diagonal entries"));
                }
                if value != 0.0 || !self.is_array {
                    entries.push((i as u32, j as u32, value))?;
                }
                seen += 1;
            }
        }
        if seen < count {
            return Err(lines.error(format_args!("the file ends after {seen} of {count} entries")));
        }
        if let Some(sign) = self.mirror {
            add_mirror_images(&mut entries, sign, lines)?;
        }
        Ok(entries)
    }

    fn place(&self, line: &mut Line) -> Result<(usize, usize)> {
        let (i, j): (i64, i64) = (line.integer("a row index")?, line.integer("a column index")?);
        let (rows, columns) = self.shape;
        if !(1..=rows as i64).contains(&i) || !(1..=columns as i64).contains(&j) {
            return Err(line.error(format_args!(
                "the index ({i}, {j}) is out of range for a {rows}×{columns} matrix, counted from 1"
            )));
        }
        Ok((i as usize - 1, j as usize - 1))
    }
}

fn add_mirror_images(
    entries: &mut Buffer<(u32, u32, f64)>,
    sign: f64,
    lines: &Lines,
) -> Result<()> {
    // An entry that is stored on both sides might be meant once or twice.
    if entries.iter().any(|(i, j, _)| i < j) && entries.iter().any(|(i, j, _)| i > j) {
        entries.sort_unstable_by_key(|&(i, j, _)| (i.max(j), i.min(j), i));
        let twice = entries
            .windows(2)
            .find(|two| two[0].0 != two[0].1 && (two[0].0, two[0].1) == (two[1].1, two[1].0));
        if let Some(two) = twice {
            let (i, j) = (two[0].0 + 1, two[0].1 + 1);
            let banner = FilePosition { number: 1, ..lines.place() };
            return Err(banner.error( format_args!(
                "the file is declared symmetric, but holds both ({i}, {j}) and ({j}, {i}); keep one \
                 triangle, or declare it general"
            )));
        }
    }
    for at in 0..entries.len() {
        let (i, j, value) = entries[at];
        if i != j {
            entries.push((j, i, sign * value))?;
        }
    }
    Ok(())
}
