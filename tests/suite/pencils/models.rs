//! Small frames, solids and beams, as dense matrices.

use crate::support::*;
use faer::Mat;
use hierax::Context;
use hierax::sparse::Sparse;

const YOUNG: f64 = 210e9;
const SHEAR: f64 = 80e9;
const DENSITY: f64 = 7850.0;
/// Of a beam of unit length, for deflection and slope at each end.
const BENDING: [[f64; 4]; 4] =
    [[12., 6., -12., 6.], [6., 4., -6., 2.], [-12., -6., 12., -6.], [6., 2., -6., 4.]];
/// Times 420.
const INERTIA: [[f64; 4]; 4] =
    [[156., 22., 54., -13.], [22., 4., 13., -3.], [54., 13., 156., -22.], [-13., -3., -22., 4.]];
/// Times 30.
const GEOMETRIC: [[f64; 4]; 4] =
    [[36., 3., -36., 3.], [3., 4., -3., -1.], [-36., -3., 36., -3.], [3., -1., -3., 4.]];

#[derive(Clone, Copy, PartialEq)]
pub enum Mass {
    Consistent,
    /// On translations only.
    Lumped,
    /// Lumped, and away from the nodes: singular, but not in whole rows.
    Offset,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Support {
    Eliminated,
    Penalty,
    EmptyRows,
    Ones,
    Multipliers,
    Free,
}

#[derive(Clone)]
pub struct Model {
    pub stiffness: Mat<f64>,
    pub mass: Mat<f64>,
    /// The unknowns that a support holds. They come first.
    pub held: usize,
}

fn add(whole: &mut Mat<f64>, places: &[usize], entry: impl Fn(usize, usize) -> f64) {
    for (a, &i) in places.iter().enumerate() {
        (0..places.len()).for_each(|b| whole[(i, places[b])] += 0.5 * (entry(a, b) + entry(b, a)));
    }
}

/// A matrix of the unit beam, for one of this signed length.
fn stretched(unit: [[f64; 4]; 4], length: f64, factor: f64) -> impl Fn(usize, usize) -> f64 {
    move |a, b| factor * unit[a][b] * length.powi((a % 2 + b % 2) as i32)
}

/// A rotation whose first row is along `axis`.
pub fn triad(axis: [f64; 3]) -> Mat<f64> {
    Mat::from_fn(3, 1, |i, _| axis[i]).qr().compute_Q().transpose().to_owned()
}

impl Model {
    fn empty(size: usize, held: usize) -> Self {
        Self { stiffness: Mat::zeros(size, size), mass: Mat::zeros(size, size), held }
    }

    pub fn size(&self) -> usize {
        self.mass.nrows()
    }

    /// Steel bars between the points of a grid, which may be disturbed. The ground floor is held.
    pub fn frame(random: &mut Rand64, [nx, ny, nz]: [usize; 3], disorder: f64, mass: Mass) -> Self {
        let place = |node: usize| [node % nx, node / nx % ny, node / (nx * ny)];
        let shifts = random_vector(random, 3 * nx * ny * nz);
        let at =
            |node: usize, axis| 3.0 * place(node)[axis] as f64 + disorder * shifts[3 * node + axis];
        let mut model = Self::empty(6 * nx * ny * nz, 6 * nx * ny);
        for node in 0..nx * ny * nz {
            for (axis, stride) in [1, nx, nx * ny].into_iter().enumerate() {
                if place(node)[axis] > 0 {
                    let span = [0, 1, 2].map(|axis| at(node, axis) - at(node - stride, axis));
                    model.add_bar([node - stride, node], span, mass);
                }
            }
        }
        for first in (0..model.size()).step_by(6).filter(|_| mass == Mass::Offset) {
            let weight = std::mem::take(&mut model.mass[(first, first)]);
            (1..3).for_each(|axis| model.mass[(first + axis, first + axis)] = 0.0);
            let e = random_vector(random, 3);
            let moves = [
                [1., 0., 0., 0., e[2], -e[1]],
                [0., 1., 0., -e[2], 0., e[0]],
                [0., 0., 1., e[1], -e[0], 0.],
            ];
            let places: Vec<usize> = (first..first + 6).collect();
            add(&mut model.mass, &places, |a, b| {
                weight * moves.iter().map(|m| m[a] * m[b]).sum::<f64>()
            });
        }
        model
    }

