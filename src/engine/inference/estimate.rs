//! An estimate as it is reported.

use serde::Serialize;

use super::Contrast;
use crate::cohort::{Outcome, OutcomeKind};
use crate::matching::Estimand;
use crate::spec::Comparison;
use base::arm::ByArm;
use base::error::{Result, refuse};
use base::words::quoted;

/// The scale of an estimate.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Measure {
    /// For a continuous outcome.
    MeanDifference,
    /// For a 0/1 outcome.
    RiskDifference,
    /// For a survival time.
    LogHazardRatio,
    /// For a 0/1 outcome, if a ratio is asked for.
    LogRiskRatio,
    /// For a continuous outcome, if a ratio is asked for.
    LogMeanRatio,
    /// For a 0/1 outcome, if an odds ratio is asked for.
    LogOddsRatio,
}

impl Measure {
    pub fn for_outcome(outcome: &Outcome, comparison: Comparison) -> Result<Self> {
        Ok(match (outcome.kind, comparison) {
            (OutcomeKind::Survival, _) => Self::LogHazardRatio,
            (OutcomeKind::Continuous, Comparison::Difference) => Self::MeanDifference,
            (OutcomeKind::Continuous, Comparison::Ratio) => Self::LogMeanRatio,
            (OutcomeKind::Continuous, Comparison::OddsRatio) => refuse!(
                Spec,
                "an odds ratio needs a 0/1 outcome, and {} is not one. Change `inference.measure`.",
                quoted(&outcome.label)
            ),
            (OutcomeKind::Binary, Comparison::Difference) => Self::RiskDifference,
            (OutcomeKind::Binary, Comparison::Ratio) => Self::LogRiskRatio,
            (OutcomeKind::Binary, Comparison::OddsRatio) => Self::LogOddsRatio,
        })
    }

    /// How it compares the arms' means. A hazard ratio is not made from means.
    pub fn contrast(self) -> Option<Contrast> {
        match self {
            Self::MeanDifference | Self::RiskDifference => Some(Contrast::DIFFERENCE),
            Self::LogRiskRatio | Self::LogMeanRatio => Some(Contrast::LOG_RATIO),
            Self::LogOddsRatio => Some(Contrast::LOG_ODDS_RATIO),
            Self::LogHazardRatio => None,
        }
    }

    pub fn is_ratio(self) -> bool {
        !matches!(self, Self::MeanDifference | Self::RiskDifference)
    }

    /// A ratio is shown as it is, and stored as its log.
    pub fn shown(self, value: f64) -> f64 {
        if self.is_ratio() { value.exp() } else { value }
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::MeanDifference => "mean difference",
            Self::RiskDifference => "risk difference",
            Self::LogHazardRatio => "hazard ratio",
            Self::LogRiskRatio => "risk ratio",
            Self::LogMeanRatio => "ratio of means",
            Self::LogOddsRatio => "odds ratio",
        }
    }
}

/// One estimated effect. What cannot be computed is `None`, and a warning says why.
#[derive(Debug, Clone, PartialEq, Serialize)]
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
    /// The target's mean outcome if it were treated. A survival time has none.
    pub treated_mean: Option<f64>,
    /// The same if it were not.
    pub control_mean: Option<f64>,
    /// For a logged outcome, the percentage by which the treatment changes its geometric mean.
    pub percent_change: Option<f64>,
    /// That percentage's interval.
    pub percent_change_ci: Option<[f64; 2]>,
}

impl Estimate {
    pub fn with_percentages(self) -> Self {
        let percent = |log: f64| 100.0 * log.exp_m1();
        Self {
            percent_change: Some(percent(self.estimate)),
            percent_change_ci: self.ci.map(|ends| ends.map(percent)),
            ..self
        }
    }

    /// About what the SE would be in the outcome's own units.
    pub fn se_of_difference(&self) -> Option<f64> {
        let means = ByArm { control: self.control_mean?, treated: self.treated_mean? };
        Some(self.se? / (self.measure.contrast()?.slopes)(means).control.abs())
    }
}
