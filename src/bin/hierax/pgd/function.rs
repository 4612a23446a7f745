//! A formula in the coordinates of a domain, and its terms.

use super::arguments::Flags;
use super::domain::{Domain, TimeAxis};
use crate::formula::{Formula, Term};
use crate::resolution::check_function;
use hierax::fem::{Boundary, Space};
use hierax::{ErrorKind, Result};
use std::cell::{RefCell, RefMut};
use std::collections::BTreeMap;

/// A formula with more terms times axes is sampled whole: its terms would slow down every sweep.
pub(super) const MAX_FACTORS: usize = 20_000;
/// The tightest tolerance that rounding lets samples meet.
pub(super) const TIGHTEST: f64 = 1e-14;

/// The factors of a term, by their axes.
pub(super) type Factors = BTreeMap<usize, Formula>;

/// What `t` means in a formula.
#[derive(Clone, Copy)]
pub(super) enum When<'a> {
    /// There is none.
    Never,
    /// It has this value.
    At(f64),
    /// It is the last axis.
    Always(&'a TimeAxis),
}

/// A formula in the coordinates of a domain.
pub(super) struct Function<'a> {
    pub domain: &'a Domain,
    pub flag: &'static str,
    pub formula: Formula,
    /// Whether the formula is in one `x`, and stands for its product over all coordinates.
    pub is_factor: bool,
    /// Absent unless the formula varies along it.
    pub time: Option<&'a TimeAxis>,
    /// `x1`, `x2` and so on, then `x`, `y` and `z` in few dimensions, and then `t`.
    variables: RefCell<Vec<f64>>,
}

/// Falls back on the whole formula if doubles cannot hold its factors, or they are not finite.
pub(super) fn or_whole<T>(
    split: Result<Option<T>>,
    whole: impl FnOnce() -> Result<T>,
) -> Result<T> {
    match split {
        Ok(Some(found)) => Ok(found),
        Err(error) if error.kind() != ErrorKind::InvalidInput => Err(error),
        _ => whole(),
    }
}

impl<'a> Function<'a> {
    /// From the flags for a factor and for a formula, each with its text, if either is given.
    pub fn new(
        domain: &'a Domain,
        [factor, formula]: Flags,
        when: When<'a>,
    ) -> Result<Option<Self>> {
        let new = |flag, formula, is_factor, time, variables| {
            Some(Self {
                domain,
                flag,
                formula,
                is_factor,
                time,
                variables: RefCell::new(variables),
            })
        };
        if let (flag, Some(text)) = factor {
            return Ok(new(flag, Formula::parse(flag, text, &["x"])?, true, None, Vec::new()));
        }
        let (flag, Some(text)) = formula else { return Ok(None) };
        let numbered: Vec<_> = (1..=domain.dim).map(|axis| format!("x{axis}")).collect();
        let mut names: Vec<_> = numbered.iter().map(String::as_str).collect();
        names.extend(["x", "y", "z"].get(..domain.dim).unwrap_or_default());
        // A formula that needs no t stays on the axes of space.
        let (formula, when) = match (Formula::parse(flag, text, &names), when) {
            (Err(_), When::At(_) | When::Always(_)) => {
                names.push("t");
                (Formula::parse(flag, text, &names)?, when)
            }
            (formula, _) => (formula?, When::Never),
        };
        let variables = vec![if let When::At(time) = when { time } else { 0.0 }; names.len()];
        let time = if let When::Always(time) = when { Some(time) } else { None };
        Ok(new(flag, formula, false, time, variables))
    }

    pub fn varies_in_time(&self) -> bool {
        self.time.is_some()
    }

    /// Gives a notice if space is a mesh whose quadrature does not resolve the formula.
    pub fn check_resolution(&self) -> Result<()> {
        let Some(mesh) = &self.domain.mesh else { return Ok(()) };
        let axes = self.axes();
        let until = self.time.and_then(|time| time.nodes.last().copied());
        let value = |mut point: [f64; 4]| {
            point.swap(mesh.dim(), 3);
            self.value(&self.formula, &axes, &point[..mesh.dim() + axes.len() - 1])
        };
        let space = Space::new(mesh, Boundary::Natural)?;
        check_function(&space, &self.formula, until, &|[x, y, z], time| value([x, y, z, time]))
    }

    pub fn axes(&self) -> Vec<usize> {
        (0..self.domain.grid.axis_count() + usize::from(self.time.is_some())).collect()
    }

    pub fn terms(&self) -> Vec<Term> {
        let dim = self.domain.dim;
        let space_axes = self.domain.grid.axis_count();
        let coordinates = if dim <= 3 { 2 * dim } else { dim };
        self.formula.expand(&|variable| {
            if variable < coordinates {
                Some(variable % dim % space_axes)
            } else {
                self.time.map(|_| space_axes)
            }
        })
    }

    /// The value of a part of the formula, at a point that has the coordinates of `axes`.
    pub fn value(&self, part: &Formula, axes: &[usize], point: &[f64]) -> Result<f64> {
        if self.is_factor {
            return point.iter().map(|&x| part.value(&[x])).product();
        }
        part.value(&self.variables_at(axes, point))
    }

    /// The variables of the formula, with those of `axes` set to a point.
    pub fn variables_at(&self, axes: &[usize], point: &[f64]) -> RefMut<'_, Vec<f64>> {
        let dim = self.domain.dim;
        let space_axes = self.domain.grid.axis_count();
        let mut variables = self.variables.borrow_mut();
        let mut point = point.iter();
        for &axis in axes {
            if axis == space_axes {
                let time = variables.len() - 1;
                variables[time] = point.next().copied().unwrap_or_default();
                continue;
            }
            let coordinates = if space_axes == dim { axis..axis + 1 } else { 0..dim };
            for (coordinate, &x) in coordinates.zip(&mut point) {
                variables[coordinate] = x;
                if dim <= 3 {
                    variables[dim + coordinate] = x;
                }
            }
        }
        variables
    }

    /// The factor that a term has on one axis.
    pub fn factor(&self, factors: &Factors, axis: usize, x: &[f64]) -> Result<f64> {
        factors.get(&axis).map_or(Ok(1.0), |factor| self.value(factor, &[axis], x))
    }
}
