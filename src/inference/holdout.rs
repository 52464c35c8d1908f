//! The cluster-holdout variance: each cluster is judged by models that never saw it.
//!
//! With the matches held fixed and a model that is linear in the outcomes, a cluster's total here is
//! how far the estimate moves when the cluster is deleted and the models are fitted again.

use super::{LinearForm, Spread};
use crate::numeric::summary::{Components, effective_size};

pub fn spread(form: &LinearForm) -> Spread {
    let LinearForm { cohort, weights, fits, .. } = form;
    let own = |row: usize| &fits[cohort.treated[row].into()];
    let residuals: Vec<f64> =
        (0..cohort.len()).map(|row| cohort.outcome.values[row] - own(row).held_out[row]).collect();
    let weight = |row: usize| {
        let implied = own(row).implied.get(row).filter(|_| weights.estimand.targets(cohort.arm(row).other()));
        weights.signed(row) + implied.map_or(0.0, |&implied| if cohort.treated[row] { implied } else { -implied })
    };
    let term = |row: usize| {
        weights.target(row) * (fits.treated.held_out[row] - fits.control.held_out[row]) + weight(row) * residuals[row]
    };
    let totals = form.cluster_totals(&form.parts(term));
    let components = Components::estimate(cohort.spans().map(|span| &residuals[span]));
    let expected = cohort.spans().map(|span| {
        let (sum, squares) =
            span.map(weight).fold((0.0, 0.0), |sums, weight| (sums.0 + weight, sums.1 + weight * weight));
        components.of_total(sum, squares)
    });
    Spread::of_variance(totals.iter().map(|total| total * total).sum(), Some(effective_size(expected).max(1.0)))
}
