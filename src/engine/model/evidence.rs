//! Whether a feature predicts the outcome beyond what others do. A test needs no share of the variance
//! explained, so a modest confounder shows beside a covariate that predicts far more.

use super::Choices;
use super::basis::{Basis, Variable};
use super::linear::ridge;
use super::product::Product;
use super::search::{Response, search, surveyed_rows};
use super::selection::with_treatment;
use super::spline::with_bends;
use crate::cohort::{Cohort, Feature, Values};
use crate::numeric::distribution::chi_squared_p;
use crate::numeric::dot;
use crate::numeric::regressors::{Normal, predict, totals};
use crate::numeric::summary::{mean, quantile, sorted};
use crate::numeric::symmetric::Cholesky;
use crate::spec::{Degree, Level};
use base::error::Result;
use base::job::Job;

/// A quantity is also tested as this many groups of equal size.
const GROUPS: usize = 6;
/// The p-value of each shape but the straight line is multiplied by this, since several are tried.
const OTHER_SHAPES: f64 = 6.0;
/// With fewer clusters than this, a test by cluster has too little power to clear a unit covariate.
const FEW_CLUSTERS: usize = 20;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Evidence {
    pub p_value: f64,
    /// For each degree of freedom. It orders evidence so strong that its p-value rounds to zero.
    statistic: f64,
}

impl Evidence {
    pub const NONE: Self = Self { p_value: 1.0, statistic: 0.0 };

    fn from_test(statistic: f64, df: usize, multiplier: f64) -> Self {
        Self { p_value: multiplier * chi_squared_p(statistic, df), statistic: statistic / df as f64 }
    }

    /// By the smaller p-value, or where those are equal by the larger statistic for each degree of freedom.
    pub fn is_stronger_than(self, other: Self) -> bool {
        self.p_value < other.p_value || self.p_value == other.p_value && self.statistic > other.statistic
    }

    /// The stronger of the two, with no further correction for having tried both; `self` if they tie.
    pub fn or_stronger(self, other: Self) -> Self {
        if other.is_stronger_than(self) { other } else { self }
    }
}

fn squared_score(scores: &[f64]) -> f64 {
    let variance = dot(scores, scores);
    if variance > 0.0 { scores.iter().sum::<f64>().powi(2) / variance } else { 0.0 }
}

/// A regression of the outcome on the treatment and on some features, with the bends and products that a search finds.
pub struct Adjustment<'a> {
    cohort: &'a Cohort,
    basis: Basis,
    gram: Cholesky,
    residuals: Vec<f64>,
    /// The same with the largest tenth at each end pulled in, so that a few wild rows cannot hide what the rest show.
    clipped: Vec<f64>,
    job: &'a Job,
}

impl<'a> Adjustment<'a> {
    /// Fits it by least squares on all rows, and keeps the residuals that score tests of other features need.
    pub fn fit(cohort: &'a Cohort, features: &[Feature], outcome: &[f64], job: &'a Job) -> Result<Self> {
        let features = with_treatment(cohort, features);
        let rows = cohort.all_rows();
        let mut basis = with_bends(&features, &rows, Degree::Linear, |feature| feature.level == Level::Unit);
        let response = Response { values: outcome, rows: &surveyed_rows(cohort), choices: Choices::Sharp, noisy: &[] };
        for discovery in &search(cohort, &features, features.len(), response, job)?.discoveries {
            basis.push_discovery(discovery, &features);
        }
        let basis = basis.with_levels(&features, None)?;

        let mut sums = Normal::sum(&basis, &rows, &|_| (0.0, 1.0), job)?;
        sums.xx.add_diagonal(&ridge(&basis, &sums));
        let mut adjustment =
            Self { cohort, basis, gram: sums.xx.factor(0.0, job)?, residuals: Vec::new(), clipped: Vec::new(), job };
        adjustment.residuals = adjustment.unexplained(outcome)?;
        let in_order = sorted(adjustment.residuals.clone());
        let [low, high] = [0.1, 0.9].map(|share| quantile(&in_order, share));
        adjustment.clipped = adjustment.residuals.iter().map(|residual| residual.clamp(low, high)).collect();
        Ok(adjustment)
    }

