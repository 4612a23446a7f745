//! Multilevel substructuring: many modes to a given accuracy, without a vector of full length for each.
//!
//! As in AMLS (Bennighof and Lehoucq, SIAM J. Sci. Comput. 25, 2004), the elimination decouples the
//! stiffness of all subdomains and separators, and each keeps a few shapes. Here these are not its own
//! fixed-interface modes, whose error falls only like the inverse of their cut-off. They are the shapes
//! that the wanted modes of the whole body take on it, found from random samples.

mod allowance;
mod ceiling;
mod certificate;
mod cost;
mod filter;
mod flexibility;
mod partition;
mod projection;
mod samples;
mod sketch;
mod soft;

use super::bounds::Enclosures;
use super::locked::LockedPairs;
use super::multilevel::{Basis, Multilevel};
use super::problem::Eigenproblem;
use super::search::Wanted;
use super::{Modes, ModesOptions, driver};
use crate::Result;
use crate::dense::lanes::WIDTH;
use crate::factor::SplitFactor;
use allowance::Allowances;
use certificate::Reduced;
pub(super) use cost::may_pay;
use filter::Filter;
use flexibility::Flexibility;
use partition::{Demand, Partition};

/// A looser accuracy saves next to nothing.
const LOOSEST: f64 = 3e-2;
/// The first cut-off, as a share of the last mode's relative allowance.
const CUT_OFF: f64 = 0.04;
/// What the filter may let through, as a share of the cut-off.
const LEAK: f64 = 0.7;
const MOST_ATTEMPTS: usize = 3;
/// With more than this share of soft modes, Lanczos may as well find all.
const MOST_SOFT: f64 = 0.25;
/// The tolerance of the reduced problem.
const REDUCED_TOLERANCE: f64 = 1e-8;
/// The error of θ from the rounding of the reduced matrix.
const REDUCED_ROUNDING: f64 = 64.0 * f64::EPSILON;

/// The lowest `count` pairs, unless the pencil needs Lanczos, or that finds the last `wanted` of them faster.
pub(super) fn lowest(
    problem: &Eigenproblem,
    [count, wanted]: [usize; 2],
    options: &ModesOptions,
) -> Result<Option<Modes>> {
    let accuracy = options.accuracy.min(LOOSEST);
    let is_regular = problem.spectrum.constraints == 0 && problem.spectrum.defect == 0.0;
    if !(is_regular && may_pay(problem.given.size(), [count, wanted], accuracy)) {
        return Ok(None);
    }
    let steps = Filter::new(1.0, LEAK * CUT_OFF * accuracy).factors().count();
    if !(options.ignores_cost || cost::pays(&problem.analysis, [count, wanted], steps)) {
        return Ok(None);
    }
    let Some(ceiling) = ceiling::estimate(problem, count)? else { return Ok(None) };
    let mut plan = Plan { count, accuracy, ceiling, cut_off: CUT_OFF };
    for _ in 0..MOST_ATTEMPTS {
        match plan.attempt(problem)? {
            Attempt::Certified(solution) => return solution.into_modes(problem, options),
            Attempt::TooCoarse(finer) => plan = finer,
            Attempt::Unsuited => break,
        }
    }
    Ok(None)
}

#[derive(Clone, Copy)]
struct Plan {
    count: usize,
    accuracy: f64,
    /// An estimate of the last wanted eigenvalue.
    ceiling: f64,
    /// See [`CUT_OFF`].
    cut_off: f64,
}

#[allow(clippy::large_enum_variant, reason = "it is returned once, and never stored")]
enum Attempt {
    Certified(Solution),
    TooCoarse(Plan),
    Unsuited,
}

struct Solution {
    sigma: f64,
    factor: SplitFactor,
    basis: Basis,
    /// Those of the reduced problem. Their bounds reach to the eigenvalues of the whole one.
    pairs: LockedPairs,
    soft: usize,
}

