//! A map from a node and a key to a number, for the few edges or faces that meet at a node.

use super::cells::ABSENT;
use crate::Result;
use crate::arena::{Arena, Buffer};

#[derive(Clone, Copy)]
struct Link<K> {
    key: K,
    value: u32,
    next: u32,
}

/// A linked list for each node.
pub(super) struct PairMap<K> {
    first: Buffer<u32>,
    links: Buffer<Link<K>>,
}

impl<K: Copy + PartialEq> PairMap<K> {
    pub(super) fn new(arena: &Arena) -> Self {
        Self { first: Buffer::new(arena), links: Buffer::new(arena) }
    }

    /// A new entry is [`ABSENT`].
    #[inline]
    pub(super) fn entry(&mut self, node: u32, key: K) -> Result<&mut u32> {
        let node = node as usize;
        if node >= self.first.len() {
            self.first.resize((node + 1).max(2 * self.first.len()), ABSENT)?;
        }
        let mut at = self.first[node];
        while at != ABSENT && self.links[at as usize].key != key {
            at = self.links[at as usize].next;
        }
        if at == ABSENT {
            at = self.links.len() as u32;
            self.links.push(Link { key, value: ABSENT, next: self.first[node] })?;
            self.first[node] = at;
        }
        Ok(&mut self.links[at as usize].value)
    }
}
