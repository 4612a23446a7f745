//! The files that show fields over time.

use super::interrupt::{replace_file, replace_files};
use super::sheet::{Sheet, short};
use super::{Body, Destination, Format, canvas};
use hierax::Result;
use std::io;

/// A time, and its fields one after the other.
type Record = (f64, Vec<f64>);

impl Destination {
    /// Writes a `.gif` or a `.pvd` file. The names of the fields have commas between them.
    pub fn write_course<'a>(
        &self,
        body: impl Into<Body<'a>>,
        names: &str,
        records: &[Record],
    ) -> Result<()> {
        let names: Vec<_> = names.split(',').collect();
        match self.format {
            Format::Gif => self.write_gif(body.into(), &names, records),
            _ => self.write_pvd(body.into(), &names, records),
        }
    }

    fn write_gif(&self, body: Body, names: &[&str], records: &[Record]) -> Result<()> {
        let all: Vec<_> = records.iter().flat_map(|record| record.1.chunks(body.size())).collect();
        let sheet = Sheet::new(body, names.len(), &all)?;
        let frames = records.iter().map(|(time, fields)| {
            let titles = names.iter().map(|name| format!("{name}, t = {}", short(*time)));
            sheet.draw(titles.zip(fields.chunks(body.size())))
        });
        replace_file(&self.path, |file| canvas::write_gif(file, frames).map_err(io::Error::other))
    }

    /// Each time goes to a `.vtu` file beside the list. An earlier series stays until all are written.
    fn write_pvd(&self, body: Body, names: &[&str], records: &[Record]) -> Result<()> {
        let stem = self.path.file_stem().unwrap_or_default().to_string_lossy();
        let frame_name = |index: usize| format!("{stem}_{index:04}.vtu");
        let frames = (0..records.len()).map(|index| self.path.with_file_name(frame_name(index)));
        let paths: Vec<_> = frames.chain([self.path.clone()]).collect();
        replace_files(&paths, |index, file| {
            if let Some((_, fields)) = records.get(index) {
                return write!(file, "{}", body.vtu(names, fields).map_err(io::Error::other)?);
            }
            writeln!(file, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>")?;
            writeln!(file, "<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>")?;
            for (index, (time, _)) in records.iter().enumerate() {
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
