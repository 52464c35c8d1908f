//! How intervals fare over many runs in which the truth is known.

use super::Spread;
use crate::numeric::summary::{mean, quantile, sd, sorted};
use crate::spec::Interval;
use base::error::Result;

/// One interval, held against the truth.
#[derive(Debug, Clone, Copy)]
pub struct Shot {
    error: f64,
    se: f64,
    half_width: f64,
    covers: bool,
}

impl Shot {
    /// Records the estimate's error and whether its interval covers `truth`, ends included.
    /// It fails if there is no interval.
    pub fn judge(estimate: f64, spread: &Spread, kind: Interval, level: f64, truth: f64) -> Result<Self> {
        let [low, high] = spread.interval(estimate, kind, level)?;
        Ok(Self {
            error: estimate - truth,
            se: spread.se,
            half_width: (high - low) / 2.0,
            covers: low <= truth && truth <= high,
        })
    }
}

/// Each `_error` is the Monte Carlo error of the figure that it is named after.
#[derive(Debug, Clone, Copy)]
pub struct Coverage {
    pub runs: usize,
    pub share: f64,
    pub share_error: f64,
    pub bias: f64,
    pub bias_error: f64,
    /// The SD of the estimates, which an SE should equal.
    pub sd: f64,
    pub mean_se: f64,
    pub se_ratio: f64,
    pub se_ratio_error: f64,
    pub mean_variance: f64,
    pub mean_variance_error: f64,
    /// The median half-width over the absolute error's quantile at the interval's level.
    pub width_ratio: f64,
}

impl Coverage {
    /// Coverage, bias and the SE's calibration over the runs. `level` is the intervals' nominal one, such as 0.95.
    pub fn tally(shots: impl IntoIterator<Item = Shot>, level: f64) -> Self {
        let shots: Vec<Shot> = shots.into_iter().collect();
        let runs = shots.len() as f64;
        let errors: Vec<f64> = shots.iter().map(|shot| shot.error).collect();
        let ses: Vec<f64> = shots.iter().map(|shot| shot.se).collect();
        let variances: Vec<f64> = ses.iter().map(|se| se * se).collect();

        let share = shots.iter().filter(|shot| shot.covers).count() as f64 / runs;
        let se_ratio = mean(&ses) / sd(&errors);
        let half_width = quantile(&sorted(shots.iter().map(|shot| shot.half_width).collect()), 0.5);
        let needed = quantile(&sorted(errors.iter().map(|error| error.abs()).collect()), level);

        Self {
            runs: shots.len(),
            share,
            share_error: (share * (1.0 - share) / runs).sqrt(),
            bias: mean(&errors),
            bias_error: sd(&errors) / runs.sqrt(),
            sd: sd(&errors),
            mean_se: mean(&ses),
            se_ratio,
            se_ratio_error: se_ratio * ((0.5 + (sd(&ses) / mean(&ses)).powi(2)) / (runs - 1.0)).sqrt(),
            mean_variance: mean(&variances),
            mean_variance_error: sd(&variances) / runs.sqrt(),
            width_ratio: half_width / needed,
        }
    }
}
