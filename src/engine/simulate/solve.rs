//! Solving for a design's constants.

use crate::numeric::random::{Purpose, Stream, stream};

/// The stream for solving a design's constants. No run has this number, and no seed changes it.
pub fn calibration() -> Stream {
    stream(0, Purpose::Simulation, usize::MAX)
}

/// Where a rising function crosses zero.
pub fn root(mut low: f64, mut high: f64, steps: usize, rising: impl Fn(f64) -> f64) -> f64 {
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

/// To so many decimal places, with halves away from zero.
pub fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals)
}
