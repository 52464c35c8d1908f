//! Covariate balance before and after matching, by MatchIt's conventions.

use serde::Serialize;

use crate::matching::Estimand;
use crate::numeric::finite;
use crate::numeric::summary::{Scale, mean};
use crate::spec::Level;
use base::arm::{Arm, ByArm};

/// The customary limit for a standardized mean difference.
pub const THRESHOLD: f64 = 0.1;
/// Past this SMD a covariate is badly matched (Stuart 2010).
pub const LARGE_SMD: f64 = 0.25;

/// The balance of one term: a quantity, or one level of a category.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Balance {
    /// The estimand whose weights and SD are used.
    pub estimand: Estimand,
    /// `depth`, or `habitat=reef` for a level.
    pub term: String,
    /// The column that the term came from.
    pub covariate: String,
    pub level: Level,
    /// The standardized mean difference, treated minus control, before matching.
    pub smd_before: Option<f64>,
    /// The same after matching.
    pub smd_after: Option<f64>,
    /// The treated variance over the control variance, after matching.
    pub variance_ratio_after: Option<f64>,
    /// The largest gap between the arms' distribution functions, after matching.
    pub ks_after: f64,
    /// Of stacked imputations, `smd_after` is the mean over them, and this is the worst.
    pub smd_after_worst: Option<f64>,
    #[serde(skip)]
    pub binary: bool,
    /// Each arm's mean and SD.
    #[serde(skip)]
    pub before: ByArm<Scale>,
    #[serde(skip)]
    pub after: ByArm<Scale>,
}

impl Balance {
    /// The size of the difference that matching left.
    pub fn imbalance(&self) -> f64 {
        self.smd_after.map_or(0.0, f64::abs)
    }

    /// The terms of each covariate.
    pub fn by_covariate(terms: &[Self]) -> impl Iterator<Item = &[Self]> {
        terms.chunk_by(|a, b| a.covariate == b.covariate)
    }

    /// The least balanced after matching; the first, of two that mirror each other.
    pub fn worst(terms: &[Self]) -> Option<&Self> {
        terms.iter().reduce(|worst, term| if term.imbalance() > worst.imbalance() + 1e-9 { term } else { worst })
    }

    /// The largest difference before matching, with its sign.
    pub fn worst_before(terms: &[Self]) -> Option<f64> {
        terms
            .iter()
            .filter_map(|term| term.smd_before)
            .reduce(|worst, smd| if smd.abs() > worst.abs() + 1e-9 { smd } else { worst })
    }

    /// The terms of one estimand, out of a list that holds them together.
    pub fn under(terms: &[Self], estimand: Estimand) -> &[Self] {
        terms.chunk_by(|a, b| a.estimand == b.estimand).find(|terms| terms[0].estimand == estimand).unwrap_or_default()
    }

    /// The first imputation's terms, each with its figures averaged over the imputations that have it.
    pub fn pool(imputations: &[&[Self]]) -> Vec<Self> {
        let pooled = imputations[0].iter().map(|term| {
            let each = imputations.iter().map(|terms| Self::under(terms, term.estimand));
            let same: Vec<&Self> = each.filter_map(|terms| terms.iter().find(|own| own.term == term.term)).collect();
            Self::averaged(&same)
        });
        pooled.collect()
    }

    fn averaged(same: &[&Self]) -> Self {
        let mut pooled = Self {
            smd_before: finite(average(same, |own| own.smd_before)),
            smd_after: finite(average(same, |own| own.smd_after)),
            variance_ratio_after: finite(average(same, |own| own.variance_ratio_after)),
            ks_after: average(same, |own| Some(own.ks_after)),
            smd_after_worst: same.iter().filter_map(|own| own.smd_after).max_by(|a, b| a.abs().total_cmp(&b.abs())),
            ..same[0].clone()
        };
        for arm in Arm::BOTH {
            pooled.before[arm].mean = average(same, |own| Some(own.before[arm].mean));
            pooled.before[arm].sd = average(same, |own| Some(own.before[arm].sd));
            pooled.after[arm].mean = average(same, |own| Some(own.after[arm].mean));
            pooled.after[arm].sd = average(same, |own| Some(own.after[arm].sd));
        }
        pooled
    }
}

fn average(terms: &[&Balance], figure: impl Fn(&Balance) -> Option<f64>) -> f64 {
    mean(&terms.iter().filter_map(|term| figure(term)).collect::<Vec<_>>())
}
