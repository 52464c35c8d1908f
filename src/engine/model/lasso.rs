//! The LASSO, cross-validated on whole clusters.

use super::basis::Basis;
use super::folds::{Blocks, FOLDS};
use crate::cohort::Cohort;
use crate::numeric::regressors::Normal;
use crate::numeric::summary::{mean, sd};
use crate::numeric::{add_scaled, dot};
use base::error::{Result, refuse};
use base::job::{Job, Stage};
use base::parallel;

const PENALTIES: usize = 60;
/// The smallest penalty tried, as a share of the one that keeps nothing.
const SMALLEST: f64 = 1e-3;
/// A column with less variance than this is taken as constant.
const FLAT: f64 = 1e-10;

/// Least squares on standardised columns, after the first `free` columns are partialled out.
pub struct LassoProblem {
    free: usize,
    /// Rows of the elimination, for recovering the free coefficients; the last cell is the outcome's.
    pivots: Vec<Vec<f64>>,
    gram: Vec<Vec<f64>>,
    target: Vec<f64>,
    sds: Vec<f64>,
    variance: f64,
}

/// Infinite for a constant column, which scales it to nothing.
fn column_sd(sums: &Normal, column: usize) -> f64 {
    let rows = sums.xx.get(0, 0);
    let centre = sums.xx.get(0, column) / rows;
    let variance = sums.xx.get(column, column) / rows - centre * centre;
    if variance > FLAT { variance.sqrt() } else { f64::INFINITY }
}

/// Gaussian elimination of the first `free` columns.
fn eliminate(matrix: &mut [Vec<f64>], free: usize) {
    for column in 0..free {
        let (above, below) = matrix.split_at_mut(column + 1);
        let pivot = &mut above[column];
        let scale = if pivot[column] > FLAT { pivot[column].recip() } else { 0.0 };
        for cell in pivot.iter_mut() {
            *cell *= scale;
        }

        for row in below {
            let factor = -row[column];
            add_scaled(row, factor, pivot);
        }
    }
}

impl LassoProblem {
    /// The first column must be the intercept.
    pub fn new(sums: &Normal, free: usize) -> Self {
        let width = sums.xy.len();
        let rows = sums.xx.get(0, 0);
        let mut pivots: Vec<Vec<f64>> = Vec::new();
        for a in 0..width {
            pivots.push((0..width).map(|b| sums.xx.get(a, b)).chain([sums.xy[a]]).map(|sum| sum / rows).collect());
        }
        eliminate(&mut pivots, free);

        let sds: Vec<f64> = (free..width).map(|column| column_sd(sums, column)).collect();
        let mut gram = Vec::new();
        let mut target = Vec::new();
        for (row, sd) in pivots.split_off(free).iter().zip(&sds) {
            gram.push(row[free..].iter().zip(&sds).map(|(cell, other)| cell / sd / other).collect());
            target.push(row[width] / sd);
        }
        Self { free, pivots, gram, target, sds, variance: sums.yy / rows }
    }

    /// Coordinate descent from `slopes`, on half the mean squared error plus `penalty` times the L1 norm.
    pub fn descend(&self, slopes: &mut [f64], penalty: f64, tolerance: f64, job: &Job) -> Result<()> {
        let mut gradient = self.target.clone();
        for (&slope, row) in slopes.iter().zip(&self.gram) {
            if slope != 0.0 {
                add_scaled(&mut gradient, -slope, row);
            }
        }

        for _ in 0..10_000 {
            job.check()?;
            let mut largest = 0.0f64;
            for (column, row) in self.gram.iter().enumerate().filter(|(column, row)| row[*column] > FLAT) {
                let pull = gradient[column] + row[column] * slopes[column];
                // The margin keeps a copy of a chosen column from entering on rounding error.
                let enters = pull.abs() > penalty * (1.0 + 1e-9);
                let next = if enters { (pull - penalty.copysign(pull)) / row[column] } else { 0.0 };

                let change = next - slopes[column];
                if change != 0.0 {
                    add_scaled(&mut gradient, -change, row);
                    slopes[column] = next;
                    largest = largest.max(row[column] * change * change);
                }
            }
            if largest <= tolerance * self.variance {
                break;
            }
        }
        Ok(())
    }

