//! Proper Generalized Decomposition: functions of many variables as short sums of products, and
//! equations solved in that form.
//!
//! A [`Grid`] is a product of axes, and a [`Separated`] function on it is `Σⱼ wⱼ ∏ₐ uⱼₐ(xₐ)`. One
//! solver stands behind [`approximate`], [`poisson`], [`heat`], [`heat_steps`] and
//! [`Operator::solve`]. It adds terms by alternating directions, re-solves the earlier factors, and
//! stops on an error estimate. Where the operator is a Kronecker sum, a sum of exponentials gives the
//! terms directly. Check [`Solution::converged`]: a missed tolerance is no error.
//!
//! ```
//! use hierax::pgd::{self, Data, Ends, Grid, Options, Separated, Source};
//!
//! // −Δu = ∏x² in ten dimensions.
//! let mut grid = Grid::new(&hierax::Context::new()?)?;
//! grid.add_uniform(10, 100, 0.0, 1.0, Ends::Fixed)?;
//! let source = Source::new(&Separated::project(&grid, 1, |_, _, x| Ok(x[0] * x[0]))?)?;
//! let mut data = Data::default();
//! data.source = Some(&source);
//! let solution = pgd::poisson(&grid, &data, &Options::default())?;
//! assert!(solution.converged());
//! let energy = source.dot(solution.field())?.to_f64();
//! assert!((energy / 6.105145e-11 - 1.0).abs() < 1e-5);
//! # Ok::<(), hierax::Error>(())
//! ```

mod axis;
mod axis_system;
mod boundary;
mod contraction;
mod cross;
mod cross_check;
mod direct;
mod direct_heat;
mod driver;
mod dual;
mod eigenbasis;
mod environment;
mod equations;
mod evaluate;
mod exponential_sum;
mod grid;
mod grid_error;
mod hats;
mod heat;
mod heat_data;
mod inverse;
mod iteration;
mod kronecker_sum;
mod norm;
mod offset;
mod operator;
mod options;
mod orthogonal;
mod projection;
mod quadrature;
mod rows;
mod sampling;
mod saved;
mod scaled;
mod separated;
mod solution;
mod source;
mod space_time;
mod stepping;
mod sweep;
mod tabulation;
mod terms;
mod time_error;
mod tt_operator;
mod tt_sum;

pub use axis::Ends;
pub use equations::{approximate, poisson};
pub use grid::Grid;
pub use hats::Form;
pub use heat::{heat, heat_steps};
pub use operator::Operator;
pub use options::{Data, Options, Order};
pub use sampling::SourceOptions;
pub use scaled::Scaled;
pub use separated::Separated;
pub use solution::{Round, Solution};
pub use source::Source;

use crate::arena::gather;
