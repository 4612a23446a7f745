//! Craig-Bampton models, against dense algebra.

use crate::pencils::models::{Mass, Model, Support};
use crate::pencils::reference;
use crate::support::*;
use faer::Mat;
use faer::linalg::solvers::Solve;
use hierax::ErrorKind::{InvalidInput, Singular};
use hierax::fem::{Material, Mesh, Plane, Solid};
use hierax::io::{self, Label, MatrixFormat, ReducedMatrix};
use hierax::reduce::ReducedModel;
use hierax::sparse::Sparse;
use hierax::{Columns, ColumnsMut, Context, Result};

pub fn job(context: &Context) -> Result<f64> {
    // A chain, a mass that nothing holds, and an empty row.
    let stiffness = Sparse::from_triplets(context, 8, &stencil(&[6]))?;
    let masses: Entries = (0..7).map(|row| (row, row, 1.0)).collect();
    let mass = Sparse::from_triplets(context, 8, &masses)?;
    let model = ReducedModel::lowest(&stiffness, Some(&mass), &[5, 0], 2, &Default::default())?;
    let (mut values, mut field) = ([0.0; 4], [0.0; 8]);
    model.eigenvalues(&mut values, &mut [0.0; 4])?;
    model.expand(&values, &mut field)?;
    model.project(&field, &mut values)?;
    Ok(values[1])
}

fn reduced(part: &Model, kept: &[usize], count: usize) -> Result<ReducedModel> {
    let (stiffness, mass) = part.sparse(&context());
    ReducedModel::lowest(&stiffness, Some(&mass), kept, count, &Default::default())
}

fn notices(model: &ReducedModel) -> String {
    all_notices(model.mass().context())
}

fn spectrum(model: &ReducedModel) -> Vec<(f64, f64)> {
    let (mut values, mut bounds) = (vec![0.0; model.size()], vec![0.0; model.size()]);
    let count = model.eigenvalues(&mut values, &mut bounds).unwrap();
    values.into_iter().zip(bounds).take(count).collect()
}

fn transformation(model: &ReducedModel) -> Mat<f64> {
    let (n, m) = (model.full_size(), model.size());
    let units: Vec<f64> = (0..m * m).map(|at| f64::from(at / m == at % m)).collect();
    let mut t = vec![f64::NAN; n * m];
    let columns = ColumnsMut::new(&mut t, n, m, n).unwrap();
    model.expand(Columns::new(&units, m, m, m).unwrap(), columns).unwrap();
    Mat::from_fn(n, m, |i, j| t[j * n + i])
}

fn frame(mass: Mass) -> Model {
    Model::frame(&mut Rand64::new(7), [2, 2, 4], 0.4, mass)
}

/// The unknowns of the three last nodes of a frame, the last first.
fn top(part: &Model) -> Vec<usize> {
    (part.size() - 18..part.size()).rev().collect()
}

/// Each entry is measured against the diagonal of `scale`.
#[track_caller]
fn assert_same(a: &Mat<f64>, b: &Mat<f64>, scale: &Mat<f64>, tolerance: f64) {
    for (i, j) in (0..a.nrows()).flat_map(|i| (0..a.ncols()).map(move |j| (i, j))) {
        let unit = (scale[(i, i)] * scale[(j, j)]).abs().sqrt();
        assert!((a[(i, j)] - b[(i, j)]).abs() <= tolerance * unit, "entry ({i}, {j})");
    }
}

/// The model's eigenvalues lie above the exact ones, and within their bounds.
#[track_caller]
fn assert_encloses(model: &ReducedModel, exact: &[f64], rounding: f64) -> Vec<f64> {
    let found = spectrum(model);
    for (&(value, bound), exact) in found.iter().zip(exact) {
        let is_above = value >= exact - 1e-9 * exact.abs() - rounding;
        assert!(is_above && value - exact <= bound, "{value:e} - {bound:e} for {exact:e}");
    }
    found.into_iter().map(|(value, _)| value).collect()
}

