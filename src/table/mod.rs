//! Files become typed columns here. No file library is used outside this folder.
//!
//! A [`Table`] is a list of [`Column`]s. `read` takes a file's bytes to `format`, which picks a reader by
//! their content; `memory` takes a Rust caller's columns instead. Text and sheets have no types, so `infer`
//! finds them. The other readers give what their files have `stored`. What cannot be settled stays on the
//! column as a [`Fault`], which stops only an analysis that uses it, or as a [`Doubt`]. [`Categories`] are a
//! column seen as labels, and a [`Profile`] is its summary.

mod arrow;
mod bytes;
mod categories;
mod column;
mod data;
mod date;
mod dbase;
mod decoder;
mod dictionary;
mod format;
mod header;
mod infer;
mod memory;
mod number;
mod origin;
mod packing;
mod parts;
mod profile;
mod r;
mod read;
mod reading;
mod refusals;
mod sas;
mod sheet;
mod spss;
mod stata;
mod stored;
#[cfg(test)]
mod tests;
mod text;
mod twins;
mod watched;

pub(crate) use categories::{Case, Categories, fold};
pub(crate) use column::{Column, Doubt, Fault, Kind, MISSING, Value};
pub use data::Table;
pub(crate) use date::{iso_date, year_of};
pub(crate) use format::{is_data_file, reading_may_panic};
pub(crate) use number::{is_padded, truth};
pub(crate) use origin::{Observation, Origin, Series};
pub(crate) use profile::Profile;
