//! The result of one analysis.

use std::sync::Arc;

use super::hidden_bias::HiddenBias;
use super::outcomes::{OutcomeEffect, PeriodMeans};
use super::pooling::Pooling;
use super::reliance::Reliance;
use super::subgroups::Subgroups;
use super::{Assessed, Verdict};
use crate::cohort::{Applied, Cohort, Outcome};
use crate::diagnostics::balance::Balance;
use crate::inference::spatial::Findings;
use crate::inference::{Estimate, Observed};
use crate::matching::{Design, Estimand};
use crate::model::cox::Curves;
use crate::model::{Learnt, Quality};
use crate::spec::Spec;
use crate::warning::Warning;
use base::arm::ByArm;
use base::error::{Failure, Result, Skipped, refuse};

/// The result of one analysis.
#[derive(Debug, Clone)]
pub struct Analysis {
    pub spec: Spec,
    pub matched: Arc<Assessed>,
    pub outcome: Arc<Outcome>,
    pub models: Option<ByArm<Quality>>,
    /// What the model chose for itself, if it is one that does.
    pub learnt: Option<Learnt>,
    pub reliances: Vec<Reliance>,
    pub estimates: Vec<Estimate>,
    /// For each estimate, how far the models move it, or under `none` would have.
    pub corrections: Vec<f64>,
    /// The estimands under which a corrected risk lies outside 0 to 1.
    pub out_of_range: Vec<Estimand>,
    pub intervals: IntervalNotes,
    pub hidden_bias: Vec<HiddenBias>,
    /// `None` without coordinates, or with too few places.
    pub neighbours: Option<Findings>,
    pub subgroups: Subgroups,
    /// Estimand by estimand, with the main outcome first. Empty if it is the only one.
    pub other_outcomes: Vec<OutcomeEffect>,
    /// A panel's check of parallel trends, and its matched means.
    pub earlier_trend: Vec<Estimate>,
    pub over_time: Vec<PeriodMeans>,
    /// Empty without imputations.
    pub pooling: Vec<Pooling>,
    pub warnings: Vec<Warning>,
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

    pub fn verdict(&self) -> Verdict {
        Verdict::reach(&self.warnings)
    }

    /// A check that reruns one table cannot speak for several.
    pub fn refuse_if_pooled(&self, check: &str) -> Result<()> {
        if !self.pooling.is_empty() {
            refuse!(
                Spec,
                "{check} is not supported together with `columns.imputation`. Unset that, and choose one copy with `prepare.keep`."
            );
        }
        Ok(())
    }

    pub fn design(&self) -> &Design {
        &self.matched.design
    }

    pub fn cohort(&self) -> &Cohort {
        &self.matched.design.cohort
    }

    /// The estimate for `estimand`, or the only one that there is.
    pub fn estimate(&self, estimand: Estimand) -> &Estimate {
        self.estimates.iter().find(|estimate| estimate.estimand == estimand).unwrap_or(&self.estimates[0])
    }

    /// The outcome's transform, then the covariates'.
    pub fn transforms(&self) -> impl Iterator<Item = &Applied> {
        self.outcome.transform.iter().chain(&self.cohort().notes.transforms)
    }

    /// Each arm's Kaplan-Meier curve, if the outcome is a survival time.
    pub fn survival(&self, estimand: Estimand) -> Option<Curves> {
        Observed::survival(self.design(), &self.outcome, estimand)
    }
}
