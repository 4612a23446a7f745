//! Elastic solids, and the masses that their modes move.

use crate::second_order::{CELLS, TUBES, block};
use crate::support::*;
use hierax::ErrorKind::InvalidInput;
use hierax::eigen::{Modes, Participation};
use hierax::factor::Factor;
use hierax::fem::{Material, Mesh, Plane, Solid};
use hierax::io::parse_mesh;
use hierax::{Columns, Context, Result};
use std::f64::consts::PI;

/// Its Lamé constants are 3 and 2.
const MATERIAL: Material = Material { young: &[5.2], poisson: &[0.3], density: &[4.0] };
const FIRST_ORDER: [(usize, usize); 5] = [(2, 3), (2, 4), (3, 4), (3, 6), (3, 8)];

fn all_cells() -> impl Iterator<Item = (usize, usize)> {
    FIRST_ORDER.into_iter().chain(CELLS)
}

/// With the groups x0, x1, y0 and so on for the sides of the unit square or cube.
fn with_sides(mut mesh: Mesh) -> Mesh {
    for (axis, end) in (0..mesh.dim()).flat_map(|axis| [(axis, 0), (axis, 1)]) {
        let on_side = mesh.nodes().enumerate().filter(|(_, point)| point[axis] == f64::from(end));
        let nodes: Vec<_> = on_side.map(|(node, _)| node).collect();
        mesh = mesh.with_group(&format!("{}{end}", ["x", "y", "z"][axis]), &nodes).unwrap();
    }
    mesh
}

fn modes(solid: &Solid, count: usize) -> Result<Modes> {
    Modes::lowest(&solid.stiffness()?, Some(&solid.mass()?), count, &Default::default())
}

fn participation(solid: &Solid, modes: &Modes) -> Result<Participation> {
    let mut rigid = vec![0.0; 6 * solid.size()];
    solid.rigid_vectors(&mut rigid)?;
    Participation::new(modes, Columns::new(&rigid, solid.size(), 6, solid.size())?)
}

fn tube(context: &Context, file: &[u8]) -> Result<Mesh> {
    parse_mesh(context, "tube", file)?.with_order(2)
}

pub fn job(context: &Context) -> Result<f64> {
    let mesh = Mesh::square(context, 1)?.with_group("edge", &[0, 1, 2])?.with_order(2)?;
    let solid = Solid::new(&mesh, MATERIAL, &["all:x", "edge"], Plane::Strain)?;
    let mut load = vec![0.0; solid.size()];
    solid.force("edge", [0.0; 3], &mut load)?;
    solid.probe(&[0.4, 0.7], 1, &mut load)?;
    let masses = participation(&solid, &modes(&solid, 1)?)?;
    Ok(masses.effective_masses()[1] + solid.displacement(&load, &[0.5, 0.5])?[1])
}

#[test]
fn distorted_cells_pass_the_patch_test() {
    for (dim, nodes) in all_cells() {
        let mesh = with_sides(block(dim, nodes, 3, 0.1));
        for plane in [Plane::Stress, Plane::Strain] {
            let solid =
                Solid::new(&mesh, MATERIAL, &["x0:x", "y0:y", "z0:z"][..dim], plane).unwrap();
            let mut u = vec![0.0; solid.size()];
            let mut load = u.clone();
            solid.force("x1", [5.2, 0.0, 0.0], &mut load).unwrap();
            let stiffness = solid.stiffness().unwrap();
            assert!(dense(&stiffness) == dense(&stiffness).transpose());
            Factor::new(&stiffness, &Default::default()).unwrap().solve(&load, &mut u).unwrap();
            let strain = match (dim, plane) {
                (2, Plane::Strain) => [0.91, -0.39, 0.0],
                _ => [1.0, -0.3, -0.3],
            };
            for point in [[0.21, 0.43, 0.67], [0.5; 3], [1.0; 3]] {
                let exact: Vec<_> = (0..dim).map(|axis| strain[axis] * point[axis]).collect();
                let found = solid.displacement(&u, &point[..dim]).unwrap();
                assert!(distance(&found[..dim], &exact) < 1e-11, "{nodes} nodes: {found:?}");
                solid.probe(&point[..dim], 1, &mut load).unwrap();
                assert_close(dot(&load, &u), exact[1], 1e-10);
            }
        }
    }
}

