//! The frame around a saved object: its kind, version, length and checksum.

use crate::archive::{Object, Reader, Sink, Writer};
use crate::{Complex, Context, ErrorKind, Result};

/// The line end shows a transfer in text mode.
const MAGIC: &[u8; 8] = b"HIERAX\r\n";
const HEADER: usize = 24;
const CHECKSUM: usize = 4;
/// By [`Object::KIND`], from 1.
const KINDS: [&str; 7] = [
    "modes",
    "a hierarchical matrix",
    "a sparse factor",
    "a hierarchical factor",
    "a PGD solution",
    "a complex hierarchical matrix",
    "a complex hierarchical factor",
];

/// What can be saved and loaded. Other crates cannot implement it.
pub trait Saved: Object {}

impl Saved for crate::eigen::Modes {}
impl Saved for crate::hmatrix::HMatrix {}
impl Saved for crate::factor::Factor {}
impl Saved for crate::hmatrix::HFactor {}
impl Saved for crate::pgd::Solution {}
impl Saved for crate::hmatrix::HMatrix<Complex> {}
impl Saved for crate::hmatrix::HFactor<Complex> {}

/// The bytes that [`to_bytes`] needs.
pub fn saved_len(object: &impl Saved) -> Result<usize> {
    let mut counter = Writer::new(None);
    object.write(&mut counter).map(|()| HEADER + counter.len + CHECKSUM)
}

/// Saves an object at the start of `bytes`, and returns its length.
pub fn to_bytes(object: &impl Saved, bytes: &mut [u8]) -> Result<usize> {
    fill_bytes(object, saved_len(object)?, bytes)
}

/// `len` is the object's [`saved_len`].
pub(crate) fn fill_bytes(object: &impl Saved, len: usize, bytes: &mut [u8]) -> Result<usize> {
    let (room, mut at) = (bytes.len(), 0);
    ensure!(len <= room, InvalidInput, "the buffer has {room} bytes, but {len} are needed");
    write(object, len, &mut |part| {
        bytes[at..][..part.len()].copy_from_slice(part);
        at += part.len();
        Ok(())
    })?;
    Ok(len)
}

/// `len` is the object's [`saved_len`].
pub(super) fn write<T: Saved>(object: &T, len: usize, sink: Sink) -> Result<()> {
    let mut checksum = crc32fast::Hasher::new();
    let mut summing = |part: &[u8]| {
        checksum.update(part);
        sink(part)
    };
    let mut out = Writer::new(Some(&mut summing));
    out.slice(MAGIC)?;
    out.slice(&[T::VERSION, T::KIND])?;
    out.count(len)?;
    object.write(&mut out)?;
    sink(&checksum.finalize().to_le_bytes())
}

/// Loads an object from the start of `bytes`. It gives the same results as the one that was saved,
/// bit for bit. `name` is for messages.
pub fn from_bytes<T: Saved>(context: &Context, name: &str, bytes: &[u8]) -> Result<T> {
    read(context, bytes).map_err(|error| match error.kind() {
        ErrorKind::OutOfMemory | ErrorKind::Cancelled => error,
        _ => error!(Format, "{name}: {error}"),
    })
}

fn read<T: Saved>(context: &Context, bytes: &[u8]) -> Result<T> {
    let given = bytes.len();
    ensure!(bytes.starts_with(MAGIC), Format, "this was not saved by Hierax, or has been changed");
    ensure!(given >= HEADER + CHECKSUM, Format, "it is truncated within its header");
    let mut header = Reader::new(context, &bytes[MAGIC.len()..]);
    let (version, kind, len) = (header.item::<u32>()?, header.item::<u32>()?, header.count()?);
    ensure!(len <= given, Format, "it is truncated: it has {given} of {len} bytes");
    let (content, checksum) =
        bytes[..len.max(HEADER + CHECKSUM)].split_at(len.max(HEADER + CHECKSUM) - CHECKSUM);
    ensure!(
        crc32fast::hash(content).to_le_bytes() == checksum,
        Format,
        "it is damaged: its checksum is wrong"
    );
    let name = |kind: u32| {
        KINDS.get(kind.wrapping_sub(1) as usize).unwrap_or(&"an object of a later release")
    };
    ensure!(kind == T::KIND, Format, "it holds {}, not {}", name(kind), name(T::KIND));
    ensure!(
        (1..=T::VERSION).contains(&version),
        Format,
        "it has format version {version}, which needs a later release"
    );
    let mut input = Reader::new(context, &content[HEADER..]);
    input.version = version;
    let object = T::read(&mut input)?;
    ensure!(input.rest.is_empty(), Format, "it has bytes that belong to nothing");
    Ok(object)
}
