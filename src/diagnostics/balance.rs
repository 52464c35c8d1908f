//! Covariate balance before and after matching, by MatchIt's conventions.

use rayon::prelude::*;
use serde::Serialize;

use crate::cohort::{Feature, Values};
use crate::error::Result;
use crate::job::Job;
use crate::matching::{Estimand, Weights};
use crate::numeric::summary::Scale;
use crate::numeric::{ascending, finite};
use crate::spec::Level;

/// The customary limit for a standardized mean difference.
pub const THRESHOLD: f64 = 0.1;

/// The balance of one term: a quantity, or one level of a category.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Balance {
    /// The estimand whose weights and SD are used.
    pub estimand: Estimand,
    /// `depth`, or `habitat=reef` for a level.
    pub term: String,
    /// The column that the term came from.
    pub covariate: String,
    pub(crate) level: Level,
    /// The standardized mean difference, treated minus control, before matching.
    pub smd_before: Option<f64>,
    /// The same after matching.
    pub smd_after: Option<f64>,
    /// The treated variance over the control variance, after matching.
    pub variance_ratio_after: Option<f64>,
    /// The largest gap between the arms' distribution functions, after matching.
    pub ks_after: f64,
    #[serde(skip)]
    pub(crate) binary: bool,
    /// The control arm and the treated arm.
    #[serde(skip)]
    pub(crate) before: [Scale; 2],
    #[serde(skip)]
    pub(crate) after: [Scale; 2],
}

/// Weighted sums of a term within one arm, around an origin.
#[derive(Clone, Copy, Default)]
struct Sums {
    weight: f64,
    weight_squares: f64,
    total: f64,
    squares: f64,
}

impl Sums {
    fn scale(self, origin: f64, binary: bool) -> Scale {
        let centre = self.total / self.weight;
        let spread = self.squares / self.weight - centre * centre;
        let spread = if spread > 1e-14 * self.squares / self.weight { spread } else { 0.0 };
        let variance =
            if binary || spread == 0.0 { spread } else { spread / (1.0 - self.weight_squares / self.weight.powi(2)) };
        Scale { mean: origin + centre, sd: variance.sqrt() }
    }
}

/// Every row's weight under each estimand, after a first weight of one for the unmatched sample.
pub struct Scales<'a> {
    treated: &'a [bool],
    estimands: Vec<Estimand>,
    weights: Vec<[f64; 4]>,
    arms: [[Sums; 4]; 2],
}

impl<'a> Scales<'a> {
    pub fn of(treated: &'a [bool], all: &[Weights]) -> Self {
        let of_row = |row| {
            std::array::from_fn(|slot| {
                slot.checked_sub(1).and_then(|index| all.get(index)).map_or(1.0, |weights| weights.size(row))
            })
        };
        let weights: Vec<[f64; 4]> = (0..treated.len()).map(of_row).collect();
        let mut arms = [[Sums::default(); 4]; 2];
        for (weights, &arm) in weights.iter().zip(treated) {
            for (sums, weight) in arms[usize::from(arm)].iter_mut().zip(weights) {
                sums.weight += weight;
                sums.weight_squares += weight * weight;
            }
        }
        Self { treated, estimands: all.iter().map(|weights| weights.estimand).collect(), weights, arms }
    }

    /// Estimand by estimand, and within each in the features' order.
    pub fn balance(&self, features: &[Feature], job: &Job) -> Result<Vec<Balance>> {
        let terms = features.par_iter().map(|feature| job.advance(1).map(|()| self.of_feature(feature)));
        let mut terms = terms.collect::<Result<Vec<_>>>()?.concat();
        terms.sort_by_key(|term| term.estimand as u8);
        Ok(terms)
    }

