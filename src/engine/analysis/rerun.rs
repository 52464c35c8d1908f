//! The analysis again, on a cohort that was changed.

use std::sync::Arc;

use crate::cohort::{Cohort, Outcome};
use crate::inference::{Effect, Observed};
use crate::matching::{Design, Estimand, Shortlists};
use crate::spec::Spec;
use base::error::Result;
use base::job::Job;

/// Matches and fits, and gives what `read` makes of each estimand's effect.
pub fn rerun<T>(
    cohort: Cohort,
    outcome: &Outcome,
    estimands: &[Estimand],
    spec: &Spec,
    shortlists: Option<&Arc<Shortlists>>,
    job: &Job,
    read: impl Fn(&Effect) -> Result<T>,
) -> Result<Vec<T>> {
    cohort.check_arms()?;
    let design = Design::build_with(Arc::new(cohort), Some(outcome), spec, shortlists, job)?;
    design.require(estimands)?;
    let models = Observed::fit_models(&design, outcome, spec, job)?;
    let observed = Observed::new(&design, outcome, models.as_ref(), spec)?;

    estimands.iter().map(|&estimand| read(&Effect::estimate(&observed, estimand)?)).collect()
}
