//! The one place that reads `--stiffness` and `--mass`, and the vectors that go with them.

use crate::invalid;
use crate::report::Report;
use hierax::io::{Array, Label, read_pencil, read_symmetric, read_vectors};
use hierax::sparse::Sparse;
use hierax::{Context, Error, ErrorKind, Result};
use serde_json::json;
use std::path::Path;

pub struct Pencil {
    pub stiffness: Sparse,
    pub mass: Option<Sparse>,
}

impl Pencil {
    pub fn read(context: &Context, stiffness: &Path, mass: Option<&Path>) -> Result<Self> {
        let Some(mass) = mass else {
            return Ok(Self { stiffness: read_symmetric(context, stiffness)?, mass: None });
        };
        let [stiffness, mass] = read_pencil(context, stiffness, mass)?;
        Ok(Self { stiffness, mass: Some(mass) })
    }

    /// Vectors in the rows of the matrices. `what` names them in a message.
    pub fn vectors(&self, path: &Path, what: &str) -> Result<Array> {
        read_vectors(&self.stiffness, path).map_err(|error| match error.kind() {
            ErrorKind::InvalidInput => Error::new(error.kind(), format_args!("{what}: {error}")),
            _ => error,
        })
    }

    /// The row from 0 that `--dof` names, by its number from 1 or as `NODE:COMPONENT`.
    pub fn row(&self, dof: &str) -> Result<usize> {
        let size = self.stiffness.size();
        let Some((node, component)) = dof.split_once(':') else {
            let row = dof.trim().parse::<usize>().ok().filter(|row| (1..=size).contains(row));
            let cause = format_args!("--dof is {dof}, but the rows run from 1 to {size}");
            return row.map(|row| row - 1).ok_or_else(|| invalid(cause));
        };
        let Some(labels) = self.labels() else {
            return Err(invalid(format_args!(
                "--dof is {dof}, but the matrices have no labels; give a row from 1 to {size}"
            )));
        };
        let is_named = |label: &Label| {
            node.trim().parse() == Ok(label.node) && component.trim().parse() == Ok(label.component)
        };
        let cause = format_args!("--dof is {dof}, but no row has this node and component");
        labels.iter().position(is_named).ok_or_else(|| invalid(cause))
    }

    pub fn labels(&self) -> Option<&[Label]> {
        self.stiffness.labels()
    }

    pub fn describe(&self, report: &mut Report) {
        add_labels(report, self.labels());
    }
}

pub fn add_labels(report: &mut Report, labels: Option<&[Label]>) {
    if let Some(labels) = labels {
        let pairs = labels.iter().map(|label| json!([label.node, label.component]));
        report.add("labels", pairs.collect::<Vec<_>>());
        report.omit_from_summary("labels");
    }
}
