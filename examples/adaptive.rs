//! The lowest eigenvalue of the L-shaped membrane from six triangles, to ever smaller tolerances.

use hierax::adapt::{AdaptOptions, Adapted, Problem, Wanted};
use hierax::fem::{Boundary, Mesh};
use hierax::{Context, Result};

const EXACT: f64 = 9.639_723_844_021_9;

fn main() -> Result<()> {
    let points = [0., 0., 1., 0., 1., 1., 0., 1., -1., 1., -1., 0., -1., -1., 0., -1.];
    let cells: Vec<usize> = (1..7).flat_map(|node| [0, node, node + 1]).collect();
    let mesh = Mesh::new(&Context::new()?, 2, &points, 3, &cells)?.with_order(2)?;
    for tolerance in [1e-4, 1e-6, 1e-8] {
        let problem = Problem::laplace(Boundary::Dirichlet);
        let found =
            Adapted::modes(&mesh, problem, Wanted::Lowest(1), &AdaptOptions::to(tolerance))?;
        let modes = found.eigenpairs().expect("an eigenproblem has modes");
        let value = modes.values()[0];
        println!(
            "{:6} unknowns: {value:.10}, estimate {:.1e}, error {:.1e}",
            modes.size(),
            found.mesh_errors()[0],
            value - EXACT
        );
    }
    Ok(())
}
