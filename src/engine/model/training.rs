//! What an outcome model learns from.

use super::Options;
use super::basis::Basis;
use super::fit::{Fit, Models};
use super::product::Product;
use crate::cohort::{Cohort, Feature};
use crate::numeric::regressors::{predict, totals};
use base::error::Result;
use base::job::Job;
use base::parallel;

/// Progress steps in fitting one arm.
pub const STEPS: usize = 1000;

#[derive(Clone, Copy)]
pub struct Training<'a> {
    pub cohort: &'a Cohort,
    pub features: &'a [Feature],
    /// Where several outcomes are fitted together, this guides the choice of their terms.
    pub outcome: &'a [f64],
    pub options: &'a Options,
    /// The plans that the model will correct; none if it is fitted only to predict.
    pub usages: &'a [Gaps<'a>],
    /// How much each row stands in for the other arm. It is empty unless the model weighs rows by that.
    pub as_partners: &'a [f64],
    /// The second-order terms that the LASSO kept, if it ran.
    pub products: Option<&'a [Product]>,
    pub job: &'a Job,
}

/// What each row's prediction counts for, in the correction of each arm's mean.
pub enum Gaps<'a> {
    /// One plan serves several estimands.
    OfPlan(PartnerUse<'a>),
    /// One estimand's, arm by arm. Where outcomes are lost, even the target's own arm is corrected; and among several
    /// arms, not every row outside an arm is in the target.
    Listed(Vec<Vec<f64>>),
}

impl Gaps<'_> {
    /// The row's part in the target, less its weight in `arm`'s mean.
    #[inline(always)]
    pub fn gap(&self, cohort: &Cohort, arm: usize, row: usize) -> f64 {
        match self {
            Self::OfPlan(usage) => usage.gap(cohort, arm, row),
            Self::Listed(gaps) => gaps[arm][row],
        }
    }
}

/// Whether each row found a partner, and how much it is used as one.
#[derive(Clone, Copy)]
pub struct PartnerUse<'a> {
    pub matched: &'a [bool],
    pub shares: &'a [f64],
    /// Each row's part in the target, if that is not just its sampling weight.
    pub tilt: &'a [f64],
    /// If the correction is of one domain's effect.
    pub domain: Option<u32>,
}

impl PartnerUse<'_> {
    /// What the row's prediction counts for in the correction of `arm`'s mean: a target row of the other arm
    /// adds its own, and a partner takes its own away.
    #[inline(always)]
    pub fn gap(&self, cohort: &Cohort, arm: usize, row: usize) -> f64 {
        let in_target = f64::from(self.matched[row]) * cohort.weight(row) * self.tilt.get(row).unwrap_or(&1.0);
        let gap = if cohort.number(row) == arm { -self.shares[row] } else { in_target };
        gap * cohort.within(row, self.domain)
    }
}

/// The rows that one arm's model learns from.
pub struct ArmRows {
    pub arm: usize,
    pub rows: Vec<u32>,
    /// The arm's mean outcome.
    pub centre: f64,
    /// For every row of the cohort, its outcome less that mean.
    pub outcome: Vec<f64>,
}

impl<'a> Training<'a> {
    /// For a model that only predicts, and corrects no matches.
    pub fn new(
        cohort: &'a Cohort,
        features: &'a [Feature],
        outcome: &'a [f64],
        options: &'a Options,
        job: &'a Job,
    ) -> Self {
        Self { cohort, features, outcome, options, usages: &[], as_partners: &[], products: None, job }
    }

    /// Fits a model to each arm's rows alone.
    pub(super) fn in_each_arm(&self, fit: fn(&Training, &ArmRows) -> Result<Fit>) -> Result<Models> {
        let fits = parallel::try_map(self.cohort.arm_numbers(), |arm| {
            let rows = self.rows_in(arm);
            Ok(fit(self, &rows)?.shifted(rows.centre))
        })?;
        Ok(Models { fits, learnt: None, corrects: true })
    }

    fn rows_in(&self, arm: usize) -> ArmRows {
        let centre = self.cohort.mean_in(arm, self.outcome);
        let outcome = self.outcome.iter().map(|value| value - centre).collect();
        ArmRows { arm, rows: self.cohort.seen_among(self.cohort.rows_in(arm)), centre, outcome }
    }

    /// X(X'X + penalty)⁻¹g at the arm's rows, where g is the imbalance in each term that matching left
    /// between the other arm and its partners. `solve` applies the inverse. There is one list for each plan.
    pub(super) fn leverage(
        &self,
        own: &ArmRows,
        basis: &Basis,
        solve: impl Fn(Vec<f64>) -> Result<Vec<f64>>,
    ) -> Result<Vec<Vec<f64>>> {
        let Self { cohort, job, .. } = *self;
        let mut by_plan = Vec::new();
        for usage in self.usages {
            let imbalance = totals(basis, &cohort.all_rows(), &|row| usage.gap(cohort, own.arm, row), job)?;
            let at_rows = predict(basis, &own.rows, &solve(imbalance)?, job)?;

            let mut leverage = vec![0.0; cohort.len()];
            for (&row, value) in own.rows.iter().zip(at_rows) {
                leverage[row as usize] = value;
            }
            by_plan.push(leverage);
        }
        Ok(by_plan)
    }
}
