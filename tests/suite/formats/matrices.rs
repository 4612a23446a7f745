use super::*;
use hierax::ErrorKind::{Format, InvalidInput};
use hierax::io::{parse_matrix, parse_symmetric, read_symmetric};
use hierax::sparse::Sparse;

const STIFFNESS: [[f64; 4]; 4] = [
    [4000.0, -1000.0, 0.0, -500.0],
    [-1000.0, 5000.0, -2000.0, 0.0],
    [0.0, -2000.0, 6000.0, -1500.0],
    [-500.0, 0.0, -1500.0, 7000.0],
];
const LABELS: [(i64, u8); 4] = [(10, 1), (10, 2), (20, 1), (20, 3)];
const FORCE: [f64; 4] = [0.0, -2.0, 0.0, 8.0];

fn table(matrix: &Sparse) -> Vec<Vec<f64>> {
    let mut rows = vec![vec![0.0; matrix.size()]; matrix.size()];
    matrix.entries().for_each(|(i, j, value)| rows[i][j] = value);
    rows
}

fn diagonal(matrix: &Sparse) -> Vec<f64> {
    table(matrix).iter().enumerate().map(|(at, row)| row[at]).collect()
}

fn labels(matrix: &Sparse) -> Vec<(i64, u8)> {
    matrix.labels().unwrap().iter().map(|label| (label.node, label.component)).collect()
}

fn symmetric(name: &str, text: &str) -> Result<Sparse> {
    parse_symmetric(&context(), name, text.as_bytes())
}

fn pencil(context: &Context, stiffness: &str, mass: &str) -> Result<[Sparse; 2]> {
    parse_pencil(context, [("k", stiffness.as_bytes()), ("m", mass.as_bytes())])
}

#[derive(Clone, Copy, PartialEq)]
enum Columns {
    Dense,
    Packed,
    Big,
}

fn binary(is_big_endian: bool, [word, marker]: [usize; 2], kind: i64, layout: Columns) -> Vec<u8> {
    let ordered = |mut bytes: Vec<u8>| {
        if is_big_endian {
            bytes.reverse();
        }
        bytes
    };
    let integer = |value: i64, len: usize| ordered(value.to_le_bytes()[..len].to_vec());
    let integers =
        |all: &[i64]| all.iter().flat_map(|&value| integer(value, word)).collect::<Vec<_>>();
    let real = |&value: &f64| match (kind, word) {
        (1, 4) => ordered((value as f32).to_le_bytes().into()),
        _ => ordered(value.to_le_bytes().into()),
    };
    let record = |parts: [Vec<u8>; 2]| {
        let len = integer(parts.concat().len() as i64, marker);
        [len.clone(), parts.concat(), len].concat()
    };
    let words = |bytes: &[u8]| (bytes.len() / word) as i64;
    let rows = if layout == Columns::Big { -4 } else { 4 };
    let mut file =
        record([integers(&[4, rows, 6, kind]), format!("{:1$}", "KAA", 2 * word).into()]);
    for (column, values) in (1..).zip(STIFFNESS) {
        let mut data = Vec::new();
        let mut row = 1;
        for string in values.chunk_by(|a, b| layout == Columns::Dense || a * b != 0.0) {
            let bytes: Vec<u8> = string.iter().flat_map(real).collect();
            let start = match layout {
                Columns::Dense => vec![],
                Columns::Packed => vec![row + 65536 * (words(&bytes) + 1)],
                Columns::Big => vec![words(&bytes) + 1, row],
            };
            if string != [0.0] {
                data.extend([integers(&start), bytes].concat());
            }
            row += string.len() as i64;
        }
        let first = i64::from(layout == Columns::Dense);
        file.extend(record([integers(&[column, first, words(&data)]), data]));
    }
    [file, record([integers(&[5, 1, 1]), real(&1.0)])].concat()
}

pub fn binary_files() -> impl Iterator<Item = Vec<u8>> {
    (0..48).map(|case: usize| {
        let sizes = [4 << (case / 2 % 2), 4 << (case / 4 % 2)];
        let layout = [Columns::Dense, Columns::Packed, Columns::Big][case / 16];
        binary(case % 2 == 1, sizes, 1 + (case / 8 % 2) as i64, layout)
    })
}

