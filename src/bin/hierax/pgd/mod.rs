//! `hierax pgd`.

mod arguments;
mod balance;
mod boundary;
mod coefficient;
mod description;
mod domain;
mod evaluation;
mod files;
mod fine_rule;
mod function;
mod grid_error;
mod parameter;
mod parts;
mod probe;
mod profile;
mod projection;

pub use arguments::Arguments;

use crate::output::Destination;
use crate::report::{Report, notify, take_notices};
use arguments::{CommonFlags, Method, Subcommand};
use coefficient::Diffusion;
use description::{describe, held_at};
use domain::{Domain, constant_one};
use function::{Function, When};
use hierax::pgd::{self, Data, Options, Round, Solution};
use hierax::{Context, Error, ErrorKind, Result};
use parts::Parts;
use probe::Probe;

pub fn run(context: &Context, arguments: &Arguments, out: Option<&Destination>) -> Result<Report> {
    let (common, equation, time) = match &arguments.subcommand {
        Subcommand::Approx(common) => (common, None, None),
        Subcommand::Poisson { common, equation, .. } => (common, Some(equation), None),
        Subcommand::Heat { common, equation, time } => (common, Some(equation), Some(time)),
        Subcommand::Evaluate(saved) => return evaluation::run(context, saved, out),
    };
    let (domain, options) = (Domain::new(context, common)?, common.options());
    let probe =
        if let [all] = common.probe[..] { vec![all; domain.dim] } else { common.probe.clone() };
    let view = files::view(&domain, out)?;
    let one = constant_one(context, &domain.grid)?;
    if !probe.is_empty() {
        one.evaluate(&probe).map_err(|cause| crate::invalid(format_args!("--probe: {cause}")))?;
    }
    let diffusion = match &arguments.subcommand {
        Subcommand::Poisson { material, .. } => Diffusion::new(&domain, material)?,
        _ => None,
    };
    let parameters = diffusion.as_ref().map_or(&[][..], |own| &own.at);
    let space_time = time.map(|time| domain.with_time(time)).transpose()?;
    let when = space_time.as_ref().map_or(When::Never, When::Always);

    let boundary = equation.map_or(Ok(None), |own| Function::new(&domain, own.flags(), when))?;
    let initial =
        time.map_or(Ok(None), |own| Function::new(&domain, own.flags(), When::At(0.0)))?;
    let mut flags = common.flags();
    if flags.iter().all(|flag| flag.1.is_none()) && boundary.is_none() && initial.is_none() {
        flags[0].1 = Some("x^2");
    }
    let function = Function::new(&domain, flags, when)?;
    function.iter().chain(&initial).try_for_each(Function::check_resolution)?;
    let parts_of = |function: Option<&Function>| function.map(|own| own.parts(false)).transpose();
    let boundary = boundary.as_ref().map(Function::boundary).transpose()?;
    let initial = initial.map(|initial| initial.parts(true)).transpose()?;
    let parts = parts_of(function.as_ref())?;
    let missed = parts.as_ref().map_or(0.0.into(), |parts| parts.missed);
    let mut source = parts.map(Parts::into_source).transpose()?;

    let mut data = Data::default();
    data.source = source.as_ref();
    data.boundary = boundary.as_ref();
    data.initial = initial.as_ref().map(|parts| &parts.separated);
    data.sampled_initial = initial.as_ref().and_then(|parts| parts.sampled.as_ref());
    data.output = equation.is_some_and(|equation| equation.dual).then_some(&one);
    let stationary = |options: &Options| match &diffusion {
        Some(own) => own.solve(&data, options),
        None => pgd::poisson(&domain.grid, &data, options),
    };
    let mut unsettled = None;
    let mut solution = match (time.zip(space_time.as_ref()), equation, &source) {
        (Some((time, axis)), ..) => {
            let by_steps = time.method.map_or(data.output.is_none(), |own| own == Method::Steps);
            let method = if by_steps { pgd::heat_steps } else { pgd::heat };
            method(&axis.grid, time.diffusion, time.theta, &data, &options)
        }
        (None, None, Some(function)) => pgd::approximate(function, &options),
        _ if probe.is_empty() || data.output.is_some() => stationary(&options),
        _ => {
            let whole =
                diffusion.as_ref().map(|own| constant_one(context, own.grid())).transpose()?;
            let unit_norm = whole.as_ref().unwrap_or(&one).norm()?;
            let watched = Probe { point: &[&probe, parameters].concat(), unit_norm };
            watched.solve(stationary, &options).map(|(solution, change)| {
                unsettled = change;
                solution
            })
        }
    }?;

    // What follows depends on the values at which the solution is described.
    for notice in take_notices(context) {
        solution.keep_notice(&notice)?;
        notify(notice);
    }
    unsettled.into_iter().for_each(probe::notify_of_change);
    let mut field = held_at(solution.field(), domain.dim, parameters)?;
    if let Some(time) = time {
        if field.grid().axis_count() > domain.grid.axis_count() {
            field = held_at(&field, domain.dim, &[time.until])?;
        }
        if function.is_some_and(|function| function.varies_in_time()) {
            // This serves the energy alone. A source that has ended by then is worth no notice.
            let earlier = take_notices(context);
            let last = parts_of(Function::new(&domain, flags, When::At(time.until))?.as_ref())?;
            source = last.map(Parts::into_source).transpose()?;
            take_notices(context);
            earlier.iter().for_each(notify);
        }
    }
    let energy = source.map_or(Ok(0.0.into()), |source| source.dot(&field))?;
    let mut report = describe(&field, Some(energy), &probe)?;
    if !parameters.is_empty() {
        report.add("at", parameters.to_vec());
    }
    judge(&mut report, &solution, common);
    if equation.is_some() {
        let typical = diffusion.as_ref().map(|own| own.typical);
        let mut of_data = typical.map_or(0.0, |typical| typical.grid_error);
        if time.is_none() {
            let coefficient = typical.map_or(1.0, |typical| typical.value);
            of_data =
                of_data.max(grid_error::of_source(&domain, missed, &field, energy, coefficient)?);
        }
        grid_error::add(&mut report, &field, of_data)?;
        if of_data > grid_error::UNRESOLVED {
            solution.keep_notice(grid_error::NOTICE)?;
        }
    }
    match (out, view) {
        (Some(out), Some(view)) => files::write_slice(out, &view, &domain, &field, &probe)?,
        (Some(out), None) => files::write(out, common, &solution, &field)?,
        (None, _) => {}
    }
    Ok(report)
}

fn judge(report: &mut Report, solution: &Solution, common: &CommonFlags) {
    let (rounds, estimate, options) =
        (solution.history(), solution.error_estimate(), common.options());
    report.add("error_estimate", estimate);
    if let Some(error) = solution.time_error() {
        report.add("time_error", error);
    }
    if common.history {
        report.add("round_terms", rounds.iter().map(|round| round.terms).collect::<Vec<_>>());
        report.add("residuals", rounds.iter().map(|round| round.residual).collect::<Vec<_>>());
        if let Some(errors) =
            rounds.iter().map(|round| round.output_error).collect::<Option<Vec<_>>>()
        {
            report.add("output_errors", errors);
        }
    }
    if !solution.converged() {
        let at_limit = rounds.iter().any(|Round { terms, .. }| *terms >= options.max_terms);
        let cause = if at_limit {
            "--max-terms was reached"
        } else {
            "rounding or the data allows no better"
        };
        let message = format!(
            "the error estimate {estimate:.1e} misses --tol {:e}: {cause}",
            options.tolerance
        );
        report.failure = Some(Error::new(ErrorKind::NoConvergence, message));
    }
}
