//! The last cohort, matches and models, kept so that a change of model or variance does not repeat them.

use std::sync::Arc;

use super::Assessed;
use super::reliance::Reliance;
use crate::cohort::{Cohort, Outcome};
use crate::matching::Knob;
use crate::model::Models;
use crate::spec::{Distance, Inference, Model, Spec, Variance};
use base::error::Result;

/// A value, and the part of the spec that it was made from.
type Slot<T> = Option<(Spec, Arc<T>)>;

/// It serves one table.
#[derive(Debug, Clone, Default)]
pub struct Cache {
    cohort: Slot<Cohort>,
    outcome: Slot<Outcome>,
    matched: Slot<Assessed>,
    models: Slot<Option<Models>>,
    reliances: Slot<Vec<Reliance>>,
}

fn reuse<T>(slot: &mut Slot<T>, key: Spec, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
    match slot {
        Some((known, value)) if *known == key => Ok(Arc::clone(value)),
        _ => Ok(Arc::clone(&slot.insert((key, Arc::new(make()?))).1)),
    }
}

/// The spec without the options that act only after matching.
fn up_to_matching(spec: &Spec) -> Spec {
    let mut key = Spec { model: Model::default(), inference: Inference::default(), ..spec.clone() };
    key.matching.distance = Some(spec.distance());
    key.matching.matches = Some(spec.matches());
    // The design holds its offer, and this variance gives pairs a model.
    key.inference.variance = spec.offer().has(Knob::Model).then_some(Variance::ClusterHoldout);
    if spec.has_flexible_double_score() {
        key.model = spec.model.clone();
    } else if spec.distance() == Distance::DoubleScore {
        key.model.degree = spec.model.degree;
    }
    key
}

fn up_to_models(spec: &Spec) -> Spec {
    Spec { inference: up_to_matching(spec).inference, ..spec.clone() }
}

impl Cache {
    pub(super) fn cohort(&mut self, spec: &Spec, make: impl FnOnce() -> Result<Cohort>) -> Result<Arc<Cohort>> {
        reuse(&mut self.cohort, up_to_matching(spec), make)
    }

    pub(super) fn outcome(&mut self, spec: &Spec, make: impl FnOnce() -> Result<Outcome>) -> Result<Arc<Outcome>> {
        reuse(&mut self.outcome, up_to_matching(spec), make)
    }

    pub(super) fn matched(&mut self, spec: &Spec, make: impl FnOnce() -> Result<Assessed>) -> Result<Arc<Assessed>> {
        reuse(&mut self.matched, up_to_matching(spec), make)
    }

    pub(super) fn models(
        &mut self,
        spec: &Spec,
        make: impl FnOnce() -> Result<Option<Models>>,
    ) -> Result<Arc<Option<Models>>> {
        reuse(&mut self.models, up_to_models(spec), make)
    }

    pub(super) fn reliances(
        &mut self,
        spec: &Spec,
        make: impl FnOnce() -> Result<Vec<Reliance>>,
    ) -> Result<Arc<Vec<Reliance>>> {
        reuse(&mut self.reliances, up_to_models(spec), make)
    }
}
