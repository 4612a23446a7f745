//! Lists of numbers that Fortran has written with a format like `(16I5)` or `(1P,3E23.16)`.

use crate::Result;
use crate::io::text::{CutWatch, Line, Lines, Quoted};
use arrayvec::ArrayString;

#[derive(Clone, Copy)]
pub(super) struct Format {
    width: usize,
    is_integer: bool,
    decimals: usize,
    /// The k of `kP`, by which a number without an exponent is too large.
    scale: i32,
}

impl Format {
    pub(super) const fn integers(width: usize) -> Self {
        Self { width, is_integer: true, decimals: 0, scale: 0 }
    }

    pub(super) fn parse(text: &str) -> Option<Self> {
        let text = text.trim_matches(['(', ')', ' ']);
        let (scale, text) = match text.split_once(['P', 'p']) {
            Some((scale, rest)) => (scale.rsplit('(').next()?.trim().parse().ok()?, rest),
            None => (0, text),
        };
        let text = text.trim_start_matches(|letter: char| !letter.is_ascii_alphabetic());
        let sizes = text.trim_start_matches(|letter: char| letter.is_ascii_alphabetic());
        let letters = &text[..text.len() - sizes.len()];
        let is = |names: &[&str]| names.iter().any(|name| name.eq_ignore_ascii_case(letters));
        let mut numbers = sizes.split(['.', 'E', 'e']).map(|part| part.trim().parse::<u8>().ok());
        let width = numbers.next()?.filter(|&width| width > 0)?.into();
        let decimals = numbers.next().unwrap_or(Some(0))?.into();
        let real = Self { width, is_integer: false, decimals, scale };
        if is(&["I"]) {
            Some(Self::integers(width))
        } else {
            is(&["E", "D", "F", "G", "ES"]).then_some(real)
        }
    }

    /// The fields of a line. They may touch, and many programs do not keep the width that they state.
    pub(super) fn fields<'a>(self, line: &Line<'a>) -> impl Iterator<Item = &'a str> + use<'a> {
        let width = self.width;
        let text = line.whole;
        let is_aligned = text.is_ascii()
            && text.len().is_multiple_of(width)
            && text.as_bytes().chunks(width).all(holds_one_number);
        let mut rest = text;
        core::iter::from_fn(move || {
            if !is_aligned {
                rest = rest.trim_start();
            }
            let word = || rest.split(char::is_whitespace).next().unwrap_or_default();
            let len = match rest.len() {
                0 => return None,
                _ if is_aligned => width,
                _ if !word().is_ascii() => word().len(),
                _ if !self.is_integer && word().matches('.').count() < 2 => word().len(),
                // Numbers stand at the right of their fields, so only the first can be shorter.
                _ => (word().len() - 1) % width + 1,
            };
            let (field, others) = rest.split_at(len);
            rest = others;
            Some(field.trim_start())
        })
    }

    /// Passes on the next `count` fields, which begin on a new line and end with one.
    pub(super) fn read(
        self,
        lines: &mut Lines,
        count: usize,
        what: &str,
        mut take: impl FnMut(&Line, &str) -> Result<()>,
    ) -> Result<()> {
        let mut seen = 0;
        while seen < count {
            let Some(line) = lines.next()? else {
                return Err(
                    lines.error(format_args!("the file ends after {seen} of {count} {what}"))
                );
            };
            for field in self.fields(&line) {
                if seen == count {
                    return Err(
                        line.error(format_args!("there are more than the {count} {what} declared"))
                    );
                }
                take(&line, field)?;
                seen += 1;
            }
        }
        Ok(())
    }

    pub(super) fn read_values(
        self,
        lines: &mut Lines,
        count: usize,
        mut take: impl FnMut(f64) -> Result<()>,
    ) -> Result<()> {
        let mut watch = CutWatch::default();
        self.read(lines, count, "values", |line, field| {
            watch.check(line, field)?;
            take(self.value(line, field)?)
        })
    }

    fn value(self, line: &Line, field: &str) -> Result<f64> {
        // Old compilers wrote a blank for the plus of an exponent.
        let mut mended = ArrayString::<512>::new();
        let text = match field.split_once(' ') {
            Some((mantissa, exponent)) => {
                [mantissa, exponent].iter().for_each(|part| mended.push_str(part));
                &mended
            }
            None => field,
        };
        let value = line.real_in(text, "a value")?;
        if self.decimals > 0 && value != 0.0 && !text.contains('.') {
            return Err(line.error(format_args!(
                "{} has no decimal point, and its format would put one before the last {} digits",
                Quoted(field),
                self.decimals
            )));
        }
        let is_plain = || text.bytes().skip(1).all(|byte| byte == b'.' || byte.is_ascii_digit());
        Ok(if self.scale != 0 && is_plain() {
            value / libm::exp10(self.scale.into())
        } else {
            value
        })
    }
}

fn holds_one_number(field: &[u8]) -> bool {
    let text = field.trim_ascii_start();
    let is_gap = |two: &[u8]| two[1].is_ascii_whitespace() && !two[0].is_ascii_alphabetic();
    text.last().is_some_and(|last| !last.is_ascii_whitespace()) && !text.windows(2).any(is_gap)
}
