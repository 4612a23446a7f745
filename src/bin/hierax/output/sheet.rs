//! Pictures: fields side by side, with one colour bar.

use super::body::Body;
use super::canvas::{Canvas, INK, LETTER_HEIGHT, LETTER_WIDTH, LEVELS};
use super::plan::Plan;
use super::raster::range;
use super::scene::{Scene, TRIAD_SIDE};
use super::shades;
use hierax::Result;

const GAP: usize = 10;
const TITLE: usize = LETTER_HEIGHT + 3;
const BAR_WIDTH: usize = 16;
const BAR_TOP: usize = GAP + TITLE;
const MIN_BAR_HEIGHT: usize = 120;
const MAX_BAR_HEIGHT: usize = 600;
/// Room for the longest number beside the bar.
const LABEL_WIDTH: usize = 11 * LETTER_WIDTH;
/// Room for the longest title.
const MIN_TILE: usize = 18 * LETTER_WIDTH;
/// The pixels of a row of tiles, and the most of one tile. A solid has finer features.
const PLAN_PIXELS: [usize; 2] = [800, 480];
const SCENE_PIXELS: [usize; 2] = [1200, 560];

/// The values at the ends of the colour bar.
#[derive(Clone, Copy)]
struct Scale {
    low: f64,
    high: f64,
}

impl Scale {
    const UNIT: Self = Self { low: -1.0, high: 1.0 };

    /// It includes zero, which is the value at fixed nodes, and has that in its middle if both signs
    /// matter.
    fn around(values: impl Iterator<Item = f64>) -> Self {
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

/// What fills a tile.
enum Painter {
    Plan(Plan),
    Scene(Box<Scene>),
}

pub struct Sheet {
    painter: Painter,
    scale: Scale,
    columns: usize,
    rows: usize,
}

impl Sheet {
    /// For `count` tiles at a time, out of these `fields`. A scalar needs a plane mesh.
    pub fn new(body: Body, count: usize, fields: &[&[f64]]) -> Result<Self> {
        let columns = ((1.5 * count as f64).sqrt().ceil() as usize).min(count);
        let rows = count.div_ceil(columns);
        let columns = count.div_ceil(rows);
        let side = |[all, most]: [usize; 2]| (all / columns).clamp(MIN_TILE, most);
        Ok(match body {
            Body::Scalar(space) => {
                let scale = Scale::around(fields.iter().copied().flatten().copied());
                let painter = Painter::Plan(Plan::new(space, side(PLAN_PIXELS))?);
                Self { painter, scale, columns, rows }
            }
            Body::Solid(solid) => {
                let largest = fields.iter().map(|field| body.largest(field)).fold(0.0, f64::max);
                let high = if largest > 0.0 { largest } else { 1.0 };
                let scene = Scene::new(solid, fields, high, side(SCENE_PIXELS))?;
                let painter = Painter::Scene(Box::new(scene));
                Self { painter, scale: Scale { low: 0.0, high }, columns, rows }
            }
        })
    }

    /// For fields whose largest magnitude is one, and whose sign means nothing.
    pub fn of_modes(body: Body, count: usize, shapes: &[&[f64]]) -> Result<Self> {
        let mut sheet = Self::new(body, count, shapes)?;
        if let Body::Scalar(_) = body {
            sheet.scale = Scale::UNIT;
        }
        Ok(sheet)
    }

    /// Each tile is a title and a field.
    pub fn draw<'a>(&self, tiles: impl Iterator<Item = (String, &'a [f64])>) -> Canvas {
        let ([width, height], below_bar) = match &self.painter {
            Painter::Plan(plan) => (plan.size, 0),
            Painter::Scene(scene) => (scene.size(), GAP + TRIAD_SIDE),
        };
        let across = width.max(MIN_TILE) + GAP;
        let down = height + TITLE + GAP;
        let bar_left = GAP + self.columns * across + GAP / 2;
        let beside_tiles = (self.rows * down - TITLE - GAP).saturating_sub(below_bar);
        let bar_height = beside_tiles.clamp(MIN_BAR_HEIGHT, MAX_BAR_HEIGHT);
        let mut canvas = Canvas::new(
            bar_left + BAR_WIDTH + GAP + LABEL_WIDTH,
            (GAP + self.rows * down).max(BAR_TOP + bar_height + below_bar + GAP),
            |share| match &self.painter {
                Painter::Plan(_) => self.scale.colour(share),
                Painter::Scene(scene) => scene.shades.at_share(share),
            },
        );
        for (index, (title, field)) in tiles.enumerate() {
            let left = GAP + index % self.columns * across;
            let top = GAP + index / self.columns * down;
            canvas.text(left, top, &title);
            self.paint(field, |x, y, colour| canvas.set(left + x, top + TITLE + y, colour));
        }
        self.draw_bar(&mut canvas, bar_left, bar_height);
        if let Painter::Scene(scene) = &self.painter {
            scene.draw_triad(&mut canvas, bar_left, BAR_TOP + bar_height + GAP);
        }
        canvas
    }

    fn paint(&self, field: &[f64], mut set: impl FnMut(usize, usize, u8)) {
        let Scale { low, high } = self.scale;
        match &self.painter {
            Painter::Plan(plan) => plan
                .sample(field)
                .for_each(|(x, y, value)| set(x, y, level((value - low) / (high - low)))),
            Painter::Scene(scene) => scene.draw(field, set),
        }
    }

    fn draw_bar(&self, canvas: &mut Canvas, left: usize, height: usize) {
        for y in 0..height {
            let share = 1.0 - y as f64 / (height - 1) as f64;
            let colour = match self.painter {
                Painter::Plan(_) => level(share),
                Painter::Scene(_) => shades::index(shades::band(share), 1.0),
            };
            (0..BAR_WIDTH).for_each(|x| canvas.set(left + x, BAR_TOP + y, colour));
        }
        for tick in 0..=4 {
            let y = BAR_TOP + tick * (height - 1) / 4;
            let share = tick as f64 / 4.0;
            (0..4).for_each(|x| canvas.set(left + BAR_WIDTH + x, y, INK));
            let label = short(self.scale.high * (1.0 - share) + self.scale.low * share);
            canvas.text(left + BAR_WIDTH + 7, y - LETTER_HEIGHT / 2, &label);
        }
    }
}
