//! How good one design is under one estimand, and whom it leaves out.

use serde::Serialize;

use crate::diagnostics::apart::Difference;
use crate::diagnostics::balance::Balance;
use crate::diagnostics::clusters::Effective;
use crate::diagnostics::forecast::Forecast;
use crate::matching::{Design, Estimand, Weights};
use crate::numeric::summary::mean;
use crate::target::USUAL_CORRELATION;
use base::arm::{Arm, ByArm};
use base::words::{count, counted, share};

/// A design that keeps this share of its target still describes much the same rows.
pub const MOST: f64 = 0.95;
/// The share of an imbalance's bias that an outcome model is taken to leave. It is a convention, and only orders designs.
const LEFT_BY_A_MODEL: f64 = 1.0 / 3.0;

#[derive(Debug, Clone, Serialize)]
pub struct Standing {
    pub estimand: Estimand,
    /// The largest standardized mean difference over the terms, and their mean.
    pub worst_imbalance: f64,
    pub mean_imbalance: f64,
    /// The size of an evenly split trial of independent rows that would be as precise.
    pub effective_size: f64,
    pub effective_treated_rows: f64,
    pub effective_control_rows: f64,
    /// Target rows with a partner, and with none.
    pub units: usize,
    pub dropped: usize,
    /// Who they are, in words.
    pub drops: String,
    #[serde(flatten)]
    pub forecast: Forecast,
    /// The forecast with the bias that the imbalance could leave, if the covariates explain as much as the noise does.
    #[serde(skip)]
    pub expected_error: f64,
}

impl Standing {
    /// Whether at least the share [`MOST`] of the target rows found a partner.
    pub fn keeps_most(&self) -> bool {
        self.units as f64 >= MOST * (self.units + self.dropped) as f64
    }

    pub(super) fn measure(
        design: &Design,
        weights: &Weights,
        balance: &[Balance],
        forecast: Forecast,
        is_corrected: bool,
    ) -> Self {
        let bias = mean(&balance.iter().map(|term| term.imbalance().powi(2)).collect::<Vec<_>>()).sqrt();
        // The detectable effect allows for few degrees of freedom, and is 2.8 SEs with many.
        let expected_error =
            (forecast.detectable / 2.8).hypot(if is_corrected { LEFT_BY_A_MODEL * bias } else { bias });
        let sizes = Effective::measure(&design.cohort, weights);
        Self {
            estimand: weights.estimand,
            worst_imbalance: Balance::worst(balance).map_or(0.0, Balance::imbalance),
            mean_imbalance: mean(&balance.iter().map(Balance::imbalance).collect::<Vec<_>>()),
            effective_size: effective_size(weights),
            effective_treated_rows: sizes.treated.effective_rows,
            effective_control_rows: sizes.control.effective_rows,
            units: weights.units,
            dropped: weights.dropped,
            drops: drops(design, weights.estimand),
            forecast,
            expected_error,
        }
    }
}

/// Four over the variance of the difference, for an outcome of variance one with the usual correlation in a cluster.
fn effective_size(weights: &Weights) -> f64 {
    let cohort = weights.cohort;
    let mut variance = 0.0;
    for span in cohort.spans() {
        let signed = span.map(|row| cohort.arm(row).sign() * weights.size(row) / weights.total());
        let own: f64 = signed.clone().map(|weight| weight * weight).sum();
        variance += (1.0 - USUAL_CORRELATION) * own + USUAL_CORRELATION * signed.sum::<f64>().powi(2);
    }
    4.0 / variance
}

/// Such as "112 treated (6.1%), 3 whole clusters; higher depth".
fn drops(design: &Design, estimand: Estimand) -> String {
    let cohort = &design.cohort;
    let matched = &design.plan(estimand).usage.matched;
    let is_target = |row: &usize| estimand.targets(cohort.arm(*row));
    let (kept, dropped): (Vec<usize>, Vec<usize>) = (0..cohort.len()).filter(is_target).partition(|&row| matched[row]);
    if dropped.is_empty() {
        return "nobody".to_owned();
    }

    let by_arm = ByArm::from_fn(|arm| dropped.iter().filter(|&&row| cohort.arm(row) == arm).count());
    let arms = Arm::TREATED_FIRST.into_iter().filter(|&arm| by_arm[arm] > 0);
    let arms: Vec<String> = arms.map(|arm| format!("{} {}", count(by_arm[arm]), arm.name())).collect();
    let mut words =
        format!("{} ({})", arms.join(" and "), share(dropped.len() as f64 / (dropped.len() + kept.len()) as f64));

    let targets_by_cluster = cohort.spans().map(|span| span.filter(is_target));
    let whole = targets_by_cluster
        .filter(|rows| rows.clone().next().is_some() && rows.clone().all(|row| !matched[row]))
        .count();
    if cohort.clustered && whole > 0 {
        words += &format!(", {}", counted(whole, "whole cluster"));
    }

    match Difference::in_words(&Difference::between(&dropped, &kept, cohort)) {
        Some(how) => format!("{words}; {how}"),
        None => words,
    }
}
