//! Abadie and Imbens's (2006) variance of the population effect, with ties shared.

use super::{LinearForm, Matched, Spread};
use crate::error::Result;
use crate::job::Job;
use crate::matching::same_arm_neighbours;
use crate::spec::Nuisance;

const NEIGHBOURS: usize = 2;

/// σ²(S) for each row: the variance of the outcome over it and its nearest rows in its own arm.
fn conditional_variances(matched: Matched, job: &Job) -> Result<Vec<f64>> {
    let sets = same_arm_neighbours(matched.cohort, matched.space, NEIGHBOURS, &job.part())?;
    let outcome = |row: usize| matched.cohort.outcome.values[row] - matched.cohort.outcome.values[0];
    let means = sets.partner_means(outcome);
    let squares = sets.partner_means(|row| outcome(row).powi(2));
    let variance = |group: usize| {
        let size = sets.set_size(group) as f64;
        if size < 2.0 { 0.0 } else { (squares[group] - means[group].powi(2)).max(0.0) * size / (size - 1.0) }
    };
    let variances: Vec<f64> = (0..means.len()).map(variance).collect();
    Ok(sets.group_of.iter().map(|&group| variances[group as usize]).collect())
}

pub fn spread(form: &LinearForm, matched: Matched, nuisance: Nuisance, job: &Job) -> Result<Spread> {
    let cohort = matched.cohort;
    let matches = matched.matches;
    let weights = &form.weights;
    let model = |treated: bool, row: usize| {
        if nuisance == Nuisance::None { 0.0 } else { form.fits[treated.into()].fitted[row] }
    };
    let residual = |row: usize| cohort.outcome.values[row] - model(cohort.treated[row], row);
    let noise = match matched.noise.get() {
        Some(noise) => noise,
        None => conditional_variances(matched, job).map(|noise| matched.noise.get_or_init(|| noise))?,
    };
    let partners = matches.partner_means(residual);
    let squared_shares = matches.shares(2);
    let term = |row: usize| {
        let gap = residual(row) - partners[matches.group_of[row] as usize];
        let effect = model(true, row) - model(false, row) + if cohort.treated[row] { gap } else { -gap };
        let h = weights.target(row);
        let k = weights.as_partner(row);
        let reuse = if k > 0.0 { k * k + 2.0 * h * k - squared_shares[row] } else { 0.0 };
        h * (effect - form.estimate).powi(2) + reuse * noise[row]
    };
    Ok(Spread::of_variance((0..cohort.len()).map(term).sum::<f64>() / (weights.units as f64).powi(2), None))
}
