//! Predictive mean matching (Little 1988): each blank takes the value of a known case whose prediction is near its own.

use std::ops::Range;

use rand::RngExt;

use crate::cohort::Cohort;
use crate::numeric::random::{Stream, below, normal};
use crate::numeric::summary::Components;
use crate::numeric::symmetric::{Cholesky, Symmetric};
use crate::numeric::{add_scaled, ascending, dot, gather, vectorised};
use base::error::Result;
use base::job::Job;

/// The donor is drawn from this many of the nearest, as in mice.
const NEAREST: usize = 5;

/// Rows or clusters, some of which know a variable's value.
pub struct Cases<'a> {
    /// Case by case.
    pub matrix: &'a [f64],
    /// The known cases' sums of squares and products.
    pub sums: Symmetric,
    /// Both in rising order.
    pub known: Vec<u32>,
    pub blank: Vec<u32>,
    /// If the cases are rows, and have clusters.
    pub clusters: Option<&'a Cohort>,
}

/// Each blank case with its donor, for the variable in these `terms` of the matrix.
pub fn choose(cases: Cases, terms: Range<usize>, draws: &mut Stream, job: &Job) -> Result<Vec<(u32, u32)>> {
    if cases.blank.is_empty() {
        return Ok(Vec::new());
    }
    let regression = Regression::new(&cases, terms.clone(), job)?;
    let mut known = cases.known.clone();
    let mut blank = cases.blank.clone();
    let mut chosen = Vec::new();

    // A category is settled a level at a time: this one, or one of those after it.
    for term in terms.clone() {
        let is_last = term + 1 == terms.end;
        let has_level = |case: u32| is_last || cases.row(case)[term] == 1.0;
        if blank.is_empty() || !known.iter().any(|&case| has_level(case)) {
            continue;
        }

        let predictions = regression.predict(&contrast(&cases, term, terms.end), &known, &blank, draws);
        let donors = Donors::sort(&known, &predictions.known);
        let mut unsettled = Vec::new();
        for (&case, &prediction) in blank.iter().zip(&predictions.blank) {
            match donors.draw(prediction, draws) {
                donor if has_level(donor) => chosen.push((case, donor)),
                _ => unsettled.push(case),
            }
        }
        blank = unsettled;
        known.retain(|&case| !has_level(case));
    }
    Ok(chosen)
}

/// What to predict, as a weight on each term: this one, against the levels after it with an equal total.
fn contrast(cases: &Cases, term: usize, end: usize) -> Vec<f64> {
    let mut contrast = vec![0.0; cases.sums.size()];
    let in_later: f64 = (term + 1..end).map(|later| cases.sums.get(0, later)).sum();
    contrast[term + 1..end].fill(-cases.sums.get(0, term) / in_later.max(1.0));
    contrast[term] = 1.0;
    contrast
}

impl Cases<'_> {
    #[inline(always)]
    fn row(&self, case: u32) -> &[f64] {
        &self.matrix[case as usize * self.sums.size()..][..self.sums.size()]
    }

    fn times(&self, cases: &[u32], coefficients: &[f64]) -> Vec<f64> {
        let mut products = Vec::with_capacity(cases.len());
        vectorised(
            #[inline(always)]
            || {
                for &case in cases {
                    products.push(dot(self.row(case), coefficients));
                }
            },
        );
        products
    }
}

/// A Bayesian linear regression on every term but the variable's own.
struct Regression<'a> {
    cases: &'a Cases<'a>,
    own: Range<usize>,
    factor: Cholesky,
}

struct Predictions {
    /// From the fitted coefficients.
    known: Vec<f64>,
    /// From a draw of them, which is what carries their uncertainty into the imputations.
    blank: Vec<f64>,
}

