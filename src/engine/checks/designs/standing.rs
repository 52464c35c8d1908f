//! How good one design is under one estimand, and whom it leaves out.

use serde::Serialize;

use crate::cohort::{Cohort, Feature, Values};
use crate::diagnostics::balance::Balance;
use crate::diagnostics::clusters::Effective;
use crate::matching::{Design, Estimand, USUAL_CORRELATION, Weights};
use crate::numeric::summary::mean;
use base::arm::{Arm, ByArm};
use base::words::{count, counted, share};

/// A design that keeps this share of its target still describes much the same rows.
pub const MOST: f64 = 0.95;
/// The rows that are dropped are said to differ from the rest past this many SDs.
const NOTABLE: f64 = 0.25;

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
}

impl Standing {
    /// Whether at least the share [`MOST`] of the target rows found a partner.
    pub fn keeps_most(&self) -> bool {
        self.units as f64 >= MOST * (self.units + self.dropped) as f64
    }

    pub(super) fn measure(design: &Design, weights: &Weights, balance: &[Balance]) -> Self {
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

    let differences = cohort.features.iter().flat_map(|feature| differences(feature, cohort, &dropped, &kept));
    match differences.filter(|(size, _)| *size > NOTABLE).max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((_, how)) => format!("{words}; {how}"),
        None => words,
    }
}

/// How the dropped differ from the kept in each term: by how many SDs, and in words.
fn differences(feature: &Feature, cohort: &Cohort, dropped: &[usize], kept: &[usize]) -> Vec<(f64, String)> {
    match &feature.values {
        Values::Numbers { values, scale, .. } => {
            let centre =
                |rows: &[usize]| rows.iter().map(|&row| scale.apply(values[row])).sum::<f64>() / rows.len() as f64;
            let gap = centre(dropped) - centre(kept);
            vec![(gap.abs(), format!("{} {}", if gap > 0.0 { "higher" } else { "lower" }, feature.name))]
        }
        Values::Levels { codes, names } => {
            let shares = |rows: &[usize]| {
                let mut shares = vec![0.0; names.len()];
                for &row in rows {
                    shares[codes[row] as usize] += (rows.len() as f64).recip();
                }
                shares
            };
            let overall = shares(&(0..cohort.len()).collect::<Vec<_>>());
            let gaps = shares(dropped).into_iter().zip(shares(kept)).map(|(dropped, kept)| dropped - kept);
            let sizes = gaps.zip(overall).map(|(gap, share)| gap / (share * (1.0 - share)).sqrt());
            sizes.enumerate().map(|(level, size)| (size, format!("more often {}", feature.term(level)))).collect()
        }
    }
}
