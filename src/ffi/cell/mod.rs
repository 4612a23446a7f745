//! Cell operators, their bases, and the Poisson solver.

mod basis;
mod batch;
mod operator;
mod poisson;

use crate::Result;

fn dimension(dim: i32) -> Result<usize> {
    let dim = super::arguments::count(dim, "dim")?;
    crate::cell::check_dim(dim).map(|()| dim)
}

fn checked_degree(degree: i32) -> Result<usize> {
    let degree = super::arguments::count(degree, "degree")?;
    crate::cell::check_degree(degree).map(|()| degree)
}
