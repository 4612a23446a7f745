//! The load of a force on a group.

use super::Solid;
use crate::Result;
use crate::arena::Buffer;
use crate::error::{check_finite, check_length};
use crate::fem::element::hat_integrals;
use crate::fem::facets::{for_each_outer_facet, nodes_of_element};
use crate::fem::groups::{Purpose, select};
use crate::fem::incidence::Incidence;
use crate::fem::parts::{Group, Parts};

impl Solid {
    /// Writes the load vector of a total `force` that is spread evenly over a group: over its area,
    /// or else its length, its points or its volume. A node set stands for the outer faces that it
    /// covers; if it has other nodes too, all get equal shares.
    pub fn force(&self, group: &str, force: [f64; 3], load: &mut [f64]) -> Result<()> {
        let mesh = self.mesh().parts();
        check_length("load", load.len(), self.size())?;
        check_finite("force", &force)?;
        ensure!(
            mesh.dim == 3 || force[2] == 0.0,
            InvalidInput,
            "a plane mesh takes no force along z, but that is {}",
            force[2]
        );
        let chosen = select(self.mesh(), group.trim(), Purpose::Force)?;
        let rank = |group: &Group| (group.dim < mesh.cells.dim, group.dim);
        let best = chosen.clone().map(rank).max();
        let mut shares = Buffer::zeros(mesh.arena(), mesh.points.len())?;
        for own in chosen.filter(|own| Some(rank(own)) == best) {
            match own.is_node_set() {
                true => spread_over_set(mesh, &own.nodes, &mut shares)?,
                false => spread_over_elements(mesh, own, &mut shares)?,
            }
        }
        let total: f64 = self.space.nodes().map(|node| shares[node]).sum();
        ensure!(total > 0.0, InvalidInput, "no node of the group {group:?} belongs to a cell");
        for (joint, node) in self.space.nodes().enumerate() {
            let share = shares[node] / total;
            self.of_joint(joint).for_each(|(axis, unknown)| load[unknown] = share * force[axis]);
        }
        if force != [0.0; 3] && load.iter().all(|&value| value == 0.0) {
            let context = self.mesh().context();
            context.notify(format_args!("the supports take all of the force on {group:?}"));
        }
        Ok(())
    }
}

fn add_hats(mesh: &Parts, dim: usize, nodes: &[u32], shares: &mut [f64]) {
    for (&node, integral) in nodes.iter().zip(hat_integrals(&mesh.points, dim, nodes)) {
        shares[node as usize] += integral;
    }
}

fn spread_over_elements(mesh: &Parts, group: &Group, shares: &mut [f64]) -> Result<()> {
    for &cell in group.cells.iter() {
        add_hats(mesh, group.dim, mesh.cells.get(cell as usize), shares);
    }
    let incidence = Incidence::new(mesh, |node| node)?;
    for corners in group.element_corners() {
        let nodes =
            nodes_of_element(&mesh.cells, &incidence, group.dim, corners).ok_or_else(|| {
                error!(
                    InvalidInput,
                    "an element of the loaded group, at {:?}, lies on no cell",
                    &mesh.points[corners[0] as usize][..mesh.dim]
                )
            })?;
        add_hats(mesh, group.dim, &nodes, shares);
    }
    Ok(())
}

fn spread_over_set(mesh: &Parts, set: &[u32], shares: &mut [f64]) -> Result<()> {
    let mut is_left = mesh.cells.used_nodes(mesh.points.len())?;
    let has = |node: &u32| set.binary_search(node).is_ok();
    let is_corner = mesh.corner_nodes()?;
    // Midside nodes tell a face of the set from one that only fills a corner of it.
    let has_middles = set.iter().any(|&node| is_left[node as usize] && !is_corner[node as usize]);
    for_each_outer_facet(mesh, |side| {
        if side.corners(&mesh.cells).iter().all(has) {
            let nodes = side.nodes(&mesh.cells);
            if has_middles && !nodes.iter().all(has) {
                return Ok(());
            }
            add_hats(mesh, mesh.cells.dim - 1, &nodes, shares);
            nodes.iter().for_each(|&node| is_left[node as usize] = false);
        }
        Ok(())
    })?;
    if set.iter().any(|&node| is_left[node as usize]) {
        shares.fill(0.0);
        set.iter().for_each(|&node| shares[node as usize] = 1.0);
    }
    Ok(())
}
