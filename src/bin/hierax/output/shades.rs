//! The palette of a solid: bands of colour, each in many shades, and greys for outlines.

use super::canvas::{LEVELS, PAPER_GREY};

const BANDS: usize = 12;
const SHADES: usize = 19;
const GREYS: usize = LEVELS as usize - BANDS * SHADES;
/// The brightness of a face that the light misses.
pub const AMBIENT: f32 = 0.52;
/// The ends of the gradient are too dark to show any shading.
const GRADIENT: [f64; 2] = [0.1, 0.92];

/// Red, green and blue, from 0 to 255.
type Colour = [f32; 3];

pub struct Shades {
    colours: Vec<Colour>,
}

/// The band of a share of the colour bar.
pub fn band(share: f64) -> usize {
    ((share * BANDS as f64) as usize).min(BANDS - 1)
}

/// The palette's index of a band at a brightness from [`AMBIENT`] to 1.
pub fn index(band: usize, brightness: f32) -> u8 {
    let dimming = (1.0 - brightness) / (1.0 - AMBIENT) * (SHADES - 1) as f32;
    (band * SHADES + (dimming.round() as usize).min(SHADES - 1)) as u8
}

/// The palette's index of a grey with this share of the paper's brightness.
pub fn grey(share: f32) -> u8 {
    (BANDS * SHADES + ((share * GREYS as f32) as usize).clamp(1, GREYS) - 1) as u8
}

impl Shades {
    pub fn new() -> Self {
        let shade = |at: usize| {
            let share = (at / SHADES) as f64 / (BANDS - 1) as f64;
            let place = GRADIENT[0] + share * (GRADIENT[1] - GRADIENT[0]);
            let brightness = 1.0 - (1.0 - AMBIENT) * (at % SHADES) as f32 / (SHADES - 1) as f32;
            colorous::TURBO.eval_continuous(place).into_array().map(|x| brightness * f32::from(x))
        };
        let grey = |at: usize| [f32::from(PAPER_GREY) * (at + 1) as f32 / GREYS as f32; 3];
        Self { colours: (0..BANDS * SHADES).map(shade).chain((0..GREYS).map(grey)).collect() }
    }

    fn colour(&self, index: u8) -> Colour {
        self.colours[usize::from(index)]
    }

    /// The colour at a share of the whole palette.
    pub fn at_share(&self, share: f64) -> [u8; 3] {
        self.colour((share * f64::from(LEVELS - 1)).round() as u8).map(|x| x.round() as u8)
    }

    /// The grey, or the shade of a band, that is closest to the mean of some colours.
    pub fn blend(&self, indices: &[u8], band: usize) -> u8 {
        if indices.iter().all(|&index| index == indices[0]) {
            return indices[0];
        }
        let sum = |k: usize| indices.iter().map(|&index| self.colour(index)[k]).sum::<f32>();
        let mean = [0, 1, 2].map(|k| sum(k) / indices.len() as f32);
        let distance = |&at: &usize| {
            (0..3).map(|k| (self.colours[at][k] - mean[k]).powi(2)).sum::<f32>() as u32
        };
        let choices = (BANDS * SHADES..self.colours.len()).chain((band * SHADES..).take(SHADES));
        choices.min_by_key(distance).unwrap_or(0) as u8
    }
}
