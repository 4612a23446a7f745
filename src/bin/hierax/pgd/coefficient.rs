//! −∇·(c∇u) with a coefficient that depends on the coordinates, and on parameters as further axes.

use super::arguments::{Material, Parameter};
use super::domain::Domain;
use super::function::MAX_FACTORS;
use super::profile::{FLAG, Point, Profile, Table, Typical, not_positive};
use crate::formula::{Formula, Term};
use crate::invalid;
use crate::report::notify;
use hierax::Result;
use hierax::pgd::{Data, Form, Grid, Operator, Options, Separated, Solution, Source};
use std::cell::RefCell;

/// A grid that misses this share of the resistance along a line is worth a notice.
const NOTICEABLE: f64 = 0.01;

/// The operator, on the axes of space and then those of the parameters.
pub(super) struct Diffusion {
    operator: Operator,
    /// The emphasis on the axes of the parameters, if there are any.
    emphasis: Option<Source>,
    space_axes: Vec<usize>,
    /// The values of the parameters at which the solution is described.
    pub at: Vec<f64>,
    pub typical: Typical,
}

/// The factor of the equation at a node of a parameter. The residual is an integral over the range,
/// in which the nodes that lie close together would hardly count. With this, all count the same.
fn emphasis(nodes: &[f64], node: f64) -> f64 {
    let last = nodes.len() - 1;
    let at = nodes.partition_point(|&other| other < node);
    ((nodes[last] - nodes[0]) / (nodes[last.min(at + 1)] - nodes[at.saturating_sub(1)])).sqrt()
}

