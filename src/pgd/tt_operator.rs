//! Sums of Kronecker products as tensor-train operators, with their common parts shared.
//!
//! The operator is a product of cores, one for each axis: sparse block matrices whose blocks are
//! matrices on that axis. A row or column of a core is a state of its bond. A Laplacian has rank two
//! however many axes it has: its stiffness matrix is still to come, or has been passed.

use super::axis::Axis;
use super::scaled::shifted;
use super::{Scaled, gather, hats};
use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::sparse::Sparse;

/// A matrix is rescaled if it differs from the mass matrix by more than this power of two.
const MODERATE: i64 = 64;

#[derive(Clone, Copy)]
pub(super) struct Block {
    pub(super) from: usize,
    pub(super) to: usize,
    /// Which of the axis's matrices or vectors it carries.
    pub(super) part: usize,
    pub(super) scale: f64,
}

/// The nonzero blocks of one core. The rank is one before the first axis, and after the last.
pub(super) struct CorePattern {
    pub(super) blocks: Buffer<Block>,
    pub(super) parts: usize,
    pub(super) left_rank: usize,
    pub(super) right_rank: usize,
}

impl CorePattern {
    /// A dense core, in which each block has a part of its own.
    pub(super) fn complete(arena: &Arena, left_rank: usize, right_rank: usize) -> Result<Self> {
        let block = |part| Block { from: part % left_rank, to: part / left_rank, part, scale: 1.0 };
        let blocks = Buffer::collect(arena, (0..left_rank * right_rank).map(block))?;
        Ok(Self { blocks, parts: left_rank * right_rank, left_rank, right_rank })
    }

    /// One part on the diagonal, which passes a bond on.
    pub(super) fn diagonal(arena: &Arena, rank: usize) -> Result<Self> {
        let block = |state| Block { from: state, to: state, part: 0, scale: 1.0 };
        let blocks = Buffer::collect(arena, (0..rank).map(block))?;
        Ok(Self { blocks, parts: 1, left_rank: rank, right_rank: rank })
    }

    pub(super) fn copy(&self) -> Result<Self> {
        Ok(Self { blocks: Buffer::from_slice(self.blocks.arena(), &self.blocks)?, ..*self })
    }

    /// The Kronecker product. States and parts of `inner` count fastest.
    pub(super) fn times(&self, inner: &Self) -> Result<Self> {
        let mut blocks =
            Buffer::with_capacity(self.blocks.arena(), self.blocks.len() * inner.blocks.len())?;
        for a in self.blocks.iter() {
            blocks.extend(inner.blocks.iter().map(|b| Block {
                from: a.from * inner.left_rank + b.from,
                to: a.to * inner.right_rank + b.to,
                part: a.part * inner.parts + b.part,
                scale: a.scale * b.scale,
            }))?;
        }
        let (left_rank, right_rank) =
            (self.left_rank * inner.left_rank, self.right_rank * inner.right_rank);
        Ok(Self { blocks, parts: self.parts * inner.parts, left_rank, right_rank })
    }
}

/// A matrix that one term has in place of the mass matrix of an axis.
pub(super) struct Replacement {
    pub(super) term: usize,
    pub(super) axis: usize,
    pub(super) matrix: Sparse,
}

/// The terms of an operator as they were given.
pub(super) struct TermList {
    pub(super) coefficients: Buffer<f64>,
    pub(super) replacements: Buffer<Replacement>,
}

impl TermList {
    pub(super) fn new(arena: &Arena) -> Self {
        Self { coefficients: Buffer::new(arena), replacements: Buffer::new(arena) }
    }

    /// `shift·M + diffusion·K`, where K is the Laplacian of the axes that have derivatives.
    pub(super) fn helmholtz(axes: &[Axis], shift: f64, diffusion: f64) -> Result<Self> {
        let mut list = Self::new(axes[0].mass.arena());
        if diffusion != 0.0 {
            list.add_laplacian(axes, diffusion)?;
        }
        if shift != 0.0 || list.coefficients.is_empty() {
            list.add(shift, &[])?;
        }
        Ok(list)
    }

    pub(super) fn add_laplacian(&mut self, axes: &[Axis], diffusion: f64) -> Result<()> {
        let stiff =
            axes.iter().enumerate().filter_map(|(at, axis)| Some((at, axis.stiffness.as_ref()?)));
        stiff.into_iter().try_for_each(|factor| self.add(diffusion, &[factor]))
    }

    pub(super) fn add(&mut self, coefficient: f64, factors: &[(usize, &Sparse)]) -> Result<()> {
        let term = self.coefficients.len();
        self.replacements.reserve(factors.len())?;
        self.coefficients.push(coefficient)?;
        let replace =
            |&(axis, matrix): &(usize, &Sparse)| Replacement { term, axis, matrix: matrix.clone() };
        self.replacements.extend(factors.iter().map(replace))
    }

