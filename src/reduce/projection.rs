//! The reduced matrices. With `Ψ̃ = [I; Ψ]` they are
//!
//! ```text
//! ⎡ (K·Ψ̃)ᵦ  0 ⎤      ⎡ Ψ̃ᵀM·Ψ̃  Ψ̃ᵀM·Φ ⎤
//! ⎣   0     Λ ⎦ and  ⎣ ΦᵀM·Ψ̃    I   ⎦
//! ```
//!
//! So a kept unknown costs two solves and a mode one, and only the rows of the kept unknowns are dense.

use super::transformation::Transformation;
use crate::Result;
use crate::arena::Buffer;
use crate::dense::lanes::{Lanes, WIDTH};
use crate::factor::Pencil;
use crate::sparse::{Csr, Label, Origin, Sparse};

/// The error of a computed `xᵀK·x`, relative to `Σ |Kᵢᵢ|·xᵢ²`.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// The relative error of an export's entries, at worst.
const EXPORT: f64 = 1e-6;
/// Two rounding errors of one origin differ by less than this factor.
const SCATTER: f64 = 100.0;

pub(super) struct Projection {
    pub(super) stiffness: Sparse,
    pub(super) mass: Sparse,
    /// For each unknown, the rounding error of its diagonal entry of K. Where the interior moves almost
    /// rigidly, that is far more than the entry's last digit.
    pub(super) rounding: Buffer<f64>,
    /// The relative error that the condition of the interior leaves in M.
    pub(super) mass_rounding: f64,
}

impl Projection {
    pub(super) fn new(whole: &Pencil, transformation: &Transformation) -> Result<Self> {
        let Transformation { interior, modes } = transformation;
        let arena = whole.stiffness.arena();
        let (rows, size) = (transformation.rows(), transformation.columns());
        let kept = interior.kept.len();
        let bytes = kept.saturating_mul(size + kept).saturating_mul(size_of::<f64>());
        arena.check_room(bytes, format_args!("a model with {kept} kept unknowns"))?;

        let mut stiffness_rows = Buffer::zeros(arena, kept * kept)?;
        let mut mass_rows = Buffer::zeros(arena, kept * size)?;
        let mut gross = Buffer::<f64>::zeros(arena, size)?;
        let mut interior_shares = Buffer::<f64>::zeros(arena, kept)?;
        // The rounding of an export leaves pins a small force, and rigid modes a small energy.
        let mut defect: f64 = 0.0;
        let diagonal = whole.stiffness.diagonals()?;
        let mut work = transformation.batch(size)?;
        transformation.for_each_batch(&mut |first, fields| {
            for (column, field) in (first..).zip(fields.chunks(rows)) {
                let terms = diagonal.iter().zip(field).map(|(entry, x)| entry.abs() * x * x);
                gross[column] = terms.clone().sum();
                if column < kept {
                    let others = terms.enumerate().filter(|&(row, _)| row != interior.kept[column]);
                    interior_shares[column] =
                        others.map(|(_, term)| term).sum::<f64>() / gross[column];
                    let pinned = interior.pin_energy(interior.kept[column], field, &diagonal)?;
                    defect = defect.max(libm::sqrt(pinned / gross[column]));
                    for (at, &row) in interior.kept.iter().enumerate() {
                        stiffness_rows[column * kept + at] = interior.force(row, field);
                    }
                }
            }
            multiply_in_place(&whole.mass, fields)?;
            interior.condense(fields, &mut work, &mut |at, column, force| {
                mass_rows[(first + column) * kept + at] += force;
            })
        })?;
        drop(work);
        let rigid = modes.rigid().filter(|mode| gross[kept + mode] > 0.0);
        let defect = rigid
            .map(|mode| modes.error_bounds()[mode] / gross[kept + mode])
            .fold(defect, f64::max);
        let rounding =
            Buffer::collect(arena, gross.iter().map(|gross| (ROUNDING + defect) * gross))?;

        let typical = whole.typical_eigenvalue()?;
        for (at, &row) in interior.kept.iter().enumerate() {
            let energies = Energies {
                strain: stiffness_rows[at * kept + at],
                kinetic: typical * mass_rows[at * kept + at],
                gross: gross[at],
                rounding: rounding[at],
                interior_share: interior_shares[at],
            };
            let is_idle = diagonal[row] > 0.0 && energies.are_noise();
            if is_idle {
                clear(&mut stiffness_rows, kept, at);
            }
            if is_idle || energies.is_massless(whole.mass.diagonal(row)) {
                clear(&mut mass_rows, kept, at);
            }
        }

        let labels = labels(&whole.stiffness, &interior.kept, modes.count)?;
        let assemble = |rows: Buffer<f64>, modal: &dyn Fn(usize) -> f64| {
            let csr = bordered(&rows, kept, size, modal)?;
            let origin = Origin::Caller { first_index: whole.stiffness.caller_index(0) };
            Sparse::new(whole.stiffness.context(), csr, origin)?.with_labels(&labels)
        };
        let shares = modes.values().iter().zip(&rounding[kept..]).map(|(value, own)| own / value);
        Ok(Self {
            stiffness: assemble(stiffness_rows, &|mode| modes.values()[mode])?,
            mass: assemble(mass_rows, &|_| 1.0)?,
            mass_rounding: shares.map(f64::abs).filter(|&share| share < 1.0).fold(0.0, f64::max),
            rounding,
        })
    }
}