#[test]
fn the_matrices_are_the_projections_with_the_transformation() {
    for mass in [Mass::Consistent, Mass::Lumped, Mass::Offset] {
        let part = frame(mass).supported(Support::Eliminated).scaled(&mut Rand64::new(1));
        let kept = top(&part);
        let model = reduced(&part, &kept, 19).unwrap();
        let t = transformation(&model);
        let projected = part.transformed(&t);
        assert_same(&dense(model.stiffness()), &projected.stiffness, &projected.stiffness, 1e-7);
        assert_same(&dense(model.mass()), &projected.mass, &projected.mass, 1e-9);
        for (at, &row) in kept.iter().enumerate() {
            assert!((0..model.size()).all(|column| t[(row, column)] == f64::from(column == at)));
        }
        let load = random_vector(&mut Rand64::new(2), part.size());
        let mut reduced_load = vec![f64::NAN; model.size()];
        model.project(&load, &mut reduced_load).unwrap();
        for (column, &value) in reduced_load.iter().enumerate() {
            assert_close(value, dot(t.col_as_slice(column), &load), 1e-8);
        }
    }
}

#[test]
fn it_is_statically_exact_however_the_part_is_held() {
    use Support::*;
    let whole = frame(Mass::Lumped);
    let plain = whole.supported(Eliminated);
    let kept = top(&plain);
    let loads = Mat::from_fn(plain.size(), kept.len(), |i, j| f64::from(i == kept[j]));
    let shapes = plain.stiffness.partial_piv_lu().solve(&loads);
    let flexibility = loads.transpose() * shapes;
    let exact = reference::eigenvalues(&plain, 12);
    for (support, count) in
        [Penalty, EmptyRows, Multipliers].into_iter().flat_map(|s| [(s, 0), (s, 9)])
    {
        let model = reduced(&whole.supported(support), &top(&whole), count).unwrap();
        let loads = Mat::from_fn(model.size(), kept.len(), |i, j| f64::from(i == j));
        let shapes = dense(model.stiffness()).partial_piv_lu().solve(&loads);
        assert_same(&(loads.transpose() * shapes), &flexibility, &flexibility, 1e-10);
        assert_encloses(&model, &exact, 0.0);
    }
}

#[test]
fn eigenvalues_converge_from_above_within_their_bounds() {
    for (mass, all) in [(Mass::Consistent, 54), (Mass::Lumped, 27), (Mass::Offset, 27)] {
        let part = frame(mass).supported(Support::Eliminated);
        let exact = reference::eigenvalues(&part, 30);
        let scaled = part.scaled(&mut Rand64::new(3));
        let mut before = vec![];
        for count in [0, 1, 4, 15, all - 1, all] {
            let model = reduced(&scaled, &top(&part), count).unwrap();
            let values = assert_encloses(&model, &exact, 0.0);
            assert!(values.iter().zip(&before).all(|(new, old)| *new <= old * (1.0 + 1e-9)));
            assert_eq!(model.cutoff().is_infinite(), count == all);
            before = values;
        }
        before.iter().zip(&exact).for_each(|(&value, &exact)| assert_close(value, exact, 1e-8));
        assert_refused(reduced(&part, &top(&part), all + 1), InvalidInput, &format!("only {all}"));
    }
}

#[test]
fn bounds_hold_for_any_kept_set_and_do_not_depend_on_units() {
    for_seeds(12, |seed| {
        let random = &mut Rand64::new(seed.into());
        let mass = [Mass::Consistent, Mass::Lumped, Mass::Offset][below(random, 3)];
        let part = Model::frame(random, [2, 1, 5], 0.8, mass).supported(Support::Eliminated);
        let mut kept: Vec<usize> = (0..part.size()).filter(|_| below(random, 6) == 0).collect();
        kept.extend(kept.is_empty().then_some(0));
        let count = below(random, 8);
        let [plain, scaled] =
            [&part, &part.scaled(random)].map(|a| reduced(a, &kept, count).unwrap());
        assert_encloses(&scaled, &reference::eigenvalues(&part, 12), 0.0);
        for (a, b) in spectrum(&plain).iter().zip(spectrum(&scaled)).take(12) {
            assert_close(a.1, b.1, 1e-3);
        }
    });
}

