//! Causal effects by matching in clustered observational data.
//!
//! This is the library of the `clustmatch-tui` program. A [`Spec`] says what to estimate, a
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

mod public;

#[doc(hidden)]
pub use app::main;
pub use public::{Analysis, Balance, Error, Estimand, Estimate, Measure, Spec, Table, analyse};
