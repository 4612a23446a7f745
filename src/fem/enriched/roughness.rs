//! The error from a coefficient, a density or a source that jumps inside cells.
//!
//! The next order sees such data at the same few points, and cannot follow a kink. So a cell in which
//! they are far from any quadratic is integrated finely. With ā the mean by the mesh's rule, the flux
//! `ā·∇u` is in balance, and `∫(a − ā)²/a·|∇u|²` bounds the energy that the jump adds to the error.
//! An eigenvalue also moves in proportion to what the rule misses of a or of the density.

use super::basis::MAX_FUNCTIONS;
use super::jumps::{Deviation, Rough};
use super::kernel::Row;
use super::operator::{Cell, Enriched};
use crate::arena::Buffer;
use crate::dense::point::{Point, combine, length};
use crate::dense::quadrature::{GAUSS_2, GAUSS_3};
use crate::error::finite_sample;
use crate::fem::element::Elements;
use crate::fem::mapped::Mapped;
use crate::fem::{Coefficient, MAX_NODES};
use crate::{ErrorKind, Result, Stage};

/// A cell's nodes are probed this share of the way to its centre, so that a jump along a facet is
/// not seen,
const INSET: f64 = 1e-6;
/// and by at least this share of their distance from the origin.
const LEAST_INSET: f64 = 64.0 * f64::EPSILON;
/// Data are rough if the quadratic through the probes misses by this share of their range. Across a
/// jump it misses by more, and where they are smooth the share falls with the cell's size.
const ROUGH: f64 = 0.08;
/// A range below this share of the values is rounding.
const CONSTANT: f64 = 1e-9;
/// The panels of an axis in the plane and in space. They shrink towards the facets, where a sliver of
/// another material escapes the mesh's rule.
const PANELS: [&[f64]; 2] = [
    &[0.0, 2e-5, 1e-3, 0.015, 0.15, 0.5, 0.85, 0.985, 0.999, 0.99998, 1.0],
    &[0.0, 1e-3, 0.015, 0.15, 0.85, 0.985, 0.999, 1.0],
];
/// The mesh's rule is taken to miss at least this share of the mean deviation, since both rules may
/// err alike.
const LEAST_DEFECT: f64 = 0.05;
/// A coefficient counts as at least this share of its mean, since it may be zero.
const SOFTEST: f64 = 1e-6;
/// The mean of Green's function between places of a body of unit size, roughly.
const GREEN: f64 = 0.1;

type Function<'a> = &'a dyn Fn(Point) -> Result<f64>;

