//! A table made from columns that a Rust caller holds in memory.

use super::refusals::check_shape;
use super::{Column, MISSING, Table};
use crate::error::{Error, Result, refuse};
use crate::spec::Input;
use crate::words::{counted, quoted};

impl Table {
    /// A table with no columns yet. Messages call it `name`.
    ///
    /// ```
    /// use clustmatch_tui::{Spec, Table, analyse};
    ///
    /// let table = Table::new("pupils")
    ///     .with_numbers("age", [9.0, 10.0, 11.0, 9.0, 10.0, 11.0])?
    ///     .with_text("class", ["small", "small", "small", "large", "large", "large"])?
    ///     .with_numbers("score", [52.0, 57.0, 59.0, 50.0, 53.0, 56.0])?;
    /// let spec = Spec::from_toml(
    ///     "columns = { outcome = 'score', treatment = 'class', treated = 'small', unit_covariates = ['age'] }",
    /// )?;
    /// assert!((analyse(&table, &spec)?.estimates()[0].estimate - 3.0).abs() < 1e-9);
    /// # Ok::<(), clustmatch_tui::Error>(())
    /// ```
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), in_memory: true, ..Self::default() }
    }

    /// Adds a column of quantities. NaN is a blank.
    ///
    /// # Errors
    /// If the name is empty or taken, or the column's length is not the table's.
    pub fn with_numbers(
        self,
        name: &str,
        values: impl IntoIterator<Item = impl Into<f64>>,
    ) -> std::result::Result<Self, Error> {
        let numbers = values.into_iter().map(Into::into).collect();
        Ok(self.with_column(Column::of_numbers(name, numbers))?)
    }

    /// Adds a column of labels, which stay text even if they spell numbers. An empty one is a blank.
    ///
    /// # Errors
    /// If the name is empty or taken, or the column's length is not the table's.
    pub fn with_text(
        self,
        name: &str,
        values: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> std::result::Result<Self, Error> {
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
        Ok(self.with_column(Column::of_text(name, codes, texts))?)
    }

    fn with_column(mut self, column: Column) -> Result<Self> {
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
    pub(crate) fn check_input(&self, input: &Input) -> Result<()> {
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
