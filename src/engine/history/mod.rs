//! The record of the specs that were tried, and how one differs from another.

mod difference;
mod merge;
mod trial;

pub use merge::History;
pub use trial::{Reveal, Trial, Tried, as_in_a_file, now};
