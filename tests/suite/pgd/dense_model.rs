//! Rough functions, and the same problems on the full grid by dense algebra.

use super::*;
use crate::support::*;
use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};
use hierax::Context;
use hierax::pgd::Form;
use oorandom::Rand64;

/// A few balls, boxes and Gaussians of any size and sign, anywhere in the unit cube.
pub struct Rough {
    /// Each has its kind, its height, its radius and its centre.
    bumps: Vec<(usize, f64, f64, Vec<f64>)>,
}

impl Rough {
    pub fn new(random: &mut Rand64, dim: usize, least_radius: f64) -> Self {
        let scale = 10f64.powi(below(random, 201) as i32 - 100);
        let count = 1 + below(random, 3);
        let mut bump = |_| {
            let height = scale * (random.rand_float() - 0.3);
            let radius = least_radius * (1.0 + 2.0 * random.rand_float());
            (below(random, 3), height, radius, (0..dim).map(|_| random.rand_float()).collect())
        };
        Self { bumps: (0..count).map(&mut bump).collect() }
    }

    pub fn at(&self, x: &[f64]) -> f64 {
        let value = |(kind, height, radius, centre): &(usize, f64, f64, Vec<f64>)| {
            let offsets = x.iter().zip(centre).map(|(x, c)| ((x - c) / radius).powi(2));
            height
                * match kind {
                    0 => f64::from(offsets.sum::<f64>() < 1.0),
                    1 => f64::from(offsets.fold(0.0, f64::max) < 1.0),
                    _ => (-2.0 * offsets.sum::<f64>()).exp(),
                }
        };
        self.bumps.iter().map(value).sum()
    }
}

/// The unit cube with fixed walls, and its matrices on all nodes.
pub struct DenseModel {
    pub context: Context,
    pub grid: Grid,
    nodes: Vec<f64>,
    pub mass: Mat<f64>,
    pub stiffness: Mat<f64>,
    free: Vec<usize>,
}

impl DenseModel {
    pub fn new(axes: usize, cells: usize, grading: f64) -> Self {
        let context = context();
        let nodes: Vec<_> = (0..=cells).map(|i| (i as f64 / cells as f64).powf(grading)).collect();
        let mut grid = Grid::new(&context).unwrap();
        grid.add_interval(axes, &nodes, Ends::Fixed).unwrap();
        let [m, k] =
            [Form::Mass, Form::Stiffness].map(|form| dense(&grid.matrix(0, form).unwrap()));
        let term =
            |stiff| kronecker((0..axes).map(|axis| if axis == stiff { &k } else { &m }.clone()));
        let stiffness = (1..axes).fold(term(0), |sum, axis| sum + term(axis));
        let mut model =
            Self { mass: term(axes), context, grid, nodes, stiffness, free: Vec::new() };
        let is_inside =
            |at: &usize| model.point(&model.nodes, *at).iter().all(|&x| x > 0.0 && x < 1.0);
        model.free = (0..model.mass.nrows()).filter(is_inside).collect();
        model
    }

    /// A point of the product of `line` with itself.
    fn point(&self, line: &[f64], at: usize) -> Vec<f64> {
        let axes = 0..self.grid.axis_count() as u32;
        axes.map(|axis| line[at / line.len().pow(axis) % line.len()]).collect()
    }

    /// The values at the fixed nodes, and zero at the others.
    pub fn on_walls(&self, f: &Rough) -> Col<f64> {
        let mut values = Col::from_fn(self.mass.nrows(), |at| f.at(&self.point(&self.nodes, at)));
        self.free.iter().for_each(|&at| values[at] = 0.0);
        values
    }

    /// The integrals against all hats, from two Gauss points a cell.
    pub fn loads(&self, f: &Rough) -> Col<f64> {
        let place = |sample: usize| 0.5 + [-0.5, 0.5][sample % 2] / 3f64.sqrt();
        let length = |sample: usize| self.nodes[sample / 2 + 1] - self.nodes[sample / 2];
        let samples = 0..2 * (self.nodes.len() - 1);
        let line: Vec<_> = samples.map(|at| self.nodes[at / 2] + place(at) * length(at)).collect();
        let hats = Mat::from_fn(self.nodes.len(), line.len(), |node, at| {
            let hat = f64::from(node == at / 2) * (1.0 - place(at))
                + f64::from(node == at / 2 + 1) * place(at);
            0.5 * length(at) * hat
        });
        let all = kronecker(vec![hats; self.grid.axis_count()]);
        &all * Col::from_fn(all.ncols(), |at| f.at(&self.point(&line, at)))
    }

    fn inside(&self, a: &Mat<f64>) -> Mat<f64> {
        Mat::from_fn(self.free.len(), self.free.len(), |i, j| a[(self.free[i], self.free[j])])
    }

    /// Solves `a·x = b` at the free nodes, for an x that is zero at the others.
    pub fn solver(&self, a: &Mat<f64>) -> impl Fn(&Col<f64>) -> Col<f64> + use<'_> {
        let factor = self.inside(a).llt(Side::Lower).unwrap();
        move |b| {
            let inside = factor.solve(Col::from_fn(self.free.len(), |i| b[self.free[i]]));
            let mut x = Col::zeros(b.nrows());
            self.free.iter().enumerate().for_each(|(i, &at)| x[at] = inside[i]);
            x
        }
    }

    /// All states of the θ-scheme with a constant load.
    pub fn steps(
        &self,
        start: &Col<f64>,
        load: &Col<f64>,
        theta: f64,
        end: f64,
        count: usize,
    ) -> Vec<Col<f64>> {
        let length = end / count as f64;
        let solve = self.solver(&(&self.mass + theta * length * &self.stiffness));
        let step = |u: &Col<f64>| Some(u + solve(&(length * (load - &self.stiffness * u))));
        std::iter::successors(Some(start.clone()), step).take(count + 1).collect()
    }

    pub fn notices(&self) -> String {
        notices(&self.context)
    }
}

pub fn values(u: &Separated) -> Col<f64> {
    full(u).into_iter().collect()
}

/// The norm that a matrix gives.
pub fn norm_in(a: &Mat<f64>, x: &Col<f64>) -> f64 {
    (x.transpose() * (a * x)).sqrt()
}

/// All that wait, one after the other.
pub fn notices(context: &Context) -> String {
    std::iter::from_fn(|| context.take_notice()).map(|notice| notice.to_string()).collect()
}
