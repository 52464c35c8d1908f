//! Files become typed columns here. No file library is used outside this folder.
//!
//! A [`Table`] is a list of [`Column`]s. `read` takes a file's bytes to `format`, which picks a reader by
//! their content; `memory` takes a Rust caller's columns instead. The readers type their cells through
//! `infer`, and leave what they cannot settle on the column as a [`Fault`], which stops only an analysis
//! that uses it. [`Categories`] are a column seen as labels, and a [`Profile`] is its summary.

mod arrow;
mod arrow_sizes;
mod categories;
mod column;
mod data;
mod date;
mod excel;
mod format;
mod header;
mod infer;
mod memory;
mod number;
mod profile;
mod read;
mod refusals;
mod spss;
mod stata;
#[cfg(test)]
mod tests;
mod text;

pub(crate) use categories::{Case, Categories, fold};
pub(crate) use column::{Column, Fault, Kind, MISSING, Value};
pub use data::Table;
pub(crate) use format::{is_data_file, reading_may_panic};
pub(crate) use number::truth;
pub(crate) use profile::Profile;
