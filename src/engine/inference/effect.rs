//! One estimand's effect, whichever way the rows were matched.

use std::ops::RangeInclusive;
use std::sync::OnceLock;

use super::hazard::Hazard;
use super::{ArmMeans, ArmSums, Contrast, Joint, Measure, Observed, Options};
use crate::cohort::OutcomeKind;
use crate::matching::{Estimand, Weights};
use crate::model::cox::Drift;
use crate::spec::Variance;
use base::arm::{Arm, ByArm};
use base::error::{Result, attempt, refuse};
use base::job::Job;

/// What an estimate is made from.
pub(super) enum Estimator<'a> {
    Means { means: ArmMeans<'a>, gradient: ByArm<f64> },
    Cox(Hazard<'a>),
}

/// One estimand's effect, before it has an interval.
pub struct Effect<'a> {
    pub observed: &'a Observed,
    pub(super) estimator: Estimator<'a>,
    pub weights: Weights<'a>,
    pub estimate: f64,
    /// With no model's correction.
    pub uncorrected: f64,
    pub(super) sums: ArmSums<'a>,
    pub(super) kept: EffectCache,
}

/// What every variance asks of an effect, kept once found.
#[derive(Default)]
pub(super) struct EffectCache {
    influence: OnceLock<Vec<f64>>,
    /// The held-out influence, by cluster.
    pub(super) held_out: OnceLock<Vec<f64>>,
}

impl<'a> Effect<'a> {
    /// On the measure that suits the outcome.
    pub fn estimate(observed: &'a Observed, estimand: Estimand) -> Result<Self> {
        Self::among(observed, &observed.arm_sums(estimand))
    }

    /// The same, sharing the work with other effects that take these `sums`.
    pub fn among(observed: &'a Observed, sums: &ArmSums<'a>) -> Result<Self> {
        let Observed { design, outcome, .. } = observed;
        assert!(std::ptr::eq(sums.outcome, &outcome.values[..]), "the sums are of another outcome");
        let weights = sums.weights.between(observed.pair);
        if weights.units == 0 {
            refuse!(NoMatch, "no row of the target found a partner. Loosen the match.");
        }
        if let Some(arm) = Arm::BOTH.into_iter().find(|&arm| weights.is_all_lost(arm)) {
            let arm = design.cohort.arm_word(weights.pair[arm]);
            refuse!(EmptyArm, "the outcome is blank in every {arm} row that has weight. Check the column.");
        }
        if let Some(contrast) = observed.measure.contrast() {
            let effect = Self::contrasting(observed, sums, sums.means(observed.pair), contrast);
            effect.check_ratio()?;
            effect.check_domain()?;
            return Ok(effect);
        }

        let hazard = Hazard::fit(&design.cohort, outcome.follow_up()?, weights.pair, |row| weights.size(row))?;
        let estimate = hazard.cox.log_ratio;
        Ok(Self {
            observed,
            estimator: Estimator::Cox(hazard),
            weights,
            estimate,
            uncorrected: estimate,
            sums: sums.clone(),
            kept: EffectCache::default(),
        })
    }

    fn contrasting(observed: &'a Observed, sums: &ArmSums<'a>, means: ArmMeans<'a>, contrast: Contrast) -> Self {
        let reported = if observed.corrects() { means.corrected } else { means.matched };
        Self {
            observed,
            weights: sums.weights.between(observed.pair),
            estimate: (contrast.value)(reported),
            uncorrected: (contrast.value)(means.matched),
            estimator: Estimator::Means { means, gradient: (contrast.gradient)(reported) },
            sums: sums.clone(),
            kept: EffectCache::default(),
        }
    }

    /// A correction can make a risk of 1e-17 where there was no event at all, so the outcomes are looked at too.
    fn check_ratio(&self) -> Result<()> {
        let measure = self.observed.measure;
        let has_ratio = |arm| {
            let range = self.outcome_range(arm);
            *range.end() > 0.0 && (measure != Measure::LogOddsRatio || *range.start() < 1.0)
        };
        if measure.is_ratio()
            && !(self.estimate.is_finite() && self.uncorrected.is_finite() && Arm::BOTH.into_iter().all(has_ratio))
        {
            refuse!(
                NoEvents,
                "the {} has no {}: an arm's mean is zero or less{}. Set `inference.measure` to \"difference\".",
                self.weights.estimand.name(),
                measure.label(),
                if measure == Measure::LogOddsRatio { ", or one" } else { "" }
            );
        }
        Ok(())
    }

