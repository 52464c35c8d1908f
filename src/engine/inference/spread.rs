//! From a variance, or from replicates, to an interval.

use super::skew::Lean;
use super::spatial::Loadings;
use crate::numeric::distribution::{critical_value, normal_cdf, normal_quantile, two_sided_p};
use crate::numeric::finite;
use crate::numeric::summary::{quantile, sd, sorted};
use crate::spec::Interval;
use base::error::{Attempt, Result, Skipped, refuse};
use base::words::counted;

/// The sampling spread of an estimate.
#[derive(Debug, Clone, Default)]
pub struct Spread {
    /// NaN if too few replicates succeeded.
    pub se: f64,
    pub df: Option<f64>,
    /// Sorted; empty unless the method is a bootstrap.
    pub replicates: Vec<f64>,
    pub failed: Skipped,
    /// For an adjusted interval: one for each arm.
    pub leans: Vec<Lean>,
    /// For a BCa interval.
    pub acceleration: f64,
    /// What the SE was before neighbours were allowed for, if they were.
    pub independent_se: Option<f64>,
    /// How the estimate rests on each area, if a field of shared noise was fitted.
    pub loadings: Option<Loadings>,
    /// Where the SE came from, in the words of a methods section.
    pub method: String,
}

impl Spread {
    /// An infinite or NaN `df` counts as none, so that the interval takes the normal distribution and not Student's t.
    pub fn from_variance(variance: f64, df: Option<f64>, method: impl Into<String>) -> Self {
        Self { se: variance.sqrt(), df: df.filter(|df| df.is_finite()), method: method.into(), ..Self::default() }
    }

    /// The SE is the SD of the bootstrap replicates that succeeded. Those that failed are counted by cause.
    pub fn from_replicates(drawn: Vec<Attempt<f64>>, method: &str) -> Self {
        let method = format!("{method} with {}", counted(drawn.len(), "replicate"));
        let (replicates, failed) = Skipped::sift(drawn);
        let replicates = sorted(replicates);
        Self { se: sd(&replicates), replicates, failed, method, ..Self::default() }
    }

    /// Adds the square of an error that this spread left out. Any replicates are stretched to suit.
    pub fn widen(&mut self, estimate: f64, error: f64) {
        let se = self.se.hypot(error);
        for replicate in &mut self.replicates {
            *replicate = estimate + (*replicate - estimate) * se / self.se;
        }
        self.se = se;
    }

    /// The two-sided confidence limits, lower first, at a `level` such as 0.95.
    /// It fails if they coincide or are not finite.
    pub fn interval(&self, estimate: f64, kind: Interval, level: f64) -> Result<[f64; 2]> {
        let tails = [0.5 - level / 2.0, 0.5 + level / 2.0];
        let ends = match kind {
            Interval::Normal => {
                let half = critical_value(level, self.df) * self.se;
                [estimate - half, estimate + half]
            }
            Interval::Adjusted => {
                let critical = critical_value(level, self.df);
                [-1.0, 1.0].map(|side| estimate + side * self.distance_to_limit(side, critical))
            }
            Interval::Percentile => tails.map(|tail| quantile(&self.replicates, tail)),
            Interval::Bca => tails.map(|tail| quantile(&self.replicates, self.bca_tail(estimate, tail))),
        };

        if ends[0] == ends[1] {
            refuse!(NoVariation, "nearly every bootstrap replicate gave the same value. Choose the `normal` interval.")
        } else if self.se.is_finite() && ends.iter().all(|end| end.is_finite()) {
            Ok(ends)
        } else if self.failed.total() > 0 {
            refuse!(Data, "too few bootstrap replicates succeeded. Choose another variance.")
        } else {
            refuse!(TooFewClusters, "there are too few rows to give a variance. More rows are needed.")
        }
    }

    /// The tail's share, moved for the replicates' bias and skew (Efron 1987).
    fn bca_tail(&self, estimate: f64, tail: f64) -> f64 {
        // A risk difference often equals its replicates; those count half below and half above.
        let below = self.replicates.partition_point(|&value| value < estimate - 1e-9 * self.se);
        let through = self.replicates.partition_point(|&value| value < estimate + 1e-9 * self.se);
        let count = self.replicates.len() as f64;
        let bias = normal_quantile(((below + through) as f64 / 2.0).max(0.5).min(count - 0.5) / count);

        let z = bias + normal_quantile(tail);
        normal_cdf(bias + z / (1.0 - self.acceleration * z).max(1e-9))
    }

    /// From the estimate to an adjusted interval's limit on one `side`, −1 or 1.
    fn distance_to_limit(&self, side: f64, critical: f64) -> f64 {
        let usual = (critical * self.se).powi(2);
        let excess: f64 = self.leans.iter().map(|lean| lean.excess(side, critical)).sum();
        // One wild outcome can make the tail seem so long that the other side would vanish.
        (usual + excess).max(usual / 4.0).sqrt()
    }

    /// That of an adjusted interval is one less the level at which it just reaches zero.
    pub fn p_value(&self, estimate: f64, kind: Interval) -> Option<f64> {
        let mut high = finite(estimate.abs() / self.se)?;
        if kind != Interval::Adjusted {
            return Some(two_sided_p(high, self.df));
        }

        // A side can be as short as half its usual length.
        high *= 2.0;
        let mut low = 0.0;
        for _ in 0..60 {
            let middle = (low + high) / 2.0;
            if self.distance_to_limit(-estimate.signum(), middle) < estimate.abs() {
                low = middle
            } else {
                high = middle
            }
        }
        Some(two_sided_p(high, self.df))
    }
}
