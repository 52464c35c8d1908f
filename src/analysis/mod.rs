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
pub(crate) mod atlas;
mod cache;
pub(crate) mod compare;
pub(crate) mod designs;
mod difference;
mod estimating;
pub(crate) mod geography;
pub(crate) mod hidden_bias;
pub(crate) mod leave_out;
pub(crate) mod outcomes;
mod pipeline;
pub(crate) mod placebo;
pub(crate) mod pooling;
pub(crate) mod reliance;
mod rerun;
mod result;
pub(crate) mod subgroups;
pub(crate) mod suggest;
#[cfg(test)]
pub(crate) mod tests;
pub(crate) mod trial;

pub(crate) use advice::Verdict;
pub(crate) use assessed::Assessed;
pub(crate) use cache::Cache;
pub use pipeline::analyse;
pub use result::Analysis;
