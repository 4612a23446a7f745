//! The files of a reduced model.

use super::interrupt::replace_files;
use super::{Destination, Format};
use crate::invalid;
use hierax::Result;
use hierax::io::ReducedMatrix::{self, Mass, Stiffness, Transformation};
use hierax::io::{MatrixFormat, write_reduced};
use hierax::reduce::ReducedModel;
use std::path::PathBuf;

impl Destination {
    /// The user has named only one of the files, so none may replace an input.
    pub fn spare_inputs(&self, inputs: &[PathBuf]) -> Result<()> {
        for output in [self.path.clone(), self.beside("_M."), self.beside("_T.")] {
            let Ok(place) = output.canonicalize() else { continue };
            if inputs.iter().any(|input| input.canonicalize().is_ok_and(|own| own == place)) {
                return Err(invalid(format_args!(
                    "--out would replace the input {}; choose another name",
                    output.display()
                )));
            }
        }
        Ok(())
    }

    /// Writes K to this file, and beside it what that cannot hold. Returns the names of all.
    pub fn write_reduced(
        &self,
        model: &ReducedModel,
        with_transformation: bool,
    ) -> Result<Vec<String>> {
        let is_dmig = self.format == Format::Dmig;
        let format = if is_dmig { MatrixFormat::Dmig } else { MatrixFormat::MatrixMarket };
        let mut files: Vec<(PathBuf, &[ReducedMatrix])> = match is_dmig {
            true => vec![(self.path.clone(), &[Stiffness, Mass])],
            false => vec![(self.path.clone(), &[Stiffness]), (self.beside("_M."), &[Mass])],
        };
        if with_transformation {
            files.push((self.beside("_T."), &[Transformation]));
        }
        let paths: Vec<_> = files.iter().map(|(path, _)| path).collect();
        replace_files(&paths, |index, file| {
            files[index].1.iter().try_for_each(|&matrix| write_reduced(model, matrix, format, file))
        })?;
        Ok(paths.iter().map(|path| path.display().to_string()).collect())
    }

    /// The path with `mark` in place of the point before its ending.
    fn beside(&self, mark: &str) -> PathBuf {
        let mut name = self.path.file_stem().unwrap_or_default().to_owned();
        name.push(mark);
        name.push(self.path.extension().unwrap_or_default());
        self.path.with_file_name(name)
    }
}
