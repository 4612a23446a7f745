//! The proof that the shapes leave out nothing that matters.
//!
//! Split B by the shapes (1) and their complement (2). Let E have the eigenvectors of B₁₁, with the
//! allowance Eⱼ for each wanted θⱼ, and with what lifts every other one to `θ_J + E_J`. If
//!
//! ```text
//! B₂₂ + B₂₁·E⁻¹·B₁₂ ≤ τ·θ_J   with τ ≤ 1,
//! ```
//! then `B ≤ diag(B₁₁ + τE, θ_J)` by the Schur complement. So eigenvalue j of B lies between θⱼ and
//! `θⱼ + τEⱼ`, whatever the gaps. A few Lanczos steps from a random block bound τ, with the chance of failure
//! that Kuczyński and Woźniakowski give (SIAM J. Matrix Anal. Appl. 13, 1992).

use super::flexibility::Flexibility;
use crate::arena::Buffer;
use crate::dense::lanes::{self, Lanes, Square, WIDTH};
use crate::dense::{Noise, passes, vector};
use crate::eigen::locked::LockedPairs;
use crate::eigen::multilevel::Basis;
use crate::factor::Analysis;
use crate::krylov::block::{self, Block};
use crate::krylov::orthonormal::{Coefficients, Orthonormaliser};
use crate::krylov::{BlockOperator, Lanczos, ShiftedSolver};
use crate::sparse::Sparse;
use crate::threads::ThreadPool;
use crate::{Result, Stage};
use bytemuck::{cast_slice, cast_slice_mut};

/// The chance that one of the eight vectors misses the largest eigenvalue. All must, for a wrong bound.
const CHANCE: f64 = 0.1;
const MOST_STEPS: usize = 16;
/// A rough allowance for the steps, in the progress.
const PROGRESS: [f64; 2] = [0.9, 0.99];

/// The reduced problem, solved.
pub(super) struct Reduced<'a> {
    pub(super) analysis: &'a Analysis,
    /// Its lowest pairs, none missing.
    pub(super) pairs: &'a LockedPairs,
    /// Eⱼ for each.
    pub(super) allowances: &'a [f64],
}

/// An upper bound of τ if that is at most one, and else an estimate above one.
pub(super) fn used_share(
    flexibility: &mut Flexibility,
    basis: &Basis,
    reduced: &Reduced,
) -> Result<f64> {
    let context = flexibility.context();
    let (arena, n) = (context.arena(), basis.size());
    let count = reduced.allowances.len();
    let level = 1.0 - reduced.pairs.pairs[count - 1].quality.value;
    let mut solver = reduced.analysis.solver();
    if solver.factor(1.0 - level - reduced.allowances[count - 1], false)?.is_none() {
        return Ok(2.0);
    }
    let mut inverses = Buffer::<Lanes>::zeros(arena, reduced.pairs.blocks.len())?;
    for (pair, allowance) in reduced.pairs.pairs.iter().zip(reduced.allowances) {
        inverses[pair.slot / WIDTH][pair.slot % WIDTH] = 1.0 / allowance;
    }
    let identity = Sparse::identity(context, n)?;
    let mut complement = Complement {
        pool: context.pool(),
        orthonormaliser: Orthonormaliser::new(&identity, None)?,
        flexibility,
        basis,
        vectors: &reduced.pairs.blocks,
        inverses,
        solver: &mut solver,
        z: Buffer::zeros(arena, basis.rank())?,
        y: Buffer::zeros(arena, n)?,
    };
    let mut start = complement.orthonormaliser.random_block(&mut Noise::new(n as u64))?;
    complement.project(&mut start);
    let alive = complement.orthonormaliser.run(&mut start, [&[], &[]], 0.0)?.alive;
    let mut lanczos = Lanczos::new(start, &alive)?;
    let mut bound = f64::INFINITY;
    for step in 1..=MOST_STEPS {
        let done = step as f64 / MOST_STEPS as f64;
        context.report(Stage::Modes, PROGRESS[0] + done * (PROGRESS[1] - PROGRESS[0]))?;
        lanczos.step(&mut complement)?;
        let estimate = lanczos.ritz([0, 1])?.values.first().map_or(0.0, |top| top.abs() / level);
        let bound_after = |steps: usize| {
            let root = libm::log(1.648 * libm::sqrt(n as f64) / CHANCE) / (2 * steps - 1) as f64;
            if root < 1.0 { estimate / (1.0 - root * root) } else { f64::INFINITY }
        };
        bound = if lanczos.is_exhausted() { estimate } else { bound_after(step) };
        if bound <= 1.0 || lanczos.is_exhausted() {
            break;
        }
        if bound_after(MOST_STEPS) > 1.0 {
            return Ok(bound_after(MOST_STEPS));
        }
    }
    Ok(bound)
}

