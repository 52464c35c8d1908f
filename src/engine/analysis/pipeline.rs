//! The steps of one analysis, in order.

use std::sync::Arc;

use super::estimating::Estimated;
use super::hidden_bias::HiddenBias;
use super::result::IntervalNotes;
use super::subgroups::Subgroups;
use super::{Analysis, Assessed, Cache, advice, estimating, outcomes, pooling, reliance};
use crate::cohort::{Cohort, Outcome, with_table_names};
use crate::inference::{Effect, Observed};
use crate::matching::Design;
use crate::shape::shaped;
use crate::spec::Spec;
use crate::warning::Warning;
use base::arm::ByArm;
use base::error::Result;
use base::job::{Job, Stage};
use table::Table;

/// Runs the analysis that `spec` describes on `table`.
pub fn analyse(table: &Table, spec: &Spec) -> Result<Analysis> {
    Analysis::run(&*shaped(table, spec)?, spec, &Job::default())
}

/// The spec in the table's own spellings, if it is valid.
pub fn checked(spec: &Spec, table: &Table) -> Result<Spec> {
    let spec = with_table_names(spec, table)?;
    spec.check()?;
    Ok(spec)
}

fn assess(table: &Table, cohort: Arc<Cohort>, outcome: Option<&Outcome>, spec: &Spec, job: &Job) -> Result<Assessed> {
    let mut assessed = Assessed::measure(Design::build(cohort, outcome, spec, job)?, spec, job)?;
    for copy in table.other_copies() {
        let job = &job.part();
        let other = Cohort::read(copy, spec, job).and_then(|cohort| {
            let own = outcome.map(|_| Outcome::read(copy, &cohort, spec, job)).transpose()?;
            let other = assess(copy, Arc::new(cohort), own.as_ref(), spec, job)?;
            // Every copy must give the same estimands, for them to be pooled.
            other.design.require(assessed.design.offer.estimands)?;
            assessed.design.require(other.design.offer.estimands)?;
            Ok(other)
        });
        assessed
            .other_copies
            .push(Arc::new(other.map_err(|failure| failure.within(format!("copy {}", copy.copy_name())))?));
    }
    if !assessed.other_copies.is_empty() {
        assessed.balance = pooling::balance(&assessed, &assessed.other_copies);
    }

    assessed.warnings = advice::on_design(&assessed, table, spec);
    Ok(assessed)
}

pub(super) fn match_one(
    table: &Table,
    spec: &Spec,
    cache: &mut Cache,
    job: &Job,
) -> Result<(Arc<Assessed>, Arc<Outcome>)> {
    let cohort = cache.cohort(spec, || Cohort::read(table, spec, job))?;
    let outcome = cache.outcome(spec, || Outcome::read(table, &cohort, spec, job))?;
    Ok((cache.matched(spec, || assess(table, cohort, Some(&outcome), spec, job))?, outcome))
}

impl Assessed {
    /// The design alone. The outcome is never read, so a spec that learns from it is refused.
    pub fn run_blind(table: &Table, spec: &Spec, cache: &mut Cache, job: &Job) -> Result<Arc<Self>> {
        let spec = checked(spec, table)?;
        if spec.design_uses_outcome() {
            // It may hold these very matches, from a time when the outcome was seen.
            *cache = Cache::default();
        }

        let cohort = cache.cohort(&spec, || Cohort::read(table, &spec, job))?;
        cache.matched(&spec, || assess(table, cohort, None, &spec, job))
    }
}

impl Analysis {
    /// The table has been shaped by the spec.
    pub fn run(table: &Table, spec: &Spec, job: &Job) -> Result<Self> {
        Self::run_cached(table, spec, &mut Cache::default(), job, &|_, _| ())
    }

