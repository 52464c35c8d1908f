//! A regression that grows a column at a time, and tests each by cluster before it joins.

use base::parallel;
use std::ops::Range;

use crate::numeric::summary::{Components, mean};
use crate::numeric::tiles::{BAND, band_dots};
use crate::numeric::{add_scaled, dot, vectorised};
use crate::spec::Level;
use base::error::Result;
use base::job::Job;

/// With fewer clusters than this, a unit-level term is tested by row.
const FEW_CLUSTERS: usize = 20;
/// Of the variance between clusters to that within them.
const LARGEST_RATIO: f64 = 1e3;
const FORCED_TOGETHER: usize = 8;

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

/// A column on its way into the regression. What has been taken out of it stays out as the regression grows.
#[derive(Clone)]
pub struct Remainder {
    left: Vec<f64>,
    /// Its sum of squares at first.
    whole: f64,
    /// How many bands of the regression's columns have been taken out.
    bands: usize,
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

        let ones = vec![1.0; response.len()];
        workspace.force(&[&[&ones[..]], lines].concat(), job)?;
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

    /// A column with nothing taken out of it yet.
    pub fn remainder(&self, column: &[f64]) -> Remainder {
        let left = self.transformed(column);
        Remainder { whole: dot(&left, &left), left, bands: 0 }
    }

    /// Takes out each whole band of columns that is still in it. They are at right angles, so one pass serves a band.
    pub fn reduce(&self, remainder: &mut Remainder) {
        let (bands, _) = self.columns.as_chunks::<BAND>();
        let left = &mut remainder.left[..];
        vectorised(
            #[inline(always)]
            || {
                for [a, b, c, d] in &bands[remainder.bands..] {
                    let overlaps = band_dots([a, b, c, d], left);
                    for ((((cell, a), b), c), d) in left.iter_mut().zip(a).zip(b).zip(c).zip(d) {
                        *cell -= (overlaps[0] * a + overlaps[1] * b) + (overlaps[2] * c + overlaps[3] * d);
                    }
                }
            },
        );
        remainder.bands = bands.len();
    }

    /// What is new in a column, scaled to length one and not yet tested; `None` if nothing is.
    fn direction(&self, mut remainder: Remainder) -> Option<Tested> {
        self.reduce(&mut remainder);
        let Remainder { mut left, whole, bands } = remainder;
        vectorised(
            #[inline(always)]
            || {
                for known in &self.columns[BAND * bands..] {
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
    pub fn test(&self, column: Remainder, level: Level) -> Option<Tested> {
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
        self.take_in(tested.direction);
        self.pull = self.transformed(&self.residuals);
    }

    fn take_in(&mut self, direction: Vec<f64>) {
        let slope = dot(&direction, &self.residuals);
        add_scaled(&mut self.residuals, -slope, &direction);
        self.free_between -= self.squares_between(&direction);
        self.columns.push(direction);
    }

    /// Adds columns in turn, with no test. Several are reduced at once, on different threads.
    pub fn force(&mut self, columns: &[&[f64]], job: &Job) -> Result<()> {
        for columns in columns.chunks(FORCED_TOGETHER) {
            job.check()?;
            let remainders = parallel::map(columns, |column| {
                let mut remainder = self.remainder(column);
                self.reduce(&mut remainder);
                remainder
            });
            for remainder in remainders {
                if let Some(untested) = self.direction(remainder) {
                    self.take_in(untested.direction);
                }
            }
        }
        self.pull = self.transformed(&self.residuals);
        Ok(())
    }
}

/// The squared change in the slope when rows with this score and this leverage are left out.
#[inline(always)]
fn left_out(score: f64, leverage: f64, slope: f64) -> f64 {
    if leverage > 1.0 - 1e-6 { slope * slope } else { ((score - slope * leverage) / (1.0 - leverage)).powi(2) }
}
