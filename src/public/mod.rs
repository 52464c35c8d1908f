//! The items that are promised to other programs.
//!
//! Each is a type of its own, and not the engine's, so that the engine can change and nothing is exported by accident.

mod analysis;
mod error;
mod estimate;
mod input;

pub use analysis::{Analysis, Balance, analyse};
pub use error::Error;
pub use estimate::{Estimand, Estimate, Measure};
pub use input::{Spec, Table};
