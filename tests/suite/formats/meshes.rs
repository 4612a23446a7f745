use super::*;
use hierax::ErrorKind::Format;
use hierax::fem::{Boundary, Mesh, Space};
use hierax::io::read_mesh;

fn mesh(text: &str) -> Result<Mesh> {
    parse_mesh(&context(), "a", text.as_bytes())
}

fn volume(mesh: &Mesh, group: Option<&str>) -> f64 {
    let mut weights = vec![f64::from(group.is_none()); mesh.cell_count()];
    group.into_iter().for_each(|group| mesh.fill_group(group, 1.0, &mut weights).unwrap());
    let mass = Space::new(mesh, Boundary::Natural).unwrap().mass_by_cell(&weights).unwrap();
    mass.entries().map(|entry| entry.2).sum()
}

/// The places of a group's nodes, rounded.
fn places(mesh: &Mesh, group: &str) -> Vec<[i32; 3]> {
    let [all, free] = [Boundary::Natural, Boundary::Groups(&[group])]
        .map(|boundary| Space::new(mesh, boundary).unwrap().nodes().collect::<Vec<_>>());
    let points: Vec<_> = mesh.nodes().collect();
    let held = all.into_iter().filter(|node| !free.contains(node));
    held.map(|node| [0, 1, 2].map(|axis| points[node][axis].round() as i32)).collect()
}

#[test]
fn instances_stand_where_the_assembly_puts_them() {
    let context = context();
    let mesh = parse_mesh(&context, "a", INP.as_bytes()).unwrap();
    let notices = all_notices(&context);
    for words in ["mass: 1 MASS\n", "answer: *TIE\n", "*SOLID SECTION, *ELASTIC, *BOUNDARY\n"] {
        assert!(notices.contains(words), "{notices}");
    }
    for (group, size) in [("Steel", 4.0), ("all", 4.0), ("Right", 2.0), ("Left.All", 2.0)] {
        assert_close(volume(&mesh, Some(group)), size, 1e-13);
    }
    assert_eq!(places(&mesh, "Top"), [[7, 0, 0], [7, 0, -1], [7, 1, -1], [7, 1, 0]]);
    assert_eq!(places(&mesh, "Two corners"), [[7, 1, -1], [7, 1, 0]]);
    assert_eq!(places(&mesh, "Held"), [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [5, 0, 0]]);
    assert_eq!(places(&mesh, "Foot").len(), 8);
    let named = INP.replace("*End Assembly", "*Elset, elset=steel\nLeft.1\n*End Assembly");
    assert_close(volume(&self::mesh(&named).unwrap(), Some("Steel")), 4.0, 1e-13);
}

#[test]
fn bulk_data_gives_cells_and_groups() {
    let tabs = BULK.replace("GRID,4,,0.,1.,0.", "grid\t4\t\t0.\t1.\t0. $ one, two");
    for text in [BULK, &tabs, &BULK.replace('\n', "\r\n")] {
        let context = context();
        let mesh = parse_mesh(&context, "a", text.as_bytes()).unwrap();
        let notices = all_notices(&context);
        for words in ["mass: 1 CQUAD4\n", "answer: RBE2, CONM2\n", "MAT1, SPC1, SPC\n"] {
            assert!(notices.contains(words), "{notices}");
        }
        assert_close(volume(&mesh, Some("11")), 1.0, 1e-13);
        assert_close(volume(&mesh, Some("mat4")), 0.5, 1e-13);
        assert_eq!(places(&mesh, "13"), [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]);
        assert_eq!(places(&mesh, "spc7"), [places(&mesh, "13"), vec![[0, 0, 2]]].concat());
        assert_eq!(places(&mesh, "spc7_xz"), [[0, 0, 2]]);
        assert_eq!(places(&mesh, "set2"), [[0, 0, 2], [0, 1, 2]]);
    }
}

