//! Numbers such as −9999, which stand for missing data and would be taken for measurements.

use crate::arena::Buffer;
use crate::{Context, Result};

/// The bulk of some numbers is all but one in so many at each end.
const ONE_IN: usize = 20;
/// With fewer different numbers, the bulk is all but the one in question.
const FEW: usize = 10;
/// A number is out of place at this many widths of the bulk from it, …
const FAR: f64 = 20.0;
/// … and a usual code at this many from the next number.
const APART: f64 = 0.2;

/// Gives a notice if the least or the greatest of some finite numbers stands apart from the others.
pub(super) fn check(
    context: &Context,
    name: &str,
    numbers: impl Iterator<Item = f64> + Clone,
    codes_only: bool,
) -> Result<()> {
    let mut sorted = Buffer::collect(context.arena(), numbers.clone())?;
    sorted.sort_unstable_by(f64::total_cmp);
    let mut last = f64::NAN;
    sorted.retain(|&own| own != core::mem::replace(&mut last, own));
    for _ in 0..2 {
        if stands_apart(&sorted, codes_only) {
            let odd = sorted[0];
            let count = numbers.clone().filter(|&own| own == odd).count();
            context.notify(format_args!(
                "{count} of the {name} equal {odd:e}, far from the others, and are taken as they are; if \
                 that marks missing data, leave those points out"
            ));
        }
        sorted.reverse();
    }
    Ok(())
}

/// Of the first of some different numbers, which rise or fall.
fn stands_apart(sorted: &[f64], codes_only: bool) -> bool {
    let &[own, next, ..] = sorted else { return false };
    let last = sorted[sorted.len() - 1];
    let cut = (sorted.len() / ONE_IN).max(2);
    let (near, far) = if sorted.len() < FEW {
        (next, last)
    } else {
        (sorted[cut], sorted[sorted.len() - 1 - cut])
    };
    let width = (far - near).abs();
    let gap = (next - own).abs();
    let distance = (near - own).abs();
    // The tail of a peak is far from the bulk too, but has no gap.
    let is_far = width > 0.0 && distance > FAR * width && gap > 0.5 * distance;
    (is_far && !codes_only) || (is_code(own) && gap > APART * width)
}

/// Nines, and the ends of the 16-bit integers.
fn is_code(number: f64) -> bool {
    const CODES: [f64; 14] = [
        99.9, 99.99, 999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99, 99999.0, 999999.0, 9999999.0,
        32767.0, 32768.0, 65535.0,
    ];
    number == -99.0 || CODES.contains(&number.abs())
}
