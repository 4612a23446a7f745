//! VTK's compressed arrays: a table of sizes, then blocks that zlib has packed one by one, both in Base64.

use crate::Result;
use crate::arena::{Arena, Buffer};
use base64::display::Base64Display;
use base64::engine::general_purpose::STANDARD;
use bytemuck::{Pod, bytes_of, cast_slice};
use core::fmt::{self, Formatter};
use miniz_oxide::DataFormat;
use miniz_oxide::deflate::CompressionLevel;
use miniz_oxide::deflate::core::{CompressorOxide, TDEFLFlush, TDEFLStatus, compress};

/// The bytes of a block, …
const BLOCK: usize = 1 << 16;
/// … and the most that it takes when packed, at nine bits a byte.
const PACKED_BLOCK: usize = BLOCK + BLOCK / 8 + 1024;
/// The table starts with the number of blocks, the size of one, and that of the last.
const PREAMBLE: usize = 3;
/// More than the compressor takes from the global heap.
const COMPRESSOR_BYTES: usize = 1 << 19;

/// Holds all the memory that writing needs, since formatting has no way to report a lack of it.
pub(super) struct Packer {
    compressor: CompressorOxide,
    block: Buffer<u8>,
    table: Buffer<u32>,
    packed: Buffer<u8>,
}

impl Packer {
    /// For arrays of at most `bytes`.
    pub(super) fn new(arena: &Arena, bytes: usize) -> Result<Self> {
        let blocks = bytes.div_ceil(BLOCK);
        // Doubles hardly shrink, so a higher level would only take longer.
        let create = || {
            CompressorOxide::with_format_and_level(DataFormat::Zlib, CompressionLevel::BestSpeed)
        };
        Ok(Self {
            compressor: arena.with_global_room("compressed files", COMPRESSOR_BYTES, create)?,
            block: Buffer::zeros(arena, BLOCK)?,
            table: Buffer::zeros(arena, PREAMBLE + blocks)?,
            packed: Buffer::zeros(arena, blocks * PACKED_BLOCK)?,
        })
    }

    pub(super) fn write<T: Pod>(
        &mut self,
        out: &mut Formatter,
        mut values: impl Iterator<Item = T>,
    ) -> fmt::Result {
        let mut blocks = 0;
        let mut last_size = 0;
        let mut end = 0;
        loop {
            let places = self.block.chunks_exact_mut(size_of::<T>()).zip(&mut values);
            let count =
                places.map(|(place, value)| place.copy_from_slice(bytes_of(&value))).count();
            if count == 0 {
                break;
            }
            last_size = count * size_of::<T>();
            self.compressor.reset();
            let block = &self.block[..last_size];
            let (status, _, written) =
                compress(&mut self.compressor, block, &mut self.packed[end..], TDEFLFlush::Finish);
            if status != TDEFLStatus::Done {
                return Err(fmt::Error);
            }
            self.table[PREAMBLE + blocks] = written as u32;
            blocks += 1;
            end += written;
        }
        self.table[..PREAMBLE].copy_from_slice(&[blocks, BLOCK, last_size].map(|size| size as u32));
        let table = Base64Display::new(cast_slice(&self.table[..PREAMBLE + blocks]), &STANDARD);
        writeln!(out, "{table}{}", Base64Display::new(&self.packed[..end], &STANDARD))
    }
}
