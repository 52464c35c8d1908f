//! How good the matches are, and how much the result leans on any part of the data.
//!
//! `balance`, `clusters` and `overlap` each take a cohort and one estimand's weights, and never an
//! outcome. `sensitivity` holds the formulas for hidden bias, and takes plain numbers.

pub mod apart;
pub mod balance;
pub mod clusters;
pub mod forecast;
pub mod overlap;
pub mod sensitivity;
pub mod weighing;
