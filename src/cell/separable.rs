//! An operator that is given by two small matrices on each axis.

use super::blocks::Blocks;
use crate::Result;
use crate::dense::sweep::{Around, sweep};
use crate::dense::{Target, vector};
use crate::tensor::{Matrix, check_result};
use arrayvec::ArrayVec;

/// One value for each of up to three axes.
pub(super) type Axes<T> = ArrayVec<T, 3>;

/// `mass·M⊗M⊗M + laplace·(M⊗M⊗K + M⊗K⊗M + K⊗M⊗M)`, and the like in fewer dimensions.
pub(super) struct Separable {
    pub(super) axes: Axes<Axis>,
    pub(super) mass: f64,
    pub(super) laplace: f64,
}

pub(super) struct Axis {
    pub(super) mass: Matrix,
    pub(super) stiffness: Matrix,
    /// `laplace·K`, and on the first axis also `mass·M`. The operator is the sum over the axes of
    /// this matrix on one of them and M on the others.
    pub(super) term: Matrix,
}

pub(super) fn is_symmetric(a: &Matrix) -> bool {
    let slack = 1e-12 * vector::max_abs(&a.values);
    (0..a.rows).all(|i| (0..i).all(|j| (a.at(i, j) - a.at(j, i)).abs() <= slack))
}

impl Separable {
    /// `pairs` holds M and K of each axis.
    pub(super) fn new(pairs: Axes<[Matrix; 2]>, mass: f64, laplace: f64) -> Result<Self> {
        for (name, value) in [("mass", mass), ("laplace", laplace)] {
            ensure!(value.is_finite(), InvalidInput, "the coefficient `{name}` is {value}");
        }
        let mut axes = Axes::new();
        for [m, k] in pairs {
            let shift = if axes.is_empty() { mass } else { 0.0 };
            let entry = |i, j| laplace * k.at(i, j) + shift * m.at(i, j);
            let term = Matrix::from_fn(m.values.arena(), m.rows, m.rows, entry)?;
            check_result(&term.values)?;
            axes.push(Axis { mass: m, stiffness: k, term });
        }
        Ok(Self { axes, mass, laplace })
    }

    pub(super) fn sizes(&self) -> impl Iterator<Item = usize> + Clone {
        self.axes.iter().map(|axis| axis.mass.rows)
    }

    pub(super) fn size(&self) -> usize {
        self.sizes().product()
    }

    /// The matrix of each axis whose Kronecker product is the operator without its Laplacian.
    pub(super) fn mass_factors(&self) -> impl Iterator<Item = &Matrix> + Clone {
        let later = self.axes[1..].iter().map(|axis| &axis.mass);
        core::iter::once(&self.axes[0].term).chain(later)
    }

    /// Takes `3·dim − 2` sweeps: `sum` holds the terms so far, and `now` the masses so far.
    pub(super) fn apply(&self, blocks: &mut Blocks) {
        if self.laplace == 0.0 {
            return blocks.kronecker(self.mass_factors());
        }
        let mut around = Around { before: 1, after: self.size() };
        for (index, Axis { mass, term, .. }) in self.axes.iter().enumerate() {
            around.after /= mass.rows;
            if index > 0 {
                blocks.swap();
                blocks.multiply(mass, around);
                blocks.swap();
            }
            let target = if index > 0 { Target::Add } else { Target::Replace };
            sweep(blocks.sum, target, term.view(), Some(blocks.now), around, &blocks.upcoming);
            if index + 1 < self.axes.len() {
                blocks.multiply(mass, around);
            }
            around.before *= mass.rows;
        }
        blocks.swap();
    }
}
