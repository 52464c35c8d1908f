//! A design, once its outcome is seen.

use base::limits;
use std::sync::{Arc, OnceLock};

use super::hazard::{Hazard, martingale_residuals};
use super::skew::Tail;
use super::spatial::Neighbourhood;
use super::variance::RowDraws;
use super::{ArmSums, Effect, Estimate, Measure, Options};
use crate::cohort::{Feature, Outcome, OutcomeKind};
use crate::matching::{Design, Estimand, Weights};
use crate::model::{self, Fit, Models, Quality, Training, fit_outcomes};
use crate::numeric::finite;
use crate::numeric::summary::{Components, weighted_mean};
use crate::spec::{EffectMeasure, Nuisance};
use base::arm::ByArm;
use base::error::{Result, attempt};
use base::job::Job;

/// A design with its outcome, and any outcome models.
#[derive(Debug, Clone)]
pub struct Observed {
    pub design: Arc<Design>,
    pub outcome: Arc<Outcome>,
    pub models: Option<Arc<Models>>,
    pub measure: Measure,
    /// If only one domain's effect is wanted.
    pub domain: Option<u32>,
    /// The numbers of the arms that are compared.
    pub pair: ByArm<usize>,
    pub memo: Arc<Memo>,
}

/// What every estimand, domain and pair of arms of one outcome needs, kept once found.
#[derive(Debug, Default)]
pub struct Memo {
    /// Abadie and Imbens's conditional variances.
    pub(super) noise: OnceLock<Vec<f64>>,
    /// The unit bootstrap's draws.
    pub(super) row_draws: OnceLock<RowDraws>,
    qualities: OnceLock<Vec<Quality>>,
    residuals: OnceLock<Vec<f64>>,
    /// Each arm's, by number, over all the domains.
    raw_means: [OnceLock<f64>; limits::ARMS],
    /// The main pair's log hazard ratio, likewise.
    raw_hazard: OnceLock<Option<f64>>,
    /// The residuals' variance between and within clusters, and their tail.
    pub(super) components: OnceLock<Components>,
    pub(super) tail: OnceLock<Tail>,
    /// The noise that neighbours share.
    neighbourhood: OnceLock<Option<Neighbourhood>>,
}

/// Every arm's outcome model, to correct the effect in all the rows or in one domain.
pub fn fit_models(
    design: &Design,
    outcome: &Outcome,
    domain: Option<u32>,
    options: &model::Options,
    job: &Job,
) -> Result<Models> {
    Ok(fit_models_together(design, &outcome.values, &[&outcome.values], domain, options, job)?.remove(0))
}

/// The same for each of several `outcomes`, with any terms and penalties chosen by the `guide`.
pub fn fit_models_together(
    design: &Design,
    guide: &[f64],
    outcomes: &[&[f64]],
    domain: Option<u32>,
    options: &model::Options,
    job: &Job,
) -> Result<Vec<Models>> {
    let features = with_domains(design, options);
    let usages = design.gaps(domain);
    let as_partners = if options.nuisance == Nuisance::WeightedLinear { design.use_as_partners() } else { Vec::new() };

    let training = Training {
        usages: &usages,
        as_partners: &as_partners,
        products: design.selection.as_ref().map(|selection| &selection.products[..]),
        ..Training::new(&design.cohort, &features, guide, options, job)
    };
    fit_outcomes(&training, outcomes)
}

impl Observed {
    /// The two arms' predictions, if there are models.
    pub fn fits(&self) -> Option<ByArm<&Fit>> {
        self.models.as_ref().map(|models| models.of_pair(self.pair))
    }

