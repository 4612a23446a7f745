//! `hierax reduce`.

use crate::material::Elasticity;
use crate::model::{Geometry, ModelFlags};
use crate::modes::{add_work, hertz, interval_of_band};
use crate::output::Destination;
use crate::pencil::add_labels;
use crate::report::Report;
use crate::{blame, kept};
use hierax::eigen::ModesOptions;
use hierax::reduce::ReducedModel;
use hierax::{Context, Result};

const EXAMPLES: &str = "Examples:
  hierax reduce --mesh bracket.msh --young 210e9 --poisson 0.3 --density 7850 --keep clamp \\
      --band 0 10000 --out bracket.pch
  hierax reduce --stiffness K.mtx --mass M.mtx --keep rows.txt --count 20 --out part.mtx";

/// The summary lists at most so many eigenvalues above the cutoff, where they mean little.
const SHOWN_ABOVE_CUTOFF: usize = 6;
/// All eigenvalues of a larger model would take far longer than the model itself.
const MOST_FOR_ALL: usize = 2000;
/// A larger one gets so many more than it has modes.
const MORE_THAN_MODES: usize = 100;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = clap::ArgGroup::new("shape").required(true))]
#[command(group = clap::ArgGroup::new("wanted").required(true))]
pub struct Arguments {
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    elasticity: Elasticity,
    /// The unknowns to keep: groups of a solid, or a file that lists rows from 1 or NODE:COMPONENT
    #[arg(long, value_name = "GROUP|FILE", allow_hyphen_values = true)]
    keep: String,
    /// How many fixed-interface modes; 0 is Guyan's condensation
    #[arg(long, value_name = "J", group = "wanted")]
    count: Option<usize>,
    /// All fixed-interface modes from LO to HI hertz
    #[arg(long, num_args = 2, value_names = ["LO", "HI"], group = "wanted", allow_hyphen_values = true, action = clap::ArgAction::Set)]
    band: Option<Vec<f64>>,
    /// With --out, write K and M only; the transformation is far larger
    #[arg(long)]
    no_transformation: bool,
}

pub fn run(context: &Context, arguments: &Arguments, out: Option<&Destination>) -> Result<Report> {
    let interval = arguments.band.as_deref().map(interval_of_band).transpose()?;
    out.map_or(Ok(()), |out| out.spare_inputs(&arguments.model.matrix_files()))?;
    let part = arguments.model.model(context, Some(&arguments.elasticity), None)?;
    let stiffness = match &part.geometry {
        Geometry::Solid(solid) => part.pencil.stiffness.with_labels(&kept::labels_of(solid))?,
        _ => part.pencil.stiffness.clone(),
    };
    let kept = kept::rows(&arguments.keep, &part, &stiffness);
    let kept = kept.map_err(|cause| blame("--keep", cause))?;
    let mass = part.pencil.mass.as_ref();
    let options = ModesOptions::default();
    let model = match interval {
        Some([low, high]) => ReducedModel::between(&stiffness, mass, &kept, low, high, &options),
        None => {
            ReducedModel::lowest(&stiffness, mass, &kept, arguments.count.unwrap_or(0), &options)
        }
    }?;

    let modes = model.size() - kept.len();
    let mut report = Report::default();
    report.add("unknowns", model.size());
    report.add("kept", kept.len());
    report.add("modes", modes);
    report.add("full_unknowns", model.full_size());
    report.add("cutoff_frequency", hertz(model.cutoff()));
    add_labels(&mut report, model.stiffness().labels());
    add_work(&mut report, context);
    add_eigenvalues(&mut report, &model, modes)?;
    if let Some(out) = out {
        report.add("files", out.write_reduced(&model, !arguments.no_transformation)?);
        report.omit_from_summary("files");
    }
    Ok(report)
}

fn add_eigenvalues(report: &mut Report, model: &ReducedModel, modes: usize) -> Result<()> {
    let wanted = if model.size() <= MOST_FOR_ALL { model.size() } else { modes + MORE_THAN_MODES };
    let mut values = vec![0.0; wanted];
    let mut bounds = vec![0.0; wanted];
    let count = model.eigenvalues(&mut values, &mut bounds)?;
    let values = &values[..count];
    report.add("eigenvalues", values);
    report.add("frequencies", values.iter().map(|&value| hertz(value)).collect::<Vec<_>>());
    report.add("error_bounds", &bounds[..count]);
    let below = values.partition_point(|&value| value < model.cutoff());
    report.most_rows = Some(below + SHOWN_ABOVE_CUTOFF);
    Ok(())
}
