//! The harmonic response: `(K + iωC − ω²M)·u = f` at many frequencies.
//!
//! All modes up to a little above the highest frequency carry the resonances. Residual vectors
//! stand for the others, and are added until each output keeps the tolerance.

mod notices;
mod oscillators;
mod residual;
mod sweep;

use super::penalty::{Lifted, StiffRows};
use crate::arena::Buffer;
use crate::dense::vector;
use crate::eigen::{BOUND_SHARE, LowModes, Modes, ModesOptions};
use crate::error::{check_finite, check_length};
use crate::sparse::Sparse;
use crate::{Columns, Complex, Result, Stage};
use core::f64::consts::TAU;
use notices::{notify, notify_lost};
use oscillators::{Damping, Oscillator, Oscillators};
pub(super) use residual::Pole;
use residual::ResidualVectors;
use sweep::{Lift, Sweep, Verdict};

/// The modes reach this multiple of the highest frequency. With less, the residual vectors would
/// converge slowly at the top of the band.
const REACH: f64 = 1.2;
/// σ as a multiple of the modes' ceiling. A low one resolves the modes just above the band,
const SHIFT_SHARE: f64 = 0.5;
/// but modal damping needs the far ones too.
const MODAL_SHIFT_SHARE: f64 = 4.0;
/// The tolerance of the modes as a share of that of the response, which leaves room for cancellation.
const MODE_SHARE: f64 = 1e-6;
/// The eigensolver reaches no lower tolerance.
const MIN_MODE_TOLERANCE: f64 = 1e-13;
/// The blocks from the pole σ that are tried before another pole gets a factorisation,
const PATIENCE: usize = 20;
/// the blocks that such a pole adds,
const BLOCKS_PER_POLE: usize = 6;
/// and the blocks from σ before the next one.
const BLOCKS_BETWEEN_POLES: usize = 3;
/// Other poles are σ times a power of ten, from a tenth up to this one.
const POLE_DECADES: i32 = 14;
/// So many blocks from σ, with the poles between them, exhaust double precision.
const MAX_BLOCKS: usize = 56;

/// Settings for a [`Response`]. The kinds of damping add up, and there is none by default.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ResponseOptions {
    /// The relative error of each output at each frequency, from 1e-12 to below 1. The default is 1e-3.
    pub tolerance: f64,
    /// The damping ratio ζ of every mode; 1 is critical.
    pub damping_ratio: f64,
    /// A of Rayleigh's damping `C = A·M + B·K`.
    pub mass_damping: f64,
    /// B of the same.
    pub stiffness_damping: f64,
    /// The [accuracy](ModesOptions::accuracy) of the modes, for a band that holds hundreds of them. The
    /// error estimate includes it. The default 0 takes exact modes.
    pub accuracy: f64,
}

impl Default for ResponseOptions {
    fn default() -> Self {
        Self {
            tolerance: 1e-3,
            damping_ratio: 0.0,
            mass_damping: 0.0,
            stiffness_damping: 0.0,
            accuracy: 0.0,
        }
    }
}

impl ResponseOptions {
    fn checked_damping(&self) -> Result<Damping> {
        let Self { tolerance, damping_ratio, mass_damping, stiffness_damping, .. } = *self;
        ensure!(
            (1e-12..1.0).contains(&tolerance),
            InvalidInput,
            "the tolerance must be from 1e-12 to below 1, but is {tolerance}"
        );
        for (name, value) in [
            ("damping ratio", damping_ratio),
            ("damping in proportion to the mass", mass_damping),
            ("damping in proportion to the stiffness", stiffness_damping),
        ] {
            ensure!(
                value >= 0.0 && value.is_finite(),
                InvalidInput,
                "the {name} must be finite and not negative, but is {value}"
            );
        }
        Ok(Damping { ratio: damping_ratio, of_mass: mass_damping, of_stiffness: stiffness_damping })
    }
}

/// The steady response `Re(u·exp(iωt))` to a load `f·cos ωt`, as seen by some outputs.
///
/// ```
/// use hierax::evolve::{Response, ResponseOptions};
/// use hierax::{Context, sparse::Sparse};
///
/// // A unit mass on a spring, driven at its own frequency of 1 Hz.
/// let k = std::f64::consts::TAU.powi(2);
/// let stiffness = Sparse::from_triplets(&Context::new()?, 1, &[(0, 0, k)])?;
/// let mut options = ResponseOptions::default();
/// options.damping_ratio = 0.01;
/// let response = Response::new(&stiffness, None, &[k], &[1.0], &[1.0], &options)?;
/// assert!((response.values()[0].im + 50.0).abs() < 1e-9);
/// # Ok::<(), hierax::Error>(())
/// ```
pub struct Response {
    values: Buffer<Complex>,
    error_estimate: f64,
    modes: usize,
    residual_vectors: usize,
}

