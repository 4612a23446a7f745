//! `solve --points --values`.

use super::*;

const WELLS: &str = "well,x,y,head,spread\nA,0,0,3,0.5\nB,3,4,1,0\n";

/// The report of a run on two tables, its notices, and the table that it wrote.
fn solve(points: &str, targets: &str, flags: &str) -> (Output, Value, String) {
    let folder = Folder::new();
    let [own, wanted, out] = ["p.csv", "t.csv", "o.csv"].map(|name| folder.path().join(name));
    std::fs::write(&own, points).unwrap();
    std::fs::write(&wanted, targets).unwrap();
    let predict =
        if targets.is_empty() { String::new() } else { format!(" --predict {}", wanted.display()) };
    let output = run(&format!(
        "solve --points {}{predict} --out {} --json {flags}",
        own.display(),
        out.display()
    ));
    let report = serde_json::from_slice(&output.stdout).unwrap_or_default();
    (output, report, std::fs::read_to_string(out).unwrap_or_default())
}

/// For the values 3 and 1 with this covariance matrix: the weights and the log-likelihood.
fn by_hand([a, b, c]: [f64; 3]) -> ([f64; 2], f64) {
    let determinant = a * c - b * b;
    let weights = [(3.0 * c - b) / determinant, (a - 3.0 * b) / determinant];
    let quadratic = 3.0 * weights[0] + weights[1];
    (weights, -0.5 * (quadratic + determinant.ln()) - std::f64::consts::TAU.ln())
}

#[test]
fn predicts_as_by_hand() {
    let flags = "--columns x,y --values head --noise spread --sill 2 --length 5 --nugget 0.1";
    let (output, report, table) = solve(WELLS, "y,x\n4,3\n900,0\n", flags);
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    let b = 2.0 / std::f64::consts::E;
    let (weights, log_likelihood) = by_hand([2.6, b, 2.1]);
    assert_near(&report["log_likelihood"], log_likelihood, 1e-12);
    assert_near(&report["means"][0], b * weights[0] + 2.0 * weights[1], 1e-12);
    assert_near(&report["variances"][0], 0.1 - 0.01 * 2.6 / (2.6 * 2.1 - b * b), 1e-12);
    assert_near(&report["variances"][1], 2.0, 1e-12);
    assert!(table.starts_with("x,y,mean,variance\n3,4,"), "{table}");

    let table = solve(WELLS, "", flags).2;
    assert_near(&table.lines().nth(2).unwrap().parse().unwrap(), weights[1], 1e-12);
}

#[test]
fn the_values_are_no_coordinate_whatever_their_name() {
    let b = (-(1.0_f64 + 4.0).sqrt()).exp();
    for (table, column) in [
        ("x,y,z\n0,0,3\n3,4,1\n", "z"),
        ("3 0 0\n1 3 4\n", "1"),
        ("x1;x2;y\n0;0;3,0\n3;4;1\n", "y"),
    ] {
        let (output, report, _) =
            solve(table, "0.0 0.0\n", &format!("--values {column} --length 3,2"));
        assert!(output.status.success() && report["dimension"] == 2, "{output:?}");
        assert_near(&report["log_likelihood"], by_hand([1.0, b, 1.0]).1, 1e-12);
        assert_near(&report["means"][0], 3.0, 1e-12);
    }
}

#[test]
fn latitudes_may_come_first() {
    let table = "lat,lon,value\n60,170,3\n60,-10,1\n";
    let (output, report, _) =
        solve(table, "lon,lat\n33,90\n", "--values value --radius 3 --mean estimate");
    assert!(output.status.success(), "{output:?}");
    let b = (-std::f64::consts::PI).exp();
    assert_near(&report["log_det"], (1.0 - b * b).ln(), 1e-12);
    assert_near(&report["means"][0], 2.0, 1e-12);
    assert!(solve(table, "", "--values value").1["notices"].to_string().contains("--radius"));
}

#[test]
fn mistakes_are_named() {
    for (points, targets, flags, words) in [
        (WELLS, "", "--values depth", "no column"),
        (WELLS, "", "--values x --columns x,y", "as a coordinate and as data"),
        (WELLS, "", "--values head --noise 4 --columns x,y", "twice as data"),
        (WELLS, "1.5\n", "--values head --columns x,y", "has 1 coordinates"),
        (WELLS, "", "--values head --columns x,y --length 1,2,3", "3 values"),
        (WELLS, "", "--values head --columns x,y --sill -1", "sill"),
        (WELLS, "x,y\n1,2\n", "--columns x,y", "--values"),
        ("x,value\n1,2\n2,NA\n", "", "--values value", "line 3"),
        ("x,value\n1,2\n1,3\n", "", "--values value", "give a nugget"),
    ] {
        let (output, _, table) = solve(points, targets, flags);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            !output.status.success() && message.contains(words) && table.is_empty(),
            "{message}"
        );
    }
}

