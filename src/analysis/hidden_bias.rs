//! What an unmeasured confounder would have to be to explain an estimate away.

use serde::Serialize;

use crate::arm::ByArm;
use crate::cohort::{Outcome, OutcomeKind};
use crate::diagnostics::sensitivity::{
    Rosenbaum, Test, e_value, e_value_of_interval, ratio_of_difference, ratio_of_hazard,
};
use crate::inference::Estimate;
use crate::matching::{Design, Estimand, Pair, Sets};
use crate::numeric::finite;
use crate::numeric::summary::sd;
use crate::spec::Spec;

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

/// Treated minus control; for survival, whether the treated or the control is known to have failed first.
fn difference(outcome: &Outcome, ByArm { treated, control }: Pair) -> f64 {
    let treated = treated as usize;
    let control = control as usize;
    let fails_first = |a: usize, b: usize| {
        outcome.events[a]
            && (outcome.values[a] < outcome.values[b] || (outcome.values[a] == outcome.values[b] && !outcome.events[b]))
    };
    match outcome.kind {
        OutcomeKind::Survival => f64::from(fails_first(treated, control)) - f64::from(fails_first(control, treated)),
        _ => outcome.values[treated] - outcome.values[control],
    }
}

/// Turns an effect into a risk ratio, exactly or by VanderWeele and Ding's approximations.
fn risk_ratio(design: &Design, outcome: &Outcome, estimand: Estimand) -> Box<dyn Fn(f64) -> f64> {
    let cohort = &design.cohort;
    let weights = design.weights(estimand);
    let mean = |treated: bool, value: &dyn Fn(usize) -> f64| {
        (0..cohort.len())
            .filter(|&row| cohort.treated[row] == treated)
            .map(|row| weights.size(row) * value(row))
            .sum::<f64>()
            / weights.units as f64
    };
    match outcome.kind {
        OutcomeKind::Continuous => {
            let sd = sd(&outcome.values).max(f64::MIN_POSITIVE);
            Box::new(move |effect| ratio_of_difference(effect / sd))
        }
        OutcomeKind::Binary => {
            let [control, treated] = [false, true].map(|arm| mean(arm, &|row| outcome.values[row]));
            // The target arm's risk is observed, and the other's is that less the effect.
            let (anchor, rise) = match estimand {
                Estimand::Att => (treated, 0.0),
                Estimand::Atc => (control, 1.0),
                Estimand::Ate => ((treated + control) / 2.0, 0.5),
            };
            Box::new(move |effect| (anchor + rise * effect).max(0.0) / (anchor - (1.0 - rise) * effect).max(0.0))
        }
        OutcomeKind::Survival => {
            let share =
                [false, true].map(|arm| mean(arm, &|row| f64::from(outcome.events[row]))).iter().sum::<f64>() / 2.0;
            Box::new(move |effect| ratio_of_hazard(effect.exp(), share))
        }
    }
}

impl HiddenBias {
    pub fn assess(design: &Design, outcome: &Outcome, estimate: &Estimate, spec: &Spec) -> Self {
        let ratio = risk_ratio(design, outcome, estimate.estimand);
        let rosenbaum = design.matches.sets().and_then(Sets::pairs).map(|pairs| {
            let test = if outcome.kind == OutcomeKind::Continuous { Test::SignedRank } else { Test::Sign };
            let differences: Vec<f64> =
                pairs.iter().map(|&pair| estimate.estimate.signum() * difference(outcome, pair)).collect();
            let evidence = Rosenbaum::score(&differences, test);
            let found = estimate.ci.is_some_and(|[low, high]| low > 0.0 || high < 0.0);
            Bounds {
                test,
                gamma: evidence.gamma(1.0 - spec.inference.level).filter(|_| found).unwrap_or(1.0),
                bounds: GAMMAS.iter().map(|&gamma| Bound { gamma, p_value: evidence.p_value(gamma) }).collect(),
            }
        });
        Self {
            estimand: estimate.estimand,
            e_value: finite(e_value(ratio(estimate.estimate))),
            e_value_ci: estimate.ci.and_then(|ends| finite(e_value_of_interval(ends.map(&ratio)))),
            rosenbaum,
        }
    }
}
