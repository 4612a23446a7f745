//! Restarted GMRES, with modified Gram-Schmidt and Givens rotations.

use super::iteration::{Iteration, has_reached};
use super::operator::checked;
use super::{Convergence, IterationOptions, Operator};
use crate::arena::Buffer;
use crate::dense::norm;
use crate::{Context, Result, Scalar};

/// Solves `A·x = b` from zero, by restarted GMRES with the preconditioner on the right.
pub fn gmres<T: Scalar>(
    context: &Context,
    a: impl Operator<T>,
    preconditioner: impl Operator<T>,
    b: &[T],
    x: &mut [T],
    options: &IterationOptions,
) -> Result<Convergence> {
    ensure!(options.restart > 0, InvalidInput, "restart must be positive, but is 0");
    let a = &mut checked(a, "operator");
    let preconditioner = &mut checked(preconditioner, "preconditioner");
    Iteration { context, a, preconditioner, options, steps: 0 }.run(b, x, Iteration::arnoldi_steps)
}

impl<T: Scalar> Iteration<'_, T> {
    fn arnoldi_steps(&mut self, w: &mut [T], goal: f64) -> Result<Buffer<T>> {
        let arena = self.context.arena();
        let n = w.len();
        let mut basis = Buffer::from_slice(arena, w)?;
        let mut z = Buffer::zeros(arena, n)?;
        // The columns of the rotated Hessenberg matrix, one after the other, and its right-hand side.
        let mut triangle = Buffer::new(arena);
        let mut target = Buffer::filled(arena, 1, T::from(1.0))?;
        let mut rotations = Buffer::<(T, f64)>::new(arena);
        for k in 0..self.options.restart.min(n) {
            self.preconditioner.apply(&basis[k * n..], &mut z)?;
            self.a.apply(&z, w)?;
            for v in basis.chunks_exact(n) {
                let part = T::inner(v, w);
                T::add_scaled(w, -part, v);
                triangle.push(part)?;
            }
            let (below, column) = (norm(w), &mut triangle[k * (k + 1) / 2..]);
            rotations.iter().enumerate().for_each(|(i, &by)| rotate(&mut column[i..], by));
            let diagonal = libm::hypot(column[k].modulus(), below);
            ensure!(
                diagonal.is_normal(),
                Singular,
                "the matrix is singular: GMRES met a null vector"
            );
            let rotation = (column[k] * (1.0 / diagonal).into(), below / diagonal);
            column[k] = diagonal.into();
            rotations.push(rotation)?;
            target.push(T::default())?;
            rotate(&mut target[k..], rotation);
            self.steps += 1;
            if has_reached(self.context, target[k + 1].modulus(), goal)?
                || self.steps == self.options.max_iterations
            {
                break;
            }
            T::scale(w, (1.0 / below).into());
            basis.extend_from_slice(w)?;
        }
        w.fill(T::default());
        for k in (0..rotations.len()).rev() {
            let column = &triangle[k * (k + 1) / 2..];
            let weight = target[k] * column[k].reciprocal();
            T::add_scaled(&mut target[..k], -weight, &column[..k]);
            T::add_scaled(w, weight, &basis[k * n..][..n]);
        }
        self.preconditioner.apply(w, &mut z).map(|()| z)
    }
}

/// Applies a Givens rotation with a real sine to the first two values.
fn rotate<T: Scalar>(values: &mut [T], (cosine, sine): (T, f64)) {
    let (first, second) = (values[0], values[1]);
    (values[0], values[1]) = (cosine.conjugate() * first, cosine * second);
    values[0] += second * sine.into();
    values[1] += first * (-sine).into();
}
