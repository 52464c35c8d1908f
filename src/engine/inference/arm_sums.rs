//! An outcome under one estimand's weights. Every contrast of two arms, on any scale, is made from the same few
//! sums for each arm, so those are found once.

use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock};

use super::variance::HeldOutArm;
use super::{ArmMeans, Observed};
use crate::matching::{Estimand, Weights};
use crate::model::Models;
use crate::numeric::summary::range;
use base::arm::{Arm, ByArm};

/// It serves every [`Observed`] that has the same design, outcome, models and domain.
#[derive(Clone)]
pub struct ArmSums<'a> {
    pub weights: Weights<'a>,
    pub(super) outcome: &'a [f64],
    models: Option<&'a Models>,
    /// By number.
    arms: Arc<[KeptOfArm]>,
}

#[derive(Default)]
struct KeptOfArm {
    mean: OnceLock<Mean>,
    outcome_range: OnceLock<RangeInclusive<f64>>,
    held_out: OnceLock<HeldOutArm>,
}

#[derive(Clone, Copy)]
struct Mean {
    matched: f64,
    corrected: f64,
}

impl Observed {
    /// Its outcome under this estimand's weights, with nothing worked out yet.
    pub fn arm_sums(&self, estimand: Estimand) -> ArmSums<'_> {
        let arms = self.design.cohort.arm_numbers().map(|_| KeptOfArm::default()).collect();
        ArmSums { weights: self.weights(estimand), outcome: &self.outcome.values, models: self.models.as_deref(), arms }
    }
}

impl<'a> ArmSums<'a> {
    /// The means of two arms.
    pub(super) fn means(&self, pair: ByArm<usize>) -> ArmMeans<'a> {
        let Self { outcome, models, .. } = *self;
        let weights = self.weights.between(pair);
        let kept = pair.map(|arm| &self.arms[arm].mean);
        if let (Some(&control), Some(&treated)) = (kept.control.get(), kept.treated.get()) {
            let both = ByArm { control, treated };
            return ArmMeans {
                weights,
                outcome,
                models,
                matched: both.map(|own| own.matched),
                corrected: both.map(|own| own.corrected),
            };
        }

        let means = ArmMeans::estimate(weights, outcome, models);
        for arm in Arm::BOTH {
            kept[arm].get_or_init(|| Mean { matched: means.matched[arm], corrected: means.corrected[arm] });
        }
        means
    }

    /// The lowest and the highest outcome among an arm's rows that have weight.
    pub(super) fn outcome_range(&self, arm: usize) -> RangeInclusive<f64> {
        let found = self.arms[arm].outcome_range.get_or_init(|| {
            let weighty = self.outcome.iter().enumerate().filter(|&(row, _)| self.weights.in_numbered(row, arm) > 0.0);
            let (low, high) = range(weighty.map(|(_, &value)| value));
            low..=high
        });
        found.clone()
    }

    /// What the holdout variance needs of an arm, which `find` works out the first time.
    pub(super) fn held_out(&self, arm: usize, find: impl FnOnce() -> HeldOutArm) -> &HeldOutArm {
        self.arms[arm].held_out.get_or_init(find)
    }
}
