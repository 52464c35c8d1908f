//! A design, once its outcome is seen.

use std::sync::OnceLock;

use super::hazard::{Hazard, timeline};
use crate::arm::ByArm;
use crate::cohort::{Outcome, OutcomeKind};
use crate::error::Result;
use crate::job::Job;
use crate::matching::{Design, Estimand, Knob};
use crate::model::cox::Curves;
use crate::model::{Fit, Models, PartnerUse, Training, fit_outcome};
use crate::spec::{Nuisance, Spec};

pub struct Observed<'a> {
    pub design: &'a Design,
    pub outcome: &'a Outcome,
    pub models: Option<&'a ByArm<Fit>>,
    /// False if there are no models, or they serve only the variance.
    pub corrects: bool,
    /// Abadie and Imbens's conditional variances, kept once found because every estimand needs them.
    pub(super) noise: OnceLock<Vec<f64>>,
}

impl<'a> Observed<'a> {
    /// The two arms' outcome models, if the scheme takes any.
    pub fn fit_models(design: &Design, outcome: &Outcome, spec: &Spec, job: &Job) -> Result<Option<Models>> {
        let training = Training {
            usage: Some(PartnerUse { matched: &design.usage.matched, shares: &design.usage.shares }),
            products: design.selection.as_ref().map(|selection| &selection.products[..]),
            ..Training::new(&design.cohort, &design.features, &outcome.values, spec, job)
        };
        design.offer.has(Knob::Model).then(|| fit_outcome(spec.nuisance(), &training)).transpose()
    }

    pub fn new(design: &'a Design, outcome: &'a Outcome, models: Option<&'a Models>, spec: &Spec) -> Self {
        let models = models.map(|models| &models.fits);
        let corrects = models.is_some() && spec.nuisance() != Nuisance::None;
        Self { design, outcome, models, corrects, noise: OnceLock::new() }
    }

    /// Treated against control, with no matching. `None` if a hazard ratio is not finite.
    pub fn raw(&self) -> Option<f64> {
        let cohort = &self.design.cohort;
        match self.outcome.kind {
            OutcomeKind::Survival => {
                Hazard::fit(cohort, self.outcome, |_| true).ok().map(|hazard| hazard.cox.log_ratio)
            }
            _ => Some(ByArm::from_fn(|arm| cohort.mean_in(arm, &self.outcome.values)).difference()),
        }
    }

    /// Each arm's Kaplan-Meier curve among the matched rows, if the outcome is a survival time.
    pub fn survival(design: &Design, outcome: &Outcome) -> Option<Curves> {
        (outcome.kind == OutcomeKind::Survival).then(|| {
            let weights = design.weights(Estimand::Att);
            let timeline = timeline(&design.cohort, outcome, |row| weights.size(row) > 0.0);
            ByArm::from_fn(|arm| timeline.survival(arm))
        })
    }
}
