//! Causal effects by matching in clustered observational data.
//!
//! This is the engine of the `clustmatch-tui` program. A [`Spec`] says what to estimate, a
//! [`Table`] holds the data, and [`analyse`] gives an [`Analysis`].
//!
//! ```
//! use clustmatch_tui::{Estimand, Spec, Table, analyse};
//!
//! let spec = Spec::from_toml(&std::fs::read_to_string("sample_data/mpa.clustmatch.toml")?)?;
//! let analysis = analyse(&Table::read("sample_data/mpa.csv", &spec)?, &spec)?;
//! let ate = &analysis.estimates()[0];
//! assert_eq!((ate.estimand, ate.units), (Estimand::Ate, 9987));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

mod analysis;
mod arm;
mod cli;
mod cohort;
mod diagnostics;
mod error;
mod files;
mod inference;
mod job;
mod limits;
mod matching;
mod model;
mod numeric;
mod parallel;
mod report;
mod shape;
mod simulate;
mod source;
mod spec;
mod table;
mod tui;
mod warning;
mod words;

pub use analysis::{Analysis, analyse};
#[doc(hidden)]
pub use cli::main;
pub use diagnostics::balance::Balance;
pub use error::Error;
pub use inference::{Estimate, Measure};
pub use matching::Estimand;
pub use spec::Spec;
pub use table::Table;