#[test]
fn a_free_body_keeps_its_rigid_modes() {
    for mass in [Mass::Consistent, Mass::Lumped] {
        let part = frame(mass);
        let mut exact = reference::eigenvalues(&part, 14);
        exact[..6].fill(0.0);
        // With one node kept, the condensed stiffness is nothing but rounding.
        for (kept, count) in [(18, 5), (6, 0), (6, 8)] {
            let model = reduced(&part, &top(&part)[..kept], count).unwrap();
            let values = assert_encloses(&model, &exact, 0.0);
            assert!(values[..6] == [0.0; 6] && values.get(6) != Some(&0.0), "{values:?}");
            assert_eq!(notices(&model), "");
        }
    }
}

#[test]
fn a_part_that_can_turn_about_its_kept_unknowns_needs_those_modes() {
    let part = frame(Mass::Consistent);
    let hinges = [0, 1, 2, 90, 91, 92];
    assert_refused(reduced(&part, &hinges, 0), Singular, "do not hold the part");
    assert_refused(reduced(&part, &hinges[..3], 2), Singular, "its mode 3");
    let mut exact = reference::eigenvalues(&part, 14);
    exact[..6].fill(0.0);
    for kept in [&hinges[..], &hinges[..3], &hinges[..1]] {
        let model = reduced(&part, kept, 14).unwrap();
        assert!(notices(&model).contains("do not hold the part"));
        assert_eq!(assert_encloses(&model, &exact, 0.0)[..6], [0.0; 6]);
        let t = transformation(&model);
        let projected = part.transformed(&t);
        assert_same(&dense(model.mass()), &projected.mass, &projected.mass, 1e-9);
    }
    // An export of few digits leaves the turn a tiny stiffness of either sign.
    for digits in [7, 9, 12, 14] {
        let printed = part.printed(digits);
        let model = reduced(&printed, &hinges, 14).unwrap();
        let exact = reference::eigenvalues(&printed, 14);
        for ((value, bound), exact) in spectrum(&model).into_iter().zip(exact) {
            assert!((value - exact).abs() <= bound, "{digits}: {value:e} {bound:e} for {exact:e}");
        }
    }
}

#[test]
fn supports_may_be_kept_unless_a_multiplier_is_left_behind() {
    let whole = frame(Mass::Consistent);
    let exact = reference::eigenvalues(&whole.supported(Support::Eliminated), 8);
    let kept = [0, 1, 90, 91];
    for support in [Support::Penalty, Support::EmptyRows] {
        assert_encloses(&reduced(&whole.supported(support), &kept, 9).unwrap(), &exact, 0.0);
    }
    let part = whole.supported(Support::Multipliers);
    assert_refused(reduced(&part, &kept, 9), Singular, "keep both or neither");
    assert_encloses(&reduced(&part, &[0, 96, 90, 91], 9).unwrap(), &exact, 0.0);
}

#[test]
fn the_false_eigenvalues_of_kept_multipliers_are_not_listed() {
    let whole = frame(Mass::Consistent);
    let exact = reference::eigenvalues(&whole.supported(Support::Eliminated), 8);
    let model = reduced(&whole.supported(Support::Multipliers), &[96, 103, 90, 91], 9).unwrap();
    assert_eq!(assert_encloses(&model, &exact, 0.0).len(), 11);
    let notices = notices(&model);
    assert!(notices.contains("2 kept unknowns are constraints") && notices.contains("not listed"));
}

