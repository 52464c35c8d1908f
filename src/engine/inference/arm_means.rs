//! Each arm's mean over the target rows, and each row's influence on the two (Cui et al. 2025).
//!
//! Arm a's mean is Σ ψᵢ / H, where ψᵢ = hᵢ μₐ(Sᵢ) + [Aᵢ = a] |wᵢ| {Yᵢ − μₐ(Sᵢ)}. With no model, μₐ is a constant.
//! This is the bias-corrected matching estimator. Under inverse-probability weights it is the doubly robust
//! estimator, or AIPW (Robins, Rotnitzky and Zhao 1994).

use crate::matching::Weights;
use crate::model::Fit;
use base::arm::{Arm, ByArm};

#[derive(Clone, Copy)]
pub struct ArmMeans<'a> {
    weights: Weights<'a>,
    outcome: &'a [f64],
    models: Option<&'a ByArm<Fit>>,
    /// The weighted means of the outcome.
    pub matched: ByArm<f64>,
    /// The same with the models' correction, if there are models.
    pub corrected: ByArm<f64>,
}

impl<'a> ArmMeans<'a> {
    /// Takes each arm's weighted mean, and corrects it by the gap between its model's mean prediction over the target
    /// and over the weighted arm. With no `models`, the corrected means are the matched ones.
    pub fn estimate(weights: Weights<'a>, outcome: &'a [f64], models: Option<&'a ByArm<Fit>>) -> Self {
        // Summing around one outcome keeps a constant exact, and a large offset harmless.
        let origin = outcome[0];
        let mut totals = ByArm::<f64>::default();
        for (row, value) in outcome.iter().enumerate() {
            let part = weights.size(row) * (value - origin);
            let treated = f64::from(weights.cohort.treated[row]);
            totals.treated += treated * part;
            totals.control += (1.0 - treated) * part;
        }
        let matched = totals.map(|total| origin + total / weights.total());

        let corrected = ByArm::from_fn(|arm| {
            let Some(models) = models else { return matched[arm] };
            let predicted = models[arm].fitted.iter().enumerate();
            let gaps =
                predicted.map(|(row, value)| (weights.target(row) - weights.in_arm(row, arm)) * (value - origin));
            matched[arm] + gaps.sum::<f64>() / weights.total()
        });
        Self { weights, outcome, models, matched, corrected }
    }

    /// Each row's influence on the sum of the corrected means times `gradient`.
    pub fn influence(&self, gradient: ByArm<f64>) -> Vec<f64> {
        self.influence_under(
            gradient,
            |arm, row| self.models.map_or(self.matched[arm], |models| models[arm].fitted[row]),
            |row| gradient[self.weights.cohort.arm(row)] * self.weights.size(row),
        )
    }

    /// The same under other predictions, and with another signed weight on each row's residual. They add up to zero.
    pub fn influence_under(
        &self,
        gradient: ByArm<f64>,
        predicted: impl Fn(Arm, usize) -> f64,
        weight: impl Fn(usize) -> f64,
    ) -> Vec<f64> {
        let weights = &self.weights;
        let mut terms = Vec::with_capacity(self.outcome.len());
        for (row, arm) in weights.cohort.arms().enumerate() {
            let effect =
                gradient.treated * predicted(Arm::Treated, row) + gradient.control * predicted(Arm::Control, row);
            let residual = self.outcome[row] - predicted(arm, row);
            terms.push(weights.target(row) * effect + weight(row) * residual);
        }

        let centre = terms.iter().sum::<f64>() / weights.total();
        for (row, term) in terms.iter_mut().enumerate() {
            *term = (*term - weights.target(row) * centre) / weights.total();
        }
        terms
    }
}
