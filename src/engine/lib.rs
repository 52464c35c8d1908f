//! The statistics. It knows no screen, no format of output and no library for binary files.
//!
//! ```text
//! Spec ─► Options ─► Study ─► [Comparison] ─► the road, once each ─► [Estimate] ─► combine ─► [Section]
//! ```
//!
//! The modules stand in layers, in the order below. Each may use only those before it, and a test keeps that so.

// The tests' helpers serve other crates too, and call this one by its name.
#[cfg(test)]
extern crate self as engine;

pub mod numeric;

pub mod code;

pub mod spec;

pub mod warning;

pub mod cohort;

pub mod shape;

pub mod model;

pub mod impute;

pub mod target;

pub mod matching;

pub mod diagnostics;

pub mod inference;

pub mod options;

pub mod road;

pub mod advice;

pub mod study;

pub mod checks;

pub mod history;

pub mod simulate;

#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
