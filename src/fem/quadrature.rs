//! Quadrature rules with positive weights.

use crate::dense::point::Point;
use crate::dense::quadrature::{GAUSS_2, GAUSS_3};
use arrayvec::ArrayVec;

/// Barycentric coordinates, and weights that sum to one.
pub(super) type SimplexRule = ArrayVec<([f64; 4], f64), 15>;
/// Places in a reference cell, and weights that sum to its measure.
pub(super) type Rule = ArrayVec<(Point, f64), 27>;

/// Each point of `base`, moved to each Gauss point along `axis`.
fn extrude(base: Rule, axis: usize, points: usize) -> Rule {
    let mut rule = Rule::new();
    for (mut place, weight) in base {
        for &(height, share) in if points == 2 { GAUSS_2 } else { GAUSS_3 } {
            place[axis] = height;
            rule.push((place, weight * share));
        }
    }
    rule
}

/// For the unit square or cube, with two or three points an axis.
pub(super) fn cuboid(dim: usize, points: usize) -> Rule {
    (0..dim).fold([([0.5; 3], 1.0)].into_iter().collect(), |base, axis| extrude(base, axis, points))
}

/// For the unit wedge, with two or three layers, and a degree of 2 or 5 in each.
pub(super) fn wedge(layers: usize) -> Rule {
    let base = if layers == 2 {
        [(1.0, 1.0), (4.0, 1.0), (1.0, 4.0)]
            .iter()
            .map(|(r, s)| ([r / 6.0, s / 6.0, 0.0], 1.0 / 6.0))
            .collect()
    } else {
        rule(3).iter().map(|&([_, r, s, _], weight)| ([r, s, 0.0], weight / 2.0)).collect()
    };
    extrude(base, 2, layers)
}

/// Of degree 5: Radon's rule for triangles, and Stroud's for tetrahedra.
pub(super) fn rule(corners: usize) -> SimplexRule {
    let (mut rule, root) = (ArrayVec::new(), libm::sqrt(15.0));
    let point = |special: &[usize], value: f64| {
        let rest = (1.0 - value * special.len() as f64) / (corners - special.len()) as f64;
        core::array::from_fn(|k| match k {
            _ if k >= corners => 0.0,
            _ if special.contains(&k) => value,
            _ => rest,
        })
    };
    rule.push((point(&[], 0.0), if corners == 3 { 9.0 / 40.0 } else { 16.0 / 135.0 }));
    for signed in [root, -root] {
        let (value, weight) = match corners {
            3 => ((9.0 + 2.0 * signed) / 21.0, (155.0 - signed) / 1200.0),
            _ => ((13.0 + 3.0 * signed) / 34.0, (2665.0 + 14.0 * signed) / 37800.0),
        };
        rule.extend((0..corners).map(|corner| (point(&[corner], value), weight)));
    }
    if corners == 4 {
        let edges = (0..4).flat_map(|j| (0..j).map(move |i| [i, j]));
        rule.extend(edges.map(|edge| (point(&edge, (5.0 - root) / 20.0), 10.0 / 189.0)));
    }
    rule
}

#[cfg(test)]
mod tests {
    #[test]
    fn integrates_every_monomial_up_to_degree_five() {
        let factorial = |n: usize| (1..=n).product::<usize>() as f64;
        for dim in [2, 3] {
            for code in 0..6_usize.pow(dim as u32) {
                let powers = [code % 6, code / 6 % 6, code / 36];
                let degree: usize = powers.iter().sum();
                let exact = powers.map(factorial).iter().product::<f64>() * factorial(dim)
                    / factorial(degree + dim);
                let monomial =
                    |x: [f64; 4]| (0..3).map(|k| x[k].powi(powers[k] as i32)).product::<f64>();
                let sum: f64 =
                    super::rule(dim + 1).iter().map(|&(x, weight)| weight * monomial(x)).sum();
                assert!(degree > 5 || (sum - exact).abs() < 1e-15, "{powers:?} in {dim}D");
            }
        }
    }
}
