//! The cluster-holdout variance: each cluster is judged by models that never saw it.

use super::{LinearForm, Spread};
use crate::numeric::summary::{Components, effective_size};

pub fn spread(form: &LinearForm) -> Spread {
    let LinearForm { sample, weights, fits, .. } = form;
    let held_out = [&fits[0].held_out[..], &fits[1].held_out[..]];
    let residual = |row: usize| sample.outcome.values[row] - held_out[usize::from(sample.treated[row])][row];
    let mode: u32 = std::env::var("MODE").map_or(0, |m| m.parse().unwrap());
    let totals = form.cluster_totals(&form.parts(|row| match mode {
        0 => form.term(row, held_out),
        _ => weights.target(row) * (fits[1].fitted[row] - fits[0].fitted[row]) + weights.signed(row) * residual(row),
    }));
    let residuals: Vec<f64> = (0..sample.len()).map(residual).collect();
    let components = Components::of(sample.spans().map(|span| &residuals[span]));
    let expected = sample.spans().map(|span| {
        let (sum, squares) = span
            .map(|row| weights.signed(row))
            .fold((0.0, 0.0), |sums, weight| (sums.0 + weight, sums.1 + weight * weight));
        components.of_total(sum, squares)
    });
    Spread::of_variance(totals.iter().map(|total| total * total).sum(), Some(effective_size(expected).max(1.0)))
}
