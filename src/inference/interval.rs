//! From a variance, or from replicates, to an interval.

use crate::error::{Attempt, Skipped};
use crate::numeric::distribution::{critical_value, normal_cdf, normal_quantile, two_sided_p};
use crate::numeric::summary::{quantile, sd, sorted};
use crate::spec::Interval;

/// The sampling spread of an estimate.
#[derive(Debug, Clone, Default)]
pub struct Spread {
    pub se: f64,
    pub df: Option<f64>,
    /// Sorted; empty unless the method is a bootstrap.
    pub replicates: Vec<f64>,
    pub failed: Skipped,
    pub acceleration: f64,
}

impl Spread {
    pub fn of_variance(variance: f64, df: Option<f64>) -> Self {
        Self { se: variance.sqrt(), df: df.filter(|df| df.is_finite()), ..Self::default() }
    }

    pub fn of_replicates(drawn: Vec<Attempt<f64>>) -> Self {
        let (replicates, failed) = Skipped::sift(drawn);
        let replicates = sorted(replicates);
        Self { se: sd(&replicates), failed, replicates, ..Self::default() }
    }

    pub fn interval(&self, estimate: f64, kind: Interval, level: f64) -> [f64; 2] {
        let tails = [0.5 - level / 2.0, 0.5 + level / 2.0];
        match kind {
            Interval::Normal => {
                let half = critical_value(level, self.df) * self.se;
                [estimate - half, estimate + half]
            }
            Interval::Percentile => tails.map(|tail| quantile(&self.replicates, tail)),
            Interval::Bca => {
                // A risk difference often equals its replicates; those count half below and half above.
                let below =
                    |margin: f64| self.replicates.partition_point(|&value| value < estimate + margin * self.se) as f64;
                let count = self.replicates.len() as f64;
                let bias = normal_quantile(((below(-1e-9) + below(1e-9)) / 2.0).max(0.5).min(count - 0.5) / count);
                tails.map(|tail| {
                    let z = bias + normal_quantile(tail);
                    quantile(&self.replicates, normal_cdf(bias + z / (1.0 - self.acceleration * z).max(1e-9)))
                })
            }
        }
    }

    pub fn p_value(&self, estimate: f64) -> f64 {
        two_sided_p(estimate / self.se, self.df)
    }
}
