//! What a scheme is given, and what it gives back.

use super::{Estimand, Matches, Offer, PartnerLists, Sets, Space, Usage};
use crate::cohort::Cohort;
use crate::error::Result;
use crate::job::Job;
use crate::spec::Spec;

/// A way of choosing who is compared with whom.
pub struct Scheme {
    pub offer: Offer,
    pub find: fn(&Given) -> Result<Plan>,
    /// Its sentence in the methods paragraph.
    pub describe: fn(&Spec) -> String,
}

/// All that a scheme may look at. There is no outcome in it.
#[derive(Clone, Copy)]
pub struct Given<'a> {
    pub cohort: &'a Cohort,
    pub space: &'a Space,
    pub spec: &'a Spec,
    pub job: &'a Job,
}

/// Who stands in for whom.
#[derive(Debug, Clone)]
pub struct Plan {
    /// The one estimand that it was made for. Most plans serve all that their scheme offers.
    pub estimand: Option<Estimand>,
    /// `None` if it only weighs the rows.
    pub matches: Option<Matches>,
    pub usage: Usage,
}

impl Plan {
    pub fn of_lists(lists: PartnerLists, cohort: &Cohort) -> Self {
        Self { estimand: None, usage: lists.usage(cohort), matches: Some(Matches::Lists(lists)) }
    }

    pub fn of_sets(sets: Sets, cohort: &Cohort) -> Self {
        Self { estimand: None, usage: sets.usage(cohort), matches: Some(Matches::Sets(sets)) }
    }

    pub fn lists(&self) -> Option<&PartnerLists> {
        if let Some(Matches::Lists(lists)) = &self.matches { Some(lists) } else { None }
    }

    pub fn sets(&self) -> Option<&Sets> {
        if let Some(Matches::Sets(sets)) = &self.matches { Some(sets) } else { None }
    }
}
