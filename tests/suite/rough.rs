//! Awkward pencils with all their modes from dense algebra, and rough data for them.

use crate::support::*;
use faer::{Mat, Side};
use hierax::eigen::Modes;
use hierax::sparse::Sparse;

pub const SIZE: usize = 120;

/// A rod of first-order elements, and what is awkward about it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rod {
    Plain,
    /// It has a rigid mode.
    Free,
    /// One part is a thousand times as stiff, and another thirty times as heavy.
    Contrast,
    /// Each unknown has its own unit, within twelve orders of magnitude.
    Scaled,
    /// Its first end is held by a penalty.
    Penalty,
    /// Every third unknown has no mass.
    Massless,
}

pub const RODS: [Rod; 6] =
    [Rod::Plain, Rod::Free, Rod::Contrast, Rod::Scaled, Rod::Penalty, Rod::Massless];

pub struct Model {
    pub stiffness: Sparse,
    pub mass: Sparse,
    /// The finite eigenvalues, ascending.
    pub values: Vec<f64>,
    pub vectors: Mat<f64>,
    /// The static response of the unknowns without mass.
    pub compliance: Mat<f64>,
    units: Vec<f64>,
}

impl Model {
    pub fn new(rod: Rod, random: &mut Rand64) -> Self {
        let mut unit =
            |_| if rod == Rod::Scaled { 1e12_f64.powf(random.rand_float() - 0.5) } else { 1.0 };
        let units: Vec<f64> = (0..SIZE).map(&mut unit).collect();
        let mut stiffness = match rod {
            Rod::Free => vec![],
            Rod::Penalty => vec![(0, 0, 1e16)],
            _ => vec![(0, 0, SIZE as f64)],
        };
        let mut mass = Entries::new();
        for i in 0..SIZE - 1 {
            let h = (0.7 + 0.6 * random.rand_float()) / SIZE as f64;
            let k = if rod == Rod::Contrast && i > 90 { 1e3 } else { 1.0 } / h;
            let m = if rod == Rod::Contrast && i < 30 { 30.0 } else { 1.0 } * h / 6.0;
            stiffness.extend([(i, i, k), (i + 1, i + 1, k), (i, i + 1, -k), (i + 1, i, -k)]);
            match rod {
                Rod::Massless => mass.extend((i % 3 != 1).then_some((i, i, 9.0 * m))),
                _ => mass.extend([
                    (i, i, 2.0 * m),
                    (i + 1, i + 1, 2.0 * m),
                    (i, i + 1, m),
                    (i + 1, i, m),
                ]),
            }
        }
        // With K + 100M = LLᵀ, the eigenvalues of L⁻¹ML⁻ᵀ are 1/(λ + 100), and zero without mass.
        let mut reduced = dense(&sparse(SIZE, &mass));
        let cholesky =
            (dense(&sparse(SIZE, &stiffness)) + 100.0 * &reduced).llt(Side::Lower).unwrap();
        cholesky.L().solve_lower_triangular_in_place(reduced.as_mut());
        cholesky.L().solve_lower_triangular_in_place(reduced.as_mut().transpose_mut());
        let eigen = reduced.self_adjoint_eigen(Side::Lower).unwrap();
        let mut all = eigen.U().to_owned();
        cholesky.L().transpose().solve_upper_triangular_in_place(all.as_mut());
        let all = Mat::from_fn(SIZE, SIZE, |i, j| all[(i, SIZE - 1 - j)] / units[i]);
        let inverses: Vec<f64> =
            eigen.S().column_vector().iter().rev().copied().take_while(|&s| s > 1e-14).collect();
        let value =
            |s: &f64| Some(1.0 / s - 100.0).filter(|value| value.abs() > 1e-9).unwrap_or(0.0);
        let infinite = all.subcols(inverses.len(), SIZE - inverses.len());
        let in_units = |entries: Entries| {
            let scaled = entries.iter().map(|&(i, j, value)| (i, j, value * (units[i] * units[j])));
            scaled.collect::<Entries>()
        };
        let context = context();
        Self {
            stiffness: Sparse::from_triplets(&context, SIZE, &in_units(stiffness)).unwrap(),
            mass: Sparse::from_triplets(&context, SIZE, &in_units(mass)).unwrap(),
            values: inverses.iter().map(value).collect(),
            vectors: Mat::from_fn(SIZE, inverses.len(), |i, j| all[(i, j)] / inverses[j].sqrt()),
            compliance: infinite * infinite.transpose(),
            units,
        }
    }

    pub fn modes(&self, count: usize) -> Modes {
        Modes::lowest(&self.stiffness, Some(&self.mass), count, &Default::default()).unwrap()
    }

    /// A box, a narrow pulse, a wave packet or noise, anywhere and of any size. It is zero at the
    /// first end.
    pub fn field(&self, random: &mut Rand64) -> Vec<f64> {
        let kind = below(random, 4);
        let centre = 15.0 + 90.0 * random.rand_float();
        let size = 1e20_f64.powf(random.rand_float() - 0.5);
        let mut value = |x: f64| match kind {
            0 => f64::from(x.abs() < 8.0),
            1 => (-x * x / 3.0).exp(),
            2 => (-x * x / 40.0).exp() * x.sin(),
            _ => random.rand_float() - 0.5,
        };
        (0..SIZE)
            .map(|i| f64::from(i > 0) * size * value(i as f64 - centre) / self.units[i])
            .collect()
    }

    /// `Σ weight(λ)·x·xᵀ·load` over the finite modes.
    pub fn respond(&self, load: &[f64], weight: impl Fn(f64) -> f64) -> Vec<f64> {
        let along = self.vectors.transpose() * faer::ColRef::from_slice(load);
        let weighted = faer::Col::from_fn(along.nrows(), |j| weight(self.values[j]) * along[j]);
        (&self.vectors * weighted).iter().copied().collect()
    }

    /// `f(M⁻¹K)·field`.
    pub fn apply(&self, field: &[f64], f: impl Fn(f64) -> f64) -> Vec<f64> {
        self.respond(&times(&self.mass, field), f)
    }

    pub fn norm(&self, field: &[f64]) -> f64 {
        dot(field, &times(&self.mass, field)).sqrt()
    }

    pub fn relative_error(&self, field: &[f64], exact: &[f64]) -> f64 {
        self.norm(&sum(field, -1.0, exact)) / self.norm(exact)
    }
}

/// `x + factor·y`.
pub fn sum(x: &[f64], factor: f64, y: &[f64]) -> Vec<f64> {
    x.iter().zip(y).map(|(x, y)| x + factor * y).collect()
}

/// Runs a check on each of these rods, for so many seeds.
pub fn for_rods(rods: &[Rod], seeds: u64, check: impl Fn(&Model, &mut Rand64, &str)) {
    for seed in 0..seeds {
        for (index, &rod) in (0..).zip(rods) {
            let mut random = Rand64::new(u128::from(8 * seed + index));
            check(&Model::new(rod, &mut random), &mut random, &format!("{rod:?} {seed}"));
        }
    }
}
