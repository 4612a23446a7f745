//! Recursive descent over this grammar:
//!
//! ```text
//! sum     = product { ("+" | "-") product }
//! product = signed { ("*" | "/") signed }
//! signed  = ("+" | "-") signed | atom [ ("^" | "**") signed ]
//! atom    = number | name | name "(" sum [ "," sum ] ")" | "(" sum ")"
//! ```

use super::Node;

const MAX_DEPTH: usize = 200;

type Parsed = Result<Node, String>;

pub(super) fn parse(text: &str, variables: &[&str]) -> Parsed {
    let mut parser = Parser { rest: text, variables, depth: 0 };
    let root = parser.sum()?;
    if parser.rest.trim().is_empty() { Ok(root) } else { Err(parser.expected("an operator")) }
}

/// Every function passes NaN on, so that a mistake inside it is seen.
fn unary(name: &str) -> Option<fn(f64) -> f64> {
    Some(match name {
        "sin" => f64::sin,
        "cos" => f64::cos,
        "tan" => f64::tan,
        "asin" => f64::asin,
        "acos" => f64::acos,
        "atan" => f64::atan,
        "sinh" => f64::sinh,
        "cosh" => f64::cosh,
        "tanh" => f64::tanh,
        "asinh" => f64::asinh,
        "acosh" => f64::acosh,
        "atanh" => f64::atanh,
        "log" | "ln" => f64::ln,
        "log2" => f64::log2,
        "log10" => f64::log10,
        "sqrt" => f64::sqrt,
        "cbrt" => f64::cbrt,
        "abs" => f64::abs,
        "floor" => f64::floor,
        "ceil" => f64::ceil,
        "round" => f64::round,
        "erf" => libm::erf,
        "sign" => |x| if x == 0.0 { 0.0 } else { x.signum() },
        "step" => |x| if x == 0.0 { 1.0 } else { 0.5 + 0.5 * x.signum() },
        _ => return None,
    })
}

fn binary(name: &str) -> Option<fn(f64, f64) -> f64> {
    Some(match name {
        "min" => |a, b| if a < b || a.is_nan() { a } else { b },
        "max" => |a, b| if a > b || a.is_nan() { a } else { b },
        "pow" => f64::powf,
        "atan2" => f64::atan2,
        "hypot" => f64::hypot,
        _ => return None,
    })
}

struct Parser<'a> {
    rest: &'a str,
    variables: &'a [&'a str],
    depth: usize,
}

impl<'a> Parser<'a> {
    fn eat(&mut self, token: &str) -> bool {
        self.rest.trim_start().strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn require(&mut self, token: &str) -> Result<(), String> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("\"{token}\""))) }
    }

    fn expected(&self, what: &str) -> String {
        match self.rest.trim().chars().take(30).collect::<String>() {
            found if found.is_empty() => format!("the formula ends where {what} should follow"),
            found => format!("expected {what} before {found:?}"),
        }
    }

    fn sum(&mut self) -> Parsed {
        self.chain(["+", "-"], Self::product, Node::Sum)
    }

    fn product(&mut self) -> Parsed {
        self.chain(["*", "/"], Self::signed, Node::Product)
    }

    fn chain(
        &mut self,
        [plain, inverse]: [&str; 2],
        operand: fn(&mut Self) -> Parsed,
        join: fn(Vec<(bool, Node)>) -> Node,
    ) -> Parsed {
        let mut parts = vec![(false, operand(self)?)];
        loop {
            let inverted = self.eat(inverse);
            if !inverted && !self.eat(plain) {
                return Ok(if parts.len() == 1 { parts.remove(0).1 } else { join(parts) });
            }
            parts.push((inverted, operand(self)?));
        }
    }

    fn signed(&mut self) -> Parsed {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(format!("the formula is nested more than {MAX_DEPTH} deep"));
        }
        let node = if self.eat("-") {
            Node::Product(vec![(false, Node::Number(-1.0)), (false, self.signed()?)])
        } else if self.eat("+") {
            self.signed()?
        } else {
            self.power()?
        };
        self.depth -= 1;
        Ok(node)
    }

    fn power(&mut self) -> Parsed {
        let base = self.atom()?;
        if !self.eat("^") && !self.eat("**") {
            return Ok(base);
        }
        Ok(match self.signed()? {
            Node::Number(power) if power.fract() == 0.0 && power <= 8.0 => {
                Node::IntegerPower(Box::new(base), power as i32)
            }
            power => Node::Power(Box::new([base, power])),
        })
    }

    fn atom(&mut self) -> Parsed {
        if self.eat("(") {
            let inner = self.sum()?;
            return self.require(")").map(|()| inner);
        }
        self.rest = self.rest.trim_start();
        match self.rest.chars().next() {
            Some('0'..='9' | '.') => self.number(),
            Some(letter) if letter.is_alphabetic() => self.named(),
            _ => Err(self.expected("a number, a name or \"(\"")),
        }
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let taken;
        (taken, self.rest) =
            self.rest.split_at(self.rest.find(|letter| !wanted(letter)).unwrap_or(self.rest.len()));
        taken
    }

    fn number(&mut self) -> Parsed {
        let start = self.rest;
        self.take_while(|letter| letter.is_ascii_digit() || letter == '.');
        if let Some(exponent) = self.rest.strip_prefix(['e', 'E']) {
            self.rest = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            self.take_while(|letter| letter.is_ascii_digit());
        }
        let text = &start[..start.len() - self.rest.len()];
        text.parse().map(Node::Number).map_err(|_| format!("{text:?} is no number"))
    }

    fn named(&mut self) -> Parsed {
        let name = self.take_while(|letter| letter.is_alphanumeric() || letter == '_');
        let node = if name == "exp" {
            self.require("(")?;
            Node::Exp(Box::new(self.sum()?))
        } else if let Some(function) = unary(name) {
            self.require("(")?;
            Node::Unary(function, Box::new(self.sum()?))
        } else if let Some(function) = binary(name) {
            self.require("(")?;
            let first = self.sum()?;
            self.require(",")?;
            Node::Binary(function, Box::new([first, self.sum()?]))
        } else {
            return self.symbol(name);
        };
        self.require(")").map(|()| node)
    }

    fn symbol(&self, name: &str) -> Parsed {
        match (name, self.variables.iter().position(|&variable| variable == name)) {
            (_, Some(index)) => Ok(Node::Variable(index)),
            ("pi" | "PI" | "π", _) => Ok(Node::Number(std::f64::consts::PI)),
            ("e", _) => Ok(Node::Number(std::f64::consts::E)),
            _ => Err(format!(
                "unknown name {name:?}; the variables are {}",
                self.variables.join(", ")
            )),
        }
    }
}
