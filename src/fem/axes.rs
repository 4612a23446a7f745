//! The directions in which a node is held, or free.

/// A set of the axes x, y and z.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Axes(pub(super) u8);

impl Axes {
    pub(crate) const ALL: Self = Self(0b111);

    pub(crate) fn new([x, y, z]: [bool; 3]) -> Self {
        Self(u8::from(x) | u8::from(y) << 1 | u8::from(z) << 2)
    }

    pub(super) fn first(count: usize) -> Self {
        Self((1 << count) - 1)
    }

    #[inline]
    pub(super) fn iter(self) -> impl Iterator<Item = usize> {
        (0..3).filter(move |&axis| self.has(axis))
    }

    #[inline]
    pub(super) fn has(self, axis: usize) -> bool {
        self.0 >> axis & 1 == 1
    }

    #[inline]
    pub(super) fn count(self) -> usize {
        self.0.count_ones() as usize
    }
}
