//! The `auto` distance, which never sees the outcome.

use super::Space;
use super::own_scores;
use crate::cohort::{Cohort, Feature};
use crate::matching::Options;
use crate::model::logistic::Propensity;
use crate::model::{Choices, flexible_logits};
use crate::numeric::summary::{mean, sd};
use base::error::Result;
use base::job::Job;

fn winsorised(features: &[Feature]) -> Vec<Feature> {
    features.iter().map(Feature::winsorised).collect()
}

/// Each row's log odds of treatment under the flexible propensity model, with stray codes winsorised first.
pub fn score(cohort: &Cohort, features: &[Feature], options: &Options, job: &Job) -> Result<Propensity> {
    let features = winsorised(features);
    let mut score = Propensity::given(flexible_logits(cohort, &features, options.choices, job)?);
    let freely = options.splits_score_freely;
    score.own_domains = own_scores::split(cohort, &features, &mut score.logits, freely, |part, features| {
        flexible_logits(part, features, options.choices, job).map(Some)
    })?;
    Ok(score)
}

/// Among few covariates a near row is near on each. Among many none is, and only a score can be matched closely.
pub fn space(cohort: &Cohort, features: &[Feature], options: &Options, job: &Job) -> Result<Space> {
    if options.leans_on_score {
        let dependent = super::projection::dependent(cohort, features, job)?;
        let score = score(cohort, features, options, job)?;
        Ok(Space { dependent, own_scores: score.own_domains, ..on_score(&score.logits, cohort, options) })
    } else {
        Space::projected(cohort, &winsorised(features), options, job)
    }
}

/// Along a score that is mostly the cluster's, all of a cluster's rows take their partners from the one cluster that is
/// nearest. So its two parts are matched apart, each in its own SDs, which spreads the partners over several.
fn on_score(logits: &[f64], cohort: &Cohort, options: &Options) -> Space {
    if options.choices == Choices::Sharp || !cohort.clustered {
        return Space::along(logits);
    }
    let mut between = logits.to_vec();
    for span in cohort.spans() {
        between[span.clone()].fill(mean(&logits[span]));
    }
    let within: Vec<f64> = logits.iter().zip(&between).map(|(logit, shared)| logit - shared).collect();
    if sd(&within) >= sd(&between) {
        return Space::along(logits);
    }

    let [between, within] = [between, within].map(|part| Space::along(&part));
    let points = between.coordinates.iter().zip(&within.coordinates);
    Space { dims: 2, coordinates: points.flat_map(|(&first, &second)| [first, second]).collect(), ..between }
}
