//! Kronecker products that are applied without being formed.

use super::{Fibres, Matrix, Pace, Tensor, check_input, check_result, count_vectors, entry_count};
use crate::Result;
use crate::arena::{Buffer, Slot, gather};
use crate::dense::{MatRef, Target};

/// The matrix `Aₙ ⊗ … ⊗ A₁ ⊗ A₀`: factor `k` acts on mode `k` of a vector that is read as a tensor,
/// so factor 0 acts on the index that runs fastest.
pub struct Kronecker {
    factors: Buffer<Tensor>,
    shape: [usize; 2],
    /// The factors from the widest to the tallest, and their transposes likewise. In that order, no
    /// intermediate result is longer than both the input and the output.
    steps: [Buffer<ModeProduct>; 2],
    scratch: Slot<Buffer<f64>>,
}

struct ModeProduct {
    factor: usize,
    fibres: Fibres,
}

fn oriented(factor: &Tensor, transpose: bool) -> Result<MatRef<'_, f64>> {
    factor.as_matrix().map(|matrix| if transpose { matrix.transpose() } else { matrix })
}

/// The number of columns of the product or of its transpose, and the steps that apply it.
fn plan(factors: &[Tensor], transpose: bool) -> Result<(usize, Buffer<ModeProduct>)> {
    let (arena, input) = (factors[0].arena(), usize::from(!transpose));
    let mut shape = Buffer::collect(arena, factors.iter().map(|factor| factor.shape()[input]))?;
    let columns = entry_count(&shape)?;
    let growth = |k: usize| factors[k].shape()[1 - input] as f64 / shape[k] as f64;
    let mut order = Buffer::collect(arena, 0..factors.len())?;
    order.sort_unstable_by(|&i, &j| growth(i).total_cmp(&growth(j)).then(i.cmp(&j)));
    let mut steps = Buffer::with_capacity(arena, factors.len())?;
    for &factor in order.iter() {
        steps.push(ModeProduct { factor, fibres: Fibres::of(&shape, factor)? })?;
        shape[factor] = factors[factor].shape()[1 - input];
        entry_count(&shape)?;
    }
    Ok((columns, steps))
}

impl Kronecker {
    /// The product of one or more matrices, which may be rectangular. It lives in the context of
    /// the first.
    pub fn new(factors: &[Tensor]) -> Result<Self> {
        ensure!(!factors.is_empty(), InvalidInput, "a Kronecker product needs at least one factor");
        factors.iter().try_for_each(|factor| factor.as_matrix().map(drop))?;
        let ((columns, forward), (rows, backward)) = (plan(factors, false)?, plan(factors, true)?);
        Ok(Self {
            factors: Buffer::collect(factors[0].arena(), factors.iter().cloned())?,
            shape: [rows, columns],
            steps: [forward, backward],
            scratch: Slot::new(),
        })
    }

    /// The number of rows of the whole product.
    pub fn rows(&self) -> usize {
        self.shape[0]
    }

    /// The number of columns of the whole product.
    pub fn columns(&self) -> usize {
        self.shape[1]
    }

    /// The factors, in the order of the modes that they act on.
    pub fn factors(&self) -> &[Tensor] {
        &self.factors
    }

    /// `y = A·x`, for one vector or several that follow each other. Only the first call allocates.
    pub fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.multiply(false, x, y)
    }

    /// `y = Aᵀ·x`, as [`apply`](Self::apply).
    pub fn apply_transposed(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.multiply(true, x, y)
    }

    /// The Moore-Penrose inverse, which is the product of those of the factors. `tolerance` is that
    /// of [`Tensor::pinv`], and holds for each factor.
    pub fn pinv(&self, tolerance: f64) -> Result<Self> {
        let context = self.factors[0].context();
        let invert = |factor: &Tensor| {
            Tensor::from_matrix(context, Matrix::pinv(context, factor.as_matrix()?, tolerance)?)
        };
        Self::new(&gather(context.arena(), self.factors.iter().map(invert))?)
    }

    fn multiply(&self, transpose: bool, x: &[f64], y: &mut [f64]) -> Result<()> {
        let (context, side) = (self.factors[0].context(), usize::from(transpose));
        let (steps, rows, columns) = (&self.steps[side], self.shape[side], self.shape[1 - side]);
        let count = count_vectors((x.len(), columns), (y.len(), rows))?;
        check_input("x", x)?;
        let cost = |step: &ModeProduct| {
            self.factors[step.factor].values().len() as f64 * step.fibres.count() as f64
        };
        let mut pace = Pace::new(context, count as f64 * steps.iter().map(cost).sum::<f64>());
        let longest = rows.max(columns);
        let create = || Buffer::zeros(context.arena(), longest.saturating_mul(2));
        self.scratch.with(create, |scratch| {
            let (mut done, mut spare) = scratch.split_at_mut(longest);
            for (x, y) in x.chunks_exact(columns).zip(y.chunks_exact_mut(rows)) {
                for (at, step) in steps.iter().enumerate() {
                    let from = if at == 0 { x } else { &*done };
                    let to = if at + 1 == steps.len() { &mut *y } else { &mut *spare };
                    let factor = oriented(&self.factors[step.factor], transpose)?;
                    step.fibres.multiply(to, Target::Replace, factor, from, &mut pace)?;
                    core::mem::swap(&mut done, &mut spare);
                }
            }
            check_result(y)
        })
    }
}
