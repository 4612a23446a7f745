//! Formulas on the command line.
//!
//! They are parsed here because exmex, the crate that fits best, reads `-x^2` as `(-x)^2`, which
//! would silently turn `exp(-x^2)` into another function.

mod breakpoints;
mod expand;
mod logarithm;
mod parser;

pub use breakpoints::GOLDEN;
pub use expand::Term;
pub use logarithm::Logarithm;

use crate::invalid;
use hierax::Result;
use std::rc::Rc;

#[derive(Clone)]
enum Node {
    Number(f64),
    Variable(usize),
    /// Each term with whether it is subtracted.
    Sum(Vec<(bool, Node)>),
    /// Each factor with whether it divides.
    Product(Vec<(bool, Node)>),
    IntegerPower(Box<Node>, i32),
    /// The base, and the exponent.
    Power(Box<[Node; 2]>),
    Exp(Box<Node>),
    /// A node over the exponential of a number.
    Shifted(Box<Node>, f64),
    Unary(fn(f64) -> f64, Box<Node>),
    Binary(fn(f64, f64) -> f64, Box<[Node; 2]>),
}

impl Node {
    fn value(&self, at: &[f64]) -> f64 {
        match self {
            Self::Number(number) => *number,
            Self::Variable(index) => at[*index],
            Self::Sum(terms) => terms.iter().fold(0.0, |sum, (minus, term)| {
                if *minus { sum - term.operand(at) } else { sum + term.operand(at) }
            }),
            Self::Product(factors) => factors.iter().fold(1.0, |product, (divides, factor)| {
                if *divides { product / factor.operand(at) } else { product * factor.operand(at) }
            }),
            // A constant power is a product, and any other is a call.
            Self::IntegerPower(base, 2) => base.operand(at).powi(2),
            Self::IntegerPower(base, power) => base.value(at).powi(*power),
            Self::Power(pair) => pair[0].value(at).powf(pair[1].value(at)),
            Self::Exp(argument) => argument.value(at).exp(),
            Self::Shifted(inner, shift) => inner.logarithm(at).shifted(*shift),
            Self::Unary(function, argument) => function(argument.value(at)),
            Self::Binary(function, pair) => function(pair[0].value(at), pair[1].value(at)),
        }
    }

    /// The value, without a call for the leaves, which are half of all nodes.
    #[inline(always)]
    fn operand(&self, at: &[f64]) -> f64 {
        match self {
            Self::Number(number) => *number,
            Self::Variable(index) => at[*index],
            _ => self.value(at),
        }
    }

    fn visit_variables(&self, visit: &mut dyn FnMut(usize)) {
        match self {
            Self::Number(_) => {}
            Self::Variable(index) => visit(*index),
            Self::Sum(parts) | Self::Product(parts) => {
                parts.iter().for_each(|part| part.1.visit_variables(visit));
            }
            Self::IntegerPower(inner, _)
            | Self::Exp(inner)
            | Self::Shifted(inner, _)
            | Self::Unary(_, inner) => {
                inner.visit_variables(visit);
            }
            Self::Power(pair) | Self::Binary(_, pair) => {
                pair.iter().for_each(|node| node.visit_variables(visit));
            }
        }
    }

    fn uses(&self, wanted: &dyn Fn(usize) -> bool) -> bool {
        let mut found = false;
        self.visit_variables(&mut |index| found |= wanted(index));
        found
    }

    fn collect_factors(&self, divides: bool, factors: &mut Vec<(bool, Node)>) {
        match self {
            Self::Product(parts) => parts
                .iter()
                .for_each(|(flips, part)| part.collect_factors(divides ^ flips, factors)),
            _ => factors.push((divides, self.clone())),
        }
    }
}

#[derive(Clone)]
pub struct Formula {
    pub flag: &'static str,
    variables: Rc<[String]>,
    root: Node,
}

impl Formula {
    pub fn parse(flag: &'static str, text: &str, variables: &[&str]) -> Result<Self> {
        let root = parser::parse(text, variables)
            .map_err(|cause| invalid(format_args!("{flag}: {cause}")))?;
        Ok(Self { flag, variables: variables.iter().map(|&name| name.into()).collect(), root })
    }

