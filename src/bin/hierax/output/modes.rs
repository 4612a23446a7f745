//! The files of modes and of buckling modes.

use super::interrupt::replace_file;
use super::sheet::{Sheet, short};
use super::{Body, Destination, Format, canvas};
use crate::invalid;
use crate::modes::hertz;
use hierax::Result;
use hierax::adapt::Adapted;
use hierax::eigen::{Buckling, Modes};
use std::f64::consts::TAU;

/// The frames of one period of a mode.
const PHASES: u32 = 24;

impl Destination {
    pub fn write_modes(
        &self,
        modes: &Modes,
        body: Option<Body>,
        adapted: Option<&Adapted>,
    ) -> Result<()> {
        let all = 0..modes.count();
        match (self.format, body) {
            (Format::Saved, _) => self.save(modes),
            (Format::Csv, _) => {
                let row = |at: usize| {
                    vec![number(modes, at) as f64, modes.values()[at], modes.residuals()[at]]
                };
                self.write_table("mode,eigenvalue,residual", all.map(row))
            }
            (Format::Vtu, Some(body)) => {
                let names: Vec<_> = all.map(|at| format!("mode_{}", number(modes, at))).collect();
                self.write_adapted(body, adapted, &names.join(","), &vectors(modes)?)
            }
            (Format::Png | Format::Gif, _) if all.is_empty() => {
                Err(invalid("--out: there are no modes to draw"))
            }
            (Format::Png, Some(body)) => self.draw_modes(modes, body),
            (Format::Gif, Some(body)) => self.animate_last_mode(modes, body),
            _ => self.write_array(modes.size(), modes.count(), |at, to| modes.copy_vector(at, to)),
        }
    }

    fn draw_modes(&self, modes: &Modes, body: Body) -> Result<()> {
        let mut vectors = vectors(modes)?;
        vectors.chunks_mut(modes.size()).for_each(|vector| scale_to_one(body, vector));
        let shapes: Vec<_> = vectors.chunks(modes.size()).collect();
        let sheet = Sheet::of_modes(body, shapes.len(), &shapes)?;
        let canvas =
            sheet.draw((0..).map(|at| title(modes, body, at)).take(shapes.len()).zip(shapes));
        replace_file(&self.path, |file| canvas.write_png(file))
    }

    fn animate_last_mode(&self, modes: &Modes, body: Body) -> Result<()> {
        let last = modes.count() - 1;
        let mut shape = vec![0.0; modes.size()];
        modes.copy_vector(last, &mut shape)?;
        scale_to_one(body, &mut shape);
        let times = |factor: f64| shape.iter().map(|x| factor * x).collect::<Vec<_>>();
        let sheet = Sheet::of_modes(body, 1, &[&shape, &times(-1.0)])?;
        let frames = (0..PHASES).map(|phase| {
            let field = times((TAU * f64::from(phase) / f64::from(PHASES)).cos());
            sheet.draw([(title(modes, body, last), &field[..])].into_iter())
        });
        replace_file(&self.path, |file| {
            canvas::write_gif(file, frames).map_err(std::io::Error::other)
        })
    }

    pub fn write_buckling(&self, buckling: &Buckling) -> Result<()> {
        let (factors, bounds) = (buckling.load_factors(), buckling.error_bounds());
        if self.format == Format::Csv {
            let rows = (0..factors.len()).map(|at| vec![(at + 1) as f64, factors[at], bounds[at]]);
            return self.write_table("mode,load_factor,error_bound", rows);
        }
        self.write_array(buckling.size(), factors.len(), |at, to| buckling.copy_vector(at, to))
    }
}

fn number(modes: &Modes, at: usize) -> usize {
    modes.first_index() + at + 1
}

fn title(modes: &Modes, body: Body, at: usize) -> String {
    let value = modes.values()[at];
    let label = match body {
        Body::Scalar(_) => short(value),
        // The frequency of a rigid motion is rounding.
        Body::Solid(_) if value.abs() <= modes.error_bounds()[at] => "0 Hz".into(),
        Body::Solid(_) => format!("{} Hz", short(hertz(value))),
    };
    format!("{}: {label}", number(modes, at))
}

fn vectors(modes: &Modes) -> Result<Vec<f64>> {
    crate::memory::check_room(modes.size() * modes.count(), "the copies of the modes")?;
    let mut vectors = vec![0.0; modes.size() * modes.count()];
    vectors
        .chunks_mut(modes.size())
        .enumerate()
        .try_for_each(|(at, to)| modes.copy_vector(at, to))?;
    Ok(vectors)
}

fn scale_to_one(body: Body, vector: &mut [f64]) {
    let largest = body.largest(vector);
    vector.iter_mut().for_each(|x| *x /= largest);
}
