//! Truncation of a dense or a factored block, with its error.
//!
//! For `A = U·Vᵀ`, a pivoted QR gives `V ≈ Q·Rᵀ`, so `A ≈ (U·R)·Qᵀ`, and a second one truncates
//! `U·R`. A dense block is `I·A`. Together they come close to the singular values at a tenth of the cost of an SVD. The SVD
//! of the small core follows where the best approximation is asked for.

use super::{Compressor, MatRef, Scalar, copy, matrix, matrix_mut, norm, set_product};
use crate::Result;
use crate::arena::{Arena, Buffer};

/// How far to truncate.
#[derive(Clone, Copy)]
pub(crate) struct Goal {
    /// The error may be this share of the block's norm, …
    pub(crate) relative: f64,
    /// … or this much.
    pub(crate) absolute: f64,
    pub(crate) max_rank: usize,
    /// Whether the result must be the best of its rank, and its error exact and not a bound.
    pub(crate) best: bool,
}

impl Goal {
    fn for_norm(&self, norm: f64) -> f64 {
        (self.relative.max(f64::EPSILON) * norm).max(self.absolute)
    }

    /// The share of the error that a preparatory step may use.
    fn headroom(&self) -> f64 {
        if self.best { 1e-4 } else { 0.3 }
    }

    fn preparatory_rank(&self) -> usize {
        if self.best { usize::MAX } else { self.max_rank.saturating_mul(2).saturating_add(8) }
    }
}

/// A block to truncate.
#[derive(Clone, Copy)]
pub(crate) enum Matrix<'a, T> {
    Dense(MatRef<'a, T>),
    Factored(MatRef<'a, T>, MatRef<'a, T>),
}

/// `U` and then `V`, and the error in the Frobenius norm.
pub(crate) struct Truncated<T> {
    pub(crate) rank: usize,
    pub(crate) factors: Buffer<T>,
    pub(crate) error: f64,
}

pub(crate) struct Truncator<T> {
    of_right: Compressor<T>,
    of_left: Compressor<T>,
    /// The inverse lengths of the columns of U.
    inverse_lengths: Buffer<f64>,
    core: Buffer<T>,
}

impl<T: Scalar> Truncator<T> {
    pub(crate) fn new(arena: &Arena) -> Self {
        let [of_right, of_left] = [(); 2].map(|()| Compressor::new(arena));
        Self { of_right, of_left, inverse_lengths: Buffer::new(arena), core: Buffer::new(arena) }
    }

    pub(crate) fn arena(&self) -> &Arena {
        self.core.arena()
    }

    pub(crate) fn truncate(&mut self, a: Matrix<T>, goal: Goal) -> Result<Truncated<T>> {
        self.of_right.allow_gram(!goal.best);
        self.of_left.allow_gram(!goal.best);
        let ((m, n), dropped) = match a {
            Matrix::Dense(a) => (a.shape(), self.prepare_dense(a, goal)?),
            Matrix::Factored(u, v) => ((u.nrows(), v.nrows()), self.prepare_factored(u, v, goal)?),
        };
        let (arena, inner) = (self.core.arena(), self.of_right.factors().rank);
        let q = matrix(self.of_right.factors().left, n, inner);
        let size = self.of_left.begin()?;
        ensure!(size.is_finite() && dropped.is_finite(), InvalidInput, "the result overflows");

        // The remainder of a dense block is orthogonal to what follows; that of `V` need not be.
        let orthogonal = goal.best || matches!(a, Matrix::Dense(_));
        let total =
            |error: f64| if orthogonal { libm::hypot(dropped, error) } else { dropped + error };
        let allowed = goal.for_norm(size);
        let share = (dropped / allowed).min(1.0);
        let left = allowed * if orthogonal { libm::sqrt(1.0 - share * share) } else { 1.0 - share };
        let use_svd = goal.best || goal.max_rank < inner;
        let error = match use_svd {
            true => self.of_left.extend(
                (goal.headroom() * left).max(f64::EPSILON * size),
                goal.preparatory_rank(),
            )?,
            false => self.of_left.extend(left.max(f64::EPSILON * size), usize::MAX)?,
        };
        let found = self.of_left.factors();
        let (u, core) = (matrix(found.left, m, found.rank), matrix(found.right, inner, found.rank));
        if !use_svd || found.rank == 0 {
            let mut factors = Buffer::zeros(arena, (m + n) * found.rank)?;
            factors[..m * found.rank].copy_from_slice(found.left);
            set_product(&mut factors[m * found.rank..], q, core);
            return Ok(Truncated { rank: found.rank, factors, error: total(error) });
        }
        let mut svd = T::svd(arena, core)?;
        let (mut rank, mut error) = (found.rank, error);
        while rank > goal.max_rank || (rank > 0 && libm::hypot(error, svd.values[rank - 1]) <= left)
        {
            rank -= 1;
            error = libm::hypot(error, svd.values[rank]);
        }
        svd.u
            .chunks_exact_mut(inner)
            .zip(svd.values.iter())
            .for_each(|(column, &value)| T::scale(column, value.into()));
        let mut factors = Buffer::zeros(arena, (m + n) * rank)?;
        let (new_u, new_v) = factors.split_at_mut(m * rank);
        set_product(new_u, u, matrix(&svd.v, found.rank, rank));
        set_product(new_v, q, matrix(&svd.u, inner, rank));
        Ok(Truncated { rank, factors, error: total(error) })
    }

