//! The LASSO, cross-validated on whole clusters.

use rayon::prelude::*;

use super::basis::{Basis, TermKind};
use super::folds::{Blocks, FOLDS};
use super::sieve::{Product, with_products};
use crate::cohort::{Cohort, Feature, Values};
use crate::error::{Result, refuse};
use crate::job::{Job, Stage};
use crate::limits;
use crate::numeric::add_scaled;
use crate::numeric::regressors::Normal;
use crate::numeric::summary::{mean, sd};
use crate::spec::Level;

const PENALTIES: usize = 60;
/// The smallest penalty tried, as a share of the one that keeps nothing.
const SMALLEST: f64 = 1e-3;

/// Least squares on standardised columns, after the first `free` columns are partialled out.
pub struct Problem {
    free: usize,
    /// Rows of the elimination, for recovering the free coefficients; the last cell is the outcome's.
    pivots: Vec<Vec<f64>>,
    gram: Vec<Vec<f64>>,
    target: Vec<f64>,
    sds: Vec<f64>,
    variance: f64,
}

impl Problem {
    /// The first column must be the intercept.
    pub fn new(sums: &Normal, free: usize) -> Self {
        let width = sums.xy.len();
        let rows = sums.xx.get(0, 0);
        let sd = |column: usize| {
            let square = sums.xx.get(column, column) / rows;
            let centre = sums.xx.get(0, column) / rows;
            if square - centre * centre > 1e-10 { (square - centre * centre).sqrt() } else { f64::INFINITY }
        };
        let sds: Vec<f64> = (free..width).map(sd).collect();
        let row = |a: usize| (0..width).map(|b| sums.xx.get(a, b)).chain([sums.xy[a]]).map(|sum| sum / rows).collect();
        let mut matrix: Vec<Vec<f64>> = (0..width).map(row).collect();
        for column in 0..free {
            let (above, below) = matrix.split_at_mut(column + 1);
            let pivot = &mut above[column];
            let scale = if pivot[column] > 1e-10 { pivot[column].recip() } else { 0.0 };
            pivot.iter_mut().for_each(|cell| *cell *= scale);
            below.iter_mut().for_each(|row| {
                let factor = -row[column];
                add_scaled(row, factor, pivot);
            });
        }
        let rest = matrix.split_off(free);
        let scaled = |(row, sd): (&Vec<f64>, &f64)| {
            row[free..].iter().zip(&sds).map(|(cell, other)| cell / sd / other).collect()
        };
        Self {
            free,
            pivots: matrix,
            gram: rest.iter().zip(&sds).map(scaled).collect(),
            target: rest.iter().zip(&sds).map(|(row, sd)| row[width] / sd).collect(),
            sds,
            variance: sums.yy / rows,
        }
    }

    /// Coordinate descent from `slopes`, on half the mean squared error plus `penalty` times the L1 norm.
    pub fn descend(&self, slopes: &mut [f64], penalty: f64, tolerance: f64, job: &Job) -> Result<()> {
        let mut gradient = self.target.clone();
        slopes
            .iter()
            .zip(&self.gram)
            .filter(|term| *term.0 != 0.0)
            .for_each(|(slope, row)| add_scaled(&mut gradient, -slope, row));
        for _ in 0..10_000 {
            job.check()?;
            let mut largest = 0.0f64;
            for (column, row) in self.gram.iter().enumerate().filter(|(column, row)| row[*column] > 1e-10) {
                let pull = gradient[column] + row[column] * slopes[column];
                // The margin keeps a copy of a chosen column from entering on rounding error.
                let next = if pull.abs() > penalty * (1.0 + 1e-9) {
                    (pull - penalty.copysign(pull)) / row[column]
                } else {
                    0.0
                };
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
            all[column] = pivot[all.len()] - crate::numeric::dot(&all[column + 1..], &pivot[column + 1..]);
        }
        all
    }

    fn path(&self, penalties: &[f64], job: &Job) -> Result<Vec<Vec<f64>>> {
        let mut slopes = vec![0.0; self.sds.len()];
        let fit = |&penalty: &f64| {
            job.advance(1)?;
            self.descend(&mut slopes, penalty, 1e-7, job).map(|()| self.coefficients(&slopes))
        };
        penalties.iter().map(fit).collect()
    }
}

/// Which penalty cross-validation settles on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PenaltyRule {
    LeastError,
    /// The largest whose error exceeds the least by no more than that excess's standard error.
    Sparse,
}

