//! `Debug` for the public types that hold large arrays or functions: a summary in place of the data.

use crate::{Arena, Context, Scalar};
use crate::{adapt, cell, cluster, eigen, evolve, factor, fem, hmatrix, io, kernel, pgd};
use crate::{reduce, sparse, tensor};
use core::fmt::{self, Debug, Formatter};

/// A list shows at most so many items.
const SHOWN: usize = 6;

/// Implements `Debug` by the named methods, or by expressions after `=`, in which `$own` is the value.
macro_rules! summaries {
    ($own:ident; $($(<$($parameter:ident $(: $bound:ident)?),+>)? $name:literal $type:ty {
        $($key:ident $(= $value:expr)?),*
    })*) => {$(
        impl$(<$($parameter $(: $bound)?),+>)? Debug for $type {
            fn fmt(&self, out: &mut Formatter) -> fmt::Result {
                let $own = self;
                summary(out, $name, &[$((stringify!($key), &value!($own $key $($value)?))),*])
            }
        }
    )*};
}

macro_rules! value {
    ($own:ident $key:ident) => {
        $own.$key()
    };
    ($own:ident $key:ident $value:expr) => {
        $value
    };
}

summaries! {
    own;
    "Arena" Arena { bytes_in_use, peak_bytes }
    "Context" Context { threads, precision, arena }
    "Sparse" sparse::Sparse { size, entry_count, is_symmetric }
    "Partition" cluster::Partition { size, depth, leaf_count, admissible_count }

    <T: Scalar> "HMatrix" hmatrix::HMatrix<T> { size, bytes }
    <T: Scalar> "HFactor" hmatrix::HFactor<T> { size, bytes, backward_error }
    <T: Scalar> "Approximation" hmatrix::Approximation<T> { matrix = &own.matrix, error = own.error }
    <T: Scalar> "Inverse" hmatrix::Inverse<T> { matrix = &own.matrix, error = own.error, residual = own.residual }
    <T: Scalar> "Arrays" hmatrix::Arrays<'_, T> { order = Head(own.order), kind = Head(own.kind), rank = Head(own.rank) }
    "Analysis" factor::Analysis { size }
    "Factor" factor::Factor { size, inertia, bytes, tolerance }

    "Sites" kernel::Sites { size }
    <T: Scalar> "Entries" kernel::Entries<'_, T> { thread_safe = own.thread_safe }
    <T: Scalar> "Rectangular" kernel::Rectangular<T> { rows, columns, bytes, error }
    "Process" kernel::Process { dim, size }

    "Mesh" fem::Mesh { dim, order, node_count, cell_count }
    "Space" fem::Space { size, mesh }
    "Solid" fem::Solid { size, total_mass, mesh }

    "Modes" eigen::Modes { size, count, first_index, count_confirmed, values = Head(own.values()) }
    "Buckling" eigen::Buckling { size, count_confirmed, load_factors = Head(own.load_factors()) }
    "SingularTriplets" eigen::SingularTriplets { size, values = Head(own.values()) }
    "Participation" eigen::Participation { free_masses = Head(own.free_masses()) }
    "ReducedModel" reduce::ReducedModel { size, full_size, cutoff }
    "Adapted" adapt::Adapted { refinements, relative_error, is_within_tolerance }
    "Poisson" adapt::Poisson<'_> { boundary = own.boundary, coefficient = own.coefficient }

    <Equation> "Evolution" evolve::Evolution<Equation> { size, time, projection_error }
    "Schroedinger" evolve::Schroedinger { size, time, projection_error }
    "Response" evolve::Response { modes, residual_vectors, error_estimate, values = Head(own.values()) }
    "Krylov" evolve::Krylov { size }
    "LowRankFunction" evolve::LowRankFunction { size, rank, error_estimate }

    "Tensor" tensor::Tensor { shape }
    "Hosvd" tensor::Hosvd { core, error, meets_tolerance }
    "Kronecker" tensor::Kronecker { rows, columns }
    "Cell" cell::Cell { dim, size, point_count }
    "Poisson" cell::Poisson { dim, size }

    "Grid" pgd::Grid { axis_count }
    "Separated" pgd::Separated { term_count, grid }
    "Source" pgd::Source { error_estimate }
    "Solution" pgd::Solution { field, error_estimate, converged }

    "Array" io::Array { rows, columns, values = Head(own.values()) }
    "PointList" io::PointList { dim, size }
}

impl Debug for fem::Coefficient<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::One => out.write_str("One"),
            Self::ByCell(values) => out.debug_tuple("ByCell").field(&Head(values)).finish(),
            Self::Function(_) => out.debug_tuple("Function").finish_non_exhaustive(),
        }
    }
}

fn summary(out: &mut Formatter, name: &str, fields: &[(&str, &dyn Debug)]) -> fmt::Result {
    let mut text = out.debug_struct(name);
    for (key, value) in fields {
        text.field(key, value);
    }
    text.finish_non_exhaustive()
}

/// The first items of a list.
struct Head<'a, T>(&'a [T]);

impl<T: Debug> Debug for Head<'_, T> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let mut list = out.debug_list();
        list.entries(self.0.iter().take(SHOWN));
        if self.0.len() > SHOWN {
            list.entry(&format_args!("and {} more", self.0.len() - SHOWN));
        }
        list.finish()
    }
}
