//! The Schrödinger equation.

use super::dynamics::Dynamics;
use super::history::{History, Segment};
use super::options::{CompletionOptions, ErrorEstimate};
use super::projector::{Projector, Source, share};
use super::remainder::Remainder;
use super::stepper::Clock;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::{norm, vector};
use crate::eigen::Modes;
use crate::error::check_length;

/// A solution of `i·M·u_t = K·u` within a set of [`Modes`], unless it is
/// [completed](Self::enable_completion). For `i·u_t = −Δu + V·u`, K is the sum of
/// the stiffness matrix and the [mass matrix weighted](crate::fem::Space::weighted_mass) by V.
///
/// The modes' phases are computed from the time since the start, so no error builds up from step to step.
///
/// ```
/// use hierax::{Context, eigen::Modes, evolve::Schroedinger, sparse::Sparse};
///
/// // A state of the energy 2 turns as exp(−2it).
/// let stiffness = Sparse::from_triplets(&Context::new()?, 1, &[(0, 0, 2.0)])?;
/// let modes = Modes::lowest(&stiffness, None, 1, &Default::default())?;
/// let mut state = Schroedinger::new(&modes, &[1.0], &[0.0])?;
/// state.advance(0.5)?;
/// let (mut real, mut imaginary) = ([0.0], [0.0]);
/// state.state(&mut real, &mut imaginary)?;
/// assert!((imaginary[0] + 1.0_f64.sin()).abs() < 1e-12);
/// # Ok::<(), hierax::Error>(())
/// ```
pub struct Schroedinger {
    modes: Modes,
    /// The real and the imaginary parts of the coefficients at time zero.
    start: [Buffer<f64>; 2],
    clock: Clock,
    missed: f64,
    /// What the modes miss of the two parts, until the first step.
    outside: Option<[Buffer<f64>; 2]>,
    remainder: Option<Remainder>,
}

impl Schroedinger {
    /// Starts at time zero from a field with these real and imaginary parts.
    pub fn new(modes: &Modes, real: &[f64], imaginary: &[f64]) -> Result<Self> {
        let (mut projector, arena) = (Projector::new(modes)?, modes.context().arena());
        let mut start =
            [Buffer::zeros(arena, modes.count())?, Buffer::zeros(arena, modes.count())?];
        let mut outside = [Buffer::new(arena), Buffer::new(arena)];
        let mut norm = 0.0;
        let mut rest = 0.0;
        for (part, (name, field)) in
            [("the real part", real), ("the imaginary part", imaginary)].into_iter().enumerate()
        {
            let missed = projector.project(name, Source::Field, field, &mut start[part])?;
            outside[part].extend_from_slice(&projector.rest)?;
            let own = modes.mass().energy_norm(field);
            norm = libm::hypot(norm, own);
            rest = libm::hypot(rest, missed * own);
        }
        Ok(Self {
            modes: modes.clone(),
            start,
            clock: Clock::default(),
            missed: share(rest, norm),
            outside: Some(outside),
            remainder: None,
        })
    }

    /// Adds the part of the solution outside the modes, to the tolerance of `options`, and keeps an
    /// [error estimate](Self::error_estimate). Call it before the first step. The modes must be the
    /// lowest ones.
    pub fn enable_completion(&mut self, options: &CompletionOptions) -> Result<()> {
        let Some(outside) = &self.outside else {
            return Err(error!(InvalidInput, "completion must be enabled before the first step"));
        };
        self.remainder =
            Some(Remainder::new(&self.modes, Dynamics::Schroedinger, options, outside)?);
        Ok(())
    }

    /// The error of u at the present time. It needs [`enable_completion`](Self::enable_completion).
    pub fn error_estimate(&self) -> Result<ErrorEstimate> {
        let Some(remainder) = &self.remainder else {
            return Err(error!(InvalidInput, "an error estimate needs completion to be enabled"));
        };
        let error = remainder.state.error();
        let missed = match remainder.options.estimate_only {
            true => self.missed,
            false => share(error, libm::hypot(error, self.norm())),
        };
        let modal = remainder.modal_error(self.time()) + self.multilevel_error();
        Ok(ErrorEstimate::new(missed, 0.0, modal, 1.0))
    }