fn cross_validate(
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
    let whole = Problem::new(&total, free);
    let largest = whole.target.iter().fold(0.0, |largest, pull| pull.abs().max(largest));
    let penalties: Vec<f64> =
        (0..PENALTIES).map(|step| largest * SMALLEST.powf(step as f64 / (PENALTIES - 1) as f64)).collect();
    let losses = |held: &Normal| {
        let path = Problem::new(&total.clone().plus(-1.0, held), free).path(&penalties, job)?;
        Ok(path.iter().map(|fit| held.loss(fit)).collect())
    };
    let losses: Vec<Vec<f64>> = held.par_iter().map(losses).collect::<Result<_>>()?;
    let loss = |step: usize| losses.iter().map(|fold| fold[step]).sum::<f64>();
    let best = (0..PENALTIES).min_by(|&a, &b| loss(a).total_cmp(&loss(b))).unwrap_or(0);
    let as_good = |&step: &usize| {
        let excess: Vec<f64> = losses.iter().map(|fold| fold[step] - fold[best]).collect();
        rule == PenaltyRule::Sparse && mean(&excess) <= sd(&excess) / (FOLDS as f64).sqrt()
    };
    let best = (0..best).find(as_good).unwrap_or(best);
    Ok(whole.path(&penalties[..=best], job)?.pop().unwrap_or_default())
}

/// The treatment as a first feature. It stays unpenalised, so that no covariate survives as its stand-in.
fn with_treatment(cohort: &Cohort, features: &[Feature]) -> Vec<Feature> {
    let values = Values::numbers(cohort.treated.iter().map(|&arm| f64::from(arm)).collect());
    [&[Feature { covariate: "".into(), name: "".into(), level: Level::Unit, values }], features].concat()
}

fn survivors(basis: &Basis, coefficients: &[f64], features: usize) -> Vec<bool> {
    let mut survives = vec![false; features];
    basis.terms.iter().zip(coefficients).skip(1).for_each(|(term, &slope)| survives[term.feature] |= slope != 0.0);
    survives
}

/// Which features predict the treatment, by their first-order terms.
pub fn predict_treatment(cohort: &Cohort, features: &[Feature], job: &Job) -> Result<Vec<bool>> {
    let basis = Basis::first_order(features)?;
    let response: Vec<f64> = cohort.treated.iter().map(|&arm| f64::from(arm)).collect();
    Ok(survivors(&basis, &cross_validate(cohort, &basis, &response, 1, PenaltyRule::Sparse, job)?, features.len()))
}

/// What the LASSO of the outcome keeps.
#[derive(Debug, Clone)]
pub struct Selection {
    /// Whether each feature is in a surviving term.
    pub survives: Vec<bool>,
    pub products: Vec<Product>,
    /// False if there were too many products to try, so that squares alone were.
    pub tried_all: bool,
}

impl Selection {
    pub fn fit(cohort: &Cohort, features: &[Feature], rule: PenaltyRule, job: &Job) -> Result<Self> {
        let all = with_treatment(cohort, features);
        let mut products = Product::all(features);
        let tried_all = products.len() <= limits::TERMS / 4;
        products.retain(|product| tried_all || product.0 == product.1);
        let shifted: Vec<Product> =
            products.iter().map(|Product(a, b)| Product((a.0 + 1, a.1), (b.0 + 1, b.1))).collect();
        let basis = with_products(&all, &shifted, None)?;
        // Centred in each arm, so that the folds and the stopping rule do not depend on the size of the effect.
        let centres = [false, true]
            .map(|arm| mean(&crate::numeric::gather::<_, Vec<_>>(&cohort.outcome.values, &cohort.rows_of(arm))));
        let outcome: Vec<f64> = cohort
            .outcome
            .values
            .iter()
            .zip(&cohort.treated)
            .map(|(value, &arm)| value - centres[usize::from(arm)])
            .collect();
        let coefficients = cross_validate(cohort, &basis, &outcome, 2, rule, job)?;
        let mut survives = survivors(&basis, &coefficients, all.len()).split_off(1);
        let mut slopes = basis.terms.iter().zip(&coefficients).filter(|term| matches!(term.0.kind, TermKind::Curve(_)));
        products.retain(|_| slopes.next().is_some_and(|term| *term.1 != 0.0));
        products.iter().for_each(|product| survives[product.1.0] = true);
        Ok(Self { survives, products, tried_all })
    }

    /// Keeps the cluster-level covariates and those with a surviving term, or all if that leaves none.
    /// The products are renumbered to suit, and the names of the covariates that leave are returned.
    pub fn apply(&mut self, features: &mut Vec<Feature>) -> Vec<String> {
        let stays = |feature: &Feature| {
            let survives = features
                .iter()
                .zip(&self.survives)
                .any(|(other, &survives)| survives && other.covariate == feature.covariate);
            feature.level == Level::Cluster || survives
        };
        let stays: Vec<bool> = features.iter().map(stays).collect();
        if !stays.contains(&true) {
            return Vec::new();
        }
        for Product(first, second) in &mut self.products {
            [first, second]
                .into_iter()
                .for_each(|factor| factor.0 = stays[..factor.0].iter().filter(|&&stays| stays).count());
        }
        let mut stays = stays.into_iter();
        let mut left: Vec<String> = features
            .extract_if(.., |_| stays.next() == Some(false))
            .map(|feature| feature.covariate.to_string())
            .collect();
        left.dedup();
        left
    }
}
