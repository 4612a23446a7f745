//! Generated structures against dense algebra.

use super::models::{Mass, Model, Support};
use super::*;
use hierax::ErrorKind::InvalidInput;
use hierax::eigen::count_below;

const SUPPORTS: [Support; 6] = [
    Support::Eliminated,
    Support::Penalty,
    Support::EmptyRows,
    Support::Ones,
    Support::Multipliers,
    Support::Free,
];

struct Case {
    model: Model,
    support: Support,
    /// All finite eigenvalues, but those of penalties.
    exact: Vec<f64>,
    /// The first that is not zero.
    smallest: f64,
}

/// Runs a test on frames and solids with each kind of mass and support, most of them scaled.
fn for_cases(seed: u64, test: fn(&mut Rand64, &Case)) {
    let random = &mut Rand64::new(seed.into());
    let kinds = [Mass::Consistent, Mass::Lumped, Mass::Offset].map(|mass| (true, mass));
    for (is_frame, mass) in
        kinds.into_iter().chain([(false, Mass::Consistent), (false, Mass::Lumped)])
    {
        for support in SUPPORTS {
            let sides = [2, 2 + below(random, 2), 3 + below(random, 3)];
            let disorder = 0.3 * below(random, 2) as f64;
            let whole = match is_frame {
                true => Model::frame(random, sides, disorder, mass),
                false => Model::solid(sides, [0.1, 0.1 + disorder / 10.0, 0.15], mass),
            };
            let plain = whole.supported(if support == Support::Free {
                support
            } else {
                Support::Eliminated
            });
            let finite = plain.size() / if is_frame && mass != Mass::Consistent { 2 } else { 1 };
            let mut exact = reference::eigenvalues(&plain, finite);
            let smallest = exact[if support == Support::Free { 6 } else { 0 }];
            if support == Support::Ones {
                exact.splice(0..0, vec![1.0; whole.held]);
            }
            let model = whole.supported(support);
            let model = if below(random, 4) > 0 { model.scaled(random) } else { model };
            test(random, &Case { model, support, exact, smallest });
        }
    }
}

#[test]
fn the_lowest_modes_lie_within_bounds_that_say_something() {
    for seed in 0..3 {
        for_cases(seed, |random, Case { model, support, exact, smallest }| {
            for count in [1, 1 + below(random, 16), 1 + below(random, exact.len()), exact.len()] {
                let modes = lowest(model, count).unwrap();
                check(&modes, &exact[..count], *smallest, 1e-8);
                let mut bounds = modes.error_bounds().iter().zip(exact);
                assert!(bounds.all(|(bound, value)| *bound < 1e-7 * value.max(*smallest)));
                assert!(modes.residuals().iter().all(|&residual| residual <= 1e-10));
                if matches!(support, Support::Eliminated | Support::Penalty | Support::Free) {
                    assert_eq!(notices_of(&modes), "");
                }
                if *support == Support::Free {
                    assert!(modes.values().iter().take(6).all(|&value| value == 0.0));
                }
            }
            if *support != Support::Penalty && exact.len() < model.size() {
                let words = format!("only {} eigenvalues are finite", exact.len());
                assert_refused(lowest(model, exact.len() + 1), InvalidInput, &words);
            }
        });
    }
}

#[test]
fn intervals_counts_neighbours_and_extensions_agree() {
    for_cases(7, |random, Case { model, support, exact, smallest }| {
        let (stiffness, mass) = model.sparse(&context());
        let options = Default::default();
        let is_gap = |&at: &usize| exact[at - 1] >= *smallest && exact[at] > 1.01 * exact[at - 1];
        let gaps: Vec<usize> = (1..exact.len()).filter(is_gap).collect();
        let first = gaps[below(random, gaps.len() / 2)];
        let end = gaps[gaps.len() / 2 + below(random, gaps.len() / 2)];
        let [low, high] = [first, end].map(|at| 1.004 * exact[at - 1]);

        let band = Modes::between(&stiffness, Some(&mass), low, high, &options).unwrap();
        check(&band, &exact[first..end], 0.0, 1e-8);
        assert_eq!(
            [band.first_index(), count_below(&stiffness, Some(&mass), low).unwrap()],
            [first; 2]
        );
        check(&band.extended(exact.len() - first, &options).unwrap(), &exact[first..], 0.0, 1e-8);
        if *support == Support::Free {
            let from_zero = Modes::between(&stiffness, Some(&mass), 0.0, low, &options).unwrap();
            check(&from_zero, &exact[..first], *smallest, 1e-8);
        }

        // Also from on top of an eigenvalue.
        for shift in [high, exact[end]] {
            let mut nearest = exact.clone();
            nearest.sort_by(|a, b| (a - shift).abs().total_cmp(&(b - shift).abs()));
            nearest[..3].sort_by(f64::total_cmp);
            let near = Modes::near(&stiffness, Some(&mass), shift, 3, &options).unwrap();
            check(&near, &nearest[..3], *smallest, 1e-8);
        }
    });
}

#[test]
fn the_modes_of_penalties_come_last() {
    let whole = Model::frame(&mut Rand64::new(1), [2, 2, 3], 0.3, Mass::Lumped);
    let mut exact = reference::eigenvalues(&whole.supported(Support::Eliminated), 24);
    exact
        .extend((0..whole.held).filter(|row| row % 6 < 3).map(|row| 1e36 / whole.mass[(row, row)]));
    exact.sort_by(f64::total_cmp);
    check(&lowest(&whole.supported(Support::Penalty), 36).unwrap(), &exact, 0.0, 1e-8);
}

#[test]
fn units_change_neither_bounds_nor_work() {
    let random = &mut Rand64::new(2);
    let model = Model::frame(random, [3, 3, 4], 0.3, Mass::Lumped).supported(Support::Penalty);
    let [plain, scaled] = [&model, &model.scaled(random)].map(|model| lowest(model, 20).unwrap());
    for (a, b) in plain.error_bounds().iter().zip(scaled.error_bounds()) {
        assert_close(*a, *b, 1e-2);
    }
    assert_eq!(plain.matrices().0.context().counters(), scaled.matrices().0.context().counters());
}

#[test]
fn a_singular_mass_costs_little_more_work() {
    let [consistent, lumped, offset] = [Mass::Consistent, Mass::Lumped, Mass::Offset].map(|mass| {
        let model = Model::frame(&mut Rand64::new(3), [4, 4, 10], 0.0, mass);
        let modes = lowest(&model.supported(Support::Eliminated), 150).unwrap();
        assert!(modes.count_confirmed());
        modes.matrices().0.context().counters()
    });
    assert!(consistent.block_solves > 150 / 8 && consistent.factorisations > 0);
    for singular in [lumped, offset] {
        assert!(
            2 * singular.block_solves <= 3 * consistent.block_solves,
            "{singular:?} {consistent:?}"
        );
        assert!(singular.factorisations <= consistent.factorisations + 3);
        assert!(singular.restarts <= consistent.restarts + 1);
    }
}
