//! Results as text, JSON, CSV, Markdown, LaTeX, SVG and HTML.

pub mod bundle;
pub mod checks;
pub mod csv;
mod figures;
pub mod grid;
mod html;
pub mod json;
mod methods;
pub mod studies;
mod svg;
pub mod tables;
#[cfg(test)]
mod tests;
pub mod text;

pub const VERSION: &str = env!("CARGO_PKG_VERSION");
