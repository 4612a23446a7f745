//! A harmonic response as a table, or as a plot of its magnitude and phase.

use super::canvas::{Canvas, INK, LETTER_HEIGHT, LETTER_WIDTH, LEVELS};
use super::interrupt::replace_file;
use super::{Destination, Format};
use hierax::{Complex, Result};

const WIDTH: usize = 960;
const HEIGHT: usize = 680;
/// The left and the right edge of both panels, and the upper and the lower one of each.
const SIDES: [f64; 2] = [80.0, 920.0];
const MAGNITUDE_ROWS: [f64; 2] = [36.0, 400.0];
const PHASE_ROWS: [f64; 2] = [452.0, 626.0];
/// The decades that are shown below the peak. A value that symmetry makes zero lies further down.
const MAX_DECADES: f64 = 8.0;
/// About so many frequencies are marked.
const MARKS: f64 = 8.0;
/// The palette starts with these two, and goes on with the colours of the curves.
const WHITE: u8 = 0;
const GRID: u8 = 1;
const CURVES: [colorous::Color; 10] = colorous::CATEGORY10;

impl Destination {
    /// `values` has one for each name at each frequency.
    pub fn write_response(
        &self,
        names: &[String],
        hertz: &[f64],
        values: &[Complex],
    ) -> Result<()> {
        if self.format == Format::Png {
            let canvas = draw(names, hertz, values);
            return replace_file(&self.path, |file| canvas.write_png(file));
        }
        let parts = ["re", "im", "magnitude", "phase"];
        let header: String =
            names.iter().flat_map(|name| parts.map(|part| format!(",{name}_{part}"))).collect();
        let rows = hertz.iter().zip(values.chunks(names.len())).map(|(&frequency, row)| {
            let parts = row.iter().flat_map(|&u| [u.re, u.im, magnitude(u), phase(u)]);
            [frequency].into_iter().chain(parts).collect()
        });
        self.write_table(&format!("frequency{header}"), rows)
    }
}

fn magnitude(value: Complex) -> f64 {
    value.re.hypot(value.im)
}

/// In degrees, above −180 and up to 180.
fn phase(value: Complex) -> f64 {
    // Adding zero turns −0 into +0.
    (value.im + 0.0).atan2(value.re + 0.0).to_degrees()
}

/// A range of values along a range of pixels.
#[derive(Clone, Copy)]
struct PlotAxis {
    values: [f64; 2],
    pixels: [f64; 2],
}

impl PlotAxis {
    fn pixel(self, value: f64) -> f64 {
        let share = (value - self.values[0]) / (self.values[1] - self.values[0]);
        self.pixels[0] + share.clamp(0.0, 1.0) * (self.pixels[1] - self.pixels[0])
    }
}

fn palette(place: f64) -> [u8; 3] {
    match (place * f64::from(LEVELS - 1)).round() as u8 {
        WHITE => [0xff; 3],
        GRID => [0xdd; 3],
        level => CURVES[usize::from(level - GRID - 1) % CURVES.len()].into_array(),
    }
}

fn draw(names: &[String], hertz: &[f64], values: &[Complex]) -> Canvas {
    let mut canvas = Canvas::new(WIDTH, HEIGHT, palette);
    (0..WIDTH * HEIGHT).for_each(|at| canvas.set(at % WIDTH, at / WIDTH, WHITE));
    let [low, high] = [hertz[0], hertz[hertz.len() - 1]];
    let band = if low < high { [low, high] } else { [0.0, (2.0 * high).max(1.0)] };
    let across = PlotAxis { values: band, pixels: SIDES };
    let upright = |values, [top, bottom]: [f64; 2]| PlotAxis { values, pixels: [bottom, top] };
    let [bottom, top] = decades(values);
    let sizes = upright([bottom, top], MAGNITUDE_ROWS);
    let angles = upright([-180.0, 180.0], PHASE_ROWS);

    let powers = (bottom as i32..=top as i32).map(|power| (power.into(), format!("1e{power}")));
    draw_panel(&mut canvas, "magnitude", across, sizes, powers);
    let quarters = (-2..=2).map(|quarter| ((90 * quarter).into(), (90 * quarter).to_string()));
    draw_panel(&mut canvas, "phase in degrees", across, angles, quarters);
    centred_text(&mut canvas, 0.5 * (SIDES[0] + SIDES[1]), PHASE_ROWS[1] + 28.0, "frequency in Hz");

    let mut legend = SIDES[0] + 140.0;
    for (index, name) in names.iter().enumerate() {
        let colour = GRID + 1 + (index % CURVES.len()) as u8;
        let own = || hertz.iter().zip(values[index..].iter().step_by(names.len()));
        let is_shown = |value: Complex| magnitude(value).log10() >= bottom;
        let size_points = own().map(|(&frequency, &value)| {
            is_shown(value)
                .then(|| [across.pixel(frequency), sizes.pixel(magnitude(value).log10())])
        });
        draw_curve(&mut canvas, size_points, f64::INFINITY, colour);
        let angle_points = own().map(|(&frequency, &value)| {
            is_shown(value).then(|| [across.pixel(frequency), angles.pixel(phase(value))])
        });
        // A jump by more than half a turn is the phase wrapping round.
        draw_curve(&mut canvas, angle_points, 0.51 * (PHASE_ROWS[1] - PHASE_ROWS[0]), colour);

        let row = MAGNITUDE_ROWS[0] - 14.0;
        draw_line(&mut canvas, [legend, row], [legend + 20.0, row], 2, colour);
        canvas.text(legend as usize + 26, row as usize - LETTER_HEIGHT / 2, name);
        legend += (46 + LETTER_WIDTH * name.len()) as f64;
    }
    canvas
}

