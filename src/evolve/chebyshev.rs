//! Chebyshev series `Σ cₖ·Tₖ(x)` of functions on [−1, 1], cut where they reach a goal.
//!
//! With `x = cos θ` this is a cosine series. A function that turns by at most m radians for each
//! radian of θ needs little more than m terms.

use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::norm;
use core::f64::consts::PI;

/// The results that one recurrence computes side by side.
pub(super) const OUTPUTS: usize = 4;
/// The most vectors that it is applied to.
pub(super) const MAX_INPUTS: usize = 20;
/// A number for each output.
pub(super) type Outputs = [f64; OUTPUTS];
/// Writes, for an angle θ, the weight of each input in each output.
pub(super) type Sampler<'a> = &'a mut dyn FnMut(f64, &mut [Outputs]) -> Result<()>;

const MIN_NODES: usize = 64;
/// A function that is not resolved by this multiple of the expected nodes keeps its error.
const MAX_REFINEMENT: usize = 8;
/// Short series may be refined further, as that costs little.
const AFFORDABLE_NODES: usize = 4096;
/// Last coefficients below this share of a function's peak are taken for rounding errors.
const NOISE: f64 = 1e-11;

/// How accurate a series has to be.
#[derive(Clone, Copy)]
pub(super) struct Accuracy {
    /// The error that will do.
    pub(super) absolute: f64,
    /// The share of each output's error that counts.
    pub(super) weights: Outputs,
}

/// A series for each pair of an input vector and an output.
pub(super) struct Series {
    /// Input by input, with `nodes` terms each.
    coefficients: Buffer<Outputs>,
    nodes: usize,
    /// The terms that are kept. There is at least one.
    pub(super) terms: usize,
    /// An estimate of what is left out, and of the rounding errors.
    pub(super) error: f64,
}

impl Series {
    /// `norms` are those of the inputs. `expected` is a guess at the number of terms.
    pub(super) fn fit(
        arena: &Arena,
        norms: &[f64],
        expected: f64,
        accuracy: Accuracy,
        sample: Sampler,
    ) -> Result<Self> {
        let mut nodes = ((1.5 * expected) as usize).max(MIN_NODES).next_power_of_two();
        let most = (MAX_REFINEMENT * nodes).max(AFFORDABLE_NODES);
        loop {
            let series = Self::interpolate(arena, norms, nodes, accuracy, sample)?;
            // Only a quarter of small terms shows that nothing is aliased.
            if series.terms <= nodes - nodes / 4 || nodes >= most {
                return Ok(series);
            }
            nodes *= 2;
        }
    }

    pub(super) fn coefficient(&self, input: usize, term: usize) -> Outputs {
        self.coefficients[input * self.nodes + term]
    }