    fn with_root(&self, root: Node) -> Self {
        Self { flag: self.flag, variables: self.variables.clone(), root }
    }

    /// The value of a formula without variables.
    pub fn constant(&self) -> Option<f64> {
        (!self.root.uses(&|_| true)).then(|| self.root.value(&[]))
    }

    /// Whether it is zero by its form, like `0*x`.
    pub fn has_zero_factor(&self) -> bool {
        let mut factors = Vec::new();
        self.root.collect_factors(false, &mut factors);
        factors.iter().any(|(_, factor)| !factor.uses(&|_| true) && factor.value(&[]) == 0.0)
    }

    /// Parses a flag that may be absent.
    pub fn optional(
        flag: &'static str,
        text: &Option<String>,
        variables: &[&str],
    ) -> Result<Option<Self>> {
        text.as_deref().map(|text| Self::parse(flag, text, variables)).transpose()
    }

    /// The value for one number a variable, if it is finite.
    pub fn value(&self, at: &[f64]) -> Result<f64> {
        let value = self.root.value(at);
        if value.is_finite() {
            return Ok(value);
        }
        let used = (0..at.len()).filter(|&index| self.root.uses(&|other| other == index));
        let place: String =
            used.map(|index| format!(", for {} = {}", self.variables[index], at[index])).collect();
        Err(invalid(format_args!("{} is {value}, which is not finite{place}", self.flag)))
    }

    /// Two formulas whose product is this one: the first in `variable` alone, the second without it.
    pub fn separate(&self, variable: usize) -> Option<[Self; 2]> {
        let mut factors = Vec::new();
        self.root.collect_factors(false, &mut factors);
        let (own, rest): (Vec<_>, Vec<_>) =
            factors.into_iter().partition(|factor| factor.1.uses(&|index| index == variable));
        let mixed = own.iter().any(|factor| factor.1.uses(&|index| index != variable));
        let formula = |factors| self.with_root(Node::Product(factors));
        (!mixed).then(|| [own, rest].map(formula))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Formula> {
        Formula::parse("--f", text, &["x", "t"])
    }

    #[test]
    fn operators_bind_as_in_mathematics() {
        let (x, t) = (3.0_f64, 0.5_f64);
        let cases = [
            ("-x^2", -9.0),
            ("2^3^2", 512.0),
            ("2**-x", 0.125),
            ("1/2*x", 1.5),
            ("x-t-1", 1.5),
            ("2*-x + +t", -5.5),
            ("1e-1 + .5E+1 + 2.", 7.1),
            ("exp(-x^2)", (-9.0_f64).exp()),
            ("max(x, t) - atan2(t, x)", x - t.atan2(x)),
            ("sin(pi/2) + log(e) + (-2)^3 + x^t", -6.0 + x.sqrt()),
        ];
        for (text, exact) in cases {
            assert!((parse(text).unwrap().value(&[x, t]).unwrap() - exact).abs() < 1e-14, "{text}");
        }
    }

    #[test]
    fn errors_name_the_cause() {
        let deep = "(".repeat(100_000);
        let cases = [
            ("", "ends"),
            ("2x", "\"x\""),
            ("y", "unknown name \"y\""),
            ("sin x", "("),
            ("(x", ")"),
            ("max(x)", ","),
            ("1.2.3", "1.2.3"),
            (&deep, "nested"),
        ];
        for (text, cause) in cases {
            assert!(parse(text).err().unwrap().message().contains(cause), "{cause}");
        }
        for text in ["1/(x-1)", "max(sqrt(-x), 0)", "step(log(-x))"] {
            assert!(
                parse(text).unwrap().value(&[1.0, 0.0]).unwrap_err().message().contains("x = 1")
            );
        }
    }

    #[test]
    fn products_separate_and_sums_do_not() {
        let whole = parse("-sin(t)*x/(2*(1+t)/exp(x))").unwrap();
        let [amplitude, shape] = whole.separate(1).unwrap();
        let product =
            amplitude.value(&[f64::NAN, 0.3]).unwrap() * shape.value(&[0.7, f64::NAN]).unwrap();
        assert!((product - whole.value(&[0.7, 0.3]).unwrap()).abs() < 1e-15);
        assert!(parse("sin(x-t)").unwrap().separate(1).is_none());
    }
}