    /// The distinct matrices of an axis, and which of them each term has.
    pub(super) fn on_axis(
        &self,
        at: usize,
        axis: &Axis,
        choice: &mut [usize],
    ) -> Result<Buffer<Sparse>> {
        let mut distinct = Buffer::collect(self.coefficients.arena(), [axis.mass.clone()])?;
        choice.fill(0);
        for Replacement { term, matrix, .. } in
            self.replacements.iter().filter(|each| each.axis == at)
        {
            let known = distinct.iter().position(|other| other.entries().eq(matrix.entries()));
            choice[*term] = known.unwrap_or(distinct.len());
            distinct.extend(known.is_none().then(|| matrix.clone()))?;
        }
        Ok(distinct)
    }
}

/// The place of `item` in `list`, where it is added if it is new.
fn place_of<T: PartialEq>(list: &mut Buffer<T>, item: T) -> Result<usize> {
    match list.iter().position(|other| *other == item) {
        Some(place) => Ok(place),
        None => list.push(item).map(|()| list.len() - 1),
    }
}

/// The typical ratio of a matrix to the mass matrix. It is a mean of roots, so that the smallest
/// cells of a graded axis do not decide it.
fn typical_ratio(matrix: &Sparse, mass: &Sparse) -> Scaled {
    let mut both = 0.0;
    let mut measure = 0.0;
    for row in 0..mass.size() {
        let weight = mass.row_norm(row);
        both += libm::sqrt(matrix.row_norm(row).min(f64::MAX)) * libm::sqrt(weight);
        measure += weight;
    }
    let root = Scaled::from(both) / measure;
    root * root
}

pub(super) struct TtOperator {
    /// The factor before the product of the cores.
    pub(super) weight: Scaled,
    pub(super) cores: Buffer<CorePattern>,
    pub(super) matrices: Buffer<Buffer<Sparse>>,
}

impl TtOperator {
    pub(super) fn mass(axes: &[Axis]) -> Result<Self> {
        Self::helmholtz(axes, 1.0, 0.0)
    }

    pub(super) fn helmholtz(axes: &[Axis], shift: f64, diffusion: f64) -> Result<Self> {
        Self::new(axes, &TermList::helmholtz(axes, shift, diffusion)?)
    }

    /// Terms share one state while they have each axis's most common matrix. Once they have left
    /// it, those share a state that agree on all remaining axes.
    pub(super) fn new(axes: &[Axis], list: &TermList) -> Result<Self> {
        let (arena, count) = (list.coefficients.arena(), list.coefficients.len());
        let (mut choice, mut leaves_at) =
            (Buffer::zeros(arena, count)?, Buffer::zeros(arena, count)?);
        let mut common = Buffer::zeros(arena, axes.len())?;
        for (at, axis) in axes.iter().enumerate().rev() {
            let uses =
                |index: &usize, choice: &[usize]| choice.iter().filter(|&c| c == index).count();
            let candidates = (0..list.on_axis(at, axis, &mut choice)?.len()).rev();
            common[at] = candidates.max_by_key(|index| uses(index, &choice)).unwrap_or(0);
            (0..count)
                .filter(|&term| choice[term] != common[at])
                .for_each(|term| leaves_at[term] = at);
        }

        let mut operator =
            Self { weight: Scaled::ONE, cores: Buffer::new(arena), matrices: Buffer::new(arena) };
        let (mut state, mut right_rank) = (Buffer::zeros(arena, count)?, 1);
        let (mut used, mut tails) = (Buffer::new(arena), Buffer::new(arena));
        for (at, axis) in axes.iter().enumerate().rev() {
            let (distinct, mut blocks) = (list.on_axis(at, axis, &mut choice)?, Buffer::new(arena));
            used.clear();
            tails.clear();
            for term in (0..count).filter(|&term| leaves_at[term] < at) {
                let tail = (place_of(&mut used, choice[term])?, state[term]);
                state[term] = place_of(&mut tails, tail)?;
            }
            let tail_block = |(from, &(part, to))| Block { from, to, part, scale: 1.0 };
            blocks.extend(tails.iter().enumerate().map(tail_block))?;
            // The shared state comes last.
            let from = tails.len();
            for term in (0..count).filter(|&term| leaves_at[term] == at) {
                let part = place_of(&mut used, choice[term])?;
                blocks.push(Block {
                    from,
                    to: state[term],
                    part,
                    scale: list.coefficients[term],
                })?;
            }
            if leaves_at.iter().any(|&other| other > at) {
                let part = place_of(&mut used, common[at])?;
                blocks.push(Block { from, to: right_rank - 1, part, scale: 1.0 })?;
            }
            let left_rank = from + usize::from(blocks.len() > from);
            operator.cores.push(CorePattern {
                blocks,
                parts: used.len(),
                left_rank,
                right_rank,
            })?;
            operator
                .matrices
                .push(Buffer::collect(arena, used.iter().map(|&index| distinct[index].clone()))?)?;
            right_rank = left_rank;
        }
        operator.cores.reverse();
        operator.matrices.reverse();
        operator.balance(axes).map(|()| operator)
    }

