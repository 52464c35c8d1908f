//! What an unmeasured confounder would have to be to explain an estimate away.

use serde::Serialize;

use crate::cohort::{Outcome, OutcomeKind};
use crate::diagnostics::sensitivity::{
    Rosenbaum, Test, e_value, e_value_of_interval, ratio_of_difference, ratio_of_hazard,
};
use crate::inference::{Effect, Estimate, Measure};
use crate::matching::{Estimand, Form, Pair, Sets};
use crate::numeric::finite;
use crate::numeric::summary::sd;
use crate::spec::{Interval, Spec, Variance};
use base::arm::Arm;
use base::error::{Result, attempt};
use base::job::Job;

const GAMMAS: [f64; 7] = [1.0, 1.25, 1.5, 2.0, 3.0, 4.0, 6.0];

#[derive(Debug, Clone, Serialize)]
pub struct HiddenBias {
    pub estimand: Estimand,
    pub e_value: Option<f64>,
    /// For the end of the interval nearer to no effect.
    pub e_value_ci: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rosenbaum: Option<Bounds>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Bounds {
    pub test: Test,
    /// Where the one-sided p-value reaches one minus the level; 1 if there is no finding to lose.
    pub gamma: f64,
    pub bounds: Vec<Bound>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Bound {
    pub gamma: f64,
    pub p_value: f64,
}

/// An effect as a risk ratio, exactly or by VanderWeele and Ding's approximations.
#[derive(Default)]
struct RiskRatio {
    estimate: Option<f64>,
    ci: Option<[f64; 2]>,
}

impl RiskRatio {
    fn find(effect: &Effect, estimate: &Estimate, spec: &Spec, job: &Job) -> Result<Self> {
        let outcome = effect.observed.outcome;
        match outcome.kind {
            OutcomeKind::Binary => Self::from_risks(effect, spec, job),
            OutcomeKind::Continuous if estimate.measure.is_ratio() => Ok(Self::converted(estimate, f64::exp)),
            OutcomeKind::Continuous => {
                let sd = sd(&outcome.values).max(f64::MIN_POSITIVE);
                Ok(Self::converted(estimate, |difference| ratio_of_difference(difference / sd)))
            }
            OutcomeKind::Survival => {
                let with_event = (0..outcome.events.len()).filter(|&row| outcome.events[row]);
                let share =
                    with_event.map(|row| effect.weights.size(row)).sum::<f64>() / (2.0 * effect.weights.total());
                Ok(Self::converted(estimate, |log_ratio| ratio_of_hazard(log_ratio.exp(), share)))
            }
        }
    }

    fn converted(estimate: &Estimate, to_ratio: impl Fn(f64) -> f64) -> Self {
        Self { estimate: Some(to_ratio(estimate.estimate)), ci: estimate.ci.map(|ends| ends.map(&to_ratio)) }
    }

    /// Both risks are uncertain, so the ratio gets an interval of its own, on the log scale.
    fn from_risks(effect: &Effect, spec: &Spec, job: &Job) -> Result<Self> {
        let Some(ratio) = effect.as_log_risk_ratio() else { return Ok(Self::default()) };
        // Matching again would lose the replicates with no events, and double the wait.
        let variance =
            if spec.variance() == Variance::FullBootstrap { Variance::ClusterRobust } else { spec.variance() };

        let spread = ratio.spread(variance, spec, &job.part());
        let ci =
            attempt(spread.and_then(|spread| spread.interval(ratio.estimate, Interval::Normal, spec.inference.level)))?;
        Ok(Self { estimate: Some(ratio.estimate.exp()), ci: ci.ok().map(|ends| ends.map(f64::exp)) })
    }
}

/// Whether row `a` is known to have failed before row `b`.
fn fails_first(outcome: &Outcome, a: usize, b: usize) -> bool {
    let Outcome { values: times, events, .. } = outcome;
    events[a] && (times[a] < times[b] || (times[a] == times[b] && !events[b]))
}

/// Treated minus control; for survival, 1 if the treated row failed first and −1 if the control did.
fn difference(outcome: &Outcome, pair: Pair) -> f64 {
    let rows = pair.map(|row| row as usize);
    if outcome.kind != OutcomeKind::Survival {
        return rows.map(|row| outcome.values[row]).difference();
    }
    Arm::BOTH.into_iter().find(|&arm| fails_first(outcome, rows[arm], rows[arm.other()])).map_or(0.0, Arm::sign)
}

fn excludes_no_effect([low, high]: [f64; 2]) -> bool {
    low > 0.0 || high < 0.0
}

impl Bounds {
    fn for_pairs(pairs: &[Pair], outcome: &Outcome, estimate: &Estimate, level: f64) -> Self {
        let test = if outcome.kind == OutcomeKind::Continuous { Test::SignedRank } else { Test::Sign };
        let direction = estimate.estimate.signum();
        let differences: Vec<f64> = pairs.iter().map(|&pair| direction * difference(outcome, pair)).collect();
        let evidence = Rosenbaum::score(&differences, test);

        let has_finding = estimate.ci.is_some_and(excludes_no_effect);
        Self {
            test,
            gamma: evidence.gamma(1.0 - level).filter(|_| has_finding).unwrap_or(1.0),
            bounds: GAMMAS.iter().map(|&gamma| Bound { gamma, p_value: evidence.p_value(gamma) }).collect(),
        }
    }
}

impl HiddenBias {
    /// From a pooled estimate alone. A risk difference or an odds ratio then gives no interval for the risk ratio.
    pub fn of_pooled(estimate: &Estimate, outcome: &Outcome) -> Self {
        let ratio = match estimate.measure {
            Measure::LogRiskRatio | Measure::LogMeanRatio => RiskRatio::converted(estimate, f64::exp),
            Measure::MeanDifference => {
                RiskRatio::converted(estimate, |difference| ratio_of_difference(difference / sd(&outcome.values)))
            }
            Measure::LogHazardRatio => {
                let share = outcome.events.iter().filter(|&&event| event).count() as f64 / outcome.events.len() as f64;
                RiskRatio::converted(estimate, |log_ratio| ratio_of_hazard(log_ratio.exp(), share))
            }
            Measure::RiskDifference | Measure::LogOddsRatio => RiskRatio {
                estimate: estimate.treated_mean.zip(estimate.control_mean).map(|(treated, control)| treated / control),
                ci: None,
            },
        };
        Self::from_ratio(&ratio, estimate)
    }

    fn from_ratio(ratio: &RiskRatio, estimate: &Estimate) -> Self {
        let e_value_ci = match estimate.ci.map(excludes_no_effect) {
            Some(true) => ratio.ci.map(e_value_of_interval),
            Some(false) => Some(1.0),
            None => None,
        };
        Self {
            estimand: estimate.estimand,
            e_value: ratio.estimate.map(e_value).and_then(finite),
            e_value_ci: e_value_ci.and_then(finite),
            rosenbaum: None,
        }
    }

    pub fn assess(effect: &Effect, estimate: &Estimate, spec: &Spec, job: &Job) -> Result<Self> {
        let ratio = RiskRatio::find(effect, estimate, spec, job)?;
        let pairs = effect.observed.design.plan(estimate.estimand).sets().and_then(Sets::pairs);
        // The bounds count pairs, and know nothing of their weights.
        let pairs = pairs.filter(|_| spec.columns.weight.is_none() && spec.offer().form == Form::Pairs);
        let outcome = effect.observed.outcome;
        let rosenbaum = pairs.map(|pairs| Bounds::for_pairs(&pairs, outcome, estimate, spec.inference.level));
        Ok(Self { rosenbaum, ..Self::from_ratio(&ratio, estimate) })
    }
}