    /// Leaves `Q` in `of_right` and `U·R` in `of_left`, and returns the error so far.
    fn prepare_dense(&mut self, a: MatRef<T>, goal: Goal) -> Result<f64> {
        let size = self.of_right.load(a.transpose())?;
        let allowed = (goal.headroom() * goal.for_norm(size)).max(f64::EPSILON * size);
        let error = self.of_right.extend(allowed, goal.preparatory_rank())?;
        let found = self.of_right.factors();
        self.of_left.room_for((a.nrows(), found.rank))?.copy_from_slice(found.right);
        Ok(error)
    }

    /// As `prepare_dense`, but the error is a bound.
    fn prepare_factored(&mut self, u: MatRef<T>, v: MatRef<T>, goal: Goal) -> Result<f64> {
        let ((m, terms), n) = (u.shape(), v.nrows());
        // With the lengths of U moved to V, an error of V grows by √terms at most.
        let inverse_lengths = self.inverse_lengths.scratch(terms)?;
        let weighted = self.of_right.room_for((n, terms))?;
        for (k, column) in weighted.chunks_exact_mut(n).enumerate() {
            let length = match u.col(k).try_as_col_major() {
                Some(u) => norm(u.as_slice()),
                None => u.col(k).iter().map(|entry| entry.modulus()).fold(0.0, libm::hypot),
            };
            inverse_lengths[k] = if length.is_normal() { 1.0 / length } else { 0.0 };
            copy(matrix_mut(column, n, 1), v.subcols(k, 1));
            T::scale(column, length.into());
        }
        let (growth, mut size) = (libm::sqrt(terms as f64), self.of_right.begin()?);
        let rounding = 2.0 * f64::EPSILON * size;
        let allowed = |size: f64| {
            if goal.best {
                rounding
            } else {
                (goal.headroom() * goal.for_norm(size) / growth).max(rounding)
            }
        };
        // The terms may cancel, which shows only once the product is formed.
        size *= 0.5;
        loop {
            let max_rank = goal.preparatory_rank().saturating_mul(2);
            let error = self.of_right.extend(allowed(size), max_rank)?;
            let found = self.of_right.factors();
            let r = self.core.scratch(terms * found.rank)?;
            let scales = inverse_lengths.iter().cycle();
            for ((to, &from), &scale) in r.iter_mut().zip(found.right).zip(scales) {
                *to = from * scale.into();
            }
            let turned = self.of_left.room_for((m, found.rank))?;
            set_product(turned, u, matrix(r, terms, found.rank));
            let actual = norm(turned);
            if !(error > allowed(actual) && actual < size) {
                return Ok(if goal.best { error } else { growth * error });
            }
            size = 0.5 * actual;
        }
    }
}
