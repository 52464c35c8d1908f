//! Files become tables here. No other crate uses a library for a binary format.
//!
//! `read` takes a file's bytes to `format`, which picks a reader by their content. The readers of formats with
//! types give what their files have `stored`, and what that means is settled in one place.

mod arrow;
mod bytes;
mod dbase;
mod decoder;
mod dos;
mod format;
mod more;
mod packing;
mod parts;
mod r;
mod read;
mod sas;
mod sheet;
mod spss;
mod stata;
mod stored;
#[cfg(test)]
mod tests;
mod watched;

pub use format::{is_data_file, reading_may_panic};
pub use more::{open_further, with_more_files};
pub use read::{from_bytes, from_pipe, from_piped, open};
