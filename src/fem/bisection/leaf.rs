//! One cell of a bisected mesh, and the marks that tell where it is cut next.

use crate::fem::ABSENT;

/// The place of the midside node between two corners, in a triangle and in a tetrahedron.
const MIDDLES: [[[usize; 4]; 4]; 2] = [
    [[0, 3, 5, 0], [3, 1, 4, 0], [5, 4, 2, 0], [0; 4]],
    [[0, 4, 6, 7], [4, 1, 5, 9], [6, 5, 2, 8], [7, 9, 8, 3]],
];

/// The place of the node between the corners `a` and `b` of a cell with so many `corners`.
#[inline]
pub(super) fn middle(corners: usize, a: usize, b: usize) -> usize {
    MIDDLES[corners - 3][a][b]
}

/// Each pair of corners once, and with `with_corners` each corner paired with itself.
pub(super) fn pairs(
    corners: usize,
    with_corners: bool,
) -> impl Iterator<Item = [usize; 2]> + Clone {
    (0..corners).flat_map(move |b| (0..b + usize::from(with_corners)).map(move |a| [a, b]))
}

#[derive(Clone, Copy)]
pub(super) struct Leaf {
    pub(super) nodes: [u32; 10],
    pub(super) root: u32,
    /// How often the root was bisected on the way here.
    pub(super) generation: u16,
    /// For each corner a bit for each corner of the root that it lies between.
    pub(super) supports: [u8; 4],
    /// The corners of the refinement edge.
    pub(super) edge: [u8; 2],
    /// For the face opposite each corner, its corner opposite its marked edge.
    apexes: [u8; 4],
    /// Set for a tetrahedron whose parent had all marked edges in one plane, and no flag.
    is_flagged: bool,
}

impl Leaf {
    /// Marks the edges of the highest `rank`, which is asked for by the places of their ends.
    pub(super) fn of_root<R: Ord>(
        root: u32,
        cell: &[u32],
        corners: usize,
        rank: impl Fn([usize; 2]) -> R,
    ) -> Self {
        let highest = |without: usize| {
            let edges = pairs(corners, false).filter(|ends| !ends.contains(&without));
            edges.max_by_key(|&ends| rank(ends)).unwrap_or_default()
        };
        let apex = |face: usize| {
            (0..4).find(|at| *at != face && !highest(face).contains(at)).unwrap_or(0) as u8
        };
        Self {
            nodes: core::array::from_fn(|at| cell.get(at).copied().unwrap_or(ABSENT)),
            root,
            generation: 0,
            supports: [1, 2, 4, 8],
            edge: highest(corners).map(|end| end as u8),
            apexes: core::array::from_fn(apex),
            is_flagged: false,
        }
    }

    /// The marks of the half that has the corner `kept`, and the new corner in the place of `lost`.
    /// That keeps its orientation. Its nodes are still those of the parent.
    pub(super) fn half(&self, corners: usize, kept: usize, lost: usize) -> Self {
        let mut child = *self;
        child.generation += 1;
        child.supports[lost] |= self.supports[kept];
        let apex = if corners == 4 { usize::from(self.apexes[lost]) } else { lost };
        let mut ends = (0..corners).filter(|&at| at != lost && at != apex);
        child.edge = core::array::from_fn(|_| ends.next().unwrap_or(0) as u8);
        let is_planar = self.apexes[kept] == self.apexes[lost];
        child.apexes = [lost as u8; 4];
        child.apexes[lost] = self.apexes[lost];
        if is_planar && self.is_flagged {
            child.apexes[kept] = self.apexes[kept];
        }
        child.is_flagged = is_planar && !self.is_flagged;
        child
    }

    /// Each node with the corners of the root that it lies between.
    pub(super) fn supported_nodes(&self, corners: usize) -> impl Iterator<Item = (u32, u8)> {
        pairs(corners, true).map(move |[a, b]| {
            (self.nodes[middle(corners, a, b)], self.supports[a] | self.supports[b])
        })
    }
}
