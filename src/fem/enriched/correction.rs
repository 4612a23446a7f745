//! The correction of a solution, by conjugate gradients with the diagonal as preconditioner.
//!
//! The correction is orthogonal to the solution's own space, so it varies on the scale of the cells.
//! A few steps find it, however large the mesh, and its energy rises with each. Where they stall, a
//! factorisation takes over.

use super::basis::MAX_FUNCTIONS;
use super::kernel::{BATCH, Row};
use super::operator::Enriched;
use crate::arena::Buffer;
use crate::dense::vector;
use crate::fem::ABSENT;
use crate::krylov::cg::{Cg, Passes};
use crate::{Result, Stage};
use core::array::from_fn;

/// The steps end once as many again, each with the last one's gain, would add less than this share.
const SETTLED: f64 = 0.2;
/// Nearly incompressible solids and flat cells take the most.
const MAX_STEPS: usize = 200;
/// The steps are not believed if the cells' shapes may have left the energy this many times too low.
const MOST_STALLING: f64 = 2.0;

/// Writes a field's components at each node. Nodes that it leaves out are zero.
type Nodal<'a> = &'a dyn Fn(usize, &mut [f64]) -> Result<()>;

struct Vectors<'a, const L: usize> {
    space: &'a Enriched<'a>,
    /// The inverse diagonal, and zero for what is held.
    scales: Buffer<f64>,
    x: Buffer<Row<L>>,
    r: Buffer<Row<L>>,
    p: Buffer<Row<L>>,
    image: Buffer<Row<L>>,
}

impl<const L: usize> Passes for Vectors<'_, L> {
    type Number = Row<L>;

    fn precondition(&mut self) -> Result<Row<L>> {
        let mut rho = Row::ZERO;
        self.r
            .iter()
            .zip(self.scales.iter())
            .for_each(|(&r, &scale)| rho.add_product(r.scaled(scale), r));
        Ok(rho)
    }

    fn update_direction(&mut self, beta: Row<L>) {
        for ((p, r), &scale) in self.p.iter_mut().zip(self.r.iter()).zip(self.scales.iter()) {
            let old = core::mem::replace(p, r.scaled(scale));
            p.add_product(beta, old);
        }
    }

    fn multiply(&mut self) -> Result<Row<L>> {
        let mut curvature = Row::ZERO;
        self.space
            .multiply(&self.p, &mut self.image, &mut |_, energy| curvature.add_scaled(1.0, energy));
        Ok(curvature)
    }

    fn update_residual(&mut self, alpha: Row<L>) {
        self.x.iter_mut().zip(self.p.iter()).for_each(|(x, &p)| x.add_product(alpha, p));
        let back = alpha.scaled(-1.0);
        self.r.iter_mut().zip(self.image.iter()).for_each(|(r, &image)| r.add_product(back, image));
    }
}

