//! Modes on an adapted mesh.
//!
//! An estimate speaks only of the modes that a mesh has. Three checks look for others: guards above
//! the wanted modes, cells that are large against the wavelength, and for a solid of order 1, whose
//! thin parts lock, the eigenvalues of the first mesh at order 2.

use super::body::Body;
use super::clusters::{Clusters, Estimate};
use super::driver::{self, Situation, Trial, notify_of_lone_support};
use super::problem::{AdaptOptions, Problem, Wanted};
use super::result::Adapted;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::lanes::{Lanes, WIDTH};
use crate::dense::vector;
use crate::eigen::{Modes, WarmStart, count_below};
use crate::fem::{Enriched, Mesh};
use crate::sparse::Sparse;

/// The fewest guards. With one mode they fill a batch of the estimate.
const GUARDS: usize = 3;
/// They grow to at most so many more than there are wanted modes.
const MOST_GUARDS: usize = 16;
/// A cell resolves the modes that lie this factor below its cutoff. They err by a fifth or less.
const RESOLVED: f64 = 10.0;
/// The shift lies this far into the gap above the modes of the last mesh,
const INTO_GAP: f64 = 0.3;
/// or this share above them if the gap is unknown.
const ABOVE: f64 = 0.02;
/// If order 2 shows this many times the estimated error, a mode is missing.
const CONTRADICTION: f64 = 2.0;
/// That takes a relative error above this, or above the tolerance.
const NOTICEABLE: f64 = 0.02;
/// A mode that may come down into the interval is refined for until it has, or clearly will not, or
/// its error is this factor below the tolerance.
const UNDECIDED: f64 = 8.0;
/// The search for the modes above an empty interval widens by this factor.
const WIDENING: f64 = 4.0;

impl Adapted {
    /// Finds modes, and refines the mesh until the relative error of each eigenvalue meets the
    /// tolerance. If it cannot, the result is that of the last mesh, with a notice.
    pub fn modes(
        mesh: &Mesh,
        problem: Problem,
        wanted: Wanted,
        options: &AdaptOptions,
    ) -> Result<Self> {
        options.check()?;
        let mut search = Search { wanted, options, last: None, witness: None };
        let mut found = driver::run(mesh, problem, options.tolerance, &mut |situation| {
            problem.on(situation.level, |problem| search.solve(situation, problem))
        })?;
        if let Some(Intruders { count, first }) = search.last.and_then(|last| last.intruders) {
            mesh.context().notify(format_args!(
                "the interval may lack {count} or more eigenvalues that this mesh puts above it; the \
                 first is {:.6e} here, and about {:.6e} on a finer mesh",
                first.value,
                first.corrected()
            ));
        }
        // Within the loop, the guards had a part in it.
        let sum: f64 = found.indicator.iter().sum();
        vector::scale(&mut found.indicator, found.relative_error / sum.max(f64::MIN_POSITIVE));
        Ok(found)
    }
}

/// What the last mesh has shown.
struct Findings {
    /// With the guards.
    modes: Modes,
    estimates: Buffer<Estimate>,
    tracked: usize,
    /// Whether no mode can be missing among the tracked ones.
    is_complete: bool,
    intruders: Option<Intruders>,
}

/// The modes above an interval that a finer mesh may bring down into it.
struct Intruders {
    count: usize,
    first: Estimate,
}

struct Search<'a> {
    wanted: Wanted,
    options: &'a AdaptOptions,
    last: Option<Findings>,
    /// Upper bounds of the lowest eigenvalues, from order 2.
    witness: Option<Buffer<f64>>,
}

