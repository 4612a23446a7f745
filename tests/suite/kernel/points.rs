use super::*;
use hierax::io::{PointList, parse_point_columns, parse_points};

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

const PLANE: [f64; 6] = [1.5, -2.0, 3.0, 0.25, 7.0, 8.5];

/// The coordinates, and all notices in one text.
fn chosen(text: &str, columns: &[&str]) -> Result<(Vec<f64>, String)> {
    let context = context();
    let points = parse_point_columns(&context, "p.csv", text.as_bytes(), columns)?;
    let notices = std::iter::from_fn(|| context.take_notice()).map(|notice| notice.to_string());
    Ok((points.coordinates().to_vec(), notices.collect()))
}

#[test]
fn an_index_is_no_coordinate() {
    for text in [
        ",x,y\n0,1.5,-2\n1,3,0.25\n2,7,8.5",
        ",x,y\n17,1.5,-2\n4,3,0.25\n9,7,8.5",
        ",x,y\n0.0,1.5,-2\n1.0,3,0.25\n2.0,7,8.5",
        ",0,1\n0,1.5,-2\n1,3,0.25\n2,7,8.5",
        "\tx\ty\n0\t1.5\t-2\n1\t3\t0.25\n2\t7\t8.5",
        ",Unnamed: 0,lon,lat\n0,0,1.5,-2\n1,1,3,0.25\n2,2,7,8.5",
        "\"\",\"x\",\"y\"\n\"1\",1.5,-2\n\"2\",3,0.25\n\"3\",7,8.5",
        "\"\";\"x\";\"y\"\n\"1\";1,5;-2\n\"2\";3;0,25\n\"3\";7;8,5",
        "\"x\" \"y\"\n\"1\" 1.5 -2\n\"2\" 3 0.25\n\"3\" 7 8.5",
        "...1,x,y\n4,1.5,-2\n1,3,0.25\n2,7,8.5",
        "\"X\",\"x\",\"y\"\n1,1.5,-2\n2,3,0.25\n5,7,8.5",
        ",X.1,X,lon,lat\n1,1,1,1.5,-2\n2,2,2,3,0.25\n3,3,5,7,8.5",
        "x y\n1 1.5 -2\n2 3 0.25\n5 7 8.5",
        "X [m]  Y [m]  well_id\n1.5 -2 8\n3 0.25 3\n7 8.5 4",
        "# id x_coord y_coord\n1 1.5 -2\n2 3 0.25\n3 7 8.5",
    ] {
        let (coordinates, notices) =
            chosen(text, &[]).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(coordinates, PLANE, "{text}");
        assert!(notices.is_empty() || text.starts_with(",0,1"), "{text}: {notices}");
    }
}

#[test]
fn what_is_left_out_or_assumed_brings_a_notice() {
    for (text, words) in [
        ("x,y,value\n1.5,-2,\n3,0.25,NA\n7,8.5,1", "\"x\", \"y\" are taken as the coordinates"),
        ("# x,y,Value (ppm)\n1.5,-2,4\n3,0.25,5\n7,8.5,1", "out of"),
        (
            "site,kind,x,y,note\nSt. Ann,old well,1.5,-2,\"a, b\"\nB,c,3,0.25,\nC,d,7,8.5,e",
            "out of",
        ),
        ("date;x;y\n1.2.2024;1,5;-2\n2.2.2024;3;0,25\n3.2.2024;7;8,5", "out of"),
        ("\"9\" 1.5 -2\n\"2\" 3 0.25\n\"14\" 7 8.5", "row names of R"),
        ("id,x,y\n#1,1.5,-2\nB,3,0.25\n# 2 more\n#3,7,8.5", "line 2: rows like this are taken"),
        ("id x y\n#1 1.5 -2\n#2 3 0.25\n#3 7 8.5", "line 2: rows like this are taken"),
        ("id,x,y\n1,1.5,-2\n#2,9,9\n3,3,0.25\n4,7,8.5", "line 3: rows like this are skipped"),
        ("id,x,y\nA,1.5,-2\n#B,9,9\nC,3,0.25\nD,7,8.5", "line 3: rows like this are skipped"),
        ("kind,x,y\nday mean,1.5,-2\nday mean,3,0.25\nday mean,7,8.5", "out of"),
        ("a,b\n1.5,-2\n3,0.25\n7,8.5", "\"a\", \"b\" are taken"),
        ("x,y\nm,m\n1.5,-2\n3,0.25\n7,8.5", "line 2: this line below the header"),
    ] {
        let (coordinates, notices) =
            chosen(text, &[]).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert!(coordinates == PLANE && notices.contains(words), "{text}: {notices}");
    }
    assert_eq!(chosen("x,y,z,zinc\n1,2,3,4", &[]).unwrap().0, [1.0, 2.0, 3.0]);
    assert!(chosen("x,y,depth\n1,2,3", &[]).unwrap().1.contains("\"depth\" are taken"));
    assert!(chosen("0.0 0.5\n1.0 0.2\n2.0 0.7", &[]).unwrap().1.contains("like an index"));
    assert!(chosen("0,1\n0.5,2.0", &[]).unwrap().1.contains("may be a header"));
}

