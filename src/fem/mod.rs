//! Finite elements of first and second order on triangles, quadrilaterals, tetrahedra, wedges and
//! hexahedra, for scalar problems and for elastic solids.
//!
//! ```
//! use hierax::fem::{Boundary, Mesh, Space};
//! use hierax::factor::{Factor, FactorOptions};
//!
//! // −Δu = 1 on the unit square, with u = 0 on its boundary.
//! let space = Space::new(&Mesh::square(&hierax::Context::new()?, 31)?, Boundary::Dirichlet)?;
//! let (mut load, mut u) = (vec![0.0; space.size()], vec![0.0; space.size()]);
//! space.load(|_| Ok(1.0), &mut load)?;
//! Factor::new(&space.stiffness()?, &FactorOptions::default())?.solve(&load, &mut u)?;
//! assert!((space.evaluate(&u, &[0.5, 0.5])? - 0.07367).abs() < 1e-4);
//! # Ok::<(), hierax::Error>(())
//! ```

mod assembly;
mod axes;
mod bisection;
mod boundary;
mod cells;
mod coefficient;
mod coincident;
mod collapsed;
mod conformity;
mod crossings;
mod dirichlet;
mod element;
mod enriched;
mod faceting;
mod facets;
mod grid;
mod groups;
mod incidence;
mod locate;
mod mapped;
mod mesh;
mod node_sets;
mod orientation;
mod pair_map;
mod pairing;
mod parts;
mod periodic;
mod projection;
mod quadrature;
mod raise;
mod reference;
mod resolution;
mod simplex;
mod solid;
mod space;

pub(crate) use axes::Axes;
pub(crate) use bisection::{Bisection, Demand};
pub use boundary::Boundary;
pub(crate) use cells::{ABSENT, Cells};
pub use coefficient::Coefficient;
pub(crate) use crossings::crossings;
pub(crate) use enriched::{Enriched, Jumps, Law};
pub(crate) use faceting::faceting;
pub(crate) use facets::{Key, key_of};
pub use mesh::Mesh;
pub(crate) use orientation::right_handed_order;
pub(crate) use parts::{DeclaredPlane, Group, Parts, SetKind};
pub(crate) use periodic::Periodicity;
pub(crate) use reference::{MAX_CORNERS, MAX_NODES, Reference};
pub use solid::{Material, Plane, Solid};
pub(crate) use space::NO_UNKNOWNS;
pub use space::Space;
