//! Integrals of a function over the cells of an interval.
//!
//! The quadrature adapts, so a jump or a peak inside a cell is integrated as it is.

use super::hats::{GAUSS_3, Moments, Rule};
use crate::Result;
use crate::arena::{Arena, Buffer};

/// The pieces of an axis that a quadrature starts from, to meet narrow features.
pub(super) const PIECES: usize = 1024;
/// Keeps samples off the ends of a piece, where a function may be singular, or jump harmlessly,
pub(super) const INSET: f64 = 1e-7;
/// and so does this share of the axis, within which a formula like x/(exp(x) − 1) has no digits.
const NEAREST: f64 = 1e-14;
/// A piece is at least so many times as wide as the distance that samples keep from its ends.
const NARROWEST: f64 = 32.0;
/// Lobatto's rule of the same degree as Gauss's. With points at the ends, it sees every jump.
const LOBATTO_4: Rule = &[
    (INSET, 1.0 / 12.0),
    (0.276_393_202_250_021, 5.0 / 12.0),
    (0.723_606_797_749_979, 5.0 / 12.0),
    (1.0 - INSET, 1.0 / 12.0),
];
/// A piece is halved while the rules differ by more than this share of the mean piece's integral.
const TOLERANCE: f64 = 1e-6;
/// Halvings for each piece, on average, after which a function counts as noise.
const HALVINGS: usize = 64;
/// A quadrature has failed if the pieces that did not settle hold this share of the integral.
const UNSETTLED: f64 = 1e-3;

pub(super) type Integrand<'a> = &'a mut dyn FnMut(f64) -> Result<f64>;

pub(super) struct Integrals {
    pub(super) cells: Buffer<Moments>,
    /// False if halving did not resolve the function.
    pub(super) has_settled: bool,
}

/// A part of a cell, between two distances from its lower node.
#[derive(Clone, Copy)]
struct Piece {
    cell: usize,
    start: f64,
    end: f64,
}

impl Piece {
    fn halves(self) -> [Self; 2] {
        let middle = 0.5 * (self.start + self.end);
        [Self { end: middle, ..self }, Self { start: middle, ..self }]
    }
}

struct Line<'a> {
    nodes: &'a [f64],
    extent: f64,
}

impl Line<'_> {
    /// The distance that the samples in a cell keep from the ends of their piece.
    fn margin(&self, cell: usize) -> f64 {
        let [lower, upper] = [self.nodes[cell], self.nodes[cell + 1]];
        let rounding = 2.0 * f64::EPSILON * lower.abs().max(upper.abs());
        rounding.max(f64::min(NEAREST * self.extent, INSET * (upper - lower)))
    }

    fn is_wide(&self, piece: Piece) -> bool {
        piece.end - piece.start >= NARROWEST * self.margin(piece.cell)
    }

    /// About `count` equal pieces, cut again at each breakpoint. A further cut on either side of it
    /// brings the nearest samples as close as they may come.
    fn pieces(&self, arena: &Arena, count: usize, breakpoints: &[f64]) -> Result<Buffer<Piece>> {
        let beside = NEAREST / INSET * self.extent;
        let cuts = breakpoints.iter().flat_map(|&point| [point - beside, point, point + beside]);
        let mut cuts = Buffer::collect(arena, cuts)?;
        cuts.sort_unstable_by(f64::total_cmp);
        let mut cuts = cuts.iter().peekable();
        let mut pieces = Buffer::new(arena);
        for (cell, ends) in self.nodes.windows(2).enumerate() {
            let length = ends[1] - ends[0];
            let parts = libm::ceil(length / self.extent * count as f64).max(1.0);
            let mut start = 0.0;
            for part in 1..=parts as usize {
                let end = length * (part as f64 / parts);
                while let Some(cut) = cuts.next_if(|&cut| cut - ends[0] < end) {
                    let before = Piece { cell, start, end: cut - ends[0] };
                    if self.is_wide(before) && self.is_wide(Piece { cell, start: before.end, end })
                    {
                        pieces.push(before)?;
                        start = before.end;
                    }
                }
                pieces.push(Piece { cell, start, end })?;
                start = end;
            }
        }
        Ok(pieces)
    }

    fn integrate(&self, piece: Piece, rule: Rule, function: Integrand) -> Result<Moments> {
        let lower = self.nodes[piece.cell];
        let length = self.nodes[piece.cell + 1] - lower;
        let width = piece.end - piece.start;
        let margin = self.margin(piece.cell).min(0.1 * width);
        let mut moments = Moments::default();
        for &(place, weight) in rule {
            let offset = piece.start + (width * place).clamp(margin, width - margin);
            moments.add_sample(offset / length, weight * width * function(lower + offset)?);
        }
        Ok(moments)
    }
}

fn magnitude(loads: [f64; 2]) -> f64 {
    loads[0].abs() + loads[1].abs()
}

/// Starts from at least `pieces` pieces, and halves them, level by level, until Gauss's and
/// Lobatto's rules agree on them.
pub(super) fn integrate(
    nodes: &Buffer<f64>,
    breakpoints: &[f64],
    pieces: usize,
    function: Integrand,
) -> Result<Integrals> {
    let arena = nodes.arena();
    let line = Line { nodes, extent: nodes[nodes.len() - 1] - nodes[0] };
    let mut cells = Buffer::filled(arena, nodes.len() - 1, Moments::default())?;
    let mut level = line.pieces(arena, pieces, breakpoints)?;
    let first_count = level.len();
    let mut halvings_left = HALVINGS * first_count;
    let mut allowed = 0.0;
    let mut whole = 0.0;
    let mut unsettled = 0.0;
    while !level.is_empty() {
        let mut found = Buffer::with_capacity(arena, level.len())?;
        for &piece in level.iter() {
            let gauss = line.integrate(piece, GAUSS_3, function)?;
            let mut doubt = 0.0;
            // In a cell of a few doubles, Lobatto's samples would fall on the nodes.
            if line.is_wide(piece) {
                let lobatto = line.integrate(piece, LOBATTO_4, function)?.loads();
                doubt = magnitude([0, 1].map(|hat| gauss.loads()[hat] - lobatto[hat]));
            }
            found.push((gauss, doubt))?;
        }
        let gross: f64 = found.iter().map(|(gauss, _)| magnitude(gauss.loads())).sum();
        allowed = f64::max(allowed, TOLERANCE * gross / first_count as f64);
        let mut next = Buffer::new(arena);
        for (piece, &(gauss, doubt)) in level.iter().zip(found.iter()) {
            let can_halve = || piece.halves().iter().all(|&half| line.is_wide(half));
            if doubt > allowed && halvings_left > 0 && can_halve() {
                halvings_left -= 1;
                next.extend(piece.halves())?;
                continue;
            }
            cells[piece.cell].add(gauss);
            let size = magnitude(gauss.loads());
            whole += size;
            if doubt > allowed {
                unsettled += doubt.min(size);
            }
        }
        level = next;
    }
    Ok(Integrals { cells, has_settled: unsettled <= UNSETTLED * whole })
}
