//! From a comparison's models to each estimand's estimate.

use std::sync::OnceLock;

use super::Comparison;
use super::bootstrap::Replicates;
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
}

impl Fitted {
    pub(super) fn new(comparison: Comparison, observed: Observed) -> Self {
        Self { comparison, observed, replicates: OnceLock::new() }
    }

    /// One estimand's effect. It fails if these rows do not allow that estimand.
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
        Estimate::of(&effect, self.spread(&effect, options, job), options)
    }

    fn replicates(&self, job: &Job) -> Result<&Replicates> {
        if let Some(replicates) = self.replicates.get() {
            return Ok(replicates);
        }
        let replicates = Replicates::run(self, job)?;
        Ok(self.replicates.get_or_init(|| replicates))
    }
}
