//! Ridge regression with a random intercept for clusters.

use super::basis::Basis;
use super::folds::{Blocks, FOLDS, by_cluster, in_clusters};
use super::training::{ArmRows, STEPS};
use super::tuning::{Folds, Penalty, Tuning};
use super::{Fit, Training};
use crate::cohort::Cohort;
use crate::numeric::regressors::{BLOCK, Block, Normal, predict, totals};
use crate::numeric::summary::Components;
use crate::numeric::symmetric::Cholesky;
use base::error::Result;
use base::job::Job;
use base::parallel;

/// Of the variance between clusters to that within them.
const LARGEST_RATIO: f64 = 1e3;

/// The errors of the blocks' rows, block after block. A block takes the `fits` in turn, as folds do.
fn errors(outcome: &[f64], basis: &Basis, blocks: &Blocks, fits: &[Vec<f64>], job: &Job) -> Result<Vec<f64>> {
    let errors: Result<Vec<Vec<f64>>> = parallel::try_map(0..blocks.len(), |block| {
        let rows = blocks.rows.get(block);
        let predicted = predict(basis, rows, &fits[block % FOLDS % fits.len()], job)?;
        Ok(rows.iter().zip(predicted).map(|(&row, predicted)| outcome[row as usize] - predicted).collect())
    });
    Ok(errors?.concat())
}

/// Turns ordinary sums into generalised ones: within a cluster of n rows the inverse covariance
/// is I − 11'·ratio / (1 + n·ratio), for a ratio of between to within variance.
pub(super) fn discount_clusters(
    sums: &mut Normal,
    cohort: &Cohort,
    outcome: &[f64],
    basis: &Basis,
    rows: &[u32],
    ratio: f64,
    job: &Job,
) -> Result<()> {
    let mut block = Block::new(basis);
    let mut totals = vec![0.0; basis.width()];
    let mut position = 0;
    for members in by_cluster(cohort, rows) {
        job.check()?;
        totals.fill(0.0);

        let end = position + members.len();
        while position < end {
            let offset = position % BLOCK;
            if offset == 0 {
                block.load(basis, &rows[position..rows.len().min(position + BLOCK)]);
            }
            let taken = (end - position).min(BLOCK - offset);
            block.add_totals(offset, &[1.0; BLOCK][..taken], &mut totals);
            position += taken;
        }

        let total: f64 = members.iter().map(|&row| outcome[row as usize]).sum();
        let discount = -ratio / (1.0 + members.len() as f64 * ratio);
        sums.xx.add_outer(discount, &totals);
        crate::numeric::add_scaled(&mut sums.xy, discount * total, &totals);
        sums.yy += discount * total * total;
    }
    Ok(())
}

/// A regression with its penalties chosen.
#[derive(Clone)]
pub struct Ridge<'a> {
    basis: &'a Basis,
    penalty: Penalty,
    /// The variance between clusters over that within them.
    ratio: f64,
    parts: Vec<Normal>,
    total: Normal,
    /// Of the total's X'V⁻¹X, plus the penalty.
    factor: Cholesky,
}

/// How a regression allows for clusters.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Intercepts {
    Random,
    /// Each cluster has its own, so that only differences inside clusters count.
    Fixed,
}

