//! Table 2 of Cui et al. (2025) for the user's data: both matching schemes by three models.

use serde::Serialize;

use super::{Analysis, Cache};
use crate::arm::Arm;
use crate::error::{Result, refuse};
use crate::inference::Estimate;
use crate::job::{Job, Stage};
use crate::matching::{Estimand, Knob};
use crate::spec::{Inference, Method, Nuisance, On, Spec};
use crate::table::Table;

pub const MODELS: [Nuisance; 3] = [Nuisance::Sieve, Nuisance::Spline, Nuisance::Forest];

#[derive(Debug, Clone, Serialize)]
pub struct Compared {
    pub on: On,
    pub nuisance: Nuisance,
    #[serde(flatten)]
    pub estimate: Estimate,
    /// Held out, over both arms.
    pub rmse: Option<f64>,
    pub worst_imbalance: f64,
}

/// Without cluster covariates there is only the one scheme.
pub fn analyses(table: &Table, spec: &Spec, job: &Job) -> Result<Vec<Analysis>> {
    if spec.columns.event.is_some() {
        refuse!(
            Spec,
            "the comparison uses matching with replacement, which takes no survival outcome. Compare pair methods one by one."
        );
    }
    let mut spec = spec.clone();
    if !spec.offer().has(Knob::Model) {
        spec.matching.method = Method::Nearest;
        spec.matching.matches = None;
        spec.inference = Inference { level: spec.inference.level, ..Inference::default() };
    }
    let schemes = &[On::Cluster, On::Both][usize::from(spec.columns.cluster_covariates.is_empty())..];
    job.begin(Stage::Repeating, schemes.len() * MODELS.len())?;
    let mut cache = Cache::default();
    let mut analyses = Vec::new();
    for (&on, nuisance) in schemes.iter().flat_map(|on| MODELS.map(|nuisance| (on, nuisance))) {
        spec.matching.on = on;
        spec.model.nuisance = Some(nuisance);
        analyses.push(Analysis::run_cached(table, &spec, &mut cache, &job.part(), &|_, _| ())?);
        job.advance(1)?;
    }
    Ok(analyses)
}

/// Held out, over both arms.
fn pooled_rmse(analysis: &Analysis) -> Option<f64> {
    let cohort = analysis.cohort();
    let mut squares = 0.0;
    for arm in Arm::BOTH {
        squares += analysis.models.as_ref()?[arm].rmse?.powi(2) * cohort.count(arm) as f64;
    }
    Some((squares / cohort.len() as f64).sqrt())
}

/// The ATEs, then the ATTs.
pub fn rows(analyses: &[Analysis]) -> Vec<Compared> {
    let mut rows = Vec::new();
    for estimand in [Estimand::Ate, Estimand::Att] {
        rows.extend(analyses.iter().map(|analysis| Compared {
            on: analysis.spec.matching.on,
            nuisance: analysis.spec.nuisance(),
            estimate: analysis.estimate(estimand).clone(),
            rmse: pooled_rmse(analysis),
            worst_imbalance: analysis.matched.worst_imbalance(estimand),
        }));
    }
    rows
}
