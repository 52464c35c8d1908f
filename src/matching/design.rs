//! A cohort, and who in it is compared with whom.

use std::sync::Arc;

use super::plan::Given;
use super::space::handed_over;
use super::{Eligibility, Estimand, Knob, Offer, Plan, Space, Strata, Weights};
use crate::arm::{Arm, ByArm};
use crate::cohort::{Cohort, Feature, Outcome};
use crate::error::{Cause, Failure, Result, refuse};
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
    /// One for all the estimands, or one for each.
    pub plans: Vec<Plan>,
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
        let plan = (scheme.find)(&Given { cohort: &cohort, space: &space, spec, job })?;

        if !plan.usage.matched.contains(&true) {
            return Err(no_match(&cohort, &space, spec));
        }
        Ok(Self { cohort, features, selection: None, space, plans: vec![plan], offer: spec.offer() })
    }

    /// Which plan serves `estimand`, or the one that the scheme offers in its place.
    pub fn plan_number(&self, estimand: Estimand) -> usize {
        self.plans.iter().position(|plan| plan.estimand == Some(estimand)).unwrap_or(0)
    }

    pub fn plan(&self, estimand: Estimand) -> &Plan {
        &self.plans[self.plan_number(estimand)]
    }

    /// The weights of `estimand`, or of the one that the scheme offers in its place.
    pub fn weights(&self, estimand: Estimand) -> Weights<'_> {
        self.weights_within(estimand, None)
    }

    pub fn weights_within(&self, estimand: Estimand, subgroup: Option<u32>) -> Weights<'_> {
        Weights::new(self.offer.nearest_to(estimand), subgroup, &self.cohort, &self.plan(estimand).usage)
    }

    /// Each row's weight as a stand-in for the other arm, or if that is no target, its weight under the first estimand.
    pub fn use_as_partners(&self) -> Vec<f64> {
        let by_arm = ByArm { control: Estimand::Att, treated: Estimand::Atc };
        let weights = by_arm.map(|estimand| self.weights(estimand));
        let uses = self.cohort.arms().enumerate().map(|(row, arm)| match self.plan(by_arm[arm]) {
            Plan { estimand: None, usage, .. } => usage.shares[row],
            _ => weights[arm].size(row),
        });
        uses.collect()
    }

    /// Whether some estimand on offer describes this arm's rows.
    pub fn targets(&self, arm: Arm) -> bool {
        self.offer.estimands.iter().any(|estimand| estimand.targets(arm))
    }

    /// How many of an arm's rows have no partner.
    pub fn unmatched(&self, arm: Arm) -> usize {
        self.cohort.arms().zip(&self.plans[0].usage.matched).filter(|&(own, &matched)| own == arm && !matched).count()
    }

    /// How many rows found some partners, but fewer than they `wanted`.
    pub fn rows_short_of(&self, wanted: usize) -> usize {
        if let Some(sets) = self.plans[0].sets() {
            return sets.iter().filter(|set| set.control.len() < wanted).count();
        }
        let Some(lists) = self.plans[0].lists() else { return 0 };
        let short = (0..lists.members.len()).filter(|&group| (1..wanted).contains(&lists.list_size(group)));
        short.map(|group| lists.members.span(group).len()).sum()
    }

    /// `None` if the scheme has no distance.
    pub fn total_distance(&self) -> Option<f64> {
        let matches = self.plans[0].matches.as_ref().filter(|_| self.offer.has(Knob::Distance))?;
        Some(matches.total_distance(&self.cohort, &self.space))
    }

    /// The covariates that are matched on.
    pub fn covariates(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.features.iter().map(|feature| &*feature.covariate).collect();
        names.dedup();
        names
    }

    /// The rows that sought partners and found some, in the file's order.
    pub fn matched_targets(&self, estimand: Estimand) -> Vec<u32> {
        let matched = &self.plan(estimand).usage.matched;
        let mut rows = self.cohort.all_rows();
        rows.retain(|&row| matched[row as usize] && self.targets(self.cohort.arm(row as usize)));
        self.cohort.in_file_order(&rows)
    }
}

/// Names the first rule that left no row a partner.
fn no_match(cohort: &Cohort, space: &Space, spec: &Spec) -> Failure {
    let leaves_none = |rules: &Eligibility| Strata::split(cohort, rules).with_both_arms().is_empty();
    let in_stratum = if spec.strata().is_empty() { "" } else { " inside an exact stratum" };

    let message = if leaves_none(&Eligibility::default()) {
        "no exact stratum holds both arms. List fewer or coarser columns in `matching.exact`.".to_owned()
    } else if leaves_none(&Eligibility { trimmed: Vec::new(), ..space.eligibility.clone() }) {
        format!(
            "no cluster holds both arms{in_stratum}, so no row has a partner in its own. Leave out `matching.within`."
        )
    } else if leaves_none(&space.eligibility) {
        "trimming leaves no rows of one arm to compare. Trim less, or leave out `matching.trim`.".to_owned()
    } else if !spec.matching.calipers.is_empty() {
        format!("no pair of rows lies within the calipers{in_stratum}. Widen `matching.calipers`, or leave them out.")
    } else if let Some(caliper) = spec.matching.caliper {
        format!(
            "no pair of rows lies within the caliper of {caliper} SD{in_stratum}. Widen `matching.caliper`, or leave it out."
        )
    } else {
        "no class holds both arms. Use fewer covariates, `matching.bins` or `matching.subclasses`.".to_owned()
    };
    Failure::new(Cause::NoMatch, message)
}
