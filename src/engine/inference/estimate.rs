//! An estimate as it is reported.

use serde::Serialize;

use super::{Contrast, Effect, Influence, Joint, Observed, Options, Spread};
use crate::cohort::{Outcome, OutcomeKind};
use crate::matching::Estimand;
use crate::spec::EffectMeasure;
use base::arm::ByArm;
use base::error::{Failure, Result, Skipped, refuse};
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
    /// One arm's mean, or its risk. It is no effect, so it has no p-value.
    Mean,
}

impl Measure {
    /// The scale on which this outcome's effect is `wanted`.
    pub fn for_outcome(outcome: &Outcome, wanted: EffectMeasure) -> Result<Self> {
        Ok(match (outcome.kind, wanted) {
            (OutcomeKind::Survival, _) => Self::LogHazardRatio,
            (OutcomeKind::Continuous, EffectMeasure::Difference) => Self::MeanDifference,
            (OutcomeKind::Continuous, EffectMeasure::Ratio) => Self::LogMeanRatio,
            (OutcomeKind::Continuous, EffectMeasure::OddsRatio) => refuse!(
                Data,
                "an odds ratio needs a 0/1 outcome, and {} is not one. Change `inference.measure`.",
                quoted(&outcome.label)
            ),
            (OutcomeKind::Binary, EffectMeasure::Difference) => Self::RiskDifference,
            (OutcomeKind::Binary, EffectMeasure::Ratio) => Self::LogRiskRatio,
            (OutcomeKind::Binary, EffectMeasure::OddsRatio) => Self::LogOddsRatio,
        })
    }

    /// How it compares the arms' means. A hazard ratio is not made from means.
    pub fn contrast(self) -> Option<Contrast> {
        match self {
            Self::MeanDifference | Self::RiskDifference => Some(Contrast::DIFFERENCE),
            Self::LogRiskRatio | Self::LogMeanRatio => Some(Contrast::LOG_RATIO),
            Self::LogOddsRatio => Some(Contrast::LOG_ODDS_RATIO),
            Self::Mean => Some(Contrast::MEAN),
            Self::LogHazardRatio => None,
        }
    }

    /// Whether estimates on this scale are stored as logs, and shown exponentiated.
    pub fn is_ratio(self) -> bool {
        !matches!(self, Self::MeanDifference | Self::RiskDifference | Self::Mean)
    }

    /// A ratio is shown as it is, and stored as its log.
    pub fn shown(self, value: f64) -> f64 {
        if self.is_ratio() { value.exp() } else { value }
    }

    /// What the shown value is called, such as "risk ratio", with no mention of the log.
    pub fn label(self) -> &'static str {
        match self {
            Self::MeanDifference => "mean difference",
            Self::RiskDifference => "risk difference",
            Self::LogHazardRatio => "hazard ratio",
            Self::LogRiskRatio => "risk ratio",
            Self::LogMeanRatio => "ratio of means",
            Self::LogOddsRatio => "odds ratio",
            Self::Mean => "mean",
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
    /// `None` without an interval, and once it is pooled over imputations.
    #[serde(skip)]
    pub influence: Option<Influence>,
    #[serde(skip)]
    pub workings: Workings,
    /// The same two risks as a difference and as a ratio, where that is not its own measure and they were asked for.
    #[serde(skip)]
    pub other_scales: Vec<Estimate>,
    /// Of a hazard ratio: the change in its log from the first event to the last, for the test of proportional hazards.
    #[serde(skip)]
    pub drift: Option<Joint>,
    /// It is private, so that no estimate is made outside this module, and so past its guards.
    #[serde(skip)]
    pub(super) guards: Guards,
}

/// How an estimate came about.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Workings {
    /// How far the models move it, or under `none` would have.
    pub correction: f64,
    /// Whether a corrected risk lies outside 0 to 1.
    pub is_out_of_range: bool,
    /// Where the SE came from, in the words of a methods section.
    pub method: String,
    pub failed_replicates: Skipped,
    /// The factor by which the SE grew to allow for neighbours, if it did.
    pub widened: Option<f64>,
    /// Why there is no interval, if there is none.
    pub no_interval: Option<Failure>,
}

/// What is done to every estimate before it is reported.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Guards {
    /// What the estimate and its limits must lie between.
    range: Option<[f64; 2]>,
    is_logged: bool,
}

