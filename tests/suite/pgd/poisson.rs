use super::*;
use crate::support::*;
use hierax::ErrorKind::{InvalidInput, Singular};
use hierax::pgd::{Form, Order, Solution, SourceOptions, poisson};
use std::f64::consts::PI;

const CELLS: usize = 100;
const H: f64 = 1.0 / CELLS as f64;

/// The discrete problem with the source ∏x², in the sine basis of one axis.
struct Model {
    /// Each mode's eigenvalue, and its normalised values at the nodes.
    modes: Vec<(f64, Vec<f64>)>,
    load: Vec<f64>,
    ones: Vec<f64>,
}

impl Model {
    fn new() -> Self {
        let mode = |k: usize| {
            let angle = k as f64 * PI * H;
            let (mass, stiffness) =
                (H * (2.0 + angle.cos()) / 3.0, 4.0 * (angle / 2.0).sin().powi(2) / H);
            let norm = (mass * CELLS as f64 / 2.0).sqrt();
            (stiffness / mass, (0..=CELLS).map(|i| (angle * i as f64).sin() / norm).collect())
        };
        let load = (0..=CELLS).map(|i| H * ((i as f64 * H).powi(2) + H * H / 6.0)).collect();
        Self { modes: (1..CELLS).map(mode).collect(), load, ones: vec![H; CELLS + 1] }
    }

    /// log₁₀ of the solution's product with `test` on each axis, from 1/x = ∫exp(−tx)dt.
    fn log10_output(&self, axes: usize, test: &[f64]) -> f64 {
        let parts: Vec<_> = self
            .modes
            .iter()
            .map(|(value, v)| (value, dot(v, &self.load) * dot(v, test)))
            .collect();
        let one_axis =
            |t: f64| parts.iter().map(|(value, part)| part * (-t * *value).exp()).sum::<f64>();
        let times = (-250..10).map(|step| (0.2 * f64::from(step)).exp());
        let integral: f64 =
            times.map(|t| 0.2 * t * (one_axis(t) / one_axis(0.0)).powi(axes as i32)).sum();
        integral.log10() + axes as f64 * one_axis(0.0).log10()
    }

    /// The relative error in the energy norm, by products of the factors alone.
    fn error(&self, v: &Separated) -> f64 {
        let (axes, terms) = (v.grid().axis_count(), v.term_count());
        let unit = 10f64.powf(-0.5 * self.log10_output(axes, &self.load) / axes as f64);
        let weight = |term| {
            let weight = v.weight(term).unwrap();
            weight.parts().0.signum() * 10f64.powf(weight.log10() + axes as f64 * unit.log10())
        };
        // The share of the exact energy is spread over the axes, so that nothing underflows.
        let weights: Vec<f64> = (0..terms).map(weight).collect();
        let (mut loads, mut pairs) = (vec![1.0; terms], vec![(1.0, 0.0); terms * terms]);
        for axis in 0..axes {
            let mut factors = vec![vec![0.0; CELLS + 1]; terms];
            (0..terms).for_each(|term| v.factor(term, axis, &mut factors[term]).unwrap());
            for (i, a) in factors.iter().enumerate() {
                loads[i] *= unit * dot(a, &self.load);
                for (j, b) in factors.iter().enumerate() {
                    let slopes: f64 =
                        (0..CELLS).map(|c| (a[c + 1] - a[c]) * (b[c + 1] - b[c])).sum();
                    let (mass, stiffness) = (H * (dot(a, b) - slopes / 6.0), slopes / H);
                    let (plain, stiff) = pairs[i * terms + j];
                    pairs[i * terms + j] = (plain * mass, stiff * mass + plain * stiffness);
                }
            }
        }
        let energy: f64 = (0..terms * terms)
            .map(|at| weights[at / terms] * weights[at % terms] * pairs[at].1)
            .sum();
        (1.0 - 2.0 * dot(&weights, &loads) + energy).abs().sqrt()
    }
}

fn solve(axes: usize, options: &Options) -> Solution {
    let grid = unit_cube(axes, CELLS);
    poisson(&grid, &driven_by(&source(&product(&grid, |x| x * x))), options).unwrap()
}

