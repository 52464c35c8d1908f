//! Limits that allow for few events and for skewed outcomes.
//!
//! The variance of a skewed outcome's mean grows with the mean, so a sample that missed the tail has both too
//! low. Wilson's (1927) limit for a risk uses the variance at the limit, and not at the estimate. The same is
//! done here for the noise in each arm's mean, and the arms are combined as by Newcombe (1998).

use crate::cohort::Cohort;
use crate::numeric::sum_over;
use crate::numeric::summary::Components;

/// The second and third moments of the residuals, each as a part that a cluster's rows share and a part of their own.
#[derive(Debug)]
pub struct Tail {
    second: Components,
    third: Components,
}

fn power_sum<const POWER: i32>(values: &[f64]) -> f64 {
    sum_over(values, values, |value, _| value.powi(POWER))
}

impl Tail {
    /// Estimates both by the method of moments, from a residual of mean zero for each of the cohort's rows.
    pub fn measure(cohort: &Cohort, residuals: &[f64]) -> Self {
        // The product of three different rows' residuals has the shared part's third moment as its mean.
        let mut products = 0.0;
        let mut triples = 0.0;
        for span in cohort.spans().filter(|span| span.len() > 2) {
            let own = &residuals[span.clone()];
            let [sum, squares, cubes] = [power_sum::<1>(own), power_sum::<2>(own), power_sum::<3>(own)];
            let rows = span.len() as f64;
            products += sum.powi(3) - 3.0 * sum * squares + 2.0 * cubes;
            triples += rows * (rows - 1.0) * (rows - 2.0);
        }

        let second = Components::estimate(cohort.spans().map(|span| &residuals[span]));
        let between = if second.between > 0.0 { products / triples.max(1.0) } else { 0.0 };
        Self {
            second,
            third: Components { between, within: power_sum::<3>(residuals) / residuals.len() as f64 - between },
        }
    }

    /// The moment of the weighted sum of the residuals.
    fn of_sum<const POWER: i32>(moments: &Components, cohort: &Cohort, weights: &[f64]) -> f64 {
        let of_totals: f64 = cohort.spans().map(|span| power_sum::<1>(&weights[span]).powi(POWER)).sum();
        moments.between * of_totals + moments.within * power_sum::<POWER>(weights)
    }

    /// The weighted sum's third moment over its variance.
    pub fn growth(&self, cohort: &Cohort, weights: &[f64]) -> f64 {
        let variance = Self::of_sum::<2>(&self.second, cohort, weights);
        if variance > 0.0 { Self::of_sum::<3>(&self.third, cohort, weights) / variance } else { 0.0 }
    }

    /// The weighted sum's variance over that of one residual.
    pub fn share(&self, cohort: &Cohort, weights: &[f64]) -> f64 {
        let of_one = self.second.between + self.second.within;
        if of_one > 0.0 { Self::of_sum::<2>(&self.second, cohort, weights) / of_one } else { power_sum::<2>(weights) }
    }
}

/// The noise in one arm's mean. Were the truth further by δ, it would be `variance + growth·δ − bend·δ²`.
#[derive(Debug, Clone, Copy)]
pub struct Lean {
    pub variance: f64,
    /// Signed, by the side of the effect that the arm's tail lies on.
    pub growth: f64,
    /// Zero, but for a risk.
    pub bend: f64,
}

impl Lean {
    /// What the arm adds to the squared distance from the estimate to its limit on one `side`, −1 or 1.
    pub fn excess(self, side: f64, critical: f64) -> f64 {
        // The limit solves aδ² − bδ − c = 0. Wilson's b has critical² in it, which moves the centre too far:
        // this one moves it by the skewness term of a t statistic's expansion (Hall 1982).
        let squared = critical * critical;
        let a = 1.0 + squared * self.bend;
        let b = side * self.growth * (2.0 * squared + 1.0) / 3.0;
        let c = squared * self.variance;
        let distance = (b + (b * b + 4.0 * a * c).sqrt()) / (2.0 * a);
        distance * distance - c
    }
}
