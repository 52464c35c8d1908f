//! A regression that grows a column at a time, and tests each by cluster before it joins.

use std::ops::Range;

use crate::numeric::summary::{Components, mean};
use crate::numeric::tiles::{BAND, band_products};
use crate::numeric::{add_scaled, dot, vectorised};
use crate::spec::Level;
use base::error::Result;
use base::job::Job;

/// With fewer clusters than this, a unit-level term is tested by row.
const FEW_CLUSTERS: usize = 20;
/// Of the variance between clusters to that within them.
const LARGEST_RATIO: f64 = 1e3;

/// Columns are stored less a share of their cluster's mean, which makes a random intercept's errors independent.
pub struct Workspace<'a> {
    spans: &'a [Range<usize>],
    /// That share, for each cluster. Empty if there is no noise between clusters.
    shares: Vec<f64>,
    /// Orthonormal.
    columns: Vec<Vec<f64>>,
    residuals: Vec<f64>,
    pull: Vec<f64>,
    /// The degrees of freedom that are left among the clusters' means.
    free_between: f64,
    /// Residuals this small are rounding error.
    least_squares: f64,
}

/// A column's part that the others do not explain, and how well it predicts.
pub struct Tested {
    direction: Vec<f64>,
    /// The size of its t statistic.
    pub statistic: f64,
    /// The share of the column that the others do not explain.
    pub novelty: f64,
}

impl<'a> Workspace<'a> {
    /// Fits the lines once to learn the noise between clusters, and again to allow for it.
    pub fn start(spans: &'a [Range<usize>], response: &[f64], lines: &[&[f64]], job: &Job) -> Result<Self> {
        let plain = Self::fit(spans, Vec::new(), response, lines, job)?;
        let Components { between, within } =
            Components::estimate(spans.iter().map(|span| &plain.residuals[span.clone()]));
        if between <= 0.0 {
            return Ok(plain);
        }

        drop(plain);
        let ratio = (between / within).min(LARGEST_RATIO);
        let shares = spans.iter().map(|span| 1.0 - (1.0 + span.len() as f64 * ratio).sqrt().recip()).collect();
        Self::fit(spans, shares, response, lines, job)
    }

    fn fit(spans: &'a [Range<usize>], shares: Vec<f64>, response: &[f64], lines: &[&[f64]], job: &Job) -> Result<Self> {
        let mut workspace = Self {
            spans,
            shares,
            columns: Vec::new(),
            residuals: Vec::new(),
            pull: Vec::new(),
            free_between: spans.len() as f64,
            least_squares: 0.0,
        };
        let centre = mean(response);
        workspace.residuals = workspace.transformed(&response.iter().map(|value| value - centre).collect::<Vec<_>>());
        workspace.least_squares = 1e-18 * dot(&workspace.residuals, &workspace.residuals);

        workspace.force(&vec![1.0; response.len()]);
        for line in lines {
            job.check()?;
            workspace.force(line);
        }
        Ok(workspace)
    }

    /// The rank of the regression so far, with the intercept. A column that the others determine does not count.
    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// The residuals, weighted so that a plain column's product with them is its score.
    pub fn pull(&self) -> &[f64] {
        &self.pull
    }

    fn transformed(&self, column: &[f64]) -> Vec<f64> {
        let mut column = column.to_vec();
        for (span, share) in self.spans.iter().zip(&self.shares) {
            let members = &mut column[span.clone()];
            let shared = share * members.iter().sum::<f64>() / members.len() as f64;
            for value in members {
                *value -= shared;
            }
        }
        column
    }

    /// What is new in a column, scaled to length one and not yet tested; `None` if nothing is.
    fn direction(&self, column: &[f64]) -> Option<Tested> {
        let mut left = self.transformed(column);
        vectorised(
            #[inline(always)]
            || {
                let whole = dot(&left, &left);
                // The known columns are at right angles, so four can be taken out in one pass.
                let (fours, rest) = self.columns.as_chunks::<BAND>();
                let mut products = Vec::new();
                for [a, b, c, d] in fours {
                    band_products([a, b, c, d], &[&left], &mut products);
                    let overlaps = products.remove(0);
                    for ((((cell, a), b), c), d) in left.iter_mut().zip(a).zip(b).zip(c).zip(d) {
                        *cell -= (overlaps[0] * a + overlaps[1] * b) + (overlaps[2] * c + overlaps[3] * d);
                    }
                }
                for known in rest {
                    let overlap = dot(known, &left);
                    add_scaled(&mut left, -overlap, known);
                }

                let size = dot(&left, &left);
                let scale = size.sqrt().recip();
                for value in &mut left {
                    *value *= scale;
                }
                (size > 1e-8 * whole).then_some(size / whole)
            },
        )
        .map(|novelty| Tested { direction: left, statistic: 0.0, novelty })
    }

    /// The variance is the larger of the usual one and a jackknife by cluster, which no one cluster can satisfy.
    pub fn test(&self, column: &[f64], level: Level) -> Option<Tested> {
        let squares = dot(&self.residuals, &self.residuals);
        let free = self.residuals.len().checked_sub(self.width() + 2).filter(|_| squares > self.least_squares)?;
        let Tested { direction, novelty, .. } = self.direction(column)?;
        let slope = dot(&direction, &self.residuals);
        let mut usual = (squares - slope * slope).max(0.0) / (free + 1) as f64;
        if level == Level::Cluster {
            usual = usual.max(self.noise_between(slope));
        }

        let by_row = level == Level::Unit && self.spans.len() < FEW_CLUSTERS || self.spans.len() == direction.len();
        let jackknife: f64 = if by_row {
            direction
                .iter()
                .zip(&self.residuals)
                .map(|(own, residual)| left_out(own * residual, own * own, slope))
                .sum()
        } else {
            let parts = self.spans.iter().map(|span| (&direction[span.clone()], &self.residuals[span.clone()]));
            parts.map(|(own, residuals)| left_out(dot(own, residuals), dot(own, own), slope)).sum()
        };
        let statistic = slope.abs() / jackknife.max(usual).max(self.least_squares).sqrt();
        Some(Tested { direction, statistic, novelty })
    }

    /// The noise that a cluster-level term with this slope leaves in the clusters' means, which are all that it can fit.
    fn noise_between(&self, slope: f64) -> f64 {
        (self.squares_between(&self.residuals) - slope * slope) / (self.free_between - 1.0).max(1.0)
    }

    fn squares_between(&self, column: &[f64]) -> f64 {
        self.spans.iter().map(|span| mean(&column[span.clone()]).powi(2) * span.len() as f64).sum()
    }

    /// Takes in a column and updates the residuals. No other may have been added since it was tested.
    pub fn add(&mut self, tested: Tested) {
        let slope = dot(&tested.direction, &self.residuals);
        add_scaled(&mut self.residuals, -slope, &tested.direction);
        self.pull = self.transformed(&self.residuals);
        self.free_between -= self.squares_between(&tested.direction);
        self.columns.push(tested.direction);
    }

    /// Adds a column with no test.
    pub fn force(&mut self, column: &[f64]) {
        if let Some(untested) = self.direction(column) {
            self.add(untested);
        }
    }
}

/// The squared change in the slope when rows with this score and this leverage are left out.
#[inline(always)]
fn left_out(score: f64, leverage: f64, slope: f64) -> f64 {
    if leverage > 1.0 - 1e-6 { slope * slope } else { ((score - slope * leverage) / (1.0 - leverage)).powi(2) }
}
