//! The cards of Nastran's bulk data, in small, large and free fields.

use super::source::Source;
use super::text::{Line, Lines, Quoted, starts_with_word};
use crate::arena::Buffer;
use crate::{Error, Result};
use arrayvec::ArrayString;
use core::fmt::Display;
use core::str::FromStr;

/// The columns of a small field. A line has its name or mark in the first, and data in eight more.
const SMALL: usize = 8;
const FIELDS_PER_LINE: usize = 8;

/// One entry with its continuation lines.
pub(super) struct Card<'a> {
    /// In capitals, without the star of large fields.
    pub(super) name: ArrayString<SMALL>,
    pub(super) first: Line<'a>,
    pub(super) last: Line<'a>,
    /// The data, each with the number of its line.
    fields: Buffer<(&'a str, usize)>,
    /// What the last line calls its continuation.
    mark: &'a str,
}

pub(super) type Visit<'v> = &'v mut dyn FnMut(&Card) -> Result<()>;

/// The name that a line would begin a card with.
pub(super) fn name_of(text: &str) -> &str {
    text.trim_start().split([',', ' ', '\t', '*']).next().unwrap_or_default()
}

pub(super) fn is_begin_bulk(text: &str) -> bool {
    let mut words = text.split_whitespace();
    words.next().is_some_and(|word| word.eq_ignore_ascii_case("BEGIN"))
        && words.next().is_some_and(|word| starts_with_word(word, "BULK"))
}

/// Visits the cards of a file and of those that it includes. Tells whether ENDDATA closed them.
pub(super) fn read_cards(source: &Source, lines: &mut Lines, visit: Visit) -> Result<bool> {
    if lines.preview().any(is_begin_bulk) {
        while lines.next()?.is_some_and(|line| !is_begin_bulk(line.rest)) {}
    }
    let mut spare = Some(Buffer::new(source.context.arena()));
    let mut open: Option<Card> = None;
    while let Some(line) = lines.next()? {
        let text = line.whole.split('$').next().unwrap_or_default().trim_end();
        if text.is_empty() || text.starts_with('#') || text.starts_with("//") {
            continue;
        }
        let head = head(text);
        if !head.starts_with(|letter: char| letter.is_alphabetic() || letter == '=') {
            let orphan = || line.error("this line continues no card");
            open.as_mut().ok_or_else(orphan)?.continue_with(line, text, head)?;
            continue;
        }
        if let Some(mut card) = open.take() {
            visit(&card)?;
            card.fields.clear();
            spare = Some(card.fields);
        }
        if starts_with_word(head, "ENDDATA") {
            return Ok(true);
        } else if starts_with_word(line.rest, "INCLUDE") {
            if include(source, lines, line, visit)? {
                return Ok(true);
            }
        } else if head.starts_with('=') {
            return Err(
                line.error("cards that repeat others by = are not supported; write them out")
            );
        } else {
            let fields = spare.take().unwrap_or_else(|| Buffer::new(source.context.arena()));
            let mut name = ArrayString::from(name_of(head)).unwrap_or_default();
            name.make_ascii_uppercase();
            let card = open.insert(Card { name, first: line, last: line, fields, mark: "" });
            card.add(text, head.contains('*'))?;
        }
    }
    open.map_or(Ok(()), |card| visit(&card)).map(|()| false)
}

/// The name of the file stands in quotes, and may go on over several lines.
fn include(source: &Source, lines: &mut Lines, line: Line, visit: Visit) -> Result<bool> {
    let mut path = Buffer::new(source.context.arena());
    let mut text = line.rest["INCLUDE".len()..].trim_start();
    match text.chars().next().filter(|letter| ['\'', '"'].contains(letter)) {
        None => {
            path.extend_from_slice(text.split('$').next().unwrap_or_default().trim().as_bytes())?
        }
        Some(quote) => {
            text = &text[1..];
            while !text.contains(quote) {
                path.extend_from_slice(text.as_bytes())?;
                text = lines.expect("the end of the name after INCLUDE")?.rest;
            }
            path.extend_from_slice(text.split(quote).next().unwrap_or_default().as_bytes())?;
        }
    }
    let path = core::str::from_utf8(&path).unwrap_or_default().trim();
    let mut has_ended = false;
    source.include(&line, path, &mut |file| {
        has_ended = file.with_lines(|lines| read_cards(file, lines, visit))?;
        Ok(())
    })?;
    Ok(has_ended)
}

/// Commas in the tenth field or beyond it are a remark's.
fn is_free(text: &str) -> bool {
    text.bytes().take(SMALL * (FIELDS_PER_LINE + 1)).any(|byte| byte == b',')
}

/// The first field of a line.
fn head(text: &str) -> &str {
    if is_free(text) {
        text.split(',').next().unwrap_or_default().trim()
    } else {
        columns(text, 0, SMALL)
    }
}

