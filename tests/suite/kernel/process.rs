//! Prediction and likelihood, against dense algebra.

use super::*;
use faer::linalg::solvers::Solve;
use hierax::Context;
use hierax::kernel::{Accuracy, Model, Process};

struct Case {
    points: Vec<Point>,
    values: Vec<f64>,
    noise: Vec<f64>,
    targets: Vec<Point>,
    model: Model,
    dim: usize,
}

struct Exact {
    means: Vec<f64>,
    variances: Vec<f64>,
    weights: Vec<f64>,
    log_likelihood: f64,
}

fn smooth(p: &Point) -> f64 {
    (6.0 * p[0]).sin() * (4.0 * p[1]).cos() + p[2]
}

impl Case {
    /// The targets lie among the data, on them, beside them and very far away.
    fn new(n: usize, dim: usize, family: Family, nugget: f64) -> Self {
        let points = cloud(1, n, dim);
        let mut targets = cloud(2, 600, dim);
        targets[..40].iter_mut().for_each(|p| p[0] *= 1.5);
        targets.extend(points.iter().take(20));
        targets.extend([[30.0, 0.0, 0.0], [-1e12, 0.0, 0.0]]);
        let model = Model::new(Kernel::new(family).with_nugget(nugget));
        let values = points.iter().map(smooth).collect();
        Self { values, noise: vec![0.0; n], points, targets, model, dim }
    }

    fn with_scatter(mut self, size: f64) -> Self {
        let scatter = random(self.values.len());
        self.values.iter_mut().zip(scatter).for_each(|(value, z)| *value += size * z);
        self
    }

    fn covariance(&self, p: Point, q: Point) -> f64 {
        let scaled = |p: Point| [0, 1, 2].map(|axis| p[axis] / self.model.stretch[axis]);
        let r = self.model.radius.map_or(separation(scaled(p), scaled(q)), |radius| {
            let (east, [a, b]) = ((p[0] - q[0]).to_radians(), [p[1], q[1]].map(f64::to_radians));
            let across =
                (b.cos() * east.sin()).hypot(a.cos() * b.sin() - a.sin() * b.cos() * east.cos());
            radius * across.atan2(a.sin() * b.sin() + a.cos() * b.cos() * east.cos())
        });
        let matern = |s: f64, third: f64| (1.0 + s + third * s * s) * (-s).exp();
        self.model.kernel.weight
            * match self.model.kernel.family {
                Family::Exponential { length } => (-r / length).exp(),
                Family::Gaussian { length } => (-0.5 * (r / length).powi(2)).exp(),
                Family::Matern32 { length } => matern(3f64.sqrt() * r / length, 0.0),
                Family::Matern52 { length } => matern(5f64.sqrt() * r / length, 1.0 / 3.0),
                _ => unreachable!(),
            }
    }

    /// Rounding changes with the order of the points, so two orders show the reference's own error.
    fn exact(&self, reversed: bool) -> Exact {
        let (n, m) = (self.points.len(), self.targets.len());
        let at = |i: usize| if reversed { n - 1 - i } else { i };
        let noise =
            |i: usize, j| f64::from(i == j) * (self.model.kernel.nugget + self.noise[at(i)]);
        let k = Mat::from_fn(n, n, |i, j| {
            self.covariance(self.points[at(i)], self.points[at(j)]) + noise(i, j)
        });
        let between =
            Mat::from_fn(n, m, |i, t| self.covariance(self.points[at(i)], self.targets[t]));
        let factor = k.llt(faer::Side::Lower).unwrap();
        let of_ones = factor.solve(Mat::from_fn(n, 1, |_, _| 1.0));
        let first = self.values[0];
        let estimate = first
            + (0..n).map(|i| of_ones[(i, 0)] * (self.values[at(i)] - first)).sum::<f64>()
                / of_ones.sum();
        let mean = self.model.mean.unwrap_or(estimate);
        let centred = Mat::from_fn(n, 1, |i, _| self.values[at(i)] - mean);
        let weights = factor.solve(&centred);
        let mut solved = between.clone();
        factor.L().solve_lower_triangular_in_place(solved.as_mut());
        let variance = |t: usize| {
            let missing = 1.0 - between.col(t).transpose() * of_ones.col(0);
            let of_mean = f64::from(self.model.mean.is_none()) * missing * missing / of_ones.sum();
            self.model.kernel.weight - solved.col(t).squared_norm_l2() + of_mean
        };
        let log_det: f64 = (0..n).map(|i| 2.0 * factor.L()[(i, i)].ln()).sum();
        let quadratic = centred.col(0).transpose() * weights.col(0);
        Exact {
            means: (0..m).map(|t| mean + between.col(t).transpose() * weights.col(0)).collect(),
            variances: (0..m).map(variance).collect(),
            weights: (0..n).map(|i| weights[(at(i), 0)]).collect(),
            log_likelihood: -0.5 * (quadratic + log_det + n as f64 * (2.0 * PI).ln()),
        }
    }