#[test]
fn every_format_gives_the_same_matrix_without_a_notice() {
    let entries = (0..16).map(|at| (at / 4 + 1, at % 4 + 1, STIFFNESS[at / 4][at % 4]));
    let whole: String = entries.clone().map(|(i, j, a)| format!("{i}, {j}, {a:e}\n")).collect();
    let lower = entries.filter(|(i, j, _)| i >= j);
    let lower: String = lower.map(|(i, j, a)| format!("{i}.0e0\t{j}.0\t{a}\n")).collect();
    let rutherford = "\n4 1 1 2\nrsa 4 4 8 0\n(40I2) (40I2) (3E25.16)\n1 4 6 8 9\n1 2 4 2 3 3 4 4\n\
        4.0e3 -1000. -500. 5000.\n-2000. 6000. -1500. 7000.";
    let old_exponents = BOEING.replace("D+", "D ");
    let texts = [
        ("a", STI),
        ("a", &whole),
        ("a", &lower),
        ("a", LABELLED),
        ("a", &LABELLED.replace("20,3, 10,1", "10,1, 20,3")),
        ("a", BOEING),
        ("a", &old_exponents),
        ("a", rutherford),
        ("a:KAA", OUTPUT4),
        ("a:kaax", DMIG),
    ];
    let texts = texts.iter().flat_map(|&(name, text)| {
        let marked = format!("\u{feff}{}", text.replace('\n', "  \r\n"));
        let wide = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        [text.trim_end().into(), marked.into(), wide].map(|bytes| (name, bytes))
    });
    for (name, bytes) in texts.chain(binary_files().map(|bytes| ("a", bytes))) {
        let context = context();
        assert_eq!(table(&parse_matrix(&context, name, &bytes).unwrap()), STIFFNESS);
        assert_eq!(all_notices(&context), "");
    }
}

#[test]
fn stiffness_and_mass_get_the_same_rows() {
    let pairs = [
        ("k.sti", "k.mas", "k.mas ends at row 3 of 4"),
        ("k_labels.mtx", "pair.pch:MAAX", ""),
        ("pair.pch:KAAX", "pair.op4:MAA", "pair.op4 has no labels"),
        ("k.rsa", "k.mas", "k.rsa has no labels"),
    ];
    for (stiffness, mass, words) in pairs {
        let context = context();
        let [stiffness, mass] = [stiffness, mass].map(|name| format!("{FOLDER}/{name}"));
        let [stiffness, mass] = read_pencil(&context, stiffness, mass).unwrap();
        assert_eq!(table(&stiffness), STIFFNESS);
        assert_eq!(diagonal(&mass), [2.0, 1.0, 3.0, 0.0]);
        assert!(labels(&stiffness) == LABELS && labels(&mass) == LABELS);
        let notices = all_notices(&context);
        assert!(notices.contains(words) && notices.is_empty() == words.is_empty(), "{notices}");
    }
    let context = context();
    assert_eq!(diagonal(&pencil(&context, STI, MAS).unwrap()[1]), [2.0, 1.0, 3.0, 0.0]);
    let [stiffness, mass] = pencil(&context, LABELLED, "20,3,20,3,5.\n-1,2,-1,2,6.").unwrap();
    assert_eq!(diagonal(&stiffness), [0.0, 4000.0, 5000.0, 6000.0, 7000.0]);
    assert_eq!(diagonal(&mass), [6.0, 0.0, 0.0, 0.0, 5.0]);
    assert!(all_notices(&context).contains("k lacks 1 of the unknowns of m, such as node -1:2"));
    assert_refused(pencil(&context, LABELLED, "1,1,1,1,5."), InvalidInput, "in common");
    assert_refused(pencil(&context, MAS, STI), Format, "k: line 3: the file ends at row 3");
}

#[test]
fn labels_name_the_rows_in_messages() {
    let [stiffness, mass] = pencil(&context(), LABELLED, "10,1,10,1,1.\n20,1,20,1,-1.").unwrap();
    let modes = hierax::eigen::Modes::lowest(&stiffness, Some(&mass), 1, &Default::default());
    assert_refused(modes, hierax::ErrorKind::NotDefinite, "row 3 (node 20:1)");
}