impl Guards {
    fn on(observed: &Observed, options: &Options) -> Self {
        let range = match observed.measure {
            Measure::RiskDifference if options.keeps_risks_in_range => Some([-1.0, 1.0]),
            Measure::Mean if observed.outcome.kind == OutcomeKind::Binary => Some([0.0, 1.0]),
            _ => None,
        };
        Self { range, is_logged: observed.outcome.is_logged() && observed.measure != Measure::Mean }
    }
}

impl Estimate {
    /// An effect as it is reported. If the data allow no interval, it has none and its workings say why.
    pub fn of(effect: &Effect, spread: Result<Spread>, options: &Options) -> Result<Self> {
        Ok(Self { raw: effect.observed.raw(), ..Self::without_raw(effect, spread, options)? })
    }

    /// The same, with no figure from before the matching.
    pub(super) fn without_raw(effect: &Effect, spread: Result<Spread>, options: &Options) -> Result<Self> {
        let observed = effect.observed;
        let means = effect.means();
        let mut estimate = Self {
            estimand: effect.weights.estimand,
            measure: observed.measure,
            estimate: effect.estimate,
            uncorrected: effect.uncorrected,
            raw: None,
            se: None,
            ci: None,
            df: None,
            p_value: None,
            units: effect.weights.units,
            dropped: effect.weights.dropped,
            treated_mean: means.map(|means| means.treated),
            control_mean: means.filter(|_| observed.measure != Measure::Mean).map(|means| means.control),
            percent_change: None,
            percent_change_ci: None,
            influence: None,
            workings: Workings {
                correction: effect.correction(),
                is_out_of_range: effect.has_impossible_risk(),
                ..Workings::default()
            },
            other_scales: Vec::new(),
            drift: None,
            guards: Guards::on(observed, options),
        };

        match spread.and_then(|spread| estimate.add_interval(effect, spread, options)) {
            Ok(()) => {}
            Err(failure) if failure.cause.lies_in_the_data() => estimate.workings.no_interval = Some(failure),
            Err(failure) => return Err(failure),
        }
        Ok(estimate.guarded())
    }

    fn add_interval(&mut self, effect: &Effect, spread: Spread, options: &Options) -> Result<()> {
        self.workings.failed_replicates = spread.failed.clone();
        self.ci = Some(spread.interval(effect.estimate, options.interval, options.level)?);
        self.se = Some(spread.se);
        self.df = spread.df;
        self.p_value = spread.p_value(effect.estimate, options.interval);

        self.workings.widened = spread.independent_se.map(|before| spread.se / before);
        self.workings.method = spread.method;
        self.influence = Some(Influence { loadings: spread.loadings, ..effect.influence_by_cluster(options.variance) });
        Ok(())
    }

    /// Keeps a risk or a difference of risks in its range, and gives a logged outcome its percentages.
    pub(super) fn guarded(mut self) -> Self {
        if let Some([low, high]) = self.guards.range {
            self.estimate = self.estimate.clamp(low, high);
            self.ci = self.ci.map(|ends| ends.map(|end| end.clamp(low, high)));
        }
        self.p_value.take_if(|_| self.measure == Measure::Mean);
        if self.guards.is_logged {
            self.percent_change = Some(as_percentage(self.estimate));
            self.percent_change_ci = self.ci.map(|ends| ends.map(as_percentage));
        }
        self
    }

    /// A copy to keep, without the part that can be as long as the data.
    pub fn without_influence(&self) -> Self {
        Self { influence: None, ..self.clone() }
    }

    /// Itself, or the same effect on that other scale if it has one.
    pub fn on_scale(&self, measure: Measure) -> Option<&Self> {
        [self].into_iter().chain(&self.other_scales).find(|own| own.measure == measure)
    }

    /// The two means that it compares. A hazard ratio has none.
    pub fn means(&self) -> Option<ByArm<f64>> {
        Some(ByArm { control: self.control_mean?, treated: self.treated_mean? })
    }

    /// About what the SE would be in the outcome's own units.
    pub fn se_of_difference(&self) -> Option<f64> {
        Some(self.se? / (self.measure.contrast()?.gradient)(self.means()?).control.abs())
    }
}

fn as_percentage(log_ratio: f64) -> f64 {
    100.0 * log_ratio.exp_m1()
}
