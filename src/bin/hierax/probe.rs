//! The flag that chooses points at which to report the solution, and what reads it there.

use crate::blame;
use crate::report::Report;
use hierax::Result;
use hierax::fem::Space;
use serde_json::Value;

#[derive(Clone)]
struct Point(Vec<f64>);

impl Point {
    fn parse(text: &str) -> std::result::Result<Self, std::num::ParseFloatError> {
        text.split(',').map(str::parse).collect::<std::result::Result<_, _>>().map(Self)
    }
}

#[derive(clap::Args)]
pub struct Probe {
    /// Report the solution at this point; it may be repeated
    #[arg(long, value_name = "X,Y[,Z]", value_parser = Point::parse, allow_hyphen_values = true)]
    probe: Vec<Point>,
}

impl Probe {
    /// The gauge for a solution with these parts.
    pub fn gauge<'a>(&'a self, space: &'a Space, parts: &str) -> Result<Gauge<'a>> {
        self.check(space)?;
        let parts: Vec<&str> = parts.split(',').collect();
        Ok(Gauge { names: self.names(&parts), reading: Reading::AtPoints(self, space) })
    }

    /// The parts at each point, with its number if there are several.
    pub fn names(&self, parts: &[&str]) -> Vec<String> {
        let name = |part: &str, number: usize| match self.probe.len() {
            1 => part.into(),
            _ => format!("{part}{number}"),
        };
        let at_point = |number| parts.iter().map(move |part| name(part, number));
        (1..=self.probe.len()).flat_map(at_point).collect()
    }

    /// Finds a point outside the mesh before the long work, not after it.
    pub fn check(&self, space: &Space) -> Result<()> {
        self.values(space, &vec![0.0; space.size()]).map(drop)
    }

    /// Reports a field's norm, and its values at the points.
    pub fn describe(&self, space: &Space, field: &[f64], report: &mut Report) -> Result<()> {
        report.add("l2_norm", space.l2_norm(field)?);
        report.add("probe", self.gauge(space, "u")?.report(field)?);
        Ok(())
    }

    /// At each point, the value of each of the `fields`.
    fn values(&self, space: &Space, fields: &[f64]) -> Result<Vec<f64>> {
        let at_point = |point| {
            fields.chunks(space.size().max(1)).map(move |field| space.evaluate(field, point))
        };
        let values: Result<_> = self.points(space.mesh().dim()).flat_map(at_point).collect();
        values.map_err(|cause| blame("--probe", cause))
    }

    /// A plane mesh takes a third coordinate of zero too.
    pub fn points(&self, dim: usize) -> impl Iterator<Item = &[f64]> {
        self.probe.iter().map(move |Point(point)| match point[..] {
            [_, _, 0.0] if dim == 2 => &point[..2],
            _ => &point[..],
        })
    }
}

/// Reads some numbers off a solution, or none.
pub struct Gauge<'a> {
    pub names: Vec<String>,
    reading: Reading<'a>,
}

enum Reading<'a> {
    AtPoints(&'a Probe, &'a Space),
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
            Reading::AtPoints(probe, space) => probe.values(space, fields),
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
            Reading::AtPoints(..) => &[],
            Reading::Weights(weights) => weights,
        }
    }
}
