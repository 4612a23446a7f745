//! Entries without a header, one a line, as CalculiX and Abaqus write them.

use super::labels::{self, Key, LabelledEntry};
use super::stored::{Entry, Purpose, Stored};
use crate::Result;
use crate::arena::Buffer;
use crate::io::source::Source;
use crate::io::text::{CutWatch, FilePosition, Line, Lines, starts_with_word};
use crate::sparse::MAX_SIZE;
use arrayvec::ArrayVec;

const COMMENTS: [&str; 5] = ["**", "%", "#", "!", "//"];
/// Abaqus opens each of its load vectors with this.
const LOAD: &str = "*CLOAD";
const MOST_WORDS: usize = 5;

fn is_comment(text: &str) -> bool {
    COMMENTS.iter().any(|mark| text.starts_with(mark))
}

fn is_load_case(text: &str) -> bool {
    let frames = ["*LOAD CASE", "*END LOAD CASE", "*STEP", "*END STEP"];
    frames.iter().any(|frame| starts_with_word(text, frame))
}

/// Each `*CLOAD` is a new, real vector anyway.
fn changes_nothing(parameter: &str) -> bool {
    ["REAL", "OP=NEW"].iter().any(|known| parameter.eq_ignore_ascii_case(known))
}

/// Commas separate the numbers, unless semicolons do: then they would be decimal commas.
fn words(text: &str) -> impl Iterator<Item = &str> + Clone {
    let mark = if text.contains(';') { ';' } else { ',' };
    let has_mark = text.contains(mark);
    let parts = text
        .trim_end_matches(mark)
        .split(move |letter: char| if has_mark { letter == mark } else { letter.is_whitespace() });
    parts.map(str::trim).filter(move |word| has_mark || !word.is_empty())
}

pub(super) fn begins<'a>(lines: impl Iterator<Item = &'a str>) -> bool {
    let first = lines.map(str::trim).find(|text| !is_comment(text));
    first.is_some_and(|text| {
        let is_number = text.trim_start_matches(['-', '+', '.']).starts_with(char::is_numeric);
        is_number || starts_with_word(text, LOAD) || is_load_case(text)
    })
}

/// What the numbers of a line are.
#[derive(Clone, Copy, PartialEq)]
enum LineForm {
    Value,
    RowValue,
    NodeComponentValue,
    RowColumnValue,
    FiveColumns,
}

impl LineForm {
    fn of(line: &Line, count: usize, is_load: bool, purpose: Purpose) -> Result<Self> {
        Ok(match count {
            1 => Self::Value,
            2 if is_load || matches!(purpose, Purpose::Vectors { .. }) => Self::RowValue,
            3 if is_load => Self::NodeComponentValue,
            3 if purpose == (Purpose::Vectors { has_labels: true }) => {
                return Err(line.error(
                    "these could be row, column and value, or node, component and value; begin \
                     the file with a Matrix Market banner for the first, or with *CLOAD for the second",
                ));
            }
            3 => Self::RowColumnValue,
            5 if !is_load => Self::FiveColumns,
            _ => {
                return Err(line.unexpected(
                    "the banner %%MatrixMarket, or row, column and value, or Abaqus's five columns",
                    line.rest,
                ));
            }
        })
    }
}

struct Table {
    form: Option<(LineForm, usize)>,
    numbered: Buffer<Entry>,
    labelled: Buffer<LabelledEntry>,
    /// The load vectors that have begun.
    loads: u32,
    /// The values that are written as whole numbers, and whether the first is one.
    integers: usize,
    begins_with_integer: bool,
    watch: CutWatch,
}

pub(super) fn read(source: &Source, lines: &mut Lines, purpose: Purpose) -> Result<Stored> {
    let arena = source.context.arena();
    let mut table = Table {
        form: None,
        numbered: Buffer::new(arena),
        labelled: Buffer::new(arena),
        loads: 0,
        integers: 0,
        begins_with_integer: false,
        watch: CutWatch::default(),
    };
    while let Some(line) = lines.next()? {
        if is_comment(line.rest) || is_load_case(line.rest) {
            continue;
        }
        if !starts_with_word(line.rest, LOAD) {
            table.add(&line, purpose)?;
        } else if words(line.rest).skip(1).all(changes_nothing) {
            table.loads += 1;
        } else {
            return Err(line.unexpected("*CLOAD, with at most REAL and OP=NEW", line.rest));
        }
    }
    table.finish(source, lines.place(), purpose)
}

