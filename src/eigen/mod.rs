//! The lowest eigenpairs of `K·x = λ·M·x`.
//!
//! One factorisation of `K − σM` serves all modes, through block shift-invert Lanczos. Eigenvalues
//! and residuals come from the sparse matrices, and the inertia of one more factorisation confirms
//! that no mode was missed.
//!
//! ```
//! use hierax::eigen::{Modes, ModesOptions};
//! use hierax::{Context, sparse::Sparse};
//!
//! // Twelve equal masses on a ring of springs.
//! let springs = (0..12).flat_map(|i| [(i, i, 2.0), (i, (i + 1) % 12, -1.0), ((i + 1) % 12, i, -1.0)]);
//! let stiffness = Sparse::from_triplets(&Context::new()?, 12, &springs.collect::<Vec<_>>())?;
//! let modes = Modes::lowest(&stiffness, None, 4, &ModesOptions::default())?;
//! assert!(modes.count_confirmed());
//! assert!((modes.values()[3] - 1.0).abs() < 1e-12);
//! # Ok::<(), hierax::Error>(())
//! ```

mod accuracy;
mod basis;
mod count;
mod found;
mod krylov;
mod operator;
mod orthonormal;
mod search;

use crate::arena::{Buffer, Shared};
use crate::dense::lanes::{self, Lanes, WIDTH};
use crate::error::check_length;
use crate::factor::{Analysis, Pencil};
use crate::sparse::Sparse;
use crate::{Context, Result};

/// Settings for [`Modes::lowest`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ModesOptions {
    /// The bound on the [residuals](Modes::residuals). The default is 1e-10. Values outside 1e-13
    /// to 1e-7 act as the nearer of the two.
    pub tolerance: f64,
    /// After this many restarts of the iteration, the pairs found so far are returned. The default
    /// is 300.
    pub max_restarts: usize,
}

impl Default for ModesOptions {
    fn default() -> Self {
        Self { tolerance: 1e-10, max_restarts: 300 }
    }
}

/// Eigenpairs in ascending order, with M-orthonormal vectors. Clones share them.
#[derive(Clone)]
pub struct Modes {
    content: Shared<Content>,
}

struct Content {
    context: Context,
    mass: Sparse,
    vectors: found::Found,
    mode_in_slot: Buffer<usize>,
    values: Buffer<f64>,
    residuals: Buffer<f64>,
    confirmed: bool,
}

impl Modes {
    /// Finds the `count` lowest pairs. K is symmetric, and may be singular or indefinite. M is
    /// symmetric and positive semidefinite; without `mass` it is the identity.
    ///
    /// If the iteration gives up, the result holds the pairs that have converged, and
    /// [`count_confirmed`](Self::count_confirmed) is false.
    pub fn lowest(
        stiffness: &Sparse,
        mass: Option<&Sparse>,
        count: usize,
        options: &ModesOptions,
    ) -> Result<Self> {
        let (context, n, tolerance) = (stiffness.context(), stiffness.size(), options.tolerance);
        ensure!(count > 0, InvalidInput, "the count of modes must be positive, but is 0");
        ensure!(
            count <= n,
            InvalidInput,
            "a count of {count} modes was asked for, but there are only {n} unknowns"
        );
        ensure!(
            tolerance > 0.0 && tolerance < 1.0,
            InvalidInput,
            "the tolerance must lie between 0 and 1, but is {tolerance}"
        );
        let analysis = Analysis::of_pencil(Pencil::new(stiffness, mass)?)?;
        count::check_mass(&analysis)?;
        let (vectors, confirmed) = search::lowest(&analysis, count, options)?;
        ensure!(
            !vectors.pairs.is_empty(),
            NoConvergence,
            "no mode reached the tolerance {tolerance:e}"
        );
        let qualities = || vectors.pairs.iter().map(|pair| pair.quality);
        let mut mode_in_slot = Buffer::zeros(context.arena(), vectors.pairs.len())?;
        (0..).zip(vectors.pairs.iter()).for_each(|(mode, pair)| mode_in_slot[pair.slot] = mode);
        let content = Content {
            mode_in_slot,
            values: Buffer::collect(context.arena(), qualities().map(|quality| quality.value))?,
            residuals: Buffer::collect(
                context.arena(),
                qualities().map(|quality| quality.residual),
            )?,
            context: context.clone(),
            mass: analysis.pencil.mass.clone(),
            vectors,
            confirmed,
        };
        Ok(Self { content: Shared::new(context.arena(), content)? })
    }

    /// The number of pairs.
    pub fn count(&self) -> usize {
        self.values().len()
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.mass().size()
    }

    /// The eigenvalues. One that is zero to working precision is exactly zero.
    pub fn values(&self) -> &[f64] {
        &self.content.values
    }

    /// For each pair `‖Kx − λMx‖ / ((‖K‖ + |λ|·‖M‖)·‖x‖)`, with the largest row sum as the norm of
    /// a matrix: the relative change of K and M that makes the pair exact.
    pub fn residuals(&self) -> &[f64] {
        &self.content.residuals
    }

    /// Whether these are all the pairs that were asked for, and the inertia shows that no lower
    /// one exists.
    pub fn count_confirmed(&self) -> bool {
        self.content.confirmed
    }

    /// Copies the eigenvector of mode `index`.
    pub fn copy_vector(&self, index: usize, vector: &mut [f64]) -> Result<()> {
        let (vectors, count) = (&self.content.vectors, self.count());
        ensure!(index < count, InvalidInput, "index {index} is out of range for {count} modes");
        check_length("vector", vector.len(), self.size())?;
        let slot = vectors.pairs[index].slot;
        vector
            .iter_mut()
            .zip(&*vectors.blocks[slot / WIDTH])
            .for_each(|(to, row)| *to = row[slot % WIDTH]);
        Ok(())
    }

    pub(crate) fn context(&self) -> &Context {
        &self.content.context
    }

    pub(crate) fn mass(&self) -> &Sparse {
        &self.content.mass
    }

    /// `coefficients = Xᵀ·load`.
    pub(crate) fn analyse(&self, load: &[f64], coefficients: &mut [f64]) {
        for (block, modes) in self.blocks() {
            let sums = lanes::sum_rows(load.len(), |row| block[row].scaled(load[row]));
            modes.iter().zip(sums.iter()).for_each(|(&mode, &sum)| coefficients[mode] = sum);
        }
    }

    /// `field += Σ coefficient(j)·xⱼ`.
    pub(crate) fn synthesise(&self, coefficient: impl Fn(usize) -> f64, field: &mut [f64]) {
        for (block, modes) in self.blocks() {
            let weights =
                Lanes::from_fn(|lane| modes.get(lane).map_or(0.0, |&mode| coefficient(mode)));
            for (value, row) in field.iter_mut().zip(block) {
                *value += (0..WIDTH).map(|lane| row[lane] * weights[lane]).sum::<f64>();
            }
        }
    }

    /// Each block of vectors, with the modes in its lanes.
    fn blocks(&self) -> impl Iterator<Item = (&[Lanes], &[usize])> {
        let blocks = self.content.vectors.blocks.iter().map(|block| &block[..]);
        blocks.zip(self.content.mode_in_slot.chunks(WIDTH))
    }
}
