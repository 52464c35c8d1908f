//! How the weight is spread over rows and clusters.

use serde::Serialize;

use crate::cohort::Cohort;
use crate::matching::{Estimand, Weights};
use crate::numeric::summary::effective_size;
use base::arm::ByArm;

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct ArmSize {
    /// Rows and clusters with any weight.
    pub rows: usize,
    pub clusters: usize,
    pub effective_rows: f64,
    pub effective_clusters: f64,
    /// The share of the arm's weight in its heaviest cluster.
    pub largest_share: f64,
    /// Which cluster that is.
    #[serde(skip)]
    pub largest: usize,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Effective {
    pub estimand: Estimand,
    /// Among several arms, these are the last and the reference.
    pub treated: ArmSize,
    pub control: ArmSize,
    /// Every arm's, by number.
    #[serde(skip)]
    pub arms: Vec<ArmSize>,
}

/// Each cluster's share of the weight of the arm with this number.
pub fn shares(cohort: &Cohort, weights: &Weights, arm: usize) -> Vec<f64> {
    let totals = cohort.spans().map(|span| span.map(|row| weights.in_numbered(row, arm)).sum::<f64>());
    totals.map(|total| total / weights.total()).collect()
}

impl ArmSize {
    fn measure(cohort: &Cohort, weights: &Weights, arm: usize) -> Self {
        let rows = (0..cohort.len()).map(|row| weights.in_numbered(row, arm));
        let shares = shares(cohort, weights, arm);
        let largest = (0..shares.len()).max_by(|&a, &b| shares[a].total_cmp(&shares[b])).unwrap_or(0);

        Self {
            rows: rows.clone().filter(|&weight| weight > 0.0).count(),
            clusters: shares.iter().filter(|&&share| share > 0.0).count(),
            effective_rows: effective_size(rows),
            effective_clusters: effective_size(shares.iter().copied()),
            largest_share: shares[largest],
            largest,
        }
    }
}

impl Effective {
    /// Kish's effective number of rows and of clusters in each arm, under one estimand's weights.
    pub fn measure(cohort: &Cohort, weights: &Weights) -> Self {
        let arms: Vec<ArmSize> = cohort.arm_numbers().map(|arm| ArmSize::measure(cohort, weights, arm)).collect();
        let ByArm { control, treated } = cohort.main_pair().map(|arm| arms[arm]);
        Self { estimand: weights.estimand, treated, control, arms }
    }
}
