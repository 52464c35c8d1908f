//! Two fronts on one engine: the commands in `cli`, and the workbench in `tui`. Neither computes any statistics.

mod cli;
mod source;
#[cfg(test)]
#[allow(dead_code, reason = "each crate uses some of the helpers")]
#[path = "../engine/testing.rs"]
mod testing;
mod tui;

pub use cli::main;
