//! Matches as weights: the linear form that every scheme and estimand share.

use super::Estimand;
use crate::arm::Arm;
use crate::cohort::Cohort;

/// How each row takes part, for any estimand.
#[derive(Debug, Clone)]
pub struct Usage {
    /// Whether the row has a partner.
    pub matched: Vec<bool>,
    /// How many rows of the other arm it stands in for: Σ 1/|J| over the lists of partners J that hold it.
    pub shares: Vec<f64>,
}

/// The weights of one estimand: h, k, w and H in docs/method.md.
#[derive(Clone, Copy)]
pub struct Weights<'a> {
    pub estimand: Estimand,
    pub cohort: &'a Cohort,
    usage: &'a Usage,
    /// Target rows that were matched.
    pub units: usize,
    /// Target rows that were not.
    pub dropped: usize,
}

impl<'a> Weights<'a> {
    pub fn new(estimand: Estimand, cohort: &'a Cohort, usage: &'a Usage) -> Self {
        let mut targets = 0;
        let mut units = 0;
        for (arm, &matched) in cohort.arms().zip(&usage.matched) {
            targets += usize::from(estimand.targets(arm));
            units += usize::from(estimand.targets(arm) & matched);
        }
        Self { estimand, cohort, usage, units, dropped: targets - units }
    }

    /// H: the weight of the target, and of each arm.
    pub fn total(&self) -> f64 {
        self.units as f64
    }

    /// h: the row's weight among those whose effect is averaged.
    #[inline(always)]
    pub fn target(&self, row: usize) -> f64 {
        f64::from(self.estimand.targets(self.cohort.arm(row)) & self.usage.matched[row])
    }

    /// k: its weight as a stand-in for target rows of the other arm.
    #[inline(always)]
    pub fn as_partner(&self, row: usize) -> f64 {
        f64::from(self.estimand.targets(self.cohort.arm(row).other())) * self.usage.shares[row]
    }

    /// |w|: its weight in its own arm's mean.
    #[inline(always)]
    pub fn size(&self, row: usize) -> f64 {
        self.target(row) + self.as_partner(row)
    }

    /// Its weight in either arm's mean, which is zero in the other arm's.
    #[inline(always)]
    pub fn in_arm(&self, row: usize, arm: Arm) -> f64 {
        f64::from(arm == self.cohort.arm(row)) * self.size(row)
    }
}
