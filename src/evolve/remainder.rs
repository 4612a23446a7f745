//! The part of a solution that lies outside the modes, and the choice of how much of it to follow.

use super::band::{Band, Spectrum};
use super::dynamics::Dynamics;
use super::history::History;
use super::options::CompletionOptions;
use super::passage::{Fields, Passage};
use super::penalty::{field_units, load_units};
use super::resolvent::Resolvent;
use crate::Result;
use crate::arena::{Buffer, Shared};
use crate::dense::vector;
use crate::eigen::Modes;
use crate::factor::Analysis;

/// The share of the tolerance for the first series. The k-th gets a k-th of that, so that all of a
/// hundred million stay below a fifth.
const SERIES_SHARE: f64 = 1e-2;
/// Above a cutoff, the error of one series is dropped by the next, and would be counted thrice and
/// for ever. So the k-th of those is more exact by this factor times k,
const FILTER_MARGIN: f64 = 8.0;
/// up to this k.
const MAX_MARGIN_PASSAGES: usize = 100;
/// The share of the tolerance for all that is dropped. One passage may use half of what is left.
const DROP_SHARE: f64 = 0.5;
/// Where the tolerance is out of reach, a band is not widened for a smaller gain than this factor,
const MIN_GAIN: f64 = 2.0;
/// nor to more than this share of the solves,
const THRIFT: f64 = 0.125;
/// unless it drops more than this share of the solution.
const ROUGH_ERROR: f64 = 0.05;

/// What a call changes.
pub(super) struct RemainderState {
    pub(super) fields: Fields,
    /// In the L² norm, for the two parts of the solution, since each may be set anew.
    errors: [f64; 2],
    band: Band,
    /// The solves that the whole spectrum would take, once the tolerance has been given up.
    out_of_reach: Option<f64>,
    passages: usize,
}

impl RemainderState {
    pub(super) fn try_clone(&self) -> Result<Self> {
        let copy = |part: usize| Buffer::from_slice(self.fields[part].arena(), &self.fields[part]);
        Ok(Self { fields: [copy(0)?, copy(1)?, copy(2)?, copy(3)?], ..*self })
    }

    /// Of what has been dropped and truncated.
    pub(super) fn error(&self) -> f64 {
        self.errors[0]
    }
}

pub(super) struct Remainder {
    modes: Modes,
    pub(super) dynamics: Dynamics,
    pub(super) options: CompletionOptions,
    pub(super) state: RemainderState,
    /// The root of a lumped mass for each unknown, and a stand-in where there is none.
    units: Buffer<f64>,
    /// What a load is divided by, to have about the length of its L² norm.
    pub(super) load_units: Shared<Buffer<f64>>,
    analysis: Analysis,
    spectrum: Spectrum,
    resolvent: Option<Resolvent>,
    has_notified: bool,
}

impl Remainder {
    /// `parts` are what the modes miss of the two parts of the solution.
    pub(super) fn new(
        modes: &Modes,
        dynamics: Dynamics,
        options: &CompletionOptions,
        parts: &[Buffer<f64>; 2],
    ) -> Result<Self> {
        options.check()?;
        ensure!(
            modes.count() > 0 && modes.first_index() == 0 && modes.count_confirmed(),
            InvalidInput,
            "a complete solution needs the lowest modes, with a confirmed count"
        );
        let spectrum = Spectrum::new(modes, dynamics)?;
        ensure!(
            spectrum.low > 0.0
                || modes.count() == modes.size()
                || !matches!(dynamics, Dynamics::Wave { .. }),
            InvalidInput,
            "a complete wave needs more modes than the rigid and the unstable ones"
        );
        let mass = modes.mass();
        let units = field_units(modes.pencil())?;
        let zeros = || Buffer::zeros(mass.arena(), modes.size());
        let state = RemainderState {
            fields: [zeros()?, zeros()?, zeros()?, zeros()?],
            errors: [0.0; 2],
            band: Band::Empty,
            out_of_reach: None,
            passages: 0,
        };
        let mut remainder = Self {
            modes: modes.clone(),
            dynamics,
            options: *options,
            state,
            load_units: Shared::new(mass.arena(), load_units(modes.pencil(), &units)?)?,
            units,
            analysis: modes.regular_analysis()?,
            spectrum,
            resolvent: None,
            has_notified: false,
        };
        parts.iter().enumerate().for_each(|(part, field)| remainder.set(part, field));
        Ok(remainder)
    }

