//! Stationary problems by exponential sums, and the choice between those and enrichment.

use super::axis::Axis;
use super::eigenbasis::{Eigenbasis, Product};
use super::exponential_sum::ExponentialSum;
use super::iteration::LinearSystem;
use super::kronecker_sum::KroneckerSum;
use super::terms::Terms;
use super::tt_operator::TermList;
use super::tt_sum::TtSum;
use super::{Grid, Options, Round, Scaled, Separated, Solution, gather};
use crate::arena::Buffer;
use crate::{Result, Stage};

/// On fewer axes with derivatives, enrichment is quick and finds the shortest sum.
const FEWEST_AXES: usize = 3;
/// Each product of the data gets a sum of its own. Enrichment lets them share terms, which pays
/// unless there are at least this many axes for each product beyond the first,
const AXES_FOR_A_PRODUCT: usize = 10;
/// and at most so many products.
const FEW_PRODUCTS: usize = 3;
/// Eigenvectors cost the cube of an axis's nodes. Enrichment costs this much for each node, or more.
const WORK_FOR_A_NODE: f64 = 2e4;
/// The work, of some seconds, that a tolerance is worth after enrichment has missed it.
const MOST_WORK: f64 = 1e10;
/// The dense matrices that the eigensolver holds at once.
const DENSE_COPIES: usize = 8;
/// The copies of its factors that estimating and sweeping over a start take.
const COPIES_OF_A_START: usize = 12;
/// The share of the tolerance for the sum. Scaling it can double its error at a point.
const SUM_SHARE: f64 = 0.5;
/// That for an operator near the true one. Sweeps move all its terms, and then need fewer.
const NEAR_SHARE: f64 = 5.0;
/// No sum is rougher than this, and none is used if rounding is.
const ROUGHEST: f64 = 0.1;

/// When exponential sums are asked for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Turn {
    /// Before enrichment, where they are quicker.
    First,
    /// After it has missed the tolerance.
    Last,
    /// As its start, for which a Kronecker sum near the operator will do.
    Start,
}

/// The eigenvectors of an operator, and some loads in them.
pub(super) struct Diagonalised {
    pub(super) basis: Eigenbasis,
    pub(super) products: Buffer<Product>,
    /// If not, they are those of a Kronecker sum near the operator.
    is_exact: bool,
}

impl Diagonalised {
    /// There is none where enrichment is the better way.
    pub(super) fn new(
        axes: &[Axis],
        operator: &TermList,
        loads: &Terms,
        options: &Options,
        turn: Turn,
        stage: Stage,
    ) -> Result<Option<Self>> {
        let arena = loads.arena();
        let stiff =
            (0..axes.len()).filter(|&at| operator.replacements.iter().any(|r| r.axis == at));
        let stiff = stiff.take(FEW_PRODUCTS * AXES_FOR_A_PRODUCT).count();
        let is_quick =
            stiff >= FEWEST_AXES && loads.len() <= FEW_PRODUCTS.min(1 + stiff / AXES_FOR_A_PRODUCT);
        let fits = (1..=options.max_terms).contains(&loads.len());
        if !options.allows_sums() || !fits || (turn != Turn::Last && !is_quick) {
            return Ok(None);
        }
        let nodes: usize = axes.iter().map(|axis| axis.size()).sum();
        let allowed = if turn == Turn::Last { MOST_WORK } else { WORK_FOR_A_NODE * nodes as f64 };
        let cube = |size: usize| libm::pow(size as f64, 3.0);
        let longest = axes.iter().map(|axis| axis.size()).max().unwrap_or(0);
        if cube(longest) > allowed {
            return Ok(None);
        }
        let mut sum = KroneckerSum::of(axes, operator)?;
        let is_exact = sum.is_some();
        if !is_exact && turn == Turn::Start {
            sum = KroneckerSum::near(axes, operator)?;
        }
        let Some(sum) = sum else { return Ok(None) };
        let sizes = (0..axes.len()).filter(|&at| !sum.repeats(at)).map(|at| axes[at].size());
        let sizes = Buffer::collect(arena, sizes)?;
        let entries = DENSE_COPIES * longest * longest + sizes.iter().map(|n| n * n).sum::<usize>();
        if sizes.iter().copied().map(cube).sum::<f64>() > allowed || !has_room(loads, entries) {
            return Ok(None);
        }
        let Some(basis) = Eigenbasis::new(&sum, stage)? else { return Ok(None) };
        let products = gather(arena, (0..loads.len()).map(|term| basis.expand(loads, term)))?;
        // Enrichment needs one term for an eigenvector.
        let is_plain = products.iter().all(|f| basis.is_eigenvector(f, options.tolerance));
        Ok((turn == Turn::Last || !is_plain).then_some(Self { basis, products, is_exact }))
    }

