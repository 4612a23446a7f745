//! Polynomial bases on the unit interval.

use crate::Result;
use crate::dense::quadrature::{Quadrature, legendre};
use crate::error::{check_finite, check_length};
use crate::tensor::check_result;

pub(super) const MAX_DEGREE: usize = 15;

/// A basis of the polynomials up to some degree, from 1 to 15, on [0, 1].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Basis<'a> {
    /// Lagrange polynomials on the Gauss-Lobatto points.
    #[default]
    GaussLobatto,
    /// Lagrange polynomials on the Gauss points.
    Gauss,
    /// Lagrange polynomials on `degree + 1` distinct nodes in [0, 1], in any order.
    Nodes(&'a [f64]),
    /// Legendre polynomials, orthonormal on [0, 1].
    Legendre,
}

pub(crate) fn check_degree(degree: usize) -> Result<()> {
    ensure!(
        (1..=MAX_DEGREE).contains(&degree),
        InvalidInput,
        "the degree must be from 1 to {MAX_DEGREE}, but is {degree}"
    );
    Ok(())
}

impl Basis<'_> {
    /// Writes the `derivative` (0, 1 or 2) of function `j` at point `i` to
    /// `values[i + j·points.len()]`.
    pub fn tabulate(
        self,
        degree: usize,
        derivative: usize,
        points: &[f64],
        values: &mut [f64],
    ) -> Result<()> {
        let functions = Functions::new(self, degree)?;
        ensure!(
            derivative <= 2,
            InvalidInput,
            "the derivative must be 0, 1 or 2, not {derivative}"
        );
        check_length("values", values.len(), points.len() * (degree + 1))?;
        check_finite("points", points)?;
        for (at, value) in values.iter_mut().enumerate() {
            *value = functions.at(at / points.len(), points[at % points.len()])[derivative];
        }
        check_result(values)
    }
}

/// A basis of one degree, ready to be evaluated.
pub(super) struct Functions {
    pub(super) count: usize,
    pub(super) nodal: bool,
    pub(super) nodes: [f64; MAX_DEGREE + 1],
}

impl Functions {
    pub(super) fn new(basis: Basis, degree: usize) -> Result<Self> {
        check_degree(degree)?;
        let (count, mut all) = (degree + 1, [0.0; MAX_DEGREE + 1]);
        let (nodes, weights) = (&mut all[..count], &mut [0.0; MAX_DEGREE + 1][..count]);
        match basis {
            Basis::GaussLobatto => Quadrature::GaussLobatto.rule(nodes, weights)?,
            Basis::Gauss => Quadrature::Gauss.rule(nodes, weights)?,
            Basis::Nodes(given) => {
                check_length("nodes", given.len(), count)?;
                for (at, node) in given.iter().enumerate() {
                    ensure!(
                        (0.0..=1.0).contains(node),
                        InvalidInput,
                        "the node {node} is not in [0, 1]"
                    );
                    ensure!(
                        !given[..at].contains(node),
                        InvalidInput,
                        "the node {node} is repeated"
                    );
                }
                nodes.copy_from_slice(given);
            }
            Basis::Legendre => {}
        }
        Ok(Self { count, nodal: basis != Basis::Legendre, nodes: all })
    }

    /// One function and its first two derivatives at `x`.
    pub(super) fn at(&self, index: usize, x: f64) -> [f64; 3] {
        if !self.nodal {
            let [value, slope, bend] = legendre(index, 2.0 * x - 1.0);
            return [value, 2.0 * slope, 4.0 * bend]
                .map(|v| v * libm::sqrt((2 * index + 1) as f64));
        }
        let others = (0..self.count).filter(|&other| other != index);
        others.fold([1.0, 0.0, 0.0], |[value, slope, bend], other| {
            let (gap, line) = (self.nodes[index] - self.nodes[other], x - self.nodes[other]);
            [value * line, slope * line + value, bend * line + 2.0 * slope].map(|v| v / gap)
        })
    }
}