    fn add_bar(&mut self, nodes: [usize; 2], span: [f64; 3], mass: Mass) {
        let (area, moment) = (0.09, 6.75e-4);
        let axes = triad(span);
        let length = dot(&span, &[0, 1, 2].map(|axis| axes[(0, axis)]));
        let weight = DENSITY * area * length.abs();
        let mut local = Self::empty(12, 0);
        for (places, rigidity, inertia) in [
            ([0, 6], YOUNG * area, weight),
            ([3, 9], 2.0 * SHEAR * moment, 2.0 * weight * moment / area),
        ] {
            add(&mut local.stiffness, &places, |a, b| {
                rigidity / if a == b { length.abs() } else { -length.abs() }
            });
            add(&mut local.mass, &places, |a, b| inertia / if a == b { 3.0 } else { 6.0 });
        }
        let handed = length * axes.determinant();
        for (places, length) in [([1, 5, 7, 11], handed), ([2, 4, 8, 10], -handed)] {
            add(
                &mut local.stiffness,
                &places,
                stretched(BENDING, length, YOUNG * moment / length.abs().powi(3)),
            );
            add(&mut local.mass, &places, stretched(INERTIA, length, weight / 420.0));
        }
        let turn =
            Mat::from_fn(12, 12, |i, j| if i / 3 == j / 3 { axes[(i % 3, j % 3)] } else { 0.0 });
        let local = local.transformed(&turn);
        let places: Vec<usize> = nodes.iter().flat_map(|node| 6 * node..6 * node + 6).collect();
        add(&mut self.stiffness, &places, |a, b| local.stiffness[(a, b)]);
        add(&mut self.mass, &places, |a, b| match mass {
            Mass::Consistent => local.mass[(a, b)],
            _ => 0.5 * weight * f64::from(a == b && a % 6 < 3),
        });
    }

    /// A bar of eight-node bricks with these edges, held at one end.
    pub fn solid([nx, ny, nz]: [usize; 3], edges: [f64; 3], mass: Mass) -> Self {
        let mut model = Self::empty(3 * nx * ny * nz, 3 * nx * ny);
        let sign = |corner: usize, axis: usize| if corner >> axis & 1 == 1 { 1.0 } else { -1.0 };
        let weight = edges.iter().product::<f64>() / 8.0;
        for node in
            (0..nx * ny * (nz - 1)).filter(|node| node % nx < nx - 1 && node / nx % ny < ny - 1)
        {
            let corners = (0..8).map(|c| node + (c & 1) + nx * (c >> 1 & 1) + nx * ny * (c >> 2));
            let places: Vec<usize> =
                corners.flat_map(|corner| 3 * corner..3 * corner + 3).collect();
            for point in 0..8 {
                let hat = |c, axis| 0.5 + 0.5 * sign(c, axis) * sign(point, axis) / 3.0_f64.sqrt();
                let shape = |c| (0..3).map(|axis| hat(c, axis)).product::<f64>();
                let slope = |c, axis| shape(c) / hat(c, axis) * sign(c, axis) / edges[axis];
                add(&mut model.stiffness, &places, |a, b| {
                    let (c, i, d, j) = (a / 3, a % 3, b / 3, b % 3);
                    let trace: f64 =
                        (0..3).filter(|_| i == j).map(|k| slope(c, k) * slope(d, k)).sum();
                    weight
                        * SHEAR
                        * (1.5 * slope(c, i) * slope(d, j) + slope(c, j) * slope(d, i) + trace)
                });
                add(&mut model.mass, &places, |a, b| match mass {
                    Mass::Consistent if a % 3 == b % 3 => {
                        weight * DENSITY * shape(a / 3) * shape(b / 3)
                    }
                    _ => weight * DENSITY * shape(a / 3) * f64::from(a == b),
                });
            }
        }
        model
    }

