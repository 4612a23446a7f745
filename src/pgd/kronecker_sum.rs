//! Operators `shift·⊗M + Σₐ M⊗…⊗Aₐ⊗…⊗M`, which are diagonal in the eigenvectors of their axes.

use super::axis::Axis;
use super::tt_operator::TermList;
use super::{gather, hats};
use crate::Result;
use crate::arena::Buffer;
use crate::sparse::Sparse;

/// The two matrices of an axis.
pub(super) struct Pencil {
    pub(super) stiffness: Sparse,
    pub(super) mass: Sparse,
}

pub(super) struct KroneckerSum<'a> {
    pub(super) axes: &'a [Axis],
    pub(super) pencils: Buffer<Pencil>,
    pub(super) shift: f64,
}

/// A matrix that a term has in place of the most common one of an axis.
struct Departure {
    axis: usize,
    matrix: Sparse,
}

impl<'a> KroneckerSum<'a> {
    /// An operator in this form, if it is symmetric and has it. The mass matrix of an axis is the one
    /// that most terms have there, or else its own. Each term may depart from those on one axis.
    pub(super) fn of(axes: &'a [Axis], list: &TermList) -> Result<Option<Self>> {
        let arena = list.coefficients.arena();
        if !list.replacements.iter().all(|each| each.matrix.is_symmetric()) {
            return Ok(None);
        }
        let coefficients = &list.coefficients;
        let mut choice = Buffer::zeros(arena, coefficients.len())?;
        let mut departures =
            Buffer::<Option<Departure>>::collect(arena, choice.iter().map(|_| None))?;
        let mut masses = Buffer::<Sparse>::new(arena);
        for (at, axis) in axes.iter().enumerate() {
            let distinct = list.on_axis(at, axis, &mut choice)?;
            let uses = |index: &usize| choice.iter().filter(|&own| own == index).count();
            let common = (0..distinct.len()).find(|own| 2 * uses(own) > choice.len()).unwrap_or(0);
            masses.push(distinct[common].clone())?;
            for term in (0..choice.len()).filter(|&term| choice[term] != common) {
                let departure = Departure { axis: at, matrix: distinct[choice[term]].clone() };
                if departures[term].replace(departure).is_some() {
                    return Ok(None);
                }
            }
        }
        let terms = || departures.iter().zip(coefficients.iter());
        let pencil = |(at, mass): (usize, &Sparse)| {
            let own = terms().filter_map(|(departure, scale)| {
                departure.as_ref().filter(|own| own.axis == at).map(|own| (&own.matrix, *scale))
            });
            let own = Buffer::collect(arena, own)?;
            let entries = own.iter().flat_map(|&(matrix, scale)| {
                matrix.entries().map(move |(i, j, entry)| (i, j, scale * entry))
            });
            let stiffness = hats::from_entries(mass.context(), mass.size(), entries)?;
            Ok(Pencil { stiffness, mass: mass.clone() })
        };
        let pencils = gather(arena, masses.iter().enumerate().map(pencil))?;
        let shift =
            terms().filter(|(departure, _)| departure.is_none()).map(|(_, scale)| scale).sum();
        Ok(Some(Self { axes, pencils, shift }))
    }

    /// Whether an axis has the eigenvectors of the one before it.
    pub(super) fn repeats(&self, at: usize) -> bool {
        at > 0 && {
            let [before, own] = [at - 1, at].map(|axis| &self.pencils[axis]);
            self.axes[at].fixed[..] == self.axes[at - 1].fixed[..]
                && own.stiffness.entries().eq(before.stiffness.entries())
                && own.mass.entries().eq(before.mass.entries())
        }
    }
}