impl<'a> Regression<'a> {
    /// The ridge is one case's worth, and grows as the terms approach the cases in number.
    fn new(cases: &'a Cases, own: Range<usize>, job: &Job) -> Result<Self> {
        let width = cases.sums.size();
        let ridge = (width.pow(2) as f64 / cases.known.len() as f64).max(1.0);
        let sums = Symmetric::from_fn(width, |a, b| match own.contains(&a) || own.contains(&b) {
            true => 0.0,
            false => cases.sums.get(a, b) + if a == b && a > 0 { ridge } else { 0.0 },
        });
        Ok(Self { cases, own, factor: sums.factor(0.0, job)? })
    }

    fn predict(&self, contrast: &[f64], known: &[u32], blank: &[u32], draws: &mut Stream) -> Predictions {
        let Self { cases, own, factor } = self;
        let fitted = factor.solve(&cases.sums.times(contrast));
        let mut unexplained = contrast.to_vec();
        add_scaled(&mut unexplained, -1.0, &fitted);

        let df = (cases.known.len() as f64 - (fitted.len() - own.len()) as f64).max(1.0);
        let chi_squared = rand_distr::ChiSquared::new(df).map_or(df, |distribution| draws.sample(distribution));
        let sd = (cases.sums.quadratic(&unexplained).max(0.0) / chi_squared).sqrt();
        let mut drawn: Vec<f64> =
            (0..fitted.len()).map(|term| f64::from(factor.keeps(term)) * sd * normal(draws)).collect();
        factor.backward(&mut drawn);
        add_scaled(&mut drawn, 1.0, &fitted);

        let mut predictions = Predictions { known: cases.times(known, &fitted), blank: cases.times(blank, &drawn) };
        if let Some(cohort) = cases.clusters {
            predictions.add_intercepts(cohort, known, blank, &cases.times(known, &unexplained), draws);
        }
        predictions
    }
}

impl Predictions {
    /// Adds each cluster's random intercept. A blank gets a draw of it, and a known row its estimate from the others.
    fn add_intercepts(&mut self, cohort: &Cohort, known: &[u32], blank: &[u32], residuals: &[f64], draws: &mut Stream) {
        let Components { between, within } = Components::estimate(crate::model::in_clusters(cohort, known, residuals));
        if between <= 0.0 || within <= 0.0 {
            return;
        }
        let cluster = |row: &u32| cohort.cluster[*row as usize] as usize;
        let mut totals = vec![0.0; cohort.clusters()];
        let mut sizes = vec![within / between; cohort.clusters()];
        for (row, residual) in known.iter().zip(residuals) {
            totals[cluster(row)] += residual;
            sizes[cluster(row)] += 1.0;
        }

        for ((prediction, row), residual) in self.known.iter_mut().zip(known).zip(residuals) {
            *prediction += (totals[cluster(row)] - residual) / (sizes[cluster(row)] - 1.0);
        }
        let intercepts: Vec<f64> = totals
            .iter()
            .zip(&sizes)
            .map(|(total, size)| total / size + (within / size).sqrt() * normal(draws))
            .collect();
        for (prediction, row) in self.blank.iter_mut().zip(blank) {
            *prediction += intercepts[cluster(row)];
        }
    }
}

/// The known cases, in the order of their predictions.
struct Donors {
    cases: Vec<u32>,
    predictions: Vec<f64>,
}

impl Donors {
    fn sort(cases: &[u32], predictions: &[f64]) -> Self {
        let order = ascending(predictions);
        Self { cases: gather(cases, &order), predictions: gather(predictions, &order) }
    }

    /// One of the nearest at random, or any that ties with it.
    fn draw(&self, prediction: f64, draws: &mut Stream) -> u32 {
        let all = &self.predictions;
        let mut start = all.partition_point(|&own| own < prediction);
        let mut end = start;
        while end - start < NEAREST.min(all.len()) {
            if end == all.len() || (start > 0 && prediction - all[start - 1] <= all[end] - prediction) {
                start -= 1;
            } else {
                end += 1;
            }
        }

        let drawn = all[start + below(draws, end - start)];
        let tied = all.partition_point(|&own| own < drawn)..all.partition_point(|&own| own <= drawn);
        self.cases[tied.start + below(draws, tied.len())]
    }
}
