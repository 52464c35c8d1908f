//! The result of one analysis.

use std::sync::Arc;

use super::hidden_bias::HiddenBias;
use super::outcomes::{OutcomeEffect, PeriodMeans};
use super::pooling::Pooling;
use super::reliance::Reliance;
use super::subgroups::Subgroups;
use super::{Assessed, Verdict};
use crate::arm::ByArm;
use crate::cohort::{Applied, Cohort, Outcome};
use crate::diagnostics::balance::Balance;
use crate::error::{Failure, Result, Skipped, refuse};
use crate::inference::spatial::Findings;
use crate::inference::{Estimate, Observed};
use crate::matching::{Design, Estimand};
use crate::model::cox::Curves;
use crate::model::{Learnt, Quality};
use crate::spec::Spec;
use crate::warning::Warning;

/// The result of one analysis.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Analysis {
    pub(crate) spec: Spec,
    pub(crate) matched: Arc<Assessed>,
    pub(crate) outcome: Arc<Outcome>,
    pub(crate) models: Option<ByArm<Quality>>,
    /// What the model chose for itself, if it is one that does.
    pub(crate) learnt: Option<Learnt>,
    pub(crate) reliances: Vec<Reliance>,
    pub(crate) estimates: Vec<Estimate>,
    /// For each estimate, how far the models move it, or under `none` would have.
    pub(crate) corrections: Vec<f64>,
    /// The estimands under which a corrected risk lies outside 0 to 1.
    pub(crate) out_of_range: Vec<Estimand>,
    pub(crate) intervals: IntervalNotes,
    pub(crate) hidden_bias: Vec<HiddenBias>,
    /// `None` without coordinates, or with too few places.
    pub(crate) neighbours: Option<Findings>,
    pub(crate) subgroups: Subgroups,
    /// Estimand by estimand, with the main outcome first. Empty if it is the only one.
    pub(crate) other_outcomes: Vec<OutcomeEffect>,
    /// A panel's check of parallel trends, and its matched means.
    pub(crate) earlier_trend: Vec<Estimate>,
    pub(crate) over_time: Vec<PeriodMeans>,
    /// Empty without imputations.
    pub(crate) pooling: Vec<Pooling>,
    pub(crate) warnings: Vec<Warning>,
}

/// How an analysis came by its intervals.
#[derive(Debug, Clone, Default)]
pub struct IntervalNotes {
    /// Where the SEs came from, in the words of a methods section.
    pub method: String,
    pub failed_replicates: Skipped,
    /// The estimands whose SE grew to allow for neighbours, and by what factor.
    pub widened: Vec<(Estimand, f64)>,
    /// The estimands that have no interval, and why.
    pub lacking: Vec<(Estimand, Failure)>,
}

impl Analysis {
    /// The ATE, ATT and ATC; or those that the scheme offers, such as the ATT alone for pairs.
    pub fn estimates(&self) -> &[Estimate] {
        &self.estimates
    }

    /// Every term's balance, estimand by estimand.
    pub fn balance(&self) -> &[Balance] {
        &self.matched.balance
    }

    /// What a reader should know before trusting the result, the most important first.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(|warning| warning.message.as_str())
    }

    pub(crate) fn verdict(&self) -> Verdict {
        Verdict::reach(&self.warnings)
    }

    /// A check that reruns one table cannot speak for several.
    pub(crate) fn refuse_if_pooled(&self, check: &str) -> Result<()> {
        if !self.pooling.is_empty() {
            refuse!(
                Spec,
                "{check} is not supported together with `columns.imputation`. Unset that, and choose one copy with `prepare.keep`."
            );
        }
        Ok(())
    }

    pub(crate) fn design(&self) -> &Design {
        &self.matched.design
    }

    pub(crate) fn cohort(&self) -> &Cohort {
        &self.matched.design.cohort
    }

    /// The estimate for `estimand`, or the only one that there is.
    pub(crate) fn estimate(&self, estimand: Estimand) -> &Estimate {
        self.estimates.iter().find(|estimate| estimate.estimand == estimand).unwrap_or(&self.estimates[0])
    }

    /// The outcome's transform, then the covariates'.
    pub(crate) fn transforms(&self) -> impl Iterator<Item = &Applied> {
        self.outcome.transform.iter().chain(&self.cohort().notes.transforms)
    }

    /// Each arm's Kaplan-Meier curve, if the outcome is a survival time.
    pub(crate) fn survival(&self, estimand: Estimand) -> Option<Curves> {
        Observed::survival(self.design(), &self.outcome, estimand)
    }
}