impl Response {
    /// Solves at the `frequencies`, which are in hertz. Each column c of `outputs` gives one value
    /// `cᵀu` at each of them. The matrices are as for [`Modes::lowest`].
    ///
    /// If the tolerance cannot be met, there is a notice, and the estimate is above it.
    pub fn new<'a>(
        stiffness: &Sparse,
        mass: Option<&Sparse>,
        load: &[f64],
        outputs: impl Into<Columns<'a>>,
        frequencies: &[f64],
        options: &ResponseOptions,
    ) -> Result<Self> {
        let damping = options.checked_damping()?;
        let top = highest_angular_frequency(frequencies)?;
        let ports = checked_ports(stiffness, mass, load, outputs.into())?;

        let usual = ModesOptions::default();
        let tolerance = (MODE_SHARE * options.tolerance).clamp(MIN_MODE_TOLERANCE, usual.tolerance);
        let search = ModesOptions { tolerance, accuracy: options.accuracy, ..usual };
        let low = Modes::up_to(stiffness, mass, REACH * top * REACH * top, &search)?;
        ensure!(
            low.modes.count_confirmed(),
            NoConvergence,
            "{} modes converged, but it is not confirmed that none is missing",
            low.modes.count()
        );
        let share = if damping.ratio > 0.0 { MODAL_SHIFT_SHARE } else { SHIFT_SHARE };
        let pole = Pole::near(&low.analysis, share * low.ceiling.max(top * damping.of_mass))?;
        let is_imposed = StiffRows::new(low.modes.pencil())?.bear(load);
        let lifted = is_imposed.then(|| Lifted::new(&low.modes, &pole, load)).transpose()?;
        let mut ports: Buffer<&[f64]> = Buffer::from_slice(stiffness.arena(), &ports)?;
        let mut lift = None;
        if let Some(Lifted { field, inertia }) = &lifted {
            ports[0] = inertia;
            let outputs = ports[1..].iter().map(|output| vector::dot(output, field));
            let outputs = Buffer::collect(stiffness.arena(), outputs)?;
            lift = Some(Lift { shift: pole.shift, damping, outputs });
        }
        let mut sweep = Sweep::new(
            stiffness.arena(),
            frequencies,
            ports.len(),
            &modal_oscillators(&low, &ports, damping)?,
            lift,
            if low.modes.count() > 0 { tolerance } else { MIN_MODE_TOLERANCE },
            options.tolerance,
        )?;
        let (verdict, residual_vectors) = converge(&low, &ports, &pole, damping, &mut sweep)?;
        notify_lost(stiffness, &sweep.lost);
        notify(stiffness, verdict, options.tolerance, low.modes.is_multilevel());
        Ok(Self {
            values: sweep.values,
            error_estimate: verdict.error,
            modes: low.modes.count(),
            residual_vectors,
        })
    }

    /// The outputs at the first frequency, then those at the second, and so on.
    pub fn values(&self) -> &[Complex] {
        &self.values
    }

    /// An estimate from above of the largest relative error of any value, against the exact solution
    /// with the same matrices. The error of the mesh is not in it.
    pub fn error_estimate(&self) -> f64 {
        self.error_estimate
    }

    /// How many modes were used.
    pub fn modes(&self) -> usize {
        self.modes
    }

    /// How many vectors stood for the other modes.
    pub fn residual_vectors(&self) -> usize {
        self.residual_vectors
    }
}

fn highest_angular_frequency(frequencies: &[f64]) -> Result<f64> {
    /// The square of a higher one leaves no room for the entries of M.
    const HIGHEST: f64 = 1e100;
    ensure!(!frequencies.is_empty(), InvalidInput, "a response needs at least one frequency");
    match frequencies.iter().find(|hertz| !(0.0..=HIGHEST).contains(*hertz)) {
        Some(bad) => {
            Err(error!(InvalidInput, "a frequency must be from 0 to {HIGHEST:e}, but is {bad:?}"))
        }
        None => Ok(TAU * vector::max_abs(frequencies)),
    }
}

