//! The flag that chooses a point at which to report the solution.

use crate::invalid;
use crate::report::Report;
use hierax::Result;
use hierax::fem::Space;

#[derive(clap::Args)]
pub struct Probe {
    /// Report the solution at this point
    #[arg(long, value_name = "X,Y[,Z]", value_delimiter = ',', allow_hyphen_values = true, action = clap::ArgAction::Set)]
    probe: Option<Vec<f64>>,
}

impl Probe {
    pub fn is_given(&self) -> bool {
        self.probe.is_some()
    }

    /// Finds a point outside the mesh before the long work, not after it.
    pub fn check(&self, space: &Space) -> Result<()> {
        self.value(space, &vec![0.0; space.size()]).map(drop)
    }

    /// Reports a field's norm, and its value at the probe.
    pub fn describe(&self, space: &Space, field: &[f64], report: &mut Report) -> Result<()> {
        report.add("l2_norm", space.l2_norm(field)?);
        report.add("probe", self.value(space, field)?);
        Ok(())
    }

    pub fn value(&self, space: &Space, field: &[f64]) -> Result<Option<f64>> {
        let value = self.probe.as_deref().map(|point| match point {
            [_, _, 0.0] if space.mesh().dim() == 2 => space.evaluate(field, &point[..2]),
            _ => space.evaluate(field, point),
        });
        value.transpose().map_err(|error| match error.kind() {
            hierax::ErrorKind::InvalidInput => invalid(format_args!("--probe: {error}")),
            _ => error,
        })
    }
}