/// Each node is the mean of the corners that its digits name, as the programs' manuals draw it. A
/// shear then bends the cell and keeps its volume.
#[test]
fn curved_cells_have_their_nodes_in_the_order_of_each_program() {
    let simplex = "000 100 010 001";
    let wedge = "000 100 010 001 101 011";
    let cube = "000 100 110 010 001 101 111 011";
    let brick = "12 23 34 41 56 67 78 85 15 26 37 48";
    let cases = [
        ("C3D10", simplex, "12 23 31 14 24 34", 1.0 / 6.0),
        ("CTETRA", simplex, "12 23 31 14 24 34", 1.0 / 6.0),
        ("C3D15", wedge, "12 23 31 45 56 64 14 25 36", 0.5),
        ("CPENTA", wedge, "12 23 31 14 25 36 45 56 64", 0.5),
        ("C3D20R", cube, brick, 1.0),
        ("C3D27", cube, &format!("{brick} 17 13 57 16 27 38 18"), 1.0),
        ("CHEXA", cube, "12 23 34 41 15 26 37 48 56 67 78 85", 1.0),
        ("CPS6", &simplex[..11], "12 23 31", 0.5),
        ("CPE8R", &cube[..15], "12 23 34 41", 1.0),
        ("CQUAD8", &cube[..15], "12 23 34 41", 1.0),
    ];
    for (name, corners, others, size) in cases {
        let digit = |word: &str, at: usize| word.as_bytes()[at] - b'0';
        let corner = |word| [0, 1, 2].map(|axis| f64::from(digit(word, axis)));
        let mut points: Vec<_> = corners.split(' ').map(corner).collect();
        for word in others.split(' ') {
            let [a, b] = [0, 1].map(|at| points[usize::from(digit(word, at)) - 1]);
            points.push([0, 1, 2].map(|axis| (a[axis] + b[axis]) / 2.0));
        }
        points.iter_mut().for_each(|point| point[0] += 0.25 * point[1] * point[1]);
        let is_bulk = !name.contains(char::is_numeric) || name == "CQUAD8";
        let (card, blank) = if is_bulk { ("GRID,", ",") } else { ("", "") };
        let node =
            |(at, [x, y, z]): (usize, &[f64; 3])| format!("{card}{at},{blank}{x:?},{y:?},{z:?}\n");
        let nodes: String = (1..).zip(&points).map(node).collect();
        let list: String = (1..=points.len()).map(|node| format!(",{node}")).collect();
        let text = match is_bulk {
            true => format!("{nodes}{name},1,1{list}\n"),
            false => format!("*NODE\n{nodes}*ELEMENT,TYPE={name}\n1{list}\n"),
        };
        let curved = mesh(&text).unwrap().with_order(2).unwrap();
        assert_eq!(curved.node_count(), points.len(), "{name}");
        assert_close(volume(&curved, None), size, 1e-12);
    }
}

#[test]
fn a_midside_node_may_be_left_out() {
    let text = "GRID,1\nGRID,2,,1.\nGRID,3,,0.,1.\nGRID,4,,0.,0.,1.\nGRID,5,,.5,0.,.5\n\
        CTETRA_,1,1,1,2,3,4\n,,,5\n";
    let curved = mesh(text).unwrap().with_order(2).unwrap();
    assert_eq!(curved.node_count(), 10);
    assert_close(volume(&curved, None), 1.0 / 6.0, 1e-13);
}

#[test]
fn local_systems_place_their_nodes() {
    let element = "*ELEMENT,TYPE=C3D4,ELSET=E\n1,1,2,3,4\n*NSET,NSET=N,ELSET=E\n";
    let inp = "*NODE\n1\n*NODE,SYSTEM=C\n2,2.,90.\n*SYSTEM\n0,0,3,0,0,4\n1,0,3\n*NODE\n3,1.,2.\n\
        *SYSTEM\n*NODE,SYSTEM=S\n4,3.,0.,90.\n";
    let bulk = "GRDSET,,2\nGRID,1,0\nGRID,2,0,0.,2.\nGRID,3,0,2.,0.,4.\nGRID,4,,3.,90.,90.\n\
        CORD1R,1,1,2,9\nGRID,9,0,-1.\nCORD2S,2,1,0.,0.,0.,0.,0.,1.\n,1.\nCTETRA,1,1,1,2,3,4\n";
    let expected = [0.0, 0.0, 0.0, 0.0, 2.0, 0.0, 2.0, 0.0, 4.0, 0.0, 0.0, 3.0];
    for text in [&format!("{inp}{element}"), bulk] {
        let mesh = mesh(text).unwrap();
        let found: Vec<_> = mesh.nodes().flatten().collect();
        assert!(found.iter().zip(expected).all(|(&x, y)| (x - y).abs() < 1e-14), "{found:?}");
    }
}

