//! The numbers of a binary file, in either byte order.

use super::records::{Records, Visit};
use crate::context::Meter;
use crate::io::text::{FilePosition, Quoted, with_lines};
use crate::{Context, Result, Stage};

pub(super) struct BinaryFile<'a> {
    context: &'a Context,
    name: &'a str,
    len: usize,
    rest: &'a [u8],
    big_endian: bool,
    /// Whether counts and tags have eight bytes.
    wide: bool,
    meter: Meter<'a>,
}

fn find(bytes: &[u8], wanted: &[u8]) -> Option<usize> {
    bytes.windows(wanted.len()).position(|window| window == wanted)
}

impl<'a> BinaryFile<'a> {
    /// The file from after its header and the line with its version, unless it is a text.
    pub(super) fn open(
        context: &'a Context,
        name: &'a str,
        bytes: &'a [u8],
    ) -> Result<Option<(Self, &'a str)>> {
        const HEADER: &[u8] = b"$MeshFormat";
        let Some(start) = find(bytes, HEADER) else { return Ok(None) };
        let (rest, meter) =
            (&bytes[start + HEADER.len()..], context.meter(Stage::Reading, bytes.len() as f64));
        let mut file =
            Self { context, name, len: bytes.len(), rest, big_endian: false, wide: false, meter };
        let mut words = file
            .text_line("the version")
            .unwrap_or_default()
            .split(' ')
            .filter(|word| !word.is_empty());
        let (Some(version), Some("1"), size) = (words.next(), words.next(), words.next()) else {
            return Ok(None);
        };
        let is_legacy = version.starts_with('2');
        file.wide = match size {
            Some("8") => !is_legacy,
            Some("4") if !is_legacy => false,
            _ => {
                return Err(file.error(format_args!(
                    "the data size {} is not supported",
                    Quoted(size.unwrap_or_default())
                )));
            }
        };
        file.big_endian = match file.take("the byte order")? {
            [1, 0, 0, 0] => false,
            [0, 0, 0, 1] => true,
            _ => {
                return Err(
                    file.error("the header says binary, but the mark of the byte order is missing")
                );
            }
        };
        file.expect_end("MeshFormat")?;
        Ok(Some((file, version)))
    }

    /// The next bytes, least significant first.
    fn take<const N: usize>(&mut self, what: &str) -> Result<[u8; N]> {
        let Some((&(mut bytes), rest)) = self.rest.split_first_chunk::<N>() else {
            return Err(self.error(format_args!("the file ends before {what}")));
        };
        self.rest = rest;
        if self.big_endian {
            bytes.reverse();
        }
        self.meter.advance(N as f64).map(|()| bytes)
    }

    fn line(&mut self) -> Option<&'a str> {
        self.rest = self.rest.trim_ascii_start();
        let end =
            self.rest.iter().position(|&byte| byte == b'\n').map_or(self.rest.len(), |at| at + 1);
        let (line, rest) = self.rest.split_at(end);
        self.rest = rest;
        (end > 0).then(|| core::str::from_utf8(line.trim_ascii()).unwrap_or("binary data"))
    }
}

impl<'a> Records<'a> for BinaryFile<'a> {
    fn is_binary(&self) -> bool {
        true
    }

    fn place(&self) -> FilePosition<'a> {
        FilePosition { name: self.name, unit: "byte", number: self.len - self.rest.len() }
    }

    fn check_room(&self, count: usize, bytes_each: usize, what: &str) -> Result<()> {
        self.place().check_room(count, self.rest.len() / bytes_each, what)
    }

    fn next_section(&mut self) -> Result<Option<&'a str>> {
        Ok(core::iter::from_fn(|| self.line()).find_map(|line| line.strip_prefix('$')))
    }

    fn text_section(&mut self, section: &str, visit: Option<Visit>) -> Result<()> {
        let is_end = |at: &usize| {
            self.rest[*at..]
                .strip_prefix(b"$End")
                .is_some_and(|rest| rest.starts_with(section.as_bytes()))
        };
        let Some(end) = (0..self.rest.len()).find(is_end) else {
            return Err(self.error(format_args!("the section {} has no end", Quoted(section))));
        };
        let (content, rest) = self.rest.split_at(end);
        self.rest = rest;
        self.line();
        visit.map_or(Ok(()), |visit| with_lines(self.context, self.name, content, visit))
    }

    fn text_line(&mut self, what: &str) -> Result<&'a str> {
        self.line().ok_or_else(|| self.error(format_args!("the file ends before {what}")))
    }

    fn begin(&mut self, _: &str) -> Result<()> {
        Ok(())
    }

    fn integer(&mut self, what: &str) -> Result<i64> {
        Ok(i32::from_le_bytes(self.take(what)?).into())
    }

    fn size(&mut self, what: &str) -> Result<u64> {
        Ok(if self.wide {
            u64::from_le_bytes(self.take(what)?)
        } else {
            u32::from_le_bytes(self.take(what)?).into()
        })
    }

    fn real(&mut self, what: &str) -> Result<f64> {
        let value = f64::from_le_bytes(self.take(what)?);
        let cause = format_args!("{what} is {value}, which is not finite");
        if value.is_finite() { Ok(value) } else { Err(self.error(cause)) }
    }

    fn skip_reals(&mut self, count: usize, what: &str) -> Result<()> {
        (0..count).try_for_each(|_| self.take::<8>(what).map(drop))
    }

    fn finish(&mut self) -> Result<()> {
        Ok(())
    }
}
