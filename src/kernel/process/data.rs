//! The observations, in units in which the sill and the largest value are one.

use super::missing;
use super::model::{Embedding, Model};
use super::repeats::{Observation, Repeats};
use crate::arena::Buffer;
use crate::dense::{norm, vector};
use crate::error::check_length;
use crate::kernel::entries::Evaluator;
use crate::kernel::{Kernel, Sites};
use crate::sparse::Points;
use crate::{Context, Result};

/// Values whose average is more standard deviations than this from the model's mean get a notice.
const FAR_MEAN: f64 = 5.0;
/// The spread of nearly constant values counts as this share of their distance from the mean, …
const LEAST_SPREAD: f64 = 1e-6;
/// … and as this share of the mean, whose last digits no prediction can have.
const LEAST_SPREAD_OF_MEAN: f64 = 1e-8;

pub(super) struct Data {
    pub(super) model: Model,
    pub(super) embedding: Embedding,
    pub(super) sites: Sites,
    /// In the order of the sites' tree. A value is `(y − offset)/unit`, and a noise is in sills.
    pub(super) observations: Buffer<Observation>,
    pub(super) repeats: Repeats,
    /// With the repeated ones.
    pub(super) count: usize,
    pub(super) offset: f64,
    pub(super) unit: f64,
    /// What the errors of means are measured by.
    pub(super) spread: f64,
}

impl Data {
    pub(super) fn new(
        context: &Context,
        (dim, coordinates): (usize, &[f64]),
        values: &[f64],
        noise: Option<&[f64]>,
        model: &Model,
    ) -> Result<Self> {
        let arena = context.arena();
        let points = Points::new(arena, dim, coordinates)?;
        model.check(dim)?;
        let count = points.len();
        check_length("values", values.len(), count)?;
        check_length("noise", noise.map_or(count, <[f64]>::len), count)?;
        for (index, value) in values.iter().enumerate() {
            ensure!(value.is_finite(), InvalidInput, "value {index}, counted from 0, is {value}");
            let noise = noise.map_or(0.0, |noise| noise[index]);
            ensure!(
                noise >= 0.0 && noise.is_finite(),
                InvalidInput,
                "the noise of point {index}, counted from 0, is a variance, but is {noise}"
            );
        }
        let Kernel { weight: sill, nugget, .. } = model.kernel;
        let average: f64 = values.iter().map(|value| value / count as f64).sum();
        let offset = model.mean.unwrap_or(average);
        let largest = values.iter().map(|value| (value - offset).abs()).fold(0.0, f64::max);
        let unit = 1.0 / vector::normaliser(largest);
        let deviations =
            Buffer::collect(arena, values.iter().map(|value| (value - average) / unit))?;
        let deviation = norm(&deviations) / libm::sqrt(count as f64);
        ensure!(deviation.is_finite() && largest.is_finite(), InvalidInput, "the values overflow");

        let embedding = Embedding::new(model, dim, &points);
        let mut embedded = Buffer::with_capacity(arena, count)?;
        embedding.apply(&points, "point", &mut embedded)?;
        let observe = |index: usize| Observation {
            index,
            point: embedded[index],
            value: (values[index] - offset) / unit,
            noise: (nugget + noise.map_or(0.0, |noise| noise[index])) / sill,
        };
        let mut distinct = Buffer::collect(arena, (0..count).map(observe))?;
        let repeats = Repeats::merge(&mut distinct)?;
        embedded.clear();
        embedded.extend(distinct.iter().map(|own| own.point))?;
        let sites = embedding.sites(context, &embedded)?;
        let observations =
            Buffer::collect(arena, sites.partition().order().map(|at| distinct[at]))?;

        missing::check(context, "values", values.iter().copied(), false)?;
        for axis in 0..dim {
            missing::check(context, "coordinates", points.iter().map(|point| point[axis]), true)?;
        }
        if repeats.ignored > 0 {
            context.notify(format_args!(
                "{} of the values repeat others at the same point and have no noise, so they are left \
                 out of the likelihood",
                repeats.ignored
            ));
        }
        if (average - offset).abs() > FAR_MEAN * libm::sqrt(sill + nugget).max(deviation * unit) {
            context.notify(format_args!(
                "the values average {average:.3e}, far from the model's mean of {offset} for a sill of \
                 {sill}; away from the data, predictions fall back to that mean, so give it or let it \
                 be estimated"
            ));
        }
        let spread = deviation.max(LEAST_SPREAD).max(LEAST_SPREAD_OF_MEAN * (offset / unit).abs());
        Ok(Self {
            model: *model,
            embedding,
            sites,
            observations,
            repeats,
            count,
            offset,
            unit,
            spread,
        })
    }

    pub(super) fn context(&self) -> &Context {
        self.sites.partition().context()
    }

    /// The correlations of the observations with each other, or else with the targets.
    pub(super) fn correlations(&self, targets: Option<&Sites>) -> Result<Evaluator<'static, f64>> {
        let entries = Kernel::new(self.model.kernel.family).into();
        let mut evaluator = match targets {
            Some(targets) => Evaluator::new(&[&self.sites, targets], entries)?,
            None => Evaluator::new(&[&self.sites], entries)?,
        };
        evaluator.noise.extend(self.observations.iter().map(|own| own.noise))?;
        if let Some(radius) = self.model.radius {
            evaluator.measure_on_sphere(radius);
        }
        Ok(evaluator)
    }

    /// `unit²/sill`, which takes `yᵀK⁻¹y` from these units to its true value.
    pub(super) fn quadratic_unit(&self) -> f64 {
        self.unit / self.model.kernel.weight * self.unit
    }
}
