//! Where entries come from, and their evaluation in the order of a partition.

use super::audit::Audit;
use super::{Kernel, Sites};
use crate::arena::{Arena, Buffer};
use crate::dense::radial::{Profile, Radial};
use crate::hmatrix::Units;
use crate::threads::{SERIAL, ThreadPool};
use crate::{Context, ErrorKind, Result, Scalar};
use core::ops::Range;

type Fill<'a, T> = &'a (dyn Fn(&[usize], &[usize], &mut [T]) -> Result<()> + Sync);

/// The entries of a matrix: a [`Kernel`], which converts into this, or a callback.
#[derive(Clone, Copy)]
pub struct Entries<'a, T: Scalar = f64> {
    origin: Origin<'a, T, Kernel>,
    pub(super) symmetric: bool,
    /// The number that messages give the first row and column.
    pub(crate) first_index: usize,
    /// Whether other threads than the caller's may ask for entries.
    pub(crate) thread_safe: bool,
}

#[derive(Clone, Copy)]
enum Origin<'a, T, K> {
    BuiltIn(K),
    Callback(Fill<'a, T>),
}

impl<T: Scalar> From<Kernel> for Entries<'_, T> {
    fn from(kernel: Kernel) -> Self {
        Self { origin: Origin::BuiltIn(kernel), symmetric: true, first_index: 0, thread_safe: true }
    }
}

impl<'a, T: Scalar> Entries<'a, T> {
    /// `fill(rows, columns, block)` writes the entry of `rows[i]` and `columns[j]` to
    /// `block[i + j·rows.len()]`. The block starts as zeros. All threads of the context may call it.
    pub fn general(fill: &'a (impl Fn(&[usize], &[usize], &mut [T]) -> Result<()> + Sync)) -> Self {
        Self { origin: Origin::Callback(fill), symmetric: false, first_index: 0, thread_safe: true }
    }

    /// As [`general`](Self::general), with the promise that `A = Aᵀ`. One triangle is stored.
    pub fn symmetric(
        fill: &'a (impl Fn(&[usize], &[usize], &mut [T]) -> Result<()> + Sync),
    ) -> Self {
        Self { symmetric: true, ..Self::general(fill) }
    }
}

/// Evaluates blocks by positions in a cluster tree. Those of a rectangular matrix's columns come
/// after those of its rows.
pub(super) struct Evaluator<'a, T> {
    origin: Origin<'a, T, Radial>,
    first_index: usize,
    thread_safe: bool,
    /// The caller's row or column at each position.
    index: Buffer<usize>,
    axes: [Buffer<f64>; 3],
    /// What is added to the diagonal.
    pub(super) shift: f64,
    /// What is added to the diagonal besides, at the first positions.
    pub(super) noise: Buffer<f64>,
    /// A built-in kernel is a function of the distance, and needs none.
    pub(super) audit: Option<Audit>,
    /// If these are there, entries are divided by the units of their row and column.
    pub(super) units: Option<Units>,
}

impl<'a, T: Scalar> Evaluator<'a, T> {
    pub(super) fn new(sites: &[&Sites], entries: Entries<'a, T>) -> Result<Self> {
        let arena = sites[0].boxes.arena();
        let (origin, shift) = match entries.origin {
            Origin::BuiltIn(kernel) => (Origin::BuiltIn(kernel.radial::<T>()?), kernel.nugget),
            Origin::Callback(fill) => (Origin::Callback(fill), 0.0),
        };
        let size = sites.iter().map(|sites| sites.size()).sum();
        let axis = || Buffer::with_capacity(arena, size);
        let (mut index, mut axes) =
            (Buffer::with_capacity(arena, size)?, [axis()?, axis()?, axis()?]);
        for sites in sites {
            for i in sites.partition().order() {
                index.push(i)?;
                axes.iter_mut()
                    .zip(sites.boxes[i].centre())
                    .try_for_each(|(axis, x)| axis.push(x))?;
            }
        }
        let Entries { first_index, thread_safe, .. } = entries;
        Ok(Self {
            origin,
            first_index,
            thread_safe,
            index,
            axes,
            shift,
            noise: Buffer::new(arena),
            audit: None,
            units: None,
        })
    }