#[track_caller]
fn assert_meets(axes: usize, options: &Options) -> Solution {
    let solution = solve(axes, options);
    let (error, estimate) = (Model::new().error(solution.field()), solution.error_estimate());
    println!(
        "{axes} axes: {} terms, error {error:.2e}, estimate {estimate:.2e}",
        solution.field().term_count()
    );
    assert!(solution.converged() && error <= estimate && estimate <= 1.25 * error);
    solution
}

#[test]
fn the_formula_gives_the_known_values() {
    let model = Model::new();
    for (axes, energy, integral) in
        [(2, 5.293065175258e-4, 3.214988358345e-3), (100, 4.888013767975e-76, 2.776971292220e-53)]
    {
        assert_close(10f64.powf(model.log10_output(axes, &model.load)), energy, 1e-10);
        assert_close(10f64.powf(model.log10_output(axes, &model.ones)), integral, 1e-10);
    }
}

#[test]
fn three_digits_take_at_most_forty_terms() {
    let both = |axes| [(axes, within(1e-3)), (axes, enriching(1e-3))];
    for (axes, options) in [2, 3, 5, 10, 30, 100].into_iter().flat_map(both) {
        let solution = assert_meets(axes, &options);
        let (terms, last) = (solution.field().term_count(), solution.history().last().unwrap());
        assert!(terms <= 40 && last.terms == terms && last.residual == solution.error_estimate());
    }
}

#[test]
fn five_digits_are_reached() {
    for axes in [2, 3, 5, 10, 30, 100] {
        assert_meets(axes, &within(1e-5));
        assert_meets(axes, &enriching(1e-5));
    }
}

/// Each term is exp(−tK)·f, so its factor tells its time. The terms then form a function s(λ), and
/// the relative error in the energy norm is at most the largest |1 − λ·s(λ)|.
#[test]
fn eight_digits_take_at_most_seventy_terms() {
    let model = Model::new();
    let mass = |k: usize| H * (2.0 + ((k + 1) as f64 * PI * H).cos()) / 3.0;
    let data: Vec<f64> = model.modes.iter().map(|(_, v)| dot(v, &model.load)).collect();
    let (lowest, highest) = (model.modes[0].0, model.modes[CELLS - 2].0);
    for axes in [10, 100, 1000] {
        let solution = solve(axes, &within(1e-8));
        let v = solution.field();
        assert!(solution.converged() && v.term_count() <= 70);
        let exponential = |term: usize| {
            let [mut first, mut last] = [[0.0; CELLS + 1]; 2];
            v.factor(term, 0, &mut first).unwrap();
            v.factor(term, axes - 1, &mut last).unwrap();
            assert!(distance(&first, &last) < 1e-14);
            let gain = |k: usize| mass(k) * dot(&model.modes[k].1, &first) / data[k];
            // The data has so little of the highest modes that rounding would blur the time.
            let far =
                (1..CELLS / 2).take_while(|&k| k == 1 || gain(k) > 0.1 * gain(0)).last().unwrap();
            let time = (gain(0) / gain(far)).ln() / (model.modes[far].0 - lowest);
            for (k, (value, _)) in model.modes.iter().enumerate() {
                assert!((gain(k) / gain(0) - (-time * (value - lowest)).exp()).abs() < 1e-9);
            }
            let log10 = v.weight(term).unwrap().log10() + axes as f64 * gain(0).log10();
            (time, 10f64.powf(log10))
        };
        let sum: Vec<_> = (0..v.term_count()).map(exponential).collect();
        let error_at = |step: i32| {
            let value = axes as f64 * lowest * (highest / lowest).powf(f64::from(step) / 4000.0);
            let excess = value - axes as f64 * lowest;
            (1.0 - value * sum.iter().map(|(t, w)| w * (-t * excess).exp()).sum::<f64>()).abs()
        };
        let error = (0..=4000).map(error_at).fold(0.0, f64::max);
        let estimate = solution.error_estimate();
        println!("{axes} axes: {} terms, error {error:.2e}, estimate {estimate:.2e}", sum.len());
        assert!(error <= estimate);
    }
}

#[test]
fn a_thousand_axes_do_not_underflow() {
    assert_meets(1000, &enriching(1e-2));
    let solution = assert_meets(1000, &within(1e-2));
    let energy = product(solution.field().grid(), |x| x * x).dot(solution.field()).unwrap();
    let model = Model::new();
    assert!(
        energy.to_f64() == 0.0
            && (energy.log10() - model.log10_output(1000, &model.load)).abs() < 1e-4
    );
}

