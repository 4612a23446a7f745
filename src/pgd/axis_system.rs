//! The linear system for all factors of one axis: `Σₖ (Aₖ ⊗ Cₖ)·x = b`, with the axis's own
//! matrices Aₖ, and small dense couplings Cₖ between the terms.

use super::inverse::{TridiagonalRow, bandwidth, solve_factored};
use super::rows::times;
use super::{hats, rows};
use crate::arena::{Arena, Buffer, Shared};
use crate::dense::band::Band;
use crate::dense::vector::max_abs;
use crate::dense::whiten::whiten;
use crate::dense::{Target, matrix, matrix_mut, product, symmetric_eigen};
use crate::factor::Analysis;
use crate::sparse::Sparse;
use crate::{Error, Result};

/// Added to the diagonal of the couplings, since terms may be nearly parallel. The solution is a
/// correction, so this slows the iteration in such directions and does not move its limit.
const DAMPING: f64 = 1e-12;
/// A larger bandwidth goes to the sparse factorisation.
const NARROW: usize = 8;
/// The multiplications that re-solving all factors of a wide axis may take.
const WIDE_BUDGET: f64 = 5e7;

pub(super) struct AxisSystem {
    matrices: Buffer<Sparse>,
    fixed: Shared<Buffer<bool>>,
    bandwidth: usize,
    symmetric: bool,
    /// For symmetric tridiagonal matrices: each row of one after the other.
    diagonals: Buffer<TridiagonalRow>,
    analysis: Option<Analysis>,
}

pub(super) fn singular() -> Error {
    error!(Singular, "the operator is singular, or too badly scaled, along one of its axes")
}

impl AxisSystem {
    pub(super) fn new(matrices: &Buffer<Sparse>, fixed: &Shared<Buffer<bool>>) -> Result<Self> {
        let arena = matrices.arena();
        let bandwidth = matrices.iter().map(bandwidth).max().unwrap_or(0);
        let (symmetric, mut diagonals) =
            (matrices.iter().all(Sparse::is_symmetric), Buffer::new(arena));
        if symmetric && bandwidth <= 1 {
            diagonals.reserve(fixed.len() * matrices.len())?;
            for row in 0..fixed.len() {
                let own = |matrix| TridiagonalRow::of(matrix, row, |node| fixed[node]);
                diagonals.extend(matrices.iter().map(own))?;
            }
        }
        let matrices = Buffer::collect(arena, matrices.iter().cloned())?;
        Ok(Self { matrices, fixed: fixed.clone(), bandwidth, symmetric, diagonals, analysis: None })
    }

    fn arena(&self) -> &Arena {
        self.matrices.arena()
    }

