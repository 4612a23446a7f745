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

/// The mean of the coefficient in a weighted mass or stiffness matrix.
struct Mean {
    value: f64,
    is_stiffness: bool,
}

impl Mean {
    fn of(matrix: &Sparse, axis: &Axis) -> Self {
        /// Below this share of its entries, a sum is rounding.
        const CANCELLED: f64 = 1e-12;
        let trace = |own: &Sparse| (0..own.size()).map(|row| own.diagonal(row)).sum::<f64>();
        let is_null = |row| {
            let sum: f64 = matrix.row(row).map(|(_, entry)| entry).sum();
            sum.abs() <= CANCELLED * matrix.row_norm(row)
        };
        let stiffness = axis.stiffness.as_ref().filter(|_| (0..matrix.size()).all(is_null));
        let value = trace(matrix) / trace(stiffness.unwrap_or(&axis.mass));
        // It is divided out again on its own axis.
        let value = if value == 0.0 { CANCELLED } else { value };
        Self { value, is_stiffness: stiffness.is_some() }
    }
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

    /// The sum that is near a symmetric operator −∇·c∇ + q: it has the mean of q, and for c the product
    /// of its means over all axes but one. There is none unless those are positive.
    pub(super) fn near(axes: &'a [Axis], list: &TermList) -> Result<Option<Self>> {
        let arena = list.coefficients.arena();
        if !list.replacements.iter().all(|each| each.matrix.is_symmetric()) {
            return Ok(None);
        }
        let mut choice = Buffer::zeros(arena, list.coefficients.len())?;
        let mut means = Buffer::from_slice(arena, &list.coefficients)?;
        let mut derivatives = Buffer::<usize>::zeros(arena, choice.len())?;
        for (at, axis) in axes.iter().enumerate() {
            let distinct = list.on_axis(at, axis, &mut choice)?;
            let kinds = Buffer::collect(arena, distinct.iter().map(|own| Mean::of(own, axis)))?;
            for (term, &own) in choice.iter().enumerate() {
                means[term] *= kinds[own].value;
                derivatives[term] += usize::from(kinds[own].is_stiffness);
            }
        }
        if derivatives.iter().any(|&count| count > 1) || !means.iter().all(|own| own.is_finite()) {
            return Ok(None);
        }
        let mut pencils = Buffer::new(arena);
        for (at, axis) in axes.iter().enumerate() {
            let distinct = list.on_axis(at, axis, &mut choice)?;
            let kinds = Buffer::collect(arena, distinct.iter().map(|own| Mean::of(own, axis)))?;
            let mut shares = Buffer::<f64>::zeros(arena, distinct.len())?;
            for term in (0..choice.len()).filter(|&term| derivatives[term] == 1) {
                shares[choice[term]] += means[term];
            }
            let masses = (0..distinct.len()).filter(|&own| !kinds[own].is_stiffness);
            let total: f64 = masses.map(|own| shares[own]).sum();
            if total <= 0.0 {
                return Ok(None);
            }
            let blend = |is_stiffness: bool, unit: f64| {
                let all = distinct.iter().zip(kinds.iter()).zip(shares.iter());
                let own = all.filter(|((_, kind), _)| kind.is_stiffness == is_stiffness);
                let entries = own.flat_map(|((matrix, kind), share)| {
                    let scale = share / unit / kind.value;
                    matrix.entries().map(move |(i, j, entry)| (i, j, scale * entry))
                });
                hats::from_entries(axis.mass.context(), axis.size(), entries)
            };
            pencils.push(Pencil { stiffness: blend(true, 1.0)?, mass: blend(false, total)? })?;
        }
        let plain = means.iter().zip(derivatives.iter()).filter(|own| *own.1 == 0);
        Ok(Some(Self { axes, pencils, shift: plain.map(|own| own.0).sum() }))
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
