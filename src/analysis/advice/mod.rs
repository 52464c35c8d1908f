//! Warnings about a design and about a result, each with what to try next.

mod design;
mod result;

pub use design::on_design;
pub use result::on_result;