    /// What is left of a column after regressing it on the same terms; zeros if they determine it.
    fn unexplained(&self, column: &[f64]) -> Result<Vec<f64>> {
        let rows = self.cohort.all_rows();
        let centre = mean(column);
        let centred: Vec<f64> = column.iter().map(|value| value - centre).collect();
        let coefficients = self.gram.solve(&totals(&self.basis, &rows, &|row| centred[row], self.job)?);
        let explained = predict(&self.basis, &rows, &coefficients, self.job)?;

        let mut left: Vec<f64> = centred.iter().zip(explained).map(|(value, explained)| value - explained).collect();
        if dot(&left, &left) <= 1e-12 * dot(&centred, &centred) {
            left.fill(0.0);
        }
        Ok(left)
    }

    /// The squared score statistic for adding a column, with a sandwich variance.
    fn statistic(&self, level: Level, value: impl Fn(usize) -> f64) -> Result<f64> {
        self.statistic_on(&self.residuals, level, value)
    }

    fn statistic_on(&self, residuals: &[f64], level: Level, value: impl Fn(usize) -> f64) -> Result<f64> {
        let column = self.unexplained(&(0..self.cohort.len()).map(value).collect::<Vec<_>>())?;
        let mut scores: Vec<f64> = column.iter().zip(residuals).map(|(value, residual)| value * residual).collect();
        if level == Level::Cluster || self.cohort.clusters() >= FEW_CLUSTERS {
            scores = self.cohort.spans().map(|span| scores[span].iter().sum()).collect();
        }
        Ok(squared_score(&scores))
    }

    /// The same statistic from differences inside clusters, which no noise between them can drown.
    fn inside_clusters(&self, values: &Values) -> f64 {
        let mut scores = Vec::new();
        for span in self.cohort.spans() {
            let own: Vec<f64> = span.clone().map(|row| values.get(row)).collect();
            let residuals = &self.residuals[span];
            let varies = own.iter().any(|&value| value != own[0]);
            scores.extend(varies.then(|| dot(&own, residuals) - mean(&own) * residuals.iter().sum::<f64>()));
        }
        squared_score(&scores)
    }

    /// Each group against the rest. Their statistics add up to about a chi-squared on one degree of freedom each.
    fn by_groups(&self, level: Level, groups: usize, group_of: impl Fn(usize) -> usize) -> Result<f64> {
        (0..groups).map(|group| self.statistic(level, |row| f64::from(group_of(row) == group))).sum()
    }

    /// For a product that the LASSO chose.
    pub fn product_evidence(&self, product: Product, features: &[Feature]) -> Result<Evidence> {
        let rows = self.cohort.all_rows();
        let first = Variable::for_factor(product.first, features).z_scores(&rows);
        let second = Variable::for_factor(product.second, features).z_scores(&rows);
        let level = features[product.first.feature].level.max(features[product.second.feature].level);
        Ok(Evidence::from_test(self.statistic(level, |row| first[row] * second[row])?, 1, OTHER_SHAPES))
    }

    /// The strongest of a few shapes: a line, a V, steps, a slope that differs by arm, and one inside clusters.
    pub fn evidence(&self, feature: &Feature) -> Result<Evidence> {
        let level = feature.level;
        let values = &feature.values;
        if let Some(levels) = values.levels().filter(|&levels| levels > 2) {
            let statistic = self.by_groups(level, levels, |row| values.get(row) as usize)?;
            return Ok(Evidence::from_test(statistic, levels, 1.0));
        }

        let line = self.statistic(level, |row| values.get(row))?;
        let by_arm = self.statistic(level, |row| self.cohort.arm(row).sign() * values.get(row))?;
        let steady = self.statistic_on(&self.clipped, level, |row| values.get(row))?;
        let evidence = Evidence::from_test(line, 1, 1.0)
            .or_stronger(Evidence::from_test(steady, 1, OTHER_SHAPES))
            .or_stronger(Evidence::from_test(by_arm, 1, OTHER_SHAPES))
            .or_stronger(Evidence::from_test(self.inside_clusters(values), 1, OTHER_SHAPES));
        let Values::Numbers { values, binary: false, .. } = values else { return Ok(evidence) };

        let in_order = sorted(values.to_vec());
        let median = quantile(&in_order, 0.5);
        let cuts: Vec<f64> = (1..GROUPS).map(|cut| quantile(&in_order, cut as f64 / GROUPS as f64)).collect();
        let bend = self.statistic(level, |row| (values[row] - median).abs())?;
        let steps = self.by_groups(level, GROUPS, |row| cuts.partition_point(|&cut| cut < values[row]))?;

        Ok(evidence.or_stronger(Evidence::from_test(bend, 1, OTHER_SHAPES)).or_stronger(Evidence::from_test(
            steps,
            GROUPS,
            OTHER_SHAPES,
        )))
    }
}
