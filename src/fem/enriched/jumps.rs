//! What is known of the cells in which data jump.

/// How data differ in one cell from their mean by the mesh's rule.
#[derive(Clone, Copy, Default)]
pub(super) struct Deviation {
    pub(super) mean: f64,
    /// What that rule misses of the mean.
    pub(super) defect: f64,
    /// The mean of `(a − ā)²/(a·ā)`.
    pub(super) contrast: f64,
}

/// A cell with rough data.
#[derive(Clone, Copy)]
pub(super) struct Rough {
    pub(super) cell: usize,
    pub(super) measure: f64,
    pub(super) coefficient: Deviation,
    pub(super) load: Deviation,
}

/// What the rough cells add to the errors.
#[derive(Clone, Copy, Default)]
pub(crate) struct Jumps {
    pub(crate) cells: usize,
    /// The largest share that they have in the error of a solution.
    pub(crate) share: f64,
}