/// `B₂₂ + B₂₁·E⁻¹·B₁₂`.
struct Complement<'a, 'b> {
    pool: &'a ThreadPool,
    orthonormaliser: Orthonormaliser<'a>,
    flexibility: &'a mut Flexibility<'b>,
    basis: &'a Basis,
    vectors: &'a [Block],
    /// `1/Eⱼ` for each of these vectors.
    inverses: Buffer<Lanes>,
    /// For E beside them.
    solver: &'a mut dyn ShiftedSolver,
    z: Block,
    y: Block,
}

impl Complement<'_, '_> {
    fn project(&mut self, y: &mut [Lanes]) {
        self.basis.restrict(self.pool, y, &mut self.z);
        self.basis.add_prolonged(self.pool, y, -1.0, &self.z);
    }

    /// Removes from z its parts along the wanted vectors, and returns them.
    fn deflate(&mut self) -> Result<Buffer<Square>> {
        let overlaps = self.vectors.iter().map(|vectors| {
            let mut overlap = Square::default();
            lanes::add_gram(&mut overlap, vectors, &self.z);
            overlap
        });
        let overlaps = Buffer::collect(self.z.arena(), overlaps)?;
        block::subtract(self.pool, &mut self.z, self.vectors.iter().zip(overlaps.iter()), None);
        Ok(overlaps)
    }

    /// `z = E⁻¹z`.
    fn divide(&mut self) -> Result<()> {
        let mut parts = self.deflate()?;
        self.solver.solve(None, &mut self.z);
        self.deflate()?;
        for (part, inverses) in parts.iter_mut().zip(self.inverses.iter()) {
            *part = core::array::from_fn(|vector| part[vector].scaled(-inverses[vector]));
        }
        block::subtract(self.pool, &mut self.z, self.vectors.iter().zip(parts.iter()), None);
        Ok(())
    }
}

impl BlockOperator for Complement<'_, '_> {
    type Row = Lanes;

    fn apply(&mut self, v: &[Lanes], w: &mut [Lanes]) -> Result<Square> {
        w.copy_from_slice(v);
        self.flexibility.apply(w)?;
        self.basis.restrict(self.pool, w, &mut self.z);
        self.divide()?;
        self.y.fill(Lanes::default());
        self.basis.add_prolonged(self.pool, &mut self.y, 1.0, &self.z);
        self.flexibility.apply(&mut self.y)?;
        vector::add_scaled(cast_slice_mut(w), 1.0, cast_slice(&self.y));
        self.project(w);
        Ok(passes::gram(self.pool, v, w))
    }

    fn subtract(&self, w: &mut [Lanes], v: &[Block], h: &[Square]) {
        block::subtract(self.pool, w, v.iter().zip(h), None);
    }

    fn orthonormalise(
        &mut self,
        w: &mut [Lanes],
        v: &[Block],
        length: f64,
    ) -> Result<Coefficients> {
        self.orthonormaliser.run(w, [v, &[]], length)
    }
}