    /// Where a domain's outcome never varies, any effect there would be the other domains', by way of the model.
    fn check_domain(&self) -> Result<()> {
        if self.observed.domain.is_none() {
            return Ok(());
        }
        let [control, treated] = Arm::BOTH.map(|arm| self.outcome_range(arm));
        if control == treated && control.start() == control.end() {
            let is_eventless = self.observed.outcome.kind == OutcomeKind::Binary && *control.end() == 0.0;
            let what = if is_eventless { "have no events" } else { "all have the same outcome" };
            refuse!(NoEvents, "its matched rows {what}. Merge it with another in `[derive]`.");
        }
        Ok(())
    }

    /// Those that the estimate compares.
    pub fn means(&self) -> Option<ByArm<f64>> {
        let Estimator::Means { means, .. } = &self.estimator else { return None };
        Some(if self.observed.corrects() { means.corrected } else { means.matched })
    }

    /// The same effect on a binary outcome as a log risk ratio. `None` if either risk is zero.
    pub fn as_log_risk_ratio(&self) -> Option<Self> {
        let Estimator::Means { means, .. } = self.estimator else { return None };
        let has_events = Arm::BOTH.into_iter().all(|arm| *self.outcome_range(arm).end() > 0.0);
        let ratio = Self::contrasting(self.observed, &self.sums, means, Contrast::LOG_RATIO);
        (has_events && ratio.estimate.is_finite()).then_some(ratio)
    }

    /// For the test that a hazard ratio is the same at all times, under the sandwich variance that suits the design.
    /// `None` for any other effect, and if the events allow no test.
    pub fn into_drift(self, options: &Options, job: &Job) -> Result<Option<Joint>> {
        let Estimator::Cox(hazard) = &self.estimator else { return Ok(None) };
        let Some(Drift { slope, influence }) = hazard.timeline.drift(hazard.cox) else { return Ok(None) };
        let kept = EffectCache { influence: influence.into(), ..EffectCache::default() };
        let drift = Self { estimate: slope, kept, ..self };

        let spread = attempt(drift.spread(&options.under(Variance::ClusterRobust), job))?;
        Ok(spread.ok().map(|spread| Joint::of_one(slope, spread.se, spread.df)))
    }

    /// Whether the correction took an arm's risk more than a little below 0 or above 1.
    pub fn has_impossible_risk(&self) -> bool {
        const SLACK: f64 = 0.02;
        let Estimator::Means { means, .. } = &self.estimator else { return false };
        let is_corrected_risk = self.observed.corrects() && self.observed.outcome.kind == OutcomeKind::Binary;
        is_corrected_risk && means.corrected.values().any(|risk| !(-SLACK..=1.0 + SLACK).contains(risk))
    }

    /// How far the models move the estimate, or would if they corrected it.
    pub fn correction(&self) -> f64 {
        let Estimator::Means { means, gradient } = &self.estimator else { return 0.0 };
        Arm::BOTH.map(|arm| gradient[arm] * (means.corrected[arm] - means.matched[arm])).iter().sum()
    }

    /// The lowest and the highest outcome among an arm's rows that have weight.
    pub(super) fn outcome_range(&self, arm: Arm) -> RangeInclusive<f64> {
        self.sums.outcome_range(self.weights.pair[arm])
    }

    /// The influence function: each row's first-order pull on the estimate. They add up to zero.
    pub(super) fn influence(&self) -> &[f64] {
        self.kept.influence.get_or_init(|| match &self.estimator {
            Estimator::Means { means, gradient } => means.influence(*gradient),
            Estimator::Cox(hazard) => hazard.timeline.influence(hazard.cox),
        })
    }
}
