//! A table: named columns of equal length, and where they came from.

use std::sync::Arc;

use super::categories::fold;
use super::column::Column;
use super::origin::Origin;
use crate::error::{Result, refuse};
use crate::words::{nearest, quoted, quoted_list};

/// Typed columns of equal length, read from a file or given in memory.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Table {
    pub(crate) name: String,
    pub(crate) columns: Vec<Column>,
    /// What the reader found: format, encoding, delimiter, sheet.
    pub(crate) detected: Vec<String>,
    /// Guesses and omissions that the user should confirm.
    pub(crate) notes: Vec<String>,
    /// The sheets or data frames to choose from, if the file has several and none was named.
    pub(crate) sheets: Vec<String>,
    /// SHA-256 of the file's bytes.
    pub(crate) checksum: String,
    /// The bytes themselves, if they came from a pipe and so cannot be read again.
    pub(crate) piped: Option<Arc<[u8]>>,
    /// Rows whose line in the file is not one after the previous row's, with that line.
    pub(crate) line_jumps: Vec<(usize, usize)>,
    /// Whether it was made from columns rather than read from a file.
    pub(crate) in_memory: bool,
    /// If it was shaped from another table's rows.
    pub(crate) origin: Option<Box<Origin>>,
}

impl Table {
    pub(crate) fn of_columns(name: &str, columns: Vec<Column>) -> Self {
        Self { columns, ..Self::new(name) }
    }

    pub(crate) fn rows(&self) -> usize {
        self.columns.first().map_or(0, Column::len)
    }

    /// Finds the column that the spec's `key` names. Case and spacing matter only if they must.
    pub(crate) fn position(&self, name: &str, key: &str) -> Result<usize> {
        if let Some(index) = self.columns.iter().position(|column| column.name == name) {
            return Ok(index);
        }
        let wanted = fold(name);
        let alike: Vec<usize> =
            (0..self.columns.len()).filter(|&index| fold(self.columns[index].heading()) == wanted).collect();
        let names = || self.columns.iter().map(|column| column.name.as_str());
        match alike[..] {
            [index] => Ok(index),
            [] => refuse!(
                Data,
                "{} has no column {} (`{key}`). Did you mean {}? Its columns are {}.",
                self.name,
                quoted(name),
                quoted(nearest(name, names()).unwrap_or_default()),
                quoted_list(names())
            ),
            _ => refuse!(
                Data,
                "{} (`{key}`) is ambiguous: {} has duplicate headers over different values. Name one of {}.",
                quoted(name),
                self.name,
                quoted_list(alike.iter().map(|&index| &self.columns[index].name))
            ),
        }
    }

    pub(crate) fn column(&self, name: &str, key: &str) -> Result<&Column> {
        Ok(&self.columns[self.position(name, key)?])
    }

    /// Where a row is, in words: rows count from the first below the header.
    pub(crate) fn place(&self, row: usize) -> String {
        if let Some(origin) = &self.origin {
            return origin.place(row);
        }
        match self.line_jumps.iter().rfind(|jump| jump.0 <= row) {
            Some(&(from, line)) => format!("row {} (line {} of {})", row + 1, line + row - from, self.name),
            None => format!("row {} of {}", row + 1, self.name),
        }
    }
}
