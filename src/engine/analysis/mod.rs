//! The pipeline from a table and a spec to a result, and the checks made of many such runs.
//!
//! ```text
//! Table ─► Cohort ─► Design ─► Weights ─► ArmMeans ─► Contrast ─► Interval
//!                                Outcome ───┘
//! ```
//!
//! [`Assessed`] is that road as far as the weights, with their balance. It needs no outcome, and is all
//! that blind mode runs. [`Analysis`] goes on to the end, and `advice` words the warnings on both. A
//! [`Cache`] keeps the steps that a change of spec does not touch.
//!
//! A study may add `subgroups`, further `outcomes`, and `pooling` over imputations.
//! `compare`, `leave_out`, `placebo` and `suggest` are checks on an analysis, and a `trial` is its record.
//! `designs` searches the schemes, and needs no outcome.

mod advice;
mod assessed;
mod assignment;
pub mod atlas;
mod cache;
pub mod compare;
pub mod designs;
mod difference;
mod estimating;
pub mod geography;
pub mod hidden_bias;
pub mod leave_out;
pub mod outcomes;
mod pipeline;
pub mod placebo;
pub mod pooling;
pub mod reliance;
mod rerun;
mod result;
pub mod subgroups;
pub mod suggest;
#[cfg(test)]
pub mod tests;
pub mod trial;

pub use advice::Verdict;
pub use assessed::Assessed;
pub use cache::Cache;
pub use pipeline::analyse;
pub use result::Analysis;
