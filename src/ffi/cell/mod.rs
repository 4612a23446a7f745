//! Cell operators, their bases, and the Poisson solver.

mod basis;
mod batch;
mod operator;
mod poisson;

use crate::Result;

/// What a constant of the `family` stands for.
fn choice<T: Copy>(value: i64, name: &str, family: &str, choices: &[(i32, T)]) -> Result<T> {
    let found = choices.iter().find(|choice| value == choice.0.into()).map(|choice| choice.1);
    found.ok_or_else(|| error!(InvalidInput, "`{name}` is {value}, which is no HIERAX_{family}"))
}

fn dimension(dim: i32) -> Result<usize> {
    let dim = super::arguments::count(dim, "dim")?;
    crate::cell::check_dim(dim).map(|()| dim)
}

fn checked_degree(degree: i32) -> Result<usize> {
    let degree = super::arguments::count(degree, "degree")?;
    crate::cell::check_degree(degree).map(|()| degree)
}
