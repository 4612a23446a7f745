//! VTU files: the order of nodes, vector fields, and compressed arrays.

use crate::second_order::{CELLS, block};
use crate::support::*;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hierax::fem::{Boundary, Material, Mesh, Plane, Solid, Space};
use hierax::io::{solid_vtu, vtu};
use hierax::{Columns, Context, ErrorKind, Result};

fn decode(text: &str) -> Vec<u8> {
    let mut bytes = vec![0; text.len()];
    let len = STANDARD.decode_slice(text, &mut bytes).unwrap();
    bytes[..len].to_vec()
}

/// The numbers of an array, from text or from compressed blocks.
fn array(file: &str, name: &str) -> Vec<f64> {
    let mut lines = file.lines().skip_while(|line| !line.contains(&format!("Name=\"{name}\"")));
    let tag = lines.next().unwrap();
    if tag.contains("ascii") {
        return lines.map_while(|line| line.parse().ok()).collect();
    }
    let text = lines.next().unwrap();
    let words = |count: usize| -> Vec<usize> {
        let bytes = decode(&text[..(4 * count).div_ceil(3) * 4]);
        bytes.as_chunks().0.iter().map(|&word| u32::from_ne_bytes(word) as usize).collect()
    };
    let table = words(3 + words(3)[0]);
    let packed = decode(&text[(4 * table.len()).div_ceil(3) * 4..]);
    let mut rest = &packed[..];
    let mut bytes = Vec::new();
    for &size in &table[3..] {
        let block = rest.split_off(..size).unwrap();
        bytes.extend(miniz_oxide::inflate::decompress_to_vec_zlib(block).unwrap());
    }
    assert!(rest.is_empty() && bytes.len() == (table[0] - 1) * table[1] + table[2]);
    let eights = bytes.as_chunks().0.iter().copied();
    match tag.split('"').nth(1).unwrap() {
        "Float64" => eights.map(f64::from_ne_bytes).collect(),
        "Int64" => eights.map(|word| i64::from_ne_bytes(word) as f64).collect(),
        _ => bytes.iter().copied().map(f64::from).collect(),
    }
}

#[test]
fn quadratic_cells_have_the_types_and_the_node_orders_of_vtk() {
    // For each node after the corners, the corners whose mean it is.
    let quadrilateral = "01 12 23 30 0123";
    let wedge = "01 12 20 34 45 53 03 14 25 0143 1254 2035";
    let hexahedron = "01 12 23 30 45 56 67 74 04 15 26 37 0374 1265 0154 3267 0123 4567 01234567";
    let kinds = [
        (22, 3, "01 12 20"),
        (23, 4, quadrilateral),
        (28, 4, quadrilateral),
        (24, 4, "01 12 20 03 13 23"),
        (26, 6, wedge),
        (32, 6, wedge),
        (25, 8, hexahedron),
        (29, 8, hexahedron),
    ];
    for ((dim, nodes), (number, corners, means)) in CELLS.into_iter().zip(kinds) {
        let plain = block(dim, nodes, 2, 0.0);
        let cells: Vec<_> = plain.cells().flatten().collect();
        for sign in [1.0, -1.0] {
            let mirrored =
                plain.nodes().flat_map(|point| [&[sign * point[0]], &point[1..]].concat());
            let mesh = Mesh::new(&context(), dim, &mirrored.collect::<Vec<_>>(), nodes, &cells);
            let space = Space::new(&mesh.unwrap(), Boundary::Natural).unwrap();
            let file = vtu(&space, &["u"], &vec![0.0; space.size()]).unwrap().to_string();
            assert_eq!(array(&file, "types"), vec![f64::from(number); plain.cell_count()]);
            let points = array(&file, "Points");
            for cell in array(&file, "connectivity").chunks(nodes) {
                let point = |at: usize| &points[3 * cell[at] as usize..][..3];
                for (at, around) in (corners..nodes).zip(means.split(' ')) {
                    let around = around.bytes().map(|digit| point(usize::from(digit - b'0')));
                    let mean = [0, 1, 2].map(|axis| {
                        around.clone().map(|point| point[axis]).sum::<f64>() / around.len() as f64
                    });
                    assert!(distance(point(at), &mean) < 1e-14, "node {at} of {nodes}");
                }
            }
        }
    }
}

#[test]
fn displacements_are_vectors_and_large_files_are_compressed() {
    let material = Material { young: &[1.0], poisson: &[0.3], density: &[1.0] };
    for (dim, nodes, n) in [(2, 6, 2), (3, 10, 2), (2, 4, 128), (3, 27, 13)] {
        let mesh = block(dim, nodes, n, 0.0).with_group("pin", &[0]).unwrap();
        let solid = Solid::new(&mesh, material, &["pin:y"], Plane::Stress).unwrap();
        let field = (0..solid.size()).map(|at| (at as f64).sin()).collect::<Vec<_>>();
        let file = solid_vtu(&solid, &["u"], &field).unwrap().to_string();
        assert_eq!(file.contains("vtkZLibDataCompressor"), n > 2);
        let expected = solid.unknowns().flatten().map(|own| own.map_or(0.0, |at| field[at]));
        assert!(expected.eq(array(&file, "u")));
        let points = array(&file, "Points");
        assert!(mesh.nodes().eq(points.chunks(3).map(|point| &point[..dim])));
        assert_eq!(array(&file, "types").len(), mesh.cell_count());
        assert_eq!(array(&file, "connectivity").len(), nodes * mesh.cell_count());
        assert_refused(solid_vtu(&solid, &["u"], &field[1..]), ErrorKind::InvalidInput, "unknowns");
    }
}

pub fn job(context: &Context) -> Result<f64> {
    let space = square(context, 30)?;
    let (n, count) = (space.mass()?.size(), 100);
    let fields = vec![1.0; n * count];
    let file = vtu(&space, &["u"; 100], Columns::new(&fields, n, count, n)?)?.to_string();
    assert!(file.contains("binary"));
    Ok(file.len() as f64)
}
