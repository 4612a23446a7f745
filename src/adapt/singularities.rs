//! How fast the indicator falls under bisection, at the corners and edges of the first mesh.
//!
//! Where the solution is smooth, a half has the share `2^−(1 + 2p/d)` of its parent's indicator, for
//! the order p and the dimension d. The exponent is called the *gain*. At a singularity it is less, and
//! successive meshes show by how much. So one step can bisect such a cell as often as it needs.

use super::level::Level;
use crate::Result;
use crate::arena::Buffer;

/// The next order is taken to leave a quarter of the error. That is too much for a smooth solution,
/// and a little too small at a re-entrant corner.
const SATURATION: f64 = 4.0 / 3.0;
/// At a strong singularity it leaves more, but no more than this factor is believed.
const MOST_SATURATION: f64 = 8.0;
/// Where materials meet crosswise, the factor follows from their contrast, up to this.
const MOST_AT_CROSSING: f64 = 32.0;
/// A gain is measured over at least so many bisections.
const LEAST_BISECTIONS: f64 = 1.5;
/// Above this share of the smooth gain, a measured one is taken for scatter.
const SCATTER: f32 = 0.75;
/// The least gain in the plane and in space. Along an edge, a third is spent on its halves.
const LEAST_GAIN: [f32; 2] = [0.1, 0.4];
/// An indicator that rises by more than this gain belongs to another solution, such as a new mode.
const RISING: f32 = -0.2;
/// Before a cell's size has been halved so often, its gain tells little of the limit.
const ASYMPTOTIC: usize = 3;

/// Sums over the cells at a site.
#[derive(Clone, Copy, Default)]
struct Patch {
    cells: f64,
    indicator: f64,
    generation: f64,
}

pub(super) struct Singularities {
    dim: usize,
    pub(super) smooth_gain: f32,
    /// For each site.
    pub(super) gains: Buffer<f32>,
    last_seen: Buffer<Patch>,
    /// For each node of the first mesh at order 2, the least factor of the cells that touch it.
    least_factors: Buffer<f64>,
}

impl Singularities {
    /// `contrasts` are those of the materials that meet crosswise at each node. A solution may go
    /// as `r^γ` there, with the γ of a checkerboard, long before successive meshes show it. The usual
    /// factor comes on top, since the next order removes less there than a halving does.
    pub(super) fn new(level: &Level, mut contrasts: Buffer<f64>) -> Result<Self> {
        for own in contrasts.iter_mut().filter(|own| **own > 1.0) {
            let exponent = libm::atan(1.0 / libm::sqrt(*own)) / core::f64::consts::FRAC_PI_4;
            *own = (SATURATION / (1.0 - libm::exp2(-2.0 * exponent))).min(MOST_AT_CROSSING);
        }
        let sites = level.bisection.as_ref().map_or(0, |own| own.site_count());
        let dim = level.mesh.cell_dim();
        let smooth_gain = 1.0 + 2.0 * level.mesh.order() as f32 / dim as f32;
        Ok(Self {
            dim,
            smooth_gain,
            least_factors: contrasts,
            gains: Buffer::filled(level.arena(), sites, smooth_gain)?,
            last_seen: Buffer::filled(level.arena(), sites, Patch::default())?,
        })
    }

    /// For each cell, the factor from the energy of its correction to its error. Halving a cell's size
    /// removes about as much as raising its order, and all further halvings form a geometric series.
    pub(super) fn saturation(&self, level: &Level) -> Result<Buffer<f64>> {
        let mut factors = Buffer::filled(level.arena(), level.mesh.cell_count(), SATURATION)?;
        let least = |sites: &[u32]| {
            sites.iter().map(|&site| self.least_factors[site as usize]).fold(SATURATION, f64::max)
        };
        if level.bisection.is_none() {
            let cells = level.quadratic.parts().cells.iter();
            factors.iter_mut().zip(cells).for_each(|(factor, nodes)| *factor = least(nodes));
        }
        let contacts = level.bisection.iter().flat_map(|own| own.contacts());
        for (factor, (generation, sites)) in factors.iter_mut().zip(contacts) {
            let gain = sites
                .iter()
                .map(|&site| self.gains[site as usize])
                .fold(self.smooth_gain, f32::min);
            if gain < self.smooth_gain && generation >= ASYMPTOTIC * self.dim {
                let left = libm::exp2(-f64::from(gain) * self.dim as f64);
                *factor = (1.0 / (1.0 - left)).clamp(SATURATION, MOST_SATURATION);
            }
            *factor = factor.max(least(&sites));
        }
        Ok(factors)
    }

    /// The `indicator` was made with the factors of [`saturation`](Self::saturation).
    pub(super) fn learn(&mut self, level: &Level, indicator: &[f64]) -> Result<()> {
        let factors = self.saturation(level)?;
        let mut patches = Buffer::filled(level.arena(), self.gains.len(), Patch::default())?;
        let contacts = level.bisection.iter().flat_map(|own| own.contacts());
        for (cell, (generation, sites)) in contacts.enumerate() {
            for site in sites {
                let patch = &mut patches[site as usize];
                patch.cells += 1.0;
                patch.indicator += indicator[cell] / factors[cell];
                patch.generation += generation as f64;
            }
        }
        for ((gain, old), new) in
            self.gains.iter_mut().zip(self.last_seen.iter_mut()).zip(patches.iter())
        {
            let bisections = new.generation / new.cells - old.generation / old.cells;
            if bisections >= LEAST_BISECTIONS {
                let fall = (old.indicator / old.cells) / (new.indicator / new.cells);
                let measured = (libm::log2(fall) / bisections) as f32;
                let is_singular = (RISING..SCATTER * self.smooth_gain).contains(&measured);
                *gain = if is_singular {
                    measured.max(LEAST_GAIN[self.dim - 2])
                } else {
                    self.smooth_gain
                };
            }
            if bisections >= LEAST_BISECTIONS || old.cells == 0.0 {
                *old = *new;
            }
        }
        Ok(())
    }
}
