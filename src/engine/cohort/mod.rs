//! A spec and a table become checked numbers here.
//!
//! [`Cohort::read`] chooses the `arms` and the `rows`, turns each `covariate` into [`Feature`]s, and lets
//! `screen` judge them. What it did on the way is in the cohort's [`Notes`]. The [`Outcome`] is read apart,
//! for a cohort's rows, so that whatever is not handed one cannot depend on it.

mod aggregate;
mod arms;
mod build;
mod codes;
mod covariate;
mod faults;
mod feature;
mod lineage;
mod measures;
mod members;
mod names;
mod notes;
mod outcome;
mod past;
mod places;
mod rows;
mod screen;
mod stray;
#[cfg(test)]
mod tests;
mod transform;
mod weights;

pub use arms::{Arms, Membership, infer_treated};
pub use codes::doubt_about;
pub use covariate::{features_if_used, why_unusable};
pub use faults::refuse_fault;
pub use feature::{Feature, Values};
pub use lineage::{made_from, touches_outcome};
pub use measures::Measures;
pub use members::{Cohort, Subset};
pub use names::{clusters_of, drop_unknown_names, natural_level, with_table_names};
pub use notes::Notes;
pub use outcome::{Outcome, OutcomeKind, as_measured, measured};
pub use places::likely_coordinates;
pub use transform::{Applied, Transform};
pub use weights::sampling_weights;
