//! The linear predictor as a feature of its own. Counts and risks bend in it, and their effects grow with it:
//! one term in it then does the work of a product for every pair of covariates.

use super::basis::Basis;
use super::linear::ridge;
use super::search::surveyed_rows;
use crate::cohort::{Cohort, Feature, Values};
use crate::numeric::regressors::{Normal, predict};
use crate::numeric::summary::{mean, sd};
use crate::spec::Level;
use base::error::Result;
use base::job::Job;

/// With fewer rows than this for each term, the predictor would mostly repeat each row's own outcome.
const ROWS_PER_TERM: usize = 10;

/// `features` begin with the treatment, which takes part in the fit and not in the predictor.
pub fn linear_predictor(cohort: &Cohort, features: &[Feature], outcome: &[f64], job: &Job) -> Result<Option<Feature>> {
    let basis = Basis::first_order(features)?;
    if features.len() < 3 || basis.width() * ROWS_PER_TERM > cohort.len() {
        return Ok(None);
    }

    let centre = mean(outcome);
    let mut sums = Normal::sum(&basis, &surveyed_rows(cohort), &|row| (outcome[row] - centre, 1.0), job)?;
    sums.xx.add_diagonal(&ridge(&basis, &sums));
    let mut slopes = sums.xx.factor(0.0, job)?.solve(&sums.xy);
    slopes[1] = 0.0;

    let values = predict(&basis, &cohort.all_rows(), &slopes, job)?;
    let name: std::sync::Arc<str> = "the linear predictor".into();
    let level = features[1..].iter().map(|feature| feature.level).max().unwrap_or(Level::Unit);
    let varies = sd(&values) > 1e-6 * sd(outcome);
    Ok(varies.then(|| Feature { covariate: name.clone(), name, level, values: Values::numbers(values) }))
}
