//! Whole rows and columns of a callback's matrix, against which every block is checked.
//!
//! Cross approximation looks for entries where the coordinates suggest them. A callback may measure
//! distance otherwise: around a sphere, across a periodic box, or along a ridge. One such line that
//! shows entries which its block had overlooked discredits the coordinates, and then all are read.

use crate::Result;
use crate::arena::Buffer;
use crate::dense::Noise;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Lines that every block is checked against, …
const LINES: usize = 64;
/// … but no more than one in so many, which is small beside what cross approximation reads.
const SPARSEST_STRIDE: usize = 32;
/// The entries of a local kernel say nothing about each other. Its blocks get this many lines, …
const LOCAL_LINES: usize = 256;
/// … or as many as have this many entries: all of them, up to 4096 sites.
const LOCAL_ENTRIES: usize = 1 << 24;
/// Every block also gets the outermost sites along each axis, where a seam would be.
const OUTERMOST: usize = 16;

#[derive(Clone, Copy, PartialEq)]
enum Checked {
    Never,
    IfLocal,
    Always,
}

pub(super) struct Audit {
    /// By position.
    lines: Buffer<Checked>,
    /// Whether local blocks are read whole.
    is_small: bool,
    /// Whether all blocks are.
    is_exhaustive: bool,
    has_objected: AtomicBool,
}

impl Audit {
    /// `axes` has the coordinates at each position, and the matrix has `entries` entries.
    pub(super) fn new(axes: &[Buffer<f64>; 3], entries: usize) -> Result<Self> {
        let (arena, n) = (axes[0].arena(), axes[0].len());
        let mut lines = Buffer::filled(arena, n, Checked::Never)?;
        let local_stride = entries.div_ceil(LOCAL_ENTRIES).min(n / LOCAL_LINES).max(1);
        let stride = (n / LINES).max(SPARSEST_STRIDE);
        let mut noise = Noise::new(4);
        for (stride, checked) in [(local_stride, Checked::IfLocal), (stride, Checked::Always)] {
            lines
                .chunks_mut(stride)
                .for_each(|stratum| stratum[noise.below(stratum.len())] = checked);
        }
        let mut order = Buffer::collect(arena, 0..n)?;
        for axis in axes.iter().filter(|axis| n > OUTERMOST && axis.iter().any(|&x| x != axis[0])) {
            for sign in [1.0, -1.0] {
                let by_place =
                    |&i: &usize, &j: &usize| (sign * axis[i]).total_cmp(&(sign * axis[j]));
                let outermost = order.select_nth_unstable_by(OUTERMOST, by_place).0;
                outermost.iter().for_each(|&at| lines[at] = Checked::Always);
            }
        }
        Ok(Self {
            lines,
            is_small: local_stride == 1,
            is_exhaustive: false,
            has_objected: false.into(),
        })
    }

    /// Whether a block is read whole.
    pub(super) fn covers(&self, is_local: bool) -> bool {
        self.is_exhaustive || (is_local && self.is_small)
    }

    /// Whether a block is checked against the line at this position.
    pub(super) fn includes(&self, at: usize, is_local: bool) -> bool {
        let checked = self.lines[at];
        self.covers(is_local)
            || checked == Checked::Always
            || (is_local && checked == Checked::IfLocal)
    }

    /// Ends the attempt, unless it reads all entries anyway.
    pub(super) fn object(&self) -> Result<()> {
        self.has_objected.store(!self.is_exhaustive, Relaxed);
        ensure!(self.is_exhaustive, Internal, "cross approximation has overlooked entries");
        Ok(())
    }

    /// Tells whether the last attempt met an objection. If so, the next reads all entries.
    pub(super) fn escalate(&mut self) -> bool {
        let has_objected = core::mem::take(self.has_objected.get_mut());
        self.is_exhaustive |= has_objected;
        has_objected
    }
}
