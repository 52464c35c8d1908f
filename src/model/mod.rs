//! Outcome models, the propensity model, the LASSO and the Cox model.
//!
//! An outcome model is a function from a [`Training`] and one arm's rows to a [`Fit`]: predictions for
//! every row, with and without its own cluster. [`fit_outcome`] lists them. The regressions among them
//! build a `Basis` of columns from the features, and hold out `folds` of whole clusters.
//!
//! The [`logistic`] model of the treatment uses the same bases and sees no outcome. A [`selection`] by the
//! [`lasso`] chooses features before matching, and [`cox`] gives a hazard ratio after it.

pub mod basis;
mod bends;
pub mod cox;
pub mod evidence;
mod fit;
mod folds;
mod forest;
pub mod lasso;
mod linear;
pub mod logistic;
mod newton;
mod penalised;
pub mod product;
pub mod selection;
mod sieve;
mod spline;
#[cfg(test)]
mod tests;
mod training;

pub use fit::{Fit, Quality};
pub use training::{PartnerUse, Training};

use crate::arm::ByArm;
use crate::error::Result;
use crate::job::Stage;
use crate::spec::Nuisance;
use training::STEPS;

/// Fits a model of the outcome in each arm.
pub fn fit_outcome(nuisance: Nuisance, training: &Training) -> Result<ByArm<Fit>> {
    let fit = match nuisance {
        Nuisance::None => linear::fit_for_variance,
        Nuisance::Linear => linear::fit,
        Nuisance::WeightedLinear => linear::fit_weighted,
        Nuisance::Sieve => sieve::fit,
        Nuisance::Spline => spline::fit,
        Nuisance::Forest => forest::fit,
    };

    training.job.begin(Stage::Fitting, 2 * STEPS)?;
    ByArm::in_parallel(|arm| {
        let rows = training.rows_in(arm);
        Ok(fit(training, &rows)?.shifted(rows.centre))
    })
}
