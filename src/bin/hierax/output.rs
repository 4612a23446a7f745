//! The files that `--out` writes.

use hierax::fem::Space;
use hierax::{Error, ErrorKind, Result};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    MatrixMarket,
    Csv,
}

#[derive(Clone)]
pub struct Destination {
    path: PathBuf,
    pub format: Format,
}

impl Destination {
    pub fn parse(text: &str) -> std::result::Result<Self, &'static str> {
        let path = PathBuf::from(text);
        let format = match path.extension().map(|ending| ending.to_ascii_lowercase()) {
            Some(ending) if ending == "mtx" => Format::MatrixMarket,
            Some(ending) if ending == "csv" => Format::Csv,
            _ => return Err("the file must end in .mtx or .csv"),
        };
        Ok(Self { path, format })
    }

    /// Fails before the long work, not after it.
    pub fn check_writable(&self) -> Result<()> {
        self.draft().map(drop).map_err(|cause| self.failure(cause))
    }

    /// Writes `count` columns of `rows` values as a Matrix Market array.
    pub fn write_array(
        &self,
        rows: usize,
        count: usize,
        mut fill: impl FnMut(usize, &mut [f64]) -> Result<()>,
    ) -> Result<()> {
        self.replace(|file| {
            writeln!(file, "%%MatrixMarket matrix array real general\n{rows} {count}")?;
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
        self.replace(|file| {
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
            let row = |row: usize| values[row..].iter().step_by(rows).copied().collect();
            return self.write_table(&header.join(","), (0..rows).map(row));
        }
        self.write_array(rows, count, |index, column| {
            column.copy_from_slice(&values[index * rows..][..rows]);
            Ok(())
        })
    }

    pub fn write_field(&self, space: &Space, field: &[f64]) -> Result<()> {
        self.write_fields(space, "u", field)
    }

    /// Writes fields that lie one after the other: their unknowns as an array, or all nodes with
    /// their coordinates as a table.
    pub fn write_fields(&self, space: &Space, names: &str, fields: &[f64]) -> Result<()> {
        let n = space.size();
        if self.format == Format::MatrixMarket {
            return self.write_vectors(n, fields);
        }
        let mut unknowns = space.nodes().enumerate().peekable();
        let rows = space.mesh().nodes().enumerate().map(|(node, point)| {
            let unknown = unknowns.next_if(|&(_, own)| own == node);
            let values = fields.chunks(n).map(|field| unknown.map_or(0.0, |(at, _)| field[at]));
            point.iter().copied().chain(values).collect()
        });
        self.write_table(
            &format!("{},{names}", if space.mesh().dim() == 2 { "x,y" } else { "x,y,z" }),
            rows,
        )
    }

    /// Writes beside the file and renames, so that a failed run leaves an existing file untouched.
    fn replace(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let attempt = || -> io::Result<()> {
            let mut file = BufWriter::new(self.draft()?);
            write(&mut file)?;
            file.into_inner()?.persist(&self.path)?;
            Ok(())
        };
        attempt().map_err(|cause| self.failure(cause))
    }

    fn draft(&self) -> io::Result<NamedTempFile> {
        let folder = self.path.parent().filter(|folder| !folder.as_os_str().is_empty());
        // Creating it as an ordinary file gives it the permissions that the user expects.
        tempfile::Builder::new()
            .make_in(folder.unwrap_or(Path::new(".")), |path| std::fs::File::create_new(path))
    }

    fn failure(&self, cause: io::Error) -> Error {
        Error::new(ErrorKind::Io, format_args!("cannot write {}: {cause}", self.path.display()))
    }
}