#[test]
fn either_order_converges_with_or_without_skipping() {
    for (order, sweep_tolerance) in [(Order::Simultaneous, 0.01), (Order::Successive, 0.0)] {
        let mut options = within(1e-3);
        (options.order, options.sweep_tolerance) = (order, sweep_tolerance);
        assert_meets(5, &options);
        (options.update_sweeps, options.enrichment_sweeps) = (0, 10);
        assert_meets(2, &options);
    }
}

#[test]
fn the_term_limit_leaves_an_honest_partial_result() {
    for (max_terms, update_sweeps) in [(3, 16), (40, 0)] {
        let mut options = within(1e-3);
        (options.max_terms, options.update_sweeps) = (max_terms, update_sweeps);
        let solution = solve(10, &options);
        assert!(!solution.converged() && solution.field().term_count() == max_terms);
        assert_close(solution.error_estimate(), Model::new().error(solution.field()), 0.25);
    }
}

#[test]
fn the_dual_estimate_is_within_a_factor_two() {
    let model = Model::new();
    for axes in [2, 3, 10] {
        let grid = unit_cube(axes, CELLS);
        let (f, one) = (product(&grid, |x| x * x), product(&grid, |_| 1.0));
        // With the source as weight, the dual solution is the solution itself.
        for (weight, test, tolerance) in
            [(&one, &model.ones, 1e-2), (&one, &model.ones, 1e-4), (&f, &model.load, 1e-4)]
        {
            let f = source(&f);
            let mut data = driven_by(&f);
            data.output = Some(weight);
            let solution = poisson(&grid, &data, &within(tolerance)).unwrap();
            let output = weight.dot(solution.field()).unwrap().to_f64();
            let error = 10f64.powf(model.log10_output(axes, test)) / output - 1.0;
            let estimate = solution.history().last().unwrap().output_error.unwrap();
            assert!(solution.converged() && error.abs() <= solution.error_estimate());
            assert!((0.5..2.0).contains(&(estimate / error)), "{estimate:e} for {error:e}");
        }
    }
}

#[test]
fn a_black_box_gives_the_same_solution() {
    for axes in [2, 10] {
        let grid = unit_cube(axes, CELLS);
        let f = |x: &[f64]| Ok(x.iter().map(|x| x * x).product());
        let f = Source::from_function(&grid, f, &SourceOptions::default()).unwrap();
        let solution = poisson(&grid, &driven_by(&f), &within(1e-3)).unwrap();
        assert!(solution.converged() && Model::new().error(solution.field()) <= 1e-3);
    }
}

#[test]
fn boundary_data_on_graded_axes_converges_with_order_two() {
    // u = exp(x)·cos(y)·cos(πz) has no flux at y = 0, z = 0 and z = 1.
    let factor = |axis: usize, x: f64| [x.exp(), x.cos(), (PI * x).cos()][axis];
    let error = |cells: usize| {
        let nodes: Vec<f64> = (0..=cells).map(|i| (i as f64 / cells as f64).powf(1.5)).collect();
        let mut grid = Grid::new(&context()).unwrap();
        for ends in [Ends::Fixed, Ends::FixedUpper, Ends::Free] {
            grid.add_interval(1, &nodes, ends).unwrap();
        }
        let exact = Separated::project(&grid, 1, |_, axis, x| Ok(factor(axis, x[0]))).unwrap();
        // Wrong at every node that is not fixed.
        let spoiled = |term, axis, x: &[f64]| {
            Ok(if term == 0 {
                factor(axis, x[0])
            } else {
                [x[0] * (1.0 - x[0]), 1.0 - x[0], 1.0][axis]
            })
        };
        let (f, boundary) = (
            source(&exact.scale(PI * PI).unwrap()),
            Separated::project(&grid, 2, spoiled).unwrap(),
        );
        let mut data = driven_by(&f);
        data.boundary = Some(&boundary);
        let solution = poisson(&grid, &data, &within(1e-6)).unwrap();
        assert!(solution.converged());
        relative_distance(solution.field(), &exact)
    };
    let (coarse, fine) = (error(16), error(32));
    assert!(fine < 1e-3 && (3.6..4.4).contains(&(coarse / fine)), "{coarse} {fine}");
}

