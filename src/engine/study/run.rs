//! The steps of a study, in order.

use super::Question;
use crate::advice::Warnings;
use crate::road::confounding::Residuals;
use crate::spec::LostOutcomes;
use std::sync::Arc;

use super::over_time::PeriodMeans;
use super::{Analysis, Matched, Study, imputations, walk};
use crate::advice;
use crate::cohort::{Cohort, OutcomeKind};
use crate::impute;
use crate::options::Options;
use crate::road::hidden_bias::HiddenBias;
use crate::road::{Assessed, Comparison};
use crate::shape::{Sample, Shaped};
use crate::spec::{Cure, Estimand, Spec, Version};
use crate::warning::{Code, Warning};
use base::error::{Result, refuse};
use base::job::Job;
use base::parallel;
use table::Table;

/// The main comparisons of the last study. The next one keeps each of their steps whose options are the same.
#[derive(Debug, Clone, Default)]
pub struct Cache {
    comparisons: Vec<Comparison>,
    imputed: Option<KeptImputations>,
    extras: Extras,
}

/// What is worked out beside the estimates and the verdict.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Extras {
    #[default]
    All,
    /// The notes on how far each cluster-level control moved the estimate each cost a fit. They are left to
    /// [`Analysis::with_reliances`], unless imputations are pooled.
    NotesLater,
    /// Neither those notes nor the bounds on a confounder's bias.
    None,
}

impl Cache {
    /// One that holds what a finished analysis has done.
    pub fn of(analysis: &Analysis) -> Self {
        Self { comparisons: vec![analysis.comparison().clone()], ..Self::default() }
    }

    /// The same, for studies with these extras.
    pub fn with(self, extras: Extras) -> Self {
        Self { extras, ..self }
    }
}

/// Imputations, with the table and the options that they were made from.
#[derive(Debug, Clone)]
struct KeptImputations {
    table: Arc<Table>,
    task: impute::Task,
    samples: Vec<Sample>,
}

/// Runs the study that `spec` describes on a file's table.
pub fn analyse(file: &Arc<Table>, spec: &Spec) -> Result<Analysis> {
    Analysis::run_advised(&spec.shape(file)?, spec, Extras::All, &Job::default())
}

impl Matched {
    /// The design alone. The outcome is never read, so a spec that learns from it is refused.
    pub fn run_blind(data: &Shaped, spec: &Spec, cache: &mut Cache, job: &Job) -> Result<Arc<Self>> {
        Study::new(spec, data.table())?.blind().matched(data, cache, job)
    }
}

impl Analysis {
    /// For a user to read, with the advice that proves to help. The data have been shaped by the spec.
    pub fn run_advised(data: &Shaped, spec: &Spec, extras: Extras, job: &Job) -> Result<Self> {
        let mut cache = Cache::default().with(extras);
        Self::run_cached(data, spec, &mut cache, job, &|_, _| ())?.advised(data, &cache, job)
    }

    /// The estimates and the verdict, with no extras and only the advice that needs no trying.
    pub fn run(data: &Shaped, spec: &Spec, job: &Job) -> Result<Self> {
        Self::run_cached(data, spec, &mut Cache::default().with(Extras::None), job, &|_, _| ())
    }

    /// With the notes that were left for later.
    pub fn with_reliances(&self, job: &Job) -> Result<Self> {
        let mut whole = Self { awaited_notes: 0, ..self.clone() };
        if self.awaited_notes > 0 {
            whole.reliances = whole.main.reliances(job)?;
            let notes = whole.reliances.iter().flat_map(advice::on_reliance).collect();
            whole.warnings = self.warnings.with_notes(notes, &self.spec, self.estimand());
        }
        Ok(whole)
    }

    /// `on_matched` is called as soon as balance is known, before the outcome models are fitted.
    pub fn run_cached(
        data: &Shaped,
        spec: &Spec,
        cache: &mut Cache,
        job: &Job,
        on_matched: &dyn Fn(&Arc<Matched>, &Cache),
    ) -> Result<Self> {
        let study = Study::new(spec, data.table())?;
        let matched = study.matched(data, cache, job)?;
        on_matched(&matched, cache);

        let extras = match cache.extras {
            Extras::NotesLater if cache.comparisons.len() > 1 => Extras::All,
            extras => extras,
        };
        let each = in_each_imputation(cache, job, |comparison, is_first, job| {
            study.analyse(comparison, &matched, is_first, extras, job)
        })?;
        Ok(study.conclude(imputations::pool(each)?))
    }
}

