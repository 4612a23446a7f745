//! An image with a palette, and its file formats.

use embedded_graphics::mono_font::{MonoTextStyle, ascii::FONT_7X13};
use embedded_graphics::pixelcolor::BinaryColor;
use embedded_graphics::prelude::*;
use embedded_graphics::text::{Baseline, Text};
use std::io::{self, Write};

/// The colours of a scale. Their number is odd, so that one lies in the middle.
pub const LEVELS: u8 = 253;
pub const INK: u8 = LEVELS;
const PAPER: u8 = LEVELS + 1;
pub const PAPER_GREY: u8 = 0xd8;
pub const LETTER_WIDTH: usize = 7;
pub const LETTER_HEIGHT: usize = 13;
/// In hundredths of a second.
const FRAME_DELAY: u16 = 6;

pub struct Canvas {
    width: usize,
    height: usize,
    pixels: Vec<u8>,
    palette: Vec<u8>,
}

impl Canvas {
    /// `colour` gives red, green and blue for a place on the scale from 0 to 1.
    pub fn new(width: usize, height: usize, colour: impl Fn(f64) -> [u8; 3]) -> Self {
        let scale = (0..LEVELS).map(|level| colour(f64::from(level) / f64::from(LEVELS - 1)));
        let palette = scale.chain([[0x20; 3], [PAPER_GREY; 3]]).flatten().collect();
        Self { width, height, pixels: vec![PAPER; width * height], palette }
    }

    pub fn set(&mut self, x: usize, y: usize, colour: u8) {
        if x < self.width && y < self.height {
            self.pixels[y * self.width + x] = colour;
        }
    }

    /// Writes ASCII text from its upper left corner.
    pub fn text(&mut self, x: usize, y: usize, text: &str) {
        let (corner, style) =
            (Point::new(x as i32, y as i32), MonoTextStyle::new(&FONT_7X13, BinaryColor::On));
        let Ok(_) = Text::with_baseline(text, corner, style, Baseline::Top).draw(self);
    }

    pub fn write_png(&self, file: &mut dyn Write) -> io::Result<()> {
        let mut encoder = png::Encoder::new(file, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(&self.palette);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&self.pixels)?;
        Ok(writer.finish()?)
    }
}

/// Writes an endless animation. All frames have the size and the palette of the first.
pub fn write_gif(
    file: &mut dyn Write,
    frames: impl Iterator<Item = Canvas>,
) -> Result<(), gif::EncodingError> {
    let mut frames = frames.peekable();
    let Some(first) = frames.peek() else { return Ok(()) };
    let (width, height) = (first.width as u16, first.height as u16);
    let mut encoder = gif::Encoder::new(file, width, height, &first.palette)?;
    encoder.set_repeat(gif::Repeat::Infinite)?;
    for canvas in frames {
        let buffer = canvas.pixels.into();
        encoder.write_frame(&gif::Frame {
            width,
            height,
            buffer,
            delay: FRAME_DELAY,
            ..Default::default()
        })?;
    }
    encoder.into_inner()?;
    Ok(())
}

impl OriginDimensions for Canvas {
    fn size(&self) -> Size {
        Size::new(self.width as u32, self.height as u32)
    }
}

impl DrawTarget for Canvas {
    type Color = BinaryColor;
    type Error = std::convert::Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<BinaryColor>>>(
        &mut self,
        pixels: I,
    ) -> Result<(), Self::Error> {
        pixels.into_iter().for_each(|Pixel(at, _)| self.set(at.x as usize, at.y as usize, INK));
        Ok(())
    }
}
