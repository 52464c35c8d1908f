//! How strong a hidden confounder would have to be: Rosenbaum bounds and E-values.

use serde::Serialize;
use statrs::distribution::{Binomial, DiscreteCDF};

use crate::numeric::distribution::normal_cdf;
use crate::numeric::summary::sorted;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Test {
    /// Wilcoxon's, by its normal approximation.
    SignedRank,
    /// McNemar's for a binary outcome, or on which of each pair failed first. It is exact.
    Sign,
}

/// The evidence in matched pairs, in the direction of the estimate (Rosenbaum 2002, chapter 4).
pub struct Rosenbaum {
    test: Test,
    statistic: f64,
    total: f64,
    squares: f64,
}

/// Sizes that differ only by rounding error share their mean rank.
fn middle_rank(sorted: &[f64], size: f64) -> f64 {
    let below = sorted.partition_point(|&other| other < size * (1.0 - 1e-9));
    let through = sorted.partition_point(|&other| other <= size * (1.0 + 1e-9));
    (below + through + 1) as f64 / 2.0
}

impl Rosenbaum {
    /// `differences` are positive where the pair favours the finding. Zeros are ranked, and then score nothing.
    pub fn score(differences: &[f64], test: Test) -> Self {
        let sizes = sorted(differences.iter().map(|difference| difference.abs()).collect());
        let mut evidence = Self { test, statistic: 0.0, total: 0.0, squares: 0.0 };

        for &difference in differences.iter().filter(|&&difference| difference != 0.0) {
            let rank = if test == Test::Sign { 1.0 } else { middle_rank(&sizes, difference.abs()) };
            evidence.total += rank;
            evidence.squares += rank * rank;
            if difference > 0.0 {
                evidence.statistic += rank;
            }
        }
        evidence
    }

    /// The largest one-sided p-value if hidden bias multiplies the odds of treatment by up to `gamma`.
    pub fn p_value(&self, gamma: f64) -> f64 {
        let chance = gamma / (1.0 + gamma);
        match (self.test, Binomial::new(chance, self.total as u64)) {
            _ if self.statistic == 0.0 => 1.0,
            (Test::Sign, Ok(binomial)) => binomial.sf(self.statistic as u64 - 1),
            _ => normal_cdf((chance * self.total - self.statistic) / (chance * (1.0 - chance) * self.squares).sqrt()),
        }
    }

    /// The Γ at which that p-value reaches `alpha`; `None` if it is there without any bias.
    pub fn gamma(&self, alpha: f64) -> Option<f64> {
        let mut low = 1.0f64;
        let mut high = 1e9;
        for _ in 0..60 {
            let middle = (low * high).sqrt();
            if self.p_value(middle) < alpha {
                low = middle;
            } else {
                high = middle;
            }
        }
        (self.p_value(1.0) < alpha).then_some(low)
    }
}

/// The E-value of a risk ratio (VanderWeele and Ding 2017).
pub fn e_value(ratio: f64) -> f64 {
    let ratio = ratio.max(ratio.recip());
    ratio + (ratio * (ratio - 1.0)).sqrt()
}

/// The E-value of the end of an interval that is nearer to one.
pub fn e_value_of_interval([low, high]: [f64; 2]) -> f64 {
    e_value(1.0f64.max(low).min(high))
}

/// Their approximate risk ratio for a difference in SDs.
pub fn ratio_of_difference(standardized: f64) -> f64 {
    (0.91 * standardized).exp()
}

/// Their approximate risk ratio for a hazard ratio, when more than 15% have the event.
pub fn ratio_of_hazard(hazard: f64, event_share: f64) -> f64 {
    if event_share < 0.15 {
        hazard
    } else {
        (1.0 - 0.5f64.powf(hazard.sqrt())) / (1.0 - 0.5f64.powf(hazard.recip().sqrt()))
    }
}
