//! −∇·(c∇u) with a coefficient that depends on the coordinates, and on parameters as further axes.

use super::arguments::{Material, Parameter};
use super::domain::Domain;
use super::function::MAX_FACTORS;
use crate::formula::{Formula, Term};
use crate::invalid;
use hierax::Result;
use hierax::pgd::{Data, Form, Grid, Operator, Options, Separated, Solution, Source};

const FLAG: &str = "--coefficient";
/// The searches for the least value of the coefficient start from so many points,
const STARTS: usize = 8;
/// and look at up to so many nodes of each axis.
const MAX_NODES: usize = 256;

/// The operator, on the axes of space and then those of the parameters.
pub(super) struct Diffusion {
    operator: Operator,
    /// The constant one on the axes of the parameters, if there are any.
    constant: Option<Source>,
    space_axes: Vec<usize>,
    /// The values of the parameters at which the solution is described.
    pub at: Vec<f64>,
}

impl Parameter {
    /// Solutions vary like 1/c, so a positive range gets equal ratios.
    fn nodes(&self) -> Vec<f64> {
        let between =
            (0..self.count - 1).map(|node| self.at(node as f64 / (self.count - 1) as f64));
        between.chain([self.upper]).collect()
    }

    fn at(&self, share: f64) -> f64 {
        if self.lower > 0.0 {
            self.lower * (self.upper / self.lower).powf(share)
        } else {
            self.lower + (self.upper - self.lower) * share
        }
    }
}

struct Coefficient {
    formula: Formula,
    /// The axis of each variable.
    axis_of: Vec<usize>,
}

impl Coefficient {
    fn new(text: &str, dim: usize, parameters: &[Parameter]) -> Result<Self> {
        let numbered: Vec<_> = (1..=dim).map(|axis| format!("x{axis}")).collect();
        let mut names: Vec<_> = numbered.iter().map(String::as_str).collect();
        names.extend(["x", "y", "z"].get(..dim).unwrap_or_default());
        let mut axis_of: Vec<_> = (0..names.len()).map(|variable| variable % dim).collect();
        for (at, Parameter { name, .. }) in parameters.iter().enumerate() {
            if Formula::parse(FLAG, name, &names).is_ok() {
                return Err(invalid(format_args!("--parameter: the name {name} is taken")));
            }
            names.push(name);
            axis_of.push(dim + at);
        }
        Ok(Self { formula: Formula::parse(FLAG, text, &names)?, axis_of })
    }

    fn value(&self, part: &Formula, coordinate: impl Fn(usize) -> f64) -> Result<f64> {
        part.value(&self.axis_of.iter().map(|&axis| coordinate(axis)).collect::<Vec<_>>())
    }

    /// Descends along one axis after the other. `places` has the coordinates to try on each.
    fn check_positive(&self, places: &[Vec<f64>]) -> Result<()> {
        for start in 0..STARTS {
            let first = |own: &Vec<f64>| own[start * (own.len() - 1) / (STARTS - 1)];
            let mut point: Vec<_> = places.iter().map(first).collect();
            let mut least = f64::INFINITY;
            for (axis, own) in places.iter().enumerate() {
                for &x in own.iter().step_by(own.len().div_ceil(MAX_NODES)).chain(own.last()) {
                    let moved = |other| if other == axis { x } else { point[other] };
                    let value = self.value(&self.formula, moved)?;
                    if value < least {
                        least = value;
                        point[axis] = x;
                    }
                }
            }
            if least <= 0.0 {
                return Err(invalid(format_args!(
                    "{FLAG} must be positive, but is {least} at {point:?}"
                )));
            }
        }
        Ok(())
    }

    /// Adds a term of the operator for each direction of the derivatives.
    fn add_term(&self, term: &Term, dim: usize, operator: &mut Operator) -> Result<()> {
        if term.coupled.is_some() {
            return Err(invalid(format_args!(
                "{FLAG} must be a sum of products, with one coordinate or parameter in each factor"
            )));
        }
        let grid = operator.grid().clone();
        let matrix = |axis, form| match term.single.get(&axis) {
            Some(factor) => grid.weighted_matrix(axis, form, |x| self.value(factor, |_| x)),
            None => grid.matrix(axis, form),
        };
        let masses = term.single.keys().map(|&axis| Ok((axis, matrix(axis, Form::Mass)?)));
        let masses = masses.collect::<Result<Vec<_>>>()?;
        let constant = self.value(&term.constant, |_| 0.0)?;
        for along in 0..dim {
            let stiffness = matrix(along, Form::Stiffness)?;
            let others = masses.iter().filter(|(axis, _)| *axis != along);
            let others = others.map(|(axis, mass)| (*axis, mass));
            operator
                .add_term(constant, &others.chain([(along, &stiffness)]).collect::<Vec<_>>())?;
        }
        Ok(())
    }
}

impl Diffusion {
    /// There is none without a coefficient.
    pub fn new(domain: &Domain, material: &Material) -> Result<Option<Self>> {
        let Material { coefficient: Some(text), parameter: parameters, at } = material else {
            return Ok(None);
        };
        let dim = domain.dim;
        let coefficient = Coefficient::new(text, dim, parameters)?;
        let mut grid = domain.grid.clone();
        let mut ranges = Grid::new(&domain.context)?;
        // A coefficient may vanish or jump at a node, so it is looked at between them.
        let middles = domain.nodes.windows(2).map(|ends| 0.5 * (ends[0] + ends[1]));
        let mut places = vec![middles.collect::<Vec<_>>(); dim];
        for nodes in parameters.iter().map(Parameter::nodes) {
            grid.add_parameter(1, &nodes)?;
            ranges.add_parameter(1, &nodes)?;
            places.push(nodes);
        }
        let terms = coefficient.formula.expand(&|variable| Some(coefficient.axis_of[variable]));
        if terms.iter().map(|term| dim * term.single.len().max(1)).sum::<usize>() > MAX_FACTORS {
            return Err(invalid(format_args!(
                "{FLAG} gives more than {MAX_FACTORS} factors in {dim} dimensions"
            )));
        }
        coefficient.check_positive(&places)?;
        let mut operator = Operator::new(&grid)?;
        terms.iter().try_for_each(|term| coefficient.add_term(term, dim, &mut operator))?;

        let middle = || parameters.iter().map(|parameter| parameter.at(0.5)).collect();
        let at = if at.is_empty() { middle() } else { at.clone() };
        let mut constant = None;
        if !parameters.is_empty() {
            let one = Separated::project(&ranges, 1, |_, _, _| Ok(1.0))?;
            one.evaluate(&at).map_err(|cause| invalid(format_args!("--at: {cause}")))?;
            constant = Some(Source::new(&one)?);
        }
        Ok(Some(Self { operator, constant, space_axes: (0..dim).collect(), at }))
    }

    pub fn grid(&self) -> &Grid {
        self.operator.grid()
    }

    /// The source lives on the axes of space, and is the same for all values of the parameters.
    pub fn solve(&self, data: &Data, options: &Options) -> Result<Solution> {
        let both = data.source.zip(self.constant.as_ref());
        let source = both.map(|(f, one)| f.product(&self.space_axes, one)).transpose()?;
        let mut data = *data;
        data.source = source.as_ref().or(data.source);
        self.operator.solve(&data, options)
    }
}
