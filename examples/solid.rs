//! A steel block on the ground: its frequencies, the masses that they move, and its sway in a wind.

use hierax::eigen::{Modes, Participation};
use hierax::factor::Factor;
use hierax::fem::{Material, Mesh, Plane, Solid};
use hierax::{Columns, Context};
use std::f64::consts::TAU;

fn main() -> hierax::Result<()> {
    // A file brings its own groups: `hierax::io::read_mesh(&context, "part.msh")?.with_order(2)?`.
    let cube = Mesh::cube(&Context::new()?, 4)?;
    let side = |axis: usize| -> Vec<usize> {
        cube.nodes().enumerate().filter(|(_, x)| x[axis] == 0.0).map(|(node, _)| node).collect()
    };
    let mesh = cube.with_group("ground", &side(2))?.with_group("wall", &side(0))?.with_order(2)?;
    let steel = Material { young: &[210e9], poisson: &[0.3], density: &[7850.0] };
    let solid = Solid::new(&mesh, steel, &["ground"], Plane::Stress)?;
    let stiffness = solid.stiffness()?;
    let n = solid.size();

    let modes = Modes::lowest(&stiffness, Some(&solid.mass()?), 6, &Default::default())?;
    let mut rigid = vec![0.0; 6 * n];
    solid.rigid_vectors(&mut rigid)?;
    let masses = Participation::new(&modes, Columns::new(&rigid, n, 6, n)?)?;
    println!("total mass: {:.0} kg", solid.total_mass());
    for (value, effective) in modes.values().iter().zip(masses.effective_masses().chunks(6)) {
        println!("{:7.1} Hz moves {:.0?} kg along x, y, z", value.sqrt() / TAU, &effective[..3]);
    }

    let mut load = vec![0.0; n];
    let mut field = vec![0.0; n];
    solid.force("wall", [1e6, 0.0, 0.0], &mut load)?;
    Factor::new(&stiffness, &Default::default())?.solve(&load, &mut field)?;
    println!("the top sways by {:.3e} m", solid.displacement(&field, &[0.5, 0.5, 1.0])?[0]);
    Ok(())
}