    /// `on_matched` is called as soon as balance is known, before the outcome models are fitted.
    pub fn run_cached(
        table: &Table,
        spec: &Spec,
        cache: &mut Cache,
        job: &Job,
        on_matched: &dyn Fn(&Arc<Assessed>, &Cache),
    ) -> Result<Self> {
        let spec = checked(spec, table)?;
        let (matched, outcome) = match_one(table, &spec, cache, job)?;
        on_matched(&matched, cache);

        let mut copies =
            vec![Self::of_outcome(spec.clone(), Arc::clone(&matched), outcome, cache, job)?.with_parts(table, job)?];
        for (copy, matched) in table.other_copies().iter().zip(&matched.other_copies) {
            let analysis = Outcome::read(copy, &matched.design.cohort, &spec, job)
                .and_then(|outcome| {
                    Self::of_outcome(spec.clone(), Arc::clone(matched), Arc::new(outcome), &mut Cache::default(), job)
                })
                .and_then(|analysis| analysis.with_parts(copy, job));
            copies.push(analysis.map_err(|failure| failure.within(format!("copy {}", copy.copy_name())))?);
        }

        let names: Vec<&str> = [table].into_iter().chain(table.other_copies()).map(Table::copy_name).collect();
        let mut analysis = if copies.len() == 1 { copies.remove(0) } else { pooling::pool(&copies, &names)? };
        analysis.warnings.extend(advice::on_parts(&analysis));
        analysis.warnings.sort_by_key(Warning::importance);
        Ok(analysis)
    }

    fn with_parts(mut self, table: &Table, job: &Job) -> Result<Self> {
        let mut warnings = Vec::new();
        self.other_outcomes = outcomes::estimate_all(&self, table, &mut warnings, job)?;
        self.earlier_trend = outcomes::earlier_trend(&self, table, job)?;
        self.over_time = table.series().map(|series| outcomes::over_time(self.design(), series)).unwrap_or_default();
        self.warnings.extend(warnings);
        Ok(self)
    }

    /// One outcome on one design.
    pub(super) fn of_outcome(
        spec: Spec,
        matched: Arc<Assessed>,
        outcome: Arc<Outcome>,
        cache: &mut Cache,
        job: &Job,
    ) -> Result<Self> {
        let design = &matched.design;
        let fits = cache.models(&spec, || Observed::fit_models(design, &outcome, &spec, job))?;
        let fits = Option::as_ref(&fits);
        let models = fits.map(|fits| {
            ByArm::from_fn(|arm| fits.fits[arm].quality(&design.cohort, &design.features, &outcome.values, arm))
        });

        let observed = Observed::new(design, &outcome, fits, &spec)?;
        let learnt = fits.and_then(|fits| fits.learnt.clone()).filter(|_| observed.corrects);
        let reliances = match &learnt {
            Some(learnt) => cache.reliances(&spec, || reliance::measure(&observed, learnt, &spec, job))?.to_vec(),
            None => Vec::new(),
        };

        let resamples = if spec.variance().is_bootstrap() { spec.inference.replicates } else { 0 };
        job.begin(Stage::Variance, resamples * design.offer.estimands.len())?;

        let mut intervals = IntervalNotes::default();
        let mut estimates = Vec::new();
        let mut corrections = Vec::new();
        let mut hidden_bias = Vec::new();
        let mut out_of_range = Vec::new();
        for &estimand in design.offer.estimands {
            let effect = Effect::estimate(&observed, estimand)?;
            let Estimated { estimate, spread } = estimating::estimate(&effect, &spec, job)?;
            match spread {
                Ok(spread) => {
                    intervals.widened.extend(spread.independent_se.map(|before| (estimand, spread.se / before)));
                    (intervals.method, intervals.failed_replicates) = (spread.method, spread.failed);
                }
                Err(failure) => intervals.lacking.push((estimand, failure)),
            }
            if effect.has_impossible_risk() {
                out_of_range.push(estimand);
            }
            hidden_bias.push(HiddenBias::assess(&effect, &estimate, &spec, job)?);
            corrections.push(effect.correction());
            estimates.push(estimate);
        }

        let subgroups = if spec.columns.subgroup.is_some() {
            Subgroups::estimate(&observed, &estimates, &spec, job)?
        } else {
            Subgroups::default()
        };
        let neighbours = observed.neighbourhood(&spec, job)?.map(|found| found.findings.clone());
        let on_weights = advice::on_weights(&design.cohort, &outcome.values, fits.map(|fits| &fits.fits), &spec);
        let mut analysis = Self {
            spec,
            matched,
            outcome,
            models,
            learnt,
            reliances,
            estimates,
            corrections,
            out_of_range,
            intervals,
            hidden_bias,
            neighbours,
            subgroups,
            other_outcomes: Vec::new(),
            earlier_trend: Vec::new(),
            over_time: Vec::new(),
            pooling: Vec::new(),
            warnings: Vec::new(),
        };
        analysis.warnings = advice::on_result(&analysis, job)?;
        analysis.warnings.extend(on_weights);
        Ok(analysis)
    }
}
