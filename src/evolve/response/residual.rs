//! Residual vectors: a block rational Krylov space outside the modes.
//!
//! It starts with the static responses `B⁻¹p` to the ports, for `B = K + σM`, and grows by
//! `(K + tM)⁻¹M` with the pole t = σ or another. The basis V is orthonormal in B, which sees
//! unknowns without mass too. The eigenpairs (θ, q) of `T = VᵀMV` are oscillators with the mass θ
//! and the stiffness `1 − σθ`.
//!
//! That is a block Gauss rule for the spectrum outside the modes. Replacing the last diagonal block
//! of T by `T₂₁T₁₁⁻¹T₁₂` gives the Gauss–Radau rule with nodes at θ = 0, and the gap between the two
//! measures the error.

use super::oscillators::{Damping, Oscillator, Oscillators};
use crate::arena::Buffer;
use crate::dense::lanes::{Lanes, WIDTH};
use crate::dense::{symmetric_eigen_of, vector};
use crate::eigen::{LowModes, Modes};
use crate::factor::{Analysis, Factor};
use crate::{ErrorKind, Result};

/// A vector of which Gram–Schmidt leaves less than this share is rounding error.
const DEPENDENT: f64 = 1e-13;
/// One pass removes a part in the modes that has at most this share of the energy.
const TRACE: f64 = 1e-14;
/// A mass below this share of the largest is rounding error. Its root would act as damping.
const MASSLESS: f64 = 1e-14;
/// A pole that makes the matrix singular is raised by this factor,
const POLE_GROWTH: f64 = 7.0;
/// at most so many times.
const MAX_POLE_TRIALS: usize = 8;

/// A factor of `K + tM`.
pub(in crate::evolve) struct Pole {
    pub(in crate::evolve) shift: f64,
    pub(in crate::evolve) factor: Factor,
}

impl Pole {
    pub(in crate::evolve) fn near(analysis: &Analysis, mut shift: f64) -> Result<Self> {
        for _ in 0..MAX_POLE_TRIALS {
            match analysis.factor(-shift, &<_>::default()) {
                Ok(factor) if factor.inertia().zero == 0 => return Ok(Self { shift, factor }),
                Err(cause) if cause.kind() != ErrorKind::Singular => return Err(cause),
                _ => shift *= POLE_GROWTH,
            }
        }
        Err(error!(
            Singular,
            "K + σM is singular to working precision for every σ up to {shift:.1e}"
        ))
    }
}

struct BasisVector {
    shape: Buffer<f64>,
    /// B times the shape.
    force: Buffer<f64>,
    /// Its row of T, up to the diagonal.
    masses: Buffer<f64>,
    /// Its product with each port.
    gains: Buffer<f64>,
}

pub(super) struct ResidualVectors<'a> {
    modes: &'a Modes,
    analysis: &'a Analysis,
    ports: &'a [&'a [f64]],
    /// σ.
    shift: f64,
    basis: Buffer<BasisVector>,
    /// M times each vector of the last block.
    inertia_loads: Buffer<Buffer<f64>>,
    diagonal: Buffer<f64>,
    /// The largest rounding error of a vector's energy.
    rounding: f64,
}