    /// A plane beam of unit stiffness and density, clamped at its start.
    pub fn beam(lengths: &[f64]) -> Self {
        let mut model = Self::empty(2 * lengths.len() + 2, 2);
        for (first, &length) in (0..).step_by(2).zip(lengths) {
            let places = [first, first + 1, first + 2, first + 3];
            add(&mut model.stiffness, &places, stretched(BENDING, length, length.powi(-3)));
            add(&mut model.mass, &places, stretched(INERTIA, length, length / 420.0));
        }
        model
    }

    /// The same of unit length, with the geometric stiffness of these compressions for its mass.
    pub fn column(forces: &[f64]) -> Self {
        let length = 1.0 / forces.len() as f64;
        let mut model = Self::beam(&vec![length; forces.len()]);
        model.mass.fill(0.0);
        for (first, force) in (0..).step_by(2).zip(forces) {
            let places = [first, first + 1, first + 2, first + 3];
            add(&mut model.mass, &places, stretched(GEOMETRIC, length, force / (30.0 * length)));
        }
        model
    }

    /// Both matrices from `entry(matrix, is_stiffness, i, j)`.
    pub fn map(&self, size: usize, entry: impl Fn(&Mat<f64>, bool, usize, usize) -> f64) -> Self {
        let symmetric = |a: &Mat<f64>, is_stiffness| {
            Mat::from_fn(size, size, |i, j| entry(a, is_stiffness, i.max(j), i.min(j)))
        };
        Self {
            stiffness: symmetric(&self.stiffness, true),
            mass: symmetric(&self.mass, false),
            held: 0,
        }
    }

    /// In the unknowns y of `x = T·y`.
    pub fn transformed(&self, t: &Mat<f64>) -> Self {
        let [stiffness, mass] = [&self.stiffness, &self.mass].map(|a| t.transpose() * a * t);
        Self { stiffness, mass, held: 0 }.map(t.ncols(), |a, _, i, j| a[(i, j)])
    }

    pub fn supported(&self, support: Support) -> Self {
        let (n, held) = (self.size(), self.held);
        match support {
            Support::Free => self.clone(),
            Support::Eliminated => self.map(n - held, |a, _, i, j| a[(i + held, j + held)]),
            Support::Penalty => self.map(n, |a, is_stiffness, i, j| {
                a[(i, j)] + 1e36 * f64::from(is_stiffness && i == j && j < held)
            }),
            Support::EmptyRows | Support::Ones => self.map(n, |a, _, i, j| {
                if j < held { f64::from(support == Support::Ones && i == j) } else { a[(i, j)] }
            }),
            Support::Multipliers => self.map(n + held, |a, is_stiffness, i, j| {
                if i < n { a[(i, j)] } else { f64::from(is_stiffness && i == n + j) }
            }),
        }
    }

    /// Each unknown in a unit of its own, from 2⁻²⁰ to 2²⁰.
    pub fn scaled(&self, random: &mut Rand64) -> Self {
        let units: Vec<f64> =
            (0..self.size()).map(|_| 2.0_f64.powi(below(random, 41) as i32 - 20)).collect();
        self.map(self.size(), |a, _, i, j| a[(i, j)] * units[i] * units[j])
    }

    pub fn printed(&self, digits: usize) -> Self {
        self.map(self.size(), |a, _, i, j| {
            format!("{:.*e}", digits - 1, a[(i, j)]).parse().unwrap()
        })
    }

    pub fn sparse(&self, context: &Context) -> (Sparse, Sparse) {
        let sparse = |a| Sparse::from_triplets(context, self.size(), &entries_of(a)).unwrap();
        (sparse(&self.stiffness), sparse(&self.mass))
    }
}

pub fn entries_of(a: &Mat<f64>) -> Entries {
    let all = (0..a.nrows()).flat_map(|i| (0..a.ncols()).map(move |j| (i, j, a[(i, j)])));
    all.filter(|entry| entry.2 != 0.0).collect()
}
