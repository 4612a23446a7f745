//! The equation of a block of a result, and those into which it divides.

use super::Leaf;
use super::engine::{Matrices, Place, Updates};
use super::view::grid;
use super::worker::Worker;
use crate::arena::Buffer;
use crate::dense::triangular::TriangleKind;
use crate::{Result, Scalar};
use core::ops::Range;

/// How a block X follows from the sum B of its updates.
#[derive(Clone, Copy)]
pub(crate) enum Form {
    /// `X = B`.
    Sum,
    /// `T·X = B`, for a triangle T of a diagonal block. The engine's weight must be −1.
    Triangular(Place, TriangleKind),
    /// In the LU of a symmetric matrix, X is a block of `Lᵀ`. It has no updates, but follows from
    /// this block of U, and the diagonal block in its rows.
    Mirror { upper: Place, diagonal: Place },
    /// X is on the diagonal, and a [`Recurrence`] knows the rest. It may keep a block here.
    Diagonal(Place),
}

#[derive(Clone, Copy)]
pub(crate) struct Equation {
    pub(crate) x: Place,
    pub(crate) form: Form,
    /// What a truncation error in this block counts for.
    pub(crate) gain: f64,
}

/// The equation of child `(i, j)`. Its updates are those of its parent there, and the products
/// `Σ left(i, k)·right(k, j)` of children, for k in `inner`.
#[derive(Clone)]
pub(crate) struct Child {
    pub(crate) at: (usize, usize),
    pub(crate) factors: [Place; 2],
    pub(crate) inner: Range<usize>,
    pub(crate) equation: Equation,
    /// Whether the equation is for the transpose of these updates.
    pub(crate) is_turned: bool,
}

/// The children of a block in their turn, each with its equation unless another provides that.
pub(crate) type Children = Buffer<(Place, Option<Child>)>;

/// What an operation does on the diagonal.
pub(crate) trait Recurrence<T>: Sync {
    /// Lists the children of a diagonal block, each after those that it needs. A child may be left to
    /// another equation of the same block; it is then listed without one, to keep its turn.
    fn divide(
        &self,
        matrices: &Matrices<T>,
        parent: Equation,
        children: &mut Children,
    ) -> Result<()>;

    /// The value of a diagonal leaf, unless that is left to another equation.
    fn leaf(
        &self,
        worker: &mut Worker<T>,
        equation: Equation,
        updates: Updates<T>,
    ) -> Result<Option<Leaf<T>>>;

    /// Whether the errors on one side of the diagonal stand for those on the other too.
    fn is_one_sided(&self) -> bool;
}

impl Equation {
    pub(crate) fn new(x: Place, form: Form) -> Self {
        Self { x, form, gain: 1.0 }
    }

    /// Lists the children of a block that is not [`Form::Diagonal`]. With a triangle they are
    /// `Tᵢᵢ·Xᵢⱼ = Bᵢⱼ − Σ Tᵢₖ·Xₖⱼ`, summed over the rows k that are solved before i.
    pub(super) fn divide<T: Scalar>(
        self,
        matrices: &Matrices<T>,
        children: &mut Children,
    ) -> Result<()> {
        let (height, width) = matrices.view(self.x).grid();
        children.extend(grid((height, width)).map(|(step, j)| {
            let (i, inner, left, form) = match self.form {
                Form::Triangular(t, kind) => {
                    let i = if kind.lower { step } else { height - 1 - step };
                    let known = if kind.lower { 0..i } else { i + 1..height };
                    (i, known, t, Form::Triangular(matrices.child(t, i, i), kind))
                }
                Form::Mirror { upper, diagonal } => {
                    let upper = matrices.child(upper, step, j);
                    let diagonal = matrices.child(diagonal, step, step);
                    (step, 0..0, self.x, Form::Mirror { upper, diagonal })
                }
                form => (step, 0..0, self.x, form),
            };
            let x = matrices.child(self.x, i, j);
            let equation = Self { x, form, gain: self.gain };
            let factors = [left, self.x];
            (x, Some(Child { at: (i, j), factors, inner, equation, is_turned: false }))
        }))
    }
}