impl Table {
    fn add(&mut self, line: &Line, purpose: Purpose) -> Result<()> {
        let words: ArrayVec<_, { MOST_WORDS + 1 }> =
            words(line.rest).take(MOST_WORDS + 1).collect();
        let (form, count) = match self.form {
            Some(known) => known,
            None => (LineForm::of(line, words.len(), self.loads > 0, purpose)?, words.len()),
        };
        if words.len() != count {
            return Err(line.error(format_args!(
                "expected {count} numbers as in the lines before, with decimal points"
            )));
        }
        let word = words[count - 1];
        let value = line.real_in(word, "the value")?;
        self.watch.check(line, word)?;
        let is_integer = word.bytes().all(|byte| byte.is_ascii_digit());
        self.integers += usize::from(is_integer);
        self.begins_with_integer |= is_integer && self.form.is_none();
        self.form = Some((form, count));

        let load = self.loads.max(1) - 1;
        let index = |at: usize| index(line, words[at]);
        let key = |at: usize| -> Result<Key> {
            let node = line.integer_in(words[at], "a node")?;
            Ok(Key { node, component: line.integer_in(words[at + 1], "a component")? })
        };
        match form {
            LineForm::Value => self.numbered.push((self.numbered.len() as u32, 0, value)),
            LineForm::RowValue => self.numbered.push((index(0)?, load, value)),
            LineForm::RowColumnValue => self.numbered.push((index(0)?, index(1)?, value)),
            LineForm::NodeComponentValue => {
                self.labelled.push((key(0)?, Key { node: load as i32, component: 0 }, value))
            }
            LineForm::FiveColumns => self.labelled.push((key(0)?, key(2)?, value)),
        }
    }

    fn finish(self, source: &Source, end: FilePosition, purpose: Purpose) -> Result<Stored> {
        let (form, _) = self.form.ok_or_else(|| end.error("the file has no entries"))?;
        let extent = |index: fn(&Entry) -> u32| {
            self.numbered.iter().map(index).max().map_or(0, |last| last as usize + 1)
        };
        let rows = extent(|entry| entry.0);
        let columns = extent(|entry| entry.1).max(self.loads as usize);
        let is_vectors = matches!(purpose, Purpose::Vectors { .. });
        if form == LineForm::RowColumnValue && self.begins_with_sizes(rows) {
            return Err(error!(
                Format,
                "{}: its first line looks like sizes; put the banner %%MatrixMarket before it, or \
                 a decimal point into its value if it is an entry",
                end.name
            ));
        }
        let mut stored = match form {
            LineForm::Value => return Stored::new(end, (rows, 1), self.numbered),
            LineForm::NodeComponentValue => {
                return labels::vectors(end, &self.labelled, columns, |key| key.node as u32);
            }
            LineForm::FiveColumns => labels::square(end, &self.labelled)?,
            _ => {
                let size = rows.max(columns);
                let shape =
                    if is_vectors || self.loads > 0 { (rows, columns) } else { (size, size) };
                let mut stored = Stored::new(end, shape, self.numbered)?;
                stored.last_row = Some(shape.0);
                stored
            }
        };
        drop(self.labelled);
        if form == LineForm::RowValue || (form == LineForm::RowColumnValue && is_vectors) {
            return Ok(stored);
        }
        stored.note_repeats(source.context);
        stored.has_short_diagonal = stored.diagonal_stops_short();
        if form == LineForm::RowColumnValue {
            labels::add_calculix(source, &mut stored)?;
        }
        // Abaqus's triangle is one in its own order of the nodes.
        let is_triangle = !stored.has_both_triangles()
            || (form == LineForm::FiveColumns && stored.stored_twice().is_none());
        if is_triangle {
            stored.add_mirror_images(1.0)?;
        }
        Ok(stored)
    }

    /// As a Matrix Market file does that has lost its banner.
    fn begins_with_sizes(&self, rows: usize) -> bool {
        let (row, _, value) = self.numbered[0];
        let others = self.numbered.len() - 1;
        let stands_out = value == others as f64 || (self.integers == 1 && value > others as f64);
        self.begins_with_integer && others > 0 && row > 0 && row as usize + 1 == rows && stands_out
    }
}

/// MATLAB and NumPy write indices as reals.
fn index(line: &Line, word: &str) -> Result<u32> {
    let number = word.parse::<u32>().map(f64::from).or_else(|_| line.real_in(word, "an index"))?;
    if (1.0..=MAX_SIZE as f64).contains(&number) && f64::from(number as u32) == number {
        return Ok(number as u32 - 1);
    }
    Err(line.unexpected("an index, counted from 1", word))
}
