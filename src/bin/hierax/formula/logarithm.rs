//! Values of a formula beyond the range of a double, such as the factors of `exp(x+y-802)`.

use super::{Formula, Node};

/// A number as its sign and the natural logarithm of its magnitude.
#[derive(Clone, Copy)]
pub struct Logarithm {
    sign: f64,
    pub log: f64,
}

impl Logarithm {
    pub fn of(value: f64) -> Self {
        Self { sign: value.signum(), log: value.abs().ln() }
    }

    fn exp(log: f64) -> Self {
        Self { sign: 1.0, log }
    }

    pub fn times(self, other: Self) -> Self {
        Self { sign: self.sign * other.sign, log: self.log + other.log }
    }

    /// The number over `exp(shift)`.
    pub fn shifted(self, shift: f64) -> f64 {
        self.sign * (self.log - shift).exp()
    }

    fn plus(self, other: Self) -> Self {
        let larger = self.log.max(other.log);
        let shift = if larger.is_finite() { larger } else { 0.0 };
        Self::of(self.shifted(shift) + other.shifted(shift)).times(Self::exp(shift))
    }

    fn powi(self, power: i32) -> Self {
        let log = if power == 0 { 0.0 } else { self.log * f64::from(power) };
        Self { sign: self.sign.powi(power), log }
    }
}

impl Node {
    pub(super) fn logarithm(&self, at: &[f64]) -> Logarithm {
        match self {
            Self::Sum(terms) => terms.iter().fold(Logarithm::of(0.0), |sum, (minus, term)| {
                let sign = Logarithm::of(if *minus { -1.0 } else { 1.0 });
                sum.plus(term.logarithm(at).times(sign))
            }),
            Self::Product(parts) => {
                parts.iter().fold(Logarithm::of(1.0), |all, (divides, part)| {
                    all.times(part.logarithm(at).powi(if *divides { -1 } else { 1 }))
                })
            }
            Self::IntegerPower(base, power) => base.logarithm(at).powi(*power),
            Self::Power(pair) if pair[0].value(at) > 0.0 => {
                Logarithm::exp(pair[0].value(at).ln() * pair[1].value(at))
            }
            Self::Exp(argument) => Logarithm::exp(argument.value(at)),
            _ => Logarithm::of(self.value(at)),
        }
    }
}

impl Formula {
    pub fn logarithm(&self, at: &[f64]) -> Logarithm {
        self.root.logarithm(at)
    }

    /// The formula over `exp(shift)`, which need not fit a double itself.
    pub fn shifted(&self, shift: f64) -> Self {
        self.with_root(Node::Shifted(Box::new(self.root.clone()), shift))
    }
}