#[test]
fn a_kept_unknown_without_stiffness_and_mass_gets_an_empty_row() {
    for seed in 0..12 {
        // The last unknown is split in two, of which only a combination counts.
        let random = &mut Rand64::new(seed);
        let mass = [Mass::Consistent, Mass::Lumped][seed as usize % 2];
        let plain = Model::frame(random, [2, 1, 3], 0.5, mass).supported(Support::Eliminated);
        let weights = random_vector(random, 2);
        let split = |i: usize, j: usize| match (i, j) {
            (23, 23..) => weights[j - 23],
            _ => f64::from(i == j),
        };
        let part = plain.transformed(&Mat::from_fn(24, 25, split));
        let model = reduced(&part, &[24, 18, 19], 4).unwrap();
        for matrix in [model.stiffness(), model.mass()] {
            assert!(matrix.entries().all(|(i, _, value)| i > 0 || value == 0.0), "{seed}");
        }
        assert_eq!(assert_encloses(&model, &reference::eigenvalues(&plain, 6), 0.0).len(), 6);
    }
}

#[test]
fn a_band_takes_the_modes_in_it() {
    // Holding the middle of the chain leaves two equal halves, so every mode is double.
    let chain = laplacian(&[21]);
    let half = laplacian_eigenvalues(&[10]);
    let band =
        |low, high| ReducedModel::between(&chain, None, &[10], low, high, &Default::default());
    let model = band(0.0, 1.01 * half[2]).unwrap();
    assert_eq!((model.size(), notices(&model)), (7, String::new()));
    assert_encloses(&model, &laplacian_eigenvalues(&[21]), 0.0);
    assert_eq!(band(0.0, 0.5 * half[0]).unwrap().size(), 1);

    let model = band(1.01 * half[0], 1.01 * half[2]).unwrap();
    assert!(model.size() == 5 && notices(&model).contains("2 fixed-interface modes lie below"));
    assert_close(model.cutoff(), half[0], 1e-8);
    assert_encloses(&model, &laplacian_eigenvalues(&[21]), 0.0);
    assert_refused(band(2.0, 1.0), InvalidInput, "empty");

    for count in 0..5 {
        let model = ReducedModel::lowest(&chain, None, &[10], count, &Default::default()).unwrap();
        assert_eq!(notices(&model).contains("share the eigenvalue"), count % 2 == 1);
        assert_close(model.cutoff(), half[count / 2], 1e-8);
    }
}

#[test]
fn the_kept_set_is_checked() {
    let chain = laplacian(&[5]);
    let keep = |kept: &[usize], count| {
        ReducedModel::lowest(&chain, None, kept, count, &Default::default())
    };
    assert_refused(keep(&[], 1), InvalidInput, "no unknown is kept");
    assert_refused(keep(&[1, 5], 1), InvalidInput, "5 is out of range 0 to 4");
    assert_refused(keep(&[1, 3, 1], 1), InvalidInput, "row 1 is kept twice");
    assert_refused(keep(&[1], usize::MAX), InvalidInput, "only 4");
    let all = keep(&[0, 1, 2, 3, 4], 0).unwrap();
    assert!(all.stiffness().entries().eq(chain.entries()) && all.cutoff().is_infinite());
    assert_refused(all.expand(&[1.0; 4], &mut [0.0; 5]), InvalidInput, "4 rows");
    assert_refused(all.project(&[f64::NAN; 5], &mut [0.0; 5]), InvalidInput, "NaN");
}

#[test]
fn hundreds_of_kept_unknowns_need_no_room_for_the_transformation() {
    let chain = laplacian(&[20_000]);
    let kept: Vec<usize> = (0..400).map(|at| 50 * at + 49).collect();
    let model = ReducedModel::lowest(&chain, None, &kept, 0, &Default::default()).unwrap();
    assert!(chain.context().arena().peak_bytes() < 8 * 20_000 * 400 / 2);
    // Fifty springs in series join two neighbours.
    assert_close(dense(model.stiffness())[(7, 8)], -1.0 / 50.0, 1e-12);
}

