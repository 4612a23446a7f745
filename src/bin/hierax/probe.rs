//! The flag that chooses a point at which to report the solution, and what reads it there.

use crate::blame;
use crate::report::Report;
use hierax::Result;
use hierax::fem::Space;
use serde_json::Value;

#[derive(clap::Args)]
pub struct Probe {
    /// Report the solution at this point
    #[arg(long, value_name = "X,Y[,Z]", value_delimiter = ',', allow_hyphen_values = true, action = clap::ArgAction::Set)]
    probe: Option<Vec<f64>>,
}

impl Probe {
    /// The gauge for a solution with these parts.
    pub fn gauge<'a>(&'a self, space: &'a Space, parts: &str) -> Result<Gauge<'a>> {
        self.check(space)?;
        let names = parts.split(',').filter(|_| self.probe.is_some()).map(String::from).collect();
        Ok(Gauge { names, reading: Reading::AtPoint(self, space) })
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
        let value = self.point(space.mesh().dim()).map(|point| space.evaluate(field, point));
        value.transpose().map_err(|cause| blame("--probe", cause))
    }

    /// A plane mesh takes a third coordinate of zero too.
    pub fn point(&self, dim: usize) -> Option<&[f64]> {
        self.probe.as_deref().map(|point| match point {
            [_, _, 0.0] if dim == 2 => &point[..2],
            _ => point,
        })
    }
}

/// Reads some numbers off a solution, or none.
pub struct Gauge<'a> {
    pub names: Vec<String>,
    reading: Reading<'a>,
}

enum Reading<'a> {
    AtPoint(&'a Probe, &'a Space),
    /// A vector for each name, whose product with the solution is the number.
    Weights(Vec<f64>),
}

impl Gauge<'_> {
    pub fn of_weights(names: Vec<String>, weights: Vec<f64>) -> Self {
        Self { names, reading: Reading::Weights(weights) }
    }

    /// `fields` are the parts of the solution, one after the other.
    pub fn read(&self, fields: &[f64]) -> Result<Vec<f64>> {
        match &self.reading {
            Reading::AtPoint(probe, space) => {
                let at_probe = |field| probe.value(space, field).transpose();
                fields.chunks(space.size()).filter_map(at_probe).collect()
            }
            Reading::Weights(weights) => {
                let product = |own: &[f64]| own.iter().zip(fields).map(|(w, u)| w * u).sum();
                Ok(weights.chunks(fields.len()).map(product).collect())
            }
        }
    }

    /// For the key `probe`: nothing, a number, or a list of them.
    pub fn report(&self, fields: &[f64]) -> Result<Value> {
        Ok(match &self.read(fields)?[..] {
            [] => Value::Null,
            &[value] => value.into(),
            values => values.into(),
        })
    }

    /// Empty for a scalar field.
    pub fn weights(&self) -> &[f64] {
        match &self.reading {
            Reading::AtPoint(..) => &[],
            Reading::Weights(weights) => weights,
        }
    }
}
