//! Ridge regression with a random intercept for clusters, tuned on held-out clusters.

use rayon::prelude::*;

use super::basis::{Basis, TermKind};
use super::folds::{Blocks, FOLDS, by_cluster};
use super::training::{ArmRows, STEPS};
use super::{Fit, Training};
use crate::cohort::Cohort;
use crate::error::Result;
use crate::job::Job;
use crate::numeric::regressors::{BLOCK, Block, Normal, predict};
use crate::numeric::summary::Components;
use crate::spec::Level;

/// The kinds of term whose penalty is tuned. Slopes are not among them: shrinking a confounder's
/// slope may predict well, but it leaves bias in the estimate.
const TUNED: [TermKind; 3] = [TermKind::Curve(Level::Unit), TermKind::Curve(Level::Cluster), TermKind::Indicator];
/// Each step multiplies a penalty by this.
const STEP: f64 = 8.0;
const FIRST_STEP: i32 = 1;
const ALLOWED_STEPS: std::ops::RangeInclusive<i32> = -1..=5;

/// A penalty is the noise variance over a coefficient's prior variance. A slope's prior variance
/// is the outcome's whole variance, and a tuned term's is that divided by a power of [`STEP`].
#[derive(Clone, Copy)]
struct Penalty {
    noise_share: f64,
    steps: [i32; 3],
}

impl Penalty {
    fn solve(self, basis: &Basis, mut sums: Normal, job: &Job) -> Result<Vec<f64>> {
        for (column, term) in basis.terms.iter().enumerate().skip(1) {
            let steps = TUNED.iter().position(|&kind| kind == term.kind).map_or(0, |kind| self.steps[kind]);
            sums.xx.add(column, column, self.noise_share * STEP.powi(steps));
        }
        Ok(sums.xx.factor(0.0, job)?.solve(&sums.xy))
    }
}

/// The sums of all blocks together, and of each fold.
struct Folds {
    total: Normal,
    held: Vec<Normal>,
}

impl Folds {
    fn gather(parts: &[Normal], width: usize) -> Self {
        let folds = (0..FOLDS.min(parts.len())).map(|fold| parts.iter().skip(fold).step_by(FOLDS));
        let held: Vec<Normal> = folds.map(|parts| Normal::total(width, parts)).collect();
        Self { total: Normal::total(width, &held), held }
    }

    /// The coefficients without each fold.
    fn fits(&self, basis: &Basis, penalty: Penalty, job: &Job) -> Result<Vec<Vec<f64>>> {
        self.held.par_iter().map(|held| penalty.solve(basis, self.total.without(held), job)).collect()
    }

    fn loss(&self, basis: &Basis, penalty: Penalty, job: &Job) -> Result<f64> {
        Ok(self.fits(basis, penalty, job)?.iter().zip(&self.held).map(|(fit, held)| held.loss(fit)).sum())
    }

    /// Moves each kind's penalty in turn for as long as the held-out loss falls.
    fn tune(&self, basis: &Basis, mut best: Penalty, job: &Job) -> Result<Penalty> {
        let mut least = self.loss(basis, best, job)?;
        for kind in (0..TUNED.len()).filter(|&kind| basis.terms.iter().any(|term| term.kind == TUNED[kind])) {
            let start = best.steps[kind];
            for direction in [1, -1] {
                while ALLOWED_STEPS.contains(&(best.steps[kind] + direction)) {
                    let mut next = best;
                    next.steps[kind] += direction;
                    let found = self.loss(basis, next, job)?;
                    if found >= least * (1.0 - 1e-6) {
                        break;
                    }
                    best = next;
                    least = found;
                }
                if best.steps[kind] != start {
                    break;
                }
            }
        }
        Ok(best)
    }
}

