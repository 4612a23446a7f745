//! The elements of the next order, in which the error of a solution shows.
//!
//! The space is that of the solution, V, and a hierarchical surplus W. The *correction* of u is the
//! e in V ⊕ W with
//!
//! ```text
//! a(e, v + w) = ℓ(w) − a(u, w)   for all v in V and w in W,
//! ```
//!
//! where ℓ is the source, or `λ·ρ·u` for a mode. So u + e is the solution of the next order, and
//! `a(e, e)` is the part of the squared error that this order removes. No constant enters.

mod basis;
mod boundary_values;
mod correction;
mod direct;
mod jumps;
mod kernel;
mod matrix;
mod numbering;
mod operator;
mod roughness;

pub(crate) use jumps::Jumps;
pub(crate) use operator::{Enriched, Law};
