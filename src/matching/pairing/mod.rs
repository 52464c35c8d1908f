//! Solvers for one-to-one matching. `line` serves a score, and `assignment` any other distance.

pub mod assignment;
pub mod free;
pub mod line;