    /// With all modes there is nothing left but rounding.
    fn is_void(&self) -> bool {
        self.modes.count() == self.modes.size()
    }

    pub(super) fn set(&mut self, part: usize, field: &[f64]) {
        if !self.is_void() {
            self.state.fields[part].copy_from_slice(field);
        }
        self.state.fields[2 + part].fill(0.0);
        self.state.errors[part] = 0.0;
        if matches!(self.dynamics, Dynamics::Heat { .. }) {
            self.state.errors = [0.0; 2];
        }
        self.choose_afresh();
    }

    /// The first or the second part of the solution, if it is to be added to the modes.
    pub(super) fn addition(&self, part: usize) -> Option<&[f64]> {
        (!self.options.estimate_only).then(|| &self.state.fields[part][..])
    }

    /// To be called when the data have changed.
    pub(super) fn choose_afresh(&mut self) {
        self.state.band = Band::Empty;
        self.state.out_of_reach = None;
        self.has_notified = false;
    }

    /// The L² norm of the solution with these fields, whose part in the modes has the norm `modal`.
    pub(super) fn norm(&self, fields: &Fields, modal: f64) -> f64 {
        let parts = if matches!(self.dynamics, Dynamics::Schroedinger) { 2 } else { 1 };
        let norms = fields[..parts].iter().map(|field| self.modes.mass().energy_norm(field));
        norms.fold(modal, libm::hypot)
    }

    /// The relative error that the modes' own residuals and the rounding of their phases leave.
    pub(super) fn modal_error(&self, time: f64) -> f64 {
        let phase = self.dynamics.frequency(self.spectrum.low) * time;
        vector::max_abs(self.modes.residuals()) + f64::EPSILON * (1.0 + phase.abs())
    }

    /// Takes `state` through `history`, which is a part of a call over `call_span`. It gets the
    /// cheapest band that keeps the tolerance. `modal` is the norm within the modes at the end.
    pub(super) fn advance(
        &mut self,
        state: &mut RemainderState,
        history: &History,
        call_span: f64,
        modal: f64,
    ) -> Result<()> {
        if self.is_void() || history.span() == 0.0 {
            return Ok(());
        }
        let CompletionOptions { tolerance, max_solves, .. } = self.options;
        let ladder =
            self.spectrum.ladder(&self.analysis, self.dynamics, call_span, max_solves as f64)?;
        let bands = match ladder.iter().position(|&band| band == state.band) {
            Some(at) if state.out_of_reach.is_some() => &ladder[at..=at],
            Some(at) => &ladder[at..],
            None => &ladder[..],
        };
        state.passages += 1;
        let share = SERIES_SHARE * tolerance / state.passages as f64;
        let decay = self.dynamics.decay(self.spectrum.low, history.span());
        let carried = state.errors[0].max(state.errors[1]) * decay;
        let allowance =
            |norm: f64| (0.5 * (DROP_SHARE * tolerance * norm - carried)).max(share * norm);

        // A series may err by a share of the whole solution, which only a free motion keeps for sure.
        let is_kept = self.dynamics.is_reversible() && history.shapes.is_empty();
        let goal = share * if is_kept { self.norm(&state.fields, modal) } else { modal };

        let mut drops = Buffer::new(self.analysis.arena());
        // No solution is larger than this, which saves following bands that drop too much anyway.
        let mut ceiling = self.ceiling(state, history, modal);
        // The whole spectrum is within reach, and dropping u alone would be too much.
        let bands = match bands {
            [Band::Empty, wider @ ..]
                if wider.last() == Some(&Band::Whole)
                    && history.shapes.is_empty()
                    && self.norm(&state.fields, 0.0) * decay > allowance(ceiling) =>
            {
                wider
            }
            _ => bands,
        };
        let (chosen, (fields, error)) = loop {
            let band = bands[drops.len()];
            let passage = self.passage(state, history, band, goal)?;
            let dropped = passage.dropped()?;
            drops.push(dropped)?;
            if dropped <= allowance(ceiling) {
                let outcome = passage.follow()?;
                let norm = self.norm(&outcome.0, modal);
                if dropped <= allowance(norm) {
                    break (drops.len() - 1, outcome);
                }
                ceiling = norm + dropped;
            }
            if drops.len() == bands.len() {
                let chosen = self.compromise(bands, &drops, call_span, ceiling);
                state.out_of_reach =
                    Some(self.spectrum.solves(Band::Whole, self.dynamics, call_span));
                break (chosen, self.passage(state, history, bands[chosen], goal)?.follow()?);
            }
        };
        state.fields = fields;
        state.errors = [carried + drops[chosen] + error; 2];
        state.band = bands[chosen];
        Ok(())
    }