    fn flat(&self, points: &[Point]) -> Vec<f64> {
        points.iter().flat_map(|p| &p[..self.dim]).copied().collect()
    }

    fn process(&self, context: &Context) -> Result<Process> {
        let coordinates = self.flat(&self.points);
        Process::new(context, self.dim, &coordinates, &self.values, Some(&self.noise), &self.model)
    }

    fn predict(&self, process: &mut Process) -> Result<(Vec<f64>, Vec<f64>, Accuracy)> {
        let [mut means, mut variances] = [(); 2].map(|()| vec![0.0; self.targets.len()]);
        let accuracy =
            process.predict(&self.flat(&self.targets), &mut means, Some(&mut variances))?;
        Ok((means, variances, accuracy))
    }

    /// Checks that no error exceeds its estimate. Returns the estimates, and the notices.
    fn check(&self) -> (Accuracy, String) {
        let context = context();
        let mut process = self.process(&context).unwrap();
        let fit = process.fit();
        let (means, variances, accuracy) = self.predict(&mut process).unwrap();
        let (exact, other) = (self.exact(false), self.exact(true));
        let likelihoods = [[fit.log_likelihood], [exact.log_likelihood], [other.log_likelihood]];
        let results: [(&str, [&[f64]; 3], f64); 3] = [
            ("mean", [&means, &exact.means, &other.means], accuracy.mean_error),
            ("variance", [&variances, &exact.variances, &other.variances], accuracy.variance_error),
            ("likelihood", likelihoods.each_ref().map(|one| &one[..]), fit.log_likelihood_error),
        ];
        for (name, [found, exact, other], estimate) in results {
            let (error, rounding) = (distance(found, exact), distance(exact, other));
            assert!(
                error <= estimate + 2.0 * rounding,
                "{name}: {error:e}, not {estimate:e}, for {:?}",
                self.model
            );
        }
        assert!(variances.iter().all(|&variance| variance >= 0.0));
        (accuracy, all_notices(&context))
    }

    fn check_to(&self, tolerance: f64) {
        let (accuracy, notices) = self.check();
        assert!(accuracy.is_accurate && notices.is_empty(), "{accuracy:?} {notices}");
        assert!(accuracy.mean_error <= tolerance, "{accuracy:?}");
        assert!(accuracy.variance_error <= tolerance * self.model.kernel.weight, "{accuracy:?}");
    }
}

const EXPONENTIAL: Family = Family::Exponential { length: 0.2 };
const GAUSSIAN: Family = Family::Gaussian { length: 0.2 };

pub fn job(context: &Context) -> Result<f64> {
    let mut case = Case::new(70, 2, EXPONENTIAL, 0.1);
    case.points[1] = case.points[0];
    case.targets.truncate(3);
    case.model.mean = None;
    Ok(case.predict(&mut case.process(context)?)?.0[0])
}

/// Large enough for threads to share every step.
#[cfg(feature = "parallel")]
pub fn large_job(context: &Context) -> Result<Vec<u8>> {
    let case = Case::new(1100, 2, EXPONENTIAL, 0.1);
    let (means, variances, accuracy) = case.predict(&mut case.process(context)?)?;
    let errors = vec![accuracy.mean_error, accuracy.variance_error];
    Ok(bytemuck::cast_slice(&[means, variances, errors].concat()).to_vec())
}

