//! Reduces a steel block to one of its faces and ten modes, and writes the model for Nastran.

use hierax::fem::{Material, Mesh, Plane, Solid};
use hierax::io::{MatrixFormat, ReducedMatrix, write_reduced};
use hierax::reduce::ReducedModel;
use hierax::{Context, Result};

fn main() -> Result<()> {
    let cube = Mesh::cube(&Context::new()?, 6)?;
    let floor = cube.nodes().enumerate().filter(|(_, point)| point[2] == 0.0);
    let mesh = cube.with_group("floor", &floor.map(|(node, _)| node).collect::<Vec<_>>())?;
    let steel = Material { young: &[210e9], poisson: &[0.3], density: &[7850.0] };
    let block = Solid::new(&mesh, steel, &[], Plane::Stress)?;

    let kept: Vec<usize> = block.group_unknowns(&["floor"])?.collect();
    let (stiffness, mass) = (block.stiffness()?, block.mass()?);
    let model = ReducedModel::lowest(&stiffness, Some(&mass), &kept, 10, &Default::default())?;
    println!("{} unknowns in place of {}", model.size(), model.full_size());

    let (mut values, mut bounds) = ([0.0; 9], [0.0; 9]);
    model.eigenvalues(&mut values, &mut bounds)?;
    let hertz = |eigenvalue: f64| eigenvalue.max(0.0).sqrt() / std::f64::consts::TAU;
    for (value, bound) in values.into_iter().zip(bounds).skip(6) {
        println!("{:.0} Hz; the block's own is above {:.0} Hz", hertz(value), hertz(value - bound));
    }

    hierax::io::replace_file(std::env::temp_dir().join("block.pch"), |file| {
        write_reduced(&model, ReducedMatrix::Stiffness, MatrixFormat::Dmig, file)?;
        write_reduced(&model, ReducedMatrix::Mass, MatrixFormat::Dmig, file)
    })
}
