//! Notices for formulas that the samples of a mesh, or of the time steps, do not resolve.

use crate::formula::Formula;
use crate::report::notify;
use hierax::fem::Space;
use hierax::{ErrorKind, Result};
use std::cell::Cell;

/// The error of an integral that is worth a notice. The rim of a region of many cells stays below it.
const NOTICEABLE: f64 = 0.02;
/// The shares of the duration at which a source that changes its shape is checked in space,
const TIMES: [f64; 3] = [0.127, 0.618, 0.984];
/// and the shares of the list of nodes at which it is checked in time.
const PLACES: [f64; 3] = [0.236, 0.472, 0.854];
/// The times at which a pulse is looked for. They take some milliseconds.
const SCAN: u32 = 1 << 17;
/// Before the first of them the time is halved so often, since most pulses begin at zero.
const EARLY_SCAN: i32 = 24;
/// A pulse is lost if it is this many times as high as all that the steps have seen.
const LOST_PULSE: f64 = 2.0;

/// For initial data, a potential, a density or the shape of a source.
pub fn check_field(space: &Space, formula: &Formula) -> Result<()> {
    check(space, formula, &[0.0], false)
}

pub fn check_coefficient(space: &Space, formula: &Formula) -> Result<()> {
    check(space, formula, &[0.0], true)
}

pub fn check_moving_source(space: &Space, formula: &Formula, until: f64) -> Result<()> {
    check(space, formula, &TIMES.map(|share| share * until), false)
}

/// For a formula of `pgd`, whose `value` at a point and a time only its owner knows.
pub fn check_function(
    space: &Space,
    formula: &Formula,
    until: Option<f64>,
    value: Value,
) -> Result<()> {
    let times = until.map_or(vec![0.0], |until| TIMES.map(|share| share * until).to_vec());
    check_values(space, formula, &times, false, value)
}

type Value<'a> = &'a dyn Fn([f64; 3], f64) -> Result<f64>;

fn check(space: &Space, formula: &Formula, times: &[f64], is_coefficient: bool) -> Result<()> {
    let value = |[x, y, z]: [f64; 3], time| formula.value(&[x, y, z, time]);
    check_values(space, formula, times, is_coefficient, &value)
}

fn check_values(
    space: &Space,
    formula: &Formula,
    times: &[f64],
    is_coefficient: bool,
    value: Value,
) -> Result<()> {
    if formula.constant().is_some() || formula.has_zero_factor() {
        return Ok(());
    }
    let mut gross = 0.0;
    let mut error = 0.0;
    let mut hides_barrier = false;
    for &time in times {
        // The solution does not need these values, so one that is not finite does not end the run.
        let mut value = |point| value(point, time).unwrap_or(f64::NAN);
        let found = match space.resolution(&mut value, is_coefficient) {
            Err(cause) if cause.kind() == ErrorKind::OutOfMemory => {
                notify(format_args!("there is no memory to check the samples of {}", formula.flag));
                return Ok(());
            }
            found => found?,
        };
        gross += found.gross;
        error += found.error;
        hides_barrier |= found.hides_barrier;
    }
    // A source may well be off at a few times.
    let finding = if gross == 0.0 && (times.len() == 1 || error > 0.0) {
        "it is zero at all its samples".into()
    } else if hides_barrier {
        "it has a barrier that is thinner than a cell".into()
    } else if error > NOTICEABLE * gross {
        format!("more samples change its integrals by a share of about {:.0e}", error / gross)
    } else {
        return Ok(());
    };
    notify(format_args!(
        "the mesh does not resolve {}: {finding}, which no estimate includes; take a finer mesh",
        formula.flag
    ));
    Ok(())
}

/// Compares the largest source that the steps have seen with that of a fine scan.
pub struct PulseWatch<'a> {
    source: &'a Formula,
    points: Vec<[f64; 3]>,
    seen: Cell<f64>,
}

impl<'a> PulseWatch<'a> {
    pub fn of_amplitude(amplitude: &'a Formula) -> Self {
        Self { source: amplitude, points: vec![[0.0; 3]], seen: Cell::new(0.0) }
    }

    pub fn of_moving_source(source: &'a Formula, space: &Space) -> Self {
        let point = |share: &f64| {
            let node = space.nodes().nth((share * space.size() as f64) as usize)?;
            let point = space.mesh().nodes().nth(node)?;
            Some(std::array::from_fn(|axis| point.get(axis).copied().unwrap_or(0.0)))
        };
        Self { source, points: PLACES.iter().filter_map(point).collect(), seen: Cell::new(0.0) }
    }

    fn height(&self, time: f64) -> f64 {
        let values = self.points.iter().map(|&[x, y, z]| self.source.value(&[x, y, z, time]));
        values.flatten().fold(0.0, |most, value| value.abs().max(most))
    }

    /// Notes a time at which the steps have taken the source.
    pub fn see(&self, time: f64) {
        self.seen.set(self.seen.get().max(self.height(time)));
    }

    /// Whether the steps have missed a pulse. That gets a notice.
    pub fn has_missed_pulse(&self, until: f64) -> bool {
        if self.source.constant().is_some() {
            return false;
        }
        let early = (1..=EARLY_SCAN).map(|halvings| 0.5_f64.powi(halvings + 1));
        let places = (0..SCAN).map(|at| f64::from(at) + 0.5).chain(early);
        let mut times = places.map(|place| until * place / f64::from(SCAN));
        let found = times.find(|&time| self.height(time) > LOST_PULSE * self.seen.get());
        if let Some(time) = found {
            notify(format_args!(
                "the steps miss a pulse of {} near t = {time:.4e}, so the error is unknown; it \
                 needs a shorter --dt",
                self.source.flag
            ));
        }
        found.is_some()
    }
}
