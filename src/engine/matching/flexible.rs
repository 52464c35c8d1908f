//! The `auto` distance, which never sees the outcome.

use super::Space;
use crate::cohort::{Cohort, Feature};
use crate::matching::Options;
use crate::model::flexible_logits;
use base::error::Result;
use base::job::Job;

fn winsorised(features: &[Feature]) -> Vec<Feature> {
    features.iter().map(Feature::winsorised).collect()
}

/// Each row's log odds of treatment under the flexible propensity model, with stray codes winsorised first.
pub fn logits(cohort: &Cohort, features: &[Feature], job: &Job) -> Result<Vec<f64>> {
    flexible_logits(cohort, &winsorised(features), job)
}

/// Among few covariates a near row is near on each. Among many none is, and only a score can be matched closely.
pub fn space(cohort: &Cohort, features: &[Feature], options: &Options, job: &Job) -> Result<Space> {
    if options.leans_on_score {
        let dependent = super::projection::dependent(cohort, features, job)?;
        Ok(Space { dependent, ..Space::along(&logits(cohort, features, job)?) })
    } else {
        Space::projected(cohort, &winsorised(features), options, job)
    }
}
