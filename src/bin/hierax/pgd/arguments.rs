//! The flags of `hierax pgd`.

use hierax::pgd::{Options, Order};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub(super) subcommand: Subcommand,
}

const EXAMPLES: &str = "Examples:
  hierax pgd poisson --dim 100 --cells 100 --factor 'x^2' --tol 1e-3
  hierax pgd approx --dim 2 --interval -1,1 --source 'exp(-x1^2*x2^2)' --tol 1e-6 --history
  hierax pgd heat --dim 10 --u0-factor 'sin(pi*x)' --until 0.01 --theta 0.5
  hierax pgd poisson --source 1 --coefficient '1+a*step(x-0.5)' --parameter a=1,10 --out u.hrx
  hierax pgd evaluate u.hrx --at 2.5 --probe 0.5

--out writes to .png and .vtu the slice along the first two axes, through --probe or the middle; to
.hrx the solution; to .csv with --history the history; and else the factors: a column for each term
and axis, with the axes of a term side by side.";

#[derive(clap::Subcommand)]
pub(super) enum Subcommand {
    /// Write a function as a short sum of products
    Approx(CommonFlags),
    /// Solve −Δu = f, or −∇·(c∇u) = f
    Poisson {
        #[command(flatten)]
        common: CommonFlags,
        #[command(flatten)]
        equation: Equation,
        #[command(flatten)]
        material: Material,
    },
    /// Solve u_t − κΔu = f, and describe u at the end
    Heat {
        #[command(flatten)]
        common: CommonFlags,
        #[command(flatten)]
        equation: Equation,
        #[command(flatten)]
        time: Time,
    },
    /// Describe a saved solution, at given values of its parameters
    Evaluate(Evaluation),
}

#[derive(clap::Args)]
pub(super) struct Evaluation {
    /// A .hrx file that --out wrote
    pub file: PathBuf,
    /// The values of the parameters, in the order of their --parameter flags; or the time
    #[arg(long, value_name = "A,B,…", value_delimiter = ',', allow_hyphen_values = true)]
    pub at: Vec<f64>,
    /// Print u at this point; one number stands for all coordinates
    #[arg(long, value_name = "X1,X2,…", value_delimiter = ',', allow_hyphen_values = true)]
    pub probe: Vec<f64>,
}

#[derive(clap::Args)]
pub(super) struct Material {
    /// c as a sum of products, in x1, x2, … and the parameters [default: 1]
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, conflicts_with = "mesh")]
    pub coefficient: Option<String>,
    /// Solve for a whole range of a name in --coefficient, at N values [default: 33 to 257, by --tol]; may be repeated
    #[arg(long, value_name = "NAME=LO,HI[,N]", requires = "coefficient", conflicts_with_all = ["mesh", "boundary", "boundary_factor", "dual"], value_parser = parse_parameter)]
    pub parameter: Vec<Parameter>,
    /// Describe u at these values of the parameters [default: the middle of each range]
    #[arg(long, value_name = "A,B,…", requires = "parameter", conflicts_with_all = ["mesh", "boundary", "boundary_factor", "dual"], value_delimiter = ',', allow_hyphen_values = true)]
    pub at: Vec<f64>,
}

#[derive(Clone)]
pub(super) struct Parameter {
    pub name: String,
    pub lower: f64,
    pub upper: f64,
    pub count: Option<usize>,
}

fn parse_parameter(text: &str) -> Result<Parameter, &'static str> {
    let (name, range) = text.split_once('=').ok_or("expected a name and a range such as a=1,10")?;
    if !name.starts_with(|c: char| c.is_ascii_alphabetic())
        || !name.chars().all(|c| c.is_ascii_alphanumeric())
    {
        return Err("the name must be a letter, and then letters or digits");
    }
    let (ends, count) = match range.rsplit_once(',') {
        Some((ends, count)) if ends.contains(',') => {
            let count = count.trim().parse().ok().filter(|count| (3..=1_000_000).contains(count));
            (ends, Some(count.ok_or("the number of values must be from 3 to 1000000")?))
        }
        _ => (range, None),
    };
    let (lower, upper) = parse_interval(ends)?;
    if !(upper - lower).is_finite() {
        return Err("the range must be finite");
    }
    Ok(Parameter { name: name.into(), lower, upper, count })
}

