//! Outcome models, the propensity model, the LASSO and the Cox model.

pub mod basis;
pub mod cox;
mod folds;
mod forest;
pub mod lasso;
mod linear;
pub mod logistic;
mod penalised;
mod sieve;
mod spline;
#[cfg(test)]
mod tests;

use serde::Serialize;

pub use sieve::Product;

use crate::cohort::{Cohort, Feature};
use crate::error::Result;
use crate::job::{Job, Stage};
use crate::numeric::gather;
use crate::numeric::regressors::{predict, totals};
use crate::numeric::summary::mean;
use crate::spec::{Nuisance, Spec};
use basis::Basis;

/// Progress steps in fitting one arm.
const STEPS: usize = 1000;

/// What a model of one arm's outcome learns from.
pub struct Training<'a> {
    pub cohort: &'a Cohort,
    pub features: &'a [Feature],
    pub spec: &'a Spec,
    /// The matches that the model will correct; `None` if it is fitted only to predict.
    pub usage: Option<Use<'a>>,
    /// The second-order terms that the LASSO kept, if it ran.
    pub products: Option<&'a [Product]>,
    pub job: &'a Job,
}

/// Whether each row found a partner, and how much it is used as one.
#[derive(Clone, Copy)]
pub struct Use<'a> {
    pub matched: &'a [bool],
    pub shares: &'a [f64],
}

/// One arm's rows, and every row's outcome less that arm's mean.
pub struct Arm {
    treated: bool,
    rows: Vec<u32>,
    outcome: Vec<f64>,
}

/// One arm's model, as its predictions for every row of the sample.
#[derive(Debug, Clone)]
pub struct Fit {
    pub fitted: Vec<f64>,
    /// From a fit that saw nothing of the row's cluster. The same as `fitted` if the arm has one cluster.
    pub held_out: Vec<f64>,
    /// A correction that is linear in the outcomes amounts to adding this to each row's use as a
    /// partner. It is zero for the other arm's rows, and empty for a model that is not linear in that way.
    pub implied: Vec<f64>,
    /// Coefficients, or zero for a model that has none.
    pub terms: usize,
    /// Each feature's share of the splits' gain; only a forest has these.
    pub importance: Vec<f64>,
}

/// How well one arm's model predicts clusters that it did not see.
#[derive(Debug, Clone, Serialize)]
pub struct Quality {
    pub arm: String,
    pub rmse: Option<f64>,
    /// The same error for the mean of the other clusters.
    pub rmse_of_mean: Option<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub importance: Vec<Importance>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Importance {
    pub covariate: String,
    pub share: f64,
}

impl Training<'_> {
    /// The control model and the treated model.
    pub fn fit(&self, nuisance: Nuisance) -> Result<[Fit; 2]> {
        self.job.begin(Stage::Fitting, 2 * STEPS)?;
        let (control, treated) = rayon::join(|| self.fit_arm(nuisance, false), || self.fit_arm(nuisance, true));
        Ok([control?, treated?])
    }

    /// X(X'X + penalty)⁻¹g at the arm's rows, where g is the imbalance in each term that matching left
    /// between the other arm and its partners. `solve` applies the inverse.
    fn leverage(&self, arm: &Arm, basis: &Basis, solve: impl FnOnce(Vec<f64>) -> Result<Vec<f64>>) -> Result<Vec<f64>> {
        let Some(usage) = self.usage else { return Ok(Vec::new()) };
        let gap = |row: usize| {
            if self.cohort.treated[row] == arm.treated { -usage.shares[row] } else { f64::from(usage.matched[row]) }
        };
        let direction = solve(totals(basis, &self.cohort.all_rows(), &gap, self.job)?)?;
        let mut leverage = vec![0.0; self.cohort.len()];
        arm.rows
            .iter()
            .zip(predict(basis, &arm.rows, &direction, self.job)?)
            .for_each(|(&row, value)| leverage[row as usize] = value);
        Ok(leverage)
    }

    fn fit_arm(&self, nuisance: Nuisance, treated: bool) -> Result<Fit> {
        let rows = self.cohort.rows_of(treated);
        let outcome = &self.cohort.outcome.values;
        let centre = mean(&gather::<_, Vec<_>>(outcome, &rows));
        let arm = Arm { treated, rows, outcome: outcome.iter().map(|value| value - centre).collect() };
        let mut fit = match nuisance {
            Nuisance::None => linear::fit(&Self { usage: None, ..*self }, &arm, None),
            Nuisance::Linear => linear::fit(self, &arm, None),
            Nuisance::WeightedLinear => linear::fit(self, &arm, self.usage.map(|usage| usage.shares)),
            Nuisance::Sieve => penalised::fit(self, &arm, &sieve::basis(self, &arm)?),
            Nuisance::Spline => penalised::fit(self, &arm, &spline::basis(self, &arm)?),
            Nuisance::Forest => forest::fit(self, &arm),
        }?;
        fit.fitted.iter_mut().chain(&mut fit.held_out).for_each(|value| *value += centre);
        Ok(fit)
    }
}

impl Fit {
    pub fn quality(&self, cohort: &Cohort, features: &[Feature], treated: bool) -> Quality {
        let rows = cohort.rows_of(treated);
        let outcome = &cohort.outcome.values;
        let centre = mean(&gather::<_, Vec<_>>(outcome, &rows));
        let mut of_model = 0.0;
        let mut of_mean = 0.0;
        for members in folds::by_cluster(cohort, &rows) {
            let total: f64 = members.iter().map(|&row| outcome[row as usize] - centre).sum();
            let others = centre - total / (rows.len() - members.len()) as f64;
            for row in members.iter().map(|&row| row as usize) {
                of_model += (outcome[row] - self.held_out[row]).powi(2);
                of_mean += (outcome[row] - others).powi(2);
            }
        }
        let mut importance: Vec<Importance> = Vec::new();
        for (feature, &share) in features.iter().zip(&self.importance) {
            match importance.last_mut().filter(|last| *last.covariate == *feature.covariate) {
                Some(last) => last.share += share,
                None => importance.push(Importance { covariate: feature.covariate.to_string(), share }),
            }
        }
        importance.sort_by(|a, b| b.share.total_cmp(&a.share));
        let possible = cohort.clusters_in(treated) > 1;
        let root = |squares: f64| possible.then(|| (squares / rows.len() as f64).sqrt());
        Quality {
            arm: cohort.notes.arms[usize::from(treated)].clone(),
            rmse: root(of_model),
            rmse_of_mean: root(of_mean),
            importance,
        }
    }
}
