//! The course of a solution in time.

use super::{Body, Destination, Format};
use crate::probe::Gauge;
use hierax::Result;

#[derive(clap::Args)]
pub struct Frames {
    /// How often a .pvd or .gif file, or a .csv file with --probe or --dof, records u after the start
    #[arg(long, value_name = "N", default_value = "100", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    frames: u32,
}

/// Collects what `--out` needs, and writes it once the run has succeeded.
pub struct Recorder<'a> {
    out: Option<&'a Destination>,
    /// Matrices have none.
    body: Option<Body<'a>>,
    gauge: &'a Gauge<'a>,
    /// Of the parts of the solution, with commas between them.
    names: &'static str,
    /// The number of stretches into which the run is cut, if its course is wanted.
    frames: Option<usize>,
    /// Each time with its fields, or with their values at the probe.
    records: Vec<(f64, Vec<f64>)>,
}

impl Frames {
    pub fn recorder<'a>(
        &self,
        out: Option<&'a Destination>,
        body: Option<Body<'a>>,
        gauge: &'a Gauge,
        names: &'static str,
    ) -> Recorder<'a> {
        let wanted = |out: &&Destination| match out.format {
            Format::Csv => !gauge.names.is_empty(),
            format => format == Format::Pvd || format == Format::Gif,
        };
        let frames = out.filter(wanted).map(|_| self.frames as usize);
        Recorder { out, body, gauge, names, frames, records: Vec::new() }
    }
}

impl Recorder<'_> {
    pub fn stretches(&self) -> usize {
        self.frames.unwrap_or(1)
    }

    /// `fields` gives the parts of the solution, one after the other.
    pub fn record(&mut self, time: f64, fields: impl FnOnce() -> Result<Vec<f64>>) -> Result<()> {
        let Some(out) = self.out.filter(|_| self.frames.is_some()) else { return Ok(()) };
        let mut values = fields()?;
        if out.format == Format::Csv {
            values = self.gauge.read(&values)?;
        }
        // A run may have fewer steps than frames, so room is asked for in rounds that double.
        let held = self.records.len();
        if held.is_power_of_two() {
            let more = held.min((self.stretches() + 1).saturating_sub(held));
            crate::memory::check_room(more * values.len(), "further --frames")?;
        }
        self.records.push((time, values));
        Ok(())
    }

    pub fn write(self, last: &[f64]) -> Result<()> {
        let Some(out) = self.out else { return Ok(()) };
        match (out.format, self.body) {
            (_, Some(body)) if self.frames.is_none() => out.write_fields(body, self.names, last),
            (_, None) if self.frames.is_none() => out.write_vectors(last.len(), last),
            (Format::Gif | Format::Pvd, Some(body)) => {
                out.write_course(body, self.names, &self.records)
            }
            _ => {
                let rows =
                    self.records.iter().map(|(time, values)| [&[*time], &values[..]].concat());
                out.write_table(&format!("t,{}", self.gauge.names.join(",")), rows)
            }
        }
    }
}
