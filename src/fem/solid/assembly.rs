//! The stiffness and the mass matrix of a solid.
//!
//! With `G = ∫∇φₐ·∇φᵦᵀ`, the nodes a and b of a cell are coupled by the block
//!
//! ```text
//! λ·G + μ·Gᵀ + μ·tr(G)·I.
//! ```
//!
//! The pattern is that of the nodes, so one search places a whole block.

use super::Solid;
use super::material::Lame;
use crate::arena::Buffer;
use crate::dense::point::Point;
use crate::fem::assembly::{mirror_lower_triangle, neighbours};
use crate::fem::axes::Axes;
use crate::fem::element::Elements;
use crate::fem::locate::cluster_cells;
use crate::fem::quadrature::MAX_POINTS;
use crate::fem::reference::MAX_NODES;
use crate::sparse::{Csr, Graph, Origin, Sparse};
use crate::{Result, Stage};
use core::ops::Range;

type Block = [[f64; 3]; 3];

/// The gradients of a cell's functions at the points of its rule. Each is scaled by the root of its
/// weight, so that `G` of b and a is exactly the transpose of that of a and b.
struct Gradients {
    of_node: [[Point; MAX_POINTS]; MAX_NODES],
    points: usize,
}

impl Gradients {
    fn sample(&mut self, elements: &Elements, cell: &[u32]) -> Result<()> {
        self.points = 0;
        elements.sample_gradients(cell, None, |weight, gradients| {
            let root = libm::sqrt(weight);
            for (own, gradient) in self.of_node.iter_mut().zip(gradients) {
                own[self.points] = gradient.map(|slope| root * slope);
            }
            self.points += 1;
        })
    }

    #[inline]
    fn block(&self, a: usize, b: usize, Lame { lambda, mu }: Lame) -> Block {
        let mut g = Block::default();
        for (left, right) in self.of_node[a][..self.points].iter().zip(&self.of_node[b]) {
            for (row, left) in g.iter_mut().zip(left) {
                row.iter_mut().zip(right).for_each(|(sum, right)| *sum += left * right);
            }
        }
        let shear = mu * (g[0][0] + g[1][1] + g[2][2]);
        let entry =
            |i: usize, j: usize| lambda * g[i][j] + mu * g[j][i] + if i == j { shear } else { 0.0 };
        core::array::from_fn(|i| core::array::from_fn(|j| entry(i, j)))
    }
}

/// Where the blocks lie in the rows of the matrix.
struct BlockPattern {
    joints: Graph,
    /// For each edge of that graph, the offset of its block within a row.
    offsets: Buffer<u32>,
}

impl Solid {
    /// Assembles `∫σ(φᵢ):ε(φⱼ)`.
    pub fn stiffness(&self) -> Result<Sparse> {
        let context = self.mesh().context();
        let mesh = self.mesh().parts();
        // In a mesher's order of the cells, nearly every block would miss the cache.
        let order = cluster_cells(mesh)?.1;
        let (pattern, mut csr) = self.pattern()?;
        let elements = Elements::new(mesh)?;
        let pool = context.pool().for_rows(self.size());
        let meter =
            context.meter(Stage::Assembly, (pool.size() * mesh.cells.len()) as f64).shared();
        let start_of = |joint: usize| csr.row_start[self.first[joint] as usize];
        let mut rest = &mut csr.value[..];
        let parts = pool.shares(self.free.len()).map(|joints| {
            let len = start_of(joints.end) - start_of(joints.start);
            (joints, rest.split_off_mut(..len).unwrap_or_default())
        });
        // Each thread has rows of its own, and adds their terms in that order.
        pool.try_each(parts, |(joints, values): (Range<usize>, &mut [f64])| {
            let joint_of = |&node: &u32| self.space.unknown[node as usize] as usize;
            let mut gradients = Gradients { of_node: Default::default(), points: 0 };
            for (done, index) in order.iter().map(|&index| index as usize).enumerate() {
                let cell = mesh.cells.get(index);
                if done % 64 == 0 {
                    meter.advance(64.0)?;
                }
                let own =
                    cell.iter().map(joint_of).enumerate().filter(|own| joints.contains(&own.1));
                if own.clone().next().is_some() {
                    gradients.sample(&elements, cell)?;
                }
                for (a, joint) in own {
                    let base = start_of(joints.start);
                    let rows = &mut values[start_of(joint) - base..start_of(joint + 1) - base];
                    let width = rows.len() / self.free[joint].count().max(1);
                    for (b, other) in cell.iter().map(joint_of).enumerate() {
                        let block = gradients.block(a, b, self.moduli[index]);
                        let axes = [self.free[joint], self.free[other]];
                        add_block(rows, width, pattern.offset(joint, other), axes, &block);
                    }
                }
            }
            Ok(())
        })?;
        ensure!(
            csr.value.iter().all(|value| value.is_finite()),
            InvalidInput,
            "the mesh's coordinates or the moduli are too large or too small to integrate"
        );
        if mesh.cells.has_collapsed() {
            mirror_lower_triangle(&mut csr);
        }
        self.matrix(csr)
    }