    /// The sum for 1/λ, if the operator is definite and the terms of all products fit.
    fn reciprocal(&self, accuracy: f64, options: &Options) -> Result<Option<ExponentialSum>> {
        let Eigenbasis { lowest, highest, rounding, .. } = self.basis;
        if lowest * ROUGHEST <= rounding.max(f64::EPSILON * highest.abs()) {
            return Ok(None);
        }
        let accuracy = accuracy.max(rounding / lowest).clamp(f64::EPSILON, ROUGHEST);
        let sum = ExponentialSum::reciprocal(self.basis.arena(), lowest, highest, accuracy)?;
        Ok((sum.terms.len() * self.products.len() <= options.max_terms).then_some(sum))
    }

    fn apply(&self, sum: &ExponentialSum) -> Result<Terms> {
        let first = self.basis.apply(&sum.terms, &self.products[0])?.0;
        self.products[1..]
            .iter()
            .try_fold(first, |all, f| all.plus(Scaled::ONE, &self.basis.apply(&sum.terms, f)?.0))
    }

    /// The products of the exact solution u and the approximation v that give the error.
    fn energies(&self, sum: &ExponentialSum) -> Result<Energies> {
        let Self { basis, products, .. } = self;
        let arena = basis.arena();
        let exact = ExponentialSum::reciprocal(arena, basis.lowest, basis.highest, f64::EPSILON)?;
        let pairs = || (0..sum.terms.len()).flat_map(|k| (0..=k).map(move |l| (k, l)));
        let singles = exact.terms.iter().chain(sum.terms.iter()).map(|term| term.time);
        let doubles = pairs().map(|(k, l)| sum.terms[k].time + sum.terms[l].time);
        let times = Buffer::collect(arena, singles.chain(doubles))?;
        let both_ways = |a: usize, b: usize| if a == b { 1.0 } else { 2.0 };
        let mut all = Energies {
            exact: Scaled::ZERO,
            mixed: Scaled::ZERO,
            own: Scaled::ZERO,
            apart: Scaled::ZERO,
            quadrature: exact.error,
        };
        for (p, f) in products.iter().enumerate() {
            for (q, g) in products[..=p].iter().enumerate() {
                let moments = basis.moments(f, g, &times)?;
                let (of_exact, rest) = moments.split_at(exact.terms.len());
                let (of_sum, of_pairs) = rest.split_at(sum.terms.len());
                let load = |sum: &ExponentialSum, moments: &[[f64; 2]]| -> f64 {
                    sum.terms.iter().zip(moments).map(|(term, [mass, _])| term.weight * mass).sum()
                };
                let energy = pairs().zip(of_pairs).map(|((k, l), [_, energy])| {
                    both_ways(k, l) * sum.terms[k].weight * (sum.terms[l].weight * energy)
                });
                let scale = f.weight * g.weight * both_ways(p, q);
                let of_pair = scale * load(&exact, of_exact);
                all.exact = all.exact + of_pair;
                all.mixed = all.mixed + scale * load(sum, of_sum);
                all.own = all.own + scale * energy.sum::<f64>();
                if p == q {
                    all.apart = all.apart + of_pair.sqrt();
                }
            }
        }
        Ok(all)
    }
}

struct Energies {
    /// (f, u).
    exact: Scaled,
    /// (f, v).
    mixed: Scaled,
    /// a(v, v).
    own: Scaled,
    /// The sum of the energy norms of the solutions for each product alone.
    apart: Scaled,
    /// The relative error of the rule that gave `exact`.
    quadrature: f64,
}

/// Whether so many more doubles fit in the memory.
pub(super) fn has_room(beside: &Terms, entries: usize) -> bool {
    beside.arena().check_room(entries.saturating_mul(size_of::<f64>()), "a sum").is_ok()
}

/// A problem whose loads are sums of products, and which has no boundary data.
struct Direct<'a> {
    problem: LinearSystem<'a>,
    operator: &'a TermList,
    loads: Terms,
    grid: &'a Grid,
    options: &'a Options,
}

