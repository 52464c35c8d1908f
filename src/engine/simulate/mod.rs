//! Synthetic data with a known effect, and the simulation studies of the two papers.
//!
//! `mpa`, `clustered` and `pairs` each draw a table. A study draws one many times with `repeat`, runs the
//! engine on each, and sets its tallies beside the figures in `published`.

pub mod clustered;
pub mod clustered_study;
pub mod mpa;
pub mod pairs;
pub mod pairs_study;
pub mod panel;
mod published;
mod repeat;
mod solve;
#[cfg(test)]
mod tests;
