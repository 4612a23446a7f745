use crate::support::*;
use hierax::ErrorKind::{Format, InvalidInput};
use hierax::fem::{Boundary, Mesh, Space};
use hierax::io::{parse_array, parse_matrix, parse_mesh};
use hierax::sparse::Sparse;
use hierax::{Arena, Context, Result};

pub const FAN_22: &str = include_str!("../data/fan_22.msh");
pub const FAN_41: &str = include_str!("../data/fan_41.msh");
pub const CHAIN: &str = include_str!("../data/chain.mtx");

pub const BLOCKS: [&[u8]; 3] = [
    include_bytes!("../data/block_41.msh"),
    include_bytes!("../data/block_41_binary.msh"),
    include_bytes!("../data/block_22_binary.msh"),
];

fn mesh(text: &str) -> Result<Mesh> {
    parse_mesh(&context(), "a.msh", text.as_bytes())
}

fn matrix(text: &str) -> Result<Sparse> {
    parse_matrix(&context(), "a.mtx", text.as_bytes())
}

/// The text as different editors save it.
fn encodings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    vec![
        text.trim_end().into(),
        text.replace('\n', "\r").into(),
        text.replace('\n', " \n\n\t").into(),
        text.chars().map(|letter| letter as u8).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.into(),
    ]
}

#[test]
fn both_gmsh_versions_give_the_same_mesh_and_groups() {
    for bytes in [FAN_22, FAN_41].into_iter().flat_map(encodings) {
        let mesh = parse_mesh(&context(), "fan", &bytes).unwrap();
        assert_eq!((mesh.dim(), mesh.node_count(), mesh.cell_count()), (2, 6, 4));
        let free =
            |boundary| Space::new(&mesh, boundary).map(|space| space.nodes().collect::<Vec<_>>());
        assert_eq!(free(Boundary::Groups(&["côté gauche"])).unwrap(), [1, 2, 4]);
        assert_eq!(free(Boundary::Groups(&["1", " 2"])).unwrap(), [4]);
        assert_refused(free(Boundary::Groups(&["roof"])), InvalidInput, "1 \"plate\"");
        let modes = modes_of(&Space::new(&mesh, Boundary::Dirichlet).unwrap(), 1).unwrap();
        assert_close(modes.values()[0], 24.0, 1e-14);
    }
}

#[test]
fn binary_files_give_the_same_mixed_mesh_and_groups() {
    let lowest = BLOCKS.map(|bytes| {
        let mesh = parse_mesh(&context(), "block", bytes).unwrap();
        let mut steel = [0.0; 24];
        mesh.fill_group("steel & <iron>", 1.0, &mut steel).unwrap();
        assert!(mesh.cells().zip(steel).all(|(cell, steel)| (cell.len() == 8) == (steel == 1.0)));
        let whole = Space::new(&mesh, Boundary::Natural).unwrap();
        assert_close(
            whole.mass_by_cell(&steel).unwrap().entries().map(|entry| entry.2).sum(),
            1.0,
            1e-10,
        );
        assert_eq!(Space::new(&mesh, Boundary::Groups(&["1"])).unwrap().size(), 30);
        modes_of(&Space::new(&mesh, Boundary::Dirichlet).unwrap(), 1).unwrap().values()[0]
    });
    lowest.iter().for_each(|&value| assert_close(value, lowest[0], 1e-13));
    for bytes in &BLOCKS[1..] {
        assert_refused(
            parse_mesh(&context(), "block", &bytes[..bytes.len() - 40]),
            Format,
            "block: byte",
        );
    }
}

#[test]
fn a_binary_file_may_be_big_endian() {
    let integers =
        |all: &[i32]| all.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<_>>();
    let node = |number, x: f64, y: f64| {
        [integers(&[number]), [x, y, 0.0].map(f64::to_be_bytes).concat()].concat()
    };
    let parts = [
        b"$MeshFormat\n2.2 1 8\n\0\0\0\x01\n$EndMeshFormat\n$Data\n\xff\n$\n$EndData\n$Nodes\n3\n"
            .to_vec(),
        [node(1, 0.0, 0.0), node(2, 2.0, 0.0), node(9, 0.0, 3.0)].concat(),
        b"\n$EndNodes\n$Elements\n1\n".to_vec(),
        integers(&[2, 1, 0, 1, 9, 1, 2]),
        b"\n$EndElements".to_vec(),
    ];
    let mesh = parse_mesh(&context(), "a", &parts.concat()).unwrap();
    assert!(
        mesh.nodes().flatten().eq(&[0.0, 0.0, 2.0, 0.0, 0.0, 3.0])
            && mesh.cells().flatten().eq([2, 0, 1])
    );
}