#[test]
fn lists_beside_a_matrix_label_its_rows() {
    let mapping = "    Matrix Eqn          Node    DOF\n1 9 UX\n2 9 ROTZ\n3 2 UY\n4 2 TEMP\n";
    let files = [
        ("a.matrix", BOEING),
        ("a.mapping", mapping),
        ("b.sti", STI),
        ("b.dof", "20.3\n10.1\n10.2\n20.1\n"),
        ("c.sti", STI),
        ("c.dof", "1.1\n1.2\n1.3\n"),
    ];
    let folder = Folder::new("lists", &files);
    let read = |name| read_symmetric(&context(), folder.0.join(name));
    assert_eq!(labels(&read("a.matrix").unwrap()), [(9, 1), (9, 6), (2, 2), (2, 11)]);
    assert_refused(read("c.sti"), Format, "c.dof: line 3: the file has 3 labels");
    assert_refused(read("b.sti:K"), InvalidInput, "has no named matrices");
    let shuffled = read("b.sti").unwrap();
    let load = parse_vectors(&shuffled, "f", LOAD.as_bytes()).unwrap();
    assert_eq!(load.values(), [8.0, 0.0, -2.0, 0.0]);
    let mass = format!("{FOLDER}/pair.pch:MAAX");
    let [stiffness, mass] = read_pencil(&context(), folder.0.join("b.sti"), mass).unwrap();
    assert_eq!(diagonal(&stiffness), [5000.0, 6000.0, 7000.0, 4000.0]);
    assert_eq!(diagonal(&mass), [2.0, 1.0, 3.0, 0.0]);
}

#[test]
fn loads_get_the_rows_of_their_matrix() {
    let labelled = symmetric("k", LABELLED).unwrap();
    let plain = symmetric("k", STI).unwrap();
    let read = |matrix, name, text: &str| parse_vectors(matrix, name, text.as_bytes());
    for text in [LOAD, BOEING, "0\n-2\n0\n8\n", "*CLOAD, REAL\n2 -2.\n4 8."] {
        assert_eq!(read(&labelled, "f", text).unwrap().values(), FORCE);
    }
    assert_eq!(read(&labelled, "f:PAX", DMIG).unwrap().values(), [[0.0; 4], FORCE].concat());
    assert_eq!(read(&labelled, "f", &LOAD.repeat(2)).unwrap().values(), FORCE.repeat(2));
    assert_eq!(read(&plain, "f", "2 1 5.5").unwrap().values(), [0.0, 5.5, 0.0, 0.0]);
    assert_refused(read(&labelled, "f", "20, 3, 8."), Format, "could be row, column and value");
    assert_refused(read(&labelled, "f", "*CLOAD\n20,2,1."), InvalidInput, "node 20:2");
    assert_refused(read(&plain, "f", LOAD), InvalidInput, "no such labels");
    assert_refused(read(&plain, "f", "1\n2\n"), InvalidInput, "has 2 rows, but the matrix has 4");
}

#[test]
fn a_file_of_several_matrices_lists_them() {
    assert_refused(
        symmetric("a", OUTPUT4),
        InvalidInput,
        "3 matrices; name one as FILE:NAME, from KAA, MAA, PHASE",
    );
    assert_refused(symmetric("a", DMIG), InvalidInput, "KAAX, MAAX, PAX");
    assert_refused(symmetric("a:B", DMIG), InvalidInput, "no matrix \"B\"; it has KAAX");
    assert_refused(symmetric("a:PHASE", OUTPUT4), Format, "PHASE is complex");
    assert_refused(symmetric("a:PAX", DMIG), Format, "its rows");
    let twice = OUTPUT4.replace("MAA", "KAA");
    let first = symmetric("a:KAA", &twice).unwrap();
    assert!(table(&first) == STIFFNESS && all_notices(first.context()).contains("KAA#2"));
    assert_eq!(diagonal(&symmetric("a:KAA#2", &twice).unwrap()), [2.0, 1.0, 3.0, 0.0]);
}

