//! The last matches and models, kept so that a change of model or variance does not repeat them.

use std::sync::Arc;

use super::Assessed;
use crate::arm::ByArm;
use crate::error::Result;
use crate::model::Fit;
use crate::spec::{Distance, Inference, Model, Spec};

/// It serves one table.
#[derive(Debug, Clone, Default)]
pub struct Cache {
    matched: Option<(Spec, Arc<Assessed>)>,
    fits: Option<(Spec, Option<Arc<ByArm<Fit>>>)>,
}

fn reuse<T: Clone>(slot: &mut Option<(Spec, T)>, key: Spec, make: impl FnOnce() -> Result<T>) -> Result<T> {
    match slot {
        Some((known, value)) if *known == key => Ok(value.clone()),
        _ => Ok(slot.insert((key, make()?)).1.clone()),
    }
}

impl Cache {
    pub(super) fn matched(&mut self, spec: &Spec, make: impl FnOnce() -> Result<Assessed>) -> Result<Arc<Assessed>> {
        let mut key = Spec { model: Model::default(), inference: Inference::default(), ..spec.clone() };
        if spec.distance() == Distance::DoubleScore {
            key.model.degree = spec.model.degree;
        }
        reuse(&mut self.matched, key, || make().map(Arc::new))
    }

    pub(super) fn fits(
        &mut self,
        spec: &Spec,
        make: impl FnOnce() -> Result<Option<ByArm<Fit>>>,
    ) -> Result<Option<Arc<ByArm<Fit>>>> {
        reuse(&mut self.fits, Spec { inference: Inference::default(), ..spec.clone() }, || Ok(make()?.map(Arc::new)))
    }
}
