//! As many modes as given data need.

use super::projector::{Projector, Source};
use crate::arena::Buffer;
use crate::eigen::{Modes, ModesOptions};
use crate::{Columns, Result};

impl Modes {
    /// The fewest of these and the following modes that capture each of the `fields` up to a share
    /// `tolerance` of its L² norm. It fails if `max_count` modes do not.
    pub fn capturing<'a>(
        &self,
        fields: impl Into<Columns<'a>>,
        tolerance: f64,
        max_count: usize,
        options: &ModesOptions,
    ) -> Result<Self> {
        let (fields, mut modes, most) =
            (fields.into(), self.clone(), max_count.min(self.size() - self.first_index()));
        fields.check_alone("the data", self.size())?;
        ensure!(
            tolerance > 0.0 && tolerance < 1.0,
            InvalidInput,
            "the data tolerance must lie between 0 and 1, but is {tolerance}"
        );
        loop {
            let (missed, needed) = modes.measure(fields, tolerance)?;
            if missed <= tolerance && needed <= most {
                return if needed == modes.count() {
                    Ok(modes)
                } else {
                    modes.extended(needed, options)
                };
            }
            let count = modes.count();
            ensure!(
                count < most && modes.count_confirmed(),
                NoConvergence,
                "{} modes do not capture the data to {tolerance:e}; {count} miss {missed:.1e} of it",
                count.min(most)
            );
            modes = modes.extended((count + (count / 2).max(24)).min(most), options)?;
        }
    }

    /// The largest share that is missed, and the modes that are needed to stay within `tolerance`.
    fn measure(&self, fields: Columns, tolerance: f64) -> Result<(f64, usize)> {
        let (mut projector, mut coefficients) =
            (Projector::new(self)?, Buffer::zeros(self.context().arena(), self.count())?);
        let (mut worst, mut needed) = (0.0_f64, 1);
        for field in (0..fields.count()).map(|index| fields.column(index)) {
            let missed = projector.project("the data", Source::Field, field, &mut coefficients)?;
            let norm = self.mass().energy_norm(field);
            let mut rest = missed * norm;
            let spare = coefficients.iter().rev().take_while(|&&coefficient| {
                rest = libm::hypot(rest, coefficient);
                rest <= tolerance * norm
            });
            (worst, needed) = (worst.max(missed), needed.max(self.count() - spare.count()));
        }
        Ok((worst, needed))
    }
}