/// What stands in `width` columns from `start`. A tab leads to the next small field.
fn columns(text: &str, start: usize, width: usize) -> &str {
    let end = text.len().min(start + width);
    if text.as_bytes()[..end].iter().all(|byte| (b' '..=b'~').contains(byte)) {
        return text[start.min(end)..end].trim_ascii();
    }
    let offset = |wanted: usize| {
        let mut column = 0;
        let found = text.char_indices().find(|&(_, letter)| {
            let is_reached = column >= wanted;
            column = if letter == '\t' { (column / SMALL + 1) * SMALL } else { column + 1 };
            is_reached
        });
        found.map_or(text.len(), |(at, _)| at)
    };
    text[offset(start)..offset(start + width)].trim()
}

impl<'a> Card<'a> {
    fn continue_with(&mut self, line: Line<'a>, text: &'a str, head: &str) -> Result<()> {
        let [own, expected] = [head, self.mark].map(|mark| mark.trim_start_matches(['+', '*']));
        if head.starts_with(['+', '*'])
            && !own.is_empty()
            && !expected.is_empty()
            && !own.eq_ignore_ascii_case(expected)
        {
            return Err(line.error(format_args!(
                "the continuation {} does not follow its card, which asks for {}",
                Quoted(head),
                Quoted(self.mark)
            )));
        }
        self.last = line;
        if is_free(text) && !head.is_empty() && !head.starts_with(['+', '*']) {
            // The line before broke off after a comma, so this one has no mark.
            while self.fields.last().is_some_and(|field| field.0.is_empty()) {
                self.fields.pop();
            }
            return self.fields.extend(text.split(',').map(|field| (field.trim(), line.number)));
        }
        self.add(text, head.starts_with('*'))
    }

    fn add(&mut self, text: &'a str, is_large: bool) -> Result<()> {
        let count = if is_large { FIELDS_PER_LINE / 2 } else { FIELDS_PER_LINE };
        let number = self.last.number;
        self.fields.resize(self.fields.len().next_multiple_of(count), ("", number))?;
        if !is_free(text) {
            let width = SMALL * FIELDS_PER_LINE / count;
            self.mark = columns(text, SMALL * (FIELDS_PER_LINE + 1), SMALL);
            return self
                .fields
                .extend((0..count).map(|at| (columns(text, SMALL + at * width, width), number)));
        }
        // A free line may be longer than a fixed one, with or without marks on the way.
        self.mark = "";
        let total = text.split(',').count() - 1;
        for (at, field) in text.split(',').skip(1).map(str::trim).enumerate() {
            let is_last_of_line = at == count && total == count + 1;
            let is_mark = field.starts_with(['+', '*']) && !field.contains('.');
            if at >= count && (is_mark || (is_last_of_line && !field.contains(char::is_numeric))) {
                self.mark = field;
            } else {
                self.fields.push((field, number))?;
            }
        }
        Ok(())
    }

    /// Whether its last line has no end, or names a continuation.
    pub(super) fn seems_unfinished(&self) -> bool {
        self.last.is_open || self.mark.starts_with(['+', '*'])
    }

    /// The number of fields up to the last that is not blank.
    pub(super) fn len(&self) -> usize {
        self.fields.iter().rposition(|field| !field.0.is_empty()).map_or(0, |last| last + 1)
    }

    /// The fields count from 0 after the name.
    pub(super) fn text(&self, at: usize) -> &'a str {
        self.fields.get(at).map_or("", |field| field.0)
    }

    /// For errors about a field.
    pub(super) fn line(&self, at: usize) -> Line<'a> {
        let mut line = self.last;
        line.number = self.fields.get(at).map_or(line.number, |field| field.1);
        line
    }

    pub(super) fn error(&self, cause: impl Display) -> Error {
        self.first.error(cause)
    }

    pub(super) fn integer<I: FromStr>(&self, at: usize, what: &str) -> Result<I> {
        self.line(at).integer_in(self.text(at), what)
    }

    /// A blank field is zero.
    pub(super) fn integer_or_zero<I: FromStr + Default>(&self, at: usize, what: &str) -> Result<I> {
        if self.text(at).is_empty() { Ok(I::default()) } else { self.integer(at, what) }
    }

    /// An exponent needs no letter, as in `1.5-3`.
    pub(super) fn real(&self, at: usize, what: &str) -> Result<f64> {
        let text = self.text(at);
        let sign = text.rfind(['+', '-']).filter(|&sign| {
            text[..sign].ends_with(|letter: char| letter == '.' || letter.is_ascii_digit())
        });
        let mut spelled = ArrayString::<80>::new();
        let is_spelled = sign.filter(|_| text.contains('.')).is_some_and(|sign| {
            [&text[..sign], "e", &text[sign..]]
                .iter()
                .all(|part| spelled.try_push_str(part).is_ok())
        });
        self.line(at).real_in(if is_spelled { &spelled } else { text }, what)
    }
}