#[test]
fn broken_meshes_name_line_and_cause() {
    let cases = [
        ("2.2 0 8", "2.2 1 8", "the header says binary"),
        ("2.2 0 8", "4 0 8", "version \"4\" is not supported"),
        ("$Nodes\n6", "$Nodes\n600000000000", "line 10: the header claims"),
        ("$Nodes\n6", "$Nodes\n5", "line 16: expected $EndNodes"),
        ("0.5 0.5 0", "0,5 0,5 0", "line 15: expected the coordinate x, but found \"0,5\""),
        ("0.5 0.5 0", "0.5 nan 0", "not finite"),
        ("0.5 0.5 0", "0.5 0 0", "line 22: this cell has zero volume"),
        ("60 7.5", "50 7.5", "50 is used twice"),
        ("20 30 50", "20 30 51", "line 23: there is no node 51"),
        ("4 2 2 1 1 20 30 50", "4 7 2 1 1 20 30 50 10 40", "line 23: pyramids"),
        ("$EndElements\n", "", "ends before $EndElements"),
        ("$MeshFormat", "solid", "no Gmsh mesh"),
    ];
    for (good, bad, words) in cases {
        assert_refused(mesh(&FAN_22.replace(good, bad)), Format, words);
    }
    assert_refused(mesh(&FAN_41.replace("3 6 1 6", "3 7 1 6")), Format, "claims 7 elements");
}

#[test]
fn every_form_of_a_matrix_gives_the_same_entries() {
    let forms = [
        "%MatrixMarket MATRIX Coordinate Real Symmetric\n\n3 3 5\n1 1 .5D+1\n1 2 -2.5\n2 2 5\n3 2 -2.5d0\n3 3 5.0+000",
        "%%MatrixMarket matrix coordinate real general\n3 3 8\n1 1 2\n1 1 3 % again\n2 2 5\n3 3 5\n1 2 -2.5\n2 1 -2.5\n2 3 -2.5\n3 2 -2.5",
        "%%MatrixMarket matrix array real symmetric\n3 3\n5\n-2.5\n0\n5\n-2.5\n5",
        "%%MatrixMarket matrix array real general\n3 3\n5 -2.5 0\n-2.5 5 -2.5\n0 -2.5 5",
    ];
    for bytes in forms.map(Vec::from).into_iter().chain(encodings(CHAIN)) {
        assert_eq!(
            dense(&parse_matrix(&context(), "a", &bytes).unwrap()),
            2.5 * dense(&laplacian(&[3]))
        );
    }
    let array = |text: &str| {
        parse_array(&context(), "b", format!("%%MatrixMarket matrix {text}").as_bytes()).unwrap()
    };
    assert_eq!(array("array integer skew-symmetric\n2 2\n3").values(), [0.0, 3.0, -3.0, 0.0]);
    let wide = array("coordinate pattern general\n1 3 1\n1 2");
    assert_eq!((wide.rows(), wide.columns(), wide.values()), (1, 3, &[0.0, 1.0, 0.0][..]));
}

#[test]
fn broken_matrices_name_line_and_cause() {
    let cases = [
        ("real", "complex", "line 1: \"complex\" matrices are not supported"),
        ("3 3 5\n", "3 3 99999999999\n", "line 3: the header claims"),
        ("3 3 5\n", "3 3 6\n", "ends after 5 of 6"),
        ("3 3 5\n", "3 3 4\n", "line 8: there are more"),
        ("3 3 5\n", "3 4 5\n", "cannot be symmetric"),
        ("2 1 -2.5", "2 0 -2.5", "line 5: the index (2, 0) is out of range"),
        ("2 1 -2.5", "2 1 -2 5", "line 5: expected the end of the line"),
        ("2 1 -2.5", "2 1 NaN", "line 5: the value is \"NaN\""),
        ("3 2 -2.5", "1 2 -2.5", "holds both (1, 2) and (2, 1)"),
        ("%%MatrixMarket", "MM", "expected the banner"),
    ];
    for (good, bad, words) in cases {
        assert_refused(matrix(&CHAIN.replace(good, bad)), Format, words);
    }
}

