//! A design, once its outcome is seen.

use std::sync::{Arc, OnceLock};

use super::Measure;
use super::hazard::{Hazard, timeline};
use super::spatial::Neighbourhood;
use super::variance::RowDraws;
use crate::cohort::{Feature, Outcome, OutcomeKind};
use crate::matching::{Design, Estimand, Knob, Plan};
use crate::model::cox::Curves;
use crate::model::{Fit, Models, PartnerUse, Training, fit_outcome};
use crate::numeric::finite;
use crate::numeric::summary::weighted_mean;
use crate::spec::{Nuisance, Spec};
use base::arm::ByArm;
use base::error::Result;
use base::job::Job;

pub struct Observed<'a> {
    pub design: &'a Design,
    pub outcome: &'a Outcome,
    pub models: Option<&'a ByArm<Fit>>,
    /// False if there are no models, or they serve only the variance.
    pub corrects: bool,
    pub measure: Measure,
    /// If only one subgroup's effect is wanted.
    pub subgroup: Option<u32>,
    /// Abadie and Imbens's conditional variances, kept once found because every estimand needs them.
    pub(super) noise: OnceLock<Vec<f64>>,
    /// Likewise the unit bootstrap's draws.
    pub(super) row_draws: OnceLock<Arc<RowDraws>>,
    /// Likewise the noise that neighbours share.
    neighbourhood: OnceLock<Option<Arc<Neighbourhood>>>,
}

impl<'a> Observed<'a> {
    /// The two arms' outcome models, if the scheme takes any.
    pub fn fit_models(design: &Design, outcome: &Outcome, spec: &Spec, job: &Job) -> Result<Option<Models>> {
        Self::fit_models_for(design, outcome, None, spec, job)
    }

    /// The same, to correct one subgroup's effect.
    pub fn fit_models_for(
        design: &Design,
        outcome: &Outcome,
        subgroup: Option<u32>,
        spec: &Spec,
        job: &Job,
    ) -> Result<Option<Models>> {
        let features = with_subgroup(design, spec);
        let usages = design.plans.iter().map(|Plan { usage, .. }| PartnerUse {
            matched: &usage.matched,
            shares: &usage.shares,
            tilt: &usage.tilt,
            subgroup,
        });
        let usages: Vec<PartnerUse> = usages.collect();
        let as_partners =
            if spec.nuisance() == Nuisance::WeightedLinear { design.use_as_partners() } else { Vec::new() };
        let training = Training {
            usages: &usages,
            as_partners: &as_partners,
            products: design.selection.as_ref().map(|selection| &selection.products[..]),
            ..Training::new(&design.cohort, &features, &outcome.values, spec, job)
        };
        design.offer.has(Knob::Model).then(|| fit_outcome(spec.nuisance(), &training)).transpose()
    }

    pub fn new(design: &'a Design, outcome: &'a Outcome, models: Option<&'a Models>, spec: &Spec) -> Result<Self> {
        let models = models.map(|models| &models.fits);
        let corrects = models.is_some() && spec.nuisance() != Nuisance::None;
        let measure = Measure::for_outcome(outcome, spec.inference.measure)?;
        Ok(Self {
            design,
            outcome,
            models,
            corrects,
            measure,
            subgroup: None,
            noise: OnceLock::new(),
            row_draws: OnceLock::new(),
            neighbourhood: OnceLock::new(),
        })
    }

    /// One subgroup, with these models unless it has its own.
    pub fn within(&self, subgroup: u32, own: Option<&'a Models>) -> Self {
        let models = own.map(|models| &models.fits).or(self.models);
        Self {
            models,
            subgroup: Some(subgroup),
            noise: self.noise.clone(),
            row_draws: self.row_draws.clone(),
            neighbourhood: self.neighbourhood.clone(),
            ..*self
        }
    }

    /// Treated against control, with no matching. `None` if a ratio is not finite.
    pub fn raw(&self) -> Option<f64> {
        let cohort = &self.design.cohort;
        let weight_of = |row| cohort.weight(row) * cohort.within(row, self.subgroup);
        let Some(contrast) = self.measure.contrast() else {
            return Hazard::fit(cohort, self.outcome, weight_of).ok().map(|hazard| hazard.cox.log_ratio);
        };

        let values = &self.outcome.values;
        let means = ByArm::from_fn(|arm| {
            let rows = (0..cohort.len()).filter(|&row| cohort.arm(row) == arm && weight_of(row) > 0.0);
            weighted_mean(rows.map(|row| (values[row], weight_of(row))))
        });
        finite((contrast.value)(means))
    }

    /// What is left of each row's outcome: beyond the held-out model if there is one, and otherwise beyond its arm.
    pub fn residuals(&self) -> Vec<f64> {
        let cohort = &self.design.cohort;
        let values = &self.outcome.values;
        if self.outcome.kind == OutcomeKind::Survival {
            return timeline(cohort, self.outcome, |_| 1.0).martingale_residuals(cohort.len());
        }
        let means = ByArm::from_fn(|arm| cohort.mean_in(arm, values));
        let predicted = |row: usize, arm| self.models.map_or(means[arm], |models| models[arm].held_out[row]);
        cohort.arms().enumerate().map(|(row, arm)| values[row] - predicted(row, arm)).collect()
    }

    /// `None` without coordinates, or with too few places to tell.
    pub fn neighbourhood(&self, spec: &Spec, job: &Job) -> Result<Option<&Neighbourhood>> {
        if self.design.cohort.places.is_some() && self.neighbourhood.get().is_none() {
            let found = Neighbourhood::survey(&self.design.cohort, self.residuals(), spec.inference.spatial_km, job)?;
            self.neighbourhood.get_or_init(|| found.map(Arc::new));
        }
        Ok(self.neighbourhood.get().and_then(Option::as_deref))
    }

    /// Each arm's Kaplan-Meier curve under the estimand's weights, if the outcome is a survival time.
    pub fn survival(design: &Design, outcome: &Outcome, estimand: Estimand) -> Option<Curves> {
        (outcome.kind == OutcomeKind::Survival).then(|| {
            let weights = design.weights(estimand);
            let timeline = timeline(&design.cohort, outcome, |row| weights.size(row));
            ByArm::from_fn(|arm| timeline.survival(arm))
        })
    }
}

/// The features matched on, and the subgroup if it is not among them. Its level would otherwise pass for noise.
fn with_subgroup(design: &Design, spec: &Spec) -> Vec<Feature> {
    let mut features = design.features.clone();
    if let Some(name) = spec.columns.subgroup.as_deref().filter(|name| !design.covariates().contains(name)) {
        features.push(Feature::of_groups(
            name,
            &design.cohort.subgroup,
            &design.cohort.notes.subgroups,
            &design.cohort,
        ));
    }
    features
}