impl Plan {
    fn attempt(self, problem: &Eigenproblem) -> Result<Attempt> {
        let Self { count, accuracy, ceiling, .. } = self;
        let cut_off = self.cut_off * accuracy;
        let filter = Filter::new(ceiling, LEAK * cut_off);
        let sigma = filter.sigma;
        let Some(factor) = problem.analysis.split_factor(-sigma)? else {
            return Ok(Attempt::Unsuited);
        };
        let mut flexibility = Flexibility::new(&factor, sigma);
        let demand = Demand { modes: count, cut_off, most_samples: count };
        let forest = problem.analysis.forest();
        let partition = Partition::new(&mut flexibility, &forest, &filter, &demand)?;
        let Some(partition) = partition.filter(|own| own.basis.rank() > count) else {
            return Ok(Attempt::Unsuited);
        };
        let analysis = projection::project(&mut flexibility, &partition)?;
        drop(flexibility);

        let reduced = Eigenproblem::of_analysis(analysis)?;
        let none = LockedPairs::new(reduced.analysis.arena());
        let options = ModesOptions { tolerance: REDUCED_TOLERANCE, ..ModesOptions::default() };
        let (mut pairs, confirmed) =
            driver::extend(&reduced, none, Wanted::lowest(count), &options)?;
        if !confirmed {
            return Ok(Attempt::Unsuited);
        }
        let allowances = Allowances::new(&pairs.pairs, &filter, accuracy)?;
        if allowances.soft as f64 > MOST_SOFT * count as f64 {
            return Ok(Attempt::Unsuited);
        }
        let share = certificate::used_share(
            &mut Flexibility::new(&factor, sigma),
            &partition.basis,
            &Reduced { analysis: &reduced.analysis, pairs: &pairs, allowances: &allowances.values },
        )?;
        if share > 1.0 {
            let last = pairs.pairs[count - 1].quality.value;
            let ceiling = sigma * last / (1.0 - last);
            let cut_off = self.cut_off / (2.0 * share).min(30.0);
            return Ok(Attempt::TooCoarse(Self { ceiling, cut_off, ..self }));
        }
        let errors = Enclosures::new(reduced.analysis.arena(), &pairs.pairs)?.bounds;
        for (index, pair) in pairs.pairs.iter_mut().enumerate() {
            pair.quality.bound =
                share * allowances.values[index] + errors[index] + REDUCED_ROUNDING;
        }
        let basis = partition.basis;
        Ok(Attempt::Certified(Solution { sigma, factor, basis, pairs, soft: allowances.soft }))
    }
}

impl Solution {
    fn into_modes(self, problem: &Eigenproblem, options: &ModesOptions) -> Result<Option<Modes>> {
        let Self { sigma, factor, basis, mut pairs, soft } = self;
        let arena = problem.analysis.arena();
        to_eigenpairs(&mut pairs, sigma);
        let mut form = Multilevel::new(factor, basis)?;
        sketch::measure(problem, &form, &mut pairs)?;
        let soft = soft::count(&pairs.pairs, soft, options.accuracy);
        if soft as f64 > MOST_SOFT * pairs.pairs.len() as f64 {
            return Ok(None);
        }
        let mut exact = LockedPairs::new(arena);
        if soft > 0 {
            // Factoring again costs less than holding two factors.
            let basis = form.into_basis();
            let options = ModesOptions { max_restarts: options.max_restarts, ..<_>::default() };
            let confirmed;
            (exact, confirmed) = driver::extend(problem, exact, Wanted::lowest(soft), &options)?;
            let Some(factor) = problem.analysis.split_factor(-sigma)? else { return Ok(None) };
            form = Multilevel::new(factor, basis)?;
            let mass = &problem.analysis.pencil.mass;
            if !(confirmed && soft::adopt(mass, &form, &mut pairs, &exact)?) {
                return Ok(None);
            }
        }
        let reported = Enclosures::after(Enclosures::new(arena, &exact.pairs)?, &pairs.pairs)?;

        // Ritz values lie above their eigenvalues, so only the count below the last bound is in doubt.
        let count = pairs.pairs.len();
        if problem.count_below(pairs.pairs[count - 1].quality.low())? >= count {
            return Ok(None);
        }
        Modes::in_multilevel_form(problem, (pairs, form), reported, options.accuracy).map(Some)
    }
}

/// From `1 − θ` to λ, and from unit vectors to those of unit mass.
fn to_eigenpairs(locked: &mut LockedPairs, sigma: f64) {
    for pair in locked.pairs.iter_mut() {
        let quality = &mut pair.quality;
        let theta = 1.0 - quality.value;
        quality.value *= sigma / theta;
        quality.bound *= sigma / (theta * theta);
        quality.rounding = 0.0;
        quality.energy = None;
        let scale = libm::sqrt(sigma / theta);
        let rows = locked.blocks[pair.slot / WIDTH].iter_mut();
        rows.for_each(|row| row[pair.slot % WIDTH] *= scale);
    }
    locked.floor = f64::NEG_INFINITY;
    locked.retired = 0;
}