    /// Assembles the consistent mass `∫ρ·φᵢ·φⱼ`.
    pub fn mass(&self) -> Result<Sparse> {
        let arena = self.mesh().context().arena();
        let scalar = self.space.mass_by_cell(&self.density)?;
        let most = self.mesh().dim() * scalar.entry_count();
        let mut csr = Csr {
            row_start: Buffer::with_capacity(arena, self.size() + 1)?,
            column: Buffer::with_capacity(arena, most)?,
            value: Buffer::with_capacity(arena, most)?,
        };
        csr.row_start.push(0)?;
        for (joint, axes) in self.free.iter().enumerate() {
            for axis in axes.iter() {
                for (other, value) in scalar.row(joint) {
                    if let Some((_, unknown)) = self.of_joint(other).find(|own| own.0 == axis) {
                        csr.column.push(unknown as u32)?;
                        csr.value.push(value)?;
                    }
                }
                csr.row_start.push(csr.value.len())?;
            }
        }
        self.matrix(csr)
    }

    fn matrix(&self, csr: Csr) -> Result<Sparse> {
        let mut matrix = Sparse::new(self.mesh().context(), csr, Origin::Gram)?;
        matrix.share_points(self.points.clone());
        Ok(matrix)
    }

    /// A zero block for each pair of joints that share a cell.
    fn pattern(&self) -> Result<(BlockPattern, Csr)> {
        let arena = self.mesh().context().arena();
        let joints = neighbours(&self.space)?;
        let mut offsets = Buffer::with_capacity(arena, joints.adjacent.len())?;
        let mut row_start = Buffer::with_capacity(arena, self.size() + 1)?;
        let mut entries = 0;
        row_start.push(0)?;
        for (joint, axes) in (0..).zip(self.free.iter()) {
            let mut width = 0;
            for &other in joints.neighbours(joint) {
                offsets.push(width as u32)?;
                width += self.free[other as usize].count();
            }
            row_start.extend((1..=axes.count()).map(|row| entries + row * width))?;
            entries += axes.count() * width;
        }
        let mut column = Buffer::with_capacity(arena, entries)?;
        let mut row = Buffer::new(arena);
        for (joint, axes) in (0..).zip(self.free.iter()) {
            row.clear();
            for other in joints.neighbours(joint).iter().map(|&other| other as usize) {
                row.extend(self.first[other]..self.first[other + 1])?;
            }
            axes.iter().try_for_each(|_| column.extend_from_slice(&row))?;
        }
        let csr = Csr { row_start, column, value: Buffer::zeros(arena, entries)? };
        Ok((BlockPattern { joints, offsets }, csr))
    }
}

impl BlockPattern {
    #[inline]
    fn offset(&self, joint: usize, other: usize) -> usize {
        let before =
            self.joints.neighbours(joint as u32).partition_point(|&own| own < other as u32);
        self.offsets[self.joints.start[joint] + before] as usize
    }
}

/// `rows` has all rows of one joint, each of `width` entries. Of the block, only the free rows and columns are added.
#[inline]
fn add_block(
    rows: &mut [f64],
    width: usize,
    offset: usize,
    [down, across]: [Axes; 2],
    block: &Block,
) {
    if [down, across] == [Axes::ALL; 2] {
        for (row, entries) in block.iter().enumerate() {
            let sums = &mut rows[row * width + offset..][..3];
            sums.iter_mut().zip(entries).for_each(|(sum, entry)| *sum += entry);
        }
        return;
    }
    for (row, i) in down.iter().enumerate() {
        let first = row * width + offset;
        rows[first..].iter_mut().zip(across.iter()).for_each(|(sum, j)| *sum += block[i][j]);
    }
}
