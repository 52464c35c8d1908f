//! The full bootstrap: resample clusters or rows, refit the score, and match again.

use super::{Matched, Paired, Spread, bootstrap};
use crate::cohort::Feature;
use crate::error::{Cause, Result, attempt};
use crate::job::Job;
use crate::matching::{Space, pairs};
use crate::numeric::random::child_seed;
use crate::spec::Spec;

/// A replicate fails if it has an empty arm, no score, no pair or no finite hazard ratio.
pub fn spread(matched: Matched, spec: &Spec, job: &Job) -> Result<Spread> {
    let used = |feature: &&Feature| matched.features.iter().any(|used| used.name == feature.name);
    bootstrap::replicate(spec, job, |draws| {
        let Some(cohort) = matched.cohort.resample(draws) else { return Ok(Err(Cause::EmptyArm)) };
        let features: Vec<Feature> = cohort.features.iter().filter(used).cloned().collect();
        let spec = &Spec { seed: child_seed(draws), ..spec.clone() };
        let job = &job.part();
        let space = Space::of(&cohort, &features, spec, matched.space.propensity.as_ref(), job);
        let pairs = attempt(space.and_then(|space| pairs(&cohort, &space, spec, job)))?;
        Ok(pairs.and_then(|pairs| Paired::contrast(&cohort, pairs.as_flattened()).ok_or(Cause::NoEvents)))
    })
}