impl Enriched<'_> {
    /// Shows to `visit`, for one mode after the other, the energy of its correction in each cell.
    pub(crate) fn correct_modes(
        &self,
        eigenvalues: &[f64],
        mode: Nodal,
        visit: &mut dyn FnMut(usize, &[f64]) -> Result<()>,
    ) -> Result<()> {
        for (batch, values) in eigenvalues.chunks(BATCH).enumerate() {
            let first = batch * BATCH;
            let mode = |lane: usize, nodal: &mut [f64]| mode(first + lane, nodal);
            let energies = match values.len() {
                1 => self.correct_batch::<1>(values, &mode)?,
                _ => self.correct_batch::<BATCH>(values, &mode)?,
            };
            let own = energies.chunks(self.mesh.cell_count()).take(values.len());
            (first..).zip(own).try_for_each(|(index, energies)| visit(index, energies))?;
        }
        Ok(())
    }

    fn correct_batch<const L: usize>(
        &self,
        eigenvalues: &[f64],
        mode: Nodal,
    ) -> Result<Buffer<f64>> {
        let values = Row::<L>(from_fn(|lane| eigenvalues.get(lane).copied().unwrap_or(0.0)));
        let fields = self.spread::<L>(eigenvalues.len(), mode)?;
        let r = self.residual(&fields, |u| Row(from_fn(|lane| values.0[lane] * u.0[lane])))?;
        let rough = self.rough_errors_of_modes(&fields, values)?;
        let mut start = fields;
        start.fill(Row::ZERO);
        self.energies(start, r, &rough)
    }

    /// The energy in each cell of the correction of a scalar field, whose load is the source. All is
    /// multiplied by `unit` first, which keeps the squares in range.
    pub(crate) fn correct_field(
        &self,
        field: &dyn Fn(&mut [f64]),
        unit: f64,
        boundary_values: Option<&dyn Fn([f64; 3]) -> Result<f64>>,
    ) -> Result<Buffer<f64>> {
        let field = self.spread::<1>(1, &|_, nodal| {
            field(nodal);
            vector::scale(nodal, unit);
            Ok(())
        })?;
        let mut r = self.residual(&field, |_| Row([unit]))?;
        let rough = self.rough_errors_of_field(&field, unit)?;
        let mut start = self.zeros()?;
        let mut unfitted = Buffer::new(start.arena());
        if let Some(values) = boundary_values {
            let values = &|point| Ok(unit * values(point)?);
            self.fit_boundary_values(&field, values, &mut start)?;
            unfitted = self.unfitted_boundary_values(&field, values, &start)?;
            let mut image = field;
            self.multiply(&start, &mut image, &mut |_, _| {});
            r.iter_mut().zip(image.iter()).for_each(|(r, &image)| r.add_scaled(-1.0, image));
        }
        let mut energies = self.energies(start, r, &rough)?;
        energies.iter_mut().zip(unfitted.iter()).for_each(|(sum, own)| *sum += own);
        Ok(energies)
    }

    fn zeros<const L: usize>(&self) -> Result<Buffer<Row<L>>> {
        Buffer::filled(self.mesh.context().arena(), self.len(), Row::ZERO)
    }

    /// So many fields in the hierarchical basis.
    fn spread<const L: usize>(&self, count: usize, field: Nodal) -> Result<Buffer<Row<L>>> {
        let mut rows = self.zeros()?;
        let mut nodal = Buffer::zeros(rows.arena(), self.mesh.node_count() * self.components)?;
        for lane in 0..count {
            field(lane, &mut nodal)?;
            let nodes = self.numbering.of_node.iter().zip(nodal.chunks(self.components));
            for (&slot, values) in nodes.filter(|(slot, _)| **slot != ABSENT) {
                let own = rows[slot as usize * self.components..].iter_mut();
                own.zip(values).for_each(|(row, &value)| row.0[lane] = value);
            }
        }
        Ok(rows)
    }

    /// `ℓ(w) − a(u, w)` for the surplus functions. `forcing` makes of u what multiplies the load.
    fn residual<const L: usize>(
        &self,
        u: &[Row<L>],
        forcing: impl Fn(Row<L>) -> Row<L>,
    ) -> Result<Buffer<Row<L>>> {
        let mut r = self.zeros()?;
        let [mut from, mut to] = [[[Row::ZERO; MAX_FUNCTIONS]; 3]; 2];
        for cell in self.cells() {
            let own = cell.hierarchy.own.nodes;
            self.gather(&cell, u, &mut from);
            self.apply_on(&cell, &from, &mut to);
            for (from, to) in from.iter().zip(&mut to).take(self.components) {
                for (point, &weight) in cell.load_weights.iter().enumerate() {
                    let (hats, surplus) = cell.hierarchy.fine.values(point).split_at(own);
                    let mut value = Row::ZERO;
                    hats.iter().zip(from).for_each(|(&hat, &u)| value.add_scaled(hat, u));
                    let load = forcing(value).scaled(-weight);
                    to[own..].iter_mut().zip(surplus).for_each(|(sum, &w)| sum.add_scaled(w, load));
                }
            }
            self.scatter(&cell, own, &mut to, &mut r);
        }
        r.iter_mut().for_each(|r| *r = r.scaled(-1.0));
        Ok(r)
    }

    /// The energy of `x + A⁻¹r` in each cell with the errors of the `rough` cells, lane after lane.
    fn energies<const L: usize>(
        &self,
        x: Buffer<Row<L>>,
        r: Buffer<Row<L>>,
        rough: &[f64],
    ) -> Result<Buffer<f64>> {
        let scales = self.inverse_diagonal()?;
        let vectors = Vectors { space: self, scales, x, r, p: self.zeros()?, image: self.zeros()? };
        let mut cg = Cg::start(vectors)?;
        let cells = self.mesh.cell_count();
        let mut energies = Buffer::zeros(self.mesh.context().arena(), L * cells)?;
        let measure = |vectors: &mut Vectors<L>, energies: &mut [f64]| {
            self.multiply(&vectors.x, &mut vectors.image, &mut |cell, energy| {
                (0..L).for_each(|lane| energies[lane * cells + cell] = energy.0[lane].abs());
            });
        };
        if !matches!(self.direct.get(), Some(Some(_))) {
            let is_settled = self.iterate(&mut cg)?;
            measure(&mut cg.vectors, &mut energies);
            let may_stall = |own: &[f64]| {
                vector::dot(own, &self.stalling) > MOST_STALLING * own.iter().sum::<f64>()
            };
            if self.direct.get().is_none() && (!is_settled || energies.chunks(cells).any(may_stall))
            {
                let direct = self.factored()?;
                self.direct.get_or_init(|| direct);
            }
        }
        if let Some(Some(direct)) = self.direct.get() {
            direct.add_solution(&cg.vectors.r, &mut cg.vectors.x)?;
            measure(&mut cg.vectors, &mut energies);
        }
        self.add_rough_errors(rough, &mut energies);
        ensure!(
            energies.iter().all(|energy| energy.is_finite()),
            InvalidInput,
            "the coefficients are too large or too small to estimate the mesh's error"
        );
        Ok(energies)
    }

    /// Returns whether the energy has settled.
    fn iterate<const L: usize>(&self, cg: &mut Cg<Vectors<L>>) -> Result<bool> {
        let mut energy = Row::ZERO;
        for step in 1..=MAX_STEPS {
            self.mesh.context().report(Stage::Solving, 1.0 - 1.0 / step as f64)?;
            let Some(alpha) = cg.descend()? else { return Ok(true) };
            energy.add_product(alpha, cg.rho);
            let is_settled = |lane: usize| {
                step as f64 * alpha.0[lane] * cg.rho.0[lane] <= SETTLED * energy.0[lane]
            };
            if (0..L).all(is_settled) {
                return Ok(true);
            }
            cg.redirect()?;
        }
        Ok(false)
    }
}
