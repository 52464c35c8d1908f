//! How good the matches are, and how much the result leans on any part of the data.

pub mod balance;
pub mod clusters;
pub mod overlap;
pub mod sensitivity;
