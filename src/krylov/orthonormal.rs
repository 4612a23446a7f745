//! Makes a block M-orthonormal, in itself and against earlier ones.
//!
//! A pass reads the earlier blocks twice: once for `H = VᵀMW` and `G = WᵀMW`, and once for
//! `W = (W − V·H)·R⁻¹`, where `RᵀR = G − HᵀH`. It is repeated if much has cancelled.

use super::block::{self, Block, CHUNK, fill_randomly};
use crate::Result;
use crate::arena::Buffer;
use crate::dense::lanes::{self, Lanes, Square, WIDTH};
use crate::dense::{Noise, passes};
use crate::sparse::Sparse;
use crate::threads::{ThreadPool, chunks, stripes};

const MAX_PASSES: usize = 8;
/// With less than this share of its squared length left, a vector's remainder is unknown.
const UNRESOLVED: f64 = 1e-10;
/// With at least this share left, a vector is orthogonal to working precision.
const SETTLED: f64 = 1e-2;

pub(crate) struct Orthonormaliser<'a> {
    mass: &'a Sparse,
    mass_diagonal: Buffer<f64>,
    rounding: Option<f64>,
    pool: &'a ThreadPool,
    /// A chunk of `M·W` for each thread.
    weighted: Buffer<Buffer<Lanes>>,
    /// What each stripe adds to `G`, to `H` and to the rounding error.
    parts: Buffer<Square>,
    overlaps: Buffer<Square>,
}

/// `W_before = V·H + W_after·R`.
#[derive(Default)]
pub(crate) struct Coefficients {
    pub(crate) r: Square,
    /// The part of `H` that belongs to the last of the earlier blocks.
    pub(crate) last_overlap: Square,
    /// The vectors that remain. The others depended on them, and are zero now.
    pub(crate) alive: [bool; WIDTH],
}

impl<'a> Orthonormaliser<'a> {
    /// `rounding` tells how far from zero the null vectors of the mass matrix may be.
    pub(crate) fn new(mass: &'a Sparse, rounding: Option<f64>) -> Result<Self> {
        let arena = mass.arena();
        let pool = mass.context().pool().for_rows(mass.size());
        Ok(Self {
            mass,
            mass_diagonal: mass.diagonals()?,
            rounding,
            pool,
            weighted: pool.per_thread(arena, || Buffer::new(arena))?,
            parts: Buffer::new(arena),
            overlaps: Buffer::new(arena),
        })
    }

    /// Random vectors whose entries all weigh about the same.
    pub(crate) fn random_block(&self, noise: &mut Noise) -> Result<Block> {
        let (mut block, seed) =
            (Buffer::zeros(self.overlaps.arena(), self.mass.size())?, noise.sample().to_bits());
        self.pool.each_stripe(&mut block, |first, rows| {
            fill_randomly(rows, &self.mass_diagonal[first..], &mut Noise::new(seed ^ first as u64));
        });
        Ok(block)
    }

    /// `length` is the size that `w` had before anything was subtracted from it, if known.
    pub(crate) fn run(
        &mut self,
        w: &mut [Lanes],
        earlier: [&[Block]; 2],
        mut length: f64,
    ) -> Result<Coefficients> {
        let earlier = earlier[0].iter().chain(earlier[1]);
        let mut outcome = Coefficients {
            r: lanes::diagonal(Lanes([1.0; WIDTH])),
            last_overlap: Square::default(),
            alive: [true; WIDTH],
        };
        for pass in 0..MAX_PASSES {
            let (gram, noise) = self.measure(w, earlier.clone())?;
            ensure!(
                (0..WIDTH).all(|lane| gram[lane][lane].is_finite()),
                NoConvergence,
                "the eigenvalue iteration overflowed; rescale the matrices"
            );
            if pass == 0 {
                length = (0..WIDTH).map(|lane| libm::sqrt(gram[lane][lane])).fold(length, f64::max);
            }
            for lane in 0..WIDTH {
                let (square, weight) =
                    (gram[lane][lane], crate::dense::vector::max_abs(&*outcome.r[lane]));
                outcome.alive[lane] &= square > noise[lane]
                    && weight * libm::sqrt(square) > 4.0 * f64::EPSILON * length;
            }
            let step = CholeskyQr::new(&gram, &self.overlaps, &outcome.alive);
            block::subtract(
                self.pool,
                w,
                earlier.clone().zip(self.overlaps.iter()),
                Some(&step.inverse),
            );
            if let Some(overlap) = self.overlaps.last() {
                add_product(&mut outcome.last_overlap, overlap, &outcome.r);
            }
            let before = core::mem::take(&mut outcome.r);
            add_product(&mut outcome.r, &step.r, &before);
            if step.settled {
                return Ok(outcome);
            }
        }
        Err(error!(NoConvergence, "the mass matrix is too ill-conditioned to orthogonalise in"))
    }

