//! Matrices and vectors in any of the formats, which are told by their content.

mod align;
mod choice;
mod dmig;
mod fortran;
mod harwell_boeing;
mod labels;
mod market;
mod output4;
mod stored;
mod triplets;
#[cfg(feature = "std")]
pub(super) mod write;

pub use stored::Array;

use super::source::{Input, Source};
use super::text::Lines;
use crate::sparse::Sparse;
use crate::{Context, Result};
use choice::Choice;
use stored::{Purpose, Stored};

/// Parses a square matrix: Matrix Market, triplets without a header, Abaqus's five columns,
/// Harwell-Boeing, or Nastran's OUTPUT4 or DMIG. Repeated entries are summed.
///
/// If the file holds several matrices, `name` ends in that of one, as in `model.op4:KAA`.
pub fn parse_matrix(context: &Context, name: &str, bytes: &[u8]) -> Result<Sparse> {
    matrix(context, Input::Bytes { name, bytes })
}

/// As [`parse_matrix`], for a matrix that is meant to be symmetric. One triangle of a matrix that
/// is declared general is mirrored, with a notice. A single column is the diagonal, as of a lumped mass.
pub fn parse_symmetric(context: &Context, name: &str, bytes: &[u8]) -> Result<Sparse> {
    symmetric(context, Input::Bytes { name, bytes })
}

/// Parses a stiffness and a mass matrix as [`parse_symmetric`] does, and gives them the same rows:
/// by their [labels](Sparse::labels), or by filling up a mass matrix whose file states no size.
pub fn parse_pencil(context: &Context, files: [(&str, &[u8]); 2]) -> Result<[Sparse; 2]> {
    pencil(context, files.map(|(name, bytes)| Input::Bytes { name, bytes }))
}

/// Parses a matrix of any shape into dense columns, with the rules of [`parse_matrix`]. A plain
/// column of numbers will do too, and a Harwell-Boeing file gives its right-hand sides.
pub fn parse_array(context: &Context, name: &str, bytes: &[u8]) -> Result<Array> {
    array(context, Input::Bytes { name, bytes })
}

/// As [`parse_array`], for loads or other vectors that go with `matrix`. They get its rows, by
/// their labels if both have some.
pub fn parse_vectors(matrix: &Sparse, name: &str, bytes: &[u8]) -> Result<Array> {
    vectors(matrix, Input::Bytes { name, bytes })
}

pub(crate) fn matrix(context: &Context, input: Input) -> Result<Sparse> {
    let stored = read(context, input, Purpose::Square)?;
    align::note_doubts(context, &stored);
    stored.into_sparse(context)
}

pub(crate) fn symmetric(context: &Context, input: Input) -> Result<Sparse> {
    let stored = read(context, input, Purpose::Symmetric)?;
    align::note_doubts(context, &stored);
    stored.into_symmetric(context)
}

pub(crate) fn pencil(context: &Context, inputs: [Input; 2]) -> Result<[Sparse; 2]> {
    let mut stiffness = read(context, inputs[0], Purpose::Symmetric)?;
    let mut mass = read(context, inputs[1], Purpose::Symmetric)?;
    align::matrices(context, &mut stiffness, &mut mass)?;
    Ok([stiffness.into_symmetric(context)?, mass.into_symmetric(context)?])
}

pub(crate) fn array(context: &Context, input: Input) -> Result<Array> {
    read(context, input, Purpose::Vectors { has_labels: false })?.into_array()
}

pub(crate) fn vectors(matrix: &Sparse, input: Input) -> Result<Array> {
    let purpose = Purpose::Vectors { has_labels: matrix.labels().is_some() };
    let mut stored = read(matrix.context(), input, purpose)?;
    align::vectors(matrix, &mut stored)?;
    stored.into_array()
}

fn read(context: &Context, input: Input, purpose: Purpose) -> Result<Stored> {
    let mut stored = input.open_named(context, |source, wanted| {
        let choice = Choice::new(source, wanted);
        match output4::Layout::of(source.bytes) {
            Some(layout) => output4::read_binary(source, layout, choice),
            None => source.with_lines(|lines| read_text(source, lines, choice, purpose)),
        }
    })?;
    stored.fit(purpose)?;
    Ok(stored)
}

fn read_text(
    source: &Source,
    lines: &mut Lines,
    choice: Choice,
    purpose: Purpose,
) -> Result<Stored> {
    if lines.preview().next().is_none() {
        return Err(lines.error("the file is empty"));
    }
    let stored = if market::has_banner(lines.preview()) {
        market::read(source.context, lines)
    } else if harwell_boeing::has_header(lines.preview()) {
        harwell_boeing::read(source, lines, purpose)
    } else if output4::has_header(lines.preview()) {
        return output4::read_text(source, lines, choice);
    } else if triplets::begins(lines.preview()) {
        triplets::read(source, lines, purpose)
    } else if dmig::occurs(lines.preview()) {
        return dmig::read(source, lines, choice);
    } else {
        let formats = "the banner %%MatrixMarket, triplets, Harwell-Boeing, OUTPUT4 or DMIG";
        let line = lines.expect(formats)?;
        Err(line.unexpected(formats, line.rest))
    }?;
    choice.refuse_name().map(|()| stored)
}
