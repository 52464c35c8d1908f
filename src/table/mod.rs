//! Files become typed columns here. No file library is used outside this folder.

mod arrow;
mod arrow_sizes;
mod categories;
mod column;
mod date;
mod excel;
mod format;
mod header;
mod infer;
mod number;
mod profile;
mod spss;
mod stata;
#[cfg(test)]
mod tests;
mod text;

use std::io::Read;
use std::path::Path;

use sha2::{Digest, Sha256};

pub(crate) use categories::{Case, Categories, fold};
pub(crate) use column::{Column, Fault, Kind, MISSING, Value};
pub(crate) use format::{is_data_file, reading_may_panic};
pub(crate) use number::truth;
pub(crate) use profile::Profile;

use crate::error::{Error, Failure, Result, refuse};
use crate::spec::{Input, Spec};
use crate::words::{count, nearest, quoted, quoted_list};
use crate::{files, limits};

/// A data file, read and typed.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Table {
    pub(crate) name: String,
    pub(crate) columns: Vec<Column>,
    /// What the reader found: format, encoding, delimiter, sheet.
    pub(crate) detected: Vec<String>,
    /// Guesses and omissions that the user should confirm.
    pub(crate) notes: Vec<String>,
    /// The sheets to choose from, if the workbook has several with data and none was named.
    pub(crate) sheets: Vec<String>,
    /// SHA-256 of the file's bytes.
    pub(crate) checksum: String,
    /// Rows whose line in the file is not one after the previous row's, with that line.
    line_jumps: Vec<(usize, usize)>,
}

impl Table {
    /// Reads a data file in any supported format, as the spec's `[input]` section directs.
    ///
    /// # Errors
    /// If the file cannot be read, is malformed, or is past a stated limit.
    pub fn read(path: impl AsRef<Path>, spec: &Spec) -> std::result::Result<Self, Error> {
        Ok(Self::open(path.as_ref(), &spec.input)?)
    }

    pub(crate) fn open(path: &Path, input: &Input) -> Result<Self> {
        let file = std::fs::File::open(path).map_err(|cause| Failure::reading(path, cause))?;
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        Self::from_reader(file, size, path, input)
    }

    /// `size` is the length of the stream if that is known, and otherwise zero.
    pub(crate) fn from_reader(reader: impl Read, size: u64, path: &Path, input: &Input) -> Result<Self> {
        let read = || {
            format::check_size(size, limits::BYTES)?;
            let mut bytes = Vec::with_capacity(size as usize);
            reader.take(limits::BYTES + 1).read_to_end(&mut bytes).map_err(|cause| Failure::reading(path, cause))?;
            format::check_size(bytes.len() as u64, limits::BYTES)?;
            Self::from_bytes(&bytes, &files::file_name(path), input)
        };
        read().map_err(|error| error.within(path.display()))
    }

    pub(crate) fn from_bytes(bytes: &[u8], name: &str, input: &Input) -> Result<Self> {
        let (table, digest) = rayon::join(|| format::read(bytes, name, input), || Sha256::digest(bytes));
        let mut table = Self { name: name.to_owned(), checksum: format!("{digest:x}"), ..table? };
        if table.columns.iter().any(|column| column.len() != table.rows()) {
            return Err(format::damaged("data", "its columns differ in length"));
        }
        header::settle_names(&mut table);
        if table.rows() == 0 {
            refuse!(
                Data,
                "there are no rows of data. Check that it is the right file, with a header and rows below it."
            );
        }
        for name in &input.numeric {
            let index = table.position(name, "input.numeric")?;
            table.columns[index].read_as_quantity();
        }
        Ok(table)
    }

    pub(crate) fn of_columns(name: &str, columns: Vec<Column>) -> Self {
        Self { name: name.to_owned(), columns, ..Self::default() }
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
        match self.line_jumps.iter().rfind(|jump| jump.0 <= row) {
            Some(&(from, line)) => format!("row {} (line {} of {})", row + 1, line + row - from, self.name),
            None => format!("row {} of {}", row + 1, self.name),
        }
    }
}

/// Refuses a table that is too large, before its cells are stored.
fn check_shape(rows: usize, columns: usize) -> Result<()> {
    let sizes = [
        ("columns", columns, limits::COLUMNS),
        ("rows", rows, limits::ROWS),
        ("cells", rows.saturating_mul(columns), limits::CELLS),
    ];
    for (what, found, limit) in sizes {
        if found > limit {
            refuse!(
                TooLarge,
                "{} {what} is past the limit of {}. Export only the rows and columns that you need.",
                count(found),
                count(limit)
            );
        }
    }
    Ok(())
}
