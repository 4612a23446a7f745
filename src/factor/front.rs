//! The frontal matrix, in which one supernode is summed and then factored.
//!
//! The fully summed columns are a panel of their own, in which the border starts with a new strip.
//! The rest of the front is formed on the stack, as its contribution block.

use super::Analysis;
use super::stack::{Children, is_worth_shrinking};
use super::symbolic::Supernode;
use crate::Result;
use crate::arena::Buffer;
use crate::context::SharedMeter;
use crate::dense::block_low_rank::BlockLowRank;
use crate::dense::lanes::{Lanes, WIDTH};
use crate::dense::ldlt::{InversePivot, Pivoting};
use crate::dense::panel::{Panel, PanelEnd};
use crate::dense::strips::{GROUP, Strips, StripsMut, StripsRef, strips_len};
use crate::dense::updates::{Eliminated, Products};
use crate::sparse::UNSEEN;
use crate::threads::ThreadPool;

/// A smaller front has few rows that are short enough for mixed precision.
const LEAST_MIXED_SIZE: usize = 1000;
/// Rounding the products of rows whose lengths multiply to this errs about as much as rounding L.
const SHORT_ROWS: f64 = 1e-4;
/// A front needs so many pivots and rows for enough of its blocks to have low rank.
const LEAST_LOW_RANK: [usize; 2] = [192, 1500];

/// How the products `L·D·Lᵀ` are computed.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Updates {
    Double,
    /// In single precision for rows that lie far from the pivots.
    Mixed,
    /// In single precision. Unless the error of a block must be zero, large fronts use low rank.
    Single {
        error: f64,
    },
}

pub(super) struct Front<'a> {
    analysis: &'a Analysis,
    pool: &'a ThreadPool,
    updates: Updates,
    compressed: Option<BlockLowRank>,
    /// Positions in the ordering: the fully summed rows, and then the border.
    pub(super) rows: Buffer<u32>,
    pub(super) fully_summed: usize,
    /// Of those fully summed rows that are eliminated.
    pub(super) pivots: Buffer<InversePivot>,
    values: Buffer<Lanes>,
    /// The row of the panel for each position, during assembly.
    local: Buffer<u32>,
    /// The rows of all children as rows of the panel.
    targets: Buffer<u32>,
    scratch: Buffer<Buffer<Lanes>>,
    backup: Buffer<Lanes>,
}

/// The length of a front's panel.
pub(super) fn panel_len(fully_summed: usize, border: usize) -> usize {
    strips_len(fully_summed.div_ceil(WIDTH) + border.div_ceil(WIDTH), fully_summed)
}

impl<'a> Front<'a> {
    pub(super) fn new(
        analysis: &'a Analysis,
        pool: &'a ThreadPool,
        updates: Updates,
        longest_panel: usize,
    ) -> Result<Self> {
        let arena = analysis.arena();
        Ok(Self {
            analysis,
            pool,
            updates,
            compressed: None,
            rows: Buffer::new(arena),
            fully_summed: 0,
            pivots: Buffer::new(arena),
            values: Buffer::zeros(arena, longest_panel)?,
            local: Buffer::filled(arena, analysis.size(), UNSEEN)?,
            targets: Buffer::new(arena),
            scratch: pool.per_thread(arena, || Buffer::new(arena))?,
            backup: Buffer::new(arena),
        })
    }

    /// Gives back memory, if no later panel is longer than this.
    pub(super) fn shrink(&mut self, longest_panel: usize) -> Result<()> {
        let arena = &self.values.arena().clone();
        if is_worth_shrinking(self.values.len(), longest_panel) {
            self.values = Buffer::new(arena);
            self.values = Buffer::zeros(arena, longest_panel)?;
        }
        Ok(())
    }

    pub(super) fn border(&self) -> usize {
        self.rows.len() - self.fully_summed
    }

    /// The row of the panel at which the border starts.
    pub(super) fn origin(&self) -> usize {
        self.fully_summed.next_multiple_of(WIDTH)
    }