    /// Scales the states by powers of two, until what follows each is of the size of the mass matrix.
    /// The states of a bond share one exponent in a contraction, and units would set them far apart.
    fn balance(&mut self, axes: &[Axis]) -> Result<()> {
        let arena = self.cores.arena().clone();
        let exponent = |size: Scaled| size.binary_parts().1 - 1;
        let mut tails = Buffer::filled(&arena, 1, Scaled::ONE)?;
        let all = self.cores.iter_mut().zip(self.matrices.iter_mut()).zip(axes);
        for ((core, matrices), axis) in all.rev() {
            let ratios = matrices.iter().map(|matrix| typical_ratio(matrix, &axis.mass));
            let ratios = Buffer::collect(&arena, ratios)?;
            let shift = |part: usize| match exponent(ratios[part]) {
                own if own.abs() > MODERATE && !ratios[part].is_zero() => own,
                _ => 0,
            };
            for (part, matrix) in matrices.iter_mut().enumerate().filter(|own| shift(own.0) != 0) {
                let entries = matrix.entries().map(|(i, j, x)| (i, j, shifted(x, -shift(part))));
                *matrix = hats::from_entries(matrix.context(), matrix.size(), entries)?;
            }
            let size = |block: &Block| tails[block.to] * ratios[block.part] * block.scale.abs();
            let mut sizes = Buffer::filled(&arena, core.left_rank, Scaled::ZERO)?;
            core.blocks
                .iter()
                .for_each(|block| sizes[block.from] = sizes[block.from] + size(block));
            for block in core.blocks.iter_mut() {
                let gain =
                    exponent(tails[block.to]) - exponent(sizes[block.from]) + shift(block.part);
                block.scale = if size(block).is_zero() { 0.0 } else { shifted(block.scale, gain) };
            }
            tails = sizes;
        }
        if !tails[0].is_zero() {
            self.weight = Scaled::new(1.0, exponent(tails[0]));
        }
        Ok(())
    }

    pub(super) fn is_symmetric(&self) -> bool {
        self.matrices.iter().all(|all| all.iter().all(Sparse::is_symmetric))
    }

    /// `Aᵀ·W`, where W is a product of diagonal matrices with the entries `weight(axis, node)`.
    pub(super) fn transposed(&self, weight: impl Fn(usize, usize) -> f64) -> Result<Self> {
        let arena = self.cores.arena();
        let on_axis = |(axis, all): (usize, &Buffer<Sparse>)| {
            let flip = |matrix: &Sparse| {
                let entries = matrix.entries().map(|(i, j, entry)| (j, i, entry * weight(axis, i)));
                hats::from_entries(matrix.context(), matrix.size(), entries)
            };
            gather(arena, all.iter().map(flip))
        };
        Ok(Self {
            weight: self.weight,
            cores: gather(arena, self.cores.iter().map(CorePattern::copy))?,
            matrices: gather(arena, self.matrices.iter().enumerate().map(on_axis))?,
        })
    }

    /// `self·inner`.
    pub(super) fn times(&self, inner: &Self) -> Result<Self> {
        let arena = self.cores.arena();
        let product = |a: &Sparse, b: &Sparse| {
            let entries =
                a.entries().flat_map(|(i, k, x)| b.row(k).map(move |(j, y)| (i, j, x * y)));
            hats::from_entries(a.context(), a.size(), entries)
        };
        let on_axis = |(left, right): (&Buffer<Sparse>, &Buffer<Sparse>)| {
            gather(arena, left.iter().flat_map(|a| right.iter().map(move |b| product(a, b))))
        };
        let cores = self.cores.iter().zip(inner.cores.iter());
        Ok(Self {
            weight: self.weight * inner.weight,
            cores: gather(arena, cores.map(|(a, b)| a.times(b)))?,
            matrices: gather(arena, self.matrices.iter().zip(inner.matrices.iter()).map(on_axis))?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Context;
    use crate::pgd::{Ends, Form, Grid};

    #[test]
    fn a_laplacian_spelled_out_in_full_has_two_states() {
        let mut grid = Grid::new(&Context::new().unwrap()).unwrap();
        grid.add_uniform(40, 3, 0.0, 1.0, Ends::Fixed).unwrap();
        let own = |form| grid.weighted_matrix(0, form, Ok).unwrap();
        let (mass, stiffness) = (own(Form::Mass), own(Form::Stiffness));
        let mut list = TermList::new(grid.arena());
        for term in 0..40 {
            let factor = |axis| (axis, if axis == term { &stiffness } else { &mass });
            list.add(1.0, &core::array::from_fn::<_, 40, _>(factor)).unwrap();
        }
        let operator = TtOperator::new(grid.axes(), &list).unwrap();
        assert!(operator.cores.iter().all(|core| core.right_rank <= 2 && core.blocks.len() <= 3));
    }
}