struct Coefficient {
    terms: Vec<Term>,
    dim: usize,
    /// The variables that stand for each axis.
    names_of: Vec<Vec<usize>>,
    variables: RefCell<Vec<f64>>,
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
        let terms = Formula::parse(FLAG, text, &names)?.expand(&|variable| Some(axis_of[variable]));
        if terms.iter().map(|term| dim * term.single.len().max(1)).sum::<usize>() > MAX_FACTORS {
            return Err(invalid(format_args!(
                "{FLAG} gives more than {MAX_FACTORS} factors in {dim} dimensions"
            )));
        }
        if terms.iter().any(|term| term.coupled.is_some()) {
            return Err(invalid(format_args!(
                "{FLAG} must be a sum of products, with one coordinate or parameter in each factor"
            )));
        }
        let mut names_of = vec![Vec::new(); dim + parameters.len()];
        axis_of.iter().enumerate().for_each(|(variable, &axis)| names_of[axis].push(variable));
        Ok(Self { terms, dim, names_of, variables: RefCell::new(vec![0.0; names.len()]) })
    }

    /// The factor of a term on an axis.
    fn factor(&self, term: &Term, axis: usize, x: f64) -> Result<f64> {
        let mut variables = self.variables.borrow_mut();
        self.names_of[axis].iter().for_each(|&variable| variables[variable] = x);
        term.single.get(&axis).map_or(Ok(1.0), |factor| factor.value(&variables))
    }

    fn breakpoints(&self, terms: &[Term], axis: usize, ends: [f64; 2]) -> Vec<f64> {
        let factors = terms.iter().filter_map(|term| term.single.get(&axis));
        let of = |own: &Formula| {
            own.breakpoints(&mut self.variables.borrow_mut(), &self.names_of[axis], ends)
        };
        let mut places: Vec<_> = factors.flat_map(of).collect();
        places.sort_by(f64::total_cmp);
        places.dedup();
        places
    }

    /// Fills a table with the factors of an axis.
    fn tabulate(&self, axis: usize, mut table: Table) -> Result<Table> {
        for (index, term) in self.terms.iter().enumerate() {
            if term.single.contains_key(&axis) {
                let values = table.samples.iter().map(|sample| self.factor(term, axis, sample.x));
                table.factors.push((index, values.collect::<Result<_>>()?));
            }
        }
        Ok(table)
    }

    fn profile(&self, nodes: &[f64], parameters: &[Parameter]) -> Result<Profile> {
        let table = |axis: usize| match axis.checked_sub(self.dim).map(|at| &parameters[at]) {
            Some(own) => {
                let breakpoints = self.breakpoints(&self.terms, axis, [own.lower, own.upper]);
                self.tabulate(axis, Table::of_values(&own.survey(&breakpoints)))
            }
            None if self.terms.iter().any(|term| term.single.contains_key(&axis)) => {
                let ends = [nodes[0], nodes[nodes.len() - 1]];
                let breakpoints = self.breakpoints(&self.terms, axis, ends);
                self.tabulate(axis, Table::of_interval(nodes, &breakpoints)?)
            }
            None => Ok(Table::of_values(&[0.5 * (nodes[0] + nodes[nodes.len() - 1])])),
        };
        let tables = (0..self.names_of.len()).map(table).collect::<Result<_>>()?;
        let constant = |term: &Term| term.constant.value(&self.variables.borrow());
        let constants = self.terms.iter().map(constant).collect::<Result<_>>()?;
        Ok(Profile { constants, tables, dim: self.dim })
    }

    /// The values at some points, as a function of the parameter on `axis`.
    fn course(
        &self,
        profile: &Profile,
        points: &[Point],
        axis: usize,
    ) -> impl Fn(f64) -> Result<Vec<f64>> {
        let scales: Vec<_> = points.iter().map(|own| profile.terms_at(own, Some(axis))).collect();
        move |x| {
            let factors = self.terms.iter().map(|term| self.factor(term, axis, x));
            let factors = factors.collect::<Result<Vec<_>>>()?;
            let at_point = |(scales, point): (&Vec<f64>, &Point)| {
                let value: f64 = scales.iter().zip(&factors).map(|(a, b)| a * b).sum();
                if value >= 0.0 {
                    return Ok(value);
                }
                let mut place = profile.coordinates(point);
                place[axis] = x;
                Err(not_positive(value, &place))
            };
            scales.iter().zip(points).map(at_point).collect()
        }
    }

    /// Adds a term of the operator for each direction of the derivatives.
    fn add_term(
        &self,
        term: &Term,
        ends: [f64; 2],
        ranges: &[Vec<f64>],
        operator: &mut Operator,
    ) -> Result<()> {
        let mut grid = operator.grid().clone();
        let in_space = || term.single.keys().copied().filter(|&axis| axis < self.dim);
        for axis in in_space() {
            grid.set_breakpoints(axis, &self.breakpoints(std::slice::from_ref(term), axis, ends))?;
        }
        let matrix = |axis: usize, form| match axis.checked_sub(self.dim) {
            Some(at) => grid.weighted_matrix(axis, form, |x| {
                Ok(self.factor(term, axis, x)? * emphasis(&ranges[at], x))
            }),
            None if term.single.contains_key(&axis) => {
                grid.weighted_matrix(axis, form, |x| self.factor(term, axis, x))
            }
            None => grid.matrix(axis, form),
        };
        let weighted = in_space().chain(self.dim..self.names_of.len());
        let masses = weighted.map(|axis| Ok((axis, matrix(axis, Form::Mass)?)));
        let masses = masses.collect::<Result<Vec<_>>>()?;
        let constant = term.constant.value(&self.variables.borrow())?;
        for along in 0..self.dim {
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
        let Domain { dim, ref nodes, .. } = *domain;
        let coefficient = Coefficient::new(text, dim, parameters)?;
        let profile = coefficient.profile(nodes, parameters)?;
        let points = [profile.minima()?, profile.landmarks()].concat();
        let missed = profile.worst_miss();
        if missed > NOTICEABLE {
            notify(format_args!(
                "the grid does not resolve {FLAG}: it changes within cells, which miss {missed:.0e} \
                 of its resistance along some lines; take more cells, or put its jumps on nodes"
            ));
        }

        let mut grid = domain.grid.clone();
        let mut parameter_grid = Grid::new(&domain.context)?;
        let mut ranges = Vec::new();
        for (axis, parameter) in (dim..).zip(parameters) {
            let survey: Vec<_> = profile.tables[axis].samples.iter().map(|own| own.x).collect();
            let course = coefficient.course(&profile, &points, axis);
            let values = parameter.nodes(&survey, &course, domain.options.tolerance)?;
            grid.add_parameter(1, &values)?;
            parameter_grid.add_parameter(1, &values)?;
            ranges.push(values);
        }
        let mut operator = Operator::new(&grid)?;
        for term in &coefficient.terms {
            coefficient.add_term(
                term,
                [nodes[0], nodes[nodes.len() - 1]],
                &ranges,
                &mut operator,
            )?;
        }

        let middle = || parameters.iter().map(|parameter| parameter.at(0.5)).collect();
        let at = if at.is_empty() { middle() } else { at.clone() };
        let mut source = None;
        if !parameters.is_empty() {
            let factor = |_, axis: usize, x: &[f64]| Ok(emphasis(&ranges[axis], x[0]));
            let function = Separated::project(&parameter_grid, 1, factor)?;
            function.evaluate(&at).map_err(|cause| invalid(format_args!("--at: {cause}")))?;
            source = Some(Source::new(&function)?);
        }
        let typical = profile.typical(&at);
        Ok(Some(Self { operator, emphasis: source, space_axes: (0..dim).collect(), at, typical }))
    }

    pub fn grid(&self) -> &Grid {
        self.operator.grid()
    }

    /// The source lives on the axes of space, and is the same for all values of the parameters.
    pub fn solve(&self, data: &Data, options: &Options) -> Result<Solution> {
        let both = data.source.zip(self.emphasis.as_ref());
        let source = both.map(|(f, factor)| f.product(&self.space_axes, factor)).transpose()?;
        let mut data = *data;
        data.source = source.as_ref().or(data.source);
        self.operator.solve(&data, options)
    }
}
