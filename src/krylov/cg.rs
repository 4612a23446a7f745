//! Preconditioned conjugate gradients, after Hestenes and Stiefel.
//!
//! ```text
//! descend:  α = ρ/(pᵀAp),   x += α·p,   r −= α·Ap
//! redirect: z = B·r,   ρ′ = rᵀz,   β = ρ′/ρ,   p = z + β·p
//! ```
//! Callers stop by a rule of their own, after either half of a step.

use super::iteration::{Iteration, has_reached};
use super::operator::checked;
use super::{Convergence, IterationOptions, Operator};
use crate::arena::Buffer;
use crate::dense::lanes::Lanes;
use crate::dense::norm;
use crate::dense::vector::{add_scaled, dot, scale};
use crate::{Context, Result};

/// One number for each of the systems that are solved side by side.
pub(crate) trait PerSystem: Copy + Default {
    fn over(self, divisor: Self) -> Self;
    fn is_positive(self) -> bool;
}

impl PerSystem for f64 {
    fn over(self, divisor: Self) -> Self {
        self / divisor
    }

    fn is_positive(self) -> bool {
        self > 0.0
    }
}

impl PerSystem for Lanes {
    fn over(self, divisor: Self) -> Self {
        Self::from_fn(|lane| self[lane] / divisor[lane])
    }

    fn is_positive(self) -> bool {
        self.iter().all(|&value| value > 0.0 && value.is_normal())
    }
}

/// The passes over the vectors. At the start, r is the residual and p is finite.
pub(crate) trait Passes {
    type Number: PerSystem;
    /// Forms `z = B·r`, and returns `rᵀz`.
    fn precondition(&mut self) -> Result<Self::Number>;
    /// `p = z + β·p`.
    fn update_direction(&mut self, beta: Self::Number);
    /// Forms `A·p`, and returns `pᵀAp`.
    fn multiply(&mut self) -> Result<Self::Number>;
    /// `x += α·p` and `r −= α·Ap`.
    fn update_residual(&mut self, alpha: Self::Number);
}

pub(crate) struct Cg<P: Passes> {
    pub(crate) vectors: P,
    /// `rᵀBr`, as of the last new direction.
    pub(crate) rho: P::Number,
}

impl<P: Passes> Cg<P> {
    pub(crate) fn start(mut vectors: P) -> Result<Self> {
        let rho = vectors.precondition()?;
        vectors.update_direction(P::Number::default());
        Ok(Self { vectors, rho })
    }

    /// Minimises along the direction, and returns α, unless A is not positive along it.
    pub(crate) fn descend(&mut self) -> Result<Option<P::Number>> {
        let curvature = self.vectors.multiply()?;
        let alpha = curvature.is_positive().then(|| self.rho.over(curvature));
        Ok(alpha.inspect(|&alpha| self.vectors.update_residual(alpha)))
    }

    /// Takes the next direction, and returns β.
    pub(crate) fn redirect(&mut self) -> Result<P::Number> {
        let previous = core::mem::replace(&mut self.rho, self.vectors.precondition()?);
        let beta = self.rho.over(previous);
        self.vectors.update_direction(beta);
        Ok(beta)
    }
}

/// The vectors of one system.
pub(crate) struct Vectors<'a> {
    pub(crate) a: &'a mut dyn Operator,
    pub(crate) preconditioner: &'a mut dyn Operator,
    pub(crate) x: &'a mut [f64],
    pub(crate) r: &'a mut [f64],
    pub(crate) p: &'a mut [f64],
    /// `B·r` and `A·p` in turn.
    pub(crate) image: &'a mut [f64],
}

impl Passes for Vectors<'_> {
    type Number = f64;

    fn precondition(&mut self) -> Result<f64> {
        self.preconditioner.apply(self.r, self.image).map(|()| dot(self.r, self.image))
    }

    fn update_direction(&mut self, beta: f64) {
        scale(self.p, beta);
        add_scaled(self.p, 1.0, self.image);
    }

    fn multiply(&mut self) -> Result<f64> {
        self.a.apply(self.p, self.image).map(|()| dot(self.p, self.image))
    }

    fn update_residual(&mut self, alpha: f64) {
        add_scaled(self.x, alpha, self.p);
        add_scaled(self.r, -alpha, self.image);
    }
}

/// Solves `A·x = b` from zero, where A and the preconditioner are symmetric positive definite.
pub fn conjugate_gradients(
    context: &Context,
    a: impl Operator,
    preconditioner: impl Operator,
    b: &[f64],
    x: &mut [f64],
    options: &IterationOptions,
) -> Result<Convergence> {
    let a = &mut checked(a, "operator");
    let preconditioner = &mut checked(preconditioner, "preconditioner");
    Iteration { context, a, preconditioner, options, steps: 0 }.run(b, x, conjugate_steps)
}

fn conjugate_steps(
    iteration: &mut Iteration<f64>,
    r: &mut [f64],
    goal: f64,
) -> Result<Buffer<f64>> {
    let Iteration { context, a, preconditioner, options, steps } = iteration;
    let zeros = || Buffer::zeros(context.arena(), r.len());
    let [mut x, mut p, mut image] = [zeros()?, zeros()?, zeros()?];
    let (a, preconditioner) = (&mut **a, &mut **preconditioner);
    let mut cg =
        Cg::start(Vectors { a, preconditioner, x: &mut x, r, p: &mut p, image: &mut image })?;
    loop {
        ensure!(
            cg.rho > 0.0,
            NotDefinite,
            "the preconditioner is not positive definite; use GMRES"
        );
        let alpha = cg.descend()?;
        ensure!(alpha.is_some(), NotDefinite, "the matrix is not positive definite; use GMRES");
        *steps += 1;
        if has_reached(context, norm(cg.vectors.r), goal)? || *steps == options.max_iterations {
            return Ok(x);
        }
        cg.redirect()?;
    }
}
