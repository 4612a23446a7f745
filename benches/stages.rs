//! The stages of the main job, one by one: `cargo bench --bench stages`.
#![allow(missing_docs, reason = "criterion's macros define functions")]

use criterion::{Criterion, criterion_group, criterion_main};
use hierax::eigen::Modes;
use hierax::evolve::Wave;
use hierax::factor::{Analysis, FactorOptions};
use hierax::fem::{Boundary, Mesh, Space};
use hierax::{Columns, ColumnsMut, Context};

fn stages(criterion: &mut Criterion, name: &str, mesh: Mesh) {
    let mut group = criterion.benchmark_group(name);
    group.sample_size(10);
    let space = Space::new(&mesh, Boundary::Dirichlet).unwrap();
    let (n, stiffness, mass) = (space.size(), space.stiffness().unwrap(), space.mass().unwrap());
    group.bench_function("assemble", |run| run.iter(|| space.stiffness().unwrap()));
    let analyse = || Analysis::new(&stiffness, Some(&mass)).unwrap();
    group.bench_function("analyse", |run| run.iter(analyse));

    let (analysis, b, mut x) = (analyse(), vec![1.0; 32 * n], vec![0.0; 32 * n]);
    for tolerance in [0.0, 1e-3] {
        let mut options = FactorOptions::default();
        options.tolerance = tolerance;
        let factor = || analysis.factor(0.0, &options).unwrap();
        group.bench_function(format!("factor at {tolerance}"), |run| run.iter(factor));
        let (factor, b) = (factor(), Columns::new(&b, n, 32, n).unwrap());
        group.bench_function(format!("solve 32 at {tolerance}"), |run| {
            run.iter(|| factor.solve(b, ColumnsMut::new(&mut x, n, 32, n).unwrap()).unwrap());
        });
    }

    let modes = || Modes::lowest(&stiffness, Some(&mass), 98, &Default::default()).unwrap();
    group.bench_function("98 modes", |run| run.iter(modes));
    let mut wave = Wave::new(&modes(), 1e5).unwrap();
    wave.set_displacement(&b[..n]).unwrap();
    group.bench_function("10000 steps", |run| run.iter(|| wave.advance(1e-3, 10_000).unwrap()));
}

fn square_and_cube(criterion: &mut Criterion) {
    let context = Context::new().unwrap();
    stages(criterion, "square 256", Mesh::square(&context, 256).unwrap());
    stages(criterion, "cube 32", Mesh::cube(&context, 32).unwrap());
}

criterion_group!(benches, square_and_cube);
criterion_main!(benches);