#[test]
fn damaged_files_never_panic_or_leak() {
    for_seeds(6000, |seed| {
        let random = &mut Rand64::new(seed.into());
        let texts =
            [FAN_22, FAN_41, CHAIN, "t\n,x,y,value\n0,0.5,1,NA\n1,2,\"3\",4"].map(str::as_bytes);
        let samples = [&texts[..], &BLOCKS, &crate::periodic::TORI].concat();
        let mut bytes = Vec::from(samples[below(random, samples.len())]);
        let pieces = [
            "",
            "0",
            "-1",
            " ",
            "\n",
            "é",
            "$",
            "1e999",
            "4294967296",
            "18446744073709551615",
            "\0",
        ];
        for _ in 0..=below(random, 3) {
            let at = below(random, bytes.len());
            let end = bytes.len().min(at + below(random, 3));
            let piece = pieces[below(random, pieces.len())];
            // A binary file stays readable only if it keeps its length.
            let end = if seed % 2 == 0 { end } else { bytes.len().min(at + piece.len()) };
            bytes.splice(at..end, piece.bytes());
        }
        let context = Context::with_arena(Arena::with_limit(1 << 20).unwrap()).unwrap();
        drop(
            parse_mesh(&context, "a", &bytes)
                .and_then(|mesh| Space::new(&mesh, Boundary::Groups(&["1"]))?.mass()),
        );
        let joined = parse_mesh(&context, "a", &bytes).and_then(|mesh| mesh.periodic());
        drop(joined.and_then(|mesh| Space::new(&mesh, Boundary::Dirichlet)?.stiffness()));
        drop(hierax::io::parse_points(&context, "a", &bytes));
        drop((parse_matrix(&context, "a", &bytes), parse_array(&context, "a", &bytes)));
        assert_eq!(context.arena().bytes_in_use(), 0);
    });
}

#[test]
fn sizes_that_a_file_does_not_back_take_no_memory() {
    let file =
        |sizes: &str| format!("%%MatrixMarket matrix coordinate real general\n{sizes} 1\n1 1 1");
    let context = context();
    for sizes in ["2000000000 2000000000", "20000000 20000000"] {
        assert_refused(parse_matrix(&context, "a", file(sizes).as_bytes()), Format, "empty rows");
    }
    for sizes in ["20000 20000", "3 2000000000"] {
        assert_refused(parse_array(&context, "b", file(sizes).as_bytes()), Format, "empty columns");
    }
    context.arena().set_limit(Some(100 << 20));
    let large = parse_matrix(&context, "a", file("9000000 9000000").as_bytes());
    assert_refused(large, hierax::ErrorKind::OutOfMemory, "a matrix of 9000000 rows needs");
    assert!(context.arena().peak_bytes() < 1 << 20);
    assert_eq!(matrix(&file("300000 300000")).unwrap().size(), 300000);
    assert_eq!(parse_array(&context, "b", file("300000 3").as_bytes()).unwrap().columns(), 3);
}

#[test]
fn vtu_cells_are_right_handed() {
    let square = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]];
    let cube = [square, square.map(|[x, y, _]| [x, y, 1.0])].concat();
    let shapes: [(usize, &[usize], &[usize]); 5] = [
        (2, &[0, 1, 3], &[0, 3, 1]),
        (2, &[0, 1, 2, 3], &[0, 3, 2, 1]),
        (3, &[0, 1, 3, 4], &[0, 3, 1, 4]),
        (3, &[0, 1, 3, 4, 5, 7], &[0, 3, 1, 4, 7, 5]),
        (3, &[0, 1, 2, 3, 4, 5, 6, 7], &[0, 3, 2, 1, 4, 7, 6, 5]),
    ];
    for (dim, right, left) in shapes {
        let places: Vec<_> = cube.iter().flat_map(|point| &point[..dim]).copied().collect();
        let mesh =
            Mesh::new(&context(), dim, &places, right.len(), &[right, left].concat()).unwrap();
        let space = Space::new(&mesh, Boundary::Natural).unwrap();
        let text = hierax::io::vtu(&space, &["u"], &vec![0.0; space.size()]).unwrap().to_string();
        let lines = text.lines().skip_while(|line| !line.contains("connectivity")).skip(1);
        assert_eq!(
            lines.map_while(|line| line.parse().ok()).collect::<Vec<usize>>(),
            right.repeat(2)
        );
    }
}