    fn interpolate(
        arena: &Arena,
        norms: &[f64],
        nodes: usize,
        accuracy: Accuracy,
        sample: Sampler,
    ) -> Result<Self> {
        let mut coefficients = Buffer::<Outputs>::zeros(arena, norms.len() * nodes)?;
        let mut values = Buffer::zeros(arena, norms.len())?;
        for node in 0..nodes {
            sample(PI * (node as f64 + 0.5) / nodes as f64, &mut values)?;
            ensure!(
                values.as_flattened().iter().all(|value| value.is_finite()),
                InvalidInput,
                "the solution overflows"
            );
            for (input, &value) in values.iter().enumerate() {
                coefficients[input * nodes + node] = value;
            }
        }

        let mut work = Buffer::zeros(arena, 2 * nodes)?;
        let mut sizes = Buffer::<f64>::zeros(arena, nodes)?;
        let mut magnitude = 0.0;
        let mut noise = 0.0;
        for (own, length) in coefficients.chunks_exact_mut(nodes).zip(norms) {
            let peaks = largest(own);
            cosine_transform(own, &mut work);
            let last = largest(&own[nodes - nodes / 4..]);
            for output in 0..OUTPUTS {
                let weight = length * accuracy.weights[output];
                let floor = if last[output] < NOISE * peaks[output] { last[output] } else { 0.0 };
                for (size, term) in sizes.iter_mut().zip(&*own) {
                    *size =
                        libm::hypot(*size, weight * (term[output].abs() - 2.0 * floor).max(0.0));
                }
                magnitude += weight * peaks[output];
                noise += weight * floor * libm::sqrt(nodes as f64);
            }
        }

        let goal = accuracy.absolute.max(f64::EPSILON * magnitude);
        let mut terms = nodes;
        let mut tail = 0.0;
        while terms > 1 && tail + sizes[terms - 1] <= goal {
            terms -= 1;
            tail += sizes[terms];
        }
        // The terms are orthogonal, so they add up like that at few eigenvalues only. What lies beyond
        // the nodes is about as large as the last terms, if those matter at all.
        let unresolved: f64 = sizes[(nodes - nodes / 4).min(terms)..terms].iter().sum();
        let rounding = f64::EPSILON * terms as f64 * magnitude;
        let error = norm(&sizes[terms..]) + 4.0 * unresolved + noise + rounding;
        Ok(Self { coefficients, nodes, terms, error })
    }
}

fn largest(values: &[Outputs]) -> Outputs {
    core::array::from_fn(|output| values.iter().fold(0.0, |most, at| at[output].abs().max(most)))
}

/// Turns values at the angles `π(j + ½)/N` into coefficients, through the Fourier transform of their
/// even continuation. N is a power of two, and `work` holds 2N pairs of real and imaginary parts.
fn cosine_transform(values: &mut [Outputs], work: &mut [[Outputs; 2]]) {
    let nodes = values.len();
    let unused_bits = usize::BITS - work.len().ilog2();
    for (index, entry) in work.iter_mut().enumerate() {
        let from = index.reverse_bits() >> unused_bits;
        *entry = [values[from.min(2 * nodes - 1 - from)], [0.0; OUTPUTS]];
    }
    for half in (0..=nodes.ilog2()).map(|level| 1 << level) {
        for offset in 0..half {
            let (sin, cos) = libm::sincos(-PI * offset as f64 / half as f64);
            for low in (offset..work.len()).step_by(2 * half) {
                let [even, odd] = [work[low], work[low + half]];
                for output in 0..OUTPUTS {
                    let real = cos * odd[0][output] - sin * odd[1][output];
                    let imaginary = sin * odd[0][output] + cos * odd[1][output];
                    for (part, turned) in [real, imaginary].into_iter().enumerate() {
                        work[low][part][output] = even[part][output] + turned;
                        work[low + half][part][output] = even[part][output] - turned;
                    }
                }
            }
        }
    }
    for (term, (value, [real, imaginary])) in values.iter_mut().zip(&*work).enumerate() {
        let (sin, cos) = libm::sincos(0.5 * PI * term as f64 / nodes as f64);
        let scale = if term == 0 { 0.5 } else { 1.0 } / nodes as f64;
        *value = core::array::from_fn(|at| scale * (cos * real[at] + sin * imaginary[at]));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fast_cosine_has_bessel_functions_as_coefficients() {
        let accuracy = Accuracy { absolute: 1e-9, weights: [1.0; OUTPUTS] };
        let mut sample = |angle: f64, values: &mut [Outputs]| {
            values[0][2] = (300.0 * angle.cos()).cos();
            Ok(())
        };
        let series =
            Series::fit(&Arena::new().unwrap(), &[1.0], 1.0, accuracy, &mut sample).unwrap();
        assert!((300..360).contains(&series.terms) && series.error < 1.1e-9);
        for term in (4..300).step_by(4) {
            let exact = 2.0 * libm::jn(term as i32, 300.0);
            assert!((series.coefficient(0, term)[2] - exact).abs() < 1e-12);
        }
    }
}
