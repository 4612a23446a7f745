//! Cell operators against dense matrices.

mod basis;
mod batch;
mod poisson;
mod pseudoinverse;
mod reference;
mod strong;

use crate::support::*;
use crate::tensor::{entries, svd_pinv};
use faer::{Mat, MatRef};
use hierax::ErrorKind::InvalidInput;
use hierax::Result;
use hierax::cell::{Basis, Cell, CellOptions, Form, Quadrature, Route};

fn options<'a>(change: impl FnOnce(&mut CellOptions<'a>)) -> CellOptions<'a> {
    let mut options = CellOptions::default();
    change(&mut options);
    options
}

fn new_cell(degree: usize, edges: &[f64], [mass, laplace]: [f64; 2], with: CellOptions) -> Cell {
    Cell::new(&context(), degree, edges, mass, laplace, &with).unwrap()
}

fn rule(quadrature: Quadrature, count: usize) -> (Vec<f64>, Vec<f64>) {
    let (mut points, mut weights) = (vec![0.0; count], vec![0.0; count]);
    quadrature.rule(&mut points, &mut weights).unwrap();
    (points, weights)
}

/// The matrix of an operation, from a batch of all unit vectors.
fn matrix_of(cell: &Cell, apply: fn(&Cell, &[f64], &mut [f64]) -> Result<()>) -> Mat<f64> {
    let (n, mut images) = (cell.size(), vec![f64::NAN; cell.size().pow(2)]);
    apply(cell, &entries(&Mat::identity(n, n)), &mut images).unwrap();
    MatRef::from_column_major_slice(&images, n, n).to_owned()
}

#[track_caller]
fn assert_agree(found: &Mat<f64>, exact: &Mat<f64>, tolerance: f64, case: impl std::fmt::Debug) {
    let (gap, size) = ((found - exact).norm_l2(), exact.norm_l2());
    assert!(gap <= tolerance * size, "{case:?} is off by {:e}", gap / size);
}

#[test]
fn bad_cells_are_refused() {
    let new = |degree, edges: &[f64], with| Cell::new(&context(), degree, edges, 1.0, 1.0, &with);
    let plain = CellOptions::default();
    for degree in [0, 16] {
        assert_refused(new(degree, &[1.0], plain), InvalidInput, "degree must be from 1 to 15");
    }
    for edges in [&[][..], &[1.0; 4]] {
        assert_refused(new(2, edges, plain), InvalidInput, "dimension must be 1, 2 or 3");
    }
    for edge in [0.0, -1.0, f64::NAN, f64::INFINITY, 1e-200] {
        assert_refused(new(2, &[1.0, edge], plain), InvalidInput, "along y");
    }
    let refused = |change: fn(&mut CellOptions), words| {
        assert_refused(new(2, &[1.0], options(change)), InvalidInput, words);
    };
    refused(|o| o.points = 65, "1 to 64 points");
    refused(|o| (o.route, o.rank) = (Route::Hosvd, 4), "rank 4 is above a mode's size 3");
    refused(|o| o.rank = 2, "HOSVD routes");
    refused(|o| o.basis = Basis::Nodes(&[0.0, 1.0]), "needs 3");
    refused(|o| o.basis = Basis::Nodes(&[0.0, 0.5, 0.5]), "0.5 is repeated");
    refused(|o| o.basis = Basis::Nodes(&[-1.0, 0.0, 1.0]), "-1 is not in");
    assert_refused(Cell::new(&context(), 2, &[1.0], f64::NAN, 1.0, &plain), InvalidInput, "`mass`");

    let own = |m: &[f64], k: &[f64]| Cell::from_matrices(&context(), &[(m, k)], 1.0, 1.0, &plain);
    assert_refused(own(&[1.0; 3], &[1.0; 3]), InvalidInput, "square");
    assert_refused(own(&[], &[]), InvalidInput, "1 to 1024 rows");
    assert_refused(own(&[0.0], &[1.0]), InvalidInput, "is zero");
    assert_refused(own(&[1.0], &[f64::NAN]), InvalidInput, "stiffness matrix along x holds NaN");
}

#[test]
fn cells_survive_every_failure() {
    crate::arena::survives_every_failure(|context| {
        let diagonal = options(|o| (o.route, o.rank) = (Route::HosvdDiagonal, 2));
        let strong = options(|o| o.form = Form::Strong);
        let own = Cell::from_matrices(context, &[(&[2.0], &[1.0])], 1.0, 0.0, &options(|_| ()))?;
        Ok(own.penrose_residuals()?[0]
            + Cell::new(context, 2, &[1.0], 0.0, 1.0, &options(|_| ()))?.penrose_residuals()?[1]
            + Cell::new(context, 2, &[1.0, 2.0], 0.0, 1.0, &diagonal)?.penrose_residuals()?[2]
            + Cell::new(context, 2, &[1.0], 1.0, 1.0, &strong)?.pinv_error()?
            + Cell::new(context, 2, &[1.0], 0.0, 1.0, &strong)?.penrose_residuals()?[3])
    });
}
