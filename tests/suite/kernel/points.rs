use super::*;
use hierax::io::{PointList, parse_points};

fn parse(text: &str) -> Result<PointList> {
    parse_points(&context(), "p.csv", text.as_bytes())
}

#[test]
fn every_dialect_gives_the_same_points() {
    for text in [
        "1.5,-2\n3,0.25",
        "\u{feff}x,y\r\n1.5, -2\r\n\r\n3, 0.25\r\n,\r\n",
        "Survey of 2024\nx;y\n1,5;-2\n3;0,25\n",
        "# made by hand\n  1.5D0   -2\n3 2.5e-1",
        "x\ty\n1,5\t−2\n3\t0,25",
        "1,5 -2\n3 0,25",
        "1.5,\t-2\n3,\t0.25",
        "\"x\",\"y\"\n\"1,5\",\"-2\"\n\"3\",\"0,25\"",
        "x1,x2\n1.5,-2,\n3,0.25,",
    ] {
        let points = parse(text).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(
            (points.dim(), points.coordinates()),
            (2, &[1.5, -2.0, 3.0, 0.25][..]),
            "{text}"
        );
    }
    assert_eq!(parse("x,y\n1,5\n2,25").unwrap().coordinates(), [1.0, 5.0, 2.0, 25.0]);
    assert_eq!(parse("1,5,7\n2,25,0").unwrap().dim(), 3);
}

#[test]
fn broken_and_ambiguous_files_are_named() {
    for (text, words) in [
        ("x,y\n", "holds no points"),
        ("1,5\n2,25", "p.csv: line 1: \"1,5\" may be two coordinates"),
        ("1.5,2\n3.5", "line 2: expected 2 coordinates as in line 1, but found 1"),
        ("1.5,,2", "line 1: expected a coordinate"),
        ("1.5,x\n2.5,1", "line 1: expected a coordinate, but found \"x\""),
        ("NA,0.5\n2.5,1", "line 1: expected a coordinate"),
        ("NA,NA\n2.5,1", "line 1: expected a coordinate"),
        ("2.5,1\n#DIV/0!,0.5", "line 2: expected a coordinate"),
        ("0.5,1\nx,y", "line 2: expected a coordinate"),
        ("0.5 1\n2 nan", "line 2: a coordinate is \"nan\", which is not finite"),
        ("1 2 3 4", "4 columns"),
        ("1.234;5\n2,5;1", "one decimal mark"),
    ] {
        assert_refused(parse(text), ErrorKind::Format, words);
    }
}
