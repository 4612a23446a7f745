//! Simultaneous iteration with a Rayleigh-Ritz step, after Stewart: Lintner's algorithm 4.3.

use crate::arena::Buffer;
use crate::dense::lanes::{self, Lanes, WIDTH};
use crate::dense::{Noise, matrix, passes, symmetric_eigen};
use crate::krylov::block::{self, Block};
use crate::krylov::orthonormal::Orthonormaliser;
use crate::sparse::Sparse;
use crate::{Result, Stage};

/// What to iterate on.
pub(super) struct Problem<'a> {
    /// The operator is self-adjoint in this inner product.
    pub(super) metric: &'a Sparse,
    /// See [`Orthonormaliser::new`].
    pub(super) rounding: Option<f64>,
    pub(super) apply: &'a mut dyn FnMut(&mut [Lanes]),
    /// The bound on `‖A·x − θ·x‖/|θ|` for a θ.
    pub(super) goal: &'a dyn Fn(f64) -> f64,
}

/// The eigenvectors of the `count` largest `|θ|`, in that order, and how many of them converged.
///
/// Each step gains the ratio of the wanted θ to the first that the subspace lacks. So it holds twice
/// as many vectors as are wanted, and doubles again if a cluster makes the iteration slow.
pub(super) fn dominant(
    problem: Problem,
    count: usize,
    max_steps: usize,
) -> Result<(Buffer<Block>, usize)> {
    let Problem { metric, rounding, apply, goal } = problem;
    let (arena, n, mut noise) = (metric.arena(), metric.size(), Noise::new(3));
    let (mut orthonormaliser, mut weighted) =
        (Orthonormaliser::new(metric, rounding)?, Buffer::zeros(arena, n)?);
    let (mut x, mut blocks, mut converged) =
        (Buffer::<Block>::new(arena), (2 * count).div_ceil(WIDTH) + 1, 0);
    for step in 1..=max_steps + 1 {
        metric.context().report(Stage::Modes, converged as f64 / count as f64)?;
        while x.len() < blocks {
            x.push(orthonormaliser.random_block(&mut noise)?)?;
        }
        let mut images = Buffer::with_capacity(arena, blocks)?;
        for index in 0..blocks {
            let (earlier, later) = x.split_at_mut(index);
            orthonormaliser.run(&mut later[0], [earlier, &[]], 0.0)?;
            images.push(Buffer::from_slice(arena, &later[0])?)?;
            apply(&mut images[index]);
        }
        let (values, rotation) = rayleigh_ritz(metric, &x, &images, &mut weighted)?;
        for vectors in [&mut x, &mut images] {
            block::recombine(
                metric.context().pool(),
                vectors,
                matrix(&rotation, values.len(), values.len()),
            )?;
        }
        // Dividing by θ gives vectors of unit length, and leaves the residual as their difference.
        let (rounding, mut settled) = (100.0 * f64::EPSILON * values[0].abs(), Buffer::new(arena));
        for ((x, image), thetas) in x.iter_mut().zip(images.iter_mut()).zip(values.chunks(WIDTH)) {
            let inverse =
                Lanes::from_fn(|lane| if thetas[lane] == 0.0 { 0.0 } else { 1.0 / thetas[lane] });
            lanes::transform(image, &lanes::diagonal(inverse));
            lanes::subtract_product(x, image, &lanes::diagonal(Lanes([1.0; WIDTH])));
            metric.multiply_block(x, &mut weighted);
            let squares = lanes::dots(x, &weighted);
            let is_settled = |(&theta, square): (&f64, &f64)| {
                theta != 0.0
                    && libm::sqrt(square.abs())
                        <= goal(theta).max((rounding / theta.abs()).min(1e-7))
            };
            settled.extend(thetas.iter().zip(squares.iter()).map(is_settled))?;
        }
        (x, converged) = (images, settled[..count].iter().take_while(|&&settled| settled).count());
        if converged == count {
            break;
        }
        if step % 25 == 0 && values[values.len() - 1].abs() > 0.7 * values[count - 1].abs() {
            blocks = (2 * blocks).min(n.div_ceil(WIDTH)).max(blocks);
        }
    }
    x.truncate(converged.div_ceil(WIDTH));
    Ok((x, converged))
}

/// The eigenpairs of `XᵀM·images`, by falling magnitude. Vectors that are not in use give zeros.
fn rayleigh_ritz(
    metric: &Sparse,
    x: &[Block],
    images: &[Block],
    weighted: &mut [Lanes],
) -> Result<(Buffer<f64>, Buffer<f64>)> {
    let (arena, m) = (metric.arena(), x.len() * WIDTH);
    let mut projected = Buffer::zeros(arena, m * m)?;
    for (j, image) in images.iter().enumerate() {
        metric.multiply_block(image, weighted);
        for (i, block) in x.iter().enumerate().skip(j) {
            let part = passes::gram(metric.context().pool(), weighted, block);
            for (column, entries) in (j * WIDTH..).zip(&part) {
                projected[column * m + i * WIDTH..][..WIDTH].copy_from_slice(&**entries);
            }
        }
    }
    let (values, vectors) = symmetric_eigen(arena, matrix(&projected, m, m))?;
    let mut order = Buffer::collect(arena, 0..m)?;
    order.sort_unstable_by(|&i, &j| values[j].abs().total_cmp(&values[i].abs()).then(i.cmp(&j)));
    (0..m).for_each(|k| projected[k * m..][..m].copy_from_slice(&vectors[order[k] * m..][..m]));
    let used = |k: usize| {
        if values[k].abs() > f64::EPSILON * values[order[0]].abs() { values[k] } else { 0.0 }
    };
    Ok((Buffer::collect(arena, order.iter().map(|&k| used(k)))?, projected))
}
