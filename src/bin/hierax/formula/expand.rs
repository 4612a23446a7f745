//! A formula as a sum of products whose factors depend on few axes.
//!
//! Powers of sums are not multiplied out, since their terms could cancel and lose digits.

use super::{Formula, Node};
use std::collections::{BTreeMap, BTreeSet};

/// A product of sums is multiplied out up to this many terms.
const MAX_DISTRIBUTED: usize = 64;

/// One term of an expanded formula.
pub struct Term {
    pub constant: Formula,
    /// The factors of one axis each.
    pub single: BTreeMap<usize, Formula>,
    /// Ascending axes that do not separate, if any, with their factor. None of them is in `single`.
    pub coupled: Option<(Vec<usize>, Formula)>,
}

#[derive(Clone)]
struct Factor {
    axes: BTreeSet<usize>,
    divides: bool,
    node: Node,
}

type Product = Vec<Factor>;

fn join<'a>(factors: impl IntoIterator<Item = &'a Factor>) -> Node {
    Node::Product(factors.into_iter().map(|each| (each.divides, each.node.clone())).collect())
}

/// The axes of all factors that have several.
fn coupled_axes<'a>(factors: impl IntoIterator<Item = &'a Factor>) -> BTreeSet<usize> {
    let coupled = factors.into_iter().filter(|factor| factor.axes.len() > 1);
    coupled.flat_map(|factor| factor.axes.iter().copied()).collect()
}

struct Expansion<'a> {
    axis_of: &'a dyn Fn(usize) -> Option<usize>,
}

impl Expansion<'_> {
    fn whole(&self, node: &Node, divides: bool) -> Factor {
        let mut axes = BTreeSet::new();
        node.visit_variables(&mut |variable| axes.extend((self.axis_of)(variable)));
        Factor { axes, divides, node: node.clone() }
    }

    fn expand(&self, node: &Node) -> Vec<Product> {
        let whole = self.whole(node, false);
        let split = match node {
            _ if whole.axes.len() <= 1 => None,
            Node::Sum(terms) => Some(self.sum(terms)),
            Node::Product(parts) => Some(self.product(parts)),
            Node::IntegerPower(base, power) => self.power(base, *power),
            Node::Exp(argument) => Some(self.exponential(argument, Node::Exp)),
            Node::Power(pair) if matches!(pair[0], Node::Number(base) if base > 0.0) => {
                let raise =
                    |exponent: Box<Node>| Node::Power(Box::new([pair[0].clone(), *exponent]));
                Some(self.exponential(&pair[1], raise))
            }
            _ => None,
        };
        split.unwrap_or_else(|| vec![vec![whole]])
    }

    fn sum(&self, terms: &[(bool, Node)]) -> Vec<Product> {
        let mut products = Vec::new();
        for (minus, term) in terms {
            for mut product in self.expand(term) {
                product.extend(minus.then(|| self.whole(&Node::Number(-1.0), false)));
                products.push(product);
            }
        }
        products
    }

    fn product(&self, parts: &[(bool, Node)]) -> Vec<Product> {
        let mut common = Vec::new();
        let mut sums = Vec::new();
        for (divides, part) in parts {
            match &self.expand(part)[..] {
                [only] => {
                    common.extend(only.iter().map(|factor| Factor {
                        divides: factor.divides ^ divides,
                        ..factor.clone()
                    }))
                }
                _ if *divides => common.push(self.whole(part, true)),
                terms => sums.push((self.whole(part, false), terms.to_vec())),
            }
        }
        let coupled = coupled_axes(&common);
        let mut products = vec![common];
        for (whole, terms) in sums {
            let too_many = products.len() > 1 && products.len() * terms.len() > MAX_DISTRIBUTED;
            // Nothing is gained on axes that are sampled together anyway.
            if too_many || whole.axes.is_subset(&coupled) {
                products.iter_mut().for_each(|product| product.push(whole.clone()));
            } else {
                let pairs =
                    products.iter().flat_map(|a| terms.iter().map(|b| [&a[..], b].concat()));
                products = pairs.collect();
            }
        }
        products
    }

    fn power(&self, base: &Node, power: i32) -> Option<Vec<Product>> {
        let [product] = <[Product; 1]>::try_from(self.expand(base)).ok()?;
        let raise = |factor: Factor| Factor {
            node: Node::IntegerPower(Box::new(factor.node), power),
            ..factor
        };
        Some(vec![product.into_iter().map(raise).collect()])
    }

    /// `raise(a + b) = raise(a)·raise(b)`. Terms of the same axes stay together, lest they overflow.
    fn exponential(&self, exponent: &Node, raise: impl Fn(Box<Node>) -> Node) -> Vec<Product> {
        let mut groups = BTreeMap::<BTreeSet<usize>, Vec<(bool, Node)>>::new();
        for product in self.expand(exponent) {
            let axes = product.iter().flat_map(|factor| factor.axes.iter().copied()).collect();
            groups.entry(axes).or_default().push((false, join(&product)));
        }
        let factor = |(axes, terms)| Factor {
            axes,
            divides: false,
            node: raise(Box::new(Node::Sum(terms))),
        };
        vec![groups.into_iter().map(factor).collect()]
    }
}