#[test]
fn elastic_eigenvalues_converge_with_order_four_on_each_cell() {
    // Between rollers, the lowest mode is a shear wave along a diagonal.
    let exact = 2.0 * 2.0 * PI * PI / 4.0;
    for (dim, nodes) in CELLS {
        let [coarse, fine] = [4, 8].map(|n| {
            let mesh = with_sides(block(dim, nodes, n, 0.03));
            let rollers = &["x0:x", "x1:x", "y0:y", "y1:y", "z0:z", "z1:z"][..2 * dim];
            let solid = Solid::new(&mesh, MATERIAL, rollers, Plane::Strain).unwrap();
            modes(&solid, 1).unwrap().values()[0] - exact
        });
        let order = (coarse / fine).log2();
        assert!((3.6..4.6).contains(&order), "{nodes} nodes give order {order}");
    }
}

#[test]
fn a_free_body_has_its_rigid_modes_and_no_more() {
    for (dim, nodes) in all_cells() {
        let solid = Solid::new(&block(dim, nodes, 2, 0.1), MATERIAL, &[], Plane::Stress).unwrap();
        let rigid = 3 * dim - 3;
        let values = dense_eigenvalues(&dense(&solid.stiffness().unwrap()));
        assert!(values[0] > -1e-12 && values[rigid - 1] < 1e-12 && values[rigid] > 1e-2);
        let modes = modes(&solid, rigid + 1).unwrap();
        assert!(modes.values()[rigid - 1] == 0.0 && modes.values()[rigid] > 1.0);

        // The rigid modes move all of the mass, and of the inertia about the edge of the cube.
        let masses = participation(&solid, &modes).unwrap();
        assert_close(solid.total_mass(), 4.0, 1e-12);
        assert_close(masses.free_masses()[0], 4.0, 1e-12);
        assert_close(masses.free_masses()[5], 4.0 * 2.0 / 3.0, 1e-3);
        let shares = if dim == 3 { [1.0; 6] } else { [1.0, 1.0, 0.0, 0.0, 0.0, 1.0] };
        assert!(distance(&masses.running_shares()[6 * (rigid - 1)..][..6], &shares) < 1e-9);
    }
}

#[test]
fn the_effective_masses_of_all_modes_sum_to_the_free_mass() {
    let mesh = tube(&context(), TUBES[1]).unwrap();
    let mut density = [1.0; 6];
    mesh.fill_group("outer", 3.0, &mut density).unwrap();
    let material = Material { density: &density, ..MATERIAL };
    let solid = Solid::new(&mesh, material, &["bottom", "top:z"], Plane::Stress).unwrap();
    assert_close(solid.total_mass(), PI / 4.0 * (3.0 + 3.0 * 5.0), 1e-3);
    let masses = participation(&solid, &modes(&solid, solid.size()).unwrap()).unwrap();
    let mut rigid = vec![0.0; 6 * solid.size()];
    solid.rigid_vectors(&mut rigid).unwrap();
    for (motion, vector) in rigid.chunks(solid.size()).enumerate() {
        let sum = masses.effective_masses().iter().skip(motion).step_by(6).sum();
        assert_close(sum, dot(vector, &times(&solid.mass().unwrap(), vector)), 1e-9);
    }
}

