//! Least squares.

use super::basis::{Basis, TermKind};
use super::folds::Blocks;
use super::{Arm, Fit, STEPS, Training};
use crate::error::Result;
use crate::job::Job;
use crate::numeric::add_scaled;
use crate::numeric::regressors::{Normal, predict};

/// A ridge too small to move a coefficient that the data determine. It settles the others without
/// regard to column order, and gives a level that the arm lacks the average of those that it has.
const RIDGE: f64 = 1e-9;

fn solve(mut sums: Normal, ridge: &[f64], job: &Job) -> Result<Vec<f64>> {
    ridge.iter().enumerate().for_each(|(column, &ridge)| sums.xx.add(column, column, ridge));
    let factor = sums.xx.factor(0.0, job)?;
    let mut coefficients = factor.solve(&sums.xy);
    // One step of refinement takes the ridge's pull back out.
    let pull: Vec<f64> = coefficients.iter().zip(ridge).map(|(coefficient, ridge)| coefficient * ridge).collect();
    add_scaled(&mut coefficients, 1.0, &factor.solve(&pull));
    Ok(coefficients)
}

pub fn fit(training: &Training, arm: &Arm, weights: Option<&[f64]>) -> Result<Fit> {
    let Training { cohort, features, job, .. } = *training;
    let weight = |row: usize| weights.map_or(1.0, |weights| weights[row]);
    let rows: Vec<u32> = arm.rows.iter().copied().filter(|&row| weight(row as usize) > 0.0).collect();
    let basis = Basis::lines(features).with_levels(features, Some(&rows))?;
    let blocks = Blocks::for_width(cohort, &rows, &arm.outcome, basis.width());
    let parts = blocks.sums(&basis, &|row| (arm.outcome[row], weight(row)), job)?;
    job.advance(STEPS / 2)?;
    let total = Normal::total(basis.width(), &parts);
    let size = |column: usize| match basis.terms[column].kind {
        TermKind::Intercept => 0.0,
        TermKind::Indicator => total.xx.get(column, column),
        TermKind::Slope | TermKind::Curve(_) => total.xx.get(0, 0),
    };
    let ridge: Vec<f64> = (0..basis.width()).map(|column| RIDGE * size(column)).collect();
    let fitted = predict(&basis, &cohort.all_rows(), &solve(total.clone(), &ridge, job)?, job)?;
    let without = |block: usize| solve(total.clone().plus(-1.0, &parts[block]), &ridge, job);
    let held_out = blocks.held_out(cohort, &basis, &fitted, &without, job)?;
    let mut implied = training.leverage(arm, &basis, |xy| solve(Normal { xy, ..total }, &ridge, job))?;
    implied.iter_mut().enumerate().for_each(|(row, implied)| *implied *= weight(row));
    Ok(Fit { fitted, held_out, implied, terms: basis.width(), importance: Vec::new() })
}
