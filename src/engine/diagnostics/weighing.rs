//! Measures balance. One pass over a term weighs it before matching and under every estimand.

use super::balance::Balance;
use crate::cohort::{Cohort, Feature, Values};
use crate::matching::{Estimand, Weights};
use crate::numeric::summary::Scale;
use crate::numeric::{ascending, finite};
use base::arm::{Arm, ByArm};
use base::error::Result;
use base::job::Job;
use base::parallel;

/// The ways of weighing a row: the first is the unmatched cohort's, and each estimand takes one more.
const WAYS: usize = 4;
const UNMATCHED: usize = 0;

/// Weighted sums of a term within one arm, around an origin.
#[derive(Clone, Copy, Default)]
struct Sums {
    weight: f64,
    weight_squares: f64,
    total: f64,
    squares: f64,
}

impl Sums {
    /// A 0/1 term's variance is p(1 − p). Any other's is corrected for its effective size.
    fn scale(self, origin: f64, binary: bool) -> Scale {
        let centre = self.total / self.weight;
        let spread = self.squares / self.weight - centre * centre;
        let is_rounding_error = spread <= 1e-14 * self.squares / self.weight;

        let variance = if is_rounding_error {
            0.0
        } else if binary {
            spread
        } else {
            spread / (1.0 - self.weight_squares / self.weight.powi(2))
        };
        Scale { mean: origin + centre, sd: variance.sqrt() }
    }
}

/// Each arm's weighted mean and SD of a quantity, without its blanks.
pub fn scale_by_arm(cohort: &Cohort, values: &[f64], weight_of: impl Fn(usize) -> f64) -> ByArm<Scale> {
    let origin = values.iter().copied().find(|value| !value.is_nan()).unwrap_or(0.0);
    let mut arms = ByArm::<Sums>::default();
    for (row, value) in values.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
        let sums = &mut arms[cohort.arm(row)];
        let weight = weight_of(row);
        sums.weight += weight;
        sums.weight_squares += weight * weight;
        sums.total += weight * (value - origin);
        sums.squares += weight * (value - origin).powi(2);
    }
    arms.map(|sums| sums.scale(origin, false))
}

/// A quantity, or one level of a category, weighed in every way.
struct WeighedTerm {
    name: String,
    sums: ByArm<[Sums; WAYS]>,
    origin: f64,
    /// `None` for a 0/1 term, where it is the gap between the means.
    ks: Option<[f64; WAYS]>,
}

/// Every row's weights, ready to weigh any features of the cohort.
pub struct Weighing<'a> {
    cohort: &'a Cohort,
    estimands: Vec<Estimand>,
    weights: Vec<[f64; WAYS]>,
    /// The sums of the weights alone.
    arms: ByArm<[Sums; WAYS]>,
}

impl<'a> Weighing<'a> {
    /// Tabulates the weights before matching and under each estimand, of which there must be from one to three.
    pub fn new(cohort: &'a Cohort, by_estimand: &[Weights]) -> Self {
        let mut weights = vec![[1.0; WAYS]; cohort.len()];
        let mut arms = ByArm::<[Sums; WAYS]>::default();
        for (row, ways) in weights.iter_mut().enumerate() {
            ways[UNMATCHED] = by_estimand[0].before_matching(row);
            for (way, estimand) in ways[UNMATCHED + 1..].iter_mut().zip(by_estimand) {
                *way = estimand.size(row);
            }
            for (sums, &weight) in arms[cohort.arm(row)].iter_mut().zip(ways.iter()) {
                sums.weight += weight;
                sums.weight_squares += weight * weight;
            }
        }

        let estimands = by_estimand.iter().map(|weights| weights.estimand).collect();
        Self { cohort, estimands, weights, arms }
    }

