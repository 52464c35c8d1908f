//! Outcome models, the propensity model, the LASSO and the Cox model.
//!
//! An outcome model is a function from a [`Training`] and one arm's rows to a [`Fit`]: predictions for
//! every row, with and without its own cluster. [`fit_outcome`] lists them. The regressions among them
//! build a `Basis` of columns from the features, and hold out `folds` of whole clusters.
//!
//! The [`logistic`] model of the treatment uses the same bases and sees no outcome. A [`selection`] by the
//! [`lasso`] chooses features before matching, and [`cox`] gives a hazard ratio after it.
//! A [`life_table`], or a model of the [`censoring`], turns a survival time into an outcome that the other models can take.

mod auto;
pub mod basis;
mod bends;
mod boost;
mod boosted_tree;
pub mod censoring;
mod cluster_controls;
pub mod cox;
pub mod evidence;
mod fit;
mod folds;
mod forest;
mod hazards;
mod histogram;
mod index;
pub mod lasso;
pub mod life_table;
mod linear;
pub mod logistic;
mod mixed;
pub mod multinomial;
mod newton;
mod options;
mod penalised;
mod pooled;
pub mod product;
mod relevance;
mod score;
mod search;
pub mod selection;
mod shape;
mod sieve;
mod spline;
pub mod strengths;
#[cfg(test)]
mod tests;
mod training;
mod tuning;

pub use fit::{Fit, Learnt, Models, Quality};
pub use folds::{components, in_clusters};
pub use mixed::{LinearCorrection, residual_correlation};
pub use options::{Choices, Options};
pub use score::{chances_of_being_seen, flexible_logits, regularised_chances, regularised_scores};
pub use training::{Gaps, PartnerUse, Training};

use crate::spec::Nuisance;
use base::error::Result;
use base::job::Stage;
use training::STEPS;

/// Fits a model of the outcome under each arm.
pub fn fit_outcome(training: &Training) -> Result<Models> {
    Ok(fit_outcomes(training, &[training.outcome])?.remove(0))
}

/// The same for each of several `outcomes` that measure nearly one thing.
/// A model of all the arms chooses its terms and penalties once for them all, by the training's outcome.
pub fn fit_outcomes(training: &Training, outcomes: &[&[f64]]) -> Result<Vec<Models>> {
    training.job.begin(Stage::Fitting, training.cohort.arm_numbers().len() * STEPS)?;
    let fit_to_an_arm = match training.options.nuisance {
        Nuisance::Auto => return auto::fit(training, outcomes),
        // It only gauges the variance and the correction that is not made, and so implies no weights.
        Nuisance::None => return auto::fit(&Training { usages: &[], ..*training }, outcomes),
        Nuisance::Boosted => return auto::fit_boosted(training, outcomes),
        Nuisance::Linear => linear::fit,
        Nuisance::WeightedLinear => linear::fit_weighted,
        Nuisance::Sieve => sieve::fit,
        Nuisance::Spline => spline::fit,
        Nuisance::Forest => forest::fit,
    };
    outcomes.iter().map(|&outcome| Training { outcome, ..*training }.in_each_arm(fit_to_an_arm)).collect()
}