impl Enriched<'_> {
    pub(super) fn find_rough_cells(&self, load: Coefficient) -> Result<Buffer<Rough>> {
        let context = self.mesh.context();
        let mut found = Buffer::new(context.arena());
        let data = [self.coefficient(), load].map(|own| match own {
            Coefficient::Function(f) => Some(f),
            _ => None,
        });
        if data.iter().all(Option::is_none) {
            return Ok(found);
        }
        let survey = Survey::new(self)?;
        let mut meter = context.meter(Stage::Assembly, self.mesh.cell_count() as f64);
        for (index, cell) in self.cells().enumerate() {
            let look = |f: Option<Function>| match f.map(|f| survey.deviation(index, &cell, f)) {
                // The solution does not need these samples, so one that is not finite ends nothing.
                Some(Err(cause)) if cause.kind() == ErrorKind::InvalidInput => Ok(None),
                outcome => outcome.unwrap_or(Ok(None)),
            };
            let coefficient = look(data[0])?;
            let load = look(data[1])?;
            if coefficient.is_some() || load.is_some() {
                found.push(Rough {
                    cell: index,
                    measure: self.measure(&cell),
                    coefficient: coefficient.unwrap_or_default(),
                    load: load.unwrap_or_default(),
                })?;
            }
            meter.advance(1.0)?;
        }
        Ok(found)
    }

    fn measure(&self, cell: &Cell) -> f64 {
        let mapped = self.mapped(cell);
        let rule = &cell.hierarchy.fine;
        let term = |(point, weight)| weight * mapped.jacobian(rule.slopes(point)).measure();
        rule.weights.iter().copied().enumerate().map(term).sum::<f64>()
    }

    /// Visits the rough cells, each with the energy of u in it and the mean of u².
    fn for_each_rough<const L: usize>(
        &self,
        u: &[Row<L>],
        mut visit: impl FnMut(&Rough, Row<L>, Row<L>),
    ) {
        let mut rough = self.rough.iter().peekable();
        let [mut from, mut to] = [[[Row::ZERO; MAX_FUNCTIONS]; 3]; 2];
        for (index, cell) in self.cells().enumerate() {
            let Some(own) = rough.next_if(|own| own.cell == index) else { continue };
            self.gather(&cell, u, &mut from);
            let nodes = cell.hierarchy.own.nodes;
            let mut square = Row::ZERO;
            from[0][..nodes].iter().for_each(|&value| square.add_product(value, value));
            visit(own, self.apply_on(&cell, &from, &mut to), square.scaled(1.0 / nodes as f64));
        }
    }

    /// For each mode the errors of its eigenvalue in the rough cells, lane after lane.
    pub(super) fn rough_errors_of_modes<const L: usize>(
        &self,
        modes: &[Row<L>],
        eigenvalues: Row<L>,
    ) -> Result<Buffer<f64>> {
        let count = self.rough.len();
        let mut errors = Buffer::zeros(self.rough.arena(), L * count)?;
        let mut at = 0;
        self.for_each_rough(modes, |own, energy, square| {
            let Deviation { mean, defect, contrast } = own.coefficient;
            let share = contrast + if mean > 0.0 { defect / mean } else { 0.0 };
            for lane in 0..L {
                let mass = own.load.defect * own.measure * square.0[lane];
                errors[lane * count + at] =
                    share * energy.0[lane].abs() + eigenvalues.0[lane] * mass;
            }
            at += 1;
        });
        Ok(errors)
    }

    /// The same for a field, whose source is multiplied by `unit`. What the rule misses of the source
    /// may have one sign all along a jump, so the cells' parts add up before they are squared.
    pub(super) fn rough_errors_of_field(&self, field: &[Row<1>], unit: f64) -> Result<Buffer<f64>> {
        let mut errors = Buffer::with_capacity(self.rough.arena(), self.rough.len())?;
        if self.rough.is_empty() {
            return Ok(errors);
        }
        let missed = |own: &Rough| unit * own.load.defect * own.measure;
        let volume: f64 = self.cells().map(|cell| self.measure(&cell)).sum();
        let weighted: f64 = self.cells().flat_map(|cell| cell.stiffness.weights).sum();
        let size = libm::pow(volume, 2.0 / self.mesh.cell_dim() as f64);
        let potential = GREEN * size / weighted * self.rough.iter().map(missed).sum::<f64>();
        errors.extend(self.rough.iter().map(|own| potential * missed(own)))?;
        let mut at = 0;
        self.for_each_rough(field, |own, energy, _| {
            errors[at] += own.coefficient.contrast * energy.0[0].abs();
            at += 1;
        });
        Ok(errors)
    }

    /// Adds those errors to the energies of all cells. Both go lane after lane.
    pub(super) fn add_rough_errors(&self, errors: &[f64], energies: &mut [f64]) {
        let mut jumps = self.jumps.get();
        jumps.cells = self.rough.len();
        let lanes = energies.chunks_mut(self.mesh.cell_count());
        for (energies, errors) in lanes.zip(errors.chunks(jumps.cells.max(1))) {
            self.rough.iter().zip(errors).for_each(|(own, error)| energies[own.cell] += error);
            let share = errors.iter().sum::<f64>() / energies.iter().sum::<f64>();
            jumps.share = jumps.share.max(share);
        }
        self.jumps.set(jumps);
    }
}

/// The probes and the fine rule.
struct Survey<'a> {
    space: &'a Enriched<'a>,
    elements: Elements<'a>,
    /// The places and weights along one axis of the unit box.
    axis: Buffer<(f64, f64)>,
}