#[test]
fn every_kernel_meets_the_default_goal() {
    Case::new(1500, 2, EXPONENTIAL, 0.01).with_scatter(0.1).check_to(1e-6);
    Case::new(900, 3, EXPONENTIAL, 0.0).check_to(1e-6);
    Case::new(1200, 1, Family::Matern32 { length: 0.05 }, 1e-4).with_scatter(0.01).check_to(1e-6);
    Case::new(1200, 2, Family::Matern52 { length: 0.3 }, 1e-6).check_to(1e-6);
    Case::new(1200, 2, Family::Gaussian { length: 0.02 }, 1.0).with_scatter(0.5).check_to(1e-6);
    for n in [1, 2, 70] {
        Case::new(n, 2, GAUSSIAN, 0.1).check_to(1e-6);
    }
}

#[test]
fn estimates_hold_at_coarse_and_fine_tolerances() {
    for tolerance in [1e-1, 1e-3, 1e-9] {
        for (family, nugget) in
            [(EXPONENTIAL, 1e-3), (GAUSSIAN, 0.3), (Family::Matern32 { length: 0.05 }, 1e-4)]
        {
            let mut case = Case::new(1000, 2, family, nugget).with_scatter(0.05);
            case.points.iter_mut().step_by(2).for_each(|p| *p = p.map(|x| x.powi(4)));
            case.model.tolerance = Some(tolerance);
            case.check_to(tolerance);
        }
    }
}

#[test]
fn a_gaussian_kernel_with_a_tiny_nugget_is_right_or_says_so() {
    let mut case = Case::new(1500, 2, GAUSSIAN, 1e-10);
    case.check();
    case.targets.drain(..40);
    case.check_to(1e-6);

    // Noise that the model denies makes weights of 1e9, and rounding alone then exceeds the goal.
    let mut case = case.with_scatter(0.1);
    let (accuracy, notices) = case.check();
    assert!(
        accuracy.mean_error < 1e-2 && notices.contains("means may be off"),
        "{accuracy:?} {notices}"
    );
    case.model.tolerance = Some(1e-6);
    assert!(!case.check().0.is_accurate);
}

#[test]
fn a_singular_matrix_is_shifted_with_a_notice() {
    let (context, case) = (context(), Case::new(800, 2, GAUSSIAN, 0.0));
    let mut process = case.process(&context).unwrap();
    assert!(process.fit().shift > 0.0 && all_notices(&context).contains("added to the nugget"));
    let means = case.predict(&mut process).unwrap().0;
    let truth: Vec<_> = case.targets.iter().map(smooth).collect();
    assert!(distance(&means[40..620], &truth[40..620]) < 1e-4);
}

#[test]
fn axes_sills_and_noises_in_any_units() {
    for unit in [1e-40, 1.0, 1e60] {
        let mut case = Case::new(900, 3, Family::Matern32 { length: 0.4 }, 1e-3).with_scatter(0.1);
        case.model.stretch = [1.0, 0.2, 7.0];
        case.model.kernel.weight = 3.0 * unit * unit;
        case.model.kernel.nugget *= unit * unit;
        case.values.iter_mut().for_each(|value| *value *= unit);
        case.noise = random(900).iter().map(|z| unit * unit * 1e8_f64.powf(*z)).collect();
        case.check_to(1e-6 * unit.max(1.0));
    }
}

#[test]
fn a_large_mean_is_given_estimated_or_noticed() {
    let mut case = Case::new(1000, 2, Family::Matern32 { length: 0.2 }, 1e-3).with_scatter(0.03);
    case.values.iter_mut().for_each(|value| *value += 1e5);
    let (accuracy, notices) = case.check();
    assert!(
        accuracy.mean_error < 1e-5 && notices.contains("far from the model's mean"),
        "{accuracy:?}"
    );
    for mean in [Some(1e5), None] {
        case.model.mean = mean;
        case.check_to(1e-6);
    }
    case.values.fill(7.0);
    case.check_to(1e-6);
}

