//! The files that `--out` writes.

mod bode;
mod body;
mod camera;
mod canvas;
mod course;
mod interrupt;
mod modes;
mod patch;
mod plan;
mod raster;
mod reduced;
mod scene;
mod series;
mod shades;
mod sheet;

pub use body::Body;
pub use series::{Frames, Recorder};

use crate::invalid;
use hierax::adapt::Adapted;
use hierax::fem::Mesh;
use hierax::io::{Label, Saved, adapted_vtu, save_to};
use hierax::{Columns, Result};
use interrupt::{is_stream, replace_file};
use sheet::Sheet;
use std::io;
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    MatrixMarket,
    Csv,
    Vtu,
    Pvd,
    Png,
    Gif,
    Saved,
    Dmig,
}

const ENDINGS: [(&str, Format); 9] = [
    ("mtx", Format::MatrixMarket),
    ("csv", Format::Csv),
    ("vtu", Format::Vtu),
    ("pvd", Format::Pvd),
    ("png", Format::Png),
    ("gif", Format::Gif),
    ("hrx", Format::Saved),
    ("pch", Format::Dmig),
    ("dmig", Format::Dmig),
];

#[derive(Clone)]
pub struct Destination {
    path: PathBuf,
    pub format: Format,
    /// Of the rows of vectors, or empty.
    labels: Vec<Label>,
}

impl Destination {
    pub fn parse(text: &str) -> std::result::Result<Self, &'static str> {
        let path = PathBuf::from(text);
        let known = ENDINGS
            .iter()
            .find(|known| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(known.0)));
        let format = known
            .ok_or("the file must end in .mtx, .csv, .vtu, .pvd, .png, .gif, .hrx, .pch or .dmig")?
            .1;
        Ok(Self { path, format, labels: Vec::new() })
    }

    /// The same file, for vectors whose rows may have labels.
    pub fn labelled(&self, labels: Option<&[Label]>) -> Self {
        Self { labels: labels.unwrap_or_default().to_vec(), ..self.clone() }
    }

    /// Fails before the long work, not after it. `endings` are those that the run can write.
    pub fn check(&self, endings: &str) -> Result<()> {
        if !ENDINGS
            .iter()
            .any(|&(ending, format)| format == self.format && endings.contains(ending))
        {
            return Err(invalid(format_args!("--out: this run can write {endings}")));
        }
        // The reader of a pipe would take the end of a trial for the end of the result.
        if is_stream(&self.path) {
            return Ok(());
        }
        let mut opened = false;
        let trial = replace_file(&self.path, |_| {
            opened = true;
            Err(io::ErrorKind::Other.into())
        });
        if opened { Ok(()) } else { trial }
    }

    pub fn check_domain(&self, mesh: &Mesh) -> Result<()> {
        if [Format::Png, Format::Gif].contains(&self.format) && mesh.dim() != 2 {
            return Err(invalid(
                "--out: a picture needs a plane mesh or a solid; ParaView shows a .vtu or .pvd file",
            ));
        }
        Ok(())
    }

    pub fn save(&self, object: &impl Saved) -> Result<()> {
        replace_file(&self.path, |file| save_to(object, file))
    }

    /// Writes `count` columns of `rows` values as a Matrix Market array.
    fn write_array(
        &self,
        rows: usize,
        count: usize,
        mut fill: impl FnMut(usize, &mut [f64]) -> Result<()>,
    ) -> Result<()> {
        replace_file(&self.path, |file| {
            writeln!(file, "%%MatrixMarket matrix array real general")?;
            for (row, label) in (1..).zip(&self.labels) {
                writeln!(file, "% row {row} node {} component {}", label.node, label.component)?;
            }
            writeln!(file, "{rows} {count}")?;
            let mut column = vec![0.0; rows];
            for index in 0..count {
                fill(index, &mut column).map_err(io::Error::other)?;
                column.iter().try_for_each(|value| writeln!(file, "{value:e}"))?;
            }
            Ok(())
        })
    }

    pub fn write_table(&self, header: &str, rows: impl Iterator<Item = Vec<f64>>) -> Result<()> {
        let number = |value: &f64| format!("{value:?}").trim_end_matches(".0").to_owned();
        replace_file(&self.path, |file| {
            writeln!(file, "{header}")?;
            for row in rows {
                writeln!(file, "{}", row.iter().map(number).collect::<Vec<_>>().join(","))?;
            }
            Ok(())
        })
    }

    /// Writes vectors that lie one after the other.
    pub fn write_vectors(&self, rows: usize, values: &[f64]) -> Result<()> {
        let count = values.len() / rows;
        if self.format == Format::Csv {
            let header: Vec<_> = (1..=count).map(|index| format!("x{index}")).collect();
            let row = |row: usize| {
                let label =
                    self.labels.get(row).map(|label| [label.node as f64, label.component.into()]);
                label
                    .into_iter()
                    .flatten()
                    .chain(values.iter().skip(row).step_by(rows).copied())
                    .collect()
            };
            let start = if self.labels.is_empty() { "" } else { "node,component," };
            return self.write_table(&format!("{start}{}", header.join(",")), (0..rows).map(row));
        }
        self.write_array(rows, count, |index, column| {
            column.copy_from_slice(&values[index * rows..][..rows]);
            Ok(())
        })
    }

    /// As [`write_fields`](Self::write_fields). A VTU file gets the indicator too.
    pub fn write_adapted(
        &self,
        body: Body,
        adapted: Option<&Adapted>,
        names: &str,
        fields: &[f64],
    ) -> Result<()> {
        let Some(adapted) = adapted.filter(|_| self.format == Format::Vtu) else {
            return self.write_fields(body, names, fields);
        };
        let names: Vec<_> = names.split_terminator(',').collect();
        let text = adapted_vtu(
            adapted,
            &names,
            Columns::new(fields, body.size(), names.len(), body.size())?,
        )?;
        replace_file(&self.path, |file| write!(file, "{text}"))
    }

    /// Writes fields that lie one after the other. Their names have commas between them.
    pub fn write_fields<'a>(
        &self,
        body: impl Into<Body<'a>>,
        names: &str,
        fields: &[f64],
    ) -> Result<()> {
        let body: Body = body.into();
        let names: Vec<_> = names.split_terminator(',').collect();
        match self.format {
            Format::Csv => {
                let (header, rows) = body.table(&names, fields);
                self.write_table(&header, rows)
            }
            Format::Vtu => {
                let text = body.vtu(&names, fields)?;
                replace_file(&self.path, |file| write!(file, "{text}"))
            }
            Format::Png => {
                let fields: Vec<_> = fields.chunks(body.size()).collect();
                let sheet = Sheet::new(body, names.len(), &fields)?;
                let canvas = sheet.draw(names.iter().map(|name| name.to_string()).zip(fields));
                replace_file(&self.path, |file| canvas.write_png(file))
            }
            _ => self.write_vectors(body.size(), fields),
        }
    }
}
