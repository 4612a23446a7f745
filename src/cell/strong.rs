//! The pseudoinverse of the strong form.
//!
//! In Legendre polynomials B, the operator is `A = (M·B)·T·B⁻¹` with `T = mass − laplace·Δ`, and Δ is
//! strictly triangular. Its singular values fall in powers of the edges' ratio, far below what an SVD
//! resolves. So T is inverted by substitution, or without a mass term split into `X·D·Y` by complete
//! pivoting. That leaves all the grading in D, and `A⁺ = (Y·B⁻¹)⁺·D⁻¹·(M·B·X)⁺`.

use super::blocks::indices;
use super::inverse::{Core, Pseudoinverse};
use super::sampling::Sampling;
use super::separable::{Axes, Separable};
use crate::arena::Buffer;
use crate::context::Meter;
use crate::dense::quadrature::legendre;
use crate::dense::vector;
use crate::tensor::{Matrix, check_result};
use crate::{Context, Result, Stage};
use faer::fx128 as Wide;

/// The rule must have enough points for a regular mass matrix.
pub(super) fn invert(
    context: &Context,
    operator: &Separable,
    sampling: &Sampling,
) -> Result<Pseudoinverse> {
    let (arena, functions, size) = (context.arena(), &sampling.functions, operator.size());
    let basis =
        Matrix::from_fn(arena, functions.count, functions.count, |i, k| match functions.nodal {
            true => legendre(k, 2.0 * functions.nodes[i] - 1.0)[0],
            false => f64::from(u8::from(i == k)) / libm::sqrt((2 * k + 1) as f64),
        })?;
    let tested =
        operator.axes.iter().map(|axis| Matrix::product(context, axis.mass.view(), basis.view()));
    let tested = tested.collect::<Result<Axes<_>>>()?;
    let mut meter = context.meter(Stage::Factorisation, size as f64);
    let classes =
        (0..1 << operator.axes.len()).map(|parity| Class::new(context, operator, sampling, parity));

    if operator.mass != 0.0 {
        let mut core = Matrix::zeros(arena, size, size)?;
        classes.into_iter().try_for_each(|class| class?.substitute(&mut core, &mut meter))?;
        check_result(&core.values)?;
        let Pseudoinverse { analysis, error, .. } =
            Pseudoinverse::of_kronecker(context, tested.iter())?;
        let synthesis =
            tested.iter().map(|_| Matrix::copy_of(arena, basis.view())).collect::<Result<_>>()?;
        return Ok(Pseudoinverse { analysis, core: Core::Dense(core), synthesis, error });
    }

    let mut split = Split {
        x: Buffer::new(arena),
        y: Buffer::new(arena),
        pivots: Buffer::new(arena),
        size,
        error: 0.0,
    };
    classes.into_iter().try_for_each(|class| class?.eliminate(&mut split, &mut meter))?;
    let (coefficients, mut condition) = Matrix::pinv_and_condition(context, basis.view(), 0.0)?;
    let mut pinv_of = |entry: &dyn Fn(usize, usize, usize) -> f64, columns: &[f64]| {
        let kronecker = Matrix::from_fn(arena, size, size, |row, column| {
            let [i, j] = [row, column].map(|at| indices(at, operator.sizes()));
            (0..tested.len()).map(|axis| entry(axis, i[axis], j[axis])).product()
        })?;
        let factor = Matrix::product(
            context,
            kronecker.view(),
            crate::dense::matrix(columns, size, split.pivots.len()),
        )?;
        let (inverse, own) = Matrix::pinv_and_condition(context, factor.view(), 0.0)?;
        condition += own;
        Ok(inverse)
    };
    let left = pinv_of(&|axis, i, j| tested[axis].at(i, j), &split.x)?;
    let mut right = pinv_of(&|_, i, j| coefficients.at(j, i), &split.y)?.transposed()?;
    right
        .values
        .chunks_mut(size)
        .zip(split.pivots.iter())
        .for_each(|(column, pivot)| vector::scale(column, 1.0 / pivot));
    let core = Matrix::product(context, right.view(), left.view())?;
    check_result(&core.values)?;
    let error = split.error + f64::EPSILON * condition;
    Ok(Pseudoinverse {
        analysis: Axes::new(),
        core: Core::Dense(core),
        synthesis: Axes::new(),
        error,
    })
}

/// `T = X·D·Y`.
struct Split {
    /// The columns of X and the rows of Y, each of `size` entries.
    x: Buffer<f64>,
    y: Buffer<f64>,
    pivots: Buffer<f64>,
    size: usize,
    error: f64,
}

/// The block of T for the polynomials that are even or odd along each axis, in twice the precision.
struct Class {
    members: Buffer<usize>,
    /// Column-major.
    values: Buffer<Wide>,
    /// Without a mass term.
    rank: usize,
}

