//! The statistics. It knows no screen, no format of output and no library for binary files.

// The tests' helpers serve other crates too, and call this one by its name.
#[cfg(test)]
extern crate self as engine;

pub mod analysis;
pub mod cohort;
pub mod diagnostics;
pub mod inference;
pub mod matching;
pub mod model;
pub mod numeric;
pub mod shape;
pub mod simulate;
pub mod spec;
#[cfg(test)]
mod testing;
pub mod warning;
