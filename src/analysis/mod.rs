//! The pipeline from a table and a spec to a result, and the checks made of many such runs.

mod advice;
mod cache;
pub(crate) mod compare;
mod design;
mod effects;
pub(crate) mod hidden_bias;
pub(crate) mod leave_out;
pub(crate) mod placebo;
pub(crate) mod suggest;
#[cfg(test)]
pub(crate) mod tests;
pub(crate) mod trial;

use std::sync::Arc;

pub(crate) use cache::Cache;
pub(crate) use design::{Assessed, Design};
pub(crate) use effects::Effect;

use crate::cohort::{Cohort, with_table_names};
use crate::diagnostics::balance::Balance;
use crate::error::{Error, Result, Skipped};
use crate::inference::{Estimate, Paired};
use crate::job::{Job, Stage};
use crate::matching::Estimand;
use crate::model::Quality;
use crate::spec::Spec;
use crate::table::Table;
use crate::warning::Warning;
use hidden_bias::HiddenBias;

/// The result of one analysis.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Analysis {
    pub(crate) spec: Spec,
    pub(crate) matched: Arc<Assessed>,
    pub(crate) estimates: Vec<Estimate>,
    /// The control arm's model and the treated arm's; none for pairs.
    pub(crate) models: Vec<Quality>,
    pub(crate) hidden_bias: Vec<HiddenBias>,
    pub(crate) failed_replicates: Skipped,
    pub(crate) warnings: Vec<Warning>,
}

/// Runs the analysis that `spec` describes on `table`.
///
/// # Errors
/// If the spec is not valid, or the data cannot support it.
pub fn analyse(table: &Table, spec: &Spec) -> std::result::Result<Analysis, Error> {
    Ok(Analysis::run(table, spec, &mut Cache::default(), &Job::default(), &|_, _| ())?)
}

impl Analysis {
    /// `on_matched` is called as soon as balance is known, before the outcome models are fitted.
    pub(crate) fn run(
        table: &Table,
        spec: &Spec,
        cache: &mut Cache,
        job: &Job,
        on_matched: &dyn Fn(&Arc<Assessed>, &Cache),
    ) -> Result<Self> {
        let spec = checked(spec, table)?;
        let matched =
            cache.matched(&spec, || Design::of(Cohort::read(table, &spec, job)?, &spec, job)?.assess(&spec, job))?;
        on_matched(&matched, cache);
        let design = &matched.design;
        let fits = cache.fits(&spec, || design.fit(&spec, job))?;
        let resamples = if spec.variance().is_bootstrap() { spec.inference.replicates } else { 0 };
        job.begin(Stage::Variance, resamples * design.estimands.len())?;
        let mut estimates = Vec::new();
        let mut failed_replicates = Skipped::default();
        let raw = Paired::contrast(&design.cohort, &design.cohort.all_rows());
        for &estimand in design.estimands {
            let effect = Effect::of(design, estimand, fits.as_deref(), &spec)?;
            let spread = effect.spread(spec.variance(), &spec, job)?;
            if let Some(spread) = &spread {
                failed_replicates = spread.failed.clone();
            }
            estimates.push(effect.summarise(raw, spread.as_ref(), &spec));
        }
        let models = fits.iter().flat_map(|fits| fits.values().zip(crate::arm::Arm::BOTH));
        let models = models
            .map(|(fit, arm)| fit.quality(&design.cohort, &design.features, &design.cohort.outcome.values, arm))
            .collect();
        let hidden_bias = estimates.iter().map(|estimate| HiddenBias::of(design, estimate, &spec)).collect();
        let mut analysis =
            Self { spec, matched, estimates, models, hidden_bias, failed_replicates, warnings: Vec::new() };
        analysis.warnings = advice::on_result(&analysis);
        Ok(analysis)
    }

    /// The ATE, ATT and ATC; for pair matching, the ATT alone.
    pub fn estimates(&self) -> &[Estimate] {
        &self.estimates
    }

    /// Every term's balance, estimand by estimand.
    pub fn balance(&self) -> &[Balance] {
        &self.matched.balance
    }

    /// What a reader should know before trusting the result, the most important first.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(|warning| warning.message.as_str())
    }

    pub(crate) fn design(&self) -> &Design {
        &self.matched.design
    }

    pub(crate) fn cohort(&self) -> &Cohort {
        &self.matched.design.cohort
    }

    /// The estimate for `estimand`, or the only one that there is.
    pub(crate) fn estimate(&self, estimand: Estimand) -> &Estimate {
        self.estimates.iter().find(|estimate| estimate.estimand == estimand).unwrap_or(&self.estimates[0])
    }
}

/// The spec in the table's own spellings, if it is valid.
pub(crate) fn checked(spec: &Spec, table: &Table) -> Result<Spec> {
    let spec = with_table_names(spec, table)?;
    spec.check().map(|()| spec)
}