/// Those of a constraint mode, the kinetic one at a typical frequency.
///
/// A kept unknown may move no mass, as the twist of a rod may, or strain nothing either, as a drilling
/// rotation does. Its rounding errors would then pass for a mode with any eigenvalue.
struct Energies {
    strain: f64,
    kinetic: f64,
    gross: f64,
    rounding: f64,
    /// The share of `gross` that is not its own diagonal. A penalty there rounds no mass away.
    interior_share: f64,
}

impl Energies {
    /// Whether only the rounding of an export, or ours, can have made this energy negative.
    fn is_slightly_negative(&self, energy: f64) -> bool {
        (-EXPORT * self.gross..0.0).contains(&energy)
    }

    fn are_noise(&self) -> bool {
        let Self { strain, kinetic, rounding, .. } = *self;
        strain.abs().max(kinetic.abs()) <= rounding
            || (self.is_slightly_negative(strain) && kinetic.abs() <= -SCATTER * strain)
            || (self.is_slightly_negative(kinetic) && strain.abs() <= -SCATTER * kinetic)
    }

    fn is_massless(&self, own_mass: f64) -> bool {
        self.is_slightly_negative(self.kinetic)
            || (own_mass == 0.0 && self.kinetic.abs() <= self.interior_share * self.rounding)
    }
}

/// Empties the row and the column `at` of the `kept` dense rows.
fn clear(dense: &mut [f64], kept: usize, at: usize) {
    dense[at * kept..][..kept].fill(0.0);
    dense[at..].iter_mut().step_by(kept).for_each(|entry| *entry = 0.0);
}

/// Replaces whole columns by their products with a matrix.
fn multiply_in_place(matrix: &Sparse, columns: &mut [f64]) -> Result<()> {
    let size = matrix.size();
    let mut block = Buffer::<Lanes>::zeros(matrix.arena(), size)?;
    let mut image = Buffer::<Lanes>::zeros(matrix.arena(), size)?;
    for group in columns.chunks_mut(WIDTH * size) {
        for (row, lanes) in block.iter_mut().enumerate() {
            *lanes = Lanes::from_fn(|lane| group.get(lane * size + row).copied().unwrap_or(0.0));
        }
        matrix.multiply_block(&block, &mut image);
        for (row, lanes) in image.iter().enumerate() {
            group[row..].iter_mut().step_by(size).zip(lanes.iter()).for_each(|(to, x)| *to = *x);
        }
    }
    Ok(())
}

/// The symmetric matrix whose first `kept` rows begin with the columns `dense`, and whose other rows
/// meet in the diagonal matrix `modal`.
fn bordered(
    dense: &Buffer<f64>,
    kept: usize,
    size: usize,
    modal: &dyn Fn(usize) -> f64,
) -> Result<Csr> {
    let width = dense.len() / kept;
    let entry = |i: usize, j: usize| match (i < kept, j < kept) {
        (true, true) => 0.5 * dense[j * kept + i] + 0.5 * dense[i * kept + j],
        (true, false) => dense[j * kept + i],
        (false, true) => dense[i * kept + j],
        (false, false) => modal(i - kept),
    };
    let entries = (0..size).flat_map(|i| {
        let border = if i < kept { width } else { kept * usize::from(i < width) };
        (0..border).chain((i >= kept).then_some(i)).map(move |j| (i, j, entry(i, j)))
    });
    let stored = entries.filter(|&(i, j, value)| i == j || value != 0.0);
    Csr::from_triplets(dense.arena(), size, stored, 0)
}

fn labels(whole: &Sparse, kept: &[usize], modes: usize) -> Result<Buffer<Label>> {
    let highest = (0..whole.size()).map(|row| whole.label(row).node).fold(0, i64::max);
    let points =
        (1..=modes as i64).map(|at| Label { node: highest.saturating_add(at), component: 0 });
    Buffer::collect(whole.arena(), kept.iter().map(|&row| whole.label(row)).chain(points))
}
