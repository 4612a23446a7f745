//! Pictures of solids, and of fields of second order.

use crate::*;

use std::io::Cursor;

const STEEL: &str = "--young 210e9 --poisson 0.3 --density 7850";
/// The palette of a solid starts with twelve bands of colour, in this many shades each.
const SHADES: u8 = 19;

fn drawn(line: &str, ending: &str) -> Cursor<Vec<u8>> {
    let folder = Folder::new();
    let path = folder.path().join(format!("u.{ending}"));
    json(&format!("{line} --out {}", path.display()));
    Cursor::new(std::fs::read(path).unwrap())
}

/// The palette's index of each pixel, row by row.
fn rows(line: &str) -> Vec<Vec<u8>> {
    let mut reader = png::Decoder::new(drawn(line, "png")).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut pixels).unwrap().width as usize;
    pixels.chunks(width).map(<[u8]>::to_vec).collect()
}

/// The pixels of a column that show a solid.
fn column(rows: &[Vec<u8>], x: usize) -> Vec<u8> {
    rows.iter().map(|row| row[x]).filter(|&index| index < 12 * SHADES).collect()
}

#[test]
fn a_quadratic_field_is_drawn_exactly() {
    // The field fills 480 pixels from (10, 26), with 252 colours from 0 to 1.
    let picture = rows("poisson --square 1 --order 2 --source -2 --boundary x^2");
    for x in (0..480).step_by(37) {
        let exact = 252.0 * ((x as f64 + 0.5) / 480.0).powi(2);
        assert!((f64::from(picture[200][10 + x]) - exact).abs() <= 0.51, "{x}");
    }
}

#[test]
fn a_solid_is_coloured_by_its_displacement_and_hides_its_back() {
    // A rod along z. The displacement grows from the held end, and the free end is seen from above.
    let rod = "--young 8 --poisson 0 --density 2 --dirichlet bottom,inner:xy,outer:xy";
    let picture = rows(&format!("modes --mesh tube_serendipity.msh {rod} --count 1"));
    let pixels = column(&picture, 290);
    let mut bands: Vec<_> = pixels.iter().map(|index| index / SHADES).collect();
    bands.dedup();
    assert_eq!(bands, (0..12).rev().collect::<Vec<_>>());
    let shade = |at: usize| pixels[at] % SHADES;
    assert!(shade(10) != shade(pixels.len() - 10), "the top and the side have the same light");
}

#[test]
fn a_mode_swings_in_a_gif() {
    for line in [format!("modes --square 2 {STEEL} --count 4"), "modes --square 4 --count 2".into()]
    {
        let frames = gif::Decoder::new(drawn(&line, "gif")).unwrap().into_iter();
        let frames: Vec<_> = frames.map(|frame| frame.unwrap().buffer).collect();
        assert!(frames.len() == 24 && frames[0] != frames[12] && frames[0] != frames[6]);
    }
}

#[test]
fn the_modes_of_a_solid_are_vector_fields() {
    let text = written(&format!("modes --cube 1 {STEEL} --count 7"), "vtu");
    assert!(text.contains("Name=\"mode_7\" NumberOfComponents=\"3\""));
    assert!(text.contains("<PointData Vectors=\"mode_1\">"));
}
