//! Saved sparse factors.

use super::hierarchical::{HierarchicalFront, LEAF_SIZE};
use super::store::{LowerColumns, Store};
use super::symbolic::Symbolic;
use super::{Analysis, Factor, Pencil};
use crate::Result;
use crate::archive::{Object, Reader, Writer, require};
use crate::arena::Buffer;
use crate::cluster::{ClusterTree, Ordering, Role, read_order};
use crate::dense::trapezoid::packed_len;
use crate::hmatrix::{
    Block, BlockValues, Blocks, HMatrix, read_pivots, require_whole_blocks, write_pivots,
};
use crate::sparse::Sparse;

impl Pencil {
    pub(crate) fn write(&self, out: &mut Writer) -> Result<()> {
        self.stiffness.write(out)?;
        self.mass.write(out)
    }

    pub(crate) fn read(input: &mut Reader) -> Result<Self> {
        Self::new(&Sparse::read(input)?, Some(&Sparse::read(input)?))
    }
}

impl Object for Factor {
    const KIND: u32 = 3;
    const VERSION: u32 = HMatrix::<f64>::VERSION;

    fn write(&self, out: &mut Writer) -> Result<()> {
        self.analysis.pencil.write(out)?;
        out.slice(&[self.shift, self.tolerance])?;
        out.list(&self.analysis.symbolic.ordering.index)?;
        out.slice(&self.sweeps.scale)?;
        self.sweeps.for_fronts(|rows, pivots, lower| {
            rows.iter_mut()
                .for_each(|row| *row = self.analysis.symbolic.ordering.position[*row as usize]);
            out.list(rows)?;
            out.count(pivots.len())?;
            write_pivots(out, pivots)?;
            out.tag(matches!(lower, LowerColumns::Hierarchical(_)))?;
            match lower {
                LowerColumns::Packed(panel) => out.slice(panel),
                LowerColumns::Single(panel) => {
                    panel.iter().try_for_each(|&entry| out.slice(&[f64::from(entry)]))
                }
                LowerColumns::Hierarchical(front) => front.write(out),
            }
        })
    }

    fn read(input: &mut Reader) -> Result<Self> {
        let (arena, pencil) = (input.arena(), Pencil::read(input)?);
        let (n, shift, tolerance, index) =
            (pencil.size(), input.item()?, input.item()?, read_order(input)?);
        let scale = input.items::<f64>(n)?;
        require(index.len() == n && scale.iter().all(|&scale| scale > 0.0), "the scaling")?;
        // A finished factor needs only the order from its symbolic factorisation.
        let symbolic = Symbolic {
            ordering: Ordering::new(ClusterTree::new(arena, n, Role::Part)?, index)?,
            supernodes: Buffer::new(arena),
            borders: Buffer::new(arena),
            multiplications: 0.0,
            entries: 0,
            components: Buffer::new(arena),
        };
        let mut store = Store::new(arena, input.rest.len() / size_of::<f64>(), true, false);
        while store.pivots.len() < n {
            let (rows, count) = (input.list::<u32>()?, input.count()?);
            let fits = count <= rows.len().min(n - store.pivots.len()) && rows.len() <= n;
            require(fits && rows.iter().all(|&row| (row as usize) < n), "a front")?;
            let pivots = read_pivots(input, count)?;
            require_whole_blocks(&pivots)?;
            if input.flag()? {
                store.push_hierarchical(
                    &rows,
                    &pivots,
                    HierarchicalFront::read(input, rows.len(), count)?,
                )?;
            } else {
                input.check_room::<f64>(packed_len(rows.len(), count))?;
                store.push_packed(&rows, &pivots, |values| input.fill(values))?;
            }
        }
        Analysis::with_symbolic(symbolic, pencil)?.into_factor(store, scale, shift, tolerance)
    }
}

impl HierarchicalFront {
    fn write(&self, out: &mut Writer) -> Result<()> {
        self.tree.write(out, self.blocks.arena())?;
        let mut roots = [self.diagonal].into_iter().chain(self.below);
        roots.try_for_each(|block| self.blocks.write(out, &self.tree, block))
    }

    fn read(input: &mut Reader, rows: usize, pivots: usize) -> Result<Self> {
        let (tree, mut blocks) =
            (ClusterTree::read(input, rows)?, Blocks::with_capacity(input.arena(), 2)?);
        let (own, halves) = (tree.children(0).start, tree.children(0).len());
        require((1..=2).contains(&halves) && tree.size(own) == pivots, "the tree of a front")?;
        let diagonal = blocks.push(own, own)?;
        let below = (halves == 2).then(|| blocks.push(own + 1, own)).transpose()?;
        [diagonal]
            .into_iter()
            .chain(below)
            .try_for_each(|block| blocks.read(input, &tree, block, true))?;
        require(is_triangle(blocks.view(&tree, diagonal)), "a diagonal block")?;
        Ok(Self { tree, blocks, diagonal, below })
    }
}

fn is_triangle(block: Block<f64>) -> bool {
    match block.content() {
        BlockValues::Dense(inverse) => inverse.nrows() <= LEAF_SIZE,
        BlockValues::Split => {
            block.grid() == (2, 2) && (0..2).all(|i| is_triangle(block.child(i, i)))
        }
        _ => false,
    }
}
