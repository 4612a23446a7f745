//! The course of a solution in time.

use super::interrupt::{replace_file, replace_files};
use super::sheet::{Scale, Sheet, short};
use super::{Destination, Format, canvas};
use crate::probe::Probe;
use hierax::fem::Space;
use hierax::io::vtu;
use hierax::{Columns, Result};

#[derive(clap::Args)]
pub struct Frames {
    /// How often a .pvd or .gif file, or a .csv file with --probe, records u after the start
    #[arg(long, value_name = "N", default_value = "100", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    frames: u32,
}

/// Collects what `--out` needs, and writes it once the run has succeeded.
pub struct Recorder<'a> {
    out: Option<&'a Destination>,
    space: &'a Space,
    probe: &'a Probe,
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
        space: &'a Space,
        probe: &'a Probe,
        names: &'static str,
    ) -> Recorder<'a> {
        let wanted = |out: &&Destination| match out.format {
            Format::Csv => probe.is_given(),
            format => format == Format::Pvd || format == Format::Gif,
        };
        let frames = out.filter(wanted).map(|_| self.frames as usize);
        Recorder { out, space, probe, names, frames, records: Vec::new() }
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
            let at_probe = |field| self.probe.value(self.space, field).transpose();
            values =
                values.chunks(self.space.size()).filter_map(at_probe).collect::<Result<_>>()?;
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
        match out.format {
            _ if self.frames.is_none() => out.write_fields(self.space, self.names, last),
            Format::Gif => self.write_gif(out),
            Format::Pvd => self.write_pvd(out),
            _ => {
                let rows =
                    self.records.iter().map(|(time, values)| [&[*time], &values[..]].concat());
                out.write_table(&format!("t,{}", self.names), rows)
            }
        }
    }

    fn write_gif(&self, out: &Destination) -> Result<()> {
        let sheet = Sheet::new(self.space, self.names.split(',').count());
        let scale = Scale::around(self.records.iter().flat_map(|record| record.1.iter().copied()));
        let frames = self.records.iter().map(|(time, fields)| {
            let titles = self.names.split(',').map(|name| format!("{name}, t = {}", short(*time)));
            sheet.draw(scale, titles.zip(fields.chunks(self.space.size())))
        });
        replace_file(&out.path, |file| {
            canvas::write_gif(file, frames).map_err(std::io::Error::other)
        })
    }

    /// Each time goes to a `.vtu` file beside the list. An earlier series stays until all are written.
    fn write_pvd(&self, out: &Destination) -> Result<()> {
        let stem = out.path.file_stem().unwrap_or_default().to_string_lossy();
        let frame_name = |index: usize| format!("{stem}_{index:04}.vtu");
        let frames =
            (0..self.records.len()).map(|index| out.path.with_file_name(frame_name(index)));
        let paths: Vec<_> = frames.chain([out.path.clone()]).collect();
        let names: Vec<_> = self.names.split(',').collect();
        let n = self.space.size();
        replace_files(&paths, |index, file| {
            if let Some((_, fields)) = self.records.get(index) {
                let text = Columns::new(fields, n, names.len(), n)
                    .and_then(|fields| vtu(self.space, &names, fields));
                return write!(file, "{}", text.map_err(std::io::Error::other)?);
            }
            writeln!(file, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>")?;
            writeln!(file, "<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>")?;
            for (index, (time, _)) in self.records.iter().enumerate() {
                let name = frame_name(index)
                    .replace('&', "&amp;")
                    .replace('<', "&lt;")
                    .replace('"', "&quot;");
                writeln!(file, "<DataSet timestep=\"{time:?}\" file=\"{name}\"/>")?;
            }
            writeln!(file, "</Collection>\n</VTKFile>")
        })
    }
}