/// Two points and a target, with the rows `y,x` and the lengths 8 along x and 3 along y.
#[test]
fn targets_follow_the_columns_of_the_points() {
    let k = |x: f64, y: f64| (-(x / 8.0).hypot(y / 3.0)).exp();
    let (weights, _) = by_hand([1.0, k(3.0, 4.0), 1.0]);
    let mean = k(1.5, 2.5) * weights[0] + k(1.5, 1.5) * weights[1];
    for (header, flags, targets, notice) in [
        ("", "--columns 2,1 --length 8,3", "2.5,1.5", "column 2 for the points' column 2"),
        ("", "--columns 2,1 --length 8,3", "y,x\n2.5,1.5", "`x` for the points' column 2"),
        ("", "--columns 2,1 --length 8,3", "x,y\n1.5,2.5", "`x` for the points' column 2"),
        ("", "--length 3,8", "y,x\n2.5,1.5", "`y` for the points' column 1"),
        ("y,x,v", "--columns x,y --length 8,3", "2.5,1.5", "column 2 for the points' `x`"),
        ("y,x,v", "--length 3,8", "X [m],Y [m]\n1.5,2.5", "`Y [m]` for the points' `y`"),
        ("y,x,v", "--length 3,8", "xcoord,ycoord\n1.5,2.5", "`ycoord` for"),
        ("y,x,v", "--length 3,8", "easting,northing\n1.5,2.5", "`northing` for the points' `y`"),
        ("latitude,longitude,v", "--length 3,8", "lon,lat\n1.5,2.5", "`lat` for"),
        ("x2,x1,v", "--length 3,8", "x1 [m],x2 [m]\n1.5,2.5", "`x2 [m]` for the points' `x2`"),
        ("a,b,v", "--length 3,8", "c,d\n2.5,1.5", "`c` for the points' `a`"),
    ] {
        let points = format!("{header}\n0.0,0.0,3\n4.0,3.0,1\n");
        let (output, report, _) = solve(&points, targets, &format!("--values 3 {flags}"));
        assert!(report["notices"].to_string().contains(notice), "{targets}: {output:?}");
        assert_near(&report["means"][0], mean, 1e-12);
    }
}

/// The points are 60° apart across the pole, which is the target.
#[test]
fn the_latitude_is_found_or_named() {
    let [between, to_pole] = [1.0, 0.5].map(|share| (-share * std::f64::consts::PI).exp());
    let mean = 4.0 * to_pole / (1.0 + between);
    let flags = "--values 3 --radius 3";
    for names in [
        "decimalLatitude,decimalLongitude",
        "site_lat,site_lon",
        "LatDD,LongDD",
        "LATDD,LONDD",
        "latitud,longitud",
        "northing,easting",
        "Breite,Länge",
    ] {
        let points = format!("{names},v\n60,80,3\n60,-100,1\n");
        for targets in [&format!("{names}\n90,33\n"), "lon,lat\n33,90\n", "90.0,33.0\n"] {
            let (output, report, _) = solve(&points, targets, flags);
            assert!(!report["notices"].to_string().contains("as the latitude"), "{output:?}");
            assert_near(&report["means"][0], mean, 1e-12);
        }
    }
    let (_, _, table) = solve("lat,lon,v\n60,80,3\n60,-100,1\n", "90.0,33.0\n", flags);
    assert!(table.starts_with("lat,lon,mean,variance\n90,33,"), "{table}");

    let (_, report, table) = solve("80.0,60.0,3\n-100.0,60.0,1\n", "33.0,90.0\n", flags);
    assert!(report["notices"].to_string().contains("column 2 is taken as the latitude"));
    assert_near(&report["means"][0], mean, 1e-12);
    assert!(table.starts_with("lon,lat,mean,variance\n33,90,"), "{table}");
}

/// Around the equator the kernel has a negative eigenvalue, which the nugget just hides.
#[test]
fn a_length_too_long_for_the_sphere_is_blamed() {
    let points = "lon,lat,v\n0,0,1\n90,0,2\n180,0,1\n";
    let flags = "--values v --radius 1 --kernel matern52 --length 2 --nugget 0.001";
    assert!(solve(points, "", flags).0.status.success());
    let (output, _, table) = solve(points, "lon,lat\n-90,0\n", flags);
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && table.is_empty(), "{message}");
    assert!(message.contains("shorter length") && !message.contains("nugget"), "{message}");
}
