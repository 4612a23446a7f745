//! The flags that every command takes.

use crate::output::Destination;
use hierax::Precision;
use std::num::NonZeroUsize;

#[derive(clap::Args)]
#[command(next_help_heading = "Common options")]
pub struct Common {
    /// Print one JSON object instead of a summary
    #[arg(long, global = true)]
    pub json: bool,
    /// Use this many threads; results do not depend on it [default: all processors]
    #[arg(long, global = true, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    /// Fail rather than hold more than this, such as 64M or 2G [default: what the machine has free]
    #[arg(long, global = true, value_name = "BYTES", value_parser = parse_bytes)]
    pub memory: Option<usize>,
    /// Of sparse factors; results are corrected in double precision either way
    #[arg(long, global = true, value_name = "auto|single|double", default_value = "auto", value_parser = parse_precision)]
    pub precision: Precision,
    /// Write the result to a .mtx, .csv, .vtu, .pvd, .png, .gif, .hrx, .pch or .dmig file
    #[arg(long, global = true, value_name = "FILE", value_parser = Destination::parse)]
    pub out: Option<Destination>,
}

/// The fewest equal steps that are no longer than `dt`, up to rounding.
pub fn step_count(until: f64, dt: f64) -> f64 {
    (until / dt * (1.0 - 1e-12)).ceil()
}

fn parse_precision(text: &str) -> Result<Precision, &'static str> {
    match text {
        "auto" => Ok(Precision::Auto),
        "single" => Ok(Precision::Single),
        "double" => Ok(Precision::Double),
        _ => Err("expected auto, single or double"),
    }
}

/// A number with an optional unit. K, M, G and T are powers of 1024.
fn parse_bytes(text: &str) -> Result<usize, String> {
    let upper = text.trim().to_ascii_uppercase();
    let short = upper.strip_suffix("IB").or(upper.strip_suffix('B')).unwrap_or(&upper);
    let power = ['K', 'M', 'G', 'T'].iter().position(|&unit| short.ends_with(unit));
    let number = short[..short.len() - usize::from(power.is_some())].trim().parse::<f64>();
    let bytes =
        number.map(|number| number * power.map_or(1.0, |power| 1024f64.powi(power as i32 + 1)));
    let valid = bytes.ok().filter(|bytes| bytes.is_finite() && *bytes >= 1.0);
    valid
        .map(|bytes| bytes as usize)
        .ok_or("expected a positive size such as 500000, 64M or 2G".into())
}

#[test]
fn sizes_have_binary_units() {
    for (text, bytes) in [("1000", 1000), ("64M", 64 << 20), ("1.5GiB", 3 << 29), ("2 kb", 2048)] {
        assert_eq!(parse_bytes(text), Ok(bytes));
    }
    assert!(["", "M", "-1", "0", "12Q", "nan"].iter().all(|text| parse_bytes(text).is_err()));
}
