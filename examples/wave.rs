//! A drum that is struck periodically, with a wave speed that no explicit method could afford.

use hierax::eigen::{Modes, ModesOptions};
use hierax::evolve::{CompletionOptions, Source, Wave};
use hierax::fem::{Boundary, Mesh, Space};
use hierax::{Arena, Context};

fn main() -> hierax::Result<()> {
    let context = Context::with_arena(Arena::with_limit(64 << 20)?)?;
    context.set_threads(2)?; // with the feature `parallel`
    let space = Space::new(&Mesh::square(&context, 100)?, Boundary::Dirichlet)?;
    let modes =
        Modes::lowest(&space.stiffness()?, Some(&space.mass()?), 60, &ModesOptions::default())?;
    assert!(modes.count_confirmed());

    let mut field = vec![0.0; space.size()];
    space.project(|[x, y, _]| Ok((-50.0 * (x - 0.4).hypot(y - 0.5).powi(2)).exp()), &mut field)?;
    let mut wave = Wave::new(&modes, 1e3)?;
    wave.enable_completion(&CompletionOptions::default())?; // adds what the modes miss
    wave.set_source(Source::Field, &field)?;
    wave.advance_scaled(1e-3, 1000, |t| Ok(1e6 * (3.0 * t).sin()))?;

    wave.displacement(&mut field)?;
    println!("u(0.5, 0.5) = {:.4e}", space.evaluate(&field, &[0.5, 0.5])?);
    println!("the modes miss {:.1e} of the source", wave.projection_error());
    println!("estimated error: {:.1e}", wave.error_estimate()?.total);
    println!("peak memory: {} bytes", context.arena().peak_bytes());
    Ok(())
}