impl Direct<'_> {
    fn diagonalised(&self, turn: Turn) -> Result<Option<Diagonalised>> {
        let Self { problem, operator, loads, options, .. } = self;
        Diagonalised::new(problem.axes, operator, loads, options, turn, Stage::Solving)
    }

    /// Whether the memory holds so many copies of the terms that a sum gives.
    fn can_hold(&self, copies: usize, sum: &ExponentialSum) -> bool {
        has_room(&self.loads, copies * sum.terms.len() * self.loads.len() * self.grid.total_nodes())
    }

    /// Solves with a bound on the error in the energy norm.
    fn solve(&self, turn: Turn) -> Result<Option<Solution>> {
        let tolerance = self.options.tolerance;
        let Some(found) = self.diagonalised(turn)? else { return Ok(None) };
        let sum = found.reciprocal(SUM_SHARE * tolerance, self.options)?;
        let Some(sum) = sum.filter(|sum| self.can_hold(3, sum)) else { return Ok(None) };
        let Energies { exact, mixed, own, apart, quadrature } = found.energies(&sum)?;
        let axes = self.problem.axes.len() as f64;
        let cancellation = (apart / exact.sqrt()).to_f64();
        let noise = 4.0 * (quadrature + f64::EPSILON * (axes + 4.0)) * cancellation * cancellation;
        if noise.is_nan() || noise > ROUGHEST {
            return Ok(None);
        }
        // Galerkin's multiple of v has the least error, and makes that of the energy its square.
        let scale = mixed / own;
        let measured = libm::sqrt((1.0 - (scale * mixed / exact).to_f64()).max(0.0) + noise);
        // A scale that rounding has made no better is left out.
        let is_measured = measured < sum.error;
        let scale = if is_measured { scale } else { Scaled::ONE };
        let Eigenbasis { lowest, highest, rounding, .. } = found.basis;
        let rounding = rounding / lowest + axes * f64::EPSILON * libm::sqrt(highest / lowest);
        let of_data = (self.problem.data_error / exact.sqrt()).to_f64();
        let error = measured.min(sum.error) + rounding * cancellation + of_data;
        // The estimates are relative to the norm of v.
        let error_estimate = error / (scale * (own / exact).sqrt()).to_f64().min(1.0);

        let mut terms = found.apply(&sum)?;
        terms.weights.iter_mut().for_each(|weight| *weight = *weight * scale);
        if terms.weights.iter().any(|weight| weight.is_zero()) {
            terms = terms.select(|term| !terms.weights[term].is_zero())?;
        }
        let round = |terms, residual| Round { terms, residual, output_error: None };
        let history = [round(0, 1.0), round(terms.len(), error_estimate)];
        let history = Buffer::collect(self.grid.arena(), history)?;
        let field = Separated::of_normalised(self.grid, terms)?;
        Ok(Some(Solution::new(field, error_estimate, tolerance, history)))
    }

    /// The first terms of an enrichment, which measures their residual. For a Kronecker sum they are
    /// usually its last too.
    fn start(&self) -> Result<Option<Terms>> {
        let Some(found) = self.diagonalised(Turn::Start)? else { return Ok(None) };
        let share = if found.is_exact { SUM_SHARE } else { NEAR_SHARE };
        let sum = found.reciprocal(share * self.options.tolerance, self.options)?;
        let Some(sum) = sum.filter(|sum| self.can_hold(COPIES_OF_A_START, sum)) else {
            return Ok(None);
        };
        found.apply(&sum)?.normalised(self.problem.axes).map(Some)
    }
}

/// Solves a problem without an output. `operator` lists the terms of the problem's operator.
pub(super) fn solve(
    problem: LinearSystem,
    operator: &TermList,
    grid: &Grid,
    options: &Options,
) -> Result<Solution> {
    let enrich = |start| problem.solve(grid, None, start, options);
    if !options.allows_sums() || problem.lifting.len() > 0 {
        return enrich(None);
    }
    let loads =
        TtSum::products(grid.arena(), problem.axes.len(), problem.loads, options.max_terms)?;
    let Some(loads) = loads else { return enrich(None) };
    let direct = Direct { problem, operator, loads, grid, options };
    if !problem.coercive {
        let Some(start) = direct.start()? else { return enrich(None) };
        let started = enrich(Some(start))?;
        let is_at_limit = started.history.iter().any(|round| round.terms >= options.max_terms);
        if started.converged() || !is_at_limit {
            return Ok(started);
        }
        // Enrichment alone can get by with fewer terms.
        let alone = enrich(None)?;
        return Ok(if alone.error_estimate < started.error_estimate { alone } else { started });
    }
    if let Some(solution) = direct.solve(Turn::First)?.filter(Solution::converged) {
        return grid.context().report(Stage::Solving, 1.0).map(|()| solution);
    }
    let enriched = enrich(None)?;
    if enriched.converged() {
        return Ok(enriched);
    }
    let summed = direct.solve(Turn::Last)?;
    grid.context().report(Stage::Solving, 1.0)?;
    Ok(summed.filter(|own| own.error_estimate < enriched.error_estimate).unwrap_or(enriched))
}
