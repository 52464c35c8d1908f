//! An estimate as it is reported.

use serde::Serialize;

use super::Contrast;
use crate::cohort::OutcomeKind;
use crate::matching::Estimand;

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
    pub(crate) fn for_outcome(kind: OutcomeKind) -> Self {
        match kind {
            OutcomeKind::Continuous => Self::MeanDifference,
            OutcomeKind::Binary => Self::RiskDifference,
            OutcomeKind::Survival => Self::LogHazardRatio,
        }
    }

    /// How it compares the arms' means. A hazard ratio is not made from means.
    pub(super) fn contrast(self) -> Option<Contrast> {
        match self {
            Self::MeanDifference | Self::RiskDifference => Some(Contrast::DIFFERENCE),
            Self::LogHazardRatio => None,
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
