//! The faces that a picture shows, each a triangle or quadrilateral of first or second order.

use hierax::Result;
use hierax::fem::Mesh;

const MAX_NODES: usize = 9;

/// A point of the unit square, or of the triangle below its diagonal.
pub type Place = [f64; 2];

/// The nodes of a quadrilateral, on the square from −1 to 1.
const SQUARE: [[i8; 2]; MAX_NODES] =
    [[-1, -1], [1, -1], [1, 1], [-1, 1], [0, -1], [1, 0], [0, 1], [-1, 0], [0, 0]];

/// The corners, then the middles of the edges, then the centre.
pub struct Patch {
    nodes: [u32; MAX_NODES],
    count: u8,
}

/// The outer faces of a volume mesh, or the cells of a plane one.
pub fn patches(mesh: &Mesh) -> Result<Vec<Patch>> {
    let mut patches = Vec::new();
    mesh.for_each_face(|face| {
        let nodes = std::array::from_fn(|at| face.get(at).map_or(0, |&node| node as u32));
        patches.push(Patch { nodes, count: face.len() as u8 });
    })?;
    Ok(patches)
}

impl Patch {
    pub fn nodes(&self) -> impl Iterator<Item = usize> + Clone {
        self.nodes[..self.count.into()].iter().map(|&node| node as usize)
    }

    pub fn is_triangle(&self) -> bool {
        matches!(self.count, 3 | 6)
    }

    /// Whether a single flat triangle draws it exactly.
    pub fn is_linear(&self) -> bool {
        self.count == 3
    }

    /// The value at a place, from those at the nodes.
    pub fn interpolate<const N: usize>(
        &self,
        place: Place,
        at_node: impl Fn(usize) -> [f64; N],
    ) -> [f64; N] {
        let mut sum = [0.0; N];
        for (node, weight) in self.weights(place) {
            sum.iter_mut().zip(at_node(node)).for_each(|(sum, value)| *sum += weight * value);
        }
        sum
    }

    /// Each node, with its share in the value at a place.
    pub fn weights(&self, place: Place) -> impl Iterator<Item = (usize, f64)> {
        self.nodes().zip(self.shape_functions(place))
    }

    fn shape_functions(&self, [u, v]: Place) -> [f64; MAX_NODES] {
        let barycentric = [1.0 - u - v, u, v];
        let centred = [2.0 * u - 1.0, 2.0 * v - 1.0];
        std::array::from_fn(|node| {
            let own = barycentric[node % 3];
            // Along each axis, the coordinate towards the node, or none if the node is in the middle.
            let towards = [0, 1].map(|axis| {
                let side = SQUARE[node][axis];
                (side != 0).then(|| f64::from(side) * centred[axis])
            });
            let product = |outer: fn(f64) -> f64| {
                let along = |axis: usize| towards[axis].map_or(1.0 - centred[axis].powi(2), outer);
                along(0) * along(1)
            };
            match (self.count, towards) {
                (3, _) => own,
                (6, _) if node < 3 => own * (2.0 * own - 1.0),
                (6, _) => 4.0 * own * barycentric[(node + 1) % 3],
                (8, [Some(s), Some(t)]) => product(|s| 0.5 * (1.0 + s)) * (s + t - 1.0),
                (9, _) => product(|s| 0.5 * s * (1.0 + s)),
                _ => product(|s| 0.5 * (1.0 + s)),
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_patch_reproduces_the_polynomials_of_its_order() {
        let triangle = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [0.5, 0.0], [0.5, 0.5], [0.0, 0.5]];
        for count in [3, 4, 6, 8, 9] {
            let patch = Patch { nodes: std::array::from_fn(|at| at as u32), count };
            let bend = f64::from(count > 4);
            let f = |[u, v]: Place| 1.0 + 2.0 * u - v + bend * (u * u + 3.0 * u * v - 5.0 * v * v);
            let place = |node: usize| match patch.is_triangle() {
                true => triangle[node],
                false => SQUARE[node].map(|side| 0.5 * f64::from(side + 1)),
            };
            let [value] = patch.interpolate([0.2, 0.3], |node| [f(place(node))]);
            assert!((value - f([0.2, 0.3])).abs() < 1e-14, "{count}");
        }
    }
}
