//! How the weight is spread over rows and clusters.

use serde::Serialize;

use crate::cohort::Cohort;
use crate::matching::{Estimand, Weights};
use crate::numeric::summary::effective_size;

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct ArmSize {
    /// Rows and clusters with any weight.
    pub rows: usize,
    pub clusters: usize,
    pub effective_rows: f64,
    pub effective_clusters: f64,
    /// The share of the arm's weight in its heaviest cluster.
    pub largest_share: f64,
    #[serde(skip)]
    pub largest: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Effective {
    pub estimand: Estimand,
    pub treated: ArmSize,
    pub control: ArmSize,
}

/// Each cluster's share of an arm's weight.
pub fn shares(cohort: &Cohort, weights: &Weights, treated: bool) -> Vec<f64> {
    let total = |span: std::ops::Range<usize>| {
        span.map(|row| f64::from(cohort.treated[row] == treated) * weights.size(row)).sum::<f64>()
    };
    cohort.spans().map(|span| total(span) / weights.units as f64).collect()
}

impl Effective {
    pub fn measure(cohort: &Cohort, weights: &Weights) -> Self {
        let arm = |treated| {
            let rows = (0..cohort.len()).map(|row| f64::from(cohort.treated[row] == treated) * weights.size(row));
            let shares = shares(cohort, weights, treated);
            let largest = (0..shares.len()).max_by(|&a, &b| shares[a].total_cmp(&shares[b])).unwrap_or(0);
            ArmSize {
                rows: rows.clone().filter(|&weight| weight > 0.0).count(),
                clusters: shares.iter().filter(|&&share| share > 0.0).count(),
                effective_rows: effective_size(rows),
                effective_clusters: effective_size(shares.iter().copied()),
                largest_share: shares[largest],
                largest,
            }
        };
        Self { estimand: weights.estimand, treated: arm(true), control: arm(false) }
    }

    /// The control arm, then the treated arm.
    pub fn arms(&self) -> [ArmSize; 2] {
        [self.control, self.treated]
    }
}
