//! The files that `--out` writes.

mod canvas;
mod interrupt;
mod raster;
mod series;
mod sheet;

pub use series::{Frames, Recorder};

use crate::invalid;
use hierax::eigen::{Buckling, Modes};
use hierax::fem::Space;
use hierax::io::{Label, Saved, save_to, vtu};
use hierax::{Columns, Result};
use interrupt::{is_stream, replace_file};
use sheet::{Scale, Sheet, short};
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
}

const ENDINGS: [(&str, Format); 7] = [
    ("mtx", Format::MatrixMarket),
    ("csv", Format::Csv),
    ("vtu", Format::Vtu),
    ("pvd", Format::Pvd),
    ("png", Format::Png),
    ("gif", Format::Gif),
    ("hrx", Format::Saved),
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
        let format =
            known.ok_or("the file must end in .mtx, .csv, .vtu, .pvd, .png, .gif or .hrx")?.1;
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

    pub fn check_domain(&self, space: &Space) -> Result<()> {
        if [Format::Png, Format::Gif].contains(&self.format) && space.mesh().dim() != 2 {
            return Err(invalid(
                "--out: a picture needs a plane mesh; ParaView shows a .vtu or .pvd file",
            ));
        }
        Ok(())
    }

    pub fn save(&self, object: &impl Saved) -> Result<()> {
        replace_file(&self.path, |file| save_to(object, file))
    }

    pub fn write_modes(&self, modes: &Modes, space: Option<&Space>) -> Result<()> {
        let (number, all) = (|at: usize| modes.first_index() + at + 1, 0..modes.count());
        let vectors = || -> Result<Vec<f64>> {
            crate::memory::check_room(modes.size() * modes.count(), "the copies of the modes")?;
            let mut vectors = vec![0.0; modes.size() * modes.count()];
            vectors
                .chunks_mut(modes.size())
                .enumerate()
                .try_for_each(|(at, to)| modes.copy_vector(at, to))?;
            Ok(vectors)
        };
        match (self.format, space) {
            (Format::Saved, _) => self.save(modes),
            (Format::Csv, _) => {
                let row =
                    |at: usize| vec![number(at) as f64, modes.values()[at], modes.residuals()[at]];
                self.write_table("mode,eigenvalue,residual", all.map(row))
            }
            (Format::Vtu, Some(space)) => {
                let names: Vec<_> = all.map(|at| format!("mode_{}", number(at))).collect();
                self.write_fields(space, &names.join(","), &vectors()?)
            }
            (Format::Png, _) if all.is_empty() => Err(invalid("--out: there are no modes to draw")),
            (Format::Png, Some(space)) => {
                let vectors = vectors()?;
                let tiles = vectors.chunks(modes.size()).enumerate().map(|(at, vector)| {
                    let largest = vector.iter().fold(0.0, |most, x| x.abs().max(most));
                    let scaled: Vec<_> = vector.iter().map(|x| x / largest).collect();
                    (format!("{}: {}", number(at), short(modes.values()[at])), scaled)
                });
                let canvas = Sheet::new(space, modes.count()).draw(Scale::UNIT, tiles);
                replace_file(&self.path, |file| canvas.write_png(file))
            }
            _ => self.write_array(modes.size(), modes.count(), |at, to| modes.copy_vector(at, to)),
        }
    }

    pub fn write_buckling(&self, buckling: &Buckling) -> Result<()> {
        let (factors, bounds) = (buckling.load_factors(), buckling.error_bounds());
        if self.format == Format::Csv {
            let rows = (0..factors.len()).map(|at| vec![(at + 1) as f64, factors[at], bounds[at]]);
            return self.write_table("mode,load_factor,error_bound", rows);
        }
        self.write_array(buckling.size(), factors.len(), |at, to| buckling.copy_vector(at, to))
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

    /// Writes fields that lie one after the other. Their names have commas between them.
    pub fn write_fields(&self, space: &Space, names: &str, fields: &[f64]) -> Result<()> {
        let (n, list) = (space.size(), names.split_terminator(',').collect::<Vec<_>>());
        match self.format {
            Format::Csv => self.write_nodes(space, names, fields),
            Format::Vtu => {
                let text = vtu(space, &list, Columns::new(fields, n, list.len(), n)?)?;
                replace_file(&self.path, |file| write!(file, "{text}"))
            }
            Format::Png => {
                let tiles = list.iter().map(|name| name.to_string()).zip(fields.chunks(n));
                let canvas = Sheet::new(space, list.len())
                    .draw(Scale::around(fields.iter().copied()), tiles);
                replace_file(&self.path, |file| canvas.write_png(file))
            }
            _ => self.write_vectors(n, fields),
        }
    }

    /// A table of all nodes, with their coordinates.
    fn write_nodes(&self, space: &Space, names: &str, fields: &[f64]) -> Result<()> {
        let n = space.size();
        let rows = space.mesh().nodes().zip(space.unknowns()).map(|(point, unknown)| {
            let values = fields.chunks(n).map(|field| unknown.map_or(0.0, |at| field[at]));
            point.iter().copied().chain(values).collect()
        });
        self.write_table(
            &format!("{},{names}", if space.mesh().dim() == 2 { "x,y" } else { "x,y,z" }),
            rows,
        )
    }
}