    /// Estimand by estimand, and within each in the features' order.
    pub fn balance(&self, features: &[Feature], job: &Job) -> Result<Vec<Balance>> {
        let weighed = parallel::try_map(features, |feature| job.advance(1).map(|()| self.weigh(feature)))?;

        let mut balance = Vec::new();
        for (&estimand, way) in self.estimands.iter().zip(UNMATCHED + 1..) {
            for (feature, terms) in features.iter().zip(&weighed) {
                balance.extend(terms.iter().map(|term| term.balance(feature, estimand, way)));
            }
        }
        Ok(balance)
    }

    fn weigh(&self, feature: &Feature) -> Vec<WeighedTerm> {
        match &feature.values {
            Values::Numbers { values, scale, binary } => {
                let origin = if *binary { 0.0 } else { scale.mean };
                let mut sums = self.arms;
                for ((value, weights), arm) in values.iter().zip(&self.weights).zip(self.cohort.arms()) {
                    for (sums, weight) in sums[arm].iter_mut().zip(weights) {
                        sums.total += weight * (value - origin);
                        sums.squares += weight * (value - origin).powi(2);
                    }
                }
                let ks = (!binary).then(|| self.ks(values));
                vec![WeighedTerm { name: feature.name.to_string(), sums, origin, ks }]
            }
            Values::Levels { codes, names } => {
                let mut levels = vec![self.arms; names.len()];
                for ((&code, weights), arm) in codes.iter().zip(&self.weights).zip(self.cohort.arms()) {
                    for (sums, weight) in levels[code as usize][arm].iter_mut().zip(weights) {
                        sums.total += weight;
                        sums.squares += weight;
                    }
                }
                let levels = levels.into_iter().enumerate();
                levels
                    .map(|(level, sums)| WeighedTerm { name: feature.term(level), sums, origin: 0.0, ks: None })
                    .collect()
            }
        }
    }

    /// The largest gap between the arms' weighted distribution functions.
    fn ks(&self, values: &[f64]) -> [f64; WAYS] {
        let steps = ByArm::from_fn(|arm| self.arms[arm].map(|sums| arm.sign() / sums.weight));
        let mut gaps = [0.0f64; WAYS];
        let mut largest = [0.0f64; WAYS];
        let mut last = f64::NAN;

        for row in ascending(values).into_iter().map(|row| row as usize) {
            // A gap counts only once all the rows at one value are in.
            let moved = f64::from(values[row] != last);
            let step = &steps[self.cohort.arm(row)];
            for way in 0..WAYS {
                largest[way] = largest[way].max(moved * gaps[way].abs());
                gaps[way] += self.weights[row][way] * step[way];
            }
            last = values[row];
        }
        largest
    }
}

impl WeighedTerm {
    fn balance(&self, feature: &Feature, estimand: Estimand, way: usize) -> Balance {
        let binary = self.ks.is_none();
        let before = self.sums.map(|ways| ways[UNMATCHED].scale(self.origin, binary));
        let after = self.sums.map(|ways| ways[way].scale(self.origin, false));
        let gap_before = before.map(|arm| arm.mean).difference();
        let gap_after = after.map(|arm| arm.mean).difference();
        let sd = yardstick(before.map(|arm| arm.sd), estimand);

        Balance {
            estimand,
            term: self.name.clone(),
            covariate: feature.covariate.to_string(),
            level: feature.level,
            smd_before: finite(gap_before / sd),
            smd_after_worst: None,
            smd_after: finite(gap_after / sd),
            variance_ratio_after: finite((after.treated.sd / after.control.sd).powi(2)),
            ks_after: self.ks.map_or(gap_after.abs(), |ks| ks[way]),
            binary,
            before,
            after,
        }
    }
}

/// The SD that a difference is divided by: the target arm's, or the pooled one if that is zero or both are targets.
fn yardstick(sds: ByArm<f64>, estimand: Estimand) -> f64 {
    let own = Arm::BOTH.into_iter().find(|&arm| !estimand.targets(arm.other()) && sds[arm] > 0.0);
    match own {
        Some(arm) => sds[arm],
        None => ((sds.control.powi(2) + sds.treated.powi(2)) / 2.0).sqrt(),
    }
}
