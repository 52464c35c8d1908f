//! The cluster-holdout variance: each cluster is judged by models that never saw it.
//!
//! With the matches held fixed and a model that is linear in the outcomes, a cluster's total here is
//! how far the estimate moves when the cluster is deleted and the models are fitted again.

use super::sandwich::{cluster_totals, squares};
use crate::arm::{Arm, ByArm};
use crate::inference::{ArmMeans, Effect, Spread};
use crate::matching::Weights;
use crate::model::Fit;
use crate::numeric::summary::{Components, effective_size};

pub fn spread(effect: &Effect, means: &ArmMeans, slopes: ByArm<f64>, models: &ByArm<Fit>) -> Spread {
    let cohort = effect.weights.cohort;
    let weights: Vec<f64> = (0..cohort.len()).map(|row| full_weight(&effect.weights, slopes, models, row)).collect();
    let influence = means.influence_under(slopes, |arm, row| models[arm].held_out[row], |row| weights[row]);
    let variance = squares(cluster_totals(cohort, &influence));

    // Satterthwaite's degrees of freedom, from the variance that each cluster's total should have.
    let outcome = &effect.observed.outcome.values;
    let residuals: Vec<f64> =
        cohort.arms().enumerate().map(|(row, arm)| outcome[row] - models[arm].held_out[row]).collect();
    let components = Components::estimate(cohort.spans().map(|span| &residuals[span]));
    let expected = cohort.spans().map(|span| {
        let signed = span.map(|row| weights[row]);
        components.of_total(signed.clone().sum(), squares(signed))
    });

    let unit = cohort.unit();
    let method = format!(
        "totals by {unit} of the estimator's linear form, with each {unit}'s predictions from models fitted without it"
    );
    Spread::from_variance(variance, Some(effective_size(expected).max(1.0)), method)
}

/// A row's signed weight from the matches, plus any that the corrections imply.
#[inline(always)]
fn full_weight(weights: &Weights, slopes: ByArm<f64>, models: &ByArm<Fit>, row: usize) -> f64 {
    let mut weight = slopes[weights.cohort.arm(row)] * weights.size(row);
    for arm in Arm::BOTH {
        // An arm's mean is corrected only for the target rows that are not in it.
        let implied = models[arm].implied.get(row).copied().unwrap_or(0.0);
        weight += f64::from(weights.estimand.targets(arm.other())) * slopes[arm] * implied;
    }
    weight
}
