//! One estimand's effect, whichever way the rows were matched.

use super::hazard::Hazard;
use super::{ArmMeans, Contrast, Measure, Observed};
use crate::arm::ByArm;
use crate::error::Result;
use crate::matching::{Estimand, Weights};

/// What an estimate is made from.
pub(super) enum Estimator<'a> {
    Means { means: ArmMeans<'a>, slopes: ByArm<f64> },
    Cox(Hazard),
}

pub struct Effect<'a> {
    pub(super) observed: &'a Observed<'a>,
    pub(super) estimator: Estimator<'a>,
    pub weights: Weights<'a>,
    pub estimate: f64,
    /// With no model's correction.
    pub uncorrected: f64,
}

impl<'a> Effect<'a> {
    /// On the measure that suits the outcome.
    pub fn estimate(observed: &'a Observed<'a>, estimand: Estimand) -> Result<Self> {
        let Observed { design, outcome, models, .. } = *observed;
        let weights = design.weights(estimand);
        if let Some(contrast) = Measure::for_outcome(outcome.kind).contrast() {
            let means = ArmMeans::estimate(weights, &outcome.values, models);
            return Ok(Self::contrasting(observed, weights, means, contrast));
        }

        let hazard = Hazard::fit(&design.cohort, outcome, |row| weights.size(row) > 0.0)?;
        let estimate = hazard.cox.log_ratio;
        Ok(Self { observed, estimator: Estimator::Cox(hazard), weights, estimate, uncorrected: estimate })
    }

    fn contrasting(observed: &'a Observed<'a>, weights: Weights<'a>, means: ArmMeans<'a>, contrast: Contrast) -> Self {
        let reported = if observed.corrects { means.corrected } else { means.matched };
        Self {
            observed,
            weights,
            estimate: (contrast.value)(reported),
            uncorrected: (contrast.value)(means.matched),
            estimator: Estimator::Means { means, slopes: (contrast.slopes)(reported) },
        }
    }

    /// Each row's first-order pull on the estimate. They add up to zero.
    pub(super) fn influence(&self) -> Vec<f64> {
        match &self.estimator {
            Estimator::Means { means, slopes } => means.influence(*slopes),
            Estimator::Cox(hazard) => hazard.timeline.influence(hazard.cox, self.weights.cohort.len()),
        }
    }
}