impl Class {
    fn new(
        context: &Context,
        operator: &Separable,
        sampling: &Sampling,
        parity: usize,
    ) -> Result<Self> {
        let (arena, degrees) = (context.arena(), |at: usize| indices(at, operator.sizes()));
        let belongs =
            |&at: &usize| (0..3).all(|axis| degrees(at)[axis] % 2 == (parity >> axis) & 1);
        let members = Buffer::collect(arena, (0..operator.size()).filter(belongs))?;
        let entry = |i: [usize; 3], j: [usize; 3]| {
            let mut differing = (0..3).filter(|&axis| i[axis] != j[axis]);
            match (differing.next(), differing.next()) {
                (None, _) => Wide::from(operator.mass),
                (Some(axis), None) if i[axis] < j[axis] => {
                    let (i, j, edge) = (i[axis], j[axis], sampling.edges[axis]);
                    let bend = 2 * (2 * i + 1) * (j * (j + 1) - i * (i + 1));
                    Wide::from(bend as f64) * Wide::from(-operator.laplace / (edge * edge))
                }
                _ => Wide::from(0.0),
            }
        };
        let values = members
            .iter()
            .flat_map(|&j| members.iter().map(move |&i| entry(degrees(i), degrees(j))));
        // Δ lowers the total degree by two, and has full rank between any two such levels.
        let of_degree = |total| {
            members.iter().filter(|&&at| degrees(at).iter().sum::<usize>() == total).count()
        };
        let rank =
            members.len() - (0..3 * sampling.functions.count).map(of_degree).max().unwrap_or(0);
        Ok(Self { values: Buffer::collect(arena, values)?, members, rank })
    }

    /// Writes this block of `T⁻¹`.
    fn substitute(self, inverse: &mut Matrix, meter: &mut Meter) -> Result<()> {
        let n = self.members.len();
        let mut x = Buffer::filled(self.members.arena(), n, Wide::from(0.0))?;
        for j in 0..n {
            x.fill(Wide::from(0.0));
            x[j] = Wide::from(1.0);
            for k in (0..=j).rev() {
                let (column, solved) = (&self.values[k * n..][..k], x[k] / self.values[k * n + k]);
                x.iter_mut()
                    .zip(column)
                    .filter(|(_, entry)| entry.0 != 0.0)
                    .for_each(|(x, &entry)| *x -= entry * solved);
                inverse.values[self.members[k] + inverse.rows * self.members[j]] = solved.0;
            }
            meter.advance(1.0)?;
        }
        Ok(())
    }

    /// Adds this block's part of X, D and Y. Beside each entry it tracks the largest term behind it,
    /// which tells what cancellation has cost.
    fn eliminate(mut self, split: &mut Split, meter: &mut Meter) -> Result<()> {
        let (arena, n) = (self.members.arena(), self.members.len());
        let mut sources = Buffer::collect(arena, self.values.iter().map(|value| value.0.abs()))?;
        for _ in 0..self.rank {
            let magnitude = |&at: &usize| self.values[at].0.abs();
            let at = (0..n * n).max_by(|a, b| magnitude(a).total_cmp(&magnitude(b))).unwrap_or(0);
            let (row, column, pivot) = (at % n, at / n, self.values[at]);
            check_result(&[pivot.0, 1.0 / pivot.0])?;
            let x = (column * n..)
                .take(n)
                .map(|at| (self.values[at] / pivot, sources[at] / pivot.0.abs()));
            let x = Buffer::collect(arena, x)?;
            let first = split.x.len();
            split.x.resize(first + split.size, 0.0)?;
            split.y.resize(first + split.size, 0.0)?;
            split.pivots.push(pivot.0)?;
            for (j, (values, sources)) in
                self.values.chunks_mut(n).zip(sources.chunks_mut(n)).enumerate()
            {
                let (y, y_source) = (values[row], sources[row]);
                (split.x[first + self.members[j]], split.y[first + self.members[j]]) =
                    (x[j].0.0, y.0 / pivot.0);
                split.error = split
                    .error
                    .max(f64::EPSILON * f64::EPSILON * x[j].1.max(y_source / pivot.0.abs()));
                if y_source == 0.0 {
                    continue;
                }
                for (i, ((value, source), &(x, x_source))) in
                    values.iter_mut().zip(sources).zip(x.iter()).enumerate()
                {
                    (*value, *source) = match i == row || j == column {
                        true => (Wide::from(0.0), 0.0),
                        false => (
                            *value - x * y,
                            source.max(x_source * y.0.abs()).max(x.0.abs() * y_source),
                        ),
                    };
                }
            }
            meter.advance(1.0)?;
        }
        Ok(())
    }
}
