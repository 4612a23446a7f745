//! Four hundred modes of a drum to a percent, and their values at two sensors.

use hierax::eigen::{Modes, ModesOptions};
use hierax::fem::{Boundary, Mesh, Space};
use hierax::{ColumnsMut, Context};

fn main() -> hierax::Result<()> {
    let space = Space::new(&Mesh::square(&Context::new()?, 200)?, Boundary::Dirichlet)?;
    let mut options = ModesOptions::default();
    options.accuracy = 1e-2;
    let count = 400;
    let modes = Modes::lowest(&space.stiffness()?, Some(&space.mass()?), count, &options)?;
    let (value, bound) = (modes.values()[count - 1], modes.error_bounds()[count - 1]);
    println!("eigenvalue {count} lies between {:.0} and {value:.0}", value - bound);

    // No vector of full length is formed for this.
    let sensors = [1234, 9876];
    let mut rows = vec![0.0; sensors.len() * count];
    modes.copy_rows(&sensors, ColumnsMut::new(&mut rows, sensors.len(), count, sensors.len())?)?;
    println!("the first mode is {:.3?} at the sensors", &rows[..sensors.len()]);
    Ok(())
}
