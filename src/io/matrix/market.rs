//! The Matrix Market format.

use super::stored::{Entry, Stored, check_shape};
use crate::arena::Buffer;
use crate::io::text::{CutWatch, FilePosition, Line, Lines, Quoted, starts_with_word};
use crate::{Context, Result};

/// The keywords of a banner, if the line is one.
fn banner(text: &str) -> Option<&str> {
    const TAG: &str = "MatrixMarket";
    let text = text.trim_start_matches(['%', ' ', '\t']);
    starts_with_word(text, TAG).then(|| text[TAG.len()..].trim_start())
}

/// Comments may stand before it.
pub(super) fn has_banner<'a>(lines: impl Iterator<Item = &'a str>) -> bool {
    let mut lines = lines.map(str::trim);
    lines.find(|text| banner(text).is_some() || !text.starts_with('%')).and_then(banner).is_some()
}

/// Coordinate or array; real, integer or pattern; general, symmetric with either triangle stored,
/// or skew-symmetric.
pub(super) fn read(context: &Context, lines: &mut Lines) -> Result<Stored> {
    let header = Header::read(lines)?;
    let place = lines.place();
    let mut stored = Stored::new(place, header.shape, header.entries(context, lines)?)?;
    stored.count = header.count;
    let Some(sign) = header.mirror else { return Ok(stored) };
    // An entry that is stored on both sides might be meant once or twice.
    if let Some((i, j)) = stored.stored_twice().map(|(i, j)| (i + 1, j + 1)) {
        return Err(FilePosition { number: 1, ..place }.error(format_args!(
            "the file is declared symmetric, but holds both ({i}, {j}) and ({j}, {i}); keep one \
             triangle, or declare it general"
        )));
    }
    stored.add_mirror_images(sign)?;
    Ok(stored)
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
        check_shape(line.place(), rows, columns)?;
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

    fn from_banner(lines: &mut Lines) -> Result<Self> {
        let mut line = loop {
            let mut line = lines.expect("the banner %%MatrixMarket")?;
            if let Some(keywords) = banner(line.rest) {
                line.rest = keywords;
                break line;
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

    /// The stored entries, with room for their mirror images.
    fn entries(&self, context: &Context, lines: &mut Lines) -> Result<Buffer<Entry>> {
        let (rows, count) = (self.shape.0, self.count);
        let mut entries = Buffer::with_capacity(
            context.arena(),
            count * (1 + usize::from(self.mirror.is_some())),
        )?;
        let first_row =
            |column: usize| self.mirror.map_or(0, |sign| column + usize::from(sign < 0.0));
        let mut places = (0..self.shape.1).flat_map(|j| (first_row(j)..rows).map(move |i| (i, j)));
        let mut seen = 0;
        let mut watch = CutWatch::default();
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
                let word = if self.is_pattern { "1" } else { line.word("the value")? };
                let value = line.real_in(word, "the value")?;
                // The count of entries is right, so this is only a doubt.
                watch.check(&line, word).unwrap_or_else(|doubt| context.notify(doubt));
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