    /// Fills the overlaps. Returns `G`, and the rounding error of its diagonal: with a singular
    /// mass matrix, a long vector may have no length.
    fn measure<'b>(
        &mut self,
        w: &[Lanes],
        earlier: impl Iterator<Item = &'b Block> + Clone + Sync,
    ) -> Result<(Square, Lanes)> {
        let (mass, count) = (self.mass, earlier.clone().count());
        self.parts.clear();
        self.parts.resize(stripes(w.len()).len() * (count + 2), Square::default())?;
        let parts = stripes(w.len()).zip(self.parts.chunks_mut(count + 2));
        self.pool.try_each_with(&mut self.weighted, parts, |weighted, (stripe, part)| {
            for rows in chunks(stripe, CHUNK) {
                let weighted = weighted.scratch(rows.len())?;
                mass.multiply_rows(w, rows.start, weighted);
                let blocks = core::iter::once(w).chain(earlier.clone().map(|block| &block[..]));
                block::add_overlaps(part, blocks, rows.clone(), weighted);
                if let Some(rounding) = self.rounding {
                    let squares =
                        lanes::weighted_squares(&w[rows.clone()], &self.mass_diagonal[rows]);
                    passes::add_to(&mut part[count + 1], &[squares.scaled(rounding)]);
                }
            }
            Ok(())
        })?;
        let (sum, others) = self.parts.split_at_mut(count + 2);
        others
            .chunks(count + 2)
            .for_each(|part| passes::add_to(sum.as_flattened_mut(), part.as_flattened()));
        self.overlaps.clear();
        self.overlaps.extend_from_slice(&sum[1..=count])?;
        Ok((sum[0], sum[count + 1][0]))
    }
}

/// The triangular factor of one pass.
struct CholeskyQr {
    r: Square,
    /// `R⁻¹`, with zero columns for vectors that are dropped.
    inverse: Square,
    settled: bool,
}

impl CholeskyQr {
    fn new(gram: &Square, overlaps: &[Square], alive: &[bool; WIDTH]) -> Self {
        let mut removed = Square::default();
        overlaps.iter().for_each(|overlap| lanes::add_gram(&mut removed, overlap, overlap));
        let (mut r, mut inverse, mut settled) = (Square::default(), Square::default(), true);
        let living = || (0..WIDTH).filter(|&lane| alive[lane]);
        for i in living() {
            let rest = Lanes::from_fn(|j| {
                gram[i][j] - removed[i][j] - (0..i).map(|k| r[k][i] * r[k][j]).sum::<f64>()
            });
            settled &= rest[i] >= SETTLED * gram[i][i] && rest[i] >= 4.0 * removed[i][i];
            if rest[i] > UNRESOLVED * gram[i][i] {
                let root = libm::sqrt(rest[i]);
                living().filter(|&j| j >= i).for_each(|j| r[i][j] = rest[j] / root);
            } else {
                // Only rescaled, for the next pass to measure.
                r[i][i] = libm::sqrt(UNRESOLVED * gram[i][i]);
            }
        }
        for i in living().rev() {
            inverse[i] = Lanes::from_fn(|j| {
                let later: f64 = (i + 1..WIDTH).map(|k| r[i][k] * inverse[k][j]).sum();
                (f64::from(u8::from(i == j)) - later) / r[i][i]
            });
        }
        Self { r, inverse, settled }
    }
}

/// `sum += A·B`.
fn add_product(sum: &mut Square, a: &Square, b: &Square) {
    lanes::subtract_product(sum, a, &b.map(|row| row.scaled(-1.0)));
}