    /// The relative error from the phases and the shapes of multilevel modes.
    fn multilevel_error(&self) -> f64 {
        let amplitude = |mode: usize| crate::dense::norm(&self.coefficient(mode));
        let turns = self.modes.doubts().map(|doubt| (doubt.defect * self.time().abs()).min(2.0));
        let phases = turns.enumerate().map(|(mode, turn)| turn * amplitude(mode));
        let shapes = self.modes.shape_error(&amplitude, self.missed * self.norm());
        share(phases.fold(0.0, libm::hypot) + shapes, self.norm())
    }

    /// The tolerance that u is meant to keep.
    #[cfg(feature = "capi")]
    pub(crate) fn tolerance(&self) -> Option<f64> {
        self.remainder.as_ref()?.options.promise()
    }

    /// Moves on by any `duration`. Within the modes that is exact.
    pub fn advance(&mut self, duration: f64) -> Result<()> {
        let clock = self.clock.after(duration);
        let finite = clock.time.is_finite()
            && self.modes.values().iter().all(|value| (value * clock.time).is_finite());
        ensure!(finite, InvalidInput, "the duration must be finite, but is {duration:?}");
        let modal = self.modal_norm();
        // What the modes miss keeps its norm, so an estimate alone has no need to follow it.
        if let Some(remainder) = self.remainder.as_mut().filter(|own| !own.options.estimate_only) {
            let mut history = History::new(self.modes.context().arena(), 0.0);
            history.push(Segment { dt: duration, start: &[], end: &[], defect: &[] })?;
            let mut state = remainder.state.try_clone()?;
            remainder.advance(&mut state, &history, duration, modal)?;
            remainder.commit(state, modal);
        }
        self.clock = clock;
        self.outside = None;
        Ok(())
    }

    /// Writes the real and the imaginary part of `u`.
    pub fn state(&self, real: &mut [f64], imaginary: &mut [f64]) -> Result<()> {
        check_length("real", real.len(), self.size())?;
        check_length("imaginary", imaginary.len(), self.size())?;
        for (part, field) in [real, imaginary].into_iter().enumerate() {
            field.fill(0.0);
            self.modes.synthesise(|mode| self.coefficient(mode)[part], field);
            if let Some(outside) = self.outside_part(part) {
                vector::add_scaled(field, 1.0, outside);
            }
        }
        Ok(())
    }

    fn outside_part(&self, part: usize) -> Option<&[f64]> {
        self.remainder.as_ref()?.addition(part)
    }

    fn modal_norm(&self) -> f64 {
        libm::hypot(norm(&self.start[0]), norm(&self.start[1]))
    }

    fn coefficient(&self, mode: usize) -> [f64; 2] {
        let (sin, cos) = libm::sincos(self.modes.values()[mode] * self.clock.time);
        let (real, imaginary) = (self.start[0][mode], self.start[1][mode]);
        [cos * real + sin * imaginary, cos * imaginary - sin * real]
    }

    /// The L² norm of `u`.
    pub fn norm(&self) -> f64 {
        let modal = (0..self.modes.count()).flat_map(|mode| self.coefficient(mode));
        let outside = (0..2).filter_map(|part| self.outside_part(part));
        modal
            .chain(outside.map(|field| self.modes.mass().energy_norm(field)))
            .fold(0.0, libm::hypot)
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.modes.size()
    }

    /// The present time.
    pub fn time(&self) -> f64 {
        self.clock.time
    }

    /// The share of the initial data's L² norm that the modes do not capture.
    pub fn projection_error(&self) -> f64 {
        self.missed
    }
}
