//! The steps of one analysis, in order.

use std::sync::Arc;

use super::hidden_bias::HiddenBias;
use super::result::IntervalNotes;
use super::{Analysis, Assessed, Cache, advice, reliance};
use crate::arm::ByArm;
use crate::cohort::{Cohort, Outcome, OutcomeKind, with_table_names};
use crate::error::{Error, Result};
use crate::inference::{Effect, Estimate, Measure, Observed};
use crate::job::{Job, Stage};
use crate::matching::Design;
use crate::spec::{Spec, Version};
use crate::table::Table;

/// Runs the analysis that `spec` describes on `table`.
///
/// # Errors
/// If the spec is not valid, or the data cannot support it.
pub fn analyse(table: &Table, spec: &Spec) -> std::result::Result<Analysis, Error> {
    Ok(Analysis::run(table, spec, &Job::default())?)
}

/// The spec in the table's own spellings, if it is valid.
pub fn checked(spec: &Spec, table: &Table) -> Result<Spec> {
    let spec = with_table_names(spec, table)?;
    spec.check()?;
    Ok(spec)
}

fn match_and_assess(cohort: Arc<Cohort>, outcome: Option<&Outcome>, spec: &Spec, job: &Job) -> Result<Assessed> {
    let mut assessed = Assessed::measure(Design::build(cohort, outcome, spec, job)?, job)?;
    assessed.warnings = advice::on_design(&assessed, spec);
    Ok(assessed)
}

impl Assessed {
    /// The design alone. The outcome is never read, so a spec that learns from it is refused.
    pub(crate) fn run_blind(table: &Table, spec: &Spec, cache: &mut Cache, job: &Job) -> Result<Arc<Self>> {
        let spec = checked(spec, table)?;
        if spec.design_uses_outcome() {
            // It may hold these very matches, from a time when the outcome was seen.
            *cache = Cache::default();
        }

        let cohort = cache.cohort(&spec, || Cohort::read(table, &spec, job))?;
        cache.matched(&spec, || match_and_assess(cohort, None, &spec, job))
    }
}

impl Analysis {
    pub(crate) fn run(table: &Table, spec: &Spec, job: &Job) -> Result<Self> {
        Self::run_cached(table, spec, &mut Cache::default(), job, &|_, _| ())
    }

    /// `on_matched` is called as soon as balance is known, before the outcome models are fitted.
    pub(crate) fn run_cached(
        table: &Table,
        spec: &Spec,
        cache: &mut Cache,
        job: &Job,
        on_matched: &dyn Fn(&Arc<Assessed>, &Cache),
    ) -> Result<Self> {
        let spec = checked(spec, table)?;
        let cohort = cache.cohort(&spec, || Cohort::read(table, &spec, job))?;
        let outcome = cache.outcome(&spec, || Outcome::read(table, &cohort, &spec, job))?;
        let matched = cache.matched(&spec, || match_and_assess(cohort, Some(&outcome), &spec, job))?;
        on_matched(&matched, cache);

        let design = &matched.design;
        let fits = cache.models(&spec, || Observed::fit_models(design, &outcome, &spec, job))?;
        let fits = Option::as_ref(&fits);
        let models = fits.map(|fits| {
            ByArm::from_fn(|arm| fits.fits[arm].quality(&design.cohort, &design.features, &outcome.values, arm))
        });

        let observed = Observed::new(design, &outcome, fits, &spec);
        let learnt = fits.and_then(|fits| fits.learnt.clone()).filter(|_| observed.corrects);
        let reliances = match &learnt {
            Some(learnt) => cache.reliances(&spec, || reliance::measure(&observed, learnt, &spec, job))?.to_vec(),
            None => Vec::new(),
        };

        let resamples = if spec.variance().is_bootstrap() { spec.inference.replicates } else { 0 };
        job.begin(Stage::Variance, resamples * design.offer.estimands.len())?;
        let raw = observed.raw();

        let mut intervals = IntervalNotes::default();
        let mut estimates = Vec::new();
        let mut corrections = Vec::new();
        let mut hidden_bias = Vec::new();
        let mut out_of_range = Vec::new();
        for &estimand in design.offer.estimands {
            let effect = Effect::estimate(&observed, estimand)?;
            let mut estimate = without_interval(&effect, Measure::for_outcome(outcome.kind), raw);
            match add_interval(&mut estimate, &effect, &spec, &mut intervals, job) {
                Err(failure) if failure.cause.lies_in_the_data() => intervals.lacking.push((estimand, failure)),
                other => other?,
            }
            if effect.has_impossible_risk() {
                out_of_range.push(estimand);
            }
            if outcome.kind == OutcomeKind::Binary && spec.version >= Version::Two {
                estimate.estimate = estimate.estimate.clamp(-1.0, 1.0);
                estimate.ci = estimate.ci.map(|ends| ends.map(|end| end.clamp(-1.0, 1.0)));
            }
            hidden_bias.push(HiddenBias::assess(&effect, &estimate, &spec, job)?);
            corrections.push(effect.correction());
            estimates.push(estimate);
        }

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
            warnings: Vec::new(),
        };
        analysis.warnings = advice::on_result(&analysis, job)?;
        Ok(analysis)
    }
}

fn without_interval(effect: &Effect, measure: Measure, raw: Option<f64>) -> Estimate {
    Estimate {
        estimand: effect.weights.estimand,
        measure,
        estimate: effect.estimate,
        uncorrected: effect.uncorrected,
        raw,
        se: None,
        ci: None,
        df: None,
        p_value: None,
        units: effect.weights.units,
        dropped: effect.weights.dropped,
    }
}

fn add_interval(
    estimate: &mut Estimate,
    effect: &Effect,
    spec: &Spec,
    notes: &mut IntervalNotes,
    job: &Job,
) -> Result<()> {
    let spread = effect.spread(spec.variance(), spec, job)?;
    notes.method.clone_from(&spread.method);
    notes.failed_replicates.clone_from(&spread.failed);

    estimate.ci = Some(spread.interval(effect.estimate, spec.interval(), spec.inference.level)?);
    estimate.se = Some(spread.se);
    estimate.df = spread.df;
    estimate.p_value = spread.p_value(effect.estimate, spec.interval());
    Ok(())
}
