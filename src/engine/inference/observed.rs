//! A design, once its outcome is seen.

use std::sync::{Arc, OnceLock};

use super::hazard::{Hazard, timeline};
use super::spatial::Neighbourhood;
use super::variance::RowDraws;
use super::{Measure, Options};
use crate::cohort::{Feature, Outcome, OutcomeKind};
use crate::matching::{Design, Estimand};
use crate::model::cox::Curves;
use crate::model::{self, Fit, Models, Training, fit_outcome};
use crate::numeric::finite;
use crate::numeric::summary::weighted_mean;
use crate::spec::Nuisance;
use base::arm::ByArm;
use base::error::Result;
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
    pub memo: Arc<Memo>,
}

/// What every estimand and domain of one outcome needs, kept once found.
#[derive(Debug, Default)]
pub struct Memo {
    /// Abadie and Imbens's conditional variances.
    pub(super) noise: OnceLock<Vec<f64>>,
    /// The unit bootstrap's draws.
    pub(super) row_draws: OnceLock<RowDraws>,
    /// The noise that neighbours share.
    neighbourhood: OnceLock<Option<Neighbourhood>>,
}

/// The two arms' outcome models, to correct the effect in all the rows or in one domain.
pub fn fit_models(
    design: &Design,
    outcome: &Outcome,
    domain: Option<u32>,
    options: &model::Options,
    job: &Job,
) -> Result<Models> {
    let features = with_domains(design, options);
    let usages = design.gaps(domain);
    let as_partners = if options.nuisance == Nuisance::WeightedLinear { design.use_as_partners() } else { Vec::new() };

    fit_outcome(&Training {
        usages: &usages,
        as_partners: &as_partners,
        products: design.selection.as_ref().map(|selection| &selection.products[..]),
        ..Training::new(&design.cohort, &features, &outcome.values, options, job)
    })
}

impl Observed {
    /// Each arm's predictions, if there are models.
    pub fn fits(&self) -> Option<&ByArm<Fit>> {
        self.models.as_ref().map(|models| &models.fits)
    }

    /// False if there are no models, or they serve only the variance.
    pub fn corrects(&self) -> bool {
        self.models.as_ref().is_some_and(|models| models.corrects)
    }

    /// Treated against control, with no matching. `None` if a ratio is not finite.
    pub fn raw(&self) -> Option<f64> {
        let cohort = &self.design.cohort;
        let weight_of = |row| cohort.weight(row) * cohort.within(row, self.domain) * f64::from(cohort.is_seen(row));
        let Some(contrast) = self.measure.contrast() else {
            return Hazard::fit(cohort, &self.outcome, weight_of).ok().map(|hazard| hazard.cox.log_ratio);
        };

        let values = &self.outcome.values;
        let means = ByArm::from_fn(|arm| {
            let rows = (0..cohort.len()).filter(|&row| cohort.arm(row) == arm && weight_of(row) > 0.0);
            weighted_mean(rows.map(|row| (values[row], weight_of(row))))
        });
        finite((contrast.value)(means))
    }

    /// What is left of each row's outcome: beyond the held-out model if there is one, and otherwise beyond its arm.
    /// It is zero where the outcome is lost.
    pub fn residuals(&self) -> Vec<f64> {
        let cohort = &self.design.cohort;
        let values = &self.outcome.values;
        if self.outcome.kind == OutcomeKind::Survival {
            return timeline(cohort, &self.outcome, |_| 1.0).martingale_residuals(cohort.len());
        }
        let means = ByArm::from_fn(|arm| cohort.mean_in(arm, values));
        let fits = self.fits();
        let rows = cohort.arms().enumerate();
        let residuals = rows.map(|(row, arm)| values[row] - fits.map_or(means[arm], |fits| fits[arm].held_out[row]));
        residuals.enumerate().map(|(row, residual)| if cohort.is_seen(row) { residual } else { 0.0 }).collect()
    }

    /// `None` without coordinates, or with too few places to tell.
    pub fn neighbourhood(&self, options: &Options, job: &Job) -> Result<Option<&Neighbourhood>> {
        let kept = &self.memo.neighbourhood;
        if self.design.cohort.places.is_some() && kept.get().is_none() {
            let cohort = &self.design.cohort;
            let residuals = self.residuals().into_iter().enumerate().map(|(row, own)| own * cohort.stands_for(row));
            let found = Neighbourhood::survey(cohort, residuals.collect(), options.spatial_km, job)?;
            kept.get_or_init(|| found);
        }
        Ok(kept.get().and_then(Option::as_ref))
    }

    /// Each arm's Kaplan-Meier curve under the estimand's weights, if the outcome is a survival time.
    pub fn survival(&self, estimand: Estimand) -> Option<Curves> {
        (self.outcome.kind == OutcomeKind::Survival).then(|| {
            let weights = self.design.weights(estimand);
            let timeline = timeline(&self.design.cohort, &self.outcome, |row| weights.size(row));
            ByArm::from_fn(|arm| timeline.survival(arm))
        })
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
