//! The meshes in the input decks of structural programs.

pub(super) mod abaqus;
mod assemble;
mod frame;
mod model;
pub(super) mod nastran;
mod omissions;
mod shape;