#[test]
fn a_force_acts_at_the_centroid_of_a_volume_a_face_or_a_line() {
    // The distance of the centroid of a quarter ring from its straight sides.
    let ring = |outer: f64| 4.0 / (3.0 * PI) * (outer.powi(3) - 1.0) / (outer * outer - 1.0);
    for file in TUBES {
        let solid =
            Solid::new(&tube(&context(), file).unwrap(), MATERIAL, &[], Plane::Stress).unwrap();
        let mut rigid = vec![0.0; 6 * solid.size()];
        solid.rigid_vectors(&mut rigid).unwrap();
        let centroids =
            [("inner", ring(2.0), 0.5), ("top", ring(3.0), 1.0), ("rim", 6.0 / PI, 0.0)];
        for (group, y, z) in centroids {
            let mut load = vec![0.0; solid.size()];
            solid.force(group, [1.0, 0.0, 0.0], &mut load).unwrap();
            let resultant: Vec<_> = rigid.chunks(solid.size()).map(|r| dot(r, &load)).collect();
            assert!(distance(&resultant[..5], &[1.0, 0.0, 0.0, 0.0, z]) < 1e-12, "{group}");
            assert_close(resultant[5], -y, 2e-3);
        }
    }
}

#[test]
fn bad_materials_and_supports_are_named() {
    let mesh = tube(&context(), TUBES[0]).unwrap();
    let refused = |material: Material, support: &str, words: &str| {
        assert_refused(Solid::new(&mesh, material, &[support], Plane::Stress), InvalidInput, words)
    };
    let mut values = [f64::NAN; 6];
    mesh.fill_group("inner", 0.3, &mut values).unwrap();
    refused(Material { young: &values, ..MATERIAL }, "top", "group \"outer\" has no material");
    mesh.fill_group("outer", 0.5, &mut values).unwrap();
    refused(Material { poisson: &values, ..MATERIAL }, "top", "is 0.5 in the group \"outer\"");
    refused(Material { poisson: &[-1.0], ..MATERIAL }, "top", "above -1 and below 0.5");
    refused(Material { young: &[0.0], ..MATERIAL }, "top", "modulus must be positive");
    refused(Material { density: &[1.0; 2], ..MATERIAL }, "top", "one for each of 6 cells");
    refused(MATERIAL, "side:x", "no group \"side\"");
    refused(MATERIAL, "top:xw", "'w'");
    refused(MATERIAL, "top:", "no direction");
}

#[test]
fn a_cell_that_overlaps_its_neighbour_is_refused_and_a_mirrored_one_is_not() {
    for (dim, nodes) in [(2, 3), (3, 4)] {
        let mesh = block(dim, nodes, 2, 0.0);
        let mut points: Vec<f64> = mesh.nodes().flatten().copied().collect();
        let mut cells: Vec<_> = mesh.cells().flatten().collect();
        cells.swap(0, 1);
        let solid = |points: &[f64]| {
            Solid::new(
                &Mesh::new(&context(), dim, points, nodes, &cells)?,
                MATERIAL,
                &[],
                Plane::Stress,
            )
        };
        let usual = Solid::new(&mesh, MATERIAL, &[], Plane::Stress).unwrap();
        let [a, b] =
            [solid(&points).unwrap(), usual].map(|own| modes(&own, 7).unwrap().values()[6]);
        assert_close(a, b, 1e-10);
        let middle = mesh.nodes().position(|point| point.iter().all(|&x| x == 0.5)).unwrap();
        points[dim * middle] = 1.1;
        assert_refused(solid(&points), InvalidInput, "is inverted: it overlaps");
    }
}

#[cfg(feature = "parallel")]
#[test]
fn threads_do_not_change_the_stiffness() {
    let [one, three] = [1, 3].map(|threads| {
        let context = context();
        context.set_threads(threads).unwrap();
        let mesh = Mesh::cube(&context, 9).unwrap().with_order(2).unwrap();
        Solid::new(&mesh, MATERIAL, &["all:y"], Plane::Stress).unwrap().stiffness().unwrap()
    });
    assert!(one.entries().eq(three.entries()));
}
