//! Decoding, lines and numbers, for all text formats.

use crate::arena::{Arena, Buffer};
use crate::context::Meter;
use crate::{Context, Error, Result, Stage};
use arrayvec::ArrayString;
use core::fmt::{self, Display};

/// Runs `parse` on the lines of a text, whatever its encoding.
pub(super) fn with_lines<T>(
    context: &Context,
    name: &str,
    bytes: &[u8],
    parse: impl FnOnce(&mut Lines) -> Result<T>,
) -> Result<T> {
    ensure!(
        !bytes.starts_with(&[0x1f, 0x8b]),
        Format,
        "{name}: the file is compressed; unpack it first"
    );
    let recoded = recode(context.arena(), bytes)?;
    let text = core::str::from_utf8(recoded.as_deref().unwrap_or(bytes)).unwrap_or_default();
    let rest = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    parse(&mut Lines {
        name,
        rest,
        number: 0,
        meter: context.meter(Stage::Reading, rest.len() as f64),
    })
}

/// The text as UTF-8, unless it is that already. Every format begins with ASCII, so a zero among
/// the first two bytes tells UTF-16 without a byte-order mark.
fn recode(arena: &Arena, bytes: &[u8]) -> Result<Option<Buffer<u8>>> {
    let unit: Option<fn([u8; 2]) -> u16> = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => Some(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => Some(u16::from_be_bytes),
        _ if core::str::from_utf8(bytes).is_ok() => return Ok(None),
        _ => None,
    };
    let mut text = Buffer::with_capacity(arena, bytes.len())?;
    let mut push =
        |letter: char| text.extend_from_slice(letter.encode_utf8(&mut [0; 4]).as_bytes());
    if let Some(unit) = unit {
        let letters = char::decode_utf16(bytes.as_chunks().0.iter().map(|&pair| unit(pair)));
        letters.map(|letter| letter.unwrap_or(char::REPLACEMENT_CHARACTER)).try_for_each(push)?;
    } else {
        for chunk in bytes.utf8_chunks() {
            let latin = chunk.invalid().iter().map(|&byte| char::from(byte));
            chunk.valid().chars().chain(latin).try_for_each(&mut push)?;
        }
    }
    Ok(Some(text))
}

pub(super) struct Lines<'a> {
    name: &'a str,
    rest: &'a str,
    number: usize,
    meter: Meter<'a>,
}

impl<'a> Lines<'a> {
    /// The next line that is not blank.
    pub(super) fn next(&mut self) -> Result<Option<Line<'a>>> {
        while !self.rest.is_empty() {
            let end = self.rest.bytes().position(|byte| byte == b'\n' || byte == b'\r');
            let (line, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
            self.rest = rest.strip_prefix("\r\n").unwrap_or(rest.get(1..).unwrap_or(""));
            self.number += 1;
            self.meter.advance(line.len() as f64 + 1.0)?;
            if !line.trim().is_empty() {
                return Ok(Some(Line {
                    name: self.name,
                    number: self.number,
                    rest: line.trim(),
                    whole: line.trim_end(),
                    is_open: end.is_none(),
                }));
            }
        }
        Ok(None)
    }

    /// The lines to come that are not blank, with their indentation.
    pub(super) fn preview(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        self.rest.split(['\n', '\r']).map(str::trim_end).filter(|line| !line.is_empty())
    }

    /// The next line, which must hold `what`.
    pub(super) fn expect(&mut self, what: impl Display) -> Result<Line<'a>> {
        self.next()?.ok_or_else(|| self.error(format_args!("the file ends before {what}")))
    }

    /// The line that was read last.
    pub(super) fn place(&self) -> FilePosition<'a> {
        FilePosition { name: self.name, unit: "line", number: self.number.max(1) }
    }

    /// Refuses a count that the rest of the file cannot hold, before memory is reserved for it.
    pub(super) fn check_room(&self, count: usize, bytes_each: usize, what: &str) -> Result<()> {
        self.place().check_room(count, (self.rest.len() + 1) / bytes_each.max(1), what)
    }

    /// An error at the line that was read last.
    pub(super) fn error(&self, cause: impl Display) -> Error {
        self.place().error(cause)
    }
}

/// A line of a text file, or a byte of a binary one.
#[derive(Clone, Copy)]
pub(super) struct FilePosition<'a> {
    pub(super) name: &'a str,
    pub(super) unit: &'static str,
    pub(super) number: usize,
}

impl FilePosition<'_> {
    pub(super) fn error(self, cause: impl Display) -> Error {
        error!(Format, "{}: {} {}: {cause}", self.name, self.unit, self.number)
    }

    pub(super) fn check_room(self, count: usize, room: usize, what: &str) -> Result<()> {
        let cause =
            format_args!("the header claims {count} {what}, but the file ends too soon for that");
        if count > room { Err(self.error(cause)) } else { Ok(()) }
    }
}