    /// One estimand's weights, for its arms and any domain.
    pub fn weights(&self, estimand: Estimand) -> Weights<'_> {
        self.design.weights_within(estimand, self.domain).between(self.pair)
    }

    /// Its estimate under those weights, and any variance but the full bootstrap. It has no raw figure.
    pub fn estimate(&self, sums: &ArmSums, options: &Options, job: &Job) -> Result<Estimate> {
        let effect = Effect::among(self, sums)?;
        Estimate::without_raw(&effect, effect.spread(options, job), options)
    }

    /// Two risks as a difference and as a ratio, unless that is its own measure or there is no such ratio.
    pub fn other_scales(&self, sums: &ArmSums, options: &Options, job: &Job) -> Result<Vec<Estimate>> {
        let mut estimates = Vec::new();
        if self.outcome.kind != OutcomeKind::Binary || self.measure == Measure::Mean {
            return Ok(estimates);
        }
        for wanted in [EffectMeasure::Difference, EffectMeasure::Ratio] {
            let measure = Measure::for_outcome(&self.outcome, wanted)?;
            if measure != self.measure {
                let found = Self { measure, ..self.clone() }.estimate(sums, &options.on_scale(wanted), &job.part());
                estimates.extend(attempt(found)?.map(|estimate| estimate.without_influence()));
            }
        }
        Ok(estimates)
    }

    /// How well each arm's model predicts, by number. It is empty without models.
    pub fn qualities(&self) -> &[Quality] {
        let Design { cohort, features, .. } = &*self.design;
        self.memo.qualities.get_or_init(|| {
            let fits = self.models.iter().flat_map(|models| &models.fits).enumerate();
            fits.map(|(arm, fit)| fit.quality(cohort, features, &self.outcome.values, arm)).collect()
        })
    }

    /// False if there are no models, or they serve only the variance.
    pub fn corrects(&self) -> bool {
        self.models.as_ref().is_some_and(|models| models.corrects)
    }

    /// Treated against control, with no matching. `None` if a ratio is not finite.
    pub fn raw(&self) -> Option<f64> {
        let Some(contrast) = self.measure.contrast() else { return self.raw_log_hazard_ratio() };
        finite((contrast.value)(self.pair.map(|arm| self.raw_mean(arm))))
    }

    fn raw_log_hazard_ratio(&self) -> Option<f64> {
        let cohort = &self.design.cohort;
        let follow_up = self.outcome.follow_up.as_ref()?;
        let find = || Some(Hazard::fit(cohort, follow_up, self.pair, |row| self.raw_weight(row)).ok()?.cox.log_ratio);
        let is_main = self.domain.is_none() && self.pair == cohort.main_pair();
        if is_main { *self.memo.raw_hazard.get_or_init(find) } else { find() }
    }

    fn raw_weight(&self, row: usize) -> f64 {
        let cohort = &self.design.cohort;
        cohort.weight(row) * cohort.within(row, self.domain) * f64::from(cohort.is_seen(row))
    }

    /// One arm's mean outcome, with no matching.
    fn raw_mean(&self, arm: usize) -> f64 {
        let find = || {
            let rows = self.design.cohort.members(arm).filter(|&row| self.raw_weight(row) > 0.0);
            weighted_mean(rows.map(|row| (self.outcome.values[row], self.raw_weight(row))))
        };
        if self.domain.is_some() { find() } else { *self.memo.raw_means[arm].get_or_init(find) }
    }

    /// What is left of each row's outcome: beyond the held-out model if there is one, and otherwise beyond its arm.
    /// It is zero where the outcome is lost.
    pub fn residuals(&self) -> &[f64] {
        self.memo.residuals.get_or_init(|| self.find_residuals())
    }

    fn find_residuals(&self) -> Vec<f64> {
        let cohort = &self.design.cohort;
        let values = &self.outcome.values;
        let mut residuals = match &self.models {
            _ if let Some(follow_up) = &self.outcome.follow_up => martingale_residuals(cohort, follow_up),
            Some(models) => {
                (0..cohort.len()).map(|row| values[row] - models.fits[cohort.number(row)].held_out[row]).collect()
            }
            None => cohort.centred_in_arms(values),
        };
        for (residual, _) in residuals.iter_mut().zip(&cohort.lost).filter(|(_, lost)| **lost) {
            *residual = 0.0;
        }
        residuals
    }

    /// `None` without coordinates, or with too few places to tell.
    pub fn neighbourhood(&self, options: &Options, job: &Job) -> Result<Option<&Neighbourhood>> {
        let kept = &self.memo.neighbourhood;
        if self.design.cohort.places.is_some() && kept.get().is_none() {
            let cohort = &self.design.cohort;
            let residuals = self.residuals().iter().enumerate().map(|(row, own)| own * cohort.stands_for(row));
            let found = Neighbourhood::survey(cohort, residuals.collect(), options.spatial_km, job)?;
            kept.get_or_init(|| found);
        }
        Ok(kept.get().and_then(Option::as_ref))
    }
}

/// The features matched on, and the domains if their column is not among them. Their levels would otherwise pass for noise.
fn with_domains(design: &Design, options: &model::Options) -> Vec<Feature> {
    let cohort = &design.cohort;
    let mut features = design.features.clone();
    if let Some(name) = options.domain.as_deref().filter(|name| !design.covariates().contains(name)) {
        features.push(Feature::of_groups(name, &cohort.domain, &cohort.notes.domains, cohort));
    }
    features
}
