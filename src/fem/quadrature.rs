//! Quadrature rules with positive weights.

use super::reference::Reference;
use crate::dense::point::Point;
use crate::dense::quadrature::{GAUSS_2, GAUSS_3};
use arrayvec::ArrayVec;

/// Barycentric coordinates, and weights that sum to one.
pub(super) type SimplexRule = ArrayVec<([f64; 4], f64), 15>;
/// The most points of a rule.
pub(super) const MAX_POINTS: usize = 27;
/// Places in a reference cell, and weights that sum to its measure.
pub(super) type Rule = ArrayVec<(Point, f64), MAX_POINTS>;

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

/// The polynomials that a rule integrates exactly, along each factor of a cell.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Degree {
    /// One point, whose weight means nothing.
    Centre,
    Two,
    Five,
}

pub(super) fn on(reference: Reference, degree: Degree) -> Rule {
    let dim = reference.shape.dim;
    let centre = [(reference.centre(), 1.0)].into_iter().collect();
    let points = match degree {
        Degree::Centre => return centre,
        Degree::Two => 2,
        Degree::Five => 3,
    };
    match reference.has_triangular_base() {
        true if reference.is_simplex() => simplex(dim, degree),
        true => extrude(simplex(2, degree), 2, points),
        false => (0..dim).fold(centre, |base, axis| extrude(base, axis, points)),
    }
}

/// For the unit triangle or tetrahedron.
fn simplex(dim: usize, degree: Degree) -> Rule {
    let measure = if dim == 2 { 0.5 } else { 1.0 / 6.0 };
    if degree == Degree::Five {
        let rule = rule(dim + 1).into_iter();
        return rule.map(|([_, r, s, t], weight)| ([r, s, t], measure * weight)).collect();
    }
    // One point near each corner.
    let low = if dim == 2 { 1.0 / 6.0 } else { (5.0 - libm::sqrt(5.0)) / 20.0 };
    let coordinate = |corner: usize, axis: usize| match axis {
        _ if axis >= dim => 0.0,
        _ if axis + 1 == corner => 1.0 - dim as f64 * low,
        _ => low,
    };
    let place = |corner| core::array::from_fn(|axis| coordinate(corner, axis));
    (0..=dim).map(|corner| (place(corner), measure / (dim + 1) as f64)).collect()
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
