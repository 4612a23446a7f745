//! What a solid is made of.

use crate::Result;
use crate::arena::Buffer;
use crate::fem::Mesh;

/// Isotropic materials. Each list has one value, or one for each cell, as
/// [`Mesh::fill_group`] sets them. NaN marks a cell that was left out, which is an error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Material<'a> {
    /// Young's modulus, above zero.
    pub young: &'a [f64],
    /// Poisson's ratio, above −1 and below 0.5.
    pub poisson: &'a [f64],
    /// The mass of a unit volume, which may be zero.
    pub density: &'a [f64],
}

/// What a plane mesh stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Plane {
    /// A thin sheet, without stress along z.
    #[default]
    Stress,
    /// A slice of a long body, without strain along z.
    Strain,
}

/// The constants of `σ = λ·tr(ε)·I + 2μ·ε`.
#[derive(Clone, Copy)]
pub(in crate::fem) struct Lame {
    pub(in crate::fem) lambda: f64,
    pub(in crate::fem) mu: f64,
}

/// For order 1 and 2, the Poisson's ratio above which a notice warns of volumetric locking.
const LOCKING: [f64; 2] = [0.47, 0.497];

impl Material<'_> {
    pub(super) fn moduli(&self, mesh: &Mesh, plane: Plane) -> Result<Buffer<Lame>> {
        let young = by_cell(mesh, self.young, "Young's modulus", "positive and finite", |value| {
            value > 0.0 && value.is_finite()
        })?;
        let poisson =
            by_cell(mesh, self.poisson, "Poisson's ratio", "above -1 and below 0.5", |value| {
                value > -1.0 && value < 0.5
            })?;
        let is_sheet = mesh.dim() == 2 && plane == Plane::Stress;
        let highest = self.poisson.iter().copied().fold(0.0, f64::max);
        if highest > LOCKING[mesh.order() - 1] && !is_sheet {
            mesh.context().notify(format_args!(
                "with a Poisson's ratio of {highest}, elements of order {} may lock and be too stiff; \
                 compare with a finer mesh",
                mesh.order()
            ));
        }
        let moduli = young.zip(poisson).map(|(young, nu)| {
            let mu = young / (2.0 + 2.0 * nu);
            let lambda = 2.0 * mu * nu / if is_sheet { 1.0 - nu } else { 1.0 - 2.0 * nu };
            Lame { lambda, mu }
        });
        Buffer::collect(mesh.context().arena(), moduli)
    }

    pub(super) fn densities(&self, mesh: &Mesh) -> Result<Buffer<f64>> {
        let density = by_cell(mesh, self.density, "density", "finite and not negative", |value| {
            value >= 0.0 && value.is_finite()
        })?;
        Buffer::collect(mesh.context().arena(), density)
    }
}

/// The checked value of each cell. An error names the smallest group that holds the bad one.
fn by_cell<'a>(
    mesh: &Mesh,
    values: &'a [f64],
    name: &str,
    range: &str,
    is_valid: fn(f64) -> bool,
) -> Result<impl Iterator<Item = f64> + use<'a>> {
    let cells = mesh.cell_count();
    ensure!(
        values.len() == 1 || values.len() == cells,
        InvalidInput,
        "there are {} values of the {name}, but it needs one, or one for each of {cells} cells",
        values.len()
    );
    let Some(cell) = values.iter().position(|&value| !is_valid(value)) else {
        return Ok(values.iter().copied().cycle().take(cells));
    };
    let value = values[cell];
    ensure!(values.len() > 1, InvalidInput, "the {name} must be {range}, but is {value}");
    let fault = |place: core::fmt::Arguments| match value.is_nan() {
        true => error!(InvalidInput, "{place} has no material: its {name} is not given"),
        false => error!(InvalidInput, "the {name} must be {range}, but is {value} in {place}"),
    };
    let parts = mesh.parts();
    let holders = parts.groups.iter().filter(|group| group.cells.contains(&(cell as u32)));
    Err(match holders.min_by_key(|group| group.cells.len()) {
        Some(group) if group.name.is_empty() => fault(format_args!("the group {}", group.number)),
        Some(group) => fault(format_args!("the group {:?}", group.name())),
        None => fault(format_args!("cell {}", parts.cell_label(cell))),
    })
}
