//! The record of one spec that was tried. It is stored, so its fields are part of the state format.

use serde::{Deserialize, Serialize};

use super::Analysis;
use crate::inference::Measure;
use crate::matching::Estimand;
use crate::spec::Spec;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Trial {
    #[serde(with = "as_in_a_file")]
    pub spec: Spec,
    /// Of the data that it ran on.
    pub checksum: String,
    pub rows: usize,
    pub measure: Measure,
    pub results: Vec<Tried>,
    /// Whether the outcome was hidden when it was first tried.
    pub blind: bool,
    pub pinned: bool,
    pub at: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Tried {
    pub estimand: Estimand,
    pub estimate: f64,
    pub ci: Option<[f64; 2]>,
    pub worst_imbalance: f64,
}

/// When hidden results were shown.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Reveal {
    pub after_trials: usize,
    pub at: String,
}

pub fn now() -> String {
    chrono::Utc::now().to_rfc3339_opts(chrono::SecondsFormat::Secs, true)
}

impl Trial {
    pub fn record(analysis: &Analysis, checksum: &str, blind: bool) -> Self {
        let tried = |estimate: &crate::inference::Estimate| Tried {
            estimand: estimate.estimand,
            estimate: estimate.estimate,
            ci: estimate.ci,
            worst_imbalance: analysis.matched.worst_imbalance(estimate.estimand),
        };
        Self {
            spec: analysis.spec.clone(),
            checksum: checksum.to_owned(),
            rows: analysis.cohort().len(),
            measure: analysis.estimates[0].measure,
            results: analysis.estimates.iter().map(tried).collect(),
            blind,
            pinned: false,
            at: now(),
        }
    }

    pub fn under(&self, estimand: Estimand) -> Option<&Tried> {
        self.results.iter().find(|tried| tried.estimand == estimand)
    }

    /// Whether two trials' estimates are on one scale, and can share an axis.
    pub fn is_comparable(&self, other: &Self) -> bool {
        let scale = |spec: &Spec| {
            let is_in = |list: &[String]| spec.columns.outcome.as_ref().is_some_and(|outcome| list.contains(outcome));
            (
                spec.columns.outcome.clone(),
                spec.columns.treatment.clone(),
                is_in(&spec.prepare.log),
                is_in(&spec.prepare.box_cox),
            )
        };
        self.measure == other.measure && scale(&self.spec) == scale(&other.spec)
    }

    /// How each trial differs from the one before.
    pub fn changes(trials: &[Self], index: usize) -> String {
        let Some(before) = index.checked_sub(1).map(|before| &trials[before]) else { return "first spec".to_owned() };
        let mut changes = trials[index].spec.changes_from(&before.spec);
        if trials[index].checksum != before.checksum {
            changes.insert(0, "data changed".to_owned());
        }
        changes.join(" ")
    }
}

/// A stored spec keeps its own version, and is read as a spec file is.
pub mod as_in_a_file {
    use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

    use crate::spec::Spec;

    pub fn serialize<S: Serializer>(spec: &Spec, out: S) -> Result<S::Ok, S::Error> {
        spec.to_table().serialize(out)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Spec, D::Error> {
        Spec::from_table(&toml::Table::deserialize(input)?).map_err(D::Error::custom)
    }
}
