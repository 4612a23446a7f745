//! Conforming bisection of triangles and tetrahedra.
//!
//! Triangles are bisected at the edge opposite their newest vertex, and tetrahedra by the marks of
//! Arnold, Mukherjee and Pouly. A cell of the first mesh, a *root*, starts with its longest edge, and
//! its descendants fall into finitely many classes of similar shapes.
//!
//! All cells have order 2 here. A midside node becomes the new corner, and new midside nodes lie where
//! the parent's map puts them, so the descendants of a curved cell fill it exactly.

mod groups;
mod leaf;
mod output;
mod split;
mod state;

pub(crate) use split::Demand;
pub(crate) use state::Bisection;
