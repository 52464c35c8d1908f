//! Estimates, their variances and their intervals.

mod abadie_imbens;
mod bootstrap;
mod holdout;
mod interval;
mod linear_form;
mod paired;
mod rematch;
#[cfg(test)]
mod tests;

use std::sync::OnceLock;

use serde::Serialize;

pub use interval::Spread;
pub use linear_form::LinearForm;
pub use paired::Paired;

use crate::cohort::{Cohort, Feature, OutcomeKind};
use crate::matching::{Estimand, Matches, Space};

/// A sample and what matching made of it.
#[derive(Clone, Copy)]
pub struct Matched<'a> {
    pub cohort: &'a Cohort,
    pub features: &'a [Feature],
    pub space: &'a Space,
    pub matches: &'a Matches,
    /// Abadie and Imbens's conditional variances, kept once found because every estimand needs them.
    pub noise: &'a OnceLock<Vec<f64>>,
}

/// The scale of an estimate.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Measure {
    /// For a continuous outcome.
    MeanDifference,
    /// For a 0/1 outcome.
    RiskDifference,
    /// For a survival time.
    LogHazardRatio,
}

impl Measure {
    pub(crate) fn of(kind: OutcomeKind) -> Self {
        match kind {
            OutcomeKind::Continuous => Self::MeanDifference,
            OutcomeKind::Binary => Self::RiskDifference,
            OutcomeKind::Survival => Self::LogHazardRatio,
        }
    }

    /// A hazard ratio is shown as a ratio, and stored as its log.
    pub(crate) fn shown(self, value: f64) -> f64 {
        if self == Self::LogHazardRatio { value.exp() } else { value }
    }

    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::MeanDifference => "mean difference",
            Self::RiskDifference => "risk difference",
            Self::LogHazardRatio => "hazard ratio",
        }
    }
}

/// One estimated effect. What cannot be computed is `None`, and a warning says why.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// Whose effect it is.
    pub estimand: Estimand,
    /// The scale of the numbers below.
    pub measure: Measure,
    /// The effect, after the outcome model's correction.
    pub estimate: f64,
    /// The difference after matching, with no correction.
    pub uncorrected: f64,
    /// The difference between the arms before matching.
    pub raw: Option<f64>,
    /// The standard error.
    pub se: Option<f64>,
    /// The interval's lower and upper ends.
    pub ci: Option<[f64; 2]>,
    /// The degrees of freedom, if the interval uses Student's t.
    pub df: Option<f64>,
    /// Two-sided, from the estimate over its standard error.
    pub p_value: Option<f64>,
    /// The target rows that were matched, or the pairs.
    pub units: usize,
    /// The target rows that found no partner.
    pub dropped: usize,
}
