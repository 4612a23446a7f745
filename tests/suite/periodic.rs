//! Nodes that stand for the same point: periodic pairs, and coincident nodes.

use crate::support::*;
use hierax::ErrorKind::{Format, InvalidInput};
use hierax::fem::{Boundary, Mesh, Space};
use hierax::io::parse_mesh;
use hierax::{Context, Result};
use std::f64::consts::PI;

/// The unit square with 4×4 quadrilaterals, periodic both ways, as Gmsh writes it.
pub const TORI: [&[u8]; 4] = [
    include_bytes!("../data/torus_41.msh"),
    include_bytes!("../data/torus_41_binary.msh"),
    include_bytes!("../data/torus_22.msh"),
    include_bytes!("../data/torus_22_binary.msh"),
];

fn notices(context: &Context) -> String {
    std::iter::from_fn(|| context.take_notice()).map(|notice| notice.to_string()).collect()
}

/// The eigenvalue of linear elements on `cells` parts of the unit interval, for a wave number.
fn on_a_line(cells: usize, wave_number: f64) -> f64 {
    let cosine = (wave_number / cells as f64).cos();
    6.0 * (cells * cells) as f64 * (1.0 - cosine) / (2.0 + cosine)
}

fn assert_spectrum(space: &Space, along_x: &[f64], along_y: &[f64]) {
    let mut exact: Vec<_> =
        along_x.iter().flat_map(|x| along_y.iter().map(move |y| x + y)).collect();
    exact.sort_by(f64::total_cmp);
    assert_eq!(space.size(), exact.len());
    assert!(distance(modes_of(space, exact.len()).unwrap().values(), &exact) < 1e-9);
}

fn on_a_circle(cells: usize) -> Vec<f64> {
    (0..cells).map(|k| on_a_line(cells, 2.0 * PI * k as f64)).collect()
}

/// The unit square in quadrilaterals, with its left and right sides paired, and a group on the right.
pub fn strip(columns: usize, rows: usize) -> String {
    let number = |i: usize, j: usize| 1 + i + j * (columns + 1);
    let mut text =
        format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n", number(columns, rows));
    for (i, j) in (0..=rows).flat_map(|j| (0..=columns).map(move |i| (i, j))) {
        text += &format!(
            "{} {} {} 0\n",
            number(i, j),
            i as f64 / columns as f64,
            j as f64 / rows as f64
        );
    }
    text += &format!("$EndNodes\n$Elements\n{}\n", (columns + 1) * rows);
    for j in 0..rows {
        text += &format!("1 1 1 7 {} {}\n", number(columns, j), number(columns, j + 1));
        for [below, above] in (0..columns).map(|i| [number(i, j), number(i, j + 1)]) {
            text += &format!("1 3 0 {below} {} {} {above}\n", below + 1, above + 1);
        }
    }
    text += &format!("$EndElements\n$Periodic\n1\n1 2 4\n{}\n", rows + 1);
    text.extend((0..=rows).map(|j| format!("{} {}\n", number(columns, j), number(0, j))));
    text + "$EndPeriodic\n"
}

fn periodic(text: &str, boundary: Boundary) -> Result<Space> {
    Space::new(&parse_mesh(&context(), "strip", text.as_bytes())?.periodic()?, boundary)
}

#[test]
fn every_format_gives_the_spectrum_of_the_torus_on_request_and_else_a_notice() {
    for bytes in TORI {
        let context = context();
        let mesh = parse_mesh(&context, "torus", bytes).unwrap();
        let torus = Space::new(&mesh.periodic().unwrap(), Boundary::Dirichlet).unwrap();
        assert_spectrum(&torus, &on_a_circle(4), &on_a_circle(4));
        assert!(!notices(&context).contains("node"));
        assert_eq!(Space::new(&mesh, Boundary::Natural).unwrap().size(), 25);
        assert!(notices(&context).contains("$Periodic, which is ignored"));
    }
}

