//! Synthetic data with a known effect, and the simulation studies of the two papers.
//!
//! `mpa`, `clustered` and `pairs` each draw a table. A study draws one many times with `repeat`, runs the
//! engine on each, and sets its tallies beside the figures in `published`.

pub mod clustered;
pub mod clustered_study;
pub mod mpa;
pub mod pairs;
pub mod pairs_study;
mod published;
mod repeat;
#[cfg(test)]
mod tests;

use crate::numeric::random::{Purpose, Stream, stream};

/// The stream for solving a design's constants. No run has this number, and no seed changes it.
fn calibration() -> Stream {
    stream(0, Purpose::Simulation, usize::MAX)
}

/// Where a rising function crosses zero.
fn root(mut low: f64, mut high: f64, steps: usize, rising: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..steps {
        let middle = (low + high) / 2.0;
        if rising(middle) < 0.0 {
            low = middle;
        } else {
            high = middle;
        }
    }
    (low + high) / 2.0
}

fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals)
}
