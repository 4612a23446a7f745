//! The course of a solution in time.

use super::sheet::{Scale, Sheet, short};
use super::{Destination, Format, canvas};
use crate::domain::Probe;
use hierax::Result;
use hierax::fem::Space;
use hierax::io::replace_file;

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

    /// Each time goes to a `.vtu` file beside the list.
    fn write_pvd(&self, out: &Destination) -> Result<()> {
        let (stem, mut list) =
            (out.path.file_stem().unwrap_or_default().to_string_lossy(), String::new());
        for (index, (time, fields)) in self.records.iter().enumerate() {
            let name = format!("{stem}_{index:04}.vtu");
            let part = Destination { path: out.path.with_file_name(&name), format: Format::Vtu };
            part.write_fields(self.space, self.names, fields)?;
            let name = name.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;");
            list += &format!("<DataSet timestep=\"{time:?}\" file=\"{name}\"/>\n");
        }
        replace_file(&out.path, |file| {
            writeln!(
                file,
                "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">"
            )?;
            writeln!(file, "<Collection>\n{list}</Collection>\n</VTKFile>")
        })
    }
}