/// The first imputation shows its progress, and an error in any other says which it was.
fn in_each_imputation<T: Send>(
    cache: &mut Cache,
    job: &Job,
    work: impl Fn(&mut Comparison, bool, &Job) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    if let [only] = &mut cache.comparisons[..] {
        return Ok(vec![work(only, true, job)?]);
    }
    parallel::try_map(cache.comparisons.iter_mut().enumerate(), |(position, comparison)| match position {
        0 => work(comparison, true, job),
        _ => work(comparison, false, &job.part())
            .map_err(|failure| failure.within(imputations::name(comparison.sample()))),
    })
}

impl Study {
    /// Its main comparison in one sample.
    pub fn comparison(&self, sample: &Sample) -> Comparison {
        let options = self.options.clone();
        Comparison::new(
            sample.clone(),
            if let Some(series) = &sample.series { options.for_panel(series) } else { options },
        )
    }

    fn imputing(&self) -> Option<impute::Task> {
        let Options { imputation, mut cohort, outcome, .. } = self.options.clone();
        // A row that lacks the main outcome may have another, so it is filled too.
        if !cohort.columns.other_outcomes.is_empty() {
            cohort.lost_outcomes = LostOutcomes::Keep;
        }
        Some(impute::Task { options: imputation?, cohort, outcome })
    }

    /// The file's own samples, or the imputations that the spec asks for.
    fn samples(&self, data: &Shaped, cache: &mut Cache, job: &Job) -> Result<Vec<Sample>> {
        let Some(task) = self.imputing() else { return Ok(data.samples.clone()) };
        let kept = cache.imputed.as_ref().filter(|kept| Arc::ptr_eq(&kept.table, data.table()) && kept.task == task);
        let samples = kept.map_or_else(|| task.run(&data.samples[0], job), |kept| Ok(kept.samples.clone()))?;
        cache.imputed = Some(KeptImputations { table: Arc::clone(data.table()), task, samples: samples.clone() });
        Ok(samples)
    }

    /// The sample with its blanks filled as in the first imputation, if the spec imputes them.
    pub fn imputed_once(&self, sample: &Sample, job: &Job) -> Result<Sample> {
        let Some(mut task) = self.imputing() else { return Ok(sample.clone()) };
        task.options.count = 1;
        Ok(task.run(sample, job)?.remove(0))
    }

    /// Takes each imputation's main comparison as far as its balance, and leaves them in the cache.
    pub(super) fn matched(&self, data: &Shaped, cache: &mut Cache, job: &Job) -> Result<Arc<Matched>> {
        self.check_question(data)?;
        let samples = self.samples(data, cache, job)?;
        let mut comparisons: Vec<Comparison> = samples.iter().map(|sample| self.comparison(sample)).collect();
        for (comparison, earlier) in comparisons.iter_mut().zip(&cache.comparisons) {
            *comparison = comparison.clone().keeping(earlier);
        }
        cache.comparisons = comparisons;

        let imputations = in_each_imputation(cache, job, |comparison, _, job| self.assess(comparison, job))?;
        let main = imputations::pool_designs(&imputations)?;
        let question = Question::put(&self.spec, &main.design)?;
        let found = [advice::on_design(&main), self.ignored.clone()].concat();
        let warnings = Warnings::sort(found, &self.spec, question.estimand);
        Ok(Arc::new(Matched { main, imputations, question, forecast: None, warnings }))
    }

    fn check_question(&self, data: &Shaped) -> Result<()> {
        if let Some(estimand @ (Estimand::Ate | Estimand::Atc)) = self.spec.inference.estimand
            && data.is_staggered()
        {
            refuse!(
                Spec,
                "the {} is not supported together with several starts, since the controls differ from period to period. \
                 Set `inference.estimand` to ATT.",
                estimand.name()
            );
        }
        Ok(())
    }

    /// A main comparison's cohort, if it can serve every kind.
    pub fn cohort(&self, comparison: &mut Comparison, job: &Job) -> Result<Arc<Cohort>> {
        let cohort = comparison.cohort(job)?;
        for kind in &self.kinds {
            kind.check(&cohort)?;
        }
        Ok(cohort)
    }