/// The load, and then the outputs.
fn checked_ports<'a>(
    stiffness: &Sparse,
    mass: Option<&Sparse>,
    load: &'a [f64],
    outputs: Columns<'a>,
) -> Result<Buffer<&'a [f64]>> {
    check_length("the load", load.len(), stiffness.size())?;
    check_finite("the load", load)?;
    outputs.check_alone("the outputs", stiffness.size())?;
    ensure!(outputs.count() > 0, InvalidInput, "a response needs at least one output");
    let columns = (0..outputs.count()).map(|index| outputs.column(index));
    let ports = Buffer::collect(stiffness.arena(), [load].into_iter().chain(columns))?;
    let Some(mass) = mass.filter(|mass| mass.size() == stiffness.size()) else { return Ok(ports) };
    for row in (0..load.len()).filter(|&row| ports.iter().any(|port| port[row] != 0.0)) {
        let is_constraint = mass.diagonal(row) == 0.0 && stiffness.diagonal(row) <= 0.0;
        // An empty row is a support. Its displacement is zero, but it cannot bear a load.
        let is_empty = stiffness.row_norm(row) == 0.0;
        ensure!(
            !is_constraint || (is_empty && load[row] == 0.0),
            InvalidInput,
            "row {} has neither mass nor stiffness, like a multiplier or a fixed unknown, so it can \
             have no load and no output",
            stiffness.caller_index(row)
        );
    }
    Ok(ports)
}

fn modal_oscillators(low: &LowModes, ports: &[&[f64]], damping: Damping) -> Result<Oscillators> {
    let LowModes { modes, ceiling, analysis } = low;
    let count = modes.count();
    let mut gains = Buffer::zeros(analysis.arena(), count * ports.len())?;
    for (index, port) in ports.iter().enumerate() {
        modes.analyse(port, &mut gains[index * count..][..count]);
    }
    let mut oscillators = Oscillators::new(analysis.arena(), damping);
    for (mode, doubt) in modes.doubts().enumerate() {
        let value = modes.values()[mode];
        let mass = 1.0 / (value.abs() + ceiling);
        let by_bound = if value == 0.0 { 0.0 } else { BOUND_SHARE * modes.error_bounds()[mode] };
        let error = doubt.likely.max(by_bound);
        let oscillator = Oscillator {
            stiffness: value * mass,
            mass,
            uncertainty: error * mass,
            hidden: doubt.hidden * mass,
            defect: doubt.defect * mass,
        };
        let own = gains[mode..].iter().step_by(count);
        oscillators.push(oscillator, own.map(|gain| gain * libm::sqrt(mass)))?;
    }
    Ok(oscillators)
}

/// Adds residual vectors while they help. Returns their number too.
fn converge(
    low: &LowModes,
    ports: &[&[f64]],
    pole: &Pole,
    damping: Damping,
    sweep: &mut Sweep,
) -> Result<(Verdict, usize)> {
    let mut vectors = ResidualVectors::new(low, ports, pole)?;
    let mut blocks = 0;
    loop {
        low.analysis.context().report(Stage::Solving, blocks as f64 / MAX_BLOCKS as f64)?;
        let earlier = vectors.gauss_rule(damping)?;
        vectors.grow(pole)?;
        blocks += 1;
        let gauss = vectors.gauss_rule(damping)?;
        let radau = vectors.radau_rule(damping)?;
        let verdict = sweep.evaluate(&gauss, &radau, &earlier)?;
        if !verdict.needs_vectors || vectors.is_complete() || blocks == MAX_BLOCKS {
            return Ok((verdict, vectors.count()));
        }
        let is_due = blocks >= PATIENCE && (blocks - PATIENCE).is_multiple_of(BLOCKS_BETWEEN_POLES);
        if is_due && damping.ratio > 0.0 {
            let other =
                Pole::near(&low.analysis, next_pole(pole.shift, &gauss, &radau, ports.len()))?;
            (0..BLOCKS_PER_POLE).try_for_each(|_| vectors.grow(&other))?;
        }
    }
}

/// Modal damping holds `√λ`, which is an integral of `1/(λ + t)` over all poles t. This is the one at
/// which the two rules differ most in the integrand.
fn next_pole(shift: f64, gauss: &Oscillators, radau: &Oscillators, ports: usize) -> f64 {
    let weight = |pole: f64| {
        let gap = |port: usize| {
            let gap = (gauss.flexibility(pole, port) - radau.flexibility(pole, port)).abs();
            gap / gauss.flexibility(shift, port)
        };
        (0..ports).map(gap).fold(0.0, f64::max) / libm::sqrt(pole)
    };
    let poles = (-1..=POLE_DECADES).map(|decade| shift * libm::pow(10.0, decade.into()));
    poles.max_by(|&a, &b| weight(a).total_cmp(&weight(b))).unwrap_or(shift)
}
