//! A table made from columns that a Rust caller holds in memory.

use super::refusals::check_shape;
use super::{Column, MISSING, Table};
use crate::Input;
use base::error::{Result, refuse};
use base::words::{counted, quoted};

impl Table {
    /// A table with no columns yet. Messages call it `name`.
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), in_memory: true, ..Self::default() }
    }

    /// Adds a column of labels, which stay text even if they spell numbers. An empty one is a blank.
    pub fn with_text(self, name: &str, values: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let mut code_of = foldhash::HashMap::<String, u32>::default();
        let mut texts = Vec::new();
        let mut codes = Vec::new();
        for value in values {
            let text = value.as_ref().trim();
            if text.is_empty() {
                codes.push(MISSING);
            } else if let Some(&code) = code_of.get(text) {
                codes.push(code);
            } else {
                codes.push(texts.len() as u32);
                code_of.insert(text.to_owned(), texts.len() as u32);
                texts.push(text.to_owned());
            }
        }
        self.with_column(Column::of_text(name, codes, texts))
    }

    /// Adds a column, unless its name is empty or taken, or its length is not the table's.
    pub fn with_column(mut self, column: Column) -> Result<Self> {
        let name = quoted(&column.name);
        if column.name.trim().is_empty() {
            refuse!(Data, "a column of {} has no name. Give it one.", self.name);
        }
        if self.columns.iter().any(|other| other.name == column.name) {
            refuse!(Data, "{} has a column {name} already. Give the new one another name.", self.name);
        }
        if !self.columns.is_empty() && column.len() != self.rows() {
            refuse!(
                Data,
                "{name} has {}, and {} has {}. Give one value for each row.",
                counted(column.len(), "value"),
                self.name,
                counted(self.rows(), "row")
            );
        }
        check_shape(column.len(), self.columns.len() + 1)?;

        self.columns.push(column);
        Ok(self)
    }

    /// Options for reading a file cannot act on columns that were never read, and must not seem to.
    pub fn check_input(&self, input: &Input) -> Result<()> {
        let for_reading = Input { keep_case: Vec::new(), ..input.clone() };
        if self.in_memory && for_reading != Input::default() {
            refuse!(
                Spec,
                "{} was not read from a file, so of `[input]` only `keep_case` applies. \
                 Take the other keys out, and give blanks as NaN or empty text.",
                self.name
            );
        }
        Ok(())
    }
}
