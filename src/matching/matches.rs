//! What a scheme makes.

use super::{PartnerLists, Sets, Space, Usage};
use crate::cohort::Cohort;

#[derive(Debug, Clone, PartialEq)]
pub enum Matches {
    Lists(PartnerLists),
    Sets(Sets),
}

impl Matches {
    pub fn lists(&self) -> Option<&PartnerLists> {
        if let Self::Lists(lists) = self { Some(lists) } else { None }
    }

    pub fn sets(&self) -> Option<&Sets> {
        if let Self::Sets(sets) = self { Some(sets) } else { None }
    }

    pub fn usage(&self, cohort: &Cohort) -> Usage {
        match self {
            Self::Lists(lists) => lists.usage(cohort),
            Self::Sets(sets) => sets.usage(cohort),
        }
    }

    /// The rows of the other arm that a row is compared with.
    pub fn partners_of(&self, cohort: &Cohort, row: usize) -> Box<dyn Iterator<Item = u32> + '_> {
        match self {
            Self::Lists(lists) => Box::new(lists.partners_of(row)),
            Self::Sets(sets) => Box::new(sets.fellows(row, cohort.arm(row).other()).iter().copied()),
        }
    }

    pub fn partner_count(&self, cohort: &Cohort, row: usize) -> usize {
        match self {
            Self::Lists(lists) => lists.list_size(lists.group_of[row] as usize),
            Self::Sets(sets) => sets.fellows(row, cohort.arm(row).other()).len(),
        }
    }

    /// The sum over treated rows of the mean distance to their partners, on the distance's own scale.
    pub fn total_distance(&self, cohort: &Cohort, space: &Space) -> f64 {
        match self {
            Self::Lists(lists) => lists.total_distance(cohort, space),
            Self::Sets(sets) => sets.total_distance(space),
        }
    }
}
