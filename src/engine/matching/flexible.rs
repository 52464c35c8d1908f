//! The `auto` distance, which never sees the outcome.

use super::Space;
use crate::cohort::{Cohort, Feature};
use crate::model::flexible_logits;
use crate::spec::Spec;
use base::error::Result;
use base::job::Job;

fn tamed(features: &[Feature]) -> Vec<Feature> {
    features.iter().map(Feature::tamed).collect()
}

pub fn logits(cohort: &Cohort, features: &[Feature], job: &Job) -> Result<Vec<f64>> {
    flexible_logits(cohort, &tamed(features), job)
}

/// Among few covariates a near row is near on each. Among many none is, and only a score can be matched closely.
pub fn space(cohort: &Cohort, features: &[Feature], spec: &Spec, job: &Job) -> Result<Space> {
    if spec.leans_on_score() {
        let dependent = super::projection::dependent(cohort, features, job)?;
        Ok(Space { dependent, ..Space::along(&logits(cohort, features, job)?) })
    } else {
        Space::projected(cohort, &tamed(features), spec, job)
    }
}