#[test]
fn included_files_are_followed() {
    let files = [
        ("a.inp", "*INCLUDE, INPUT=sub\\mesh.msh\n*ELEMENT, TYPE=C3D4, INPUT=sub/cells\n"),
        ("sub/mesh.msh", "*NODE\n1,0,0,0\n*INCLUDE,INPUT=\"more nodes\"\n"),
        ("sub/more nodes", "2,1,0,0\n3,0,1,0\n4,0,0,6\n"),
        ("sub/cells", "1,1,2,3,4\n"),
        ("a.bdf", "BEGIN BULK\nINCLUDE 'sub/\n  grids.blk'\nCTETRA,1,1,1,2,3,4\nENDDATA\n"),
        ("sub/grids.blk", "GRID,1\nGRID,2,,1.\nGRID,3,,0.,1.\nGRID,4,,0.,0.,6.\n"),
        ("circle.inp", "*INCLUDE,INPUT=circle.inp\n"),
        ("lost.bdf", "$\nINCLUDE 'nowhere'\n"),
    ];
    let folder = Folder::new("includes", &files);
    let read = |name| read_mesh(&context(), folder.0.join(name));
    for name in ["a.inp", "a.bdf"] {
        assert_close(volume(&read(name).unwrap(), None), 1.0, 1e-13);
    }
    assert_refused(read("circle.inp"), Format, "include each other");
    assert_refused(read("lost.bdf"), Format, "line 2: the included file \"nowhere\" is not found");
}

#[test]
fn broken_decks_name_line_and_cause() {
    let cases = [
        (INP, "2, 1., 0., 0.", "2, 1., x, 0.", "line 6: expected a coordinate"),
        (INP, " 5, 6, 7, 8\n", " 5, 6, 7\n", "line 17: the last element lacks 1"),
        (INP, " 5, 6, 7, 8\n", " 5, 6, 7, 8, 1\n", "line 16: this element has more"),
        (INP, " 5, 6, 7, 8\n", " 5, 6, 7, 9\n", "line 15: there is no node 9"),
        (
            INP,
            " 5, 6, 7, 8\n",
            " 6, 5, 7, 8\n",
            "line 15: this cell has zero volume, or is twisted",
        ),
        (INP, "C3D8R", "C3D5", "line 13: elements of the type C3D5"),
        (INP, "C3D8R", "SC8R", "only 2 SC8R, 1 MASS"),
        (INP, "*Tie", "*Ngen", "line 42: *NGEN is not supported"),
        (INP, "Left.Foot", "Left.Feet", "line 35: \"Left.Feet\" is neither"),
        (INP, "S2", "S7", "names a side that this element lacks"),
        (INP, "Right, part=Block", "Right, part=Brick", "line 26: there is no part"),
        (BULK, "GRID,7,,1.,1.", "GRID,7,,1.,1.x", "line 17: expected a coordinate"),
        (BULK, "GRID,9,5", "GRID,9,6", "GRID 9: the coordinate system 6 has no card"),
        (BULK, "CORD2C,5,,", "CORD2C,5,5,", "depends on itself"),
        (BULK, "CPENTA,2", "CPENTA,1", "line 23: the element number 1 is used twice"),
        (BULK, "CPENTA", "CPYRAM", "line 23: pyramids"),
        (BULK, "RBE2", "BEGIN SUPER=1\nRBE2", "superelements"),
        (BULK, "RBE2", "=", "repeat others"),
    ];
    for (text, good, bad, words) in cases {
        assert!(text.contains(good), "{good}");
        assert_refused(mesh(&text.replace(good, bad)), Format, words);
    }
    let shell = "GRID,1\nGRID,2,,1.\nGRID,3,,0.,1.,1.\nCTRIA3,1,1,1,2,3\n";
    assert_refused(mesh(shell), Format, "shells are not supported");
}

#[test]
fn a_deck_that_ends_among_its_elements_is_doubted() {
    let context = context();
    let text = "*NODE\n1,0,0\n2,1,0\n3,1,1\n4,0,1\n*ELEMENT,TYPE=CPS3\n1,1,2,3\n";
    assert_eq!(parse_mesh(&context, "a", text.as_bytes()).unwrap().dim(), 2);
    assert!(
        all_notices(&context).contains("line 7: the file ends among its elements, and 1 nodes")
    );
    for (deck, end) in [(INP, "*End Step"), (BULK, "ENDDATA")] {
        assert!(parse_mesh(&context, "a", deck.replace(end, "").as_bytes()).is_ok());
        assert!(all_notices(&context).contains(&format!("ends before {}", end.to_uppercase())));
    }
    assert_refused(
        mesh(&BULK[..BULK.find("CPENTA").unwrap()]),
        Format,
        "line 22: the file ends before ENDDATA",
    );
    let whole = INP.find("*End Assembly").unwrap();
    let cuts = (INP.find("*Assembly").unwrap() + 9..whole).map(|len| &INP[..len]);
    cuts.chain((0..BULK.find("CHEXA").unwrap()).map(|len| &BULK[..len]))
        .for_each(|cut| assert!(mesh(cut).is_err()));
}