#[derive(clap::Args)]
pub(super) struct CommonFlags {
    /// The number of axes
    #[arg(long, value_name = "D", default_value_t = 2, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    pub dim: u32,
    /// The cells on each axis
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    pub cells: u32,
    /// The ends of each axis
    #[arg(long, value_name = "LO,HI", default_value = "0,1", allow_hyphen_values = true, value_parser = parse_interval)]
    pub interval: (f64, f64),
    /// Put node i at the share (i/N)^P of the axis
    #[arg(long, value_name = "P", default_value_t = 1.0)]
    pub grading: f64,
    /// A file of Gmsh, Abaqus, CalculiX or Nastran, whose mesh is all of space, as a single axis
    #[arg(long, value_name = "FILE", conflicts_with_all = ["dim", "cells", "interval", "grading"])]
    pub mesh: Option<PathBuf>,
    /// The order of its elements [default: 1]
    #[arg(long, value_name = "1|2", requires = "mesh", conflicts_with_all = ["dim", "cells", "interval", "grading"], value_parser = crate::domain::orders())]
    pub order: Option<u8>,
    /// f as the product of one formula in x over all axes [default: x^2, without other data]
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub factor: Option<String>,
    /// f as a formula in x1, x2, …, and t for heat
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, conflicts_with = "factor")]
    pub source: Option<String>,
    /// The bound on the relative error
    #[arg(long, default_value_t = Options::default().tolerance, allow_hyphen_values = true)]
    tol: f64,
    /// Give up at this many terms
    #[arg(long, value_name = "R", default_value_t = Options::default().max_terms)]
    max_terms: usize,
    /// Find all terms by enrichment, and none by sums of exponentials
    #[arg(long)]
    enrich: bool,
    /// The most sweeps that re-solve all factors after new terms; 0 is purely greedy
    #[arg(long, value_name = "S", default_value_t = Options::default().update_sweeps)]
    update_sweeps: usize,
    /// Update all factors of a new term from those of the last sweep
    #[arg(long)]
    simultaneous: bool,
    /// Print u at this point; one number stands for all coordinates
    #[arg(long, value_name = "X1,X2,…", value_delimiter = ',', allow_hyphen_values = true)]
    pub probe: Vec<f64>,
    /// Print the estimates of every round
    #[arg(long)]
    pub history: bool,
}

#[derive(clap::Args)]
pub(super) struct Equation {
    /// u on the boundary, as the product of one formula in x [default: 0]
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub boundary_factor: Option<String>,
    /// u at the nodes of the boundary, as a formula like --source
    #[arg(
        long,
        value_name = "EXPR",
        allow_hyphen_values = true,
        conflicts_with = "boundary_factor"
    )]
    pub boundary: Option<String>,
    /// Apply --tol to the integral of u, by the dual estimate
    #[arg(long)]
    pub dual: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(super) enum Method {
    /// Time is one more axis. Without --dual, the estimate is relative to u over all times
    SpaceTime,
    /// Step by step, separated in space. The estimate is that of u at the end
    Steps,
}

#[derive(clap::Args)]
pub(super) struct Time {
    /// u at time zero, as the product of one formula in x [default: 0]
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub u0_factor: Option<String>,
    /// u at time zero, as a formula in x1, x2, …
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, conflicts_with = "u0_factor")]
    pub u0: Option<String>,
    /// The coefficient κ
    #[arg(long, default_value_t = 1.0, allow_hyphen_values = true)]
    pub diffusion: f64,
    /// The end time
    #[arg(long, value_name = "T", default_value_t = 0.1, allow_hyphen_values = true)]
    pub until: f64,
    /// The longest step [default: a twentieth of the end time]
    #[arg(long, allow_hyphen_values = true)]
    pub dt: Option<f64>,
    /// 1 is implicit Euler, and 0.5 is Crank-Nicolson
    #[arg(long, default_value_t = 1.0, allow_hyphen_values = true)]
    pub theta: f64,
    /// How time is treated [default: steps, or space-time with --dual]
    #[arg(long, value_enum)]
    pub method: Option<Method>,
}

fn parse_interval(text: &str) -> Result<(f64, f64), &'static str> {
    let ends =
        text.split_once(',').and_then(|(a, b)| a.trim().parse().ok().zip(b.trim().parse().ok()));
    ends.filter(|(lower, upper)| lower < upper).ok_or("expected two ascending numbers such as -1,1")
}

/// The two flags that can give a function, as a factor and as a formula, each with its text.
pub(super) type Flags<'a> = [(&'static str, Option<&'a str>); 2];

impl Equation {
    pub fn flags(&self) -> Flags<'_> {
        [
            ("--boundary-factor", self.boundary_factor.as_deref()),
            ("--boundary", self.boundary.as_deref()),
        ]
    }
}

impl Time {
    pub fn flags(&self) -> Flags<'_> {
        [("--u0-factor", self.u0_factor.as_deref()), ("--u0", self.u0.as_deref())]
    }
}

impl CommonFlags {
    pub fn flags(&self) -> Flags<'_> {
        [("--factor", self.factor.as_deref()), ("--source", self.source.as_deref())]
    }

    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.tolerance = self.tol;
        options.exponential_sums = !self.enrich;
        (options.max_terms, options.update_sweeps) = (self.max_terms, self.update_sweeps);
        options.order = if self.simultaneous { Order::Simultaneous } else { Order::Successive };
        options
    }
}
