//! The command line: a thin front end for trying the library and for file-to-file jobs.

mod arguments;
mod basis;
mod domain;
mod evolution;
mod formula;
mod heat;
mod material;
mod modes;
mod output;
mod pgd;
mod poisson;
mod progress;
mod report;
mod schroedinger;
mod solve;
mod wave;

use clap::{Parser, Subcommand};
use hierax::{Arena, Context, Error, ErrorKind, Result};
use report::Report;
use std::process::ExitCode;
use std::time::Instant;

/// Modes, waves and linear systems of finite element problems, through a hierarchical LDLᵀ.
#[derive(Parser)]
#[command(name = "hierax", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: arguments::Common,
}

const EXAMPLES: &str = "Examples:
  hierax wave
  hierax modes --square 256 --count 20
  hierax modes --stiffness K.mtx --mass M.mtx --count 12 --out modes.mtx
  hierax wave --mesh drum.msh --source 'sin(8*t)*exp(-50*(x^2+y^2))' --until 5 --probe 0.2,0
  hierax heat --square 64 --source 'sin(8*t)' --step-tol 1e-4 --static-correction --probe 0.5,0.5
  hierax schroedinger --square 64 --u0 'x*(1-x)*y*(1-y)' --potential '100*x' --until 0.1
  hierax poisson --cube 30 --source 1 --probe 0.5,0.5,0.5
  hierax solve --matrix A.mtx --rhs b.mtx --tol 1e-4 --out x.mtx";

#[derive(Subcommand)]
enum Command {
    /// Eigenpairs of a domain, or of a stiffness and a mass matrix
    Modes(modes::Arguments),
    /// Solve u_tt − c²Δu = f, at any step size and wave speed
    Wave(wave::Arguments),
    /// Solve u_t − κΔu = f, at any step size
    Heat(heat::Arguments),
    /// Solve i·u_t = −Δu + V·u
    Schroedinger(schroedinger::Arguments),
    /// Solve −Δu = f
    Poisson(poisson::Arguments),
    /// Solve A·x = b for a sparse symmetric matrix, definite or not
    Solve(solve::Arguments),
    /// Separated solutions in up to hundreds of dimensions
    Pgd(pgd::Arguments),
}

fn invalid(message: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::InvalidInput, message)
}

fn run(cli: &Cli) -> Result<Report> {
    let (start, out) = (Instant::now(), cli.common.out.as_ref());
    out.map_or(Ok(()), output::Destination::check_writable)?;
    let arena = cli.common.memory.map_or_else(Arena::new, Arena::with_limit)?;
    let context = Context::with_arena(arena)?;
    let _bar = progress::show(&context)?;
    let mut report = match &cli.command {
        Command::Modes(arguments) => modes::run(&context, arguments, out),
        Command::Wave(arguments) => wave::run(&context, arguments, out),
        Command::Heat(arguments) => heat::run(&context, arguments, out),
        Command::Schroedinger(arguments) => schroedinger::run(&context, arguments, out),
        Command::Poisson(arguments) => poisson::run(&context, arguments, out),
        Command::Solve(arguments) => solve::run(&context, arguments, out),
        Command::Pgd(arguments) => pgd::run(&context, arguments, out),
    }?;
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