impl Formula {
    /// The terms of the formula. `axis_of` gives the axis of a variable, or nothing if it is constant.
    pub fn expand(&self, axis_of: &dyn Fn(usize) -> Option<usize>) -> Vec<Term> {
        let term = |product: Product| {
            let axes = coupled_axes(&product);
            let mut constant = Vec::new();
            let mut single = BTreeMap::<usize, Vec<&Factor>>::new();
            let mut coupled = Vec::new();
            for factor in &product {
                match factor.axes.first() {
                    None => constant.push(factor),
                    Some(axis) if axes.contains(axis) => coupled.push(factor),
                    Some(&axis) => single.entry(axis).or_default().push(factor),
                }
            }
            let formula = |factors: Vec<&Factor>| self.with_root(join(factors));
            Term {
                constant: formula(constant),
                single: single.into_iter().map(|(axis, own)| (axis, formula(own))).collect(),
                coupled: (!axes.is_empty()).then(|| (axes.into_iter().collect(), formula(coupled))),
            }
        };
        Expansion { axis_of }.expand(&self.root).into_iter().map(term).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_terms_sum_to_the_formula_and_couple_only_what_they_must() {
        let cases: [(&str, &[&[usize]]); 9] = [
            ("sin(x) + x^2", &[&[]]),
            ("x - 2*(y - z)/(1 + x)", &[&[], &[], &[]]),
            ("(x + y)*(1 - z*x)", &[&[], &[], &[], &[]]),
            ("-exp(-((x-1)^2 + (y-2)^2)/0.7 + 1)/(z*2^(x-y))", &[&[]]),
            ("(x*y/z)^3", &[&[]]),
            ("(x - y)^2 + z", &[&[0, 1], &[]]),
            ("step(1 - x*z)*(x + z)*sin(y)*x", &[&[0, 2]]),
            ("x/(y + z) - exp(x*y + z)", &[&[1, 2], &[0, 1]]),
            ("(-2)^(floor(x) + floor(y))", &[&[0, 1]]),
        ];
        let at = [0.3, 1.7, 0.9];
        for (text, coupled) in cases {
            let formula = Formula::parse("--f", text, &["x", "y", "z"]).unwrap();
            let terms = formula.expand(&Some);
            let axes = terms.iter().map(|term| term.coupled.as_ref().map_or(&[][..], |own| &own.0));
            assert_eq!(axes.collect::<Vec<_>>(), coupled, "{text}");
            let value = |term: &Term| {
                let factors = term.single.values().chain(term.coupled.iter().map(|own| &own.1));
                factors.chain([&term.constant]).map(|own| own.value(&at).unwrap()).product::<f64>()
            };
            let sum: f64 = terms.iter().map(value).sum();
            assert!((sum - formula.value(&at).unwrap()).abs() < 1e-14, "{text}");
        }
    }
}