impl<'a> Survey<'a> {
    fn new(space: &'a Enriched<'a>) -> Result<Self> {
        let parts = space.mesh.parts();
        let gauss = if parts.cells.dim == 2 { GAUSS_3 } else { GAUSS_2 };
        let points = PANELS[parts.cells.dim - 2].windows(2).flat_map(|ends| {
            let width = ends[1] - ends[0];
            gauss.iter().map(move |&(place, share)| (ends[0] + place * width, share * width))
        });
        let axis = Buffer::collect(parts.arena(), points)?;
        Ok(Self { space, elements: Elements::new(parts)?, axis })
    }

    /// None if `f` is smooth in the cell.
    fn deviation(&self, index: usize, cell: &Cell, f: Function) -> Result<Option<Deviation>> {
        let f = &|point: Point| finite_sample(f(point)?, &point);
        let mapped = self.space.mapped(cell);
        let Some(mean) = self.mean_if_rough(cell, &mapped, f)? else { return Ok(None) };
        let own = cell.hierarchy.own;
        let nodes = if self.space.is_affine[index] { own.corners() } else { own.nodes };
        let side = self.axis.len();
        let mut measure = 0.0;
        let mut bias = 0.0;
        let mut spread = 0.0;
        let mut contrast = 0.0;
        for code in 0..side.pow(own.shape.dim as u32) {
            let mut place = [0.5; 3];
            let mut weight = 1.0;
            for (axis, coordinate) in place[..own.shape.dim].iter_mut().enumerate() {
                let (along, share) = self.axis[code / side.pow(axis as u32) % side];
                *coordinate = along;
                weight *= share;
            }
            let (point, jacobian) = self.elements.map_unit_box(&cell.nodes[..nodes], place);
            let value = f(point)?;
            weight *= jacobian;
            measure += weight;
            bias += weight * (value - mean);
            spread += weight * (value - mean).abs();
            if mean > 0.0 {
                let ratio = (value / mean).max(SOFTEST);
                contrast += weight * (ratio - 1.0) * (1.0 - 1.0 / ratio);
            }
        }
        let defect = bias.abs().max(LEAST_DEFECT * spread) / measure;
        Ok(Some(Deviation { mean, defect, contrast: contrast / measure }))
    }

    /// A plane that cuts a cell parts its corners, so probes near the nodes find every such jump.
    fn mean_if_rough(&self, cell: &Cell, mapped: &Mapped, f: Function) -> Result<Option<f64>> {
        let hierarchy = cell.hierarchy;
        let centre = mapped.point(&hierarchy.own.basis(hierarchy.own.centre()).hats);
        let inset = INSET.max(LEAST_INSET * length(centre) / mapped.size());
        let points = &self.space.mesh.parts().points;
        let mut probes = [0.0; MAX_NODES];
        let probes = &mut probes[..cell.nodes.len()];
        for (node, probe) in probes.iter_mut().enumerate() {
            // A mesh of order 1 has straight cells, wherever its file has put their other nodes.
            let point = match node < hierarchy.own.nodes {
                true => points[cell.nodes[node] as usize],
                false => mapped.point(&hierarchy.own.basis(hierarchy.quadratic.place(node)).hats),
            };
            *probe = f(combine(&[1.0 - inset, inset], &[point, centre]))?;
        }
        let mut low = probes.iter().copied().fold(f64::INFINITY, f64::min);
        let mut high = probes.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let mut misfit = 0.0_f64;
        let mut sum = 0.0;
        let rule = &hierarchy.fine;
        for (point, hats) in hierarchy.quadratic_hats.chunks(probes.len()).enumerate() {
            let value = f(mapped.point(rule.values(point)))?;
            let fitted: f64 = hats.iter().zip(&*probes).map(|(hat, probe)| hat * probe).sum();
            misfit = misfit.max((value - fitted).abs());
            low = low.min(value);
            high = high.max(value);
            sum += rule.weights[point] * value;
        }
        let is_rough = misfit > ROUGH * (high - low) && high - low > CONSTANT * high.max(-low);
        Ok(is_rough.then(|| sum / rule.weights.iter().sum::<f64>()))
    }
}
