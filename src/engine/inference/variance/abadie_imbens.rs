//! Abadie and Imbens's (2006) variance of the population effect, with ties shared.

use crate::cohort::Outcome;
use crate::inference::{Effect, Observed, Spread};
use crate::matching::{PartnerLists, same_arm_neighbours};
use base::arm::{Arm, ByArm};
use base::error::Result;
use base::job::Job;

const NEIGHBOURS: usize = 2;

/// σ²(S) for each row: the variance of the outcome over its list, which is itself and its nearest rows in its own arm.
pub fn conditional_variances(outcome: &Outcome, lists: &PartnerLists) -> Vec<f64> {
    let origin = outcome.values[0];
    let means = lists.partner_means(|row| outcome.values[row] - origin);
    let squares = lists.partner_means(|row| (outcome.values[row] - origin).powi(2));

    let mut variances = vec![0.0; means.len()];
    for (group, variance) in variances.iter_mut().enumerate() {
        let size = lists.list_size(group) as f64;
        if size >= 2.0 {
            *variance = (squares[group] - means[group].powi(2)).max(0.0) * size / (size - 1.0);
        }
    }
    lists.by_row(&variances)
}

/// Zero if no model corrects the estimate.
fn predicted(observed: &Observed, arm: Arm, row: usize) -> f64 {
    observed.fits().filter(|_| observed.corrects()).map_or(0.0, |models| models[arm].fitted[row])
}

/// Each row's effect, with the outcome that it lacks imputed from its partners.
pub fn imputed_effects(observed: &Observed, lists: &PartnerLists, gradient: ByArm<f64>) -> Vec<f64> {
    let cohort = &observed.design.cohort;
    let outcome = &observed.outcome.values;
    let partners_residual = lists.partner_means(|row| outcome[row] - predicted(observed, cohort.arm(row), row));

    let effects = cohort.arms().enumerate().map(|(row, arm)| {
        let imputed = predicted(observed, arm.other(), row) + partners_residual[lists.group_of[row] as usize];
        gradient[arm] * outcome[row] + gradient[arm.other()] * imputed
    });
    effects.collect()
}

/// Takes each row's conditional variance from its two nearest rows in its own arm, and ignores clusters.
/// `gradient` is the contrast's, in the two arms' means.
pub fn spread(effect: &Effect, lists: &PartnerLists, gradient: ByArm<f64>, job: &Job) -> Result<Spread> {
    let Observed { design, outcome, memo, .. } = effect.observed;
    let noise = match memo.noise.get() {
        Some(noise) => noise,
        None => {
            let alike = same_arm_neighbours(&design.cohort, &design.space, NEIGHBOURS, &job.part())?;
            memo.noise.get_or_init(|| conditional_variances(outcome, &alike))
        }
    };
    let method = "the population variance of matching estimators (Abadie and Imbens 2006)";
    Ok(Spread::from_variance(variance(effect, lists, gradient, noise), None, method))
}

/// `noise` is each row's σ²(S).
pub fn variance(effect: &Effect, lists: &PartnerLists, gradient: ByArm<f64>, noise: &[f64]) -> f64 {
    let Effect { observed, weights, .. } = effect;
    let effects = imputed_effects(observed, lists, gradient);
    let centre =
        effects.iter().enumerate().map(|(row, effect)| weights.target(row) * effect).sum::<f64>() / weights.total();
    let squared_shares = lists.shares(weights.cohort, 2);

    let mut total = 0.0;
    for (row, arm) in weights.cohort.arms().enumerate() {
        let h = weights.target(row);
        let k = weights.as_partner(row);
        let reuse = if k > 0.0 { k * k + 2.0 * h * k - squared_shares[row] } else { 0.0 };
        total += h * (effects[row] - centre).powi(2) + reuse * gradient[arm].powi(2) * noise[row];
    }
    total / weights.total().powi(2)
}