#[test]
fn groups_of_a_solid_give_their_unknowns() {
    let mesh = Mesh::cube(&context(), 1).unwrap();
    let face = |x: f64| {
        (0..)
            .zip(mesh.nodes())
            .filter(|(_, at)| at[0] == x)
            .map(|(node, _)| node)
            .collect::<Vec<_>>()
    };
    let mesh =
        mesh.with_group("left", &face(0.0)).unwrap().with_group("right", &face(1.0)).unwrap();
    let material = Material { young: &[1.0], poisson: &[0.3], density: &[1.0] };
    let solid = Solid::new(&mesh, material, &["left"], Plane::Stress).unwrap();
    let right = mesh.nodes().zip(solid.unknowns()).filter(|(at, _)| at[0] == 1.0);
    let expected = right.flat_map(|(_, [x, _, z])| [x.unwrap(), z.unwrap()]);
    assert!(solid.group_unknowns(&["right:xz", "right:x", "left"]).unwrap().eq(expected));
    assert_refused(solid.group_unknowns(&["left"]), InvalidInput, "the supports hold all");
}

#[test]
fn files_are_read_back_to_the_last_bit() {
    let part = frame(Mass::Lumped).supported(Support::EmptyRows).scaled(&mut Rand64::new(4));
    let (stiffness, mass) = part.sparse(&context());
    let label =
        |row: usize| Label { node: 10 * (1 + row as i64 / 6), component: 1 + row as u8 % 6 };
    let labels: Vec<Label> = (0..part.size()).map(label).collect();
    assert_refused(stiffness.with_labels(&[label(0); 96]), InvalidInput, "label node 10:1");
    for stiffness in [stiffness.with_labels(&labels).unwrap(), stiffness] {
        let model =
            ReducedModel::lowest(&stiffness, Some(&mass), &[3, 40, 95], 4, &Default::default())
                .unwrap();
        let [last, first_mode] = [2, 3].map(|row| model.stiffness().labels().unwrap()[row]);
        assert_eq!(
            last,
            stiffness.labels().map_or(Label { node: 96, component: 0 }, |all| all[95])
        );
        assert_eq!(first_mode, Label { node: last.node + 1, component: 0 });
        for format in [MatrixFormat::MatrixMarket, MatrixFormat::Dmig] {
            let text = |matrix| {
                let mut bytes = Vec::new();
                io::write_reduced(&model, matrix, format, &mut bytes).map(|()| bytes).unwrap()
            };
            let context = context();
            let matrices = [
                (ReducedMatrix::Stiffness, model.stiffness()),
                (ReducedMatrix::Mass, model.mass()),
            ];
            for (which, matrix) in matrices {
                let read = io::parse_symmetric(&context, "a", &text(which)).unwrap();
                assert!(read.entries().eq(matrix.entries()));
                assert_eq!(read.labels(), matrix.labels().filter(|_| format == MatrixFormat::Dmig));
            }
            let read =
                io::parse_array(&context, "a", &text(ReducedMatrix::Transformation)).unwrap();
            let t = transformation(&model);
            assert!(read.values().chunks(96).eq((0..7).map(|column| t.col_as_slice(column))));
            assert_eq!(all_notices(&context), "");
        }
    }
}

#[test]
fn a_penalty_on_a_kept_rotation_leaves_it_the_mass_that_it_moves() {
    let part = frame(Mass::Lumped).supported(Support::Penalty);
    let model = reduced(&part, &[3, 4, 5], 4).unwrap();
    let t = transformation(&model);
    let projected = t.transpose() * &part.mass * &t;
    assert!(projected[(0, 0)] > 0.0);
    assert_same(&dense(model.mass()), &projected, &projected, 1e-9);
}
