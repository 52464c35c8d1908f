#![allow(dead_code, unused_imports)]
mod error;
mod files;
mod job;
mod limits;
mod numeric;
mod spec;
mod table;
mod warning;
mod words;
pub use error::Error;
