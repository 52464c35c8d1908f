//! How some rows differ from others, such as those that were dropped from those that were kept.

use serde::Serialize;

use crate::cohort::{Cohort, Feature, Values};

/// Rows are said to differ past this many SDs.
const NOTABLE: f64 = 0.25;

/// In one term.
#[derive(Debug, Clone, Serialize)]
pub struct Difference {
    pub term: String,
    /// In SDs of all the rows.
    pub smd: f64,
    #[serde(skip)]
    is_level: bool,
}

impl Difference {
    /// The mean of `these` rows less that of `those`, in every term, the largest first.
    pub fn between(these: &[usize], those: &[usize], cohort: &Cohort) -> Vec<Self> {
        let mut all: Vec<Self> = cohort.features.iter().flat_map(|own| Self::in_feature(own, these, those)).collect();
        all.retain(|difference| difference.smd.is_finite());
        all.sort_by(|a, b| b.smd.abs().total_cmp(&a.smd.abs()));
        all
    }

    fn in_feature(feature: &Feature, these: &[usize], those: &[usize]) -> Vec<Self> {
        match &feature.values {
            Values::Numbers { values, scale, .. } => {
                let [these, those] = [these, those]
                    .map(|rows| rows.iter().map(|&row| scale.apply(values[row])).sum::<f64>() / rows.len() as f64);
                vec![Self { term: feature.name.to_string(), smd: these - those, is_level: false }]
            }
            Values::Levels { codes, names } => {
                let overall = shares(codes.iter().copied(), names.len());
                let [these, those] = [these, those].map(|rows| shares(rows.iter().map(|&row| codes[row]), names.len()));
                let levels = (0..names.len()).map(|level| Self {
                    term: feature.term(level),
                    smd: (these[level] - those[level]) / (overall[level] * (1.0 - overall[level])).sqrt(),
                    is_level: true,
                });
                levels.collect()
            }
        }
    }

    /// The largest that is worth a word, such as "higher depth" or "more often habitat=reef".
    pub fn in_words(all: &[Self]) -> Option<String> {
        let largest = all.iter().find(|own| own.smd > NOTABLE || (own.smd < -NOTABLE && !own.is_level))?;
        let how = match (largest.is_level, largest.smd > 0.0) {
            (true, _) => "more often",
            (false, true) => "higher",
            (false, false) => "lower",
        };
        Some(format!("{how} {}", largest.term))
    }
}

fn shares(codes: impl ExactSizeIterator<Item = u32>, levels: usize) -> Vec<f64> {
    let each = (codes.len() as f64).recip();
    let mut shares = vec![0.0; levels];
    for code in codes {
        shares[code as usize] += each;
    }
    shares
}