    /// A bound on the norm at the end, where one is at hand.
    fn ceiling(&self, state: &RemainderState, history: &History, modal: f64) -> f64 {
        match self.dynamics {
            Dynamics::Wave { .. } if history.shapes.is_empty() => {
                let velocity = self.modes.mass().energy_norm(&state.fields[1]);
                self.norm(&state.fields, modal)
                    + velocity / self.dynamics.frequency(self.spectrum.low)
            }
            Dynamics::Schroedinger => self.norm(&state.fields, modal),
            _ => f64::MAX,
        }
    }

    /// The band to settle for, of which none keeps the tolerance.
    fn compromise(&self, bands: &[Band], drops: &[f64], span: f64, norm: f64) -> usize {
        let last = bands.len() - 1;
        let is_dear = |band| {
            self.spectrum.solves(band, self.dynamics, span)
                > THRIFT * self.options.max_solves as f64
        };
        // A band that only misses its share of the tolerance is worth any of the solves.
        if drops[last] <= self.options.tolerance * norm {
            return last;
        }
        let will_do = |&at: &usize| {
            drops[at] <= MIN_GAIN * drops[last]
                || drops[at] <= ROUGH_ERROR * norm && is_dear(bands[at + 1])
        };
        (0..last).find(will_do).unwrap_or(last)
    }

    fn passage<'a>(
        &'a mut self,
        state: &'a RemainderState,
        history: &'a History,
        band: Band,
        goal: f64,
    ) -> Result<Passage<'a>> {
        let interval = self.spectrum.interval(band, self.dynamics, history.span());
        let margin = FILTER_MARGIN * state.passages.min(MAX_MARGIN_PASSAGES) as f64;
        let goal = if band == Band::Whole { goal } else { goal / margin };
        // The old factor goes first, to make room.
        let resolvent = match self.resolvent.take().filter(|old| old.shift == interval.shift) {
            Some(old) => old,
            None => Resolvent::new(&self.modes, &self.analysis, interval.shift)?,
        };
        let resolvent = &*self.resolvent.insert(resolvent);
        let mut shapes = Buffer::new(self.analysis.arena());
        for shape in history.shapes.iter() {
            let load = shape.iter().zip(self.load_units.iter()).map(|(x, unit)| x * unit);
            shapes.push(resolvent.solve(load)?)?;
        }
        Ok(Passage {
            dynamics: self.dynamics,
            spectrum: &self.spectrum,
            band,
            interval,
            resolvent,
            mass: self.modes.mass(),
            units: &self.units,
            fields: &state.fields,
            history,
            shapes,
            goal,
        })
    }

    /// Makes `state` the present one, and tells once if the tolerance has been given up.
    pub(super) fn commit(&mut self, state: RemainderState, modal: f64) {
        self.state = state;
        let Some(solves) = self.state.out_of_reach else { return };
        let error = self.state.error();
        let share = error / libm::hypot(error, self.norm(&self.state.fields, modal));
        if share > self.options.tolerance && !self.options.estimate_only && !self.has_notified {
            self.has_notified = true;
            let edge = self.spectrum.edge(self.state.band);
            let reason: &dyn core::fmt::Display = match solves.is_finite() {
                true => &format_args!("following all of them would take {solves:.1e} solves"),
                false => &"M is singular or nearly so, and they have no upper end",
            };
            self.modes.context().notify(format_args!(
                "oscillations above the angular frequency {:.3e} were dropped, about {share:.1e} of \
                 the solution: {reason}; the limit is {} solves, and more modes would hold more",
                self.dynamics.frequency(edge),
                self.options.max_solves
            ));
        }
    }
}
