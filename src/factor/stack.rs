//! The contribution blocks that wait for their parent front.
//!
//! Fronts of even and of odd depth have a side each. So a contribution block is formed in its place while
//! those of its children are still read.

use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::lanes::Lanes;
use crate::dense::strips::{Strips, StripsMut, StripsRef, triangle_len};

struct Entry {
    size: usize,
    delayed: usize,
    first_row: usize,
    /// On its side, unless it has values of its own.
    first_value: usize,
    own: Option<Buffer<Lanes>>,
}

pub(super) struct Stack {
    entries: Buffer<Entry>,
    rows: Buffer<u32>,
    sides: [Buffer<Lanes>; 2],
    used: [usize; 2],
    /// The values of the next contribution block, if it has its own.
    next: Option<Buffer<Lanes>>,
}

/// Where a front's contribution block goes, and what it replaces.
#[derive(Clone, Copy)]
pub(super) struct Seat {
    pub(super) side: usize,
    pub(super) children: usize,
    /// Whether it gets a block of its own, with which it can move to another stack.
    pub(super) apart: bool,
}

pub(super) struct ContributionBlock<'a> {
    pub(super) rows: &'a [u32],
    /// How many of the first rows are pivots that the child could not eliminate.
    pub(super) delayed: usize,
    pub(super) values: StripsRef<'a>,
}

/// The contribution blocks of one front's children.
#[derive(Clone, Copy)]
pub(super) struct Children<'a> {
    entries: &'a [Entry],
    rows: &'a [u32],
    side: &'a [Lanes],
}

impl<'a> Children<'a> {
    pub(super) fn iter(self) -> impl Iterator<Item = ContributionBlock<'a>> {
        self.entries.iter().map(move |&Entry { size, delayed, first_row, first_value, ref own }| {
            let values =
                own.as_deref().unwrap_or_else(|| &self.side[first_value..][..triangle_len(size)]);
            ContributionBlock {
                rows: &self.rows[first_row..][..size],
                delayed,
                values: Strips::new(values, size, size),
            }
        })
    }
}

/// L is largest at the end, when the fronts are often small. New pages cost time, so a buffer is only
/// replaced by one of half its length, and only if that frees megabytes.
pub(super) fn is_worth_shrinking(len: usize, needed: usize) -> bool {
    len >= 2 * needed.max((4 << 20) / size_of::<Lanes>())
}

impl Stack {
    pub(super) fn new(arena: &Arena, capacity: [usize; 2]) -> Result<Self> {
        let sides = [Buffer::zeros(arena, capacity[0])?, Buffer::zeros(arena, capacity[1])?];
        Ok(Self {
            entries: Buffer::new(arena),
            rows: Buffer::new(arena),
            sides,
            used: [0; 2],
            next: None,
        })
    }

    pub(super) fn children(&self, seat: Seat) -> Children<'_> {
        let entries = &self.entries[self.entries.len() - seat.children..];
        Children { entries, rows: &self.rows, side: &self.sides[1 - seat.side] }
    }

    /// Room for the next contribution block, with arbitrary content.
    pub(super) fn open(
        &mut self,
        seat: Seat,
        size: usize,
    ) -> Result<(StripsMut<'_>, Children<'_>)> {
        let ([even, odd], len, used) = (&mut self.sides, triangle_len(size), self.used[seat.side]);
        let (own, other) = if seat.side == 0 { (even, odd) } else { (odd, even) };
        self.next = None;
        let values = if seat.apart {
            self.next.insert(Buffer::zeros(own.arena(), len)?)
        } else {
            if used + len > own.len() {
                own.resize(used + len, Lanes::default())?;
            }
            &mut own[used..used + len]
        };
        let entries = &self.entries[self.entries.len() - seat.children..];
        Ok((Strips::new(values, size, size), Children { entries, rows: &self.rows, side: other }))
    }

    /// Puts the contribution block that was opened last in the place of the children.
    pub(super) fn close(&mut self, seat: Seat, rows: &[u32], delayed: usize) -> Result<()> {
        let keep = self.entries.len() - seat.children;
        if let Some(lowest) = self.entries.get(keep) {
            self.rows.truncate(lowest.first_row);
            if lowest.own.is_none() {
                self.used[1 - seat.side] = lowest.first_value;
            }
        }
        self.entries.truncate(keep);
        let (size, first_row, first_value) = (rows.len(), self.rows.len(), self.used[seat.side]);
        self.used[seat.side] += if seat.apart { 0 } else { triangle_len(size) };
        self.rows.extend_from_slice(rows)?;
        self.entries.push(Entry { size, delayed, first_row, first_value, own: self.next.take() })
    }

    /// Gives back memory, if the sides will need no more than this.
    pub(super) fn shrink(&mut self, capacity: [usize; 2]) -> Result<()> {
        for ((side, used), capacity) in self.sides.iter_mut().zip(self.used).zip(capacity) {
            if is_worth_shrinking(side.len(), capacity.max(used)) {
                let mut smaller = Buffer::zeros(side.arena(), capacity.max(used))?;
                smaller[..used].copy_from_slice(&side[..used]);
                *side = smaller;
            }
        }
        Ok(())
    }

    /// Frees both sides. All that waits must lie apart.
    pub(super) fn drop_sides(&mut self) {
        self.sides = [(); 2].map(|()| Buffer::new(self.rows.arena()));
    }

    /// Puts the contribution blocks of `other`, which all lie apart, on top.
    pub(super) fn append(&mut self, mut other: Self) -> Result<()> {
        other.entries.iter_mut().for_each(|entry| entry.first_row += self.rows.len());
        self.rows.extend_from_slice(&other.rows)?;
        self.entries.append(&mut other.entries)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Checks the marks of the children, and leaves a block whose rows and last entry are `mark`.
    fn process(stack: &mut Stack, side: usize, apart: bool, expected: &[u32], mark: u32) {
        let seat = Seat { side, children: expected.len(), apart };
        let size = mark as usize;
        let (mut block, children) = stack.open(seat, size).unwrap();
        block.clear();
        *block.entry(size - 1, size - 1) = mark.into();
        assert_eq!(children.iter().count(), expected.len());
        for (child, &mark) in children.iter().zip(expected) {
            let last = mark as usize - 1;
            assert_eq!(child.rows, std::vec![mark; last + 1]);
            assert_eq!((child.delayed, child.values.get(last, last)), (last / 2, mark.into()));
        }
        stack.close(seat, &std::vec![mark; size], (size - 1) / 2).unwrap();
    }

    #[test]
    fn contribution_blocks_reach_their_parent_also_from_another_stack() {
        let arena = Arena::new().unwrap();
        let [mut stack, mut other] = [(); 2].map(|()| Stack::new(&arena, [0; 2]).unwrap());
        process(&mut other, 1, false, &[], 9);
        process(&mut other, 0, false, &[], 3);
        process(&mut other, 0, false, &[], 20);
        process(&mut other, 1, false, &[3, 20], 17);
        process(&mut other, 0, true, &[9, 17], 11);
        assert_eq!(other.used, [0; 2]);
        other.drop_sides();
        process(&mut stack, 0, true, &[], 5);
        stack.append(other).unwrap();
        process(&mut stack, 1, true, &[5, 11], 1);
    }
}
