//! What fields live on: a scalar space or a solid.

use hierax::fem::{Mesh, Solid, Space};
use hierax::io::{solid_vtu, vtu};
use hierax::{Columns, Result};
use std::fmt::Display;

#[derive(Clone, Copy)]
pub enum Body<'a> {
    Scalar(&'a Space),
    Solid(&'a Solid),
}

impl<'a> From<&'a Space> for Body<'a> {
    fn from(space: &'a Space) -> Self {
        Self::Scalar(space)
    }
}

impl<'a> From<&'a Solid> for Body<'a> {
    fn from(solid: &'a Solid) -> Self {
        Self::Solid(solid)
    }
}

pub(super) fn length([x, y, z]: [f64; 3]) -> f64 {
    x.hypot(y).hypot(z)
}

impl<'a> Body<'a> {
    /// The values of one field.
    pub(super) fn size(self) -> usize {
        match self {
            Self::Scalar(space) => space.size(),
            Self::Solid(solid) => solid.size(),
        }
    }

    fn mesh(self) -> &'a Mesh {
        match self {
            Self::Scalar(space) => space.mesh(),
            Self::Solid(solid) => solid.mesh(),
        }
    }

    /// For each node the unknowns of its components. A scalar is the first.
    fn unknowns(self) -> Box<dyn Iterator<Item = [Option<usize>; 3]> + 'a> {
        match self {
            Self::Scalar(space) => Box::new(space.unknowns().map(|own| [own, None, None])),
            Self::Solid(solid) => Box::new(solid.unknowns()),
        }
    }

    /// The largest magnitude that a field has at a node.
    pub(super) fn largest(self, field: &[f64]) -> f64 {
        let value = |unknown: Option<usize>| unknown.map_or(0.0, |at| field[at]);
        self.unknowns().map(|own| length(own.map(value))).fold(0.0, f64::max)
    }

    pub(super) fn vtu(self, names: &'a [&str], fields: &'a [f64]) -> Result<Box<dyn Display + 'a>> {
        let fields = Columns::new(fields, self.size(), names.len(), self.size())?;
        Ok(match self {
            Self::Scalar(space) => Box::new(vtu(space, names, fields)?),
            Self::Solid(solid) => Box::new(solid_vtu(solid, names, fields)?),
        })
    }

    /// The header and the rows of a table of all nodes, with their coordinates.
    pub(super) fn table(
        self,
        names: &[&str],
        fields: &'a [f64],
    ) -> (String, impl Iterator<Item = Vec<f64>> + 'a) {
        let dim = self.mesh().dim();
        let endings = match self {
            Self::Scalar(_) => &[""][..],
            Self::Solid(_) => &["_x", "_y", "_z"][..dim],
        };
        let mut header = ["x", "y", "z"][..dim].join(",");
        for name in names {
            header.extend(endings.iter().map(|ending| format!(",{name}{ending}")));
        }
        let rows = self.mesh().nodes().zip(self.unknowns()).map(move |(point, unknowns)| {
            let mut row = point.to_vec();
            for field in fields.chunks(self.size()) {
                let own = &unknowns[..endings.len()];
                row.extend(own.iter().map(|unknown| unknown.map_or(0.0, |at| field[at])));
            }
            row
        });
        (header, rows)
    }
}