    /// The coefficients of the original columns.
    pub fn coefficients(&self, slopes: &[f64]) -> Vec<f64> {
        let mut all = vec![0.0; self.free];
        all.extend(slopes.iter().zip(&self.sds).map(|(slope, sd)| slope / sd));
        for (column, pivot) in self.pivots.iter().enumerate().rev() {
            all[column] = pivot[all.len()] - dot(&all[column + 1..], &pivot[column + 1..]);
        }
        all
    }

    /// The coefficients under each penalty in turn.
    fn path(&self, penalties: &[f64], job: &Job) -> Result<Vec<Vec<f64>>> {
        let mut slopes = vec![0.0; self.sds.len()];
        let mut path = Vec::new();
        for &penalty in penalties {
            job.advance(1)?;
            self.descend(&mut slopes, penalty, 1e-7, job)?;
            path.push(self.coefficients(&slopes));
        }
        Ok(path)
    }
}

/// Which penalty cross-validation settles on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PenaltyRule {
    LeastError,
    /// The largest whose error exceeds the least by no more than that excess's standard error.
    Sparse,
}

impl PenaltyRule {
    /// `losses` has each fold's loss at each step along the path.
    fn choose(self, losses: &[Vec<f64>]) -> usize {
        let totals: Vec<f64> = (0..PENALTIES).map(|step| losses.iter().map(|fold| fold[step]).sum()).collect();
        let best = (0..PENALTIES).min_by(|&a, &b| totals[a].total_cmp(&totals[b])).unwrap_or(0);
        if self == Self::LeastError {
            return best;
        }

        let as_good = (0..best).find(|&step| {
            let excess: Vec<f64> = losses.iter().map(|fold| fold[step] - fold[best]).collect();
            mean(&excess) <= sd(&excess) / (FOLDS as f64).sqrt()
        });
        as_good.unwrap_or(best)
    }
}

/// The coefficients under the penalty that `rule` chooses. The first `free` columns are not penalised.
pub fn cross_validate(
    cohort: &Cohort,
    basis: &Basis,
    response: &[f64],
    free: usize,
    rule: PenaltyRule,
    job: &Job,
) -> Result<Vec<f64>> {
    job.begin(Stage::Selecting, (FOLDS + 1) * PENALTIES)?;
    let centre = mean(response);
    let response: Vec<f64> = response.iter().map(|value| value - centre).collect();
    let blocks = Blocks::deal(cohort, &cohort.all_rows(), &response, FOLDS);
    if blocks.len() < FOLDS {
        refuse!(
            TooFewClusters,
            "the LASSO needs {FOLDS} clusters for its folds, and there are {}. Do without it.",
            blocks.len()
        );
    }

    let held = blocks.sums(basis, &|row| (response[row], 1.0), job)?;
    let total = Normal::total(basis.width(), &held);
    let whole = LassoProblem::new(&total, free);
    let largest = whole.target.iter().fold(0.0, |largest, pull| pull.abs().max(largest));
    let penalties: Vec<f64> =
        (0..PENALTIES).map(|step| largest * SMALLEST.powf(step as f64 / (PENALTIES - 1) as f64)).collect();

    let losses = parallel::try_map(&held, |held| {
        let path = LassoProblem::new(&total.without(held), free).path(&penalties, job)?;
        Ok(path.iter().map(|fit| held.loss(fit)).collect())
    });
    let chosen = rule.choose(&losses?);
    Ok(whole.path(&penalties[..=chosen], job)?.pop().unwrap_or_default())
}
