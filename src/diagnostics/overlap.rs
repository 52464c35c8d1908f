//! Distributions by arm, before and after matching.

use crate::matching::Weights;
use crate::numeric::summary::range;

/// Each bin's share of an arm, for the control arm and the treated arm.
pub type Bars = [Vec<f64>; 2];

#[derive(Debug, Clone)]
pub struct Histogram {
    pub low: f64,
    pub high: f64,
    pub before: Bars,
    pub after: Bars,
}

impl Histogram {
    pub fn count(values: &[f64], treated: &[bool], weights: &Weights, bins: usize) -> Self {
        let (low, high) = range(values.iter().copied());
        let bars = |weight: &dyn Fn(usize) -> f64| {
            let mut bars = [vec![0.0; bins], vec![0.0; bins]];
            for (row, value) in values.iter().enumerate() {
                bars[usize::from(treated[row])]
                    [(((value - low) / (high - low) * bins as f64) as usize).min(bins - 1)] += weight(row);
            }
            bars.map(|bars| {
                let total: f64 = bars.iter().sum();
                bars.into_iter().map(|bar| bar / total).collect()
            })
        };
        Self { low, high, before: bars(&|_| 1.0), after: bars(&|row| weights.size(row)) }
    }

    pub fn tallest(&self) -> f64 {
        range(self.before.iter().chain(&self.after).flatten().copied()).1
    }
}

/// Above this probability of its own arm, a row has next to no counterpart.
const NEARLY_CERTAIN: f64 = 0.98;

/// The share of each arm whose score lies outside the other arm's range, or all but settles its arm.
pub fn isolated(scores: &[f64], treated: &[bool]) -> [f64; 2] {
    let arm = |arm: bool| scores.iter().zip(treated).filter(move |row| *row.1 == arm).map(|row| *row.0);
    [false, true].map(|own| {
        let (low, high) = range(arm(!own));
        let apart = |score: &f64| {
            !(low - 1e-9..=high + 1e-9).contains(score) || (score - f64::from(!own)).abs() > NEARLY_CERTAIN
        };
        arm(own).filter(apart).count() as f64 / arm(own).count() as f64
    })
}
