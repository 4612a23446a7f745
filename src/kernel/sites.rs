//! Where the unknowns are.

use crate::arena::Buffer;
use crate::cluster::{Bounds, Partition, PartitionOptions};
use crate::error::check_length;
use crate::sparse::Points;
use crate::{Context, Result};

/// Points or boxes in one to three dimensions, one for each unknown, and their [`Partition`].
pub struct Sites {
    pub(super) boxes: Buffer<Bounds>,
    options: PartitionOptions,
    partition: Partition,
}

impl Sites {
    /// Point `i` is `coordinates[i·dim..][..dim]`. Without `options`, `leaf_size` is 64 and
    /// `eta` is 16.
    pub fn points(
        context: &Context,
        dim: usize,
        coordinates: &[f64],
        options: Option<&PartitionOptions>,
    ) -> Result<Self> {
        Self::boxes(context, dim, coordinates, coordinates, options)
    }

    /// Boxes around the supports of basis functions, by their lowest and their highest corners,
    /// which are laid out as [points](Self::points) are. A built-in kernel takes their centres.
    pub fn boxes(
        context: &Context,
        dim: usize,
        low: &[f64],
        high: &[f64],
        options: Option<&PartitionOptions>,
    ) -> Result<Self> {
        check_length("high", high.len(), low.len())?;
        let arena = context.arena();
        let corners = [Points::new(arena, dim, low)?, Points::new(arena, dim, high)?];
        if let Some(at) = low.iter().zip(high).position(|(low, high)| low > high) {
            return Err(error!(
                InvalidInput,
                "low is {} at offset {at}, but high is only {}", low[at], high[at]
            ));
        }
        let boxes =
            corners[0].iter().zip(corners[1].iter()).map(|(&low, &high)| Bounds { low, high });
        let boxes = Buffer::collect(arena, boxes)?;
        let options = options.copied().unwrap_or_else(Self::default_options);
        Ok(Self { partition: Partition::from_boxes(context, &boxes, &options)?, boxes, options })
    }

    pub(super) fn default_options() -> PartitionOptions {
        PartitionOptions { leaf_size: 64, eta: 16.0, ..<_>::default() }
    }

    /// A partition of these sites and then the `columns`, whose upper right block is between the two.
    pub(super) fn partition_with(&self, columns: &Self) -> Result<Partition> {
        let (rows, columns) =
            ((&self.partition, &self.boxes[..]), (&columns.partition, &columns.boxes[..]));
        Partition::rectangular(rows, columns, &self.options)
    }

    /// The number of points or boxes.
    pub fn size(&self) -> usize {
        self.boxes.len()
    }

    /// The partition that all square matrices on these sites share.
    pub fn partition(&self) -> &Partition {
        &self.partition
    }
}
