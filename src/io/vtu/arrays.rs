//! The data arrays of a VTU file, as text or compressed.

#[cfg(feature = "std")]
use super::zlib::Packer;
use crate::Result;
use crate::arena::Arena;
use bytemuck::Pod;
use core::fmt::{self, Debug, Formatter, Write};

/// As text, it has the fewest digits that give the same value back.
pub(super) trait Number: Pod + Debug {
    const TYPE: &str;
}

impl Number for f64 {
    const TYPE: &str = "Float64";
}

impl Number for i64 {
    const TYPE: &str = "Int64";
}

impl Number for u8 {
    const TYPE: &str = "UInt8";
}

#[allow(clippy::large_enum_variant, reason = "there is one for a file")]
pub(super) enum Encoding {
    Text,
    #[cfg(feature = "std")]
    Compressed(spin::Mutex<Packer>),
}

impl Encoding {
    /// For arrays of at most `longest` numbers. A build without `std` has no compressor.
    #[cfg_attr(not(feature = "std"), allow(unused_variables))]
    pub(super) fn compressed(arena: &Arena, longest: usize) -> Result<Self> {
        #[cfg(feature = "std")]
        return Ok(Self::Compressed(Packer::new(arena, longest * size_of::<f64>())?.into()));
        #[cfg(not(feature = "std"))]
        Ok(Self::Text)
    }

    /// Writes what the tag `VTKFile` must say about it.
    pub(super) fn declare(&self, out: &mut Formatter) -> fmt::Result {
        if matches!(self, Self::Text) {
            return Ok(());
        }
        let order = if cfg!(target_endian = "big") { "BigEndian" } else { "LittleEndian" };
        write!(out, " byte_order=\"{order}\" compressor=\"vtkZLibDataCompressor\"")
    }

    pub(super) fn array<T: Number>(
        &self,
        out: &mut Formatter,
        name: &str,
        attributes: &str,
        mut values: impl Iterator<Item = T>,
    ) -> fmt::Result {
        write!(out, "<DataArray type=\"{}\" Name=\"", T::TYPE)?;
        escape(out, name)?;
        match self {
            Self::Text => {
                writeln!(out, "\"{attributes} format=\"ascii\">")?;
                values.try_for_each(|value| writeln!(out, "{value:?}"))?;
            }
            #[cfg(feature = "std")]
            Self::Compressed(packer) => {
                writeln!(out, "\"{attributes} format=\"binary\">")?;
                packer.lock().write(out, values)?;
            }
        }
        writeln!(out, "</DataArray>")
    }
}

pub(super) fn escape(out: &mut Formatter, name: &str) -> fmt::Result {
    name.chars().try_for_each(|letter| match letter {
        '&' | '<' | '>' | '"' | '\'' => write!(out, "&#{};", u32::from(letter)),
        // XML has no way to write these.
        '\0'..='\u{1f}' | '\u{fffe}' | '\u{ffff}' => out.write_char(char::REPLACEMENT_CHARACTER),
        _ => out.write_char(letter),
    })
}
