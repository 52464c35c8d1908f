//! Matches as weights: the linear form that every scheme and estimand share.

use super::Estimand;
use crate::cohort::Cohort;
use base::arm::{Arm, ByArm};
use base::limits;

/// How each row takes part, for any estimand.
#[derive(Debug, Clone)]
pub struct Usage {
    /// Whether the row has a partner.
    pub matched: Vec<bool>,
    /// How much of the other arm it stands in for: Σ s/|J| over the rows, of weight s, whose partners J hold it.
    /// Under weighting it is the row's weight less its part in the target, and can be negative.
    pub shares: Vec<f64>,
    /// How much each row counts in a target that is not simply its arm. Empty for any other.
    pub tilt: Vec<f64>,
}

/// The weights of one estimand: h, k, w and H in docs/method.md.
///
/// Every arm is weighed to the same target. Two of them are compared, and the rest then count only as part of the target.
#[derive(Clone, Copy)]
pub struct Weights<'a> {
    pub estimand: Estimand,
    pub cohort: &'a Cohort,
    usage: &'a Usage,
    /// The one domain that they are for, if not for all rows. Matching is exact on it, so its partners are its own.
    domain: Option<u32>,
    /// The numbers of the arms that are compared. They are the same if only one arm's mean is wanted.
    pub pair: ByArm<usize>,
    /// For each arm by number, whether it is in the target, and whether it stands in for another.
    targets: [bool; limits::ARMS],
    stand_ins: [bool; limits::ARMS],
    total: f64,
    /// Where outcomes are lost, what brings each arm's seen rows to the target's total.
    to_total: Option<[f64; limits::ARMS]>,
    /// Target rows that were matched.
    pub units: usize,
    /// Target rows that were not.
    pub dropped: usize,
}

impl<'a> Weights<'a> {
    /// Totals the target's weight, and counts its matched and unmatched rows, inside the `domain` if one is given.
    pub fn new(estimand: Estimand, domain: Option<u32>, cohort: &'a Cohort, usage: &'a Usage) -> Self {
        let pair = cohort.main_pair();
        let targets = std::array::from_fn(|arm| cohort.is_target(arm, estimand));
        let stand_ins = std::array::from_fn(|arm| cohort.stands_in(arm, estimand));
        let mut weights = Self {
            estimand,
            cohort,
            usage,
            domain,
            pair,
            targets,
            stand_ins,
            total: 0.0,
            to_total: None,
            units: 0,
            dropped: 0,
        };
        for (row, &matched) in usage.matched.iter().enumerate() {
            let is_target = weights.is_target(row) & (weights.before_matching(row) > 0.0);
            weights.units += usize::from(is_target & matched);
            weights.dropped += usize::from(is_target & !matched);
            weights.total += weights.target(row);
        }

        if cohort.notes.units.is_some() {
            weights.count_units_once();
        }
        if !cohort.lost.is_empty() {
            let mut seen = [0.0; limits::ARMS];
            for row in 0..cohort.len() {
                seen[cohort.number(row)] += weights.before_losses(row) * cohort.stands_for(row);
            }
            weights.to_total = Some(seen.map(|seen| if seen > 0.0 { weights.total / seen } else { 0.0 }));
        }
        weights
    }

    /// The same weights, to compare two other arms.
    pub fn between(self, pair: ByArm<usize>) -> Self {
        Self { pair, ..self }
    }

    /// The row's side of the comparison. A row of neither arm has no weight on its side.
    #[inline(always)]
    pub fn arm(&self, row: usize) -> Arm {
        Arm::from(self.cohort.number(row) == self.pair.treated)
    }

    /// Whether the estimand is meant to describe the row's arm.
    #[inline(always)]
    pub fn is_target(&self, row: usize) -> bool {
        self.targets[self.cohort.number(row)]
    }

    /// A panel's unit can be in the target at several starts.
    fn count_units_once(&mut self) {
        let cohort = self.cohort;
        let in_target = (0..cohort.len()).filter(|&row| self.is_target(row));
        let in_target: Vec<usize> = in_target.filter(|&row| self.before_matching(row) > 0.0).collect();
        self.units = cohort.count_once(in_target.iter().copied().filter(|&row| self.usage.matched[row]));
        self.dropped = cohort.count_once(in_target.into_iter()) - self.units;
    }

    /// Whether all of this arm's weight is on rows whose outcomes are lost.
    pub fn is_all_lost(&self, arm: Arm) -> bool {
        self.to_total.is_some_and(|to_total| to_total[self.pair[arm]] == 0.0)
    }

    /// H: the weight of the target, and of each arm.
    pub fn total(&self) -> f64 {
        self.total
    }

    /// s: the row's weight before matching.
    #[inline(always)]
    pub fn before_matching(&self, row: usize) -> f64 {
        self.cohort.weight(row) * self.cohort.within(row, self.domain)
    }

    /// h: its weight among those whose effect is averaged.
    #[inline(always)]
    pub fn target(&self, row: usize) -> f64 {
        let is_target = self.is_target(row) & self.usage.matched[row];
        f64::from(is_target) * self.before_matching(row) * self.usage.tilt.get(row).unwrap_or(&1.0)
    }

    /// k: its weight as a stand-in for target rows of other arms.
    #[inline(always)]
    pub fn as_partner(&self, row: usize) -> f64 {
        f64::from(self.stand_ins[self.cohort.number(row)])
            * self.usage.shares[row]
            * self.cohort.within(row, self.domain)
    }

    /// h + k: the weight that it would have in its own arm's mean, if no outcome were lost.
    #[inline(always)]
    pub fn before_losses(&self, row: usize) -> f64 {
        self.target(row) + self.as_partner(row)
    }

    /// Its weight in its own arm's mean, whichever arms are compared.
    #[inline(always)]
    pub fn in_own_arm(&self, row: usize) -> f64 {
        match &self.to_total {
            None => self.before_losses(row),
            Some(to_total) => self.before_losses(row) * self.cohort.stands_for(row) * to_total[self.cohort.number(row)],
        }
    }

    /// |w|: the same if its arm is one of the two, and otherwise zero.
    #[inline(always)]
    pub fn size(&self, row: usize) -> f64 {
        f64::from(self.pair.side_of(self.cohort.number(row)).is_some()) * self.in_own_arm(row)
    }

    /// Its weight in the mean of the arm with this number, which is zero unless that is its own.
    #[inline(always)]
    pub fn in_numbered(&self, row: usize, arm: usize) -> f64 {
        f64::from(arm == self.cohort.number(row)) * self.in_own_arm(row)
    }

    /// The same for one side of the comparison.
    #[inline(always)]
    pub fn in_arm(&self, row: usize, arm: Arm) -> f64 {
        self.in_numbered(row, self.pair[arm])
    }
}
