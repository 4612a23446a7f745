//! From a formula to a function on the grid. The formula is split into its sums and products first,
//! so that only what does not separate has to be sampled.

use super::arguments::Flags;
use super::domain::{Domain, TimeAxis};
use crate::formula::{Formula, Term};
use crate::report::notify;
use crate::resolution::check_function;
use hierax::fem::{Boundary, Space};
use hierax::pgd::{Separated, Source, SourceOptions};
use hierax::{ErrorKind, Result};
use std::cell::{RefCell, RefMut};
use std::collections::BTreeMap;

/// A formula with more terms times axes is sampled whole: its terms would slow down every sweep.
pub(super) const MAX_FACTORS: usize = 20_000;
/// So is one with more terms than this that have to be sampled one by one.
const MAX_SAMPLED_TERMS: usize = 32;
/// The share of `--tol` for the samples of a source. The bound magnifies their error.
const SOURCE_SHARE: f64 = 1e-4;
/// The tightest tolerance that rounding lets samples meet.
pub(super) const TIGHTEST: f64 = 1e-14;
/// The tightest one at which the rounding in a formula does not yet raise the ranks.
const ABOVE_NOISE: f64 = 1e-13;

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

/// A function as the sum of what separates and what had to be sampled.
pub(super) struct Parts {
    pub separated: Separated,
    pub sampled: Option<Source>,
}

impl Parts {
    pub fn into_source(self) -> Result<Source> {
        match self.sampled {
            Some(sampled) if self.separated.term_count() == 0 => Ok(sampled),
            Some(sampled) => Source::new(&self.separated)?.add(&sampled),
            None => Source::new(&self.separated),
        }
    }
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
    pub fn factor(&self, term: &Term, axis: usize, x: &[f64]) -> Result<f64> {
        term.single.get(&axis).map_or(Ok(1.0), |factor| self.value(factor, &[axis], x))
    }

    /// The L² projection of the factors that some terms have on `axes`, with their constants.
    fn project(&self, terms: &[(f64, Term)], axes: &[usize]) -> Result<Separated> {
        let grid = self.domain.grid_of(axes, self.time)?;
        Separated::project(&grid, terms.len(), |term, at, x| {
            let (constant, term) = &terms[term];
            Ok(self.factor(term, axes[at], x)? * if at == 0 { *constant } else { 1.0 })
        })
    }

    /// Whether the library samples all points of so many axes.
    fn is_affordable(&self, axes: &[usize]) -> Result<bool> {
        let grid = self.domain.grid_of(axes, self.time)?;
        let samples = |axis| Ok(2.0 * (grid.node_count(axis)? - 1) as f64);
        let count = (0..axes.len()).map(samples).product::<Result<f64>>()?;
        Ok(count <= SourceOptions::default().max_samples as f64)
    }

    /// Samples the sum of some formulas, each times a constant, on `axes`.
    fn sample(&self, sum: &[(f64, &Formula)], axes: &[usize], decays: bool) -> Result<Source> {
        let mut options = SourceOptions::default();
        options.tolerance = TIGHTEST.max(SOURCE_SHARE * self.domain.options.tolerance);
        if decays && self.is_affordable(axes)? {
            options.tolerance = options.tolerance.min(ABOVE_NOISE);
        }
        let mut is_zero = vec![true; sum.len()];
        let value = |point: &[f64]| {
            sum.iter().zip(&mut is_zero).try_fold(0.0, |total, ((constant, part), is_zero)| {
                let value = self.value(part, axes, point)?;
                *is_zero &= value == 0.0;
                Ok(total + constant * value)
            })
        };
        let source =
            Source::from_function(&self.domain.grid_of(axes, self.time)?, value, &options)?;
        // The library says so if all are.
        if is_zero.contains(&true) && is_zero.contains(&false) {
            notify(format_args!(
                "a term of {} is zero at all its samples; take more cells",
                self.flag
            ));
        }
        Ok(source)
    }

    /// The product of one factor over all axes. They are alike, so it is projected once.
    fn power(&self) -> Result<Separated> {
        let Domain { grid, context, .. } = self.domain;
        let is_zero = self.formula.constant() == Some(0.0);
        let factor = |_, _, x: &[f64]| self.value(&self.formula, &[], x);
        let first =
            Separated::project(&self.domain.grid_of(&[0], None)?, usize::from(!is_zero), factor)?;
        if grid.axis_count() == 1 {
            return Ok(first);
        }
        if first.term_count() == 0 {
            return Separated::from_factors(grid, 0, &[]);
        }
        let nodes = grid.node_count(0)?;
        context.arena().check_room(nodes.saturating_mul(16 * grid.axis_count()), self.flag)?;
        let mut values = vec![0.0; nodes];
        first.factor(0, 0, &mut values)?;
        let norm = first.weight(0)?.to_f64();
        values.iter_mut().for_each(|value| *value *= norm);
        Separated::from_factors(grid, 1, &values.repeat(grid.axis_count()))
    }

    /// A source or an initial state. If the solution `decays`, a small part of the function may be
    /// all that is left of it, so it is sampled to full precision where that is cheap.
    pub fn parts(&self, decays: bool) -> Result<Parts> {
        if self.is_factor {
            return Ok(Parts { separated: self.power()?, sampled: None });
        }
        or_whole(self.split(decays), || {
            let sampled = Some(self.sample(&[(1.0, &self.formula)], &self.axes(), decays)?);
            Ok(Parts { separated: self.project(&[], &self.axes())?, sampled })
        })
    }

    fn split(&self, decays: bool) -> Result<Option<Parts>> {
        let all = self.axes();
        let (coupled, plain): (Vec<_>, Vec<_>) =
            self.weighted_terms()?.into_iter().partition(|(_, term)| term.coupled.is_some());
        if plain.len() > 1 && plain.len() * all.len() > MAX_FACTORS {
            return Ok(None);
        }
        // Terms that share a pass over all samples cannot hide each other.
        let mut passes = BTreeMap::<(&[usize], Option<usize>), Vec<(f64, &Formula)>>::new();
        for (at, (constant, term)) in coupled.iter().enumerate() {
            let Some((axes, part)) = &term.coupled else { continue };
            let is_alone = !term.single.is_empty() || !self.is_affordable(axes)?;
            passes.entry((axes, is_alone.then_some(at))).or_default().push((*constant, part));
        }
        if passes.len() > MAX_SAMPLED_TERMS {
            return Ok(None);
        }
        let separated = self.project(&plain, &all)?;
        let mut sampled: Option<Source> = None;
        for ((axes, alone), sum) in passes {
            let mut source = self.sample(&sum, axes, decays)?;
            let others: Vec<_> = all.iter().copied().filter(|axis| !axes.contains(axis)).collect();
            if !others.is_empty() {
                let factor = |_, at: usize, x: &[f64]| {
                    alone.map_or(Ok(1.0), |term| self.factor(&coupled[term].1, others[at], x))
                };
                let rest =
                    Separated::project(&self.domain.grid_of(&others, self.time)?, 1, factor)?;
                source = source.product(axes, &Source::new(&rest)?)?;
            }
            sampled = Some(match sampled {
                Some(earlier) => earlier.add(&source)?,
                None => source,
            });
        }
        Ok(Some(Parts { separated, sampled }))
    }
}
