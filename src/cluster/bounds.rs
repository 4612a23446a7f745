//! Bounding boxes.

/// A box with edges along the axes.
#[derive(Clone, Copy)]
pub(crate) struct Bounds {
    pub(crate) low: [f64; 3],
    pub(crate) high: [f64; 3],
}

impl Bounds {
    pub(crate) const EMPTY: Self = Self { low: [f64::INFINITY; 3], high: [f64::NEG_INFINITY; 3] };

    pub(crate) fn around(points: impl IntoIterator<Item = [f64; 3]>) -> Self {
        points
            .into_iter()
            .fold(Self::EMPTY, |all, point| all.join(Self { low: point, high: point }))
    }

    #[inline]
    pub(crate) fn join(mut self, other: Self) -> Self {
        for axis in 0..3 {
            if other.low[axis] < self.low[axis] {
                self.low[axis] = other.low[axis];
            }
            if other.high[axis] > self.high[axis] {
                self.high[axis] = other.high[axis];
            }
        }
        self
    }

    pub(crate) fn centre(&self) -> [f64; 3] {
        core::array::from_fn(|axis| self.low[axis].midpoint(self.high[axis]))
    }

    pub(crate) fn extent(&self, axis: usize) -> f64 {
        self.high[axis] - self.low[axis]
    }

    pub(crate) fn longest_axis(&self) -> usize {
        (1..3).fold(0, |best, axis| if self.extent(axis) > self.extent(best) { axis } else { best })
    }

    pub(crate) fn diameter(&self) -> f64 {
        (0..3).map(|axis| self.extent(axis)).fold(0.0, libm::hypot)
    }

    pub(crate) fn distance(&self, other: &Self) -> f64 {
        let gap = |axis: usize| {
            (self.low[axis] - other.high[axis]).max(other.low[axis] - self.high[axis])
        };
        (0..3).map(|axis| gap(axis).max(0.0)).fold(0.0, libm::hypot)
    }
}
