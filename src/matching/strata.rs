//! The rows that exact matching allows to be partners.

use crate::arm::ByArm;
use crate::cohort::Cohort;
use crate::numeric::lists::Lists;
use crate::numeric::random::{Purpose, permutation, stream};

/// Each stratum's controls, then its treated rows. Without exact matching there is one stratum.
pub struct Strata(Lists<u32>);

impl Strata {
    pub fn split(cohort: &Cohort) -> Self {
        Self::in_order(cohort, &cohort.all_rows())
    }

    /// For a scheme that takes the first of rows that tie. The cohort's own order would favour low outcomes.
    pub fn shuffled(cohort: &Cohort, seed: u64) -> Self {
        Self::in_order(cohort, &permutation(&mut stream(seed, Purpose::Order, 0), cohort.len()))
    }

    fn in_order(cohort: &Cohort, rows: &[u32]) -> Self {
        let cells = rows.iter().map(|&row| {
            let cell = 2 * cohort.stratum[row as usize] + u32::from(cohort.treated[row as usize]);
            (cell, row)
        });
        Self(Lists::grouping(2 * cohort.notes.strata.len().max(1), cells))
    }

    pub fn iter(&self) -> impl Iterator<Item = ByArm<&[u32]>> {
        (0..self.0.len()).step_by(2).map(|cell| ByArm { control: self.0.get(cell), treated: self.0.get(cell + 1) })
    }

    pub fn with_both_arms(&self) -> Vec<ByArm<&[u32]>> {
        self.iter().filter(|stratum| stratum.values().all(|rows| !rows.is_empty())).collect()
    }
}
