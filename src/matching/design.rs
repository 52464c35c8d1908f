//! A cohort, and who in it is compared with whom.

use std::sync::Arc;

use super::space::handed_over;
use super::{Estimand, Matches, Offer, Space, Strata, Usage, Weights};
use crate::arm::Arm;
use crate::cohort::{Cohort, Feature, Outcome};
use crate::error::{Result, refuse};
use crate::job::Job;
use crate::model::lasso::PenaltyRule;
use crate::model::selection::Selection;
use crate::spec::Spec;

/// It holds no outcome. The LASSO and `double-score` learn from one, and must be handed it.
#[derive(Debug)]
pub struct Design {
    pub cohort: Arc<Cohort>,
    /// The features that are matched on and modelled.
    pub features: Vec<Feature>,
    pub selection: Option<Selection>,
    pub space: Space,
    pub matches: Matches,
    pub usage: Usage,
    pub offer: Offer,
}

impl Design {
    pub fn build(cohort: Arc<Cohort>, outcome: Option<&Outcome>, spec: &Spec, job: &Job) -> Result<Self> {
        let mut features = cohort.features_on(spec.matching.on);
        if features.is_empty() {
            refuse!(
                Data,
                "no cluster covariate varies in the rows used. Choose another, or set `matching.on` to \"both\"."
            );
        }

        let mut selection = None;
        if spec.prepare.lasso {
            let outcome = handed_over(outcome, "lasso")?;
            let fitted = Selection::fit(&cohort, &features, outcome, PenaltyRule::LeastError, job)?;
            features = selection.insert(fitted).apply(features);
        }

        let space = Space::fit(&cohort, &features, outcome, spec, None, job)?;
        Ok(Self { selection, ..Self::in_space(cohort, features, space, spec, job)? })
    }

    /// The same design on a bootstrap sample. Its score is refitted, and the LASSO's selection stands.
    pub fn rebuild(&self, resampled: Cohort, outcome: Option<&Outcome>, spec: &Spec, job: &Job) -> Result<Self> {
        let mut features = resampled.features.clone();
        features.retain(|feature| self.features.iter().any(|used| used.name == feature.name));

        let space = Space::fit(&resampled, &features, outcome, spec, self.space.propensity.as_ref(), job)?;
        Self::in_space(Arc::new(resampled), features, space, spec, job)
    }

    /// Runs the spec's scheme on distances that are already known.
    pub fn in_space(cohort: Arc<Cohort>, features: Vec<Feature>, space: Space, spec: &Spec, job: &Job) -> Result<Self> {
        let scheme = spec.matching.method.scheme();
        let matches = (scheme.find)(&cohort, &space, spec, job)?;
        let usage = matches.usage(&cohort);

        if !usage.matched.contains(&true) {
            let strata_allow = !Strata::split(&cohort).with_both_arms().is_empty();
            match spec.matching.caliper.filter(|_| strata_allow) {
                Some(caliper) => refuse!(
                    NoMatch,
                    "no pair of rows lies within the caliper of {caliper} SD{}. Widen `matching.caliper`, or leave it out.",
                    if spec.strata().is_empty() { "" } else { " inside an exact stratum" }
                ),
                None => refuse!(
                    NoMatch,
                    "no exact stratum holds both arms. List fewer or coarser columns in `matching.exact`."
                ),
            }
        }
        Ok(Self { cohort, features, selection: None, space, matches, usage, offer: spec.offer() })
    }

    /// The weights of `estimand`, or of the one that the scheme offers in its place.
    pub fn weights(&self, estimand: Estimand) -> Weights<'_> {
        self.weights_within(estimand, None)
    }

    pub fn weights_within(&self, estimand: Estimand, subgroup: Option<u32>) -> Weights<'_> {
        Weights::new(self.offer.nearest_to(estimand), subgroup, &self.cohort, &self.usage)
    }

    /// Whether some estimand on offer describes this arm's rows.
    pub fn targets(&self, arm: Arm) -> bool {
        self.offer.estimands.iter().any(|estimand| estimand.targets(arm))
    }

    /// How many of an arm's rows have no partner.
    pub fn unmatched(&self, arm: Arm) -> usize {
        self.cohort.arms().zip(&self.usage.matched).filter(|&(own, &matched)| own == arm && !matched).count()
    }

    /// How many rows found some partners, but fewer than they `wanted`.
    pub fn rows_short_of(&self, wanted: usize) -> usize {
        let Some(lists) = self.matches.lists() else { return 0 };
        let short = (0..lists.members.len()).filter(|&group| (1..wanted).contains(&lists.list_size(group)));
        short.map(|group| lists.members.span(group).len()).sum()
    }

    /// The covariates that are matched on.
    pub fn covariates(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.features.iter().map(|feature| &*feature.covariate).collect();
        names.dedup();
        names
    }

    /// The rows that sought partners and found some, in the file's order.
    pub fn matched_targets(&self) -> Vec<u32> {
        let mut rows = self.cohort.all_rows();
        rows.retain(|&row| self.usage.matched[row as usize] && self.targets(self.cohort.arm(row as usize)));
        self.cohort.in_file_order(&rows)
    }
}
