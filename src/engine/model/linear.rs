//! Least squares.

use super::basis::{Basis, TermKind};
use super::folds::Blocks;
use super::training::{ArmRows, STEPS};
use super::{Fit, Training};
use crate::numeric::add_scaled;
use crate::numeric::regressors::Normal;
use base::error::Result;
use base::job::Job;

/// A ridge too small to move a coefficient that the data determine. It settles the others without
/// regard to column order, and gives a level that the arm lacks the average of those that it has.
const RIDGE: f64 = 1e-9;

fn solve(mut sums: Normal, ridge: &[f64], job: &Job) -> Result<Vec<f64>> {
    sums.xx.add_diagonal(ridge);
    let factor = sums.xx.factor(0.0, job)?;
    let mut coefficients = factor.solve(&sums.xy);

    // One step of refinement takes the ridge's pull back out.
    let pull: Vec<f64> = coefficients.iter().zip(ridge).map(|(coefficient, ridge)| coefficient * ridge).collect();
    add_scaled(&mut coefficients, 1.0, &factor.solve(&pull));
    Ok(coefficients)
}

/// Ordinary least squares on one arm's rows and the first-order terms, with predictions for the rows of both arms.
pub fn fit(training: &Training, own: &ArmRows) -> Result<Fit> {
    least_squares(training, own, &|_| 1.0, "linear regression")
}

/// Each row counts as much as it is used as a partner.
pub fn fit_weighted(training: &Training, own: &ArmRows) -> Result<Fit> {
    if training.as_partners.is_empty() {
        return fit(training, own);
    }
    least_squares(training, own, &|row| training.as_partners[row], "linear regression weighted by use as a match")
}

fn least_squares(
    training: &Training,
    own: &ArmRows,
    weight: &(dyn Fn(usize) -> f64 + Sync),
    method: &str,
) -> Result<Fit> {
    let Training { cohort, features, job, .. } = *training;
    let rows: Vec<u32> = own.rows.iter().copied().filter(|&row| weight(row as usize) > 0.0).collect();
    let basis = Basis::lines(features).with_levels(features, Some(&rows))?;

    let blocks = Blocks::for_width(cohort, &rows, &own.outcome, basis.width());
    let parts = blocks.sums(&basis, &|row| (own.outcome[row], weight(row)), job)?;
    let total = Normal::total(basis.width(), &parts);
    let ridge = ridge(&basis, &total);
    job.advance(STEPS / 2)?;

    let without = |block| solve(total.without(&parts[block]), &ridge, job);
    let predicted = blocks.predict(cohort, &basis, &solve(total.clone(), &ridge, job)?, &without, job)?;

    let mut implied = training.leverage(own, &basis, |xy| solve(Normal { xy, ..total.clone() }, &ridge, job))?;
    for (row, implied) in implied.iter_mut().flat_map(|implied| implied.iter_mut().enumerate()) {
        *implied *= weight(row);
    }
    Ok(Fit { implied: implied.into(), free_terms: Some(basis.width()), method: method.to_owned(), ..predicted })
}

/// Each column's ridge, in proportion to the weight that the column rests on.
pub(super) fn ridge(basis: &Basis, sums: &Normal) -> Vec<f64> {
    let sizes = basis.terms.iter().enumerate().map(|(column, term)| match term.kind {
        TermKind::Intercept | TermKind::Treatment => 0.0,
        TermKind::Indicator => sums.xx.get(column, column),
        _ => sums.xx.get(0, 0),
    });
    sizes.map(|size| RIDGE * size).collect()
}
