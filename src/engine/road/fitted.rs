//! From a comparison's models to each estimand's estimate.

use crate::cohort::Feature;
use crate::spec::Nuisance;
use base::parallel;
use std::sync::{Arc, OnceLock};

use super::bootstrap::Replicates;
use super::cells::{CellEffect, Effects, average};
use super::survival::AtHorizons;
use super::{Answer, Comparison};
use crate::inference::{self, Effect, Estimate, Observed, Spread};
use crate::matching::Estimand;
use crate::spec::Variance;
use base::error::Result;
use base::job::Job;

/// A comparison whose design, outcome and models are known.
#[derive(Debug, Clone)]
pub struct Fitted {
    pub comparison: Comparison,
    pub observed: Observed,
    /// Of the full bootstrap. Each replicate gives every estimand.
    replicates: OnceLock<Replicates>,
    /// If it is the average of a panel's cells.
    pub(super) effects: Option<Arc<Effects>>,
    /// A panel's cells, with those before the start.
    pub(super) all_cells: OnceLock<Arc<[CellEffect]>>,
    /// The answer for every two arms.
    pub(super) contrasts: OnceLock<Arc<[Answer]>>,
    /// A survival time's risks and restricted means.
    pub(super) at_horizons: OnceLock<Arc<AtHorizons>>,
}

impl Fitted {
    pub(super) fn new(comparison: Comparison, observed: Observed, effects: Option<Arc<Effects>>) -> Self {
        Self {
            comparison,
            observed,
            replicates: OnceLock::new(),
            effects,
            all_cells: OnceLock::new(),
            contrasts: OnceLock::new(),
            at_horizons: OnceLock::new(),
        }
    }

    /// Whether the outcome model bends in a feature: where its search found a bend, or everywhere if it always can.
    pub fn models_a_bend_in(&self, feature: &Feature) -> bool {
        match self.observed.models.as_ref().and_then(|models| models.learnt.as_ref()) {
            Some(learnt) => learnt.bent.contains(&feature.name),
            None => matches!(self.comparison.options().nuisance(), Nuisance::Sieve | Nuisance::Forest),
        }
    }

    /// One estimand's estimate, with no interval.
    pub fn value(&self, estimand: Estimand, job: &Job) -> Result<f64> {
        match self.effects {
            Some(_) => Ok(self.estimate(estimand, job)?.estimate),
            None => Ok(self.effect(estimand)?.estimate),
        }
    }

    /// The cells that it is the average of, if it is one.
    pub fn averaged_cells(&self) -> &[CellEffect] {
        self.effects.as_ref().map_or(&[], |effects| &effects.cells)
    }

    /// One estimand's effect. It fails if these rows do not allow that estimand.
    /// Of an average of cells it has the weights, and only about the value.
    pub fn effect(&self, estimand: Estimand) -> Result<Effect<'_>> {
        self.observed.design.require(&[estimand])?;
        Effect::estimate(&self.observed, estimand)
    }

    /// An effect's spread under any variance. The `options` need not be the comparison's own.
    pub fn spread(&self, effect: &Effect, options: &inference::Options, job: &Job) -> Result<Spread> {
        if options.variance != Variance::FullBootstrap {
            return effect.spread(options, job);
        }
        effect.spread_from(|| Ok(self.replicates(job)?.spread(effect.weights.estimand)), options, job)
    }

    /// One estimand's estimate, with its interval and its influence function.
    pub fn estimate(&self, estimand: Estimand, job: &Job) -> Result<Estimate> {
        let options = &self.comparison.options().inference;
        let effect = self.effect(estimand)?;
        if self.effects.is_none() {
            let mut estimate = Estimate::of(&effect, self.spread(&effect, options, job), options)?;
            estimate.drift = effect.into_drift(options, job)?;
            return Ok(estimate);
        }

        let cells: Vec<&CellEffect> = self.averaged_cells().iter().collect();
        let mut estimate =
            average(&cells, estimand, options.level, &|spread| effect.allow_for_neighbours(spread, options, job))?;
        estimate.units = effect.weights.units;
        estimate.dropped = effect.weights.dropped;
        Ok(estimate)
    }

    /// The same for each estimand that the design offers.
    pub fn estimates(&self, job: &Job) -> Vec<Result<Estimate>> {
        let estimands = self.observed.design.offer.estimands.iter().copied();
        // Means share their residuals and any resamples, which the first to need them makes. Cox fits share nothing.
        if self.observed.measure.contrast().is_some() || self.comparison.options().inference.variance.is_bootstrap() {
            return estimands.map(|estimand| self.estimate(estimand, job)).collect();
        }
        parallel::map(estimands, |estimand| self.estimate(estimand, job))
    }

    fn replicates(&self, job: &Job) -> Result<&Replicates> {
        if let Some(replicates) = self.replicates.get() {
            return Ok(replicates);
        }
        let replicates = Replicates::run(self, job)?;
        Ok(self.replicates.get_or_init(|| replicates))
    }
}