#[test]
fn constant_boundary_data_is_the_solution() {
    let grid = unit_cube(4, 7);
    let (one, mut data) = (product(&grid, |_| 1.0), Data::default());
    data.boundary = Some(&one);
    let solution = poisson(&grid, &data, &within(1e-9)).unwrap();
    assert!(solution.converged() && solution.field().term_count() == 1);
    assert_close(at(solution.field(), &[0.4; 4]), 1.0, 1e-13);
}

#[test]
fn a_mesh_times_an_interval_matches_dense_algebra() {
    use faer::linalg::solvers::Solve;
    let space = square(&context(), 8).unwrap();
    let mut grid = Grid::new(&context()).unwrap();
    grid.add_mesh(&space).unwrap();
    grid.add_uniform(1, 4, 0.0, 2.0, Ends::Free).unwrap();
    let f = Separated::project(&grid, 1, |_, axis, x| {
        Ok(if axis == 0 { x[0] + x[1] * x[1] } else { x[0].exp() })
    })
    .unwrap();
    let solution = poisson(&grid, &driven_by(&source(&f)), &within(1e-7)).unwrap();
    let matrix = |axis, form| dense(&grid.matrix(axis, form).unwrap());
    let term = |a, b| kronecker([matrix(0, a), matrix(1, b)]);
    let a = term(Form::Stiffness, Form::Mass) + term(Form::Mass, Form::Stiffness);
    let b = term(Form::Mass, Form::Mass) * faer::ColRef::from_slice(&full(&f));
    let free: Vec<usize> =
        (0..5).flat_map(|z| space.nodes().map(move |node| node + 100 * z)).collect();
    let a = faer::Mat::from_fn(free.len(), free.len(), |i, j| a[(free[i], free[j])]);
    let exact = a.partial_piv_lu().solve(faer::Col::from_fn(free.len(), |i| b[free[i]]));
    let found = full(solution.field());
    let found: Vec<f64> = free.iter().map(|&node| found[node]).collect();
    assert!(
        solution.converged() && distance(&found, &exact.iter().copied().collect::<Vec<_>>()) < 1e-6
    );
}

#[test]
fn a_zero_source_gives_no_terms() {
    let grid = unit_cube(5, 10);
    let f = product(&grid, f64::exp);
    let black_box = Source::from_function(&grid, |_| Ok(0.0), &few_samples()).unwrap();
    for zero in [source(&product(&grid, |_| 0.0)), source(&f.add(-1.0, &f).unwrap()), black_box] {
        let solution = poisson(&grid, &driven_by(&zero), &within(1e-3)).unwrap();
        assert_eq!((solution.field().term_count(), solution.error_estimate()), (0, 0.0));
        assert_eq!(at(solution.field(), &[0.5; 5]), 0.0);
    }
    // One cell has no free node.
    let grid = unit_cube(2, 1);
    let solution =
        poisson(&grid, &driven_by(&source(&product(&grid, f64::exp))), &within(1e-3)).unwrap();
    assert!(solution.converged() && solution.field().term_count() == 0);
}

#[test]
fn bad_problems_are_refused() {
    let (grid, options) = (unit_cube(3, 10), within(1e-3));
    let on = |other: Grid| poisson(&grid, &driven_by(&source(&product(&other, |x| x))), &options);
    assert_refused(on(unit_cube(2, 10)), InvalidInput, "the source has 2 axes, but needs 3");
    assert_refused(
        on(unit_cube(3, 9)),
        InvalidInput,
        "10 nodes on the axis at offset 0, but needs 11",
    );
    let mut free = Grid::new(&context()).unwrap();
    assert_refused(poisson(&free, &Data::default(), &options), InvalidInput, "no axes");
    free.add_uniform(3, 10, 0.0, 2.0, Ends::Free).unwrap();
    assert_refused(poisson(&free, &Data::default(), &options), Singular, "fixed node");
    assert_refused(on(free), InvalidInput, "other nodes");
    assert_refused(poisson(&grid, &Data::default(), &within(f64::NAN)), InvalidInput, "tolerance");
}