    /// Replaces `b`, which is zero at fixed nodes, by x. Returns false, and leaves it, if the axis
    /// is too large for so many terms at once.
    pub(super) fn solve(
        &mut self,
        couplings: &[f64],
        terms: usize,
        b: &mut Buffer<f64>,
    ) -> Result<bool> {
        let (arena, n) = (self.arena().clone(), self.fixed.len());
        let affordable = |work: f64| {
            self.bandwidth <= NARROW
                || work * n as f64 * libm::pow(self.bandwidth as f64, 2.0) <= WIDE_BUDGET
        };
        let (one_by_one, at_once) =
            (affordable(terms as f64), affordable(libm::pow(terms as f64, 3.0)));
        if terms == 1 {
            self.solve_each(couplings, b)?;
        } else if !one_by_one {
            return Ok(false);
        } else if let Some((basis, weights)) = diagonalised(&arena, couplings, terms)? {
            let basis = matrix(&basis, terms, terms);
            let mut rotated = times(&arena, basis.transpose(), matrix(b, terms, n))?;
            self.solve_each(&weights, &mut rotated)?;
            let rotated = matrix(&rotated, terms, n);
            product(matrix_mut(b, terms, n), Target::Replace, 1.0, basis, rotated);
        } else if at_once {
            self.solve_banded(couplings, terms, b)?;
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    /// Solves for diagonal couplings: `weights` has a value for each term, matrix after matrix.
    fn solve_each(&mut self, weights: &[f64], b: &mut Buffer<f64>) -> Result<()> {
        let (arena, terms) = (self.arena().clone(), weights.len() / self.matrices.len());
        let solved = match terms {
            _ if self.diagonals.is_empty() => false,
            // A constant width lets the compiler drop the inner loops.
            1 => self.solve_tridiagonal(weights, 1, b)?,
            _ => self.solve_tridiagonal(weights, terms, b)?,
        };
        if solved {
            return Ok(());
        }
        for term in 0..terms {
            let own = Buffer::collect(&arena, rows::vector(weights, terms, term))?;
            let mut x = Buffer::collect(&arena, rows::vector(b, terms, term))?;
            if self.symmetric && self.bandwidth > NARROW {
                self.solve_sparse(&own, &mut x)?;
            } else {
                self.solve_banded(&own, 1, &mut x)?;
            }
            rows::set_vector(b, terms, term, &x);
        }
        Ok(())
    }

    /// All terms side by side, without pivoting. Returns false unless every system is definite.
    #[inline(always)]
    fn solve_tridiagonal(&self, weights: &[f64], terms: usize, b: &mut [f64]) -> Result<bool> {
        let mut work = Buffer::zeros(self.arena(), 2 * b.len() + terms)?;
        let (lost, work) = work.split_at_mut(terms);
        let (pivots, multipliers) = work.split_at_mut(b.len());
        for (row, entries) in self.diagonals.chunks_exact(self.matrices.len()).enumerate() {
            let here = &mut pivots[row * terms..][..terms];
            let after = &mut multipliers[row * terms..][..terms];
            for (entry, weights) in entries.iter().zip(weights.chunks_exact(terms)) {
                for ((sum, after), weight) in here.iter_mut().zip(&mut *after).zip(weights) {
                    *sum += entry.sum * weight;
                    *after += entry.after * weight;
                }
            }
            if self.fixed[row] {
                here.fill(1.0);
            }
            for ((value, after), lost) in here.iter_mut().zip(after).zip(&mut *lost) {
                let excess = *value - *lost;
                *value = 1.0 / (excess - *after);
                *after *= *value;
                *lost = *after * excess;
            }
        }
        if !pivots.iter().fold(true, |all, &inverse| all & (inverse > 0.0) & (inverse < f64::MAX)) {
            return Ok(false);
        }
        for at in (terms..b.len()).step_by(terms) {
            let (above, here) = b[at - terms..].split_at_mut(terms);
            rows::add_entrywise(here, -1.0, above, &multipliers[at - terms..]);
        }
        b.iter_mut().zip(&*pivots).for_each(|(x, inverse)| *x *= inverse);
        for at in (terms..b.len()).step_by(terms).rev() {
            let (here, below) = b[at - terms..].split_at_mut(terms);
            rows::add_entrywise(here, -1.0, below, &multipliers[at - terms..]);
        }
        Ok(true)
    }

    fn solve_banded(&self, couplings: &[f64], terms: usize, b: &mut [f64]) -> Result<()> {
        let mut band = Band::zeros(self.arena(), b.len(), (self.bandwidth + 1) * terms - 1)?;
        let mut by_rows = Buffer::zeros(self.arena(), terms * terms)?;
        for (own, coupling) in self.matrices.iter().zip(couplings.chunks_exact(terms * terms)) {
            matrix_mut(&mut by_rows, terms, terms)
                .copy_from(matrix(coupling, terms, terms).transpose());
            if terms > 1 {
                by_rows.iter_mut().step_by(terms + 1).for_each(|entry| *entry *= 1.0 + DAMPING);
            }
            for (i, j, entry) in own.entries().filter(|&(i, j, _)| !self.fixed[i] && !self.fixed[j])
            {
                for (term, row) in by_rows.chunks_exact(terms).enumerate() {
                    rows::add_scaled(band.entries(i * terms + term, j * terms, terms), entry, row);
                }
            }
        }
        for row in (0..b.len()).filter(|row| self.fixed[row / terms]) {
            band.entries(row, row, 1)[0] = 1.0;
        }
        if band.solve(b) { Ok(()) } else { Err(singular()) }
    }

    fn solve_sparse(&mut self, weights: &[f64], b: &mut Buffer<f64>) -> Result<()> {
        let analysis = match &self.analysis {
            Some(analysis) => analysis,
            None => {
                // Ones, so that no entry of the common pattern cancels.
                let entries =
                    self.matrices.iter().flat_map(Sparse::entries).map(|(i, j, _)| (i, j, 1.0));
                let entries = entries.chain((0..b.len()).map(|i| (i, i, 1.0)));
                let pattern = hats::from_entries(self.matrices[0].context(), b.len(), entries)?;
                self.analysis.insert(Analysis::new(&pattern, None)?)
            }
        };
        let sum = hats::combination(&self.matrices, weights, &self.fixed)?;
        solve_factored(&analysis.with_values(&sum, None)?.factor(0.0, &Default::default())?, b)
    }
}

/// A basis in which one or two symmetric couplings are diagonal, and those diagonals. There is one
/// if their sum is definite, as for a Laplacian.
fn diagonalised(
    arena: &Arena,
    couplings: &[f64],
    r: usize,
) -> Result<Option<(Buffer<f64>, Buffer<f64>)>> {
    let (count, mut sizes) = (couplings.len() / (r * r), [0.0; 2]);
    if count > 2 {
        return Ok(None);
    }
    let (mut sum, mut first) = (Buffer::zeros(arena, r * r)?, Buffer::new(arena));
    for (coupling, size) in couplings.chunks_exact(r * r).zip(&mut sizes) {
        *size = max_abs(coupling);
        let mirrored =
            |i: usize, j: usize| (coupling[i * r + j] - coupling[j * r + i]).abs() <= 1e-9 * *size;
        if *size == 0.0 || !(0..r).all(|i| (0..i).all(|j| mirrored(i, j))) {
            return Ok(None);
        }
        for (i, j) in (0..r).flat_map(|i| (0..r).map(move |j| (i, j))) {
            let mean = 0.5 * (coupling[i * r + j] + coupling[j * r + i]) / *size;
            sum[i * r + j] += if i == j { mean * (1.0 + DAMPING) } else { mean };
        }
        if first.is_empty() {
            first.extend_from_slice(&sum)?;
        }
    }
    let mut white = Buffer::zeros(arena, r * r)?;
    if !whiten(&mut sum, &mut white, r) {
        return Ok(None);
    }
    if count == 1 {
        return Ok(Some((white, Buffer::filled(arena, r, sizes[0])?)));
    }
    let white = matrix(&white, r, r);
    let half = times(arena, matrix(&first, r, r), white)?;
    let reduced = times(arena, white.transpose(), matrix(&half, r, r))?;
    let (shares, vectors) = symmetric_eigen(arena, matrix(&reduced, r, r))?;
    let rest = shares.iter().map(|share| sizes[1] * (1.0 - share));
    let weights = Buffer::collect(arena, shares.iter().map(|share| sizes[0] * share).chain(rest))?;
    Ok(Some((times(arena, white, matrix(&vectors, r, r))?, weights)))
}
