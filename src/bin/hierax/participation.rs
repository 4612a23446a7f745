//! The masses that `hierax modes` reports.

use crate::report::Report;
use hierax::eigen::{Modes, Participation};
use hierax::fem::Solid;
use hierax::{Columns, Result};

pub fn describe_solid(solid: &Solid, modes: &Modes, report: &mut Report) -> Result<()> {
    let mut rigid = vec![0.0; 6 * solid.size()];
    solid.rigid_vectors(&mut rigid)?;
    describe(&rigid, Some(solid.total_mass()), modes, report)
}

/// `rigid` has one vector after the other. Without a `total_mass`, the first vector's stands for it.
pub fn describe(
    rigid: &[f64],
    total_mass: Option<f64>,
    modes: &Modes,
    report: &mut Report,
) -> Result<()> {
    let motions = rigid.len() / modes.size();
    let found =
        Participation::new(modes, Columns::new(rigid, modes.size(), motions, modes.size())?)?;
    let rows = |table: &[f64]| table.chunks(motions).map(<[f64]>::to_vec).collect::<Vec<_>>();
    report.add("total_mass", total_mass.unwrap_or(found.free_masses()[0]));
    report.add("free_mass", found.free_masses());
    report.add("participation", rows(found.factors()));
    report.add("effective_mass", rows(found.effective_masses()));
    report.add("running_share", rows(found.running_shares()));
    for key in ["free_mass", "participation", "effective_mass"] {
        report.omit_from_summary(key);
    }
    Ok(())
}
