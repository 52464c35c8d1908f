//! Who is matched to whom.

use super::{PartnerLists, Sets, Space};
use crate::cohort::Cohort;

#[derive(Debug, Clone, PartialEq)]
pub enum Matches {
    Lists(PartnerLists),
    Sets(Sets),
}

impl Matches {
    /// The rows of the other arm that a row is compared with.
    pub fn partners_of(&self, cohort: &Cohort, row: usize) -> Box<dyn Iterator<Item = u32> + '_> {
        match self {
            Self::Lists(lists) => Box::new(lists.partners_of(row)),
            Self::Sets(sets) => Box::new(sets.fellows(row, cohort.arm(row).other()).iter().copied()),
        }
    }

    /// How many rows [`Self::partners_of`] would give, without listing them; zero for an unmatched row.
    pub fn partner_count(&self, cohort: &Cohort, row: usize) -> usize {
        match self {
            Self::Lists(lists) => lists.list_size(lists.group_of[row] as usize),
            Self::Sets(sets) => sets.fellows(row, cohort.arm(row).other()).len(),
        }
    }

    /// On the distance's own scale. A treated row adds the mean over its list, or the sum over its set.
    pub fn total_distance(&self, cohort: &Cohort, space: &Space) -> f64 {
        match self {
            Self::Lists(lists) => lists.total_distance(cohort, space),
            Self::Sets(sets) => sets.total_distance(space),
        }
    }
}