    /// What is wrong with the rows or the outcome is found before the wait for matches.
    fn assess(&self, comparison: &mut Comparison, job: &Job) -> Result<Arc<Assessed>> {
        self.cohort(comparison, job)?;
        comparison.outcome(job)?;
        comparison.assessed(job)
    }

    /// One imputation's main comparison, and all those that are listed from it.
    fn analyse(
        &self,
        comparison: &mut Comparison,
        matched: &Arc<Matched>,
        is_first: bool,
        extras: Extras,
        job: &Job,
    ) -> Result<Analysis> {
        let mut main = comparison.answer(job)?;
        main.require(matched.question.estimand)?;
        let observed = &main.fitted.observed;
        for estimate in main.estimates.iter_mut().filter(|_| observed.outcome.kind == OutcomeKind::Binary) {
            let options = &comparison.options().inference;
            estimate.other_scales = observed.other_scales(&observed.arm_sums(estimate.estimand), options, job)?;
        }
        let reliances = if is_first && extras == Extras::All { main.reliances(job)? } else { Vec::new() };
        comparison.clone_from(main.comparison());
        if is_first {
            // Any horizons are wanted soon, and are kept once found.
            let (medians, horizons) = rayon::join(|| main.modelled_medians(job), || main.at_horizons(job).map(|_| ()));
            main.medians = horizons.and(medians)?;
        }

        let mut warnings = if is_first {
            main.assessed = Arc::clone(&matched.main);
            advice::on_answer(&main, &matched.warnings.found, job)?
        } else {
            advice::on_answer(&main, &advice::on_design(&main.assessed), job)?
        };
        warnings.extend(reliances.iter().flat_map(advice::on_reliance));

        let residuals =
            if is_first && extras != Extras::None { Residuals::of(&main.fitted, &main.estimates, job)? } else { None };
        let each = main.estimates.iter().map(|own| HiddenBias::assess(&main.fitted, own, residuals.as_ref(), job));
        let hidden_bias = each.collect::<Result<_>>()?;
        let sections = walk::sections(&self.kinds, &main, &mut warnings, job)?;

        Ok(Analysis {
            spec: self.spec.clone(),
            matched: Arc::clone(matched),
            over_time: PeriodMeans::measure(&main.assessed),
            awaited_notes: if extras == Extras::All { 0 } else { main.controls_in_use().len() },
            main,
            reliances,
            hidden_bias,
            sections,
            pooling: Vec::new(),
            tipping_points: Vec::new(),
            warnings: Warnings::unsorted(warnings),
        })
    }

    /// What is judged once any imputations are pooled.
    fn conclude(&self, mut analysis: Analysis) -> Analysis {
        let mut warnings = std::mem::take(&mut analysis.warnings.found);
        let Analysis { main, sections, hidden_bias, tipping_points, .. } = &mut analysis;
        for section in sections.iter_mut() {
            warnings.extend(walk::on_failures(section));
            warnings.extend(section.kind.conclude(section, main));
        }
        sections.retain(|section| !section.rows.is_empty());

        for (estimate, bias) in main.estimates.iter().zip(hidden_bias) {
            warnings.extend(advice::lopsided(estimate, main.options().inference.interval));
            if estimate.raw.is_none() || bias.e_value.is_none() {
                let finding = format!(
                    "A ratio of risks or hazards is zero or infinite here, so the {} lacks an E-value or a raw figure.",
                    estimate.estimand.name()
                );
                warnings.push(Warning::new(Code::NotComputable, finding).bearing_on([estimate.estimand]));
            }
        }
        if let Some(lost) = &main.assessed.lost {
            let points = main.estimates.iter().map(|estimate| lost.tipping_point(main.design(), estimate));
            *tipping_points = points.collect();
            advice::add_tipping_points(&mut warnings, tipping_points, main);
        }
        warnings.extend(analysis.on_changing_hazards());
        warnings.extend(on_version(self.spec.version));
        analysis.warnings = Warnings::sort(warnings, &self.spec, analysis.estimand());
        analysis
    }
}

fn on_version(version: Version) -> Option<Warning> {
    let kept = match version {
        Version::One => "version 1, whose model is additive",
        Version::Two => "version 2, in which the order of the columns can move the estimate",
        Version::Three => return None,
    };
    let finding = format!("This spec keeps the defaults of {kept}. The newer ones may give other numbers.");
    Some(Warning::curable(Code::OldDefaults, finding, [Cure::NewestDefaults]))
}
