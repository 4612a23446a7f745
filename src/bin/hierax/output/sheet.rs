//! Pictures: fields side by side, with one colour bar.

use super::canvas::{Canvas, INK, LETTER_HEIGHT, LETTER_WIDTH, LEVELS};
use super::raster::{Raster, range};
use hierax::fem::Space;

const GAP: usize = 10;
const TITLE: usize = LETTER_HEIGHT + 3;
const BAR_WIDTH: usize = 16;
const MIN_BAR_HEIGHT: usize = 120;
/// Room for the longest number beside the bar.
const LABEL_WIDTH: usize = 11 * LETTER_WIDTH;
/// Room for the longest title.
const MIN_TILE: usize = 18 * LETTER_WIDTH;

/// The values at the ends of the colour bar.
#[derive(Clone, Copy)]
pub struct Scale {
    low: f64,
    high: f64,
}

impl Scale {
    pub const UNIT: Self = Self { low: -1.0, high: 1.0 };

    /// It includes zero, which is the value at fixed nodes, and has that in its middle if both signs
    /// matter.
    pub fn around(values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = range(values.chain([0.0]));
        let most = high.max(-low);
        match high.min(-low) {
            _ if most == 0.0 => Self::UNIT,
            least if least > 0.02 * most => Self { low: -most, high: most },
            _ => Self { low, high },
        }
    }

    fn colour(self, share: f64) -> [u8; 3] {
        let diverges = self.low == -self.high;
        let gradient = if diverges { colorous::RED_BLUE } else { colorous::VIRIDIS };
        gradient.eval_continuous(if diverges { 1.0 - share } else { share }).into_array()
    }
}

fn level(share: f64) -> u8 {
    (share.clamp(0.0, 1.0) * f64::from(LEVELS - 1)).round() as u8
}

/// A number with four digits.
pub fn short(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        0.01..1e5 => {
            let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
            rounded.to_string()
        }
        _ => format!("{value:.3e}"),
    }
}

pub struct Sheet {
    raster: Raster,
    columns: usize,
    rows: usize,
}

impl Sheet {
    /// For `count` fields on a plane mesh.
    pub fn new(space: &Space, count: usize) -> Self {
        let columns = ((1.5 * count as f64).sqrt().ceil() as usize).min(count);
        let rows = count.div_ceil(columns);
        let columns = count.div_ceil(rows);
        Self { raster: Raster::new(space, (800 / columns).clamp(MIN_TILE, 480)), columns, rows }
    }

    /// Each tile is a title and a field.
    pub fn draw<F: AsRef<[f64]>>(
        &self,
        scale: Scale,
        tiles: impl Iterator<Item = (String, F)>,
    ) -> Canvas {
        let (across, down) =
            (self.raster.width.max(MIN_TILE) + GAP, self.raster.height + TITLE + GAP);
        let (bar_left, bar_top) = (GAP + self.columns * across + GAP / 2, GAP + TITLE);
        let bar_height = (self.rows * down - TITLE - GAP).clamp(MIN_BAR_HEIGHT, 600);
        let height = (GAP + self.rows * down).max(bar_top + bar_height + GAP);
        let mut canvas = Canvas::new(bar_left + BAR_WIDTH + GAP + LABEL_WIDTH, height, |share| {
            scale.colour(share)
        });
        for (index, (title, field)) in tiles.enumerate() {
            let (left, top) =
                (GAP + index % self.columns * across, GAP + index / self.columns * down);
            canvas.text(left, top, &title);
            for (x, y, value) in self.raster.sample(field.as_ref()) {
                canvas.set(
                    left + x,
                    top + TITLE + y,
                    level((value - scale.low) / (scale.high - scale.low)),
                );
            }
        }
        for (x, y) in (0..BAR_WIDTH).flat_map(|x| (0..bar_height).map(move |y| (x, y))) {
            canvas.set(bar_left + x, bar_top + y, level(1.0 - y as f64 / (bar_height - 1) as f64));
        }
        for tick in 0..=4 {
            let (y, share) = (bar_top + tick * (bar_height - 1) / 4, tick as f64 / 4.0);
            (0..4).for_each(|x| canvas.set(bar_left + BAR_WIDTH + x, y, INK));
            let label = short(scale.high * (1.0 - share) + scale.low * share);
            canvas.text(bar_left + BAR_WIDTH + 7, y - LETTER_HEIGHT / 2, &label);
        }
        canvas
    }
}
