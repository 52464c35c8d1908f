//! The full bootstrap (Austin and Small 2014). Each replicate is the comparison again, on resampled clusters.

use std::sync::Arc;

use super::{Fitted, Start};
use crate::cohort::Subset;
use crate::inference::{Spread, replicate};
use crate::matching::{Design, Estimand};
use crate::numeric::random::{Stream, child_seed};
use base::error::{Attempt, Result, attempt};
use base::job::Job;

#[derive(Debug, Clone)]
pub struct Replicates {
    original: Arc<Design>,
    /// For each replicate, an estimate for each of the design's estimands. One can fail where another does not.
    estimates: Vec<Vec<Attempt<f64>>>,
}

impl Replicates {
    /// Walks the road once for each replicate.
    pub fn run(fitted: &Fitted, job: &Job) -> Result<Self> {
        let original = Arc::clone(&fitted.observed.design);
        let estimates = replicate(&fitted.comparison.options().inference, job, |draws| {
            let again = attempt(resampled(fitted, draws, &job.part()))?;
            let estimands = original.offer.estimands.iter();
            estimands.map(|&estimand| estimate(&again, estimand)).collect()
        })?;
        Ok(Self { original, estimates })
    }

    /// The spread of one estimand's replicates, with a count of those that failed.
    pub fn spread(&self, estimand: Estimand) -> Spread {
        let design = &self.original;
        let held = if design.selection.is_some() { ", but not the LASSO's selection," } else { "" };
        let step = if design.plans[0].matches.is_some() { "matching" } else { "weighting" };
        let method = format!("a bootstrap of {}s that repeated the {step}{held}", design.cohort.unit());

        let position = design.offer.estimands.iter().position(|&offered| offered == estimand).unwrap_or(0);
        Spread::from_replicates(self.estimates.iter().map(|own| own[position]).collect(), &method)
    }
}

fn resampled(fitted: &Fitted, draws: &mut Stream, job: &Job) -> Result<Fitted> {
    let design = &fitted.observed.design;
    let Subset { cohort, rows } = design.cohort.resample(draws);
    let outcome = fitted.observed.outcome.at(&rows);

    let again = fitted.comparison.again(child_seed(draws)).starting_from(Start::ReplicateOf(Arc::clone(design)));
    again.on_rows(Arc::new(cohort), Some(Arc::new(outcome)))?.fitted(job)
}

fn estimate(again: &Attempt<Fitted>, estimand: Estimand) -> Result<Attempt<f64>> {
    match again {
        Ok(again) => attempt(again.effect(estimand).map(|effect| effect.estimate)),
        Err(cause) => Ok(Err(*cause)),
    }
}