#[test]
fn repeated_points_are_merged_exactly() {
    let mut case = Case::new(900, 2, EXPONENTIAL, 0.0).with_scatter(0.1);
    for i in 300..900 {
        case.points[i] = case.points[i % 50];
        case.noise[i] = 0.01 * (1 + i % 7) as f64;
    }
    case.check_to(1e-6);
    let mut weights = vec![0.0; 900];
    case.process(&context()).unwrap().weights(&mut weights).unwrap();
    assert!(distance(&weights, &case.exact(false).weights) < 1e-8);

    case.noise[300] = 0.0;
    assert_refused(
        case.process(&context()),
        ErrorKind::Singular,
        "point 300, counted from 0, repeats point 0",
    );
    case.values[300] = case.values[0];
    let context = context();
    case.process(&context).unwrap();
    assert!(all_notices(&context).contains("1 of the values repeat"));
}

#[test]
fn distances_follow_great_circles() {
    let on_globe =
        |p: &mut Point| *p = [360.0 * p[0] - 180.0, (2.0 * p[1] - 1.0).asin().to_degrees(), 0.0];
    for family in [Family::Exponential { length: 9000.0 }, Family::Gaussian { length: 900.0 }] {
        let mut case = Case::new(1400, 2, family, 1e-3);
        case.targets.truncate(620);
        case.points.iter_mut().chain(&mut case.targets).for_each(on_globe);
        case.points[..4].copy_from_slice(&[
            [180.0, 5.0, 0.0],
            [-180.0, 5.0, 0.0],
            [10.0, 90.0, 0.0],
            [77.0, 90.0, 0.0],
        ]);
        case.model.radius = Some(6371.0);
        case.check_to(1e-6);
    }
}

#[test]
fn bad_input_is_refused() {
    type Change = fn(&mut Case);
    let changes: [(Change, &str); 10] = [
        (|case| case.values[3] = f64::NAN, "value 3"),
        (|case| case.noise[2] = -1.0, "noise of point 2"),
        (|case| case.values.truncate(4), "values"),
        (|case| case.model.kernel.weight = 0.0, "sill"),
        (|case| case.model.kernel.nugget = -0.1, "nugget"),
        (|case| case.model.kernel.family = Family::Laplace3d, "covariance"),
        (|case| case.model.stretch[1] = 0.0, "stretch"),
        (|case| case.model.tolerance = Some(2.0), "tolerance"),
        (|case| (case.model.radius, case.points[1][1]) = (Some(1.0), 120.0), "latitude of 120"),
        (|case| case.targets[5][0] = f64::INFINITY, "inf"),
    ];
    for (change, words) in changes {
        let mut case = Case::new(10, 2, EXPONENTIAL, 0.1);
        change(&mut case);
        let result = case.process(&context()).and_then(|mut process| case.predict(&mut process));
        assert_refused(result, ErrorKind::InvalidInput, words);
    }
}

#[test]
fn codes_for_missing_data_get_a_notice() {
    let x: Vec<f64> = (0..200).map(|i| f64::from(i) / 200.0).collect();
    let is_noticed = |x: &[f64], values: &[f64]| {
        let context = context();
        let model = Model::new(Kernel::new(Family::Exponential { length: 0.2 }).with_nugget(0.01));
        Process::new(&context, 1, x, values, None, &model).unwrap();
        std::iter::from_fn(|| context.take_notice()).any(|own| own.to_string().contains("missing"))
    };
    let wave: Vec<f64> = x.iter().map(|x| (9.0 * x).sin()).collect();
    let heights: Vec<f64> = wave.iter().map(|y| 1500.0 * (1.0 + y)).collect();
    let classes: Vec<f64> = wave.iter().map(|y| y.signum()).collect();
    let peak: Vec<f64> = x.iter().map(|x| (-3e3 * (x - 0.501) * (x - 0.501)).exp()).collect();
    for values in [&wave, &heights, &classes, &peak] {
        assert!(!is_noticed(&x, values));
        for (code, count) in [(-9999.0, 1), (-999.0, 150), (1e20, 3), (32767.0, 20)] {
            let mut marked = values.clone();
            marked[10..10 + count].fill(code);
            assert!(is_noticed(&x, &marked), "{code}");
        }
    }
    let mut lost = x.clone();
    lost[5] = -9999.0;
    assert!(is_noticed(&lost, &wave));
}