    pub(super) fn panel(&self) -> StripsRef<'_> {
        let values = &self.values[..panel_len(self.fully_summed, self.border())];
        Strips::new(values, self.origin() + self.border(), self.fully_summed)
    }

    fn products(&self) -> Products {
        match self.updates {
            Updates::Mixed if self.rows.len() >= LEAST_MIXED_SIZE => {
                Products::SingleUpTo(SHORT_ROWS)
            }
            Updates::Double | Updates::Mixed => Products::Double,
            Updates::Single { .. } => Products::SINGLE,
        }
    }

    /// Sums the panel: the children's contribution blocks by extend-add, and the scaled K − σM.
    pub(super) fn assemble(
        &mut self,
        supernode: &Supernode,
        (shift, scale): (f64, &[f64]),
        children: Children,
    ) -> Result<()> {
        // Delayed pivots go first, so that each child's rows keep their order.
        self.rows.clear();
        for child in children.iter() {
            self.rows.extend_from_slice(&child.rows[..child.delayed])?;
        }
        self.rows.extend(supernode.pivots().map(|position| position as u32))?;
        self.fully_summed = self.rows.len();
        self.rows.extend_from_slice(&self.analysis.symbolic.borders[supernode.border()])?;
        self.pivots.clear();
        let (fully_summed, border, origin) = (self.fully_summed, self.border(), self.origin());
        for (row, &position) in (0..fully_summed).chain(origin..).zip(self.rows.iter()) {
            self.local[position as usize] = row as u32;
        }
        self.targets.clear();
        for child in children.iter() {
            self.targets
                .extend(child.rows.iter().map(|&position| self.local[position as usize]))?;
        }

        let values = self.values.scratch(panel_len(fully_summed, border))?;
        let mut panel = Strips::new(values, origin + border, fully_summed);
        self.pool.each(panel.as_mut().groups(GROUP), |mut group| {
            group.clear();
            for (child, targets, in_panel) in with_targets(children, &self.targets, origin) {
                group.extend_add(child, targets, 0..in_panel, 0);
            }
        });
        add_entries(self.analysis, supernode, (shift, scale), &self.local, panel)?;
        self.rows.iter().for_each(|&position| self.local[position as usize] = UNSEEN);
        Ok(())
    }

    /// Eliminates the fully summed rows that need no partner.
    pub(super) fn eliminate(&mut self, pivoting: Pivoting, meter: &SharedMeter) -> Result<()> {
        let (fully_summed, border, origin) = (self.fully_summed, self.border(), self.origin());
        self.pivots.resize(fully_summed, InversePivot::default())?;
        let products = self.products();
        let is_large = fully_summed >= LEAST_LOW_RANK[0] && self.rows.len() >= LEAST_LOW_RANK[1];
        self.compressed = match self.updates {
            Updates::Single { error } if error > 0.0 && is_large => {
                Some(BlockLowRank::new(self.rows.arena(), self.panel(), error))
            }
            _ => None,
        };
        let panel = Panel {
            strips: Strips::new(
                &mut self.values[..panel_len(fully_summed, border)],
                origin + border,
                fully_summed,
            ),
            labels: &mut self.rows[..fully_summed],
            pivots: &mut self.pivots,
            pivoting,
            products,
            compressed: self.compressed.as_mut(),
            pool: self.pool,
            scratch: &mut self.scratch,
            backup: &mut self.backup,
        };
        match panel.factor(&|work| meter.advance(work))? {
            PanelEnd::Eliminated(count) => self.pivots.truncate(count),
            PanelEnd::NotPositive(row) => return Err(self.analysis.not_definite(self.rows[row])),
        }
        Ok(())
    }

    /// Forms the contribution block: the border's Schur complement, with the children extend-added.
    pub(super) fn form_contribution(
        &mut self,
        contribution: StripsMut,
        children: Children,
        meter: &SharedMeter,
    ) -> Result<()> {
        let (fully_summed, border, origin) = (self.fully_summed, self.border(), self.origin());
        let panel = Strips::new(
            &self.values[..panel_len(fully_summed, border)],
            origin + border,
            fully_summed,
        );
        let (pivots, targets) = (&self.pivots[..], &self.targets[..]);
        let eliminated = Eliminated { pivots, products: self.products() };
        let groups = contribution.groups(eliminated.products.group());
        let compressed = self.compressed.take();
        self.pool.try_each_with(&mut self.scratch, groups, |scratch, mut group| {
            eliminated.complement(&mut group, (panel, compressed.as_ref()), scratch)?;
            for (child, targets, in_panel) in with_targets(children, targets, origin) {
                group.extend_add(child, targets, in_panel..targets.len(), origin);
            }
            let [first, end] = [group.range().start, group.range().end]
                .map(|strip| border.min(WIDTH * strip) as f64);
            meter.advance(0.5 * (end * end - first * first) * pivots.len() as f64)
        })
    }
}

/// Each child's values and targets, and how many of these are fully summed rows.
fn with_targets<'a>(
    children: Children<'a>,
    mut targets: &'a [u32],
    origin: usize,
) -> impl Iterator<Item = (StripsRef<'a>, &'a [u32], usize)> {
    children.iter().map(move |child| {
        let own;
        (own, targets) = targets.split_at(child.rows.len());
        (child.values, own, own.partition_point(|&row| (row as usize) < origin))
    })
}

fn add_entries(
    analysis: &Analysis,
    supernode: &Supernode,
    (shift, scale): (f64, &[f64]),
    local: &[u32],
    mut panel: StripsMut,
) -> Result<()> {
    let ([index, position_of], mut stray) = (analysis.numbering(), None);
    for position in supernode.pivots() {
        let (own, column) = (index[position] as usize, local[position] as usize);
        analysis.pencil.for_row(shift, own, |other, value| {
            let row = position_of[other] as usize;
            if row >= position {
                match local[row] {
                    UNSEEN if value != 0.0 => stray = Some([own, other]),
                    UNSEEN => {}
                    row => *panel.entry(row as usize, column) += value * scale[own] * scale[other],
                }
            }
        });
    }
    let Some(entry) = stray else { return Ok(()) };
    let [i, j] = entry.map(|index| analysis.pencil.stiffness.caller_index(index));
    Err(error!(InvalidInput, "entry ({i}, {j}) lies outside the pattern that was analysed"))
}