#[test]
fn broken_files_name_line_and_cause() {
    let cases = [
        ("a", STI, "2 3 -2", "0 3 -2", "line 4: expected an index, counted from 1"),
        ("a", STI, "2 3 -2.", "2 3 -2,", "line 4: expected 3 numbers"),
        ("a", STI, "1 1 ", "4 4 8\n1 1 ", "looks like sizes"),
        ("a", STI, "7.0000000000000e+03\n", "7.00", "line 8: the file seems cut off within"),
        ("a", LABELLED, "20,1, 10,2", "20,x, 10,2", "line 5: expected a component"),
        ("a", BOEING, "14689", "16489", "line 6: the column offset 4 is out of order"),
        ("a", BOEING, "12423344", "12523344", "line 7: the row 5 is out of range"),
        ("a", BOEING, "12423344", "12421244", "holds both"),
        ("a", BOEING, "RSA", "CSA", "line 3: complex"),
        ("a", BOEING, "RSA", "RSE", "line 3: elemental"),
        ("a", BOEING, " 4.000D+03", "      4000", "line 8: \"4000\" has no decimal point"),
        (
            "a:KAA",
            OUTPUT4,
            "       2       1       3",
            "       2       3       3",
            "line 7: 3 values from row 3",
        ),
        (
            "a:KAA",
            OUTPUT4,
            "       3       0       7",
            "       3       0       5",
            "line 10: a string",
        ),
        ("a:KAAX", DMIG, "6000.", "6x00.", "line 8: expected a value"),
        ("a:KAAX", DMIG, "\n+A", "\n+B", "line 7: the continuation \"+B\""),
        ("a:KAAX", DMIG, "6000.", "6000.,,10,2,1.", "holds both (node 10:2, node 20:1)"),
        ("a:MAAX", DMIG, "DMIG,MAAX,0,6,1\n", "", "no header card for MAAX"),
    ];
    for (name, text, good, bad, words) in cases {
        assert!(text.contains(good), "{good}");
        assert_refused(symmetric(name, &text.replace(good, bad)), Format, words);
    }
}

#[test]
fn no_cut_passes_for_the_whole_file() {
    let whole = "%%MatrixMarket matrix array real general\n4 1\n1\n1\n1\n1";
    let boeing = &BOEING[..BOEING.find("  0.00").unwrap()];
    let output4 = &OUTPUT4[..OUTPUT4.find("       5       1").unwrap() + 26];
    let texts = [STI, boeing, output4].map(|text| Vec::from(text.trim_end()));
    for bytes in texts.into_iter().chain(binary_files()) {
        // The first three numbers of OUTPUT4's header are a triplet.
        for len in 32..bytes.len() {
            let read = parse_pencil(&context(), [("k", &bytes[..len]), ("m", whole.as_bytes())]);
            assert!(read.is_err() || read.unwrap()[0].size() != 4, "{len} of {}", bytes.len());
        }
    }
    let short = &STI[..STI.find("4 4").unwrap()];
    let context = context();
    assert_refused(pencil(&context, short, whole), Format, "k: line 7: the file seems cut off");
    assert_refused(pencil(&context, STI, short), Format, "m: line 7: the file seems cut off");
    assert!(all_notices(symmetric("a", short).unwrap().context()).contains("seems cut off"));
    // Without a mass, its last row is a constraint.
    assert_eq!(diagonal(&pencil(&context, short, MAS).unwrap()[0]), [4000.0, 5000.0, 6000.0, 0.0]);
    let punched = symmetric("a", &DMIG[..DMIG.find("DMIG,KAAX,20,3").unwrap()]).unwrap();
    assert!(all_notices(punched.context()).contains("3 of the 4 columns"));
}

#[test]
fn labels_that_repeat_are_dropped_with_a_notice() {
    let folder = Folder::new("repeats", &[("beam.sti", STI), ("beam.dof", "1.1\n1.2\n1.2\n1.3\n")]);
    let matrix = read_symmetric(&context(), folder.0.join("beam.sti")).unwrap();
    assert!(matrix.labels().is_none() && table(&matrix) == STIFFNESS);
    assert!(matrix.context().take_notice().unwrap().message().contains("node 1:2 to several rows"));
}

#[test]
fn labelled_files_that_end_early_are_noticed() {
    let stiffness = "1,1,1,1,4.\n1,5,1,5,4.\n2,1,2,1,4.\n2,5,2,5,4.\n";
    let context = context();
    pencil(&context, stiffness, "1,1,1,1,1.\n2,1,2,1,1.\n").unwrap();
    assert!(context.take_notice().is_none());
    pencil(&context, stiffness, "1,1,1,1,1.\n").unwrap();
    assert!(context.take_notice().unwrap().message().contains("node 2:1 and all after it"));

    let cut = "DMIG,K,0,6,2,0\nDMIG,K,1,1,,1,1,4.\nDMIG,K,2,1,,1,1,-1.\n";
    assert_refused(pencil(&context, cut, "1,1,1,1,1.\n2,1,2,1,1.\n"), Format, "cut off");
}

#[test]
fn a_load_may_stand_in_its_step() {
    let matrix = symmetric("k", LABELLED).unwrap();
    let text = "*Step\n*Cload, op=NEW\n10, 2, -2.\n20, 3, 8.\n*End Step\n";
    assert_eq!(parse_vectors(&matrix, "f", text.as_bytes()).unwrap().values(), FORCE);
}
