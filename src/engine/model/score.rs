//! A propensity score with the steps, bends and products that a search finds.

use super::basis::{Basis, Knots, TermKind};
use super::newton::maximise;
use super::search::{SEGMENTS, search};
use crate::cohort::{Cohort, Feature};
use crate::numeric::regressors::predict;
use crate::numeric::summary::Components;
use crate::spec::Degree;
use base::error::Result;
use base::job::Job;

/// Of the normal prior on each standardised coefficient: an SD of a half.
const PRECISION: f64 = 4.0;
/// The gain in log likelihood at which the fit stops.
const SETTLED: f64 = 1e-6;

/// Each row's logit. The prior gives one even where the covariates separate the arms.
pub fn flexible_logits(cohort: &Cohort, features: &[Feature], job: &Job) -> Result<Vec<f64>> {
    let treatment: Vec<f64> = cohort.treated.iter().map(|&treated| f64::from(treated)).collect();
    let findings = search(cohort, features, features.len(), &treatment, job)?;

    let rows = cohort.all_rows();
    let mut basis = Basis::lines(features);
    for (column, line) in basis.terms.clone().iter().enumerate().skip(1) {
        if findings.curved.contains(&line.feature) {
            let knots = Knots { degree: Degree::Linear, segments: SEGMENTS };
            basis.push_bends(column, features, &rows, knots, TermKind::KnownCurve);
        }
    }
    for discovery in &findings.discoveries {
        basis.push_discovery(discovery, features);
    }
    let basis = basis.with_levels(features, None)?;

    let precision = PRECISION * design_effect(cohort, &treatment);
    let ridge: Vec<f64> =
        basis.terms.iter().map(|term| if term.kind == TermKind::Intercept { 0.0 } else { precision }).collect();
    let maximum = maximise(&basis, cohort.into(), &ridge, vec![0.0; ridge.len()], SETTLED, job)?;
    predict(&basis, &rows, &maximum.coefficients, job)
}

/// How many times over the likelihood counts each choice of arm, since rows of a cluster share theirs.
fn design_effect(cohort: &Cohort, treatment: &[f64]) -> f64 {
    let share = crate::numeric::summary::mean(treatment);
    let centred: Vec<f64> = treatment.iter().map(|treated| treated - share).collect();
    let Components { between, within } = Components::estimate(cohort.spans().map(|span| &centred[span]));
    let size = cohort.len() as f64 / cohort.clusters() as f64;
    1.0 + (size - 1.0) * between / (between + within)
}
