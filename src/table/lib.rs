//! Typed columns, and the reader of delimited text. The other formats, and their heavy libraries, are in `readers`.
//!
//! A [`Table`] is a list of [`Column`]s. Text and sheets have no types, so `infer` finds them. What cannot be
//! settled stays on the column as a [`Fault`], which stops only an analysis that uses it, or as a [`Doubt`].
//! [`Categories`] are a column seen as labels, and a [`Profile`] is its summary.

pub mod categories;
pub mod column;
pub mod combine;
mod data;
pub mod date;
mod derivation;
pub mod dictionary;
pub mod header;
pub mod infer;
mod input;
mod memory;
pub mod number;
mod origin;
mod profile;
mod reading;
pub mod refusals;
mod spellings;
pub mod text;
mod twins;

pub use categories::{Case, Categories, fold};
pub use column::{Column, Doubt, Fault, Kind, MISSING, Value};
pub use data::Table;
pub use date::{iso_date, year_of};
pub use derivation::{Derivation, Root};
pub use input::{DateOrder, Decimal, Delimiter, Input, Label};
pub use number::{is_padded, truth};
pub use origin::{Origin, Units};
pub use profile::Profile;