impl<'a> Ridge<'a> {
    /// `outcome` is centred, and the rows to learn from are those of the blocks.
    pub fn tune(
        training: &Training,
        basis: &'a Basis,
        blocks: &Blocks,
        outcome: &[f64],
        intercepts: Intercepts,
        tuning: Tuning,
    ) -> Result<Self> {
        let Training { cohort, job, .. } = *training;
        let mut parts = blocks.sums(basis, &|row| (outcome[row], 1.0), job)?;
        let mut folds = Folds::gather(&parts, basis.width());
        job.advance(STEPS / 4)?;

        let rows = blocks.rows.items();
        let variance = folds.total.yy / rows.len() as f64;
        let mut penalty = tuning.first_penalty();
        let mut ratio = 0.0;
        if blocks.len() > 1 && variance > 0.0 {
            let Components { between, within } = match tuning {
                Tuning::HeldOut => {
                    let errors = errors(outcome, basis, blocks, &folds.fits(basis, penalty, job)?, job)?;
                    Components::estimate(in_clusters(cohort, rows, &errors))
                }
                Tuning::Likelihood { cluster_terms } => {
                    let fit = penalty.solve(basis, folds.total.clone(), job)?;
                    let errors = errors(outcome, basis, blocks, &[fit], job)?;
                    Components::of_residuals(in_clusters(cohort, rows, &errors).iter().copied(), cluster_terms)
                }
            };
            // The floors keep the equations well conditioned when the outcome is nearly free of noise.
            let within = within.max(between / LARGEST_RATIO).max(1e-6 * variance);
            penalty.noise_share = within / variance;
            ratio = if intercepts == Intercepts::Fixed { LARGEST_RATIO } else { between / within };

            if ratio > 0.0 {
                parallel::try_map(parts.iter_mut().enumerate(), |(block, sums)| {
                    discount_clusters(sums, cohort, outcome, basis, blocks.rows.get(block), ratio, job)
                })?;
                folds = Folds::gather(&parts, basis.width());
            }
            penalty = match tuning {
                Tuning::HeldOut => folds.tune(basis, penalty, job)?,
                Tuning::Likelihood { .. } => penalty.averaged(tuning, basis, &folds.total, rows.len(), job)?,
            };
        }

        job.advance(STEPS / 4)?;
        let factor = penalty.factor(basis, folds.total.xx.clone(), job)?;
        Ok(Self { basis, penalty, ratio, parts, total: folds.total, factor })
    }

    /// The same regression, with the same penalties, of another centred outcome.
    pub fn refitted(&self, cohort: &Cohort, blocks: &Blocks, mut outcome: Vec<f64>, job: &Job) -> Result<Self> {
        self.discount(&mut outcome, cohort, blocks.rows.items());
        let products =
            parallel::try_map(blocks.rows.iter(), |rows| totals(self.basis, rows, &|row| outcome[row], job))?;

        let mut ridge = self.clone();
        ridge.total.xy.fill(0.0);
        for (part, products) in ridge.parts.iter_mut().zip(products) {
            crate::numeric::add_scaled(&mut ridge.total.xy, 1.0, &products);
            part.xy = products;
        }
        Ok(ridge)
    }

    /// The penalised generalised least-squares solution on all the blocks, in the order of the basis's columns.
    pub fn coefficients(&self) -> Vec<f64> {
        self.solve(&self.total.xy)
    }

    /// The coefficients with one block of clusters held out. The penalties are not tuned again.
    pub fn coefficients_without(&self, block: usize, job: &Job) -> Result<Vec<f64>> {
        self.penalty.solve(self.basis, self.total.without(&self.parts[block]), job)
    }

    /// (X'V⁻¹X + penalty)⁻¹ times `xy`.
    pub fn solve(&self, xy: &[f64]) -> Vec<f64> {
        self.factor.solve(xy)
    }

    /// Applies the inverse covariance of [`discount_clusters`] to a weight for each row.
    pub fn discount(&self, weights: &mut [f64], cohort: &Cohort, rows: &[u32]) {
        discount(weights, cohort, rows, self.ratio);
    }
}

/// The same for any `ratio` of the variance between clusters to that within them.
pub(super) fn discount(weights: &mut [f64], cohort: &Cohort, rows: &[u32], ratio: f64) {
    for members in by_cluster(cohort, rows).take_while(|_| ratio > 0.0) {
        let total: f64 = members.iter().map(|&row| weights[row as usize]).sum();
        let shared = total * ratio / (1.0 + members.len() as f64 * ratio);
        for &row in members {
            weights[row as usize] -= shared;
        }
    }
}

/// One arm's model. `curves` describes it, if the basis turns out to have any.
pub fn fit(training: &Training, own: &ArmRows, basis: &Basis, curves: &str) -> Result<Fit> {
    let Training { cohort, job, .. } = *training;
    let blocks = Blocks::for_width(cohort, &own.rows, &own.outcome, basis.width());
    let ridge = Ridge::tune(training, basis, &blocks, &own.outcome, Intercepts::Random, Tuning::HeldOut)?;

    let without = |block| ridge.coefficients_without(block, job);
    let predicted = blocks.predict(cohort, basis, &ridge.coefficients(), &without, job)?;

    let mut implied = training.leverage(own, basis, |xy| Ok(ridge.solve(&xy)))?;
    for implied in &mut implied {
        ridge.discount(implied, cohort, &own.rows);
    }

    let method = if basis.has_curves() { curves } else { "penalised linear regression" };
    Ok(Fit { implied: implied.into(), method: method.to_owned(), ..predicted })
}
