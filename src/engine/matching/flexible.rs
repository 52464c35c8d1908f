//! The `auto` distance, which never sees the outcome.

use super::Space;
use super::own_scores;
use crate::cohort::{Cohort, Feature};
use crate::matching::Options;
use crate::model::flexible_logits;
use crate::model::logistic::Propensity;
use base::error::Result;
use base::job::Job;

fn winsorised(features: &[Feature]) -> Vec<Feature> {
    features.iter().map(Feature::winsorised).collect()
}

/// Each row's log odds of treatment under the flexible propensity model, with stray codes winsorised first.
pub fn score(cohort: &Cohort, features: &[Feature], options: &Options, job: &Job) -> Result<Propensity> {
    let features = winsorised(features);
    let mut score = Propensity::given(flexible_logits(cohort, &features, job)?);
    let freely = options.splits_score_freely;
    score.own_domains = own_scores::split(cohort, &features, &mut score.logits, freely, |part, features| {
        flexible_logits(part, features, job).map(Some)
    })?;
    Ok(score)
}

/// Among few covariates a near row is near on each. Among many none is, and only a score can be matched closely.
pub fn space(cohort: &Cohort, features: &[Feature], options: &Options, job: &Job) -> Result<Space> {
    if options.leans_on_score {
        let dependent = super::projection::dependent(cohort, features, job)?;
        let score = score(cohort, features, options, job)?;
        Ok(Space { dependent, own_scores: score.own_domains, ..Space::along(&score.logits) })
    } else {
        Space::projected(cohort, &winsorised(features), options, job)
    }
}