impl Search<'_> {
    fn solve(&mut self, situation: &Situation, problem: Problem) -> Result<Option<Trial>> {
        let level = situation.level;
        let body = Body::new(&level.mesh, problem)?;
        if level.bisection.is_some()
            && matches!(self.wanted, Wanted::Lowest(count) if count > body.size())
        {
            level.arena().check_room(self.least_bytes(), "the modes")?;
            return Ok(None);
        }
        if self.witness.is_none() && matches!(body, Body::Solid(_)) && level.mesh.order() == 1 {
            self.witness =
                Some(self.at_order_two(Body::new(&level.quadratic, problem)?.pencil(problem)?)?);
        }
        // The spectrum does not change with the mesh, so the last one needs no guards of its own.
        let known = self
            .last
            .as_ref()
            .filter(|last| situation.is_last && last.is_complete)
            .map(|last| last.tracked);
        let [wanted, mut modes] =
            self.eigenpairs(situation, &body, body.pencil(problem)?, known)?;
        let bar = match self.wanted {
            Wanted::Lowest(_) => wanted.values().last().copied().unwrap_or(0.0),
            Wanted::Between(_, high) => high,
        };

        let enriched = body.enriched(level, problem)?;
        if situation.previous.is_none() {
            notify_of_lone_support(level.mesh.context(), &enriched, level.mesh.dim())?;
        }
        let cutoffs = enriched.cutoffs()?;
        let too_coarse = (0..).zip(cutoffs.iter()).filter(|(_, cutoff)| **cutoff < RESOLVED * bar);
        let mut too_coarse = Buffer::collect(level.arena(), too_coarse.map(|(cell, _)| cell))?;
        let mut clusters = Clusters::new(level.arena(), cutoffs.len(), wanted.count(), bar)?;
        let most = (2 * wanted.count() + MOST_GUARDS)
            .min(finite_count(modes.mass()) - modes.first_index());
        let verdict = loop {
            estimate(&enriched, &body, &modes, situation.saturation, &mut clusters)?;
            let verdict = self.judge(&wanted, &clusters)?;
            let is_settled = known.is_some()
                || !too_coarse.is_empty()
                || (clusters.is_guarded() && !verdict.misses_mode);
            if is_settled || modes.count() >= most || !modes.count_confirmed() {
                break verdict;
            }
            let more = 2 * modes.count() - wanted.count() + 1;
            modes = modes.extended(more.min(most), &self.options.modes)?;
        };
        let has_stalled = enriched.has_stalled();
        let jumps = enriched.jumps();
        drop(enriched);
        if verdict.misses_mode {
            too_coarse = Buffer::collect(level.arena(), 0..cutoffs.len() as u32)?;
        }

        let intruders = clusters.intruders().filter(|_| matches!(self.wanted, Wanted::Between(..)));
        let undecided = intruders.clone().map(|own| own.relative_error).fold(0.0, f64::max);
        let count = intruders.clone().count();
        let findings = Findings {
            intruders: intruders.copied().next().map(|first| Intruders { count, first }),
            estimates: Buffer::from_slice(level.arena(), &clusters.estimates)?,
            tracked: clusters.tracked,
            is_complete: too_coarse.is_empty() && (known.is_some() || clusters.is_guarded()),
            modes,
        };
        // Without a tolerance, nothing is refined for the guards.
        let intrusion = match level.bisection {
            Some(_) => clusters.intrusion().max(UNDECIDED * undecided),
            None => undecided,
        };
        let error = verdict.relative_error.max(intrusion);
        let result = Adapted {
            modes: Some(wanted),
            errors: verdict.errors,
            relative_error: verdict.relative_error.max(undecided),
            indicator: clusters.into_indicator(error),
            origins: level.origins()?,
            ..Adapted::on(body)
        };
        self.last = Some(findings);
        Ok(Some(Trial { result, error, too_coarse, has_stalled, is_rounding: false, jumps }))
    }

    /// What the wanted vectors take on the smallest mesh that has them.
    fn least_bytes(&self) -> usize {
        let Wanted::Lowest(count) = self.wanted else { return 0 };
        count.saturating_mul(count).saturating_mul(size_of::<f64>())
    }

    fn at_order_two(&self, [stiffness, mass]: [Sparse; 2]) -> Result<Buffer<f64>> {
        let count = match self.wanted {
            Wanted::Lowest(count) => count,
            Wanted::Between(_, high) => count_below(&stiffness, Some(&mass), high)?,
        };
        let modes =
            (count > 0).then(|| Modes::lowest(&stiffness, Some(&mass), count, &self.options.modes));
        let modes = modes.transpose()?;
        let bounds = modes.iter().flat_map(|own| own.values().iter().zip(own.error_bounds()));
        Buffer::collect(stiffness.arena(), bounds.map(|(value, bound)| value + bound))
    }

    /// The wanted modes, and the same with their guards. `known` is their number if none are needed.
    fn eigenpairs(
        &self,
        situation: &Situation,
        body: &Body,
        [stiffness, mass]: [Sparse; 2],
        known: Option<usize>,
    ) -> Result<[Modes; 2]> {
        let options = &self.options.modes;
        let finite = finite_count(&mass);
        let guarded = |count: usize| {
            let tracked = self.last.as_ref().map_or(0, |last| last.tracked);
            count.max(tracked).saturating_add(GUARDS + count / 8)
        };
        match self.wanted {
            Wanted::Lowest(count) => {
                let all = if count == 0 {
                    0
                } else {
                    known.unwrap_or(guarded(count)).min(finite).max(count)
                };
                let modes = match self.warm_start(situation, body, all)? {
                    Some(start) => Modes::lowest_from(&stiffness, &mass, all, start, options),
                    None => Modes::lowest(&stiffness, Some(&mass), all, options),
                }?;
                let wanted = if modes.count() > count {
                    modes.extended(count, options)?
                } else {
                    modes.clone()
                };
                Ok([wanted, modes])
            }
            Wanted::Between(low, high) => {
                let wanted = Modes::between(&stiffness, Some(&mass), low, high, options)?;
                let all = guarded(wanted.count()).min(finite - wanted.first_index());
                let modes = if all <= wanted.count() {
                    wanted.clone()
                } else if wanted.count() > 0 {
                    wanted.extended(all, options)?
                } else {
                    self.next_above(&[stiffness, mass], high, wanted.first_index(), all)?
                };
                Ok([wanted, modes])
            }
        }
    }

    /// So many modes above `value`, which has `below` others under it.
    fn next_above(
        &self,
        [stiffness, mass]: &[Sparse; 2],
        value: f64,
        below: usize,
        count: usize,
    ) -> Result<Modes> {
        let options = &self.options.modes;
        if below == 0 || value <= 0.0 {
            return Modes::lowest(stiffness, Some(mass), count, options);
        }
        // About the mean distance of the eigenvalues.
        let mut width = value / below as f64;
        loop {
            let found = Modes::between(stiffness, Some(mass), value, value + width, options)?;
            if found.count() > 0 {
                return found.extended(count, options);
            }
            width *= WIDENING;
        }
    }

    /// The modes of the last mesh on this one, for a search of so many.
    fn warm_start(
        &self,
        situation: &Situation,
        body: &Body,
        count: usize,
    ) -> Result<Option<WarmStart>> {
        let level = situation.level;
        let (Some(last), Some((old_level, old))) = (&self.last, situation.previous) else {
            return Ok(None);
        };
        let (Some(coarse), Some(fine)) = (&old_level.bisection, &level.bisection) else {
            return Ok(None);
        };
        let count = count.min(last.modes.count());
        let top = last.estimates[count - 1].value;
        if top <= 0.0 {
            return Ok(None);
        }
        let gap = last.estimates.get(count).map_or(0.0, |next| next.lowest() - top);
        let shift = top + if gap > 0.0 { INTO_GAP * gap } else { ABOVE * top };

        let components = body.components();
        let zeros = |len: usize| Buffer::<f64>::zeros(level.arena(), len);
        let mut field = zeros(old.body.size())?;
        let mut from = zeros(old_level.quadratic.node_count() * components)?;
        let mut to = zeros(level.quadratic.node_count() * components)?;
        let mut block = Buffer::<Lanes>::zeros(level.arena(), body.size())?;
        for lane in 0..count.min(WIDTH) {
            field.fill(0.0);
            last.modes
                .synthesise(|mode| f64::from(mode < count && mode % WIDTH == lane), &mut field);
            old.body.spread(&field, &mut from);
            if level.mesh.order() == 1 {
                coarse.fill_middles(components, &mut from);
            }
            fine.prolong(coarse, components, &from, &mut to);
            body.for_each_unknown(|place, unknown| block[unknown][lane] = to[place]);
        }
        Ok(Some(WarmStart { block, shift }))
    }

    fn judge(&self, wanted: &Modes, clusters: &Clusters) -> Result<Verdict> {
        let mut limits = clusters.corrected()?;
        let witness = self
            .witness
            .as_ref()
            .and_then(|own| own.get(wanted.first_index()..))
            .unwrap_or_default();
        let mut misses_mode = false;
        for (at, &bound) in witness.iter().enumerate() {
            let Some((own, limit)) = clusters.estimates.get(at).zip(limits.get_mut(at)) else {
                misses_mode = true;
                break;
            };
            let shown = own.value - bound;
            let least = self.options.tolerance.min(NOTICEABLE) * bound;
            misses_mode |= bound > 0.0 && shown > least.max(CONTRADICTION * (own.value - *limit));
            *limit = limit.min(bound);
        }
        let errors = clusters.estimates[..wanted.count()].iter().zip(limits.iter());
        let errors = Buffer::collect(limits.arena(), errors.map(|(own, limit)| own.value - limit))?;
        let relative = errors.iter().zip(limits.iter()).filter(|(_, limit)| **limit > 0.0);
        let relative_error = relative.map(|(error, limit)| error / limit).fold(0.0, f64::max);
        Ok(Verdict { errors, relative_error, misses_mode })
    }
}