impl<'a> ResidualVectors<'a> {
    /// The first block. `pole` gives σ.
    pub(super) fn new(low: &'a LowModes, ports: &'a [&'a [f64]], pole: &Pole) -> Result<Self> {
        let arena = low.analysis.arena();
        let mut vectors = Self {
            modes: &low.modes,
            analysis: &low.analysis,
            ports,
            shift: pole.shift,
            basis: Buffer::new(arena),
            inertia_loads: Buffer::new(arena),
            diagonal: low.analysis.pencil.stiffness.diagonals()?,
            rounding: 0.0,
        };
        vectors.add_responses(pole, ports).map(|()| vectors)
    }

    pub(super) fn count(&self) -> usize {
        self.basis.len()
    }

    /// Whether the space is invariant, and so gives the exact response.
    pub(super) fn is_complete(&self) -> bool {
        self.inertia_loads.is_empty()
    }

    /// Adds a block.
    pub(super) fn grow(&mut self, pole: &Pole) -> Result<()> {
        let loads = core::mem::replace(&mut self.inertia_loads, Buffer::new(self.analysis.arena()));
        self.add_responses(pole, &loads)
    }

    fn add_responses(
        &mut self,
        pole: &Pole,
        loads: &[impl core::ops::Deref<Target = [f64]>],
    ) -> Result<()> {
        let arena = self.analysis.arena();
        let mut block = Buffer::<Lanes>::zeros(arena, self.analysis.size())?;
        let mut work = pole.factor.workspace()?;
        for loads in loads.chunks(WIDTH) {
            for (lane, load) in loads.iter().enumerate() {
                let unit = vector::normaliser(vector::max_abs(load));
                block.iter_mut().zip(load.iter()).for_each(|(row, value)| row[lane] = unit * value);
            }
            pole.factor.solve_block(None, &mut block, &mut work);
            for lane in 0..loads.len() {
                self.add(Buffer::collect(arena, block.iter().map(|row| row[lane]))?)?;
            }
        }
        Ok(())
    }

    /// Adds what is new in `shape`, if anything is.
    fn add(&mut self, mut shape: Buffer<f64>) -> Result<()> {
        let arena = self.analysis.arena();
        let (stiffness, mass) = (&self.analysis.pencil.stiffness, &self.analysis.pencil.mass);
        ensure!(shape.iter().all(|x| x.is_finite()), InvalidInput, "the response overflows");
        let unit = vector::normaliser(vector::max_abs(&shape));
        vector::scale(&mut shape, unit);
        let mut inertia = Buffer::zeros(arena, shape.len())?;
        let in_basis = self.remove_basis(&mut shape);
        let in_modes = self.remove_modes(&mut shape, &mut inertia)?;
        let mut removed_again = self.remove_basis(&mut shape);
        if in_modes > TRACE * in_basis {
            removed_again += self.remove_modes(&mut shape, &mut inertia)?;
        }

        let mut force = Buffer::zeros(arena, shape.len())?;
        mass.multiply(&shape, &mut inertia);
        stiffness.multiply(&shape, &mut force);
        vector::add_scaled(&mut force, self.shift, &inertia);
        let energy = vector::dot(&shape, &force);
        if energy <= (DEPENDENT * DEPENDENT * (in_basis + in_modes)).max(removed_again) {
            return Ok(());
        }
        for part in [&mut shape, &mut force, &mut inertia] {
            vector::scale(part, 1.0 / libm::sqrt(energy));
        }
        let gross: f64 = shape.iter().zip(self.diagonal.iter()).map(|(x, k)| k.abs() * x * x).sum();
        self.rounding = self.rounding.max(f64::EPSILON * gross);

        let shapes = self.basis.iter().map(|old| &old.shape).chain([&shape]);
        let masses = Buffer::collect(arena, shapes.map(|other| vector::dot(other, &inertia)))?;
        let gains =
            Buffer::collect(arena, self.ports.iter().map(|port| vector::dot(port, &shape)))?;
        self.basis.push(BasisVector { shape, force, masses, gains })?;
        self.inertia_loads.push(inertia)
    }

    /// One pass of Gram–Schmidt against the basis. Returns the energy that it removed.
    fn remove_basis(&self, shape: &mut [f64]) -> f64 {
        let mut removed = 0.0;
        for old in self.basis.iter() {
            let along = vector::dot(&old.force, shape);
            vector::add_scaled(shape, -along, &old.shape);
            removed += along * along;
        }
        removed
    }

    /// The same against the modes.
    fn remove_modes(&self, shape: &mut [f64], scratch: &mut [f64]) -> Result<f64> {
        let mut coefficients = Buffer::zeros(self.analysis.arena(), self.modes.count())?;
        self.modes.remove_from(shape, scratch, &mut coefficients);
        let terms = coefficients.iter().zip(self.modes.values());
        Ok(terms.fold(0.0, |sum, (along, value)| sum + (value.abs() + self.shift) * along * along))
    }

    /// The entry of T for `row ≥ column`.
    fn mass(&self, row: usize, column: usize) -> f64 {
        self.basis[row].masses[column]
    }

    pub(super) fn gauss_rule(&self, damping: Damping) -> Result<Oscillators> {
        self.oscillators(damping, |row, column| self.mass(row, column))
    }

    /// The last block must come from the pole σ.
    pub(super) fn radau_rule(&self, damping: Damping) -> Result<Oscillators> {
        let arena = self.analysis.arena();
        let older = self.count() - self.inertia_loads.len();
        if older == self.count() {
            return self.gauss_rule(damping);
        }
        let (masses, vectors) = symmetric_eigen_of(arena, older, |i, j| self.mass(i, j))?;
        let least = MASSLESS * vector::max_abs(&masses);
        // The rows of T₂₁·Q·Θ^(−½).
        let mut roots = Buffer::new(arena);
        for last in &self.basis[older..] {
            roots.extend(masses.iter().zip(vectors.chunks(older)).map(|(&mass, q)| {
                let coupling = vector::dot(&last.masses[..older], q);
                if mass > least { coupling / libm::sqrt(mass) } else { 0.0 }
            }))?;
        }
        let root = |row: usize| &roots[(row - older) * older..][..older];
        self.oscillators(damping, |row, column| match column < older {
            true => self.mass(row, column),
            false => vector::dot(root(row), root(column)),
        })
    }

    fn oscillators(
        &self,
        damping: Damping,
        entry: impl Fn(usize, usize) -> f64,
    ) -> Result<Oscillators> {
        let mut oscillators = Oscillators::new(self.analysis.arena(), damping);
        if self.basis.is_empty() {
            return Ok(oscillators);
        }
        let (masses, vectors) = symmetric_eigen_of(self.analysis.arena(), self.count(), entry)?;
        let least = MASSLESS * vector::max_abs(&masses);
        for (&mass, q) in masses.iter().zip(vectors.chunks(self.count())) {
            let mass = if mass > least { mass } else { 0.0 };
            let stiffness = 1.0 - self.shift * mass;
            let gain = |port: usize| self.basis.iter().zip(q).map(|(v, q)| q * v.gains[port]).sum();
            let oscillator = Oscillator {
                stiffness,
                mass,
                uncertainty: self.rounding,
                hidden: 0.0,
                defect: 0.0,
            };
            oscillators.push(oscillator, (0..self.ports.len()).map(gain))?;
        }
        Ok(oscillators)
    }
}
