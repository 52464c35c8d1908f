//! Table 2 of Cui et al. (2025) for the user's data: both matching schemes by three models.

use serde::Serialize;

use super::{Analysis, Cache};
use crate::error::{Result, refuse};
use crate::inference::Estimate;
use crate::job::{Job, Stage};
use crate::matching::Estimand;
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
    if spec.makes_pairs() {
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
        analyses.push(Analysis::run(table, &spec, &mut cache, &job.part(), &|_, _| ())?);
        job.advance(1)?;
    }
    Ok(analyses)
}

/// The ATEs, then the ATTs.
pub fn rows(analyses: &[Analysis]) -> Vec<Compared> {
    let row = |estimand, analysis: &Analysis| {
        let cohort = analysis.cohort();
        let squares = analysis
            .models
            .iter()
            .zip([false, true])
            .map(|(model, arm)| Some(model.rmse?.powi(2) * cohort.count(arm.into()) as f64));
        Compared {
            on: analysis.spec.matching.on,
            nuisance: analysis.spec.nuisance(),
            estimate: analysis.estimate(estimand).clone(),
            rmse: squares.sum::<Option<f64>>().map(|squares| (squares / cohort.len() as f64).sqrt()),
            worst_imbalance: analysis.matched.worst_imbalance(estimand),
        }
    };
    [Estimand::Ate, Estimand::Att]
        .into_iter()
        .flat_map(|estimand| analyses.iter().map(move |analysis| row(estimand, analysis)))
        .collect()
}
