//! The hierarchical functions of one cell: its own, and the surplus of the next order.
//!
//! ```text
//! order 1:  a bubble for each further node of order 2
//! order 2:  bubble × ramp for each edge; a bubble for each face or plane cell without a node;
//!           in a plane quadrilateral also its bubble times one ramp, and times both
//! ```

use crate::Result;
use crate::arena::{Arena, Buffer};
use crate::dense::point::Point;
use crate::fem::quadrature::{self, Degree};
use crate::fem::reference::{CORNERS, Reference, times};
use arrayvec::ArrayVec;

/// The most functions of a cell: those of a hexahedron of 27 nodes, and one for each edge.
pub(super) const MAX_FUNCTIONS: usize = 39;

/// What a function shares its unknown through.
#[derive(Clone, Copy)]
pub(super) enum Carrier {
    Node(usize),
    /// By its midside node. The function changes its sign with the edge's direction.
    Edge(usize),
    Facet(usize),
    Interior,
}

#[derive(Clone)]
pub(super) struct Surplus {
    pub(super) carrier: Carrier,
    /// Of its edge, face or cell.
    pub(super) corners: &'static [usize],
    ramps: ArrayVec<[usize; 2], 2>,
}

pub(super) struct Hierarchy {
    /// The element of the solution, which also maps the cell.
    pub(super) own: Reference,
    /// The element of order 2, and its functions at each point of the fine rule.
    pub(super) quadratic: Reference,
    pub(super) quadratic_hats: Buffer<f64>,
    pub(super) surplus: ArrayVec<Surplus, MAX_FUNCTIONS>,
    /// Of degree 5.
    pub(super) fine: Rule,
    /// Exact for the stiffness of a straight simplex with a constant coefficient.
    pub(super) least: Rule,
}

pub(super) struct Rule {
    pub(super) weights: Buffer<f64>,
    /// For each point, those of all functions.
    values: Buffer<f64>,
    slopes: Buffer<Point>,
    functions: usize,
}

impl Rule {
    #[inline]
    pub(super) fn values(&self, point: usize) -> &[f64] {
        &self.values[point * self.functions..][..self.functions]
    }

    #[inline]
    pub(super) fn slopes(&self, point: usize) -> &[Point] {
        &self.slopes[point * self.functions..][..self.functions]
    }
}

impl Hierarchy {
    /// For elements of `order` on a cell with the nodes of `quadratic`.
    pub(super) fn new(arena: &Arena, quadratic: Reference, order: usize) -> Result<Self> {
        let own = if order == 1 {
            Reference { nodes: quadratic.corners(), ..quadratic }
        } else {
            quadratic
        };
        let surplus = if order == 1 { quadratic_surplus(quadratic) } else { cubic_surplus(own) };
        let rule = |degree| {
            let mut rule = Rule {
                weights: Buffer::new(arena),
                values: Buffer::new(arena),
                slopes: Buffer::new(arena),
                functions: own.nodes + surplus.len(),
            };
            for (place, weight) in quadrature::on(own, degree) {
                rule.weights.push(weight)?;
                for (value, slope) in evaluate(own, &surplus, place) {
                    rule.values.push(value)?;
                    rule.slopes.push(slope)?;
                }
            }
            Result::Ok(rule)
        };
        let least = if order == 1 && own.is_simplex() { Degree::Two } else { Degree::Five };
        let hats = quadrature::on(own, Degree::Five)
            .into_iter()
            .flat_map(|(place, _)| quadratic.basis(place).hats.into_iter().take(quadratic.nodes));
        let quadratic_hats = Buffer::collect(arena, hats)?;
        Ok(Self {
            own,
            quadratic,
            quadratic_hats,
            fine: rule(Degree::Five)?,
            least: rule(least)?,
            surplus,
        })
    }

    pub(super) fn len(&self) -> usize {
        self.own.nodes + self.surplus.len()
    }

    pub(super) fn values_at(&self, place: Point) -> ArrayVec<f64, MAX_FUNCTIONS> {
        evaluate(self.own, &self.surplus, place).map(|(value, _)| value).collect()
    }
}

fn evaluate(
    own: Reference,
    surplus: &[Surplus],
    place: Point,
) -> impl Iterator<Item = (f64, Point)> {
    let basis = own.basis(place);
    let higher = surplus.iter().map(move |function| {
        let ramps = function.ramps.iter().map(|&ends| own.ramp(ends, place));
        ramps.fold(own.bubble(function.corners, place), times)
    });
    basis.hats.into_iter().zip(basis.slopes).take(own.nodes).chain(higher)
}

fn surplus(carrier: Carrier, corners: &'static [usize], ramps: &[[usize; 2]]) -> Surplus {
    Surplus { carrier, corners, ramps: ramps.iter().copied().collect() }
}

fn quadratic_surplus(cell: Reference) -> ArrayVec<Surplus, MAX_FUNCTIONS> {
    let further = cell.corners()..cell.nodes;
    further.map(|node| surplus(Carrier::Node(node), cell.parents(node), &[])).collect()
}

fn cubic_surplus(cell: Reference) -> ArrayVec<Surplus, MAX_FUNCTIONS> {
    let mut all = ArrayVec::new();
    for node in cell.corners()..cell.serendipity().nodes {
        let ends = cell.parents(node);
        all.push(surplus(Carrier::Edge(node), ends, &[[ends[0], ends[1]]]));
    }
    let lacks_node = |corners: &[usize]| corners.len() == 3 || cell.nodes < cell.complete().nodes;
    if cell.shape.dim == 3 {
        let facets = cell.shape.facets.iter().enumerate().filter(|(_, own)| lacks_node(own));
        all.extend(facets.map(|(facet, corners)| surplus(Carrier::Facet(facet), corners, &[])));
        return all;
    }
    let corners = &CORNERS[..cell.corners()];
    all.extend(lacks_node(corners).then(|| surplus(Carrier::Interior, corners, &[])));
    if !cell.is_simplex() {
        let ramps: [&[[usize; 2]]; 3] = [&[[0, 1]], &[[0, 3]], &[[0, 1], [0, 3]]];
        all.extend(ramps.map(|ramps| surplus(Carrier::Interior, corners, ramps)));
    }
    all
}