    fn of_feature(&self, feature: &Feature) -> Vec<Balance> {
        match &feature.values {
            Values::Numbers { values, scale, binary } => {
                let mut sums = self.arms;
                let origin = if *binary { 0.0 } else { scale.mean };
                for ((value, weights), &arm) in values.iter().zip(&self.weights).zip(self.treated) {
                    for (sums, weight) in sums[usize::from(arm)].iter_mut().zip(weights) {
                        sums.total += weight * (value - origin);
                        sums.squares += weight * (value - origin).powi(2);
                    }
                }
                self.rows(feature, feature.name.to_string(), sums, origin, (!binary).then(|| self.ks(values)))
            }
            Values::Levels { codes, names } => {
                let mut levels = vec![self.arms; names.len()];
                for ((&code, weights), &arm) in codes.iter().zip(&self.weights).zip(self.treated) {
                    for (sums, weight) in levels[code as usize][usize::from(arm)].iter_mut().zip(weights) {
                        sums.total += weight;
                        sums.squares += weight;
                    }
                }
                levels
                    .into_iter()
                    .enumerate()
                    .flat_map(|(level, sums)| self.rows(feature, feature.term(level), sums, 0.0, None))
                    .collect()
            }
        }
    }

    fn ks(&self, values: &[f64]) -> [f64; 4] {
        let steps = [0, 1].map(|arm| self.arms[arm].map(|sums| (2.0 * arm as f64 - 1.0) / sums.weight));
        let mut gaps = [0.0f64; 4];
        let mut largest = [0.0f64; 4];
        let mut last = f64::NAN;
        for row in ascending(values).into_iter().map(|row| row as usize) {
            let moved = f64::from(values[row] != last);
            for slot in 0..4 {
                largest[slot] = largest[slot].max(moved * gaps[slot].abs());
                gaps[slot] += self.weights[row][slot] * steps[usize::from(self.treated[row])][slot];
            }
            last = values[row];
        }
        largest
    }

    /// `ks` is `None` for a 0/1 term, where it is the gap between the means.
    fn rows(
        &self,
        feature: &Feature,
        term: String,
        sums: [[Sums; 4]; 2],
        origin: f64,
        ks: Option<[f64; 4]>,
    ) -> Vec<Balance> {
        let binary = ks.is_none();
        let scales = |slot: usize, binary| sums.map(|arm| arm[slot].scale(origin, binary));
        let before = scales(0, binary);
        let pooled = ((before[0].sd.powi(2) + before[1].sd.powi(2)) / 2.0).sqrt();
        let row = |(&estimand, slot): (&Estimand, usize)| {
            let own = match estimand {
                Estimand::Ate => pooled,
                Estimand::Att => before[1].sd,
                Estimand::Atc => before[0].sd,
            };
            // A term that is constant in the target arm is measured against the pooled SD.
            let smd = |arms: [Scale; 2]| finite((arms[1].mean - arms[0].mean) / if own > 0.0 { own } else { pooled });
            let after = scales(slot, false);
            Balance {
                estimand,
                term: term.clone(),
                covariate: feature.covariate.to_string(),
                level: feature.level,
                smd_before: smd(before),
                smd_after: smd(after),
                variance_ratio_after: finite((after[1].sd / after[0].sd).powi(2)),
                ks_after: ks.map_or((after[1].mean - after[0].mean).abs(), |ks| ks[slot]),
                binary,
                before,
                after,
            }
        };
        self.estimands.iter().zip(1..).map(row).collect()
    }
}

impl Balance {
    pub(crate) fn imbalance(&self) -> f64 {
        self.smd_after.map_or(0.0, f64::abs)
    }

    /// The terms of each covariate.
    pub(crate) fn by_covariate(terms: &[Self]) -> impl Iterator<Item = &[Self]> {
        terms.chunk_by(|a, b| a.covariate == b.covariate)
    }

    /// The least balanced after matching; the first, of two that mirror each other.
    pub(crate) fn worst(terms: &[Self]) -> Option<&Self> {
        terms.iter().reduce(|worst, term| if term.imbalance() > worst.imbalance() + 1e-9 { term } else { worst })
    }

    /// The largest difference before matching, with its sign.
    pub(crate) fn worst_before(terms: &[Self]) -> Option<f64> {
        terms
            .iter()
            .filter_map(|term| term.smd_before)
            .reduce(|worst, smd| if smd.abs() > worst.abs() + 1e-9 { smd } else { worst })
    }

    /// The terms of one estimand, out of a list that holds them together.
    pub(crate) fn under(terms: &[Self], estimand: Estimand) -> &[Self] {
        terms.chunk_by(|a, b| a.estimand == b.estimand).find(|terms| terms[0].estimand == estimand).unwrap_or_default()
    }
}