#[test]
fn doubtful_columns_and_broken_first_rows_are_refused() {
    for (text, words) in [
        ("x,y,z\n1.5,NA,NA\n0.5,1,1", "line 2: expected a coordinate, but found \"NA\""),
        ("1.5,NA,NA\n0.5,1,1", "line 1: expected a coordinate"),
        ("2 NA NA\n0.5 1 1", "line 1: expected a coordinate"),
        ("1.5 oops oops\n0.5 1 1", "line 1: expected a coordinate"),
        ("a,b,c\nlost,lost,1.5\n0.5,1,1", "line 2: expected a coordinate"),
        ("x,y,z\nlost,lost,2\n0.5,1,1", "line 2: expected a coordinate"),
        ("x,y,zinc\n0.5,1,1", "column \"zinc\" may be a coordinate or a value"),
        ("x1,x2,y\n0.5,1,1", "not one set of coordinates"),
        ("x,y,lon,lat\n0.5,1,1,2", "not one set of coordinates"),
        ("0,0.5,1\n1,0.7,2\n2,0.1,3", "column 1 counts the rows"),
        ("x,y\n0.5,1,1\n0.7,1,2", "line 1: this header does not fit"),
        ("name,x,y\nA,0.5,1\nB,1,2\nTotal,1.5,3", "line 4: this row sums up"),
        ("name;x;y\nA;0.5;1\nGrand Total;1.5;3", "line 3: this row sums up"),
        ("name;x;y\nA;0,5;1\nSumme:;1,5;3", "line 3: this row sums up"),
        ("X,x,y\n0.5,1,1", "not one set of coordinates"),
        ("id,value\n1,0.5", "no column is named like a coordinate"),
        ("id\tx\ty\n1\t0.5\t1\n\t0.7\t2", "line 3: expected 3 columns"),
    ] {
        assert_refused(parse(text), ErrorKind::Format, words);
    }
}

#[test]
fn columns_are_chosen_by_name_or_number() {
    let text = "Wells\nname,kind,B,a,zinc\nW,old,-2,1.5,x\nV,new,0.25,3,\nU,new,8.5,7,1";
    for columns in [["a", "B"], ["A", " b"], ["4", "3"]] {
        assert_eq!(chosen(text, &columns).unwrap(), (PLANE.to_vec(), String::new()));
    }
    assert_eq!(chosen("name,kind,at\nW,x,2\nV,new,3", &["3"]).unwrap().0, [2.0, 3.0]);
    assert!(chosen("W,old,2\nV,new,3", &["3"]).unwrap().1.contains("not as a point"));
    assert_eq!(chosen("0,0.5\n1,0.7\n2,0.1", &["2", "1"]).unwrap().0[2..4], [0.7, 1.0]);
    for (columns, words) in [
        (&["a", "c"][..], "no column \"c\"; the columns are \"name\", \"kind\""),
        (&["0"], "no column \"0\""),
        (&["a", "4"], "chosen twice"),
        (&["1", "2", "3", "4"], "three coordinates at most"),
    ] {
        assert_refused(chosen(text, columns), ErrorKind::InvalidInput, words);
    }
    assert_refused(chosen("a,a\n1.5,2", &["a"]), ErrorKind::Format, "several columns");
}

#[test]
fn a_mark_that_may_group_thousands_brings_a_notice() {
    let is_doubted = |text, columns| chosen(text, columns).unwrap().1.contains("thousands");
    for text in [
        "x\ty\n2,048\t512\n-1,100\t3,000",
        "x,y\n\"412,300\",\"118,950\"\n\"409,875\",\"120,005\"",
        "x;y\n2.048;1.512\n1.100;3.000",
        "2,048 1,512\n1,100 3,000",
        "2.048 1.512\n730 3.000",
        "x;y;value\n2,048;512;0.5\n1,100;3,000;0.25",
    ] {
        assert!(is_doubted(text, &[]) && is_doubted(text, &["2", "1"]), "{text}");
    }
    for text in [
        "x,y\n2.048,1.512\n1.100,3.000",
        "2.048 512\n1.100 300",
        "x;y\n2,048;0,512\n1,100;3,000",
        "x;y\n2.048;1.5\n1.100;3.000",
        "x;y\n2048,125;1,512\n1,100;3,000",
        "x;y;value\n2,048;512;0,5\n1,100;3,000;1",
    ] {
        assert!(!is_doubted(text, &[]), "{text}");
    }
}

#[test]
fn labels_and_counts_without_a_header_bring_a_notice() {
    let notices = |text| chosen(text, &[]).unwrap().1;
    assert!(notices("2,0.5,1.5\n5,0.7,2.5\n11,0.1,3.5").contains("column 1 is taken"));
    assert!(notices("0.5 1.5 31\n0.7 2.5 4\n0.1 3.5 12").contains("column 3 is taken"));
    assert_eq!(notices("1 0.5\n1 1.5\n2 0.5") + &notices("0.5 1\n#2 1.5\n2.5 1"), "");

    for (first, row, dim) in [("5 2", "\n0.5 1.5", 2), ("3,5", "\n0.5,1.5,2", 3)] {
        let (coordinates, notices) = chosen(&(first.to_owned() + &row.repeat(5)), &[]).unwrap();
        assert_eq!((coordinates.len(), coordinates[0]), (5 * dim, 0.5));
        assert!(notices.contains("line 1: this line is taken as the numbers of rows"));
    }
    assert!(notices("4 2\n0 0\n0 1\n1 0\n1 1").contains("may count the rows"));
    assert_eq!(chosen("#1,0.5,2\n#2,1.5,3", &["2", "3"]).unwrap().0, [0.5, 2.0, 1.5, 3.0]);
}
