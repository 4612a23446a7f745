//! What is assumed about a Gaussian process, and the coordinates in which its kernel is radial.

use crate::arena::Buffer;
use crate::cluster::Bounds;
use crate::hmatrix::check_tolerance;
use crate::kernel::{Family, Kernel, Sites};
use crate::sparse::Points;
use crate::{Context, Result};
use core::f64::consts::PI;

/// The prior of a [`Process`](super::Process), and the accuracy that is asked of it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Model {
    /// An exponential, Gaussian or Matérn kernel. Its weight is the sill, which is the variance of
    /// the process, and its nugget the variance of the noise at every point.
    pub kernel: Kernel,
    /// The length along each axis is the kernel's times this. The default is 1.
    pub stretch: [f64; 3],
    /// With a radius, points are longitudes and latitudes in degrees, and distances are along great
    /// circles of that sphere.
    pub radius: Option<f64>,
    /// The constant mean of the process, 0 by default. `None` estimates it, as ordinary kriging does.
    pub mean: Option<f64>,
    /// The error allowed to predicted means, relative to the standard deviation of the values; to
    /// variances, relative to the sill; and to the log-likelihood, relative to its terms. By
    /// default the aim is 1e-6, and a result counts as accurate up to 1e-2, with a notice.
    pub tolerance: Option<f64>,
}

impl Model {
    /// With this kernel, and the defaults.
    pub fn new(kernel: Kernel) -> Self {
        Self { kernel, stretch: [1.0; 3], radius: None, mean: Some(0.0), tolerance: None }
    }

    pub(super) fn check(&self, dim: usize) -> Result<()> {
        ensure!(
            self.length().is_some(),
            InvalidInput,
            "a covariance needs an exponential, Gaussian or Matérn kernel"
        );
        self.kernel.radial::<f64>()?;
        let Kernel { weight, nugget, .. } = self.kernel;
        let stretches =
            self.stretch.iter().take(dim).map(|&stretch| ("stretch of an axis", stretch));
        let radius = self.radius.map(|radius| ("radius", radius));
        for (name, value) in stretches.chain(radius).chain([("sill", weight)]) {
            ensure!(
                value > 0.0 && value.is_normal(),
                InvalidInput,
                "the {name} must be positive and finite, but is {value}"
            );
        }
        ensure!(nugget >= 0.0, InvalidInput, "the nugget must not be negative, but is {nugget}");
        let mean = self.mean.unwrap_or(0.0);
        ensure!(mean.is_finite(), InvalidInput, "the mean must be finite, but is {mean}");
        if self.radius.is_some() {
            ensure!(
                dim == 2,
                InvalidInput,
                "a point on a sphere is a longitude and a latitude, but these have {dim} coordinates"
            );
            ensure!(
                self.stretch[..2] == [1.0; 2],
                InvalidInput,
                "distances on a sphere have one length, not one for each axis"
            );
        }
        self.tolerance.map_or(Ok(()), check_tolerance)
    }

    fn length(&self) -> Option<f64> {
        match self.kernel.family {
            Family::Exponential { length }
            | Family::Gaussian { length }
            | Family::Matern32 { length }
            | Family::Matern52 { length } => Some(length),
            _ => None,
        }
    }

    /// With distances along great circles, only the exponential kernel is definite for every length.
    pub(super) fn may_be_indefinite(&self) -> bool {
        self.radius.is_some() && !matches!(self.kernel.family, Family::Exponential { .. })
    }

    /// Whether the spectrum falls so fast that only the noise keeps the matrix regular.
    pub(super) fn is_smooth(&self) -> bool {
        matches!(self.kernel.family, Family::Gaussian { .. } | Family::Matern52 { .. })
    }
}

/// Takes the caller's points to those between which the kernel measures distances.
#[derive(Clone, Copy)]
pub(super) struct Embedding {
    pub(super) dim: usize,
    model: Model,
    /// Subtracted before an axis is stretched, so that far coordinates lose no digits.
    origin: [f64; 3],
}

/// Beyond so many lengths every kernel is zero but for rounding.
const REACH: f64 = 40.0;

impl Embedding {
    pub(super) fn new(model: &Model, dim: usize, points: &Points) -> Self {
        let centre = Bounds::around(points.iter().copied()).centre();
        let origin =
            [0, 1, 2].map(|axis| if model.stretch[axis] == 1.0 { 0.0 } else { centre[axis] });
        Self { dim, model: *model, origin }
    }

    pub(super) fn apply(
        &self,
        points: &Points,
        name: &str,
        to: &mut Buffer<[f64; 3]>,
    ) -> Result<()> {
        for (index, point) in points.iter().enumerate() {
            if self.model.radius.is_some() {
                let latitude = point[1];
                ensure!(
                    latitude.abs() <= 90.0,
                    InvalidInput,
                    "{name} {index}, counted from 0, has a latitude of {latitude}; give the longitude \
                     first, and both in degrees"
                );
                to.push(on_unit_sphere(point[0], latitude))?;
                continue;
            }
            let along = |axis: usize| (point[axis] - self.origin[axis]) / self.model.stretch[axis];
            to.push(core::array::from_fn(
                |axis| if axis < self.dim { along(axis) + 0.0 } else { 0.0 },
            ))?;
        }
        Ok(())
    }

    pub(super) fn sites(&self, context: &Context, embedded: &[[f64; 3]]) -> Result<Sites> {
        let mut options = Sites::default_options();
        // The distance along a great circle has a second kink, at the antipode.
        let half_way =
            self.model.radius.zip(self.model.length()).map(|(radius, length)| PI * radius / length);
        options.is_antipodal = half_way.is_some_and(|lengths| lengths < REACH);
        Sites::points(context, 3, embedded.as_flattened(), Some(&options))
    }
}

/// All names of one place give the same point: ±180°, and the longitudes of a pole.
fn on_unit_sphere(longitude: f64, latitude: f64) -> [f64; 3] {
    let longitude = libm::remainder(longitude, 360.0);
    let longitude = if longitude == -180.0 { 180.0 } else { longitude };
    let (east, ahead) = libm::sincos(longitude.to_radians());
    let (up, out) = libm::sincos(latitude.to_radians());
    let out = if latitude.abs() == 90.0 { 0.0 } else { out };
    // Adding zero removes its sign.
    [out * ahead + 0.0, out * east + 0.0, up + 0.0]
}
