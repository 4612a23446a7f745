//! A problem on one mesh.

use super::level::Level;
use super::problem::Problem;
use crate::Result;
use crate::arena::Buffer;
use crate::fem::{Boundary, Coefficient, Enriched, Law, Material, Mesh, Solid, Space};
use crate::sparse::Sparse;

/// What fields live on.
#[allow(clippy::large_enum_variant, reason = "the arena has no boxes, and there are few of these")]
pub(crate) enum Body {
    Scalar(Space),
    Solid(Solid),
}

impl Body {
    /// The problem's values by cell must be those of the mesh.
    pub(super) fn new(mesh: &Mesh, problem: Problem) -> Result<Self> {
        match problem {
            Problem::Scalar { boundary, .. } => Space::new(mesh, boundary).map(Self::Scalar),
            Problem::Solid { material, supports, plane } => {
                Solid::new(mesh, material, supports, plane).map(Self::Solid)
            }
        }
    }

    pub(crate) fn mesh(&self) -> &Mesh {
        match self {
            Self::Scalar(space) => space.mesh(),
            Self::Solid(solid) => solid.mesh(),
        }
    }

    pub(crate) fn size(&self) -> usize {
        match self {
            Self::Scalar(space) => space.size(),
            Self::Solid(solid) => solid.size(),
        }
    }

    pub(super) fn components(&self) -> usize {
        if let Self::Solid(_) = self { self.mesh().dim() } else { 1 }
    }

    /// Visits each unknown with its place in a list of all components of all nodes.
    pub(super) fn for_each_unknown(&self, mut visit: impl FnMut(usize, usize)) {
        let components = self.components();
        let mut at_node = |node: usize, unknowns: &[Option<usize>]| {
            let places = (node * components..).zip(unknowns);
            places.for_each(|(place, own)| own.iter().for_each(|&unknown| visit(place, unknown)));
        };
        match self {
            Self::Scalar(space) => {
                space.unknowns().enumerate().for_each(|(node, own)| at_node(node, &[own]))
            }
            Self::Solid(solid) => {
                solid.unknowns().enumerate().for_each(|(node, own)| at_node(node, &own))
            }
        }
    }

    /// Writes a field node by node, with zeros where it has no unknown.
    pub(super) fn spread(&self, field: &[f64], nodal: &mut [f64]) {
        nodal.fill(0.0);
        self.for_each_unknown(|place, unknown| nodal[place] = field[unknown]);
    }

    /// The stiffness and the mass matrix.
    pub(super) fn pencil(&self, problem: Problem) -> Result<[Sparse; 2]> {
        let [coefficient, density] = problem.coefficients();
        Ok(match self {
            Self::Scalar(space) => [coefficient.stiffness(space)?, density.mass(space)?],
            Self::Solid(solid) => [solid.stiffness()?, solid.mass()?],
        })
    }

    /// The space of the next order. A scalar problem's density is its load.
    pub(super) fn enriched<'a>(
        &'a self,
        level: &'a Level,
        problem: Problem<'a>,
    ) -> Result<Enriched<'a>> {
        let order = self.mesh().order();
        let raised = (order == 1).then(|| Self::new(&level.quadratic, problem)).transpose()?;
        let components = self.components();
        let mut free = Buffer::filled(level.arena(), level.quadratic.node_count(), [false; 3])?;
        raised
            .as_ref()
            .unwrap_or(self)
            .for_each_unknown(|place, _| free[place / components][place % components] = true);
        drop(raised);
        let [coefficient, density] = problem.coefficients();
        let (law, load) = match self {
            Self::Scalar(_) => (Law::Diffusion(coefficient), density),
            Self::Solid(solid) => (Law::Elasticity(solid), Coefficient::ByCell(&solid.density)),
        };
        Enriched::new(&level.quadratic, order, free.iter().copied(), law, load)
    }
}

impl<'a> Problem<'a> {
    /// Those of a scalar problem's stiffness and mass.
    fn coefficients(self) -> [Coefficient<'a>; 2] {
        match self {
            Self::Scalar { coefficient, density, .. } => [coefficient, density],
            Self::Solid { .. } => [Coefficient::One; 2],
        }
    }

    /// What tells stiff cells from soft ones.
    pub(super) fn stiffness(self) -> Coefficient<'a> {
        match self {
            Self::Scalar { coefficient, .. } => coefficient,
            Self::Solid { material, .. } => Coefficient::ByCell(material.young),
        }
    }

    /// Calls `work` with the same problem on a level's mesh.
    pub(super) fn on<T>(self, level: &Level, work: impl FnOnce(Problem) -> Result<T>) -> Result<T> {
        let [first, second, third] = &mut core::array::from_fn(|_| Buffer::new(level.arena()));
        let fixed = [&level.fixed_group[..]];
        work(match self {
            Self::Scalar { boundary, coefficient, density } => {
                let mut inherited = [coefficient, density];
                for (own, room) in inherited.iter_mut().zip([first, second]) {
                    if let Coefficient::ByCell(values) = *own {
                        *own = Coefficient::ByCell(level.inherit(values, room)?);
                    }
                }
                let [coefficient, density] = inherited;
                let boundary = match boundary {
                    Boundary::Nodes([]) => Boundary::Natural,
                    Boundary::Nodes(_) => Boundary::Groups(&fixed),
                    other => other,
                };
                Problem::Scalar { boundary, coefficient, density }
            }
            Self::Solid { material, supports, plane } => {
                let material = Material {
                    young: level.inherit(material.young, first)?,
                    poisson: level.inherit(material.poisson, second)?,
                    density: level.inherit(material.density, third)?,
                };
                Problem::Solid { material, supports, plane }
            }
        })
    }
}
