//! What is usually read off each vector, estimated for all at once without expanding any.
//!
//! For random g, the mean of `(gᵀW·x)²` is `‖W·x‖²`. Eight draws give each length within a factor of
//! about two.

use crate::Result;
use crate::arena::Buffer;
use crate::dense::Noise;
use crate::dense::lanes::{self, Lanes, Square, WIDTH};
use crate::eigen::accuracy::ROUNDING;
use crate::eigen::locked::LockedPairs;
use crate::eigen::multilevel::Multilevel;
use crate::eigen::problem::Eigenproblem;

/// Covers a square that the draws underestimate.
const MARGIN: f64 = 3.0;

/// Sets the residuals and the rounding errors of the pairs, and gives each vector a reproducible sign.
pub(super) fn measure(
    problem: &Eigenproblem,
    form: &Multilevel,
    locked: &mut LockedPairs,
) -> Result<()> {
    let (pencil, scales) = (&problem.analysis.pencil, &problem.scales);
    let highest = locked.pairs.last().map_or(0.0, |last| last.quality.value);
    let root = |row: usize| libm::sqrt(scales.stiffness[row] + highest * scales.mass[row]);
    let mut noise = Noise::new(form.size() as u64);
    let mut draw = |size: f64| Lanes::from_fn(|_| libm::sqrt(3.0) * size * noise.sample());
    let tests = (0..form.size()).map(|row| draw(1.0 / root(row)));
    let tests = Buffer::collect(problem.analysis.arena(), tests)?;

    let elastic = products(form, locked, &mut |f| pencil.stiffness.multiply_block(&tests, f))?;
    let inertial = products(form, locked, &mut |f| pencil.mass.multiply_block(&tests, f))?;
    let gross = products(form, locked, &mut |f| {
        f.iter_mut().enumerate().for_each(|(row, f)| *f = draw(root(row)));
    })?;
    let sides = products(form, locked, &mut |f| {
        f.iter_mut()
            .enumerate()
            .for_each(|(row, f)| f[0] = crate::eigen::accuracy::sign_weight(row));
    })?;

    let mean_square = |draws: Lanes| draws.squared().iter().sum::<f64>() / WIDTH as f64;
    for pair in locked.pairs.iter_mut() {
        let (block, lane) = (pair.slot / WIDTH, pair.slot % WIDTH);
        let quality = &mut pair.quality;
        let residual =
            |draw| elastic[block][lane][draw] - quality.value * inertial[block][lane][draw];
        let energy = mean_square(gross[block][lane]);
        quality.residual = libm::sqrt(mean_square(Lanes::from_fn(residual)) / energy);
        quality.rounding = quality.rounding.max(MARGIN * ROUNDING * energy);
        if sides[block][lane][0] < 0.0 {
            locked.blocks[block].iter_mut().for_each(|row| row[lane] = -row[lane]);
        }
    }
    Ok(())
}

/// The products of each block of vectors with the eight loads that `fill` writes.
fn products(
    form: &Multilevel,
    locked: &LockedPairs,
    fill: &mut dyn FnMut(&mut [Lanes]),
) -> Result<Buffer<Square>> {
    let mut products = Buffer::zeros(locked.pairs.arena(), locked.blocks.len())?;
    form.reduce(fill, &mut |loads| {
        for (product, block) in products.iter_mut().zip(locked.blocks.iter()) {
            lanes::add_gram(product, block, loads);
        }
    });
    Ok(products)
}