    /// Runs `work` under an [`Audit`], and once more on all entries if that objects.
    pub(super) fn audited<R>(
        &mut self,
        sites: [&Sites; 2],
        work: impl Fn(&Self) -> Result<R>,
    ) -> Result<R> {
        if self.audit.is_none() && !self.is_built_in() {
            let entries = sites[0].size().saturating_mul(sites[1].size());
            self.audit = Some(Audit::new(&self.axes, entries)?);
        }
        let result = work(self);
        let was_ended = result.as_ref().is_err_and(|error| error.kind() == ErrorKind::Internal);
        if !(was_ended && self.audit.as_mut().is_some_and(Audit::escalate)) {
            return result;
        }
        sites[0].partition().context().notify(format_args!(
            "the kernel has entries where the sites' coordinates do not suggest them, so all entries \
             were read; coordinates in which it falls with the distance would be faster"
        ));
        work(self)
    }

    /// Runs `work` on the entries in these units.
    pub(super) fn in_units<R>(
        &mut self,
        units: Option<Units>,
        work: impl FnOnce(&mut Self) -> R,
    ) -> R {
        self.units = units;
        let result = work(self);
        self.units = None;
        result
    }

    /// The moduli of the diagonal entries of a square matrix.
    pub(super) fn diagonal(&self) -> Result<Buffer<f64>> {
        let mut moduli = Buffer::zeros(self.arena(), self.index.len())?;
        let mut entry = [T::default()];
        for (at, modulus) in moduli.iter_mut().enumerate() {
            self.fill(at..at + 1, at..at + 1, &mut entry)?;
            *modulus = entry[0].modulus();
        }
        Ok(moduli)
    }

    /// Lets a built-in kernel take the sites for directions, and measure along great circles.
    pub(super) fn measure_on_sphere(&mut self, radius: f64) {
        if let Origin::BuiltIn(radial) = &mut self.origin {
            radial.stretch *= radius;
            radial.is_angle = true;
        }
    }

    pub(super) fn arena(&self) -> &Arena {
        self.index.arena()
    }

    /// The threads that may ask for entries.
    pub(super) fn pool<'c>(&self, context: &'c Context) -> &'c ThreadPool {
        if self.thread_safe { context.pool() } else { SERIAL }
    }

    pub(super) fn is_built_in(&self) -> bool {
        matches!(self.origin, Origin::BuiltIn(_))
    }

    #[inline]
    pub(super) fn point(&self, at: usize) -> [f64; 3] {
        [self.axes[0][at], self.axes[1][at], self.axes[2][at]]
    }

    pub(super) fn points(&self, range: Range<usize>) -> [&[f64]; 3] {
        self.axes.each_ref().map(|axis| &axis[range.clone()])
    }

    /// Writes a column-major block, and checks that it is finite.
    pub(super) fn fill(
        &self,
        rows: Range<usize>,
        columns: Range<usize>,
        block: &mut [T],
    ) -> Result<()> {
        let m = rows.len();
        match self.origin {
            Origin::Callback(fill) => {
                block.fill(T::default());
                fill(&self.index[rows.clone()], &self.index[columns.clone()], block)?;
            }
            Origin::BuiltIn(radial) if m == 1 => {
                self.line(radial, rows.start, columns.clone(), block)
            }
            Origin::BuiltIn(radial) => {
                for (column, j) in block.chunks_exact_mut(m).zip(columns.clone()) {
                    self.line(radial, j, rows.clone(), column);
                }
            }
        }
        for at in rows.start.max(columns.start)..rows.end.min(columns.end) {
            let added = self.shift + self.noise.get(at).copied().unwrap_or(0.0);
            block[at - rows.start + (at - columns.start) * m] += added.into();
        }
        if let Some(units) = &self.units {
            units.divide(block, rows.clone(), columns.clone());
        }
        if T::squared_norm(block).is_finite() {
            return Ok(());
        }
        let Some(at) = block.iter().position(|entry| !entry.is_finite_number()) else {
            return Ok(());
        };
        let first = self.first_index;
        let [i, j] = [rows.start + at % m, columns.start + at / m].map(|at| self.index[at] + first);
        Err(error!(
            InvalidInput,
            "the entry in row {i} and column {j}, counted from {first}, is {}", block[at]
        ))
    }

    fn line(&self, radial: Radial, from: usize, to: Range<usize>, values: &mut [T]) {
        let (n, parts) = (to.len(), T::parts_mut(values));
        radial.evaluate(self.point(from), self.points(to), parts);
        if T::IS_COMPLEX && !matches!(radial.profile, Profile::Wave(_)) {
            (0..n).rev().for_each(|at| (parts[2 * at], parts[2 * at + 1]) = (parts[at], 0.0));
        }
    }
}
