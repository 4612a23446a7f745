use super::*;
use crate::arena::survives_every_failure;
use ErrorKind::InvalidInput;
use hierax::factor::HFactor;
use hierax::kernel::Rectangular;
use hierax::{Complex, Context};

#[test]
fn bad_input_is_named() {
    let (sites, truncation) = (sites(&cloud(1, 100, 2)), Truncation::default());
    let refused = |entries: Entries, words| {
        assert_refused(kernel::assemble(&sites, entries, truncation), InvalidInput, words)
    };
    refused(exponential(0.0, 0.0), "length must be positive");
    refused(exponential(1.0, f64::NAN), "nugget must be finite");
    refused(Kernel::new(Family::Helmholtz3d { wavenumber: 1.0 }).into(), "complex");
    let mut broken = Mat::<f64>::identity(100, 100);
    broken[(17, 42)] = f64::NAN;
    refused(Entries::general(&reader(&broken)), "row 17 and column 42, counted from 0, is NaN");
    refused(
        Entries::general(&|_: &[usize], _: &[usize], _: &mut [f64]| {
            Err(hierax::Error::new(InvalidInput, "no data"))
        }),
        "no data",
    );
    assert_refused(
        kernel::cholesky(&sites, Entries::general(&reader(&broken)), truncation),
        ErrorKind::NotSymmetric,
        "symmetric",
    );
    assert_refused(
        kernel::cholesky(&sites, exponential(1.0, 0.0), Truncation::Rank(3)),
        InvalidInput,
        "not a rank",
    );
    assert_refused(
        Sites::boxes(&context(), 1, &[0.0, 2.0], &[1.0, 1.0], None),
        InvalidInput,
        "offset 1",
    );
    assert_refused(Sites::points(&context(), 2, &[], None), InvalidInput, "number of points");
    let two = Columns::new(&[0.0; 200], 100, 2, 100).unwrap();
    assert_refused(
        kernel::residual(&sites, exponential(1.0, 0.0), two, &[0.0; 100]),
        InvalidInput,
        "1 columns",
    );
}

/// Two groups, with one block between them that is large enough for cross approximation.
fn groups(context: &Context) -> Result<Sites> {
    let x: Vec<f64> = (0..132).map(|i| f64::from(i + i / 66 * 100)).collect();
    Sites::points(context, 1, &x, Some(&leaves_of(66)))
}

fn decaying<T: Scalar>(rows: &[usize], columns: &[usize], block: &mut [T]) -> Result<()> {
    for (at, entry) in block.iter_mut().enumerate() {
        *entry =
            (1.0 / (1.0 + rows[at % rows.len()].abs_diff(columns[at / rows.len()]) as f64)).into();
    }
    Ok(())
}

#[test]
fn solving_survives_every_failure() {
    survives_every_failure(|context| {
        let (sites, entries, mut x) = (groups(context)?, Entries::symmetric(&decaying), [0.0; 132]);
        let a = kernel::assemble(&sites, entries, Tolerance(1e-2))?.matrix;
        let factor = kernel::cholesky(&sites, entries, Tolerance(1e-2))?.factor;
        kernel::conjugate_gradients(&a, Some(&factor), &[1.0; 132], &mut x, &Default::default())?;
        factor.lower().apply(&[1.0; 132], &mut x)?;
        kernel::log_det_error(&sites, entries, &factor)?;
        kernel::residual(&sites, entries, &[1.0; 132], &x)
    });
}

#[test]
fn rectangular_and_complex_matrices_survive_every_failure() {
    survives_every_failure(|context| {
        let points = hierax::io::parse_points(context, "points", b"0\n1\n2\n8\n9\n10")?;
        let sites = Sites::points(context, 1, points.coordinates(), Some(&leaves_of(3)))?;
        let (entries, b, mut x) =
            (Entries::general(&decaying), [Complex::I; 6], [Complex::ZERO; 6]);
        Rectangular::new(&sites, &sites, entries, Tolerance(0.1))?.apply(&b, &mut x)?;
        let a = kernel::assemble(&sites, entries, Truncation::Rank(1))?.matrix;
        let factor = HFactor::lu(&a, Tolerance(0.1))?;
        Ok(kernel::gmres(&a, Some(&factor), &b, &mut x, &Default::default())?.residual)
    });
}
