//! `--keep`: the unknowns of groups, or those that a file lists.

use crate::invalid;
use crate::model::{Geometry, Model};
use hierax::fem::Solid;
use hierax::io::{Label, read_array};
use hierax::sparse::Sparse;
use hierax::{Error, ErrorKind, Result};
use std::collections::HashMap;
use std::path::Path;

const SEPARATORS: [char; 4] = [' ', '\t', ',', ';'];
const COMMENTS: [char; 4] = ['#', '%', '$', '!'];

/// The rows from 0. `stiffness` is the model's, with its labels.
pub fn rows(keep: &str, model: &Model, stiffness: &Sparse) -> Result<Vec<usize>> {
    let path = Path::new(keep);
    let is_file = path.exists() && !path.is_dir();
    if let Geometry::Solid(solid) = &model.geometry {
        match of_groups(solid, keep) {
            Err(_) if is_file => {}
            other => return other,
        }
    }
    let names = RowNames::new(stiffness);
    if is_file {
        return from_file(&names, path);
    }
    let is_list = keep.chars().all(|letter| letter.is_ascii_digit() || "-:, ".contains(letter));
    if !is_list {
        return Err(invalid(format_args!("there is no file {keep}, and only a solid has groups")));
    }
    words(keep).map(|word| names.row(word)).collect()
}

/// The node and the axis from 1 of each unknown. Nodes without a number of their own follow the others.
pub fn labels_of(solid: &Solid) -> Vec<Label> {
    let mesh = solid.mesh();
    let mut highest =
        (0..mesh.node_count()).filter_map(|at| mesh.node_label(at)).max().unwrap_or(0);
    let mut labels = vec![Label { node: 0, component: 0 }; solid.size()];
    for (at, unknowns) in solid.unknowns().enumerate() {
        let node = mesh.node_label(at).unwrap_or_else(|| {
            highest = highest.saturating_add(1);
            highest
        });
        for (component, row) in (1..).zip(unknowns) {
            row.into_iter().for_each(|row| labels[row] = Label { node: node as i64, component });
        }
    }
    labels
}

fn of_groups(solid: &Solid, groups: &str) -> Result<Vec<usize>> {
    Ok(solid.group_unknowns(&groups.split(',').collect::<Vec<_>>())?.collect())
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(SEPARATORS).filter(|word| !word.is_empty())
}

fn from_file(names: &RowNames, path: &Path) -> Result<Vec<usize>> {
    let name = path.display();
    let bytes = std::fs::read(path)
        .map_err(|cause| Error::new(ErrorKind::Io, format_args!("cannot read {name}: {cause}")))?;
    let text = decode(&bytes);
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
    if text.trim_start().to_ascii_lowercase().starts_with("%%matrixmarket") {
        let list = read_array(names.matrix.context(), path)?;
        return list.values().iter().map(|row| names.row(&row.to_string())).collect();
    }
    let data = text.split(['\n', '\r']).map(|line| line.split(COMMENTS).next().unwrap_or(line));
    let lines: Vec<_> = (1..).zip(data).filter(|(_, line)| words(line).next().is_some()).collect();
    let is_pair = |line: &str| words(line).count() == 2 && !line.contains(':');
    if !names.rows.is_empty() && !lines.is_empty() && lines.iter().all(|(_, line)| is_pair(line)) {
        return Err(invalid(format_args!(
            "{name} has two numbers a line, which could be rows or a node and a component; write \
             NODE:COMPONENT, or one row a line"
        )));
    }
    let entries =
        lines.iter().flat_map(|&(number, line)| words(line).map(move |word| (number, word)));
    entries
        .map(|(number, word)| {
            names.row(word).map_err(|cause| invalid(format_args!("{name}, line {number}: {cause}")))
        })
        .collect()
}

/// Numbers are ASCII, so UTF-16 differs only by its mark and its zero bytes.
fn decode(bytes: &[u8]) -> String {
    let wide = bytes.strip_prefix(b"\xff\xfe").or(bytes.strip_prefix(b"\xfe\xff"));
    let text = String::from_utf8_lossy(wide.unwrap_or(bytes));
    if wide.is_some() { text.replace('\0', "") } else { text.into() }
}

struct RowNames<'a> {
    matrix: &'a Sparse,
    rows: HashMap<Label, usize>,
}

impl<'a> RowNames<'a> {
    fn new(matrix: &'a Sparse) -> Self {
        Self {
            matrix,
            rows: matrix.labels().unwrap_or_default().iter().copied().zip(0..).collect(),
        }
    }

    /// The row from 0 for one from 1, or for `NODE:COMPONENT`.
    fn row(&self, word: &str) -> Result<usize> {
        let size = self.matrix.size();
        let Some((node, component)) = word.split_once(':') else {
            // NumPy writes whole numbers with an exponent.
            let is_row = |row: &f64| row.fract() == 0.0 && (1.0..=size as f64).contains(row);
            let row = word.parse().ok().filter(is_row).map(|row| row as usize - 1);
            return row.ok_or_else(|| invalid(format_args!("{word:?} is no row from 1 to {size}")));
        };
        if self.rows.is_empty() {
            return Err(invalid(format_args!(
                "{word:?} is a label, but the matrices have none; give rows from 1 to {size}"
            )));
        }
        let parts = node.parse().ok().zip(component.parse().ok());
        let row = parts.and_then(|(node, component)| self.rows.get(&Label { node, component }));
        row.copied().ok_or_else(|| {
            invalid(format_args!("{word:?} is not the node and the component of any unknown"))
        })
    }
}
