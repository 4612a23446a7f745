//! What the sections need from a file, be it text or binary.

use crate::io::text::{FilePosition, Line, Lines, Quoted};
use crate::{Error, Result};
use core::fmt::Display;

/// A sequence of records. In a text, each is a line.
pub(super) trait Records<'a> {
    fn is_binary(&self) -> bool;
    fn place(&self) -> FilePosition<'a>;
    /// Refuses more records than the rest of the file can hold.
    fn check_room(&self, count: usize, bytes_each: usize, what: &str) -> Result<()>;

    /// The name of the next section.
    fn next_section(&mut self) -> Result<Option<&'a str>>;
    /// Goes past the end of a section, and gives its content to `visit` as lines, if there is one.
    fn text_section(&mut self, section: &str, visit: Option<Visit>) -> Result<()>;
    /// A line that is text in a binary file too.
    fn text_line(&mut self, what: &str) -> Result<&'a str>;

    fn begin(&mut self, what: &str) -> Result<()>;
    /// A C `int`.
    fn integer(&mut self, what: &str) -> Result<i64>;
    /// A count or a tag, which is a `size_t` in version 4.1.
    fn size(&mut self, what: &str) -> Result<u64>;
    fn real(&mut self, what: &str) -> Result<f64>;
    /// Passes over numbers that need not be finite.
    fn skip_reals(&mut self, count: usize, what: &str) -> Result<()>;
    /// Checks that nothing is left of the record.
    fn finish(&mut self) -> Result<()>;

    fn error(&self, cause: impl Display) -> Error {
        self.place().error(cause)
    }

    fn count(&mut self, what: &str) -> Result<usize> {
        Ok(self.size(what)?.try_into().unwrap_or(usize::MAX))
    }

    fn point(&mut self) -> Result<[f64; 3]> {
        Ok([
            self.real("the coordinate x")?,
            self.real("the coordinate y")?,
            self.real("the coordinate z")?,
        ])
    }

    fn expect_end(&mut self, section: &str) -> Result<()> {
        let mut marker = arrayvec::ArrayString::<40>::new();
        ["$End", section].iter().for_each(|part| marker.push_str(part));
        let line = self.text_line(&marker)?;
        let cause =
            format_args!("expected {marker}, but found {}; is the count right?", Quoted(line));
        if line == &marker { Ok(()) } else { Err(self.error(cause)) }
    }
}

pub(super) type Visit<'v> = &'v mut dyn FnMut(&mut Lines) -> Result<()>;

pub(super) struct TextFile<'a, 'b> {
    pub(super) lines: &'b mut Lines<'a>,
    pub(super) line: Line<'a>,
}

impl<'a> Records<'a> for TextFile<'a, '_> {
    fn is_binary(&self) -> bool {
        false
    }

    fn place(&self) -> FilePosition<'a> {
        self.lines.place()
    }

    fn check_room(&self, count: usize, bytes_each: usize, what: &str) -> Result<()> {
        self.lines.check_room(count, bytes_each, what)
    }

    fn next_section(&mut self) -> Result<Option<&'a str>> {
        while let Some(line) = self.lines.next()? {
            if let Some(section) = line.rest.strip_prefix('$') {
                return Ok(Some(section));
            }
        }
        Ok(None)
    }

    fn text_section(&mut self, section: &str, visit: Option<Visit>) -> Result<()> {
        if let Some(visit) = visit {
            return visit(self.lines).and_then(|()| self.expect_end(section));
        }
        let what = format_args!("the end of the section {}", Quoted(section));
        while self.lines.expect(what)?.rest.strip_prefix("$End") != Some(section) {}
        Ok(())
    }

    fn text_line(&mut self, what: &str) -> Result<&'a str> {
        Ok(self.lines.expect(what)?.rest)
    }

    fn begin(&mut self, what: &str) -> Result<()> {
        self.lines.expect(what).map(|line| self.line = line)
    }

    fn integer(&mut self, what: &str) -> Result<i64> {
        self.line.integer(what)
    }

    fn size(&mut self, what: &str) -> Result<u64> {
        self.line.integer(what)
    }

    fn real(&mut self, what: &str) -> Result<f64> {
        self.line.real(what)
    }

    fn skip_reals(&mut self, count: usize, what: &str) -> Result<()> {
        (0..count).try_for_each(|_| self.line.word(what).map(drop))
    }

    fn finish(&mut self) -> Result<()> {
        self.line.finish()
    }
}
