//! Whether substructuring is cheaper than Lanczos. It must find the lowest `count` modes, where Lanczos
//! finds only the last `wanted` of them.

use crate::factor::Analysis;

/// Lanczos is as fast for fewer modes, or for fewer unknowns to a mode.
const FEWEST_MODES: usize = 200;
const UNKNOWNS_PER_MODE: usize = 30;
/// The samples, in single precision, hold no more than this.
const TIGHTEST: f64 = 1e-6;
/// The estimate is rough, and leaves out soft modes and a second attempt. So it must be below this share.
const WORTHWHILE: f64 = 0.6;

// These were fitted to plates, shells and solids. Times are in floating-point operations.
/// The solves that Lanczos takes for a mode, with its factorisations counted in.
const LANCZOS_SOLVES: f64 = 5.2;
/// What each of them costs for an unknown, beside the factor's entries. Most is orthogonalisation.
const LANCZOS_ROW: f64 = 2400.0;
/// The same for a solve of substructuring.
const SAMPLE_ROW: f64 = 1300.0;
/// The solves of the projection for each sample, and those of the certificate.
const PROJECTION_SOLVES: f64 = 2.5;
const CERTIFICATE_SOLVES: f64 = 128.0;
/// The reduced matrix is dense in its blocks, so its factorisations weigh more.
const REDUCED_ENTRY: f64 = 7.0;
const REDUCED_SLOWNESS: f64 = 1.6;

/// What can be told before the matrices are analysed.
pub(in crate::eigen) fn may_pay(size: usize, [count, wanted]: [usize; 2], accuracy: f64) -> bool {
    accuracy >= TIGHTEST
        && wanted >= FEWEST_MODES
        && 2 * wanted >= count
        && size / UNKNOWNS_PER_MODE >= count
}

/// For a filter of so many `steps`.
pub(super) fn pays(analysis: &Analysis, [count, wanted]: [usize; 2], steps: usize) -> bool {
    // A separator that has nᵃ of n unknowns is crossed by about Jᵃ half waves of J modes.
    let [separator, size] = [analysis.largest_separator(), analysis.size()].map(|own| own as f64);
    let half_waves = libm::pow(count as f64, libm::log(separator) / libm::log(size));
    // A tighter accuracy takes more steps, and more shapes.
    let steps = steps as f64;
    let samples = (2.0 + 0.5 * steps) * half_waves;
    let reduced_rows = (steps + 1.0) * count as f64;

    let sweeps = 4.0 * analysis.entries() as f64;
    let solves = (steps + PROJECTION_SOLVES) * samples + CERTIFICATE_SOLVES;
    let reduced_solve = reduced_rows * (REDUCED_ENTRY * PROJECTION_SOLVES * samples + LANCZOS_ROW);
    let substructuring = solves * (sweeps + SAMPLE_ROW * size)
        + REDUCED_SLOWNESS * LANCZOS_SOLVES * count as f64 * reduced_solve;
    let lanczos = LANCZOS_SOLVES * wanted as f64 * (sweeps + LANCZOS_ROW * size);
    substructuring <= WORTHWHILE * lanczos
}