/// The variance between and within clusters of the errors that a first fit makes on held-out folds.
fn noise(
    cohort: &Cohort,
    own: &ArmRows,
    basis: &Basis,
    blocks: &Blocks,
    fits: &[Vec<f64>],
    job: &Job,
) -> Result<Components> {
    let errors = (0..blocks.len()).into_par_iter().map(|block| {
        let rows = blocks.rows.get(block);
        let predicted = predict(basis, rows, &fits[block % FOLDS], job)?;
        Ok(rows.iter().zip(predicted).map(|(&row, predicted)| own.outcome[row as usize] - predicted).collect())
    });
    let errors = errors.collect::<Result<Vec<Vec<f64>>>>()?.concat();

    let mut rest = &errors[..];
    Ok(Components::estimate(
        by_cluster(cohort, blocks.rows.items()).filter_map(|members| rest.split_off(..members.len())),
    ))
}

/// Turns ordinary sums into generalised ones: within a cluster of n rows the inverse covariance
/// is I − 11'·ratio / (1 + n·ratio), for a ratio of between to within variance.
fn discount_clusters(
    sums: &mut Normal,
    cohort: &Cohort,
    own: &ArmRows,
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

        let outcome: f64 = members.iter().map(|&row| own.outcome[row as usize]).sum();
        let discount = -ratio / (1.0 + members.len() as f64 * ratio);
        sums.xx.add_outer(discount, &totals);
        crate::numeric::add_scaled(&mut sums.xy, discount * outcome, &totals);
        sums.yy += discount * outcome * outcome;
    }
    Ok(())
}

/// `curves` describes the model, if the basis turns out to have any.
pub fn fit(training: &Training, own: &ArmRows, basis: &Basis, curves: &str) -> Result<Fit> {
    let Training { cohort, job, .. } = *training;
    let blocks = Blocks::for_width(cohort, &own.rows, &own.outcome, basis.width());
    let mut parts = blocks.sums(basis, &|row| (own.outcome[row], 1.0), job)?;
    let mut folds = Folds::gather(&parts, basis.width());
    job.advance(STEPS / 4)?;

    let variance = folds.total.yy / own.rows.len() as f64;
    let mut penalty = Penalty { noise_share: 1.0, steps: [FIRST_STEP; 3] };
    let mut ratio = 0.0;
    if blocks.len() > 1 && variance > 0.0 {
        let first_fits = folds.fits(basis, penalty, job)?;
        let Components { between, within } = noise(cohort, own, basis, &blocks, &first_fits, job)?;
        // The floors keep the equations well conditioned when the outcome is nearly free of noise.
        let within = within.max(1e-3 * between).max(1e-6 * variance);
        penalty.noise_share = within / variance;
        ratio = between / within;

        if ratio > 0.0 {
            parts.par_iter_mut().enumerate().try_for_each(|(block, sums)| {
                discount_clusters(sums, cohort, own, basis, blocks.rows.get(block), ratio, job)
            })?;
            folds = Folds::gather(&parts, basis.width());
        }
        penalty = folds.tune(basis, penalty, job)?;
    }
    job.advance(STEPS / 4)?;

    let total = folds.total;
    let fitted = predict(basis, &cohort.all_rows(), &penalty.solve(basis, total.clone(), job)?, job)?;
    let held_out = blocks.held_out(
        cohort,
        basis,
        &fitted,
        &|block| penalty.solve(basis, total.without(&parts[block]), job),
        job,
    )?;

    let mut implied = training.leverage(own, basis, |xy| penalty.solve(basis, Normal { xy, ..total }, job))?;
    if !implied.is_empty() && ratio > 0.0 {
        discount_weights(&mut implied, cohort, &own.rows, ratio);
    }

    let method = if basis.has_curves() { curves } else { "penalised linear regression" };
    Ok(Fit { fitted, held_out, implied, method: method.to_owned(), ..Fit::default() })
}

/// Applies the inverse covariance of [`discount_clusters`] to a weight for each row.
fn discount_weights(weights: &mut [f64], cohort: &Cohort, rows: &[u32], ratio: f64) {
    for members in by_cluster(cohort, rows) {
        let total: f64 = members.iter().map(|&row| weights[row as usize]).sum();
        let shared = total * ratio / (1.0 + members.len() as f64 * ratio);
        for &row in members {
            weights[row as usize] -= shared;
        }
    }
}