/// The powers of ten between which the magnitudes are drawn.
fn decades(values: &[Complex]) -> [f64; 2] {
    let powers = || values.iter().map(|&value| magnitude(value).log10()).filter(|x| x.is_finite());
    let top = powers().reduce(f64::max).unwrap_or(0.0).ceil();
    let shown = powers().filter(|&power| power >= top - MAX_DECADES);
    [shown.fold(top - 1.0, f64::min).floor(), top]
}

/// The multiples of 1, 2 or 5 times a power of ten within a band.
fn frequency_marks([low, high]: [f64; 2]) -> impl Iterator<Item = (f64, String)> {
    let rough = (high - low) / MARKS;
    let power = rough.log10().floor();
    let unit = 10_f64.powf(power);
    let step = unit * [1.0, 2.0, 5.0].into_iter().find(|k| k * unit >= rough).unwrap_or(10.0);
    let digits = (-step.log10().floor()).max(0.0) as usize;
    let first = (low / step).ceil();
    let marks = (0..=MARKS as u32).map(move |at| (first + f64::from(at)) * step);
    marks.filter(move |&mark| mark <= high + 1e-9 * step).map(move |mark| match power {
        -6.0..7.0 => (mark, format!("{mark:.digits$}")),
        _ => (mark, format!("{mark:.3e}")),
    })
}

fn draw_panel(
    canvas: &mut Canvas,
    title: &str,
    across: PlotAxis,
    up: PlotAxis,
    marks: impl Iterator<Item = (f64, String)>,
) {
    let [left, right] = across.pixels;
    let [bottom, top] = up.pixels;
    for (value, label) in marks {
        let row = up.pixel(value);
        draw_line(canvas, [left, row], [right, row], 1, GRID);
        let start = left as usize - 8 - LETTER_WIDTH * label.len();
        canvas.text(start, row as usize - LETTER_HEIGHT / 2, &label);
    }
    for (value, label) in frequency_marks(across.values) {
        let column = across.pixel(value);
        draw_line(canvas, [column, top], [column, bottom], 1, GRID);
        centred_text(canvas, column, bottom + 8.0, &label);
    }
    let corners = [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]];
    corners.windows(2).for_each(|side| draw_line(canvas, side[0], side[1], 1, INK));
    canvas.text(left as usize, top as usize - LETTER_HEIGHT - 7, title);
}

fn centred_text(canvas: &mut Canvas, middle: f64, top: f64, text: &str) {
    canvas.text(
        (middle as usize).saturating_sub(LETTER_WIDTH * text.len() / 2),
        top as usize,
        text,
    );
}

/// Joins neighbouring points, unless one is missing or their rows differ by more than `max_rise`.
fn draw_curve(
    canvas: &mut Canvas,
    points: impl Iterator<Item = Option<[f64; 2]>>,
    max_rise: f64,
    colour: u8,
) {
    let mut previous: Option<[f64; 2]> = None;
    for point in points {
        if let Some(to) = point {
            let from = previous.filter(|from| (from[1] - to[1]).abs() <= max_rise);
            draw_line(canvas, from.unwrap_or(to), to, 2, colour);
        }
        previous = point;
    }
}

fn draw_line(canvas: &mut Canvas, from: [f64; 2], to: [f64; 2], width: usize, colour: u8) {
    let steps = (to[0] - from[0]).abs().max((to[1] - from[1]).abs()).ceil().max(1.0);
    for step in 0..=steps as u32 {
        let share = f64::from(step) / steps;
        let [x, y] =
            [0, 1].map(|axis| (from[axis] + share * (to[axis] - from[axis])).round() as usize);
        (0..width * width).for_each(|dot| canvas.set(x + dot % width, y + dot / width, colour));
    }
}
