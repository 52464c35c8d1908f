//! Distributions by arm, before and after matching.

use crate::cohort::Cohort;
use crate::matching::{Design, Weights};
use crate::numeric::summary::range;
use base::arm::{Arm, ByArm};

/// Above this probability of its own arm, a row has next to no counterpart.
const NEARLY_CERTAIN: f64 = 0.98;

/// Each bin's share of each arm.
pub type Bars = ByArm<Vec<f64>>;

#[derive(Debug, Clone)]
pub struct Histogram {
    pub low: f64,
    pub high: f64,
    pub before: Bars,
    pub after: Bars,
}

impl Histogram {
    /// Puts `values`, one for each row, into equal bins over their range.
    /// Each arm's bars add up to one, under the sampling weights before and the matching weights after.
    pub fn count(values: &[f64], cohort: &Cohort, weights: &Weights, bins: usize) -> Self {
        let (low, high) = range(values.iter().copied());
        let mut before = ByArm::from_fn(|_| vec![0.0; bins]);
        let mut after = before.clone();

        for (row, value) in values.iter().enumerate() {
            let bin = (((value - low) / (high - low) * bins as f64) as usize).min(bins - 1);
            before[cohort.arm(row)][bin] += weights.before_matching(row);
            after[cohort.arm(row)][bin] += weights.size(row);
        }
        Self { low, high, before: before.map(as_shares), after: after.map(as_shares) }
    }

    /// The largest share in any bin, over both arms before and after, so that all four can share an axis.
    pub fn tallest(&self) -> f64 {
        range(self.before.values().chain(self.after.values()).flatten().copied()).1
    }
}

fn as_shares(totals: Vec<f64>) -> Vec<f64> {
    let sum: f64 = totals.iter().sum();
    totals.into_iter().map(|total| total / sum).collect()
}

/// The share of an arm's untrimmed rows whose score lies outside the other arm's range, or all but settles its arm.
pub fn isolated(scores: &[f64], design: &Design, arm: Arm) -> f64 {
    let cohort = &design.cohort;
    let (low, high) = range(cohort.values_in(arm.other(), scores));
    let kept = (0..cohort.len()).filter(|&row| cohort.arm(row) == arm && !design.space.eligibility.is_trimmed(row));
    let apart = kept.clone().map(|row| scores[row]).filter(|&score| {
        let own_chance = if arm == Arm::Treated { score } else { 1.0 - score };
        !(low - 1e-9..=high + 1e-9).contains(&score) || own_chance > NEARLY_CERTAIN
    });
    apart.count() as f64 / kept.count() as f64
}