#[test]
fn unpaired_sides_stay_a_boundary_however_short_the_period() {
    for columns in [1, 2, 3, 7] {
        let text = strip(columns, 5);
        let between_walls: Vec<_> = (1..5).map(|k| on_a_line(5, PI * f64::from(k))).collect();
        assert_spectrum(
            &periodic(&text, Boundary::Dirichlet).unwrap(),
            &on_a_circle(columns),
            &between_walls,
        );
        // Holding one side holds its image.
        let held = periodic(&text, Boundary::Groups(&["7"])).map_or(0, |space| space.size());
        assert_eq!(held, 6 * (columns - 1));
    }
}

#[test]
fn a_periodic_poisson_problem_converges_with_second_order() {
    let exact = |[x, y, _]: [f64; 3]| (2.0 * PI * x + 1.0).sin() * (2.0 * PI * (y - 1.0)).exp();
    let [coarse, fine] = [20, 40].map(|cells| {
        let inner = periodic(&strip(cells, cells), Boundary::Dirichlet).unwrap();
        let whole = Space::new(inner.mesh(), Boundary::Natural).unwrap();
        let mut u = vec![0.0; whole.size()];
        whole
            .interpolate(
                |point| Ok(if point[1] == 0.0 || point[1] == 1.0 { exact(point) } else { 9.0 }),
                &mut u,
            )
            .unwrap();
        inner
            .solve_with_boundary_values(&whole.stiffness().unwrap(), &vec![0.0; u.len()], &mut u)
            .unwrap();
        whole.evaluate(&u, &[1.0, 0.75]).unwrap() - exact([1.0, 0.75, 0.0])
    });
    assert_close(coarse / fine, 4.0, 0.03);
}

#[test]
fn what_cannot_be_periodic_is_refused() {
    assert_refused(
        Mesh::square(&context(), 3).unwrap().periodic(),
        InvalidInput,
        "no periodic pairs",
    );
    let broken = strip(3, 3).replace("1 2 4\n4\n", "1 2 4\n5\n");
    assert_refused(periodic(&broken, Boundary::Natural), Format, "expected a node number");
    let space = periodic(&strip(3, 3), Boundary::Dirichlet).unwrap();
    assert_refused(
        hierax::pgd::Grid::new(&context()).unwrap().add_mesh(&space),
        InvalidInput,
        "periodic mesh",
    );
}

#[test]
fn coincident_nodes_bring_a_notice_at_any_scale() {
    for (scale, offset) in [(1.0, 0.0), (1e-9, 0.0), (1e3, 1e9)] {
        let notice = |gap: f64, cells: &[usize]| {
            let context = context();
            let places = [0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0 + gap, 0.0, gap, 1.0];
            Mesh::new(&context, 2, &places.map(|x| offset + scale * x), 3, cells).unwrap();
            notices(&context)
        };
        assert!(notice(0.0, &[0, 1, 2, 4, 3, 5]).contains("coincident nodes, 2 in all"));
        assert!(notice(1e-7, &[0, 1, 2, 1, 3, 5]).contains("coincident nodes, 1 in all"));
        assert_eq!(notice(0.0, &[0, 1, 2, 1, 3, 2]), "");
        assert!(!notice(1e-2, &[0, 1, 2, 4, 3, 5]).contains("coincident"));
    }
}

#[test]
fn pieces_that_meet_without_a_common_node_bring_a_notice() {
    for (scale, offset) in [(1.0, 0.0), (1e-9, 0.0), (1e3, 1e9)] {
        // The unit square, a far one, and a small one with its corner at (x, y).
        let notice = |x: f64, y: f64| {
            let square = |x, y, side| [x, y, x + side, y, x + side, y + side, x, y + side];
            let places = [square(0.0, 0.0, 1.0), square(-5.0, 5.5, 1.0), square(x, y, 0.25)];
            let places = places.map(|own| own.map(|x: f64| offset + scale * x));
            let cells: Vec<usize> = (0..12).collect();
            let context = context();
            Mesh::new(&context, 2, places.as_flattened(), 4, &cells).unwrap();
            notices(&context)
        };
        for (x, y) in [(0.3, 1.0), (-0.25, 0.4), (1.0 + 1e-7, 0.1), (0.9, 0.9), (0.4, 0.4)] {
            assert!(notice(x, y).contains("3 pieces that share no node"), "{x}, {y}");
        }
        assert_eq!(notice(0.3, 1.01) + &notice(-0.3, 0.4), "");
    }
}
