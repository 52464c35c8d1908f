//! The groups of rows inside which partners are sought.

use super::Eligibility;
use crate::cohort::Cohort;
use crate::numeric::lists::Lists;
use crate::numeric::number_by_appearance;
use crate::numeric::random::{Purpose, permutation, stream};
use base::arm::ByArm;

/// Each stratum's controls, then its treated rows. Trimmed rows are in none. Without exact matching there is one
/// stratum, or one for each cluster if partners must share it.
pub struct Strata(Lists<u32>);

impl Strata {
    /// Groups all of the cohort's untrimmed rows by exact stratum, and by cluster too if the `rules` ask for that.
    pub fn split(cohort: &Cohort, rules: &Eligibility) -> Self {
        Self::among(cohort, rules, &cohort.all_rows())
    }

    /// The order for a scheme that takes the first of rows that tie. The cohort's own would favour low outcomes.
    pub fn shuffled_rows(cohort: &Cohort, seed: u64) -> Vec<u32> {
        permutation(&mut stream(seed, Purpose::Order, 0), cohort.len())
    }

    /// Of these rows alone, which keep their order.
    pub fn among(cohort: &Cohort, rules: &Eligibility, rows: &[u32]) -> Self {
        if rules.same_cluster {
            let (cells, _) = number_by_appearance(cohort.stratum.iter().zip(&cohort.cluster));
            Self::by_cell(cohort, rules, rows, &cells)
        } else {
            Self::by_cell(cohort, rules, rows, &cohort.stratum)
        }
    }

    fn by_cell(cohort: &Cohort, rules: &Eligibility, rows: &[u32], cell_of: &[u32]) -> Self {
        let kept = rows.iter().filter(|&&row| !rules.is_trimmed(row as usize));
        let sides = kept.map(|&row| (2 * cell_of[row as usize] + u32::from(cohort.treated[row as usize]), row));
        let cells = cell_of.iter().max().map_or(1, |&last| last as usize + 1);
        Self(Lists::grouping(2 * cells, sides))
    }

    /// Every stratum's rows by arm, even where one arm or both have none.
    pub fn iter(&self) -> impl Iterator<Item = ByArm<&[u32]>> {
        (0..self.0.len()).step_by(2).map(|cell| ByArm { control: self.0.get(cell), treated: self.0.get(cell + 1) })
    }

    /// The strata in which a match is possible.
    pub fn with_both_arms(&self) -> Vec<ByArm<&[u32]>> {
        self.iter().filter(|stratum| stratum.values().all(|rows| !rows.is_empty())).collect()
    }
}
