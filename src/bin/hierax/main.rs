//! The command line: a thin front end for trying the library and for file-to-file jobs.

mod accuracy;
mod arguments;
mod axes;
mod basis;
mod buckle;
mod covariance;
mod domain;
mod evolution;
mod formula;
mod heat;
mod kept;
mod kriging;
mod loads;
mod material;
mod memory;
mod model;
mod modes;
mod output;
mod participation;
mod pencil;
mod pgd;
mod poisson;
mod probe;
mod progress;
mod reduce;
mod refinement;
mod report;
mod resolution;
mod response;
mod schroedinger;
mod sensors;
mod solve;
mod source;
mod translation;
mod wave;

use clap::{Parser, Subcommand};
use hierax::{Arena, Context, Error, ErrorKind, Result};
use report::Report;
use std::process::ExitCode;
use std::time::Instant;

/// Solves finite element problems through their low-rank structure.
#[derive(Parser)]
#[command(name = "hierax", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: arguments::Common,
}

const EXAMPLES: &str = "Examples:
  hierax wave --out wave.gif
  hierax modes --mesh drum.msh --count 12 --out modes.png
  hierax modes --stiffness K.mtx --mass M.mtx --count 12 --out modes.mtx
  hierax poisson --cube 30 --source 1 --out u.vtu
  hierax pgd poisson --dim 100 --factor 'x^2'

Each command has more under its own --help.";

#[derive(Subcommand)]
enum Command {
    /// Eigenpairs of a domain, or of a stiffness and a mass matrix
    Modes(modes::Arguments),
    /// The smallest positive load factors of K·x = λ·G·x
    Buckle(buckle::Arguments),
    /// The harmonic response of a solid, or of a stiffness and a mass matrix
    Response(response::Arguments),
    /// The Craig-Bampton model of a solid, or of a stiffness and a mass matrix
    Reduce(reduce::Arguments),
    /// Solve u_tt − c²Δu = f, at any step size and wave speed
    Wave(wave::Arguments),
    /// Solve u_t − κΔu = f, at any step size
    Heat(heat::Arguments),
    /// Solve i·u_t = −Δu + V·u
    Schroedinger(schroedinger::Arguments),
    /// Solve −Δu = f
    Poisson(poisson::Arguments),
    /// Solve A·x = b for a sparse symmetric matrix, or for a kernel on points
    #[command(
        after_help = "Examples:\n  hierax solve --matrix A.mtx --rhs b.mtx --tol 1e-4 --out x.mtx\n  \
        hierax solve --points wells.csv --kernel matern32 --length 0.1 --nugget 0.01\n  \
        hierax solve --points wells.csv --values head --length 800 --sill 4 --predict grid.csv --out map.csv"
    )]
    Solve(solve::Arguments),
    /// Separated solutions in up to hundreds of dimensions
    Pgd(pgd::Arguments),
}

impl Command {
    fn run(&self, context: &Context, out: Option<&output::Destination>) -> Result<Report> {
        match self {
            Self::Modes(arguments) => modes::run(context, arguments, out),
            Self::Buckle(arguments) => buckle::run(context, arguments, out),
            Self::Response(arguments) => response::run(context, arguments, out),
            Self::Reduce(arguments) => reduce::run(context, arguments, out),
            Self::Wave(arguments) => wave::run(context, arguments, out),
            Self::Heat(arguments) => heat::run(context, arguments, out),
            Self::Schroedinger(arguments) => schroedinger::run(context, arguments, out),
            Self::Poisson(arguments) => poisson::run(context, arguments, out),
            Self::Solve(arguments) => solve::run(context, arguments, out),
            Self::Pgd(arguments) => pgd::run(context, arguments, out),
        }
    }

    /// The kinds of file that `--out` can write.
    fn endings(&self) -> &'static str {
        match self {
            Self::Modes(arguments) if arguments.has_matrices() => ".mtx .csv .hrx",
            Self::Modes(_) => ".mtx .csv .vtu .png .gif .hrx",
            Self::Pgd(_) => ".mtx .csv .vtu .png .hrx",
            Self::Reduce(_) => ".mtx .pch .dmig",
            Self::Response(_) => ".csv .png",
            Self::Wave(wave::Arguments { flags, .. })
            | Self::Heat(heat::Arguments { flags, .. })
                if flags.model.has_matrices() =>
            {
                ".mtx .csv"
            }
            Self::Wave(_) | Self::Heat(_) | Self::Schroedinger(_) => {
                ".mtx .csv .vtu .pvd .png .gif"
            }
            Self::Poisson(_) => ".mtx .csv .vtu .png",
            Self::Buckle(_) | Self::Solve(_) => ".mtx .csv",
        }
    }
}

fn invalid(message: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::InvalidInput, message)
}

/// Names the flag in an error that its value has caused.
fn blame(flag: &str, error: Error) -> Error {
    match error.kind() {
        ErrorKind::InvalidInput => invalid(format_args!("{flag}: {error}")),
        _ => error,
    }
}

fn run(cli: &Cli) -> Result<Report> {
    let (start, out) = (Instant::now(), cli.common.out.as_ref());
    out.map_or(Ok(()), |out| out.check(cli.command.endings()))?;
    let limit = cli.common.memory.or_else(memory::available);
    let arena = limit.map_or_else(Arena::new, Arena::with_limit)?;
    let context = Context::with_arena(arena)?;
    context.set_precision(cli.common.precision);
    match cli.common.threads {
        Some(threads) => context.set_threads(threads.get())?,
        // If the system refuses more, one will do.
        None => drop(context.set_threads(0)),
    }
    let bar = progress::show(&context)?;
    let mut outcome = cli.command.run(&context, out);
    // Threads need more memory, which must not fail a job whose user did not ask for them.
    let is_short = outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::OutOfMemory);
    if is_short && cli.common.threads.is_none() && context.threads() > 1 {
        context.set_threads(1)?;
        context.arena().reset_peak();
        outcome = cli.command.run(&context, out).or(outcome);
    }
    drop(bar);
    let notices = report::take_notices(&context);
    notices.iter().for_each(|notice| eprintln!("notice: {notice}"));
    let mut report = outcome.map_err(|error| match cli.common.memory {
        None => memory::explain_default(error),
        Some(_) => error,
    })?;
    report.add("notices", notices);
    report.add("seconds", start.elapsed().as_secs_f64());
    report.add("peak_bytes", context.arena().peak_bytes());
    Ok(report)
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    match run(&cli).and_then(|report| report.print(cli.common.json)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
