//! Ridge regression with a random intercept for clusters, tuned on held-out clusters.

use super::basis::{Basis, TermKind};
use super::folds::{Blocks, FOLDS, by_cluster};
use super::training::{ArmRows, STEPS};
use super::{Fit, Training};
use crate::cohort::Cohort;
use crate::numeric::regressors::{BLOCK, Block, Normal, predict};
use crate::numeric::summary::Components;
use crate::spec::Level;
use base::error::Result;
use base::job::Job;
use base::parallel;

/// The kinds of term whose penalty is tuned. Slopes are not among them: shrinking a confounder's
/// slope may predict well, but it leaves bias in the estimate.
const TUNED: [TermKind; 6] = [
    TermKind::Curve(Level::Unit),
    TermKind::Curve(Level::Cluster),
    TermKind::Indicator,
    TermKind::ByArm(Level::Unit),
    TermKind::ByArm(Level::Cluster),
    TermKind::KnownCurve,
];
/// Each step multiplies a penalty by this.
const STEP: f64 = 8.0;
/// Where the tuning of each kind starts.
const FIRST_STEPS: [i32; TUNED.len()] = [1, 1, 1, 3, 3, 0];
/// Of the variance between clusters to that within them.
const LARGEST_RATIO: f64 = 1e3;
const ALLOWED_STEPS: std::ops::RangeInclusive<i32> = -1..=5;

/// The level of each penalty that is tuned for this basis.
pub fn tuned_levels(basis: &Basis) -> impl Iterator<Item = Level> {
    let present = TUNED.into_iter().filter(|&kind| basis.terms.iter().any(|term| term.kind == kind));
    present.map(|kind| match kind {
        TermKind::Curve(level) | TermKind::ByArm(level) => level,
        _ => Level::Unit,
    })
}

/// A penalty is the noise variance over a coefficient's prior variance. A slope's prior variance
/// is the outcome's whole variance, and a tuned term's is that divided by a power of [`STEP`].
#[derive(Clone, Copy)]
struct Penalty {
    noise_share: f64,
    steps: [i32; TUNED.len()],
}

impl Penalty {
    fn solve(self, basis: &Basis, mut sums: Normal, job: &Job) -> Result<Vec<f64>> {
        for (column, term) in
            basis.terms.iter().enumerate().skip(1).filter(|(_, term)| term.kind != TermKind::Treatment)
        {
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
        parallel::try_map(&self.held, |held| penalty.solve(basis, self.total.without(held), job))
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
    outcome: &[f64],
    basis: &Basis,
    blocks: &Blocks,
    fits: &[Vec<f64>],
    job: &Job,
) -> Result<Components> {
    let errors: Result<Vec<Vec<f64>>> = parallel::try_map(0..blocks.len(), |block| {
        let rows = blocks.rows.get(block);
        let predicted = predict(basis, rows, &fits[block % FOLDS], job)?;
        Ok(rows.iter().zip(predicted).map(|(&row, predicted)| outcome[row as usize] - predicted).collect())
    });
    let errors = errors?.concat();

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
pub struct Ridge<'a> {
    basis: &'a Basis,
    penalty: Penalty,
    /// The variance between clusters over that within them.
    ratio: f64,
    parts: Vec<Normal>,
    total: Normal,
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
    ) -> Result<Self> {
        let Training { cohort, job, .. } = *training;
        let mut parts = blocks.sums(basis, &|row| (outcome[row], 1.0), job)?;
        let mut folds = Folds::gather(&parts, basis.width());
        job.advance(STEPS / 4)?;

        let variance = folds.total.yy / blocks.rows.items().len() as f64;
        let mut penalty = Penalty { noise_share: 1.0, steps: FIRST_STEPS };
        let mut ratio = 0.0;
        if blocks.len() > 1 && variance > 0.0 {
            let first_fits = folds.fits(basis, penalty, job)?;
            let Components { between, within } = noise(cohort, outcome, basis, blocks, &first_fits, job)?;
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
            penalty = folds.tune(basis, penalty, job)?;
        }

        job.advance(STEPS / 4)?;
        Ok(Self { basis, penalty, ratio, parts, total: folds.total })
    }

    /// The penalised generalised least-squares solution on all the blocks, in the order of the basis's columns.
    pub fn coefficients(&self, job: &Job) -> Result<Vec<f64>> {
        self.penalty.solve(self.basis, self.total.clone(), job)
    }

    /// The coefficients with one block of clusters held out. The penalties are not tuned again.
    pub fn coefficients_without(&self, block: usize, job: &Job) -> Result<Vec<f64>> {
        self.penalty.solve(self.basis, self.total.without(&self.parts[block]), job)
    }

    /// (X'V⁻¹X + penalty)⁻¹ times `xy`.
    pub fn solve(&self, xy: Vec<f64>, job: &Job) -> Result<Vec<f64>> {
        self.penalty.solve(self.basis, Normal { xy, ..self.total.clone() }, job)
    }

    /// Applies the inverse covariance of [`discount_clusters`] to a weight for each row.
    pub fn discount(&self, weights: &mut [f64], cohort: &Cohort, rows: &[u32]) {
        for members in by_cluster(cohort, rows).take_while(|_| self.ratio > 0.0) {
            let total: f64 = members.iter().map(|&row| weights[row as usize]).sum();
            let shared = total * self.ratio / (1.0 + members.len() as f64 * self.ratio);
            for &row in members {
                weights[row as usize] -= shared;
            }
        }
    }
}

/// One arm's model. `curves` describes it, if the basis turns out to have any.
pub fn fit(training: &Training, own: &ArmRows, basis: &Basis, curves: &str) -> Result<Fit> {
    let Training { cohort, job, .. } = *training;
    let blocks = Blocks::for_width(cohort, &own.rows, &own.outcome, basis.width());
    let ridge = Ridge::tune(training, basis, &blocks, &own.outcome, Intercepts::Random)?;

    let fitted = predict(basis, &cohort.all_rows(), &ridge.coefficients(job)?, job)?;
    let held_out = blocks.held_out(cohort, basis, &fitted, &|block| ridge.coefficients_without(block, job), job)?;

    let mut implied = training.leverage(own, basis, |xy| ridge.solve(xy, job))?;
    for implied in &mut implied {
        ridge.discount(implied, cohort, &own.rows);
    }

    let method = if basis.has_curves() { curves } else { "penalised linear regression" };
    Ok(Fit { fitted, held_out, implied, method: method.to_owned(), ..Fit::default() })
}