struct Verdict {
    errors: Buffer<f64>,
    relative_error: f64,
    misses_mode: bool,
}

/// The eigenvalues that are finite, as far as the mass matrix's diagonal tells.
fn finite_count(mass: &Sparse) -> usize {
    (0..mass.size()).filter(|&row| mass.diagonal(row) > 0.0).count()
}

/// Adds the modes that the clusters do not have yet.
fn estimate(
    enriched: &Enriched,
    body: &Body,
    modes: &Modes,
    saturation: &[f64],
    clusters: &mut Clusters,
) -> Result<()> {
    let mut first = clusters.estimates.len();
    // Every mesh has the rigid modes exactly.
    while first < modes.count() && modes.values()[first] <= modes.error_bounds()[first] {
        clusters.add(0.0, core::iter::empty())?;
        first += 1;
    }
    let values = &modes.values()[first..];
    let mode = |index: usize, nodal: &mut [f64]| {
        let mut field = Buffer::zeros(modes.context().arena(), modes.size())?;
        modes.copy_vector(first + index, &mut field).map(|()| body.spread(&field, nodal))
    };
    enriched.correct_modes(values, &mode, &mut |index, energies| {
        clusters.add(
            values[index],
            energies.iter().zip(saturation).map(|(energy, factor)| energy * factor),
        )
    })
}
