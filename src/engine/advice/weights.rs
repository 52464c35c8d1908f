//! Sampling weights that say something of the outcome which the covariates do not.
//!
//! A partner takes the weight of the rows that it stands for, and loses its own. That is sound only if, given the
//! arm and the covariates, a row's weight is unrelated to its outcome. In large classes and under weighting, rows keep their own.

use crate::cohort::Cohort;
use crate::matching::Knob;
use crate::numeric::dot;
use crate::numeric::summary::mean;
use crate::road::Answer;
use crate::warning::{Code, Warning};
use base::arm::Arm;
use base::words::{number, quoted};

/// In SEs. With two arms, chance passes it about once in 200 analyses.
const CLEAR: f64 = 3.0;

/// The covariance of the log weight with the residual in one arm, over its SE by cluster.
fn association(cohort: &Cohort, residuals: &[f64], arm: Arm) -> f64 {
    let rows: Vec<usize> = (0..cohort.len()).filter(|&row| cohort.arm(row) == arm).collect();
    // Against the first row, so that weights which are constant in the arm give exact zeros.
    let logs: Vec<f64> = rows.iter().map(|&row| (cohort.weights[row] / cohort.weights[rows[0]]).ln()).collect();
    let usual_log = mean(&logs);
    let usual_residual = mean(&rows.iter().map(|&row| residuals[row]).collect::<Vec<_>>());

    let mut totals = vec![0.0; cohort.clusters()];
    for (&row, log) in rows.iter().zip(&logs) {
        totals[cohort.cluster[row] as usize] += (log - usual_log) * (residuals[row] - usual_residual);
    }
    totals.iter().sum::<f64>() / dot(&totals, &totals).sqrt()
}

/// With no models, the covariates may explain what is seen, so it is only a caution.
pub fn warn(answer: &Answer) -> Option<Warning> {
    let cohort = answer.cohort();
    let columns = &cohort.options.columns;
    let name = columns.weight.as_ref().filter(|_| answer.design().offer.has(Knob::Distance))?;
    if columns.level_of(name).is_some() || cohort.options.strata().contains(&name) {
        return None;
    }

    let outcome = &answer.outcome.values;
    let models = answer.fitted.observed.fits();
    let predicted = |row: usize| models.map_or(0.0, |models| models[cohort.arm(row)].held_out[row]);
    let residuals: Vec<f64> = (0..cohort.len()).map(|row| outcome[row] - predicted(row)).collect();
    let strongest = Arm::BOTH.map(|arm| association(cohort, &residuals, arm).abs()).into_iter().fold(0.0, f64::max);

    let message = format!(
        "The weight {} predicts the outcome{} ({} SEs), and partners are found without regard to it, so the estimate may be biased. \
         Add what the sampling was based on as a covariate, or the weight itself. Sampling on the outcome cannot be mended so.",
        quoted(name),
        if models.is_some() { " beyond the covariates" } else { "" },
        number(strongest)
    );
    (strongest > CLEAR).then(|| Warning::new(Code::InformativeWeights, message).serious_if(models.is_some()))
}