/// What is left of one line.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    name: &'a str,
    pub(super) number: usize,
    pub(super) rest: &'a str,
    /// All of it, from the first column.
    pub(super) whole: &'a str,
    /// The file ends in it, without a line end.
    pub(super) is_open: bool,
}

impl<'a> Line<'a> {
    pub(super) fn place(&self) -> FilePosition<'a> {
        FilePosition { name: self.name, unit: "line", number: self.number }
    }

    pub(super) fn error(&self, cause: impl Display) -> Error {
        self.place().error(cause)
    }

    pub(super) fn word(&mut self, what: &str) -> Result<&'a str> {
        let (word, rest) = self.rest.split_once(char::is_whitespace).unwrap_or((self.rest, ""));
        self.rest = rest.trim_start();
        if word.is_empty() {
            Err(self.error(format_args!("the line ends before {what}")))
        } else {
            Ok(word)
        }
    }

    pub(super) fn integer<I: core::str::FromStr>(&mut self, what: &str) -> Result<I> {
        let word = self.word(what)?;
        self.integer_in(word, what)
    }

    pub(super) fn integer_in<I: core::str::FromStr>(&self, word: &str, what: &str) -> Result<I> {
        word.parse().map_err(|_| self.unexpected(what, word))
    }

    /// A finite number, also with Fortran's exponents: `1.5D+3`, or `1.5-300` with no letter.
    pub(super) fn real(&mut self, what: &str) -> Result<f64> {
        let word = self.word(what)?;
        self.real_in(word, what)
    }

    pub(super) fn real_in(&self, word: &str, what: &str) -> Result<f64> {
        match word.parse().ok().or_else(|| fortran_real(word)) {
            Some(value) if f64::is_finite(value) => Ok(value),
            Some(_) => {
                Err(self.error(format_args!("{what} is {}, which is not finite", Quoted(word))))
            }
            None => Err(self.unexpected(what, word)),
        }
    }

    pub(super) fn unexpected(&self, what: &str, found: &str) -> Error {
        self.error(format_args!("expected {what}, but found {}", Quoted(found)))
    }

    /// Checks that nothing is left.
    pub(super) fn finish(self) -> Result<()> {
        if self.rest.is_empty() {
            Ok(())
        } else {
            Err(self.unexpected("the end of the line", self.rest))
        }
    }
}

fn fortran_real(word: &str) -> Option<f64> {
    let bare = || {
        word.split_at_checked(word.len().checked_sub(4)?).filter(|(mantissa, exponent)| {
            mantissa.contains('.') && exponent.starts_with(['+', '-'])
        })
    };
    let (mantissa, exponent) = word.split_once(['d', 'D']).or_else(bare)?;
    let mut text = ArrayString::<80>::new();
    [mantissa, "e", exponent].iter().try_for_each(|part| text.try_push_str(part)).ok()?;
    text.parse().ok()
}

/// Whether a text begins with a keyword, in either case.
pub(super) fn starts_with_word(text: &str, word: &str) -> bool {
    text.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
}

/// Finds a file that is cut off within its last number. What is left of that still reads as one,
/// but lacks the exponent of two digits that all before it have.
#[derive(Default)]
pub(super) struct CutWatch {
    regular: usize,
    is_mixed: bool,
}

impl CutWatch {
    /// Fewer numbers than this do not show how a program writes them.
    const EVIDENCE: usize = 3;

    pub(super) fn check(&mut self, line: &Line, word: &str) -> Result<()> {
        if self.is_mixed {
            return Ok(());
        }
        let mantissa = word.trim_end_matches(|letter: char| letter.is_ascii_digit());
        let has_exponent = mantissa.len() > 1 && mantissa.ends_with(['+', '-', ' ']);
        if has_exponent && word.len() >= mantissa.len() + 2 {
            self.regular += 1;
            return Ok(());
        }
        self.is_mixed = true;
        if line.is_open && line.whole.ends_with(word) && self.regular >= Self::EVIDENCE {
            return Err(line.error(format_args!(
                "the file seems cut off within the number {}; if it is whole, end its last line",
                Quoted(word)
            )));
        }
        Ok(())
    }
}

/// The beginning of a text from a file, made safe to print.
pub(super) struct Quoted<'a>(pub(super) &'a str);

impl Display for Quoted<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.0.char_indices().nth(40) {
            Some((end, _)) => write!(out, "{:?}…", &self.0[..end]),
            None => write!(out, "{:?}", self.0),
        }
    }
}
