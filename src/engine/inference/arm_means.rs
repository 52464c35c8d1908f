//! Each arm's mean over the target rows, and each row's influence on the two (Cui et al. 2025).
//!
//! Arm a's mean is Σ ψᵢ / H, where ψᵢ = hᵢ μₐ(Sᵢ) + [Aᵢ = a] |wᵢ| {Yᵢ − μₐ(Sᵢ)}. With no model, μₐ is a constant.
//! This is the bias-corrected matching estimator. Under inverse-probability weights it is the doubly robust
//! estimator, or AIPW (Robins, Rotnitzky and Zhao 1994).

use crate::matching::Weights;
use crate::model::Models;
use base::arm::{Arm, ByArm};

#[derive(Clone, Copy)]
pub struct ArmMeans<'a> {
    pub(super) weights: Weights<'a>,
    pub(super) outcome: &'a [f64],
    pub(super) models: Option<&'a Models>,
    /// The weighted means of the outcome.
    pub matched: ByArm<f64>,
    /// The same with the models' correction, if there are models.
    pub corrected: ByArm<f64>,
}

impl<'a> ArmMeans<'a> {
    /// Takes each arm's weighted mean, and corrects it by the gap between its model's mean prediction over the target
    /// and over the weighted arm. With no `models`, the corrected means are the matched ones.
    pub fn estimate(weights: Weights<'a>, outcome: &'a [f64], models: Option<&'a Models>) -> Self {
        // Summing around one outcome keeps a constant exact, and a large offset harmless.
        let origin = outcome[0];
        let fits = models.map(|models| models.of_pair(weights.pair).map(|fit| &fit.fitted[..]));
        let mut totals = ByArm::<f64>::default();
        let mut gaps = ByArm::<f64>::default();
        for (row, value) in outcome.iter().enumerate() {
            let (number, weight) = (weights.cohort.number(row), weights.in_own_arm(row));
            let in_arms = ByArm::from_fn(|arm| f64::from(number == weights.pair[arm]) * weight);
            totals.control += in_arms.control * (value - origin);
            totals.treated += in_arms.treated * (value - origin);
            if let Some(fits) = fits {
                let target = weights.target(row);
                gaps.control += (target - in_arms.control) * (fits.control[row] - origin);
                gaps.treated += (target - in_arms.treated) * (fits.treated[row] - origin);
            }
        }

        let matched = totals.map(|total| origin + total / weights.total());
        let corrected = ByArm::from_fn(|arm| matched[arm] + gaps[arm] / weights.total());
        Self { weights, outcome, models, matched, corrected }
    }

    /// Each row's influence on the sum of the corrected means times `gradient`. They add up to zero.
    pub fn influence(&self, gradient: ByArm<f64>) -> Vec<f64> {
        let weights = &self.weights;
        let by_arm: Vec<&[f64]> =
            self.models.iter().flat_map(|models| &models.fits).map(|fit| &fit.fitted[..]).collect();
        let predicted = |arm: usize, row: usize| match by_arm.get(arm) {
            Some(predicted) => predicted[row],
            None => self.matched[Arm::from(arm == weights.pair.treated)],
        };

        let mut terms = Vec::with_capacity(self.outcome.len());
        for (row, outcome) in self.outcome.iter().enumerate() {
            let effect = gradient.treated * predicted(weights.pair.treated, row)
                + gradient.control * predicted(weights.pair.control, row);
            let residual = outcome - predicted(weights.cohort.number(row), row);
            terms.push(weights.target(row) * effect + gradient[weights.arm(row)] * weights.size(row) * residual);
        }

        let centre = terms.iter().sum::<f64>() / weights.total();
        for (row, term) in terms.iter_mut().enumerate() {
            *term = (*term - weights.target(row) * centre) / weights.total();
        }
        terms
    }
}
