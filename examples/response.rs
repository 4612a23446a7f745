//! The harmonic response of a chain of masses and springs, which is shaken at its free end.

use hierax::evolve::{Response, ResponseOptions};
use hierax::sparse::Sparse;
use hierax::{Context, Result};

const MASSES: usize = 1000;
const SPRING: f64 = 4e8;

fn main() -> Result<()> {
    let mut entries = vec![(0, 0, SPRING)];
    for i in 1..MASSES {
        entries.extend([(i - 1, i - 1, SPRING), (i, i, SPRING)]);
        entries.extend([(i - 1, i, -SPRING), (i, i - 1, -SPRING)]);
    }
    let stiffness = Sparse::from_triplets(&Context::new()?, MASSES, &entries)?;
    let mut end = vec![0.0; MASSES];
    end[MASSES - 1] = 1.0;

    let mut options = ResponseOptions::default();
    options.damping_ratio = 0.02;
    let hertz: Vec<f64> = (0..=8).map(|step| 2.5 * f64::from(step)).collect();
    let response = Response::new(&stiffness, None, &end, &end, &hertz, &options)?;
    for (frequency, u) in hertz.iter().zip(response.values()) {
        let degrees = u.im.atan2(u.re).to_degrees();
        println!("{frequency:4} Hz: {:.3e} m/N at {degrees:.0}°", u.re.hypot(u.im));
    }
    println!("{} modes, error at most {:.0e}", response.modes(), response.error_estimate());
    Ok(())
}
